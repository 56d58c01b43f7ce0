"""How a network is run, and how the case itself runs it in the file's own hour."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from adequacy.composite.states.space import Availability
from adequacy.composite.system import System
from adequacy.model.network import BASE_MVA, ElementId
from adequacy.solvers.automatic import solve_with_controls
from adequacy.solvers.dc import DcFlow
from adequacy.solvers.dispatch import starting_outputs, unit_outputs
from adequacy.solvers.grid import UNLIMITED_PU
from adequacy.solvers.points import HOLDING, OperatingPoints
from adequacy.solvers.solver import Solver

_OFF_SET_POINT_PU = 1e-3
_RAMP = (0.25, 0.5, 0.7, 0.85, 0.95, 1.0)


class Operation(NamedTuple):
    """A row for each way of running the intact network. `voltage` and `control` only start the solver."""

    committed: np.ndarray
    dispatch: np.ndarray
    v_set: np.ndarray
    position: np.ndarray
    voltage: np.ndarray
    control: np.ndarray
    unit_minimum: np.ndarray
    # The least that the case's own dispatch had to move, to relieve overloads.
    redispatch: np.ndarray

    def take(self, rows: np.ndarray) -> "Operation":
        return Operation(*(array.take(rows, axis=0) for array in self))

    def applied(
        self, energised: np.ndarray, available: Availability, node_load: np.ndarray
    ) -> OperatingPoints:
        """An unsolved point for each row. It shares this one's arrays."""
        count = len(energised)
        return OperatingPoints(
            branches_out=available.branches_out,
            energised=energised,
            unit_on=available.unit_on & self.committed,
            unit_capacity=available.unit_capacity,
            unit_minimum=self.unit_minimum,
            unit_dispatch=self.dispatch,
            load=node_load * energised,
            q_added=np.zeros(energised.shape),
            v_set=self.v_set,
            position=self.position,
            susceptance_added=np.empty((count, 0)),
            voltage=self.voltage,
            control=self.control,
            solved=np.zeros(count, bool),
            imbalance=np.zeros(count),
            shed=np.zeros(count),
            below_minimum=np.zeros(count, bool),
        )

    def adopt(self, system: System, rows: np.ndarray, points: OperatingPoints, *, dispatch: bool) -> None:
        """Take over each solved island's settings into its row, and with `dispatch` its units' outputs."""
        grid = system.grid
        outputs = unit_outputs(grid, points)
        for point in np.flatnonzero(points.solved).tolist():
            row, nodes = rows[point], points.energised[point]
            devices = nodes[grid.admittance.port_nodes[grid.devices.port, 0]]
            self.position[row, devices] = points.position[point, devices]
            for name in ("v_set", "voltage", "control"):
                getattr(self, name)[row, nodes] = getattr(points, name)[point, nodes]
            if dispatch:
                running = points.unit_on[point] & nodes[grid.units.node] & system.redispatchable
                self.committed[row, nodes[grid.units.node] & system.redispatchable] = False
                self.committed[row, running], self.dispatch[row, running] = True, outputs[point, running]
                self.unit_minimum[row, running] = points.unit_minimum[point, running]


def intact_islands(
    system: System, operation: Operation, available: Availability, bus_load: np.ndarray
) -> tuple[np.ndarray, OperatingPoints]:
    """The row of each island that has a running source, and its unsolved point."""
    node_load = system.node_sum(bus_load)
    available, islands = system.split(
        available._replace(unit_on=available.unit_on & operation.committed), node_load
    )
    row = islands.row
    return row, operation.take(row).applied(islands.energised, available.take(row), node_load[row])


