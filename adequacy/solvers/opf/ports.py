"""The ports' part in the optimality conditions, a group of lanes at a time.

The power into one end is `own + cross`. With n and f the logarithms of the voltages at the near and the far
end, and d the angle from near to far, `own` goes with `e^2n` and `cross` with `e^(n + f + jd)`. A rating
limits that power, its real part, or that power over the near voltage, which is the current.
"""

import math
from typing import Any

import numpy as np

from adequacy.compiled import narrow, routine, unsigned, wide
from adequacy.solvers.lanes import LANES, get, magnitude, put, rounded, splat
from adequacy.solvers.opf.program import (
    ANGLE,
    FIRST_RATING,
    GROUPS,
    P_PRICE,
    Q_PRICE,
    TAPS,
    VOLTAGE,
    OpfModel,
    Work,
)

# A complex number in lanes, as its two parts.
Pair = tuple[Any, Any]
# `work.local` has a port's own matrix, with the eight unknowns of its ends: entry (i, j) is row 8 i + j, for
# i ≤ j. Its residual follows. Only these entries of an end's own block, and of the block across, are not
# zero.
_RESIDUAL = 64
_OWN_ENTRIES, _ENTRIES_ACROSS = (0, 1, 2, 3, 5, 6, 7), (0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13)
_FAR_END = 36


@routine
def measure_flows(model: OpfModel, work: Work) -> None:
    """A flow's excess is half that of its square, as a fraction of the limit's."""
    ports, unknown, first_control = work.by_port, work.unknown, 4 * len(work.voltage)
    for port in range(len(model.port_nodes)):
        for side in range(2):
            ports.voltage[side, port] = work.voltage[narrow(model.port_nodes[port, side])]
        ports.angle[port] = _angle_across(model, unknown, port)
    for port in model.tapped_ports:
        at, end = first_control + model.controls.port_tap[port], model.controls.tap_end[port]
        ports.ratio[end, port] = ports.ratio[1 - end, port] * math.exp(-unknown[at])
        ports.angle[port] += (2 * end - 1) * unknown[at + 1]
    groups = len(ports.angle) // LANES
    for g in range(groups):
        cosine, sine = _cosine_and_sine(get(ports.angle, g))
        put(ports.cosine, g, cosine)
        put(ports.sine, g, sine)
    for side in range(2 * has_ratings(work)):
        for g in range(groups):
            own, cross = _powers(model, work, g, side)
            is_current, counts_q = get(model.limits_current, g), get(model.limits_reactive_power, g)
            voltage = get(ports.voltage[side], g)
            scale = get(ports.per_limit[side], g) / (1.0 + is_current * (voltage * voltage - 1.0))
            power = own[0] + cross[0], own[1] + cross[1]
            scaled = scale * power[0], scale * counts_q * power[1]
            square = _dot(scaled, power)
            put(ports.scale[side], g, scale)
            put(work.limits.excess, _rating_group(work, g, side), 0.5 * (square - 1.0))
            put(ports.by_near[side], g, _dot(scaled, own) + (1.0 - is_current) * square)
            put(ports.by_far[side], g, _dot(scaled, cross))
            put(ports.by_angle[side], g, _dot(scaled, _turned(cross)))


@routine
def has_ratings(work: Work) -> bool:
    return work.size[GROUPS] * LANES > work.size[FIRST_RATING]


@routine
def rating_of(work: Work, port: int, side: int) -> Any:
    """Its place among the inequalities."""
    return unsigned(work.size[FIRST_RATING] + side * len(work.by_port.angle) + port)


@routine
def _rating_group(work: Work, g: int, side: int) -> int:
    return wide(rating_of(work, 0, side)) // LANES + g


@routine
def _angle_across(model: OpfModel, vector: np.ndarray, port: int) -> float:
    start, end = _ends(model, port)
    return vector[unsigned(start + ANGLE)] - vector[unsigned(end + ANGLE)]


