"""What makes one plan better than another."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adequacy.planning.projects.cuts import EENS, Grid
from adequacy.planning.projects.horizon import Horizon, Plan
from adequacy.planning.projects.risk import Risk

# Among equally cheap plans that meet a standard, the one with less risk is better.
_TIE_BREAK = 1e-9
# A project's own failures, and what else is out when it is needed, may be too rare to be drawn. They are
# taken to be worth up to this share of its cost, or of what it is known to save.
UNSEEN_SHARE = 0.01


class Score(NamedTuple):
    """Lower is better, and a plan that meets the standard is better than any that does not."""

    excess: float
    cost: float


@dataclass(frozen=True)
class Goal:
    """The least present cost of projects and unserved energy; or, with `limits`, of projects alone.

    `limits` are the highest values of some of `Risk.indices`, in every year and scenario.
    """

    horizon: Horizon
    voll: float
    limits: Mapping[int, float] = field(default_factory=dict)
    budget: float = math.inf
    most_built: float = math.inf

    def score(self, plan: Plan, indices: Callable[[Grid], np.ndarray]) -> Score:
        by_period = np.array([indices(grid) for grid in self.horizon.grids(plan)])
        energy = float(by_period[:, EENS] @ [period.worth for period in self.horizon.periods])
        cost = self.horizon.present_cost(plan) + (_TIE_BREAK if self.limits else self.voll) * energy
        return Score(self.excess(by_period), cost)

    def excess(self, by_period: np.ndarray) -> float:
        """Each index counts as a share of its limit."""
        parts = (
            np.maximum(by_period[:, k] - limit, 0).sum() / (limit or 1) for k, limit in self.limits.items()
        )
        return float(sum(parts))

    def allows(self, plan: Plan) -> bool:
        horizon, projects = self.horizon, self.horizon.projects
        since, places = dict(reversed(plan)), [place for place, _ in plan]
        return (
            len(plan) <= self.most_built
            and horizon.investment(plan) <= self.budget * (1 + 1e-9)
            and all(
                year >= horizon.earliest[place]
                and places.count(place) <= len(projects[place].copies)
                and all(since.get(other, math.inf) <= year for other in projects[place].requires)
                and not any(other in since for other in projects[place].excludes)
                for place, year in plan
            )
        )

    def is_surely_better(self, risk: Risk, plan: Plan, other: Plan) -> bool:
        """By more than two standard errors. Both must be evaluated."""
        if not self.limits:
            saved, error = present_saving(self.horizon, risk, other, plan)
            extra = self.horizon.present_cost(plan) - self.horizon.present_cost(other)
            unseen = UNSEEN_SHARE * self.horizon.cost_apart(plan, other) * bool(risk.tables[0].samples)
            return self.voll * (saved - 2 * error) > extra + unseen
        if self._excess_within(risk, other, -2) > 0:
            return self.score(plan, risk.indices) < self.score(other, risk.indices)
        is_cheaper = self.horizon.present_cost(plan) < self.horizon.present_cost(other)
        return is_cheaper and not self._excess_within(risk, plan, 2)

    def _excess_within(self, risk: Risk, plan: Plan, errors: float) -> float:
        grids = self.horizon.grids(plan)
        variance = [[risk.tables[g[0]].variance(column) for column in risk.parts(g)[1].T] for g in grids]
        return self.excess(np.array([risk.indices(grid) for grid in grids]) + errors * np.sqrt(variance))


def present_saving(
    horizon: Horizon, risk: Risk, before: Plan, after: Plan, worth: Sequence[float] | None = None
) -> tuple[float, float]:
    """The discounted MWh that one plan saves over another, and its standard error. `worth` is by period."""
    by_stage, known = [np.zeros(len(table)) for table in risk.tables], 0.0
    worth = worth or [period.worth for period in horizon.periods]
    for share, old, new in zip(worth, horizon.grids(before), horizon.grids(after), strict=True):
        exact, by_row = (a - b for a, b in zip(risk.parts(old), risk.parts(new), strict=True))
        by_stage[old[0]] += share * by_row[:, EENS]
        known += share * exact[EENS]
    pairs = list(zip(risk.tables, by_stage, strict=True))
    sampled, variance = sum(t.weight @ mw for t, mw in pairs), sum(t.variance(mw) for t, mw in pairs)
    return float(known + sampled), math.sqrt(variance + (UNSEEN_SHARE / 2 * known) ** 2)
