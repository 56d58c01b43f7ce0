"""What a reader must know to trust a schedule."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from adequacy.model.case import Case
from adequacy.model.errors import listing
from adequacy.model.maintenance import Request
from adequacy.planning.schedule.risk import AddedRisk
from adequacy.planning.schedule.search import Choice, ScheduleSearch, windows_of


def assumptions(case: Case, risk: AddedRisk) -> Iterator[str]:
    engine = risk.grid.engine
    settings = engine.settings
    if risk.is_partial:
        yield "Only the enumerated states count."
    elif not risk.is_enumerated:
        yield "An added risk of 0 means that no state that was tried or drawn showed any."
    if case.in_maintenance:
        yield f"The case's own maintenance stays as it is: {listing(case.in_maintenance, 5)}."
    if settings.network == "dc":
        yield "The DC model has no voltages, so it cannot see an outage that leaves too few vars."
    if engine.system.after_outage is not engine.system:
        yield "Normal limits hold during planned outages, and emergency limits after a failure."
    if engine.storage:
        yield "The added risk follows the stores' charge. The MW that are cut or at risk take them as empty."
    units = {unit.id for unit in case.units if unit.id.table != "dcline"}
    has_units = any(units.intersection(p.elements) for each in risk.grid.requests for p in each.plant)
    has_limits = any(data.energy_limit_mwh_per_yr is not None for data in case.unit_data)
    if has_units and (has_limits or (settings.remedy == "rules" and settings.network == "ac")):
        yield (
            "Other units are not scheduled anew around a requested unit. The composite study does that, with "
            "this schedule as its maintenance table."
        )


def already_out(case: Case, requests: Sequence[Request]) -> Iterator[str]:
    """Such hours look the safest, as when a kept schedule's requests are placed again."""
    own = {each.plant.name: each.hours for each in case.maintenance}
    own |= {each.name: each.maintenance_hours for each in case.unit_data if each.maintenance_hours}
    names = [
        request.name
        for request in requests
        if any(
            span.start < request.reach.stop and request.reach.start < span.stop
            for plant in request.plant
            for span in own.get(plant.name, ())
        )
    ]
    if names:
        yield (
            f"The case's own maintenance already has {listing(names, 6)} out in some of the hours allowed. A "
            "request adds nothing in those hours, so the schedule favours them. If it is the same work, "
            "remove it from the maintenance table."
        )


def warnings(
    risk: AddedRisk, search: ScheduleSearch, choice: Choice, windows: pd.DataFrame, periods: pd.DataFrame
) -> Iterator[str]:
    for name, own in windows[windows["load_cut_mw"] > 0].groupby("request", sort=False):
        count, chosen = int((windows["request"] == name).sum()), own["load_cut_mw"][own["is_chosen"]].sum()
        where = "wherever it starts" if len(own) == count else f"from {len(own):,} of its {count:,} starts"
        then = f"It cuts up to {chosen:,.4g} MW as scheduled." if chosen else "The schedule avoids those."
        yield f"{name} cuts off load by itself, with nothing else out, {where}. {then}"
    alone = windows[windows["is_chosen"]].set_index("request")["load_cut_mw"]
    for period, mw in zip(choice.periods, periods["load_cut_mw"], strict=True):
        if len(own := alone.iloc[list(period.estimate.group)]) > 1 and mw > 1.001 * own.sum():
            yield f"Together, {listing(own.index, 6)} cut up to {mw:,.4g} MW with nothing else out."
    settings = risk.grid.engine.settings
    if risk.is_cut_short:
        yield (
            "The time limit ended the study early. Costly next outages may be missing, and a figure with no "
            "error had no samples. Start again with a longer limit."
        )
    elif settings.cov:
        rough = [
            request.name
            for request, estimate in zip(risk.grid.requests, search.alone, strict=True)
            if risk.shortfall(estimate, windows_of(request, len(risk.year.load))) > 1
        ]
        if rough:
            yield f"Some windows of {listing(rough, 6)} are less precise than --cov asks. Raise --samples."
    if not choice.is_settled:
        yield (
            "Overlaps kept adding more than the search expected. The risk of this schedule was checked as a "
            "whole, but a safer one may exist."
        )
    if math.isinf(gap := choice.solution.gap):
        yield "There was no time to choose by risk, so this schedule only meets the rules."
    elif gap > 0.01 * abs(choice.added_mwh):
        yield f"The schedule is not proven best: another may add up to {gap:,.3g} MWh less."
