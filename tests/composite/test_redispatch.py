"""The least redispatch that a study reports, against closed forms and plain power flows."""

import pandapower as pp
import pytest
from scipy.optimize import brentq

from tests.networks import add_line, add_unit, assess, empty_net, fails, runpp

U, MOVED = 1 / 101, "redispatch_mwh_per_yr"


def corridor(x_pu, rating_mva=None, local_mw=80.0):
    """100 MW behind a double circuit, with a unit of its own that stands idle."""
    net = empty_net(2)
    add_unit(net, 0, 1e4, p_mw=100, slack=True)
    add_line(net, 0, 1, x_pu, rating_mva=rating_mva, parallel=2, **fails())
    pp.create_load(net, 1, 100)
    pp.create_sgen(net, 1, 0, min_p_mw=0, max_p_mw=local_mw, controllable=True)
    return net


def local_mw_that_holds_the_voltage(x_pu, circuits):
    net = corridor(x_pu)
    net.line["parallel"] = circuits

    def margin(mw):
        net.sgen["p_mw"] = mw
        return runpp(net).res_bus.vm_pu[1] - 0.95

    return brentq(margin, 20, 80, xtol=1e-3)


@pytest.mark.parametrize("network", ["ac", "dc"])
@pytest.mark.parametrize(("local_mw", "moved_mw"), [(80, 40), (25, 25)])
def test_an_overload_moves_only_its_excess(network, local_mw, moved_mw):
    system = assess(corridor(0.02, 60, local_mw), order=1, network=network, vmax=1.0).system
    assert system[MOVED] == pytest.approx(8760 * 2 * U * (1 - U) * moved_mw, rel=5e-3)
    assert system["redispatch_intact_mwh_per_yr"] == 0


@pytest.mark.parametrize("network", ["ac", "dc"])
def test_an_overload_with_nothing_out_is_relieved_all_year(network):
    system = assess(corridor(0.02, 35), order=0, network=network, vmax=1.0).system
    assert system["redispatch_intact_mwh_per_yr"] == pytest.approx(8760 * 30, rel=5e-3)


@pytest.mark.parametrize("network", ["ac", "dc"])
@pytest.mark.parametrize("minimum_mw", [0, 30, 50])
def test_all_that_a_standby_unit_gives_has_moved(network, minimum_mw):
    def with_standby(rating_mva):
        net = corridor(0.02, rating_mva, local_mw=0.0)
        add_unit(net, 1, 80, p_mw=50, min_p_mw=minimum_mw, in_service=False)
        net.gen["standby"] = [False, True]
        return net

    system = assess(with_standby(60), order=1, network=network, vmax=1.0).system
    assert system[MOVED] == pytest.approx(8760 * 2 * U * (1 - U) * 40, rel=5e-3)
    if network == "ac":
        system = assess(with_standby(30), order=0, vmax=1.0).system
        assert system["redispatch_intact_mwh_per_yr"] == pytest.approx(8760 * 40, rel=5e-3)


@pytest.mark.parametrize(("remedy", "moved_mw"), [("optimal", 100 - 60 * 1.1), ("rules", 100 - 60)])
def test_only_the_optimal_remedy_raises_a_set_point_to_lower_a_current(remedy, moved_mw):
    system = assess(corridor(0.02, 60), order=1, vmax=1.1, remedy=remedy).system
    assert system[MOVED] == pytest.approx(8760 * 2 * U * (1 - U) * moved_mw, rel=5e-3)


def test_a_unit_that_holds_a_voltage_up_counts_too():
    system = assess(corridor(0.45), order=1, vmin=0.95, vmax=1.0).system
    moved_mw = local_mw_that_holds_the_voltage(0.45, 1)
    assert system["eens_mwh_per_yr"] == 0
    assert system[MOVED] == pytest.approx(8760 * 2 * U * (1 - U) * moved_mw, rel=5e-3)


def test_the_same_with_nothing_out():
    system = assess(corridor(0.9), order=0, vmin=0.95, vmax=1.0).system
    moved_mw = local_mw_that_holds_the_voltage(0.9, 2)
    assert system["redispatch_intact_mwh_per_yr"] == pytest.approx(8760 * moved_mw, rel=5e-3)


def test_a_set_point_that_mends_the_voltage_moves_nothing():
    result = assess(corridor(0.32), order=1, vmin=0.95, vmax=1.05)
    assert result.system[MOVED] == result.system["eens_mwh_per_yr"] == 0
    assert assess(corridor(0.32), order=1, vmin=0.95, vmax=1.0).system[MOVED] > 0


@pytest.mark.parametrize("network", ["ac", "dc"])
def test_what_a_store_gives_is_no_redispatch(network):
    net = corridor(0.02, 60, local_mw=0)
    pp.create_storage(net, 1, 0, max_e_mwh=1e6, soc_percent=100, min_p_mw=-50, max_p_mw=50)
    system = assess(net, network=network, vmax=1.0, samples=300, cov=0).system
    assert system["eens_mwh_per_yr"] < 0.05 * 8760 * 2 * U * 40
    assert system[MOVED] == pytest.approx(0, abs=1)
