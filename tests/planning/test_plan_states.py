import itertools
import math

import numpy as np
import pandas as pd
import pytest

import adequacy
from adequacy.composite.state_table import StateTable
from adequacy.model.errors import Findings
from adequacy.planning.projects import choice
from adequacy.planning.projects.cuts import EENS, LOLE
from adequacy.planning.projects.goal import Goal
from adequacy.planning.projects.grids import Grids
from adequacy.planning.projects.horizon import Horizon
from adequacy.planning.projects.options import PlanOptions
from adequacy.planning.projects.risk import Risk
from adequacy.planning.projects.risk_bound import bound_by_risk
from adequacy.planning.projects.search import PlanSearch
from adequacy.planning.projects.states import RiskStates
from adequacy.planning.projects.study import _settings
from adequacy.readers.changes.tables import read_changes_and_projects
from adequacy.sampling.checkpoint import Checkpoint
from adequacy.sampling.loop import Loop
from adequacy.sampling.runner import Runner
from tests.networks import assess

pytestmark = pytest.mark.filterwarnings("ignore::adequacy.AdequacyWarning")
RATES = {"failure_rate_per_yr": 5, "repair_time_h": 45}
# Line 9 alone feeds bus 6.
PROJECTS = pd.DataFrame(
    [
        {"name": "second feed", "kind": "line", "like": "L9", "cost": 5e6},
        {"name": "unit at 6", "kind": "unit", "bus": 6, "capacity_mw": 10, "cost": 40e6, **RATES},
        {"name": "unit at 2", "kind": "unit", "bus": 2, "capacity_mw": 40, "cost": 30e6, **RATES},
        {"name": "third 1-3", "kind": "line", "like": "L1", "cost": 50e6},
    ]
)
OPTIONS = {"network": "dc", "load": "peak", "method": "sample", "samples": 800}


@pytest.fixture(params=[1, 0.3], ids=["normal", "bus 2 behind congestion"])
def planning(request):
    options, case = OPTIONS | {"rating_scale": request.param}, adequacy.load_case("rbts")
    horizon = Horizon(*read_changes_and_projects(case, None, PROJECTS, Findings()), PlanOptions())
    goal = Goal(horizon, 10_000.0)
    states = RiskStates(Grids(case, horizon.stages, horizon.projects, _settings(case, options)), goal)
    return states, goal, Loop(Runner(1), Checkpoint(None, {}), math.inf)


def every_grid():
    return [(0, built) for size in range(5) for built in itertools.combinations(range(4), size)]


def test_a_second_feed_is_valued_far_closer_than_its_draws_would_allow():
    projects = adequacy.plan_reinforcement("rbts", PROJECTS.iloc[:1], **OPTIONS).projects.iloc[0]
    before, after = (
        assess("rbts", changes=changes, network="dc", load="peak", order=4).system["eens_mwh_per_yr"]
        for changes in (None, PROJECTS.iloc[:1])
    )
    saved, error = (projects[f"eens_saved_mwh_per_yr_alone{end}"] for end in ("", "_stderr"))
    assert saved == pytest.approx(before - after, rel=0.01, abs=3 * error)
    assert error < 0.03 * saved


@pytest.mark.parametrize(
    ("project", "rating_scale"),
    [(PROJECTS.iloc[[2]], 0.3), (PROJECTS.iloc[:1].assign(rating_mva=5, x_pu=2), 1)],
    ids=["unit behind congestion", "weak second feed"],
)
def test_a_project_is_credited_only_with_what_it_can_deliver(project, rating_scale):
    options = {"projects": project.assign(cost=1e9), "rating_scale": rating_scale}
    sampled, listed = (
        adequacy.plan_reinforcement("rbts", **options, **more).projects.iloc[0]
        for more in (OPTIONS, {"network": "dc", "load": "peak", "order": 3})
    )
    key = "eens_saved_mwh_per_yr_alone"
    assert sampled[key] == pytest.approx(listed[key], abs=3 * sampled[f"{key}_stderr"])
    assert sampled[f"{key}_stderr"] < 60


def test_a_unit_is_valued_closely_where_it_ends_most_of_a_shortage():
    project = PROJECTS.iloc[[2]].assign(bus=3, cost=1e9)
    key, listed = "eens_saved_mwh_per_yr_alone", {"network": "dc", "load": "peak", "order": 4}
    expected = adequacy.plan_reinforcement("rbts", project, **listed).projects[key].item()
    for seed in range(3):
        found = adequacy.plan_reinforcement("rbts", project, **OPTIONS, seed=seed).projects.iloc[0]
        assert found[key] == pytest.approx(expected, abs=3 * found[f"{key}_stderr"])
        assert found[f"{key}_stderr"] < 0.05 * expected


