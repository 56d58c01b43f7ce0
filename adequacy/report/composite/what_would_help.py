"""The marginal values that are sure enough to act on."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from adequacy.report.precision import resolved
from adequacy.report.terminal import estimate, table, worst

if TYPE_CHECKING:
    from adequacy.results.result import Result

PER_MW, PER_MVAR = "eens_per_added_mw_h_per_yr", "eens_saved_mwh_per_yr_per_mvar"
# Below this share of EENS, a marginal value is the solver's rounding.
_NEGLIGIBLE = 1e-6
# Advice names a measure only if it could save this share of EENS.
_WORTH_NAMING = 0.01
# The size of a large project, in MW, Mvar or MVA, as a share of the peak load.
_LARGE_PROJECT = 0.1
_Q, _OVERLOAD = "eens_q_mwh_per_yr", "eens_overload_mwh_per_yr"


class Measure(NamedTuple):
    table: str
    key: str
    # With a place for the name.
    words: str
    sentence: str
    # The parts of EENS that it can remove.
    relieves: tuple[str, ...] = ("eens_mwh_per_yr",)


MEASURES = (
    Measure(
        "buses",
        PER_MW,
        "1 MW more supply, or less load, at bus {}",
        "Supply helps most at bus {}. One more MW there",
    ),
    Measure(
        "buses",
        PER_MVAR,
        "1 Mvar more at bus {}",
        "Reactive power helps most at bus {}. One more Mvar there",
        (_Q, _OVERLOAD),
    ),
    Measure(
        "branches",
        "eens_saved_mwh_per_yr_per_mva",
        "1 MVA more rating on {}",
        "The rating that matters most is that of {}. One more MVA",
        (_OVERLOAD,),
    ),
    Measure(
        "components",
        "eens_saved_if_perfect_mwh_per_yr",
        "No failures of {}",
        "The failures that matter most are those of {}. Preventing them, alone and with other outages,",
    ),
)


def best_places(result: "Result", measure: Measure) -> Any:
    """The best first. None are listed for a run that was cut short."""
    frame, system = getattr(result, measure.table), result.system
    if measure.key not in frame or system.get("is_lower_bound"):
        return frame.iloc[:0].assign(**{measure.key: 0.0})
    frame = worst(resolved(frame, measure.key), measure.key)
    return frame[frame[measure.key] > _NEGLIGIBLE * system["eens_mwh_per_yr"]]


def help_rows(result: "Result", most: int) -> list[tuple[str, str]]:
    return [
        (measure.words.format(name), estimate(row[measure.key], row.get(f"{measure.key}_stderr")))
        for measure in MEASURES
        for name, row in best_places(result, measure).head(most).iterrows()
    ]


def matters(saving: float, system: Any) -> bool:
    return bool(saving >= _WORTH_NAMING * system["eens_mwh_per_yr"])


def _most_saved(measure: Measure, marginal: float, system: Any) -> float:
    """A bound for a large project, since each further step saves less than the first."""
    size = 1 if measure.table == "components" else max(_LARGE_PROJECT * system["peak_load_mw"], 1)
    return float(min(marginal * size, sum(system[part] for part in measure.relieves)))


def advice(result: "Result") -> Iterator[str]:
    """The best place for each kind of measure that matters, and the next step."""
    from adequacy.report.content import about, names  # which loads pandas, too slow for --help

    found = [(each, rows.iloc[0]) for each in MEASURES if len(rows := best_places(result, each))]
    for measure, best in found:
        if matters(_most_saved(measure, best[measure.key], result.system), result.system):
            change = measure.sentence.format(names([best.name]))
            yield f"{change} would save {about(best, measure.key)} MWh a year."
    if result.system["eens_mwh_per_yr"] > 0 and not result.system.get("is_lower_bound"):
        if result.system["samples"] and not found:
            yield "Raise --samples. This run has too few to tell where a change would help most."
        yield "List what you could build, with its cost. “adequacy plan” then finds what pays."


def help_summary(result: "Result") -> str:
    rows = help_rows(result, 2)
    return table(["What would help most", "EENS saved, MWh/yr"], rows) if rows else ""
