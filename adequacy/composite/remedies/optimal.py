"""The optimal remedy: the least cut with every control that the case allows."""

from functools import partial

import numpy as np

from adequacy.composite.programs.ac_program import AcProgram
from adequacy.composite.programs.marginal_values import MarginalValues, Multipliers, marginal_values
from adequacy.composite.programs.optimiser import Optimiser, is_feasible, nodes_above, nodes_below
from adequacy.composite.programs.solve import solve
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.causes import split_cut
from adequacy.composite.remedies.evaluator import start_standby
from adequacy.composite.remedies.injection import Injection
from adequacy.composite.remedies.outcomes import Detail, Remedied
from adequacy.composite.remedies.protection import Protection
from adequacy.composite.remedies.shortage import shortage_with_support
from adequacy.composite.tolerances import BINDING, NEGLIGIBLE
from adequacy.solvers.opf.interior_point import OPTIMAL, ROUGH
from adequacy.solvers.opf.program import Programs
from adequacy.solvers.points import OperatingPoints
from adequacy.solvers.solver import Solver

# For a program that starts from the optimum of nearly the same one.
_NEARBY = OPTIMAL._replace(first_gap=1e-3, push=1e-3, least_slack=1e-3, last_gap=1e-7)


class OptimalRemedy:
    """With `keeps_set_points`, as the rules hand over to it, no plant may raise its voltage, and other
    buses may be mildly above their limit.
    """

    def __init__(
        self, optimiser: Optimiser, solver: Solver, protection: Protection, *, keeps_set_points: bool
    ) -> None:
        self._optimiser, self._solver, self._protection = optimiser, solver, protection
        self._program, self._system = optimiser.program, optimiser.program.system
        self._pose = partial(_pose, self._program, keeps_set_points)
        self.injection = Injection(optimiser, self._pose)

    def apply(self, islands: Remedied, *, detail: Detail) -> None:
        """The units that are running clear most islands. The others start their standby units."""
        posed = self._pose(islands.points, islands.bus_load)
        solution = solve(self._optimiser, posed, only_without_cut=True)
        cleared, rest = np.flatnonzero(solution.converged), np.flatnonzero(~solution.converged)
        found = solution.take(cleared), islands.points.take(cleared), islands.bus_load[cleared]
        islands.points.put(cleared, self._program.operating_points(*found))
        if len(rest):
            part = islands.take(rest)
            start_standby(part, np.ones(len(rest), bool))
            self._least_cut(part, detail)
            islands.put(rest, part)

    def estimate(self, islands: Remedied) -> None:
        """One program, with every unit running and no whole steps. What it cannot meet gets the full
        remedy.
        """
        load = islands.bus_load
        start_standby(islands, np.ones(len(load), bool))
        solution = solve(
            self._optimiser, self._pose(islands.points, load), rounding_loss=None, strategy=ROUGH
        )
        is_met, cut = is_feasible(solution, self._system), self._cut(solution, load)
        if len(rows := np.flatnonzero(is_met & cut.any(axis=1))):
            islands.amounts[rows, out.CUT_Q] = cut[rows]
            islands.set_marginal_values(rows, self.marginal_values(solution.take(rows), load[rows]))
        if len(rows := np.flatnonzero(~is_met)):
            part = islands.take(rows)
            self._least_cut(part, Detail.CUT)
            islands.put(rows, part)

    def _least_cut(self, islands: Remedied, detail: Detail) -> None:
        program, start, load = self._program, islands.points.copy(), islands.bus_load
        posed = self._pose(start, load)
        solution = solve(self._optimiser, posed, is_cut_likely=True)
        islands.points.put(np.arange(len(load)), program.operating_points(solution, start, load))
        islands.flags[:, out.UNRESOLVED] = ~is_feasible(solution, self._system)
        if len(
            rows := np.flatnonzero(self._cut(solution, load).any(axis=1) | islands.flags[:, out.UNRESOLVED])
        ):
            part = islands.take(rows)
            start = start.take(rows)
            shortage = shortage_with_support(
                self._system, self._solver, start.copy(), part.bus_load, supports=detail > Detail.CUT
            )
            self._record(part, part.total(shortage), posed.take(rows), solution.take(rows), detail)
            if detail >= Detail.VARS:
                self._inject(part, start, shortage)
            islands.put(rows, part)

    def _cut(self, solution: Programs, load: np.ndarray) -> np.ndarray:
        """An island with no solution at any load is lost."""
        inside = solution.energised[:, self._system.bus_node]
        return np.where(solution.converged[:, None], self._program.cut(solution, load), inside)

    def _record(
        self, islands: Remedied, shortage: np.ndarray, posed: Programs, solution: Programs, detail: Detail
    ) -> None:
        """The cut's causes and marginal values, and what protection does."""
        load, is_broken = islands.bus_load, islands.flags[:, out.UNRESOLVED]
        is_held_up = self._held_up(islands, self._cut(solution, load), solution)
        unrated = self._without_ratings(
            posed, solution, is_broken | is_held_up.any(axis=1) | (detail > Detail.CUT)
        )
        blame, without_ratings = self._system.by_rated_branch(solution.port_price), self._cut(unrated, load)
        split_cut(islands, self._cut(solution, load), shortage, islands.total(without_ratings), blame)
        islands.set_marginal_values(np.arange(len(load)), self.marginal_values(solution, load))
        self._protect(islands, solution, unrated, is_held_up, shortage)

    def _inject(self, islands: Remedied, start: OperatingPoints, shortage: np.ndarray) -> None:
        """Where branches opened, what was left has its own vars already."""
        is_due = islands.amounts[:, out.CUT_Q].any(axis=1) & ~islands.flags[:, out.BRANCH_TRIPPED]
        if len(rows := np.flatnonzero(is_due)):
            part = islands.take(rows)
            self.injection.least_vars(part, start.take(rows), shortage[rows])
            islands.put(rows, part)

    def _held_up(self, islands: Remedied, cut: np.ndarray, solution: Programs) -> np.ndarray:
        """By node: whether it has lost all its load, and other buses lose theirs to keep its voltage up."""
        system = self._system
        is_held_up = (system.node_sum(islands.demand * (1 - cut)) <= 0) & (solution.vmin_price > BINDING)
        own_load = (system.node_sum(islands.demand) * is_held_up).sum(axis=1)
        return is_held_up & (islands.total(cut) - own_load > NEGLIGIBLE * system.power_unit)[:, None]

    def _without_ratings(self, posed: Programs, solution: Programs, is_wanted: np.ndarray) -> Programs:
        """The solution itself where no rating binds."""
        unrated = solution.copy()
        rows = np.flatnonzero(is_wanted & (solution.port_price.max(axis=1, initial=0) > BINDING))
        if len(rows):
            trial = posed.take(rows)._replace(
                v_high=solution.v_high[rows], rating_scale=np.full(len(rows), np.inf)
            )
            trial.value[:] = solution.value[rows]
            np.copyto(trial.voltage, solution.voltage[rows], where=trial.energised)
            trial = solve(self._optimiser, trial, is_cut_likely=True, rounding_loss=None)
            unrated.put(rows[trial.converged], trial.take(np.flatnonzero(trial.converged)))
        return unrated

    def marginal_values(self, solution: Programs, load: np.ndarray) -> MarginalValues:
        system, served = self._system, self._program.served

        def multipliers(found: Programs, load: np.ndarray) -> Multipliers:
            per_rating = found.port_price * system.power_unit / system.power_limit
            return Multipliers(self._cut(found, load), found.node_price, per_rating)

        def with_added_cost(cost: float, rows: np.ndarray) -> Multipliers:
            again = solution.take(rows)
            again.cost[:, served] -= cost * (again.cost[:, served] < 0)
            self._optimiser.run(again, _NEARBY, np.flatnonzero(again.converged))
            return multipliers(again._replace(converged=solution.converged[rows]), load[rows])

        values = marginal_values(system, load.real, multipliers(solution, load), with_added_cost)
        # The multipliers of a program that breaks a limit are its penalties, which say nothing of load.
        is_met, inside = is_feasible(solution, system)[:, None], solution.energised[:, system.bus_node]
        per_mw = np.where(is_met, values.per_mw, self._cut(solution, load))
        return MarginalValues(per_mw * inside, values.per_mvar * (inside & is_met), values.per_mva * is_met)

    def _protect(
        self,
        islands: Remedied,
        solution: Programs,
        unrated: Programs,
        is_held_up: np.ndarray,
        shortage: np.ndarray,
    ) -> None:
        """Ratings are to blame for a broken limit if the program can be met without them."""
        system, is_broken = self._system, islands.flags[:, out.UNRESOLVED].copy()
        # A rating that gives way has its penalty as its multiplier, and that goes with its size.
        size = self._program.model.current_limit.min(axis=1).clip(min=1)
        overload = solution.port_price / size
        is_overload = is_broken & is_feasible(unrated, system) & (overload > 0).any(axis=1)
        if len(rows := np.flatnonzero(is_overload)):
            part = islands.take(rows)
            self._protection.open_branches(part, overload[rows], shortage[rows])
            islands.put(rows, part)
        violation = self._voltage_violation(islands, solution, unrated, is_held_up, is_broken)
        if len(rows := np.flatnonzero(violation.any(axis=1) & ~is_overload)):
            part, cut = islands.take(rows), np.where(is_broken, np.inf, islands.total(islands.cut))
            self._protection.disconnect_buses(part, violation[rows], shortage[rows], cut[rows])
            islands.put(rows, part)

    def _voltage_violation(
        self,
        islands: Remedied,
        solution: Programs,
        unrated: Programs,
        is_held_up: np.ndarray,
        is_broken: np.ndarray,
    ) -> np.ndarray:
        """By node: how far off a voltage is that cannot be mended, or only by cutting load at other buses."""
        system, size = self._system, np.abs(unrated.voltage)
        high = np.maximum(solution.v_tolerated, size * nodes_above(unrated, system.node_trip_voltage))
        high = np.maximum(high - system.node_trip_voltage, 0)
        low = (system.node_vmin - size) * nodes_below(unrated, system.node_vmin)
        violation = np.where(high.any(axis=1)[:, None], high, np.where(is_broken[:, None], low, is_held_up))
        return violation * (is_broken | islands.amounts[:, out.CUT_Q].any(axis=1))[:, None]


def _pose(program: AcProgram, keeps_set_points: bool, points: OperatingPoints, load: np.ndarray) -> Programs:
    posed = program.least_cut(points, load)
    if keeps_set_points:
        program.keep_set_points(posed, points)
    return posed
