"""The parts of a network that one outage, or two, cut off from the rest."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from adequacy.composite.states.space import StateSpace
from adequacy.composite.system import System
from adequacy.solvers.islands import label_islands

_CHUNK_CELLS = 2_000_000
# Any two of a chain of branches in series cut off what lies between them. Longer chains are left to chance.
_LONGEST_CHAIN = 24
# In branches between the two.
_FARTHEST_PAIR = 6


class Pockets(NamedTuple):
    """By cutset: its one or two outages, padded with -1, and the nodes that they cut off."""

    outages: np.ndarray
    nodes: sparse.csr_array

    def take(self, rows: np.ndarray) -> "Pockets":
        return Pockets(self.outages[rows], self.nodes[rows])

    def go_dark(self, system: System, capacity: np.ndarray | None = None) -> np.ndarray:
        """Which have no source, and so lose all their load whatever else is out. A condenser is none."""
        capacity = system.grid.units.capacity if capacity is None else capacity
        needs = np.array([system.forms_grid, capacity > 0], float)
        return (self.nodes @ system.unit_sum(needs).T).min(axis=1) == 0


class Topology:
    """Where each outage is in the network."""

    def __init__(self, system: System, space: StateSpace) -> None:
        self._system, self._space = system, space
        admittance, units, size = system.grid.admittance, system.grid.units, system.network.node_count
        self._graph = system.graph
        pairs, first_port, ends = [], admittance.port_start.tolist(), admittance.port_nodes.tolist()
        self._ports: dict[int, list[int]] = defaultdict(list)
        # Outages that take out branches and nothing else, of components that fail in one way only.
        self._is_plain = np.zeros(len(space.outages), bool)
        # Those, and all that stations add.
        self.is_network = np.zeros(len(space.outages), bool)
        for number, outage in enumerate(space.outages):
            group = space.groups[outage.group]
            indices, own = space.surely_out(number), [space.element_index[id_] for id_ in group[0].elements]
            # A busbar's outage takes out units too, but capacity tables know only their own outages.
            is_passive = min(own, default=0 if indices else -1) >= 0
            self._is_plain[number] = len(group[0].modes) == 1 and is_passive
            self.is_network[number] = space.is_staged[number] and is_passive
            for index in indices:
                ports = range(*first_port[index : index + 2]) if index >= 0 else ()
                self._ports[number] += ports
                nodes = (
                    [node for port in ports for node in ends[port]] if index >= 0 else [units.node[~index]]
                )
                pairs += [(number, node) for node in nodes]
        self.is_network |= self._is_plain | space.has_event[:-1]
        outage_of, node = np.array(sorted(set(pairs)), int).reshape(-1, 2).T
        self.nodes = sparse.csr_array((np.ones(len(node)), (outage_of, node)), (len(space.outages), size))

    def hops(self, nodes: np.ndarray, outages: np.ndarray, limit: float = np.inf) -> np.ndarray:
        """By node and outage: how many branches lie between them."""
        by_node = dijkstra(self._graph, indices=nodes, unweighted=True, limit=limit).reshape(len(nodes), -1)
        start, at = self.nodes.indptr, self.nodes.indices
        nearest = [
            by_node[:, at[start[o] : start[o + 1]]].min(axis=1, initial=np.inf) for o in outages.tolist()
        ]
        return np.array(nearest).reshape(len(outages), len(nodes)).T

    def nearby_pairs(self, outages: np.ndarray, most: int, others: np.ndarray | None = None) -> np.ndarray:
        """Pairs of these, or of one of these and one of `others`.

        They go from those that share a bus outwards, and the likeliest first at each distance.
        """
        space, second = self._space, outages if others is None else others
        reach, seen, found = self.nodes[outages], None, [np.empty((0, 2), np.int32)]
        for _ in range(_FARTHEST_PAIR + 1):
            if sum(map(len, found)) >= most:
                break
            near = reach @ self.nodes[second].T
            near = sparse.csr_array((sparse.triu(near) if others is None else near) > 0)
            row, column = (near if seen is None else sparse.csr_array(near > seen)).nonzero()
            pairs = np.column_stack([outages[row], second[column]]).astype(np.int32)
            group = space.outage_group[pairs]
            pairs = pairs[(group[:, 0] != group[:, 1]) | (space.group_size[group[:, 0]] > 1)]
            found.append(pairs[np.argsort(space.cost[pairs].sum(axis=1), kind="stable")])
            reach, seen = sparse.csr_array(reach @ self._graph), near
        return np.vstack(found)[:most]

    def pockets(self, *, with_pairs: bool = True) -> Pockets:
        """Of the parts that a cutset leaves, all but the one with the most capacity."""
        system, cutsets = self._system, self._splitting_cutsets(_LONGEST_CHAIN * with_pairs)
        admittance, units, size = system.grid.admittance, system.grid.units, system.network.node_count
        whole = admittance.island
        home = whole[self.nodes.indices[self.nodes.indptr[cutsets[:, 0]]]]
        parts, rows = [sparse.csr_array((0, size), dtype=bool)], max(_CHUNK_CELLS // size, 1)
        for first in range(0, len(cutsets), rows):
            some = slice(first, first + rows)
            labels = label_islands(admittance, self._space.branches_surely_out(cutsets[some], units.capacity))
            inside, count = whole == home[some, None], labels.max() + 1
            place = labels[:, units.node] + count * np.arange(len(labels))[:, None]
            capacity = inside[:, units.node] * np.clip(units.capacity, 1e-9, None)
            main = (
                np.bincount(place.ravel(), capacity.ravel(), count * len(labels))
                .reshape(-1, count)
                .argmax(axis=1)
            )
            parts.append(sparse.csr_array(inside & (labels != main[:, None])))
        found = Pockets(cutsets, sparse.csr_array(sparse.vstack(parts)))
        return found.take(
            np.flatnonzero(found.nodes @ system.node_sum(np.maximum(system.bus_load.real, 0)) > 0)
        )

    def _splitting_cutsets(self, longest_chain: int) -> np.ndarray:
        """Two branches split a network just if they lie on the same loops, and one if it lies on none."""
        admittance = self._system.grid.admittance
        mark, is_series = admittance.loop_mark.tolist(), np.not_equal(*admittance.port_nodes.T).tolist()
        chains, cutsets = defaultdict(list), set()
        for outage in np.flatnonzero(self._is_plain).tolist():
            ports = [port for port in self._ports[outage] if is_series[port]]
            if len(ports) > self._space.group_size[self._space.outage_group[outage]]:
                cutsets.add((outage, -1))
            else:
                for port in ports:
                    chains[mark[port]].append(outage)
        cutsets.update((outage, -1) for outage in chains.pop(0, ()))
        for chain in chains.values():
            cutsets.update(itertools.combinations(chain, 2) if len(chain) <= longest_chain else ())
        return np.array(sorted(cutsets), np.int32).reshape(-1, 2)
