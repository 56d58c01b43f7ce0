"""The batched solver beside the contingency analyses of lightsim2grid and p3s, on one thread each.

All take every single-branch outage that leaves the grid whole, start from the intact solution, use
one slack bus and no reactive limits, and stop at a mismatch of 1e-8 pu. Ours go in batches of the size that
a study takes, and our time includes building them, finding islands and patching admittances.
No public function solves bare power flows, so this section reaches inside the package.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandapower as pp
import pandapower.networks
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
from lightsim2grid.network import init_from_pandapower

from adequacy.composite.engine import batch_rows
from adequacy.solvers.solver import TOLERANCE_PU
from oracles.plain_flow import PlainFlow
from studies.benchmark.limits import distance_from_limits
from studies.benchmark.measure import Measurement, best_times, duration
from studies.benchmark.p3s_peer import P3s

# Where there are more, an even spread of them is taken.
_MOST_OUTAGES = 1500
# Each comparison lasts some seconds at least, and so outlasts a busy spell of a shared machine.
_ROUNDS = {"case_ieee30": 8000, "case118": 800, "case1354pegase": 5, "case9241pegase": 3}
# A solution this low is likely past the nose, which we reject. Those that only the peer finds are counted.
_DEPRESSED_PU = 0.7


def run() -> Iterator[Measurement]:
    for name, rounds in _ROUNDS.items():
        yield from _compare(name, rounds)
    for name in ("case118", "case9241pegase"):
        yield from distance_from_limits(name)


def _solve(flow: PlainFlow, outages: np.ndarray, solved: np.ndarray, voltages: np.ndarray) -> None:
    """Into arrays that serve every turn, as the peer's does."""
    size = batch_rows(flow.network.node_count)
    for first in range(0, len(outages), size):
        batch = slice(first, first + size)
        solved[batch] = flow.solve(outages[batch], voltage=voltages[batch]).solved


def _compare(name: str, rounds: int) -> Iterator[Measurement]:
    net = getattr(pandapower.networks, name)()
    # lightsim2grid reads case118's negative magnetising currents differently from pandapower.
    net.trafo["i0_percent"] = 0.0
    pp.runpp(net)
    ours = PlainFlow(net)
    outages = ours.connected_single_outages()
    outages = np.ascontiguousarray(outages[:: -(-len(outages) // _MOST_OUTAGES)])
    elements = [ours.network.branches[branch].id for branch in outages[:, 0]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer = ContingencyAnalysisCPP(init_from_pandapower(net))
    peer.change_algorithm(AlgorithmType.NR_KLU)
    branches = [element.row + (len(net.line) if element.table == "trafo" else 0) for element in elements]
    peer.add_multiple_n1(branches)
    start = (net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))).to_numpy()
    # Its tolerance is in MVA.
    tolerance = TOLERANCE_PU * net.sn_mva

    solved, voltages = (
        np.zeros(len(outages), bool),
        np.zeros((len(outages), ours.network.node_count), complex),
    )
    theirs, mine = best_times(
        lambda: peer.compute(start, 10, tolerance),
        lambda: _solve(ours, outages, solved, voltages),
        rounds=rounds,
    )
    sizes = np.abs(voltages[:, ours.bus_nodes]) * solved[:, None]
    expected = np.abs(peer.get_voltages()[:, : len(net.bus)])
    yield Measurement(
        f"Solver against lightsim2grid, {name}",
        _detail(mine, theirs, sizes, expected),
        theirs / mine,
        at_least=8,
    )
    other = P3s(net, branches)
    turns = [other.solve(TOLERANCE_PU) for _ in range(min(rounds // 3, 200))]
    theirs = min(seconds for seconds, _ in turns)
    yield Measurement(f"Solver against p3s, {name}", _detail(mine, theirs, sizes, turns[0][1]), theirs / mine)


def _detail(mine: float, theirs: float, sizes: np.ndarray, expected: np.ndarray) -> str:
    """Voltages are by outage and bus, and zero where a solver found none."""
    count, solved = len(sizes), sizes.any(axis=1)
    gap = np.abs(sizes - expected)[solved & expected.any(axis=1)].max()
    lowest = expected.min(axis=1)[~solved & expected.any(axis=1)]
    if gap > 1e-6 or (lowest > _DEPRESSED_PU).any():
        raise RuntimeError(f"the solvers disagree by {gap:.1e} pu, and we leave {len(lowest)} unsolved")
    detail = f"{duration(mine / count)} against {duration(theirs / count)}, {count} outages"
    return detail + (
        f"; {len(lowest)} solved by the peer alone, at {lowest.max():.2f} pu" if len(lowest) else ""
    )
