"""Plans that feed an area's blocks, the moves that they grow by, and the power flow's verdicts on them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from adequacy.distribution.restoration.area import LIVE, Area, bits
from adequacy.distribution.restoration.power_flow import Flows, PowerFlow

# What is beyond its limit before any transfer may get this much worse: 2% of a rating, or 0.002 pu.
ALLOWANCE = 0.02
NO_SOLUTION = -1

_MOST_PATHS, _BATCH_CELLS = 200, 50_000
_ROUNDING = 1e-9


class Plan(NamedTuple):
    """Also a move, which is what a plan gains by a path from the block `start` to the block `end`."""

    blocks: int = 0
    crossings: int = 0
    value: int = 0
    start: int = LIVE
    end: int = LIVE

    def extended(self, move: "Plan") -> "Plan":
        return Plan(self.blocks | move.blocks, self.crossings | move.crossings, self.value + move.value)


class Verdict(NamedTuple):
    """`used` is the largest share of any limit's headroom. `limit` is the one that is exceeded most."""

    used: float
    limit: int
    stress: float

    @property
    def fits(self) -> bool:
        return self.used <= 1


class Verdicts:
    """Each plan gets one power flow."""

    def __init__(self, flow: PowerFlow, normal: Flows, area: Area) -> None:
        """`normal` is the feeder with no fault."""
        self._flow, self._area, self.at_once = flow, area, flow.at_once
        before = flow.solve(area.switching([(0, 0)]))
        self._before = before.stress[0] * before.solved[0]
        worst = np.maximum(self._before, normal.stress[0])
        self._ceiling = np.where(worst > 1, worst + ALLOWANCE, 1 + _ROUNDING)
        self._per_headroom = 1 / (self._ceiling - self._before)
        self._known = {0: Verdict(0.0, NO_SOLUTION, 0.0)}

    def of(self, plan: Plan, move: Plan | None = None) -> Verdict:
        """It must have been checked."""
        return self._known[plan.crossings | move.crossings if move else plan.crossings]

    def fitting(self, plans: Iterable[Plan]) -> list[Plan]:
        self.check(plans := list(plans))
        return [plan for plan in plans if self.of(plan).fits]

    def check(self, plans: Iterable[Plan]) -> None:
        new = list({plan[:2]: None for plan in plans if plan.crossings not in self._known})
        step = max(_BATCH_CELLS // self._flow.slack // 16, 1) * 16
        for batch in (new[first : first + step] for first in range(0, len(new), step)):
            solved, stress, _ = self._flow.solve(self._area.switching(batch))
            used = ((stress - self._before) * self._per_headroom).max(axis=1, initial=0)
            limit = (stress - self._ceiling).argmax(axis=1) if stress.size else np.zeros(len(batch), int)
            for row, (_, crossings) in enumerate(batch):
                verdict = Verdict(np.inf, NO_SOLUTION, np.nan)
                if solved[row]:
                    verdict = Verdict(used[row], limit[row], stress[row, limit[row]] if stress.size else 0.0)
                self._known[crossings] = verdict


class Moves:
    """The paths from a block to each nearest target, through blocks that are none."""

    def __init__(self, area: Area, values: Sequence[int], is_target: Sequence[int]) -> None:
        self._area, self._values, self._is_target = area, values, is_target
        self._known: dict[int, list[Plan]] = {}
        self.left_some_out = False

    def beyond(self, plan: Plan, starts: Iterable[int] | None = None) -> list[Plan]:
        """From these blocks of the plan; or from all of them, and from the ties."""
        starts = [LIVE, *bits(plan.blocks)] if starts is None else starts
        return [move for start in starts for move in self._from(start) if not move.blocks & plan.blocks]

    def _from(self, start: int) -> list[Plan]:
        if start not in self._known:
            moves, waiting = list[Plan](), [Plan(start=start, end=start)]
            for steps, path in enumerate(waiting):
                if steps > _MOST_PATHS * self._area.size:
                    self.left_some_out = True
                    break
                for end, crossing in self._area.ways[path.end]:
                    if end != start and not path.blocks >> end & 1:
                        value = path.value + self._values[end]
                        longer = Plan(
                            path.blocks | 1 << end, path.crossings | 1 << crossing, value, start, end
                        )
                        (moves if self._is_target[end] else waiting).append(longer)
            self._known[start] = moves
        return self._known[start]
