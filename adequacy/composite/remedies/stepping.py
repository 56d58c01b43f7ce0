"""The two remedies for low voltage: cut load, or inject vars, a step at a time.

Each step goes to the *targets*: the low buses, or in a collapse those that need support. A run of steps on
the same targets is taken as one stride. A stride counts only if the targets at its end are still the same,
and is halved otherwise, so it ends where single steps would.
"""

import math
from typing import NamedTuple

import numpy as np

from adequacy.compiled import Bound, kernel, routine, wide
from adequacy.composite.system import System
from adequacy.composite.tolerances import VOLTAGE_SLACK_PU
from adequacy.solvers.grid import Admittance
from adequacy.solvers.points import HOLDING, OperatingPoints
from adequacy.solvers.solver import Solver

# Injection gives up on a voltage that will not rise, at this many times the island's apparent load.
_MOST_INJECTION = 100.0
# A bus with no reactive load takes this share of its nearest's step, so that vars go mostly to the loads.
_UNLOADED_SHARE = 0.1
_NOTHING_LEFT = 1e-12


class _Steps(NamedTuple):
    injecting: bool
    vmin: np.ndarray
    # By node. Of the low ones, only those of the least rank are targets.
    rank: np.ndarray
    # Turns the vars that support a node into a shortfall of voltage, so that one measure serves.
    volts_per_var: float
    # By point and node: the size of a step, the load before any, and how many have been accepted.
    size: np.ndarray
    demand: np.ndarray
    support: np.ndarray
    steps: np.ndarray
    target: np.ndarray
    last_voltage: np.ndarray
    # By point: what may be injected, the stride on trial, and the shortest known to change the
    # targets.
    budget: np.ndarray
    stride: np.ndarray
    too_long: np.ndarray
    # Whether the neighbours of low buses with no load left become targets.
    spreads: bool
    # Scratch, by node.
    found: np.ndarray
    ring: np.ndarray


