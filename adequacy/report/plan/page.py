"""The planning study's page: the need, the options, the plan, and how sure the choice is."""

import math
from collections.abc import Iterator

import pandas as pd

from adequacy.report.content import (
    INPUT_ERROR,
    SAMPLING_ERROR,
    Card,
    Page,
    Table,
    amount,
    cards,
    index_text,
    names,
    table,
)
from adequacy.report.plan.charts import charts
from adequacy.report.plan.summary import break_even, close_calls, goal_of, last_year, money, need_of, proof_of
from adequacy.results.result import Result

_EENS, _MOST_ROWS = "eens_mwh_per_yr", 60
_PLAN = {"name": "Project", "kind": "Kind", "count": "Count", "year": "Year", "cost": "Cost"}
_PROJECTS = {
    "name": "Project",
    "cost": "Cost",
    "count": "Built",
    "eens_saved_mwh_per_yr_alone": "Saves alone, MWh/yr",
    "benefit_cost_ratio_alone": "Benefit over cost, alone",
    "benefit_cost_ratio_in_plan": "Benefit over cost, in the plan",
    "break_even_voll_per_mwh_in_plan": "Break-even value of lost load, per MWh",
    "is_tied": "Too close to call",
    "load_cut_relieved_mw_alone": "Relieves alone, MW",
    "load_cut_relieved_mw_in_plan": "Relieves in the plan, MW",
}
_PLANS = {
    "rank": "Rank",
    "plan": "Plan",
    "investment_cost": "Investment",
    "net_present_benefit": "Net present benefit",
    "behind_best": "Behind the chosen plan",
    "meets_standard": "Meets the standard",
    "is_tied": "Tied with it",
}
_YEARS = {
    "year": "Year",
    "scenario": "Scenario",
    "investment_cost": "Investment",
    f"base_{_EENS}": "EENS without the plan, MWh/yr",
    _EENS: "EENS with it",
    "base_lole_h_per_yr": "LOLE without the plan, h/yr",
    "lole_h_per_yr": "LOLE with it",
    "base_load_cut_mw": "Most load cut without the plan, MW",
    "load_cut_mw": "Most load cut with it",
}
_SENSITIVITY = {
    "case": "If",
    "plan": "The best plan is",
    "investment_cost": "Its investment",
    "regret": "The chosen plan costs more by",
    "chosen_meets_standard": "The chosen plan meets the standard",
}
_MOVES = "How the choice moves with the assumptions"
_ASSUMPTIONS = {"voll": "lost load is worth", "failure rates": "failure rates are", "load": "load is"}
_INPUTS = {
    "voll": "the value of lost load",
    "failure rates": "the failure rates",
    "load": "the load forecast",
}


def page(result: Result) -> Page:
    system, when = result.system, last_year(result)
    sums = [
        ("Investment", "investment_cost"),
        ("Net present benefit, in the years studied", "net_present_benefit"),
    ]
    return Page(
        "Reinforcement plan",
        list(_finding(result)),
        [
            *(_money_card(system, *each) for each in sums if math.isfinite(system.get(each[1], math.nan))),
            *cards(
                system,
                (f"Unserved energy{when}, without the plan", f"base_{_EENS}", "MWh/yr"),
                (f"Unserved energy{when}, with it", _EENS, "MWh/yr"),
                ("Most load cut, without the plan", "base_load_cut_mw", "MW"),
                ("Most load cut, with it", "load_cut_mw", "MW"),
            ),
        ],
        [*filter(None, _uncertainty(result)), INPUT_ERROR],
        list(charts(result)),
        _tables(result),
        result._attachments["command"],
        list(_advice(result)),
    )


def _money_card(system: pd.Series, meaning: str, key: str) -> Card:
    text = money(system[key], system.get(f"{key}_stderr"))
    value, _, error = text.removesuffix(" million").partition(" ± ")
    return Card(meaning, value, error and f"± {error}", "million" * text.endswith("million"))


