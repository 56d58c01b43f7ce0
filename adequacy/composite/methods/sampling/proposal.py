"""The law that states and hours are drawn from: a mixture in which outages and hard hours are likelier."""

from typing import NamedTuple

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.operation.conditions import Conditions
from adequacy.composite.states.space import outage_rows, padded
from adequacy.sampling.streams import stream_keys, uniforms

# Hours are ranked from the hardest, and drawn evenly within these bands of the year.
_BAND_EDGES = np.array(
    [0, 0.001, 0.003, 0.006, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 0.9, 1]
)
WIDEST_CUTSET = 4
_GOLDEN = (5**0.5 - 1) / 2


class Proposal(NamedTuple):
    """By part of the mixture: its share, the factor on each outage's odds, and each band's probability."""

    share: np.ndarray
    boost: np.ndarray
    bands: np.ndarray


class Cutsets(NamedTuple):
    """Further parts of the mixture. Each forces a few outages, and leaves the others to chance."""

    outages: np.ndarray
    share: np.ndarray
    bands: np.ndarray


class Draws(NamedTuple):
    outages: np.ndarray
    hour: np.ndarray
    band: np.ndarray

    def take(self, rows: np.ndarray) -> "Draws":
        return Draws(*(array[rows] for array in self))


def repeats(outages: np.ndarray) -> np.ndarray:
    """How often each outage stands earlier in its row: twin components share one."""
    return np.tril(outages[:, :, None] == outages[:, None, :], -1).sum(axis=2)


def join_draws(parts: list[Draws]) -> Draws:
    width = max(part.outages.shape[1] for part in parts)
    parts = [part._replace(outages=padded(part.outages, width)) for part in parts]
    return Draws(*map(np.concatenate, zip(*parts, strict=True)))


def mix(*parts: tuple[float, Proposal]) -> Proposal:
    share = np.concatenate([weight * part.share for weight, part in parts])
    return Proposal(share / share.sum(), *(np.concatenate([part[k] for _, part in parts]) for k in (1, 2)))


def _hardest_first(hours: Conditions) -> np.ndarray:
    """Each load profile's own peaks take turns with the system's hardest hours, since a local loss
    follows them.
    """

    def ranks(stress: np.ndarray) -> np.ndarray:
        return np.argsort(np.argsort(-stress, kind="stable"))

    rank = ranks(hours.stress).astype(float)
    profiles = [] if hours.is_one_dimensional else [each for each in hours.load_factor.T if np.ptp(each)]
    for profile in profiles:
        np.minimum(rank, len(profiles) * ranks(profile) + 0.5, out=rank)
    return np.argsort(rank, kind="stable")


