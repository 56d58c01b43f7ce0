"""How near each of a feeder's limits is in a solved state: 1 where it is just met."""

import math
from typing import NamedTuple

import numpy as np

from adequacy.compiled import kernel, routine

# A voltage this far inside its limit has a stress of 0.
VOLTAGE_SPAN_PU = 0.1


class Bounds(NamedTuple):
    """In per unit, and in the order of the columns: loadings, capacities, low voltages and high ones."""

    # The branches with a rating; one over it, by end; and whether it limits power, or only real power.
    rated: np.ndarray
    per_rating: np.ndarray
    limits_power: np.ndarray
    limits_mw: np.ndarray
    # A supply point's capacity limits what it gives, and a tie's what it carries either way.
    capped: np.ndarray
    capacity: np.ndarray
    is_tie: np.ndarray
    watched: np.ndarray
    vmin: np.ndarray
    vmax: np.ndarray


@kernel
def measure_stress(
    bounds: Bounds,
    ends: np.ndarray,
    y: np.ndarray,
    energised: np.ndarray,
    closed: np.ndarray,
    voltages: np.ndarray,
    stress: np.ndarray,
) -> None:
    """`stress` comes as zeros, which stay for what is out of service or dead."""
    first_capacity = len(bounds.rated)
    first_low = first_capacity + len(bounds.capped)
    first_high = first_low + len(bounds.watched)
    for state in range(len(stress)):
        voltage = voltages[state]
        for place, branch in enumerate(bounds.rated):
            if closed[state, branch, 0] and closed[state, branch, 1]:
                most = 0.0
                for side in range(2):
                    flow = _current(ends, y, voltage, branch, side)
                    if bounds.limits_power[place]:
                        flow = voltage[ends[branch, side]] * flow.conjugate()
                    square = flow.real**2 + (0.0 if bounds.limits_mw[place] else flow.imag**2)
                    most = max(most, square * bounds.per_rating[place, side] ** 2)
                stress[state, place] = math.sqrt(most)
        for place, branch in enumerate(bounds.capped):
            if closed[state, branch, 0] and closed[state, branch, 1]:
                power = (voltage[ends[branch, 0]] * _current(ends, y, voltage, branch, 0).conjugate()).real
                power = abs(power) if bounds.is_tie[place] else power
                stress[state, first_capacity + place] = power / bounds.capacity[place]
        for place, node in enumerate(bounds.watched):
            if energised[state, node]:
                size = math.sqrt(voltage[node].real ** 2 + voltage[node].imag ** 2)
                stress[state, first_low + place] = 1 + (bounds.vmin[place] - size) / VOLTAGE_SPAN_PU
                stress[state, first_high + place] = 1 + (size - bounds.vmax[place]) / VOLTAGE_SPAN_PU


@routine
def _current(ends: np.ndarray, y: np.ndarray, voltage: np.ndarray, branch: int, side: int) -> complex:
    return y[branch, 2 * side] * voltage[ends[branch, 0]] + y[branch, 2 * side + 1] * voltage[ends[branch, 1]]
