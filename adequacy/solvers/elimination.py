"""Planning the sparse factorisation once, for every state.

An outage only zeroes values, so all states share the intact grid's pattern. The unit of the plan is a
2×2 block: a node's P and Q equations against a node's angle and voltage.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import splu

# A plan compiles thousands of grids, and most have the same branches as one just before.
KEPT_ORDERS = 4


class EliminationPlan(NamedTuple):
    """Row i has the slots `row_start[i]:row_start[i + 1]`, fill included, by rising column."""

    row_start: np.ndarray
    diagonal_slot: np.ndarray
    column: np.ndarray
    # The admittance entry that each slot starts from, or -1 for fill.
    entry: np.ndarray
    # Only the blocks right of the diagonal are kept: row i's are `upper_start[i]:upper_start[i + 1]`.
    upper_start: np.ndarray
    # For every block update, in the order they happen, its slot counted from the start of its row.
    update_target: np.ndarray


def fill_reducing_positions(pattern: sparse.csr_array) -> np.ndarray:
    """Each node's place in a minimum-degree order, which SuperLU finds.

    Each subtree of the elimination is then kept together. That makes the same fill, and a row finds
    the rows that it needs still in the cache.
    """
    degree = np.diff(pattern.indptr)
    dominant = sparse.csc_array(pattern.astype(bool) * -1.0 + sparse.diags_array(degree + 2.0))
    options = {"SymmetricMode": True}
    factors = splu(dominant, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    size, below = len(degree), sparse.tril(factors.L, -1, format="coo")
    parent = np.full(size, size)
    np.minimum.at(parent, below.col, below.row)
    tree = sparse.csr_array((np.ones(size), (parent, np.arange(size))), shape=(size + 1, size + 1))
    parents_first = depth_first_order(tree, size, return_predecessors=False)
    return np.argsort(parents_first[:0:-1])[factors.perm_c]


def plan_elimination(pattern: sparse.csr_array) -> EliminationPlan:
    """The pattern must be symmetric, with sorted indices and a full diagonal."""
    size = pattern.shape[0]
    starts, indices = pattern.indptr.tolist(), pattern.indices.tolist()
    reach = [{j for j in indices[starts[i] : starts[i + 1]] if j > i} for i in range(size)]
    lower: list[list[int]] = [[] for _ in range(size)]
    upper: list[list[int]] = []
    column: list[int] = []
    row_start, diagonal_slot, entry, update_target = [0], [], [], []
    for i in range(size):
        upper.append(sorted(reach[i]))
        for j in upper[i]:
            lower[j].append(i)
        if upper[i]:
            reach[upper[i][0]].update(upper[i][1:])
        columns = [*lower[i], i, *upper[i]]
        slot_of = {j: slot for slot, j in enumerate(columns)}
        entry_of = {indices[e]: e for e in range(starts[i], starts[i + 1])}
        diagonal_slot.append(len(column) + len(lower[i]))
        column += columns
        entry += [entry_of.get(j, -1) for j in columns]
        update_target += [slot_of[j] for k in lower[i] for j in upper[k]]
        row_start.append(len(column))
    upper_start = np.cumsum([0, *map(len, upper)])
    arrays = (row_start, diagonal_slot, column, entry, upper_start, update_target)
    return EliminationPlan(*(np.array(values, np.int32) for values in arrays))
