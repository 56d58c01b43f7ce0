"""The load that any plan cuts in each stage's table of states, evaluated once and remembered.

A plan starts from the outcomes of one like it. Only the states in which the projects that differ could save
something are evaluated again at once. The others wait until the plan is a real candidate.
"""

import copy
import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from adequacy.composite.state_table import StateTable
from adequacy.composite.tolerances import SAME_CUT
from adequacy.planning.projects.cuts import EXACT_INDICES, LOLE, Cuts, Evaluation, Grid, matching_shortage
from adequacy.planning.projects.grids import Grids
from adequacy.planning.projects.horizon import Built
from adequacy.sampling.loop import Loop

# Rows times nodes in a batch: the fewest, and the most where there is work enough for so many batches.
_BATCH_CELLS, _BATCHES = (12_000, 48_000), 24
# How many times dearer a row is with a store's history.
_STORE_EFFORT = 20


class OutOfTimeError(Exception):
    """The time limit came before a plan was evaluated."""


class _BudgetSpentError(Exception):
    pass


class Risk:
    """`name` tells its evaluations from others in the checkpoint."""

    def __init__(self, grids: Grids, tables: Sequence[StateTable], loop: Loop, name: str) -> None:
        self.grids, self.tables, self.loop, self._name = grids, list(tables), loop, name
        # A run that resumes after a time limit may draw other states.
        self._states = _digest(tables)
        self.known: list[dict[Built, Cuts]] = [{} for _ in tables]
        # Each is kept with the cuts that gave it, which a whole evaluation replaces.
        self._indices: dict[Grid, tuple[Cuts, np.ndarray]] = {}
        self._is_harmless = [grids.is_optimal and not each.copies[0].can_do_harm for each in grids.projects]
        self.evaluated, self._most_evaluated = 0, math.inf
        # The factor on failure rates, and the tables as they were drawn.
        self._rate_factor, self._drawn = 1.0, self.tables

    @contextmanager
    def within_budget(self, rows: float) -> Iterator[None]:
        """The block ends at the evaluation that would take it past this many."""
        self._most_evaluated = self.evaluated + rows
        try:
            with suppress(_BudgetSpentError):
                yield
        finally:
            self._most_evaluated = math.inf

    def thin(self, grids: Sequence[Grid], indices: Sequence[int], kept: Sequence[float]) -> None:
        """By stage, keep so many states for each of these indices of each grid, and so many at random."""
        self.evaluate(grids, whole=True)
        for stage, (known, count) in enumerate(zip(self.known, kept, strict=True)):
            values = [cuts.beyond_exact[:, indices] for cuts in known.values()]
            # Only draws can show that a project does less for a pocket than its size suggests.
            values += [np.minimum(cuts.most_saved[:, :-1], cuts.counted[:, :1]) for cuts in known.values()]
            table, rows = self.tables[stage].thinned(np.hstack(values), count, count)
            self.tables[stage] = matching_shortage(self.grids, stage, table)
            self.known[stage] = {built: cuts.take(rows) for built, cuts in known.items()}
        self._states, self._indices = _digest(self.tables), {}

    def pooled(self, other: "Risk") -> "Risk":
        """On the states of both, with the grids that both know."""
        tables = [own.joined(theirs) for own, theirs in zip(self.tables, other.tables, strict=True)]
        both = Risk(self.grids, tables, other.loop, "pooled")
        for known, own, theirs in zip(both.known, self.known, other.known, strict=True):
            known |= {built: cuts.joined(theirs[built]) for built, cuts in own.items() if built in theirs}
        return both

    def with_rates_times(self, factor: float) -> "Risk":
        """It shares the evaluations, since only the states' weights differ."""
        other = copy.copy(self)
        other.tables = [table.with_rates_times(factor) for table in self.tables]
        other._rate_factor, other._indices = factor, {}
        return other

    def with_load_times(self, factor: float) -> "Risk":
        return Risk(self.grids.with_load_times(factor), self.tables, self.loop, f"{self._name} load {factor}")

    def cuts(self, grid: Grid) -> Cuts:
        return self.known[grid[0]][grid[1]]

    def parts(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """By index, what is known exactly; and by row and index, the rest."""
        cuts, factor, stage = self.cuts(grid), self._rate_factor, grid[0]
        if factor == 1:
            return cuts.exact @ EXACT_INDICES, cuts.beyond_exact
        # The exact part less its own estimate has a mean of zero, so any multiple of that biases nothing.
        scale = factor * self._drawn[stage].weight / self.tables[stage].weight
        counted = scale[:, None] * cuts.counted @ EXACT_INDICES
        return factor * cuts.exact @ EXACT_INDICES, cuts.by_index - counted

    def indices(self, grid: Grid) -> np.ndarray:
        if grid not in self._indices or self._indices[grid][0] is not self.cuts(grid):
            exact, by_row = self.parts(grid)
            self._indices[grid] = self.cuts(grid), exact + self.tables[grid[0]].weight @ by_row
        return self._indices[grid][1]

    def best_indices(self, grid: Grid) -> np.ndarray:
        """The lowest that they could be, by the marginal values of a smaller plan. Nothing is evaluated."""
        stage, built = grid
        if built in self.known[stage]:
            return self.indices(grid)
        smaller, added = self._smaller(grid)
        start, (exact, by_row) = self.known[stage][smaller], self.parts((stage, smaller))
        saved = start.most_saved[:, added].sum(axis=1)
        # A loss of load ends only where the whole cut could go.
        most = np.column_stack([*[saved] * LOLE, saved >= (1 - SAME_CUT) * start.mw.sum(axis=1)])
        exactly = self._rate_factor * start.most_saved_exactly[added].sum(axis=0) @ EXACT_INDICES
        sampled = self.tables[stage].weight @ np.minimum(most, by_row).clip(min=0)
        return self.indices((stage, smaller)) - sampled - np.minimum(exactly, exact)

    def is_known(self, grid: Grid) -> bool:
        return grid[1] in self.known[grid[0]]

    def is_whole(self, grid: Grid) -> bool:
        return self.is_known(grid) and not self.cuts(grid).is_pending.any()

    def evaluate(self, grids: Iterable[Grid], *, whole: bool) -> None:
        """Without `whole`, harm is left out. Raises `OutOfTimeError`."""
        grids = list(dict.fromkeys(grids))
        self._evaluate([(stage, ()) for stage, _ in grids if () not in self.known[stage]], whole=True)
        self._evaluate([g for g in grids if not (self.is_whole(g) if whole else self.is_known(g))], whole)

    def _evaluate(self, grids: Sequence[Grid], whole: bool) -> None:
        due, work = {}, list[tuple[Grid, np.ndarray, int]]()
        for grid in dict.fromkeys(grids):
            cuts, rows = self._start(grid, whole)
            effort = (
                0 if rows is None else len(rows) * (_STORE_EFFORT if self.grids.has_store(grid[1]) else 1)
            )
            self.evaluated += effort
            saved = self.loop.checkpoint.get(self._key(grid, whole))
            due[grid] = Cuts(**saved) if saved else cuts
            if rows is not None and not saved:
                work.append((grid, rows, effort * self.grids.network.node_count))
        if self.evaluated > self._most_evaluated:
            raise _BudgetSpentError
        size = int(np.clip(sum(cells for *_, cells in work) / _BATCHES, *_BATCH_CELLS))
        batches = [
            (grid, part)
            for grid, rows, cells in work
            for part in np.array_split(rows, max(min(-(-cells // size), len(rows)), 1))
        ]
        waiting = Counter(grid for grid, _ in batches)
        with self.loop.runner.map(
            Evaluation(self.grids, self.tables), batches, self.loop.seconds_left
        ) as parts:
            for (grid, rows), part in zip(batches, parts, strict=False):
                due[grid].put(rows, part)
                waiting[grid] -= 1
                if not waiting[grid]:
                    self.loop.checkpoint.set(self._key(grid, whole), due[grid]._asdict())
        for (stage, built), cuts in due.items():
            if not waiting[stage, built]:
                self.known[stage][built] = cuts
        if waiting.total():
            raise OutOfTimeError

    def _key(self, grid: Grid, whole: bool) -> str:
        return f"{self._name} {self._states} {grid} {whole}"

    def _start(self, grid: Grid, whole: bool) -> tuple[Cuts, np.ndarray | None]:
        """A copy of what is known, and the rows to evaluate. None where not even the exact part differs."""
        known, count = self.known[grid[0]], len(self.tables[grid[0]])
        if not known:
            return Cuts.unknown(count, len(self.grids.projects)), np.arange(count)
        if not whole and (larger := self._larger(grid)):
            start, dropped = larger
            could_lose = np.any([each.most_saved[:, dropped] for each in known.values()], axis=0)
            cuts, rows = start.with_pending(np.ones(count, bool)), np.flatnonzero(could_lose)
            return cuts, rows if len(rows) or start.exact.any() else None
        smaller, added = self._smaller(grid)
        start, is_harmless = known[smaller], all(self._is_harmless[each] for each in added)
        could_save = start.most_saved[:, added].any(axis=1)
        cuts = start.with_pending(start.is_pending | could_save | (not is_harmless))
        rows = np.flatnonzero(cuts.is_pending if whole else could_save)
        return cuts, rows if len(rows) or start.most_saved_exactly[added].any() else None

    def _larger(self, grid: Grid) -> tuple[Cuts, int] | None:
        """A known plan with one project more, and that project."""
        known, built = self.known[grid[0]], grid[1]
        with_one_more = ((tuple(sorted((*built, place))), place) for place in range(len(self.grids.projects)))
        whole = ((known[each], place) for each, place in with_one_more if self.is_whole((grid[0], each)))
        return next(whole, None)

    def _smaller(self, grid: Grid) -> tuple[Built, list[int]]:
        """The largest known plan within this one, which may be itself, and the projects that it lacks."""
        known, built = self.known[grid[0]], grid[1]
        near = (built, *(built[:k] + built[k + 1 :] for k in reversed(range(len(built)))))
        wanted = Counter(built)
        within = (
            other
            for other in known
            if len(other) < len(built) and all(other.count(p) <= wanted[p] for p in other)
        )
        start = next((each for each in near if each in known), None)
        start = max(within, key=len) if start is None else start
        return start, list((wanted - Counter(start)).elements())


def _digest(tables: Sequence[StateTable]) -> str:
    parts = (part.tobytes() for each in tables for part in (each.outages, each.hour, each.number))
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
