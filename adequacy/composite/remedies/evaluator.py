"""What the AC and DC evaluators share: from states to islands, and from islands back to states."""

import weakref
from abc import ABC, abstractmethod

import numpy as np

from adequacy.composite.operation.normal import NormalOperation
from adequacy.composite.programs.marginal_values import MarginalValues
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.outcomes import Detail, Outcomes, Remedied
from adequacy.composite.remedies.protection import Protection
from adequacy.composite.states.space import Availability
from adequacy.composite.system import System
from adequacy.composite.tolerances import SAME_CUT, VOLTAGE_SLACK_PU
from adequacy.solvers.islands import label_islands
from adequacy.solvers.points import OperatingPoints


class Evaluator(ABC):
    """Holds solvers, so each thread needs its own. An `anchor` is a state's normal operating point."""

    def __init__(self, system: System, normal: NormalOperation) -> None:
        self.system, self.normal = system, normal
        # A plan makes thousands of evaluators, and one in a cycle would hold its memory until a full
        # collection.
        own = weakref.proxy(self)
        self.protection = Protection(system, lambda *state: own._after_protection(*state))

    @abstractmethod
    def _remedy_islands(self, islands: Remedied, *, detail: Detail = Detail.VARS) -> None: ...

    @abstractmethod
    def _best_transfers(
        self, points: OperatingPoints, bus_load: np.ndarray, labels: np.ndarray
    ) -> tuple[np.ndarray, MarginalValues]:
        """For points of several islands: the change in each DC line's transfer that cuts least."""

    def evaluate(
        self,
        available: Availability,
        bus_load: np.ndarray,
        anchor: np.ndarray,
        *,
        detail: Detail = Detail.VARS,
    ) -> Outcomes:
        return self._outcomes(
            self.remedy(available, bus_load, anchor, detail=detail, keeps_injected=False), bus_load
        )

    def remedy(
        self,
        available: Availability,
        bus_load: np.ndarray,
        anchor: np.ndarray,
        *,
        detail: Detail = Detail.VARS,
        keeps_injected: bool = True,
    ) -> Remedied:
        islands = self.islands(available, bus_load, anchor)._replace(keeps_injected=keeps_injected)
        self._remedy_islands(islands, detail=detail)
        if len(self.system.links.senders):
            available, detail = self.system.with_trips(available), max(detail, Detail.VARS)
            return self._with_best_transfers(islands, available, bus_load, anchor, detail)
        return islands

    def _after_protection(
        self, available: Availability, bus_load: np.ndarray, anchor: np.ndarray, detail: Detail
    ) -> Outcomes:
        """Evaluate what protection leaves of one island, with the same transfers on its DC lines."""
        islands = self.islands(available, bus_load, anchor)
        self._remedy_islands(islands, detail=detail)
        return self._outcomes(islands, bus_load)

    def islands(self, available: Availability, bus_load: np.ndarray, anchor: np.ndarray) -> Remedied:
        """Each state's islands as the outages leave them, unsolved."""
        system = self.system
        node_load = system.node_sum(bus_load)
        available, islands = system.split(available, node_load)
        row, count, buses, rated = islands.row, len(islands.row), len(system.bus_node), len(system.rated)
        points = self.normal.at(anchor[row]).applied(islands.energised, available.take(row), node_load[row])
        # What DC lines and stores give is set for each state, and not by its normal operating point.
        if (is_set := system.is_link | system.is_store).any():
            points.unit_on[:, is_set] = available.unit_on[row][:, is_set]
            points.unit_dispatch[:, is_set] = points.unit_capacity[:, is_set]
            points.unit_minimum[:, system.is_link] = points.unit_capacity[:, system.is_link]
        blank = Remedied(
            row=row,
            bus_load=bus_load[row],
            available=available.unit_on[row],
            anchor=anchor[row],
            amounts=np.zeros((count, out.AMOUNTS, buses)),
            by_branch=np.zeros((count, 2, rated)),
            flags=np.zeros((count, out.FLAGS), bool),
            overvoltage=np.zeros((count, buses), bool),
            overloaded=np.zeros((count, rated), bool),
            lowest_voltage=np.full(count, np.nan),
            redispatch=np.zeros(count),
            points=points,
            injected={},
            opened={},
            has_source=islands.has_source,
        )
        if (blank.available != points.unit_on).any():
            running, load = system.running(points), points.load.real.sum(axis=1)
            is_covered = (points.unit_capacity * running).sum(axis=1) >= load
            forced = start_standby(blank, ~(is_covered & (running & system.forms_grid).any(axis=1)))
            # Here one of them has to run, even if the load is below every minimum.
            can_run = (system.running(points) & (points.unit_capacity > 0))[forced]
            least = np.where(can_run, system.grid.units.minimum, np.inf).min(axis=1)
            blank.flags[forced, out.BELOW_MINIMUM] = least > load[forced]
        return blank

    def _with_best_transfers(
        self,
        islands: Remedied,
        available: Availability,
        bus_load: np.ndarray,
        anchor: np.ndarray,
        detail: Detail,
    ) -> Remedied:
        """Each island was remedied with the transfers as scheduled. Where one on a DC line loses load or
        breaks a limit, one program for all such islands sets the transfers, and they are remedied again.
        """
        system, links, lost = self.system, self.system.links, self._lost(islands, bus_load)
        labels = label_islands(system.grid.admittance, available.branches_out)
        unit_on = system.running_links(available, labels, can_fall=True)
        units = np.r_[links.senders, links.receivers]
        ends = np.where(unit_on[:, units], labels[:, system.grid.units.node[units]], -1)
        is_linked = (labels[:, :, None] == ends[:, None]).any(axis=2)
        is_broken = islands.flags[:, out.UNMET].any(axis=1)
        is_broken &= (islands.points.energised & is_linked[islands.row]).any(axis=1)
        # Protection may have cut off a sending end, while the receiving island still counts on its power.
        is_broken = _any_by_row(is_broken, islands.row, len(lost))
        if not len(states := np.flatnonzero(is_broken | (lost * is_linked[:, system.bus_node]).any(axis=1))):
            return islands
        moved, load = available._replace(unit_on=unit_on).take(states), bus_load[states]
        points = self.normal.at(anchor[states]).applied(is_linked[states], moved, system.node_sum(load))
        change, values = self._best_transfers(points._replace(unit_on=moved.unit_on), load, labels[states])
        links.move(moved.unit_capacity, change)
        again = self.islands(moved, load, anchor[states])._replace(keeps_injected=islands.keeps_injected)
        self._remedy_islands(again, detail=detail)
        before, after = lost[states].sum(axis=1), self._lost(again, load).sum(axis=1)
        # Each island alone cannot see that its spare MW would serve the other.
        shares = again.points.energised[:, system.bus_node] * (after > 0)[again.row, None]
        rows = np.flatnonzero((again.points.energised & is_linked[states][again.row]).any(axis=1))
        per_mw, per_mvar, per_mva = (part[again.row] for part in values)
        again.by_branch[rows, out.PER_MVA] = (per_mva * (np.diff(again.row, prepend=-1) > 0)[:, None])[rows]
        again.amounts[rows, out.PER_MW], again.amounts[rows, out.PER_MVAR] = (
            (per_mw * shares)[rows],
            (per_mvar * shares)[rows],
        )
        is_kept = is_broken[states] | (after <= before * (1 + SAME_CUT))
        again = again._replace(row=states[again.row]).take(np.flatnonzero(is_kept[again.row]))
        return islands.with_states(states[is_kept], again)

    def _lost(self, islands: Remedied, bus_load: np.ndarray) -> np.ndarray:
        """By state and bus."""
        served = np.zeros(bus_load.shape)
        _add_by_row(
            served, islands.row, islands.points.energised[:, self.system.bus_node] * (1 - islands.cut)
        )
        return (1 - served) * np.maximum(bus_load.real, 0)

    def _outcomes(self, islands: Remedied, bus_load: np.ndarray) -> Outcomes:
        system, rows, points, has_load = self.system, len(bus_load), islands.points, bus_load.real > 0
        in_island, is_dead = points.energised[:, system.bus_node], ~islands.has_source[:, system.bus_node]
        islands.flags[:, out.BELOW_MINIMUM] |= points.below_minimum & points.solved
        if system.standby.any():
            is_used = system.running(points) & system.standby & (system.is_ac | (points.unit_dispatch > 0))
            islands.flags[:, out.STANDBY] |= is_used.any(axis=1)
        flags = _any_by_row(islands.flags, islands.row, rows)
        flags[:, out.ISLANDED] = (is_dead & has_load).any(axis=1)

        needy = np.flatnonzero(islands.amounts.any(axis=(1, 2)))
        is_troubled = np.any(is_dead, axis=1)
        is_troubled[islands.row[needy]] = True
        troubled, place = np.flatnonzero(is_troubled), (np.cumsum(is_troubled) - 1)[islands.row[needy]]
        amounts = np.zeros((len(troubled), *islands.amounts.shape[1:]))
        amounts[:, out.CUT_P] = amounts[:, out.CUT_INJECTING] = amounts[:, out.PER_MW] = is_dead[troubled]
        _add_by_row(amounts, place, islands.amounts[needy])
        amounts[:, : out.VARS] *= has_load[troubled, None]
        by_branch = np.zeros((len(troubled), *islands.by_branch.shape[1:]))
        _add_by_row(by_branch, place, islands.by_branch[needy])

        if system.is_ac:
            is_high = np.abs(points.voltage)[:, system.bus_node] > system.bus_vmax + VOLTAGE_SLACK_PU
            islands.overvoltage[:] |= is_high & in_island & points.solved[:, None]
        lowest = np.full(rows, np.nan)
        np.fmin.at(lowest, islands.row, islands.lowest_voltage)
        lowest[flags[:, out.COLLAPSE]] = np.nan
        overvoltage, overloaded = (
            _any_by_row(x, islands.row, rows) for x in (islands.overvoltage, islands.overloaded)
        )
        redispatch = np.bincount(islands.row, islands.redispatch, rows).astype(float)
        return Outcomes(troubled, amounts, by_branch, flags, overvoltage, overloaded, lowest, redispatch)


def start_standby(islands: Remedied, wanted: np.ndarray) -> np.ndarray:
    """Start all that these islands have, each at its minimum output. Returns the islands that had any.

    A unit that was not needed after all may be lowered to nothing, which is no breach of its minimum.
    """
    points = islands.points
    idle = islands.available & ~points.unit_on & wanted[:, None]
    points.unit_on[idle] = True
    points.unit_dispatch[idle] = np.maximum(points.unit_minimum[idle], 0)
    points.unit_minimum[idle] = np.minimum(points.unit_minimum[idle], 0)
    return np.flatnonzero(idle.any(axis=1))


def _any_by_row(values: np.ndarray, row: np.ndarray, rows: int) -> np.ndarray:
    merged = np.zeros((rows, *values.shape[1:]), bool)
    _add_by_row(merged, row, values)
    return merged


def _add_by_row(total: np.ndarray, row: np.ndarray, values: np.ndarray) -> None:
    """`np.add.at` for sorted rows that seldom repeat, at a fraction of its cost."""
    repeated = np.zeros(len(row), bool)
    repeated[1:] = row[1:] == row[:-1]
    total[row[~repeated]] += values[~repeated]
    np.add.at(total, row[repeated], values[repeated])
