"""Several cases studied on the same random numbers, so that their differences are far surer than they are."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from adequacy.composite.defaults import settings_for
from adequacy.composite.methods.estimates import (
    UNSEEN_DRAWS,
    SampleBatch,
    Sampled,
    SampleSource,
    add_samples,
    sample_batches,
    stop_reason,
    unseen_variance,
    watched_estimate,
)
from adequacy.composite.methods.indices import RISKS
from adequacy.composite.methods.sampling.focus import focus
from adequacy.composite.methods.sampling.sampler import Sampler
from adequacy.composite.methods.sampling.shared_laws import shared_law
from adequacy.composite.output.build_result import prepare_engine
from adequacy.composite.output.estimates import Figures
from adequacy.composite.remedies.outcomes import Detail
from adequacy.composite.resources import ABSENT
from adequacy.composite.run import Run
from adequacy.composite.settings import CompositeSettings
from adequacy.model.case import Case
from adequacy.model.errors import InputError, Problem
from adequacy.model.outages import Component
from adequacy.sampling.checkpoint import Checkpoint
from adequacy.sampling.loop import Job, Loop, Progress
from adequacy.sampling.sums import Sums, between_strata, under_prefix, variance_of_mean, widening, with_prefix

COMPARED = (*RISKS, "lolp")
# A change below this share of the base is found only as closely as one of that size, or it would never end.
SMALL_CHANGE = 0.1
# Of the time that is left: for preparing all the cases, and then for fitting the law to their changes.
_PREPARING, _FOCUSING = 0.75, 0.3


@dataclass(frozen=True)
class Paired:
    """Arrays go by case, `COMPARED` and bus, with the system last. The errors are None without sampling."""

    runs: list[Run]
    # Every case's buses, matched by label.
    labels: list[int | str]
    value: np.ndarray
    error: np.ndarray | None
    change_error: np.ndarray | None

    @property
    def change(self) -> np.ndarray:
        """From the first case. The difference of two lower bounds is not known."""
        is_known = not (self.error is not None and any(run.is_lower_bound for run in self.runs))
        return self.value - self.value[0] if is_known else self.value * np.nan


def paired_settings(cases: Sequence[Case], options: Mapping[str, Any]) -> CompositeSettings:
    settings = settings_for(cases, options)
    if settings.only_enumerates and settings.time_limit:
        cause = (
            "a time limit would cut each case's enumeration short at another place, which looks like a change"
        )
        raise InputError(Problem(cause, "Limit it with --max-states, or use the default method."))
    return settings


def study_together(cases: Sequence[Case], settings: CompositeSettings, loop: Loop) -> Paired:
    runs, preparing = [], loop.within(_PREPARING)
    with loop.bar("Cases", len(cases)) as advance:
        for number, case in enumerate(cases):
            engine, seconds = prepare_engine(case, settings), preparing.seconds_left / (len(cases) - number)
            # No sampling follows within a case's own time, so its steps may take all of that.
            run = Run(engine, Loop(loop.runner, Checkpoint(None, {}), seconds), preparing_share=1.0)
            run.study_intact_year(is_needed_whole=True)
            run.enumerate()
            run.prepare_samples()
            runs.append(run)
            advance(1)
    # As text, since one bus with a name makes text of every label in its case.
    buses = [run.engine.system.network.buses for run in runs]
    labels = list({str(bus.label): bus.label for each in buses for bus in each}.values())
    place = {str(label): column for column, label in enumerate(labels)}
    columns = [np.array([*(place[str(bus.label)] for bus in each), len(labels)]) for each in buses]
    together = _Together([run.source for run in runs], columns, len(labels) + 1)
    sums = _sample(runs, together, loop) if any(together.sources) else None
    _use_the_same_levels(runs, loop)

    value, error = np.zeros((2, len(runs), len(COMPARED), len(labels) + 1))
    for number, run in enumerate(runs):
        by_bus = Figures(run).by_bus()
        value[number][:, columns[number]] = [by_bus[key] for key in COMPARED]
        error[number][:, columns[number]] = [by_bus.get(f"{key}_stderr", 0 * by_bus[key]) for key in COMPARED]
    if sums is None:
        return Paired(runs, labels, value, None, None)
    # Where no sample differed, one that did would have moved the mean by about a failure's share.
    failures = max(int(run.sampled.total.sums["failures"]) for run in runs if run.sampled)
    unseen = np.maximum(error, error[0]) * min(UNSEEN_DRAWS / np.sqrt(max(failures, 1)), 1.0)
    differs = np.array([case.digest != cases[0].digest for case in cases])[:, None, None]
    change_error = np.where(sums["changes"][:, 1] > 0, _change_error(sums), unseen * differs)
    # A short run may not have met the outages in which the cases differ. It knows their change no better
    # than it knows them.
    least = max(source.least_samples for source in together.sources if source)
    failure = np.maximum(error, error[0]) * sums["samples"] / UNSEEN_DRAWS * differs
    # But every outage that cuts a bus off is listed beforehand.
    failure[:, COMPARED.index("eens_p_mwh_per_yr")] = 0.0
    unmet = unseen_variance(failure, sums["changes"][:, 2], sums["changes"][:, 1], int(sums["samples"]))
    change_error = np.sqrt(change_error**2 + unmet * max(1 - sums["samples"] / least, 0))
    return Paired(runs, labels, value, error, change_error + 0 * error.sum(axis=0))


def with_absent(case: Case, components: Iterable[Component]) -> Case:
    """With those of these components that it lacks, as ones whose failure does nothing."""
    own = {component.name for component in case.components}
    absent = {c.name: replace(c, kind=ABSENT, elements=()) for c in components if c.name not in own}
    return replace(case, components=(*case.components, *absent.values()))


def like_for_like(cases: Sequence[Case]) -> list[Case]:
    """An enumeration covers less where there is more to fail, and that alone would lower every index."""
    return [with_absent(case, (each for other in cases for each in other.components)) for case in cases]


class _Together:
    """One batch of samples in every case. It is sent whole to workers."""

    def __init__(self, sources: list[SampleSource | None], columns: list[np.ndarray], width: int) -> None:
        self.sources, self.columns, self.width = sources, columns, width

    def sum_samples(self, numbers: range) -> tuple[int, list[SampleBatch | None], np.ndarray]:
        """Each case's batch, and sums of its changes from the first: plain, squared, absolute, between
        strata.
        """
        batches, sums, base, first = [], [], None, self.sources[0]
        rows = np.arange(len(numbers))
        strata = first.strata(numbers) if isinstance(first, Sampler) else rows
        for source, columns in zip(self.sources, self.columns, strict=True):
            values = np.zeros((len(numbers), len(COMPARED), self.width))
            batch = source.sum_samples(numbers, keep_samples=True) if source else None
            if batch:
                values[:, :, columns] = batch.samples
            base = values if base is None else base
            batches.append(batch and batch._replace(samples=None))
            change = values - base
            between = between_strata(strata, rows, np.ones(len(rows)), change)
            sums.append([change.sum(axis=0), (change**2).sum(axis=0), np.abs(change).sum(axis=0), between])
        return len(numbers), batches, np.array(sums)


def _change_error(sums: Sums) -> np.ndarray:
    count, (total, squares, absolute, between) = int(sums["samples"]), sums["changes"].swapaxes(0, 1)
    return np.sqrt(variance_of_mean(total / count, squares, count, between)) * widening(absolute, squares)


def _part_in_changes(known: np.ndarray, risks: np.ndarray) -> np.ndarray:
    """By sample: its largest change from the first case, as a share of what that change is measured by."""
    total = known + risks.mean(axis=1)
    scale = np.maximum(np.abs(total - total[0]), SMALL_CHANGE * total[0])
    return (np.abs(risks - risks[0]) / np.where(scale > 0, scale, 1)[:, None]).max(axis=0)


def _sample(runs: list[Run], together: _Together, loop: Loop) -> Sums:
    """Until every change is as precise as the settings ask."""
    sources = {number: source for number, source in enumerate(together.sources) if source}
    samplers = [source for source in sources.values() if isinstance(source, Sampler)]
    for sampler, law in zip(samplers, [shared_law(samplers, each.drawer) for each in samplers], strict=True):
        sampler.proposal, sampler.cutsets = law
        # Neither frequency nor redispatch is compared.
        sampler.counted_share, sampler.detail = 0.0, Detail.VARS
    rules = [run.stop_rule() for run in runs]
    if len(samplers) == len(runs) and not runs[0].engine.settings.plain_sampling:
        known = np.array([rule.known_watched if rule.watched else rule.known_eens for rule in rules])
        with loop.bar("Learning where the cases differ"):
            focus(samplers, partial(_part_in_changes, known), loop.within(_FOCUSING))
    most, size = min(rules[n].samples for n in sources), min(each.batch_size for each in sources.values())
    cov, watched = rules[0].cov, rules[0].watched

    def add(sums: Sums, part: tuple[int, list[SampleBatch | None], np.ndarray]) -> Sums:
        count, batches, changes = part
        added = {
            "samples": sums.get("samples", 0) + np.array(count),
            "changes": sums.get("changes", 0) + changes,
        }
        for n, batch in enumerate(batches):
            if batch:
                own = add_samples(runs[n].engine.space, rules[n], under_prefix(f"{n}.", sums), batch)
                added |= with_prefix(f"{n}.", own)
        return added

    def shortfall(sums: Sums) -> float:
        """The largest error of a change, over its target."""
        values = np.array([rule.known_watched if watched else rule.known_eens for rule in rules])
        for n in sources:
            values[n] = watched_estimate(under_prefix(f"{n}.sums.", sums), rules[n])[0]
        target = cov * np.maximum(np.abs(values - values[0]), SMALL_CHANGE * values[0])
        return float((_change_error(sums)[:, watched, -1] / target).max()) if target.all() else math.inf

    def reason(sums: Sums) -> str:
        # Each case needs enough failures for its variance to be trusted, and no more.
        roughly = (
            stop_reason(
                source, rules[n]._replace(cov=max(cov, SMALL_CHANGE)), under_prefix(f"{n}.sums.", sums)
            )
            for n, source in sources.items()
        )
        return "cov" if shortfall(sums) <= 1 and all(roughly) else "samples" * bool(sums["samples"] >= most)

    def progress(sums: Sums) -> Progress:
        return Progress(int(sums["samples"]), min(int(sums["samples"]) * max(shortfall(sums), 1) ** 2, most))

    def batches_left(sums: Sums) -> Any:
        return sample_batches(int(sums.get("samples", 0)), most, size, loop)

    sums, why = loop.run("paired", Job("Samples", together.sum_samples, batches_left, reason, progress, add))
    for n in sources:
        own = under_prefix(f"{n}.", sums)
        runs[n].sampled = Sampled(SampleBatch.of(own), own["trace"], why)
    return sums


def _use_the_same_levels(runs: list[Run], loop: Loop) -> None:
    """Or the error of the coarser ones would pass for a difference between the cases."""
    for run in runs:
        run.loop = replace(run.loop, time_limit=run.loop.checkpoint.elapsed_s + loop.seconds_left)
        run.refine_levels()
    finest = max(run.level_count for run in runs)
    for run in runs:
        if run.level_count < finest:
            run.use_levels(finest)
