"""Evaluating listed states at every load level, a batch at a time."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.methods.frequency import FrequencyCounter
from adequacy.composite.methods.indices import RISKS, area_sums, bus_values, weighted_sums
from adequacy.composite.methods.levels import Levels
from adequacy.composite.methods.ranking import Ranked, merge_ranked, rank_batch
from adequacy.composite.remedies.outcomes import Detail, Outcomes
from adequacy.composite.states.selection import LikelyStates, ListedStates
from adequacy.composite.states.space import States
from adequacy.sampling.loop import Job, Loop, Progress
from adequacy.sampling.sums import Sums, add_sums, under_prefix, with_prefix


class Enumerated(NamedTuple):
    sums: Sums
    worst: Ranked
    # The last state evaluated.
    last: np.ndarray


def _from_flat(flat: Sums) -> Enumerated:
    return Enumerated(under_prefix("sums.", flat), Ranked(**under_prefix("worst.", flat)), flat["last"])


def _add(flat: Sums, part: Enumerated) -> Sums:
    sums, worst = part.sums, part.worst
    if flat:
        before = _from_flat(flat)
        sums, worst = add_sums(before.sums, sums), merge_ranked(before.worst, worst)
    return with_prefix("sums.", sums) | with_prefix("worst.", worst._asdict()) | {"last": part.last}


class Enumeration:
    def __init__(self, engine: Engine, levels: Levels) -> None:
        self.engine, self.levels = engine, levels
        self.batch_size = max(engine.batch_rows // len(levels), 1)
        self._frequency = FrequencyCounter(
            engine.space, levels, len(engine.system.bus_node), engine.hours_per_yr
        )

    def run(self, chosen: LikelyStates | ListedStates, loop: Loop) -> Enumerated:
        """The intact state and the chosen ones. Batches never depend on the threads, so neither do sums."""

        def batches_left(flat: Sums) -> Iterator[States]:
            batches = itertools.chain([self.engine.space.intact()], chosen.batches(self.batch_size))
            return itertools.islice(batches, int(flat.get("sums.batches", 0)), None)

        job = Job(
            "Contingencies",
            self.sum_states,
            batches_left,
            lambda flat: "enumeration" * bool(flat["sums.states"] >= chosen.count),
            lambda flat: Progress(float(flat["sums.states"]), chosen.count),
            _add,
        )
        return _from_flat(loop.run(f"enumeration-{len(self.levels)}", job)[0])

    def sum_states(self, states: States) -> Enumerated:
        # Apart, so that the outcomes are freed before their neighbours are evaluated.
        sums, worst, losing = self._sum_and_rank(states)
        sums["lolf"] = self._frequency.count(states, losing, self._losing_after_repair)
        return Enumerated(sums, worst, states.outages[-1])

    def _sum_and_rank(self, states: States) -> tuple[Sums, Ranked, np.ndarray]:
        levels = self.levels
        outages, outcomes, values = self.outcomes(states.outages)
        weight = np.outer(states.probability, levels.share).ravel()
        sums = weighted_sums(self.engine.space, outages, weight, outcomes, values)
        sums |= area_sums(self.engine, weight[outcomes.troubled], values, values[:, 0] > 0)
        flagged = outcomes.flags.reshape(len(states.merged), len(levels), -1).any(axis=1)
        sums |= {
            "by_level": self.risk_by_level(states, outcomes, values),
            "flagged_states": np.einsum("s,sf->f", states.merged, flagged),
            "states": states.merged.sum() * (states.outages.shape[1] > 0),
            "probability": states.probability.sum(),
            "batches": np.array(1),
        }
        worst = rank_batch(states, levels, outcomes, values, self.engine.hours_per_yr)
        return sums, worst, self._losing(outcomes)

    def rank(self, states: States) -> Ranked:
        _, outcomes, values = self.outcomes(states.outages)
        return rank_batch(states, self.levels, outcomes, values, self.engine.hours_per_yr)

    def risk_by_level(self, states: States, outcomes: Outcomes, values: np.ndarray) -> np.ndarray:
        """The system's `RISKS`, were the load at each level all year."""
        state, level = np.divmod(outcomes.troubled, len(self.levels))
        risks = np.zeros((len(self.levels), len(RISKS)))
        np.add.at(risks, level, values[:, : len(RISKS), -1] * states.probability[state, None])
        return risks

    def outcomes(self, outages: np.ndarray) -> tuple[np.ndarray, Outcomes, np.ndarray]:
        """By state and then level: the outages, the outcomes, and their `bus_values`."""
        engine, conditions = self.engine, self.levels.conditions
        outages, rows = self._rows(outages)
        outcomes = engine.evaluate(outages, conditions, rows, detail=Detail.REDISPATCH)
        departure_rate = engine.space.departure_rate(outages[outcomes.troubled])
        load = conditions.bus_load(rows[outcomes.troubled])
        return outages, outcomes, bus_values(outcomes, load, departure_rate, engine.hours_per_yr)

    def _rows(self, outages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.repeat(outages, len(self.levels), axis=0), np.tile(
            np.arange(len(self.levels)), len(outages)
        )

    def _losing_after_repair(self, outages: np.ndarray) -> np.ndarray:
        outages, rows = self._rows(outages)
        return self._losing(self.engine.evaluate(outages, self.levels.conditions, rows, detail=Detail.CUT))

    def _losing(self, outcomes: Outcomes) -> np.ndarray:
        return outcomes.losing_load().reshape(-1, len(self.levels), len(self.engine.system.bus_node) + 1)
