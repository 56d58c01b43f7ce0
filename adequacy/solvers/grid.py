"""A network as the flat, per-unit arrays that kernels read. Nodes are in elimination order."""

import heapq
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from adequacy.model.network import BASE_MVA, RATING_TYPES, Network, Unit
from adequacy.solvers.devices import Devices, compile_devices
from adequacy.solvers.elimination import (
    KEPT_ORDERS,
    EliminationPlan,
    fill_reducing_positions,
    plan_elimination,
)

# Stands in for an infinite limit on real power, so that shares of headroom stay defined.
UNLIMITED_PU = 1e9


class Admittance(NamedTuple):
    """The intact admittance matrix by rows, and the two-ports that it is the sum of."""

    row_start: np.ndarray
    column: np.ndarray
    value: np.ndarray
    diagonal: np.ndarray
    # Branch b has the ports `port_start[b]:port_start[b + 1]`.
    port_start: np.ndarray
    port_branch: np.ndarray
    port_nodes: np.ndarray
    # By port: its ff, ft, tf and tt admittances, and the matrix entries that they add to.
    port_value: np.ndarray
    port_entry: np.ndarray
    # By port, what its rating limits: a place in `RATING_TYPES`.
    rating_type: np.ndarray
    # By port, a mark of the loops that it lies on; and by node, its island. See `islands.py`.
    loop_mark: np.ndarray
    island: np.ndarray


class Units(NamedTuple):
    node: np.ndarray
    capacity: np.ndarray
    minimum: np.ndarray
    regulates: np.ndarray
    q_fixed: np.ndarray
    # Constant limits, and limits on susceptance. Both are zero for a unit with a curve or a current limit.
    q_min: np.ndarray
    q_max: np.ndarray
    b_min: np.ndarray
    b_max: np.ndarray
    # Unit u's curve is the rows `curve_start[u]:curve_start[u + 1]` of (p, q_min, q_max).
    curve_start: np.ndarray
    curve: np.ndarray
    with_curve: np.ndarray
    # The STATCOMs, and the least and most reactive current of each.
    with_current: np.ndarray
    current: np.ndarray
    # By node: whether any unit is there, and the voltage that they hold (0 if none).
    at_node: np.ndarray
    v_set: np.ndarray
    # The nodes with any unit, and those with an SVC.
    sites: np.ndarray
    svc_sites: np.ndarray
    # Pairs of a plant's node and another that it regulates, and the set point there.
    remote: np.ndarray
    remote_v_set: np.ndarray


class Loads(NamedTuple):
    """Those that follow their voltage."""

    # Where any power does: a load's, a source's, or that of a STATCOM at its limit.
    nodes: np.ndarray
    varies: np.ndarray
    # By node: the shares of real power, then of reactive, that go with the voltage and with its square.
    shares: np.ndarray
    # The units that are negative loads, and the same shares of each.
    sources: np.ndarray
    source_shares: np.ndarray


class Grid(NamedTuple):
    admittance: Admittance
    plan: EliminationPlan
    units: Units
    devices: Devices
    loads: Loads
    # What set points, ratios and phase shifts alone would give.
    flat_voltage: np.ndarray
    # Where each of the network's nodes stands in these arrays.
    position: np.ndarray
    has_negative_reactance: bool


