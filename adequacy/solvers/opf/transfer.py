"""Moving one program into the solver's scratch memory, and its solution back out."""

import math

import numpy as np

from adequacy.compiled import routine, wide
from adequacy.solvers.lanes import LANES
from adequacy.solvers.opf.ports import rating_of
from adequacy.solvers.opf.program import (
    ANGLE,
    BOUNDS,
    FIRST_RATING,
    FREE,
    GROUPS,
    LIMITS,
    P_PRICE,
    PORTS,
    Q_PRICE,
    TAPS,
    UNBOUNDED,
    VOLTAGE,
    OpfModel,
    Programs,
    Work,
)

# Prices at which limits give way, beside a cost of 1: for a per unit of voltage, and for a whole rating.
_VOLTAGE_PENALTY, _CURRENT_PENALTY, _BOUND_PENALTY = 3e4, 1e4, 1e10
_FIXED_WIDTH = 1e-9
# No branch carries this, in the programs' unit of power.
_IMPOSSIBLE_FLOW = 300.0


@routine
def _add_bound(work: Work, unknown: int, sign: float, bound: float, penalty: float) -> None:
    j, limits = work.size[BOUNDS], work.limits
    limits.unknown[j], limits.sign[j], limits.bound[j], limits.penalty[j] = unknown, sign, bound, penalty
    work.size[BOUNDS] += 1


@routine
def load_program(
    model: OpfModel, programs: Programs, row: int, work: Work, push: float, vmax_penalty: float
) -> None:
    """Controls start `push` inside their bounds, or that share of a range below one."""
    work.size[FREE] = work.size[PORTS] = work.size[TAPS] = work.size[BOUNDS] = 0
    highest_cost = 1.0
    for cost in programs.cost[row]:
        highest_cost = max(highest_cost, abs(cost))
    _load_nodes(programs, row, work, highest_cost, vmax_penalty)
    _load_controls(model, programs, row, work, push)
    _load_ports(model, programs, row, work)
    _load_ratings(model, programs, row, work, highest_cost)
    _level_ties(model, work)


@routine
def _load_ports(model: OpfModel, programs: Programs, row: int, work: Work) -> None:
    ports = work.by_port
    for port in range(len(model.port_nodes)):
        ports.ratio[0, port] = programs.energised[row, model.port_nodes[port, 0]]
    for branch in programs.branches_out[row]:
        for port in range(model.port_start[branch], model.port_start[branch + 1] if branch >= 0 else 0):
            ports.ratio[0, port] = 0.0
    for port in range(len(model.port_nodes)):
        start, tap = model.port_nodes[port, 0], model.controls.port_tap[port]
        if ports.ratio[0, port] and start == model.port_nodes[port, 1]:
            ports.ratio[0, port] = 0.0
            for corner in range(4):
                work.fixed[start, 2] -= model.port_value[port, corner].conjugate()
        ports.ratio[1, port], ports.free_tap[port] = ports.ratio[0, port], -1
        if not ports.ratio[0, port]:
            continue
        work.ports[work.size[PORTS]] = port
        work.size[PORTS] += 1
        for k in range(tap, tap + 2 if tap >= 0 else tap):
            if programs.upper[row, k] - programs.lower[row, k] > _FIXED_WIDTH:
                ports.free_tap[port] = k
        if ports.free_tap[port] >= 0:
            work.taps[work.size[TAPS]] = port
            work.size[TAPS] += 1


@routine
def _load_ratings(model: OpfModel, programs: Programs, row: int, work: Work, highest_cost: float) -> None:
    """With no rating at all, they take up no places."""
    limits, ports, bounds, ratings = work.limits, work.by_port, work.size[BOUNDS], 0
    first = work.size[FIRST_RATING] = (bounds + LANES - 1) // LANES * LANES
    last = first + 2 * len(ports.angle)
    for j in range(bounds, last):
        limits.sign[j], limits.penalty[j], limits.excess[j], limits.excess_step[j] = 0.0, 1.0, -1.0, 0.0
        limits.price[j] = 0.0
    for side in range(2):
        for port in range(len(model.port_nodes)):
            limit, j = (
                model.current_limit[port, side] * programs.rating_scale[row],
                rating_of(work, port, side),
            )
            ports.per_limit[side, port] = 0.0
            if ports.ratio[0, port] and limit < UNBOUNDED and not programs.unrated[row, port]:
                ports.per_limit[side, port], limits.sign[j] = 1.0 / (limit * limit), 1.0
                limits.penalty[j] = _CURRENT_PENALTY * highest_cost * max(limit, 1.0)
                ratings += 1
    work.size[LIMITS], work.size[GROUPS] = bounds + ratings, (last if ratings else first) // LANES


