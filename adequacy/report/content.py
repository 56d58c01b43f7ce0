"""What a study puts on its page. Each study's `page.py` has a `page(result)` that returns one."""

import math
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from adequacy.report.terminal import estimate, figure, printable, supported, two_digits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHOWN_ROWS = 10
# Of a table. More would make the page slow to open.
_MOST_ROWS = 2500
_LEAST_SHOWN_ERROR = 0.005
SAMPLING_ERROR = "± is one standard error: about 95 runs in 100 land within two of the true value."
INPUT_ERROR = "Errors in the input, such as its failure rates and loads, are not counted."


class Chart(NamedTuple):
    name: str
    title: str
    caption: str
    draw: Callable[["Figure"], object]
    wide: bool = False
    # For a map: the data from which templates/maps.js draws one that can be zoomed.
    live: Callable[[], Mapping[str, Any]] | None = None


class Card(NamedTuple):
    meaning: str
    value: str
    error: str
    unit: str


class Link(str):
    """A table's cell that leads to another saved page. Its text is that page's relative path."""

    is_link = True


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_text: Sequence[bool]
    remark: str = ""
    # The rows that show at a time. A table with more can be sorted, filtered and paged. None shows all.
    shown: int | None = None

    @property
    def is_long(self) -> bool:
        return self.shown is not None and len(self.rows) > min(self.shown, SHOWN_ROWS)


@dataclass(frozen=True)
class Page:
    """Empty sentences and tables are left out. The first chart is what `result.plot()` draws."""

    title: str
    finding: Sequence[str]
    cards: Sequence[Card] = ()
    uncertainty: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    # The command that repeats the study.
    command: str = ""
    # What to do about the finding.
    advice: Sequence[str] = ()


def cards(
    system: pd.Series, *wanted: tuple[str, str, str], text: Callable[[pd.Series, str], str] | None = None
) -> list[Card]:
    """From meaning, key and unit, for the indices that the study could give."""
    shown = []
    for meaning, key, unit in wanted:
        if math.isfinite(system.get(key, math.nan)):
            value, _, error = (text or index_text)(system, key).partition(" ± ")
            shown.append(Card(meaning, value, error and f"± {error}", unit))
    return shown


def table(
    title: str,
    frame: pd.DataFrame,
    headers: Mapping[str, str],
    file: str,
    most: int = SHOWN_ROWS,
    rough: Collection[str] = (),
) -> Table:
    """The columns that hold anything, each estimate with its error. `most` rows show at a time.

    The columns `rough` are sampled, and have no errors.
    """

    def text(row: Mapping[str, Any], key: str) -> str:
        return two_digits(row[key]) if key in rough and math.isfinite(row[key]) else _with_error(row, key)

    keys = [key for key in headers if key in frame and frame[key].notna().any()]
    rows = [
        [printable(row[keys[0]]), *(text(row, key) for key in keys[1:])]
        for row in frame.head(_MOST_ROWS if keys else 0).to_dict("records")
    ]
    is_text = [place == 0 or frame[key].dtype.kind not in "iuf" for place, key in enumerate(keys)]
    shown = f"These are the first {_MOST_ROWS:,} of {len(frame):,} rows. " * (len(frame) > _MOST_ROWS)
    if any(f"{key}_stderr" in frame for key in keys):
        shown += f"Standard errors under {_LEAST_SHOWN_ERROR:.1%} are not shown. "
    if any(key in rough for key in keys):
        shown += "Figures with two digits are sampled, and have no error bar. The small ones are rough. "
    return Table(title, [headers[key] for key in keys], rows, is_text, f"{shown}Full table: {file}.csv", most)


def tips(frame: pd.DataFrame, headers: Mapping[str, str]) -> dict[str, list[str]]:
    """What a map shows of the bus that is pointed at: the columns that are not all zero."""
    rows = frame.to_dict("records")
    keys = [key for key in headers if key in frame and frame[key].fillna(0).any()]
    return {headers[key]: [_with_error(row, key) if row[key] else "0" for row in rows] for key in keys}


def _with_error(row: Mapping[str, Any], key: str) -> str:
    error = row.get(f"{key}_stderr")
    if error and error < _LEAST_SHOWN_ERROR * abs(row[key]):
        return supported(row[key], error)
    return cell(row[key], error if error and error > 0 else None)


def cell(value: Any, stderr: float | None = None) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if value is None or value == "" or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if not isinstance(value, float):
        return printable(value)
    if value.is_integer() and not stderr and abs(value) < 1e12:
        return f"{value:,.0f}"
    return estimate(value, stderr)


def index_text(system: pd.Series, key: str) -> str:
    value, stderr = system[key], system.get(f"{key}_stderr")
    # Four digits would show an availability as 1.
    is_availability = key.startswith(("asai", "eir")) and not stderr
    return f"{value:.6f}" if is_availability else cell(value, stderr)


def amount(value: float) -> str:
    """A number for a sentence."""
    return f"{value:,.0f}" if float(value).is_integer() else figure(value, 3)


def about(figures: Any, key: str) -> str:
    """An estimate for a sentence, with the digits that its error supports."""
    value, error = figures[key], figures.get(f"{key}_stderr", 0)
    return supported(value, error, 3) if error > 0 else amount(value)


def counted(count: float, one: str, many: str = "") -> str:
    return f"{count:,.0f} {one if count == 1 else many or one + 's'}"


def names(items: Iterable[object]) -> str:
    """Users' names in a sentence. Right-to-left ones are isolated, or they would reorder its numbers."""
    texts = [printable(item) for item in items]
    texts = [f"\u2068{text}\u2069" if _turns_direction(text) else text for text in texts]
    return " and ".join(filter(None, (", ".join(texts[:-1]), *texts[-1:])))


def _turns_direction(text: str) -> bool:
    return any(unicodedata.bidirectional(letter) in ("R", "AL", "RLO", "RLE") for letter in text)
