"""One net holds an element for each column, changed in that column alone, beside an unchanged one."""

import copy
import re
from dataclasses import replace
from importlib import import_module

import pandapower as pp
import pandas as pd
import pytest

import adequacy
from adequacy import load_case
from adequacy.model.errors import Findings
from adequacy.readers.networks.pandapower.data import empty_net
from adequacy.readers.networks.pandapower.net import read_network
from adequacy.readers.networks.pandapower.support import BUS_COLUMNS
from tests import networks

POWER = "p_mw=10 q_mvar=2 scaling=1"
LIMITS = "min_p_mw=1 max_p_mw=50 min_q_mvar=-9 max_q_mvar=9"
FIXED_Q = "min_q_mvar=2>1 max_q_mvar=2"
CURVE = "reactive_capability_curve=False>True id_q_capability_characteristic=0"
TAP = "tap_side=hv>lv tap_neutral=0>1 tap_pos=2>3 tap_step_percent=1 tap_changer_type=Ratio>Ideal "
TAP += "tap_step_degree=0>1"
MOVING = "tap_min=-5>-4 tap_max=5>4 max_loading_percent=90 pfe_kw=10 i0_percent=0.5"
WARD = "ps_mw=1 qs_mvar=1 pz_mw=1 qz_mvar=1"
# Each column's value. After a > comes the changed one, which is otherwise a little more.
USED = {
    "line": "length_km=9 r_ohm_per_km=0.1 x_ohm_per_km=0.4 c_nf_per_km=9 g_us_per_km=1 max_i_ka=1 df=0.8 "
    "parallel=1>2 max_loading_percent=90 alpha=0.004 temperature_degree_celsius=60",
    "trafo": f"sn_mva=50 vn_hv_kv=100 vn_lv_kv=100 vk_percent=9 vkr_percent=1 shift_degree=1 {TAP} {MOVING} "
    f"{TAP.replace('tap', 'tap2')} parallel=1>2 df=0.8 oltc=True>False leakage_resistance_ratio_hv=0.5 "
    "leakage_reactance_ratio_hv=0.5",
    "trafo3w": " ".join(
        f"vn_{s}_kv=100 sn_{s}_mva=50 vk_{s}_percent=9 vkr_{s}_percent=1" for s in ("hv", "mv", "lv")
    )
    + f" shift_mv_degree=1 shift_lv_degree=1 {TAP} {MOVING} tap_at_star_point=False>True oltc=True>False",
    "impedance": "rft_pu=0.1 xft_pu=1 rtf_pu=0.1 xtf_pu=1 gf_pu=1 bf_pu=1 gt_pu=1 bt_pu=1 sn_mva=50",
    "shunt": "p_mw=1 q_mvar=9 vn_kv=100 step=1>2 max_step=3>4",
    "load": f"{POWER} const_z_p_percent=9 const_i_p_percent=9 const_z_q_percent=9 const_i_q_percent=9 "
    f"controllable=True min_p_mw=10>5 {FIXED_Q}",
    "motor": "pn_mech_mw=5 cos_phi=0.8 efficiency_percent=90 loading_percent=80 scaling=1",
    "ext_grid": f"vm_pu=1 va_degree=0 {LIMITS} controllable=True>False",
    "gen": f"p_mw=10 scaling=1 vm_pu=1 {LIMITS} slack=False>True controllable=True>False min_vm_pu=0.9 "
    f"max_vm_pu=1.1 {CURVE}",
    "sgen": f"{POWER} min_p_mw=1 max_p_mw=50 {FIXED_Q} controllable=True>False",
    "storage": f"p_mw=-10 q_mvar=2 scaling=1 controllable=True {FIXED_Q}",
    "svc": "x_l_ohm=100 x_cvar_ohm=-200 set_vm_pu=1 controllable=True>False min_angle_degree=100 "
    "max_angle_degree=150 thyristor_firing_angle_degree=120",
    "ssc": "set_vm_pu=1 controllable=True",
    "ward": WARD,
    "xward": f"{WARD} r_ohm=1 x_ohm=9 vm_pu=1",
    "dcline": "p_mw=10 loss_percent=1 loss_mw=1 vm_from_pu=1 vm_to_pu=1 max_p_mw=50 min_p_mw=0 "
    "min_q_from_mvar=-9 max_q_from_mvar=9 min_q_to_mvar=-9 max_q_to_mvar=9",
}
# These only make others count, and have tests of their own.
SWITCHES = {
    "load": "controllable",
    "storage": "controllable",
    "ssc": "controllable",
    "svc": "thyristor_firing_angle_degree",
    "gen": "id_q_capability_characteristic curve_style",
    "sgen": "reactive_capability_curve id_q_capability_characteristic curve_style",
    "shunt": "step_dependency_table id_characteristic_table",
    **dict.fromkeys(("trafo", "trafo3w"), "tap_dependency_table id_characteristic_table"),
}
LABELS = "name type std_type geo in_service"
# Nameplates, data for short circuits and the zero sequence, and what only a refused option would use.
WITHOUT_EFFECT = {
    "line": "r0_ohm_per_km x0_ohm_per_km c0_nf_per_km g0_us_per_km endtemp_degree tdpf wind_speed_m_per_s "
    "wind_angle_degree conductor_outer_diameter_m air_temperature_degree_celsius solar_absorptivity "
    "emissivity reference_temperature_degree_celsius solar_radiation_w_per_sq_m r_theta_kelvin_per_mw "
    "mc_joule_per_m_k",
    "trafo": "vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial vector_group power_station_unit "
    "xn_ohm pt_percent",
    "trafo3w": "vector_group vkr0_x vk0_x",
    "impedance": "rft0_pu xft0_pu rtf0_pu xtf0_pu gf0_pu bf0_pu gt0_pu bt0_pu",
    "load": "sn_mva zone",
    "motor": "cos_phi_n efficiency_n_percent lrc_pu rx vn_kv",
    "ext_grid": "s_sc_max_mva s_sc_min_mva rx_max rx_min r0x0_max x0x_max slack_weight",
    "gen": "sn_mva vn_kv xdss_pu rdss_ohm cos_phi power_station_trafo pg_percent slack_weight",
    "sgen": "sn_mva k rx current_source generator_type lrc_pu max_ik_ka kappa",
    "storage": "sn_mva",
    "xward": "slack_weight",
    # They move the internal voltage of a STATCOM that holds its bus, and nothing else.
    "ssc": "r_ohm x_ohm vm_internal_pu va_internal_degree",
}
# No remedy raises a demand, and no tap but the first moves.
NOT_NEEDED = {
    "load": "max_p_mw",
    "trafo": "tap2_min tap2_max",
}
# These need a whole case, and then a study.
BATTERY = {"max_e_mwh": 20.0, "min_e_mwh": 1.0, "soc_percent": 20.0, "min_p_mw": -3.0, "max_p_mw": 3.0}
ENDS = BUS_COLUMNS | {"motor": ("bus",), "ssc": ("bus",)}


