"""Choosing the schedule, and checking it as a whole.

The program starts from each request's own risk. Its schedule is improved on the exact shortage of its units,
and then evaluated on fresh samples, with all that overlaps in it. Where that differs from the sum, the
requests that interact are studied together, and the program is solved again.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from adequacy.composite.methods.reduction import padded_cutsets
from adequacy.composite.methods.sampling.next_outages import cut_by_bus, difference
from adequacy.model.maintenance import Request
from adequacy.model.network import BASE_MVA
from adequacy.planning.schedule.moves import Moves
from adequacy.planning.schedule.program import Group, Program, Solution, spans_matrix
from adequacy.planning.schedule.risk import AddedRisk, Estimate, Wanted
from adequacy.sampling.loop import Loop

_MOST_ROUNDS = 12
# An overlap differs from the sum of its parts beyond this many errors, plus this share of the failures' risk.
_ERRORS, _NEGLIGIBLE = 3, 1e-3
# Losses and limits raise what any units add together by some such share, with no group of them to blame.
_NETWORK_SHARE = 0.3
# Of the time that is left: for the requests alone, and for each later step.
_ALONE, _STEP = 0.6, 0.4


class Period(NamedTuple):
    """The hours in which just one group is out, and its estimate from samples of their own."""

    hours: sparse.csr_array
    estimate: Estimate
    added_mwh: float
    error_mwh: float

    @property
    def failures_mwh(self) -> float:
        """Roughly the part that takes a failure. A certain cut would dwarf every interaction."""
        certain = (self.hours @ self.estimate.mass @ self.estimate.survey.added[0])[0] * BASE_MVA
        return float(abs(self.added_mwh - certain) + _NEGLIGIBLE * abs(certain))


class Choice(NamedTuple):
    solution: Solution
    periods: list[Period]
    # Whether the program knew of every interaction that the check found.
    is_settled: bool

    @property
    def added_mwh(self) -> float:
        return sum(each.added_mwh for each in self.periods)


def windows_of(request: Request, horizon_h: int) -> sparse.csr_array:
    starts = np.array(request.starts)
    return spans_matrix(starts, starts + request.duration_h, horizon_h)


class ScheduleSearch:
    def __init__(self, risk: AddedRisk, program: Program, loop: Loop) -> None:
        self._risk, self._program, self._loop = risk, program, loop
        self._requests, self._horizon_h = risk.grid.requests, len(risk.year.load)
        wanted = [Wanted((r,), windows_of(each, self._horizon_h)) for r, each in enumerate(self._requests)]
        self.alone = risk.estimate(wanted, loop.within(_ALONE), "Each request's windows")
        self.known = {each.group: each for each in self.alone}
        # A partial enumeration may leave out the very states that make a shortage.
        self._curve = None if risk.is_partial else risk.capacity.shortage()
        self._checked: dict[tuple[Group, bytes], Period] = {}

    def run(self, feasible: Solution) -> Choice:
        self._study(self._saving_pairs())
        tried: list[Choice] = []
        while True:
            terms = self._terms(self._short)
            solution = self._choose(terms) or feasible._replace(gap=np.inf)
            periods = self._check(solution.starts)
            least = _NEGLIGIBLE * sum(each.failures_mwh for each in periods)
            missed = [each for each in periods if self._differs(each, terms, least)]
            if not missed:
                return Choice(solution, periods, True)
            tried.append(Choice(solution, periods, False))
            if len(tried) == _MOST_ROUNDS or self._loop.seconds_left <= 0:
                return min(tried, key=lambda each: each.added_mwh)
            self._study(group for each in missed for group in self._suspects(each.estimate))

    def _choose(self, terms: dict[Group, np.ndarray]) -> Solution | None:
        seconds, curve = max(self._loop.within(_STEP).seconds_left, 1.0), self._curve
        found = self._program.solve(
            self._terms(curve.of) if curve else terms, self._risk.year.load, seconds, curve
        )
        if not (found and curve):
            return found
        moves, step = Moves(self._requests, terms, self._risk.capacity), self._loop.within(_STEP)
        starts = moves.improve(found.starts, lambda: step.seconds_left > 0)
        self._risk.is_cut_short |= step.seconds_left <= 0
        return found._replace(starts=starts)

    def _reach(self, group: Group) -> range:
        """The hours in which all of it could be out. Empty if the rules part any two."""
        own = [self._requests[r] for r in group]
        crews = [each.crew for each in own if each.crew]
        if len(set(crews)) < len(crews) or any(set(each.must_not_overlap) & set(group) for each in own):
            return range(0)
        return range(max(each.reach.start for each in own), min(each.reach.stop for each in own))

    def _study(self, groups: Iterable[Group]) -> None:
        wanted = []
        for group in dict.fromkeys(groups):
            reach, length = self._reach(group), min(self._requests[r].duration_h for r in group)
            starts = np.array(reach[::length])
            wanted.append(
                Wanted(group, spans_matrix(starts, np.minimum(starts + length, reach.stop), self._horizon_h))
            )
        if wanted:
            found = self._risk.estimate(wanted, self._loop.within(_STEP), "Requests that interact")
            self.known |= {each.group: each for each in found}

    def _short(self, group: Group) -> np.ndarray:
        return self._risk.capacity.added(group) if self._curve else np.zeros(self._horizon_h)

    def _terms(self, short: Callable[[Group], np.ndarray]) -> dict[Group, np.ndarray]:
        """By group and hour: what it adds beyond the system's shortage and its studied parts."""
        terms: dict[Group, np.ndarray] = {}
        for group in sorted(self.known, key=len):
            parts = short(group) + sum(hourly for part, hourly in terms.items() if set(part) < set(group))
            reach, terms[group] = self._reach(group), np.zeros(self._horizon_h)
            terms[group][reach.start : reach.stop] = (self.known[group].by_hour - parts)[
                reach.start : reach.stop
            ]
        return terms

    def _check(self, starts: Sequence[int]) -> list[Period]:
        first = np.array(starts)
        stop = first + [each.duration_h for each in self._requests]
        is_out = spans_matrix(first, stop, self._horizon_h).toarray().T > 0
        sets, which = np.unique(is_out, axis=0, return_inverse=True)
        hours = {tuple(np.flatnonzero(s).tolist()): which.ravel() == k for k, s in enumerate(sets) if s.any()}
        keys = [(group, each.tobytes()) for group, each in hours.items()]
        new = [key for key in keys if key not in self._checked]
        wanted = [Wanted(group, sparse.csr_array(hours[group][None] * 1.0)) for group, _ in new]
        found = self._risk.estimate(
            wanted, self._loop.within(_STEP), "Checking the schedule", list(self.known.values())
        )
        for key, (_, window), estimate in zip(new, wanted, found, strict=True):
            value, error = estimate.over(window)
            self._checked[key] = Period(window, estimate, float(value[0]), float(error[0]))
        return sorted((self._checked[key] for key in keys), key=lambda each: each.hours.indices.min())

    def _differs(self, period: Period, terms: dict[Group, np.ndarray], least: float) -> bool:
        if (group := period.estimate.group) in self.known:
            return False
        parts = [part for part in terms if set(part) < set(group)]
        together, apart = ((period.hours @ sum(map(self._short, each)))[0] for each in ([group], zip(group)))
        expected = together + sum((period.hours @ terms[part])[0] for part in parts)
        least += 0 if self._risk.is_enumerated else _NETWORK_SHARE * max(together - apart, 0)
        errors = [
            period.error_mwh,
            *(self.known[part].over(period.hours, allows_unseen=False)[1][0] for part in parts),
        ]
        return bool(
            abs(period.added_mwh - expected) > _ERRORS * np.linalg.norm(np.nan_to_num(errors)) + least
        )

    def _added_by_bus(self, group: Group, witnesses: list[tuple[np.ndarray, int]]) -> np.ndarray:
        grid, outages = self._risk.grid, padded_cutsets([state.tolist() for state, _ in witnesses])
        hours = np.array([hour for _, hour in witnesses], int)
        cuts = (cut_by_bus(each, outages, hours) for each in (grid.with_out(group), grid.engine))
        return difference(grid.engine, *cuts)

    def _interactions(
        self, groups: Iterable[Group], witnesses: list[tuple[np.ndarray, int]]
    ) -> dict[Group, np.ndarray]:
        """By group and witness: the cut that it adds, less what each of its requests adds alone."""
        groups, engine = list(groups), self._risk.grid.engine
        singles = {(r,) for group in groups for r in group}
        added = {each: self._added_by_bus(each, witnesses).sum(axis=1) for each in (*singles, *groups)}
        return {
            group: difference(engine, added[group], np.sum([added[r,] for r in group], 0)) for group in groups
        }

    def _saving_pairs(self) -> list[Group]:
        """Those that put the same load at risk, and so add less together. No check would come upon them."""
        grid, year = self._risk.grid, self._risk.year
        witnesses = [each.witnesses(year, grid.engine) for each in self.alone]
        buses = [
            set(np.flatnonzero((self._added_by_bus((r,), own) > 0).any(axis=0)).tolist()) if own else set()
            for r, own in enumerate(witnesses)
        ]
        return [
            pair
            for pair in itertools.combinations(range(len(buses)), 2)
            if buses[pair[0]] & buses[pair[1]] and self._reach(pair) and self._loop.seconds_left > 0
            if (self._interactions([pair], witnesses[pair[0]] + witnesses[pair[1]])[pair] < 0).any()
        ]

    def _suspects(self, estimate: Estimate) -> list[Group]:
        """The pairs in a group that interact in its worst states; or else the few that those states need."""
        group, witnesses = estimate.group, estimate.witnesses(self._risk.year, self._risk.grid.engine)
        pairs = [pair for pair in itertools.combinations(group, 2) if pair not in self.known]
        if len(group) == 2 or not witnesses:
            return [group]
        if found := [pair for pair, extra in self._interactions(pairs, witnesses).items() if extra.any()]:
            return found
        whole, needed = self._interactions([group], witnesses)[group], group
        for r in group:
            fewer = tuple(each for each in needed if each != r)
            if len(fewer) > 2 and np.allclose(self._interactions([fewer], witnesses)[fewer], whole, 0.01, 0):
                needed = fewer
        return [group if needed in self.known or not whole.any() else needed]