def compile_grid(network: Network, units: Sequence[Unit]) -> Grid:
    size = network.node_count
    ports = [port for branch in network.branches for port in branch.ports]
    ends = np.array([port[:2] for port in ports], np.int32).reshape(-1, 2)
    position, pattern, plan = _ordered(size, ends[ends[:, 0] != ends[:, 1]].tobytes())
    ends = position[ends]

    rows = np.repeat(np.arange(size, dtype=np.int64), np.diff(pattern.indptr))
    keys = rows * size + pattern.indices
    port_entry = np.searchsorted(keys, ends[:, [0, 0, 1, 1]].astype(np.int64) * size + ends[:, [0, 1, 0, 1]])
    port_value = np.array([port[2:] for port in ports], complex).reshape(-1, 4)
    value = np.zeros(len(keys), complex)
    np.add.at(value, port_entry, port_value)
    loop_mark, island = _mark_loops(pattern, ends)
    admittance = Admittance(
        row_start=pattern.indptr.astype(np.int32),
        column=pattern.indices.astype(np.int32),
        value=value,
        diagonal=np.flatnonzero(rows == pattern.indices).astype(np.int32),
        port_start=np.cumsum([0, *(len(branch.ports) for branch in network.branches)], dtype=np.int32),
        port_branch=np.array([b for b, branch in enumerate(network.branches) for _ in branch.ports], np.intp),
        port_nodes=np.ascontiguousarray(ends),
        port_value=port_value,
        port_entry=np.ascontiguousarray(port_entry, np.int32),
        rating_type=np.array(
            [RATING_TYPES.index(branch.rating_type) for branch in network.branches for _ in branch.ports],
            np.int8,
        ),
        loop_mark=loop_mark,
        island=island,
    )
    flat = _flat_voltage(size, ends, port_value)
    series = -port_value[:, 1] * flat[ends[:, 1]] / flat[ends[:, 0]]
    compiled_units = _compile_units(units, position)
    return Grid(
        admittance,
        plan,
        compiled_units,
        compile_devices(network, admittance.port_start, ends, position),
        _compile_loads(network, units, compiled_units, position),
        flat * _no_load_magnitudes(ends, port_value, compiled_units.v_set),
        position,
        bool((series.imag > 0).any()),
    )


@lru_cache(maxsize=KEPT_ORDERS)
def _ordered(size: int, links: bytes) -> tuple[np.ndarray, sparse.csr_array, EliminationPlan]:
    ends = np.frombuffer(links, np.int32).reshape(-1, 2)
    position = fill_reducing_positions(_pattern(size, ends)).astype(np.int32)
    pattern = _pattern(size, position[ends])
    return position, pattern, plan_elimination(pattern)


def _compile_loads(network: Network, units: Sequence[Unit], compiled: Units, position: np.ndarray) -> Loads:
    parts = np.zeros((len(position), 3), complex)
    for bus in network.buses:
        if bus.current_load or bus.impedance_load:
            parts[position[bus.node], 1:] += bus.current_load, bus.impedance_load
    varies = parts.any(axis=1)
    for bus in network.buses if varies.any() else ():
        parts[position[bus.node], 0] += complex(bus.load_mw, bus.load_mvar)
    sides = (parts.real, parts.imag)
    shares = np.hstack([side[:, 1:] / np.where(side[:, :1] == 0, np.inf, side[:, :1]) for side in sides])
    sources = np.array([u for u, unit in enumerate(units) if unit.voltage_shares], np.int64)
    source_shares = np.array([units[u].voltage_shares for u in sources], float).reshape(-1, 4)
    varies = varies | np.isin(np.arange(len(position)), compiled.node[np.r_[sources, compiled.with_current]])
    return Loads(np.flatnonzero(varies), varies, shares, sources, source_shares)


def _no_load_magnitudes(ends: np.ndarray, values: np.ndarray, v_set: np.ndarray) -> np.ndarray:
    """The least-squares fit to the set points and ratios. A flat start diverges on a stiff transformer."""
    series = (ends[:, 0] != ends[:, 1]) & (values != 0).all(axis=1)
    (start, end), y = ends[series].T, np.abs(values[series])
    size, both, weight = len(v_set), np.r_[start, end], np.tile(y[:, 1], 2)
    stiffness, rise = np.bincount(both, weight, size), np.log(y[:, 3] / y[:, 0]) / 2
    pull = np.where(stiffness > 0, stiffness, 1.0) * np.where(v_set > 0, 1e3, 1e-9)
    right = np.bincount(both, weight * np.r_[rise, -rise], size) + pull * np.log(
        np.where(v_set > 0, v_set, 1.0)
    )
    places = np.r_[both, :size], np.r_[end, start, :size]
    matrix = sparse.csc_array((np.r_[-weight, stiffness + pull], places), (size, size))
    return np.exp(splu(matrix, permc_spec="NATURAL").solve(right))


