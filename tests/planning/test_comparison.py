import copy
import shutil

import numpy as np
import pandapower as pp
import pytest
from typer.testing import CliRunner

import adequacy
from adequacy.cli import app
from adequacy.readers.case.bundled import bundled_cases
from tests.networks import add_line, add_unit, assess, empty_net, fails

EENS = "eens_mwh_per_yr"


@pytest.fixture(scope="module")
def nets():
    """The plan adds a line and a bus. Most of the risk is in generation, which it leaves alone."""
    base = empty_net(2)
    for name in ("G1", "G2", "G3"):
        add_unit(base, 0, 50, name=name, **fails(6, 50))
    add_line(base, 0, 1, 0.05, name="old", **fails(1, 10))
    pp.create_loads(base, [0, 1], [100, 10])
    plan = copy.deepcopy(base)
    pp.create_bus(plan, 100)
    add_line(plan, 0, 2, 0.05, name="new", **fails(1, 10))
    add_line(plan, 2, 1, 0.05)
    return base, plan


@pytest.fixture(scope="module")
def exact(nets):
    return [assess(net, order=5) for net in nets]


def test_enumerated_changes_are_those_of_two_studies(nets, exact):
    result = adequacy.compare_cases(*nets, order=5)
    assert result.cases[EENS].tolist() == pytest.approx([each.system[EENS] for each in exact], rel=1e-12)
    expected = exact[1].buses[EENS].sub(exact[0].buses[EENS], fill_value=0)
    assert result.buses[f"{EENS}_change"].tolist() == pytest.approx([0, 0, 0, *expected])


@pytest.mark.parametrize(
    "options", [{"method": "sample", "plain_sampling": True}, {"method": "sequential"}, {"max_states": 3}]
)
@pytest.mark.filterwarnings("ignore::adequacy.AdequacyWarning")
def test_a_sampled_change_is_far_surer_than_either_figure(nets, exact, options):
    system = adequacy.compare_cases(*nets, **options).system
    error = system[f"{EENS}_change_stderr"]
    assert abs(system[f"{EENS}_change"] - (exact[1].system[EENS] - exact[0].system[EENS])) < 4 * error
    assert 0 < error < 0.5 * np.hypot(system[f"{EENS}_stderr"], system[f"base_{EENS}_stderr"])


@pytest.mark.filterwarnings("ignore::adequacy.AdequacyWarning")
def test_a_change_holds_when_the_cases_differ_in_what_is_exact(nets, exact):
    system = adequacy.compare_cases(*nets, method="sample").system
    error = system[f"{EENS}_change_stderr"]
    assert abs(system[f"{EENS}_change"] - (exact[1].system[EENS] - exact[0].system[EENS])) < 4 * error
    assert error < 0.01 * system[EENS]


def test_a_case_does_not_differ_from_itself(nets):
    system = adequacy.compare_cases(nets[0], nets[0], method="sample").system
    assert (system[f"{EENS}_change"], system[f"{EENS}_change_stderr"]) == (0, 0)


def test_an_idle_component_changes_nothing_though_it_shrinks_the_enumeration(nets):
    plan = copy.deepcopy(nets[0])
    pp.create_shunt(plan, 0, 0.0, name="idle", **fails(10, 50))
    row = adequacy.compare_cases(nets[0], plan, order=1).cases.iloc[1]
    assert assess(plan, order=1).system[EENS] < assess(nets[0], order=1).system[EENS] - 100
    assert row[f"{EENS}_change"] == row[f"{EENS}_like_for_like_change"] == pytest.approx(0, abs=1e-2)


def test_copies_of_a_case_go_by_their_folders(tmp_path):
    folders = [shutil.copytree(bundled_cases()["rbts"], tmp_path / name) for name in ("today", "option A")]
    assert adequacy.compare_cases(*folders, order=1, network="dc").cases.case.tolist() == [
        "today",
        "option A",
    ]


def test_a_comparison_that_is_cut_short_gives_no_change(nets):
    with pytest.warns(adequacy.AdequacyWarning) as caught:
        system = adequacy.compare_cases(*nets, method="sample", time_limit=1e-6).system
    assert system[[f"{EENS}_change", f"{EENS}_change_stderr"]].isna().all() and system["is_lower_bound"]
    assert any("No change is given" in str(each.message) for each in caught)


def test_the_command(tmp_path):
    done = CliRunner().invoke(
        app, ["compare", "ieee30", "ieee30-tight", "--order", "1", "--out", str(tmp_path)]
    )
    assert "ieee30-tight against ieee30" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert adequacy.load_result(tmp_path).system["eens_q_mwh_per_yr_change"] > 0


def test_an_unknown_option_is_named():
    with pytest.raises(adequacy.InputError, match="colour is not a known setting"):
        adequacy.compare_cases("ieee30", "ieee30", colour=1)


def test_an_unnamed_new_bus_does_not_shift_the_others(nets):
    base = copy.deepcopy(nets[0])
    base.bus["name"] = [1, 2]
    plan = copy.deepcopy(base)
    add_line(plan, 0, pp.create_bus(plan, 100), 0.1)
    buses = adequacy.compare_cases(base, plan, order=4).buses
    assert buses.bus.tolist()[3:] == ["1", "2", "#2"]
    assert buses[f"{EENS}_change"].abs().max() < 1e-6 * buses[EENS].max()


def test_a_time_limit_on_plain_enumeration_is_refused(nets):
    with pytest.raises(adequacy.InputError, match="looks like a change"):
        adequacy.compare_cases(*nets, order=2, time_limit=5)
