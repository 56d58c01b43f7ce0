"""Weighted states that go by components' names, so that any variant of a case can be evaluated on them.

Their engines must not merge twins, since a variant may change one twin alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.intact import outage_severity
from adequacy.composite.methods.levels import choose_levels
from adequacy.composite.methods.pseudo_sequential import StoreHistory
from adequacy.composite.methods.sampling.planned_hours import PlannedDrawer
from adequacy.composite.methods.sampling.proposal import Cutsets, Drawer
from adequacy.composite.methods.sampling.sampler import Sampler
from adequacy.composite.methods.sampling.shared_laws import shared_law
from adequacy.composite.remedies.outcomes import Detail, Outcomes
from adequacy.composite.states.selection import LikelyStates, ListedStates, likely_states, most_severe
from adequacy.composite.states.space import States, StateSpace, outage_rows, padded
from adequacy.sampling.streams import stream_keys, uniforms
from adequacy.sampling.sums import effective_draws, widening

_LEVELS, _BATCH = 33, 4096
# The case's own cutsets keep this much of their draws, where it is a change to the case that matters.
_OWN_CUTSETS = 0.4
# In effective draws. Scaling fewer would bias what else they show.
_ENOUGH_TO_MATCH = 20


@dataclass(frozen=True)
class StateTable:
    """A row is a state in an hour. Draws that came out alike share a row."""

    # By outage: its component, its mode, and that mode's odds.
    names: Sequence[tuple[str, int]]
    odds: np.ndarray
    outages: np.ndarray
    hour: np.ndarray
    # By draw: its row, its sample number, and the hours a year that it stands for.
    row: np.ndarray
    number: np.ndarray
    hours_per_yr: np.ndarray
    # How many were drawn, with those that were thinned out. Zero where the states are enumerated.
    samples: int
    # By row, a figure whose true sum the weights were scaled to give.
    matched: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.hour)

    @cached_property
    def weight(self) -> np.ndarray:
        """By row, in hours a year."""
        return np.bincount(self.row, self.hours_per_yr, len(self))

    def variance(self, by_row: np.ndarray) -> float:
        """Of `weight @ by_row`, widened where few draws bear on it."""
        if self.samples < 2:
            return 0.0
        if self.matched is not None:
            ratio = self.weight @ (by_row * (self.matched > 0)) / (self.weight @ self.matched)
            by_row = by_row - ratio * self.matched
        parts = self.hours_per_yr * by_row[self.row]
        squares, spread = (parts**2).sum(), self.samples / (self.samples - 1)
        variance = max(squares - parts.sum() ** 2 / self.samples, 0.0) * spread
        return float(variance * widening(np.abs(parts).sum(), squares) ** 2)

    def thinned(self, values: np.ndarray, bearing: float, others: float) -> tuple["StateTable", np.ndarray]:
        """With fewer draws, which count for more. Also returns the rows that are kept.

        For each column of `values`, by row, up to `bearing` draws are kept, in proportion to their parts in
        its sum. About `others` are kept whatever they show.
        """
        if not self.samples:
            return self, np.arange(len(self))
        parts = np.abs(values[self.row]) * self.hours_per_yr[:, None]
        share = (parts / np.maximum(parts.sum(axis=0), 1e-300)).max(axis=1)
        chance = np.minimum(np.maximum(bearing * share, others / self.samples), 1.0)
        kept = uniforms(stream_keys(0, ["thinning"]), self.number) < chance
        rows, row = np.unique(self.row[kept], return_inverse=True)
        draws = {"row": row, "number": self.number[kept], "hours_per_yr": (self.hours_per_yr / chance)[kept]}
        return replace(self, outages=self.outages[rows], hour=self.hour[rows], **draws), rows

    def matching(self, by_row: np.ndarray, total: float) -> "StateTable":
        """With the draws that show this figure scaled to give its known total, if there are enough."""
        parts = self.hours_per_yr * by_row[self.row]
        if effective_draws(parts.sum(), (parts**2).sum()) < _ENOUGH_TO_MATCH:
            return self
        scale = np.where(parts > 0, total / parts.sum(), 1.0)
        return replace(self, hours_per_yr=self.hours_per_yr * scale, matched=by_row)

    def joined(self, other: "StateTable") -> "StateTable":
        """Two samples of the same outages as one. Their laws may differ."""
        width, samples = max(self.outages.shape[1], other.outages.shape[1]), self.samples + other.samples
        return replace(
            self,
            outages=np.vstack([padded(self.outages, width), padded(other.outages, width)]),
            hour=np.r_[self.hour, other.hour],
            row=np.r_[self.row, other.row + len(self)],
            number=np.r_[self.number, other.number],
            hours_per_yr=np.r_[self.hours_per_yr * self.samples, other.hours_per_yr * other.samples]
            / samples,
            samples=samples,
            matched=None
            if self.matched is None or other.matched is None
            else np.r_[self.matched, other.matched],
        )

    def with_rates_times(self, factor: float) -> "StateTable":
        """The same states, weighted as if every component failed that much more often."""
        owner = np.unique([name for name, _ in self.names], return_inverse=True)[1]
        odds = np.bincount(owner, self.odds)
        ratio = factor ** (self.outages >= 0).sum(axis=1) * np.prod((1 + odds) / (1 + factor * odds))
        return replace(self, hours_per_yr=self.hours_per_yr * ratio[self.row])

    def outages_in(self, engine: Engine, rows: np.ndarray) -> np.ndarray:
        """By that engine's numbers. An outage of what its grid lacks is passed over."""
        place = {name: number for number, name in enumerate(outage_names(engine.space))}
        own = np.array([*(place.get(name, -1) for name in self.names), -1])[self.outages[rows]]
        row, column = np.nonzero(own >= 0)
        return outage_rows(row, own[row, column], len(rows))

    def evaluate(
        self,
        engine: Engine,
        rows: np.ndarray,
        *,
        detail: Detail = Detail.CAUSES,
        stores_are_full: bool = False,
    ) -> Outcomes:
        outages, hour = self.outages_in(engine, rows), self.hour[rows]
        if engine.storage and not stores_are_full:
            number = np.zeros(len(self), self.number.dtype)
            number[self.row] = self.number
            return StoreHistory(engine).evaluate(outages, hour, number[rows], detail=detail)[0]
        keys = engine.space.key[outages].sum(axis=1) + hour.astype(np.uint64)
        _, first, repeat = np.unique(keys, return_index=True, return_inverse=True)
        output = np.tile(engine.system.grid.units.capacity[engine.store_units], (len(first), 1))
        return engine.evaluate(outages[first], engine.hours, hour[first], output, detail=detail).take(repeat)


