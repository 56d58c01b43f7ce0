"""A pypowsybl network as a pandapower net."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from adequacy.model.errors import Findings, InputError, Problem
from adequacy.model.network import BASE_MVA
from adequacy.readers.networks.controls import voltage_band
from adequacy.readers.networks.net_builder import Converter, NetBuilder
from adequacy.readers.networks.per_unit_branch import FileBus
from adequacy.readers.networks.powsybl.branches import Branches
from adequacy.readers.networks.powsybl.tables import Tables, limit
from adequacy.readers.networks.powsybl.unread import name_unread_data
from adequacy.readers.tables.table import Row

# The formats have no frequency. It only turns charging into a capacitance and back.
_FREQUENCY_HZ = 50.0
_FUELS = ("hydro", "nuclear", "wind", "solar")


def powsybl_net(network: Any, file: str, findings: Findings) -> Any:
    if len(network.get_dc_nodes()):
        raise InputError(Problem("a DC grid cannot be modelled", "Give each link as one HVDC line.", file))
    builder = NetBuilder(file, BASE_MVA, _FREQUENCY_HZ, findings)
    tables = Tables(network, file, builder)
    if not tables.rows("buses"):
        raise InputError(Problem("the file has no connected buses", "Export the whole case.", file))
    branches, devices = Branches(tables), _Devices(tables)
    at_one_bus: dict[str, Callable[[Row, FileBus, bool], None]] = {
        "loads": devices.add_load,
        "generators": devices.add_unit,
        "batteries": devices.add_battery,
        "shunt_compensators": devices.add_shunt,
        "static_var_compensators": devices.add_svc,
    }
    for table, add in at_one_bus.items():
        for row, bus, is_connected in tables.placed(table):
            with builder.reading(row, not is_connected):
                add(row, bus, is_connected)
    between_buses: dict[str, Callable[[Row], None]] = {
        "lines": branches.add_line,
        "2_windings_transformers": branches.add_transformer,
        "3_windings_transformers": branches.add_transformer,
        "boundary_lines": lambda row: devices.add_exchange(row, branches.add_boundary_line(row)),
        "hvdc_lines": devices.add_dc_line,
    }
    for table, add_branch in between_buses.items():
        for row in tables.rows(table):
            is_off = sum(not row.cells.get(f"connected{side}", True) for side in "123") > row.has("rated_u0")
            with builder.reading(row, is_off):
                add_branch(row)
    name_unread_data(tables)
    return builder.finish(Path(file).stem)


class _Devices:
    def __init__(self, tables: Tables) -> None:
        self._tables, self._builder = tables, tables.builder
        self._curves = tables.by_id("reactive_capability_curve_points")
        self._linear = tables.by_id("linear_shunt_compensator_sections")
        self._sections = tables.by_id("non_linear_shunt_compensator_sections")
        self._stations = tables.by_id("lcc_converter_stations") | tables.by_id("vsc_converter_stations")
        self._generation = tables.by_id("boundary_lines_generation")
        self._regulated: set[FileBus] = set()

    def add_load(self, row: Row, bus: FileBus, is_connected: bool) -> None:
        self._builder.add_load(
            row.text("label"), bus, complex(row.value("p0"), row.value("q0")), is_connected
        )

    def add_unit(self, row: Row, bus: FileBus, is_connected: bool, name: str = "") -> None:
        name, output = name or row.text("label"), row.value("target_p")
        columns: dict[str, Any] = {
            "min_p_mw": limit(row, "min_p", min(output, 0)),
            "max_p_mw": limit(row, "max_p", max(output, 0)),
            "other_name": row.text("id"),
        }
        if is_connected and math.isnan(limit(row, "max_p")):
            self._builder.notice("These units have no capacity, so it is taken as their output", name)
        if (fuel := str(row.cells.get("energy_source")).lower()) in _FUELS:
            columns["fuel"] = fuel
        if not row.cells["voltage_regulator_on"]:
            self._note_control(row, name)
            columns |= {"p_mw": output, "q_mvar": row.value("target_q"), "controllable": True}
            self._builder.add("sgen", name, [bus], is_connected, buses=bus.position, **columns)
            return
        columns |= {"min_q_mvar": limit(row, "min_q"), "max_q_mvar": limit(row, "max_q")}
        if points := self._curves.get(row.cells["id"]):
            limits = [(each.value("p"), each.value("min_q"), each.value("max_q")) for each in points]
            columns |= {"min_q_mvar": min(p[1] for p in limits), "max_q_mvar": max(p[2] for p in limits)}
            columns |= self._builder.add_curve(limits)
        if (held := self._tables.regulated(row) or bus) != bus:
            columns["control_bus"] = held.position
        self._regulated.add(bus)
        power = complex(output, -limit(row, "q", -limit(row, "target_q", 0)))
        self._builder.add_unit(name, bus, is_connected, power, row.value("target_v") / held.kv, **columns)

    def add_battery(self, row: Row, bus: FileBus, is_connected: bool) -> None:
        power = -complex(row.value("target_p"), row.value("target_q"))
        self._builder.add_load(row.text("label"), bus, power, is_connected)
        self._builder.notice("Batteries are fixed at their set power, as loads", row.text("label"))
        self._note_control(row, row.text("label"))

    def _note_control(self, row: Row, name: str) -> None:
        if row.cells.get("regulating") and row.has("bus_id"):
            self._builder.notice("These keep their set Mvar, and their control is not applied", name)

    def add_exchange(self, row: Row, boundary: FileBus | None) -> None:
        if boundary is None or row.cells["paired"]:
            return
        name = f"exchange {row.text('label')}"
        if power := complex(row.value("p0"), row.value("q0")):
            self._builder.add_load(name, boundary, power)
            self._builder.notice("At the boundary, imports are fixed, and exports count as load", name)
        for unit in self._generation.get(row.cells["id"], ()):
            if (
                unit.cells.get("voltage_regulator_on")
                or unit.cells.get("target_p")
                or unit.cells.get("target_q")
            ):
                self.add_unit(unit, boundary, True, f"supply {row.text('label')}")

    def add_shunt(self, row: Row, bus: FileBus, is_connected: bool) -> None:
        name, key = row.text("label"), row.cells["id"]
        mva = complex(row.value("g", 0), row.value("b")) * bus.kv**2
        levels = [section.value("b") for section in self._sections.get(key, ())]
        for each in self._linear.get(key, ()):
            levels = [each.value("b_per_section") * (n + 1) for n in range(each.whole("max_section_count"))]
        sections = (*self._sections.get(key, ()), *self._linear.get(key, ()))
        if mva.real or any(each.value("g", 0) or each.value("g_per_section", 0) for each in sections):
            self._builder.add_shunt(name, bus, mva, is_connected, controllable=False)
            self._builder.notice("Shunts with losses are held at their present section", name)
            return
        control = {}
        if row.cells["voltage_regulation_on"] and (held := self._tables.regulated(row)):
            target, half = row.value("target_v") / held.kv, row.value("target_deadband", 0) / 2 / held.kv
            control = voltage_band(held.position, (target - half, target + half))
        mvar = [siemens * bus.kv**2 for siemens in levels]
        self._builder.add_switched_shunt(name, bus, mva.imag, mvar, is_connected, other_name=key, **control)

    def add_svc(self, row: Row, bus: FileBus, is_connected: bool) -> None:
        name, least, most = row.text("label"), row.value("b_min"), row.value("b_max")
        if row.cells["regulating"] and row.cells["regulation_mode"] == "VOLTAGE_PER_REACTIVE_POWER":
            self._builder.notice("The slope of these SVCs is not applied", name)
        if not row.cells["regulating"]:
            self._builder.notice("SVCs that do not regulate are left out", name)
        elif row.cells["regulation_mode"] == "REACTIVE_POWER":
            self._builder.add_load(name, bus, 1j * row.value("target_q"), is_connected)
        elif (held := self._tables.regulated(row) or bus) == bus not in self._regulated and least < most > 0:
            self._regulated.add(bus)
            columns = {"x_l_ohm": 1 / (most - least), "x_cvar_ohm": -1 / most, "bus": bus.position}
            columns |= {"set_vm_pu": row.value("target_v") / bus.kv, "thyristor_firing_angle_degree": 135.0}
            self._builder.add("svc", name, [bus], is_connected, **columns)
        else:
            remote: dict[str, Any] = {} if held == bus else {"control_bus": held.position}
            mvar, voltage = (least * bus.kv**2, most * bus.kv**2), row.value("target_v") / held.kv
            more = {"type": "SVC", "q_limit_type": "susceptance"}
            self._builder.add_compensator(name, bus, is_connected, voltage, mvar, **more, **remote)

    def add_dc_line(self, row: Row) -> None:
        stations = [self._stations[row.cells[f"converter_station{side}_id"]][0] for side in "12"]
        sender, receiver = (
            stations if row.text("converters_mode").startswith("SIDE_1_RECT") else stations[::-1]
        )
        sent = row.value("target_p")
        received = sent * (1 - sender.value("loss_factor") / 100)
        received -= row.value("r") * (received / row.value("nominal_v", positive=True)) ** 2
        received *= 1 - receiver.value("loss_factor") / 100
        start, end = self._converter(sender, -sent), self._converter(receiver, received)
        live = [station for station in stations if station.has("bus_id")]
        if len(live) == 1 and not live[0].has("power_factor") and (alone := self._converter(live[0], 0.0)):
            self._builder.add_lone_converter(row.text("label"), alone)
        elif start and end:
            in_service = all(station.has("bus_id") for station in stations)
            is_movable = not sender.has("power_factor")  # a line-commutated one's Mvar would move too
            most = limit(row, "max_p") if is_movable else math.nan
            self._builder.add_dc_line(row.text("label"), start, end, in_service, most)

    def _converter(self, row: Row, mw: float) -> Converter | None:
        if not (bus := self._tables.bus(row)):
            return None
        if row.has("power_factor"):
            mvar = -abs(mw * math.tan(math.acos(row.value("power_factor"))))
        elif not row.cells["voltage_regulator_on"]:
            mvar = row.value("target_q")
        else:
            voltage = row.value("target_v") / bus.kv
            if (self._tables.regulated(row) or bus) != bus:
                voltage, message = (
                    bus.vm_pu,
                    "Converters that regulate a remote bus hold their own at its stored voltage",
                )
                self._builder.notice(message, row.text("label"))
            return Converter(
                bus, mw, limit(row, "min_q_at_target_p"), limit(row, "max_q_at_target_p"), voltage
            )
        return Converter(bus, mw, mvar, mvar, bus.vm_pu)
