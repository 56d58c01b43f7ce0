"""The optimality conditions at an iterate: their residual, their matrix, and Newton's step on them."""

import math

import numpy as np

from adequacy.compiled import narrow, routine, unsigned, wide
from adequacy.solvers.lanes import put
from adequacy.solvers.opf.factorisation import solve_factorised
from adequacy.solvers.opf.ports import add_ports, follow_step, has_ratings, measure_flows, pull_on_step
from adequacy.solvers.opf.program import BOUNDS, FREE, P_PRICE, Q_PRICE, VOLTAGE, OpfModel, Programs, Work

_HELD, _CONTROL_DAMPING = 1e30, 0.1
# Keeps the matrix regular where a control has no bounds, or a node no control.
_LEAST_CURVATURE, _LEAST_COMPLIANCE = 1e-9, 1e-13


@routine
def _dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag


@routine
def measure_excess(model: OpfModel, work: Work) -> None:
    limits, unknown = work.limits, work.unknown
    for node in range(len(work.voltage)):
        work.voltage[node] = math.exp(unknown[4 * node + VOLTAGE])
    for j in range(work.size[BOUNDS]):
        limits.excess[j] = limits.sign[j] * (unknown[limits.unknown[j]] - limits.bound[j])
    measure_flows(model, work)


@routine
def linearise(model: OpfModel, programs: Programs, row: int, work: Work, damping: float) -> None:
    """Of a diagonal block, only the upper triangle is filled."""
    limits, matrix, nodes = work.limits, work.matrix, len(work.voltage)
    for block in range(len(matrix)):
        put(matrix, block, 0.0)
    for at in range(len(work.residual)):
        work.residual[at] = work.curvature[at] = 0.0
    for j in range(work.size[BOUNDS]):
        work.residual[limits.unknown[j]] += limits.sign[j] * limits.price[j]
        work.curvature[limits.unknown[j]] += limits.weight[j]
    for node in range(nodes):
        at, stiffness = 4 * node + VOLTAGE, programs.v_stiffness[row, node]
        work.residual[at] += stiffness * (work.unknown[at] - work.start[at])
        matrix[node, 5] = work.curvature[at] + stiffness + damping + _HELD * work.is_held[node]
        matrix[node, 10] = matrix[node, 15] = -_LEAST_COMPLIANCE
        if programs.energised[row, node]:
            _add_injection(work, narrow(node), work.fixed, narrow(node), 1.0)
            # Any curvature in one angle of an island fixes its reference, and changes nothing else.
            matrix[node, 0] += 1e3 * programs.reference[row, node]
        else:
            matrix[node, 0], matrix[node, 10], matrix[node, 15] = 1.0, -1.0, -1.0
    add_ports(model, work, damping)
    for k in work.free[: work.size[FREE]]:
        _add_control(model, programs, row, work, k, damping)
    for node in range(nodes):
        if work.is_held[node]:
            work.residual[4 * node + VOLTAGE] = 0.0


@routine
def _prices(work: Work, node: int) -> complex:
    return complex(work.unknown[4 * wide(node) + P_PRICE], work.unknown[4 * wide(node) + Q_PRICE])


@routine
def _add_injection(work: Work, node: int, table: np.ndarray, k: int, amount: float) -> tuple[complex, float]:
    """Returns what one unit injects, and the slope of its worth against the voltage."""
    power, worth, at = table[k, 0], 0.0, 4 * wide(node)
    if table[k, 1] != 0 or table[k, 2] != 0:
        voltage, prices = work.voltage[node], _prices(work, node)
        linear, square = table[k, 1] * voltage, table[k, 2] * (voltage * voltage)
        power, slope = power + linear + square, linear + 2.0 * square
        worth = _dot(prices, slope)
        work.residual[at + VOLTAGE] -= amount * worth
        work.matrix[node, 5] -= amount * _dot(prices, linear + 4.0 * square)
        work.matrix[node, 6] -= amount * slope.real
        work.matrix[node, 7] -= amount * slope.imag
    work.residual[at + P_PRICE] -= amount * power.real
    work.residual[at + Q_PRICE] -= amount * power.imag
    return power, worth


