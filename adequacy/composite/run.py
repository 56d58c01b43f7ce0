"""Carrying out the chosen method: enumeration, sampling, both, or simulation."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.intact import outage_severity
from adequacy.composite.methods.attribution import Attribution
from adequacy.composite.methods.enumeration import Enumerated, Enumeration
from adequacy.composite.methods.estimates import Sampled, SampleSource, StopRule, run_samples
from adequacy.composite.methods.indices import RISKS, watched_risk
from adequacy.composite.methods.intact_year import IntactYear, run_intact_year
from adequacy.composite.methods.levels import choose_levels
from adequacy.composite.methods.ranking import MOST_LISTED, Ranked, merge_ranked
from adequacy.composite.methods.sampling.exact_shortage import ExactShortage
from adequacy.composite.methods.sampling.pockets import Topology
from adequacy.composite.methods.sampling.sampler import Sampler
from adequacy.composite.methods.sequential import Simulation
from adequacy.composite.operation.conditions import Conditions
from adequacy.composite.states.selection import LikelyStates, ListedStates, likely_states, most_severe
from adequacy.sampling.loop import TIME_LIMIT, Loop

LEVEL_TOLERANCE = 0.01
_FIRST_LEVELS, _MOST_LEVELS = 33, 257
# An enumeration this small takes milliseconds, so it gets every level that still moves its EENS.
_CHEAP_CELLS = 20_000
# Default limits are these over the cost of a state, so that a study's time does not grow with the network.
_ENUMERATED_CELLS, _AUTO_CELLS, _SAMPLED_CELLS = 60_000_000, 10_000_000, 60_000_000
_MOST_DEFAULT_STATES, _MOST_DEFAULT_SAMPLES, _LEAST_DEFAULT_SAMPLES = 2_000_000, 5_000_000, 30_000
_DEFAULT_YEARS = 50_000
# `auto` does not enumerate at all where its budget would cover less probability than this, on a small network
# and on a large one. There the remainder has too many local risks to sample without the exact part and
# cutsets.
_WORTH_ENUMERATING, _SMALL_NODES = (0.25, 0.999), 60
# Ranking the sampled states that may be among the worst gets one batch, or this many states.
_LEAST_RANKED = 20
# With more than this many out on average, sampled states are reduced to the outages that matter.
_FEW_OUTAGES = 3
_STATES_IF_INFEASIBLE = 16
# Under a time limit, each step that prepares the sampling may take this share of the time that is left,
# and the sampling itself this share, so that its states can still be ranked.
_PREPARING, _SAMPLING = 0.6, 0.9
_ROUNDING = 1e-13


@dataclass
class Run:
    """One study's progress. `complete` takes its steps in order."""

    engine: Engine
    loop: Loop
    preparing_share: float = _PREPARING
    enumerated: Enumerated | None = None
    chosen: LikelyStates | ListedStates | None = None
    source: SampleSource | None = None
    sampled: Sampled | None = None
    budget: int | None = None
    out_of_time: bool = False
    intact: IntactYear | None = None

    def __post_init__(self) -> None:
        self.use_levels(self.engine.settings.load_levels or _FIRST_LEVELS)

    def complete(self) -> "Run":
        # Saved sums rest on every normal operating point, and must not meet any that do not.
        self.study_intact_year(is_needed_whole=self.loop.checkpoint.has_progress)
        self.enumerate()
        self.prepare_samples()
        if self.source:
            self.sampled = run_samples(
                self.source, self.engine.space, self.stop_rule(), self.loop.within(_SAMPLING)
            )
        self.refine_levels()
        return self

    def study_intact_year(self, *, is_needed_whole: bool) -> None:
        loop, seconds = (
            self.loop,
            math.inf if is_needed_whole else self.loop.within(self.preparing_share).seconds_left,
        )
        with loop.bar("Normal operating points"):
            self.intact = run_intact_year(self.engine, loop.runner, seconds)
        if not self.intact.is_whole:
            loop.checkpoint.stop_saving()

    @property
    def is_infeasible(self) -> bool:
        """Then outages add nothing meaningful, and few are evaluated unless the user insists."""
        return self.intact is not None and self.intact.is_infeasible

    def enumerate(self) -> None:
        chosen = self.chosen = self._choose()
        if chosen is None:
            return
        loop = self.loop.within(_SAMPLING if self.engine.settings.only_enumerates else _PREPARING)
        # Saved samples stand for the states that an earlier run left, so those must stay the same.
        if any(map(loop.checkpoint.get, ("proposal", "sampling"))):
            loop = replace(loop, time_limit=-math.inf)
        done = self.enumerated = Enumeration(self.engine, self.levels).run(chosen, loop)
        self.out_of_time = bool(done.sums["states"] < chosen.count)
        if self.out_of_time:
            self.chosen = replace(
                chosen, count=int(done.sums["states"]), probability=float(done.sums["probability"])
            )
            if isinstance(self.chosen, LikelyStates):
                self.chosen = replace(self.chosen, last_walked=tuple(done.last.tolist()))

    def refine_levels(self) -> None:
        """Double the levels until that no longer moves EENS. Samples are of real hours, and stay."""
        while self.chosen and not self.engine.settings.load_levels and self.level_count < _MOST_LEVELS:
            # Twice the levels take twice as long as all that has gone before, at most.
            has_time = self.loop.seconds_left > 2 * self.loop.checkpoint.elapsed_s
            is_cheap = 2 * self.chosen.count * self.level_count * self.engine.effort <= _CHEAP_CELLS
            if self.level_change < (_ROUNDING if is_cheap else LEVEL_TOLERANCE) or not has_time:
                return
            self.use_levels(2 * self.level_count - 1)

    def use_levels(self, count: int) -> None:
        self.level_count = count
        self.levels = choose_levels(self.engine.hours, self.engine.hours_per_yr, count)
        if self.chosen:
            untimed = replace(self.loop, time_limit=math.inf)
            self.enumerated = Enumeration(self.engine, self.levels).run(self.chosen, untimed)

    def prepare_samples(self) -> None:
        engine, settings = self.engine, self.engine.settings
        mean_outages = sum(1 - member.availability for group in engine.space.groups for member in group)
        # Whole states of a large grid say little, and levels cannot rank those of unlike hours.
        is_crowded = mean_outages > _FEW_OUTAGES or self._is_large
        # Nor does a state have a probability of its own, apart from the hour, where rates vary. With stores,
        # it has no cut of its own.
        is_unranked = bool(engine.varying_rates or engine.storage) or not self.levels.are_faithful
        reduces = self.chosen is None and (is_crowded or is_unranked)
        if settings.method == "sequential":
            self.source = Simulation(engine, keeps_failures=reduces)
        elif not settings.only_enumerates and self.unenumerated_probability > _ROUNDING:
            rule, listed = self.stop_rule(), self.chosen if isinstance(self.chosen, LikelyStates) else None
            is_minor = rule.possible_eens < rule.cov * rule.known_eens
            sampler = self.source = Sampler(engine, listed, is_minor=is_minor, keeps_failures=reduces)
            if not settings.plain_sampling and not self.is_infeasible:
                sampler.train(self.loop.within(self.preparing_share))

    @property
    def exact(self) -> ExactShortage | None:
        return self.source.exact if isinstance(self.source, Sampler) else None

    @property
    def reduces_states(self) -> bool:
        return self.source is not None and self.source.keeps_failures

    @property
    def is_lower_bound(self) -> bool:
        """Whether a limit ended the run before it had met the costly outages, as far as it can tell."""
        if not (self.sampled and self.source):
            return self.out_of_time or bool(self.chosen and self.chosen.stopped_by_budget)
        is_few = self.sampled.stopped_by == TIME_LIMIT and self.sampled.size < self.source.least_samples
        return is_few or (isinstance(self.source, Sampler) and self.source.is_cut_short)

    def stop_rule(self) -> StopRule:
        engine, settings = self.engine, self.engine.settings
        by_size = _SAMPLED_CELLS // engine.effort
        most = int(np.clip(by_size, _LEAST_DEFAULT_SAMPLES, _MOST_DEFAULT_SAMPLES))
        most = (
            settings.samples
            or settings.years
            or (self.is_infeasible and (2 if settings.method == "sequential" else _STATES_IF_INFEASIBLE))
            or (_DEFAULT_YEARS if settings.method == "sequential" else most)
        )
        known = self.enumerated.sums["additive"][:, -1] if self.enumerated else np.zeros(len(RISKS))
        eens, watched = (
            float(known[0]) + (self.exact.total if self.exact else 0.0),
            watched_risk(settings.cov_of),
        )
        possible = self.unseen_hours * self.peak_load_mw
        return StopRule(settings.cov, most, eens, possible, watched, float(known[watched]))

    @cached_property
    def worst_states(self) -> tuple[Ranked, Conditions]:
        """And the conditions that their `level` refers to. The first of those is the hardest."""
        engine, seconds = self.engine, self.loop.seconds_left
        if not (self.reduces_states and self.sampled):
            return self._ranked_by_level(seconds), self.levels.conditions
        if isinstance(self.source, Sampler):
            topology, pockets = self.source.topology, self.source.pockets
        else:
            pockets = (topology := Topology(engine.system, engine.space)).pockets()
        with self.loop.bar("Finding causes"):
            attribution = Attribution(engine, topology, pockets, self.exact)
            worst = attribution.rank(
                self.sampled.total.failures,
                self.sampled.size,
                self.loop.runner,
                0 if self.is_infeasible else seconds,
            )
        hours, level = np.unique(worst.level, return_inverse=True)
        return worst._replace(level=level + 1), engine.hours.take(np.r_[engine.hours.hardest, hours])

    def _ranked_by_level(self, seconds: float) -> Ranked:
        """Sampled states join the list with exact figures, from being evaluated again at every level."""
        ranking = Enumeration(self.engine, self.levels)
        worst = (
            self.enumerated.worst
            if self.enumerated
            else ranking.rank(self.engine.space.intact().take(slice(0)))
        )
        if self.sampled is None:
            return worst
        total, space = self.sampled.total, self.engine.space
        bar = (
            math.log(worst.risk[-1, 0] / space.intact_probability + 1e-300)
            if len(worst.level) == MOST_LISTED
            else -math.inf
        )
        most = max(self.engine.batch_rows // len(self.levels), _LEAST_RANKED)
        states = space.states(total.candidates[total.scores > bar - 3][:most])
        with self.loop.runner.map(
            ranking.rank, states.batches(ranking.batch_size), seconds, least=1
        ) as parts:
            for part in parts:
                worst = merge_ranked(worst, part)
        return worst

    @property
    def peak_load_mw(self) -> float:
        return float(self.engine.hours.system_factor.max() * self.engine.nominal_load_mw)

    @property
    def unenumerated_probability(self) -> float:
        return max(1 - self.chosen.probability, 0.0) if self.chosen else 1.0

    @property
    def unseen_hours(self) -> float:
        """The loss that one more sample could show: its share of a year, or a day of a simulated one."""
        if self.engine.settings.method == "sequential":
            return 24.0
        return self.unenumerated_probability * self.engine.hours_per_yr

    @property
    def level_change(self) -> float:
        """How far half as many levels would move EENS, as a fraction of it."""
        if self.enumerated is None:
            return 0.0
        by_level = self.enumerated.sums["by_level"][:, 0]
        eens = by_level @ self.levels.share + (self.sampled.means()["additive"][0, -1] if self.sampled else 0)
        return abs(float(by_level @ (self.levels.coarse_share - self.levels.share) / eens)) if eens else 0.0

    @property
    def stopped_by(self) -> str:
        return self.sampled.stopped_by if self.sampled else TIME_LIMIT if self.out_of_time else "enumeration"

    @property
    def _is_large(self) -> bool:
        return self.engine.system.network.node_count > _SMALL_NODES

    def _choose(self) -> LikelyStates | ListedStates | None:
        engine, settings = self.engine, self.engine.settings
        self.budget = settings.max_states
        if self.is_infeasible and settings.order is None:
            self.budget = self.budget or _STATES_IF_INFEASIBLE
        if settings.only_enumerates:
            if self.budget is None and settings.order is None:
                self.budget = min(_ENUMERATED_CELLS // engine.effort, _MOST_DEFAULT_STATES)
            likely = likely_states(engine.space, settings.order, self.budget)
            return most_severe(likely, outage_severity(engine), settings.top) if settings.top else likely
        # Levels cannot stand for hours that differ in more than total load, but sampled hours can.
        if settings.method != "auto" or not self.levels.are_faithful or engine.storage:
            return None
        if self.budget is None:
            self.budget = min(_AUTO_CELLS // (engine.effort * len(self.levels)), _MOST_DEFAULT_STATES)
        likely = likely_states(engine.space, None, self.budget)
        return (
            likely
            if settings.max_states or likely.probability >= _WORTH_ENUMERATING[self._is_large]
            else None
        )
