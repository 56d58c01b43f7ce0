"""Islands and cutsets from loop marks, against a plain search of the graph."""

import itertools

import numpy as np
import pandapower as pp
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import adequacy
from adequacy.composite.defaults import settings_for
from adequacy.composite.methods.sampling.pockets import Topology
from adequacy.composite.output.build_result import prepare_engine
from adequacy.composite.settings import CompositeSettings
from adequacy.solvers.islands import label_islands
from tests.networks import add_line, add_unit, empty_net, fails

BUSES = 9


@pytest.fixture(scope="module", params=range(2))
def engine(request):
    """Two separate networks, with radial branches, loops, twin circuits and a shunt."""
    random, net = np.random.default_rng(request.param), empty_net(BUSES)
    ends = [(random.integers(bus), bus) for bus in range(1, 7)] + [(7, 8)]
    for start, end in ends + [random.choice(7, 2, replace=False) for _ in range(2)]:
        add_line(net, start, end, random.uniform(0.01, 0.1), parallel=random.choice([1, 1, 2]), **fails())
    add_unit(net, 0, 100)
    add_unit(net, 7, 100)
    pp.create_shunt(net, 3, -1)
    pp.create_loads(net, range(BUSES), 1)
    return prepare_engine(adequacy.load_case(net), CompositeSettings(network="dc"))


def searched(admittance, branches_out):
    start, end = admittance.port_nodes[~np.isin(admittance.port_branch, branches_out)].T
    return connected_components(sparse.coo_array((np.ones(len(start)), (start, end)), (BUSES, BUSES)))[1]


def test_labels_join_the_nodes_that_a_search_joins(engine):
    admittance, random = engine.system.grid.admittance, np.random.default_rng(0)
    rows = random.integers(-1, len(admittance.port_start) - 1, (150, 4)).astype(np.int32)
    rows[random.random(rows.shape) < 0.4] = -1
    counts = set()
    for row, labels in zip(rows, label_islands(admittance, rows), strict=True):
        expected = searched(admittance, row)
        np.testing.assert_array_equal(np.equal.outer(labels, labels), np.equal.outer(expected, expected))
        assert labels.max() == expected.max()
        counts.add(labels.max() + 1)
    assert {2, 3} <= counts


def test_pockets_are_all_the_least_sets_of_one_or_two_outages_that_cut_off_load(engine):
    space, grid = engine.space, engine.system.grid

    def dark(*outages):
        out = space.availability(np.array([outages]), grid.units.capacity).branches_out[0]
        labels = searched(grid.admittance, out)
        return np.flatnonzero(~np.isin(labels, labels[grid.units.node])).tolist()

    numbers, size = range(len(space.outages)), space.group_size[space.outage_group]
    expected = {(a, -1): dark(a) for a in numbers}
    for a, b in itertools.combinations_with_replacement(numbers, 2):
        if (a != b or size[a] > 1) and not expected[a, -1] and not expected[b, -1]:
            expected[a, b] = dark(a, b)
    pockets = Topology(engine.system, space).pockets()
    found = {
        tuple(outages): np.flatnonzero(nodes).tolist()
        for outages, nodes in zip(pockets.outages.tolist(), pockets.nodes.toarray(), strict=True)
    }
    assert found
    assert found == {cutset: nodes for cutset, nodes in expected.items() if nodes}


def test_a_bus_with_only_a_condenser_goes_dark():
    """Bus 14 of RTS-79 has one, and two lines. Bus 7 has one line, and units of its own."""
    case = adequacy.load_case("rts79")
    engine = prepare_engine(case, settings_for([case], {}))
    system, pockets = engine.system, Topology(engine.system, engine.space).pockets()
    inside = pockets.nodes.toarray()[:, system.bus_node]
    assert pockets.go_dark(system)[inside[:, 13]].tolist() == [True]
    assert pockets.go_dark(system)[inside[:, 6] & (inside.sum(axis=1) == 1)].tolist() == [False]
