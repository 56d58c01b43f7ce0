"""The AC program: its variables, its constraints, and the way back from its solution to a power flow.

The numbers in brackets are those of the equations in `docs/methods/programs.md`.
"""

import copy

import numpy as np

from adequacy.composite.system import System
from adequacy.composite.tolerances import BARRIER_LEFTOVER, NEGLIGIBLE
from adequacy.solvers.dispatch import starting_outputs
from adequacy.solvers.flows import point_flows, ports_in_service
from adequacy.solvers.grid import Units
from adequacy.solvers.islands import last_nodes
from adequacy.solvers.opf.program import Controls, Programs, build_model
from adequacy.solvers.points import HOLDING, OperatingPoints

# A cut costs 1 at the lowest priority. These small costs only break ties: running a unit below its minimum,
# running a standby unit so, and moving a tap or a shunt through its whole range.
_BELOW_MINIMUM_COST, _STANDBY_BELOW_MINIMUM_COST, _SWITCHING_COST = 1e-3, 1e-4, 1e-3


class AcProgram:
    """Each kind of variable is a slice of a program's columns. Powers are in `system.power_unit`."""

    def __init__(self, system: System) -> None:
        self.system, grid = system, system.grid
        units, devices = grid.units, grid.devices
        # Units whose reactive limits are their own, and not simply part of their node's sum.
        # Negative loads that follow their voltage are among them, for what that adds to their Mvar.
        self._own_q_limits = np.column_stack([units.b_min, units.b_max])
        self._own_q_limits[units.with_current] = units.current
        self._own_q_limits[grid.loads.sources] = units.q_fixed[grid.loads.sources, None]
        self.own_q_units = np.flatnonzero(self._own_q_limits.any(axis=1) | (np.diff(units.curve_start) > 0))
        self.buses = np.flatnonzero(system.bus_load)
        # For each segment of a P-Q curve: its unit, its ends, and the slope of its upper limit.
        self.segment_unit, self.segment_ends, self._segment_slope = _segments(units, system.power_unit)

        self._nodes: list[int] = []
        self.output = self._variables_at(units.node)
        self.below_minimum = self._variables_at(units.node)
        self.plant_q = self._variables_at(units.sites)
        self.own_q = self._variables_at(units.node[self.own_q_units])
        self.served = self._variables_at(system.bus_node[self.buses])
        self.vars = self._variables_at(np.arange(len(grid.position)))
        self.transfer = self._variables_at(units.node[system.links.senders])
        self.along_curve = self._variables_at(units.node[self.segment_unit])
        # Two for each device: a shunt's susceptance and conductance, or a tap's ratio and angle.
        self.coordinates = self._variables_at(np.repeat(grid.admittance.port_nodes[devices.port, 0], 2))
        self.size = len(self._nodes)

        # By device, the one of its two coordinates that moves.
        self.settings = self.coordinates.start + 2 * np.arange(len(devices.port)) + devices.axis
        is_shunt, steps = devices.end < 0, np.diff(devices.start)
        scale = np.repeat(np.where(is_shunt, system.power_unit, 1.0), steps)
        self._coordinates = devices.coordinates / scale[:, None]
        self._setting = self._coordinates[np.arange(len(scale)), np.repeat(devices.axis, steps)]
        self._least_setting = self._setting[devices.start[:-1]]
        self._most_setting = self._setting[devices.start[1:] - 1]
        controls = self._balance(np.array(self._nodes), is_shunt)
        self.model = build_model(grid.admittance, controls, system.current_limit, system.power_unit)

    def _variables_at(self, nodes: np.ndarray) -> slice:
        self._nodes += nodes.tolist()
        return slice(len(self._nodes) - len(nodes), len(self._nodes))

    def under(self, system: System) -> "AcProgram":
        """The same grid under other limits."""
        other = copy.copy(self)
        other.system = system
        other.model = self.model._replace(current_limit=system.current_limit / system.power_unit)
        return other

    def _balance(self, node: np.ndarray, is_shunt: np.ndarray) -> Controls:
        """(2) What each variable injects at its node, by the power of the voltage that it goes with."""
        grid, load = self.system.grid, self.system.bus_load[self.buses]
        injection = np.zeros((self.size, 3), complex)
        injection[self.output, 0], injection[self.below_minimum, 0], injection[self.transfer, 0] = 1, -1, -1
        injection[self.plant_q, 0] = injection[self.vars, 0] = 1j
        injection[self.along_curve, 0] = 1 + 1j * self._segment_slope
        by_unit = np.eye(3)[[0 if unit.curve else unit.q_limit_exponent for unit in self.system.units]]
        for u, (p_linear, p_square, q_linear, q_square) in zip(
            grid.loads.sources, grid.loads.source_shares, strict=True
        ):
            injection[self.output.start + u] = 1 - p_linear - p_square, p_linear, p_square
            injection[self.below_minimum.start + u] = -injection[self.output.start + u]
            by_unit[u] = -q_linear - q_square, q_linear, q_square
        injection[self.own_q] = 1j * by_unit[self.own_q_units]
        load, shares = load / _amount(load), grid.loads.shares[node[self.served]]
        for part, (linear, square) in ((load.real, shares.T[:2]), (1j * load.imag, shares.T[2:])):
            injection[self.served] -= part[:, None] * np.column_stack([1 - linear - square, linear, square])
        injection[self.coordinates, 2] = np.outer(is_shunt, [1j, -1]).ravel()
        other_node, other_injection = np.full(self.size, -1), np.zeros(self.size)
        other_node[self.transfer] = grid.units.node[self.system.links.receivers]
        other_injection[self.transfer] = self.system.links.share
        ports, taps = grid.admittance.port_nodes, np.flatnonzero(~is_shunt)
        other_node[self.coordinates] = np.repeat(np.where(is_shunt, -1, ports[grid.devices.port, 1]), 2)
        port_tap, tap_end = np.full(len(ports), -1), np.full(len(ports), -1)
        port_tap[grid.devices.port[taps]] = self.coordinates.start + 2 * taps
        tap_end[grid.devices.port[taps]] = grid.devices.end[taps]
        return Controls(node.astype(np.int64), injection, other_node, other_injection, port_tap, tap_end)

    def least_cut(
        self, points: OperatingPoints, bus_load: np.ndarray, islands: np.ndarray | None = None
    ) -> Programs:
        """A program for each point, which need not be solved. `islands` labels the nodes of one
        with several.
        """
        programs, running = self._blank(points, islands), self.system.running(points)
        self._load_served(programs, points, bus_load)
        self._real_power_limits(programs, points, running)
        self._reactive_power_limits(programs, points, running)
        self._voltage_limits(programs, points, running)
        self._device_ranges(programs, points)
        return programs

    def _blank(self, points: OperatingPoints, islands: np.ndarray | None) -> Programs:
        """Every variable is fixed at zero, and (7) every rating holds."""
        system, rows = self.system, len(points.solved)
        lower, upper, cost, stiffness, value = np.zeros((5, rows, self.size))
        v_low, v_high, v_stiffness, v_tolerated, vmin_price = np.zeros((5, *points.voltage.shape))
        by_port = (rows, len(system.current_limit))
        return Programs(
            branches_out=points.branches_out,
            energised=points.energised,
            reference=np.ascontiguousarray(last_nodes(points.energised - 1 if islands is None else islands)),
            lower=lower,
            upper=upper,
            cost=cost,
            stiffness=stiffness,
            v_low=v_low,
            v_high=v_high,
            v_stiffness=v_stiffness,
            rating_scale=np.ones(rows),
            unrated=np.zeros(by_port, bool),
            value=value,
            voltage=np.where(points.voltage == 0, system.grid.flat_voltage, points.voltage),
            converged=np.zeros(rows, bool),
            node_price=np.zeros(points.voltage.shape, complex),
            port_price=np.zeros(by_port),
            vmin_price=vmin_price,
            overload=np.zeros(rows),
            v_tolerated=v_tolerated,
            attempt=np.full(rows, -1),
            prices=np.zeros((rows, 0), np.float32),
        )

    def _load_served(self, programs: Programs, points: OperatingPoints, bus_load: np.ndarray) -> None:
        """(1) The objective, and (3) each load between nothing and its demand."""
        system = self.system
        load = bus_load[:, self.buses] * points.energised[:, system.bus_node[self.buses]]
        amount = _amount(load) / system.power_unit
        programs.lower[:, self.served], programs.upper[:, self.served] = amount * (load.real <= 0), amount
        programs.value[:, self.served] = amount * (1 - points.shed[:, None])
        programs.cost[:, self.served] = -system.cut_cost[self.buses] * (load.real > 0)

    def _real_power_limits(self, programs: Programs, points: OperatingPoints, running: np.ndarray) -> None:
        """(4) Of units, and (9) of DC lines."""
        system, unit = self.system, self.system.power_unit
        capacity = points.unit_capacity * running
        least, output = (
            np.minimum(system.grid.units.minimum, capacity) * running,
            starting_outputs(system.grid, points),
        )
        is_fixed = ~system.redispatchable
        programs.lower[:, self.output] = np.where(is_fixed, output, least) / unit
        programs.upper[:, self.output] = np.where(is_fixed, output, capacity) / unit
        programs.value[:, self.output] = output / unit
        programs.upper[:, self.below_minimum] = np.maximum(least, 0) * ~is_fixed / unit
        programs.value[:, self.below_minimum] = np.maximum(least - output, 0) / unit
        was_idle = points.unit_minimum < least
        programs.cost[:, self.below_minimum] = np.where(
            was_idle, _STANDBY_BELOW_MINIMUM_COST, _BELOW_MINIMUM_COST
        )
        fall, rise = system.links.room(output, running)
        programs.lower[:, self.transfer], programs.upper[:, self.transfer] = -fall / unit, rise / unit

    def _reactive_power_limits(
        self, programs: Programs, points: OperatingPoints, running: np.ndarray
    ) -> None:
        """(5) Of plants. What units inject whatever their voltage is fixed, under `vars`."""
        system, units, unit = self.system, self.system.grid.units, self.system.power_unit
        fixed = (system.unit_sum(units.q_fixed * running) + points.q_added * points.energised) / unit
        programs.lower[:, self.vars] = programs.upper[:, self.vars] = programs.value[:, self.vars] = fixed
        for side, q, own in (
            (programs.lower, units.q_min, self._own_q_limits[:, 0]),
            (programs.upper, units.q_max, self._own_q_limits[:, 1]),
        ):
            side[:, self.plant_q] = system.unit_sum(np.where(running, q, 0))[:, units.sites] / unit
            side[:, self.own_q] = np.where(running, own, 0)[:, self.own_q_units] / unit
        self.follow_curves(programs, running[:, units.with_curve])
        outflow = system.port_sum(point_flows(system.grid, points).imag)
        needed = (outflow + points.load.imag * (1 - points.shed[:, None])) / unit - fixed
        programs.value[:, self.plant_q] = needed[:, units.sites]

    def _voltage_limits(self, programs: Programs, points: OperatingPoints, running: np.ndarray) -> None:
        """(6) Of buses, narrowed to the range that the case gives a plant's set point."""
        system, units = self.system, self.system.grid.units
        programs.v_low[:] = system.node_vmin
        programs.v_high[:] = np.maximum(system.node_vmax, units.v_set * system.regulated(points))
        programs.v_tolerated[:] = np.abs(points.voltage) * points.solved[:, None]
        regulated = dict(units.remote.tolist())
        for u, (low, high) in system.voltage_ranges.items():
            own = units.node[u]
            node, rows = regulated.get(own, own), np.flatnonzero(running[:, u])
            at = rows, np.where(points.energised[rows, node], node, own)
            now, solved = np.abs(points.voltage[at]), points.solved[rows]
            # A plant at a reactive limit is off its set point through no act of the operator.
            holds = solved & (points.control[rows, own] == HOLDING)
            # One that holds its terminals may still lack the vars for a remote bus.
            least = low if node == own else np.minimum(np.minimum(now, low), programs.v_high[at])
            programs.v_low[at] = np.maximum(programs.v_low[at], least * holds)
            programs.v_high[at] = np.minimum(programs.v_high[at], np.maximum(now * solved, high))

    def keep_set_points(self, programs: Programs, points: OperatingPoints) -> None:
        """As under the rules: no plant raises its voltage, and other buses may be mildly too high."""
        # A plant that absorbs all it can is above its set point already.
        at_plants = np.minimum(programs.v_high, np.maximum(points.v_set, programs.v_tolerated))
        programs.v_high[:] = np.where(self.system.regulated(points), at_plants, self.system.node_trip_voltage)
        np.minimum(programs.v_low, programs.v_high, out=programs.v_low)

    def follow_curves(self, programs: Programs, running: np.ndarray) -> np.ndarray:
        """Set the reactive limits of units with a P-Q curve, at their outputs.

        Returns the rows outside them.
        """
        units, unit = self.system.grid.units, self.system.power_unit
        outside = np.zeros(len(running), bool)
        for k, u in enumerate(units.with_curve.tolist()):
            curve = units.curve[units.curve_start[u] : units.curve_start[u + 1]] / unit
            output = (
                programs.value[:, self.output.start + u] - programs.value[:, self.below_minimum.start + u]
            )
            at = self.own_q.start + np.searchsorted(self.own_q_units, u)
            low, high = (np.interp(output, curve[:, 0], curve[:, side]) * running[:, k] for side in (1, 2))
            programs.lower[:, at], programs.upper[:, at] = low, high
            outside |= np.abs(programs.value[:, at] - np.clip(programs.value[:, at], low, high)) > 1e-7
        return outside

    def _device_ranges(self, programs: Programs, points: OperatingPoints) -> None:
        """(8) Of taps and switched shunts. `whole_steps.py` then puts them on their steps."""
        grid = self.system.grid
        live = ports_in_service(grid.admittance, points.branches_out)[:, grid.devices.port]
        live &= points.energised[:, grid.admittance.port_nodes[grid.devices.port, 0]]
        self.fix_devices(
            programs, np.where(live, points.position, grid.devices.position), np.ones(live.shape, bool)
        )
        programs.lower[:, self.settings] = self._least_setting * live
        programs.upper[:, self.settings] = self._most_setting * live
        span = np.maximum(self._most_setting - self._least_setting, 1e-9)
        programs.stiffness[:, self.settings] = (
            _SWITCHING_COST / span**2 * np.where(grid.devices.end < 0, span, 1)
        )

    def positions(self, programs: Programs) -> np.ndarray:
        """By row and device, between whole positions where the setting is."""
        start = self.system.grid.devices.start
        span, count = np.maximum(self._most_setting - self._least_setting, 1e-300), np.diff(start)
        if not len(span):
            return np.empty((len(programs.value), 0))
        # One rising scale for all devices, so that a single interpolation serves.
        offset = 2.0 * np.arange(len(span))
        scale = (self._setting - np.repeat(self._least_setting, count)) / np.repeat(span, count)
        at = np.clip((programs.value[:, self.settings] - self._least_setting) / span, 0, 1) + offset
        return np.interp(at, scale + np.repeat(offset, count), np.arange(len(scale))) - start[:-1]

    def fix_devices(self, programs: Programs, position: np.ndarray, which: np.ndarray) -> None:
        chosen = self._coordinates[self.system.grid.devices.start[:-1] + position.astype(int)]
        chosen, which = chosen.reshape(len(position), 2 * position.shape[1]), np.repeat(which, 2, axis=1)
        for array in (programs.lower, programs.upper, programs.value):
            np.copyto(array[:, self.coordinates], chosen, where=which)

    def cut(self, programs: Programs, bus_load: np.ndarray) -> np.ndarray:
        """By row and bus, the fraction of its load."""
        demand = bus_load.real[:, self.buses] / self.system.power_unit
        demand = demand * programs.energised[:, self.system.bus_node[self.buses]]
        served, cut = programs.value[:, self.served], np.zeros(bus_load.shape)
        # The barrier holds a load off its demand by the gap over its multiplier, and that is small at a bus
        # that nearly ties with one that is cut. Of the distance and the multiplier, the smaller is zero.
        node, injection = self.system.bus_node[self.buses], self.model.controls.injection[self.served]
        size = np.abs(programs.voltage[:, node])
        power = injection[:, 0] + size * (injection[:, 1] + size * injection[:, 2])
        multiplier = (programs.node_price[:, node].conj() * power).real - programs.cost[:, self.served]
        is_cut = (demand - served > np.clip(multiplier, NEGLIGIBLE, BARRIER_LEFTOVER)) & (demand > 0)
        # What was left over is still lost, at the cut bus that has most room for it.
        left_over = np.where(~is_cut & (demand - served > NEGLIGIBLE), demand - served, 0).sum(axis=1)
        is_roomiest = served * is_cut == (served * is_cut).max(axis=1, keepdims=True, initial=0)
        served = served - is_roomiest * (left_over / np.maximum(is_roomiest.sum(axis=1), 1))[:, None]
        cut[:, self.buses] = is_cut * (
            1 - np.where(served > 1e-2 * NEGLIGIBLE, served, 0) / np.where(is_cut, demand, 1)
        )
        return cut

    def operating_points(
        self, programs: Programs, points: OperatingPoints, bus_load: np.ndarray
    ) -> OperatingPoints:
        """New points that a power flow would leave as they are. `points` are those of `programs`."""
        system, value = self.system, programs.value * self.system.power_unit
        found, running = points.copy(), system.running(points)
        output = value[:, self.output] - value[:, self.below_minimum]
        system.links.move(output, value[:, self.transfer])
        least = np.minimum(points.unit_minimum, points.unit_capacity)
        is_low = running & (output < least - NEGLIGIBLE * system.power_unit) & system.redispatchable
        added = value[:, self.vars] - system.unit_sum(system.grid.units.q_fixed * running)
        found.unit_dispatch[running], found.unit_minimum[running] = (
            output[running],
            np.minimum(least, output)[running],
        )
        found.unit_capacity[running] = np.maximum(points.unit_capacity, output)[running]
        found.load[:] = system.node_sum(bus_load * (1 - self.cut(programs, bus_load))) * points.energised
        # Where the least vars leave every plant on its limit, a power flow has no voltage to hold on to.
        spare = (programs.upper - programs.value)[:, self.plant_q].max(axis=1, keepdims=True, initial=0)
        margin = np.maximum(NEGLIGIBLE - spare, 0) * system.power_unit
        found.q_added[:] = np.where(added > NEGLIGIBLE * system.power_unit, added + margin, 0)
        regulates = system.regulated(points)
        found.v_set[regulates], found.control[regulates] = np.abs(programs.voltage[regulates]), HOLDING
        found.position[:] = self.positions(programs).round()
        found.voltage[:], found.solved[:], found.below_minimum[:] = (
            programs.voltage,
            programs.converged,
            is_low.any(axis=1),
        )
        found.imbalance[:] = found.shed[:] = 0.0
        return found


def _segments(units: Units, unit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Between the points of each curve, and level beyond its ends."""
    owners, slopes, ends = [], [], list[tuple[float, float]]()
    for u in units.with_curve.tolist():
        output, _, most = units.curve[units.curve_start[u] : units.curve_start[u + 1]].T / unit
        owners += [u] * (len(output) + 1)
        ends += zip([-np.inf, *output], [*output, np.inf], strict=True)
        slopes += [0.0, *(np.diff(most) / np.diff(output)), 0.0]
    return np.array(owners, np.intp), np.array(ends).reshape(-1, 2), np.array(slopes)


def _amount(load: np.ndarray) -> np.ndarray:
    """A load is measured by its real power, or by its reactive power where it has none."""
    return np.where(load.real > 0, load.real, load.imag)
