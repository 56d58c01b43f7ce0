"""Running sums by name, and the standard errors that they give."""

import math

import numpy as np
from scipy import sparse

Sums = dict[str, np.ndarray]

# In effective draws. Weighted ones are skewed, so their mean is normal only when they are this many.
_NORMAL_FROM = 1000
_COUNT_VARIANCE = 0.25
# An estimate is a finding once it is this many standard errors from zero. Among thousands of buses, two
# would be reached by chance.
RESOLVED_AT = 3


def add_sums(total: Sums, part: Sums) -> Sums:
    return total | {name: total.get(name, 0) + value for name, value in part.items()}


def with_prefix(prefix: str, sums: Sums) -> Sums:
    return {prefix + name: value for name, value in sums.items()}


def under_prefix(prefix: str, sums: Sums) -> Sums:
    return {name.removeprefix(prefix): value for name, value in sums.items() if name.startswith(prefix)}


def variance_of_mean(
    mean: np.ndarray, squares: np.ndarray, count: int | np.ndarray, between: np.ndarray | float = 0.0
) -> np.ndarray:
    """`between` is the sum of `between_strata`."""
    return np.maximum(squares / count - np.maximum(mean**2, between / count), 0) / np.maximum(count - 1, 1)


def between_strata(
    stratum: np.ndarray, rows: np.ndarray, weight: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The part of a batch's sum of squares that is no scatter, since each stratum's share of draws is fixed.

    `stratum` is by draw. The others are for these `rows` alone, and the rest are zero.
    """
    count, (used, own) = np.bincount(stratum), np.unique(stratum[rows], return_inverse=True)
    count, flat = count[used], values.reshape(len(rows), math.prod(values.shape[1:]))
    totals = sparse.csr_array((weight, (own, np.arange(len(rows)))), (len(used), len(rows))) @ flat
    # Products of different draws estimate the square of their mean. A stratum's count may be a draw off.
    scale = (count > 1) / np.maximum(count - 1, 1) * (1 - _COUNT_VARIANCE / count)
    found = np.einsum("k,ki,ki->i", scale, totals, totals) - np.einsum(
        "r,ri,ri->i", scale[own] * weight**2, flat, flat
    )
    return found.reshape(values.shape[1:])


def effective_draws(total: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """How many equal draws would give a sum the same relative error."""
    return total**2 / np.maximum(squares, 1e-300)


def widening(total: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """A few draws understate a rare loss more often than not. This follows the Poisson upper limit."""
    draws = np.maximum(effective_draws(total, squares), 1.0)
    return 1 + 1.3 / np.sqrt(draws) * np.maximum(1 - draws / _NORMAL_FROM, 0)
