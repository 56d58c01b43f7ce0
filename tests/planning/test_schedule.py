import itertools
import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from typer.testing import CliRunner

import adequacy
from adequacy import InputError
from adequacy.cli import app
from adequacy.planning.schedule import search
from adequacy.readers.case.writing.case_writer import write_case
from tests.composite.feeders import STEPS, WEEK, WEEKLY, expected_cut_mw, expected_mwh, feeders, weeks
from tests.generation import folders
from tests.networks import add_line, add_unit, assess, empty_net, fails

pytestmark = pytest.mark.filterwarnings("ignore::adequacy.AdequacyWarning")
ADDED, EENS, OUT = "added_eens_mwh", "eens_mwh_per_yr", 0.01 / 1.01
WAVY = STEPS * (0.8 + 0.2 * np.cos(np.arange(len(STEPS)) / 3.7))


def request(name, length=1, first=1, last=8, **more):
    return {"name": name, "weeks": length, "first_week": first, "last_week": last, **more}


def schedule(case, *rows, **options):
    return adequacy.schedule_outages(case, pd.DataFrame(rows), **{"network": "dc", "threads": 1} | options)


def spans(table):
    return [(row.name, range(row.first_hour - 1, row.last_hour)) for row in table.itertuples()]


@pytest.fixture(scope="module")
def case():
    return adequacy.load_case(feeders())


@pytest.mark.parametrize("options", [{}, {"method": "sample"}, {"network": "ac"}])
def test_one_of_two_lines_adds_the_closed_form(options):
    net = empty_net(2)
    add_unit(net, 0, 100)
    for name in "AB":
        add_line(net, 0, 1, 0.02, name=name, **fails())
    pp.create_load(net, 1, 50, 0)
    net["load_profile"] = pd.DataFrame({"hour": np.arange(len(WAVY)) + 1, "load_mw": 50 * WAVY})
    result = schedule(net, request("A", 2, 2, 7), **options)
    windows, by_week = result.windows, 50 * WAVY.reshape(-1, WEEK)
    assert windows["first_week"].tolist() == [2, 3, 4, 5, 6]
    expected = (OUT - OUT**2) * (by_week[1:6] + by_week[2:7]).sum(axis=1)
    assert (abs(windows[ADDED] - expected) <= 3.5 * windows[f"{ADDED}_stderr"] + 1e-6 * expected).all()
    np.testing.assert_allclose(windows[ADDED], expected, rtol=0.01)
    assert set(windows["worst_next_outage"]) == {"B"}
    np.testing.assert_allclose(windows["load_at_risk_mw"], np.maximum(by_week[1:6], by_week[2:7]).max(axis=1))
    assert result.schedule["first_week"].tolist() == [3]


def every_schedule(rows):
    return itertools.product(*(range(r["first_week"], r["last_week"] - r["weeks"] + 2) for r in rows))


def weeks_out(rows, starts):
    return {row["name"]: set(range(s, s + row["weeks"])) for row, s in zip(rows, starts, strict=True)}


def keeps_the_rules(rows, starts):
    out = weeks_out(rows, starts)
    for a, b in itertools.permutations(rows, 2):
        is_parted = a.get("must_not_overlap") == b["name"] or a.get("crew", 0) == b.get("crew", 1)
        meet = out[a["name"]] & out[b["name"]]
        if (meet and is_parted) or (not meet and a.get("must_overlap") == b["name"]):
            return False
    return True


def brute_force(rows):
    """The least added energy of all the schedules that keep the rules."""
    cut = {(): expected_cut_mw(())[::WEEK]}

    def added(starts):
        out, total = weeks_out(rows, starts), 0
        for week in range(len(WEEKLY)):
            if (names := tuple(name for name in out if week + 1 in out[name])) not in cut:
                cut[names] = expected_cut_mw(names)[::WEEK]
            total += WEEK * (cut[names][week] - cut[()][week])
        return total

    return min(added(each) for each in every_schedule(rows) if keeps_the_rules(rows, each))


SETS = {
    "parallel lines": [request("A", 2), request("B", 2), request("C", 3), request("D", 2)],
    "series lines share their cut": [request("F", 2, 1, 6), request("G", 1, 5, 8), request("D", 2)],
    "three that must meet in pairs": [request("A", 3, 2, 6), request("B", 3, 2, 6), request("C", 2, 2, 7)],
    "units": [request("U1", 2), request("U2", 2), request("A", 3), request("F", 1, 1, 3)],
    "rules": [
        request("A", 2, crew="north"),
        request("D", 2, crew="north"),
        request("U1", 1, must_not_overlap="D"),
        request("B", 1, 6, 8, must_overlap="A"),
    ],
}


