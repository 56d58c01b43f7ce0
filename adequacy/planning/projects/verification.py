"""The risk with and without the chosen plan, on samples that had no part in choosing it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequacy.composite.methods.estimates import UNSEEN_DRAWS
from adequacy.composite.paired import SMALL_CHANGE
from adequacy.composite.remedies.outcomes import Detail
from adequacy.composite.state_table import StateDrawer, StateTable
from adequacy.planning.projects.cuts import EENS, EXACT_INDICES, INDEX_KEYS, LOLE, evaluate_rows
from adequacy.planning.projects.goal import UNSEEN_SHARE, Goal
from adequacy.planning.projects.grids import Grids
from adequacy.planning.projects.horizon import Horizon, Plan
from adequacy.planning.projects.states import RiskStates
from adequacy.sampling.loop import Job, Loop, Progress
from adequacy.sampling.sums import Sums, variance_of_mean, widening

# A round takes each stage once, and has this share of a table's samples.
_ROUND_SHARE, _LEAST_ROUNDS, _MOST_ROUNDS, _LEAST_BATCH = 0.5, 2, 30, 8
BEFORE, AFTER, SAVED = range(3)


class Verified(NamedTuple):
    """By period, by `BEFORE`, `AFTER` and `SAVED`, and by index. NaN where time ran out first."""

    value: np.ndarray
    error: np.ndarray
    # The discounted MWh that the plan saves.
    saving: float
    saving_error: float
    # By period, by `BEFORE` and `AFTER`, and by bus.
    eens_by_bus: np.ndarray
    samples: int
    stopped_by: str


@dataclass(frozen=True)
class _Verification:
    grids: Grids
    horizon: Horizon
    plan: Plan
    drawers: Sequence[StateDrawer]

    def sum_samples(self, batch: tuple[int, range]) -> Sums:
        stage, numbers = batch
        return self.sum_table(stage, self.drawers[stage].draw(numbers, has_history=self.grids.has_stores))

    def sum_table(self, stage: int, table: StateTable) -> Sums:
        periods, grids, rows = self.horizon.periods, self.horizon.grids(self.plan), np.arange(len(table))
        own = [number for number, period in enumerate(periods) if period.stage == stage]
        count, by_draw, by_bus, known = max(table.samples, 1), {}, {}, {}
        weight, failures = table.hours_per_yr * count, []
        for grid in dict.fromkeys([(stage, ()), *(grids[number] for number in own)]):
            cuts, beyond_pockets, shortage = evaluate_rows(self.grids, grid, table, rows, Detail.CAUSES)
            known[grid], at_buses = cuts.exact @ EXACT_INDICES, table.weight @ beyond_pockets
            if self.grids.has_exact_part(table):
                # These draws were fitted to this plan, so the system's shortage can count as known too.
                exact = self.grids.exact_shortage(*grid)
                known[grid] += exact.system_by_bus.sum() * EXACT_INDICES[0]
                at_buses += exact.by_bus
            failures.append(np.count_nonzero(cuts.mw[table.row].any(axis=1)))
            by_row = cuts.beyond_exact - np.outer(shortage, EXACT_INDICES[0])
            by_draw[grid] = by_row[table.row] * weight[:, None]
            by_bus[grid] = at_buses[: len(self.grids.network.buses)] * count
        # Each holds the sum, the sum of squares and the sum of sizes.
        indices, saving = (
            np.zeros((3, len(periods), 3, len(INDEX_KEYS))),
            np.zeros((3, len(self.grids.stages))),
        )
        buses, saved = np.zeros((len(periods), 2, len(self.grids.network.buses))), np.zeros(len(weight))
        exact_part = np.zeros(indices.shape[1:])
        for number in own:
            without, with_it = known[stage, ()], known[grids[number]]
            exact_part[number] = without, with_it, without - with_it
            before, after = by_draw[stage, ()], by_draw[grids[number]]
            indices[:, number] = _moments(np.stack([before, after, before - after], axis=1))
            buses[number] = by_bus[stage, ()], by_bus[grids[number]]
            saved += periods[number].worth * (before - after)[:, EENS]
        saving[:, stage] = _moments(saved)
        is_stage = np.arange(len(self.grids.stages)) == stage
        return {
            "indices": indices,
            "exact": exact_part * count,
            "saving": saving,
            "buses": buses,
            "samples": count * is_stage,
            "failures": max(failures) * is_stage,
            "batches": np.array(1),
        }


def _moments(values: np.ndarray) -> np.ndarray:
    return np.array([values.sum(axis=0), (values**2).sum(axis=0), np.abs(values).sum(axis=0)])


def verify(states: RiskStates, goal: Goal, plan: Plan, loop: Loop) -> Verified:
    """Until the plan's saving is as precise as the settings ask."""
    grids, cov, horizon, limits = states.grids, states.grids.settings.cov, goal.horizon, goal.limits
    if states.exact:
        work = _Verification(grids, horizon, plan, ())
        parts = [work.sum_table(stage, table) for stage, table in enumerate(states.exact)]
        found = _estimates(
            horizon, {key: np.sum([p[key] for p in parts], axis=0) for key in parts[0]}, "enumeration"
        )
        return found._replace(error=0 * found.error, saving_error=0.0, samples=0)
    work, firsts = _Verification(grids, horizon, plan, states.drawers(plan, loop)), states.new_numbers()
    sizes = np.maximum(horizon.sample_shares * states.size * _ROUND_SHARE, _LEAST_BATCH).astype(int).tolist()
    most = len(sizes) * (_LEAST_ROUNDS if grids.settings.samples else _MOST_ROUNDS)

    def batches_left(sums: Sums) -> Iterator[tuple[int, range]]:
        # The last year first, since the headline is its figure.
        for turn, stage in itertools.islice(
            itertools.product(range(_MOST_ROUNDS), reversed(range(len(sizes)))),
            int(sums.get("batches", 0)),
            most,
        ):
            yield stage, range(firsts[stage] + turn * sizes[stage], firsts[stage] + (turn + 1) * sizes[stage])

    def shortfall(sums: Sums) -> float:
        found = _estimates(horizon, sums, "")
        base = found.value[:, BEFORE, EENS] @ [period.worth for period in horizon.periods]
        target = cov * max(abs(found.saving), SMALL_CHANGE * base)
        saving = found.saving_error / target if target > 0 else 0.0 if cov else math.inf
        # A standard is judged by the risk that is left, which may be far smaller than the saving.
        left = (found.error[:, AFTER, k].max() / (cov * limit) for k, limit in limits.items() if cov * limit)
        return max(saving, *left, 0.0)

    def stop_reason(sums: Sums) -> str:
        rounds, rest = divmod(int(sums["batches"]), len(sizes))
        is_precise = not rest and rounds >= _LEAST_ROUNDS and shortfall(sums) <= 1
        return "cov" if is_precise else "samples" * (int(sums["batches"]) >= most)

    def progress(sums: Sums) -> Progress:
        done = int(sums["batches"])
        return Progress(
            done, np.clip(done * np.nan_to_num(shortfall(sums)) ** 2, _LEAST_ROUNDS * len(sizes), most)
        )

    job = Job("Verifying the plan", work.sum_samples, batches_left, stop_reason, progress)
    return _estimates(horizon, *loop.run(f"verifying {plan}", job))


