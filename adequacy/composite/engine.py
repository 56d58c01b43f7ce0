"""A case made ready for study: all that a thread or a worker needs to evaluate any state at any hour."""

import copy
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from adequacy.composite.operation.anchors import choose_anchors
from adequacy.composite.operation.conditions import (
    IN_MAINTENANCE,
    Conditions,
    hourly_conditions,
    peak_conditions,
    with_energy_limits,
    with_hourly_load,
)
from adequacy.composite.operation.normal import NormalOperation
from adequacy.composite.operation.planned import hours_out, isolation_of, own_outages
from adequacy.composite.operation.weather_years import cases_by_year, end_to_end, year_length_and_weights
from adequacy.composite.remedies.ac import AcEvaluator
from adequacy.composite.remedies.cache import OutcomeCache
from adequacy.composite.remedies.dc import DcEvaluator
from adequacy.composite.remedies.evaluator import Evaluator
from adequacy.composite.remedies.outcomes import Detail, Outcomes, join_outcomes
from adequacy.composite.resources import with_commissioning, with_resources_as_units
from adequacy.composite.settings import CompositeSettings
from adequacy.composite.states.space import Availability, StateSpace, outage_rows
from adequacy.composite.stations.caveats import station_notes, station_warnings
from adequacy.composite.stations.stages import StationModel
from adequacy.composite.system import System
from adequacy.model.case import Case
from adequacy.model.load import HOURS_PER_DAY, month_of_day
from adequacy.model.maintenance import Plant
from adequacy.model.network import BASE_MVA, Network
from adequacy.model.outages import HOURS_PER_YEAR
from adequacy.sampling.streams import stream_keys, substreams

LOAD_BANDS, MONTHS = 16, 12
# The months, and then the hours of the day.
CALENDAR_CELLS = MONTHS + HOURS_PER_DAY
# Rows times nodes in one evaluation: enough to keep the solver's lanes full, in a few tens of megabytes.
_BATCH_CELLS = 120_000
_BATCH_ROWS = (32, 3200)
# Hours that get a normal operating point of their own, where they differ in more than total load.
_ANCHOR_CELLS, _ANCHORS = 100_000, (24, 200)
# How much dearer a state is where linear programs may run.
_PROGRAM_EFFORT = 6


