"""The tables of states that plans are tried on. Each sampled set is drawn afresh."""

import copy
from contextlib import suppress

import numpy as np

from adequacy.composite.methods.sampling.sampler import Sampler
from adequacy.composite.output.build_result import prepare_engine
from adequacy.composite.remedies.outcomes import Detail
from adequacy.composite.state_table import (
    StateDrawer,
    StateTable,
    enumerated_table,
    outage_names,
    single_outage_table,
    whole_table,
)
from adequacy.composite.tolerances import ROUNDING_LOSS
from adequacy.planning.projects.cuts import EENS, Grid
from adequacy.planning.projects.goal import Goal
from adequacy.planning.projects.grids import Grids
from adequacy.planning.projects.horizon import Plan
from adequacy.planning.projects.risk import OutOfTimeError, Risk
from adequacy.planning.projects.savings import pockets_reached
from adequacy.sampling.loop import Loop

# A set has this many samples over the cost of a state, within these limits, and so many for each stage.
_CELLS, _SAMPLES, _LEAST_A_STAGE = 4_000_000, (600, 12_000), 64
# Each figure keeps this share of a set. Where states are dear, so many times as many are drawn, and it keeps
# as many times fewer, since a state is drawn once but evaluated for hundreds of plans.
_KEPT, _OVERDRAWN = 0.3, 3
# Sample numbers of different sets and stages are this far apart.
_SET_STRIDE, _STAGE_STRIDE = 2**40, 2**31 + 2**20
# Of the time that is left, for learning where failures lie.
_LEARNING = 0.5
# The share of the draws that force a cutset at which some project could help.
_FAVOURED = 0.5
# Of the draws that force a cutset: for each pocket that a project reaches, and for all of them at most.
_FOR_A_POCKET, _FOR_POCKETS = 0.02, 0.5


def criterion_risk(grids: Grids, loop: Loop, *, only_intact: bool) -> Risk:
    engines = map(grids.engine_for_states, range(len(grids.stages)))
    return Risk(
        grids, [single_outage_table(each, only_intact=only_intact) for each in engines], loop, "criterion"
    )


