"""The most that each project could save in a state, from that state's marginal values.

The least cut is convex in what is injected at the buses and in the ratings: exactly in DC, and nearly in AC.
So a project saves no more than its size times the marginal value. A new branch only moves power between its
ends, so the difference of their values bounds it.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from adequacy.composite.engine import Engine
from adequacy.composite.methods.sampling.exact_shortage import ExactShortage
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.outcomes import Outcomes
from adequacy.composite.resources import MVAR_PER_MW
from adequacy.composite.tolerances import SAME_CUT
from adequacy.model.changes import Edit
from adequacy.model.network import BASE_MVA, Network

# A marginal value of demand is never above one, since new load can itself be cut. Supply may be worth more.
_CAPPED = 0.999


def most_saved(
    engine: Engine, network: Network, outcomes: Outcomes, cut_mw: np.ndarray, edits: Sequence[Edit]
) -> np.ndarray:
    """In MW, by row and edit. A last column has the most that taking a branch away could save."""
    system, found, troubled = engine.system, np.zeros((len(cut_mw), len(edits) + 1)), outcomes.troubled
    values = _Values(engine, network, outcomes)
    for column, edit in enumerate(edits if len(troubled) else ()):
        found[troubled, column] = values.bound(edit)
    found[troubled, -1] = np.where(values.is_congested, np.inf, 0)
    is_unknown = outcomes.flags[:, out.UNMET].any(axis=1)
    # The DC bound on a plan's cost rests on these, and there they are only estimates.
    is_rough = not system.is_ac and (bool(engine.storage) or np.ptp(system.priority) > 0)
    found[is_unknown | is_rough | (system.is_ac and not system.moves_set_points)] = np.inf
    found = np.minimum(found, cut_mw[:, None])
    return found * (found > SAME_CUT * cut_mw[:, None])


def pockets_reached(
    engine: Engine, exact: ExactShortage, edits: Sequence[Edit]
) -> tuple[np.ndarray, np.ndarray]:
    """`ExactShortage.pockets_at` the lines and sources of each edit."""
    position, places = engine.system.grid.position.tolist(), []
    for row, edit in enumerate(edits):
        nodes = [node for each in edit.branches for p in each.ports if p[0] != p[1] for node in p[:2]]
        nodes += [unit.node or 0 for unit in edit.units if unit.capacity_mw > 0]
        nodes += [store.node or 0 for store in edit.storage]
        places += [
            (row, node) for node in (position if edit.burdens_the_grid else (position[n] for n in nodes))
        ]
    is_at = np.ones(len(places)), tuple(np.array(places, int).reshape(-1, 2).T)
    return exact.pockets_at(sparse.csr_array(is_at, (len(edits), len(position))))


class _Values:
    """By troubled row."""

    def __init__(self, engine: Engine, network: Network, outcomes: Outcomes) -> None:
        system, amounts = engine.system, outcomes.amounts
        self._per_mw, self._per_mvar = amounts[:, out.PER_MW], amounts[:, out.PER_MVAR]
        self._per_mva = outcomes.by_branch[:, out.PER_MVA]
        self.is_congested = amounts[:, [out.CUT_Q, out.CUT_OVERLOAD]].any(axis=(1, 2)) | self._per_mva.any(
            axis=1
        )
        # In AC, a source may also let the other units of a dark island run.
        is_dark = outcomes.flags[outcomes.troubled, out.ISLANDED] & system.is_ac
        self._is_capped = (self._per_mw >= _CAPPED) & (self.is_congested | is_dark)[:, None]
        self._bus = {bus.node: place for place, bus in reversed(list(enumerate(network.buses)))}
        rated = (system.network.branches[b] for b in system.rated.tolist())
        self._rated = {branch.id: (column, branch.ratings[0]) for column, branch in enumerate(rated)}
        self._scale = engine.settings.rating_scale if engine.settings.ratings != "none" else np.inf

    def bound(self, edit: Edit) -> np.ndarray:
        total = np.zeros(len(self._per_mw))
        if edit.burdens_the_grid:
            return total + np.inf
        for unit in edit.units:
            total += self._source(unit.node, unit.capacity_mw, unit.q_min_mvar, unit.q_max_mvar)
        for store in edit.storage:
            mvar = MVAR_PER_MW * store.power_mw
            total += self._source(store.node, store.power_mw, -mvar, mvar)
        for branch in edit.branches:
            (port,) = branch.ports
            if port.from_node == port.to_node:
                mvar = port.y_ff.imag * BASE_MVA
                total += self._source(port.from_node, 0.0, min(mvar, 0), max(mvar, 0))
            else:
                mva = max(branch.ratings[0][:2]) * self._scale if branch.ratings else np.inf
                total += self._link(self._bus[port.from_node], self._bus[port.to_node], mva)
                charging = max((port.y_ff + port.y_ft).imag, 0) * BASE_MVA
                total += sum(self._source(node, 0.0, 0.0, charging) for node in port[:2])
        for id_, *levels in edit.ratings:
            if id_ in self._rated:
                column, old = self._rated[id_]
                total += _times(
                    max(levels[0] - old[0], levels[1] - old[1]) * self._scale, self._per_mva[:, column]
                )
        return total

    def _source(self, node: int | None, mw: float, least_mvar: float, most_mvar: float) -> np.ndarray:
        bus = self._bus[node or 0]
        per_mw, per_mvar = (
            np.where(self._is_capped[:, bus], np.inf, self._per_mw[:, bus]),
            self._per_mvar[:, bus],
        )
        return _times(mw, per_mw) + _times(most_mvar, per_mvar) + _times(-least_mvar, -per_mvar)

    def _link(self, start: int, end: int, mva: float) -> np.ndarray:
        apart = np.abs(self._per_mw[:, start] - self._per_mw[:, end])
        apart = np.where(self._is_capped[:, [start, end]].any(axis=1), np.inf, apart)
        return _times(mva, np.hypot(apart, self._per_mvar[:, start] - self._per_mvar[:, end]))


def _times(size: float, value: np.ndarray) -> np.ndarray:
    """Either may be infinite."""
    return np.multiply(size, value, out=np.zeros(len(value)), where=(value > 1e-9) & (size > 0))