def batch_rows(cells_a_row: int) -> int:
    fewest, most = _BATCH_ROWS
    return min(max(_BATCH_CELLS // cells_a_row, fewest), most)


class Engine:
    hours: Conditions
    # By row of `hours`, counted within its weather year.
    hour_of_year: np.ndarray

    def __init__(
        self,
        case: Case,
        network: Network,
        settings: CompositeSettings,
        most_anchors: int | None = None,
        *,
        merges_twins: bool = True,
        like: NormalOperation | None = None,
    ) -> None:
        """`most_anchors` limits the hours that get a normal operating point. With none, states start from
        the case's own dispatch, which does not change an optimal cut. Nor does starting from the base case
        of `like`, which spares solving this one.
        """
        self.settings, self.own_buses = settings, len(network.buses)
        stations = StationModel(case) if case.stations else None
        if stations:
            case, network = stations.case, stations.network
        self.station_events = stations.events if stations else {}
        self.station_notes = list(station_notes(stations)) if stations else []
        self.station_warnings = list(station_warnings(stations)) if stations else []
        self.storage = case.stores
        self.store_units = len(case.units) + np.arange(len(self.storage))
        self.varying_rates, self.damage_functions = case.varying_rates(), case.damage_functions
        is_annual = settings.load != "peak"
        # Whether the order of `hours` is that of the clock.
        self.is_chronological = not (is_annual and case.load_summary)
        by_year = cases_by_year(case)
        # Whether `hours` has the weather years end to end.
        self.follows_series = bool(by_year) and is_annual
        is_simulated = settings.method == "sequential" and (
            self.storage or self.varying_rates or self.follows_series
        )
        self.weather_years = case.weather_years if is_simulated else ()
        planned = case.maintenance if is_annual else ()
        case = end_to_end(by_year) if by_year else with_hourly_load(case)
        with_units = with_commissioning(with_resources_as_units(case))
        self.system = System(network, with_units.units, settings)
        self.space = StateSpace(with_units, network, stations, merges_twins=merges_twins)
        peak_load = self.system.bus_load * settings.load_scale
        self._set_hours(case, by_year * is_annual, peak_load)
        costs = {data.name: data.cost_per_mwh for data in case.unit_data}
        self.unit_cost = np.array([costs.get(unit.name) for unit in self.system.units], float)
        if most_anchors is None:
            most_anchors = int(np.clip(_ANCHOR_CELLS // network.node_count, *_ANCHORS))
        # Normal operating points are those of the whole network, so a planned outage changes only its hours.
        self.normal = NormalOperation(
            self.system, choose_anchors(self.hours, most_anchors or 1), self.unit_cost, like
        )
        if planned and len(self.hours) > 1:
            isolations = [isolation_of(each.plant, self.space, self.system.units) for each in planned]
            self.hours = self.hours.with_isolations(isolations, hours_out(planned, self.hour_of_year))
        in_maintenance = np.flatnonzero((self.hours.unit_limit == IN_MAINTENANCE).any(axis=0)).tolist()
        # By column of `unit_limit`.
        self._unit_outages = {
            k: own_outages(self.system.units[self.hours.units[k]].name, self.space) for k in in_maintenance
        }
        if not most_anchors:
            self.normal.keep_given_dispatch()
        self.nominal_load_mw = float(peak_load.real.sum() * BASE_MVA)
        factor = self.hours.system_factor
        edges = np.linspace(factor.min(), factor.max(), LOAD_BANDS + 1)
        self.load_band = np.searchsorted(edges[1:-1], factor)
        self.calendar = np.vstack(
            [_calendar(c if len(self.hours) > 1 else None) for c in by_year * is_annual or [case]]
        )
        area = np.array([bus.area for bus in network.buses])
        names = list(dict.fromkeys(area.tolist()))
        self.areas = {name: np.flatnonzero(area == name) for name in names} if len(names) > 1 else {}
        identities = self.hours.identities()
        self._hour_key = np.random.default_rng(1).integers(0, 2**64, len(identities), np.uint64)[identities]
        self._store_key = stream_keys(0, [store.name for store in self.storage])
        has_programs = len(self.system.rated) or settings.remedy == "optimal"
        # What a state costs, roughly, in nodes solved.
        self.effort = network.node_count * (_PROGRAM_EFFORT if has_programs else 1)
        self.batch_rows = batch_rows(network.node_count * (2 if has_programs else 1))
        self._add_scratch()

    def _set_hours(self, case: Case, by_year: list[Case], peak_load: np.ndarray) -> None:
        if self.settings.load == "peak" or case.load_profile is None:
            hours, self.hours_per_yr = peak_conditions(case, peak_load), HOURS_PER_YEAR
        else:
            hours, self.hours_per_yr = hourly_conditions(case, peak_load), case.load_profile.hours_per_year
        years = [(len(hours), self.hours_per_yr)]
        if by_year:
            self.hours_per_yr, weight = year_length_and_weights(by_year)
            hours, loads = replace(hours, weight=weight), [each.load_profile for each in by_year]
            years = [(len(load.factors), load.hours_per_year) for load in loads if load]
        self.hours = with_energy_limits(hours, case, years)
        self.hour_of_year = np.concatenate([np.arange(rows) for rows, _ in years])

    def with_hours(self, hours: Conditions) -> "Engine":
        """The same hours with other isolations. It shares this one's solvers and normal operating points."""
        other = copy.copy(self)
        other.hours, other._local = hours, self._local
        other._hour_key = self._hour_key + substreams(self._hour_key, hours.topology)
        return other

    def with_plant_out(self, plant: Sequence[Plant]) -> "Engine":
        """In every hour."""
        added = [isolation_of(each, self.space, self.system.units) for each in plant]
        return self.with_hours(self.hours.with_isolations(added))

    def _add_scratch(self) -> None:
        self._local = threading.local()
        self._cache = OutcomeCache(len(self.system.bus_node), len(self.system.rated))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_local", "_cache")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._add_scratch()

    def evaluator(self, *, after_outage: bool = False) -> Evaluator:
        """This thread's own."""
        system, evaluators = self.system.after_outage if after_outage else self.system, vars(self._local)
        if (key := "intact" if system is self.system else "after_outage") not in evaluators:
            evaluators[key] = make_evaluator(system, self.normal, self.settings)
        return evaluators[key]

    def availability(
        self, outages: np.ndarray, conditions: Conditions, rows: np.ndarray, output: np.ndarray | None = None
    ) -> Availability:
        """`output` is by row and store: the most that it gives, or below zero what it takes. Else all are
        off.
        """
        planned = [each.event for each in conditions.isolations], conditions.isolated[rows]
        available = self.space.availability(outages, self.system.grid.units.capacity, planned)
        stores = self.store_units
        if len(stores):
            output = np.zeros((len(rows), len(stores))) if output is None else output
            available.unit_on[:, stores], available.unit_capacity[:, stores] = output != 0, output
            available.unit_on[:, stores + len(stores)] = output > 0
        return conditions.restrict(available, rows)

    def in_force(self, outages: np.ndarray, conditions: Conditions, rows: np.ndarray) -> np.ndarray:
        """Without the outages of what is out for work, which cannot fail."""
        if not (conditions.isolations or self._unit_outages):
            return outages
        own = [(conditions.unit_limit[rows, k] == IN_MAINTENANCE, o) for k, o in self._unit_outages.items()]
        own += zip(conditions.isolated[rows].T, (each.outages for each in conditions.isolations), strict=True)
        is_kept = outages >= 0
        for is_out, numbers in own:
            is_kept[is_out] &= ~np.isin(outages[is_out], numbers)
        row, place = np.nonzero(is_kept)
        return outage_rows(row, outages[row, place], len(outages))

    def evaluate(
        self,
        outages: np.ndarray,
        conditions: Conditions,
        rows: np.ndarray,
        output: np.ndarray | None = None,
        *,
        detail: Detail = Detail.VARS,
    ) -> Outcomes:
        """Each state under its row of the conditions."""
        outages = self.in_force(outages, conditions, rows)
        is_after_outage = self.space.is_forced[outages].any(axis=1) | (
            self.system.after_outage is self.system
        )
        order, parts = np.argsort(is_after_outage, kind="stable"), []
        for after_outage, own in enumerate(np.split(order, [np.count_nonzero(~is_after_outage)])):
            evaluator = self.evaluator(after_outage=bool(after_outage))
            # With no rows at all, one empty batch gives the outcomes their shape.
            for first in range(0, len(own) if len(order) else after_outage, self.batch_rows):
                some = own[first : first + self.batch_rows]
                given = None if output is None else output[some]
                available = self.availability(outages[some], conditions, rows[some], given)
                anchor = self.normal.anchors.nearest(conditions, rows[some])
                parts.append(
                    evaluator.evaluate(available, conditions.bus_load(rows[some]), anchor, detail=detail)
                )
        outcomes = parts[0] if len(parts) == 1 else join_outcomes(parts)
        return outcomes if (np.diff(order) > 0).all() else outcomes.take(np.argsort(order))

    def evaluate_hours(
        self,
        outages: np.ndarray,
        hours: np.ndarray,
        output: np.ndarray | None = None,
        *,
        detail: Detail = Detail.VARS,
    ) -> Outcomes:
        """The same for hours of the year, solving only what is neither repeated nor remembered."""
        keys = self.space.key[outages].sum(axis=1) + self._hour_key[hours]
        keys += np.uint64(self.system.is_ac * (Detail.REDISPATCH - detail))
        if output is not None:
            bits = substreams(self._store_key + (output + 0.0).view(np.uint64), 0)
            keys += (bits * (output != 0)).sum(axis=1)
        keys, first, repeat = np.unique(keys, return_index=True, return_inverse=True)
        known, remembered = self._cache.get(keys)
        if known.all():
            return remembered.take(repeat)
        missing = first[~known]
        solved = self.evaluate(
            outages[missing],
            self.hours,
            hours[missing],
            None if output is None else output[missing],
            detail=detail,
        )
        self._cache.put(keys[~known], solved)
        place = np.argsort(np.r_[np.flatnonzero(known), np.flatnonzero(~known)])
        return join_outcomes([remembered, solved]).take(place[repeat])


def make_evaluator(system: System, normal: NormalOperation, settings: CompositeSettings) -> Evaluator:
    return AcEvaluator(system, normal, settings) if system.is_ac else DcEvaluator(system, normal)


def _calendar(case: Case | None) -> np.ndarray:
    """By hour, its two cells: of its month, and of its hour of the day."""
    if case is None or case.load_profile is None:
        return np.array([[0, MONTHS]])
    clock = case.load_profile.clock_array
    day = np.r_[0, np.cumsum(np.diff(clock) < 0)]
    return np.column_stack([month_of_day(day, case.load_start, len(clock)), MONTHS + clock])
