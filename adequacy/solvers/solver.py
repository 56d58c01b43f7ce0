"""The batched AC power flow, with distributed dispatch and reactive limits.

Each point first gets a quick attempt from its own start. If that fails it gets a careful one, from a
flat start, with pivoting wherever the fixed pivots are small. Only then does it have no solution.
"""

from typing import NamedTuple

import numpy as np

from adequacy.cancellation import stop_if_cancelled
from adequacy.compilation.by_reference import by_reference
from adequacy.compiled import Bound, kernel, routine, wide
from adequacy.solvers import workspace as ws
from adequacy.solvers.dispatch import share_imbalance
from adequacy.solvers.grid import Grid
from adequacy.solvers.lanes import LANES
from adequacy.solvers.newton import measure_growth, measure_mismatch, solve_step, take_step
from adequacy.solvers.pivoting import solve_step_with_pivoting
from adequacy.solvers.points import OperatingPoints
from adequacy.solvers.support import NO_SUPPORT, Support, review_support, store_support
from adequacy.solvers.transfer import load_lanes, reset_lanes, store_lanes
from adequacy.solvers.voltage_control import (
    CYCLING,
    SETTLED,
    SWITCHED,
    find_unsettled,
    follow_limits,
    follow_sources,
    follow_voltage,
    review_controls,
    voltage_magnitude,
)
from adequacy.solvers.workspace import Workspace, new_workspace

TOLERANCE_PU = 1e-8
# Below this growth, fixed pivots lose at most about five of sixteen digits, and SuperLU gains nothing.
GROWTH_LIMIT = 1e5

# Each pair is for the quick attempt and the careful one. Iterations count from the last switch.
_MOST_ITERATIONS = (8, 25)
# Where there is no solution, the iterate wanders. It is given up after so many without a new least mismatch.
_MOST_WANDERING = 7
_MOST_SWITCHES = (12, 100)
_REVIEW_BELOW_MISMATCH = (1e-2, 1e-6)
# Beside a branch this many times stiffer than is usual, single precision loses the others' admittances.
_SINGLE_PRECISION_SPREAD = 3e3
# So that a study can be stopped within a fraction of a second.
_NODES_A_CALL = 200_000
_FEWEST_LOADED = 11
_DEPRESSED_PU, _AT_VMIN_PU = 0.85, 1e-9


class _Attempt(NamedTuple):
    is_careful: bool
    in_single: bool
    growth_limit: float
    support: Support


class Solver:
    """Holds scratch memory, so each thread needs its own."""

    def __init__(self, grid: Grid, growth_limit: float = GROWTH_LIMIT) -> None:
        self.grid = grid
        self._growth_limit = growth_limit
        self._work = new_workspace(grid)
        self._iterate = Bound(_iterate, grid, self._work)
        ends, sizes = grid.admittance.port_nodes, np.abs(grid.admittance.port_value[:, 1])
        sizes = sizes[(ends[:, 0] != ends[:, 1]) & (sizes > 0)]
        self._in_single = not len(sizes) or bool(sizes.max() < _SINGLE_PRECISION_SPREAD * np.median(sizes))

    def __reduce__(self) -> tuple[type, tuple[Grid, float]]:
        """A copy gets scratch memory of its own."""
        return Solver, (self.grid, self._growth_limit)

    def solve(
        self, points: OperatingPoints, rows: np.ndarray | None = None, *, quickly: bool = False
    ) -> None:
        """Solve the given rows, or all of them, in place. `quickly` leaves out the careful attempt."""
        self._run(points, rows, NO_SUPPORT, quickly)

    def solve_supported(
        self,
        points: OperatingPoints,
        vmin: np.ndarray,
        rows: np.ndarray | None = None,
        *,
        quickly: bool = False,
    ) -> np.ndarray:
        """The same, with no node let below `vmin`. Returns the vars that this takes, by point and node."""
        support = Support(vmin, np.zeros(points.energised.shape))
        self._run(points, rows, support, quickly)
        return support.vars

    def _run(self, points: OperatingPoints, rows: np.ndarray | None, support: Support, quickly: bool) -> None:
        rows = np.arange(len(points.solved)) if rows is None else rows
        for is_careful in (False,) if quickly else (False, True):
            if not len(rows := rows[~points.solved[rows]] if is_careful else rows):
                return
            attempt = _Attempt(is_careful, self._in_single and not is_careful, self._growth_limit, support)
            resuming = False
            while self._iterate(points, rows, attempt, resuming):
                stop_if_cancelled()
                for lane in np.flatnonzero(self._work.lane[ws.NEEDS_PIVOTING]).tolist():
                    solve_step_with_pivoting(self.grid, self._work, lane)
                resuming = True


