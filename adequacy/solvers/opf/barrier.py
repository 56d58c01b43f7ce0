"""The inequalities' part in each iteration, a group of lanes at a time."""

import math
from typing import Any

from adequacy.compiled import routine
from adequacy.solvers.lanes import LANES, get, in_lane, larger, larger_magnitude, magnitude, put, splat
from adequacy.solvers.opf.program import GROUPS, LIMITS, Inequalities, Work


@routine
def weigh(work: Work) -> tuple[float, float, float]:
    """Returns the mean product of slack and price, which is zero at the optimum; the largest error in an
    inequality's equation; and the worst excess.
    """
    limits, unaccounted, worst = work.limits, splat(0.0), splat(-1.0)
    for g in range(work.size[GROUPS]):
        price, slack, relief = get(limits.price, g), get(limits.slack, g), get(limits.relief, g)
        room, excess = get(limits.penalty, g) - price, get(limits.excess, g)
        put(limits.weight, g, price * room / (slack * room + relief * price))
        unaccounted = larger_magnitude(unaccounted, (excess + slack - relief) * get(limits.sign, g))
        worst = larger(worst, excess)
        put(limits.slack_step, g, 0.0)
        put(limits.price_step, g, 0.0)
        put(limits.relief_step, g, 0.0)
    return mean_gap(work, 0.0, 0.0), _largest(unaccounted), _largest(worst)


@routine
def mean_gap(work: Work, primal: float, dual: float) -> float:
    """After a step of these lengths."""
    limits, gaps, total = work.limits, splat(0.0), 0.0
    for g in range(work.size[GROUPS]):
        price = get(limits.price, g) + dual * get(limits.price_step, g)
        slack = get(limits.slack, g) + primal * get(limits.slack_step, g)
        relief = get(limits.relief, g) + primal * get(limits.relief_step, g)
        gaps += (slack * price + relief * (get(limits.penalty, g) - price)) * magnitude(get(limits.sign, g))
    for lane in range(LANES):
        total += in_lane(gaps, lane)
    return total / max(2 * work.size[LIMITS], 1)


@routine
def gap_of_prices(work: Work) -> float:
    """Where only the prices were kept. A limit that a new bound has moved far away counts for no more
    than 1.
    """
    limits, total = work.limits, 0.0
    for j in range(LANES * work.size[GROUPS]):
        total += min(limits.price[j] * max(-limits.excess[j], 0.0), 1.0)
    return total / max(work.size[LIMITS], 1)


@routine
def aim(work: Work, gap: float, correction: float) -> None:
    """Aim at this gap, less `correction` times the last step's second-order error (after Mehrotra).

    Until `follow`, the steps of slack and relief hold the values that they would take at today's price.
    """
    limits = work.limits
    for g in range(work.size[GROUPS]):
        error, price = correction * get(limits.price_step, g), get(limits.price, g)
        slack = (gap - error * get(limits.slack_step, g)) / price
        relief = (gap + error * get(limits.relief_step, g)) / (get(limits.penalty, g) - price)
        put(limits.slack_step, g, slack)
        put(limits.relief_step, g, relief)
        put(limits.shift, g, get(limits.weight, g) * (get(limits.excess, g) + slack - relief))


@routine
def follow(work: Work) -> tuple[float, float]:
    """Complete the step from `excess_step`.

    Returns how many times over it would use up a slack, or a price.
    """
    limits, primal, dual = work.limits, splat(0.0), splat(0.0)
    for g in range(work.size[GROUPS]):
        price, slack, relief = get(limits.price, g), get(limits.slack, g), get(limits.relief, g)
        change = get(limits.shift, g) + get(limits.weight, g) * get(limits.excess_step, g)
        rise, fall = change / price, change / (get(limits.penalty, g) - price)
        slack_fall = slack * (1.0 + rise) - get(limits.slack_step, g)
        relief_fall = relief * (1.0 - fall) - get(limits.relief_step, g)
        put(limits.price_step, g, change)
        put(limits.slack_step, g, 0.0 - slack_fall)
        put(limits.relief_step, g, 0.0 - relief_fall)
        is_real = magnitude(get(limits.sign, g))
        primal = larger(primal, larger(slack_fall / slack, relief_fall / relief) * is_real)
        dual = larger(dual, larger(0.0 - rise, fall) * is_real)
    return _largest(primal), _largest(dual)


@routine
def advance(work: Work, primal: float, dual: float) -> None:
    """A place that holds no inequality stays as it started."""
    limits = work.limits
    for g in range(work.size[GROUPS]):
        is_real = magnitude(get(limits.sign, g))
        put(limits.slack, g, get(limits.slack, g) + primal * is_real * get(limits.slack_step, g))
        put(limits.relief, g, get(limits.relief, g) + primal * is_real * get(limits.relief_step, g))
        put(limits.price, g, get(limits.price, g) + dual * is_real * get(limits.price_step, g))


@routine
def recentre(limits: Inequalities, count: int, gap: float) -> None:
    """Give every inequality this gap. Its slack less its price stays, so a limit that binds still does."""
    for j in range(count):
        lead = max(-limits.excess[j], 0.0) - limits.price[j]
        root = 0.5 * (abs(lead) + math.sqrt(lead * lead + 4.0 * gap))
        limits.slack[j] = root if lead > 0 else gap / root
        half = 0.5 * limits.penalty[j]
        if limits.price[j] > half and limits.excess[j] > 0:
            limits.price[j] = limits.penalty[j] - min(gap / limits.excess[j], half)
        else:
            limits.price[j] = min(gap / limits.slack[j], half)
        limits.relief[j] = gap / (limits.penalty[j] - limits.price[j])


@routine
def _largest(lanes: Any) -> float:
    found = in_lane(lanes, 0)
    for lane in range(1, LANES):
        found = max(found, in_lane(lanes, lane))
    return found
