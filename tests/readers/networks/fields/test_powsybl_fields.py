import re
from pathlib import Path

import pypowsybl
import pytest

import adequacy.readers.networks.powsybl
from adequacy.model.errors import Findings
from adequacy.readers.networks.powsybl.net import powsybl_net
from adequacy.readers.networks.powsybl.tables import Tables

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

# Other views of what is read, and the parts of DC grids, which are refused.
OTHER_TABLES = {
    *("aliases", "branches", "busbar_sections", "dangling_lines", "dangling_lines_generation", "switches"),
    *(
        "elements_properties",
        "identifiables",
        "injections",
        "operational_limits",
        "sub_networks",
        "terminals",
    ),
    *("tie_lines", "areas_boundaries", "areas_voltage_levels", "overload_management_systems_trippings"),
    *("dc_buses", "dc_grounds", "dc_lines", "dc_nodes", "dc_switches", "droop_curve_segments"),
    *("voltage_source_converters", "elements"),
}
# A warning names each of their rows that acts.
NAMED_TABLES = {"areas", "grounds", "overload_management_systems", "voltage_angle_limits"}
# Labels and places, results of a solution, and a second form of what is read. A # is any side.
WITHOUT_EFFECT = {
    *(
        "id",
        "name",
        "fictitious",
        "type",
        "TSO",
        "geo_tags",
        "element_id",
        "element_type",
        "group_name",
        "num",
    ),
    *("section", "node#", "node", "connected", "connected#", "connected_component", "voltage_level_id"),
    *("voltage_level#_id", "bus_breaker_bus_id", "bus_breaker_bus#_id", "hvdc_line_id", "pairing_key"),
    *("ucte_xnode_code", "selected_limits_group", "selected_limits_group_#", "regulated_element_id"),
    *(
        "regulated_bus_breaker_bus_id",
        "rated_s",
        "rated_s#",
        "condenser",
        "model_type",
        "reactive_limits_kind",
    ),
    *("p", "q", "i", "p#", "q#", "i#", "boundary_p", "boundary_q", "boundary_i", "min_q_at_p", "max_q_at_p"),
    *("solved_tap_position", "solved_section_count", "local_target_v", "local_target_q"),
    "equivalent_local_target_v",
}
SECOND_FORMS = {
    "2_windings_transformers": "r x g b rated_u#",
    "3_windings_transformers": "r# x# g# b# rated_u# ratio_tap_position# phase_tap_position#",
    "bus_breaker_view_buses": "v_mag v_angle synchronous_component bus_id fictitious_p# fictitious_q#",
    "generators": "min_q_at_target_p max_q_at_target_p regulating regulation_mode regulation_value",
    "shunt_compensators": "max_section_count section_count regulating regulation_mode regulation_value",
    "static_var_compensators": "regulation_value",
    "vsc_converter_stations": "min_q max_q regulating regulation_mode regulation_value",
    "ratio_tap_changers": "low_tap high_tap step_count regulation_value",
    "phase_tap_changers": "low_tap high_tap step_count regulating_bus_id",
}
# The warning about a battery, a tap changer or an SVC's slope covers these.
NAMED_WITH_THE_ELEMENT = {
    "batteries": "max_p min_p min_q max_q min_q_at_target_p max_q_at_target_p regulation_mode "
    "regulation_value",
    "ratio_tap_changer_steps": "r x g b",
    "phase_tap_changer_steps": "rho r x g b",
    "static_var_compensators": "slope",
}


def test_every_table_is_read_or_named_and_every_column_is_asked_for(outcome, monkeypatch):
    """This notices what a new pypowsybl adds. test_xiidm_fields.py shows that each field has its effect."""
    network, asked, rows = pypowsybl.network.create_empty(), set(), Tables.rows
    monkeypatch.setattr(Tables, "rows", lambda self, table: asked.add(table) or rows(self, table))
    sample = pypowsybl.network.create_four_substations_node_breaker_network()
    assert outcome(lambda findings: powsybl_net(sample, "a", findings)) != "refused"
    getters = {name[4:]: getattr(network, name) for name in dir(network) if name.startswith("get_")}
    tables = {
        name for name, get in getters.items() if "all_attributes" in getattr(get, "__annotations__", ())
    }
    assert tables - asked - OTHER_TABLES == set()

    folder = Path(adequacy.readers.networks.powsybl.__file__).parent
    source = "".join(path.read_text() for path in folder.glob("*.py"))
    words = {re.sub(r"\{\w+\}", "#", word) for word in re.findall(r'"([\w{}]+)"', source)}
    # The impedance at the present tap is asked for by one pattern.
    assert "##_at_current_tap" in words
    words |= {f"{part}#_at_current_tap" for part in "rxgb"}
    words |= {word.replace("#", "") for word in words}
    unread = {}
    for table in asked - NAMED_TABLES:
        listed = f"{SECOND_FORMS.get(table, '')} {NAMED_WITH_THE_ELEMENT.get(table, '')}".split()
        columns = getters[table](all_attributes=True).reset_index().columns
        known = {*words, *WITHOUT_EFFECT, *listed}
        if left := [c for c in columns if not {c, re.sub(r"\d", "#", c)} & known]:
            unread[table] = left
    assert unread == {}


def test_limits_and_controls_that_are_not_applied_are_named():
    network = pypowsybl.network.create_four_substations_node_breaker_network()
    network.create_extensions("activePowerControl", id="GH1", droop=4.0, participate=True)
    network.create_extensions(
        "hvdcOperatorActivePowerRange", id="HVDC1", opr_from_cs1_to_cs2=9.0, opr_from_cs2_to_cs1=9.0
    )
    network.create_areas(id="north", area_type="ControlArea", interchange_target=50.0)
    network.create_operational_limits(
        element_id="LINE_S3S4",
        side="TWO",
        name="permanent",
        type="ACTIVE_POWER",
        value=90.0,
        acceptable_duration=-1,
    )
    powsybl_net(network, "a", findings := Findings())
    for words in (
        "activePowerControl",
        "hvdcOperatorActivePowerRange",
        "areas: north",
        "tightest: LINE_S3S4",
    ):
        assert words in " ".join(findings.warnings)
