"""The planning study's summary."""

import math
from typing import TYPE_CHECKING, Any

from adequacy.model.errors import listing
from adequacy.report.terminal import bullets, estimate, paragraph, percent, sections, supported, table

if TYPE_CHECKING:
    from adequacy.results.result import Result

_SHOWN_PLANS, _SHOWN_PROJECTS = 5, 8
_RISKS = {
    "Unserved energy (EENS), MWh/yr": "eens_mwh_per_yr",
    "  for lack of real power": "eens_p_mwh_per_yr",
    "  for lack of reactive power": "eens_q_mwh_per_yr",
    "  to relieve overloads": "eens_overload_mwh_per_yr",
    "Time with load lost (LOLE), h/yr": "lole_h_per_yr",
    "Most load cut by the criterion, MW": "load_cut_mw",
}
_MONEY = {
    "Investment": "investment_cost",
    "Present cost, for the years studied": "present_cost",
    "Present value of the energy saved": "present_benefit",
    "Net present benefit": "net_present_benefit",
}


def money(value: float, error: float | None = None) -> str:
    """Large sums in millions."""
    if abs(value) >= 1e6:
        return f"{estimate(value / 1e6, error and error / 1e6)} million"
    return f"{value:,.0f}" if not error and float(value).is_integer() else estimate(value, error)


def break_even(figures: Any, key: str = "break_even_voll_per_mwh") -> str:
    return supported(figures[key], figures.get(f"{key}_stderr", 0), 3)


def goal_of(settings: Any) -> str:
    """What the plan is the answer to."""
    if criterion := settings["criterion"]:
        states = "with nothing out" if criterion == "intact" else "with any one element out"
        return f"the cheapest plan that cuts no load at the peak {states}"
    targets = [f"EENS to {settings['target_eens']:,.6g} MWh"] if settings["target_eens"] is not None else []
    targets += (
        [f"LOLE to {settings['target_lole']:,.6g} hours"] if settings["target_lole"] is not None else []
    )
    if targets:
        return f"the cheapest plan that keeps {' and '.join(targets)} a year"
    return "the plan with the least total cost of projects and unserved energy"


def proof_of(system: Any) -> str:
    if "gap" not in system:
        return ""
    if system["gap"] < 1e-3:
        return "No plan costs less, to within 0.1%."
    return f"The best possible plan is at most {percent(system['gap'])} cheaper in total."


def need_of(result: "Result") -> str:
    """With no standard, the year of need is that of the first project, which the plan already shows."""
    if "meets_standard" not in result.system or not math.isfinite(
        year := result.system["first_year_of_need"]
    ):
        return ""
    return f"With nothing built, the standard is first broken in {year:.0f}."


def close_calls(result: "Result") -> str:
    if not (names := [row["name"] for row in result.projects.to_dict("records") if row.get("is_tied")]):
        return ""
    return f"Too close to call, since a plan that differs in them is tied with this one: {listing(names)}."


def last_year(result: "Result") -> str:
    year = result.years["year"].iloc[-1]
    return "" if math.isnan(year) else f" in {year:.0f}"


def plan_summary(result: "Result") -> str:
    system, plan, settings = result.system, result.plan, result.settings
    budget = "" if settings["budget"] is None else f", within a budget of {money(settings['budget'])}"
    heading = paragraph(f"{result.case}: {goal_of(settings)}{budget} ({settings['network'].upper()} model)")
    has_years = len(result.years["year"].dropna()) > 0
    built = [
        (row.name, row.kind, row.count, *[f"{row.year:.0f}"] * has_years, money(row.cost))
        for row in plan.itertuples(index=False)
    ]
    chosen = (
        table(["Build", "Kind", "Count", *["Year"] * has_years, "Cost"], built, 2)
        if built
        else "Build nothing."
    )
    sums = [
        (name, money(system[key], system.get(f"{key}_stderr")))
        for name, key in _MONEY.items()
        if len(plan) and math.isfinite(system.get(key, math.nan))
    ]
    if len(plan) and math.isfinite(system.get("break_even_voll_per_mwh", math.nan)):
        sums.append(("Break-even value of lost load, per MWh", break_even(system)))
    risks = [
        (name, *(estimate(system[k], system.get(f"{k}_stderr")) for k in (f"base_{key}", key)))
        for name, key in _RISKS.items()
        if key in system and (system[f"base_{key}"] or system[key] or not name.startswith(" "))
    ]
    return sections(
        heading,
        chosen,
        table(["Money", ""], sums) if sums else "",
        table([f"Risk{last_year(result)}", "Without the plan", "With it"], risks) if risks else "",
        paragraph(f"{need_of(result)} {proof_of(system)}".strip()),
        _runners_up(result),
        paragraph(close_calls(result)),
        _left_out(result),
        bullets([*result.notes, "With --out DIR, the case with the plan built is saved as DIR/planned."]),
    )


def _runners_up(result: "Result") -> str:
    plans, chosen = result.plans.iloc[1:_SHOWN_PLANS], set(result.plans["plan"].iloc[0].split("; "))
    has_standard, rows = "meets_standard" in result.system, []
    for row in plans.to_dict("records"):
        own = set(row["plan"].split("; "))
        change = [f"with {each}" for each in sorted(own - chosen - {"nothing"})]
        change += [f"without {each}" for each in sorted(chosen - own - {"nothing"})]
        if has_standard:
            figures = money(row["investment_cost"]), "yes" if row.get("meets_standard") else "no"
        else:
            behind = row.get("behind_best", math.nan), row.get("behind_best_stderr")
            figures = money(*behind), "yes" if row["is_tied"] else "no"
        rows.append((", ".join(change), *figures))
    header = ["Investment", "Meets it"] if has_standard else ["Worse by", "Tied"]
    return table(["Runners-up, as changes to the plan", *header], rows) if rows else ""


def _left_out(result: "Result") -> str:
    projects = result.projects
    if "benefit_cost_ratio_alone" not in projects:
        return ""
    rows = [
        (
            row["name"],
            *(_ratio(row, suffix) for suffix in ("alone", "in_plan")),
            break_even(row, "break_even_voll_per_mwh_in_plan"),
        )
        for row in projects.head(_SHOWN_PROJECTS).to_dict("records")
    ]
    return table(["Benefit over cost", "Alone", "In the plan", "Break-even, per MWh"], rows)


def _ratio(row: Any, suffix: str) -> str:
    key = f"benefit_cost_ratio_{suffix}"
    error = row[f"{key}_stderr"]
    return f"{row[key]:z.2f}" if not error >= 0.005 else estimate(row[key], error)
