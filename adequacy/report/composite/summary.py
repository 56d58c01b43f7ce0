"""The composite study's summary."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from adequacy.report.composite.what_would_help import help_summary
from adequacy.report.precision import is_unresolved, resolved, upper_bound
from adequacy.report.terminal import (
    bullets,
    estimate,
    figure,
    index_lines,
    paragraph,
    sections,
    worst_table,
)
from adequacy.report.weather import adverse_lines

if TYPE_CHECKING:
    from adequacy.results.result import Result

_RISKS = {
    "EENS": "eens_mwh_per_yr",
    "EENS_P": "eens_p_mwh_per_yr",
    "EENS_Q": "eens_q_mwh_per_yr",
    "Overload": "eens_overload_mwh_per_yr",
    "EVarS": "evars_mvarh_per_yr",
}
_WEATHER_YEARS = {"Worst weather years": "weather_year", "Weight": "weight", "EENS": _RISKS["EENS"]}
_CAUSED = "eens_caused_mwh_per_yr"
_KEY = "In the tables, EENS and its parts are in MWh/yr, and EVarS is in Mvarh/yr."
_NOISE = ' "Under" and "-" mark a figure that is too small to tell from sampling noise.'
_STATES = (
    "A state is a set of outages. Its cause is a lack of real power (P), of reactive power (Q), or an "
    "overload, and its MW cut is that at its worst load."
)
_ROUGH = " The EENS of a state or a component is sampled, and has no error bar, so it shows two digits."
_COMPONENTS = (
    "A state counts for each component that is out in it, so their rows can add up to more than EENS."
)
_WIDTHS = (12, 34, 23)
_ONLY_IF_ANY = (
    "eens_intact_mwh_per_yr",
    "redispatch_mwh_per_yr",
    "redispatch_intact_mwh_per_yr",
    "standby_h_per_yr",
)
INDICES = (
    ("EENS", "expected energy not served", "eens_mwh_per_yr", "MWh/yr"),
    ("  EENS_P", "  for lack of real power", "eens_p_mwh_per_yr", "MWh/yr"),
    ("  EENS_Q", "  for lack of reactive power", "eens_q_mwh_per_yr", "MWh/yr"),
    ("  overload", "  to relieve overloads", "eens_overload_mwh_per_yr", "MWh/yr"),
    ("  intact", "  lost even with nothing out", "eens_intact_mwh_per_yr", "MWh/yr"),
    ("EENS_inj", "EENS if vars replace the Q cuts", "eens_injection_mwh_per_yr", "MWh/yr"),
    ("  EVarS", "  the reactive energy needed", "evars_mvarh_per_yr", "Mvarh/yr"),
    ("LOLP", "probability of losing load", "lolp", ""),
    ("LOLE", "time with load lost", "lole_h_per_yr", "h/yr"),
    ("LOLF", "frequency of losing load", "lolf_per_yr", "/yr"),
    ("LOLD", "mean length of a loss", "lold_h", "h"),
    ("ECOST", "cost of interruptions", "ecost_per_yr", "/yr"),
    ("Redispatch", "output moved to meet the limits", "redispatch_mwh_per_yr", "MWh/yr"),
    ("  no outage", "  moved even with nothing out", "redispatch_intact_mwh_per_yr", "MWh/yr"),
    ("Standby", "time with standby units running", "standby_h_per_yr", "h/yr"),
)


def composite_summary(result: "Result") -> str:
    system, settings = result.system, result.settings
    hidden = {"eens_overload_mwh_per_yr"} if result.branches.empty else set()
    hidden |= {key for key in _ONLY_IF_ANY if not system.get(key)}
    if settings["network"] == "dc":
        hidden |= {"eens_q_mwh_per_yr", "eens_injection_mwh_per_yr", "evars_mvarh_per_yr"}
    load = "peak load all year" if settings["load"] == "peak" else "annual load"
    if not settings.get("has_time_data", True):
        load = "its given load all year, as it has no time data"
    heading = (
        f"{result.case}: {settings['network'].upper()} composite study, {load}, peak "
        f"{figure(system['peak_load_mw'])} MW"
    )
    indices = index_lines(
        (
            (name, meaning, index_or_bound(system, key), unit)
            for name, meaning, key, unit in INDICES
            if key in system and key not in hidden
        ),
        _WIDTHS,
    )
    risks = {header: key for header, key in _RISKS.items() if key not in hidden}
    blamed = {"EENS": _CAUSED} if _CAUSED in result.components else risks
    states = result.states
    states["outages"] += states["contingencies"].map(
        lambda count: f" (and {count - 1} alike)" if count > 1 else ""
    )
    state_columns = {
        "Cause": "cause",
        "Probability": "probability",
        "MW cut": "load_cut_mw",
        "EENS": _RISKS["EENS"],
    }
    branch_columns = {
        "Rating, MVA": "rating_mva",
        "Hours over": "overload_h_per_yr",
        "EENS": _RISKS["Overload"],
    }
    rough = rough_columns(result)
    worst_states = _worst(states, {"Worst states": "outages", **state_columns}, 2, rough["states"])
    worst_components = _worst(
        result.components, {"Worst components": "component", **blamed}, rough=rough["components"]
    )
    tables_explained = [_STATES + _ROUGH * (_CAUSED in result.components)] * bool(worst_states)
    tables_explained += [_COMPONENTS] * bool(worst_components)
    return sections(
        f"{paragraph(heading)}\n{paragraph(coverage(system))}",
        indices,
        adverse_lines(system.to_dict(), "eens", _WIDTHS),
        _worst(result.buses, {"Worst buses": "bus", **risks}),
        _worst(result.areas, {"Worst areas": "area", **risks}) if "areas" in result._tables else "",
        _worst(result.weather_years, _WEATHER_YEARS) if "weather_years" in result._tables else "",
        worst_states,
        worst_components,
        _worst(result.branches, {"Overloaded branches": "branch", **branch_columns}),
        help_summary(result),
        bullets([_KEY + _NOISE * bool(system["samples"]), *tables_explained, *result.notes]),
    )


def rough_columns(result: "Result") -> dict[str, list[str]]:
    """By table, the columns that come from samples and have no standard error."""
    states = [_RISKS["EENS"]] * (_CAUSED in result.components)
    # Under storms, the chance of being out is counted in the simulated years.
    is_counted = "adverse_weather_probability" in result.system
    return {
        "states": states + ["probability"] * is_counted,
        "components": [_CAUSED] + ["unavailability"] * is_counted,
    }


def index_or_bound(system: Any, key: str) -> str:
    if system.get("is_lower_bound") and key != "lold_h":
        return f"at least {figure(system[key], 3)}"
    if is_unresolved(system, key):
        return f"under {upper_bound(system, key)}"
    return estimate(system[key], system.get(f"{key}_stderr"))


def coverage(system: Any) -> str:
    """How the states were chosen, in a sentence."""
    errors = "± is one standard error."
    if system.get("is_lower_bound"):
        errors = "The study was cut short, so each figure is only a lower bound."
    if "years" in system:
        spread = figure(system["eens_mwh_per_yr_std"], 3)
        return f"{system['years']:,.0f} years were simulated. " + (
            f"The loss in a single year has a standard deviation of {spread} MWh. {errors}"
        )
    if not system["samples"]:
        return (
            f"{system['states']:,.0f} contingencies were evaluated. Those left out have a probability of "
            f"{figure(system['uncovered_probability'], 3)}."
            + f" {errors}"
            * bool(system.get("is_lower_bound"))
        )
    if system["sampled_probability"] == 1:
        return f"{system['samples']:,.0f} samples were drawn. {errors}"
    return (
        f"{system['states']:,.0f} contingencies were evaluated. The other states, with a probability of "
        f"{figure(system['sampled_probability'], 3)}, were sampled {system['samples']:,.0f} times. {errors}"
    )


def _worst(frame: Any, columns: dict[str, str], text_columns: int = 1, rough: Collection[str] = ()) -> str:
    """A row or a part that is lost in its own sampling error is not shown."""
    frame = resolved(frame, columns["EENS"])
    for key in (key for key in columns.values() if f"{key}_stderr" in frame):
        frame[key] = frame[key].astype(object).mask(is_unresolved(frame, key) & (frame[key] > 0), "-")
    headers = {key: header for header, key in columns.items()}
    return worst_table(frame, columns["EENS"], headers, text_columns, rough)