def outage_names(space: StateSpace) -> list[tuple[str, int]]:
    return [(space.groups[outage.group][0].name, outage.mode) for outage in space.outages]


class StateDrawer:
    """Draws the states of one case, more often where some trained samplers found that failures lie."""

    def __init__(self, engine: Engine, learned: Sequence[Sampler]) -> None:
        self._drawer, self._hours_per_yr = PlannedDrawer(engine), engine.hours_per_yr
        self._any_hour, self._hour_weight = Drawer(engine), engine.hours.weights
        self._proposal, self._cutsets = shared_law(learned, self._drawer)

    def draw(self, numbers: range, *, has_history: bool) -> StateTable:
        """With stores, each draw has a history of its own, so no two share a row."""
        drawer, number = self._drawer, np.arange(numbers.start, numbers.stop)
        draws = drawer.draw(self._proposal, number, self._cutsets)
        weight = drawer.weights(self._proposal, draws, self._cutsets) * self._hours_per_yr / len(number)
        keys = (
            number
            if has_history
            else drawer.space.key[draws.outages].sum(axis=1) + draws.hour.astype(np.uint64)
        )
        _, first, row = np.unique(keys, return_index=True, return_inverse=True)
        names, odds = outage_names(drawer.space), drawer.space.odds
        return StateTable(
            names, odds, draws.outages[first], draws.hour[first], row, number, weight, len(number)
        )

    def draw_states(
        self, numbers: np.ndarray, forced: np.ndarray, share: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Outages for any hour, and their weights. Each row of `forced` is out in its `share` of them."""
        drawer, left = self._any_hour, 1 - share.sum()
        outages = np.vstack([padded(forced, self._cutsets.outages.shape[1]), self._cutsets.outages])
        share = np.r_[share, _OWN_CUTSETS * left * self._cutsets.share]
        cutsets = Cutsets(outages, share, np.tile(drawer.band_share, (len(share), 1)))
        law = self._proposal._replace(bands=np.tile(drawer.band_share, (len(self._proposal.share), 1)))
        draws = drawer.draw(law, numbers, cutsets)
        return draws.outages, drawer.weights(law, draws, cutsets) / self._hour_weight[draws.hour]


def enumerated_table(engine: Engine, most_rows: int) -> StateTable:
    """The states that the engine's settings choose, at each load level."""
    return _at_each_level(
        engine, enumerated_states(engine, most_rows), engine.settings.load_levels or _LEVELS
    )


def whole_table(engine: Engine, most_rows: int) -> StateTable | None:
    """Every state in every hour, if that takes so few rows. A good plan leaves only the rarest states."""
    hours = engine.hours.identities().max() + 1
    states = None if hours > _LEVELS else every_state(engine, max(most_rows // hours, 1))
    return states and _at_each_level(engine, states, _LEVELS)


def enumerated_states(engine: Engine, most: int) -> States:
    """Those that the engine's settings choose, with the intact one."""
    settings = engine.settings
    budget = settings.max_states or (None if settings.order is not None else most)
    likely = likely_states(engine.space, settings.order, budget)
    return _joined(
        engine, most_severe(likely, outage_severity(engine), settings.top) if settings.top else likely
    )


def every_state(engine: Engine, most: int) -> States | None:
    """None if there are more, or if a state has no cut of its own."""
    if engine.storage:
        return None
    likely = likely_states(engine.space, int(engine.space.group_size.sum()), most)
    return None if likely.stopped_by_budget else _joined(engine, likely)


def _joined(engine: Engine, chosen: LikelyStates | ListedStates) -> States:
    parts = [engine.space.intact(), *chosen.batches(_BATCH)]
    width = max(part.outages.shape[1] for part in parts)
    parts = [part._replace(outages=padded(part.outages, width)) for part in parts]
    return States(*map(np.concatenate, zip(*parts, strict=True)))


def single_outage_table(engine: Engine, *, only_intact: bool) -> StateTable:
    """The intact state, and each outage alone, in the first hour. Each has a weight of one."""
    outages = np.arange(-1, 0 if only_intact else len(engine.space.outages), dtype=np.int32)[:, None]
    return listed_table(engine, outages, np.zeros(len(outages), int), np.ones(len(outages)))


def _at_each_level(engine: Engine, states: States, count: int) -> StateTable:
    levels, outages = choose_levels(engine.hours, engine.hours_per_yr, count), states.outages
    weight = np.outer(states.probability, levels.share) * engine.hours_per_yr
    hour = np.tile(levels.conditions.hour * (len(engine.hours) > 1), len(outages))
    return listed_table(engine, np.repeat(outages, len(levels), axis=0), hour, weight.ravel())


def listed_table(engine: Engine, outages: np.ndarray, hour: np.ndarray, weight: np.ndarray) -> StateTable:
    rows = np.arange(len(hour))
    return StateTable(outage_names(engine.space), engine.space.odds, outages, hour, rows, rows, weight, 0)
