"""Restored states as pandapower nets. A result keeps the net at peak load, and each state's changes to it."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandapower as pp
import pandapower.topology
import pandas as pd

from adequacy.distribution.restoration.limits import Limits
from adequacy.distribution.restoration.newton import TRIPPING_TABLES
from adequacy.distribution.restoration.power_flow import Switching
from adequacy.distribution.restoration.tables import closed_ties, opened_ends
from adequacy.model.feeder_electrical import Conductor, NetOrigin, Terminals
from adequacy.model.network import BASE_MVA
from adequacy.readers.networks.pandapower.json_reader import parse_net
from adequacy.readers.networks.pandapower.json_writer import net_json

_SWITCHED = {"line": "l", "trafo": "t", "trafo3w": "t3"}
_UNRATED_MVA = 1e4


def exportable(limits: Limits, switchings: Sequence[Switching]) -> dict[str, Any]:
    """As JSON data."""
    feeder, electrical = limits.feeder, limits.electrical
    origin = electrical.origin or _net_of_tables(limits)
    net = copy.deepcopy(origin.net)
    for row, load, demand in zip(origin.loads, feeder.loads, electrical.demands, strict=True):
        mvar = demand.mvar * (load.peak_load_mw / load.load_mw if load.load_mw else 1.0)
        net.load.loc[row, ["p_mw", "q_mvar", "scaling"]] = load.peak_load_mw, mvar, 1.0
    net.load[[column for column in net.load if column.startswith("const_")]] = 0.0
    states = []
    for state in switchings:
        opened, off = [], []
        for branch, side in opened_ends(limits, state):
            if branch < len(origin.sections):
                table, row, *buses = origin.sections[branch]
                opened.append([table, row, buses[side]])
            else:
                off.append(list(origin.sources[branch - len(origin.sections)]))
        for unit in electrical.units:
            if unit.id.table in TRIPPING_TABLES and state.transferred[0, unit.node]:
                off.append([unit.id.table, unit.id.row])
        closed = [row for tie in closed_ties(limits, state) for row in origin.ties[tie]]
        states.append({"opened": opened, "closed": closed, "off": off})
    return {"net": net_json(net), "states": states, "is_from_tables": electrical.origin is None}


def restored_net(saved: Mapping[str, Any], transfer: int) -> Any:
    net, state = parse_net(saved["net"], "the saved result"), saved["states"][transfer]
    net.switch.loc[state["closed"], "closed"] = True
    for table, row in state["off"]:
        net[table].at[row, "in_service"] = False
    for table, row, bus in state["opened"]:
        if table == "switch":
            net.switch.at[row, "closed"] = False
        elif table not in _SWITCHED or saved["is_from_tables"]:  # these draw nothing while open at one end
            net[table].at[row, "in_service"] = False
        elif (
            own := (net.switch.et == _SWITCHED[table]) & (net.switch.element == row) & (net.switch.bus == bus)
        ).any():
            net.switch.loc[own, "closed"] = False
        else:
            pp.create_switch(net, bus, row, _SWITCHED[table], closed=False)
    if saved["is_from_tables"]:
        _start_at_no_load(net)
    return net


def _start_at_no_load(net: Any) -> None:
    """From a flat start, `runpp` diverges at a regulator, which has a ratio and almost no impedance."""
    graph, sources = pandapower.topology.create_nxgraph(net), net.ext_grid[net.ext_grid.in_service]
    ratios = (net.trafo.vn_lv_kv / net.trafo.vn_hv_kv).tolist()
    gain = dict(zip(zip(net.trafo.hv_bus, net.trafo.lv_bus, strict=True), ratios, strict=True))
    voltage, waiting = dict(zip(sources.bus, sources.vm_pu, strict=True)), list(sources.bus)
    for bus in waiting:
        for other in graph[bus].keys() - voltage.keys():
            voltage[other] = voltage[bus] * gain.get((bus, other), 1 / gain.get((other, bus), 1.0))
            waiting.append(other)
    start = {"vm_pu": [voltage.get(bus, 1.0) for bus in net.bus.index], "va_degree": 0.0}
    net.res_bus = pd.DataFrame(start | {"p_mw": 0.0, "q_mvar": 0.0}, net.bus.index)
    pp.set_user_pf_options(net, init="results", tolerance_mva=1e-7)


def _net_of_tables(limits: Limits) -> NetOrigin:
    """All at one voltage, with each impedance and rating referred to it, and to three phases."""
    feeder, electrical = limits.feeder, limits.electrical
    net, kv = pp.create_empty_network(sn_mva=BASE_MVA), electrical.kv[0]
    pp.create_buses(net, len(feeder.nodes), kv, name=list(feeder.nodes))
    sources = [
        ("ext_grid", int(pp.create_ext_grid(net, source.node, abs(supply.voltage_pu), name=source.name)))
        for source, supply in zip(feeder.sources, electrical.supplies, strict=True)
    ]
    names, nodes = [load.name for load in feeder.loads], [load.node for load in feeder.loads]
    loads = tuple(map(int, pp.create_loads(net, nodes, 0.0, name=names)))
    for node, admittance in electrical.shunts.items():
        pp.create_shunt(net, node, q_mvar=-admittance.imag * BASE_MVA)
    branches = [
        (section.name, section.from_node, section.to_node, conductor)
        for section, conductor in zip(feeder.sections, electrical.sections, strict=True)
    ]
    ties = {}
    for tie in feeder.ties:
        far, stub = tie.to_node, int(pp.create_bus(net, kv, name=f"{tie.name} open point"))
        if far is None:
            far = int(pp.create_bus(net, kv, name=f"beyond {tie.name}"))
            pp.create_ext_grid(net, far)
        branches.append((tie.name, tie.from_node, stub, electrical.ties[tie.name]))
        ties[tie.name] = (int(pp.create_switch(net, stub, far, "b", closed=False, name=tie.name)),)
    terminals = _add_branches(net, kv, branches)
    return NetOrigin(tuple(terminals[: len(feeder.sections)]), tuple(sources), loads, ties, net)


def _add_branches(net: Any, kv: float, branches: list[tuple[str, int, int, Conductor]]) -> list[Terminals]:
    """Lines are added all at once, which is a thousand times quicker."""
    terminals, lines = [], list[tuple[str, int, int, float, float, float]]()
    for name, start, end, conductor in branches:
        admittance, mva = conductor.admittance, min(conductor.rating.emergency_mva, _UNRATED_MVA)
        impedance = 1 / admittance[0] if admittance else 1e-5j
        ratio = -(admittance[0] / admittance[1]).real if admittance else 1.0
        if math.isclose(ratio, 1):
            ohm = impedance * kv**2 / BASE_MVA
            terminals.append(Terminals("line", len(lines), start, end))
            # pandapower starts from a DC power flow, which divides by the reactance.
            lines.append((name, start, end, ohm.real, ohm.imag or 1e-6 * ohm.real, mva / kv / math.sqrt(3)))
        else:
            percent = impedance * mva / BASE_MVA * 100
            row = pp.create_transformer_from_parameters(
                net, start, end, mva, kv, kv * ratio, percent.real, abs(percent), 0, 0, name=name
            )
            terminals.append(Terminals("trafo", int(row), start, end))
    if lines:
        names, starts, ends, r_ohm, x_ohm, ka = map(list, zip(*lines, strict=True))
        pp.create_lines_from_parameters(net, starts, ends, 1.0, r_ohm, x_ohm, 0.0, ka, name=names)
    return terminals
