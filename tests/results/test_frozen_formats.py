"""Files saved in each format version still open whole. Never regenerate these fixtures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import adequacy
from tests.networks import solve_exported

FIXTURES = Path(__file__).parent.parent / "fixtures"
RESULTS = sorted((FIXTURES / "results_v1").glob("*.json"))
RUNS = {
    "composite": ("assess_composite", "rbts", {"network": "dc", "max_states": 50, "samples": 3000, "cov": 0}),
    "composite_sampled": (
        "assess_composite",
        "rbts",
        {"network": "dc", "method": "sample", "samples": 3000, "cov": 0},
    ),
    "generation": (
        "assess_generation",
        FIXTURES / "case_v1_interconnected",
        {"years": 1200, "max_events": 20},
    ),
    "microgrid": ("assess_microgrid", "rbts-bus2", {"years": 3000, "cov": 0}),
}


def test_every_study_has_a_result_fixture():
    from adequacy.saved_results import _RESULT_CLASSES

    assert {adequacy.load_result(path).study for path in RESULTS} == set(_RESULT_CLASSES)


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.stem)
def test_a_result_opens_whole_and_can_be_drawn(path):
    stored, result = json.loads(path.read_bytes()), adequacy.load_result(path)
    kept = {k: v for k, v in stored.items() if k not in ("columns", "files", "attachments")}
    # A table that it lacks may be added, empty.
    assert {k: v for k, v in result.to_dict().items() if k in kept or v} == kept
    assert result.plot().axes


def test_a_stored_state_can_still_be_exported():
    result = adequacy.load_result(FIXTURES / "results_v1" / "composite.json")
    served = solve_exported(result.to_pandapower(1)).res_load.p_mw.sum()
    assert served == pytest.approx(185 - result.states.load_cut_mw[1], abs=0.05)


@pytest.mark.parametrize(
    ("study", "version"),
    [
        ("composite", 1),
        ("microgrid", 1),
        ("composite", 2),
        ("composite_sampled", 2),
        ("composite_sampled", 3),
    ],
)
@pytest.mark.filterwarnings("ignore::adequacy.AdequacyWarning")
def test_a_checkpoint_from_an_evaluation_since_corrected_is_kept_aside(study, version, tmp_path):
    function, case, options = RUNS[study]
    old = FIXTURES / f"checkpoints_v{version}" / study / "checkpoint.npz"
    shutil.copy(old, tmp_path)
    with pytest.warns(adequacy.AdequacyWarning, match="has since been corrected"):
        resumed = getattr(adequacy, function)(case, out=tmp_path, resume=True, **options)
    assert resumed.system.equals(getattr(adequacy, function)(case, **options).system)
    assert (tmp_path / f"checkpoint-format-{version}.npz").read_bytes() == old.read_bytes()


@pytest.mark.parametrize(
    ("study", "version"), [("generation", 2), ("composite_sampled", 4), ("microgrid", 3)]
)
@pytest.mark.filterwarnings("ignore::adequacy.AdequacyWarning")
def test_a_checkpoint_resumes_to_the_result_of_an_unbroken_run(study, version, tmp_path):
    function, case, options = RUNS[study]
    shutil.copy(FIXTURES / f"checkpoints_v{version}" / study / "checkpoint.npz", tmp_path)
    resumed = getattr(adequacy, function)(case, out=tmp_path, resume=True, **options)
    assert not list(tmp_path.glob("checkpoint*"))
    if function == "assess_composite":
        # A run draws from the law that it has learned, and today's training may learn another.
        with np.load(FIXTURES / f"checkpoints_v{version}" / study / "checkpoint.npz") as stored:
            law = {key: stored[key] for key in stored if key.startswith(("header", "proposal"))}
        np.savez(tmp_path / "checkpoint.npz", **law)
        options = options | {"out": tmp_path, "resume": True}
    unbroken = getattr(adequacy, function)(case, **options)
    assert resumed.system.to_dict() == pytest.approx(unbroken.system.to_dict(), rel=1e-6, nan_ok=True)
