"""The rules of Qin et al. (2011): share out a shortage, then cut load or inject vars in steps at the low
buses.

The steps know nothing of overloads or overvoltage. Curtailment and injection are separate remedies, and each
hands what it cannot finish to the optimal remedy, once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adequacy.composite.operation.response import overloaded_branches, stress_of
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.causes import split_cut
from adequacy.composite.remedies.injection import record_injection
from adequacy.composite.remedies.optimal import OptimalRemedy
from adequacy.composite.remedies.outcomes import Detail, Remedied
from adequacy.composite.remedies.protection import Protection
from adequacy.composite.remedies.shortage import cut_shortage, shortage_with_support
from adequacy.composite.remedies.stepping import Stepping
from adequacy.composite.settings import CompositeSettings
from adequacy.composite.system import System
from adequacy.solvers.points import OperatingPoints
from adequacy.solvers.solver import Solver


class _Injected(NamedTuple):
    """The points after the steps of vars, the shortage that is still cut, and whether that restores them."""

    points: OperatingPoints
    cut: np.ndarray
    works: np.ndarray


class Rules:
    def __init__(
        self,
        system: System,
        solver: Solver,
        protection: Protection,
        optimal: Callable[[], OptimalRemedy],
        settings: CompositeSettings,
    ) -> None:
        """`optimal` is called only where it is needed, since a first run has to compile it."""
        self._system, self._solver, self._protection, self._optimal = system, solver, protection, optimal
        self._stepping = Stepping(system, solver, settings.step, in_order=settings.low_buses == "in-order")

    def apply(self, islands: Remedied, *, detail: Detail) -> None:
        system, points, amounts, start = self._system, islands.points, islands.amounts, islands.points.copy()
        # Capacity that cannot even cover the losses leaves the island dark.
        is_dark = points.solved & (points.shed >= 1)
        amounts[:, out.CUT_P] = cut_shortage(system, self._solver, points, islands.bus_load)
        low = np.flatnonzero(stress_of(system, points).low & ~is_dark)
        points.solved[is_dark], islands.lowest_voltage[is_dark] = False, np.nan
        part = islands.take(low)
        injected = self._take_steps(part, detail)
        islands.put(low, part)
        amounts[:, out.CUT_INJECTING] = islands.cut

        stress = stress_of(system, points)
        islands.overloaded[:] |= stress.overloaded
        is_unfinished = (stress.low | stress.high) & ~is_dark & ~islands.flags[:, out.BUS_TRIPPED]
        if len(rows := np.flatnonzero(is_unfinished | stress.overloaded.any(axis=1))):
            part = islands.take(rows)
            for_voltage = part.amounts[:, out.CUT_Q] * ~is_unfinished[rows, None]
            self._hand_over(part, start.take(rows), for_voltage, detail)
            islands.put(rows, part)

        if detail < Detail.VARS:
            return
        # Where the steps of vars fail, what the hand-over found stands.
        wanted = np.flatnonzero(amounts[low, out.CUT_Q].any(axis=1) & (injected.works | ~is_unfinished[low]))
        part = islands.take(low[wanted])
        self._record_injection(
            part, injected.points.take(wanted), injected.cut[wanted], injected.works[wanted]
        )
        islands.put(low[wanted], part)

    def _take_steps(self, islands: Remedied, detail: Detail) -> _Injected:
        """Curtail. Returns what injecting vars instead comes to."""
        points, amounts, load = islands.points, islands.amounts, islands.bus_load
        is_collapsed = ~points.solved
        support = self._locate_collapse(islands)
        injected = _Injected(points.copy(), amounts[:, out.CUT_P].copy(), is_collapsed & points.solved)
        injected.points.q_added[:] = support
        injected.works[:] |= self._stepping.inject(
            injected.points, load, ~is_collapsed & (detail >= Detail.VARS)
        )
        amounts[:, out.CUT_Q], shortfall = self._stepping.curtail(
            points, load, 1 - islands.cut, support, is_collapsed
        )
        if len(rows := np.flatnonzero(shortfall.any(axis=1))):
            part = islands.take(rows)
            self._cut_neighbours(part, shortfall[rows], is_collapsed[rows])
            islands.put(rows, part)
        return injected

    def _locate_collapse(self, islands: Remedied) -> np.ndarray:
        """Solve with support, and return its vars. The shortage is the one left once vars are ample."""
        system, rows = self._system, np.flatnonzero(~islands.points.solved)
        support = np.zeros(islands.points.energised.shape)
        if len(rows):
            points, load = islands.points.take(rows), islands.bus_load[rows]
            points.load[:] = system.node_sum(load) * points.energised
            islands.amounts[rows, out.CUT_P] = shortage_with_support(system, self._solver, points, load)
            support[rows] = self._solver.solve_supported(
                points, system.node_vmin, np.flatnonzero(points.solved)
            )
            islands.points.put(rows, points)
        return support

    def _cut_neighbours(self, islands: Remedied, shortfall: np.ndarray, is_collapsed: np.ndarray) -> None:
        """The low buses have no load left. Cut at the nearest that have, unless disconnecting loses less."""
        points = islands.points
        support = self._solver.solve_supported(points, self._system.node_vmin, np.flatnonzero(is_collapsed))
        cut, still_low = self._stepping.curtail(
            points, islands.bus_load, 1 - islands.cut, support, is_collapsed, spreads=True
        )
        islands.amounts[:, out.CUT_Q] += cut
        points.solved[:] &= ~still_low.any(axis=1)
        if len(rows := np.flatnonzero(points.solved)):
            part = islands.take(rows)
            shortage = part.total(part.amounts[:, out.CUT_P])
            self._protection.disconnect_buses(part, shortfall[rows], shortage, part.total(part.cut))
            islands.put(rows, part)

    def _hand_over(
        self, islands: Remedied, start: OperatingPoints, for_voltage: np.ndarray, detail: Detail
    ) -> None:
        """From the islands as the outage left them. The cuts `for_voltage` stand."""
        left = 1 - for_voltage
        rest = islands._replace(bus_load=islands.bus_load * left, amounts=np.zeros(islands.amounts.shape))
        rest.points.put(np.arange(len(left)), start)
        rest.points.load[:] = self._system.node_sum(rest.bus_load) * start.energised
        self._solver.solve(rest.points, np.flatnonzero(for_voltage.any(axis=1)))
        self._optimal().apply(rest, detail=detail)
        # The shortage is the one that the steps began with, though their cuts for voltage have eased it.
        shortage = islands.total(islands.amounts[:, out.CUT_P])
        without_ratings = shortage + rest.total(rest.amounts[:, out.CUT_Q])
        split_cut(islands, rest.cut * left, shortage, without_ratings, rest.by_branch[:, out.BLAME])
        islands.amounts[:, out.CUT_Q] += for_voltage
        islands.amounts[:, out.VARS] = rest.amounts[:, out.VARS]
        islands.amounts[:, out.CUT_INJECTING] = rest.amounts[:, out.CUT_INJECTING] * left + for_voltage

    def _record_injection(
        self, islands: Remedied, points: OperatingPoints, cut: np.ndarray, works: np.ndarray
    ) -> None:
        islands.flags[:, out.INJECTION_FAILED] = False
        if overloaded_branches(self._system, points)[works].any():
            self._optimal().injection.record(islands, points, cut, works)
        else:
            record_injection(self._system, islands, points, cut, works)
