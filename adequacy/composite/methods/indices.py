"""From outcomes to indices: what each row contributes, and the running sums that all methods share."""

import numpy as np
from scipy import sparse

from adequacy.composite.engine import CALENDAR_CELLS, LOAD_BANDS, Engine
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.remedies.outcomes import Outcomes
from adequacy.composite.states.space import StateSpace
from adequacy.model.network import BASE_MVA
from adequacy.model.outages import HOURS_PER_YEAR
from adequacy.sampling.sums import Sums

# Indices by bus that sum to the system's. RISKS also rank states and components.
RISKS = (
    *("eens_mwh_per_yr", "eens_p_mwh_per_yr", "eens_q_mwh_per_yr", "eens_overload_mwh_per_yr"),
    "evars_mvarh_per_yr",
)
RISK_NAMES = dict(zip(RISKS, ("EENS", "EENS_P", "EENS_Q", "EENS from overloads", "EVarS"), strict=True))
ADDITIVE = (
    *RISKS,
    "eens_injection_mwh_per_yr",
    *("evns_p_mvarh_per_yr", "evns_q_mvarh_per_yr", "evns_overload_mvarh_per_yr"),
    *("elc_p_mw_per_yr", "elc_q_mw_per_yr", "elc_overload_mw_per_yr"),
    *("eqc_p_mvar_per_yr", "eqc_q_mvar_per_yr", "eqc_overload_mvar_per_yr"),
)
# Those that count the exactly known part of EENS_P.
HAS_EXACT_PART = ("eens_mwh_per_yr", "eens_p_mwh_per_yr", "eens_injection_mwh_per_yr", "evns_p_mvarh_per_yr")
FLAG_PROBABILITIES = {
    out.COLLAPSE: "collapse_probability",
    out.INJECTION_FAILED: "injection_failed_probability",
    out.UNRESOLVED: "unresolved_probability",
    out.BUS_TRIPPED: "bus_trip_probability",
    out.BRANCH_TRIPPED: "branch_trip_probability",
    out.BELOW_MINIMUM: "below_minimum_probability",
}


def watched_risk(cov_of: str) -> int:
    """Its place in `RISKS`."""
    return [key.rsplit("_", 3)[0] for key in RISKS].index(cov_of)


def bus_values(outcomes: Outcomes, load: np.ndarray, departure_rate: np.ndarray, hours: float) -> np.ndarray:
    """`ADDITIVE` for each troubled row, were it certain: by row, index and bus, with the system last.

    `load` and `departure_rate` are for the troubled rows too.
    """
    amounts, load = outcomes.amounts, load * (BASE_MVA * hours)
    departures_per_h = departure_rate[:, None] / HOURS_PER_YEAR
    values = np.zeros((len(amounts), len(ADDITIVE), amounts.shape[2] + 1))
    index = dict(zip(ADDITIVE, values[:, :, :-1].transpose(1, 0, 2), strict=True))
    for cause, kind in (("p", out.CUT_P), ("q", out.CUT_Q), ("overload", out.CUT_OVERLOAD)):
        if amounts[:, kind].any():
            energy = np.multiply(amounts[:, kind], load.real, out=index[f"eens_{cause}_mwh_per_yr"])
            var_energy = np.multiply(amounts[:, kind], load.imag, out=index[f"evns_{cause}_mvarh_per_yr"])
            np.multiply(energy, departures_per_h, out=index[f"elc_{cause}_mw_per_yr"])
            np.multiply(var_energy, departures_per_h, out=index[f"eqc_{cause}_mvar_per_yr"])
            index["eens_mwh_per_yr"] += energy
    np.multiply(amounts[:, out.CUT_INJECTING], load.real, out=index["eens_injection_mwh_per_yr"])
    np.multiply(amounts[:, out.VARS], BASE_MVA * hours, out=index["evars_mvarh_per_yr"])
    values[:, :, -1] = values[:, :, :-1].sum(axis=2)
    return values


