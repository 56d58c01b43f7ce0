"""A case compiled for the composite study: the grid, its loads and its limits, all in per unit."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from adequacy.compiled import kernel
from adequacy.composite.resources import STORE
from adequacy.composite.settings import DEFAULT_VMAX_PU, DEFAULT_VMIN_PU, CompositeSettings
from adequacy.composite.states.space import Availability, outage_rows
from adequacy.composite.tolerances import TIE_BREAK
from adequacy.model.errors import InputError, Problem, listing
from adequacy.model.network import BASE_MVA, Network, Rating, Unit
from adequacy.solvers.dc import DcFlow
from adequacy.solvers.devices import MANUAL
from adequacy.solvers.grid import compile_grid
from adequacy.solvers.islands import label_islands
from adequacy.solvers.points import OperatingPoints

# Protection disconnects a bus that no control can bring within this of its highest voltage.
OVERVOLTAGE_TRIP_PU = 0.1
# More than a station's switches ever drop.
_SWITCH_DROP_PU = 2e-4
_UNRATED = Rating(np.inf, np.inf)
_HAS_LOAD, _HAS_CAPACITY, _HAS_GRID_FORMER = 1, 2, 4
_HAS_SOURCE = _HAS_CAPACITY | _HAS_GRID_FORMER


class Islands(NamedTuple):
    """The islands that have both load and a source, and so need solving."""

    row: np.ndarray
    energised: np.ndarray
    # By state and node: whether its island has a source, with load or without.
    has_source: np.ndarray


class Links(NamedTuple):
    """The DC lines whose transfer may move: the units at their ends, their limit, and the share
    that arrives.
    """

    senders: np.ndarray
    receivers: np.ndarray
    limit: np.ndarray
    share: np.ndarray

    def room(self, output: np.ndarray, running: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By row and line, how far the transfer can fall and rise. Both ends must be among the `running`."""
        is_inside, sent = running[:, self.senders] & running[:, self.receivers], -output[:, self.senders]
        fall = np.minimum(sent, output[:, self.receivers] / self.share)
        return np.maximum(fall, 0) * is_inside, np.maximum(self.limit - sent, 0) * is_inside

    def move(self, output: np.ndarray, change: np.ndarray) -> None:
        output[:, self.senders] -= change
        output[:, self.receivers] += change * self.share


