"""What an optimal power flow is given: a network with controls, and a batch of programs on it.

Loads, units, shunts and taps are all controls, and one whose bounds are equal is fixed. Powers are in a
unit of the caller's choice. It should be about one node's load, since tolerances refer to it.
"""

from typing import NamedTuple

import numpy as np

from adequacy.model.network import CURRENT, REAL_POWER
from adequacy.solvers.grid import Admittance
from adequacy.solvers.lanes import LANES, lane_array
from adequacy.solvers.opf.factorisation import BlockPlan, plan_blocks

# A node's four unknowns. VOLTAGE is the logarithm of the magnitude, which makes a tap a plain shift.
ANGLE, VOLTAGE, P_PRICE, Q_PRICE = range(4)
# A bound beyond this is no bound.
UNBOUNDED = 1e7
# A cost below this only breaks ties.
TIE_BREAKING = 0.5


class Controls(NamedTuple):
    node: np.ndarray
    # By control and power of the voltage (0, 1, 2): the complex power that one unit of it injects.
    injection: np.ndarray
    # A DC line also injects real power at another node. -1 for other controls.
    other_node: np.ndarray
    other_injection: np.ndarray
    # By port: the control that is the logarithm of its tap's ratio, or -1. The next one is its angle.
    port_tap: np.ndarray
    tap_end: np.ndarray


class OpfModel(NamedTuple):
    plan: BlockPlan
    controls: Controls
    port_start: np.ndarray
    port_nodes: np.ndarray
    port_value: np.ndarray
    port_block: np.ndarray
    tapped_ports: np.ndarray
    # By port and end. It limits power instead where `limits_current` is zero.
    current_limit: np.ndarray
    control_block: np.ndarray
    # In whole groups of lanes: the two parts of `port_value`, by corner and port; and two marks by port.
    conductance: np.ndarray
    susceptance: np.ndarray
    limits_current: np.ndarray
    limits_reactive_power: np.ndarray


class Programs(NamedTuple):
    """A row for each program. It minimises `cost @ value + stiffness @ (value - start) ** 2 / 2`.

    Voltage limits and ratings are elastic: where they cannot be met, they give way at a penalty far above
    any cost. A *price* is the Lagrange multiplier of a constraint.
    """

    branches_out: np.ndarray
    energised: np.ndarray
    # One node of each island, whose angle is the reference.
    reference: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    cost: np.ndarray
    stiffness: np.ndarray
    v_low: np.ndarray
    v_high: np.ndarray
    v_stiffness: np.ndarray
    # Multiplies every rating, and may be infinite.
    rating_scale: np.ndarray
    # By port: whether its rating is left out.
    unrated: np.ndarray
    # The start, replaced by the solution.
    value: np.ndarray
    voltage: np.ndarray
    converged: np.ndarray
    # What more load at each node would cost, as P + jQ; and the prices of each rating and each `v_low`.
    node_price: np.ndarray
    port_price: np.ndarray
    vmin_price: np.ndarray
    # The worst, as a fraction of its rating.
    overload: np.ndarray
    # For the caller: the voltages that may stay if `v_high` would cost load, and which attempt this is.
    v_tolerated: np.ndarray
    attempt: np.ndarray
    # Every price, for a warm start: two places for each unknown, then two for each port.
    # It has no columns until `with_prices` makes room.
    prices: np.ndarray

    def take(self, rows: np.ndarray) -> "Programs":
        return Programs(*(array.take(rows, axis=0) for array in self))

    def copy(self) -> "Programs":
        return Programs(*(array.copy() for array in self))

    def put(self, rows: np.ndarray, programs: "Programs") -> None:
        for whole, part in zip(self[:-1], programs[:-1], strict=True):
            whole[rows] = part

    def with_prices(self) -> "Programs":
        """The other arrays are shared."""
        places = 2 * (4 * self.voltage.shape[1] + self.value.shape[1] + self.port_price.shape[1])
        return self._replace(prices=np.zeros((len(self.value), places), np.float32))


class Inequalities(NamedTuple):
    """Each is `excess + slack - relief = 0`, with a price between zero and the penalty on relief.

    Bounds come first: `excess = sign * (unknown - bound)`. The ratings follow, by end and port. A place
    that only fills a group of lanes, or whose port has no rating, has the sign zero.
    """

    unknown: np.ndarray
    sign: np.ndarray
    bound: np.ndarray
    penalty: np.ndarray
    excess: np.ndarray
    slack: np.ndarray
    price: np.ndarray
    relief: np.ndarray
    # How the price follows the excess, and its change if the excess stayed.
    weight: np.ndarray
    shift: np.ndarray
    # The changes in a step.
    excess_step: np.ndarray
    slack_step: np.ndarray
    price_step: np.ndarray
    relief_step: np.ndarray