@routine
def _coupling(work: Work, k: int, side: int) -> tuple[float, float, float, float]:
    column = work.coupling
    return column[k, 4 * side], column[k, 4 * side + 1], column[k, 4 * side + 2], column[k, 4 * side + 3]


@routine
def _add_control(model: OpfModel, programs: Programs, row: int, work: Work, k: int, damping: float) -> None:
    """Add it, and eliminate it again into its nodes' blocks. A tap's coupling comes from its port."""
    controls, coupling, matrix = model.controls, work.coupling, work.matrix
    at, node, other = 4 * len(work.voltage) + k, narrow(controls.node[k]), wide(controls.other_node[k])
    amount, stiffness = work.unknown[at], programs.stiffness[row, k]
    work.residual[at] += programs.cost[row, k] + stiffness * (amount - work.start[at])
    compliance = work.curvature[at] = 1.0 / (
        work.curvature[at] + stiffness + _CONTROL_DAMPING * damping + _LEAST_CURVATURE
    )
    if other < 0 or controls.other_injection[k] != 0:
        power, worth = _add_injection(work, node, controls.injection, k, amount)
        work.residual[at] -= _dot(_prices(work, node), power)
        coupling[k, VOLTAGE], coupling[k, P_PRICE], coupling[k, Q_PRICE] = -worth, -power.real, -power.imag
    own = _coupling(work, k, 0)
    for first in range(4):
        for second in range(first, 4):
            matrix[node, 4 * first + second] -= compliance * own[first] * own[second]
    if other < 0:
        return
    delivered = controls.other_injection[k]
    if delivered != 0:
        coupling[k, 4 + P_PRICE] = -delivered
        work.residual[at] -= delivered * work.unknown[4 * other + P_PRICE]
        work.residual[4 * other + P_PRICE] -= delivered * amount
    rows, columns = (4, 1) if node < other else (1, 4)
    for first in range(4):
        for second in range(4):
            term = compliance * coupling[k, 4 + second]
            matrix[other, 4 * first + second] -= term * coupling[k, 4 + first]
            matrix[model.control_block[k], rows * first + columns * second] -= term * coupling[k, first]


@routine
def newton_step(model: OpfModel, work: Work) -> None:
    """With the matrix factorised. Fills `step`, and each inequality's `excess_step`."""
    limits, step, first_control, controls = work.limits, work.step, 4 * len(work.voltage), model.controls
    for at in range(len(step)):
        step[at] = -work.residual[at]
    for j in range(work.size[BOUNDS]):
        step[limits.unknown[j]] -= limits.sign[j] * limits.shift[j]
    if has_ratings(work):
        pull_on_step(model, work)
    for k in work.free[: work.size[FREE]]:
        amount = step[first_control + k] * work.curvature[first_control + k]
        for side, node in enumerate((controls.node[k], controls.other_node[k])):
            if node >= 0:
                for part, by_part in enumerate(_coupling(work, k, side)):
                    step[unsigned(4 * node + part)] -= amount * by_part

    solve_factorised(model.plan, work.matrix, step)

    for k in work.free[: work.size[FREE]]:
        amount = step[first_control + k]
        for side, node in enumerate((controls.node[k], controls.other_node[k])):
            if node >= 0:
                for part, by_part in enumerate(_coupling(work, k, side)):
                    amount -= step[unsigned(4 * node + part)] * by_part
        step[first_control + k] = amount * work.curvature[first_control + k]
    for j in range(work.size[BOUNDS]):
        limits.excess_step[j] = limits.sign[j] * step[limits.unknown[j]]
    if has_ratings(work):
        follow_step(model, work)
