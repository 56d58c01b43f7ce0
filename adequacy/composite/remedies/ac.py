"""Evaluating islands in AC: the automatic response, then standby units, then the remedy."""

import weakref
from functools import cached_property

import numpy as np

from adequacy.composite.operation.normal import NormalOperation
from adequacy.composite.operation.redispatch import least_redispatch
from adequacy.composite.operation.response import respond, stress_of
from adequacy.composite.programs.marginal_values import MarginalValues
from adequacy.composite.programs.optimiser import Optimiser
from adequacy.composite.programs.solve import solve
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.evaluator import Evaluator, start_standby
from adequacy.composite.remedies.optimal import OptimalRemedy
from adequacy.composite.remedies.outcomes import Detail, Remedied
from adequacy.composite.remedies.rules import Rules
from adequacy.composite.settings import CompositeSettings
from adequacy.composite.system import System
from adequacy.solvers.points import OperatingPoints
from adequacy.solvers.solver import Solver

# A program takes several times the memory of a power flow, and its attempts make copies of it.
_NODES_AT_ONCE, _LEAST_AT_ONCE = 6000, 64


class AcEvaluator(Evaluator):
    def __init__(self, system: System, normal: NormalOperation, settings: CompositeSettings) -> None:
        super().__init__(system, normal)
        self.solver, self._is_optimal = Solver(system.grid), settings.remedy == "optimal"
        own = weakref.proxy(self)
        self._rules = Rules(system, self.solver, self.protection, lambda: own._optimal, settings)

    @cached_property
    def optimiser(self) -> Optimiser:
        return Optimiser(self.normal.program.under(self.system))

    @cached_property
    def _optimal(self) -> OptimalRemedy:
        return OptimalRemedy(
            self.optimiser, self.solver, self.protection, keeps_set_points=not self._is_optimal
        )

    def _remedy_islands(self, islands: Remedied, *, detail: Detail = Detail.VARS) -> None:
        system, points = self.system, islands.points
        if self._is_optimal and detail is Detail.ROUGH:
            self.solver.solve(points, quickly=True)
            if len(rows := np.flatnonzero(stress_of(system, points).any)):
                part = islands.take(rows)
                self._optimal.estimate(part)
                islands.put(rows, part)
            return
        # The optimal cut does not depend on whether a power flow had a solution, but its causes do.
        quickly = self._is_optimal and detail is Detail.CUT
        respond(system, self.solver, points, quickly=quickly)
        stress = stress_of(system, points)
        # The optimal remedy starts standby units itself, but a shortage is measured with all of them running.
        if len(started := start_standby(islands, stress.short if self._is_optimal else stress.any)):
            respond(system, self.solver, points, started, quickly=quickly)
            for whole, some in zip(stress, stress_of(system, points.take(started)), strict=True):
                whole[started] = some
        islands.flags[:, out.COLLAPSE], islands.flags[:, out.STRESSED] = ~points.solved, stress.any
        islands.lowest_voltage[:], islands.overloaded[:] = stress.lowest_voltage, stress.overloaded
        # The rules move no unit for a voltage.
        may_move = stress.overloaded.any(axis=1) | (self._is_optimal & (stress.low | stress.high))
        if not len(rows := np.flatnonzero(stress.any)):
            return
        at_once = max(_NODES_AT_ONCE // system.network.node_count, _LEAST_AT_ONCE)
        size = at_once if self._is_optimal else len(rows)
        for some in np.split(rows, range(size, len(rows), size)):
            self._remedy_stressed(islands, some, may_move[some] & (detail is Detail.REDISPATCH), detail)

    def _remedy_stressed(
        self, islands: Remedied, rows: np.ndarray, may_move: np.ndarray, detail: Detail
    ) -> None:
        part = islands.take(rows)
        (self._optimal if self._is_optimal else self._rules).apply(part, detail=detail)
        is_met = ~part.flags[:, out.UNMET].any(axis=1)
        if len(moved := np.flatnonzero(may_move & is_met)):
            before, started = islands.take(rows[moved]), part.points.unit_on[moved]
            part.redispatch[moved] = least_redispatch(self.optimiser, before.points, before.bus_load, started)
        islands.put(rows, part)

    def _best_transfers(
        self, points: OperatingPoints, bus_load: np.ndarray, labels: np.ndarray
    ) -> tuple[np.ndarray, MarginalValues]:
        program = self.optimiser.program
        solution = solve(self.optimiser, program.least_cut(points, bus_load, labels))
        change = solution.value[:, program.transfer] * self.system.power_unit
        return change, self._optimal.marginal_values(solution, bus_load)
