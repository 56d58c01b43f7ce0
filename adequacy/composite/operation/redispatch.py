"""How much generation must move to bring an AC power flow within its limits.

The remedy cannot say: moving a unit costs it nothing, so it moves them all.
"""

import numpy as np

from adequacy.composite.programs.optimiser import Optimiser
from adequacy.solvers.dispatch import starting_outputs
from adequacy.solvers.opf.interior_point import OPTIMAL
from adequacy.solvers.points import OperatingPoints

# Beside 1 for raising a unit. Without a finite price, every unit would move to spare a cut of a few kW.
_CUT_COST = 20.0
# It stops within 0.2% of the least cost. A unit that need not move is then up to this far off its output.
_STRATEGY, _LEAST_MOVE = OPTIMAL._replace(first_gap=0.3, last_gap=5e-5, pauses_at=2e-3), 2e-3


def least_redispatch(
    optimiser: Optimiser, points: OperatingPoints, bus_load: np.ndarray, started: np.ndarray
) -> np.ndarray:
    """By point, in per unit: what some units give more and others less. Stores and other controls are free.

    The units that are `started` may run too, and all that they give has moved.
    """
    program, system = optimiser.program, optimiser.program.system
    outputs = starting_outputs(system.grid, points)
    points = points._replace(
        unit_on=points.unit_on | started,
        unit_dispatch=outputs,
        unit_minimum=np.minimum(points.unit_minimum, outputs),
        imbalance=np.zeros(len(outputs)),
    )
    posed, raised, lowered = program.least_cut(points, bus_load), program.output, program.below_minimum
    start = np.minimum(posed.value[:, raised], posed.upper[:, raised])
    posed.upper[:, lowered] += start - posed.lower[:, raised]
    posed.lower[:, raised], posed.value[:, lowered] = start, 0.0
    posed.cost[:, raised], posed.cost[:, lowered] = ~system.is_store, 0.0
    posed.cost[:, program.served] *= _CUT_COST
    if not system.moves_set_points:
        program.keep_set_points(posed, points)
    np.maximum(posed.v_high, np.minimum(posed.v_tolerated, system.node_trip_voltage), out=posed.v_high)
    optimiser.run(posed, _STRATEGY)
    up, down = (
        np.where((moves > _LEAST_MOVE) & ~system.is_store, moves, 0).sum(axis=1)
        for moves in (posed.value[:, raised] - start, posed.value[:, lowered])
    )
    return np.minimum(up, down) * posed.converged * system.power_unit
