"""Improving a plan by adding, dropping, moving and swapping projects, on one set of tables of states."""

import heapq
import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from adequacy.planning.projects.cuts import Grid
from adequacy.planning.projects.goal import Goal, Score
from adequacy.planning.projects.horizon import Plan
from adequacy.planning.projects.risk import OutOfTimeError, Risk

# Swaps may always evaluate this many states times their cost, and beyond that half as many as came before
# them.
_SWAP_CELLS, _SWAP_SHARE = 6_000_000, 0.5
# The weight on a standard doubles from where it just pays for the cheapest project, at most so many times.
_MOST_DOUBLINGS = 40
_SAME = 1e-9
_WORST = Score(math.inf, math.inf)


class PlanSearch:
    """`best` is the best plan so far, whenever time runs out. `accepts` may forbid more than the goal does.

    With `only_sure`, a change for the sake of total cost must gain more than its sampling error.
    """

    def __init__(
        self,
        risk: Risk,
        goal: Goal,
        accepts: Callable[[Plan], bool] | None = None,
        *,
        only_sure: bool = False,
    ) -> None:
        self._only_sure = only_sure and not goal.limits
        self.risk, self.goal, self._horizon, self._accepts = risk, goal, goal.horizon, accepts
        self.best: Plan = ()
        self.is_cut_short = False
        # Every plan that was tried. Harm is left out of the scores of some.
        self.scores: dict[Plan, Score] = {}
        self._every, self._penalty = range(len(goal.horizon.projects)), math.inf
        self._advance: Callable[..., None] = lambda more: None

    def improve(self, start: Plan, *, among: Collection[int] | None = None, swaps: bool = True) -> Plan:
        self.best, among = start, self._every if among is None else among
        try:
            self.confirm(start)
            with self.risk.loop.bar("Trying plans") as self._advance:
                self._meet_standard(among)
                risk = self.risk
                most = max(_SWAP_CELLS / risk.grids.engine(0, ()).effort, _SWAP_SHARE * risk.evaluated)
                before = self.best
                with risk.within_budget(most):
                    while swaps and self._swap(among):
                        self._descend(self.best, among)
                if self.best != before:
                    self._descend(self.best, among)
        except OutOfTimeError:
            self.is_cut_short = True
        return self.best

    def confirm(self, plan: Plan) -> Score:
        """Its score with any harm that it does. It becomes the best plan if it is that."""
        self.score([self.best, plan], whole=True)
        if self._is_allowed(plan) and _is_lower(self.scores[plan], self.scores[self.best]):
            self.best = plan
        return self.scores[plan]

    def is_whole(self, plan: Plan) -> bool:
        """Whether it has been evaluated with all the harm that it does."""
        return all(map(self.risk.is_whole, self._horizon.grids(plan)))

    def runners_up(self, plan: Plan, count: int) -> list[Plan]:
        """The best of those that were tried, each with other projects than the rest."""
        found: list[Plan] = []
        with suppress(OutOfTimeError):
            others = {*filter(self.goal.allows, self.scores)}
            others.update(*(self.options(plan, place) for place in self._every))

            def is_like_another(other: Plan) -> bool:
                return _projects(other) in map(_projects, (plan, *found))

            for other in itertools.islice(self._best_first(others, skips=is_like_another), count):
                found.append(other)
        return found

    def _meet_standard(self, among: Collection[int]) -> None:
        """A rising weight on the standard takes first what does most for its cost."""
        plan, excess = self.best, self.scores[self.best].excess
        cheapest = min((cost for cost in self._horizon.annuity if cost > 0), default=1.0)
        for doubling in range(_MOST_DOUBLINGS if excess else 0):
            self._penalty = cheapest / excess * 2.0**doubling
            if not self.scores[plan := self._descend(plan, among)].excess:
                break
        self._penalty = math.inf
        self._descend(self.best, among)

    def _descend(self, plan: Plan, among: Collection[int], fixed: int | None = None) -> Plan:
        """Take the single change that gains most, until none helps.

        A project is tried again only once what it last gained, or is promised, leads the others.
        """
        while True:
            start, promised = plan, cache(self.risk.best_indices)
            queue: list[tuple[Score, int, Plan | None]] = [
                (gain, place, None)
                for place in among
                if place != fixed and (gain := self._gain(plan, self.options(plan, place), promised))
            ]
            heapq.heapify(queue)
            while queue:
                _, place, tried_on = heapq.heappop(queue)
                bar, is_leader = self._value(self.scores[plan]), tried_on == plan
                best = next(self._best_first(self.options(plan, place), bar, whole=is_leader), None)
                if best is None or (
                    self._only_sure and not self.goal.is_surely_better(self.risk, best, plan)
                ):
                    continue
                if is_leader:
                    self.confirm(plan := best)
                elif gain := self._gain(plan, [best], self.risk.indices):
                    heapq.heappush(queue, (gain, place, plan))
            if plan == start:
                return plan

    def _gain(
        self, plan: Plan, others: Iterable[Plan], indices: Callable[[Grid], np.ndarray]
    ) -> Score | None:
        """The best of them less this plan, if that is a gain."""
        bar = self._value(self.scores[plan])
        values = (self._value(self.goal.score(each, indices)) for each in others)
        best = min((value for value in values if _is_lower(value, bar)), default=None)
        return best and Score(best.excess - bar.excess, best.cost - bar.cost)

    def _best_first(
        self,
        plans: Iterable[Plan],
        bar: Score = _WORST,
        skips: Callable[[Plan], bool] = lambda plan: False,
        *,
        whole: bool = True,
    ) -> Iterator[Plan]:
        """Each that beats the bar. Only the leader is evaluated, since no plan is better than its marginal
        values promise.
        """

        def entry(plan: Plan, indices: Callable[[Grid], np.ndarray]) -> tuple[Score, Plan]:
            return self._value(self.goal.score(plan, indices)), plan

        at_first = cache(self.risk.best_indices)
        queue = sorted(entry(plan, at_first) for plan in plans)
        while queue and (bar is _WORST or _is_lower(queue[0][0], bar)):
            promised, leader = heapq.heappop(queue)
            is_known = all(map(self.risk.is_known, self._horizon.grids(leader)))
            is_ready = self.is_whole(leader) if whole else is_known
            # `accepts` may cost as much as a score, so it is asked only about a plan that would be taken.
            if skips(leader) or (whole and is_ready and not self._is_allowed(leader)):
                continue
            if entry(leader, self.risk.best_indices)[0] <= promised:
                self.score([leader], whole=whole and is_known)
                if is_ready:
                    yield leader
                    continue
            heapq.heappush(queue, entry(leader, self.risk.best_indices))

    def _swap(self, among: Collection[int]) -> bool:
        """Force one project out or in, and let the others settle. Returns whether that found a better
        plan.
        """
        before = self.best
        for place, forced in self._forced(before, among):
            self.score([forced], whole=False)
            self._descend(forced, among, fixed=place)
            if self.best != before:
                return True
        return False

    def _forced(self, plan: Plan, among: Collection[int]) -> Iterator[tuple[int, Plan]]:
        """First without each of its projects. Then with each other one that could help, the likeliest
        first.
        """
        for place in dict.fromkeys(_projects(plan)):
            if self._is_allowed(smaller := self._horizon.without(plan, plan[_projects(plan).index(place)])):
                yield place, smaller
        larger = []
        for place in among:
            # Whatever stands in its way goes.
            rivals = self._horizon.rivals(plan, place)
            for start in dict.fromkeys(
                [self._horizon.without(plan, *rivals), *(self._horizon.without(plan, e) for e in plan)]
            ):
                options = [each for each in self._additions(start, place) if self._is_allowed(each)]
                if options and self._could_save(plan, place):
                    larger.append(
                        (min((self.goal.score(e, self.risk.best_indices), e) for e in options), place)
                    )
                    break
        yield from ((place, forced) for (_, forced), place in sorted(larger))

    def _could_save(self, plan: Plan, place: int) -> bool:
        """Alone, or beside this plan."""
        grids = (*self._horizon.grids(()), *self._horizon.grids(plan))
        every = map(self.risk.cuts, grids)
        return any(cuts.most_saved[:, place].any() or cuts.most_saved_exactly[place].any() for cuts in every)

    def options(self, plan: Plan, place: int) -> list[Plan]:
        """With one more of this project in any year, one less, or one in another year."""
        found = list(self._additions(plan, place))
        for entry in dict.fromkeys(each for each in plan if each[0] == place):
            rest = plan[: plan.index(entry)] + plan[plan.index(entry) + 1 :]
            found += [self._horizon.without(plan, entry), *self._additions(rest, place)]
        return [each for each in found if each != plan and self.goal.allows(each)]

    def _additions(self, plan: Plan, place: int) -> Iterator[Plan]:
        years = range(self._horizon.earliest[place], len(self._horizon.years))
        return (self._horizon.with_project(plan, place, year) for year in years)

    def score(self, plans: Iterable[Plan], *, whole: bool) -> None:
        plans = list(plans)
        self.risk.evaluate((grid for plan in plans for grid in self._horizon.grids(plan)), whole=whole)
        self._advance(len(set(plans) - self.scores.keys()))
        self.scores |= {plan: self.goal.score(plan, self.risk.indices) for plan in plans}

    def _is_allowed(self, plan: Plan) -> bool:
        return self.goal.allows(plan) and (self._accepts is None or self._accepts(plan))

    def _value(self, score: Score) -> Score:
        return score if math.isinf(self._penalty) else Score(0.0, score.cost + self._penalty * score.excess)


def _projects(plan: Plan) -> tuple[int, ...]:
    return tuple(place for place, _ in plan)


def _is_lower(score: Score, other: Score) -> bool:
    """By more than rounding."""
    if not math.isclose(score.excess, other.excess, rel_tol=1e-4):
        return score.excess < other.excess
    return score.excess <= other.excess and score.cost < other.cost - _SAME * abs(other.cost)
