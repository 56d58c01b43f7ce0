"""The power flow of radial switching states, by backward and forward sweeps.

Currents are summed towards the slack, and voltages follow outwards. A search checks few states at a time, and
one state takes a tenth of the time of a batch of Newton's method. Any state that is left unsolved goes there.
"""

from typing import NamedTuple

import numpy as np

from adequacy.compiled import kernel, routine

_TOLERANCE_PU, _MOST_SWEEPS = 1e-10, 30


class Circuit(NamedTuple):
    """In per unit. A branch's ends are numbered 2b and 2b + 1, and the last node is the slack."""

    # The ends at each node, in compressed rows.
    first_end: np.ndarray
    ends_at: np.ndarray
    # By end. Where it is the far one, its voltage is `gain` times the near one's, less `impedance` times its
    # current; and `carried` times that current flows at the near end, beside what that draws `open_ended`.
    node: np.ndarray
    gain: np.ndarray
    impedance: np.ndarray
    carried: np.ndarray
    open_ended: np.ndarray
    # By node. `tripping` is the generation that a transfer loses.
    load: np.ndarray
    tripping: np.ndarray
    shunt: np.ndarray


# A node of one state's tree. They are kept in the order of the sweep, so that memory is read in turn.
_TREE_NODE = np.dtype(
    [(name, np.int64) for name in ("node", "end", "parent")]
    + [(name, complex) for name in ("gain", "impedance", "carried", "load", "shunt", "voltage", "current")]
)


def circuit_of(
    ends: np.ndarray, y: np.ndarray, load: np.ndarray, tripping: np.ndarray, shunt: np.ndarray
) -> Circuit:
    """`y` has each branch's y_ff, y_ft, y_tf and y_tt."""
    node, own, mutual = ends.ravel(), y[:, [0, 3]], y[:, [1, 2]]
    ends_at = np.argsort(node, kind="stable")
    first_end = np.searchsorted(node[ends_at], np.arange(len(load) + 1))
    # A cable's charging, or a transformer's core.
    open_ended = own - (y[:, 1] * y[:, 2])[:, None] / own[:, ::-1]
    open_ended[np.abs(open_ended) < 1e-9] = 0
    by_end = (-mutual / own, 1 / own, -mutual[:, ::-1] / own, open_ended)
    gain, impedance, carried, open_ended = (each.ravel() for each in by_end)
    return Circuit(first_end, ends_at, node, gain, impedance, carried, open_ended, load, tripping, shunt)


def sweep(
    circuit: Circuit, energised: np.ndarray, transferred: np.ndarray, closed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By state: whether it is solved, and its voltages. A state with a loop is not."""
    solved, voltage = np.zeros(len(energised), bool), np.zeros(energised.shape, complex)
    by_end, tree = closed.reshape(len(closed), -1), np.empty(len(circuit.load), _TREE_NODE)
    _sweep_each(circuit, energised, transferred, by_end, tree, solved, voltage)
    return solved, voltage


@kernel
def _sweep_each(
    circuit: Circuit,
    energised: np.ndarray,
    transferred: np.ndarray,
    closed: np.ndarray,
    tree: np.ndarray,
    solved: np.ndarray,
    voltage: np.ndarray,
) -> None:
    for state in range(len(solved)):
        size = _grow_tree(circuit, energised[state], transferred[state], closed[state], tree)
        if size and _converges(tree, size):
            solved[state] = True
            for place in range(size):
                voltage[state, tree[place].node] = tree[place].voltage


@routine
def _grow_tree(
    circuit: Circuit, energised: np.ndarray, transferred: np.ndarray, closed: np.ndarray, tree: np.ndarray
) -> int:
    """From the slack outwards, at no load. Returns its size, or 0 unless it is just the live nodes."""
    live = 0
    for node in range(len(energised)):
        live += energised[node]
    tree[0].node, tree[0].end, tree[0].voltage = len(energised) - 1, -1, 1.0
    place, size = 0, 1
    while place < size:
        here = tree[place]
        load, shunt = circuit.load[here.node], circuit.shunt[here.node]
        if transferred[here.node]:
            load += circuit.tripping[here.node]
        for at in range(circuit.first_end[here.node], circuit.first_end[here.node + 1]):
            near = circuit.ends_at[at]
            far, drawn = near ^ 1, circuit.open_ended[near]
            if near == here.end or not closed[near]:
                continue
            if not closed[far]:  # as Newton's method takes it
                load, shunt = load + drawn.real, shunt + 1j * drawn.imag
                continue
            # A loop would be followed without end.
            if size == live or not energised[circuit.node[far]]:
                return 0
            child, shunt, size = tree[size], shunt + drawn, size + 1
            child.node, child.end, child.parent = circuit.node[far], far, place
            child.gain, child.impedance = circuit.gain[far], circuit.impedance[far]
            child.carried, child.voltage = circuit.carried[far], child.gain * here.voltage
        here.load, here.shunt, here.current = load, shunt, 0.0
        place += 1
    return size if size == live else 0


@routine
def _converges(tree: np.ndarray, size: int) -> bool:
    for _ in range(_MOST_SWEEPS):
        for place in range(size - 1, 0, -1):
            here = tree[place]
            per_square = 1 / (here.voltage.real**2 + here.voltage.imag**2)
            admittance = complex(here.load.real * per_square, -here.load.imag * per_square) + here.shunt
            here.current += admittance * here.voltage
            tree[here.parent].current += here.carried * here.current
        moving = 0
        for place in range(1, size):
            here = tree[place]
            voltage = here.gain * tree[here.parent].voltage - here.impedance * here.current
            step = voltage - here.voltage
            moving += not step.real**2 + step.imag**2 < _TOLERANCE_PU**2
            here.voltage, here.current = voltage, 0.0
        if not moving:
            return True
    return False