def parsed(text):
    return (
        text == "True"
        if text in ("True", "False")
        else text
        if text.isalpha() and text != "inf"
        else float(text)
    )


def values_of(table):
    """By column, its value and its changed value."""
    found = {}
    for column, value, changed in re.findall(r"(\w+)=([^\s>]+)>?(\S*)", USED[table]):
        found[column] = parsed(value), parsed(changed) if changed else parsed(value) * 1.01 + 0.001
    return found


def test_the_lists_here_are_pandapowers_own():
    for table in USED:
        schema = getattr(import_module(f"pandapower.network_schema.{table}"), f"{table}_schema")
        others = " ".join((LABELS, *(each.get(table, "") for each in (SWITCHES, WITHOUT_EFFECT, NOT_NEEDED))))
        tested = {*values_of(table), *(BATTERY if table == "storage" else ())}
        assert set(schema.columns) - {*tested, *others.split(), *ENDS[table]} == set(), table


def test_every_other_column_is_used_or_named():
    net, buses, cases = empty_net(), 0, []
    net.user_pf_options["consider_line_temperature"] = True
    points = {"id_q_capability_curve": 0, "p_mw": [0.0, 50.0], "q_min_mvar": -5.0, "q_max_mvar": 5.0}
    net["q_capability_curve_table"] = pd.DataFrame(points)
    for table in USED:
        values, rows = values_of(table), []
        for column in ("", *(each for each in values if each not in SWITCHES.get(table, "").split())):
            ends = {end: buses + place for place, end in enumerate(ENDS[table])}
            row = {name: pair[name == column] for name, pair in values.items()}
            rows.append(row | ends | {"name": f"<{table} {column}>", "in_service": True})
            cases.append((table, column, len(rows) - 1, buses))
            buses += len(ends)
        blank = {name: False if kind == "bool" else None for name, kind in net[table].dtypes.items()}
        numbers = net[table].select_dtypes("float").columns
        net[table] = pd.DataFrame([blank | row for row in rows]).astype(dict.fromkeys(numbers, float))
    net["bus"] = pd.DataFrame({"vn_kv": [100.0] * buses, "in_service": True}).reindex(columns=net.bus.columns)
    network, units = read_network(net, "", findings := Findings())
    findings.raise_problems()

    def outcome(table, column, index, bus):
        name = f"<{table} {column}>"
        branches = [
            ([port[2:] for port in b.ports], b.ratings, b.steps) for b in network.branches if name in b.name
        ]
        own = [replace(unit, id=None, name="", node=0) for unit in units if name in unit.name]
        named = [each for each in findings.warnings if re.search(rf": {table} (\d+, )*{index}\b", each)]
        return branches, own, replace(network.buses[bus], label=0, row=0, node=0), named

    plain = {case[0]: outcome(*case) for case in cases if not case[1]}
    unnoticed = [case[:2] for case in cases if case[1] and outcome(*case) == plain[case[0]]]
    # Angles that differ are named for all external grids at once.
    assert unnoticed == [("ext_grid", "va_degree")]
    assert any("angles of external grids" in each for each in findings.warnings)


