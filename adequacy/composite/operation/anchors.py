"""The few hours that get a normal operating point of their own, and which of them each hour starts from."""

from dataclasses import dataclass, replace

import numpy as np

from adequacy.composite.operation.conditions import Conditions

# Where load alone varies, anchors are this far apart, as a share of the peak.
LOAD_STEP, _HIGHEST_LOAD = 0.025, 1.6


@dataclass(frozen=True)
class Anchors:
    conditions: Conditions
    # By hour of the year; or None where the anchors differ only in their total load.
    of_hour: np.ndarray | None = None
    # The hours that start from an anchor have up to this share of the peak less load than it has.
    load_step: float = 0.0
    # By anchor, the one that serves for it, where a time limit left some without a point.
    stand_in: np.ndarray | None = None

    def nearest(self, conditions: Conditions, rows: np.ndarray) -> np.ndarray:
        """Of load levels, the next one up, whose capacitors are sure to be enough."""
        if self.of_hour is not None:
            anchor = self.of_hour[conditions.hour[rows]]
        else:
            levels = self.conditions.system_factor
            anchor = np.searchsorted(levels, conditions.system_factor[rows] - 1e-9).clip(max=len(levels) - 1)
        return anchor if self.stand_in is None else self.stand_in[anchor]

    def in_order_of_need(self, anchors: np.ndarray) -> np.ndarray:
        """Of these rising numbers, so that the first few already spread over the year."""
        return anchors if self.of_hour is not None else anchors[::-1][coarse_to_fine(len(anchors))]

    def only(self, kept: np.ndarray) -> "Anchors":
        """With the nearest of these rising numbers serving for each of the others."""
        if self.of_hour is None:
            above = np.searchsorted(kept, np.arange(len(self.conditions))).clip(max=len(kept) - 1)
            return replace(self, stand_in=kept[above])
        powers = _powers(self.conditions)
        distance = [_distance(powers, anchor) for anchor in kept.tolist()]
        return replace(self, stand_in=kept[np.argmin(distance, axis=0)])

    def with_hours(self, hours: Conditions, added: np.ndarray) -> "Anchors":
        assert self.of_hour is not None
        identity, of_hour = hours.identities(), self.of_hour.copy()
        for number, hour in enumerate(added.tolist(), len(self.conditions)):
            of_hour[identity == identity[hour]] = number
        return Anchors(hours.take(np.r_[self.conditions.hour, added]), of_hour)


def choose_anchors(hours: Conditions, most: int) -> Anchors:
    if hours.is_one_dimensional or len(hours) == 1:
        top = hours.load_factor if len(hours) == 1 else np.ones((1, 1))
        highest = max(_HIGHEST_LOAD, float(hours.load_factor.max() / top.max()))
        shares = np.arange(1, np.ceil(highest / LOAD_STEP) + 1) / round(1 / LOAD_STEP)
        levels = replace(hours.take(np.zeros(len(shares), int)), load_factor=top * shares[:, None])
        return Anchors(levels, load_step=LOAD_STEP * (len(hours) > 1))
    # Each next anchor is the hour least like those so far, so that no hour is far from its own.
    powers = _powers(hours)
    chosen, of_hour = [int(hours.hardest[0])], np.zeros(len(hours), np.intp)
    distance = np.full(len(hours), np.inf)
    while True:
        new = _distance(powers, chosen[-1])
        of_hour[new < distance], distance = len(chosen) - 1, np.minimum(distance, new)
        if len(chosen) == most or not distance.any():
            return Anchors(hours.take(np.array(chosen)), of_hour)
        chosen.append(int(distance.argmax()))


def coarse_to_fine(count: int) -> np.ndarray:
    """An order in which each next number halves one of the widest gaps. Zero is first."""
    numbers = np.arange(1, count)
    return np.r_[0, numbers[np.argsort(-(numbers & -numbers), kind="stable")]][:count]


def _powers(hours: Conditions) -> np.ndarray:
    """By profile and hour."""
    weight = np.bincount(hours.bus_profile, hours.peak_load.real, hours.load_factor.shape[1])
    powers = np.hstack([hours.load_factor * weight, np.clip(hours.unit_limit, 0, weight.sum())])
    return np.ascontiguousarray(powers.T, np.float32)


def _distance(powers: np.ndarray, hour: int) -> np.ndarray:
    gap = powers - powers[:, [hour]]
    return np.einsum("ph,ph->h", gap, gap)