@kernel
def _iterate(
    grid: Grid, work: Workspace, points: OperatingPoints, rows: np.ndarray, attempt: _Attempt, resuming: bool
) -> bool:
    """False once all rows are done. True after a while, or when a lane needs a step with pivoting."""
    return _take_steps(grid, work, by_reference(points), rows, attempt, resuming)


@routine
def _take_steps(
    grid: Grid, work: Workspace, points: OperatingPoints, rows: np.ndarray, attempt: _Attempt, resuming: bool
) -> bool:
    if not resuming:
        reset_lanes(grid, points, work)
    for lane in range(LANES):
        work.lane[ws.NEEDS_PIVOTING, lane] = 0
    for _ in range(1 + _NODES_A_CALL // len(grid.position)):
        if resuming:
            if attempt.in_single:
                take_step(work, work.single.step)
            else:
                take_step(work, work.double.step)
            _refresh(grid, points, work)
        resuming = True
        changed = _review_lanes(grid, points, attempt, work)
        changed |= _fill_lanes(grid, points, rows, attempt, work)
        busy = False
        for lane in range(LANES):
            if work.lane[ws.POINT, lane] >= 0:
                work.lane[ws.ITERATIONS, lane] += 1
                busy = True
        if not busy:
            return False
        if changed:
            _refresh(grid, points, work)
        if attempt.in_single:
            solve_step(grid, work, work.single, not attempt.is_careful)
        else:
            solve_step(grid, work, work.double, not attempt.is_careful)
        if attempt.is_careful and _flag_small_pivots(work, attempt.growth_limit):
            break
    return True


@routine
def _refresh(grid: Grid, points: OperatingPoints, work: Workspace) -> None:
    for lane in range(LANES):
        if work.lane[ws.POINT, lane] >= 0:
            share_imbalance(work.island, lane)
            if len(grid.loads.nodes):
                follow_voltage(grid, points, work, lane)
                follow_sources(grid, points, work, lane)
            if len(grid.units.with_curve) or len(grid.units.with_current):
                follow_limits(grid.units, points, work, lane)
    measure_mismatch(grid.admittance, grid.units.at_node, work)


@routine
def _review_lanes(grid: Grid, points: OperatingPoints, attempt: _Attempt, work: Workspace) -> bool:
    """Switch limits, store what has converged, and end what has failed. True if any limit switched."""
    lanes, changed, finished, support = work.lane, False, wide(0), attempt.support
    knows_unsettled = False
    for lane in range(LANES):
        point, careful = lanes[ws.POINT, lane], lanes[ws.CAREFUL, lane]
        if point < 0:
            continue
        mismatch, verdict = work.island[ws.MISMATCH, lane], SETTLED
        is_near = mismatch < _REVIEW_BELOW_MISMATCH[careful]
        if is_near and not knows_unsettled:
            find_unsettled(grid.units, work)
            knows_unsettled = True
        if is_near and work.island[ws.UNSETTLED, lane] > 0:
            verdict = review_controls(grid, work, lane)
        if (
            len(support.vmin)
            and verdict == SETTLED
            and review_support(support.vmin, work, lane, is_near, -_AT_VMIN_PU)
        ):
            verdict = SWITCHED
        if verdict != SETTLED:
            changed = True
            lanes[ws.ITERATIONS, lane] = 0
            lanes[ws.SWITCHES, lane] += 1
            failed = verdict == CYCLING or lanes[ws.SWITCHES, lane] > _MOST_SWITCHES[careful] * (
                1 + (len(support.vmin) > 0)
            )
        elif mismatch < TOLERANCE_PU and _is_past_the_nose(grid, work, lane):
            failed = True
        elif mismatch < TOLERANCE_PU:
            store_support(support, work, lane)
            lanes[ws.LOADING, finished] = lane
            finished += 1
            continue
        else:
            failed = not np.isfinite(mismatch) or lanes[ws.ITERATIONS, lane] >= _MOST_ITERATIONS[careful]
            # With support, a long way round to a solution is common.
            failed |= not len(support.vmin) and _is_wandering(work, lane)
        if failed:
            points.solved[point] = False
            lanes[ws.POINT, lane] = -1
    if finished:
        store_lanes(grid.units.at_node, points, work, finished)
    return changed


@routine
def _is_wandering(work: Workspace, lane: int) -> bool:
    iteration, mismatch = work.lane[ws.ITERATIONS, lane], work.island[ws.MISMATCH, lane]
    if iteration <= 1 or mismatch < work.island[ws.LEAST_MISMATCH, lane]:
        work.island[ws.LEAST_MISMATCH, lane], work.lane[ws.BEST_ITERATION, lane] = mismatch, iteration
    return iteration - work.lane[ws.BEST_ITERATION, lane] >= _MOST_WANDERING


@routine
def _is_past_the_nose(grid: Grid, work: Workspace, lane: int) -> bool:
    """Whether this is the unstable solution, on which more vars lower the voltage.

    The Jacobian's determinant changes sign at the nose. A series capacitor between two regulated nodes
    flips it too, so in a grid that has any, the voltage must also be depressed.
    """
    if not work.island[ws.DETERMINANT_SIGN, lane] < 0:
        return False
    for node in range(len(grid.position)):
        if not grid.has_negative_reactance or 0 < voltage_magnitude(work, lane, node) < _DEPRESSED_PU:
            return True
    return False


@routine
def _fill_lanes(
    grid: Grid, points: OperatingPoints, rows: np.ndarray, attempt: _Attempt, work: Workspace
) -> bool:
    """Start new points in idle lanes, once there are enough of those to share the cost of loading."""
    lanes, count, support = work.lane, wide(0), attempt.support
    idle = 0
    for lane in range(LANES):
        idle += lanes[ws.POINT, lane] < 0
    if idle < min(_FEWEST_LOADED, len(rows) - work.started[0]):
        return False
    for lane in range(LANES):
        if lanes[ws.POINT, lane] >= 0 or work.started[0] == len(rows):
            continue
        lanes[ws.POINT, lane], lanes[ws.CAREFUL, lane] = rows[work.started[0]], attempt.is_careful
        work.started[0] += 1
        for node in range(len(support.vmin)):
            work.site[ws.SITE_FIELDS * node + ws.SUPPORTED, lane] = 0.0
        lanes[ws.LOADING, count] = lane
        count += 1
    if count:
        load_lanes(grid, points, work, count)
    # A node that starts on its vmin was held in the last solution.
    for k in range(count):
        review_support(support.vmin, work, lanes[ws.LOADING, k], np.bool_(False), _AT_VMIN_PU)
    return count > 0


@routine
def _flag_small_pivots(work: Workspace, growth_limit: float) -> bool:
    measure_growth(work)
    found = False
    for lane in range(LANES):
        watched = work.lane[ws.POINT, lane] >= 0 and work.lane[ws.CAREFUL, lane] != 0
        small = watched and not work.island[ws.GROWTH, lane] <= growth_limit
        work.lane[ws.NEEDS_PIVOTING, lane] = small
        found |= small
    return found
