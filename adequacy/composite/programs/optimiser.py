"""The interior-point method as the AC program needs it, and how good a solution is."""

import numpy as np

from adequacy.composite.programs.ac_program import AcProgram
from adequacy.composite.system import System
from adequacy.composite.tolerances import NEGLIGIBLE, PROGRAM_SLACK, SAME_CUT
from adequacy.solvers.opf.interior_point import InteriorPoint, Strategy
from adequacy.solvers.opf.program import TIE_BREAKING, Programs

_CURVE_ROUNDS = 3
# The least duality gap from which a warm start resumes.
_WARM_GAP = 3e-5
# How firmly a program keeps to its start where that is wanted: the voltages, and units over their ranges.
_VOLTAGE_STIFFNESS, _CONTROL_STIFFNESS = 3.0, 0.3
# In comparing solutions, a per unit of broken limit counts as this much cut.
_VIOLATION_PENALTY = 1e5


class Optimiser:
    """Holds scratch memory, so each thread needs its own."""

    def __init__(self, program: AcProgram) -> None:
        self.program, self._method = program, InteriorPoint(program.model)

    def run(self, programs: Programs, strategy: Strategy, rows: np.ndarray | None = None) -> None:
        """In place. Limits from P-Q curves follow the outputs for a few rounds, which are then fixed."""
        program, curved = self.program, self.program.system.grid.units.with_curve
        rows = np.arange(len(programs.converged)) if rows is None else rows
        self._method.solve(programs, rows, strategy)
        if not len(curved):
            return
        own = program.own_q.start + np.searchsorted(program.own_q_units, curved)
        running = (programs.lower[:, own] != 0) | (programs.upper[:, own] != 0)
        for count in range(_CURVE_ROUNDS):
            rows = rows[program.follow_curves(programs, running)[rows] & programs.converged[rows]]
            if count == _CURVE_ROUNDS - 1:
                at = np.ix_(rows, np.r_[program.output.start + curved, program.below_minimum.start + curved])
                programs.lower[at] = programs.upper[at] = programs.value[at]
            self._method.solve(programs, rows, strategy)

    def run_warm(self, programs: Programs, strategy: Strategy, rows: np.ndarray) -> None:
        """From the solution and prices of nearly the same program, and from cold where that fails."""
        self.run(
            programs, strategy._replace(resumes=True, first_gap=_WARM_GAP, push=0.0, most_iterations=50), rows
        )
        self.run(programs, strategy, rows[~programs.converged[rows]])

    def prefer_start(self, programs: Programs, scale: float = 1.0) -> None:
        """Add a cost on moving from the start, with power counted in units of `scale`."""
        for part in (self.program.output, self.program.transfer):
            span = programs.upper[:, part] - programs.lower[:, part]
            programs.stiffness[:, part] = _CONTROL_STIFFNESS / np.clip(span / scale, 1e-3, 1e2) / scale**2
        np.maximum(programs.v_stiffness, _VOLTAGE_STIFFNESS, out=programs.v_stiffness)

    def capacity_suffices(self, programs: Programs) -> np.ndarray:
        """For the whole load, losses aside."""
        load = np.where(programs.cost < 0, programs.upper, 0)[:, self.program.served].sum(axis=1)
        return programs.upper[:, self.program.output].sum(axis=1) >= load


def cost_of(programs: Programs) -> np.ndarray:
    """Of the load that is cut and the vars that are injected."""
    cost = np.where(np.abs(programs.cost) > TIE_BREAKING, programs.cost, 0)
    cheapest = np.where(cost < 0, programs.upper, np.where(cost > 0, programs.lower, 0))
    return (cost * (programs.value - cheapest)).sum(axis=1)


def merit(programs: Programs) -> np.ndarray:
    """The cost plus a penalty on broken limits. Infinite where there is no solution."""
    size = np.abs(programs.voltage)
    broken = np.maximum(np.maximum(programs.v_low - size, 10 * (size - programs.v_high)), 0)
    excess = (broken * programs.energised).sum(axis=1) + np.maximum(programs.overload, 0)
    penalty = _VIOLATION_PENALTY * np.maximum(excess - 1e-2 * PROGRAM_SLACK, 0)
    return np.where(programs.converged, cost_of(programs) + penalty, np.inf)


def keep_better(best: Programs, rows: np.ndarray, trial: Programs) -> np.ndarray:
    """Put the trials that have a lower merit in those rows. Returns which they are."""
    is_better = merit(trial) < merit(best.take(rows)) * (1 - SAME_CUT) - NEGLIGIBLE
    best.put(rows[is_better], trial.take(np.flatnonzero(is_better)))
    return is_better


def nodes_below(programs: Programs, limit: np.ndarray) -> np.ndarray:
    return (
        (np.abs(programs.voltage) < limit - PROGRAM_SLACK) & programs.energised & programs.converged[:, None]
    )


def nodes_above(programs: Programs, limit: np.ndarray) -> np.ndarray:
    return (np.abs(programs.voltage) > limit + PROGRAM_SLACK) & programs.converged[:, None]


def is_feasible(programs: Programs, system: System) -> np.ndarray:
    """Solved, with no overload, no low voltage, and no voltage at which protection acts."""
    is_off = nodes_below(programs, system.node_vmin) | nodes_above(programs, system.node_trip_voltage)
    return programs.converged & ~is_off.any(axis=1) & (programs.overload <= PROGRAM_SLACK)
