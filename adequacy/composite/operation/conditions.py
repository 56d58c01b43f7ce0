"""What the hour decides: each bus's load, what units with profiles can give, and what is out for work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adequacy.composite.operation.planned import Isolation
from adequacy.composite.states.space import Availability, outage_rows
from adequacy.model.case import Case
from adequacy.model.energy_limit import mean_output, peak_shaving
from adequacy.model.load import HOURS_PER_DAY, DurationCurve, LoadProfile, year_length_h
from adequacy.model.network import BASE_MVA
from adequacy.model.outages import COMMON_MODE, HOURS_PER_YEAR

IN_MAINTENANCE = -1.0


@dataclass(frozen=True)
class Conditions:
    """A row for each hour or load level."""

    # By row and profile. Bus b follows profile `bus_profile[b]`, from `peak_load[b]` in per unit.
    load_factor: np.ndarray
    bus_profile: np.ndarray
    peak_load: np.ndarray
    # By row, for each of `units`: the most that it can give, or IN_MAINTENANCE.
    unit_limit: np.ndarray
    units: np.ndarray
    # By row, the hour of the year that it is, or is most like.
    hour: np.ndarray
    # What each row counts for, with a mean of one, where the rows are weather years end to end.
    weight: np.ndarray | None = None
    # The planned outages of all but generating units; and by row, which of them are in force.
    isolations: tuple[Isolation, ...] = ()
    is_isolated: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.load_factor)

    @property
    def weights(self) -> np.ndarray:
        return np.ones(len(self)) if self.weight is None else self.weight

    @property
    def is_one_dimensional(self) -> bool:
        """Whether one number, the system's load, says all about an hour but its `topology`."""
        return self.load_factor.shape[1] == 1 and not len(self.units)

    @property
    def isolated(self) -> np.ndarray:
        return np.zeros((len(self), 0), bool) if self.is_isolated is None else self.is_isolated

    @cached_property
    def topology(self) -> np.ndarray:
        """A number for each row, which rows with the same isolations share."""
        if not self.isolations:
            return np.zeros(len(self), np.intp)
        return np.unique(np.packbits(self.isolated, axis=1), axis=0, return_inverse=True)[1].ravel()

    def by_topology(self, rows: np.ndarray | None = None) -> list[np.ndarray]:
        """These rows, or all, in groups."""
        rows = np.arange(len(self)) if rows is None else rows
        return [rows[self.topology[rows] == each] for each in np.unique(self.topology[rows])]

    def isolated_names(self, row: int) -> list[str]:
        return [self.isolations[k].name for k in np.flatnonzero(self.isolated[row])]

    def with_isolations(self, added: Sequence[Isolation], is_out: np.ndarray | bool = True) -> "Conditions":
        """`is_out` goes by row and added isolation."""
        columns = np.hstack([self.isolated, np.broadcast_to(is_out, (len(self), len(added)))])
        return replace(self, isolations=(*self.isolations, *added), is_isolated=columns)

    def without_isolations(self) -> "Conditions":
        return replace(self, isolations=(), is_isolated=None)

    @cached_property
    def system_factor(self) -> np.ndarray:
        weight = np.bincount(self.bus_profile, self.peak_load.real, self.load_factor.shape[1])
        return np.einsum("rp,p->r", self.load_factor, weight / weight.sum())

    @property
    def stress(self) -> np.ndarray:
        """Load less what the limited units can give, which orders the hours by difficulty."""
        supply = np.where(self.unit_limit < 1e6, np.maximum(self.unit_limit, 0), 1e6).sum(axis=1)
        return self.system_factor * self.peak_load.real.sum() - supply

    @property
    def hardest(self) -> np.ndarray:
        """That row alone, as an index."""
        return np.array([self.stress.argmax()])

    def take(self, rows: np.ndarray) -> "Conditions":
        return replace(
            self,
            load_factor=self.load_factor[rows],
            unit_limit=self.unit_limit[rows],
            hour=self.hour[rows],
            weight=None,
            is_isolated=self.isolated[rows],
        )

    def identities(self) -> np.ndarray:
        """A number for each row, which equal rows share."""
        columns = np.column_stack([self.load_factor, self.unit_limit, self.topology])
        order = np.lexsort(columns.T[::-1])
        # `np.unique` by rows takes several times as long, and a plan asks for thousands of engines.
        rising = columns[order]
        return np.r_[0, np.cumsum((rising[1:] != rising[:-1]).any(axis=1))][np.argsort(order)]

    def bus_load(self, rows: np.ndarray) -> np.ndarray:
        return self.load_factor[rows].take(self.bus_profile, axis=1) * self.peak_load

    def restrict(self, available: Availability, rows: np.ndarray) -> Availability:
        """Units are limited in place."""
        if len(self.units):
            limit = self.unit_limit[rows]
            available.unit_on[:, self.units] &= limit != IN_MAINTENANCE
            capacity = available.unit_capacity[:, self.units]
            available.unit_capacity[:, self.units] = np.minimum(capacity, np.maximum(limit, 0))
        if not (isolated := self.isolated[rows]).any():
            return available
        row, place = np.nonzero(available.branches_out >= 0)
        pairs = [np.column_stack([row, available.branches_out[row, place]])]
        for k in np.flatnonzero(isolated.any(axis=0)).tolist():
            row = np.flatnonzero(isolated[:, k])
            for element in self.isolations[k].elements:
                if element < 0:
                    available.unit_on[row, ~element] = False
                else:
                    pairs.append(np.column_stack([row, np.full(len(row), element)]))
        row, branch = np.unique(np.vstack(pairs), axis=0).T
        return available._replace(branches_out=outage_rows(row, branch, len(rows)))


