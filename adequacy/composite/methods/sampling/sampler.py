"""Sampled states and hours, weighted by their true probability."""

import math
from functools import cached_property, partial

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.methods.estimates import SampleBatch, by_sample, likely_worst
from adequacy.composite.methods.failures import Failures, list_failures
from adequacy.composite.methods.frequency import without
from adequacy.composite.methods.indices import (
    ADDITIVE,
    HAS_EXACT_PART,
    RISKS,
    breakdown_sums,
    bus_values,
    watched_risk,
    weighted_sums,
)
from adequacy.composite.methods.pseudo_sequential import StoreHistory
from adequacy.composite.methods.sampling.cross_entropy import train
from adequacy.composite.methods.sampling.cutset_survey import CutsetSurvey
from adequacy.composite.methods.sampling.exact_shortage import ExactShortage
from adequacy.composite.methods.sampling.focus import focus
from adequacy.composite.methods.sampling.planned_hours import PlannedDrawer
from adequacy.composite.methods.sampling.pockets import Pockets, Topology
from adequacy.composite.methods.sampling.proposal import Cutsets, Draws, Proposal, join_draws
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.outcomes import Detail, Outcomes
from adequacy.composite.states.selection import LikelyStates
from adequacy.composite.states.space import padded
from adequacy.model.network import BASE_MVA
from adequacy.model.outages import HOURS_PER_YEAR
from adequacy.sampling.loop import Loop
from adequacy.sampling.streams import stream_keys, uniforms
from adequacy.sampling.sums import Sums, between_strata, under_prefix, with_prefix

_TRAINING_SAMPLES = (128, 1024)
# Training draws from further along the streams than any study reaches, so the estimate is independent of it.
_TRAINING_START = 2**48
# An outage seldom cures a fault, so only this share of healthy samples is checked for one that did.
_HEALTHY_CHECKED = 1 / 8
# A law that is fitted to one cause draws several times as many failures as the frequency needs.
_COUNTED_WHEN_FOCUSED = 1 / 4
# The repair that ends a failure is most often that of its cutset.
_CUTSET_REPAIRS = 0.85
_MOST_BATCH, _MINOR_BATCH = 1024, 256
# The least samples are this over the number of nodes, since a larger state tries more outages at once.
_LEAST_CELLS, _LEAST_SAMPLES = 2_000_000, (256, 2000)
# The least and the most of the samples that are drawn with a cutset out.
_CUTSET_SHARE = (0.25, 0.65)


