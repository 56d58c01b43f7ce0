"""Reducing sampled states to the few outages that matter, and adding each such set up over all its hours.

On a large grid dozens of components are out at any time, and no two samples are alike. What a planner
wants to know is which one or two of them lost the load.
"""

import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from adequacy.composite.engine import Engine
from adequacy.composite.methods.failures import SYSTEM_SHORTAGE, Failures
from adequacy.composite.methods.indices import RISKS
from adequacy.composite.methods.ranking import MOST_LISTED, Ranked
from adequacy.composite.methods.reduction import Cutset, Reducer, Suspects, padded_cutsets
from adequacy.composite.methods.sampling.exact_shortage import ExactShortage
from adequacy.composite.methods.sampling.pockets import Pockets, Topology
from adequacy.model.network import BASE_MVA
from adequacy.sampling.runner import Runner

# A known cutset explains a sample that loses up to this many times what it was seen to lose itself.
_EXPLAINS = 1.5
_UNEXPLAINED = 0.005
# The evaluations to spend are this budget over the number of nodes, within these limits.
_CELLS, _EVALUATIONS = 1_200_000, (200, 20_000)


@dataclass
class _Cause:
    most_mw: float
    hour: int
    risk: np.ndarray = field(default_factory=lambda: np.zeros(len(RISKS)))
    worst_mw: float = 0.0


