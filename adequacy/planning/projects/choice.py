"""Choosing a plan: a rough search, a full one on states that suit what is still open, and a check."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from adequacy.planning.projects.criterion_bound import bound_by_criterion
from adequacy.planning.projects.goal import Goal
from adequacy.planning.projects.horizon import Plan
from adequacy.planning.projects.risk import OutOfTimeError, Risk
from adequacy.planning.projects.risk_bound import bound_by_risk
from adequacy.planning.projects.search import PlanSearch
from adequacy.planning.projects.states import RiskStates
from adequacy.sampling.loop import Loop

_MOST_CHECKS, _RUNNERS_UP = 3, 9
# Of the time that is left: for the rough search, and then for the full one.
_ROUGH_SEARCH, _FULL_SEARCH = 0.45, 0.6
_VOLL_FACTORS, _RATE_FACTORS, _LOAD_FACTORS = (0.25, 0.5, 2.0, 4.0), (0.75, 1.25), (0.97, 1.03)
# Under another assumption, the plan's own projects are tried, and those of this many runners-up.
_RIVALS = 4


class Variation(NamedTuple):
    """The best plan under another assumption, with the search that found it."""

    assumption: str
    factor: float
    plan: Plan
    search: PlanSearch


@dataclass
class Choice:
    plan: Plan = ()
    # The search that checked the plan, on states that had no part in choosing it unless they are exact.
    check: PlanSearch | None = None
    bound: float | None = None
    # The search that chose it.
    search: PlanSearch | None = None
    runners_up: list[Plan] = field(default_factory=list)
    variations: list[Variation] = field(default_factory=list)
    is_cut_short: bool = False
    # Whether the last check still found a better plan.
    is_unsettled: bool = False
    plans_tried: int = 0

    def add_alternatives(self) -> None:
        """The runners-up, and the best plan under other assumptions, as far as time allows."""
        if (check := self.check) is None or self.search is None:
            return
        # Ranked on the check's own states, they would look better there than they are.
        self.search.risk.loop = check.risk.loop
        others = [self.search.best] * self.is_unsettled + self.search.runners_up(self.plan, _RUNNERS_UP)
        with suppress(OutOfTimeError):
            for plan in dict.fromkeys(others):
                check.score([plan], whole=True)
                self.runners_up.append(plan)
        self.runners_up.sort(key=check.scores.__getitem__)
        self._add_variations(check)

    def _add_variations(self, check: PlanSearch) -> None:
        risk, goal = check.risk, check.goal
        among = sorted({place for plan in (self.plan, *self.runners_up[:_RIVALS]) for place, _ in plan})
        others = [("load", f, risk.with_load_times(f), goal) for f in _LOAD_FACTORS]
        if risk.grids.contingency_kinds is None:
            others = [("failure rates", f, risk.with_rates_times(f), goal) for f in _RATE_FACTORS] + others
        if not goal.limits:
            others = [("voll", f, risk, replace(goal, voll=goal.voll * f)) for f in _VOLL_FACTORS] + others
        for assumption, factor, own_risk, own_goal in others:
            search = PlanSearch(own_risk, own_goal, only_sure=True)
            # Only another load needs the states evaluated again for each project.
            plan = search.improve(self.plan, among=among if assumption == "load" else None, swaps=False)
            if not search.is_cut_short:
                self.variations.append(Variation(assumption, factor, plan, search))


def choose_for_criterion(risk: Risk, goal: Goal) -> Choice:
    search = PlanSearch(risk, goal)
    is_dc = risk.grids.settings.network == "dc"
    bound = bound_by_criterion(search) if is_dc else None
    is_proven = bound is not None and search.best in search.scores and not search.scores[search.best].excess
    search.improve(search.best, swaps=not is_proven)
    return _as_searched(search, bound)


def _as_searched(search: PlanSearch, bound: float | None) -> Choice:
    """On exact states, which need no check. Time may have run out before any plan was scored."""
    check = search if search.best in search.scores else None
    tried = len(search.scores)
    return Choice(search.best, check, bound, search, is_cut_short=search.is_cut_short, plans_tried=tried)


def choose_for_risk(states: RiskStates, goal: Goal, loop: Loop) -> Choice:
    if states.exact:
        search = PlanSearch(states.fresh_risk((), loop), goal)
        return _as_searched(search, _improve(search, (), swaps=True))
    choice = Choice(is_cut_short=True)
    with suppress(OutOfTimeError):
        # What the large projects leave is too rare in these states to decide the small ones.
        rough = PlanSearch(states.fresh_risk((), loop.within(_ROUGH_SEARCH)), goal, only_sure=True)
        core = choice.plan = rough.improve((), swaps=False)
        choice.plans_tried = len(rough.scores)
        search = PlanSearch(states.fresh_risk(core, loop.within(_FULL_SEARCH), open_beside=core), goal)
        _improve(search, core, swaps=True)
        choice.plan = search.best
        choice.plans_tried += len(search.scores)
        _check(choice, search, lambda: states.fresh_risk(choice.plan, loop, open_beside=core))
    return choice


def _check(choice: Choice, search: PlanSearch, fresh_risk: Callable[[], Risk]) -> None:
    """Where fresh states favour another plan, they join those of the search, which then goes on."""
    goal, is_cut_short = search.goal, search.is_cut_short
    for checks in range(1, _MOST_CHECKS + 1):
        check = PlanSearch(fresh_risk(), goal, only_sure=True)
        bound = _improve(check, choice.plan, swaps=False)
        choice.plans_tried += len(check.scores)
        if choice.plan not in check.scores:
            return
        better = choice.plan
        confirmed = filter(check.is_whole, check.scores)
        if any(goal.is_surely_better(check.risk, each, choice.plan) for each in confirmed):
            search = PlanSearch(search.risk.pooled(check.risk), goal)
            search.best = choice.plan
            with suppress(OutOfTimeError):
                search.confirm(check.best)
            better = search.improve(search.best, swaps=False)
        if better == choice.plan or checks == _MOST_CHECKS:
            choice.check, choice.search, choice.bound = check, search, bound
            choice.is_cut_short = is_cut_short or check.is_cut_short or search.is_cut_short
            choice.is_unsettled = better != choice.plan and goal.is_surely_better(
                search.risk, better, choice.plan
            )
            return
        choice.plan = better


def _improve(search: PlanSearch, start: Plan, *, swaps: bool) -> float | None:
    """Returns the bound, in DC."""
    search.improve(start, swaps=swaps)
    if search.risk.grids.settings.network != "dc" or search.is_cut_short:
        return None
    bound = bound_by_risk(search)
    return bound if math.isfinite(bound) or search.scores[search.best].excess else None