class Stepping:
    def __init__(self, system: System, solver: Solver, step: float, *, in_order: bool) -> None:
        self._system, self._solver, self._step, self._in_order = system, solver, step, in_order

    def curtail(
        self,
        points: OperatingPoints,
        bus_load: np.ndarray,
        left: np.ndarray,
        support: np.ndarray,
        supported: np.ndarray,
        *,
        spreads: bool = False,
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the share `left` at each bus. Returns the fraction cut by bus, and by node how far the
        voltage is still too low.

        Where the low buses have no load left, the cut `spreads` to the nearest that have.
        """
        system = self._system
        whole, demand = system.node_sum(bus_load) * points.energised, points.load.copy()
        size = self._step * whole.real / np.where(demand.real > 0, demand.real, np.inf)
        rank = system.node_priority_rank * len(system.node_order) + system.node_order * self._in_order
        trial = self._start(demand, size, support.copy(), rank)._replace(spreads=spreads)
        self._run(trial, points, np.flatnonzero(points.solved), supported)
        kept = (
            np.maximum(1 - size * trial.steps, 0)
            * (1 - np.clip(points.shed, 0, 1) * (points.shed > 1e-7))[:, None]
        )
        kept[kept < _NOTHING_LEFT] = 0.0
        voltage = np.abs(points.voltage) - trial.volts_per_var * trial.support
        shortfall = np.maximum(system.node_vmin - VOLTAGE_SLACK_PU - voltage, 0)
        cut = system.share_within_nodes(1 - kept, np.maximum(bus_load.real, 0) * left) * left
        is_live = points.energised & points.solved[:, None]
        return cut * points.energised[:, system.bus_node], shortfall * is_live

    def inject(self, points: OperatingPoints, bus_load: np.ndarray, which: np.ndarray) -> np.ndarray:
        """Leaves the vars in `points.q_added`. Returns which points that restores."""
        system, demand = self._system, points.load.copy()
        size = self._step * np.abs(system.node_sum(bus_load).imag)
        size = np.where(size == 0, self._step * _UNLOADED_SHARE * system.nearest_reactive_load, size)
        budget = _MOST_INJECTION * np.maximum(np.abs(demand).sum(axis=1), system.power_unit)
        rank = system.node_order * self._in_order
        trial = self._start(demand, size, np.zeros(size.shape), rank)._replace(injecting=True, budget=budget)
        self._run(trial, points, np.flatnonzero(which), np.zeros(len(size), bool))
        low = (np.abs(points.voltage) < system.node_vmin - VOLTAGE_SLACK_PU) & points.energised
        return which & points.solved & ~low.any(axis=1)

    def _start(self, demand: np.ndarray, size: np.ndarray, support: np.ndarray, rank: np.ndarray) -> _Steps:
        count, nodes = demand.shape
        return _Steps(
            injecting=False,
            vmin=self._system.node_vmin,
            rank=rank,
            volts_per_var=0.1 / self._system.power_unit,
            size=size,
            demand=demand,
            support=support,
            steps=np.zeros((count, nodes)),
            target=np.zeros((count, nodes), bool),
            last_voltage=np.zeros((count, nodes)),
            budget=np.full(count, math.inf),
            stride=np.zeros(count),
            too_long=np.full(count, math.inf),
            spreads=False,
            found=np.zeros(nodes, bool),
            ring=np.zeros(nodes, np.int64),
        )

    def _run(self, trial: _Steps, points: OperatingPoints, rows: np.ndarray, supported: np.ndarray) -> None:
        advance = Bound(_advance, self._solver.grid.admittance, trial, points)
        while len(rows := rows[: advance(rows)]):
            self._solver.solve(points, rows[~supported[rows]])
            if len(some := rows[supported[rows]]):
                trial.support[some] = self._solver.solve_supported(points, trial.vmin, some)[some]


@kernel
def _advance(admittance: Admittance, trial: _Steps, points: OperatingPoints, rows: np.ndarray) -> int:
    """Judge each point's trial and set up its next. Those still going move to the front of `rows`."""
    going = 0
    for point in rows:
        any_target = same = points.solved[point] and _find_targets(admittance, trial, points, point)
        for node in range(len(trial.vmin)):
            same &= trial.found[node] == trial.target[point, node]
        stride = trial.stride[point]
        if stride > 1 and not same:
            trial.too_long[point], stride = stride, stride // 2
        else:
            spent = 0.0
            for node in range(len(trial.vmin)):
                trial.steps[point, node] += stride * trial.target[point, node]
                trial.target[point, node] = trial.found[node]
                spent += trial.steps[point, node] * trial.size[point, node]
            if not any_target or spent >= trial.budget[point]:
                continue
            trial.too_long[point] = trial.too_long[point] - stride if same else math.inf
            stride = _next_stride(trial, points, point) if same and stride else 1.0
            for node in range(len(trial.vmin)):
                trial.last_voltage[point, node] = _voltage(trial, points, point, node)
        trial.stride[point] = stride
        _apply_trial(trial, points, point)
        rows[going] = point
        going += 1
    return going


@routine
def _voltage(trial: _Steps, points: OperatingPoints, point: int, node: int) -> float:
    value = points.voltage[point, node]
    size = math.sqrt(value.real * value.real + value.imag * value.imag)
    return size - trial.volts_per_var * trial.support[point, node]


@routine
def _share_left(trial: _Steps, point: int, node: int) -> float:
    steps = trial.steps[point, node] + trial.stride[point] * trial.target[point, node]
    share = 1.0 - steps * trial.size[point, node]
    return share if share > _NOTHING_LEFT else 0.0


@routine
def _has_load(trial: _Steps, point: int, node: int) -> bool:
    return trial.demand[point, node].real > 0 and _share_left(trial, point, node) > 0


@routine
def _is_low(trial: _Steps, points: OperatingPoints, point: int, node: int) -> bool:
    return (
        points.energised[point, node]
        and _voltage(trial, points, point, node) < trial.vmin[node] - VOLTAGE_SLACK_PU
    )


@routine
def _find_targets(admittance: Admittance, trial: _Steps, points: OperatingPoints, point: int) -> bool:
    """Fill `found`, and say whether there are any."""
    any_low = any_found = False
    for node in range(len(trial.vmin)):
        low = _is_low(trial, points, point, node)
        trial.found[node] = low and (trial.injecting or _has_load(trial, point, node))
        trial.ring[node] = low
        any_low |= low
        any_found |= trial.found[node]
    distance, growing = 1, any_low and trial.spreads
    while growing and not any_found:
        growing = False
        for branch in range(len(admittance.port_start) - 1):
            in_service = True
            for out in points.branches_out[point]:
                in_service &= out != branch
            for port in range(admittance.port_start[branch], admittance.port_start[branch + 1]):
                for side in range(2):
                    near, far = admittance.port_nodes[port, side], wide(admittance.port_nodes[port, 1 - side])
                    # Load at or beyond a bus that holds its voltage has no effect on this side of it.
                    is_new = trial.ring[far] == 0 and points.control[point, far] != HOLDING
                    if in_service and trial.ring[near] == distance and is_new:
                        trial.ring[far], growing = distance + 1, True
                        trial.found[far] = _has_load(trial, point, far)
                        any_found |= trial.found[far]
        distance += 1
    first = 2**62
    for node in range(len(trial.vmin)):
        if trial.found[node]:
            first = min(first, trial.rank[node])
    for node in range(len(trial.vmin)):
        trial.found[node] &= trial.rank[node] == first
    return any_found


@routine
def _next_stride(trial: _Steps, points: OperatingPoints, point: int) -> float:
    """Aim one step short of where the first low bus recovers, or the first target runs out of load."""
    last = trial.stride[point]
    aim, load_lasts = math.inf, math.inf
    for node in range(len(trial.vmin)):
        if _is_low(trial, points, point, node):
            voltage = _voltage(trial, points, point, node)
            rise = (voltage - trial.last_voltage[point, node]) / last
            if rise > 1e-12:
                aim = min(aim, (trial.vmin[node] - VOLTAGE_SLACK_PU - voltage) / rise)
        if trial.target[point, node] and not trial.injecting:
            load_lasts = min(load_lasts, 1.0 / trial.size[point, node] - trial.steps[point, node] - 1e-6)
    if aim == math.inf:
        aim = 2 * last
    too_long = trial.too_long[point]
    return max(1.0, np.floor(min(aim if aim < too_long else too_long / 2, load_lasts, 1e12)))


@routine
def _apply_trial(trial: _Steps, points: OperatingPoints, point: int) -> None:
    for node in range(len(trial.vmin)):
        if trial.injecting:
            steps = trial.steps[point, node] + trial.stride[point] * trial.target[point, node]
            points.q_added[point, node] = steps * trial.size[point, node]
        else:
            points.load[point, node] = trial.demand[point, node] * _share_left(trial, point, node)