@pytest.mark.parametrize("rows", SETS.values(), ids=SETS)
def test_the_schedule_is_the_best_of_brute_force(case, rows):
    result, best = schedule(case, *rows), brute_force(rows)
    assert expected_mwh(spans(result.maintenance)) - expected_mwh([]) == pytest.approx(best, rel=1e-3)
    assert result.system[ADDED] == pytest.approx(best, rel=1e-3)


def test_sampling_agrees_with_the_formula_and_with_the_composite_study():
    rows = SETS["units"]
    result = schedule(feeders(WAVY), *rows, method="sample")
    system, base, windows = result.system, expected_mwh([], WAVY), result.windows
    expected = [expected_mwh([each], WAVY) - base for each in spans(windows)]
    assert (abs(windows[ADDED] - expected) < 4 * windows[f"{ADDED}_stderr"] + 0.003 * windows[ADDED]).all()
    exact = windows.assign(exact=expected)
    for key, total in (
        ("sum_alone_eens_mwh", exact["exact"][exact["is_chosen"]].sum()),
        ("sum_worst_windows_eens_mwh", exact.groupby("request")["exact"].max().sum()),
    ):
        assert abs(system[key] - total) < 3 * system[f"{key}_stderr"] + 0.003 * total < 0.3 * total
    whole = assess(feeders(WAVY, maintenance=result.maintenance), network="dc", order=5).system[EENS]
    assert abs(system[EENS] - whole) < 3.5 * system[f"{EENS}_stderr"] < 0.15 * whole
    added = whole * len(WAVY) / 8760 - base
    assert abs(system[ADDED] - added) < 3.5 * system[f"{ADDED}_stderr"] + 0.003 * added < 0.1 * added


@pytest.mark.parametrize("name", ["B", "U1"])
def test_the_cases_own_maintenance_counts(name):
    """A unit's makes every hour one of its own, with no load levels."""
    net, own = feeders(maintenance=[{"name": name, "first_week": 3, "last_week": 4}]), (name, weeks(3, 4))
    windows = schedule(net, request("A"), request("U2"), method="sample").windows
    expected = [expected_mwh([own, each]) - expected_mwh([own]) for each in spans(windows)]
    assert (abs(windows[ADDED] - expected) < 4 * windows[f"{ADDED}_stderr"] + 1e-3 * windows[ADDED]).all()


def test_a_request_for_what_is_in_maintenance_already_says_so():
    net = feeders(maintenance=[{"name": name, "first_week": 1, "last_week": 1} for name in ("A", "D", "U1")])
    result = schedule(net, request("D", last=2), request("U1", last=2), request("A", 1, 2, 3), order=1)
    assert any("already has D, U1 out" in each for each in result.warnings)


def test_an_outage_that_cuts_off_load_says_so(case):
    result = schedule(case, request("F"), request("U1"), request("D"), order=1)
    cuts = result.windows.groupby("name")["load_cut_mw"].apply(list)
    assert cuts["F"] == pytest.approx(15 * WEEKLY)
    assert cuts["U1"] == pytest.approx(np.maximum(85 * WEEKLY - 60, 0), abs=1e-6)
    assert not any(cuts["D"])
    said = [each for each in result.warnings if "by itself" in each]
    assert [each.split()[0] for each in said] == ["F", "U1"]
    assert "wherever it starts. It cuts up to 7.5 MW" in said[0]
    assert "from 4 of its 8 starts. The schedule avoids those" in said[1]


def test_requests_that_cannot_all_be_met_are_refused_with_the_few_that_conflict(case):
    rows = [
        request("A", 2, 1, 3, crew="x"),
        request("B"),
        request("C", 1, crew="x"),
        request("D", 2, 1, 3, crew="X"),
    ]
    with pytest.raises(InputError, match=r"cannot all be met: A \(row 0\), D \(row 3\)\."):
        schedule(case, *rows)
    with pytest.raises(InputError, match=r"cannot all be met: A \(row 0\), B \(row 2\)\."):
        schedule(case, request("A", 1, 1, 2, must_overlap="B"), request("C"), request("B", 1, 3, 4))


def test_days_hours_and_dates(case):
    day = {"request": "paint", "name": "D", "days": 3, "first_date": "2027-01-10", "last_date": "2027-01-24"}
    shift = {
        "name": "D",
        "hours": 8,
        "step_h": 24,
        "first_date": "2027-01-05 08:00",
        "last_date": "2027-01-08",
    }
    result = schedule(case, day, shift)
    assert result.schedule["starts"].tolist() == ["2027-01-22 00:00", "2027-01-08 08:00"]
    assert result.windows.groupby("request").size().to_dict() == {"paint": 13, "D": 4}
    assert result.system[ADDED] == pytest.approx(expected_mwh(spans(result.maintenance)) - expected_mwh([]))