@routine
def _ends(model: OpfModel, port: int) -> tuple[int, int]:
    """The first unknown of each."""
    return 4 * wide(narrow(model.port_nodes[port, 0])), 4 * wide(narrow(model.port_nodes[port, 1]))


@routine
def _cosine_and_sine(angle: Any) -> Pair:
    """By their series for a quarter of the angle, which is then doubled twice. Both are exact to rounding."""
    x = 0.25 * (angle - math.tau * rounded(angle * (1.0 / math.tau)))
    square, series = x * x, splat(1.0)
    for n in (16.0, 14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0):
        series = 1.0 - square * series * (1.0 / (n * (n + 1.0)))
    sine, series = x * series, splat(1.0)
    for n in (15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0):
        series = 1.0 - square * series * (1.0 / (n * (n + 1.0)))
    cosine, sine = 1.0 - 2.0 * sine * sine, 2.0 * sine * series
    return 1.0 - 2.0 * sine * sine, 2.0 * sine * cosine


@routine
def _dot(first: Pair, second: Pair) -> Any:
    return first[0] * second[0] + first[1] * second[1]


@routine
def _turned(value: Pair) -> Pair:
    """Times j."""
    return 0.0 - value[1], value[0]


@routine
def _powers(model: OpfModel, work: Work, g: int, side: int) -> tuple[Pair, Pair]:
    ports, own, across = work.by_port, 3 * side, 1 + side
    near = get(ports.voltage[side], g) * get(ports.ratio[side], g)
    both = near * get(ports.voltage[1 - side], g) * get(ports.ratio[1 - side], g)
    cosine, sine = both * get(ports.cosine, g), both * (1.0 - 2.0 * side) * get(ports.sine, g)
    conductance, susceptance = get(model.conductance[across], g), get(model.susceptance[across], g)
    return (
        (near * near * get(model.conductance[own], g), 0.0 - near * near * get(model.susceptance[own], g)),
        (cosine * conductance + sine * susceptance, sine * conductance - cosine * susceptance),
    )