def hourly_conditions(case: Case, peak_load: np.ndarray, *, maintenance: bool = True) -> Conditions:
    """The case must have a load profile."""
    assert case.load_profile is not None
    profiles = [profile.factors for profile in case.bus_profiles] or [case.load_profile.factors]
    bus_profile = np.zeros(len(peak_load), np.intp)
    for number, profile in enumerate(case.bus_profiles):
        bus_profile[list(profile.buses)] = number
    hours, position = len(profiles[0]), {unit.name: u for u, unit in enumerate(case.units)}
    limits: dict[int, np.ndarray] = {}
    for data in case.unit_data:
        weeks = data.maintenance_hours if maintenance else ()
        if data.output_mw or weeks:
            unit = position[data.name]
            limits[unit] = np.array(data.output_mw or [case.units[unit].capacity_mw] * hours) / BASE_MVA
            for span in weeks:
                limits[unit][span.start : span.stop] = IN_MAINTENANCE
    unit_limit = np.array(list(limits.values())).reshape(len(limits), hours).T
    return Conditions(
        np.array(profiles).T.copy(),
        bus_profile,
        peak_load,
        unit_limit.copy(),
        np.array(list(limits), np.intp),
        np.arange(hours),
    )


def peak_conditions(case: Case, peak_load: np.ndarray) -> Conditions:
    """The case's own loads; or, where buses or units have profiles, the hour of highest net load."""
    if case.load_profile is not None:
        hours = hourly_conditions(case, peak_load, maintenance=False)
        if case.bus_profiles or len(hours.units):
            return hours.take(hours.hardest)
    return Conditions(
        np.ones((1, 1)),
        np.zeros(len(peak_load), np.intp),
        peak_load,
        np.empty((1, 0)),
        np.empty(0, np.intp),
        np.zeros(1, np.intp),
    )


def with_hourly_load(case: Case) -> Case:
    """A duration curve becomes its hours, from the highest down. A day's peak is held all that day.

    Maintenance needs hours even where the load is flat.
    """
    if (summary := case.load_summary) is None:
        is_flat = case.in_maintenance and not case.load_profile
        return replace(case, load_profile=LoadProfile((1.0,) * int(HOURS_PER_YEAR))) if is_flat else case
    if isinstance(summary, DurationCurve):
        span_h = summary.hours[-1]
        count = int(year_length_h(span_h))
        factors = np.interp((np.arange(count) + 0.5) * span_h / count, summary.hours, summary.factors)
    else:
        factors = np.repeat(summary.factors, HOURS_PER_DAY)
    return replace(case, load_profile=LoadProfile(tuple(factors.tolist())))


def with_energy_limits(hours: Conditions, case: Case, years: list[tuple[int, float]]) -> Conditions:
    """Units with an energy limit shave the peaks of the net load in turn, as in the generation study.

    `years` has the rows of each year in `hours`, and the hours that it stands for.
    """
    if all(data.energy_limit_mwh_per_yr is None for data in case.unit_data):
        return hours
    place = {unit.name: u for u, unit in enumerate(case.units)}
    modes = {each.elements: each.modes for each in case.components if each.kind != COMMON_MODE}
    limits = dict(zip(hours.units.tolist(), hours.unit_limit.T, strict=True))
    net_mw = hours.system_factor * hours.peak_load.real.sum() * BASE_MVA
    scheduled = (
        data for data in case.unit_data if data.output_mw or data.energy_limit_mwh_per_yr is not None
    )
    for data in sorted(scheduled, key=lambda data: data.energy_limit_mwh_per_yr is not None):
        unit = case.units[place[data.name]]
        limit = limits.get(place[data.name], np.full(len(hours), unit.capacity_mw / BASE_MVA))
        output_mw, own = np.maximum(limit, 0) * BASE_MVA, modes.get((unit.id,), ())
        if (energy := data.energy_limit_mwh_per_yr) is not None:
            first = 0
            for rows, year_h in years:
                year, first = slice(first, first + rows), first + rows
                steps_h = np.full(rows, year_h / rows)
                output_mw[year] = peak_shaving(net_mw[None, year], steps_h, output_mw[year], own, energy)[0]
            limits[place[data.name]] = np.minimum(limit, output_mw / BASE_MVA)
        net_mw = net_mw - mean_output(own, output_mw) * data.commissioning_probability
    return replace(
        hours, units=np.array(list(limits), np.intp), unit_limit=np.column_stack(list(limits.values()))
    )
