"""The normal operating point of each hour: units committed, shunts and taps set, and overloads cleared.

It departs from the case only where the intact network would otherwise break a limit, and then as little as
keeps a small margin. Each depends on its own hour alone, so a state has one outcome however a study comes
to it.
"""

import threading
from functools import cached_property
from typing import Any

import numpy as np

from adequacy.composite.operation.anchors import Anchors
from adequacy.composite.operation.base_case import Operation, find_base_case, intact_islands
from adequacy.composite.operation.commitment import commit_units
from adequacy.composite.operation.conditions import Conditions
from adequacy.composite.operation.redispatch import least_redispatch
from adequacy.composite.operation.rescheduling import Rescheduler
from adequacy.composite.operation.response import respond, stress_of
from adequacy.composite.programs.ac_program import AcProgram
from adequacy.composite.programs.dc_program import DcProgram, Dispatch
from adequacy.composite.programs.optimiser import Optimiser
from adequacy.composite.states.space import Availability
from adequacy.composite.system import System
from adequacy.composite.tolerances import VOLTAGE_SLACK_PU
from adequacy.solvers.dispatch import starting_outputs
from adequacy.solvers.points import OperatingPoints
from adequacy.solvers.solver import Solver

_DC_LOADING = 0.95
_BATCH_NODES = 40_000


class NormalOperation:
    """Finds each anchor's point when it is first wanted. Safe to share between threads."""

    def __init__(
        self, system: System, anchors: Anchors, unit_cost: np.ndarray, like: "NormalOperation | None" = None
    ) -> None:
        self.system, self.anchors, self._unit_cost = system, anchors, unit_cost
        is_like = like and like.system.network.node_count == system.network.node_count
        self.base: Operation = find_base_case(system, (like.system, like.base) if like and is_like else None)
        self._points = self.base.take(np.zeros(len(anchors.conditions), int))
        self._is_found = np.zeros(len(anchors.conditions), bool)
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @cached_property
    def program(self) -> AcProgram:
        return AcProgram(self.system)

    def at(self, anchor: np.ndarray) -> Operation:
        if not self._is_found[anchor].all():
            with self._lock:
                for rows in self.missing(anchor):
                    self.keep(rows, self.find(rows))
        return self._points.take(anchor)

    def missing(self, anchor: np.ndarray) -> list[np.ndarray]:
        """In batches for `find`."""
        rows = self.anchors.in_order_of_need(np.unique(anchor))
        rows = rows[~self._is_found[rows]]
        size = int(np.clip(_BATCH_NODES // self.system.network.node_count // 8, 1, 32))
        return [rows[first : first + size] for first in range(0, len(rows), size)]

    def keep(self, rows: np.ndarray, found: Operation) -> None:
        for whole, part in zip(self._points, found, strict=True):
            whole[rows] = part
        self._is_found[rows] = True

    def make_do(self) -> None:
        """From now on, the points that have been found serve for the others."""
        self.anchors = self.anchors.only(np.flatnonzero(self._is_found))

    def add_anchors(self, hours: Conditions, added: np.ndarray) -> None:
        self.anchors, new = self.anchors.with_hours(hours, added), self.base.take(np.zeros(len(added), int))
        self._points = Operation(*map(np.concatenate, zip(self._points, new, strict=True)))
        self._is_found = np.r_[self._is_found, np.zeros(len(added), bool)]

    def keep_given_dispatch(self) -> None:
        self._is_found[:] = True

    def find(self, rows: np.ndarray) -> Operation:
        system, conditions = self.system, self.anchors.conditions
        available, load = system.all_available(len(rows)), conditions.bus_load(rows)
        conditions.restrict(available, rows)
        operation = self.base.take(np.zeros(len(rows), int))
        for k, (unit_on, capacity) in enumerate(zip(available.unit_on, available.unit_capacity, strict=True)):
            operation.committed[k] = commit_units(
                system, self._unit_cost, unit_on, capacity, load[k].real.sum()
            )
        if system.is_ac:
            self._settle_ac(operation, available, load, conditions.system_factor[rows])
        else:
            self._settle_dc(operation, available, load)
        return operation

    def _settle_ac(
        self, operation: Operation, available: Availability, load: np.ndarray, factor: np.ndarray
    ) -> None:
        system, solver = self.system, Solver(self.system.grid)
        row, points = intact_islands(system, operation, available, load)
        respond(system, solver, points, remote=True)
        operation.adopt(system, row, points, dispatch=False)
        stress = stress_of(system, points)
        voltage_is_off = stress.low | self._is_high(points)
        if self.anchors.load_step:
            lighter = points.take(np.arange(len(row)))
            lighter.load[:] *= 1 - self.anchors.load_step / factor[row, None]
            solver.solve(lighter, np.flatnonzero(lighter.solved & ~voltage_is_off), quickly=True)
            voltage_is_off |= self._is_high(lighter)
        # With nothing but its dispatch to move, a low voltage is for the rules to remedy.
        has_means = system.moves_set_points or len(system.grid.devices.port) > 0
        voltage_is_off = ~points.solved | (voltage_is_off & has_means)
        rows = np.flatnonzero(stress.overloaded.any(axis=1) | voltage_is_off)
        if not len(rows):
            return
        row, points = row[rows], points.take(rows)
        rescheduler = Rescheduler(self.program, solver)
        found = rescheduler.reschedule(points, available.unit_on[row], load[row], voltage_is_off[rows])
        met = np.flatnonzero(found.solved)
        moved = least_redispatch(
            Optimiser(self.program), points.take(met), load[row[met]], found.unit_on[met]
        )
        np.add.at(operation.redispatch, row[met], moved)
        operation.adopt(system, row, found, dispatch=True)
        # So that outages start from where the automatic controls come to rest.
        row, points = intact_islands(system, operation, available, load)
        respond(system, solver, points)
        operation.adopt(system, row, points, dispatch=False)

    def _is_high(self, points: OperatingPoints) -> np.ndarray:
        highest = np.maximum(self.system.node_vmax, self.system.grid.units.v_set) + VOLTAGE_SLACK_PU
        return (np.abs(points.voltage) > highest).any(axis=1) | ~points.solved

    def _settle_dc(self, operation: Operation, available: Availability, load: np.ndarray) -> None:
        system = self.system
        if not len(system.rated):
            return
        program = DcProgram(system)
        row, points = intact_islands(system, operation, available, load)
        outputs = starting_outputs(system.grid, points)
        points.solved[:] = np.abs(outputs.sum(axis=1) - points.load.real.sum(axis=1)) < system.negligible_pu
        flows = program.solve_flows(points, outputs)
        is_over = (np.abs(flows) > system.power_limit + system.negligible_pu).any(axis=1)
        over = np.flatnonzero(is_over & points.solved)
        if not len(over):
            return
        row, points = row[over], points.take(over)
        demand = load[row].real * points.energised[:, system.bus_node]
        start = Dispatch(demand, 0 * demand, outputs[over], flows[over])
        np.add.at(operation.redispatch, row, program.least_redispatch(points, start))
        found = program.solve(points, start, loading=_DC_LOADING).dispatch
        is_met = (np.abs(found.flows) <= system.power_limit + system.negligible_pu).all(axis=1)
        island, unit = np.nonzero(system.running(points) & is_met[:, None])
        operation.dispatch[row[island], unit] = found.outputs[island, unit]
