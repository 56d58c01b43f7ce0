"""Going through the likely network outages, so that sampling draws each troublesome one on purpose.

Branches alone, and pairs of nearby branches or units, are evaluated at a spread of hours and of unit outages.
On a large network many far apart share one state, and a cut is put down to the nearest. A wrong guess costs
sampling some efficiency, and biases nothing.
"""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.methods.reduction import padded_cutsets
from adequacy.composite.methods.sampling.discovery import discover
from adequacy.composite.methods.sampling.pockets import Pockets, Topology
from adequacy.composite.methods.sampling.proposal import WIDEST_CUTSET, Cutsets, Drawer
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.states.space import outage_rows, padded
from adequacy.model.network import BASE_MVA
from adequacy.sampling.runner import Runner

# The states to evaluate are this budget over the number of nodes, within these limits.
_CELLS, _STATES = 1_200_000, (200, 16_000)
_NODES_A_CANDIDATE, _MOST_HOURS, _FARTHEST_HOPS, _FINER_HOURS, _FOLLOWED = 120, 48, 8, 5, 12
# Further along the streams than training or any study reaches.
_FIRST_DRAW = 2**49
# A loss that was seen only in the hardest hour is taken to fade over this share of the year.
_FADE = 0.25
# The costliest of those are evaluated at these places among the hours, from the hardest. They are this budget
# over the number of nodes.
_PLACES, _FOLLOWED_CELLS, _LEAST_FOLLOWED = np.array([0, 0.02, 0.08, 0.2, 0.4, 0.6, 0.8, 0.97]), 16_000, 4
# The shares of draws that follow each cutset's risk, its scatter, and the root of its risk in every hour.
_SHARES, _EVEN_HOURS = (0.45, 0.3, 0.25), 0.4
# The share of hours in which a loss is taken to go unseen. It is far higher where hours differ in more than
# total load, since those that are hard for one part of the grid may be easy for the whole. It falls once
# more than a few scenarios were tried.
_UNSEEN_HITS, _UNSEEN_LOCAL_HITS, _FEW_SCENARIOS = 0.003, 0.1, 4
# The radial branches' energy is known, but their frequency and their share of the time are not.
_KNOWN_RISK_WEIGHT = 0.25
_WITH_LOSSES = 1.04


class _Batch(NamedTuple):
    # By state: its scenario, and its candidates, padded with -1.
    scenario: np.ndarray
    candidates: np.ndarray


class Surveyed(NamedTuple):
    cutsets: Cutsets
    # A rough figure for their risk, in MWh/yr.
    risk: float
    states: int
    is_cut_short: bool


