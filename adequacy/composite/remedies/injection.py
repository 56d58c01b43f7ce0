"""The least vars that would replace a cut for voltage."""

from collections.abc import Callable

import numpy as np

from adequacy.composite.operation.response import overloaded_branches
from adequacy.composite.programs.optimiser import Optimiser, is_feasible
from adequacy.composite.programs.solve import solve
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.outcomes import Remedied
from adequacy.composite.system import System
from adequacy.composite.tolerances import CUT_BESIDE_VARS, ROUNDING_LOSS_INJECTING, VARS_GIVEN_UP
from adequacy.solvers.opf.program import Programs
from adequacy.solvers.points import OperatingPoints, Row

# Penalty on curtailment when minimising vars.
_CURTAILMENT_PENALTY = 1e3
# Penalty on giving up an injected var to relieve an overload, beside the highest cost of a cut.
_VAR_PENALTY = 10.0


class Injection:
    def __init__(self, optimiser: Optimiser, pose: Callable[[OperatingPoints, np.ndarray], Programs]) -> None:
        self._optimiser, self._pose = optimiser, pose
        self._program, self._system = optimiser.program, optimiser.program.system

    def least_vars(self, islands: Remedied, start: OperatingPoints, shortage: np.ndarray) -> None:
        """Vars meet the voltage limits, with only the `shortage` cut and no ratings. Overloads come after."""
        system, program, load = self._system, self._program, islands.bus_load
        posed = self._pose(start, load)
        posed.rating_scale[:] = np.inf
        posed.upper[:, program.served] *= 1 - shortage[:, program.buses] * (posed.cost[:, program.served] < 0)
        posed.cost[:, program.served] *= _CURTAILMENT_PENALTY
        takes_vars = start.energised & (system.node_vmin > 0)
        posed.upper[:, program.vars][takes_vars], posed.cost[:, program.vars][takes_vars] = np.inf, 1.0
        solution = solve(self._optimiser, posed, is_cut_likely=True, rounding_loss=ROUNDING_LOSS_INJECTING)
        cut, points = program.cut(solution, load), program.operating_points(solution, start, load)
        works = is_feasible(solution, system)
        for_voltage = islands.total(islands.amounts[:, out.CUT_Q])
        islands.flags[:, out.INJECTION_FAILED] = islands.total(cut - shortage) > CUT_BESIDE_VARS * for_voltage
        self.record(
            islands,
            points._replace(unit_minimum=np.minimum(start.unit_minimum, points.unit_minimum)),
            cut,
            works,
        )

    def record(self, islands: Remedied, points: OperatingPoints, cut: np.ndarray, works: np.ndarray) -> None:
        """Of points whose `q_added` meets the voltage limits where it `works`. Overloads are
        relieved first.
        """
        system, load = self._system, islands.bus_load
        if len(rows := np.flatnonzero(works & overloaded_branches(system, points).any(axis=1))):
            is_cut_likely = islands.amounts[rows, out.CUT_OVERLOAD].any(axis=1)
            relieved, cut[rows], works[rows] = self._relieve(points.take(rows), load[rows], is_cut_likely)
            points.put(rows, relieved)
        record_injection(system, islands, points, cut, works)

    def _relieve(
        self, points: OperatingPoints, load: np.ndarray, is_cut_likely: np.ndarray
    ) -> tuple[OperatingPoints, np.ndarray, np.ndarray]:
        """The vars give way at a penalty, since fixed ones may themselves overload a branch."""
        program, posed = self._program, self._pose(points, load)
        highest_cost = np.abs(posed.cost).max(axis=1, keepdims=True).clip(min=1)
        posed.lower[:, program.vars] -= points.q_added / self._system.power_unit
        posed.cost[:, program.vars] = -_VAR_PENALTY * highest_cost * (points.q_added > 0)
        solution = solve(
            self._optimiser, posed, is_cut_likely=is_cut_likely, rounding_loss=ROUNDING_LOSS_INJECTING
        )
        found = program.operating_points(solution, points, load)
        keeps_vars = found.q_added.sum(axis=1) >= (1 - VARS_GIVEN_UP) * points.q_added.sum(axis=1)
        return found, program.cut(solution, load), is_feasible(solution, self._system) & keeps_vars


def record_injection(
    system: System, islands: Remedied, points: OperatingPoints, cut: np.ndarray, works: np.ndarray
) -> None:
    """Where injection fails, the island's curtailment counts under both remedies."""
    islands.flags[:, out.INJECTION_FAILED] |= ~works
    islands.amounts[works, out.CUT_INJECTING] = cut[works]
    islands.amounts[works, out.VARS] = system.split_among_buses(points.q_added, islands.bus_load)[works]
    if islands.keeps_injected:
        islands.injected.update({island: Row(points, island) for island in np.flatnonzero(works).tolist()})
