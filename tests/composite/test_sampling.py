"""Sampling and simulation, against enumeration and closed forms."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import adequacy
from adequacy.composite.remedies.evaluator import Evaluator
from adequacy.report.composite.summary import composite_summary
from adequacy.report.document import page_of
from tests.networks import add_line, add_unit, assess, empty_net, fails

KEYS = (
    *("eens_mwh_per_yr", "eens_p_mwh_per_yr", "eens_q_mwh_per_yr", "eens_overload_mwh_per_yr"),
    *("evars_mvarh_per_yr", "elc_p_mw_per_yr", "lolp", "lolf_per_yr", "lold_h"),
)


def small_system():
    """Every cause of loss, a derated state, a common mode and a daily load shape, in few enough states."""
    net = empty_net(3)
    for name, rate in (("G1", 4), ("G2", 5)):
        add_unit(net, 0, 90, name=name, **fails(rate, 50))
    add_line(net, 0, 1, 0.05, rating_mva=70, parallel=2, name="A", **fails(2, 20))
    add_line(net, 1, 2, 0.5, parallel=2, name="B", **fails(3, 20))
    pp.create_loads(net, [1, 2], [50, 40], [5, 15])
    pp.create_load(net, 0, 20)
    net["derated_states"] = pd.DataFrame([{"name": "G1", "available_mw": 10, **fails(3, 30)}])
    net["common_mode"] = pd.DataFrame([{"group": "tower", "name": "B", **fails(0.3, 30)}])
    shape = np.repeat([0.5, 0.8, 1.0, 0.7], 6)
    net["load_profile"] = pd.DataFrame({"hour": range(1, 8761), "load_pu": np.tile(shape, 365)})
    return net


@pytest.fixture(scope="module")
def case():
    return replace(adequacy.load_case(small_system()), composite_settings=(("remedy", "rules"),))


@pytest.mark.parametrize("load", ["peak", "annual"])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "sample", "samples": 20_000},
        {"method": "sample", "samples": 60_000, "plain_sampling": True},
        {"method": "auto", "max_states": 3, "samples": 20_000},
        {"method": "sequential", "years": 300},
    ],
    ids=["sample", "plain", "auto", "sequential"],
)
def test_methods_agree_with_complete_enumeration(case, load, options):
    exact, result = assess(case, order=7, load=load), assess(case, load=load, cov=0, **options)
    for key in KEYS:
        error = result.system[f"{key}_stderr"]
        assert abs(result.system[key] - exact.system[key]) < 4 * error, key
        assert 0 < error < 0.2 * exact.system[key], key
    for table, key in (
        ("buses", "eens_mwh_per_yr"),
        ("buses", "lolf_per_yr"),
        ("components", "eens_mwh_per_yr"),
    ):
        ours = getattr(result, table)
        assert ((ours[key] - getattr(exact, table)[key][ours.index]).abs() <= 4 * ours[f"{key}_stderr"]).all()
    columns = ["outages", "probability", "eens_mwh_per_yr"]
    pd.testing.assert_frame_equal(result.states[columns].head(3), exact.states[columns].head(3))
    assert result.system["uncovered_probability"] == 0


@pytest.mark.parametrize(
    ("options", "least_scatter"), [({"max_states": 2}, 0.6), ({"method": "sample"}, 0.03)]
)
def test_intervals_hold_the_enumerated_value(options, least_scatter):
    """Nearly all is exact when sampled, and the error is mostly the allowance for failures unseen."""
    case, model = adequacy.load_case("rbts"), {"network": "dc", "ratings": "none", "load": "peak"}
    exact = assess(case, order=5, **model).system["eens_mwh_per_yr"]
    runs = [assess(case, seed=seed, **model, **options).system for seed in range(40)]
    scores = np.array([(run["eens_mwh_per_yr"] - exact) / run["eens_mwh_per_yr_stderr"] for run in runs])
    assert (np.abs(scores) < 1.96).sum() >= 34
    assert least_scatter < scores.std() < 1.4


def test_importance_sampling_finds_rare_failures():
    net = empty_net(1)
    for _ in range(5):
        add_unit(net, 0, 50, **fails(0.1))
    pp.create_load(net, 0, 120)
    exact = assess(net, order=5).system["eens_mwh_per_yr"]
    sampled = assess(net, method="sample").system
    assert sampled["lolp"] < 2e-8
    assert sampled["sampled_states"] < 50_000
    assert sampled["eens_mwh_per_yr"] == pytest.approx(exact, rel=0.07)


@pytest.mark.parametrize("options", [{"method": "sample", "plain_sampling": True}, {"method": "sequential"}])
def test_no_failure_drawn_is_not_zero_error(options):
    net = empty_net(1)
    for _ in range(4):
        add_unit(net, 0, 50, **fails(0.01))
    pp.create_load(net, 0, 10)
    result = assess(net, samples=200, **options)
    assert result.system["eens_mwh_per_yr"] == 0
    assert all(
        result.system[f"{key}_stderr"] > 0
        for key in ("eens_mwh_per_yr", "evars_mvarh_per_yr", "lolp", "lolf_per_yr")
    )
    assert any("No failure was drawn" in message for message in result.warnings)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"cov": 0.05}, "cov"),
        ({"cov": 1e-4, "samples": 3000}, "samples"),
        ({"cov": 0, "time_limit": 1e-6}, "time_limit"),
    ],
)
def test_it_says_why_it_stopped(case, options, reason):
    result = assess(case, method="sample", **options)
    assert result.settings["stopped_by"] == reason
    assert any("Sampling stopped because" in note for note in result.notes)
    if reason == "cov":
        assert result.system["eens_mwh_per_yr_stderr"] <= 0.05 * result.system["eens_mwh_per_yr"]
    if reason == "samples":
        assert result.system["samples"] == 3000


@pytest.mark.parametrize("time_limit", [1e-6, 1e6])
def test_a_run_that_is_cut_short_gives_a_lower_bound_and_says_so(case, time_limit):
    result, is_short = assess(case, method="sample", samples=2000, time_limit=time_limit), time_limit < 1
    assert result.system["is_lower_bound"] == is_short == np.isnan(result.system["eens_mwh_per_yr_stderr"])
    for text in (" ".join(result.warnings), composite_summary(result), page_of(result).finding[0]):
        assert ("lower bound" in " ".join(text.split())) == is_short
    assert (
        not is_short or 0 < result.system["eens_mwh_per_yr"] < assess(case, order=7).system["eens_mwh_per_yr"]
    )


def test_auto_samples_what_a_time_limit_kept_from_enumeration(case, monkeypatch):
    monkeypatch.setattr("adequacy.composite.engine._BATCH_ROWS", (8, 8))
    result = assess(case, time_limit=1e-6).system
    assert result["states"] < 10 and result["uncovered_probability"] == 0 < result["sampled_probability"]


@pytest.mark.parametrize(
    "options", [{"method": "sample", "samples": 5000}, {"method": "sequential", "samples": 70}]
)
def test_a_seed_gives_one_result_on_any_threads(case, options):
    runs = [
        assess(case, load="annual", cov=0, seed=s, threads=t, **options) for s, t in ((1, 1), (1, 3), (2, 1))
    ]
    assert runs[0].to_dict() == runs[1].to_dict()
    assert runs[0].system["eens_mwh_per_yr"] != runs[2].system["eens_mwh_per_yr"]


def test_a_state_that_is_drawn_again_is_not_solved_again(case, monkeypatch):
    solved, evaluate = [], Evaluator.evaluate
    monkeypatch.setattr(
        Evaluator,
        "evaluate",
        lambda self, a, load, at, **how: solved.append(len(load)) or evaluate(self, a, load, at, **how),
    )
    assess(case, method="sample", load="peak", samples=20_000, cov=0, threads=1)
    assert sum(solved) < 3 * (3 * 2 * 3 * 3 * 2)  # as a sample, as the neighbour of one, and to rank it


def one_unit(**tables):
    net = empty_net(1)
    add_unit(net, 0, 100, name="G", **fails(5, 10))
    pp.create_load(net, 0, 40)
    for name, rows in tables.items():
        net[name] = pd.DataFrame(rows)
    return net


def test_events_their_durations_and_their_cost():
    net = one_unit(damage_functions={"duration_h": [1, 5, 6], "industrial_per_kw": [10, 10, 10]})
    result = assess(net, method="sequential", samples=2000, cov=0)
    system, events = result.system, 5 * 876 / 881
    # The cost rises evenly to 10 a kW over the first hour, and repairs are exponential with mean 10 h.
    cost = events * 40_000 * 10 * 10 * (1 - np.exp(-0.1))
    assert abs(system["ecost_per_yr"] - cost) < 4 * system["ecost_per_yr_stderr"] < 0.05 * cost
    assert system["lolf_per_yr_std"] == pytest.approx(np.sqrt(events), rel=0.06)
    durations = result.durations.fillna(np.inf)
    expected = events * (np.exp(-durations.from_h / 10) - np.exp(-durations.to_h / 10))
    assert ((durations.events_per_yr - expected).abs() < 4 * durations.events_per_yr_stderr).all()
    assert result.spread.lolf_per_yr[50] == 5


def folder_with(tmp_path, **tables):
    net = one_unit()
    add_unit(net, 0, 25, name="firm")
    pp.to_json(net, str(tmp_path / "net.json"))
    lines = ["format_version = 1", "[files]", 'network = "net.json"']
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(tmp_path / f"{name}.csv", index=False)
        lines.append(f'{name} = "{name}.csv"')
    (tmp_path / "case.toml").write_text("\n".join(lines))
    return adequacy.load_case(tmp_path)


def test_storage_covers_the_start_of_each_outage(tmp_path):
    store = {"name": ["S"], "bus": [0], "power_mw": [20], "energy_mwh": [60], "efficiency": [0.9]}
    case = folder_with(tmp_path, storage=store)
    with_store = assess(case, method="sequential", network="dc", samples=30, cov=0).system
    plain = assess(folder_with(tmp_path), method="sequential", network="dc", samples=30, cov=0).system
    # 15 MW short, so it lasts 4 h of outages that last 10 on average.
    assert with_store["eens_mwh_per_yr"] / plain["eens_mwh_per_yr"] == pytest.approx(np.exp(-0.4), abs=0.06)
    assert any("these stay idle: S" in message for message in assess(case, order=1).warnings)


def test_profiles_and_maintenance_agree_with_the_generation_study(tmp_path):
    random, hours = np.random.default_rng(0), np.arange(1, 8761)
    case = folder_with(
        tmp_path,
        load_profile={"hour": hours, "load_pu": random.uniform(0.4, 1, 8760).round(3)},
        unit_profiles={"hour": hours, "firm_mw": random.uniform(0, 25, 8760).round(1)},
        maintenance={"name": ["firm"], "first_week": [3], "last_week": [20]},
    )
    exact = adequacy.assess_generation(case).system
    for options in ({"method": "auto"}, {"method": "sequential", "samples": 100}):
        system = assess(case, network="dc", load="annual", **options).system
        assert (
            abs(system["eens_mwh_per_yr"] - exact["loee_mwh_per_yr"]) < 4 * system["eens_mwh_per_yr_stderr"]
        )
    exported = assess(case, order=1, load="peak").to_pandapower([])
    assert exported.gen.max_p_mw[1] < 1