@routine
def add_ports(model: OpfModel, work: Work, damping: float) -> None:
    """`damping` shortens the step like a trust region: it adds curvature shaped like each port's losses."""
    ports, local, count = work.by_port, work.local, len(model.port_nodes)
    for port in range(count):
        for side, at in enumerate(_ends(model, port)):
            ports.p_price[side, port] = work.unknown[unsigned(at + P_PRICE)]
            ports.q_price[side, port] = work.unknown[unsigned(at + Q_PRICE)]
    for g in range(len(ports.angle) // LANES):
        _fill_local(model, work, g, damping)
        for lane in range(min(LANES, count - g * LANES)):
            port = unsigned(g * LANES + lane)
            if not ports.ratio[0, port]:
                continue
            start, end = _ends(model, wide(port))
            for side, at in enumerate((start, end)):
                for part in range(4):
                    work.residual[unsigned(at + part)] += local[_RESIDUAL + 4 * side + part, lane]
                for entry in _OWN_ENTRIES:
                    term = local[_FAR_END * side + entry + entry // 4 * 4, lane]
                    work.matrix[unsigned(at // 4), entry] += term
            block = unsigned(model.port_block[port])
            rows, columns = (4, 1) if start < end else (1, 4)
            for entry in _ENTRIES_ACROSS:
                place = unsigned(rows * (entry // 4) + columns * (entry % 4))
                work.matrix[block, place] += local[4 + entry + entry // 4 * 4, lane]
            if ports.free_tap[port] >= 0:
                _add_tap(model, work, wide(port), lane)


@routine
def _fill_local(model: OpfModel, work: Work, g: int, damping: float) -> None:
    local, ports = work.local, work.by_port
    size = magnitude(get(model.conductance[1], g)) + magnitude(get(model.susceptance[1], g))
    # The second derivatives by the voltages a and b of the two ends, and by the angle d from the first.
    aa = bb = dd = damping * size
    ab, ad, bd = 0.0 - aa, splat(0.0), splat(0.0)
    by_a, by_b, by_d = splat(0.0), splat(0.0), splat(0.0)
    for side in range(2):
        own, cross = _powers(model, work, g, side)
        turned, by_near = _turned(cross), (2.0 * own[0] + cross[0], 2.0 * own[1] + cross[1])
        for part in range(2):
            row, price = _FAR_END * side + part, 4 * side + P_PRICE + part
            put(local, _RESIDUAL + price, own[part] + cross[part])
            put(local, row + 8 * ANGLE + P_PRICE, turned[part])
            put(local, row + 8 * VOLTAGE + P_PRICE, by_near[part])
            # Against the far end's angle and voltage.
            first, stride = (price, 8) if side else (8 * price + 4, 1)
            put(local, first + stride * ANGLE, 0.0 - turned[part])
            put(local, first + stride * VOLTAGE, cross[part])
        prices = get(ports.p_price[side], g), get(ports.q_price[side], g)
        of_own, mutual, turning = _dot(prices, own), _dot(prices, cross), _dot(prices, turned)
        n, f, d = 2.0 * of_own + mutual, mutual, turning
        nn, nf, ff, nd, fd, angles = 4.0 * of_own + mutual, mutual, mutual, turning, turning, 0.0 - mutual
        if has_ratings(work):
            j = _rating_group(work, g, side)
            price, weight = get(work.limits.price, j), get(work.limits.weight, j)
            s_n, s_f = get(ports.by_near[side], g), get(ports.by_far[side], g)
            s_d, is_power = get(ports.by_angle[side], g), 1.0 - get(model.limits_current, g)
            n, f, d = n + price * s_n, f + price * s_f, d + price * s_d
            # The slopes of what is limited; and the same with the price and the scale of each part.
            near = own[0] + is_power * (own[0] + cross[0]), own[1] + is_power * (own[1] + cross[1])
            of_p = price * get(ports.scale[side], g)
            of_q = of_p * get(model.limits_reactive_power, g)
            priced_near, priced_far = (of_p * near[0], of_q * near[1]), (of_p * cross[0], of_q * cross[1])
            from_own = (of_p * (own[0] + cross[0]) * own[0]) + (of_q * (own[1] + cross[1]) * own[1])
            nn += _dot(priced_near, near) + from_own * (1.0 + 3.0 * is_power) + is_power * price * s_f
            nf += _dot(priced_near, cross) + is_power * price * s_f + weight * s_n * s_f
            nd += _dot(priced_near, turned) + is_power * price * s_d + weight * s_n * s_d
            ff += _dot(priced_far, cross) + price * s_f + weight * s_f * s_f
            fd += _dot(priced_far, turned) + price * s_d + weight * s_f * s_d
            angles += _dot((of_p * turned[0], of_q * turned[1]), turned) - price * s_f + weight * s_d * s_d
            nn += weight * s_n * s_n
        if side:
            aa, bb, ad, bd, by_a, by_b, by_d = (
                aa + ff,
                bb + nn,
                ad - fd,
                bd - nd,
                by_a + f,
                by_b + n,
                by_d - d,
            )
        else:
            aa, bb, ad, bd, by_a, by_b, by_d = (
                aa + nn,
                bb + ff,
                ad + nd,
                bd + fd,
                by_a + n,
                by_b + f,
                by_d + d,
            )
        ab, dd = ab + nf, dd + angles
    rows = (0, 1, 9, 4, 5, 12, 13, 36, 37, 45, _RESIDUAL, _RESIDUAL + 1, _RESIDUAL + 4, _RESIDUAL + 5)
    values = (dd, ad, aa, 0.0 - dd, bd, 0.0 - ad, ab, dd, 0.0 - bd, bb, by_d, by_a, 0.0 - by_d, by_b)
    for k in range(len(rows)):
        put(local, rows[k], values[k])


@routine
def _add_tap(model: OpfModel, work: Work, port: int, lane: int) -> None:
    """To its own port, a step of the tap is the opposite step of its end's voltage or angle."""
    ports, local, k = work.by_port, work.local, work.by_port.free_tap[port]
    end, is_ratio = wide(model.controls.tap_end[port]), k == model.controls.port_tap[port]
    at, along = 4 * len(work.voltage) + k, 4 * end + (VOLTAGE if is_ratio else ANGLE)
    for other in range(8):
        work.coupling[k, other] = -local[8 * min(other, along) + max(other, along), lane]
    work.residual[at] -= local[_RESIDUAL + along, lane]
    curvature = local[9 * along, lane]
    for side in range(2 * has_ratings(work)):
        near, far, angle = ports.by_near[side, port], ports.by_far[side, port], ports.by_angle[side, port]
        slope = -(near if side == end else far) if is_ratio else -angle if side == end else angle
        if is_ratio and side == end and model.limits_current[port]:
            # The ratio also scales the current at its own bus.
            j = rating_of(work, port, side)
            extra = -1.0 - 2.0 * work.limits.excess[j]
            pull = work.limits.weight[j] * extra
            work.coupling[k, 4 * side + VOLTAGE] += pull * near
            work.coupling[k, 4 * side + ANGLE] += pull * angle
            work.coupling[k, 4 - 4 * side + VOLTAGE] += pull * far
            work.coupling[k, 4 - 4 * side + ANGLE] -= pull * angle
            curvature += pull * (extra + 2.0 * slope)
            work.residual[at] += work.limits.price[j] * extra
            slope += extra
        ports.by_tap[side, port] = slope
    work.curvature[at] += abs(curvature)


@routine
def pull_on_step(model: OpfModel, work: Work) -> None:
    """Take each rating's `shift`, along its slopes, off the right-hand side in `step`."""
    ports, step, shift = work.by_port, work.step, work.limits.shift
    for port in range(len(model.port_nodes)):
        start, end = _ends(model, port)
        first, second = shift[rating_of(work, port, 0)], shift[rating_of(work, port, 1)]
        by_angle = first * ports.by_angle[0, port] - second * ports.by_angle[1, port]
        at_start = first * ports.by_near[0, port] + second * ports.by_far[1, port]
        at_end = first * ports.by_far[0, port] + second * ports.by_near[1, port]
        step[unsigned(start + ANGLE)] -= by_angle
        step[unsigned(start + VOLTAGE)] -= at_start
        step[unsigned(end + ANGLE)] += by_angle
        step[unsigned(end + VOLTAGE)] -= at_end
    for port in work.taps[: work.size[TAPS]]:
        for side in range(2):
            pull = shift[rating_of(work, wide(port), side)] * ports.by_tap[side, port]
            step[4 * len(work.voltage) + ports.free_tap[port]] -= pull


@routine
def follow_step(model: OpfModel, work: Work) -> None:
    """Fill each rating's `excess_step`."""
    ports, step, excess_step = work.by_port, work.step, work.limits.excess_step
    for port in range(len(model.port_nodes)):
        start, end = _ends(model, port)
        a, b = step[unsigned(start + VOLTAGE)], step[unsigned(end + VOLTAGE)]
        d = _angle_across(model, step, port)
        first = a * ports.by_near[0, port] + b * ports.by_far[0, port] + d * ports.by_angle[0, port]
        second = b * ports.by_near[1, port] + a * ports.by_far[1, port] - d * ports.by_angle[1, port]
        excess_step[rating_of(work, port, 0)], excess_step[rating_of(work, port, 1)] = first, second
    for port in work.taps[: work.size[TAPS]]:
        for side in range(2):
            by_tap = step[4 * len(work.voltage) + ports.free_tap[port]]
            excess_step[rating_of(work, wide(port), side)] += by_tap * ports.by_tap[side, port]