class RiskStates:
    def __init__(self, grids: Grids, goal: Goal) -> None:
        self.grids, self._horizon, settings = grids, goal.horizon, grids.settings
        self._watched = sorted({EENS, *goal.limits})
        stages = range(len(grids.stages))
        self._engines = [grids.engine_for_states(stage) for stage in stages]
        self.size = settings.samples or int(np.clip(_CELLS // self._engines[0].effort, *_SAMPLES))
        self._learned: dict[Grid, Sampler] = {}
        self._sets, self.exact = 0, list[StateTable]()
        if settings.only_enumerates or settings.max_states:
            self.exact = [enumerated_table(grids.engine(stage, ()), self.size) for stage in stages]
        elif settings.method == "auto" and not grids.has_stores:
            whole = [whole_table(engine, self.size // len(stages)) for engine in self._engines]
            self.exact = [] if None in whole else [table for table in whole if table]

    @property
    def is_cut_short(self) -> bool:
        """Whether the time limit ended the search for costly outages."""
        return any(sampler.is_cut_short for sampler in self._learned.values())

    def drawers(self, plan: Plan, loop: Loop, open_beside: Plan | None = None) -> list[StateDrawer]:
        """By stage. They favour the states that fail in the last year, with the plan and without; and those
        in which one more project could help beside the plan `open_beside`.
        """
        last, samplers = len(self._horizon.last_periods), dict[Grid, Sampler]()
        if not self.grids.settings.plain_sampling:
            for grid in (*self._horizon.grids(())[-last:], *self._horizon.grids(plan)[-last:]):
                samplers[grid] = _with_shares(trained := self._trained(grid, loop), self._shares(trained))
            for grid in () if open_beside is None else self._horizon.grids(open_beside)[-last:]:
                samplers[grid] = self._favouring(grid, loop)
        return [StateDrawer(engine, list(samplers.values())) for engine in self._engines]

    def _trained(self, grid: Grid, loop: Loop) -> Sampler:
        if grid not in self._learned:
            case = self.grids.case_with(self.grids.edit(*grid))
            engine = prepare_engine(case, self.grids.settings, merges_twins=False)
            self._learned[grid] = Sampler(engine, None, is_minor=False, keeps_failures=False)
            self._learned[grid].train(loop.within(_LEARNING), f"proposal {grid}")
        return self._learned[grid]

    def _shares(self, sampler: Sampler) -> np.ndarray:
        """By cutset. What a dark pocket loses is known, so it gets draws only if some project reaches it."""
        (outages, share, _), edits = sampler.cutsets, [each.copies[0] for each in self.grids.projects]
        if sampler.exact is None:
            return share
        is_alone = outages[:, 1] < 0
        is_reached = pockets_reached(sampler.engine, sampler.exact, edits)[1][:, outages[:, 0]].any(axis=0)
        reached, kept = is_alone & is_reached, share * ~(is_alone & sampler.exact.is_dark(outages))
        for_pockets = min(reached.sum() * _FOR_A_POCKET, _FOR_POCKETS) if kept.any() else 1.0
        kept = (1 - for_pockets) * kept / (kept.sum() or 1) + for_pockets * reached / max(reached.sum(), 1)
        return kept * share.sum()

    def _favouring(self, grid: Grid, loop: Loop) -> Sampler:
        sampler = self._trained(grid, loop)
        # Even where time ran out, since saved evaluations go by their place among the draws.
        if not (saved := loop.checkpoint.get(f"favoured {grid}")):
            saved = {"share": sampler.cutsets.share}
            with suppress(OutOfTimeError):
                saved["share"] = self._favoured_shares(grid, sampler, loop.within(_LEARNING))
            loop.checkpoint.set(f"favoured {grid}", saved)
        return _with_shares(sampler, saved["share"])

    def _favoured_shares(self, grid: Grid, sampler: Sampler, loop: Loop) -> np.ndarray:
        """By cutset. Among hundreds, a project's worth must not rest on one or two draws."""
        cutsets, engine, projects = sampler.cutsets, sampler.engine, self.grids.projects
        rows, hour = np.arange(len(cutsets.share)), np.repeat(engine.hours.hardest, len(cutsets.share))
        names, odds = outage_names(engine.space), engine.space.odds
        table = StateTable(names, odds, cutsets.outages, hour, rows, rows, cutsets.share, len(rows))
        risk = Risk(
            self.grids.with_detail(Detail.ROUGH), [table] * len(self.grids.stages), loop, f"cutsets {grid}"
        )
        risk.evaluate([grid], whole=False)
        (stage, built), cuts = grid, risk.cuts(grid)
        relieved, share = cuts.most_saved[:, :-1].astype(float), self._shares(sampler)
        used_up = [place for place in built if built.count(place) == len(projects[place].copies)]
        relieved[:, used_up] = 0
        # A line's bound is generous at every congested cutset, and would drown the few that it does relieve.
        larger = {
            place: (stage, tuple(sorted((*built, place))))
            for place in np.flatnonzero(relieved.any(axis=0)).tolist()
            if not self.grids.has_store((place, *built))
        }
        risk.evaluate(larger.values(), whole=False)
        for place, each in larger.items():
            relieved[:, place] = np.abs(cuts.beyond_exact - risk.cuts(each).beyond_exact)[:, EENS]
        relieved /= np.maximum(cuts.mw.sum(axis=1), 1e-300)[:, None]
        saved = np.where(relieved > ROUNDING_LOSS, relieved.clip(max=1) ** 2, 0) * cutsets.share[:, None]
        if not (saved := saved[:, saved.any(axis=0)]).size:
            return share
        # Many projects may help at one cutset, which does not then need as many times the draws.
        favoured = np.linalg.norm(saved / saved.sum(axis=0), axis=1)
        return (1 - _FAVOURED) * share + _FAVOURED * favoured / favoured.sum()

    def new_numbers(self) -> list[int]:
        """By stage, the first of some sample numbers that nothing has used."""
        self._sets += 1
        return [self._sets * _SET_STRIDE + stage * _STAGE_STRIDE for stage in range(len(self._engines))]

    def fresh_risk(self, plan: Plan, loop: Loop, open_beside: Plan | None = None) -> Risk:
        """As `drawers` draws them. Raises `OutOfTimeError`."""
        if self.exact:
            return Risk(self.grids, self.exact, loop, "enumerated")
        sizes = np.maximum(self._horizon.sample_shares * self.size, _LEAST_A_STAGE)
        more = np.clip(_SAMPLES[1] * self._engines[0].effort / _CELLS, 1, _OVERDRAWN)
        counts = (sizes * (1 if open_beside is None else more)).astype(int).tolist()
        drawers = self.drawers(plan, loop, open_beside)
        tables = [
            drawer.draw(range(first, first + count), has_history=self.grids.has_stores)
            for drawer, first, count in zip(drawers, self.new_numbers(), counts, strict=True)
        ]
        risk = Risk(self.grids, tables, loop, f"set {self._sets}")
        grids = [grid for each in ((), open_beside or (), plan) for grid in self._horizon.grids(each)]
        risk.thin(grids, self._watched, (_KEPT / more * sizes).tolist())
        return risk


def _with_shares(sampler: Sampler, share: np.ndarray) -> Sampler:
    other = copy.copy(sampler)
    other.cutsets = sampler.cutsets._replace(share=share)
    return other
