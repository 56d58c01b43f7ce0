"""With no options, the study uses all that a case holds, and no broken limit is free."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest

import adequacy
from adequacy.model.network import Rating
from tests.composite.random_grids import random_grid
from tests.generation.folders import series, write_case
from tests.networks import add_unit, assess, empty_net

pytestmark = pytest.mark.filterwarnings("ignore::adequacy.AdequacyWarning")
EENS = "eens_mwh_per_yr"


def one_bus_tables(random):
    """By the name of a table that both studies read: what a case then has beyond its three units."""
    day = random.uniform(0.4, 0.95, 24).round(2)
    day[18] = 1
    hours = {"load_profile": series(day, "load_pu")}
    mw, share = random.integers(10, 30), round(random.uniform(0.2, 0.8), 2)
    store = f"S,1,{mw},{mw * random.integers(2, 5)}"
    return {
        "units": {},
        "load_profile": hours,
        "daily_peaks": {"daily_peaks": series(day, "load_pu", "day")},
        "load_duration": {"load_duration": f"duration_percent,load_pu | 0,1 | 30,0.9 | 100,{share}"},
        "series": {"series": series(100 * day)},
        "unit_profiles": hours | {"unit_profiles": series(random.random(24).round(2), "C_pu")},
        "maintenance": hours | {"maintenance": f"name,first_hour,last_hour | B,2,{random.integers(3, 20)}"},
        "maintenance at a flat load": {"maintenance": f"name,first_week,last_week | B,2,{mw}"},
        "derated_states": {"derated_states": f"name,available_mw,mttf_h,mttr_h | A,{mw},400,30"},
        "common_mode": {"common_mode": f"group,name,mttf_h,mttr_h | both,A,{100 * mw},20 | both,B,,"},
        "commissioning": {"unit_data": f"name,commissioning_probability | C,{share}"},
        "energy_limit": hours | {"unit_data": f"name,energy_limit_mwh_per_yr | C,{2000 * mw}"},
        "storage": hours | {"storage": f"name,bus,power_mw,energy_mwh,efficiency | {store},0.9"},
        "reservoirs": hours
        | {"reservoirs": f"name,bus,power_mw,energy_mwh,inflow_mw,initial_mwh | {store},{share},0"},
        "demand_response": hours | {"demand_response": f"name,bus,power_mw,energy_mwh,payback_h | {store},8"},
        "weather_regions": {
            "weather_regions": "name,normal_duration_h,adverse_duration_h | W,200,5",
            "weather_exposure": f"name,weather_region,adverse_failure_share | A,W,{share} | B,W,0.9",
        },
    }


@pytest.mark.parametrize("table", one_bus_tables(np.random.default_rng(0)))
def test_on_one_bus_the_composite_and_generation_studies_agree(table, tmp_path):
    random = np.random.default_rng(list(table.encode()))
    units = (f"{name},1,{random.integers(42, 60)},1,{random.integers(40, 80)},12" for name in "ABC")
    folder = write_case(
        tmp_path,
        buses="bus,base_kv,load_mw | 1,110,100 | 2,110,0",
        branches="from_bus,to_bus,x_pu | 1,2,0.01",
        units=" | ".join(["name,bus,capacity_mw,v_set_pu,mttf_h,mttr_h", *units]),
        **one_bus_tables(random)[table],
    )
    # Stores are followed alike in both models, and AC takes longer.
    network = "dc" if table in ("reservoirs", "demand_response") else "ac"
    ours, theirs = assess(folder, network=network, cov=0.05).system, adequacy.assess_generation(folder).system
    if table == "daily_peaks":  # which give no energy
        assert ours["lole_h_per_yr"] / 24 == pytest.approx(theirs["lole_d_per_yr"], rel=0.01)
        return
    errors = [each.get(f"{key}_stderr", 0) for each, key in ((ours, EENS), (theirs, "loee_mwh_per_yr"))]
    # Load levels stand for the hours to within 1%.
    assert ours[EENS] == pytest.approx(theirs["loee_mwh_per_yr"], rel=0.01, abs=3 * np.hypot(*errors))
    assert np.hypot(*errors) < 0.08 * ours[EENS]


def feeder(tmp_path, far_bus, branches, **tables):
    """A firm unit at bus 1, and a load at bus 2. A branch that has rates is out for 1% of the time."""
    return write_case(
        tmp_path,
        buses=f"bus,base_kv,load_mw,load_mvar,shunt_mvar,vmin_pu,vmax_pu | 1,138,0,0,0,0.95,1.05 | "
        f"2,138,{far_bus},0.95,1.05",
        branches="name,from_bus,to_bus,x_pu,b_pu,rating_mva,emergency_rating_mva,mttf_h,mttr_h | " + branches,
        units="name,bus,capacity_mw,v_set_pu | G,1,500,1",
        **tables,
    )


def test_the_operator_raises_a_set_point_before_cutting_load(tmp_path):
    case = feeder(tmp_path, "60,25,0", "A,1,2,0.2,0,,,99,1 | B,1,2,0.2,0,,,99,1")
    assert assess(case).system[EENS] == pytest.approx(8760 * 0.01**2 * 60)
    assert assess(case, remedy="rules").system[EENS] > 1000


def test_normal_ratings_hold_when_intact_and_emergency_ones_after_an_outage(tmp_path):
    case = feeder(tmp_path, "130,0,0", "A,1,2,0.02,0,60,90,99,1 | B,1,2,0.02,0,60,90,99,1")
    for ratings, cuts in {"auto": (10, 40), "normal": (10, 70), "emergency": (0, 40)}.items():
        expected = 8760 * np.dot((0.99**2, 2 * 0.99 * 0.01, 0.01**2), (*cuts, 130))
        assert assess(case, network="dc", ratings=ratings).system[EENS] == pytest.approx(expected, rel=1e-4)
    case = feeder(tmp_path, "80,0,0", "A,1,2,0.02,0,60,90,99,1 | B,1,2,0.02,0,60,90,99,1")
    assert assess(case).system[EENS] == pytest.approx(8760 * 0.01**2 * 80)


def test_in_ac_a_rated_current_also_carries_the_lines_own_vars(tmp_path):
    """So at 1 pu a current I delivers I sqrt(1 - (X I)^2), a little less than in DC."""
    case = feeder(tmp_path, "130,0,0", "A,1,2,0.2,0,60,90,99,1 | B,1,2,0.2,0,60,90,99,1")
    cuts = [130 - 100 * current * np.sqrt(1 - (x * current) ** 2) for x, current in ((0.1, 1.2), (0.2, 0.9))]
    expected = 8760 * np.dot((0.99**2, 2 * 0.99 * 0.01, 0.01**2), (*cuts, 130))
    assert assess(case, vmax=1.0).system[EENS] == pytest.approx(expected, rel=1e-5)


def test_a_small_case_follows_its_duration_curve_closely(tmp_path):
    """The load falls from 80 to 32 MW, so with one unit out the mean shortfall is 30 * 30 / 2 / 48 MW."""
    folder = write_case(
        tmp_path,
        buses="bus,base_kv,load_mw | 1,110,0 | 2,110,80",
        branches="from_bus,to_bus,x_pu | 1,2,0.02",
        units="name,bus,capacity_mw,v_set_pu,mttf_h,mttr_h | A,1,50,1,980,20 | B,1,50,1,980,20",
        load_duration="duration_percent,load_pu | 0,1 | 100,0.4",
    )
    assert assess(folder).system[EENS] == pytest.approx(8760 * (0.0392 * 9.375 + 0.0004 * 56), rel=3e-5)


def test_protection_opens_a_cable_that_its_own_charging_overloads(tmp_path):
    system = assess(feeder(tmp_path, "30,0,0", "A,1,2,0.002,0,200,,99,1 | B,1,2,0.02,0.8,45,,,")).system
    assert system["eens_overload_mwh_per_yr"] == system[EENS] == pytest.approx(8760 * 0.01 * 30)


@pytest.mark.parametrize(("mvar", "lost_mw"), [(60, 20), (28, 0)])
def test_only_a_severe_overvoltage_loses_load(tmp_path, mvar, lost_mw):
    """With the unit at 0.95 pu, the far bus is at 1.35 pu, or at 1.10 pu."""
    system = assess(feeder(tmp_path, f"20,0,{mvar}", "A,1,2,0.04,0,,,99,1 | B,1,2,0.5,0,,,,")).system
    assert system["eens_q_mwh_per_yr"] == system[EENS] == pytest.approx(8760 * 0.01 * lost_mw)
    assert lost_mw or system["overvoltage_h_per_yr"] == pytest.approx(87.6)


@pytest.mark.parametrize("stations", [{}, {"stations": "bus,layout | 1,single bus"}])
def test_a_reactor_trips_with_its_cable(tmp_path, stations):
    grid = "30,5,-80", "Cable,1,2,0.04,1.6,,,99,1 | Line,1,2,0.2,0,,,,"
    assert assess(feeder(tmp_path, *grid, **stations)).system[EENS] == pytest.approx(8760 * 0.01 * 30)
    tied = feeder(tmp_path, *grid, **stations, trips="element,bus,trips_with | reactor,2,Cable")
    assert assess(tied).system[EENS] == 0


@pytest.mark.parametrize("network", ["ac", "dc"])
def test_an_export_gives_way_before_load_is_cut(tmp_path, network):
    case = write_case(
        tmp_path,
        buses="bus,base_kv,load_mw | 1,138,80 | 2,138,60 | 3,138,0",
        branches="from_bus,to_bus,x_pu | 2,3,0.01",
        dc_lines="from_bus,to_bus,p_mw | 1,2,50",
        units="name,bus,capacity_mw,v_set_pu,mttf_h,mttr_h | A,1,100,1,, | B,1,100,1,49,1 | C,2,200,1,,",
    )
    assert assess(case, network=network).system[EENS] == 0


def test_a_nets_battery_empties_in_both_studies():
    net = empty_net(1)
    add_unit(net, 0, 50)
    add_unit(net, 0, 50, mttf_h=980.0, mttr_h=20.0)
    pp.create_load(net, 0, 80)
    pp.create_storage(net, 0, p_mw=-30, max_e_mwh=60, soc_percent=100)
    # It lasts two hours of an outage.
    expected = 8760 * 0.02 * 30 * np.exp(-2 / 20)
    assert assess(net, cov=0.01).system[EENS] == pytest.approx(expected, rel=0.03)
    assert adequacy.assess_generation(net).system["loee_mwh_per_yr"] == pytest.approx(expected, rel=0.05)


def test_saving_again_keeps_a_table_that_was_edited(tmp_path):
    assess("rbts", order=1, network="dc").save(tmp_path / "out")
    with (edited := tmp_path / "out" / "buses.csv").open("a") as file:
        file.write("my own notes,1\n")
    adequacy.assess_generation("rbts").save(tmp_path / "out")
    with pytest.raises(adequacy.InputError, match="would overwrite buses"):
        assess("rbts", order=1, network="dc").save(tmp_path / "out")
    assert "my own notes" in edited.read_text()


@pytest.mark.parametrize("seed", range(8))
def test_a_higher_rating_or_more_capacity_never_raises_eens(seed):
    grid, random = random_grid(seed), np.random.default_rng(seed)
    branches = tuple(
        replace(each, ratings=(Rating(mva := each.ratings[0].normal_mva * random.uniform(1, 2), mva),))
        if each.ratings
        else each
        for each in grid.network.branches
    )
    units = tuple(replace(each, capacity_mw=each.capacity_mw * random.uniform(1, 2)) for each in grid.units)
    base, *stronger = (
        assess(case, order=2, threads=1).system[EENS]
        for case in (
            grid,
            replace(grid, units=units),
            replace(grid, network=replace(grid.network, branches=branches)),
        )
    )
    # Rounding a shunt to its steps may add 0.5% to a cut.
    assert max(stronger) <= 1.005 * base + 0.01


def test_a_store_serves_the_bus_that_protection_cuts_off(tmp_path):
    storage = "name,bus,power_mw,energy_mwh,efficiency | S,2,30,15,1"
    case = feeder(tmp_path, "30,0,0", "A,1,2,0.002,0,200,,99,1 | B,1,2,0.02,0.8,45,,,", storage=storage)
    # It lasts half an hour of an outage.
    assert assess(case, cov=0.04).system[EENS] == pytest.approx(8760 * 0.01 * 30 * np.exp(-0.5), rel=0.12)