def _mark_loops(pattern: sparse.csr_array, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each port outside a spanning tree closes a loop, and gets a random mark.

    A tree port adds up its loops'.
    """
    size = pattern.shape[0]
    parent, island, order = np.full(size, -1), np.full(size, -1, np.int32), list[int]()
    for root in range(size - 1, -1, -1):
        if island[root] < 0:
            reached, before = breadth_first_order(pattern, root)
            parent[reached[1:]], island[reached] = before[reached[1:]], island.max() + 1
            order += reached[1:].tolist()
    marks = np.random.default_rng(0).integers(1, 2**63, len(ends)).tolist()
    above, through, tree_port = parent.tolist(), [0] * size, dict[int, int]()
    for port, (start, end) in enumerate(ends.tolist()):
        child = start if above[start] == end else end if above[end] == start else -1
        if child < 0 or tree_port.setdefault(child, port) != port:
            through[start] ^= marks[port]
            through[end] ^= marks[port]
    for node in reversed(order):
        marks[tree_port[node]] = through[node]
        through[above[node]] ^= through[node]
    return np.array(marks, np.int64), island


def _pattern(size: int, ends: np.ndarray) -> sparse.csr_array:
    nodes = np.arange(size)
    rows, columns = np.r_[ends[:, 0], ends[:, 1], nodes], np.r_[ends[:, 1], ends[:, 0], nodes]
    pattern = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    pattern.sort_indices()
    return pattern


def _compile_units(units: Sequence[Unit], position: np.ndarray) -> Units:
    def per_unit(values: Sequence[float]) -> np.ndarray:
        return np.array(values, float) / BASE_MVA

    node = position[np.array([unit.node for unit in units], int)]
    regulates = np.array([unit.v_set_pu is not None for unit in units], bool)
    constant = regulates & np.array([unit.curve is None for unit in units], bool)
    q_min, q_max = per_unit([u.q_min_mvar for u in units]), per_unit([u.q_max_mvar for u in units])
    exponent = np.array([unit.q_limit_exponent for unit in units], int)
    static, with_current = exponent == 2, np.flatnonzero(constant & (exponent == 1))
    curves = [
        list(zip(u.curve.p_mw, u.curve.q_min_mvar, u.curve.q_max_mvar, strict=True)) if u.curve else []
        for u in units
    ]
    v_set = np.zeros(len(position))
    v_set[node[regulates]] = [unit.v_set_pu for unit in units if unit.v_set_pu is not None]
    remote = {
        position[u.node]: (position[u.regulated_node], u.v_set_pu)
        for u in units
        if u.v_set_pu is not None and u.regulated_node not in (None, u.node)
    }
    return Units(
        node=node,
        capacity=np.minimum(per_unit([unit.capacity_mw for unit in units]), UNLIMITED_PU),
        minimum=np.maximum(per_unit([unit.min_mw for unit in units]), -UNLIMITED_PU),
        regulates=regulates,
        q_fixed=per_unit([unit.q_mvar for unit in units]),
        q_min=np.where(constant & (exponent == 0), q_min, 0.0),
        q_max=np.where(constant & (exponent == 0), q_max, 0.0),
        b_min=np.where(constant & static, q_min, 0.0),
        b_max=np.where(constant & static, q_max, 0.0),
        curve_start=np.cumsum([0, *map(len, curves)], dtype=np.int32),
        curve=np.array([point for curve in curves for point in curve], float).reshape(-1, 3) / BASE_MVA,
        with_curve=np.flatnonzero([len(curve) for curve in curves]).astype(np.int32),
        with_current=with_current,
        current=np.column_stack([q_min, q_max])[with_current],
        at_node=np.isin(np.arange(len(position)), node),
        v_set=v_set,
        sites=np.unique(node),
        svc_sites=np.unique(node[static]),
        remote=np.array([(own, far) for own, (far, _) in remote.items()], np.int64).reshape(-1, 2),
        remote_v_set=np.array([voltage for _, voltage in remote.values()], float),
    )


def _flat_voltage(size: int, ends: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Carry phase shifts along the stiffest tree, so that a loop's leftover falls on a weak branch."""
    links: list[list[tuple[float, int, float]]] = [[] for _ in range(size)]
    shifts, weights = np.angle(-values[:, 2] * values[:, 3].conj()).tolist(), (-np.abs(values[:, 2])).tolist()
    for (start, end), shift, weight in zip(ends.tolist(), shifts, weights, strict=True):
        if start != end:
            links[start].append((weight, end, shift))
            links[end].append((weight, start, -shift))
    angles: dict[int, float] = {}
    for root in range(size):
        frontier = [(0.0, root, 0.0)]
        while frontier:
            _, node, angle = heapq.heappop(frontier)
            if node not in angles:
                angles[node] = angle
                for weight, other, shift in links[node]:
                    heapq.heappush(frontier, (weight, other, angle + shift))
    return np.exp(1j * np.array([angles[node] for node in range(size)]))