class System:
    """Arrays by bus follow `network.buses`, and arrays by node follow the grid.

    Its limits are those of the intact network. `after_outage` is the same system under the emergency limits.
    """

    def __init__(self, network: Network, units: tuple[Unit, ...], settings: CompositeSettings) -> None:
        if settings.network == "dc":
            units = _with_ward_impedance_demand(network, units)
        # Without the pandapower net, so that workers need not receive it.
        self.network, self.units, self.is_ac = replace(network, net=None), units, settings.network == "ac"
        self.moves_set_points = settings.remedy == "optimal"
        self.grid = compile_grid(network, units)
        self.bus_node = self.grid.position[[bus.node for bus in network.buses]].astype(np.intp)
        # At the case's own peak, before `load_scale`.
        self.bus_load = np.array([complex(bus.load_mw, bus.load_mvar) for bus in network.buses]) / BASE_MVA
        self._bus_to_node = _incidence(self.bus_node, network.node_count)
        one_each = np.array_equal(np.sort(self.bus_node), np.arange(network.node_count))
        self._node_bus = np.argsort(self.bus_node) if one_each else None
        self._unit_to_node = _incidence(self.grid.units.node, network.node_count)
        self._end_to_node = _incidence(self.grid.admittance.port_nodes.ravel(), network.node_count)
        # A node's mean load. Tolerances refer to it, so that they scale with the system.
        self.power_unit = float(np.abs(self.bus_load.real).sum()) / network.node_count or 1.0
        # Smaller cuts and overloads are the solver's rounding.
        self.negligible_pu = min(1e-7, 1e-5 * self.power_unit)
        self._set_limits(settings, is_emergency=settings.ratings == "emergency")
        self._regulate_within_limits()
        self._set_costs()
        tables = np.array([unit.id.table for unit in units])
        self.redispatchable = ~np.isin(tables, ("ward", "xward", "dcline", "svc"))
        self.redispatchable &= [unit.redispatchable for unit in units]
        self.standby = np.array([unit.standby for unit in units], bool)
        self.voltage_ranges = {u: unit.v_range_pu for u, unit in enumerate(units) if unit.v_range_pu}
        self.is_link, self.links = tables == "dcline", _movable_links(units)
        self.is_store = tables == STORE
        self._is_converter = self.is_store & self.grid.units.regulates
        is_static = np.array([unit.q_limit_exponent > 0 for unit in units], bool)
        self.forms_grid = ~self.is_link & (not self.is_ac or self.grid.units.regulates & ~is_static)
        if not self.is_ac:
            ports = np.flatnonzero(np.abs(DcFlow(self.grid).reactance) < 1e-12)
            if names := [network.branches[b].name for b in self.grid.admittance.port_branch[ports]]:
                raise InputError(
                    Problem(f"the DC model needs a reactance in {listing(names)}", "Give it one.")
                )
        place = {branch.id: b for b, branch in enumerate(network.branches)}
        place |= {unit.id: ~u for u, unit in enumerate(units)}
        self._trips = [(place[trigger], place[tripped]) for trigger, tripped in network.trips]
        self.after_outage = (
            self if settings.ratings in ("normal", "emergency") else self._in_emergency(settings)
        )

    def _in_emergency(self, settings: CompositeSettings) -> "System":
        """Itself, where the case has no emergency limits."""
        other = copy.copy(self)
        other.after_outage = other
        other._set_limits(settings, is_emergency=True)
        limits = ("bus_vmin", "bus_vmax", "power_limit")
        return self if all(np.array_equal(vars(self)[k], vars(other)[k]) for k in limits) else other

    def _set_limits(self, settings: CompositeSettings, *, is_emergency: bool) -> None:
        self._set_voltage_limits(settings, is_emergency)
        self._set_ratings(settings, is_emergency)

    def _set_voltage_limits(self, settings: CompositeSettings, is_emergency: bool) -> None:
        buses, v_set = self.network.buses, self.grid.units.v_set
        self.bus_vmin = np.array([_first(settings.vmin, bus.vmin_pu, DEFAULT_VMIN_PU) for bus in buses])
        self.bus_vmax = np.array([_first(settings.vmax, bus.vmax_pu, DEFAULT_VMAX_PU) for bus in buses])
        if is_emergency:
            lowest = [_first(settings.vmin, bus.emergency_vmin_pu, np.inf) for bus in buses]
            highest = [_first(settings.vmax, bus.emergency_vmax_pu, 0.0) for bus in buses]
            self.bus_vmin, self.bus_vmax = (
                np.minimum(self.bus_vmin, lowest),
                np.maximum(self.bus_vmax, highest),
            )
        if crossed := [buses[b].label for b in np.flatnonzero(self.bus_vmin > self.bus_vmax)]:
            raise InputError(
                Problem(f"vmin is above vmax at buses {listing(crossed)}", "Give both vmin and vmax.")
            )
        # Internal nodes have no limits.
        vmin, self.node_vmax = np.zeros(len(v_set)), np.full(len(v_set), np.inf)
        np.maximum.at(vmin, self.bus_node, np.maximum(self.bus_vmin, 1e-9))
        np.minimum.at(self.node_vmax, self.bus_node, self.bus_vmax)
        # No curtailment can lift a bus above the set point that its own units hold it at.
        self.node_vmin = np.where(v_set > 0, np.minimum(vmin, v_set), vmin)
        if self.network.origins:
            self._allow_for_switches()
        self.node_trip_voltage = np.maximum(self.node_vmax, v_set) + OVERVOLTAGE_TRIP_PU

    @cached_property
    def nearest_reactive_load(self) -> np.ndarray:
        """By node, its own at peak, or else the least of those nearest to it.

        It sizes the steps of vars where a bus has none, so that neither a far load nor the units matter.
        """
        size = np.abs(self.node_sum(self.bus_load[None]).imag[0])
        size[size == 0] = np.inf
        near, far = np.vstack([ends := self.grid.admittance.port_nodes, ends[:, ::-1]]).T
        while (reached := np.isinf(size[near]) & np.isfinite(size[far])).any():
            np.minimum.at(size, near[reached], size[far[reached]])
        return np.where(np.isfinite(size), size, self.power_unit)

    @property
    def _origin(self) -> np.ndarray:
        """By node, the one that it is a part of: another only in a station."""
        position = self.grid.position
        origin = np.empty_like(position)
        origin[position] = position[list(self.network.origins)] if self.network.origins else position
        return origin

    def _allow_for_switches(self) -> None:
        """A unit in a bay holds its bus at the set point too, but for the drop across the switches."""
        origin, v_set = self._origin, self.grid.units.v_set
        held = np.zeros(len(v_set))
        np.maximum.at(held, origin, v_set)
        vmax, self.node_vmax = self.node_vmax, np.full(len(v_set), np.inf)
        is_apart = np.isin(origin, origin[origin != np.arange(len(origin))])
        held = held[origin] * is_apart
        self.node_vmin = np.where(
            held > 0, np.minimum(self.node_vmin, held - _SWITCH_DROP_PU), self.node_vmin
        )
        is_at_limit = np.abs(self.bus_vmax - held[self.bus_node]) < _SWITCH_DROP_PU
        self.bus_vmax = np.where(is_at_limit, held[self.bus_node] + _SWITCH_DROP_PU, self.bus_vmax)
        np.minimum.at(self.node_vmax, self.bus_node, self.bus_vmax)
        # A part with no bus of its own gets the upper limit alone, since vars are injected only at buses.
        self.node_vmax = np.where(np.isinf(vmax), self.node_vmax[origin], self.node_vmax)

    def _regulate_within_limits(self) -> None:
        """An on-load tap changer with no dead band keeps its LV bus within that bus's limits."""
        devices = self.grid.devices
        node = self.grid.admittance.port_nodes[devices.port, 1]
        vmin = np.where(self.node_vmin > 0, self.node_vmin, self.node_vmin[self._origin])[node]
        free = (devices.band_node == MANUAL) & (devices.end >= 0) & (devices.axis == 0) & (vmin > 0)
        devices.band_node[free], devices.direction[free] = node[free], 2 * devices.end[free] - 1
        devices.band[free] = np.column_stack([vmin, self.node_vmax[node]])[free]

    def _set_ratings(self, settings: CompositeSettings, is_emergency: bool) -> None:
        branches = self.network.branches
        ratings = np.array([r for b in branches for r in b.ratings or [_UNRATED] * len(b.ports)]).reshape(
            -1, 4
        )
        mva = np.full((len(ratings), 2), np.inf) if settings.ratings == "none" else ratings[:, :2]
        self.power_limit = mva[:, int(is_emergency)] * settings.rating_scale / BASE_MVA
        self.current_limit = self.power_limit[:, None] * ratings[:, 2:]
        port_branch = self.grid.admittance.port_branch
        self.rated = np.unique(port_branch[np.isfinite(mva).any(axis=1)])
        self._port_to_rated = _incidence(port_branch, len(branches))[self.rated]

    def _set_costs(self) -> None:
        """Among equal priorities, the larger load is cut first; among equal loads, the earlier name."""
        buses = self.network.buses
        order = sorted(range(len(buses)), key=lambda b: (-buses[b].load_mw, buses[b].label))
        self.tie_break = 1 + TIE_BREAK * np.argsort(order) / len(buses)
        self.priority = np.array([bus.priority for bus in buses])
        self.cut_cost = self.priority / self.priority.min() * self.tie_break
        has_load, level = self.bus_load.real > 0, np.unique(self.priority, return_inverse=True)[1]
        self.node_priority_rank, self.node_order = np.full((2, self.network.node_count), len(buses) - 1)
        np.minimum.at(self.node_priority_rank, self.bus_node[has_load], level[has_load])
        # By their numbers, or else as the case lists them.
        labels = [bus.label if isinstance(bus.label, int) else b for b, bus in enumerate(buses)]
        np.minimum.at(self.node_order, self.bus_node, np.argsort(np.argsort(labels)))

    @property
    def graph(self) -> sparse.csr_matrix:
        """Which nodes a branch joins."""
        admittance = self.grid.admittance
        return sparse.csr_matrix((np.ones(len(admittance.column)), admittance.column, admittance.row_start))

    def node_sum(self, by_bus: np.ndarray) -> np.ndarray:
        if self._node_bus is not None:
            return by_bus.take(self._node_bus, axis=-1)
        return np.ascontiguousarray((self._bus_to_node @ by_bus.T).T)

    def unit_sum(self, by_unit: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((self._unit_to_node @ by_unit.T).T)

    def port_sum(self, by_end: np.ndarray) -> np.ndarray:
        """From row, port and end, to row and node."""
        return (self._end_to_node @ by_end.reshape(len(by_end), self._end_to_node.shape[1]).T).T

    def split_among_buses(self, by_node: np.ndarray, bus_load: np.ndarray) -> np.ndarray:
        """Buses that share a node share its vars by their reactive load, or equally if none has any."""
        weight = np.abs(bus_load.imag) + 1e-30
        return by_node[:, self.bus_node] * (weight / self.node_sum(weight)[:, self.bus_node])

    def share_within_nodes(self, fraction: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """From the fraction cut at each node to that at each of its buses, the lowest priority first."""
        if self._node_bus is not None or not np.ptp(self.priority):
            return fraction[:, self.bus_node]
        cut, total = np.zeros(demand.shape), fraction * self.node_sum(demand)
        for level in np.unique(self.priority):
            size = self.node_sum(demand * (self.priority == level))
            taken = np.clip(total, 0, size)
            cut += (self.priority == level) * (taken / np.maximum(size, 1e-300))[:, self.bus_node]
            total = total - taken
        return cut

    def by_rated_branch(self, by_port: np.ndarray) -> np.ndarray:
        return (self._port_to_rated @ by_port.T).T

    def all_available(self, rows: int = 1) -> Availability:
        capacity = np.tile(self.grid.units.capacity, (rows, 1))
        unit_on = np.tile(~self.is_store, (rows, 1))
        opened = np.tile(np.array(self.network.normally_open, np.int32), (rows, 1))
        return Availability(opened, unit_on, capacity)

    def running(self, points: OperatingPoints) -> np.ndarray:
        """By point and unit."""
        return points.unit_on & points.energised[:, self.grid.units.node]

    def regulated(self, points: OperatingPoints) -> np.ndarray:
        """By point and node: whether a running unit there can hold its voltage."""
        return self.unit_sum((self.running(points) & self.grid.units.regulates) * 1.0) > 0

    def with_converters(self, unit_on: np.ndarray, unit_capacity: np.ndarray) -> np.ndarray:
        """Those of the stores that give power are on, until `split` finds that the grid has other sources."""
        stores, converters = np.split(np.flatnonzero(self.is_store), 2)
        unit_on = unit_on.copy()
        unit_on[:, converters] = unit_on[:, stores] & (unit_capacity[:, stores] > 0)
        return unit_on

    def with_trips(self, available: Availability) -> Availability:
        """Without the elements that trip together with those that are out."""
        if not self._trips:
            return available
        is_out = np.zeros((len(available.unit_on), len(self.network.branches) + 1), bool)
        is_out[np.arange(len(is_out))[:, None], available.branches_out] = True
        # Unit u is column ~u, which counts from the end.
        is_out = np.hstack([is_out[:, :-1], ~available.unit_on[:, ::-1]])
        for trigger, tripped in self._trips:
            is_out[:, tripped] |= is_out[:, trigger]
        branches, units = np.split(is_out, [len(self.network.branches)], axis=1)
        row, branch = np.nonzero(branches)
        branches_out = outage_rows(row, branch, len(is_out))
        return Availability(branches_out, np.ascontiguousarray(~units[:, ::-1]), available.unit_capacity)

    def split(self, available: Availability, node_load: np.ndarray) -> tuple[Availability, Islands]:
        """The islands to solve, and what is available after trips and once DC lines that cannot run
        are off.
        """
        available = self.with_trips(available)
        labels = label_islands(self.grid.admittance, available.branches_out)
        if self.is_link.any():
            available = available._replace(unit_on=self.running_links(available, labels))
        if available.unit_on[:, self._is_converter].any():
            has_former = (
                self._in_island(available.unit_on & self.forms_grid & ~self._is_converter, labels) > 0
            )
            available = available._replace(unit_on=available.unit_on & ~(has_former & self._is_converter))
        has, draws = np.zeros(labels.shape, np.uint8), self.is_link | self.is_store & ~self._is_converter
        _survey_islands(self.grid.units.node, self.forms_grid, draws, labels, available, node_load, has)
        row, island = np.nonzero(has == _HAS_LOAD | _HAS_SOURCE)
        has_source = np.take_along_axis(has >= _HAS_SOURCE, labels, axis=1)
        return available, Islands(row, labels[row] == island[:, None].astype(np.int32), has_source)

    def _in_island(self, by_unit: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """By row and unit, the sum over the units of its island."""
        island = labels[:, self.grid.units.node] + labels.shape[1] * np.arange(len(labels))[:, None]
        return np.bincount(island.ravel(), by_unit.ravel(), labels.size)[island]

    def running_links(
        self, available: Availability, labels: np.ndarray, *, can_fall: bool = False
    ) -> np.ndarray:
        """A DC line needs a live grid at both ends, and capacity for its transfer unless that `can_fall`."""
        unit_on = available.unit_on.copy()
        live = self._in_island(unit_on & self.forms_grid, labels) > 0
        while True:
            spare = self._in_island(available.unit_capacity * unit_on, labels)
            covered = can_fall | (available.unit_capacity >= 0) | (spare > -1e-9)
            ends = (unit_on & live & covered)[:, self.is_link].reshape(
                len(labels), self.is_link.sum() // 2, 2
            )
            running = np.repeat(ends[:, :, 0] & ends[:, :, 1], 2, axis=1)
            if np.array_equal(running, unit_on[:, self.is_link]):
                return unit_on
            unit_on[:, self.is_link] = running


def _movable_links(units: tuple[Unit, ...]) -> Links:
    senders = np.array([u for u, unit in enumerate(units) if unit.transfer], np.intp)
    receivers = np.array([u + 1 - 2 * units[u].id.circuit for u in senders], np.intp)
    limit, share = np.array([units[u].transfer for u in senders]).reshape(-1, 2).T
    return Links(senders, receivers, limit / BASE_MVA, share)


def _with_ward_impedance_demand(network: Network, units: tuple[Unit, ...]) -> tuple[Unit, ...]:
    """The DC model has no shunts, but a ward's stands for demand and not for losses."""
    drawn = {
        branch.id._replace(circuit=0): branch.ports[0].y_ff.real * BASE_MVA
        for branch in network.branches
        if branch.id.table in ("ward", "xward") and branch.ports[0].from_node == branch.ports[0].to_node
    }

    def adjusted(unit: Unit) -> Unit:
        output = unit.capacity_mw - drawn[unit.id]
        return replace(unit, capacity_mw=output, min_mw=output, dispatch_mw=output)

    return tuple(adjusted(unit) if unit.id in drawn else unit for unit in units)


def _first(option: float | None, own: float | None, default: float) -> float:
    return option if option is not None else own if own is not None else default


def _incidence(owner: np.ndarray, owners: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (owners, len(owner)))


@kernel
def _survey_islands(
    unit_node: np.ndarray,
    forms_grid: np.ndarray,
    draws: np.ndarray,
    labels: np.ndarray,
    available: Availability,
    node_load: np.ndarray,
    has: np.ndarray,
) -> None:
    for row in range(len(labels)):
        for node in range(labels.shape[1]):
            if node_load[row, node].real > 0:
                has[row, labels[row, node]] |= _HAS_LOAD
        for unit in range(len(unit_node)):
            if available.unit_on[row, unit]:
                island = labels[row, unit_node[unit]]
                if available.unit_capacity[row, unit] > 0:
                    has[row, island] |= _HAS_CAPACITY
                elif draws[unit]:  # a transfer or a charge has to be delivered, like a load
                    has[row, island] |= _HAS_LOAD
                if forms_grid[unit]:
                    has[row, island] |= _HAS_GRID_FORMER