class Drawer:
    """Draws sample number n from the seed and n alone, with each component on a stream of its own."""

    def __init__(self, engine: Engine) -> None:
        space = self.space = engine.space
        self.hardest_first = self._by_stress = _hardest_first(engine.hours)
        self.band_edges = np.unique(np.ceil(_BAND_EDGES * len(engine.hours)).astype(int))
        self._hour_weight = engine.hours.weights
        self.band_share = np.diff(self.band_edges) / len(engine.hours)
        names = [member.name for group in space.groups for member in group]
        self._keys = stream_keys(engine.settings.seed, names)
        self._part_key, self._hour_key = stream_keys(engine.settings.seed, ["\0part", "\0hour"])[:, None]
        self._offset = uniforms(stream_keys(engine.settings.seed, ["\0cutset"]), 0)[0]
        # A slot is one mode of one component.
        first = np.cumsum([0, *space.group_size])
        slots = sorted(
            (first[outage.group] + member, outage.mode, number)
            for number, outage in enumerate(space.outages)
            for member in range(space.group_size[outage.group])
        )
        self._slot_component, self._slot_mode, self._slot_outage = np.array(slots, np.intp).reshape(-1, 3).T
        self._first_slot = np.unique(self._slot_outage, return_index=True)[1]

    def rank_among_hardest(self, hours: np.ndarray) -> None:
        """These take turns with the system's hardest hours, unless they rank higher already."""
        rank = np.argsort(self._by_stress).astype(float)
        rank[hours] = np.minimum(rank[hours], np.arange(len(hours)) + 0.5)
        self.hardest_first = np.argsort(rank, kind="stable")

    def no_cutsets(self) -> Cutsets:
        return Cutsets(
            np.empty((0, WIDEST_CUTSET), np.int32), np.empty(0), np.empty((0, len(self.band_share)))
        )

    def natural(self) -> Proposal:
        return Proposal(np.ones(1), np.ones((1, len(self.space.odds))), self.band_share[None])

    def group_odds(self, boost: np.ndarray) -> np.ndarray:
        """By group, the odds that a member is out in any mode."""
        return np.bincount(self.space.outage_group, self.space.odds * boost, len(self.space.groups))

    def probabilities(self, boost: np.ndarray) -> np.ndarray:
        """By outage, the chance that one member of its group is in it."""
        return self.space.odds * boost / (1 + self.group_odds(boost))[self.space.outage_group]

    def forced_cutset(self, cutsets: Cutsets, numbers: np.ndarray) -> np.ndarray:
        """Past the last where none is. Steps of the golden ratio spread evenly, so each cutset comes up about
        as often as its share says.
        """
        return np.searchsorted(np.cumsum(cutsets.share), (self._offset + numbers % 2**32 * _GOLDEN) % 1)

    def draw(self, proposal: Proposal, numbers: np.ndarray, cutsets: Cutsets | None = None) -> Draws:
        cutsets = self.no_cutsets() if cutsets is None else cutsets
        cutset = self.forced_cutset(cutsets, numbers)
        forced = np.flatnonzero(cutset < len(cutsets.share))
        part = np.searchsorted(np.cumsum(proposal.share)[:-1], uniforms(self._part_key, numbers))
        part[forced] = len(proposal.share)
        chance = np.array(
            [self.probabilities(boost)[self._slot_outage] for boost in (*proposal.boost, np.ones(1))]
        )
        low = np.zeros(chance.shape)
        for mode in range(1, self._slot_mode.max(initial=0) + 1):
            slots = np.flatnonzero(self._slot_mode == mode)
            low[:, slots] = low[:, slots - 1] + chance[:, slots - 1]
        drawn = uniforms(self._keys[self._slot_component], numbers[:, None]) - low[part]
        is_out = (drawn >= 0) & (drawn < chance[part])
        outages = cutsets.outages[cutset[forced]]
        row, place = np.nonzero(outages >= 0)
        slot = self._first_slot[outages[row, place]] + repeats(outages)[row, place]
        # A component is in one stage of a fault at a time.
        for k in np.flatnonzero(self.space.is_staged[outages[row, place]]).tolist():
            is_out[forced[row[k]], self._slot_component == self._slot_component[slot[k]]] = False
        is_out[forced[row], slot] = True
        row, slot = np.nonzero(is_out)

        bands = np.vstack([proposal.bands, self.band_share])[part]
        bands[forced] = cutsets.bands[cutset[forced]]
        position, below = uniforms(self._hour_key, numbers), np.cumsum(bands, axis=1) - bands
        band = (below <= position[:, None]).sum(axis=1) - 1
        at = (np.arange(len(band)), band)
        width = np.diff(self.band_edges)[band]
        rank = self.band_edges[band] + np.minimum(
            ((position - below[at]) / bands[at] * width).astype(int), width - 1
        )
        return Draws(outage_rows(row, self._slot_outage[slot], len(numbers)), self.hardest_first[rank], band)

    def forcing(self, cutsets: Cutsets, outages: np.ndarray) -> np.ndarray:
        """By state and cutset: how many times likelier the state is with that cutset forced out."""
        space, ratio = self.space, np.ones((len(outages), len(cutsets.share)))
        if not ratio.size:
            return ratio
        counts = np.zeros((len(outages), len(space.odds) + 1), np.int16)
        np.add.at(counts, (np.arange(len(outages))[:, None], outages), 1)
        size, chance = space.group_size[space.outage_group], self.probabilities(np.ones(1))
        for outage, earlier in zip(cutsets.outages.T, repeats(cutsets.outages).T, strict=True):
            used = np.flatnonzero(outage >= 0)
            outage, earlier = outage[used], earlier[used]
            ratio[:, used] *= np.maximum(counts[:, outage] - earlier, 0) / (
                (size[outage] - earlier) * chance[outage]
            )
        return ratio

    def weights(self, proposal: Proposal, draws: Draws, cutsets: Cutsets | None = None) -> np.ndarray:
        """Each draw's true probability over its probability under the mixture."""
        natural = np.log1p(self.group_odds(np.ones(1)))
        ratio = np.zeros(len(draws.hour))
        for share, boost, bands in zip(*proposal, strict=True):
            all_up = ((natural - np.log1p(self.group_odds(boost))) * self.space.group_size).sum()
            logarithm = all_up + np.r_[np.log(boost), 0][draws.outages].sum(axis=1)
            ratio += share * np.exp(np.minimum(logarithm, 700)) * (bands / self.band_share)[draws.band]
        if cutsets is not None and len(cutsets.share):
            by_hour = (cutsets.share[:, None] * cutsets.bands / self.band_share).T[draws.band]
            ratio = ratio * (1 - cutsets.share.sum()) + np.einsum(
                "rk,rk->r", self.forcing(cutsets, draws.outages), by_hour
            )
        return self._hour_weight[draws.hour] / ratio