class Sampler:
    """Samples what `enumerated` leaves out, or everything."""

    unit_name = "samples"

    def __init__(
        self, engine: Engine, enumerated: LikelyStates | None, *, is_minor: bool, keeps_failures: bool
    ) -> None:
        """A minor remainder could not move EENS by the target error, so it gets less effort."""
        self.engine, self.enumerated, self.keeps_failures = engine, enumerated, keeps_failures
        self.drawer, self.history = PlannedDrawer(engine), StoreHistory(engine) if engine.storage else None
        self.proposal, self.cutsets = self.drawer.natural(), self.drawer.no_cutsets()
        self.batch_size = min(engine.batch_rows, _MINOR_BATCH if is_minor else _MOST_BATCH)
        least = np.clip(_LEAST_CELLS // engine.system.network.node_count, *_LEAST_SAMPLES)
        self.least_samples = 2 * _MINOR_BATCH if is_minor else int(least)
        self._round_size = _MINOR_BATCH if is_minor else int(np.clip(4 * self.batch_size, *_TRAINING_SAMPLES))
        self.training_states, self.is_cut_short, self.detail = 0, False, Detail.REDISPATCH
        self._keys = stream_keys(engine.settings.seed, ["\0check", "\0repair", "\0count"])[:, None]
        # The share of the samples whose neighbour is evaluated, for the frequency.
        self.counted_share = 1.0 if engine.settings.cov_of == "eens" else _COUNTED_WHEN_FOCUSED
        # Enumeration meets a rare outage alone, but not with the others that are out most of the time.
        self._surveys = not is_minor
        # Enumeration has the likely outages already.
        is_alone = enumerated is None and not engine.settings.plain_sampling
        self.exact = ExactShortage(engine, self.pockets) if is_alone else None
        if self.exact:
            self.drawer.rank_among_hardest(self.exact.locally_hard_hours)

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.engine.system, self.engine.space)

    @cached_property
    def pockets(self) -> Pockets:
        return self.topology.pockets()

    def train(self, loop: Loop, name: str = "proposal") -> None:
        if self._surveys and self.engine.hours.isolations:
            self.drawer.survey(self.topology, loop.within(0.5), f"planned {name}")
        if saved := loop.checkpoint.get(name):
            self.training_states = int(saved["states"])
            self.is_cut_short = bool(saved.get("cut_short", False))
            self.proposal, self.cutsets = (
                Proposal(**under_prefix("law.", saved)),
                Cutsets(**under_prefix("cutsets.", saved)),
            )
            return
        cutsets, known = self.cutsets, 0.0
        if self._surveys:
            survey = CutsetSurvey(self.engine, self.drawer, self.topology, self.pockets)
            with loop.bar("Finding costly outages") as advance:
                surveyed = survey.run(loop.runner, loop.seconds_left, advance)
            cutsets, known, self.training_states, self.is_cut_short = surveyed

        def explore(proposal: Proposal, round_: int) -> tuple[Draws, np.ndarray] | None:
            count, parts = self._round_size, []
            numbers, size = (
                range(_TRAINING_START + round_ * count, _TRAINING_START + (round_ + 1) * count),
                min(self.batch_size, count // 4),
            )
            batches = [numbers[first : first + size] for first in range(0, count, size)]
            with loop.runner.map(
                partial(self._explore, proposal, cutsets), batches, loop.seconds_left
            ) as results:
                for draws, risks, evaluated in results:
                    self.training_states += evaluated
                    parts.append((draws, risks))
            if len(parts) < len(batches):
                self.is_cut_short |= not round_
                return None
            return join_draws([draws for draws, _ in parts]), np.concatenate([risks for _, risks in parts])

        cost = self.enumerated.cost_limit if self.enumerated and self.enumerated.count else None
        with loop.bar("Learning where failures lie"):
            self.proposal, other = train(self.engine, self.drawer, explore, cost, self._round_size)
        share = np.clip(known / (known + other or math.inf), *_CUTSET_SHARE)
        self.cutsets = cutsets._replace(share=cutsets.share * share)
        if self.engine.settings.cov_of != "eens":
            with loop.bar("Learning where that figure lies"):
                focus([self], lambda risks: np.abs(risks[0]) / (np.abs(risks[0]).mean() or 1), loop)
        laws = with_prefix("law.", self.proposal._asdict()) | with_prefix("cutsets.", self.cutsets._asdict())
        effort = {"states": self.training_states, "cut_short": self.is_cut_short}
        loop.checkpoint.set(name, laws | effort)

    def sum_samples(self, numbers: range, keep_samples: bool = False) -> SampleBatch:
        engine, space = self.engine, self.engine.space
        rows, draws = self.draw(numbers)
        if self.history:
            (outcomes, events), checked = (
                self.history.evaluate(draws.outages, draws.hour, numbers.start + rows, detail=self.detail),
                0,
            )
        else:
            outcomes = engine.evaluate_hours(draws.outages, draws.hour, detail=self.detail)
            events, checked = self._events(draws, outcomes.losing_load(), numbers.start + rows)
        troubled, values = self._values(draws, outcomes)
        weight, losing = self.drawer.weights(self.proposal, draws, self.cutsets), outcomes.losing_load()
        events *= weight[:, None]
        sums = {
            "sum.lolf": events.sum(axis=0),
            "square.lolf": (events**2).sum(axis=0),
            "lolp_times_lolf": np.einsum("r,rb,rb->b", weight, losing, events),
            "samples": np.array(len(numbers)),
            "failures": losing[:, -1].sum(),
            "states": np.array(len(rows) + checked),
            "flagged_states": outcomes.flags.sum(axis=0),
        }
        for power, prefix in ((1, "sum."), (2, "square.")):
            sums |= with_prefix(prefix, weighted_sums(space, draws.outages, weight, outcomes, values, power))
        sums["square.whole_eens"], weight = sums["square.additive"][0, -1], weight[outcomes.troubled]
        worst, is_lost = likely_worst(space, troubled.outages, values), losing[outcomes.troubled]
        failures = self._leave_out_exact_part(troubled, outcomes, weight, values, sums)
        sums["between.additive"] = between_strata(
            self.strata(numbers), rows[outcomes.troubled], weight, values
        )
        sums["draws"] = np.count_nonzero(values[:, : len(RISKS), -1], axis=0)
        for power, prefix in ((1, "sum."), (2, "square.")):
            sums |= with_prefix(prefix, breakdown_sums(engine, troubled.hour, weight, values, is_lost, power))
        kept = None
        if keep_samples:
            kept = np.zeros((len(numbers), len(RISKS) + 1, losing.shape[1]))
            kept[rows[outcomes.troubled]] = by_sample(values, is_lost) * weight[:, None, None]
        return SampleBatch(sums, *worst, kept, failures=failures)

    def strata(self, numbers: range) -> np.ndarray:
        return self.drawer.forced_cutset(self.cutsets, np.arange(numbers.start, numbers.stop))

    def watched_risk(self, numbers: range) -> np.ndarray:
        """By sample, weighted, and without what is known exactly."""
        engine, (rows, draws), found = self.engine, self.draw(numbers), np.zeros(len(numbers))
        detail = Detail.VARS if engine.settings.cov_of == "evars" else Detail.CAUSES
        if self.history:
            outcomes = self.history.evaluate(draws.outages, draws.hour, numbers.start + rows, detail=detail)[
                0
            ]
        else:
            outcomes = engine.evaluate_hours(draws.outages, draws.hour, detail=detail)
        troubled, values = self._values(draws, outcomes)
        weight = self.drawer.weights(self.proposal, troubled, self.cutsets)
        self._leave_out_exact_part(troubled, outcomes, weight, values, {})
        found[rows[outcomes.troubled]] = weight * values[:, watched_risk(engine.settings.cov_of), -1]
        return found

    def draw(self, numbers: range, proposal: Proposal | None = None) -> tuple[np.ndarray, Draws]:
        """Only the draws outside the enumerated states count. Also returns which those are."""
        laws = (self.proposal, self.cutsets) if proposal is None else (proposal, None)
        draws = self.drawer.draw(laws[0], np.arange(numbers.start, numbers.stop), laws[1])
        counts = ~self.enumerated.contains(draws.outages) if self.enumerated else np.ones(len(numbers), bool)
        return np.flatnonzero(counts), draws.take(np.flatnonzero(counts))

    def _values(self, draws: Draws, outcomes: Outcomes) -> tuple[Draws, np.ndarray]:
        engine, troubled = self.engine, draws.take(outcomes.troubled)
        load, rate = engine.hours.bus_load(troubled.hour), engine.space.departure_rate(troubled.outages)
        return troubled, bus_values(outcomes, load, rate, engine.hours_per_yr)

    def _leave_out_exact_part(
        self, troubled: Draws, outcomes: Outcomes, weight: np.ndarray, values: np.ndarray, sums: Sums
    ) -> Failures:
        """Take what is known exactly off `values` and `sums`.

        The failures keep the part that units bear on.
        """
        engine = self.engine

        def listed(*known: np.ndarray) -> Failures:
            if not self.keeps_failures:
                return Failures()
            return list_failures(troubled.outages, troubled.hour, weight, values, engine.hours_per_yr, *known)

        if self.exact is None:
            return listed()
        load = engine.hours.bus_load(troubled.hour)
        exact = self.exact.shares(troubled, outcomes.amounts[:, out.CUT_P] * load.real)
        to_mwh = BASE_MVA * engine.hours_per_yr

        def take_off(cut: np.ndarray) -> np.ndarray:
            energy = cut * to_mwh
            for key in HAS_EXACT_PART if cut.any() else ():
                part = values[:, ADDITIVE.index(key)]
                known = (
                    energy * (load.imag / np.where(load.real > 0, load.real, 1)) if "mvarh" in key else energy
                )
                part[:, :-1] = np.where(
                    np.abs(part[:, :-1] - known) > 1e-9 * np.abs(known), part[:, :-1] - known, 0
                )
                part[:, -1] = part[:, :-1].sum(axis=1)
            return np.column_stack([energy, energy.sum(axis=1)]) * weight[:, None]

        take_off(exact.in_dark_pockets)
        failures = listed(exact.in_system.sum(axis=1) * to_mwh, exact.with_all_units * to_mwh)
        take_off(exact.in_live_pockets)
        shortage = take_off(exact.in_system)
        sums |= {
            "sum.additive": np.einsum("r,rib->ib", weight, values),
            "square.additive": np.einsum("r,rib,rib->ib", weight**2, values, values),
            "shortage": shortage.sum(axis=0),
            "shortage_squared": (shortage**2).sum(axis=0),
            "shortage_times_total": np.einsum("rb,r->b", shortage, shortage[:, -1]),
        }
        return failures

    def _explore(self, proposal: Proposal, cutsets: Cutsets, numbers: range) -> tuple[Draws, np.ndarray, int]:
        """The draws that need a remedy, but for those that the cutsets account for."""
        _, draws = self.draw(numbers, proposal)
        draws = draws.take(np.flatnonzero(~self.drawer.forcing(cutsets, draws.outages).any(axis=1)))
        troubled, values = self._values(draws, self.engine.evaluate_hours(draws.outages, draws.hour))
        risks = values[:, : len(RISKS), -1]
        needy = np.flatnonzero(risks.any(axis=1))
        return troubled.take(needy), risks[needy], len(draws.hour)

    def _events(self, draws: Draws, losing: np.ndarray, numbers: np.ndarray) -> tuple[np.ndarray, int]:
        """An unbiased count of events a year, from one neighbour: the hour before, or one repair."""
        engine, failed = self.engine, losing[:, -1]
        choice, position = uniforms(self._keys[0], numbers), uniforms(self._keys[1], numbers)
        rate = engine.space.repair_rate[draws.outages]
        chance = rate / np.maximum(rate.sum(axis=1, keepdims=True), 1e-300)
        row, cutset = np.nonzero(self.drawer.forcing(self.cutsets, draws.outages) * failed[:, None])
        suspect = np.zeros(rate.shape)
        np.add.at(
            suspect,
            row,
            rate[row] * (draws.outages[row, :, None] == self.cutsets.outages[cutset, None]).any(axis=2),
        )
        total = suspect.sum(axis=1, keepdims=True)
        chance = np.where(
            total > 0,
            _CUTSET_REPAIRS * suspect / np.maximum(total, 1e-300) + (1 - _CUTSET_REPAIRS) * chance,
            chance,
        )

        repair_chance = np.where(failed, 1.0 if len(engine.hours) == 1 else 0.5, _HEALTHY_CHECKED)
        is_counted = uniforms(self._keys[2], numbers) < self.counted_share
        repairs = np.flatnonzero(is_counted & (choice < repair_chance) & rate.any(axis=1))
        earlier = np.flatnonzero(is_counted & (choice >= repair_chance) & failed)
        cumulative = np.cumsum(chance[repairs], axis=1)
        place = (cumulative < position[repairs, None] * cumulative[:, -1:]).sum(axis=1)
        repaired = without(draws.outages[repairs], place) if len(repairs) else draws.outages[:0]
        outages = np.vstack([padded(repaired, draws.outages.shape[1]), draws.outages[earlier]])
        hours = np.r_[draws.hour[repairs], (draws.hour[earlier] - 1) % len(engine.hours)]
        after, before = np.split(
            engine.evaluate_hours(outages, hours, detail=Detail.CUT).losing_load(), [len(repairs)]
        )
        events = np.zeros(losing.shape)
        per_yr = rate[repairs, place] / chance[repairs, place] / repair_chance[repairs]
        events[repairs] = (losing[repairs] != after) * per_yr[:, None] * engine.hours_per_yr / HOURS_PER_YEAR
        # As in `frequency.py`: switching ends an event only where the state after it differs too.
        share = engine.space.switched_share[draws.outages[repairs, place]]
        staged = np.flatnonzero((share > 0) & events[repairs].any(axis=1))
        if len(rows := repairs[staged]):
            switched = engine.space.after_switching(draws.outages[rows], place[staged])
            is_same = (
                engine.evaluate_hours(switched, draws.hour[rows], detail=Detail.CUT).losing_load()
                == losing[rows]
            )
            events[rows] *= 1 - share[staged, None] * is_same
        events[earlier] = (
            (losing[earlier] & ~before) * engine.hours_per_yr / (1 - repair_chance[earlier, None])
        )
        return events / (self.counted_share or 1), len(hours) + len(staged)
