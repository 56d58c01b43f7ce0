"""The classical model: lossless, with no voltages, and the least curtailment that meets the ratings."""

import numpy as np

from adequacy.composite.operation.normal import NormalOperation
from adequacy.composite.programs.dc_program import DcProgram, Dispatch
from adequacy.composite.programs.marginal_values import MarginalValues, marginal_values
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.causes import split_cut
from adequacy.composite.remedies.evaluator import Evaluator, start_standby
from adequacy.composite.remedies.outcomes import Detail, Remedied
from adequacy.composite.remedies.shortage import share_by_priority
from adequacy.composite.system import System
from adequacy.solvers.dispatch import starting_outputs
from adequacy.solvers.points import OperatingPoints


class DcEvaluator(Evaluator):
    def __init__(self, system: System, normal: NormalOperation) -> None:
        super().__init__(system, normal)
        self.program = DcProgram(system)

    def _remedy_islands(self, islands: Remedied, *, detail: Detail = Detail.VARS) -> None:
        """Try the plain dispatch, with any shortage shared out. Only an overload takes a linear program."""
        system, points = self.system, islands.points
        inside, running = points.energised.take(system.bus_node, axis=1), system.running(points)
        demand, capacity = islands.bus_load.real * inside, (points.unit_capacity * running).sum(axis=1)
        shortage = demand.sum(axis=1) - capacity
        short, cut = np.flatnonzero(shortage > system.negligible_pu), np.zeros(demand.shape)
        cut[short] = share_by_priority(shortage[short], demand[short], system.priority)
        islands.amounts[short, out.CUT_P] = islands.amounts[short, out.CUT_INJECTING] = cut[short]
        islands.amounts[short, out.PER_MW] = inside[short]
        points.load[:] = system.node_sum(demand * (1 - cut))
        outputs = starting_outputs(system.grid, points)
        points.solved[:] = capacity > -system.negligible_pu
        outputs *= points.solved[:, None]
        start = Dispatch(demand, cut * demand, outputs, self.program.solve_flows(points, outputs))
        is_over = np.abs(start.flows) > system.power_limit + system.negligible_pu
        islands.overloaded[:] = system.by_rated_branch(is_over * 1.0) > 0
        islands.flags[:, out.STRESSED] = islands.overloaded.any(axis=1) | (shortage > system.negligible_pu)
        self._set_outputs(points, outputs)
        if len(rows := np.flatnonzero(is_over.any(axis=1) & points.solved)):
            part = islands.take(rows)
            start_standby(part, np.ones(len(rows), bool))
            self._least_cut(part, start.take(rows))
            islands.put(rows, part)
        # So that the points give these outputs again, whatever their minimum.
        np.minimum(points.unit_minimum, points.unit_dispatch, out=points.unit_minimum)

    def _set_outputs(self, points: OperatingPoints, outputs: np.ndarray) -> None:
        least = np.minimum(points.unit_minimum, points.unit_capacity)
        is_low = self.system.running(points) & (outputs < least - self.system.negligible_pu)
        points.below_minimum[:], points.unit_dispatch[:] = is_low.any(axis=1), outputs

    def _least_cut(self, islands: Remedied, start: Dispatch) -> None:
        system, points, shortage = self.system, islands.points, start.cut.sum(axis=1)
        found, multipliers, _ = self.program.solve(points, start)
        price = multipliers.rating_price * np.where(multipliers.rating_price > 0, system.power_limit, 0)
        split_cut(islands, multipliers.cut, shortage, shortage, system.by_rated_branch(price))
        values = marginal_values(
            system,
            start.demand,
            multipliers,
            lambda cost, rows: (
                self.program.solve(points.take(rows), start.take(rows), added_cost=cost).multipliers
            ),
        )
        is_cut = multipliers.cut.any(axis=1, keepdims=True)
        per_mw = values.per_mw * (is_cut & points.energised[:, system.bus_node])
        islands.set_marginal_values(
            np.arange(len(shortage)), MarginalValues(per_mw, 0 * per_mw, values.per_mva * is_cut)
        )
        islands.redispatch[:] = (np.maximum(found.outputs - start.outputs, 0) * ~system.is_store).sum(axis=1)
        self._set_outputs(points, found.outputs)
        overload = np.maximum((np.abs(found.flows) - system.negligible_pu) / system.power_limit - 1, 0)
        if len(rows := np.flatnonzero(overload.any(axis=1))):
            part = islands.take(rows)
            self.protection.open_branches(part, overload[rows], shortage[rows])
            islands.put(rows, part)

    def _best_transfers(
        self, points: OperatingPoints, bus_load: np.ndarray, labels: np.ndarray
    ) -> tuple[np.ndarray, MarginalValues]:
        system = self.system
        demand = bus_load.real * points.energised[:, system.bus_node]
        outputs = np.where(
            system.is_link,
            points.unit_capacity * system.running(points),
            starting_outputs(system.grid, points),
        )
        start = Dispatch(demand, 0 * demand, outputs, np.zeros((len(demand), len(system.power_limit))))
        change, multipliers = self.program.solve_with_transfers(points, start)
        return change, marginal_values(
            system,
            demand,
            multipliers,
            lambda cost, rows: self.program.solve_with_transfers(points.take(rows), start.take(rows), cost)[
                1
            ],
        )
