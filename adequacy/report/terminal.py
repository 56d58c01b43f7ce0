"""Pieces of the plain-text summaries, which fit 80 columns."""

import math
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len, set_cell_size

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 80
SHOWN_ROWS = 5
# As a share of the figure. Below it, the error would ask for more than six digits.
_FINEST_ERROR = 1e-5


def figure(value: float, digits: int = 4) -> str:
    """A number to a few significant digits."""
    if not math.isfinite(value):
        return "n/a"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{min(digits, 3) - 1}e}"
    return f"{value:,.{max(0, digits - 1 - _exponent(value, digits))}f}"


def estimate(value: float, stderr: float | None) -> str:
    """A figure with its standard error, both rounded at the error's second digit."""
    if not stderr or not math.isfinite(stderr) or not math.isfinite(value):
        return figure(value)
    if stderr < _FINEST_ERROR * abs(value):
        return f"{figure(value, 6)} ± {figure(stderr, 1)}"
    return f"{_rounded_by(value, stderr)} ± {_rounded_by(stderr, stderr)}"


def supported(value: float, stderr: float | None, digits: int = 4) -> str:
    """A figure whose error is not shown, with no more digits than that error supports."""
    if not stderr or not value or not math.isfinite(stderr + value):
        return figure(value, digits)
    is_finer = 1 - _exponent(stderr, 2) >= max(0, digits - 1 - _exponent(value, digits))
    return figure(value, digits) if is_finer else _rounded_by(value, stderr)


def two_digits(value: float) -> str:
    """For a sampled figure whose error is not known. Even one sample supports these, as `estimate` rounds."""
    return figure(float(f"{value:.2g}"), 2)


def _rounded_by(value: float, stderr: float) -> str:
    decimals = 1 - _exponent(stderr, 2)
    # Adding zero turns -0 into 0.
    value = round(float(value), decimals) + 0.0
    if -8 <= decimals <= 8:
        return f"{value:,.{max(decimals, 0)}f}"
    return f"{value:.{max(_exponent(value, 12) + decimals, 0)}e}" if value else "0"


def _exponent(value: float, digits: int) -> int:
    return int(f"{value:.{digits - 1}e}".split("e")[1])


def percent(share: float) -> str:
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}" if share < 0.1 or 0.99 < share < 0.9995 else f"{share:.0%}"


def printable(text: object) -> str:
    """Users' text without line breaks or terminal escape codes."""
    return "".join(c if c >= " " and not "\x7f" <= c <= "\x9f" else " " for c in str(text))


def paragraph(text: str, lead: str = "") -> str:
    indent = " " * len(lead)
    return textwrap.fill(
        printable(text), WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """Text columns first and to the left, figures to the right. The first column gives way if too wide."""
    lines = [[figure(c) if isinstance(c, float) else printable(c) for c in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    widths[0] = min(widths[0], WIDTH - sum(width + 2 for width in widths[1:]))

    def fit(cell: str, position: int) -> str:
        width = widths[position]
        if cell_len(cell) > width:
            return set_cell_size(cell, width - 3) + "..."
        return set_cell_size(cell, width) if position < text_columns else cell.rjust(width)

    return "\n".join("  ".join(fit(cell, i) for i, cell in enumerate(line)).rstrip() for line in lines)


def index_lines(lines: Iterable[tuple[str, str, str, str]], widths: tuple[int, int, int]) -> str:
    """A line an index: its name, meaning, value and unit. `widths` are those of the first three."""
    return "\n".join(
        f"{name:<{widths[0]}}{meaning:<{widths[1]}}{value:>{widths[2]}} {unit}".rstrip()
        for name, meaning, value, unit in lines
    )


def worst(frame: "pd.DataFrame", key: str) -> "pd.DataFrame":
    """The rows with any of `key`, highest first."""
    return frame[frame[key] > 0].sort_values(key, ascending=False, kind="stable")


def worst_table(
    frame: "pd.DataFrame",
    key: str,
    headers: Mapping[str, str],
    text_columns: int = 1,
    rough: Collection[str] = (),
) -> str:
    """The few rows with most of `key`, in those columns of `headers` that hold anything.

    The columns `rough` are sampled, and have no errors.
    """

    def cell(row: Mapping[str, Any], column: str) -> object:
        if not isinstance(value := row[column], float):
            return value
        return two_digits(value) if column in rough else supported(value, row.get(f"{column}_stderr"))

    rows = worst(frame, key).head(SHOWN_ROWS)
    shown = [column for column in headers if rows[column].notna().any()]
    cells = [[cell(row, column) for column in shown] for row in rows.to_dict("records")]
    return table([headers[column] for column in shown], cells, text_columns) if len(rows) else ""


def bullets(notes: Iterable[str]) -> str:
    return "\n".join(paragraph(note, "- ") for note in notes)


def sections(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)
