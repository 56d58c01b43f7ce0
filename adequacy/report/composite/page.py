"""The composite study's page."""

from collections.abc import Iterator

import pandas as pd

from adequacy.report.composite.charts import CAUSED, CAUSES, EENS, EENS_Q, EVARS, charts
from adequacy.report.composite.summary import coverage, index_or_bound, rough_columns
from adequacy.report.composite.what_would_help import advice, help_rows, matters
from adequacy.report.content import INPUT_ERROR, Page, Table, about, amount, cards, counted, names, table
from adequacy.report.precision import is_unresolved, resolved, upper_bound
from adequacy.report.terminal import estimate, figure, percent, supported, worst
from adequacy.report.weather import adverse_finding
from adequacy.results.result import Result

_TOO_MUCH_UNCOVERED = 0.1
_PARTS = dict(zip(CAUSES, ("Real power part", "Reactive part", "Overload part"), strict=True))


def page(result: Result) -> Page:
    is_ac = result.settings["network"] == "ac"
    return Page(
        f"Composite reliability, {'AC' if is_ac else 'DC'} network",
        list(_finding(result)),
        cards(
            result.system,
            ("Unserved energy, EENS", EENS, "MWh/yr"),
            *[
                ("Of that, for lack of reactive power, EENS_Q", EENS_Q, "MWh/yr"),
                ("Vars needed to avoid that part, EVarS", EVARS, "Mvarh/yr"),
            ]
            * is_ac,
            ("Time with load lost, LOLE", "lole_h_per_yr", "h/yr"),
            ("How often load is lost, LOLF", "lolf_per_yr", "times a year"),
            ("Cost of interruptions", "ecost_per_yr", "a year"),
            text=index_or_bound,
        ),
        [*_uncertainty(result.system), INPUT_ERROR],
        list(charts(result)),
        _tables(result, is_ac),
        advice=list(advice(result)),
    )


def _finding(result: Result) -> Iterator[str]:
    system, eens = result.system, result.system[EENS]
    peak = f"{amount(system['peak_load_mw'])} MW"
    load = f"With its peak load of {peak} held all year"
    if not result.settings.get("has_time_data", True):
        load = f"The case has no time data. With its given load of {peak} held all year"
    if result.settings["load"] == "annual":
        load = f"Over a year of load that peaks at {peak}"
    if (uncovered := system["uncovered_probability"]) > _TOO_MUCH_UNCOVERED:
        yield (
            f"The states that were left out make up {percent(uncovered)} of the year, so the true risk "
            "may be far above these figures. Sample the rest before relying on them."
        )
    if is_cut_short := bool(system.get("is_lower_bound")):
        yield (
            "The study was cut short before it had found the costly outages. Each figure is only a "
            "lower bound, and the true one may be many times higher."
        )
    if not eens > 0:
        yield f"{load}, the system loses no load in any state that was studied."
        yield from _operator(system)
        return
    at_least = "at least " if is_cut_short or uncovered > 0.01 * system["lolp"] else ""
    yield (
        f"{load}, the system is expected to leave {at_least}{about(system, EENS)} MWh a year unserved. "
        f"Some load is lost for {at_least}{about(system, 'lole_h_per_yr')} hours a year."
    )
    if intact := system.get("eens_intact_mwh_per_yr", 0):
        yield (
            f"Of that energy, {amount(intact)} MWh would be lost even if nothing ever failed: the intact "
            f"network breaks a limit for {amount(system['intact_violation_h_per_yr'])} hours a year."
        )
    known = (key for key in CAUSES if system[key] > 0 and not is_unresolved(system, key))
    shares = [
        f"{CAUSES[key][1]} ({percent(system[key] / eens)})" for key in sorted(known, key=system.get)[::-1]
    ]
    buses, states = worst(resolved(result.buses, EENS), EENS).head(3), worst(result.states, EENS)
    why = f"The cause{'s are' if len(shares) > 1 else ' is'} {names(shares)}." * bool(shares)
    for key in (key for key in CAUSES if system[key] > 0 and is_unresolved(system, key)):
        why += f" Under {upper_bound(system, key)} MWh a year is due to {CAUSES[key][1]}."
    if len(buses):
        why += (
            f" {'Buses' if len(buses) > 1 else 'Bus'} {names(buses['bus'])} bear{'s' * (len(buses) == 1)} "
            f"{percent(buses[EENS].sum() / eens)} of the unserved energy."
        )
    if len(states):
        state = states.iloc[0]
        alike = f" and {counted(state['contingencies'] - 1, 'other')} like it" * int(
            state["contingencies"] > 1
        )
        outage = f"the outage of {names([state['outages']])}" if state["order"] else "the intact system"
        why += (
            f" The worst single state is {outage}{alike}, with {percent(state[EENS] / eens)} of the "
            "unserved energy."
        )
    yield why
    yield from adverse_finding(system.to_dict(), "eens")
    if matters(system[EENS_Q], system) and system[EVARS] > 0 and not is_unresolved(system, EVARS):
        short = worst(resolved(result.buses, EVARS), EVARS)["bus"].head(1)
        yield (
            f"Injecting {about(system, EVARS)} Mvarh of reactive energy a year, in place of cutting load, "
            "would bring the "
            f"unserved energy to {about(system, 'eens_injection_mwh_per_yr')} MWh."
            + f" Bus {names(short)} needs the most."
            * len(short)
        )
    yield from _operator(system)


