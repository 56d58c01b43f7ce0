"""Newton's method for the switching states that sweeps leave: meshed, regulated, or near collapse."""

import math
from collections.abc import Sequence

import numpy as np

from adequacy.distribution.restoration.start import NoLoadVoltages
from adequacy.distribution.restoration.sweep import Circuit
from adequacy.model.network import BASE_MVA, Branch, ElementId, Network, TwoPort, Unit
from adequacy.solvers.grid import compile_grid
from adequacy.solvers.points import intact_point
from adequacy.solvers.solver import Solver

# Units of these tables trip when their supply is lost, so a transfer cannot count on them.
TRIPPING_TABLES = ("gen", "sgen", "storage", "load")


class NewtonFlow:
    def __init__(self, circuit: Circuit, y: np.ndarray, first_tie: int, regulating: Sequence[Unit]) -> None:
        self._circuit, self._ends, slack = circuit, circuit.node.reshape(-1, 2), len(circuit.load) - 1
        ports = [TwoPort(*ends, *own) for ends, own in zip(self._ends.tolist(), y.tolist(), strict=True)]
        ports += [TwoPort(node, node, shunt) for node, shunt in enumerate(circuit.shunt.tolist()) if shunt]
        branches = tuple(Branch(ElementId("line", place), "", (port,)) for place, port in enumerate(ports))
        unlimited = {"min_mw": -math.inf, "q_min_mvar": -math.inf, "q_max_mvar": math.inf}
        units = [Unit(ElementId("ext_grid", 0), "", math.inf, slack, v_set_pu=1.0, **unlimited), *regulating]  # type: ignore[arg-type]
        self._grid = compile_grid(Network(slack + 1, (), branches, None), units)
        self._order = np.argsort(self._grid.position)
        self._no_load = NoLoadVoltages(self._ends, y, first_tie, slack)
        self._solver = Solver(self._grid._replace(flat_voltage=self._no_load.normal[self._order]))
        self._unit_nodes = np.array([unit.node for unit in units])
        self._unit_trips = np.array([unit.id.table in TRIPPING_TABLES for unit in units])
        self._tripping = circuit.tripping[self._order]
        dispatch = np.array([unit.dispatch_mw or 0.0 for unit in units]) / BASE_MVA
        self._start = intact_point(self._grid, circuit.load[self._order], dispatch)

    def solve(
        self, energised: np.ndarray, transferred: np.ndarray, closed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """By state: whether it is solved, and its voltages."""
        count, order, position = len(energised), self._order, self._grid.position
        in_service = closed[:, :, 0] & closed[:, :, 1]
        touches = energised[:, self._ends[:, 0]] | energised[:, self._ends[:, 1]]
        # Between two dead nodes a branch does nothing, so it need not be taken out.
        state, branch = np.nonzero(touches & ~in_service)
        column = np.arange(len(state)) - np.searchsorted(state, state)
        out = np.full((count, column.max(initial=0) + 1), -1, np.int32)
        out[state, column] = branch
        shunt = np.zeros(energised.shape, complex)
        np.add.at(
            shunt,
            (state[:, None], position[self._ends[branch]]),
            self._circuit.open_ended.reshape(-1, 2)[branch] * closed[state, branch],
        )
        points = self._start.take(np.zeros(count, np.intp))
        points = points._replace(
            branches_out=out,
            voltage=self._no_load.of(in_service).take(order, axis=1),
            energised=energised.take(order, axis=1),
            unit_on=~(transferred.take(self._unit_nodes, axis=1) & self._unit_trips),
            load=points.load + shunt.real + transferred.take(order, axis=1) * self._tripping,
            susceptance_added=np.ascontiguousarray(shunt.imag),
        )
        self._solver.solve(points)
        return points.solved, points.voltage.take(position, axis=1)
