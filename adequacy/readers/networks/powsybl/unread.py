"""Warnings about what a pypowsybl network holds that can change a result, and that is not applied."""

from xml.etree import ElementTree

from adequacy.readers.networks.powsybl.tables import UNLIMITED, Tables

# Extensions that are read, or that no balanced steady state depends on. Any other is named, even a new one.
_HARMLESS_EXTENSIONS = (
    *("slackTerminal", "referencePriorities", "referenceTerminals", "entsoeArea", "entsoeCategory"),
    *("measurements", "discreteMeasurements", "observabilityArea", "position", "lineCouplings"),
    *("baseVoltageMapping", "cimCharacteristics", "generatorConnectionLevel"),
)
_HARMLESS_START = "cgmes"
_HARMLESS_ENDS = (
    *("Observability", "ToBeEstimated", "Position", "ShortCircuit", "ShortCircuits", "Fortescue"),
    *("GeneratorProperties", "PhaseAngleClock"),
)
# By table: the column that shows that a row acts, and what to say of such rows.
_TABLES = {
    "voltage_angle_limits": ("id", "These limits on the angle between two buses are not applied"),
    "overload_management_systems": ("enabled", "These overload management systems do not act"),
    "areas": ("interchange_target", "Scheduled interchange is not held after an outage, in these areas"),
    "grounds": ("connected", "These connections to earth are left out"),
}


def name_unread_data(tables: Tables) -> None:
    """The tables that pypowsybl knows differ between its versions."""
    for table, (column, message) in _TABLES.items():
        for row in tables.rows(table) if hasattr(tables.network, f"get_{table}") else ():
            if row.cells.get(column):
                tables.builder.notice(message, row.text("label" if row.has("label") else "id"))
    _name_what_no_table_shows(tables)


def _name_what_no_table_shows(tables: Tables) -> None:
    """Only the network as XIIDM holds all that pypowsybl has imported."""
    from pypowsybl import PyPowsyblError

    notice = tables.builder.notice
    try:
        root = ElementTree.fromstring(tables.network.save_to_string("XIIDM"))
    except (PyPowsyblError, ElementTree.ParseError) as error:
        notice("Load models and extensions are not applied, and could not be listed", str(error))
        return
    for extension in root.iterfind(".//{*}extension/*"):
        name = extension.tag.rpartition("}")[2]
        if not (
            name in _HARMLESS_EXTENSIONS or name.startswith(_HARMLESS_START) or name.endswith(_HARMLESS_ENDS)
        ):
            notice("These extensions are not applied", name)

    loads, lines = tables.by_id("loads"), tables.by_id("boundary_lines")
    for model in ("zipModel", "exponentialModel"):
        for load in root.iterfind(f".//{{*}}load/{{*}}{model}/.."):
            message = "These loads keep their power at any voltage, as their model is not applied"
            notice(message, loads[load.attrib["id"]][0].text("label"))
    regulating = [
        row.cells["id"]
        for row in tables.rows("boundary_lines_generation")
        if row.cells.get("voltage_regulator_on")
    ]
    for line in root.iterfind(".//{*}boundaryLine"):
        limits = (float(each.get(side, "inf")) for each in line.iter() for side in ("minQ", "maxQ"))
        if line.get("id") in regulating and any(abs(mvar) < UNLIMITED for mvar in limits):
            message = "The reactive limits of generation at the boundary are not applied"
            notice(message, lines[line.attrib["id"]][0].text("label"))
