"""The symmetric factorisation of the optimality conditions, planned once for every state.

Each node has four unknowns: its angle, its voltage, and the prices of its real and reactive power. With
the controls eliminated, the matrix has the network's own pattern, in 4×4 blocks.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from adequacy.compiled import routine, wide
from adequacy.solvers.elimination import KEPT_ORDERS, plan_elimination
from adequacy.solvers.lanes import get, put, splat
from adequacy.solvers.opf.blocks import (
    in_every_row,
    invert_symmetric,
    set_product,
    set_vector_product,
    subtract_product,
    subtract_row_sums,
    subtract_vector_product,
)

# Rows change places only within runs of this many, whose blocks fit the cache together.
_ROWS_A_RUN = 256


class BlockPlan(NamedTuple):
    """Block i is node i's diagonal. Those right of it in the k-th row of `order` are `start[k]:start[k
    + 1]`.
    """

    order: np.ndarray
    start: np.ndarray
    column: np.ndarray
    # For every block update, in the order they happen, the block that it changes.
    target: np.ndarray


def plan_blocks(nodes: int, pairs: np.ndarray) -> tuple[BlockPlan, np.ndarray]:
    """Also returns the block of each pair of nodes."""
    plan, block_of = _planned(nodes, pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int64).tobytes())
    return plan, block_of(*pairs.T)


@lru_cache(maxsize=KEPT_ORDERS)
def _planned(nodes: int, links: bytes) -> tuple[BlockPlan, Callable[[np.ndarray, np.ndarray], np.ndarray]]:
    own, pairs = np.arange(nodes), np.frombuffer(links, np.int64).reshape(-1, 2)
    rows, columns = np.r_[pairs[:, 0], pairs[:, 1], own], np.r_[pairs[:, 1], pairs[:, 0], own]
    pattern = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(nodes, nodes))
    pattern.sort_indices()
    plan = plan_elimination(pattern)
    row = np.repeat(own, np.diff(plan.row_start))
    is_upper = plan.column > row
    row, column = row[is_upper], plan.column[is_upper].astype(np.int64)
    order = _independent_rows_together(nodes, row, column)
    turn = np.argsort(order)
    by_turn = np.argsort(turn[row], kind="stable")
    row, column = turn[row[by_turn]], column[by_turn]
    keys, start = row * nodes + column, np.searchsorted(row, np.arange(nodes + 1))

    def block_of(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        low, high = np.minimum(first, second), np.maximum(first, second)
        return np.where(low == high, low, nodes + np.searchsorted(keys, turn[low] * nodes + high))

    later = start[row + 1] - np.arange(len(row))
    left = np.repeat(np.arange(len(row)), later)
    right = left + np.arange(len(left)) - np.repeat(np.cumsum(later) - later, later)
    arrays = (order, start + nodes, np.r_[own, column], block_of(column[left], column[right]))
    return BlockPlan(*(array.astype(np.uint32) for array in arrays)), block_of


def _independent_rows_together(nodes: int, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """By height in the elimination tree, so that the processor can overlap one row with the next."""
    height = [0] * nodes
    for child, parent in zip(row.tolist(), column.tolist(), strict=True):
        height[parent] = max(height[parent], height[child] + 1)
    return np.lexsort((np.bincount(row, minlength=nodes), np.array(height), np.arange(nodes) // _ROWS_A_RUN))


@routine
def factorise(plan: BlockPlan, matrix: np.ndarray, row: np.ndarray) -> bool:
    """In place: the pivots' inverses go on the diagonal, and the multipliers right of it.

    Returns whether the step leads to a minimum: only the prices may have negative eigenvalues.
    `row` is scratch for the longest row's blocks.
    """
    update, negative = wide(0), wide(0)
    for k, node in enumerate(plan.order):
        first, last = wide(plan.start[k]), wide(plan.start[k + 1])
        negative += invert_symmetric(matrix, node)
        inverse = get(matrix, node)
        for block in range(first, last):
            put(row, block - first, get(matrix, block))
            set_product(matrix, block, inverse, matrix, block)
        for left in range(first, last):
            before = get(row, left - first)
            for right in range(left, last):
                subtract_product(matrix, plan.target[np.uint64(update)], before, matrix, right)
                update += 1
    return negative <= 2 * len(plan.order)


@routine
def solve_factorised(plan: BlockPlan, matrix: np.ndarray, vector: np.ndarray) -> None:
    for k, node in enumerate(plan.order):
        for block in range(plan.start[k], plan.start[k + 1]):
            subtract_vector_product(vector, plan.column[block], node, matrix, block)
        set_vector_product(vector, node, node, matrix, node)
    for k in range(len(plan.order) - 1, -1, -1):
        terms = splat(0.0)
        for block in range(plan.start[k], plan.start[k + 1]):
            terms += get(matrix, block) * in_every_row(vector, plan.column[block])
        subtract_row_sums(vector, plan.order[k], terms)