@routine
def _level_ties(model: OpfModel, work: Work) -> None:
    """Start both ends of a closed switch at one voltage: that of a held node, or else the highest.

    A set point at one end alone would start with a mismatch that the search does not recover from.
    """
    unknown, is_level = work.unknown, False
    # Prices start at zero, so until then one of them can hold each node's precedence.
    for node in range(len(work.voltage)):
        unknown[4 * node + P_PRICE] = unknown[4 * node + VOLTAGE] + 10.0 * work.is_held[node]
    while not is_level:
        is_level = True
        for listed in range(work.size[PORTS]):
            port = work.ports[listed]
            lead, other = 4 * wide(model.port_nodes[port, 0]), 4 * wide(model.port_nodes[port, 1])
            if unknown[lead + P_PRICE] < unknown[other + P_PRICE]:
                lead, other = other, lead
            y_own, y_across = model.port_value[port, 0], model.port_value[port, 1]
            step = abs(unknown[lead + VOLTAGE] - unknown[other + VOLTAGE])
            is_tie = abs(y_own + y_across) < 1e-4 * abs(y_own) and abs(y_own) * step > _IMPOSSIBLE_FLOW
            if is_tie and unknown[lead + P_PRICE] > unknown[other + P_PRICE] and not work.is_held[other // 4]:
                for part in (ANGLE, VOLTAGE, P_PRICE):
                    unknown[other + part] = unknown[lead + part]
                work.start[other + VOLTAGE], is_level = unknown[lead + VOLTAGE], False
    for node in range(len(work.voltage)):
        unknown[4 * node + P_PRICE] = 0.0


@routine
def _load_nodes(programs: Programs, row: int, work: Work, highest_cost: float, vmax_penalty: float) -> None:
    for node in range(len(work.voltage)):
        at, voltage = 4 * node, programs.voltage[row, node]
        low, high, size = programs.v_low[row, node], programs.v_high[row, node], abs(voltage)
        work.fixed[node, 0] = work.fixed[node, 1] = work.fixed[node, 2] = 0j
        work.is_held[node] = high - low <= _FIXED_WIDTH or not programs.energised[row, node]
        if not programs.energised[row, node]:
            size = 1.0
        elif work.is_held[node]:
            size = high
        else:
            if low > 0:
                _add_bound(work, at + VOLTAGE, -1.0, math.log(low), _VOLTAGE_PENALTY * highest_cost)
            if high < UNBOUNDED:
                _add_bound(work, at + VOLTAGE, 1.0, math.log(high), vmax_penalty * highest_cost)
        work.unknown[at + ANGLE] = math.atan2(voltage.imag, voltage.real)
        work.unknown[at + VOLTAGE] = work.start[at + VOLTAGE] = math.log(size if size > 0 else 1.0)
        work.unknown[at + P_PRICE] = work.unknown[at + Q_PRICE] = 0.0


@routine
def _load_controls(model: OpfModel, programs: Programs, row: int, work: Work, push: float) -> None:
    controls = model.controls
    for k in range(len(controls.node)):
        at, low, high = 4 * len(work.voltage) + k, programs.lower[row, k], programs.upper[row, k]
        value = work.start[at] = min(max(programs.value[row, k], low), high)
        if high - low > _FIXED_WIDTH:
            margin = push * min(high - low, 1.0)
            value = min(max(value, low + margin), high - margin)
            work.free[work.size[FREE]] = k
            work.size[FREE] += 1
            for entry in range(8):
                work.coupling[k, entry] = 0.0
            if low > -UNBOUNDED:
                _add_bound(work, at, -1.0, low, _BOUND_PENALTY)
            if high < UNBOUNDED:
                _add_bound(work, at, 1.0, high, _BOUND_PENALTY)
        elif value != 0:
            for power in range(3):
                work.fixed[controls.node[k], power] += value * controls.injection[k, power]
            if controls.other_node[k] >= 0:
                work.fixed[controls.other_node[k], 0] += value * controls.other_injection[k]
        work.unknown[at] = value


@routine
def store_solution(programs: Programs, row: int, work: Work) -> None:
    limits, nodes, worst = work.limits, len(work.voltage), -1.0
    for node in range(nodes):
        size, angle = work.voltage[node] * programs.energised[row, node], work.unknown[4 * node + ANGLE]
        programs.voltage[row, node] = complex(size * math.cos(angle), size * math.sin(angle))
        programs.node_price[row, node] = complex(
            work.unknown[4 * node + P_PRICE], work.unknown[4 * node + Q_PRICE]
        )
        programs.vmin_price[row, node] = 0.0
    for k in range(programs.value.shape[1]):
        value = max(work.unknown[4 * nodes + k], programs.lower[row, k])
        programs.value[row, k] = min(value, programs.upper[row, k])
    for j in range(work.size[BOUNDS]):
        if limits.unknown[j] < 4 * nodes and limits.sign[j] < 0:
            programs.vmin_price[row, wide(limits.unknown[j]) // 4] = limits.price[j]
    for port in range(programs.port_price.shape[1]):
        programs.port_price[row, port] = 0.0
        for side in range(2):
            rating = rating_of(work, port, side)
            if limits.sign[rating]:
                programs.port_price[row, port] += limits.price[rating]
                worst = max(worst, limits.excess[rating])
    programs.overload[row] = worst
    if programs.prices.shape[1]:
        _exchange_prices(programs.prices[row], work, True)


@routine
def load_prices(programs: Programs, row: int, work: Work) -> None:
    _exchange_prices(programs.prices[row], work, False)


@routine
def _exchange_prices(stored: np.ndarray, work: Work, is_storing: bool) -> None:
    limits = work.limits
    for node in range(len(work.voltage)):
        for at in range(4 * node + P_PRICE, 4 * node + 4):
            _exchange(stored, 2 * at, work.unknown, at, is_storing)
    for j in range(work.size[BOUNDS]):
        place = 2 * int(limits.unknown[j]) + int(limits.sign[j] > 0)
        _exchange(stored, place, limits.price, j, is_storing)
    for port in work.ports[: work.size[PORTS]]:
        for side in range(2):
            rating = wide(rating_of(work, wide(port), side))
            if limits.sign[rating]:
                _exchange(stored, 2 * (len(work.unknown) + port) + side, limits.price, rating, is_storing)


@routine
def _exchange(stored: np.ndarray, place: int, live: np.ndarray, at: int, is_storing: bool) -> None:
    if is_storing:
        stored[place] = live[at]
    else:
        live[at] = stored[place]
