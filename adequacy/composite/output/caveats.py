"""What a reader must know to trust a composite result: its assumptions, and its warnings."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.methods.indices import RISK_NAMES, RISKS, watched_risk
from adequacy.composite.operation.weather_years import hours_of
from adequacy.composite.output import weather
from adequacy.composite.output.estimates import Figures
from adequacy.composite.run import LEVEL_TOLERANCE, Run
from adequacy.composite.states.selection import UNCOVERED_TARGET
from adequacy.model.case import Case
from adequacy.model.errors import listing
from adequacy.model.load import DailyPeaks, year_length_h
from adequacy.model.network import BASE_MVA, ElementId

_CANNOT_FAIL = ("load", "switch", "ward", "xward", "store")


def never_failing(case: Case, engine: Engine) -> list[ElementId]:
    failing = {element for component in case.components for element in component.elements}
    elements = [unit.id for unit in case.units] + [branch.id for branch in engine.system.network.branches]
    failing.update(case.never_failing)
    failing.update(
        id_ for fault in (case.stations.own_faults if case.stations else ()) for id_ in fault.elements
    )
    other_ends = {id_ for id_ in elements if id_.table == "dcline" and id_.circuit}
    failing |= other_ends
    return [id_ for id_ in elements if id_ not in failing and id_.table not in _CANNOT_FAIL]


def assumptions(case: Case, run: Run, indices: Mapping[str, float]) -> list[str]:
    notes = [*case.notes, *_method_notes(run, indices), *_model_notes(case, run.engine)]
    notes += [*run.engine.station_notes, *weather.notes(case, run.engine)]
    if perfect := never_failing(case, run.engine):
        kinds = listing(f"{count} {table}" for table, count in Counter(id_.table for id_ in perfect).items())
        notes.append(f"Elements with no outage data, which never fail: {len(perfect)} ({kinds}).")
    for key, count, text in (
        (
            "collapse_probability",
            "collapse_states",
            "States with no power-flow solution until the operator acts",
        ),
        ("unresolved_probability", "unresolved_states", "States with a limit that no remedy meets"),
    ):
        if indices[count]:
            notes.append(f"{text}: {indices[count]:,}, with probability {indices[key]:.2g}.")
    if chance := indices["injection_failed_probability"]:
        notes.append(
            f"With probability {chance:.2g}, injecting vars cannot restore the voltage. The load that is "
            "then cut counts in EENS_inj too."
        )
    if chance := indices["bus_trip_probability"]:
        notes.append(
            f"With probability {chance:.2g}, protection disconnects a bus whose voltage is too low or far "
            "too high. Its load counts under Q."
        )
    if chance := indices["branch_trip_probability"]:
        notes.append(
            f"With probability {chance:.2g}, protection opens a branch whose overload no control relieves. "
            "The load that this loses counts under overload."
        )
    if chance := indices["below_minimum_probability"]:
        notes.append(f"With probability {chance:.2g}, units have to run below their minimum output.")
    return notes


def _method_notes(run: Run, indices: Mapping[str, float]) -> Iterator[str]:
    settings = run.engine.settings
    if run.sampled and run.source:
        reason = {
            "cov": f"the standard error met its target of {100 * settings.cov:g}%",
            "samples": f"it reached the limit on {run.source.unit_name}",
            "time_limit": "it reached the time limit",
        }[run.sampled.stopped_by]
        yield f"Sampling stopped because {reason} (seed {settings.seed})."
    if run.exact and run.exact.total > 1e-3 * indices["eens_mwh_per_yr"]:
        yield (
            f"{_rounded(run.exact.total)} MWh/yr of EENS_P is exact, not sampled. It comes from buses that "
            "depend on one branch, and from shortages of generation."
        )
    if run.reduces_states and indices["eens_mwh_per_yr"] and "eens_explained_share" in indices:
        yield (
            "Each listed state names only the outages that cause its loss. "
            f"Together they explain {indices['eens_explained_share']:.0%} of EENS."
        )
    if run.engine.storage and indices["eens_mwh_per_yr"]:
        yield (
            "Every index includes the help of storage. The MW cut in a listed state, or in an hour with "
            "nothing out, does not."
        )
    if run.enumerated and settings.load == "annual":
        change = indices["load_level_change"]
        check = f"half as many change EENS by {change:.2%}" if change else "EENS does not depend on them"
        yield f"Enumerated states are taken at {indices['load_levels']} load levels; {check}."
    if settings.top:
        yield (
            "The severity filter ranks by real power, so it is blind to var sources, and understates EENS_Q."
        )
    if indices["uncovered_probability"] > UNCOVERED_TARGET:
        yield (
            "The states that were left out count as no loss. They have the most outages, so the true risk "
            "is higher."
        )


def _model_notes(case: Case, engine: Engine) -> Iterator[str]:
    system, settings = engine.system, engine.settings
    ratings = "No branch has a rating." if settings.ratings != "none" else "Ratings are not checked."
    if len(system.rated):
        scale = "" if settings.rating_scale == 1 else f", times {settings.rating_scale:g}"
        level = "emergency" if settings.ratings == "emergency" else "normal"
        ratings = f"{len(system.rated):,} branches keep to their {level} ratings{scale}."
    if system.after_outage is not system:
        ratings += " After an outage, the case's emergency limits apply."
    if system.is_ac:
        remedy = (
            "the operator cuts the least load possible"
            if settings.remedy == "optimal"
            else f"load is cut in steps of {settings.step * 100:g}%"
        )
        yield (
            f"Voltage limits are {_span(system.bus_vmin)} and {_span(system.bus_vmax)} pu, and {remedy}. "
            f"{ratings}"
        )
    else:
        yield f"The DC model has no losses, voltages or reactive power, so it cannot see EENS_Q. {ratings}"
    if not engine.is_chronological:
        held = " Each day's peak is held all that day, so EENS is too high." * isinstance(
            case.load_summary, DailyPeaks
        )
        yield f"The load has no hourly order, so there is no frequency or duration of losses.{held}"
    if engine.follows_series:
        if any(year_length_h(hours) != hours for hours in map(hours_of, case.weather_years)):
            yield "Series that are not a year long stand for a year of 8760 hours."
    elif settings.load == "annual" and case.load_profile and not case.load_profile.is_one_year:
        yield f"The profile's {len(case.load_profile.factors):,} hours stand for a year of 8760."
    if settings.load == "peak" and (case.bus_profiles or len(engine.hours.units)):
        yield "Loads and unit outputs are those of the hour of highest net load."
    if settings.load == "peak" and case.in_maintenance:
        yield "Nothing is in maintenance at peak load. --load annual follows the schedule."
    if system.standby.any():
        mw = system.grid.units.capacity[system.standby].sum() * BASE_MVA
        yield f"Standby units start before any load is cut: {system.standby.sum():,}, with {mw:,.0f} MW."
    if names := [data.name for data in case.unit_data if data.energy_limit_mwh_per_yr is not None]:
        yield f"These spend their limited energy on the peaks of the system's load: {listing(names, 8)}."


def precision_warnings(run: Run, indices: Mapping[str, float], figures: Figures) -> Iterator[str]:
    if run.is_lower_bound:
        return
    settings = run.engine.settings
    key = RISKS[watched_risk(settings.cov_of)]
    value, error = indices[key], indices.get(f"{key}_stderr", 0.0)
    if run.stopped_by != "cov" and value and settings.cov and error > settings.cov * value:
        yield (
            f"{RISK_NAMES[key]} has a standard error of {error / value:.1%}, above the target of "
            f"{settings.cov:.1%}."
        )
    if doubtful := figures.doubtful():
        which = listing(
            f"{RISK_NAMES[key]} (about {max(round(count), 1)})" for key, count in doubtful.items()
        )
        yield (
            f"Only a few samples contribute to {which}. These figures are rough, and their errors have been "
            "widened. Raise --samples to improve them."
        )


def result_warnings(run: Run, indices: Mapping[str, float]) -> Iterator[str]:
    yield from _time_limit_warnings(run)
    yield from _intact_warnings(run, indices)
    settings, eens, left = run.engine.settings, indices["eens_mwh_per_yr"], run.unenumerated_probability
    if run.chosen and (run.chosen.stopped_by_budget or run.out_of_time):
        limit = "The time limit" if run.out_of_time else f"The state budget of {run.budget:,}"
        if not run.sampled:
            yield f"{limit} ran out with probability {left:.3g} uncovered, so each index is a lower bound."
        elif settings.max_states:
            yield f"{limit} ran out with probability {left:.3g} uncovered. Those states were sampled instead."
    if run.sampled and run.source and not (eens or run.is_infeasible or run.is_lower_bound):
        yield (
            f"No failure was drawn in {run.sampled.size:,} {run.source.unit_name}. So the risk is "
            "small, but it may not be zero."
        )
    if indices["load_level_change"] >= LEVEL_TOLERANCE:
        yield (
            f"EENS differs by {indices['load_level_change']:.1%} between {indices['load_levels']} load "
            "levels and half as many. Raise --load-levels."
        )
    if run.enumerated and len(run.levels) > 1 and not run.levels.are_faithful:
        yield (
            "Hours differ in more than total load, which load levels only approximate. --method sample "
            "draws real hours."
        )
    is_large = indices["eens_unresolved_mwh_per_yr"] > 0.01 * eens
    if is_large or indices["unresolved_probability"] > 0.01 * indices["lolp"]:
        yield (
            f"No curtailment restores {indices['unresolved_states']:,} states (probability "
            f"{indices['unresolved_probability']:.2g}), which make up "
            f"{indices['eens_unresolved_mwh_per_yr']:,.4g} MWh/yr of EENS. An island with no solution at "
            "any load counts as lost."
        )


def _time_limit_warnings(run: Run) -> Iterator[str]:
    if run.sampled and run.is_lower_bound:
        yield (
            "The time limit ended the study before it had found the costly outages. Each index is only a "
            "lower bound, and the true figure may be many times higher. Start again with a longer limit."
        )
    if run.intact and not run.intact.is_whole:
        yield (
            "The time limit cut short the study of the intact network, so some hours start from another's "
            "switching. Overvoltage, redispatch and the intact year are rough, as is EENS under the rules."
        )


def _intact_warnings(run: Run, indices: Mapping[str, float]) -> Iterator[str]:
    eens, intact = indices["eens_mwh_per_yr"], indices["eens_intact_mwh_per_yr"]
    if run.is_infeasible:
        yield (
            "No remedy finds a way to run the intact network for most of the year, so these indices say "
            "nothing about outages, and few were evaluated. Check the case's ratings, limits and fixed "
            "injections."
        )
    elif intact > 0.01 * eens and len(run.engine.hours) > 1 and run.intact and run.intact.is_whole:
        yield (
            f"With {_unforced(run)}, the network would still leave {_rounded(intact)} MWh/yr unserved. "
            "Failures do not cause that loss. A composite study of this case lists its hours in the table "
            "named intact."
        )


def _unforced(run: Run) -> str:
    return "only its planned outages" if run.engine.hours.isolations else "nothing out"


def _span(values: np.ndarray) -> str:
    return (
        f"{values.min():g}" if values.min() == values.max() else f"{values.min():g}-{values.max():g} (by bus)"
    )


def _rounded(energy: float) -> str:
    return f"{energy:,.0f}" if energy >= 1000 else f"{energy:.4g}"