def weighted_sums(
    space: StateSpace,
    outages: np.ndarray,
    weight: np.ndarray,
    outcomes: Outcomes,
    values: np.ndarray,
    power: int = 1,
) -> Sums:
    """Sum each row's weighted contribution, or with `power` 2 its square.

    It uses `einsum` and not BLAS, whose order of summation depends on its threads.
    """
    weight, members = weight**power, _members_out(space, outages[outcomes.troubled])
    troubled_weight = weight[outcomes.troubled]
    high = np.flatnonzero(outcomes.overvoltage.any(axis=1))
    overvoltage = np.column_stack([outcomes.overvoltage[high], np.ones(len(high), bool)])
    risks = values[:, : len(RISKS), -1] ** power * troubled_weight[:, None]
    return {
        "additive": _weighted(troubled_weight, values, power),
        "lolp": np.einsum("r,rb->b", troubled_weight, values[:, 0] > 0),
        "overvoltage": np.einsum("r,rb->b", weight[high], overvoltage),
        "flags": np.einsum("r,rf->f", weight, outcomes.flags),
        "unresolved_eens": risks[outcomes.flags[outcomes.troubled, out.UNRESOLVED], 0].sum(keepdims=True),
        "groups": members.power(power).T @ risks,
        **marginal_sums(space, members, troubled_weight, outcomes, risks[:, 0], power),
        "overloaded": np.einsum("r,rb->b", weight, outcomes.overloaded),
        "redispatch": np.einsum("r,r->", weight, outcomes.redispatch**power).reshape(1),
    }


def _weighted(weight: np.ndarray, by_row: np.ndarray, power: int) -> np.ndarray:
    return np.einsum("r,r...->..." if power == 1 else "r,r...,r...->...", weight, *[by_row] * power)


def marginal_sums(
    space: StateSpace,
    members: sparse.csr_array,
    weight: np.ndarray,
    outcomes: Outcomes,
    eens: np.ndarray,
    power: int,
) -> Sums:
    """All is by troubled row, and `eens` is weighted already."""
    return {
        "if_perfect": _saved_if_perfect(space, members, eens, power),
        "marginal": _weighted(weight, outcomes.amounts[:, out.PER_MW :], power),
        "by_branch": _weighted(weight, outcomes.by_branch, power),
    }


def _saved_if_perfect(
    space: StateSpace, members: sparse.csr_array, eens: np.ndarray, power: int
) -> np.ndarray:
    """By group. EENS is linear in a component's unavailability U, so a row adds EENS (out - U) / (1 - U)."""
    odds = np.bincount(space.outage_group, space.odds, len(space.groups))
    if power == 1:
        return (1 + odds) * (members.T @ eens) - odds * eens.sum()
    squares = (1 + odds) ** 2 * (members.power(2).T @ eens) + odds**2 * eens.sum()
    return squares - 2 * odds * (1 + odds) * (members.T @ eens)


def breakdown_sums(
    engine: Engine,
    hour: np.ndarray,
    weight: np.ndarray,
    values: np.ndarray,
    is_lost: np.ndarray,
    power: int = 1,
) -> Sums:
    """`RISKS` by band of load, EENS by month and by hour of the day, and `area_sums`.

    All is by troubled row.
    """
    risks = (values[:, : len(RISKS), -1] * weight[:, None]) ** power
    by_band, calendar = np.zeros((LOAD_BANDS, len(RISKS))), np.zeros(CALENDAR_CELLS)
    np.add.at(by_band, engine.load_band[hour], risks)
    np.add.at(calendar, engine.calendar[hour], risks[:, :1])
    return {"by_band": by_band, "calendar": calendar} | area_sums(engine, weight, values, is_lost, power)


def area_sums(
    engine: Engine, weight: np.ndarray, values: np.ndarray, is_lost: np.ndarray, power: int = 1
) -> Sums:
    """By area: `RISKS`, and then whether any of its buses loses load."""
    by_area = np.zeros((len(weight), len(RISKS) + 1, len(engine.areas)))
    for area, buses in enumerate(engine.areas.values()):
        by_area[:, :-1, area], by_area[:, -1, area] = (
            values[:, : len(RISKS), buses].sum(axis=2),
            is_lost[:, buses].any(axis=1),
        )
    return {"areas": np.einsum("r,ria->ia", weight**power, by_area**power)}


def _members_out(space: StateSpace, outages: np.ndarray) -> sparse.csr_array:
    """By row and group, the chance that one given member is among those out."""
    row, place = np.nonzero(outages >= 0)
    group = space.outage_group[outages[row, place]]
    return sparse.csr_array((1 / space.group_size[group], (row, group)), (len(outages), len(space.groups)))