BUS = {"vn_kv": 110.0, "zone": "north", "min_vm_pu": 0.95, "max_vm_pu": 1.05, "in_service": False}
SWITCH = {"closed": False, "z_ohm": 1.0, "in_ka": 1.0, "element": 0}
# pandapower's contingency module reads these, though its schema does not have them.
AFTER_OUTAGE = {
    "bus": {"min_vm_nminus1_pu": 0.85, "max_vm_nminus1_pu": 1.15},
    "line": {"max_loading_nminus1_percent": 120.0, "max_loading_percent_nminus1": 120.0},
}


@pytest.mark.parametrize(("table", "changes"), [("bus", BUS), ("switch", SWITCH), *AFTER_OUTAGE.items()])
def test_every_column_that_needs_a_whole_case_is_used_or_named(table, changes):
    def outcome(**changed):
        own = copy.deepcopy(net)
        for column, value in changed.items():
            own[table].loc[own[table].index[-1], column] = value
        case = load_case(own)
        return case.digest, case.warnings

    if changes in (BUS, SWITCH):
        schema = getattr(import_module(f"pandapower.network_schema.{table}"), f"{table}_schema")
        assert set(schema.columns) - {*changes, *LABELS.split(), "bus", "et"} == set()
    net = networks.empty_net(3)
    networks.add_unit(net, 0, 50)
    networks.add_line(net, 2, 0, 0.1, rating_mva=50)
    pp.create_switch(net, 1, 2, "b")
    plain = outcome()
    assert [column for column, value in changes.items() if outcome(**{column: value}) == plain] == []


def net_with_battery(**changed):
    net = networks.empty_net(2)
    pp.create_ext_grid(net, 0, max_p_mw=50, min_p_mw=0)
    networks.add_line(net, 0, 1, 0.1, rating_mva=50)
    net.line[["failure_rate_per_yr", "repair_time_h"]] = 1.0, 5.0
    pp.create_load(net, 1, 5)
    pp.create_storage(net, 1, -1, name="cell", **{"max_e_mwh": 10, "soc_percent": 50} | changed)
    return net


def test_every_size_of_a_battery_reaches_the_store_that_a_year_is_studied_with():
    def stores(**changed):
        return load_case(net_with_battery(**changed)).with_batteries_as_storage().storage

    plain = stores()
    assert [column for column, value in BATTERY.items() if stores(**{column: value}) == plain] == []
    empty = load_case(net_with_battery(max_e_mwh=float("nan")))
    assert empty.with_batteries_as_storage().storage == ()
    assert re.search("no max_e_mwh .* gives nothing .*: cell", " ".join(empty.warnings))


@pytest.mark.parametrize("study", ["screen_contingencies", "assess_distribution"])
def test_a_study_that_follows_no_charge_names_the_sizes_of_a_battery(study):
    with pytest.warns(adequacy.AdequacyWarning):
        result = getattr(adequacy, study)(net_with_battery())
    (warning,) = (each for each in result.warnings if each.endswith("not read: cell."))
    assert all(column in warning for column in BATTERY)
