"""Solving AC programs. The problem is not convex, so there is an ordered list of attempts, and the
best wins.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adequacy.composite.programs.curves import outputs_along_curves
from adequacy.composite.programs.optimiser import Optimiser, keep_better, merit, nodes_above, nodes_below
from adequacy.composite.programs.whole_steps import optimum_in_whole_steps
from adequacy.composite.tolerances import COLLAPSED_PU, NEGLIGIBLE, ROUNDING_LOSS
from adequacy.solvers.opf.interior_point import CAUTIOUS, FEASIBLE, OPTIMAL, Strategy
from adequacy.solvers.opf.program import Programs

# A voltage limit that gives way goes this far past what no control removes, so that it has an interior.
_ROOM_PU = 1e-4


class Method(NamedTuple):
    """With no `rounding_loss`, taps and shunts may stand between their steps."""

    optimiser: Optimiser
    rounding_loss: float | None
    strategy: Strategy

    def optimum(self, posed: Programs) -> Programs:
        if self.rounding_loss is not None:
            return optimum_in_whole_steps(self.optimiser, posed, self.strategy, self.rounding_loss)
        self.optimiser.run(posed, self.strategy)
        return posed


class Attempt(NamedTuple):
    name: str
    # From the best solutions so far, to the rows that get this attempt.
    is_due: Callable[[Method, Programs], np.ndarray]
    # From a copy of those rows as they were posed, and the best so far, to new solutions.
    run: Callable[[Method, Programs, Programs], Programs]


def solve(
    optimiser: Optimiser,
    posed: Programs,
    *,
    is_cut_likely: np.ndarray | bool = False,
    only_without_cut: bool = False,
    rounding_loss: float | None = ROUNDING_LOSS,
    strategy: Strategy = OPTIMAL,
) -> Programs:
    """The programs with their solutions and multipliers, and in `attempt` the winner's place in
    `ATTEMPTS`.
    """
    method, best = Method(optimiser, rounding_loss, strategy), posed.copy()
    for number, attempt in enumerate(ATTEMPTS[:1] if only_without_cut else ATTEMPTS):
        is_due = attempt.is_due(method, best) & np.logical_or(number > 0, np.logical_not(is_cut_likely))
        if len(rows := np.flatnonzero(is_due)):
            trial = attempt.run(method, posed.take(rows), best.take(rows))
            trial.attempt[:] = number
            keep_better(best, rows, trial)
    return best


def _without_cut(method: Method, posed: Programs, best: Programs) -> Programs:
    """Any point within all limits that costs nothing and moves no device. It clears most states quickly."""
    optimiser, program = method.optimiser, method.optimiser.program
    np.copyto(posed.upper, posed.lower, where=posed.cost > 0)
    np.copyto(posed.lower, posed.upper, where=posed.cost < 0)
    position = program.positions(posed).round()
    program.fix_devices(posed, position, np.ones(position.shape, bool))
    optimiser.prefer_start(posed)
    optimiser.run(posed, FEASIBLE)
    posed.node_price[:] = posed.port_price[:] = posed.vmin_price[:] = 0
    return posed


def _has_no_usable_solution(method: Method, best: Programs) -> np.ndarray:
    return ~best.converged | nodes_below(best, np.minimum(best.v_low, COLLAPSED_PU)).any(axis=1)


def _with_short_steps(method: Method, posed: Programs, best: Programs) -> Programs:
    return method._replace(strategy=CAUTIOUS).optimum(posed)


def _tolerated_voltage(method: Method, best: Programs) -> np.ndarray:
    """An overvoltage that the outage left, or that no control removes, up to where protection acts."""
    staying = np.maximum(best.v_tolerated, (np.abs(best.voltage) + _ROOM_PU) * nodes_above(best, best.v_high))
    return np.maximum(best.v_high, np.minimum(staying, method.optimiser.program.system.node_trip_voltage))


def _overvoltage_costs_load(method: Method, best: Programs) -> np.ndarray:
    return (_tolerated_voltage(method, best) > best.v_high).any(axis=1) & (merit(best) > NEGLIGIBLE)


def _with_mild_overvoltage(method: Method, posed: Programs, best: Programs) -> Programs:
    return method.optimum(posed._replace(v_high=_tolerated_voltage(method, best)))


def _curves_may_help(method: Method, best: Programs) -> np.ndarray:
    if not len(method.optimiser.program.segment_unit):
        return np.zeros(len(best.converged), bool)
    return best.converged & (merit(best) > NEGLIGIBLE)


def _along_curves(method: Method, posed: Programs, best: Programs) -> Programs:
    return method.optimum(outputs_along_curves(method.optimiser, posed, best))


ATTEMPTS = (
    Attempt("no cut", lambda method, best: method.optimiser.capacity_suffices(best), _without_cut),
    Attempt("optimum", lambda _, best: ~best.converged, lambda method, posed, _: method.optimum(posed)),
    Attempt("short steps", _has_no_usable_solution, _with_short_steps),
    Attempt("mild overvoltage", _overvoltage_costs_load, _with_mild_overvoltage),
    Attempt("along P-Q curves", _curves_may_help, _along_curves),
)
