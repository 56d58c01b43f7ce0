"""A chosen plan, laid out as indices and tables."""

import math
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from adequacy.model.changes import with_required
from adequacy.planning.projects.choice import Choice
from adequacy.planning.projects.cuts import EENS, INDEX_KEYS
from adequacy.planning.projects.goal import Goal, present_saving
from adequacy.planning.projects.horizon import Horizon, Plan
from adequacy.planning.projects.risk import OutOfTimeError, Risk
from adequacy.planning.projects.verification import AFTER, BEFORE, SAVED, Verified

_UNKNOWN = (math.nan, math.nan)


def describe(horizon: Horizon, plan: Plan) -> str:
    def entry(place: int, year: int, count: int) -> str:
        when = f" in {horizon.years[year]}" * (len(horizon.years) > 1)
        return horizon.projects[place].name + f" x{count}" * (count > 1) + when

    entries = sorted(Counter(plan).items(), key=lambda item: item[0][::-1])
    return "; ".join(entry(*key, count) for key, count in entries) or "nothing"


class PlanTables:
    """`risk` has fresh states and `verified` the plan's own figures. Both are None without outage data."""

    def __init__(self, goal: Goal, choice: Choice, risk: Risk | None, verified: Verified | None) -> None:
        self._goal, self._horizon, self._choice, self._plan = goal, goal.horizon, choice, choice.plan
        self._risk, self._verified = risk, verified
        check = choice.check
        self._criterion = check.risk if check and check.risk.grids.contingency_kinds is not None else None
        self._last = [
            period.weight * (period in self._horizon.last_periods) for period in self._horizon.periods
        ]

    def plan(self) -> pd.DataFrame:
        horizon = self._horizon
        rows = [
            (project.name, count, horizon.years[year], project.kind, count * project.cost)
            for (place, year), count in sorted(Counter(self._plan).items(), key=lambda item: item[0][::-1])
            for project in [horizon.projects[place]]
        ]
        table = pd.DataFrame(rows, columns=["name", "count", "year", "kind", "cost"])
        return table.astype(
            {"count": int, "year": int if horizon.years[0] is not None else float, "cost": float}
        )

    def system(self) -> dict[str, float]:
        horizon, plan, choice = self._horizon, self._plan, self._choice
        cost = horizon.present_cost(plan)
        system = {
            "investment_cost": horizon.investment(plan),
            "present_cost": cost,
            "projects_built": len(plan),
        }
        if verified := self._verified:
            benefit, error = (self._goal.voll * x for x in (verified.saving, verified.saving_error))
            system |= _estimate("present_benefit", benefit, error) | _estimate(
                "net_present_benefit", benefit - cost, error
            )
            system |= _break_even("", cost, verified.saving, verified.saving_error)
            is_last = np.array(self._last) > 0
            value = np.einsum("p,pki->ki", np.array(self._last)[is_last], verified.value[is_last])
            # Scenarios may share their samples, so their errors are added and not their variances.
            errors = np.einsum("p,pki->ki", np.array(self._last)[is_last], verified.error[is_last])
            system |= _by_index(value, errors) | {"samples": verified.samples}
        if self._criterion and (cuts := self._worst_cuts()) is not None:
            system |= {"base_load_cut_mw": cuts[:, BEFORE].max(), "load_cut_mw": cuts[:, AFTER].max()}
        if self._goal.limits:
            system["meets_standard"] = float(self._excess(AFTER).max() == 0)
        needs = [year for year in self._years_of_need().values() if year is not None]
        system["first_year_of_need"] = min(needs, default=math.nan)
        score = choice.check.scores[plan] if choice.check else None
        if choice.bound is not None and math.isfinite(choice.bound) and score and not score.excess:
            system |= {"total_cost": score.cost, "lower_bound": min(choice.bound, score.cost)}
            system["gap"] = round(max(1 - choice.bound / score.cost, 0.0), 6) if score.cost > 1e-6 else 0.0
        return system | {"plans_tried": choice.plans_tried}

    def years(self) -> pd.DataFrame:
        horizon, verified, needs, cuts = (
            self._horizon,
            self._verified,
            self._years_of_need(),
            self._worst_cuts(),
        )
        rows = []
        for number, period in enumerate(horizon.periods):
            row: dict[str, Any] = {"year": horizon.years[period.year], "scenario": period.scenario}
            row |= {"weight": period.weight, "first_year_of_need": needs[period.scenario]}
            row["investment_cost"] = horizon.investment(tuple(e for e in self._plan if e[1] == period.year))
            if verified:
                row |= _by_index(verified.value[number], verified.error[number])
            if cuts is not None:
                row |= {"base_load_cut_mw": cuts[number, BEFORE], "load_cut_mw": cuts[number, AFTER]}
            rows.append(row)
        table = pd.DataFrame(rows).astype({"first_year_of_need": float})
        return table if horizon.years[0] is not None else table.astype({"year": float})

    def projects(self) -> pd.DataFrame:
        """Alone, a project is built once, as early as it can be. Within the plan, a chosen one is taken out,
        and another is added. Each goes with what it requires, and in place of its rivals.
        """
        horizon, plan, rows = self._horizon, self._plan, []
        pairs: list[list[tuple[Plan, Plan]]] = []
        for place in range(len(horizon.projects)):
            year = max(horizon.earliest[each] for each in with_required(horizon.projects, place))
            if year >= len(horizon.years):
                pairs.append([((), ()), (plan, plan)])
                continue
            others = horizon.without(plan, *(entry for entry in plan if entry[0] == place))
            added = horizon.with_project(horizon.without(plan, *horizon.rivals(plan, place)), place, year)
            pairs.append(
                [
                    ((), horizon.with_project((), place, year)),
                    (others, plan) if others != plan else (plan, added),
                ]
            )
        for risk in filter(None, (self._risk, self._criterion)):
            with suppress(OutOfTimeError):
                plans = (each for own in pairs for pair in own for each in pair)
                risk.evaluate((grid for each in plans for grid in horizon.grids(each)), whole=True)
        for place, (project, own) in enumerate(zip(horizon.projects, pairs, strict=True)):
            years = [horizon.years[year] for each, year in plan if each == place]
            row = {"name": project.name, "kind": project.kind, "cost": project.cost, "count": len(years)}
            row["year"] = years[0] if years and years[0] is not None else math.nan
            for suffix, (before, after) in zip(("_alone", "_in_plan"), own, strict=True):
                row |= self._worth(before, after, suffix)
            rows.append(row | {"is_tied": self._is_tied(place)})
        table = pd.DataFrame(rows)
        key = "benefit_cost_ratio_in_plan" if self._risk else "load_cut_relieved_mw_in_plan"
        table = table.assign(is_built=table["count"] > 0, key=table.get(key, 0))
        return table.sort_values(["is_built", "key"], ascending=False, kind="stable").drop(
            columns=["is_built", "key"]
        )

    def _is_tied(self, place: int) -> bool:
        """Whether some plan that has more of this project, or less, cannot be told from the chosen one."""
        if (check := self._choice.check) is None:
            return False

        def count(plan: Plan) -> int:
            return sum(each == place for each, _ in plan)

        def is_beaten(other: Plan, by: Iterable[Plan]) -> bool:
            return any(self._goal.is_surely_better(check.risk, each, other) for each in by)

        cost, own, runners_up = self._horizon.present_cost, count(self._plan), self._choice.runners_up
        # A runner-up may be tied for the sake of another project, and lose by this one.
        alike = [each for each in runners_up if count(each) == own]
        return any(
            count(other) != own
            and check.is_whole(other)
            # A standard that is met only just is no reason for whatever else could be built.
            and not (self._goal.limits and cost(other) > cost(self._plan))
            and not is_beaten(other, [self._plan])
            for other in (
                *check.options(self._plan, place),
                *(e for e in runners_up if not is_beaten(e, alike)),
            )
        )

    def _worth(self, before: Plan, after: Plan, suffix: str) -> dict[str, float]:
        cost = self._horizon.present_cost(after) - self._horizon.present_cost(before)
        row = {f"present_cost{suffix}": cost}
        if self._risk:
            (saved, error), voll = self._saving(self._risk, before, after), self._goal.voll
            row |= _estimate(f"benefit{suffix}", voll * saved, voll * error)
            ratio = voll / cost if cost > 0 else math.nan
            row |= _estimate(f"benefit_cost_ratio{suffix}", saved * ratio, error * ratio)
            row |= _break_even(suffix, cost, saved, error)
            row |= _estimate(
                f"eens_saved_mwh_per_yr{suffix}", *self._saving(self._risk, before, after, self._last)
            )
        if self._criterion:
            row[f"load_cut_relieved_mw{suffix}"] = self._saving(self._criterion, before, after, self._last)[0]
        return row

    def plans(self) -> pd.DataFrame:
        """The others' net benefit is the chosen plan's, less what they fall behind it on shared states."""
        horizon, goal, check, rows = self._horizon, self._goal, self._choice.check, []
        plans = [self._plan, *self._choice.runners_up]
        if self._risk:
            with suppress(OutOfTimeError):
                self._risk.evaluate((grid for each in plans for grid in horizon.grids(each)), whole=True)
        for rank, plan in enumerate(plans, 1):
            cost = horizon.present_cost(plan)
            row = {"rank": rank, "plan": describe(horizon, plan), "investment_cost": horizon.investment(plan)}
            row["present_cost"] = cost
            if self._risk and (verified := self._verified):
                less, error = self._saving(self._risk, plan, self._plan) if rank > 1 else (0.0, 0.0)
                behind = goal.voll * less + cost - horizon.present_cost(self._plan)
                net, both = (
                    goal.voll * (verified.saving - less) - cost,
                    math.hypot(error, verified.saving_error),
                )
                row |= _estimate("net_present_benefit", *((net, goal.voll * both) if plan else (0.0, 0.0)))
                row |= _estimate("behind_best", behind, goal.voll * error)
                left = verified.value[:, AFTER, EENS] @ self._last
                row[INDEX_KEYS[EENS]] = left + (
                    rank > 1 and self._saving(self._risk, plan, self._plan, self._last)[0]
                )
            if check and goal.limits and plan in check.scores:
                row["meets_standard"] = not (
                    check.scores[plan].excess if rank > 1 else self._excess(AFTER).max()
                )
            row["is_tied"] = bool(
                rank > 1 and check and not goal.is_surely_better(check.risk, self._plan, plan)
            )
            rows.append(row)
        return pd.DataFrame(rows)

    def sensitivity(self) -> pd.DataFrame:
        """`regret` is what the chosen plan would cost beyond the best one under that assumption."""
        horizon, rows = self._horizon, []
        for assumption, factor, plan, search in self._choice.variations:
            row = {"assumption": assumption, "factor": factor, "plan": describe(horizon, plan)}
            row |= {"is_same_plan": plan == self._plan, "investment_cost": horizon.investment(plan)}
            if search.goal.limits:
                row["chosen_meets_standard"] = not search.scores[self._plan].excess
            else:
                (saved, error), voll = self._saving(search.risk, self._plan, plan), search.goal.voll
                extra = horizon.present_cost(plan) - horizon.present_cost(self._plan)
                row |= _estimate("regret", voll * saved - extra, voll * error)
            rows.append(row)
        return pd.DataFrame(rows, columns=None if rows else ["assumption", "factor", "plan"])

    def buses(self, labels: list[int | str]) -> pd.DataFrame:
        """In the last year."""
        table = pd.DataFrame({"bus": labels})
        if self._verified:
            is_last = np.array(self._last) > 0
            before, after = np.einsum(
                "p,pkb->kb", np.array(self._last)[is_last], self._verified.eens_by_bus[is_last]
            )
            table[f"base_{INDEX_KEYS[EENS]}"], table[INDEX_KEYS[EENS]] = before, after
        return table

    def _saving(
        self, risk: Risk, before: Plan, after: Plan, worth: list[float] | None = None
    ) -> tuple[float, float]:
        is_known = all(risk.is_whole(grid) for plan in (before, after) for grid in self._horizon.grids(plan))
        return present_saving(self._horizon, risk, before, after, worth) if is_known else _UNKNOWN

    def _worst_cuts(self) -> np.ndarray | None:
        """By period, without the plan and with it: the most MW that one of the criterion's states cuts."""
        grids = list(zip(self._horizon.grids(()), self._horizon.grids(self._plan), strict=True))
        if (risk := self._criterion) is None or not all(
            risk.is_whole(grid) for pair in grids for grid in pair
        ):
            return None
        return np.array([[risk.cuts(grid).mw.sum(axis=1).max() for grid in pair] for pair in grids])

    def _excess(self, when: int) -> np.ndarray:
        """By period. NaN where it is not known."""
        if (cuts := self._worst_cuts()) is not None:
            return cuts[:, when]
        if self._criterion or not self._verified:
            return np.full(len(self._horizon.periods), np.nan)
        return np.array([self._goal.excess(values[None]) for values in self._verified.value[:, when]])

    def _years_of_need(self) -> dict[str, int | None]:
        """By scenario: when the standard is first broken with nothing built; else when a project first
        pays.
        """
        periods, first = self._horizon.periods, min((year for _, year in self._plan), default=math.inf)
        is_needed = (
            self._excess(BEFORE) > 0 if self._goal.limits else [each.year >= first for each in periods]
        )
        needs: dict[str, int | None] = dict.fromkeys(period.scenario for period in periods)
        for period, needed in reversed(list(zip(periods, is_needed, strict=True))):
            needs[period.scenario] = self._horizon.years[period.year] if needed else needs[period.scenario]
        return needs


def _estimate(key: str, value: float, error: float) -> dict[str, float]:
    return {key: value, f"{key}_stderr": error}


def _break_even(suffix: str, cost: float, saved: float, error: float) -> dict[str, float]:
    figures = (cost / saved, cost * error / saved**2) if saved > 0 else _UNKNOWN
    return _estimate(f"break_even_voll_per_mwh{suffix}", *figures)


def _by_index(value: np.ndarray, error: np.ndarray) -> dict[str, float]:
    found = _estimate("eens_saved_mwh_per_yr", value[SAVED, EENS], error[SAVED, EENS])
    for when, prefix in ((BEFORE, "base_"), (AFTER, "")):
        for index, key in enumerate(INDEX_KEYS):
            found |= _estimate(prefix + key, value[when, index], error[when, index])
    return found
