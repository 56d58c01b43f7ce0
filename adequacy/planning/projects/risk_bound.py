"""In DC, a lower bound on what any plan costs on the tables of states, by Benders decomposition.

Each evaluated grid gives a cut: EENS is at least that grid's, less the most that each other project could
save by the marginal values, and less what taking away each of its branches or loads could save.
"""

from contextlib import suppress

import numpy as np

from adequacy.planning.projects.cuts import EENS, LOLE, Grid
from adequacy.planning.projects.master import Master
from adequacy.planning.projects.risk import OutOfTimeError
from adequacy.planning.projects.search import PlanSearch

_MOST_ROUNDS, _CLOSE_ENOUGH = 60, 1e-4


def bound_by_risk(search: PlanSearch) -> float:
    """The plans that the bound proposes are tried too, so the search may gain a better one."""
    program, bound = _Decomposition(search), 0.0
    with suppress(OutOfTimeError):
        for _ in range(_MOST_ROUNDS):
            program.add_cuts()
            plan, found = program.master.solve(search.risk.loop.seconds_left)
            bound, best = max(bound, found), search.scores[search.best]
            if plan is None or (not best.excess and bound >= (1 - _CLOSE_ENOUGH) * best.cost):
                break
            search.confirm(plan)
    return bound


class _Decomposition:
    def __init__(self, search: PlanSearch) -> None:
        self._risk, self._goal, self.master = search.risk, search.goal, Master(search.goal)
        goal, periods = search.goal, search.goal.horizon.periods
        # EENS counts in units of that of the worst stage.
        self._unit = max(self._risk.indices((period.stage, ()))[EENS] for period in periods) or 1.0
        price = [0.0 if goal.limits else goal.voll * period.worth * self._unit for period in periods]
        self._eens = self.master.variables(0.0, goal.limits.get(EENS, np.inf) / self._unit, price)
        self._done: set[Grid] = set()
        projects = goal.horizon.projects
        self._project = np.repeat(np.arange(len(projects)), [len(each.copies) for each in projects])
        edits = [projects[place].copies[0] for place in self._project.tolist()]
        # Without a source in it, a pocket counts for more, and so a sampled state for less.
        bare = [self._risk.cuts((period.stage, ())).most_saved_exactly for period in periods]
        is_in_pocket = np.any(bare, axis=(0, 2))[self._project]
        self._is_harmless = np.array([not edit.can_do_harm for edit in edits]) & ~is_in_pocket
        self._only_adds = np.array([not (e.burdens_the_grid or (e.units and e.can_do_harm)) for e in edits])

    def add_cuts(self) -> None:
        risk = self._risk
        for grid in [(stage, built) for stage, known in enumerate(risk.known) for built in known]:
            if grid not in self._done and risk.is_whole(grid):
                self._done.add(grid)
                self._add_cut(grid)

    def _add_cut(self, grid: Grid) -> None:
        (stage, built), master, risk = grid, self.master, self._risk
        indices, cuts = risk.indices(grid), risk.cuts(grid)
        by_row = np.minimum(cuts.most_saved, cuts.beyond_exact[:, EENS, None].clip(min=0))
        saved = risk.tables[stage].weight @ by_row + np.r_[cuts.most_saved_exactly[:, 0], 0]
        is_built = master.is_built(built)
        if_removed = np.where(self._only_adds, saved[-1], indices[EENS]) * ~self._is_harmless
        factor = np.where(is_built, -if_removed, saved[self._project]) / self._unit
        least = indices[EENS] / self._unit + factor[is_built].sum()
        for period, eens in zip(self._goal.horizon.periods, self._eens, strict=True):
            if period.stage == stage:
                master.constrain_sum(np.r_[1, factor], np.r_[eens, master.in_year(period.year)], low=least)
                if indices[LOLE] > self._goal.limits.get(LOLE, np.inf):
                    self._demand_a_change(period.year, is_built, factor)

    def _demand_a_change(self, year: int, is_built: np.ndarray, factor: np.ndarray) -> None:
        """LOLE is not convex, but it can fall only by a change that could save some energy."""
        sign = np.sign(factor)
        self.master.constrain_sum(sign, self.master.in_year(year), low=1 + sign[is_built].sum())
