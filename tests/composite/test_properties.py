"""What must hold on any network, tried on random ones with every single outage."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from adequacy.composite.output.build_result import prepare_engine
from adequacy.composite.remedies import outcomes as out
from adequacy.composite.settings import CompositeSettings
from adequacy.model.network import Bus, Network
from adequacy.solvers.flows import port_loading
from adequacy.solvers.solver import Solver
from tests.composite.random_grids import (
    BUSES,
    failing,
    line,
    random_grid,
    with_buses,
    with_feeder,
    with_units,
)
from tests.networks import assess

# The seeds that some tests add give grids that reach a rarer path.
SEEDS = range(4)
INDICES = ["eens_mwh_per_yr", "evars_mvarh_per_yr"]
# What 0.01 MW comes to in the 80 hours a year of one state, in MWh/yr.
SLACK = 0.8


def study(case, remedy, order=1):
    return assess(case, order=order, remedy=remedy, threads=1)


@cache
def plain(seed, remedy):
    return study(random_grid(seed), remedy)


def cuts(result):
    """By state, leaving out those in which a limit stays broken."""
    states = result.states.set_index("outages")
    return states.load_cut_mw.where(~states.unresolved)


def cuts_within_limits(case, remedy):
    """In MW, by single outage. A state that ends with a mild overvoltage has had a wider limit, and is
    NaN.
    """
    engine = prepare_engine(case, CompositeSettings(remedy=remedy, load="peak"))
    outages = np.arange(-1, len(engine.space.outages), dtype=np.int32)[:, None]
    outcomes = engine.evaluate_hours(outages, peak := np.zeros(len(outages), int))
    assert not outcomes.flags[:, out.UNRESOLVED].any()
    mw = 100 * outcomes.cut(engine.hours.bus_load(peak)).sum(axis=1)
    return np.where(outcomes.overvoltage.any(axis=1), np.nan, mw)


@pytest.mark.parametrize("remedy", ["rules", "optimal"])
@pytest.mark.parametrize("seed", [*SEEDS, 45, 68, 111, 249, 255])
def test_an_independent_load_changes_no_other_bus(seed, remedy):
    alone, joined = plain(seed, remedy), study(with_feeder(random_grid(seed), 200.0, 0.01), remedy)
    found, expected = joined.buses[:BUSES], alone.buses
    np.testing.assert_allclose(found[INDICES[0]], expected[INDICES[0]], rtol=0.02, atol=SLACK)
    # Two buses may serve equally well for the same vars, so only their sum is unique.
    assert joined.system[INDICES[1]] == pytest.approx(alone.system[INDICES[1]], rel=0.02, abs=SLACK)
    np.testing.assert_allclose(found.lolp, expected.lolp, rtol=1e-6)
    assert joined.buses.eens_mwh_per_yr[BUSES] == 0


@pytest.mark.parametrize("remedy", ["rules", "optimal"])
@pytest.mark.parametrize("seed", [*SEEDS, 19])
def test_scaling_a_system_scales_its_indices(seed, remedy):
    size = (1e-3, 30.0)[seed % 2]
    whole, scaled = plain(seed, remedy), study(random_grid(seed, size), remedy)
    np.testing.assert_allclose(scaled.buses[INDICES[0]] / size, whole.buses[INDICES[0]], rtol=1e-3, atol=0.05)
    assert scaled.system.lolp == pytest.approx(whole.system.lolp)
    assert scaled.system[INDICES[1]] / size == pytest.approx(
        whole.system[INDICES[1]], rel=0.02 if remedy == "optimal" else 1e-3
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimal_remedy_never_cuts_more_than_the_rules(seed):
    optimal, rules = (cuts_within_limits(random_grid(seed), remedy) for remedy in ("optimal", "rules"))
    assert not (optimal > rules * 1.001 + 0.01).any()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimal_remedy_does_not_depend_on_the_slack_or_the_dispatch(seed):
    other = with_units(random_grid(seed), {"dispatch_mw": 60.0}, {"dispatch_mw": None}, {"dispatch_mw": 0.0})
    first, second = (cuts_within_limits(grid, "optimal") for grid in (random_grid(seed), other))
    assert not (np.abs(first - second) > 0.005 * first + 0.01).any()


@pytest.mark.parametrize("remedy", ["rules", "optimal"])
@pytest.mark.parametrize("seed", [*SEEDS, 32, 127])
def test_curtailment_never_loses_more_than_disconnecting_the_low_bus(seed, remedy):
    """Losing a cable leaves its reactor on a long line, and no cut can hold that bus up."""
    random, grid = np.random.default_rng(seed), random_grid(seed, rated=False)
    load_mw, node = random.uniform(0.5, 5), int(random.integers(1, BUSES))
    reactor = random.uniform(0.3, 0.5)
    network = with_feeder(grid, load_mw, random.uniform(0.8, 2)).network
    spur = network.branches[-1]
    port = spur.ports[0]._replace(from_node=node, y_tt=spur.ports[0].y_tt - 1j * reactor)
    cable = line(98, node, BUSES, 0.02j, charging=reactor)
    network = replace(network, branches=(*network.branches[:-1], replace(spur, ports=(port,)), cable))
    # The same grid with the spur lost outright.
    compensated = cable.ports[0]._replace(y_tt=cable.ports[0].y_tt - 1j * reactor)
    lost = replace(network, branches=(*grid.network.branches, replace(cable, ports=(compensated,))))
    weak, cut_off = (
        cuts(study(replace(grid, network=variant, components=(failing(cable),)), remedy))["L98"]
        for variant in (network, lost)
    )
    assert 0 < weak <= cut_off * 1.02 + 0.3


@pytest.mark.parametrize("seed", SEEDS)
def test_the_rules_cut_a_shortage_from_the_lowest_priority_up(seed):
    grid, priority = random_grid(seed, rated=False), np.random.default_rng(seed).permutation(BUSES) + 1.0
    load = np.array([bus.load_mw for bus in grid.network.buses])
    ample = {"q_min_mvar": -999.0, "q_max_mvar": 999.0, "capacity_mw": load.sum() / 5}
    grid = with_buses(with_units(grid, ample, ample, ample), priority=priority, vmin_pu=[0.5] * BUSES)
    result = study(grid, "rules", order=0)
    lost = result.buses.eens_mwh_per_yr.to_numpy() / (8760 * result.system.lolp)
    share = (lost / np.where(load > 0, load, np.nan))[np.argsort(priority)]
    share = share[~np.isnan(share)]
    assert (np.diff(share) <= 1e-9).all() and ((share > 1e-9) & (share < 1 - 1e-9)).sum() <= 1
    assert 0.4 * load.sum() < lost.sum() < 0.5 * load.sum()


def test_an_overload_that_nothing_relieves_changes_no_vars_elsewhere():
    grid = random_grid(3, rated=False)
    buses = (*grid.network.buses, Bus(BUSES, BUSES, BUSES, 0.0, 0.0, 0.9, 1.1))

    def with_cable(mva):
        branches = (*grid.network.branches, line(99, 0, BUSES, 0.01j, charging=0.1, mva=mva))
        return study(replace(grid, network=Network(BUSES + 1, buses, branches)), "optimal").system

    unrated, overloaded = with_cable(None), with_cable(2.0)
    assert overloaded.branch_trip_probability > 0.9 and overloaded.injection_failed_probability == 0
    assert overloaded.evars_mvarh_per_yr == pytest.approx(unrated.evars_mvarh_per_yr, rel=0.01)


@pytest.mark.parametrize("seed", [468, 540])
def test_the_rules_relieve_an_intact_overload_at_the_set_points_where_a_cut_can(seed):
    """A plant that absorbs all it can must not also sit below its set point."""
    grid = random_grid(seed)
    engine = prepare_engine(grid, CompositeSettings(remedy="rules", rating_scale=0.6 if seed == 540 else 1.0))
    hours, peak, system = engine.hours, engine.hours.hardest, engine.system
    available = engine.availability(engine.space.intact().outages, hours, peak)
    remedied = engine.evaluator().remedy(
        available, hours.bus_load(peak), engine.normal.anchors.nearest(hours, peak)
    )
    assert remedied.overloaded.any() and not remedied.opened
    Solver(system.grid).solve(remedied.points)
    assert port_loading(system.grid, remedied.points, system.current_limit).max() < 1.001


@pytest.mark.parametrize("remedy", ["rules", "optimal"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_point_with_its_vars_injected_solves_again(seed, remedy):
    engine = prepare_engine(random_grid(seed), CompositeSettings(remedy=remedy, load="peak"))
    outages = np.array(list(itertools.combinations(range(len(engine.space.outages)), 2)), np.int32)
    hours, peak = engine.hours, np.zeros(len(outages), int)
    remedied = engine.evaluator(after_outage=True).remedy(
        engine.availability(outages, hours, peak),
        hours.bus_load(peak),
        engine.normal.anchors.nearest(hours, peak),
    )
    for island in remedied.injected:
        points = remedied.point(island, inject=True)
        Solver(engine.system.grid).solve(points)
        assert points.solved.all()
        assert (np.abs(points.voltage) > engine.system.node_vmin - 1e-4)[points.energised].all()