def test_a_window_lies_within_its_limits_and_its_dates_give_its_hours_again(case):
    row = {"name": "A", "hours": 7, "first_date": "2027-01-02 15:30", "last_date": "2027-01-03 00:30"}
    windows = schedule(case, row).windows
    assert windows["starts"].tolist() == ["2027-01-02 16:00", "2027-01-02 17:00"]
    again = [{"name": "A", "first_date": windows["starts"].iloc[1], "last_date": windows["ends"].iloc[1]}]
    assert adequacy.load_case(feeders(maintenance=again)).maintenance[0].hours == (range(41, 48),)


def test_a_store_covers_the_next_outage_while_it_lasts(tmp_path):
    lines = "".join(f" | {name},1,2,0,0.1,10,10" for name in "AB")
    folder = folders.write_case(
        tmp_path,
        buses="bus,base_kv,load_mw,load_mvar | 1,100,0,0 | 2,100,50,0",
        branches=f"name,from_bus,to_bus,r_pu,x_pu,failure_rate_per_yr,repair_time_h{lines}",
        units="name,bus,capacity_mw,v_set_pu,q_min_mvar,q_max_mvar | G,1,200,1,-99,99",
        load_profile=folders.series([50] * 48),
        storage="name,bus,power_mw,energy_mwh,efficiency | S,2,50,500,1",
    )
    stored = schedule(folder, {"name": "A", "days": 1, "first_hour": 25}, samples=1500).system
    # Repairs are exponential, so a store of 10 hours leaves 1/e of the energy unserved.
    out = 100 / 8860
    expected = 24 * 50 * (out - out**2) / np.e
    assert abs(stored[ADDED] - expected) < 3 * stored[f"{ADDED}_stderr"] < 0.4 * expected


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([request("Z")], "unknown element 'Z'"),
        ([request("A", 3, 1, 2)], "takes 504 hours, and must lie within 336"),
        ([request("A", days=2)], "both weeks and days"),
        ([{"name": "A"}], "no length"),
        ([request("A"), request("A")], "there is a request 'A' already"),
        ([request("A", must_overlap="B")], "'B' is not another request"),
        ([request("A", last=9)], "the load ends in week 8"),
        ([request("A", crews="x")], "the column is not known"),
    ],
)
def test_a_faulty_request_is_refused(case, rows, message):
    with pytest.raises(InputError, match=message):
        schedule(case, *rows)


@pytest.mark.parametrize("options", [{"load": "peak"}, {"method": "sequential"}])
def test_methods_that_cannot_tell_weeks_apart_are_refused(case, options):
    with pytest.raises(InputError, match=r"every week is alike|not on simulated years"):
        schedule(case, request("A"), **options)


