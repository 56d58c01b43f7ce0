"""Running sampled batches to a stop, and the estimates and standard errors that their sums give."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from adequacy.composite.methods.failures import Failures, merge_failures
from adequacy.composite.methods.indices import RISK_NAMES, RISKS
from adequacy.composite.states.space import StateSpace, padded
from adequacy.sampling.loop import Job, Loop, Progress
from adequacy.sampling.runner import number_batches
from adequacy.sampling.sums import (
    Sums,
    add_sums,
    effective_draws,
    under_prefix,
    variance_of_mean,
    widening,
    with_prefix,
)

# With no failure in n draws, 3/n bounds its chance at 95%: two standard errors of this size.
UNSEEN_DRAWS = 1.5
# A variance from fewer failures than this is not trusted to stop a study.
_ENOUGH_FAILURES = 30
# With this many effective draws, no allowance is made for failures that were not drawn.
_PLENTY = 100
# A cause whose samples make up this share of EENS gets plenty of draws, within so many times the least,
# and so many samples times buses.
_NOTABLE_CAUSE, _FOR_CAUSES, _CELLS_FOR_CAUSES = 0.03, 10, 2_000_000
_ADDITIVE_SUMS = ("sum.additive", "square.additive")
_MOST_CANDIDATES = 200
_MOST_TRACED = 256
# Under a time limit, two opening batches are finished however late. Each has this share of a whole batch,
# or one sample where batches are so small that their samples must be dear.
_OPENING_SHARE, DEAR_BATCH = 1 / 8, 64


class SampleBatch(NamedTuple):
    # "sum.NAME" and "square.NAME" for each estimate, and plain counts.
    sums: Sums
    # States that may belong among the worst, and the logarithm of a rough figure for their EENS.
    candidates: np.ndarray
    scores: np.ndarray
    # On request, `by_sample` for every sample.
    samples: np.ndarray | None = None
    # For a simulation, a row for each year.
    years: np.ndarray = np.empty((0, 3))
    failures: Failures = Failures()

    def flat(self) -> Sums:
        """As a checkpoint keeps it."""
        arrays = {"candidates": self.candidates, "scores": self.scores, "years": self.years}
        return arrays | with_prefix("sums.", self.sums) | with_prefix("failures.", self.failures._asdict())

    @classmethod
    def of(cls, flat: Sums) -> "SampleBatch":
        sums, failures = under_prefix("sums.", flat), Failures(**under_prefix("failures.", flat))
        return cls(sums, flat["candidates"], flat["scores"], None, flat["years"], failures)


class SampleSource(Protocol):
    batch_size: int
    least_samples: int
    unit_name: str
    training_states: int
    keeps_failures: bool

    def sum_samples(self, numbers: range, keep_samples: bool = False) -> SampleBatch: ...


class StopRule(NamedTuple):
    cov: float
    samples: int
    # The EENS known exactly, and the most that the sampled states could add to it.
    known_eens: float
    possible_eens: float
    # The place in `RISKS` of the figure that `cov` is for, and the part of it that is known exactly.
    watched: int = 0
    known_watched: float = 0.0


class Sampled(NamedTuple):
    total: SampleBatch
    # Samples, EENS and its standard error, as the run went.
    trace: np.ndarray
    stopped_by: str

    @property
    def size(self) -> int:
        return int(self.total.sums["samples"])

    def means(self) -> Sums:
        return {name: value / self.size for name, value in under_prefix("sum.", self.total.sums).items()}

    def variances(self) -> Sums:
        """Of the means, widened where few draws bear on them."""
        squares, between = (under_prefix(prefix, self.total.sums) for prefix in ("square.", "between."))
        return {
            name: variance_of_mean(mean, squares[name], self.size, between.get(name, 0.0))
            * widening(mean * self.size, squares[name]) ** 2
            for name, mean in self.means().items()
            if name in squares
        }


def unseen_variance(failure: Any, total: np.ndarray, squares: np.ndarray, count: int) -> np.ndarray:
    """That of "none in n draws" of a failure of this size. A few small draws say little more than none."""
    return (UNSEEN_DRAWS * failure / count) ** 2 * np.maximum(
        1 - effective_draws(total, squares) / _PLENTY, 0
    )


def typical_failure(sums: Sums, risk: int = 0) -> float:
    """What one draw that bears on one of `RISKS` adds to its sum. That of EENS serves where none did."""
    if risk and sums["draws"][risk]:
        return math.sqrt(sums["square.additive"][risk, -1] / sums["draws"][risk])
    return math.sqrt(sums.get("square.whole_eens", sums["square.additive"][0, -1]) / max(sums["failures"], 1))


def by_sample(values: np.ndarray, is_lost: np.ndarray) -> np.ndarray:
    """From `bus_values`: the `RISKS`, and then whether load is lost."""
    return np.concatenate([values[:, : len(RISKS)], is_lost[:, None]], axis=1)


def likely_worst(space: StateSpace, outages: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    size = np.log(values[:, 0, -1] + 1e-9 * values[:, len(RISKS) - 1, -1] + 1e-300)
    return _best_distinct(space, outages, np.r_[np.log(space.odds), 0][outages].sum(axis=1) + size)


def _best_distinct(
    space: StateSpace, outages: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(-scores, kind="stable")
    first = np.unique(space.key[outages[order]].sum(axis=1), return_index=True)[1]
    rows = order[np.sort(first)[:_MOST_CANDIDATES]]
    return outages[rows], scores[rows]


def merge_batches(space: StateSpace, total: SampleBatch | None, part: SampleBatch) -> SampleBatch:
    if total is None:
        return part._replace(samples=None, failures=merge_failures(space, part.failures))
    width = max(total.candidates.shape[1], part.candidates.shape[1])
    outages = np.vstack([padded(total.candidates, width), padded(part.candidates, width)])
    worst = _best_distinct(space, outages, np.r_[total.scores, part.scores])
    years, failures = np.vstack([total.years, part.years]), total.failures
    if len(part.failures.bus):
        failures = merge_failures(space, failures, part.failures)
    return SampleBatch(add_sums(total.sums, part.sums), *worst, None, years, failures)


def watched_estimate(sums: Sums, rule: StopRule) -> tuple[float, float]:
    """With an allowance for failures not yet drawn, while few have been."""
    count, total, squares = int(sums["samples"]), *(sums[k][rule.watched, -1] for k in _ADDITIVE_SUMS)
    between = sums["between.additive"][rule.watched, -1] if "between.additive" in sums else 0.0
    variance = variance_of_mean(total / count, squares, count, between) * widening(total, squares) ** 2
    error = math.sqrt(variance + unseen_variance(typical_failure(sums, rule.watched), total, squares, count))
    if sums["failures"] < _ENOUGH_FAILURES:
        error += UNSEEN_DRAWS * rule.possible_eens / count
    return (rule.known_watched if rule.watched else rule.known_eens) + float(total / count), error


def stop_reason(source: SampleSource, rule: StopRule, sums: Sums) -> str:
    """Empty while the run should go on."""
    eens, error = watched_estimate(sums, rule)
    if sums["samples"] >= source.least_samples and error <= rule.cov * eens and rule.cov:
        most = min(_FOR_CAUSES * source.least_samples, _CELLS_FOR_CAUSES // sums["sum.additive"].shape[1])
        if sums["samples"] >= min(rule.samples, most) or rule.watched or not _a_cause_lacks_draws(sums, eens):
            return "cov"
    return "samples" if sums["samples"] >= rule.samples else ""


def _a_cause_lacks_draws(sums: Sums, eens: float) -> bool:
    total, squares = (sums[name][1:4, -1] for name in _ADDITIVE_SUMS)
    is_notable = total > _NOTABLE_CAUSE * eens * sums["samples"]
    return bool((is_notable & (effective_draws(total, squares) < _PLENTY)).any())


def add_samples(space: StateSpace, rule: StopRule, flat: Sums, part: SampleBatch) -> Sums:
    total = merge_batches(space, SampleBatch.of(flat) if flat else None, part)
    trace = flat.get("trace", np.empty((0, 3)))
    point = np.array([total.sums["samples"], *watched_estimate(total.sums, rule._replace(watched=0))])
    return total.flat() | {"trace": np.vstack([trace[1::2] if len(trace) >= _MOST_TRACED else trace, point])}


def sample_batches(done: int, most: int, size: int, loop: Loop) -> Iterator[range]:
    opening = int(_OPENING_SHARE * size) if size > DEAR_BATCH else 1
    return number_batches(done, most, size, opening if math.isfinite(loop.time_limit) else None)


def run_samples(source: SampleSource, space: StateSpace, rule: StopRule, loop: Loop) -> Sampled:
    def progress(flat: Sums) -> Progress:
        count, (value, error) = int(flat["sums.samples"]), watched_estimate(under_prefix("sums.", flat), rule)
        needed = count * (error / (rule.cov * value)) ** 2 if rule.cov * value else math.inf
        status = f"{RISK_NAMES[RISKS[rule.watched]]} {value:,.4g} ± {error:,.2g}"
        return Progress(count, int(np.clip(needed, source.least_samples, rule.samples)), status)

    job = Job(
        source.unit_name.capitalize(),
        source.sum_samples,
        lambda flat: sample_batches(int(flat.get("sums.samples", 0)), rule.samples, source.batch_size, loop),
        lambda flat: stop_reason(source, rule, under_prefix("sums.", flat)),
        progress,
        partial(add_samples, space, rule),
    )
    flat, reason = loop.run("sampling", job)
    return Sampled(SampleBatch.of(flat), flat["trace"], reason)
