"""Stores, reservoirs and demand response through time.

They give power only to avoid a loss, and take it back whenever that causes none. Many years advance side
by side, so that their states are evaluated together. Arrays go by year and resource, in per unit.
"""

import math

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.methods.history import Spans
from adequacy.composite.methods.resource_hours import ResourceHours
from adequacy.composite.methods.store_output import StoreOutput
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.outcomes import Detail, Outcomes

_NOTHING, _SAME_TIME_H = 1e-9, 1e-6


class Stores:
    """`_stored` is what a store holds, and `_owed` what a demand response has put off."""

    def __init__(
        self, engine: Engine, data: ResourceHours, stored: np.ndarray, detail: Detail = Detail.CUT
    ) -> None:
        self._engine, self._data, self._network = engine, data, StoreOutput(engine, detail)
        self._stored, self._owed = stored.copy(), np.zeros(stored.shape)
        self._deadline_h = np.full(stored.shape, math.inf)

    def dispatch(self, spans: Spans, is_short: np.ndarray, start_h: np.ndarray) -> Spans:
        """`is_short` marks the spans that lose load without stores. A span is split where a store empties."""
        count, first = len(spans.year), np.flatnonzero(np.diff(spans.year, prepend=-1))
        next_short = np.minimum.accumulate(np.where(is_short, np.arange(count), count)[::-1])[::-1]
        span, stop, done_h = first.copy(), np.r_[first[1:], count], np.zeros(len(first))
        years, nothing = np.arange(len(first)), np.zeros((0, self._stored.shape[1]))
        parts = [(years[:0], done_h[:0], nothing, nothing)]
        while True:
            years = years[span[years] < stop[years]]
            resting = years[self._are_resting(years) & (done_h[years] == 0)]
            span[resting] = next_short[span[resting]]
            if not len(years := years[span[years] < stop[years]]):
                break
            at = span[years]
            left_h = spans.duration_h[at] - done_h[years]
            # A span's self-discharge comes first, as in the generation study.
            self._stored[years] *= self._data.carryover ** (left_h * (done_h[years] == 0))[:, None]
            state = spans.outages[spans.spell[at]], spans.hour[at], is_short[at]
            taken_h, output, unpaid = self._advance(years, *state, start_h[at] + done_h[years], left_h)
            parts.append((at, taken_h, np.maximum(output, 0), unpaid))
            is_over = taken_h >= left_h
            span[years], done_h[years] = at + is_over, np.where(is_over, 0, done_h[years] + taken_h)
        at, duration_h, output, unpaid = map(np.concatenate, zip(*parts, strict=True))
        skipped = np.flatnonzero(np.bincount(at, minlength=count) == 0)
        idle, order = np.zeros((len(skipped), output.shape[1])), np.argsort(np.r_[at, skipped], kind="stable")
        at = np.r_[at, skipped][order]
        return spans._replace(
            year=spans.year[at],
            hour=spans.hour[at],
            duration_h=np.r_[duration_h, spans.duration_h[skipped]][order],
            spell=spans.spell[at],
            is_short=is_short[at],
            output=np.vstack([output, idle])[order],
            unpaid=np.vstack([unpaid, idle])[order],
        )

    def _are_resting(self, years: np.ndarray) -> np.ndarray:
        """Whether nothing would change until load is next lost."""
        data = self._data
        is_filled = (self._stored[years] >= data.size[0] - _NOTHING) | data.is_response | data.cannot_fill
        return (is_filled & (self._owed[years] == 0)).all(axis=1) & (not data.drifts)

    def _advance(
        self,
        years: np.ndarray,
        outages: np.ndarray,
        hour: np.ndarray,
        is_short: np.ndarray,
        now_h: np.ndarray,
        left_h: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For `left_h`, or until a resource runs out. Returns that time, the outputs, and what went
        unpaid.
        """
        engine, data, at = self._engine, self._data, (now_h + _SAME_TIME_H).astype(int) % len(self._data.size)
        available = engine.space.availability(outages, engine.system.grid.units.capacity)
        is_up = engine.hours.restrict(available, hour).unit_on[:, engine.store_units]
        size, inflow, owed = data.size[at], data.inflow[at] * is_up, self._owed[years]
        stored, deadline_h = np.minimum(self._stored[years], size), self._deadline_h[years]
        taken_h = _at_most(left_h, deadline_h.min(axis=1) - now_h)
        usable = np.where(data.is_response, size - owed, stored * data.discharge_efficiency)
        hours_left, output = usable / np.maximum(data.power[at], _NOTHING), np.zeros(stored.shape)

        # The longest-lasting store discharges first, and demand response last.
        most = np.minimum(data.power[at] * is_up, np.where(usable > _NOTHING, math.inf, inflow))
        most = np.where(data.is_response, self._within_own_load(most * data.is_response, hour), most)
        order = np.argsort(np.where(data.is_response, math.inf, -hours_left), axis=1, kind="stable")
        output[is_short] = self._network.discharge(
            outages[is_short], hour[is_short], most[is_short], order[is_short]
        )
        given, drain = output.copy(), np.maximum(output - inflow, 0)
        taken_h = _at_most(
            taken_h, np.where(drain > 0, usable / np.maximum(drain, 1e-300), math.inf).min(axis=1)
        )

        # Payback comes first, by its deadline; then the shortest-lasting store.
        step_h, rest = taken_h[:, None], ~is_short
        room = np.where(
            data.is_response, owed * data.payback_share, (size - stored - inflow * step_h) / data.efficiency
        )
        most = np.minimum(data.charge[at], room / step_h) * is_up * (room > _NOTHING)
        order = np.lexsort((hours_left, deadline_h))
        output[rest] = self._network.charge(outages[rest], hour[rest], most[rest], order[rest])
        taken = np.maximum(-output, 0)

        gain = np.maximum(inflow - given, 0) + taken * data.efficiency - drain / data.discharge_efficiency
        self._stored[years] = np.clip(stored + gain * step_h, 0, size)
        owed = (owed + (given - taken / np.maximum(data.payback_share, _NOTHING)) * step_h) * data.is_response
        # A window runs from the end of the hour in which load is first put off.
        deadline_h = np.minimum(deadline_h, np.minimum(at[:, None] + 1 + data.payback_h, len(data.size)))
        is_open = (owed > _NOTHING) & (deadline_h > (now_h + taken_h + _SAME_TIME_H)[:, None])
        self._owed[years], self._deadline_h[years] = owed * is_open, np.where(is_open, deadline_h, math.inf)
        return taken_h, output, owed * (~is_open & (owed > _NOTHING) & (data.payback_share > 0))

    def _within_own_load(self, most: np.ndarray, hour: np.ndarray) -> np.ndarray:
        """The responses at a bus can put off no more than its load."""
        if not most.any():
            return most
        engine = self._engine
        node = engine.system.grid.units.node[engine.store_units]
        load = np.maximum(engine.system.node_sum(engine.hours.bus_load(hour)).real[:, node], 0)
        return np.clip(load - most @ np.triu(node[:, None] == node, 1), 0, most)


def _at_most(time_h: np.ndarray, limit_h: np.ndarray) -> np.ndarray:
    """A limit that falls short only by rounding must not leave a sliver of time, and so an event."""
    return np.where(limit_h < time_h - _SAME_TIME_H, np.maximum(limit_h, _SAME_TIME_H), time_h)


def evaluate_spans(engine: Engine, spans: Spans, which: np.ndarray) -> Outcomes:
    """With their stores' outputs. What demand response has not paid back is lost at its bus."""
    outages, hour = spans.outages[spans.spell[which]], spans.hour[which]
    output = None if spans.output is None else spans.output[which]
    outcomes = engine.evaluate_hours(outages, hour, output, detail=Detail.REDISPATCH)
    if spans.unpaid is None or not len(rows := np.flatnonzero(spans.unpaid[which].any(axis=1))):
        return outcomes
    system, troubled = engine.system, np.union1d(outcomes.troubled, rows)
    amounts, by_branch = (np.zeros((len(troubled), *part.shape[1:])) for part in outcomes[1:3])
    place = np.searchsorted(troubled, outcomes.troubled)
    amounts[place], by_branch[place] = outcomes.amounts, outcomes.by_branch
    is_at = system.grid.units.node[engine.store_units, None] == system.bus_node
    load = np.maximum(engine.hours.bus_load(hour[rows]).real, 0)
    power = spans.unpaid[which[rows]] / spans.duration_h[which[rows], None]
    share = (power / np.maximum(load @ is_at.T, 1e-300)) @ is_at * (load > 0)
    for kind in (out.CUT_P, out.CUT_INJECTING):
        amounts[np.searchsorted(troubled, rows), kind] += share
    return outcomes._replace(troubled=troubled, amounts=amounts, by_branch=by_branch)