def find_base_case(system: System, like: tuple[System, Operation] | None = None) -> Operation:
    """A slack has no dispatch of its own, so it starts from what it supplies in a plain power flow.

    `like` is a system with the same nodes, and its base case, which then stands in for that power flow.
    """
    grid, units = system.grid, system.grid.units
    slack = np.array([unit.dispatch_mw is None for unit in system.units], bool)
    given = np.array([unit.dispatch_mw or 0.0 for unit in system.units]) / BASE_MVA
    dispatch = np.where(slack, 0.0, np.clip(given, units.minimum, units.capacity))
    stored = _stored_voltage(system)
    control = np.full(len(units.v_set), HOLDING, np.int8)
    v_set = units.v_set.copy()
    if stored is not None:
        v_set[units.remote[:, 0]] = np.abs(stored[units.remote[:, 0]])
        gap = (v_set - np.abs(stored)) * (v_set > 0)
        control[:] = np.sign(gap) * (np.abs(gap) > _OFF_SET_POINT_PU)
    voltage = grid.flat_voltage if stored is None else stored
    arrays = (
        ~system.standby,
        dispatch,
        v_set,
        grid.devices.position,
        voltage,
        control,
        units.minimum,
        np.zeros(()),
    )
    base = Operation(*(array[None].copy() for array in arrays))

    if like:
        _copy_base_case(*like, system, base)
        return base
    available = system.all_available()
    if slack.any():
        # Pin the others, and give slacks ample room in proportion to their capacity.
        room = np.minimum(1e3 * np.maximum(units.capacity, 1e-3 * system.power_unit), UNLIMITED_PU)
        available.unit_capacity[0] = np.where(slack, room, dispatch)
        pinned = base._replace(unit_minimum=np.where(slack, -room, dispatch)[None])
    row, points = intact_islands(system, pinned if slack.any() else base, available, system.bus_load[None])
    if system.is_ac:
        _solve(system, points, is_stored=stored is not None)
        base.adopt(system, row, points, dispatch=False)
    base.dispatch[0, slack] = starting_outputs(grid, points).sum(axis=0)[slack]
    return base


def _copy_base_case(source: System, found: Operation, system: System, base: Operation) -> None:
    nodes, their_nodes = system.grid.position, source.grid.position
    base.voltage[0, nodes] = found.voltage[0, their_nodes]
    is_alike = system.grid.units.v_set[nodes] == source.grid.units.v_set[their_nodes]
    for own, theirs in ((base.v_set, found.v_set), (base.control, found.control)):
        own[0, nodes[is_alike]] = theirs[0, their_nodes[is_alike]]
    dispatch = dict(zip((unit.id for unit in source.units), found.dispatch[0], strict=True))
    position = dict(zip(_device_ids(source), found.position[0], strict=True))
    base.dispatch[0] = [
        dispatch.get(u.id, own) for u, own in zip(system.units, base.dispatch[0], strict=True)
    ]
    base.position[0] = [
        position.get(*each) for each in zip(_device_ids(system), base.position[0], strict=True)
    ]


def _device_ids(system: System) -> list[ElementId]:
    return [system.network.branches[branch].id for branch in system.grid.devices.branch.tolist()]


def _solve(system: System, points: OperatingPoints, *, is_stored: bool) -> None:
    """From the file's solution; then from a DC flow; then with the load ramped in."""
    grid, solver = system.grid, Solver(system.grid)
    if is_stored:
        solver.solve(points)
    rows = np.flatnonzero(~points.solved)
    flow, some = DcFlow(grid), points.take(rows)
    if len(rows) and np.abs(flow.reactance).min(initial=1.0) > 1e-12:
        injection = system.unit_sum(starting_outputs(grid, some)) - some.load.real
        angles, _ = flow.solve(some.branches_out, some.energised, injection)
        some.voltage[:], some.control[:] = np.abs(grid.flat_voltage) * np.exp(1j * angles), HOLDING
        solver.solve(some)
        points.put(
            rows[some.solved | (not is_stored)], some.take(np.flatnonzero(some.solved | (not is_stored)))
        )
    rows = np.flatnonzero(~points.solved)
    whole, some = points.take(rows), points.take(rows)
    for share in _RAMP if len(rows) else ():
        for name in ("load", "unit_dispatch", "unit_minimum", "unit_capacity"):
            getattr(some, name)[:] = getattr(whole, name) * share
        solver.solve_supported(some, system.node_vmin)
    points.voltage[rows[some.solved]], points.control[rows[some.solved]] = (
        some.voltage[some.solved],
        some.control[some.solved],
    )
    solve_with_controls(solver, points, np.arange(len(points.solved)), system.node_vmin)


def _stored_voltage(system: System) -> np.ndarray | None:
    """Nodes that the file says nothing of, such as star points, follow from their neighbours."""
    admittance = system.grid.admittance
    voltage = np.zeros(system.network.node_count, complex)
    voltage[system.bus_node] = [bus.start_voltage or 0 for bus in system.network.buses]
    known = voltage != 0
    if known[system.bus_node].mean() < 0.9 or not np.ptp(np.angle(voltage[known])):
        return None
    if not known.all():
        rows = sparse.csr_array((admittance.value, admittance.column, admittance.row_start))[~known]
        leak = sparse.eye_array(rows.shape[0]) * 1e-9
        voltage[~known] = splu(sparse.csc_array(rows[:, ~known] + leak)).solve(-(rows @ voltage))
    return np.where(np.abs(voltage) > 0.1, voltage, system.grid.flat_voltage)