class ByPort(NamedTuple):
    """In whole groups of lanes."""

    angle: np.ndarray
    cosine: np.ndarray
    sine: np.ndarray
    # The tap control that is free, or -1.
    free_tap: np.ndarray
    # The rest are by end and port. The ratio is that of the voltage behind the tap, and zero out of service.
    voltage: np.ndarray
    ratio: np.ndarray
    p_price: np.ndarray
    q_price: np.ndarray
    # One over the square of the rating, or zero; and of the power that it allows at this voltage.
    per_limit: np.ndarray
    scale: np.ndarray
    # The slopes of the rating's excess.
    by_near: np.ndarray
    by_far: np.ndarray
    by_angle: np.ndarray
    by_tap: np.ndarray


class Work(NamedTuple):
    # Unknowns: four for each node, then the controls.
    unknown: np.ndarray
    start: np.ndarray
    residual: np.ndarray
    step: np.ndarray
    curvature: np.ndarray
    voltage: np.ndarray
    # By node and power of the voltage, what the fixed controls inject.
    fixed: np.ndarray
    is_held: np.ndarray
    # By control, its column in the rows of its node and then of its other node.
    coupling: np.ndarray
    # The controls that are free, the ports in service, and those of them whose tap is free.
    free: np.ndarray
    ports: np.ndarray
    taps: np.ndarray
    by_port: ByPort
    local: np.ndarray
    # A block's sixteen numbers are moved as one vector of lanes.
    matrix: np.ndarray
    row: np.ndarray
    limits: Inequalities
    # How many there are of FREE controls, PORTS, TAPS, BOUNDS, and LIMITS in all. The limits take up
    # GROUPS of lanes, and the ratings start at FIRST_RATING.
    size: np.ndarray


FREE, PORTS, TAPS, BOUNDS, LIMITS, GROUPS, FIRST_RATING = range(7)


def build_model(
    admittance: Admittance, controls: Controls, current_limit: np.ndarray, unit: float
) -> OpfModel:
    """`unit` is the unit of power, in per unit."""
    ends = admittance.port_nodes
    other = np.where(controls.other_node >= 0, controls.other_node, controls.node)
    pairs = np.vstack([ends, np.column_stack([controls.node, other])])
    plan, block = plan_blocks(len(admittance.diagonal), pairs)
    values, kind = admittance.port_value / unit, admittance.rating_type
    in_lanes = _in_lanes(10, len(ends))
    in_lanes[:, : len(ends)] = *values.real.T, *values.imag.T, kind == CURRENT, kind != REAL_POWER
    return OpfModel(
        plan,
        controls,
        admittance.port_start,
        ends,
        values,
        block[: len(ends)],
        np.flatnonzero(controls.port_tap >= 0),
        current_limit / unit,
        block[len(ends) :],
        *(in_lanes[:4], in_lanes[4:8], in_lanes[8], in_lanes[9]),
    )


def new_work(model: OpfModel) -> Work:
    nodes, controls, ports = len(model.plan.order), len(model.controls.node), len(model.limits_current)
    limits = _in_lanes(len(Inequalities._fields) - 1, 2 * (nodes + controls + ports))
    angle, cosine, sine = _in_lanes(3, ports)
    by_end = (_in_lanes(2, ports) for _ in ByPort._fields[4:])
    unknown, start, residual, step, curvature = np.zeros((5, 4 * nodes + controls))
    return Work(
        *(unknown, start, residual, step, curvature),
        voltage=np.zeros(nodes),
        fixed=np.zeros((nodes, 3), complex),
        is_held=np.zeros(nodes, bool),
        coupling=np.zeros((controls, 8)),
        free=np.zeros(controls, np.uint32),
        ports=np.zeros(ports, np.uint32),
        taps=np.zeros(ports, np.uint32),
        by_port=ByPort(angle, cosine, sine, np.zeros(ports, np.int64), *by_end),
        local=lane_array(8 * 8 + 8),
        matrix=lane_array(len(model.plan.column)),
        row=lane_array(int(np.diff(model.plan.start).max()) + 1),
        limits=Inequalities(np.zeros(limits.shape[1], np.uint32), *limits),
        size=np.zeros(FIRST_RATING + 1, np.int64),
    )


def _in_lanes(rows: int, length: int) -> np.ndarray:
    """Zeros, in rows of whole groups of lanes."""
    groups = -(-length // LANES)
    return lane_array(rows * groups).reshape(rows, groups * LANES)
