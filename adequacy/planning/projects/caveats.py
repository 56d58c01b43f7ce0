"""What a reader must know to trust a plan."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from adequacy.composite.settings import CompositeSettings
from adequacy.planning.projects.choice import Choice
from adequacy.planning.projects.horizon import Horizon
from adequacy.planning.projects.options import PlanOptions
from adequacy.planning.projects.states import RiskStates

NO_RISK = "The risk that this plan leaves needs simulated years. Run composite on the planned case for it."


def assumptions(
    options: PlanOptions, settings: CompositeSettings, horizon: Horizon, states: RiskStates | None
) -> Iterator[str]:
    years = horizon.years
    span = f"{years[0]} to {years[-1]}" if len(years) > 1 else "one year"
    yield (
        f"Each cost is spread over the project's life ({options.life_yr:g} years unless it states one) at "
        f"{100 * options.discount_rate:g}% a year. Present values cover {span}, for costs and benefits alike."
    )
    if states:
        default = " That is only a default: give your own with --voll." * (options.voll is None)
        yield f"Lost load is worth {options.value_of_lost_load:,.10g} a MWh.{default}"
    if options.criterion:
        yield (
            "The criterion is checked in the hour of highest net load, with redispatch, and with stores "
            "at full power. Nothing is in maintenance then."
        )
    if states and (settings.only_enumerates or settings.max_states):
        yield "Only the enumerated states count, and in those the projects themselves never fail."
    if settings.network == "dc":
        yield "The DC model has no voltages, so var projects save nothing in it."
        if states and not options.criterion and not states.exact:
            yield "The proof that no plan is much cheaper holds for the sampled states."
    else:
        yield (
            "In AC the plan is not proven to be the best. It was checked against plans that differ by one "
            "project, and the runners-up show how near those come."
        )


def warnings(
    options: PlanOptions,
    choice: Choice,
    states: RiskStates | None,
    system: Mapping[str, float],
    years: pd.DataFrame,
    plans: pd.DataFrame,
) -> Iterator[str]:
    if choice.is_cut_short:
        yield (
            "The time limit ended the search. This is the best plan so far, and figures that were not "
            "reached are empty."
        )
    if states and states.is_cut_short:
        yield (
            "The time limit came before the costly outages were found, so risks and benefits may be "
            "far above "
            "these figures. Start again with a longer limit."
        )
    if choice.is_unsettled:
        yield "Fresh samples kept favouring another plan, which is among the runners-up. Raise --samples."
    if system.get("meets_standard", 1) == 0:
        yield from _shortfall(options, choice, system, years)
    cheaper = plans[plans["is_tied"] & (plans["investment_cost"] < system["investment_cost"])]
    if "meets_standard" in system and len(cheaper):
        yield (
            "A cheaper plan may meet the target too, within the sampling error: "
            f"{cheaper.nsmallest(1, 'investment_cost')['plan'].item()}. Raise --samples to tell."
        )
    net, error = (system.get(f"net_present_benefit{suffix}", math.nan) for suffix in ("", "_stderr"))
    if choice.plan and "meets_standard" not in system and net < 2 * error:
        yield (
            "The net benefit is not two standard errors above zero, so the plan may not pay. Lower --cov "
            "to tell."
        )


def _shortfall(
    options: PlanOptions, choice: Choice, system: Mapping[str, float], years: pd.DataFrame
) -> Iterator[str]:
    limit = " within the budget" * (options.budget is not None)
    none = f"No plan{limit} meets" if choice.bound == math.inf else f"No plan{limit} was found that meets"
    if options.criterion and "load_cut_mw" in system:
        yield (
            f"{none} the criterion. This is the nearest: its worst state cuts "
            f"{system['load_cut_mw']:,.4g} MW."
        )
    for key, name, target in (
        ("eens_mwh_per_yr", "EENS of {:,.4g} MWh/yr", options.target_eens),
        ("lole_h_per_yr", "LOLE of {:,.4g} h/yr", options.target_lole),
    ):
        if target is not None and key in years and years[key].max() > target:
            worst = years.iloc[years[key].argmax()]
            reached = name.format(worst[key]) + ("" if pd.isna(worst["year"]) else f" in {worst['year']:.0f}")
            if (years[key] - 2 * years[f"{key}_stderr"]).max() > target:
                yield f"{none} the target of {target:,.6g}. This is the nearest, with {reached}."
            else:
                yield (
                    f"On fresh samples the plan has {reached}: above the target, but within two standard "
                    "errors of it."
                )
