"""A transmission network, with its buses coloured by risk."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from adequacy.report.drawing.callouts import callouts, draw_callouts, live_callouts
from adequacy.report.drawing.charts import AS_TEXT, BLUE, GREY, INK, legend
from adequacy.report.drawing.diagram import RISK_COLOURS, Name, lines, marks, risk_colours, write_names
from adequacy.report.drawing.layout import mesh_layout
from adequacy.report.terminal import printable

_ALL_NAMED_UP_TO, _WORST_NAMED = 40, 12


class NetworkMap:
    """Buses joined by a closed switch are one dot, with their risks added."""

    def __init__(self, buses: Sequence[object], topology: Mapping[str, Any], network: Any) -> None:
        self._buses, self._network = list(buses), network
        links = np.array([link[1:] for link in topology["links"]], int).reshape(-1, 2)
        nodes = np.unique(np.r_[topology["bus_nodes"], links.ravel()])
        self._node, self._links = np.searchsorted(nodes, topology["bus_nodes"]), np.searchsorted(nodes, links)
        self._nodes = nodes
        self._has_unit = np.isin(nodes, topology["unit_nodes"])
        self.is_large = len(nodes) > _ALL_NAMED_UP_TO

    @property
    def caption(self) -> str:
        named = " The worst buses are named." if self.is_large else ""
        if self._surveyed is None:
            return f"The layout follows the connections, not geography.{named}"
        return f"Buses stand at the case's coordinates.{named}"

    @cached_property
    def _surveyed(self) -> np.ndarray | None:
        """The case's coordinates, if every bus has them and they tell most buses apart."""
        points = _bus_points(self._network, len(self._buses))
        if points is None or len(np.unique(points)) <= len(self._has_unit) / 2:
            return None
        place = np.full(len(self._has_unit), np.nan, complex)
        place[self._node] = points
        # The star point of a transformer is no bus, and goes beside one.
        for one, other in (self._links.T, self._links.T[::-1]):
            place[one] = np.where(np.isnan(place[one]), place[other], place[one])
        return place if np.isfinite(place).all() else None

    @cached_property
    def _place(self) -> np.ndarray:
        return mesh_layout(len(self._has_unit), self._links) if self._surveyed is None else self._surveyed

    def draw(
        self, figure: Figure, by_bus: Any, unit: str, projects: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        """Each project has a `name`, and in `nodes` the two ends of each of its parts."""
        place, (risk, worst_bus) = self._place, self._by_node(by_bus)
        name = {node: str(self._buses[bus]) for node, bus in worst_bus.items()}
        figure.set_figheight(7.0 if self.is_large else 4.5)
        axes = figure.subplots()
        axes.set_axis_off()
        axes.margins(0.04 if self.is_large else 0.09)
        if self.is_large or self._surveyed is not None:
            axes.set_aspect("equal", adjustable="datalim")
        lines(axes, *place[self._links.T], color=GREY, linewidth=0.5 if self.is_large else 1)
        colours, share = risk_colours(axes, risk, unit), risk / (risk.max() or 1)
        inside = not self.is_large and max(map(len, name.values())) <= 2
        least = 170 if inside else np.clip(5000 / len(place), 2, 60)
        is_bus = np.isin(np.arange(len(place)), self._node)
        area, order = least + 230 * share, np.argsort(risk, kind="stable")
        for marker, label, of_kind in (
            ("o", "Bus", ~self._has_unit),
            ("s", "With generation", self._has_unit),
        ):
            # The worst go on top, whatever their shape.
            for layer, chosen in enumerate((share == 0, (share > 0) & (share < 0.1), share >= 0.1)):
                at = order[(is_bus & of_kind & chosen)[order]]
                edge = GREY if self.is_large and layer < 2 else INK
                style = {"marker": marker, "edgecolors": edge, "zorder": 2 + layer}
                marks(axes, place[at], s=area[at] * (0.85 if marker == "s" else 1), c=colours[at], **style)
            axes.plot([], [], marker, color="white", markeredgecolor=INK, markeredgewidth=0.6, label=label)
        labels = [self._mark_project(axes, each["name"], each["nodes"]) for each in projects if each["nodes"]]
        if self.is_large:
            draw_callouts(axes, callouts(place, [(each.place, each.text) for each in labels]))
            labels = []
        legend(figure)
        named = [node for node in order[::-1] if node in name and (risk[node] > 0 or not self.is_large)]
        if not inside:
            named = named[: _WORST_NAMED if self.is_large else None]
            labels += [Name(place[node], name[node], np.sqrt(area[node]) / 2) for node in named]
        write_names(figure, axes, labels)
        for node in named if inside else ():
            colour, at = "white" if share[node] > 0.55 else INK, place[node]
            centred: dict[str, Any] = {"ha": "center", "va": "center_baseline", **AS_TEXT}
            axes.text(at.real, at.imag, name[node], size=8, color=colour, zorder=6, **centred)

    def live(
        self,
        by_bus: Any,
        unit: str,
        tips: Mapping[str, Sequence[str]],
        projects: Sequence[Mapping[str, Any]] = (),
    ) -> dict[str, Any]:
        """The same map as data for templates/maps.js. `tips` has, under each label, a text for each bus."""
        risk, worst_bus = self._by_node(by_bus)
        place = self._place - self._place.mean()
        place = np.round(1000 * place / (np.abs(place).max() or 1), 2)
        nodes = np.array(sorted(worst_bus, key=risk.__getitem__))
        buses, share = [worst_bus[node] for node in nodes], risk[nodes] / (risk.max() or 1)
        size = np.round(1.33 * np.sqrt(np.clip(5000 / len(place), 8, 60) + 230 * share), 1)
        joined = np.bincount(self._node)[nodes] - 1
        names = [printable(self._buses[bus]) for bus in buses]
        full_names = [
            name + f" ({n} more joined to it)" * bool(n) for name, n in zip(names, joined, strict=True)
        ]
        columns = [full_names, *([texts[bus] for bus in buses] for texts in tips.values())]
        named = np.flatnonzero(share)[-_WORST_NAMED:] if self.is_large else np.arange(len(nodes))
        built = [each for each in projects if each["nodes"]]
        parts = [place[np.searchsorted(self._nodes, each["nodes"])] for each in built]
        ends = np.concatenate([np.empty((0, 2), complex), *parts])
        titled = [(part[0].mean(), printable(each["name"])) for part, each in zip(parts, built, strict=True)]
        beside, on_map = (titled, []) if self.is_large else ([], titled)
        return {
            "buses": {
                **_xy(place[nodes]),
                "size": size.tolist(),
                "marker": np.where(self._has_unit[nodes], "square", "circle").tolist(),
                "colour": [to_hex(RISK_COLOURS(each)) if each else "white" for each in share],
                **{f"tip{number}": texts for number, texts in enumerate(columns)},
            },
            "links": _segments(place[self._links]),
            "projects": _segments(ends) | {"ring": np.where(ends[:, 0] == ends[:, 1], 30, 0).tolist()},
            "labels": _xy(place[nodes[named]])
            | {"text": [names[at] for at in named], "offset": (size[named] / 2 + 2).tolist()},
            "projectLabels": _xy(np.array([at for at, _ in on_map], complex))
            | {"text": [text for _, text in on_map]},
            "callouts": live_callouts(callouts(place, beside)),
            "tips": ["Bus", *tips],
            "scale": {
                "unit": unit,
                "high": float(risk.max()),
                "colours": [to_hex(RISK_COLOURS(step)) for step in range(RISK_COLOURS.N)],
            },
        }

    def _by_node(self, by_bus: Any) -> tuple[np.ndarray, dict[int, int]]:
        """Each dot's risk, and the worst of its buses, which gives it its name."""
        by_bus = np.nan_to_num(np.asarray(by_bus, float))
        risk = np.bincount(self._node, by_bus, len(self._has_unit))
        return risk, {self._node[bus]: int(bus) for bus in np.argsort(by_bus, kind="stable")}

    def _mark_project(self, axes: Axes, name: str, nodes: Sequence[Sequence[int]]) -> Name:
        start, end = self._place[np.searchsorted(self._nodes, nodes)].T
        lines(axes, start, end, color=BLUE, linewidth=3.5)
        rings = start[start == end]
        axes.scatter(
            rings.real, rings.imag, 520, facecolors="none", edgecolors=BLUE, linewidths=2.5, zorder=7
        )
        return Name((start[0] + end[0]) / 2, name, 13 if start[0] == end[0] else 4)


def _xy(points: np.ndarray, suffix: str = "") -> dict[str, list[float]]:
    return {f"x{suffix}": points.real.tolist(), f"y{suffix}": points.imag.tolist()}


def _segments(ends: np.ndarray) -> dict[str, list[float]]:
    return _xy(ends[:, 0], "0") | _xy(ends[:, 1], "1")


def _bus_points(network: Any, count: int) -> np.ndarray | None:
    """From a pandapower net or its JSON, without importing pandapower, which takes seconds."""
    try:
        network = getattr(network, "net", network)
        if isinstance(network, str):
            split = json.loads(json.loads(network)["_object"]["bus"]["_object"])
            network = {"bus": dict(zip(split["columns"], zip(*split["data"], strict=True), strict=True))}
        places = list(network["bus"]["geo"])
        if len(places) != count:
            places = [geo for geo, used in zip(places, network["bus"]["in_service"], strict=True) if used]
        shapes = (json.loads(geo) if isinstance(geo, str) else geo for geo in places)
        points = np.array([complex(*shape["coordinates"][:2]) for shape in shapes])
    except (KeyError, TypeError, ValueError):
        return None
    return points if len(points) == count else None