def test_a_grid_that_starts_from_another_has_the_figures_of_one_evaluated_afresh(planning):
    states, _, loop = planning
    risk = states.fresh_risk((), loop, open_beside=())
    for number, grid in enumerate(every_grid()):
        promised = risk.best_indices(grid)
        risk.evaluate([grid], whole=False)
        without_harm = risk.indices(grid)
        risk.evaluate([grid], whole=True)
        afresh = Risk(risk.grids, risk.tables, loop, f"afresh {number}")
        afresh._evaluate([grid], whole=True)
        np.testing.assert_allclose(*(each.indices(grid)[[EENS, LOLE]] for each in (risk, afresh)), rtol=1e-6)
        for lower in (promised, without_harm):
            assert (lower <= afresh.indices(grid) * (1 + 1e-6))[[EENS, LOLE]].all()


def test_saved_cuts_are_not_taken_for_those_of_other_states(planning):
    states, _, loop = planning
    first = states.fresh_risk((), loop)
    states._sets = 0
    other = states.fresh_risk(((0, 0),), loop)
    afresh = Risk(other.grids, other.tables, loop, "afresh")
    afresh.evaluate([(0, ())], whole=True)
    assert first.indices((0, ()))[LOLE] != other.indices((0, ()))[LOLE]
    np.testing.assert_allclose(other.indices((0, ())), afresh.indices((0, ())), rtol=1e-6)


def test_the_bound_holds_for_every_plan_on_sampled_states(planning):
    states, goal, loop = planning
    search = PlanSearch(states.fresh_risk((), loop, open_beside=()), goal)
    search.confirm(())
    bound = bound_by_risk(search)
    least = min(search.confirm(tuple((place, 0) for place in built)).cost for _, built in every_grid())
    assert 0.999 * least <= bound <= least * (1 + 1e-6)


@pytest.mark.parametrize("planning", [1], indirect=True)
def test_the_check_drops_a_project_that_surely_does_not_pay(planning):
    states, goal, loop = planning
    poor = choice.Choice(((0, 0), (3, 0)))
    search = PlanSearch(states.fresh_risk(poor.plan, loop), goal)
    choice._check(poor, search, lambda: states.fresh_risk(poor.plan, loop))
    assert (3, 0) not in poor.plan
    assert (0, 0) in poor.plan
    assert not poor.is_unsettled


@pytest.mark.parametrize("plain_sampling", [False, True])
def test_no_sampled_figure_claims_to_be_exact(plain_sampling):
    options = OPTIONS | {"samples": 400, "plain_sampling": plain_sampling}
    result = adequacy.plan_reinforcement("rbts", PROJECTS.iloc[[0, 2]], **options)
    keys = ("base_eens_mwh_per_yr", "eens_mwh_per_yr", "lole_h_per_yr", "net_present_benefit")
    assert all(result.system[f"{key}_stderr"] > 0 for key in keys)
    assert (result.projects.query("benefit_alone > 0")["benefit_alone_stderr"] > 0).all()


def test_twin_projects_are_too_close_to_call():
    twins = pd.concat([PROJECTS.iloc[[0, 3]], PROJECTS.iloc[:1].assign(name="its twin")], ignore_index=True)
    result = adequacy.plan_reinforcement("rbts", twins, **OPTIONS)
    assert len(result.plan) == 1
    assert set(result.projects.query("is_tied")["name"]) == {"second feed", "its twin"}


def test_thinned_and_joined_tables_keep_the_mean_and_state_their_error():
    rng, found = np.random.default_rng(0), []

    def drawn(first, count):
        rows, weight = np.arange(count), np.full(count, 1 / count)
        hour = rng.exponential(size=count) * (rng.random(count) < 0.2)
        table = StateTable([], np.empty(0), np.full((count, 1), -1), hour, rows, first + rows, weight, count)
        return table.thinned(hour[:, None], 40, 10)[0]

    for turn in range(400):
        table = drawn(3000 * turn, 2000).joined(drawn(3000 * turn + 2000, 1000))
        found.append((table.weight @ table.hour, table.variance(table.hour) ** 0.5, len(table)))
    means, errors, rows = np.array(found).T
    assert means.mean() == pytest.approx(0.2, abs=3 * means.std() / 20)
    assert 1 < errors.mean() / means.std() < 1.3
    assert rows.max() < 150
