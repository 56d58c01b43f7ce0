"""The comparison's page."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from adequacy.report.composite.charts import CAUSES, EENS, EENS_Q, EVARS
from adequacy.report.content import (
    INPUT_ERROR,
    SAMPLING_ERROR,
    Chart,
    Page,
    about,
    amount,
    cards,
    names,
    table,
)
from adequacy.report.drawing.charts import (
    BLUE,
    INK,
    MOST_BARS,
    RED,
    Series,
    legend,
    name_rows,
    ranked_bars,
    say_empty,
    short,
    styled,
)
from adequacy.report.terminal import estimate, percent, worst
from adequacy.results.result import Result

_CHANGE, _FAIR = f"{EENS}_change", f"{EENS}_like_for_like_change"
_MOST_PLANS_BY_BUS = 6
_NEXT_STEP = "This comparison knows no costs. To find which plan pays, give their costs to “adequacy plan”."
_BUSES = {
    "bus": "Bus",
    EENS: "EENS, MWh/yr",
    _CHANGE: "Change in EENS",
    EENS_Q: "EENS_Q, MWh/yr",
    f"{EENS_Q}_change": "Change in EENS_Q",
}
_CASES = {
    "case": "Case",
    EENS: "EENS, MWh/yr",
    _CHANGE: "Change in EENS",
    EENS_Q: "EENS_Q, MWh/yr",
    f"{EENS_Q}_change": "Change in EENS_Q",
    f"{EVARS}_change": "Change in EVarS, Mvarh/yr",
    "lolp_change": "Change in LOLP",
}


def page(result: Result) -> Page:
    cases, buses = result.cases, result.buses
    plans = cases.iloc[1:]
    whiskers = " Whiskers reach two standard errors." if f"{_CHANGE}_stderr" in cases else ""
    caption = f"Each plan against the base.{whiskers}"
    series = [Series(label, cases[key], colour) for key, (label, _, colour) in CAUSES.items()]
    totals = partial(
        ranked_bars,
        names=cases.index,
        series=series,
        axis="Unserved energy, MWh/yr",
        errors=cases.get(f"{EENS}_stderr"),
    )
    charts = [
        Chart("changes", "Change in unserved energy", caption, partial(_changes, rows=plans, of="case")),
        Chart("cases", "Unserved energy, by cause", f"The base comes first.{whiskers}", totals),
    ]
    tables = [table("Cases", cases, _CASES, "cases", len(cases))]
    for number, name in enumerate(plans.index[:_MOST_PLANS_BY_BUS], 1):
        own = buses[buses["case"] == name]
        if len(rows := worst(own.assign(moved=own[_CHANGE].abs()), "moved")):
            draw, caption = partial(_changes, rows=rows, of="bus"), f"The buses that change most.{whiskers}"
            charts.append(Chart(f"buses_{number}", f"By bus: {short(name)}", caption, draw))
            tables.append(table(f"Buses that change most with {names([name])}", rows, _BUSES, "buses"))
    which = names(plans.index[:1]) if len(plans) > 1 else "the plan"
    return Page(
        "Comparison of plans",
        list(_finding(cases)),
        cards(
            result.system,
            ("EENS of the base", f"base_{EENS}", "MWh/yr"),
            (f"EENS of {which}", EENS, "MWh/yr"),
            ("Change in EENS", _FAIR if _FAIR in cases else _CHANGE, "MWh/yr"),
            *[("Change in EENS_Q", f"{EENS_Q}_change", "MWh/yr")] * (result.settings["network"] == "ac"),
        ),
        [_uncertainty(cases), INPUT_ERROR],
        charts,
        tables,
        advice=[*_close_call(plans), _NEXT_STEP],
    )


def _finding(cases: pd.DataFrame) -> Iterator[str]:
    """The best plan first. A change that is like for like is the one to go by."""
    key, base = _FAIR if _FAIR in cases else _CHANGE, cases[EENS].iloc[0]
    if cases[key].isna().any():
        yield "The time limit left only a lower bound for each case, so the changes are not known."
        return
    for name, plan in cases.iloc[1:].sort_values(key, kind="stable").iterrows():
        change, error, who = plan[key], plan.get(f"{key}_stderr", 0), names([name])
        if abs(change) <= 1e-9 * base and not error:
            yield f"{who} does not change the unserved energy."
        elif abs(change) <= 2 * error:
            yield (
                f"{who} makes no difference that this run can tell from chance: unserved energy changes by "
                f"{estimate(change, error)} MWh a year."
            )
        else:
            share = f" ({percent(abs(change) / base)})" if abs(change) <= base else ""
            yield (
                f"{who} {'cuts' if change < 0 else 'raises'} the unserved energy by "
                f"{estimate(abs(change), error) if error else amount(abs(change))} MWh a year{share}."
            )
    yield f"The base, {names(cases.index[:1])}, leaves {about(cases.iloc[0], EENS)} MWh a year unserved."


def _close_call(plans: pd.DataFrame) -> Iterator[str]:
    """Shared samples make the difference of two plans surer than their errors say, so this is cautious."""
    if len(plans) > 1 and f"{_CHANGE}_stderr" in plans:
        best = plans.sort_values(_CHANGE, kind="stable").head(2)
        if np.ptp(best[_CHANGE].to_numpy()) < 2 * np.hypot(*best[f"{_CHANGE}_stderr"]):
            yield (
                f"{names(best.index)} are too close to rank from these figures. Compare the two directly, "
                "with one of them as the base."
            )


def _uncertainty(cases: pd.DataFrame) -> str:
    if f"{_CHANGE}_stderr" in cases:
        return f"{SAMPLING_ERROR} The cases share their samples, and each change has its own error."
    uncovered = amount(cases["uncovered_probability"].max())
    return (
        f"Nothing was sampled. States with a probability of up to {uncovered} in all are left out, and count "
        "as no loss. The changes are like for like: no case gains by leaving out more."
    )


def _changes(figure: Figure, rows: pd.DataFrame, of: str) -> None:
    rows = rows.head(MOST_BARS)
    key = _FAIR if _FAIR in rows else _CHANGE
    axis = f"Change in EENS{', like for like' * (key == _FAIR)}, MWh/yr"
    axes, places = styled(figure.subplots(), axis, "Bus" * (of == "bus"), grid="x"), np.arange(len(rows))
    change = rows[key].to_numpy()
    for chosen, colour, label in ((change < 0, BLUE, "Better"), (change > 0, RED, "Worse")):
        if chosen.any():
            axes.barh(places[chosen], change[chosen], 0.68, color=colour, label=label)
    if f"{key}_stderr" in rows:
        axes.errorbar(change, places, xerr=2 * rows[f"{key}_stderr"], fmt="none", ecolor=INK, elinewidth=1)
    axes.axvline(0, color=INK, linewidth=0.8)
    if not change.any():
        say_empty(axes, "No change")
    name_rows(axes, rows[of])
    legend(figure)
