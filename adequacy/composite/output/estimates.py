"""A run's final figures: the enumerated sums plus the sampled means, with their standard errors."""

from typing import Any

import numpy as np

from adequacy.composite.engine import CALENDAR_CELLS
from adequacy.composite.methods.estimates import Sampled, typical_failure, unseen_variance
from adequacy.composite.methods.indices import ADDITIVE, HAS_EXACT_PART, RISKS
from adequacy.composite.methods.sampling.exact_shortage import ExactShortage
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.run import Run
from adequacy.model.network import BASE_MVA
from adequacy.model.outages import HOURS_PER_YEAR
from adequacy.sampling.sums import RESOLVED_AT, Sums, add_sums, effective_draws

_HANDFUL = 10


class Figures:
    """`error` is None where nothing was sampled. In a run that gives only lower bounds, it is NaN."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.mean: Sums = run.enumerated.sums if run.enumerated else {}
        self.error: Sums | None = None
        if run.sampled:
            means = _lower_limits(run.sampled) if run.is_lower_bound else run.sampled.means()
            self.mean = add_sums(self.mean, means)
            unseen = _unseen_variances(run, run.sampled)
            variances = run.sampled.variances()
            self.error = {name: np.sqrt(variances[name] + unseen[name]) for name in unseen}
            self.mean["lolp"] = np.minimum(self.mean["lolp"], 1)
        if run.enumerated:
            self._add_hours(
                run.levels.of_hour @ run.enumerated.sums["by_level"][:, 0] * run.engine.hours.weights,
                run.enumerated.sums["additive"][0, -1],
            )
        if run.exact and run.sampled and self.error:
            self._add_exact_part(run.exact, run.sampled, self.error)
        if self.error:
            self._share_the_unseen(self.error["additive"][:, :-1], unseen["additive"][:, :-1])
        if self.error and run.is_lower_bound:
            self.error = {name: error * np.nan for name, error in self.error.items()}

    def _share_the_unseen(self, error: np.ndarray, unseen: np.ndarray) -> None:
        """A bound must allow that all which no sample showed falls on its bus. But that is seldom so, and
        would make the error of a known figure several times its scatter. There, buses share it by load.
        """
        load = np.abs(self._run.engine.hours.peak_load)
        is_known = self.mean["additive"][:, :-1] >= RESOLVED_AT * error
        error[:] = np.sqrt(
            np.maximum(error**2 - unseen * is_known * (1 - (load / (load.sum() or 1)) ** 2), 0)
        )

    def _add_hours(self, by_hour: np.ndarray, total: float) -> None:
        calendar = np.zeros(CALENDAR_CELLS)
        np.add.at(calendar, self._run.engine.calendar, by_hour[:, None] * total / (by_hour.sum() or 1))
        self.mean = add_sums(self.mean, {"calendar": calendar})

    def _add_exact_part(self, exact: ExactShortage, sampled: Sampled, error: Sums) -> None:
        """The system's shortage goes to the buses as the samples shared it, which has an error of its own."""
        engine, sums = self._run.engine, sampled.total.sums
        shortage, variance = exact.system_by_bus, np.zeros(len(exact.by_bus))
        # Draws that stand for next to none of it say nothing of its split.
        if (drawn := sums["shortage"][-1]) > max(1e-6 * sampled.size * shortage.sum(), 1e-100):
            share, squares = sums["shortage"][:-1] / drawn, sums["shortage_squared"]
            spread = squares[:-1] - 2 * share * sums["shortage_times_total"][:-1] + share**2 * squares[-1]
            shortage, variance = share * shortage.sum(), np.maximum(spread, 0) * (shortage.sum() / drawn) ** 2
        energy, load = exact.by_bus + shortage, engine.hours.peak_load
        # A run that is cut short knows the system's shortage, but not which buses bear it.
        at_buses = exact.by_bus if self._run.is_lower_bound else energy
        additive, areas = np.zeros(self.mean["additive"].shape), np.zeros(self.mean["areas"].shape)
        for key in HAS_EXACT_PART:
            scale, index = (
                load.imag / np.where(load.real > 0, load.real, 1) if "mvarh" in key else 1.0,
                ADDITIVE.index(key),
            )
            additive[index] = np.r_[at_buses * scale, (energy * scale).sum()]
            error["additive"][index, :-1] = np.sqrt(error["additive"][index, :-1] ** 2 + variance * scale**2)
        for area, buses in enumerate(engine.areas.values()):
            areas[:2, area] = at_buses[buses].sum()
            error["areas"][:2, area] = np.hypot(error["areas"][:2, area], np.sqrt(variance[buses]).sum())
        self.mean = add_sums(self.mean, {"additive": additive, "areas": areas})
        self._add_hours(exact.by_hour, exact.total)
        # Samples correct the exact part's split among buses, and their noise may overshoot.
        for name in ("additive", "areas"):
            self.mean[name] = np.maximum(self.mean[name], 0)

    def doubtful(self) -> dict[str, float]:
        """The system's `RISKS` that rest on a handful of draws, with about how many."""
        if not self._run.sampled or self.error is None:
            return {}
        sums = self._run.sampled.total.sums
        draws = effective_draws(sums["sum.additive"][:, -1], sums["square.additive"][:, -1])
        is_unsure = self.error["additive"][:, -1] > 0.1 * self.mean["additive"][:, -1]
        return {key: draws[k] for k, key in enumerate(RISKS) if 0 < draws[k] < _HANDFUL and is_unsure[k]}

    def columns(self, key: str, name: str, index: Any = slice(None), scale: float = 1.0) -> dict[str, Any]:
        columns = {key: self.mean[name][index] * scale}
        if self.error is not None:
            columns[f"{key}_stderr"] = self.error[name][index] * scale
        return columns

    def by_bus(self) -> dict[str, np.ndarray]:
        """With the system last."""
        hours = self._run.engine.hours_per_yr
        columns: dict[str, np.ndarray] = {}
        for index, key in enumerate(ADDITIVE):
            columns |= self.columns(key, "additive", index)
        columns |= self.columns("lolp", "lolp") | self.columns("lole_h_per_yr", "lolp", scale=hours)
        frequency = self.columns("lolf_per_yr", "lolf") | self._duration(hours)
        # Without the order of the hours, how often the load rises into a loss is not known.
        columns |= {k: v if self._run.engine.is_chronological else v * np.nan for k, v in frequency.items()}
        columns |= self.columns("overvoltage_h_per_yr", "overvoltage", scale=hours)
        return columns | (self.columns("ecost_per_yr", "cost") if "cost" in self.mean else {})

    def _duration(self, hours: float) -> dict[str, np.ndarray]:
        lolp, lolf, sampled = self.mean["lolp"], self.mean["lolf"], self._run.sampled
        # A duration is undefined where no event was seen, unless there can be none.
        lolf = lolf * np.nan if sampled and self._run.is_lower_bound else lolf
        certain = (lolp == 0) & (self.error is None or self.error["lolp"] == 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            duration = np.where(lolf > 0, hours * lolp / lolf, np.where(certain, 0.0, np.nan))
            if self.error is None or sampled is None:
                return {"lold_h": duration}
            means, count = sampled.means(), sampled.size
            covariance = (sampled.total.sums["lolp_times_lolf"] / count - means["lolp"] * means["lolf"]) / (
                count - 1
            )
            relative = (
                (self.error["lolp"] / lolp) ** 2
                + (self.error["lolf"] / lolf) ** 2
                - 2 * covariance / (lolp * lolf)
            )
        return {
            "lold_h": duration,
            "lold_h_stderr": np.where(certain, 0.0, duration * np.sqrt(np.maximum(relative, 0))),
        }


def _lower_limits(sampled: Sampled) -> Sums:
    """Two standard errors below each mean. What has not been drawn can only add to a figure."""
    variances = sampled.variances()
    return {
        name: np.maximum(mean - 2 * np.sqrt(variances.get(name, 0.0)), 0)
        for name, mean in sampled.means().items()
    }


def _unseen_variances(run: Run, sampled: Sampled) -> Sums:
    """A figure that no sample showed gets the error of "none in n draws", and never zero.

    Its size is that of a failure like those that were drawn, or of losing all load if none was.
    Only what cannot happen keeps zero: a cut with no load, say, or low voltage in DC.
    """
    engine, sums, count = run.engine, sampled.total.sums, sampled.size
    system, hours = engine.system, engine.hours_per_yr
    failures = max(int(sums["failures"]), 1)
    chance = np.sqrt(sums["square.lolp"][-1] / failures) or run.unseen_hours / hours
    energy = typical_failure(sums) or run.unseen_hours * run.peak_load_mw
    departures_per_h = float(engine.space.departure_rate(np.zeros((1, 1), int))[0]) / HOURS_PER_YEAR

    load = engine.hours.peak_load * BASE_MVA
    has_load = np.r_[load.real > 0, True]
    by_bus = np.minimum(np.r_[np.abs(load), np.inf] * chance * hours, energy) * has_load
    additive = np.zeros(sums["sum.additive"].shape)
    for index, key in enumerate(ADDITIVE):
        possible = (
            len(system.rated) > 0
            if "overload" in key
            else system.is_ac or not ("_q_" in key or "evars" in key)
        )
        size = energy if "evars" in key else by_bus
        if "_p_" in key and run.exact:
            # Every pocket is known, so what is left is like the rest of this cause.
            size = np.minimum(by_bus, typical_failure(sums, 1) or energy)
        additive[index] = size * possible * (departures_per_h if key.startswith(("elc", "eqc")) else 1)
    flags = np.full(out.FLAGS, chance)
    flags[[out.COLLAPSE, out.INJECTION_FAILED, out.BELOW_MINIMUM, out.BUS_TRIPPED]] *= system.is_ac
    events = max(chance * hours * departures_per_h, float(run.engine.settings.method == "sequential"))
    costs = [
        float(function.at(np.array(1 / departures_per_h))) * departures_per_h
        for function in engine.damage_functions
    ]
    one_failure = {
        "additive": additive,
        "lolp": chance * has_load,
        "lolf": events * has_load,
        "durations": events,
        "overvoltage": chance * system.is_ac,
        "flags": flags,
        "unresolved_eens": energy,
        "calendar": energy,
        "areas": np.r_[additive[: len(RISKS), -1], chance][:, None],
        "groups": additive[: len(RISKS), -1],
        "if_perfect": energy,
        "marginal": chance * np.array([[1], [system.is_ac]]),
        "by_branch": np.array([[energy / hours / BASE_MVA], [chance]]),
        "redispatch": energy / hours / BASE_MVA * (len(system.rated) > 0 or system.is_ac),
        "overloaded": chance,
        "cost": by_bus * 1000 * max(costs, default=0),
    }
    return {
        name: unseen_variance(size, sums[f"sum.{name}"], sums[f"square.{name}"], count)
        for name, size in one_failure.items()
        if f"square.{name}" in sums
    }