def _estimates(horizon: Horizon, sums: Sums, stopped_by: str) -> Verified:
    by_stage = np.where(sums["samples"] > 0, sums["samples"], np.nan)
    by_period = by_stage[[period.stage for period in horizon.periods]][:, None, None]

    def mean_and_variance(moments: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        total, squares, sizes = moments
        return total / count, variance_of_mean(total / count, squares, count) * widening(sizes, squares) ** 2

    value, variance = mean_and_variance(sums["indices"], by_period)
    saving, saving_variance = mean_and_variance(sums["saving"], by_stage)
    exact = sums["exact"] / by_period
    value, saving = (
        value + exact,
        np.r_[saving, exact[:, SAVED, EENS] @ [each.worth for each in horizon.periods]],
    )
    # A figure is not exact because no draw added to it, and a plan does not end all risk because none failed.
    unseen = (UNSEEN_SHARE / 2 * exact) ** 2 * (sums["indices"][1] == 0)
    failures = np.maximum(sums["failures"], 1)[[period.stage for period in horizon.periods]][:, None]
    is_unseen = (value[:, AFTER] == 0) & np.isin(np.arange(len(INDEX_KEYS)), (EENS, LOLE))
    unseen[:, AFTER] += (UNSEEN_DRAWS * value[:, BEFORE] / failures) ** 2 * is_unseen
    unseen_saving = np.sqrt(unseen[:, SAVED, EENS]) @ [period.worth for period in horizon.periods]
    figures = (
        value,
        np.sqrt(variance + unseen),
        float(saving.sum()),
        math.sqrt(saving_variance.sum() + unseen_saving**2),
    )
    return Verified(*figures, sums["buses"] / by_period, int(sums["samples"].sum()), stopped_by)
