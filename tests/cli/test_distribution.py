import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import adequacy
from adequacy.cli import app
from tests.distribution.folders import write_case
from tests.distribution.test_restoration import random_feeder

FIXTURE = str(Path(__file__).parent.parent / "fixtures" / "case_v1_feeder")


def run(*arguments):
    return CliRunner().invoke(app, list(arguments))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            ["distribution", "rbts-bus2"],
            ["0.248211 /yr", "3.61259 h/yr", "37.7457 MWh/yr", "transformer LP14"],
        ),
        (["distribution", "rbts-bus2", "--spares"], ["0.765575 h/yr"]),
        (["distribution", FIXTURE], ["SAIFI from scheduled work", "out for 5.89% of faults"]),
        (["switches", "feeder38"], ["Best: 8 switches, at 3 8 14 15 18 22 27 35.", "proven"]),
        (["switches", "feeder38", "--budget", "1"], ["The budget buys no switch", "over budget"]),
        (
            ["switches", "feeder18", "--dg", "6=1.7", "--dg", "14=2.1", "--max-switches", "2"],
            ["5 13", "2,089"],
        ),
    ],
)
def test_summaries_give_the_figures_within_80_columns(arguments, expected):
    printed = run(*arguments).stdout
    for text in expected:
        assert text in printed
    assert max(map(len, printed.splitlines())) <= 80


@pytest.mark.parametrize(
    ("command", "study"),
    [("distribution", adequacy.assess_distribution), ("switches", adequacy.place_switches)],
)
def test_json_and_saved_result_equal_the_function(tmp_path, command, study):
    printed = run(command, FIXTURE, "--repair-time-h", "7", "--json", "--out", str(tmp_path)).stdout
    document, result = json.loads(printed, parse_constant=pytest.fail), study(FIXTURE, repair_time_h=7)
    assert document == result.to_dict() == adequacy.load_result(tmp_path).to_dict()
    assert adequacy.load_result(tmp_path)._attachments == result._attachments


def test_a_saved_placement_holds_what_a_drawing_needs(tmp_path):
    run("switches", FIXTURE, "--max-switches", "1", "--out", str(tmp_path))
    saved = adequacy.load_result(tmp_path)._attachments
    breaker = {"name": "B1", "kind": "breaker", "section": "South 1", "node": "Station", "remote": True}
    assert breaker in saved["feeder"]["devices"]
    assert [len(plan) for plan in saved["plans"]] == [0, 1]
    assert [(switch["section"], switch["node"]) for switch in saved["plans"][1]] == [("North 2", "Mill")]


def test_the_time_limit_reaches_the_search_for_transfers(tmp_path):
    case = str(write_case(tmp_path, **random_feeder(0)))
    ample, short = (run("distribution", case, "--json", "--time-limit", s) for s in ("600", "1e-9"))
    assert all(row["proven"] for row in json.loads(ample.stdout)["transfers"])
    assert not all(row["proven"] for row in json.loads(short.stdout)["transfers"])
    assert "time limit of 1e-09 s passed" in short.stderr and "time limit" not in ample.stderr


def test_bad_input_exits_2_with_the_cause():
    outcome = run("switches", "feeder18", "--dg", "99=1")
    assert outcome.exit_code == 2
    assert "unknown node '99'" in outcome.stderr
    assert not outcome.stdout
