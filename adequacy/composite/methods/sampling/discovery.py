"""Finding the sets of units and branches that lose load only together, on a grid too large to try them all.

A state with dozens of outages tries thousands of pairs and triples at once. Each that loses load is
reduced to the outages that matter. The weightiest pairs of units are not left to that chance.
"""

import time
from functools import partial

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.methods.reduction import Cutset, Reducer
from adequacy.composite.methods.sampling.cross_entropy import LARGE_NODES, capacity_lost
from adequacy.composite.methods.sampling.pockets import Pockets, Topology
from adequacy.composite.methods.sampling.proposal import WIDEST_CUTSET, Drawer, Proposal
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.states.space import padded
from adequacy.model.network import BASE_MVA
from adequacy.sampling.runner import Runner

# The states to draw, and those to reduce, are these budgets over the number of nodes, or at least so many.
_DRAWN_CELLS, _REDUCED_CELLS, _LEAST_DRAWN, _LEAST_REDUCED = 600_000, 100_000, 96, 16
# The share of the branches that are out in a state; and how many times likelier a unit is, within the
# reserve.
_BRANCHES_OUT, _UNIT_BOOST, _RESERVE_USED = 0.008, 2.5, 0.5
_FIRST_DRAW = 2**50


def discover(
    engine: Engine, drawer: Drawer, topology: Topology, pockets: Pockets, runner: Runner, seconds: float
) -> tuple[dict[Cutset, float], int, bool]:
    """Each cutset with its per-unit loss at the hardest hour; the states evaluated; and if time sufficed."""
    nodes, space, ends = engine.system.network.node_count, engine.space, time.monotonic() + seconds
    if nodes < LARGE_NODES or not len(space.outages):
        return {}, 0, True
    hour, size = int(engine.hours.hardest[0]), engine.batch_rows
    law, pairs = _crowded_law(engine, drawer, topology, pockets), _weighty_pairs(engine, topology)
    drawn = drawer.draw(law, _FIRST_DRAW + np.arange(max(_DRAWN_CELLS // nodes, _LEAST_DRAWN))).outages
    singles = np.unique(pairs)[:, None]
    states = np.vstack([padded(each, max(drawn.shape[1], 2)) for each in (singles, pairs, drawn)])
    batches = [states[first : first + size] for first in range(0, len(states), size)]
    with runner.map(partial(_cuts, engine), batches, seconds / 2) as results:
        done = list(results)
    cuts, listed = [cut for batch in done for cut in batch], len(singles) + len(pairs)
    alone = {outage: mw for outage, (_, mw) in zip(singles[:, 0].tolist(), cuts, strict=False)}
    found: dict[Cutset, float] = {
        tuple(sorted(pair)): mw / BASE_MVA
        for pair, (_, mw) in zip(pairs.tolist(), cuts[len(singles) :], strict=False)
        if mw > 1.05 * sum(map(alone.__getitem__, pair))
    }
    failing = [
        (*cut, outages) for cut, outages in zip(cuts[listed:], states[listed:], strict=False) if cut[1]
    ]
    # One state for each bus first, since states that cut the same bus often share their cause.
    turn = np.diag(np.cumsum(np.equal.outer(*[[bus for bus, _, _ in failing]] * 2), axis=0))
    chosen = [
        failing[k] for k in np.argsort(turn, kind="stable")[: max(_REDUCED_CELLS // nodes, _LEAST_REDUCED)]
    ]
    reducer = Reducer(engine)
    suspects = [
        reducer.suspects(topology, outages[outages >= 0], bus, hour, mw) for bus, mw, outages in chosen
    ]
    chunks, evaluated = [suspects[k::2] for k in range(2) if suspects[k::2]], len(states)
    with runner.map(reducer.reduce, chunks, ends - time.monotonic()) as results:
        for chunk, (cutsets, evaluations) in zip(chunks, results, strict=False):
            evaluated += evaluations
            for (_, _, mw), (cutset, _) in zip(chunk, cutsets, strict=True):
                if 0 < len(cutset) <= WIDEST_CUTSET and space.can_force[list(cutset)].all():
                    found[cutset] = mw / BASE_MVA
    return found, evaluated, len(done) == len(batches) and time.monotonic() < ends


def _weighty_pairs(engine: Engine, topology: Topology) -> np.ndarray:
    """Of units, by their chance times their size: from those of the whole grid, and from those that are
    close.
    """
    space, lost = engine.space, capacity_lost(engine)
    units = np.flatnonzero((lost > 0) & space.can_force[:-1] & ~topology.is_network)
    most = max(_REDUCED_CELLS // engine.system.network.node_count // 2, _LEAST_REDUCED)
    largest = units[np.argsort(-(space.odds * lost)[units], kind="stable")[:most]]
    far = largest[np.column_stack(np.triu_indices(len(largest)))]
    far = far[(far[:, 0] != far[:, 1]) | (space.group_size[space.outage_group[far[:, 0]]] > 1)]

    def weightiest(pairs: np.ndarray) -> np.ndarray:
        return pairs[np.argsort(-space.chance_out(pairs) * lost[pairs].sum(axis=1), kind="stable")[:most]]

    close = topology.nearby_pairs(units, len(units))
    return np.unique(np.sort(np.vstack([weightiest(far), weightiest(close)])), axis=0).astype(np.int32)


def _crowded_law(engine: Engine, drawer: Drawer, topology: Topology, pockets: Pockets) -> Proposal:
    space, lost, hardest = engine.space, capacity_lost(engine), engine.hours.hardest
    available = engine.availability(space.intact().outages, engine.hours, hardest)
    load = engine.hours.bus_load(hardest).real.sum()
    reserve = np.minimum(available.unit_capacity, load).sum() - load
    usual = (drawer.probabilities(np.ones(1)) * space.group_size[space.outage_group] * lost).sum()
    boost = np.where(
        topology.is_network,
        np.maximum(_BRANCHES_OUT / space.odds, 1),
        np.clip(_RESERVE_USED * reserve / (usual or 1), 1, _UNIT_BOOST),
    )
    # What a radial branch loses is known already.
    boost[pockets.outages[pockets.outages[:, 1] < 0, 0]] = 1e-9
    return Proposal(np.ones(1), boost[None], drawer.band_share[None])


def _cuts(engine: Engine, outages: np.ndarray) -> list[tuple[int, float]]:
    """By state: the bus cut most, and the MW cut beyond the intact network's and dead islands'."""
    outages = np.vstack([outages, np.full(outages.shape[1], -1)])
    hours = np.repeat(engine.hours.hardest, len(outages))
    outcomes = engine.evaluate(outages, engine.hours, hours, detail=out.Detail.ROUGH)
    cut = outcomes.cut(engine.hours.bus_load(hours[:1])) * BASE_MVA
    is_dark = np.zeros(cut.shape, bool)
    is_dark[outcomes.troubled] = outcomes.amounts[:, out.CUT_P] == 1
    more = np.maximum(cut - 1.05 * cut[-1], 0)[:-1] * ~is_dark[:-1]
    return list(zip(more.argmax(axis=1).tolist(), more.sum(axis=1).tolist(), strict=True))
