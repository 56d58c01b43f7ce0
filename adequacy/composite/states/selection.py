"""Choosing which contingencies to enumerate.

"The most likely first" needs no queue: a few quick walks find the probability at which to stop, and
one more then streams every state above it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from adequacy.composite.states.space import States, StateSpace, padded
from adequacy.composite.states.walk import NO_COST_LIMIT, walk_states

UNCOVERED_TARGET = 1e-5
_WALK_BATCH = 16384


@dataclass(frozen=True)
class LikelyStates:
    """The states cheaper than `cost_limit`, and those at it up to `last_tie` in the order of the walk."""

    space: StateSpace
    order: int | None
    cost_limit: int
    last_tie: tuple[int, ...] | None
    count: int
    probability: float
    stopped_by_budget: bool
    # Where the walk was cut short, if it was.
    last_walked: tuple[int, ...] | None = None

    def contains(self, outages: np.ndarray) -> np.ndarray:
        size, cost = (outages >= 0).sum(axis=1), self.space.cost[outages].sum(axis=1)
        inside, tied = cost < self.cost_limit, cost == self.cost_limit
        if self.last_tie is not None:
            inside[tied] = _not_after(outages[tied], self.last_tie)
        if self.last_walked is not None:
            inside &= _not_after(outages, self.last_walked)
        return (size == 0) | inside & (self.order is None or size <= self.order)

    def batches(self, size: int) -> Iterator[States]:
        found = 0
        for states, _ in walk_states(self.space, self.cost_limit, self.order, size):
            kept = states.take(self.contains(states.outages))
            if len(kept.merged):
                yield kept
            found += int(kept.merged.sum())
            if found == self.count:
                return


@dataclass(frozen=True)
class ListedStates:
    states: States
    count: int
    probability: float
    stopped_by_budget: bool

    def batches(self, size: int) -> Iterator[States]:
        return self.states.batches(size)


def _not_after(outages: np.ndarray, last: tuple[int, ...]) -> np.ndarray:
    """In the order of the walk."""
    width = max(outages.shape[1], len(last), 1)
    gap = padded(outages, width) - padded(np.array([last], np.int32), width)
    return gap[np.arange(len(gap)), (gap != 0).argmax(axis=1)] <= 0


def likely_states(space: StateSpace, order: int | None, budget: int | None) -> LikelyStates:
    """All contingencies up to `order`, or else enough for the target; the likeliest if over budget.

    `probability` includes the intact state, and `count` does not.
    """
    most = math.inf if budget is None else budget
    target = 1 - UNCOVERED_TARGET if order is None else math.inf
    # A batch is as wide as the deepest state could be, which on a large grid is thousands of outages.
    size = int(min(most + 1, _WALK_BATCH))

    def tally(cost_limit: int) -> tuple[int, float, bool]:
        count, probability = 0, space.intact_probability
        for states, _ in walk_states(space, cost_limit, order, size):
            count, probability = count + int(states.merged.sum()), probability + states.probability.sum()
            if count > most or probability >= target:
                break
        return count, float(probability), count > most or probability >= target

    costs = space.cost[:-1] * space.group_size[space.outage_group]
    low, high = int(costs[costs < 0].sum()) - 1, int(costs[costs > 0].sum())
    count, probability, too_far = tally(NO_COST_LIMIT)
    if not too_far:
        return LikelyStates(space, order, NO_COST_LIMIT, None, count, probability, stopped_by_budget=False)
    count, probability = 0, space.intact_probability
    # Upwards in growing strides first, since walks to a low limit are the short ones.
    stride = max(int(np.abs(space.cost[:-1]).min()), 1024)
    while high - low > 1:
        middle = min(low + stride, (low + high) // 2)
        *figures, too_far = tally(middle)
        if too_far:
            high = middle
        else:
            low, stride, count, probability = middle, 2 * stride, int(figures[0]), figures[1]

    last_tie = None
    for states, cost in walk_states(space, high, order, size):
        ties = states.take(cost == high)
        counts, sums = count + np.cumsum(ties.merged), probability + np.cumsum(ties.probability)
        taken = int(((counts <= most) & (sums - ties.probability < target)).sum())
        if taken:
            last_tie = tuple(ties.outages[taken - 1].tolist())
            count, probability = int(counts[taken - 1]), float(sums[taken - 1])
        if taken < len(counts):
            break
    return LikelyStates(space, order, high, last_tie, count, probability, probability < target)


def most_severe(candidates: LikelyStates, severity: np.ndarray, top: int) -> ListedStates:
    """The `top` contingencies by probability times severity, which is given by outage."""
    best = None
    for states in candidates.batches(_WALK_BATCH):
        if best is not None:
            states = States(*map(np.concatenate, zip(best, states, strict=True)))
        each = states.probability / states.merged
        score = each * severity[states.outages].sum(axis=1)
        best = states.take(np.lexsort((-each, -score))[:top])
    if best is None:
        best = candidates.space.intact().take(slice(0))
    # The last row may stand for more contingencies than there is room for.
    kept = np.clip(top - (np.cumsum(best.merged) - best.merged), 0, best.merged)
    best = States(best.outages, kept, best.probability * kept / best.merged).take(kept > 0)
    probability = candidates.space.intact_probability + math.fsum(best.probability)
    return ListedStates(best, int(kept.sum()), probability, candidates.stopped_by_budget)
