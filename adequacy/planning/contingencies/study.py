"""`screen_contingencies`."""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from adequacy.composite.system import System
from adequacy.model.case import Case
from adequacy.model.change_options import ChangeOptions
from adequacy.model.errors import Findings, InputError, Problem, emit_warnings
from adequacy.model.network import BASE_MVA, Network
from adequacy.model.options import with_options
from adequacy.planning.contingencies import caveats
from adequacy.planning.contingencies.effects import (
    OVERVOLTAGE,
    Columns,
    Effects,
    Intact,
    find_effects,
    find_remedies,
    intact_network,
)
from adequacy.planning.contingencies.hour import conditions_at, without_planned
from adequacy.planning.contingencies.indices import system_indices
from adequacy.planning.contingencies.monitoring import checks_of, monitoring_notes, with_ranges
from adequacy.planning.contingencies.options import ScreeningOptions
from adequacy.planning.contingencies.result import ScreeningResult, export_data
from adequacy.planning.contingencies.screener import Screener
from adequacy.planning.contingencies.selection import filtered, up_to_order
from adequacy.planning.contingencies.tables import screening_tables
from adequacy.readers.changes.one_year import take_changes, with_changes
from adequacy.readers.contingencies.catalogue import Catalogue
from adequacy.readers.contingencies.contingency import Contingency, Outage
from adequacy.readers.contingencies.list_file import read_list
from adequacy.readers.contingencies.psse_mon import read_monitored
from adequacy.readers.sources import load_case
from adequacy.sampling.progress import progress_bar
from adequacy.sampling.threads import map_in_order

_Found = TypeVar("_Found")
_Batch = Sequence[Sequence[Outage]]
# Contingencies times nodes in a batch. A remedy costs far more than a power flow.
_FLOW_CELLS, _REMEDY_CELLS = 250_000, 20_000
_BATCH_ROWS = (16, 2048)


@with_options(ScreeningOptions, ChangeOptions)
def screen_contingencies(
    case: Any, *, list: Any = None, monitor: Any = None, progress: bool = False, **options: Any
) -> ScreeningResult:
    """Which contingencies break which limits, and what each takes to remedy. It needs no outage data.

    Args:
        case: Anything that `load_case` takes. It is not changed.
        list: The contingencies, in place of every single outage: a PSS/E `.con` file, a MATPOWER change
            table, a CSV file or workbook, or a DataFrame.
        monitor: A PSS/E `.mon` file, which chooses what is checked; or "all". Without it, the `.mon` file
            that has the list's name applies, if there is one.
        progress: Show a bar on standard error.
    """
    case = with_changes(load_case(case), take_changes(options))
    chosen, findings = ScreeningOptions.for_case(case.composite_settings, options), Findings()
    case = without_planned(case, chosen.hour, findings)
    network, settings = _network_of(case), chosen.for_evaluator(case.composite_settings)
    bus_load = np.array([complex(bus.load_mw, bus.load_mvar) for bus in network.buses]) / BASE_MVA
    hour = conditions_at(case, chosen.hour, bus_load * settings.load_scale)
    factors = zip(network.buses, hour.load_factor[0, hour.bus_profile].tolist(), strict=True)
    catalogue = Catalogue(network, case.units, {bus.row: f for bus, f in factors})
    listed = None if list is None else read_list(list, catalogue, findings)
    offered = listed.contingencies if listed else [Contingency(o.name, (o,)) for o in catalogue.singles]
    kept, issues = filtered(offered, catalogue, chosen), listed.issues if listed else []
    contingencies = up_to_order(kept, chosen.order)

    monitored = read_monitored(monitor, list, catalogue, findings)
    system = System(with_ranges(network, monitored.ranges), case.units, settings)
    costs = {data.name: data.cost_per_mwh for data in case.unit_data}
    unit_cost = np.array([costs.get(unit.name) for unit in case.units], float)
    screener = Screener(system, settings, hour, unit_cost, chosen.start)
    intact = intact_network(screener, checks_of(network, monitored))
    alone = find_effects(screener, intact, [()])
    warnings = (
        *case.warnings,
        *findings.warnings,
        *caveats.storage_warnings(case),
        *caveats.list_warnings(issues),
        *caveats.intact_warnings(screener, intact, alone, chosen),
    )
    emit_warnings(warnings)

    effects = _screen(
        screener.after_outage(), intact, [each.outages for each in contingencies], chosen, progress
    )
    tables = screening_tables(system, intact, contingencies, effects, issues)
    source = None if list is None else os.fspath(list) if isinstance(list, str | os.PathLike) else "a table"
    digest = hashlib.sha256(repr((case.digest, offered)).encode()).hexdigest() if listed else case.digest
    if monitored.file:
        chosen_limits = (
            sorted(monitored.branches),
            sorted(monitored.buses),
            monitored.ranges,
            monitored.deviations,
        )
        digest = hashlib.sha256(repr((digest, chosen_limits)).encode()).hexdigest()
    notes = (
        *monitoring_notes(monitored, intact.checks, system.rated, chosen.remedy != "none"),
        *caveats.assumptions(case, system, chosen, tables, len(offered) - len(kept)),
    )
    return ScreeningResult(
        case.name,
        digest,
        {"list": source, "monitor": monitored.file or None} | chosen.model_dump(),
        system_indices(screener, tables, alone),
        tables,
        notes=notes,
        warnings=warnings,
        _attachments=export_data(case, settings, hour, unit_cost, contingencies, monitored.ranges),
    )


