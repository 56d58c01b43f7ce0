"""`net.profiles`, as SimBench writes it. One line is out 0.5 x 4 = 2 h a year."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import adequacy
from adequacy.model.errors import Findings
from adequacy.readers.case.writing.new_case import start_case

pytestmark = pytest.mark.filterwarnings("ignore::adequacy.AdequacyWarning")
# Two days of quarter-hours, over the start of summer time.
TIMES = pd.date_range("2016-03-26", periods=48 * 4, freq="15min", tz="Europe/Berlin")
SHOP = np.tile(np.repeat([1.0, 0.1], [16, 80]), 2)  # its mean is 0.25
OUT = 2 / (8760 + 2)


def columns(**values):
    return pd.DataFrame({"time": TIMES.strftime("%d.%m.%Y %H:%M"), **values})


@pytest.fixture
def net():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, vn_kv=20)
    pp.create_ext_grid(net, 0, max_p_mw=50)
    pp.create_line_from_parameters(net, 0, 1, 1, 0.1, 0.1, 0, 1, failure_rate_per_yr=0.5, repair_time_h=4.0)
    pp.create_load(net, 1, p_mw=2, q_mvar=0.4, name="shop", profile="shop")
    net["profiles"] = {"load": columns(shop_pload=SHOP, shop_qload=SHOP), "storage": columns()}
    return net


def loee(case):
    return adequacy.assess_generation(case).system["loee_mwh_per_yr"]


def test_every_study_follows_the_profile(net):
    assert adequacy.assess_distribution(net).system["ens_mwh_per_yr"] == pytest.approx(2 * 2 * 0.25)
    for load, mw in (("peak", 2), ("annual", 0.5)):
        result = adequacy.assess_composite(net, load=load, network="dc", threads=1)
        assert result.system["eens_mwh_per_yr"] == pytest.approx(8760 * OUT * mw)
    net.ext_grid["max_p_mw"] = 1.5
    assert loee(net) == pytest.approx(365 * 4 * 0.5)
    assert "profiles" in net


def test_loads_at_one_bus_keep_their_own_profiles_in_a_case_folder_too(net, tmp_path):
    pp.create_load(net, 1, p_mw=3, scaling=0.5, name="pump")
    pp.to_json(net, str(tmp_path / "net.json"))
    start_case(str(tmp_path / "net.json"), tmp_path / "case", Findings())
    for case in (net, tmp_path / "net.json", tmp_path / "case"):
        points = adequacy.assess_distribution(case).load_points
        assert points["ens_mwh_per_yr"].to_dict() == pytest.approx({"shop": 1.0, "pump": 3.0})


def test_a_table_of_bus_profiles_gives_a_feeder_its_average_and_peak(net):
    del net["profiles"]
    net["bus_profiles"] = pd.DataFrame({"hour": [1, 2, 3, 4], "bus index 1_mw": [1.6, 0.2, 0.1, 0.1]})
    assert adequacy.assess_distribution(net).system["ens_mwh_per_yr"] == pytest.approx(2 * 0.5)


def test_renewables_limit_their_units_and_schedules_do_not(net):
    net.ext_grid["max_p_mw"] = 0.5
    pp.create_sgen(net, 1, p_mw=1, profile="wind")
    pp.create_gen(net, 1, p_mw=0.25, max_p_mw=0.25, name="diesel", profile="plan")
    net.profiles["renewables"] = columns(wind=np.where(np.arange(192) < 96, 1.2, -1e-5))
    net.profiles["powerplants"] = columns(plan=0.0)
    assert loee(net) == pytest.approx(365 * 4 * (0.05 + 1.25) / 2)
    assert any("schedules" in text and "diesel" in text for text in adequacy.load_case(net).warnings)


def test_a_load_that_feeds_back_serves_the_others(net):
    net.ext_grid["max_p_mw"] = 1.0
    pp.create_load(net, 1, p_mw=1, profile="village")
    net.profiles["load"]["village_pload"] = np.where(SHOP == 1, -0.75, 0.5)
    assert loee(net) == pytest.approx(365 * 4 * 0.25)


def test_a_workbook_has_them_too(net, tmp_path):
    pp.to_excel(net, str(tmp_path / "net.xlsx"))
    assert adequacy.load_case(tmp_path / "net.xlsx").bus_profiles == adequacy.load_case(net).bus_profiles


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda net: net.profiles["load"].update({"shop_qload": SHOP / 2}), "not read: shop_qload"),
        (lambda net: net.profiles.update({"gen.vm_pu": columns()}), "not read: gen.vm_pu"),
        (lambda net: net.update(load_profile=pd.DataFrame({"hour": [1], "load_pu": [1]})), "is not read"),
    ],
)
def test_what_is_not_read_is_named(net, change, said):
    change(net)
    assert said in " ".join(adequacy.load_case(net).warnings)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (columns(other_pload=1.0), "row 0, column profile: net.profiles has no column 'shop_pload'"),
        (columns(shop_pload=np.where(SHOP == 1, SHOP, np.nan)), "row 16, column shop_pload"),
        (pd.DataFrame({"shop_pload": SHOP}), "column time: the column is missing"),
        (columns(shop_pload=SHOP).drop(5), "has 3 rows"),
    ],
)
def test_faulty_profiles_are_refused(net, table, said):
    net.profiles["load"] = table
    with pytest.raises(adequacy.InputError, match=said):
        adequacy.load_case(net)


def test_storage_that_follows_a_profile_has_its_sizes_named(net):
    pp.create_storage(net, 1, -1, 4, name="cell", profile="cell")
    net.profiles["storage"] = columns(cell=SHOP)
    case = adequacy.load_case(net)
    assert case.batteries == ()
    assert any("max_e_mwh" in each and each.endswith("not read: cell.") for each in case.warnings)
