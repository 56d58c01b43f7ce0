"""From a program's multipliers to what one more MW, Mvar or MVA does to the load that it cuts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adequacy.composite.system import System
from adequacy.composite.tolerances import NEGLIGIBLE

# Added to every load's cost, of which the least is 1, to tell megawatts from their priorities.
_COST_STEP = 0.1


class Multipliers(NamedTuple):
    """By row: the fraction cut at each bus, each node's price as P + jQ, and that of a per unit of each
    rating.
    """

    cut: np.ndarray
    node_price: np.ndarray
    rating_price: np.ndarray


class MarginalValues(NamedTuple):
    """By row: the cut added by more demand at a bus, and saved by more vars there or by a higher rating."""

    per_mw: np.ndarray
    per_mvar: np.ndarray
    per_mva: np.ndarray


def marginal_values(
    system: System,
    demand: np.ndarray,
    found: Multipliers,
    with_added_cost: Callable[[float, np.ndarray], Multipliers],
) -> MarginalValues:
    """Multipliers are derivatives of the objective, which weighs each MW by its priority. EENS does not.

    A small change moves only the loads that are partly cut. If those have one priority, its cost converts the
    one to the other. Otherwise the MW cut is the derivative of the objective by a cost added to every load,
    so those rows are solved once more, with such a cost.
    """
    cost, priority = system.cut_cost, system.priority
    if not np.ptp(priority):
        return MarginalValues(*(part / cost.mean() for part in _of_objective(system, demand, found, cost)))
    is_moving = (found.cut > NEGLIGIBLE) & (found.cut < 1 - NEGLIGIBLE) & (demand > 0)
    highest = np.where(is_moving, priority, priority.min()).max(axis=1)
    is_mixed = found.cut.any(axis=1) & (np.where(is_moving, priority, np.inf).min(axis=1) != highest)
    moving_cost = (highest / priority.min() * system.tie_break.mean())[:, None]
    price = found.node_price[:, system.bus_node]
    is_cut = np.where(demand > 0, found.cut, price.real > cost)
    values = MarginalValues(
        is_cut + (1 - is_cut) * price.real / moving_cost,
        price.imag / moving_cost,
        system.by_rated_branch(found.rating_price) / moving_cost,
    )
    if len(rows := np.flatnonzero(is_mixed)):
        before = _of_objective(system, demand[rows], Multipliers(*(part[rows] for part in found)), cost)
        after = _of_objective(system, demand[rows], with_added_cost(_COST_STEP, rows), cost + _COST_STEP)
        for whole, low, high in zip(values, before, after, strict=True):
            whole[rows] = (high - low) / _COST_STEP
    return values


def _of_objective(system: System, demand: np.ndarray, found: Multipliers, cost: np.ndarray) -> MarginalValues:
    """A new MW is cut in the same share as its bus's load. On a bus of its own, it is cut if that
    is cheaper.
    """
    price = found.node_price[:, system.bus_node]
    per_mw = np.where(
        demand > 0, found.cut * cost + (1 - found.cut) * price.real, np.minimum(price.real, cost)
    )
    return MarginalValues(per_mw, price.imag, system.by_rated_branch(found.rating_price))
