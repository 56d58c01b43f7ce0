"""Running sums by name, and the standard errors that they give."""

import numpy as np

Sums = dict[str, np.ndarray]

# In effective draws. Weighted ones are skewed, so their mean is normal only when they are this many.
_NORMAL_FROM = 1000
# An estimate is a finding once it is this many standard errors from zero. Among thousands of buses, two
# would be reached by chance.
RESOLVED_AT = 3


def add_sums(total: Sums, part: Sums) -> Sums:
    return total | {name: total.get(name, 0) + value for name, value in part.items()}


def with_prefix(prefix: str, sums: Sums) -> Sums:
    return {prefix + name: value for name, value in sums.items()}


def under_prefix(prefix: str, sums: Sums) -> Sums:
    return {name.removeprefix(prefix): value for name, value in sums.items() if name.startswith(prefix)}


def variance_of_mean(mean: np.ndarray, squares: np.ndarray, count: int | np.ndarray) -> np.ndarray:
    return np.maximum(squares / count - mean**2, 0) / np.maximum(count - 1, 1)


def effective_draws(total: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """How many equal draws would give a sum the same relative error."""
    return total**2 / np.maximum(squares, 1e-300)


def widening(total: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """A few draws understate a rare loss more often than not. This follows the Poisson upper limit."""
    draws = np.maximum(effective_draws(total, squares), 1.0)
    return 1 + 1.3 / np.sqrt(draws) * np.maximum(1 - draws / _NORMAL_FROM, 0)