def _finding(result: Result) -> Iterator[str]:
    system, when = result.system, last_year(result)
    entries = result.plans["plan"].iloc[0].split("; ")
    cost = f", for an investment of {money(system['investment_cost'])}" * bool(len(result.plan))
    missed = " No plan met that goal, and this one comes nearest." * int(system.get("meets_standard", 1) == 0)
    yield f"Build {names(entries)}{cost}."
    yield f"The study looked for {goal_of(result.settings)}.{missed}"
    if math.isfinite(system.get(_EENS, math.nan)):
        before, after = (index_text(system, key) for key in (f"base_{_EENS}", _EENS))
        need = f"With nothing built, the energy expected to go unserved{when} is {before} MWh a year."
        yield f"{need} With the plan it is {after} MWh." if len(result.plan) else need
    if len(result.plan) and math.isfinite(net := system.get("net_present_benefit", math.nan)):
        even, saved = system["break_even_voll_per_mwh"], system["present_benefit"]
        rate = 100 * result.settings["discount_rate"]
        yield (
            f"With lost load worth {amount(result.settings['voll'])} a MWh, the energy saved "
            f"{_period(result)} has a present value of {money(saved, system['present_benefit_stderr'])}. "
            f"The investment is spread over each project's life at {rate:g}% a year, and the payments that "
            f"fall in the years studied have a present value of {money(system['present_cost'])}. So the "
            "plan is a net "
            f"{'gain' if net >= 0 else 'loss'} of {money(abs(net), system['net_present_benefit_stderr'])}."
            + (f" It pays if lost load is worth more than {break_even(system)} a MWh." if even > 0 else "")
        )
    yield need_of(result)


def _period(result: Result) -> str:
    first, last = result.years["year"].min(), result.years["year"].max()
    if math.isnan(first):
        return "in the years studied"
    return f"in {first:.0f}" if first == last else f"from {first:.0f} to {last:.0f}"


def _advice(result: Result) -> Iterator[str]:
    plan, others = result.plan, result.sensitivity
    if plan["year"].nunique() > 1:
        first = plan[plan["year"] == plan["year"].min()]
        yield (
            f"Decide first on {names(first['name'])}, for {first['year'].iloc[0]:.0f}. Run the study again "
            "with newer forecasts before you commit to the rest."
        )
    if len(others) and len(moved := others[~others["is_same_plan"].astype(bool)]):
        which = names(dict.fromkeys(_INPUTS[each] for each in moved["assumption"]))
        yield f"Check {which}. With other values, another plan is best: see the table “{_MOVES}”."
    if len(plan):
        yield "Before you build, check stability and fault levels, which this study does not cover."


def _uncertainty(result: Result) -> Iterator[str]:
    system, tied = result.system, int(result.plans["is_tied"].sum())
    if system.get("samples"):
        yield (
            f"{SAMPLING_ERROR} These figures come from sampled states that had no part in choosing the plan."
        )
    yield f"{system['plans_tried']:,.0f} plans were tried. {proof_of(system)}".strip()
    if tied:
        yield (
            f"{tied} of the runners-up are within sampling error of the chosen plan. Other reasons "
            "may decide among them."
        )
    yield close_calls(result)
    if len(others := result.sensitivity):
        same = int(others["is_same_plan"].sum())
        yield f"The plan stays the same under {same} of the {len(others)} other assumptions that were tried."


def _tables(result: Result) -> list[Table]:
    years, others, plans = result.years, result.sensitivity, result.plans
    plans["is_tied"] = plans["is_tied"].astype(object).where(plans["rank"] > 1)
    years["scenario"] = years["scenario"].where(years["scenario"] != "")
    others["case"] = [
        f"{_ASSUMPTIONS[a]} {f:g} times as {'much' if a == 'voll' else 'high'}"
        for a, f in zip(others["assumption"], others["factor"], strict=True)
    ]
    return [
        table("The plan", _year_as_text(result.plan), _PLAN, "plan", _MOST_ROWS),
        table("The need, year by year", _year_as_text(years), _YEARS, "years", _MOST_ROWS),
        table("Every option", result.projects, _PROJECTS, "projects", _MOST_ROWS),
        table("The chosen plan and the runners-up", plans, _PLANS, "plans"),
        table(_MOVES, others, _SENSITIVITY, "sensitivity"),
    ]


def _year_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(year=[None if math.isnan(year) else f"{year:.0f}" for year in frame["year"]])