def test_threads_and_an_interruption_change_nothing(case, tmp_path, monkeypatch):
    rows, options = SETS["series lines share their cut"][:2], {"method": "sample", "samples": 500}
    whole = schedule(case, *rows, **options, threads=1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(search.ScheduleSearch, "_check", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        schedule(case, *rows, **options, out=tmp_path)
    assert (tmp_path / "checkpoint.npz").exists()
    assert schedule(case, *rows, **options, out=tmp_path, resume=True, threads=2).to_dict() == whole.to_dict()


def test_a_time_limit_still_gives_a_schedule_and_says_so(case, tmp_path):
    result = schedule(case, *SETS["rules"], method="sample", time_limit=0.001, out=tmp_path)
    assert len(result.schedule) == 4
    assert any("time limit ended" in each for each in result.warnings)
    assert not any(
        "could not be drawn" in each or "not all of its report" in each for each in result.warnings
    )


def test_the_command_saves_a_page_and_a_maintenance_table_that_a_case_reads(case, tmp_path):
    write_case(case, tmp_path / "case")
    pd.DataFrame(SETS["rules"]).to_csv(file := tmp_path / "requests.csv", index=False)
    words = ["schedule", str(tmp_path / "case"), "--requests", str(file), "--network", "dc"]
    shown = CliRunner().invoke(app, [*words, "--out", str(tmp_path / "out")])
    assert "Worst next outage" in shown.stdout
    assert max(map(len, shown.stdout.splitlines())) <= 80
    assert "Added risk by request and start" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "Added risk by request and start" in adequacy.load_result(tmp_path / "out")._repr_html_()
    assert (tmp_path / "out" / "figures" / "calendar.svg").exists()
    with (tmp_path / "case" / "case.toml").open("a") as settings:
        settings.write('maintenance = "../out/maintenance.csv"\n')
    system = json.loads((tmp_path / "out" / "result.json").read_text())["system"]
    assert assess(tmp_path / "case", network="dc", order=5).system[EENS] == pytest.approx(
        system[EENS], rel=1e-3
    )


def test_weather_years_count_by_their_weights(tmp_path):
    lines = "".join(f" | {name},1,2,0,0.1,1,87.6" for name in "AB")
    folder = folders.write_case(
        tmp_path,
        buses="bus,base_kv,load_mw,load_mvar | 1,100,0,0 | 2,100,50,0",
        branches=f"name,from_bus,to_bus,r_pu,x_pu,failure_rate_per_yr,repair_time_h{lines}",
        units="name,bus,capacity_mw,v_set_pu,q_min_mvar,q_max_mvar | G,1,200,1,-99,99",
    )
    with (folder / "case.toml").open("a") as settings:
        for name, weight, mw in (("mild", 0.75, [10, 40, 20]), ("cold", 0.25, [50, 30, 10])):
            (folder / f"{name}.csv").write_text(folders.series(mw))
            settings.write(f'[[weather_years]]\nname = "{name}"\nseries = "{name}.csv"\nweight = {weight}\n')
    result = schedule(folder, {"name": "A", "hours": 1})
    assert result.windows[ADDED].tolist() == pytest.approx((OUT - OUT**2) * np.array([20, 37.5, 17.5]))
    assert result.windows["load_at_risk_mw"].tolist() == pytest.approx([50, 40, 20])
    result.maintenance.to_csv(folder / "maintenance.csv", index=False)
    text = (
        (folder / "case.toml").read_text().replace("[files]\n", '[files]\nmaintenance = "maintenance.csv"\n')
    )
    (folder / "case.toml").write_text(text)
    assert assess(folder, network="dc").system[EENS] == pytest.approx(result.system[EENS])


def test_a_cluster_gives_the_same_schedule(case):
    distributed = pytest.importorskip("distributed")
    rows, options = [request("A"), request("U1")], {"method": "sample", "samples": 200}
    with distributed.Client(
        processes=False, n_workers=1, protocol="inproc://", dashboard_address=None
    ) as client:
        there = schedule(case, *rows, **options, scheduler=client)
    assert there.to_dict() == schedule(case, *rows, **options).to_dict()


UNIT_SETS = {
    "five": [request(f"U{unit}", 2, 1, 5) for unit in range(5)],
    "with rules": [
        request("U0", 2, 1, 5, crew="x"),
        request("U1", 1, 1, 5, crew="x"),
        request("U2", 2, 1, 5, must_overlap="U0"),
        request("U3", 1, 1, 5, must_not_overlap="U2"),
        request("U4", 3, 1, 5),
    ],
}


@pytest.mark.parametrize(("name", "method"), [("five", "sample"), ("five", "auto"), ("with rules", "sample")])
def test_many_units_are_spread_as_well_as_by_brute_force(name, method):
    """They interact through the capacity that is left, in threes and fours as well as in pairs."""
    sizes, load, net = np.array([40, 30, 30, 20, 20, 60, 50, 50]), 190 * WEEKLY[:5], empty_net(1)
    for number, mw in enumerate(sizes):
        add_unit(net, 0, mw, name=f"U{number}", **fails(5))
    pp.create_load(net, 0, 190, 0)
    net["load_profile"] = pd.DataFrame({"hour": np.arange(5 * WEEK) + 1, "load_mw": np.repeat(load, WEEK)})
    is_up = np.array(list(itertools.product([1, 0], repeat=len(sizes))))
    chance, rows = np.where(is_up, 1, 0.05).prod(axis=1) / 1.05 ** len(sizes), UNIT_SETS[name]

    def added(starts):
        if not keeps_the_rules(rows, starts):
            return np.inf
        is_in = np.ones((len(sizes), 5))
        for unit, start in enumerate(starts):
            is_in[unit, start - 1 : start - 1 + rows[unit]["weeks"]] = 0
        after, before = (chance @ (load - is_up * sizes @ each).clip(0) for each in (is_in, 1 + 0 * is_in))
        return WEEK * (after - before).sum()

    result = schedule(net, *rows, method=method)
    ours = added(result.schedule["first_week"])
    assert result.system[ADDED] == pytest.approx(ours, rel=1e-6)
    assert ours == pytest.approx(min(map(added, every_schedule(rows))), rel=1e-6)
    assert not [each for each in result.warnings if "nothing else out" not in each]
