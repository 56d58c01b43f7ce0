"""The AC check of a feeder's switching states, at peak load.

One slack node stands behind all supply points, so a state is one power flow however many it has.
Its branches are the feeder's sections, then its supply points, then its ties.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adequacy.distribution.restoration.newton import TRIPPING_TABLES, NewtonFlow
from adequacy.distribution.restoration.stress import VOLTAGE_SPAN_PU, Bounds, measure_stress
from adequacy.distribution.restoration.sweep import circuit_of, sweep
from adequacy.model.feeder import Feeder, Tie
from adequacy.model.feeder_electrical import Conductor, Electrical, Supply
from adequacy.model.network import BASE_MVA

USUAL_VMIN, USUAL_VMAX = 0.9, 1.1
LOADING, CAPACITY, LOW_VOLTAGE, HIGH_VOLTAGE = "loading", "capacity", "low voltage", "high voltage"

# A closed switch drops a millionth of the voltage at 10 Mvar. Any stiffer, and rounding stalls Newton.
_SWITCH_PU, _STIFFEST_PU = -1e5j, 1e6
# Newton's method takes several states side by side in the time of one.
_NEWTON_AT_ONCE = 7


class Switching(NamedTuple):
    """By state, and then by node; or by branch and end. The last node is the slack."""

    energised: np.ndarray
    transferred: np.ndarray
    closed: np.ndarray

    def row(self, state: int) -> "Switching":
        return Switching(*(array[state : state + 1].copy() for array in self))


class Flows(NamedTuple):
    """By state. `stress` has a column for each limit, and is 1 where that is just met."""

    solved: np.ndarray
    stress: np.ndarray
    voltage: np.ndarray

    @property
    def voltage_pu(self) -> np.ndarray:
        return np.abs(self.voltage)


class Limit(NamedTuple):
    """A column of `Flows.stress`. Its quantity is `at_zero + stress * span`, in %, MW or pu."""

    kind: str
    element: str
    at_zero: float
    span: float


class PowerFlow:
    def __init__(self, feeder: Feeder, electrical: Electrical, ties: Sequence[Tie]) -> None:
        self.slack = slack = len(feeder.nodes)
        self.first_tie = len(feeder.sections) + len(feeder.sources)
        ends = [(section.from_node, section.to_node) for section in feeder.sections]
        ends += [(slack, source.node) for source in feeder.sources]
        ends += [(tie.from_node, slack if tie.to_node is None else tie.to_node) for tie in ties]
        self.ends = np.array(ends, np.int64)
        self.names = [item.name for item in (*feeder.sections, *feeder.sources, *ties)]  # type: ignore[attr-defined]
        self.conductors = [
            *electrical.sections,
            *map(_behind, electrical.supplies),
            *(electrical.ties[tie.name] for tie in ties),
        ]
        self._y = np.array([_admittance(conductor) for conductor in self.conductors], complex)
        self._circuit = circuit_of(self.ends, self._y, *_by_node(feeder, electrical))
        self._regulating = [unit for unit in electrical.units if unit.v_set_pu is not None]
        # How many states are worth checking together. A tree has one branch for each node but the slack.
        self.at_once = _NEWTON_AT_ONCE if self._regulating or self.first_tie > slack else 1
        self._list_limits(feeder, electrical, ties)

    def solve(self, states: Switching) -> Flows:
        states = Switching(*map(np.ascontiguousarray, states))
        if self._regulating:
            solved, voltage = self._newton.solve(*states)
        else:
            solved, voltage = sweep(self._circuit, *states)
            if (left := ~solved).any():
                solved[left], voltage[left] = self._newton.solve(*(flags[left] for flags in states))
        stress = np.zeros((len(solved), len(self.limits)))
        measure_stress(self._bounds, self.ends, self._y, states.energised, states.closed, voltage, stress)
        return Flows(solved, stress, voltage[:, :-1])

    @cached_property
    def _newton(self) -> NewtonFlow:
        return NewtonFlow(self._circuit, self._y, self.first_tie, self._regulating)

    def _list_limits(self, feeder: Feeder, electrical: Electrical, ties: Sequence[Tie]) -> None:
        settings, ratings = feeder.settings, [conductor.rating for conductor in self.conductors]
        allowed = np.array([[r.emergency_mva * r.from_scale, r.emergency_mva * r.to_scale] for r in ratings])
        rated = np.flatnonzero(np.isfinite(allowed).any(axis=1))
        kinds = np.array([self.conductors[branch].rating_type for branch in rated], str)
        capacity_mw = np.array(
            [math.inf] * len(feeder.sections)
            + [supply.capacity_mw for supply in electrical.supplies]
            + [tie.transfer_limit_mw for tie in ties]
        )
        capped = np.flatnonzero(np.isfinite(capacity_mw))
        # A supply point holds its own voltage, and a node that is no bus of a network has no limits.
        held, own = {source.node for source in feeder.sources}, electrical.voltage_limits
        watched = [node for node in (own or range(self.slack)) if node not in held]
        vmin = np.array([settings.vmin or own.get(n, (None, None))[0] or USUAL_VMIN for n in watched], float)
        vmax = np.array([settings.vmax or own.get(n, (None, None))[1] or USUAL_VMAX for n in watched], float)
        self._bounds = Bounds(
            rated=rated,
            per_rating=BASE_MVA / allowed[rated] * 100 / settings.max_loading_percent,
            limits_power=kinds != "current",
            limits_mw=kinds == "real_power",
            capped=capped,
            capacity=np.maximum(capacity_mw[capped], 1e-9) / BASE_MVA,
            is_tie=capped >= self.first_tie,
            watched=np.array(watched, np.int64),
            vmin=vmin,
            vmax=vmax,
        )
        span, nodes = VOLTAGE_SPAN_PU, [feeder.nodes[node] for node in watched]
        self.limits = [
            *(Limit(LOADING, self.names[b], 0.0, settings.max_loading_percent) for b in rated),
            *(Limit(CAPACITY, self.names[b], 0.0, max(capacity_mw[b], 1e-9)) for b in capped),
            *(Limit(LOW_VOLTAGE, n, v + span, -span) for n, v in zip(nodes, vmin, strict=True)),
            *(Limit(HIGH_VOLTAGE, n, v - span, span) for n, v in zip(nodes, vmax, strict=True)),
        ]
        self.rated_count = len(rated)


def _by_node(feeder: Feeder, electrical: Electrical) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In per unit: the net load at its peak, the generation in it that trips, and the shunt admittance."""
    load, tripping, shunt = np.zeros((3, len(feeder.nodes) + 1), complex)
    for point, demand in zip(feeder.loads, electrical.demands, strict=True):
        to_peak = point.peak_load_mw / point.load_mw if point.load_mw else 1.0
        load[point.node] += complex(point.peak_load_mw, demand.mvar * to_peak)
    for node, power in electrical.other_load.items():
        load[node] += power
    for unit in electrical.units:
        if unit.v_set_pu is None:
            load[unit.node] -= (power := complex(unit.capacity_mw, unit.q_mvar))
            tripping[unit.node] += power * (unit.id.table in TRIPPING_TABLES)
    for node, admittance in electrical.shunts.items():
        shunt[node] = admittance
    return load / BASE_MVA, tripping / BASE_MVA, shunt


def _behind(supply: Supply) -> Conductor:
    """A stiff ideal transformer from the slack, whose ratio is the supply's voltage."""
    y, ratio = _SWITCH_PU, complex(supply.voltage_pu)
    return Conductor((y * abs(ratio) ** 2, -y * ratio.conjugate(), -y * ratio, y))


def _admittance(conductor: Conductor) -> tuple[complex, ...]:
    if conductor.admittance is None:
        return _SWITCH_PU, -_SWITCH_PU, -_SWITCH_PU, _SWITCH_PU
    scale = min(1.0, _STIFFEST_PU / abs(conductor.admittance[1]))
    return tuple(y * scale for y in conductor.admittance)
