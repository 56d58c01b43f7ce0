import re
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import adequacy
from adequacy.cli import app
from adequacy.cli.common import run_study
from adequacy.model.errors import emit_warnings
from adequacy.report.content import table
from adequacy.report.terminal import estimate, supported
from adequacy.report.warning_groups import DECISIVE, grouped_warnings
from adequacy.results.result import Result


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (30113.7, 2392.0, "30,100 ± 2,400"),
        (2e-6, 0.019, "0.000 ± 0.019"),
        (-2e-6, 0.019, "0.000 ± 0.019"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (3.456e-8, 1.2e-9, "3.46e-08 ± 1.2e-09"),
        (1234.5678, 0, "1,235"),
    ],
)
def test_an_estimate_ends_at_the_second_digit_of_its_error(value, error, text):
    assert estimate(value, error) == text


def test_a_figure_without_its_error_has_no_more_digits():
    assert [supported(30113.7, 2392.0), supported(217.14, 87.0), supported(1.23456, 1e-5)] == [
        "30,100",
        "217",
        "1.235",
    ]


def test_a_table_that_hides_a_small_error_still_rounds_by_it():
    frame = pd.DataFrame({"plan": list("abc"), "net": 18982248.4, "net_stderr": [19577.6, 200400.0, 0.0]})
    rows = table("", frame, {"plan": "", "net": ""}, "plans").rows
    assert [net for _, net in rows] == ["18,982,000", "18,980,000 ± 200,000", "18,982,248"]


def test_a_comparison_merges_repeated_warnings_and_leads_with_the_gravest(capsys):
    cases = ["base", "a: b.csv", "c"]
    minor = [f"Column {letter} is not read." for letter in "uvwxyz"]
    repeated = [f"{name}: The intact network overloads line {n}." for n, name in enumerate(cases)]
    grave = "Each index is only a lower bound."

    def study():
        emit_warnings(["Raised by a reader alone.", *(warnings := (*repeated, *minor, grave))])
        return Result("x", "", {}, {}, {"cases": pd.DataFrame({"case": cases})}, warnings=warnings)

    run_study(study, lambda _: "", False, None, groups_warnings=True)
    assert " ".join(capsys.readouterr().err.split()).split("Warning: ")[1:] == [
        "Raised by a reader alone. ",
        f"{grave} ",
        f"{repeated[0]} There is a similar warning for a: b.csv, c. ",
        f"{minor[0]} ",
        f"{minor[1]} The report (--out) and --json list 6 more warnings.",
    ]


def test_a_grave_warning_never_hides_behind_a_mild_one_that_opens_alike():
    mild = "a: The intact network is above vmax."
    short = "b: The intact network is 26 MW short. This may outweigh every outage."
    overloaded = "a, c: The intact network overloads L1. This may outweigh every outage."
    rough = "Sampling ended before the change met its target error of 2%: b."
    shared = [f"Column {letter} is not read." for letter in "xyz"]
    tables = {"cases": pd.DataFrame({"case": list("abc")})}
    result = Result("x", "", {}, {}, tables, warnings=(*shared, mild, short, overloaded, rough))
    leading, others = grouped_warnings(result)
    assert leading == [rough, f"{short} There is a similar warning for a, c.", mild, shared[0]]
    assert others == [overloaded, *shared[1:]]


def test_the_words_that_rank_a_warning_are_still_in_use():
    files = (path for path in Path(adequacy.__file__).parent.rglob("*.py") if "report" not in path.parts[-3:])
    source = re.sub(r'"\s+f?"', "", "".join(path.read_text("utf-8") for path in files))
    assert [words for words in DECISIVE if words not in source] == []


@pytest.mark.parametrize("command", [[], ["plan"], ["compare"], ["report"], ["generation"]])
def test_help_shows_no_python_type(command):
    assert not re.search(
        r"<(bool|int|float|str|path|list)", CliRunner().invoke(app, [*command, "--help"]).stdout
    )