def _network_of(case: Case) -> Network:
    if case.network is None:
        raise InputError(Problem(f"{case.name} has no transmission network", "Give a case that has one."))
    if not any(bus.load_mw > 0 for bus in case.network.buses):
        raise InputError(Problem(f"{case.name} has no load in service", "Add its loads."))
    if not any(unit.v_set_pu for unit in case.units):
        raise InputError(
            Problem(f"{case.name} has no unit that controls voltage", "Add a gen or an ext_grid.")
        )
    return case.network


def _screen(
    screener: Screener, intact: Intact, outages: _Batch, options: ScreeningOptions, progress: bool
) -> Effects:
    def in_batches(
        label: str, work: Callable[[Screener, Intact, _Batch], _Found], some: _Batch, cells: int
    ) -> Iterator[tuple[int, _Found]]:
        size = int(np.clip(cells // screener.system.network.node_count, *_BATCH_ROWS))
        starts = range(0, len(some), size)
        batches = (some[first : first + size] for first in starts)
        with progress_bar(label, len(some), shown=progress) as advance:
            found = map_in_order(partial(work, screener, intact), batches, options.threads)
            for first, part in zip(starts, found, strict=True):
                advance(min(size, len(some) - first))
                yield first, part

    parts = list(in_batches("Contingencies", find_effects, outages, _FLOW_CELLS))
    columns = _joined([part.by_contingency for _, part in parts])
    broken = _joined([part.by_violation | {"row": part.by_violation["row"] + first} for first, part in parts])
    if options.remedy == "none":
        return Effects(columns, broken)

    # Where no limit is broken, only islanded load is lost. A mild overvoltage takes no remedy.
    is_needy = columns["collapse"] | (columns["shortage_mw"] > 0)
    is_mild = broken["kind"] == OVERVOLTAGE
    is_mild[is_mild] = (
        broken["value"][is_mild]
        <= screener.system.node_trip_voltage[screener.system.bus_node[broken["place"][is_mild]]]
    )
    is_needy[broken["row"][~is_mild]] = True
    needy, islanded = np.flatnonzero(is_needy).tolist(), columns["load_islanded_mw"]
    columns |= {
        "load_cut_mw": islanded.copy(),
        "var_shortage_mvar": np.zeros(len(outages)),
        "load_cut_with_vars_mw": islanded.copy(),
        "unresolved": np.zeros(len(outages), bool),
    }
    for first, remedies in in_batches("Remedies", find_remedies, [outages[k] for k in needy], _REMEDY_CELLS):
        for key, values in remedies.items():
            columns[key][needy[first : first + len(values)]] = values
    return Effects(columns, broken)


def _joined(parts: Sequence[Columns]) -> Columns:
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
