"""The iteration: Newton steps on the optimality conditions, with Mehrotra's predictor and corrector.

It needs no power-flow solution to start from, so it takes a collapse like any other state. The problem is not
convex, and what it finds is a local optimum.
"""

from typing import NamedTuple

import numpy as np

from adequacy.cancellation import stop_if_cancelled
from adequacy.compilation.by_reference import by_reference
from adequacy.compiled import kernel, routine, wide
from adequacy.solvers.lanes import LANES
from adequacy.solvers.opf import barrier
from adequacy.solvers.opf.factorisation import factorise
from adequacy.solvers.opf.linearisation import linearise, measure_excess, newton_step
from adequacy.solvers.opf.program import (
    ANGLE,
    BOUNDS,
    FREE,
    GROUPS,
    LIMITS,
    P_PRICE,
    PORTS,
    Q_PRICE,
    TIE_BREAKING,
    VOLTAGE,
    OpfModel,
    Programs,
    Work,
    new_work,
)
from adequacy.solvers.opf.transfer import load_prices, load_program, store_solution

_MISMATCH = 1e-7
# So that a study can be stopped within a fraction of a second.
_NODES_A_CALL = 8000
_LARGEST_VOLTAGE_STEP, _LARGEST_ANGLE_STEP = 0.2, 0.5
# Damping follows the gap, and grows by this factor where the step would lead to a saddle.
_LEAST_DAMPING, _DAMPING_BY_GAP, _DAMPING_FACTOR, _MOST_FACTORISATIONS = 1e-5, 0.3, 4.0, 12
# The duality gap stays above this share of the mismatch, or the iterate would stall against its bounds.
_GAP_BY_MISMATCH, _LEAST_GAP_KEPT = 2e-4, 0.3
# After so many steps in a row, each shorter than this, the gap is raised by this factor. A search for any
# feasible point gives up instead.
_JAMMED_STEPS, _SHORT_STEP, _UNJAMMING = 4, 0.1, 30.0
# Below this gap, a program in which no node's power has this price will cost nothing.
_TELLING_GAP, FREE_PRICE = 1e-4, 0.1
# Added vars have settled below this gap, once all gaps add up to less than this share of their cost.
_EARLY_GAP, _EARLY_SHARE, _EARLY_DAMPING = 3e-6, 3e-3, 1e-3
_MISMATCH_AT_PAUSE = 0.3


class Strategy(NamedTuple):
    # The mean product of slack and price, at the start and at the end.
    first_gap: float = 3e-2
    last_gap: float = 1e-9
    # How far inside its bounds a control starts, and the least slack that a voltage starts with.
    push: float = 0.05
    least_slack: float = 0.02
    most_iterations: int = 70
    # The least share of the gap that a step aims to keep, and how much of the corrector it takes.
    centring: float = 0.0
    correction: float = 1.0
    # An optimum is seldom unique. At the last gap, damping rises from this, so that the iterate settles
    # on one.
    settling: float = 1e-6
    # The price at which the highest voltage gives way; and one that only an infeasible program reaches.
    vmax_penalty: float = 1e6
    most_price: float = np.inf
    # Whether any point within the limits will do.
    any_feasible: bool = False
    # Whether it recovers from short steps, and settles once the optimum plainly cuts no load.
    settles_early: bool = False
    # It pauses, with its mismatch, once all gaps add up to less than this share of the cost.
    pauses_at: float = 0.0
    # Whether to start from the programs' stored prices, at their gap if that is above the first.
    resumes: bool = False


OPTIMAL = Strategy(settles_early=True)
# For an optimum that need only be right to about a thousandth of a node's load.
ROUGH = OPTIMAL._replace(last_gap=3e-7, settling=1e-3)
FEASIBLE = Strategy(1e-2, 1e-3, 0.02, 0.01, 18, 0.1, settling=0.1, most_price=10.0, any_feasible=True)
# It stops with the barrier still up, which keeps a margin from every limit.
CENTRED = Strategy(last_gap=3e-3, settling=1e-3, vmax_penalty=1e2, most_price=3e2)
CAUTIOUS = Strategy(
    first_gap=1.0, push=0.25, least_slack=0.1, most_iterations=200, centring=0.2, correction=0.0
)


