"""What the operator may call on: standby units, and switchable shunts. And what the weather withholds."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from adequacy.model.case import Case
from adequacy.model.errors import Findings, listing
from adequacy.model.network import Unit
from adequacy.readers.case.assumed import ASSUMED, ASSUMED_STANDBY, ASSUMED_SWITCHABLE, HELD, LEFT_OUT, is_yes
from adequacy.readers.case.elements import REFERENCE_COLUMNS, ElementFinder
from adequacy.readers.case.equipment import Equipment
from adequacy.readers.networks.bus_names import column_texts
from adequacy.readers.networks.pandapower.units import FOLLOWS_PROFILE
from adequacy.readers.tables.cell_text import column_key
from adequacy.readers.tables.table import Table

STANDBY, SWITCHABLE = "standby", "switchable"
_TABLES = ("gen", "sgen")
_WEATHER_DRIVEN = {"wind", "solar", "pv", "wp", "wt"}


def apply_operation(net: Any, table: Table, findings: Findings) -> list[str]:
    """Mark the net's elements as the table says. Returns notes on the rows that are assumed."""
    table.check_columns((), (*REFERENCE_COLUMNS, STANDBY, SWITCHABLE, ASSUMED))
    finder, assumed = ElementFinder(net, None, ()), dict.fromkeys((STANDBY, SWITCHABLE), 0)
    first_rows: dict[tuple[str, int], int] = {}
    for row in table:
        with findings.collecting():
            kind, index, _ = finder.match(row)[0].id
            if (first := first_rows.setdefault((kind, index), row.number)) != row.number:
                raise row.error(f"row {first} is for {kind} {index} too", "Keep one.")
            for column, kinds, what in ((STANDBY, _TABLES, "a unit"), (SWITCHABLE, ("shunt",), "a shunt")):
                if not row.has(column):
                    continue
                if kind not in kinds:
                    raise row.error(f"only {what} can be {column}", "Clear the cell.", column)
                marked = is_yes(row, column)
                _mark(net[kind], index, STANDBY if column == STANDBY else "controllable", marked)
                assumed[column] += marked and is_yes(row, ASSUMED)
    notes = {ASSUMED_STANDBY: assumed[STANDBY], ASSUMED_SWITCHABLE: assumed[SWITCHABLE]}
    return [f"{text}{count:,}." for text, count in notes.items() if count]


def _mark(frame: Any, index: int, column: str, value: bool) -> None:
    frame[column] = frame[column].astype(object) if column in frame else None
    frame.at[index, column] = value


def start_units_with_profiles(net: Any, profiles: Table) -> None:
    """A unit that was offline in the file's hour runs in others, if a profile names it."""
    named = {column.rpartition("_")[0].replace("_", "") for column in profiles.columns}
    for item in _offline_units(net):
        names = (*item.other_names, f"{item.id.table} index {item.id.row}")
        if any(column_key(f"{name} pu")[:-3].replace("_", "") in named for name in names):
            net[item.id.table].at[item.id.row, "in_service"] = True
    # Any fixed `sgen` may get one. `with_operating_limits` puts back those that do not.
    sizes = net.sgen.reindex(columns=["controllable", "max_p_mw"])
    if (is_sized := sizes.controllable.eq(False) & sizes.max_p_mw.between(0, math.inf, "neither")).any():
        net.sgen[FOLLOWS_PROFILE] = is_sized


def standby_candidates(net: Any) -> list[Equipment]:
    weather_driven = _weather_driven(net)
    return [
        item
        for item in _offline_units(net)
        if item.id[:2] not in weather_driven and "max_p_mw" in net[item.id.table]
        if math.isfinite(net[item.id.table].max_p_mw[item.id.row])
        if not _has_crossed_limits(net[item.id.table].loc[item.id.row])
    ]


def _has_crossed_limits(row: Mapping[str, Any]) -> bool:
    """No power flow reads an offline unit's limits, so files can have them wrong."""
    limits = (("min_p_mw", "max_p_mw"), ("min_q_mvar", "max_q_mvar"))
    return any(row.get(low, -math.inf) > row.get(high, math.inf) for low, high in limits)


def with_operating_limits(case: Case) -> Case:
    """Hold wind and solar units without a profile to the file's output, and say what is left out."""
    if case.network is None:
        return case
    net, notes = case.network.net, []
    weather_driven = _weather_driven(net)
    profiled = {data.name for data in case.unit_data if data.output_mw}
    case = replace(case, units=tuple(u if u.name in profiled else _at_own_output(net, u) for u in case.units))
    held = {
        unit.id: _held(unit)
        for unit in case.units
        if unit.id[:2] in weather_driven and unit.name not in profiled and unit.dispatch_mw is not None
    }
    if held:
        withheld = math.fsum(u.capacity_mw - held[u.id].capacity_mw for u in case.units if u.id in held)
        notes.append(
            f"{HELD}{len(held):,}" + f", {withheld:,.0f} MW below their capacity" * (withheld >= 1) + "."
        )
    modelled = {unit.id for unit in case.units}
    if left_out := [item for item in _offline_units(net) if item.id not in modelled]:
        mw = math.fsum(_size_mw(net[item.id.table].loc[item.id.row]) for item in left_out)
        names = listing((item.name for item in left_out), 5)
        notes.append(f"{LEFT_OUT}{len(left_out):,}, with {mw:,.0f} MW ({names}).")
    units = tuple(held.get(unit.id, unit) for unit in case.units)
    return replace(case, units=units, notes=(*case.notes, *notes))


def _at_own_output(net: Any, unit: Unit) -> Unit:
    table, row, _ = unit.id
    if (
        table != "sgen"
        or unit.standby
        or FOLLOWS_PROFILE not in net.sgen
        or not net.sgen[FOLLOWS_PROFILE][row]
    ):
        return unit
    net.sgen.at[row, FOLLOWS_PROFILE] = False
    mw = float(net.sgen.p_mw[row] * net.sgen.scaling[row])
    return replace(unit, capacity_mw=mw, min_mw=mw, dispatch_mw=mw)


def _held(unit: Unit) -> Unit:
    output = 0.0 if unit.standby else min(max(unit.dispatch_mw or 0.0, 0.0), unit.capacity_mw)
    return replace(unit, capacity_mw=output, min_mw=min(unit.min_mw, output))


def _size_mw(row: Mapping[str, Any]) -> float:
    sizes = (row.get("max_p_mw"), row.get("p_mw"), 0.0)
    return next(float(size) for size in sizes if isinstance(size, int | float) and math.isfinite(size))


def _offline_units(net: Any) -> Iterator[Equipment]:
    live = set(net.bus.index[net.bus.in_service.astype(bool)])
    offline = {(t, index) for t in _TABLES for index in net[t].index[~net[t].in_service.astype(bool)]}
    for item in ElementFinder(net, None, ()).equipment if offline else ():
        if item.id[:2] in offline and item.buses[0] in live:
            yield item


def _weather_driven(net: Any) -> set[tuple[str, int]]:
    return {
        (table, index)
        for table in _TABLES
        for column in ("fuel", "type")
        for index, text in column_texts(net[table], column).items()
        if _WEATHER_DRIVEN.intersection(column_key(text).split("_"))
    }
