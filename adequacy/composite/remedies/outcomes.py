"""What evaluating states yields, whatever the network model or remedy."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from adequacy.composite.programs.marginal_values import MarginalValues
from adequacy.composite.states.space import padded
from adequacy.solvers.points import OperatingPoints, Row

# The middle axis of `amounts`. Cuts are fractions of a bus's load, and VARS is in per unit.
# CUT_INJECTING is everything that is still cut when vars are injected in place of CUT_Q.
# PER_MW and PER_MVAR are `MarginalValues`.
CUT_P, CUT_Q, CUT_OVERLOAD, CUT_INJECTING, VARS, PER_MW, PER_MVAR = range(7)
AMOUNTS = 7
CURTAILING = slice(CUT_P, CUT_OVERLOAD + 1)
# The middle axis of `by_branch`: the real power cut for its rating, and that rating's marginal value.
BLAME, PER_MVA = range(2)

# Columns of `flags`. STRESSED means that some limit was broken before any remedy.
(
    COLLAPSE,
    INJECTION_FAILED,
    UNRESOLVED,
    BELOW_MINIMUM,
    ISLANDED,
    BUS_TRIPPED,
    STRESSED,
    BRANCH_TRIPPED,
    STANDBY,
) = range(9)
FLAGS = 9
# Any of these means that no control could meet some limit.
UNMET = [UNRESOLVED, BRANCH_TRIPPED, BUS_TRIPPED]


class Detail(IntEnum):
    """How much of an outcome is wanted. Each step takes further programs."""

    # The cut with taps and shunts between their steps, which may be a little too low.
    ROUGH = 0
    # Whatever is not a plain shortage may stand under Q.
    CUT = 1
    CAUSES = 2
    VARS = 3
    REDISPATCH = 4


class Remedied(NamedTuple):
    """One row for each island that has load and a source. Remedies fill it in as they go."""

    # The state that the island belongs to, its loads, the units that could run, and its normal operating
    # point.
    row: np.ndarray
    bus_load: np.ndarray
    available: np.ndarray
    anchor: np.ndarray
    # The rest are as in `Outcomes`.
    amounts: np.ndarray
    by_branch: np.ndarray
    flags: np.ndarray
    overvoltage: np.ndarray
    overloaded: np.ndarray
    lowest_voltage: np.ndarray
    redispatch: np.ndarray
    # After curtailment. An island that serves nothing is not `solved`.
    points: OperatingPoints
    # By island: its point after injection, where that differs; and the branches that protection opened.
    injected: dict[int, Row]
    opened: dict[int, np.ndarray]
    # By state, not by island: whether each node is connected to a source.
    has_source: np.ndarray
    # Whether `injected` is filled in. Only an export reads it, and a study would spend time and memory on it.
    keeps_injected: bool = False

    @property
    def demand(self) -> np.ndarray:
        return np.maximum(self.bus_load.real, 0)

    @property
    def cut(self) -> np.ndarray:
        """By island and bus, the fraction of its load."""
        return self.amounts[:, CURTAILING].sum(axis=1)

    def total(self, fraction: np.ndarray) -> np.ndarray:
        """By island, the real power in these fractions of its loads."""
        return (fraction * self.demand).sum(axis=1)

    def set_marginal_values(self, rows: np.ndarray, values: MarginalValues) -> None:
        self.amounts[rows, PER_MW], self.amounts[rows, PER_MVAR], self.by_branch[rows, PER_MVA] = values

    def point(self, island: int, *, inject: bool) -> OperatingPoints:
        """After injection, if that is wanted and differs; or else after curtailment."""
        own = Row(self.points, island)
        return (self.injected.get(island, own) if inject else own).alone()

    def take(self, rows: np.ndarray) -> "Remedied":
        """A copy to work on, and then to `put` back."""
        arrays = {name: getattr(self, name)[rows] for name in _ARRAYS}

        def renumbered(old: dict[int, Any]) -> dict[int, Any]:
            return {new: old[row] for new, row in enumerate(rows.tolist()) if row in old} if old else {}

        injected, opened = renumbered(self.injected), renumbered(self.opened)
        return self._replace(**arrays, points=self.points.take(rows), injected=injected, opened=opened)

    def put(self, rows: np.ndarray, part: "Remedied") -> None:
        for name in _ARRAYS:
            getattr(self, name)[rows] = getattr(part, name)
        self.points.put(rows, part.points)
        self.injected.update({int(rows[k]): point for k, point in part.injected.items()})
        self.opened.update({int(rows[k]): branches for k, branches in part.opened.items()})

    def with_states(self, states: np.ndarray, other: "Remedied") -> "Remedied":
        """With the islands of `other` in place of those that these states had. Its `row` counts as this
        one's.
        """
        kept = np.flatnonzero(~np.isin(self.row, states))
        row = np.r_[self.row[kept], other.row]
        order = np.argsort(row, kind="stable")
        width = max(self.points.branches_out.shape[1], other.points.branches_out.shape[1])
        first, second = (
            part._replace(points=part.points._replace(branches_out=padded(part.points.branches_out, width)))
            for part in (self.take(kept), other)
        )
        arrays: dict[str, Any] = {n: np.concatenate([getattr(first, n), getattr(second, n)]) for n in _ARRAYS}
        return self._replace(
            **arrays,
            points=OperatingPoints(*map(np.concatenate, zip(first.points, second.points, strict=True))),
            injected=first.injected | {len(kept) + k: point for k, point in second.injected.items()},
            opened=first.opened | {len(kept) + k: branches for k, branches in second.opened.items()},
        ).take(order)


_ARRAYS = Remedied._fields[: Remedied._fields.index("points")]


class Outcomes(NamedTuple):
    """One row for each pair of a state and a load level."""

    # The rows that need a cut or vars, or have a bus with no source. The next two have only these rows.
    troubled: np.ndarray
    amounts: np.ndarray
    by_branch: np.ndarray
    flags: np.ndarray
    # By bus, after curtailment.
    overvoltage: np.ndarray
    # Before any remedy: by rated branch; and NaN where there is no solution.
    overloaded: np.ndarray
    lowest_voltage: np.ndarray
    # The real power that has to move between units to meet the limits.
    redispatch: np.ndarray

    def cut(self, bus_load: np.ndarray) -> np.ndarray:
        """By row and bus, in the unit of the loads."""
        cut = np.zeros(self.overvoltage.shape)
        cut[self.troubled] = self.amounts[:, CURTAILING].sum(axis=1)
        return cut * bus_load.real

    def losing_load(self) -> np.ndarray:
        """By row: whether each bus loses load, and in a last column whether any does."""
        losing = np.zeros((len(self.flags), self.overvoltage.shape[1] + 1), bool)
        cut = self.amounts[:, CURTAILING].sum(axis=1) > 0
        losing[self.troubled, :-1], losing[self.troubled, -1] = cut, cut.any(axis=1)
        return losing

    def take(self, rows: np.ndarray) -> "Outcomes":
        place = np.full(len(self.flags), -1)
        place[self.troubled] = np.arange(len(self.troubled))
        troubled = np.flatnonzero(place[rows] >= 0)
        source = place[rows[troubled]]
        return Outcomes(
            troubled, self.amounts[source], self.by_branch[source], *(array[rows] for array in self[3:])
        )


def join_outcomes(parts: list[Outcomes]) -> Outcomes:
    offsets = np.cumsum([0, *(len(part.flags) for part in parts)])
    shifted = [
        part._replace(troubled=part.troubled + offset) for part, offset in zip(parts, offsets, strict=False)
    ]
    return Outcomes(*map(np.concatenate, zip(*shifted, strict=True)))
