"""Telling a finding from sampling noise."""

from typing import Any

from adequacy.report.terminal import two_digits


def is_unresolved(figures: Any, key: str) -> Any:
    """For a table's rows, or for the system. What is exact is always resolved."""
    from adequacy.sampling.sums import RESOLVED_AT  # which loads numpy, too slow for --help

    return RESOLVED_AT * figures.get(f"{key}_stderr", 0) > abs(figures[key])


def upper_bound(figures: Any, key: str) -> str:
    """Two standard errors above the estimate, to two digits."""
    return two_digits(figures[key] + 2 * figures[f"{key}_stderr"])


def resolved(frame: Any, key: str) -> Any:
    return frame[~is_unresolved(frame, key)].copy()
