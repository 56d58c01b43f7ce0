"""The outage schedule's page: when each request goes, what that adds, and what to watch meanwhile."""

from collections.abc import Iterator

import pandas as pd

from adequacy.report.content import (
    INPUT_ERROR,
    SAMPLING_ERROR,
    Page,
    about,
    amount,
    cards,
    counted,
    index_text,
    names,
    table,
)
from adequacy.report.schedule.charts import charts
from adequacy.report.schedule.summary import ADDED, when
from adequacy.report.terminal import percent
from adequacy.results.result import Result

_MOST_ROWS = 100
# Advice names a request only if this share of the added risk depends on it.
_WORTH_NAMING = 0.1
_WATCH = {
    "load_cut_mw": "Cuts by itself, MW",
    "worst_next_outage": "Worst next outage",
    "load_at_risk_mw": "Then at risk, MW",
}
_SCHEDULE = {
    "request": "Request",
    "when": "When",
    "crew": "Crew",
    ADDED: "Adds alone, MWh",
    "best_window_eens_mwh": "In its best window",
    "worst_window_eens_mwh": "In its worst",
    **_WATCH,
}
_PERIODS = {
    "requests": "Out together",
    "when": "Within",
    "duration_h": "Hours",
    ADDED: "Add together, MWh",
    "sum_alone_eens_mwh": "Sum of each alone",
    **_WATCH,
}


def page(result: Result) -> Page:
    schedule, periods = result.schedule.sort_values("first_hour", kind="stable"), result.periods
    return Page(
        "Outage schedule",
        list(_finding(result)),
        cards(
            result.system,
            ("Added by this schedule", ADDED, "MWh"),
            ("Added at the worst times, each alone", "sum_worst_windows_eens_mwh", "MWh"),
            ("Unserved energy without the outages", "base_eens_mwh_per_yr", "MWh/yr"),
            ("Unserved energy with them", "eens_mwh_per_yr", "MWh/yr"),
        ),
        [*_uncertainty(result), INPUT_ERROR],
        list(charts(result)),
        [
            table("The schedule", _readable(schedule), _SCHEDULE, "schedule", _MOST_ROWS),
            table("Overlaps", _readable(periods[periods["count"] > 1]), _PERIODS, "periods", _MOST_ROWS),
        ],
        result._attachments["command"],
        list(_advice(result)),
    )


def _readable(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns that say nothing become empty, and so are left out."""
    rows = frame.to_dict("records")
    spans = [when(row) + (f" to {row['ends']}" if "ends" in row else "") for row in rows]
    idle = [column for column in ("crew", "load_cut_mw") if column in frame and not frame[column].any()]
    return frame.assign(when=pd.Series(spans, frame.index, object)).drop(columns=idle)


def _finding(result: Result) -> Iterator[str]:
    system, schedule, periods = result.system, result.schedule, result.periods
    yield (
        f"This schedule of {counted(len(schedule), 'planned outage')} adds {index_text(system, ADDED)} MWh "
        "to the energy that is expected to go unserved, overlaps included."
    )
    if len(cutting := schedule[schedule["load_cut_mw"] > 0]):
        verb = "cuts" if len(cutting) == 1 else "each cut"
        yield f"{_few(cutting)} {verb} off load with nothing else out."
    if (worst := periods.iloc[periods["load_at_risk_mw"].argmax()])["load_at_risk_mw"] > 0:
        out = names([worst["requests"]]) if worst["count"] == 1 else f"{worst['count']} requests"
        yield (
            f"The most load is at risk with {out} out, from week {worst['first_week']}: a failure of "
            f"{names([worst['worst_next_outage']])} would cut {amount(worst['load_at_risk_mw'])} MW more."
        )


def _few(rows: pd.DataFrame) -> str:
    return names([*rows["request"][:5], *[f"{len(rows) - 5} more"] * (len(rows) > 5)])


def _advice(result: Result) -> Iterator[str]:
    schedule = result.schedule.reset_index(drop=True)
    yield "Book the outages at the times in the table “The schedule”."
    if len(cutting := schedule[schedule["load_cut_mw"] > 0]):
        yield f"Arrange another supply, or tell the customers, before the work on {_few(cutting)}."
    total = schedule[ADDED].clip(lower=0).sum()
    riskiest = schedule.loc[schedule[ADDED].idxmax()]
    if len(schedule) > 1 and riskiest[ADDED] > _WORTH_NAMING * total:
        yield (
            f"Shorten the work on {names([riskiest['request']])} if you can. Of the risk that the requests "
            f"add one by one, it adds {percent(riskiest[ADDED] / total)}."
        )
    if (exposed := schedule.loc[schedule["load_at_risk_mw"].idxmax()])["load_at_risk_mw"] > 0:
        yield (
            f"Check {names([exposed['worst_next_outage']])} before the work on "
            f"{names([exposed['request']])} starts, and have a plan for its failure. The table gives the "
            "worst next outage of each request."
        )
    extra = schedule["worst_window_eens_mwh"] - schedule[ADDED]
    if extra.max() > _WORTH_NAMING * total:
        touchy = schedule.loc[extra.idxmax()]
        yield (
            f"Look at the calendar before you move {names([touchy['request']])}. At its worst start it "
            f"would add {about(touchy, 'worst_window_eens_mwh')} MWh, and not "
            f"{about(touchy, ADDED)}."
        )
    yield "Add the rows of maintenance.csv to your case, so that later studies count this work."


def _uncertainty(result: Result) -> Iterator[str]:
    if result.seed is not None:
        yield SAMPLING_ERROR
    if result.system["samples"]:
        yield "The schedule's total comes from fresh samples, with all that overlaps out together."
    if groups := result.system["groups_studied"]:
        yield f"The choice counts {counted(groups, 'group')} of requests that interact when they overlap."
