"""The batched solver set up to model what `runpp` does by default: one slack bus and no limits."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

import adequacy
from adequacy.model.network import BASE_MVA, Unit
from adequacy.solvers.grid import compile_grid
from adequacy.solvers.islands import label_islands
from adequacy.solvers.points import OperatingPoints, intact_point
from adequacy.solvers.solver import Solver


class PlainFlow:
    def __init__(self, net: Any, *, q_limits: bool = False) -> None:
        case = adequacy.load_case(net)
        assert case.network is not None
        self.network = case.network
        self.units = [_as_in_runpp(unit, q_limits) for unit in case.units]
        self.grid = compile_grid(self.network, self.units)
        self.solver = Solver(self.grid)
        self.bus_nodes = self.grid.position[[bus.node for bus in self.network.buses]]
        load = np.zeros(self.network.node_count, complex)
        np.add.at(
            load, self.bus_nodes, [complex(b.load_mw, b.load_mvar) / BASE_MVA for b in self.network.buses]
        )
        dispatch = np.array([unit.dispatch_mw or 0.0 for unit in self.units]) / BASE_MVA
        self.intact = intact_point(self.grid, load, dispatch)
        self.solver.solve(self.intact)
        self._slack = self.grid.units.node[[unit.dispatch_mw is None for unit in self.units]][0]

    def connected_single_outages(self) -> np.ndarray:
        branches = np.flatnonzero([branch.id.table != "shunt" for branch in self.network.branches])
        outages = branches.astype(np.int32)[:, None].copy()
        return outages[label_islands(self.grid.admittance, outages).max(axis=1) == 0]

    def solve(
        self, branches_out: np.ndarray, unit_on: np.ndarray | None = None, voltage: np.ndarray | None = None
    ) -> OperatingPoints:
        """Solve the slack's island, for each row of outages. The solutions go into `voltage`, if given."""
        islands, count = label_islands(self.grid.admittance, branches_out), len(branches_out)
        voltage = np.empty(islands.shape, complex) if voltage is None else voltage
        voltage[:] = self.intact.voltage
        own = {
            "branches_out": branches_out,
            "energised": islands == islands[:, self._slack, None],
            "voltage": voltage,
        }
        fields = zip(OperatingPoints._fields, self.intact, strict=True)
        points = OperatingPoints._make(
            [own[name] if name in own else row.repeat(count, 0) for name, row in fields]
        )
        if unit_on is not None:
            points.unit_on[:] = unit_on
        self.solver.solve(points)
        return points

    def bus_voltages(self, points: OperatingPoints) -> np.ndarray:
        return points.voltage[:, self.bus_nodes]


def _as_in_runpp(unit: Unit, q_limits: bool) -> Unit:
    if unit.dispatch_mw is None:
        return replace(
            unit, min_mw=-math.inf, capacity_mw=math.inf, q_min_mvar=-math.inf, q_max_mvar=math.inf
        )
    unit = replace(unit, min_mw=unit.dispatch_mw, capacity_mw=unit.dispatch_mw)
    if unit.id.table == "sgen":
        return replace(unit, v_set_pu=None)
    return (
        unit
        if q_limits or unit.id.table == "svc"
        else replace(unit, q_min_mvar=-math.inf, q_max_mvar=math.inf)
    )
