"""Names at the sides of a crowded map, each joined to its place by a line."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from adequacy.report.drawing.charts import AS_TEXT, BLUE, short

_MOST_A_SIDE = 30
# As shares of the map's longer side: between two names, between the map and the names, and for a name.
_STEP, _GAP, _WIDTH = 1 / 29, 0.03, 0.32


class Callout(NamedTuple):
    text: str
    place: complex
    # Where the text starts, and the x that it may reach.
    start: complex
    edge: float

    @property
    def align(self) -> str:
        return "right" if self.edge < self.start.real else "left"


def callouts(points: np.ndarray, named: Sequence[tuple[complex, object]]) -> list[Callout]:
    """Each name goes to the nearer side of `points` that has room, as near its own height as it can."""
    x, y = points.real, points.imag
    size = max(np.ptp(x), np.ptp(y))
    step, top = _STEP * size, (y.min() + y.max() + size) / 2
    named = sorted(named[: 2 * _MOST_A_SIDE], key=lambda each: each[0].real)
    on_left = sum(place.real < (x.min() + x.max()) / 2 for place, _ in named)
    on_left = min(max(on_left, len(named) - _MOST_A_SIDE), _MOST_A_SIDE)
    found = []
    for own, border, outwards in ((named[:on_left], x.min(), -size), (named[on_left:], x.max(), size)):
        rising = sorted(own, key=lambda each: each[0].imag)
        steps = step * np.arange(len(rising))
        heights = np.maximum.accumulate(np.array([place.imag for place, _ in rising]) - steps) + steps
        start = border + _GAP * outwards
        found += [
            Callout(short(name, 24), place, complex(start, height), start + _WIDTH * outwards)
            for (place, name), height in zip(rising, np.minimum(heights, top - steps[::-1]), strict=True)
        ]
    return found


def draw_callouts(axes: Axes, named: Sequence[Callout]) -> None:
    for each in named:
        x, y = each.start.real, each.start.imag
        axes.plot([each.place.real, x], [each.place.imag, y], ":", color=BLUE, linewidth=0.8, zorder=5)
        axes.text(
            x, y, each.text, ha=each.align, va="center", size=8.5, color=BLUE, in_layout=False, **AS_TEXT
        )
        axes.update_datalim([(each.edge, y)])


def live_callouts(named: Sequence[Callout]) -> dict[str, list[Any]]:
    """As columns for templates/maps.js."""
    keys = ("x0", "y0", "x1", "y1", "edge", "text", "align")
    rows = [(c.place.real, c.place.imag, c.start.real, c.start.imag, c.edge, c.text, c.align) for c in named]
    return {key: [row[number] for row in rows] for number, key in enumerate(keys)}
