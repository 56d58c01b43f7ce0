"""Completing a case from its tables of outages, load, unit data and storage."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from adequacy.model.case import Case
from adequacy.model.damage import DamageFunction
from adequacy.model.errors import Findings
from adequacy.readers.case.areas.interconnection import with_interconnection
from adequacy.readers.case.areas.resources import with_resources
from adequacy.readers.case.assumed import with_assumptions_stated
from adequacy.readers.case.damage_functions import read_damage_functions
from adequacy.readers.case.elements import ElementFinder
from adequacy.readers.case.maintenance import with_maintenance
from adequacy.readers.case.outages.tables import OutageData
from adequacy.readers.case.profiles.bus_profiles import with_bus_profiles
from adequacy.readers.case.profiles.load_profile import LOAD_TABLES, with_load
from adequacy.readers.case.profiles.profile_columns import subject, value_columns
from adequacy.readers.case.unit_data import UnitRecords
from adequacy.readers.case.weather.tables import with_outage_weather
from adequacy.readers.tables.table import Row, Table
from adequacy.readers.tables.time_axis import Hours, read_hours, read_series

Origins = Mapping[tuple[str, int], Row]


def with_tables(
    case: Case,
    finder: ElementFinder,
    origins: Origins,
    tables: Mapping[str, Table],
    findings: Findings,
    unreadable: Collection[str] = (),
    hours: Hours | None = None,
    with_network_tables: Callable[[Case], Case] = lambda case: case,
) -> Case:
    """`origins` gives each element's own row, which may hold its rates and its unit data. `hours` are those
    of any profiles that the case has already.

    Where the system or some tables could not be read, all that does not depend on them is still checked.
    """
    outages = OutageData(finder, findings, needs_times=finder.is_network)
    for key, row in origins.items():
        outages.add_own_rates(row, finder.at(*key))
    outages.add_tables(tables)
    case = outages.added_to(case)

    load_is_known = False
    if not any(key in unreadable for key in LOAD_TABLES):
        with findings.collecting():
            case, own_hours = with_load(case, tables, findings)
            hours = own_hours or hours
            load_is_known = "bus_profiles" not in unreadable
    if "bus_profiles" in tables:
        case, hours, load_is_known = _by_bus(case, tables["bus_profiles"], hours, load_is_known, findings)
    if "unit_profiles" in tables and not case.units:
        _check_series(tables["unit_profiles"], findings)
    records = UnitRecords(case, finder, findings, load_is_known=load_is_known)
    for key, row in origins.items():
        records.add_columns(row, [element for item in finder.at(*key) for element in item.elements])
    records.add_tables(tables, hours)
    start = hours.start if hours else None
    case = replace(case, load_start=start and start.replace(tzinfo=None))
    with findings.collecting():
        case = with_interconnection(case, tables, origins.values(), findings)
        case = with_resources(case, tables, findings)
    if findings.problems and "maintenance" in tables:
        with findings.collecting():
            with_maintenance(case, finder, tables["maintenance"], findings, load_is_known=load_is_known)
    findings.raise_problems()
    case = replace(case, unit_data=records.finish(), warnings=tuple(findings.warnings))
    case = with_network_tables(case)
    case = replace(case, warnings=tuple(dict.fromkeys((*case.warnings, *findings.warnings))))
    # Only now are the parts of stations known.
    if "maintenance" in tables:
        with findings.collecting():
            case = with_maintenance(case, finder, tables["maintenance"], findings)
        findings.raise_problems()
    return with_assumptions_stated(with_outage_weather(case, finder, origins, tables, hours, findings))


def damage_functions_of(tables: Mapping[str, Table], findings: Findings) -> tuple[DamageFunction, ...]:
    if "damage_functions" in tables:
        with findings.collecting():
            return read_damage_functions(tables["damage_functions"])
    return ()


def _by_bus(
    case: Case, table: Table, hours: Hours | None, load_is_known: bool, findings: Findings
) -> tuple[Case, Hours | None, bool]:
    if case.network and load_is_known:
        with findings.collecting():
            return *with_bus_profiles(case, case.network, table, hours, findings), True
    else:
        _check_series(table, findings)
    return case, None, False


def _check_series(table: Table, findings: Findings) -> None:
    """What can be checked of an hourly table without knowing what its columns are for."""
    with findings.collecting():
        read_hours(table)
    with findings.collecting():
        for column in value_columns(table, "values"):
            with findings.collecting():
                subject(table, column)
                read_series(table, column)
