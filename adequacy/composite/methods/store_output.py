"""How much each store gives or takes in a state, found by evaluating the network with it.

Stores and demand response act in turn, in each row's `order`. Powers are in per unit.
"""

from typing import NamedTuple

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.outcomes import Detail
from adequacy.composite.tolerances import SAME_CUT

_MOST_TRIALS = 4
# A store whose MW saves less of the cut than this does not discharge.
_LEAST_EFFECT = 1e-3
# In AC the cut falls ever more slowly, so each trial aims this share too far.
_OVERSHOOT = 2e-3


class _Trial(NamedTuple):
    """By row: the cut, and whether a limit was met only by protection, or not at all."""

    cut: np.ndarray
    is_unsafe: np.ndarray
    # By row and store, the cut that one more unit of its power would save.
    effect: np.ndarray


class StoreOutput:
    def __init__(self, engine: Engine, detail: Detail = Detail.CUT) -> None:
        system, self._engine, self._detail = engine.system, engine, detail
        self._has_multipliers = system.moves_set_points or not system.is_ac
        self._bus = np.argmax(system.bus_node == system.grid.units.node[engine.store_units, None], axis=1)

    def discharge(
        self, outages: np.ndarray, hour: np.ndarray, most: np.ndarray, order: np.ndarray
    ) -> np.ndarray:
        """Each gives the least that does all the good it can, up to `most`."""
        system, output = self._engine.system, np.zeros(most.shape)
        cut, _, effect = self._evaluate(outages, hour, output)
        for store in order.T:
            at = np.arange(len(store)), store
            could_help = (effect[at] > _LEAST_EFFECT) | (not self._has_multipliers)
            rows = np.flatnonzero((cut > 0) & (most[at] > system.negligible_pu) & could_help)
            before, slope, store = cut[rows], effect[at][rows], store[rows]
            output[rows, store] = most[rows, store]
            least = self._evaluate(outages[rows], hour[rows], output[rows])
            helps = least.cut < before * (1 - SAME_CUT)
            output[rows[~helps], store[~helps]] = 0.0
            rows, store, before, slope, goal = (x[helps] for x in (rows, store, before, slope, least.cut))
            cut[rows], effect[rows] = goal, least.effect[helps]
            # Where one more MW would still save load, all of it is needed.
            spare = effect[rows, store] <= _LEAST_EFFECT
            at = rows[spare], store[spare]
            self._lower(outages, hour, output, at, before[spare], slope[spare], goal[spare])
        return output

    def _lower(
        self,
        outages: np.ndarray,
        hour: np.ndarray,
        output: np.ndarray,
        at: tuple[np.ndarray, np.ndarray],
        cut: np.ndarray,
        slope: np.ndarray,
        goal: np.ndarray,
    ) -> None:
        """Newton's method from no output, where the cut is `cut`, to the least at which it is the `goal`."""
        (rows, store), given, overshoot = at, np.zeros(len(cut)), 1 + _OVERSHOOT * self._engine.system.is_ac
        for _ in range(_MOST_TRIALS):
            given = given + (cut - goal) / np.where(slope > _LEAST_EFFECT, slope, 1.0) * overshoot
            going = given < output[rows, store]
            rows, store, given, goal = rows[going], store[going], given[going], goal[going]
            trial = output[rows]
            trial[np.arange(len(rows)), store] = given
            found = self._evaluate(outages[rows], hour[rows], trial)
            is_enough = found.cut <= goal * (1 + SAME_CUT)
            output[rows[is_enough], store[is_enough]] = given[is_enough]
            slope = found.effect[np.arange(len(rows)), store]
            rows, store, given, goal, cut, slope = (
                x[~is_enough] for x in (rows, store, given, goal, found.cut, slope)
            )

    def charge(
        self, outages: np.ndarray, hour: np.ndarray, most: np.ndarray, order: np.ndarray
    ) -> np.ndarray:
        """Each takes up to `most`, as far as that loses no load. The output is negative."""
        output = np.zeros(most.shape)
        for store in order.T:
            rows = np.flatnonzero(most[np.arange(len(store)), store] > 0)
            store, taken = store[rows], most[rows, store[rows]]
            for _ in range(_MOST_TRIALS):
                trial = output[rows]
                trial[np.arange(len(rows)), store] = -taken
                found = self._evaluate(outages[rows], hour[rows], trial)
                # Where nothing is cut, only a bus with no source has an effect.
                is_dead = (found.cut == 0) & (found.effect[np.arange(len(rows)), store] > 0)
                is_safe = (found.cut == 0) & ~found.is_unsafe & ~is_dead
                output[rows[is_safe], store[is_safe]] = -taken[is_safe]
                less = taken - found.cut * (1 + _OVERSHOOT * self._engine.system.is_ac)
                taken = np.where(
                    (found.cut > 0) & (less > -self._engine.system.negligible_pu), less, taken / 2
                )
                going = ~is_safe & (taken > self._engine.system.negligible_pu) & (found.is_unsafe | ~is_dead)
                rows, store, taken = rows[going], store[going], taken[going]
        return output

    def _evaluate(self, outages: np.ndarray, hour: np.ndarray, output: np.ndarray) -> _Trial:
        if not len(hour):
            return _Trial(np.zeros(0), np.zeros(0, bool), np.zeros(output.shape))
        outcomes, effect = (
            self._engine.evaluate_hours(outages, hour, output, detail=self._detail),
            np.zeros(output.shape),
        )
        effect[outcomes.troubled] = outcomes.amounts[:, out.PER_MW, self._bus]
        is_unsafe = np.any(outcomes.flags[:, out.UNMET], axis=1)
        return _Trial(outcomes.cut(self._engine.hours.bus_load(hour)).sum(axis=1), is_unsafe, effect)
