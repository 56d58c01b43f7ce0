"""What the network does by itself, and which limits that leaves broken."""

from typing import NamedTuple

import numpy as np

from adequacy.composite.system import System
from adequacy.composite.tolerances import LOADING_SLACK, VOLTAGE_SLACK_PU
from adequacy.solvers.automatic import solve_with_controls
from adequacy.solvers.flows import port_loading
from adequacy.solvers.points import OperatingPoints
from adequacy.solvers.solver import Solver


class Stress(NamedTuple):
    """By point. `overloaded` is also by rated branch."""

    short: np.ndarray
    # Also where there is no solution.
    low: np.ndarray
    # So far above a bus's highest voltage that protection would act.
    high: np.ndarray
    overloaded: np.ndarray
    lowest_voltage: np.ndarray

    @property
    def any(self) -> np.ndarray:
        return self.short | self.low | self.high | self.overloaded.any(axis=1)


def respond(
    system: System,
    solver: Solver,
    points: OperatingPoints,
    rows: np.ndarray | None = None,
    *,
    remote: bool = False,
    quickly: bool = False,
) -> None:
    """Share the imbalance, regulate voltages, and step the taps and shunts that are automatic.

    An operator who sets every plant's voltage overrides remote regulation, unless `remote` insists on it.
    """
    rows = np.arange(len(points.solved)) if rows is None else rows
    remote = remote or not system.moves_set_points
    solve_with_controls(solver, points, rows, system.node_vmin, remote=remote, quickly=quickly)


def stress_of(system: System, points: OperatingPoints) -> Stress:
    voltage = np.where(points.energised, np.abs(points.voltage), np.inf)
    low = (voltage < system.node_vmin - VOLTAGE_SLACK_PU).any(axis=1) | ~points.solved
    lowest = np.where(points.solved, voltage[:, system.bus_node].min(axis=1, initial=np.inf), np.nan)
    high = ((voltage > system.node_trip_voltage) & points.energised).any(axis=1) & points.solved
    return Stress(shortage(system, points) > 0, low, high, overloaded_branches(system, points), lowest)


def overloaded_branches(system: System, points: OperatingPoints) -> np.ndarray:
    if not len(system.rated):
        return np.zeros((len(points.solved), 0), bool)
    overloaded = np.zeros((len(points.solved), len(system.rated)), bool)
    point, port = np.nonzero(port_loading(system.grid, points, system.current_limit) > 1 + LOADING_SLACK)
    overloaded[point, np.searchsorted(system.rated, system.grid.admittance.port_branch[port])] = True
    return overloaded


def shortage(system: System, points: OperatingPoints) -> np.ndarray:
    """The fraction of load that capacity cannot serve."""
    real = points.solved & (points.shed * points.load.real.sum(axis=1) > system.negligible_pu)
    return np.where(real, np.minimum(points.shed, 1.0), 0.0)
