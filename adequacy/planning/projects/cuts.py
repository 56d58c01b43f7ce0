"""What one grid cuts in the rows of a table of states, and the part of that which is known exactly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequacy.composite.methods.sampling.proposal import Draws
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.outcomes import Detail
from adequacy.composite.state_table import StateTable
from adequacy.model.network import BASE_MVA
from adequacy.planning.projects.grids import Grids
from adequacy.planning.projects.horizon import Built
from adequacy.planning.projects.savings import most_saved, pockets_reached

# What `Risk.indices` gives. On a criterion's table, whose weights are one, EENS is the sum of the MW cut.
EENS, EENS_P, EENS_Q, EENS_OVERLOAD, LOLE = range(5)
INDEX_KEYS = (
    *("eens_mwh_per_yr", "eens_p_mwh_per_yr", "eens_q_mwh_per_yr", "eens_overload_mwh_per_yr"),
    "lole_h_per_yr",
)
# An exact part is a pair, of energy and of time. This gives the indices that each counts in.
EXACT_INDICES = np.array([[1.0, 1, 0, 0, 0], [0, 0, 0, 0, 1]])
_ROUNDING = 1e-9

Grid = tuple[int, Built]
# The fields of `Cuts` that go by row of a table, and the others.
_BY_ROW, _WHOLE = slice(4), slice(4, None)


class Cuts(NamedTuple):
    """On a sampled table, what pockets lose is known exactly.

    The system's shortage is not counted so here. It would credit a unit that cannot deliver with the saving
    of one that can, and leave the correction to a few draws.
    """

    # By cause.
    mw: np.ndarray
    # By project, and last for taking any branch away.
    most_saved: np.ndarray
    # What the exact part counts of the row.
    counted: np.ndarray
    # Not yet evaluated: its figures are those of another plan, and can only be worse.
    is_pending: np.ndarray
    exact: np.ndarray
    most_saved_exactly: np.ndarray

    @classmethod
    def unknown(cls, rows: int, projects: int) -> "Cuts":
        by_row = np.zeros((rows, 3)), np.zeros((rows, projects + 1), np.float32), np.zeros((rows, 2))
        return cls(*by_row, np.ones(rows, bool), np.zeros(2), np.zeros((projects, 2)))

    @property
    def by_index(self) -> np.ndarray:
        total = self.mw.sum(axis=1)
        return np.column_stack([total, self.mw, total > 0])

    @property
    def beyond_exact(self) -> np.ndarray:
        """By row and index."""
        return self.by_index - self.counted @ EXACT_INDICES

    def take(self, rows: np.ndarray) -> "Cuts":
        return Cuts._make([*(part[rows] for part in self[_BY_ROW]), *self[_WHOLE]])

    def with_pending(self, is_pending: np.ndarray) -> "Cuts":
        """A copy."""
        return Cuts(*(part.copy() for part in self._replace(is_pending=is_pending)))

    def put(self, rows: np.ndarray, part: "Cuts") -> None:
        for whole, own in zip(self[_BY_ROW], part[_BY_ROW], strict=True):
            whole[rows] = own
        self.exact[:], self.most_saved_exactly[:] = part[_WHOLE]

    def joined(self, other: "Cuts") -> "Cuts":
        return Cuts._make(
            [*map(np.concatenate, zip(self[_BY_ROW], other[_BY_ROW], strict=True)), *self[_WHOLE]]
        )


class Evaluated(NamedTuple):
    cuts: Cuts
    # By row and bus, in MW: the cut, less what pockets are known to lose.
    beyond_pockets: np.ndarray
    # By row: the part of that which is the system's shortage.
    shortage: np.ndarray


def evaluate_rows(grids: Grids, grid: Grid, table: StateTable, rows: np.ndarray, detail: Detail) -> Evaluated:
    engine, edits = grids.engine(*grid), [project.copies[0] for project in grids.projects]
    outcomes = table.evaluate(
        engine, rows, detail=detail, stores_are_full=grids.contingency_kinds is not None
    )
    load = engine.hours.bus_load(table.hour[rows[outcomes.troubled]]).real * BASE_MVA
    mw, cuts = np.zeros((len(rows), 3, load.shape[1])), Cuts.unknown(len(rows), len(edits))
    mw[outcomes.troubled] = outcomes.amounts[:, out.CURTAILING] * load[:, None]
    cuts.mw[:], cuts.is_pending[:], cut = mw.sum(axis=2), False, mw.sum(axis=(1, 2))
    cuts.most_saved[:] = most_saved(engine, grids.network, outcomes, cut, edits)
    if not grids.has_exact_part(table):
        return Evaluated(cuts, mw.sum(axis=1), np.zeros(len(rows)))
    exact, draws = grids.exact_shortage(*grid), Draws(table.outages_in(engine, rows), table.hour[rows], rows)
    dark, live, system, _ = (BASE_MVA * part for part in exact.shares(draws, mw[:, 0] / BASE_MVA))
    counted = (dark + live).sum(axis=1)
    # Or rounding would pass for risk.
    counted = np.where(np.abs(cut - counted) <= _ROUNDING * cut, cut, counted)
    cuts.counted[:] = np.column_stack([counted, exact.is_dark(draws.outages)])
    cuts.exact[:] = exact.by_bus.sum(), exact.dark_hours
    cuts.most_saved_exactly[:], cuts_off = pockets_reached(engine, exact, edits)
    # Ending a pocket, or making one, changes what is counted even where it saves nothing.
    is_moved = np.vstack([cuts_off[:, draws.outages].any(axis=2), engine.space.has_branch_out(draws.outages)])
    np.copyto(cuts.most_saved, cut[:, None], where=is_moved.T)
    return Evaluated(cuts, mw.sum(axis=1) - dark - live, system.sum(axis=1))


def matching_shortage(grids: Grids, stage: int, table: StateTable) -> StateTable:
    """Its weights then give the system's true shortage with nothing built, and so nearly a unit's true
    worth.
    """
    if not grids.has_exact_part(table):
        return table
    engine, exact, rows = grids.engine(stage, ()), grids.exact_shortage(stage, ()), np.arange(len(table))
    draws, any_cut = (
        Draws(table.outages_in(engine, rows), table.hour, rows),
        np.ones((len(rows), len(exact.by_bus))),
    )
    return table.matching(
        BASE_MVA * exact.shares(draws, any_cut).in_system.sum(axis=1), exact.system_by_bus.sum()
    )


@dataclass(frozen=True)
class Evaluation:
    """It is sent whole to workers."""

    grids: Grids
    tables: Sequence[StateTable]

    def __call__(self, batch: tuple[Grid, np.ndarray]) -> Cuts:
        grid, rows = batch
        return evaluate_rows(self.grids, grid, self.tables[grid[0]], rows, self.grids.detail).cuts
