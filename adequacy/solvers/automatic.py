"""Solving with the controls that act by themselves: tap changers, switched shunts and remote regulation."""

from typing import NamedTuple

import numpy as np

from adequacy.solvers.devices import HOLDS_FLOW, MANUAL
from adequacy.solvers.flows import ports_in_service
from adequacy.solvers.points import AT_Q_MAX, AT_Q_MIN, UNREGULATED, OperatingPoints
from adequacy.solvers.solver import Solver

_MOST_ROUNDS = 60
# A device whose band is narrower than its step would hunt, so it stops at this many reversals.
_MOST_REVERSALS = 2
# One with more positions than this stands for a continuous control, and takes longer strides.
_MOST_SINGLE_STEPS = 40
_REMOTE_TOLERANCE_PU, _LARGEST_SET_POINT_STEP_PU = 1e-5, 0.03
_SET_POINT_RANGE_PU, _SPURIOUS_PU = (0.7, 1.3), 0.25


class _Moves(NamedTuple):
    """By point and device."""

    stride: np.ndarray
    reversals: np.ndarray


def solve_with_controls(
    solver: Solver,
    points: OperatingPoints,
    rows: np.ndarray,
    vmin: np.ndarray,
    *,
    remote: bool = True,
    quickly: bool = False,
) -> None:
    """Each round moves every control that is outside its dead band by one step, as pandapower's do.

    While a point has no solution, its controls act on the voltages that support at `vmin` would leave.
    With `quickly` and no such controls, a hard point is left unsolved.
    """
    grid = solver.grid
    remote = remote and len(grid.units.remote) > 0
    has_controls = remote or bool((grid.devices.band_node != MANUAL).any())
    if quickly and not has_controls:
        solver.solve(points, rows, quickly=True)
        return
    measured = _solve(solver, points, rows, vmin, has_controls)
    if not has_controls:
        return
    moves = _Moves(*np.zeros((2, *points.position.shape), int))
    last = np.full((2, len(points.solved), len(grid.units.remote)), np.nan)
    for _ in range(_MOST_ROUNDS):
        moved = _step_devices(solver, points, rows, measured, moves)
        if remote:
            moved |= _step_set_points(solver, points, rows, measured, last)
        rows = rows[moved]
        if not len(rows):
            return
        measured = _solve(solver, points, rows, vmin, has_controls)


def _solve(
    solver: Solver, points: OperatingPoints, rows: np.ndarray, vmin: np.ndarray, has_controls: bool
) -> np.ndarray:
    """The voltages that controls see, or NaN. A supported solution is also the last start to try."""
    start, control = points.voltage[rows], points.control[rows]
    solver.solve(points, rows)
    measured = points.voltage[rows]
    # A long step can land on a solution with part of the grid near zero volts, though a normal one exists.
    is_spurious = ((np.abs(measured) < _SPURIOUS_PU) & points.energised[rows]).any(axis=1) & points.solved[
        rows
    ]
    spurious = rows[is_spurious]
    points.voltage[spurious], points.control[spurious] = start[is_spurious], control[is_spurious]
    points.solved[spurious] = False
    failed = rows[~points.solved[rows]]
    if len(failed):
        supported = points.take(failed)
        # As a mere start it is not worth the careful attempt, which is slow in a deep collapse.
        solver.solve_supported(supported, vmin, quickly=not has_controls)
        seen = np.where(supported.solved[:, None], supported.voltage, np.nan)
        solver.solve(supported, np.flatnonzero(supported.solved), quickly=True)
        points.put(failed[supported.solved], supported.take(np.flatnonzero(supported.solved)))
        measured[np.isin(rows, failed)] = np.where(supported.solved[:, None], supported.voltage, seen)
    return measured


def _step_devices(
    solver: Solver, points: OperatingPoints, rows: np.ndarray, voltage: np.ndarray, moves: _Moves
) -> np.ndarray:
    devices, admittance = solver.grid.devices, solver.grid.admittance
    position, ends = points.position[rows], admittance.port_nodes[devices.port]
    y, start = devices.port_value[devices.start[:-1] + position], voltage[:, ends[:, 0]]
    flow = (start * (y[:, :, 0] * start + y[:, :, 1] * voltage[:, ends[:, 1]]).conj()).real
    node = np.where(devices.band_node >= 0, devices.band_node, ends[:, 0])
    value = np.where(devices.band_node == HOLDS_FLOW, flow, np.abs(voltage[:, node]))
    live = points.energised[rows]
    acts = live[:, node] & live[:, ends[:, 0]] & (devices.band_node != MANUAL)
    acts &= ports_in_service(admittance, points.branches_out[rows])[:, devices.port]
    wanted = ((value < devices.band[:, 0]) * 1 - (value > devices.band[:, 1])) * devices.direction * acts

    stride, reversals, count = moves.stride[rows], moves.reversals[rows], np.diff(devices.start)
    turns, size = wanted * stride < 0, np.abs(stride)
    grows = (count > _MOST_SINGLE_STEPS) & (reversals == 0)
    reversals += turns * np.where(size == 1, 1, reversals == 0)
    size = np.where(turns, size // 2, np.where(grows, np.minimum(2 * size, count // 16), size))
    # It ends on the side of more voltage, where no load is cut.
    hunts = (reversals > _MOST_REVERSALS) & (
        (wanted * devices.direction < 0) | (reversals > _MOST_REVERSALS + 1)
    )
    step = wanted * np.maximum(size, 1) * ~hunts
    points.position[rows] = np.clip(position + step, 0, count - 1)
    moves.stride[rows], moves.reversals[rows] = np.where(step != 0, step, stride), reversals
    return (points.position[rows] != position).any(axis=1)


def _step_set_points(
    solver: Solver, points: OperatingPoints, rows: np.ndarray, voltage: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """A plant that regulates another bus moves its own voltage until that one is right, by secants."""
    units = solver.grid.units
    own, far = units.remote.T
    local, seen, control = np.abs(voltage[:, own]), np.abs(voltage[:, far]), points.control[rows][:, own]
    error = (units.remote_v_set - seen) * points.energised[rows][:, far]
    is_spent = np.where(error > 0, control == AT_Q_MAX, control == AT_Q_MIN) | (control == UNREGULATED)
    acts = (np.abs(error) > _REMOTE_TOLERANCE_PU) & ~is_spent & points.solved[rows, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = np.clip(np.nan_to_num((local - last[0, rows]) / (seen - last[1, rows]), nan=1.0), 1.0, 8.0)
    last[0, rows], last[1, rows] = local, seen
    before = points.v_set[rows[:, None], own]
    step = np.clip(gain * error, -_LARGEST_SET_POINT_STEP_PU, _LARGEST_SET_POINT_STEP_PU)
    after = np.where(acts, np.clip(local + step, *_SET_POINT_RANGE_PU), before)
    points.v_set[rows[:, None], own] = after
    return (after != before).any(axis=1)
