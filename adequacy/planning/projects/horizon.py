"""The years and scenarios of a plan, and what money in each is worth in the first.

A *stage* is the case as the changes leave it. Years and scenarios with the same changes share one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adequacy.model.changes import Changes, Project, with_required
from adequacy.model.errors import InputError, Problem
from adequacy.planning.projects.options import PlanOptions

# For each thing that is built: the place of its project, and that of its year. They are sorted.
Plan = tuple[tuple[int, int], ...]
# The places of the projects that stand in some year, sorted, with one for each copy.
Built = tuple[int, ...]

MOST_YEARS, _MOST_STAGES, _OPEN_GROWTH_YEARS = 60, 200, 10
# Of all samples, since the headline figures are those of the last year.
_LAST_YEAR_SHARE = 0.3


class Period(NamedTuple):
    """One year under one scenario. `worth` is the scenario's weight times the year's discount factor."""

    year: int
    scenario: str
    weight: float
    stage: int
    worth: float


class Horizon:
    def __init__(self, changes: Changes, projects: Sequence[Project], options: PlanOptions) -> None:
        self.years, self.projects, rate = _years(changes, projects, options), projects, options.discount_rate
        self.discount = (1 + rate) ** -np.arange(len(self.years), dtype=float)
        stages: dict[tuple[int, ...], int] = {}
        self.periods = [
            Period(
                y, name, weight, stages.setdefault(changes.times_by(year, name), len(stages)), weight * worth
            )
            for y, (year, worth) in enumerate(zip(self.years, self.discount.tolist(), strict=True))
            for name, weight in changes.scenarios
        ]
        if len(stages) > _MOST_STAGES:
            cause = (
                f"the years and scenarios make {len(stages):,} different grids, and the limit is "
                f"{_MOST_STAGES}"
            )
            raise InputError(Problem(cause, "Study fewer years or scenarios."))
        self.stages = [changes.edit(times) for times in stages]
        self.last_periods = self.periods[-len(changes.scenarios) :]
        life = np.array([project.life_yr or options.life_yr for project in projects])
        recovery = rate / (1 - (1 + rate) ** -life) if rate else 1 / life
        self.annuity = np.array([project.cost for project in projects]) * recovery
        self._from_year = np.cumsum(self.discount[::-1])[::-1]
        first = self.years[0] or 0
        self.earliest = [max((project.earliest_year or first) - first, 0) for project in projects]

    @property
    def sample_shares(self) -> np.ndarray:
        """By stage."""
        is_last = np.isin(np.arange(len(self.stages)), [period.stage for period in self.last_periods])
        return (1 - _LAST_YEAR_SHARE) / len(is_last) + _LAST_YEAR_SHARE * is_last / is_last.sum()

    def present_cost(self, plan: Plan) -> float:
        """Each project's cost is spread evenly over its life, and only the years that are studied count."""
        return float(sum(self.annuity[project] * self._from_year[year] for project, year in plan))

    def cost_apart(self, plan: Plan, other: Plan) -> float:
        """The present cost of what stands, in any year, in one of them and not in the other."""
        stands = np.zeros((len(self.projects), len(self.years)))
        for sign, entries in ((1, plan), (-1, other)):
            for place, year in entries:
                stands[place, year:] += sign
        return float(self.annuity @ np.abs(stands) @ self.discount)

    def investment(self, plan: Plan) -> float:
        return float(sum(self.projects[project].cost for project, _ in plan))

    def with_project(self, plan: Plan, place: int, year: int) -> Plan:
        """And with what it requires, built or brought forward."""
        entries = [*plan, (place, year)]
        for other in with_required(self.projects, place)[1:]:
            if first := min((each for each in entries if each[0] == other), default=None):
                entries.remove(first)
            entries.append((other, min(first[1], year) if first else year))
        return tuple(sorted(entries))

    def without(self, plan: Plan, *entries: tuple[int, int]) -> Plan:
        """And without what then lacks something that it requires."""
        left = list(plan)
        for entry in entries:
            left.remove(entry)
        there = {place for place, _ in left}
        return tuple(each for each in left if there.issuperset(with_required(self.projects, each[0])))

    def rivals(self, plan: Plan, place: int) -> Plan:
        """What stands in a project's way."""
        excludes = self.projects[place].excludes
        return tuple(e for e in plan if e[0] in excludes or place in self.projects[e[0]].excludes)

    def grids(self, plan: Plan) -> list[tuple[int, Built]]:
        """By period: its stage, and what stands."""
        built = [tuple(p for p, since in plan if since <= year) for year in range(len(self.years))]
        return [(period.stage, built[period.year]) for period in self.periods]


def _years(changes: Changes, projects: Sequence[Project], options: PlanOptions) -> Sequence[int | None]:
    """One with no number, where nothing names any."""
    named = [*changes.years, *(each.earliest_year for each in projects if each.earliest_year is not None)]
    given = [year for year in (options.first_year, options.last_year) if year is not None]
    if not named and not given:
        return [None]
    first = min([*(changes.years or named), *given]) if options.first_year is None else options.first_year
    has_no_end = any(row.is_yearly and row.last_year is None for row in changes.rows)
    last = max([*named, first + (_OPEN_GROWTH_YEARS - 1) * has_no_end])
    last = last if options.last_year is None else options.last_year
    if not 0 <= last - first < MOST_YEARS:
        cause = f"the study would run from {first} to {last}, and it can have 1 to {MOST_YEARS} years"
        raise InputError(Problem(cause, "Check the years in the tables, and --first-year and --last-year."))
    return range(first, last + 1)