def _operator(system: pd.Series) -> Iterator[str]:
    def is_found(key: str) -> bool:
        return bool(system.get(key, 0)) and not is_unresolved(system, key)

    if is_found("redispatch_mwh_per_yr"):
        moved = about(system, "redispatch_mwh_per_yr")
        intact = supported(
            system["redispatch_intact_mwh_per_yr"], system.get("redispatch_mwh_per_yr_stderr"), 3
        )
        yield (
            f"To keep flows and voltages within their limits, the operator moves {moved} MWh a year "
            "from some "
            "units to others" + (f", {intact} of it with nothing out." if intact.strip("0.") else ".")
        )
    if is_found("standby_h_per_yr"):
        yield f"Standby units have to run for {about(system, 'standby_h_per_yr')} hours a year."


def _uncertainty(system: pd.Series) -> Iterator[str]:
    yield coverage(system)
    eens, error = system[EENS], system.get(f"{EENS}_stderr", 0)
    if error > 0:
        yield (
            f"EENS is {estimate(eens, error)} MWh/yr. With about 95% confidence, sampling has moved it by "
            f"less than {figure(2 * error, 2)}. Figures for one bus or component are less sure."
        )
    if error > 0 and (exact := system.get("eens_exact_mwh_per_yr", 0)) > 0.01 * eens:
        yield f"{amount(exact)} MWh/yr of it is calculated, not sampled."
    if change := system["load_level_change"]:
        yield f"Taking the year's load in levels adds an error of the order of {figure(100 * change, 1)}%."
    if uncovered := system["uncovered_probability"]:
        yield (
            f"The states left out last {amount(uncovered * system['hours_per_yr'])} hours a year, and count "
            f"as no loss. So the indices are lower bounds: LOLP lies between {figure(system['lolp'], 3)} and "
            f"{figure(min(system['lolp'] + uncovered, 1), 3)}."
        )


def _tables(result: Result, is_ac: bool) -> list[Table]:
    risks = {EENS: "EENS, MWh/yr"} | {key: header for key, header in _PARTS.items() if result.system[key] > 0}
    risks |= {EVARS: "EVarS, Mvarh/yr"} if is_ac else {}
    hours = {"lole_h_per_yr": "LOLE, h/yr", "lolf_per_yr": "LOLF, /yr"}
    states = {
        "outages": "Out of service",
        "cause": "Cause",
        "contingencies": "States like it",
        "probability": "Probability",
        "load_cut_mw": "Load cut, MW",
        EENS: risks[EENS],
    }
    components = {"component": "Component", "kind": "Kind", "unavailability": "Unavailability"}
    blamed = CAUSED if CAUSED in result.components else EENS
    components |= {CAUSED: "EENS caused, MWh/yr"} if blamed == CAUSED else risks
    branches = {
        "branch": "Branch",
        "rating_mva": "Rating, MVA",
        "overload_h_per_yr": "Overloaded, h/yr",
        "eens_overload_mwh_per_yr": risks[EENS],
    }

    def riskiest(frame: pd.DataFrame, key: str = EENS) -> pd.DataFrame:
        return worst(resolved(frame, key), key)

    rough = rough_columns(result)
    remark = (
        "Each saving holds for a small step, and a larger step saves less for each unit. Savings that could "
        "be sampling noise are left out."
    )
    tables = [
        Table(
            "What would help most",
            ["Change", "EENS saved, MWh/yr"],
            help_rows(result, 5),
            [True, False],
            remark,
        ),
        table(
            "Worst buses",
            riskiest(result.buses),
            {"bus": "Bus", "load_mw": "Load, MW"} | risks | hours,
            "buses",
        ),
        table("Worst states", riskiest(result.states), states, "states", rough=rough["states"]),
        table(
            "Worst components",
            riskiest(result.components, blamed),
            components,
            "components",
            rough=rough["components"],
        ),
        table(
            "Overloaded branches", riskiest(result.branches, "eens_overload_mwh_per_yr"), branches, "branches"
        ),
    ]
    if "areas" in result._tables:
        areas = {"area": "Area", "load_mw": "Load, MW"} | risks | hours
        tables.insert(1, table("Areas", riskiest(result.areas), areas, "areas"))
    if "intact" in result._tables and len(intact := result.intact) and result.settings["load"] == "annual":
        limits = {
            "hour": "Hour of the year",
            "load_factor": "Load, of peak",
            "duration_h_per_yr": "Stands for, h/yr",
            "load_cut_mw": "Load cut, MW",
            "overvoltage": "Overvoltage",
        }
        tables.append(table("Limits broken with nothing out", intact, limits, "intact"))
    if "weather_years" in result._tables:
        weathers = {"weather_year": "Weather year", "weight": "Weight", EENS: risks[EENS]} | hours
        tables.append(table("Worst weather years", riskiest(result.weather_years), weathers, "weather_years"))
    if "spread" in result._tables:
        years = {
            "percentile": "Percentile",
            EENS: "MWh lost",
            "lole_h_per_yr": "Hours",
            "lolf_per_yr": "Losses",
        }
        tables.append(table("Single years", result.spread, years, "spread"))
    return tables