class CutsetSurvey:
    def __init__(self, engine: Engine, drawer: Drawer, topology: Topology, pockets: Pockets) -> None:
        self._engine, self._drawer, self._topology, self._pockets = engine, drawer, topology, pockets
        system, nodes = engine.system, engine.system.network.node_count
        # What one with no source loses needs no evaluation. Pairs are tried in too few hours to find the
        # nights of one that has only sunshine.
        at_night = system.grid.units.capacity.copy()
        at_night[engine.hours.units] = np.quantile(engine.hours.unit_limit, 0.25, axis=0)
        is_dark = np.where(
            pockets.outages[:, 1] < 0, pockets.go_dark(system), pockets.go_dark(system, at_night)
        )
        self._dark = pockets.take(np.flatnonzero(is_dark))
        radial = self._dark.outages[self._dark.outages[:, 1] < 0, 0]
        # But a busbar's outage opens paths to other buses too.
        singles = np.setdiff1d(np.flatnonzero(topology.is_network), radial[~engine.space.has_event[radial]])
        self._together = max(nodes // _NODES_A_CANDIDATE, 1)
        places = int(np.clip(_CELLS // nodes, *_STATES)) * self._together
        count = int(
            np.clip(0.45 * places // max(len(singles), 1), 1, _MOST_HOURS if len(engine.hours) > 1 else 8)
        )
        room = max(places - count * len(singles), 0)
        most_pairs = room // min(count // 12 + 1, _FEW_SCENARIOS)
        # On a large network, `discover` finds the units that matter.
        units = np.flatnonzero(~topology.is_network & engine.space.can_force[:-1] & (self._together == 1))
        with_units = topology.nearby_pairs(singles, most_pairs // 2, units)
        # A plant's units may be all that holds its bus's voltage up.
        with_units = np.vstack([with_units, topology.nearby_pairs(units, min(len(units), most_pairs // 4))])
        pairs = np.vstack([topology.nearby_pairs(singles, most_pairs - len(with_units)), with_units])
        dark = set(map(tuple, self._dark.outages.tolist()))
        pairs = np.array([pair for pair in pairs.tolist() if tuple(pair) not in dark], np.int32).reshape(
            -1, 2
        )
        self._candidates = np.vstack([np.column_stack([singles, -np.ones_like(singles)]), pairs]).astype(
            np.int32
        )
        self._singles = len(singles)
        first = np.linspace(0, count / 2, max(min(room // max(len(pairs), 1), count), 1)).astype(int)
        # Where hours differ in more than total load, a loss comes and goes among them.
        finer = 1 if engine.hours.is_one_dimensional or self._together > 1 else _FINER_HOURS
        self._single_scenarios, self._pair_scenarios = finer * np.arange(count), finer * np.unique(first)
        count *= finer

        self._place = (np.arange(count) / count) ** 2.5
        self._hour = drawer.hardest_first[(self._place * len(engine.hours)).astype(int)]
        drawn = drawer.draw(drawer.natural(), _FIRST_DRAW + np.arange(count)).outages
        self._background = np.where(np.r_[topology.is_network, True][drawn], -1, drawn)
        # Or a branch would be credited again with what it loses beside a unit.
        self._background[np.arange(count) % finer > 0] = -1

    def run(self, runner: Runner, seconds: float, advance: Callable[[float, float], None]) -> Surveyed:
        ends, loss = time.monotonic() + seconds, np.full((len(self._candidates), len(self._hour)), np.nan)
        singles, pairs = np.split(np.arange(len(self._candidates)), [self._singles])
        batches = [
            *self._batches(singles, self._single_scenarios),
            *self._batches(pairs, self._pair_scenarios),
        ]
        evaluated = self._fill(loss, batches, runner, seconds, advance)
        is_cut_short = evaluated < sum(len(batch.scenario) for batch in batches)
        evaluated += self._fill(loss, self._follow_up(loss), runner, ends - time.monotonic(), lambda *_: None)
        loss[pairs] = self._by_pairs(loss)
        discovered, spent, is_whole = discover(
            self._engine, self._drawer, self._topology, self._pockets, runner, ends - time.monotonic()
        )
        is_cut_short |= not is_whole
        outages = padded_cutsets(list(discovered))
        by_band, tried = self._through_the_year(
            outages, list(discovered.values()), runner, ends - time.monotonic()
        )
        return Surveyed(*self._cutsets(loss, outages, by_band), evaluated + spent + tried, is_cut_short)

    def _follow_up(self, loss: np.ndarray) -> list[_Batch]:
        """A few scenarios show that a candidate loses load, but not in how much of the year."""
        most = np.nan_to_num(np.vstack([loss[: self._singles], self._by_pairs(loss)])).max(axis=1)
        risk, every = self._engine.space.chance_out(self._candidates) * most, np.arange(len(self._hour))
        costliest = np.argsort(-risk, kind="stable")[: min(np.count_nonzero(risk > 0), _FOLLOWED)]
        return [
            *self._batches(costliest[costliest < self._singles], np.setdiff1d(every, self._single_scenarios)),
            *self._batches(costliest[costliest >= self._singles], np.setdiff1d(every, self._pair_scenarios)),
        ]

    def _by_pairs(self, loss: np.ndarray) -> np.ndarray:
        """A pair counts for what it adds to its two outages."""
        own = np.zeros((len(self._engine.space.outages) + 1, len(self._hour)))
        own[self._candidates[: self._singles, 0]] = np.nan_to_num(loss[: self._singles])
        return loss[self._singles :] - 1.05 * own[self._candidates[self._singles :]].sum(axis=1)

    def _fill(
        self,
        loss: np.ndarray,
        batches: list[_Batch],
        runner: Runner,
        seconds: float,
        advance: Callable[..., None],
    ) -> int:
        """By candidate and scenario. Returns how many states there was time for."""
        evaluated = 0
        with runner.map(self.evaluate, batches, seconds) as results:
            for batch, found in zip(batches, results, strict=False):
                state, place = np.nonzero(batch.candidates >= 0)
                loss[batch.candidates[state, place], batch.scenario[state]] = found[state, place]
                evaluated += len(batch.scenario)
                advance(1, len(batches))
        return evaluated

    def _through_the_year(
        self, outages: np.ndarray, at_peak: list[float], runner: Runner, seconds: float
    ) -> tuple[np.ndarray, int]:
        """By cutset and band of hours, its loss. The costliest are evaluated. Also returns how many
        states.
        """
        engine, share = self._engine, self._drawer.band_share
        middle = np.cumsum(share) - share / 2
        if len(engine.hours) == 1 or not len(outages):
            return np.outer(at_peak, np.ones(len(share))), 0
        by_band = np.outer(at_peak, np.maximum(1 - middle / _FADE, 0))
        count = max(_FOLLOWED_CELLS // engine.system.network.node_count, _LEAST_FOLLOWED)
        costliest = np.argsort(-engine.space.chance_out(outages) * at_peak, kind="stable")[:count]
        batches = [outages[:1] * 0 - 1, *outages[costliest, None]]
        with runner.map(self._cut_by_place, batches, seconds) as results:
            cuts = list(results)
        for row, cut in zip(costliest, cuts[1:], strict=False):
            by_band[row] = np.interp(middle, _PLACES, np.maximum(cut - cuts[0], 0))
        return by_band, len(cuts) * len(_PLACES)

    def _cut_by_place(self, outages: np.ndarray) -> np.ndarray:
        engine = self._engine
        hours = self._drawer.hardest_first[(_PLACES * len(engine.hours)).astype(int)]
        outcomes = engine.evaluate(
            outages.repeat(len(hours), 0), engine.hours, hours, detail=out.Detail.ROUGH
        )
        return outcomes.cut(engine.hours.bus_load(hours)).sum(axis=1)

    def _batches(self, candidates: np.ndarray, scenarios: np.ndarray) -> Iterator[_Batch]:
        size, shuffle = self._engine.batch_rows, np.random.default_rng(0).permutation
        parts = [np.r_[shuffle(candidates), [-1] * (-len(candidates) % self._together)] for _ in scenarios]
        states = np.array(parts, int).reshape(-1, self._together)
        scenario = np.repeat(scenarios, -(-len(candidates) // self._together))
        for first in range(0, len(states), size):
            yield _Batch(scenario[first : first + size], states[first : first + size])

    def evaluate(self, batch: _Batch) -> np.ndarray:
        """By state and candidate, the cut that it adds to its scenario."""
        engine, count = self._engine, len(batch.scenario)
        scenarios, of_state = np.unique(batch.scenario, return_inverse=True)
        chosen = np.vstack([self._candidates, [-1, -1]])[batch.candidates]
        scenario = np.r_[batch.scenario, scenarios]
        added = np.vstack([chosen.reshape(count, -1), np.full((len(scenarios), 2 * self._together), -1)])
        # Two candidates may name the same component, and only twins can be out twice.
        if self._together > 1:
            added.sort(axis=1)
            size = np.r_[engine.space.group_size[engine.space.outage_group], 0][added]
            for k in (1, 2):
                added[:, k:][(added[:, k:] == added[:, :-k]) & (size[:, k:] <= k)] = -2
            added[:, 2:][(added[:, 2:] == added[:, :-2])] = -2
        background = self._background[scenario]
        every = np.hstack(
            [np.where((background[:, :, None] == added[:, None, -2:]).any(axis=2), -1, background), added]
        )
        row, place = np.nonzero(every >= 0)
        outages, hours = outage_rows(row, every[row, place], len(every)), self._hour[scenario]
        outcomes = engine.evaluate(outages, engine.hours, hours, detail=out.Detail.ROUGH)
        cut = outcomes.cut(engine.hours.bus_load(hours))
        cut, before = cut[:count], cut[count:][of_state]
        loss = np.zeros(batch.candidates.shape)
        if self._together == 1:
            # What two units lose in a shortage is left to the laws that are fitted to shortages.
            available = engine.availability(outages[:count], engine.hours, hours[:count])
            capacity = (available.unit_capacity * available.unit_on).sum(axis=1)
            is_short = capacity < _WITH_LOSSES * engine.hours.bus_load(hours[:count]).real.sum(axis=1)
            is_short &= ~self._topology.is_network[chosen[:, 0, 0]]
            loss[:, 0] = (cut.sum(axis=1) - 1.05 * before.sum(axis=1)) * ~is_short
            return loss
        for state in np.flatnonzero((cut > 1.05 * before).any(axis=1)).tolist():
            more = np.maximum(cut[state] - 1.05 * before[state], 0)
            buses, listed = np.argsort(-more)[: min(np.count_nonzero(more), 64)], chosen[state]
            hops = self._topology.hops(
                engine.system.bus_node[buses],
                np.where(listed < 0, listed[:, :1], listed).clip(0).ravel(),
                _FARTHEST_HOPS,
            )
            hops = np.where(batch.candidates[state] >= 0, hops.reshape(len(buses), -1, 2).min(axis=2), np.inf)
            np.add.at(loss[state], hops.argmin(axis=1), more[buses] * np.isfinite(hops.min(axis=1)))
        return loss

    def _cutsets(
        self, loss: np.ndarray, discovered: np.ndarray, their_loss: np.ndarray
    ) -> tuple[Cutsets, float]:
        engine, drawer, system = self._engine, self._drawer, self._engine.system
        share, found = drawer.band_share, np.flatnonzero((loss > system.negligible_pu).any(axis=1))
        middle = np.cumsum(share) - share / 2
        seen = np.maximum(loss[found], 0)
        by_band = self._by_band(seen, middle)
        # A loss that shows in few scenarios needs more draws than its mean suggests, in every season.
        tried = np.count_nonzero(~np.isnan(seen), axis=1)[:, None]
        local = _UNSEEN_LOCAL_HITS * np.minimum(_FEW_SCENARIOS / tried, 1) * (1 - middle) ** 2
        unseen = _UNSEEN_HITS if engine.hours.is_one_dimensional else local
        spread = np.sqrt(self._by_band(seen**2, middle) + unseen * np.nanmax(seen**2, axis=1)[:, None])
        load = self._dark.nodes @ system.node_sum(np.maximum(engine.hours.peak_load.real, 0))
        level = np.add.reduceat(
            engine.hours.system_factor[drawer.hardest_first], drawer.band_edges[:-1]
        ) / np.diff(drawer.band_edges)
        load = load * np.where(self._dark.outages[:, 1] < 0, _KNOWN_RISK_WEIGHT, 1.0)
        listed = (self._candidates[found], self._dark.outages, discovered)
        outages = np.vstack([padded(part, WIDEST_CUTSET) for part in listed])
        dark, chance = np.outer(load, level), engine.space.chance_out(outages)[:, None] * share
        # With further units out, a cutset loses load in hours where it alone does not.
        their_spread = np.sqrt(their_loss**2 + _UNSEEN_HITS * their_loss.max(axis=1, keepdims=True) ** 2)
        risk = np.vstack([by_band, dark, their_loss]) * chance
        spread = np.vstack([spread, dark, their_spread]) * chance
        kept = risk.sum(axis=1) > 0
        outages, risk, spread = outages[kept], risk[kept], spread[kept]
        total = risk.sum(axis=1, keepdims=True)
        even = np.sqrt(total) * (
            (1 - _EVEN_HOURS) * risk / total + _EVEN_HOURS * (share + 1 / len(share)) / 2
        )
        weight = sum(
            part * law / (law.sum() or 1) for part, law in zip(_SHARES, (risk, spread, even), strict=True)
        )
        own = np.sum(weight, axis=1)
        return Cutsets(outages, own, weight / own[:, None]), float(
            risk.sum() * engine.hours_per_yr * BASE_MVA
        )

    def _by_band(self, by_scenario: np.ndarray, middle: np.ndarray) -> np.ndarray:
        """From the scenarios that each candidate was tried in, to the bands of hours that have these
        middles.
        """
        by_band = np.zeros((len(by_scenario), len(middle)))
        for row, seen in enumerate(by_scenario):
            place, values = self._place[~np.isnan(seen)], seen[~np.isnan(seen)]
            by_band[row] = values.mean()
            if len(self._engine.hours) > 1:
                by_band[row] = np.interp(middle, np.r_[place, place[-1] + _FADE], np.r_[values, 0])
            if len(self._engine.hours) > 1 and len(values) > 7:
                # A hit among many misses stands for more hours than its own.
                smooth = np.interp(middle, place, np.convolve(values, np.ones(7) / 7)[3:-3])
                by_band[row] = (by_band[row] + smooth) / 2
        return by_band