class Attribution:
    def __init__(
        self, engine: Engine, topology: Topology, pockets: Pockets, exact: ExactShortage | None
    ) -> None:
        self._engine, self._topology, self._exact = engine, topology, exact
        self._reducer = Reducer(engine)
        self._causes: dict[Cutset, _Cause] = {}
        self._at_bus: dict[int, list[Cutset]] = defaultdict(list)
        pockets = pockets.take(np.flatnonzero(pockets.go_dark(engine.system)))
        hours, inside = engine.hours, pockets.nodes[:, engine.system.bus_node]
        peak_mw = hours.peak_load.real * hours.load_factor.max(axis=0)[hours.bus_profile] * BASE_MVA
        hardest = int(hours.hardest[0])
        for number, outages in enumerate(pockets.outages.tolist()):
            buses = inside.indices[inside.indptr[number] : inside.indptr[number + 1]]
            self._add(tuple(o for o in outages if o >= 0), buses, peak_mw[buses].sum(), hardest)
        self._radial: dict[int, float] = {}
        if exact is not None:
            for number in np.flatnonzero(exact.goes_dark | (exact.by_pocket > 0)).tolist():
                outage, energy = int(exact.outages[number]), float(exact.by_pocket[number])
                cause = self._causes.setdefault((outage,), _Cause(0.0, hardest))
                cause.risk[:2], cause.hour = energy, exact.worst_hour(number) if energy else hardest
                if exact.goes_dark[number]:
                    self._radial[outage] = energy

    def _add(self, cutset: Cutset, buses: np.ndarray, mw: float, hour: int) -> None:
        cause = self._causes.setdefault(cutset, _Cause(mw, hour))
        cause.most_mw = max(cause.most_mw, mw)
        for bus in buses.tolist():
            if cutset not in self._at_bus[bus]:
                self._at_bus[bus].append(cutset)

    def rank(self, failures: Failures, samples: int, runner: Runner, seconds: float) -> Ranked:
        """`level` is each row's worst hour."""
        started, nodes = time.monotonic(), self._engine.system.network.node_count
        risk = failures.risk[:, : len(RISKS)] / samples
        drawn = failures.risk[:, SYSTEM_SHORTAGE] / samples
        if self._exact and drawn.any():
            risk[:, :2] += (drawn * (self._exact.system_by_bus.sum() / drawn.sum() - 1))[:, None]
        total = risk[:, 0].sum() + (self._exact.by_pocket.sum() if self._exact else 0.0)
        waiting, budget = np.argsort(-risk[:, 0], kind="stable"), int(np.clip(_CELLS // nodes, *_EVALUATIONS))
        size = int(np.clip(self._engine.batch_rows // 4, 16, 128))
        while True:
            waiting = np.array(
                [row for row in waiting.tolist() if not self._assign(failures, row, risk[row])], int
            )
            left = 0.7 * seconds - (time.monotonic() - started)
            if budget <= 0 or left <= 0 or risk[waiting, 0].sum() <= _UNEXPLAINED * total:
                break
            # Only as many as would leave little unexplained.
            needed = np.count_nonzero(np.cumsum(risk[waiting[::-1], 0]) > _UNEXPLAINED * total)
            chunks = [chunk for chunk in np.array_split(waiting[: min(needed, 2 * size)], 2) if len(chunk)]
            waiting = waiting[sum(map(len, chunks)) :]
            batches = [[self._suspects(failures, row) for row in chunk.tolist()] for chunk in chunks]
            with runner.map(self._reducer.reduce, batches, left) as results:
                for chunk, (found, evaluations) in zip(chunks, results, strict=False):
                    budget -= evaluations
                    for row, (cutset, buses) in zip(chunk.tolist(), found, strict=True):
                        self._add(
                            cutset, np.r_[buses, failures.bus[row]], failures.mw[row], failures.hour[row]
                        )
                        self._credit(cutset, failures, row, risk[row])
        return self._ranked(runner, seconds - (time.monotonic() - started))

    def _assign(self, failures: Failures, row: int, risk: np.ndarray) -> bool:
        present = Counter(failures.outages[row].tolist())
        fitting = [
            cutset
            for cutset in self._at_bus[failures.bus[row]]
            if (not cutset or cutset[0] in present)
            and failures.mw[row] <= _EXPLAINS * self._causes[cutset].most_mw
            and all(present[outage] >= cutset.count(outage) for outage in cutset)
        ]
        if fitting:
            self._credit(min(fitting, key=len), failures, row, risk)
        return bool(fitting)

    def _credit(self, cutset: Cutset, failures: Failures, row: int, risk: np.ndarray) -> None:
        cause = self._causes[cutset]
        cause.risk += risk
        is_radial = len(cutset) == 1 and self._radial.get(cutset[0], 0) > 0
        if failures.mw[row] > cause.worst_mw and not is_radial:
            cause.worst_mw, cause.hour = failures.mw[row], failures.hour[row]

    def _suspects(self, failures: Failures, row: int) -> Suspects:
        """The nearest and the largest first, less the radial branches that cut off other buses."""
        bus = int(failures.bus[row])
        listed = failures.outages[row][failures.outages[row] >= 0].tolist()
        # A busbar's outage bears on more than the buses that it cuts off.
        is_local = ~self._engine.space.has_event
        elsewhere = {
            o for o in listed if self._radial.get(o) and is_local[o] and (o,) not in self._at_bus[bus]
        }
        outages = np.array([o for o in listed if o not in elsewhere], int)
        return self._reducer.suspects(self._topology, outages, bus, failures.hour[row], failures.mw[row])

    def _ranked(self, runner: Runner, seconds: float) -> Ranked:
        listed = sorted(
            (c for c in self._causes if self._causes[c].risk[0] > 0), key=lambda c: -self._causes[c].risk[0]
        )
        outages, size = padded_cutsets(listed[:MOST_LISTED]), self._engine.batch_rows
        hours = np.array([self._causes[cutset].hour for cutset in listed[:MOST_LISTED]], np.intp)
        batches = [
            (outages[first : first + size], hours[first : first + size])
            for first in range(0, max(len(hours), 1), size)
        ]
        with runner.map(self._reducer.describe, batches, seconds, least=1) as results:
            power, flags, lowest = map(np.concatenate, zip(*results, strict=True))
        rows, space = slice(len(power)), self._engine.space
        risk = np.array([self._causes[cutset].risk for cutset in listed[rows]]).reshape(-1, len(RISKS))
        merged = space.states(outages[rows]).merged
        return Ranked(
            outages[rows], merged, space.chance_out(outages[rows]), risk, hours[rows], power, flags, lowest
        )