class InteriorPoint:
    """Holds scratch memory, so each thread needs its own."""

    def __init__(self, model: OpfModel) -> None:
        self.model, self._work = model, new_work(model)

    def solve(self, programs: Programs, rows: np.ndarray, strategy: Strategy) -> None:
        """In place. A program that does not converge keeps its start."""
        size = max(_NODES_A_CALL // len(self._work.voltage), 1)
        for first in range(0, len(rows), size):
            stop_if_cancelled()
            _solve(self.model, programs, rows[first : first + size].astype(np.int64), strategy, self._work)


@kernel
def _solve(model: OpfModel, programs: Programs, rows: np.ndarray, strategy: Strategy, work: Work) -> None:
    _solve_each(by_reference(model), by_reference(programs), rows, strategy, by_reference(work))


@routine
def _solve_each(
    model: OpfModel, programs: Programs, rows: np.ndarray, strategy: Strategy, work: Work
) -> None:
    for row in rows:
        load_program(model, programs, row, work, strategy.push, strategy.vmax_penalty)
        programs.converged[row] = _iterate(model, programs, row, strategy, work)
        if programs.converged[row]:
            store_solution(programs, row, work)


@routine
def _iterate(model: OpfModel, programs: Programs, row: int, strategy: Strategy, work: Work) -> bool:
    count = work.size[LIMITS]
    damping = primal = mismatch = 0.0
    price, short_steps = np.inf, 0
    for iteration in range(strategy.most_iterations):
        measure_excess(model, work)
        if iteration == 0 and not strategy.resumes:
            _centre(work, strategy)
        elif iteration == 0 or (short_steps >= _JAMMED_STEPS and strategy.settles_early):
            if iteration == 0:
                load_prices(programs, row, work)
                gap = max(barrier.gap_of_prices(work), strategy.first_gap)
            else:
                gap = _UNJAMMING * barrier.mean_gap(work, 0.0, 0.0)
            barrier.recentre(work.limits, LANES * work.size[GROUPS], gap)
            short_steps = 0
        gap, unaccounted, worst = barrier.weigh(work)
        is_last_gap = gap < 2.0 * strategy.last_gap
        is_free = strategy.settles_early and gap < _TELLING_GAP and price < FREE_PRICE
        cuts, added = _costs(programs, row, work)
        is_settled = (
            strategy.settles_early and gap < _EARLY_GAP and max(gap * count, cuts) < _EARLY_SHARE * added
        )
        if is_last_gap and primal > 0.3:
            damping = max(damping * _DAMPING_FACTOR**2, strategy.settling)
        elif (is_free or is_settled) and primal > 0.3 and not strategy.pauses_at:
            damping = max(damping * _DAMPING_FACTOR, _EARLY_DAMPING)
        else:
            damping = max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
        for attempt in range(_MOST_FACTORISATIONS):
            linearise(model, programs, row, work, damping + _DAMPING_BY_GAP * gap)
            if attempt == 0:
                mismatch, price = _mismatch_and_price(work)
                if not mismatch + gap < 1e30 or price > strategy.most_price:
                    return False
                if mismatch < _MISMATCH and strategy.any_feasible and worst <= 0:
                    return True
                may_pause = strategy.pauses_at > 0 and iteration > 1 and mismatch < _MISMATCH_AT_PAUSE
                if may_pause and (
                    is_last_gap or is_free or gap * count < strategy.pauses_at * (cuts + added)
                ):
                    return True
                if mismatch < _MISMATCH and unaccounted < _MISMATCH and is_last_gap and iteration > 0:
                    return not strategy.any_feasible
            if factorise(model.plan, work.matrix, work.row):
                break
            damping *= 2.0 * _DAMPING_FACTOR
        primal = _step(model, work, strategy, gap, mismatch)
        short_steps = short_steps + 1 if primal < _SHORT_STEP else 0
        if strategy.any_feasible and short_steps >= _JAMMED_STEPS:
            break
    return False


@routine
def _costs(programs: Programs, row: int, work: Work) -> tuple[float, float]:
    """Of what is cut, and of what is added. The small costs that only break ties are left out."""
    cuts = added = 0.0
    for listed in range(work.size[FREE]):
        k = wide(work.free[listed])
        cost, value = programs.cost[row, k], work.unknown[4 * len(work.voltage) + k]
        if cost < -TIE_BREAKING:
            cuts += cost * (value - programs.upper[row, k])
        elif cost > TIE_BREAKING:
            added += cost * (value - programs.lower[row, k])
    return cuts, added


@routine
def _step(model: OpfModel, work: Work, strategy: Strategy, gap: float, mismatch: float) -> float:
    """The predictor shows how far the gap can fall, and the corrector aims there.

    Returns the step's length.
    """
    target, correction, primal, dual = 0.0, 0.0, 1.0, 1.0
    for is_corrector in range(2):
        barrier.aim(work, target, correction)
        newton_step(model, work)
        primal, dual = barrier.follow(work)
        kept = min(max(0.99, 1.0 - 3.0 * gap * is_corrector), 0.9995)
        primal, dual = kept / max(primal, kept), kept / max(dual, kept)
        if not is_corrector:
            share = barrier.mean_gap(work, primal, dual) / max(gap, 1e-300)
            share = min(max(share * share, strategy.centring), 1.0)
            target = max(
                share * gap, min(_GAP_BY_MISMATCH * mismatch, _LEAST_GAP_KEPT * gap), strategy.last_gap
            )
            correction = strategy.correction * min(primal, dual)
    primal = min(primal, _longest_step(model, work))
    barrier.advance(work, primal, dual)
    _advance(work, primal, dual)
    return primal


@routine
def _centre(work: Work, strategy: Strategy) -> None:
    limits, controls = work.limits, 4 * len(work.voltage)
    for j in range(LANES * work.size[GROUPS]):
        slack = -limits.excess[j]
        if j >= work.size[BOUNDS]:
            slack = max(abs(slack), 5.0 * strategy.least_slack)
        elif limits.unknown[j] < controls:
            slack = max(abs(slack), strategy.least_slack)
        limits.slack[j] = slack
        limits.price[j] = min(strategy.first_gap / slack, 0.5 * limits.penalty[j])
        limits.relief[j] = strategy.first_gap / (limits.penalty[j] - limits.price[j])


@routine
def _mismatch_and_price(work: Work) -> tuple[float, float]:
    """The largest of each, at any node."""
    mismatch = price = 0.0
    for node in range(len(work.voltage)):
        price = max(price, abs(work.unknown[4 * node + P_PRICE]), abs(work.unknown[4 * node + Q_PRICE]))
        size = abs(work.residual[4 * node + P_PRICE]) + abs(work.residual[4 * node + Q_PRICE])
        if not size <= mismatch:
            mismatch = size if size < np.inf else np.inf
    return mismatch, price


@routine
def _longest_step(model: OpfModel, work: Work) -> float:
    """As a share of the Newton step: the linear model is no guide beyond it."""
    step, voltage, angle = work.step, 1e-300, 1e-300
    for node in range(len(work.voltage)):
        voltage = max(voltage, abs(step[4 * node + VOLTAGE]))
    for listed in range(work.size[PORTS]):
        ends = model.port_nodes[work.ports[listed]]
        angle = max(angle, abs(step[4 * ends[0] + ANGLE] - step[4 * ends[1] + ANGLE]))
    return min(_LARGEST_VOLTAGE_STEP / voltage, _LARGEST_ANGLE_STEP / angle)


@routine
def _advance(work: Work, primal: float, dual: float) -> None:
    first_control = 4 * len(work.voltage)
    for node in range(len(work.voltage)):
        for part, length in enumerate((primal, primal, dual, dual)):
            work.unknown[4 * node + part] += length * work.step[4 * node + part]
    for listed in range(work.size[FREE]):
        at = first_control + wide(work.free[listed])
        work.unknown[at] += primal * work.step[at]
