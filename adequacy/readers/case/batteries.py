"""A pandapower net's `storage` elements as stores of energy."""

from dataclasses import replace

from adequacy.model.case import Case
from adequacy.model.errors import Findings, listing
from adequacy.model.network import Unit
from adequacy.model.outages import COMMON_MODE
from adequacy.model.resources import BATTERY_COLUMNS, Storage
from adequacy.readers.networks.pandapower.support import table_place
from adequacy.readers.tables.table import Row, frame_table


def with_net_batteries(case: Case, file: str, findings: Findings) -> Case:
    """One that has a profile follows it instead."""
    profiled = {data.name for data in case.unit_data if data.output_mw}
    stores = [unit for unit in case.units if unit.id.table == "storage"]
    if case.network is None or not stores:
        return case
    if following := [unit.name for unit in stores if unit.name in profiled]:
        findings.warn(
            f"Storage follows its profile, so {BATTERY_COLUMNS} are not read: {listing(following, 8)}."
        )
    rows = {row.number: row for row in frame_table(case.network.net.storage, table_place(file, "storage"))}
    batteries = []
    for unit in (unit for unit in stores if unit.name not in profiled):
        with findings.collecting():
            batteries.append(_battery(case, unit, rows[unit.id.row]))
    findings.raise_problems()
    if empty := [each.name for each in batteries if each.power_mw and not each.energy_mwh]:
        findings.warn(
            "Storage with no max_e_mwh above its min_e_mwh gives nothing in a study of a year, whatever p_mw "
            f"and min_p_mw say: {listing(empty, 8)}."
        )
    return replace(case, batteries=tuple(batteries))


def _battery(case: Case, unit: Unit, row: Row) -> Storage:
    """pandapower counts charging as positive. What the net does not state of a battery's energy is none."""
    rating = abs(unit.dispatch_mw or 0.0) or row.value("sn_mva", 0.0, least=0)
    least, most = row.value("min_e_mwh", 0.0, least=0), row.value("max_e_mwh", 0.0, least=0)
    energy = max(most - least, 0.0)
    initial = row.value("soc_percent", 100.0, least=0) / 100 * most - least
    modes = [c.modes[0] for c in case.components if c.elements == (unit.id,) and c.kind != COMMON_MODE]
    return Storage(
        unit.name,
        max(-row.value("min_p_mw", -rating), 0.0),
        energy,
        1.0,
        min(max(initial, 0.0), energy),
        unit.node,
        outage=modes[0] if modes else None,
        charge_mw=max(row.value("max_p_mw"), 0.0) if row.has("max_p_mw") else None,
    )
