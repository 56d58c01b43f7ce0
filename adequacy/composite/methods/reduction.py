"""Reducing a state that loses load to the fewest of its outages that still lose it."""

from collections.abc import Generator

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.methods.indices import RISKS, bus_values
from adequacy.composite.methods.sampling.cross_entropy import capacity_lost
from adequacy.composite.methods.sampling.pockets import Topology
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.states.space import outage_rows
from adequacy.model.network import BASE_MVA

Cutset = tuple[int, ...]

# The outages that are kept must still lose this share of the load.
_ENOUGH = 0.8
# One state gets this budget over the number of nodes in trials, or at least so many.
_CELLS, _LEAST_TRIALS = 20_000, 24
# Outages, an hour, and the MW lost.
Suspects = tuple[list[int], int, float]


class Reducer:
    """It is sent whole to workers."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._lost = engine, capacity_lost(engine) / engine.system.power_unit

    def suspects(self, topology: Topology, outages: np.ndarray, bus: int, hour: int, mw: float) -> Suspects:
        """Those nearest the bus that is cut most, and the largest units, come first."""
        hops, lost = topology.hops(self._engine.system.bus_node[[bus]], outages)[0], self._lost[outages]
        order = np.argsort(hops + np.where(lost > 0, 2 - np.log2(1 + lost), 0), kind="stable")
        return outages[order].tolist(), int(hour), float(mw)

    def reduce(self, samples: list[Suspects]) -> tuple[list[tuple[Cutset, np.ndarray]], int]:
        """Each sample's cutset and the buses that it cuts, and the evaluations spent.

        All advance together.
        """
        engine, evaluations = self._engine, 0
        searches = [_minimal_subset(outages) for outages, _, _ in samples]
        trials = {k: next(search) for k, search in enumerate(searches)}
        found = [(tuple(sorted(outages)), np.empty(0, int)) for outages, _, _ in samples]
        for _ in range(max(_CELLS // engine.system.network.node_count, _LEAST_TRIALS)):
            if not trials:
                break
            hours = np.array([samples[k][1] for k in trials])
            outcomes = engine.evaluate(
                padded_cutsets(list(trials.values())), engine.hours, hours, detail=out.Detail.ROUGH
            )
            cut = outcomes.cut(engine.hours.bus_load(hours))
            mw = cut.sum(axis=1) * BASE_MVA
            evaluations += len(hours)
            for place, (k, trial) in enumerate(list(trials.items())):
                if is_enough := bool(mw[place] >= _ENOUGH * samples[k][2]):
                    found[k] = (tuple(sorted(trial)), np.flatnonzero(cut[place]))
                try:
                    trials[k] = searches[k].send(is_enough)
                except StopIteration:
                    del trials[k]
        return found, evaluations

    def describe(self, batch: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`RISKS` in MW and Mvar, the flags, and the lowest voltage."""
        engine, (outages, hours) = self._engine, batch
        outcomes, power = engine.evaluate(outages, engine.hours, hours), np.zeros((len(hours), len(RISKS)))
        load = engine.hours.bus_load(hours[outcomes.troubled])
        power[outcomes.troubled] = bus_values(outcomes, load, np.zeros(len(load)), 1.0)[:, : len(RISKS), -1]
        return power, outcomes.flags, outcomes.lowest_voltage


def _minimal_subset(suspects: list[int]) -> Generator[list[int], bool, None]:
    """Yields subsets, and is told whether each is enough. They double until one is, and then lose parts."""
    size = min(1, len(suspects))
    while not (yield suspects[:size]) and size < len(suspects):
        size = min(2 * size, len(suspects))
    kept, blocks = list(range(size)), [list(range(size))]
    if size > 1:
        blocks = [kept[: size // 2], kept[size // 2 :]]
    while blocks and kept:
        block = blocks.pop()
        rest = [place for place in kept if place not in block]
        if (yield [suspects[place] for place in rest]):
            kept = rest
        elif len(block) > 1:
            blocks += [block[: len(block) // 2], block[len(block) // 2 :]]


def padded_cutsets(cutsets: list[Cutset] | list[list[int]]) -> np.ndarray:
    row = np.repeat(np.arange(len(cutsets)), [len(cutset) for cutset in cutsets]).astype(int)
    return outage_rows(row, np.array([outage for cutset in cutsets for outage in cutset], int), len(cutsets))
