"""What a reader must know to trust a screening: its assumptions, and its warnings."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from adequacy.composite.system import System
from adequacy.model.case import Case
from adequacy.model.errors import listing
from adequacy.model.resources import BATTERY_COLUMNS
from adequacy.planning.contingencies.effects import OVERVOLTAGE, Effects, Intact
from adequacy.planning.contingencies.options import ScreeningOptions
from adequacy.planning.contingencies.screener import Screener
from adequacy.readers.contingencies.contingency import ALREADY_OUT, NOT_APPLIED, WIDENED, ListIssue

_SHOWN_ISSUES = 3


def list_warnings(issues: Sequence[ListIssue]) -> Iterator[str]:
    for effect, words in (
        (NOT_APPLIED, "Lines of the list that are not applied"),
        (WIDENED, "Lines of the list that take out more than they say"),
    ):
        if some := sorted(issue for issue in issues if issue.effect == effect):
            shown = " ".join(f"Line {issue.line}: {issue.problem}" for issue in some[:_SHOWN_ISSUES])
            rest = " The table list_issues has them all." if len(some) > _SHOWN_ISSUES else ""
            yield f"{words}: {len(some):,}. {shown}{rest}"


def storage_warnings(case: Case) -> Iterator[str]:
    if case.batteries:
        yield (
            f"In a screening, storage gives no more than its p_mw and never runs empty, so {BATTERY_COLUMNS} "
            f"are not read: {listing((each.name for each in case.batteries), 8)}."
        )


def intact_warnings(
    screener: Screener, intact: Intact, effects: Effects, options: ScreeningOptions
) -> Iterator[str]:
    figures, kinds = effects.by_contingency, effects.by_violation["kind"]
    buses = screener.system.network.buses
    if dark := [
        bus.label for bus, live in zip(buses, intact.live, strict=True) if bus.load_mw > 0 and not live
    ]:
        yield f"These buses have load and no source in the intact network, and are left out: {listing(dark)}."
    if figures["collapse"][0]:
        yield "The intact network has no power-flow solution, so a collapse may not be due to an outage."
    if short := figures["shortage_mw"][0]:
        yield f"The intact network is {short:,.4g} MW short of capacity, which every contingency includes."
    if len(kinds):
        text = f"Limits that the intact network breaks: {len(kinds):,}. The column in_intact marks them."
        if (kinds != OVERVOLTAGE).any() and options.remedy != "none":
            text += " Every remedy has to clear them too, which is slow, and counts in its MW and Mvar."
            text += " See --start normal and --remedy none." if options.start == "case" else ""
        yield text


def assumptions(
    case: Case, system: System, options: ScreeningOptions, tables: Mapping[str, pd.DataFrame], left_out: int
) -> Iterator[str]:
    if left_out:
        yield f"Contingencies that the filters leave out: {left_out:,}. Limits are checked everywhere."
    if idle := int((tables["list_issues"]["effect"] == ALREADY_OUT).sum()):
        yield f"Lines of the list that name what is out of service already: {idle:,}."
    start = "the case's own dispatch" if options.start == "case" else "the normal operating point"
    yield f"Outages start from {start}, and units make up for lost power in proportion to their headroom."
    ratings = "Ratings are not checked." if options.ratings == "none" else "No branch has a rating."
    if len(system.rated):
        scale = "" if options.rating_scale == 1 else f", times {options.rating_scale:g}"
        level = "emergency" if options.ratings == "emergency" else "normal"
        ratings = f"Branches with {level} ratings{scale}: {len(system.rated):,}."
    if system.after_outage is not system:
        ratings += " After a contingency, the case's emergency limits apply."
    if system.is_ac:
        yield f"Voltage limits are {_span(system.bus_vmin)} and {_span(system.bus_vmax)} pu. {ratings}"
    else:
        yield f"The DC model has no losses, voltages or reactive power. {ratings}"
    if options.hour:
        yield f"Loads and unit outputs are those of hour {options.hour:,}."
    elif case.load_profile and (case.bus_profiles or any(data.output_mw for data in case.unit_data)):
        yield "Loads and unit outputs are those of the hour of highest net load."
    if case.stores:
        yield f"These stores and demand responses stay idle: {listing((s.name for s in case.stores), 8)}."
    if case.in_maintenance and not options.hour:
        yield "Nothing is in maintenance at peak load. --hour studies an hour with its planned outages."
    if unresolved := int(tables["contingencies"].get("unresolved", np.zeros(1)).sum()):
        yield f"Contingencies with a limit that no remedy meets: {unresolved:,}."


def _span(limits: np.ndarray) -> str:
    return "-".join(dict.fromkeys(f"{limit:g}" for limit in (limits.min(), limits.max())))
