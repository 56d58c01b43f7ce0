"""System states, written as lists of outages.

Components that are alike in place, data and rates form a group, and an *outage* is "one more of this
group enters this mode". So one listed state stands for every choice of which members are out.
"""

import math
from collections.abc import Container, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from adequacy.compiled import kernel
from adequacy.composite.resources import ABSENT, COMMISSIONING, STORE
from adequacy.composite.stations.effects import Planned, StationEffects
from adequacy.composite.stations.stages import StationModel
from adequacy.model.case import Case
from adequacy.model.network import BASE_MVA, Branch, ElementId, Network, Unit
from adequacy.model.outages import COMMON_MODE, Component, FaultStage, OutageMode

# Costs are -ln(odds) in these units. Whole numbers make equally likely states tie exactly.
_COST_UNITS = 2**24
# Converters put the units of one plant in different tables.
_ALIKE_TABLES = {"sgen": "gen"}


class States(NamedTuple):
    """A batch. Each row of `outages` rises, and is padded with -1."""

    outages: np.ndarray
    # How many contingencies each row stands for, and their probability together.
    merged: np.ndarray
    probability: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "States":
        return States(*(array[rows] for array in self))

    def batches(self, size: int) -> Iterator["States"]:
        return (self.take(slice(first, first + size)) for first in range(0, len(self.merged), size))


class Availability(NamedTuple):
    """What each state leaves in service, in the form that operating points take."""

    branches_out: np.ndarray
    unit_on: np.ndarray
    unit_capacity: np.ndarray

    def take(self, rows: np.ndarray) -> "Availability":
        return Availability(*(array.take(rows, axis=0) for array in self))


class _Effects(NamedTuple):
    outage_group: np.ndarray
    # What a derated unit can still give; -1 for a full outage.
    outage_available: np.ndarray
    first_member: np.ndarray
    # Member m takes out `element[element_start[m]:element_start[m + 1]]`: branch b as b, unit u as ~u.
    element_start: np.ndarray
    element: np.ndarray


@dataclass(frozen=True)
class Outage:
    group: int
    mode: int


class StateSpace:
    """Outages are numbered from the most likely to the least.

    Arrays by outage end in a spare zero, so that a row's padding adds nothing to a sum.
    """

    def __init__(
        self, case: Case, network: Network, stations: StationModel | None = None, *, merges_twins: bool = True
    ) -> None:
        """With `stations`, the case and the network are theirs."""
        self.groups: list[tuple[Component, ...]] = [(component,) for component in case.components]
        if merges_twins:
            self.groups = _group_alike(case, network, stations.events if stations else ())
        self.outages = sorted(
            (Outage(g, m) for g, group in enumerate(self.groups) for m in range(len(group[0].modes))),
            key=lambda outage: -self.groups[outage.group][0].modes[outage.mode].odds,
        )
        owners = [self.groups[outage.group][0] for outage in self.outages]
        self.modes = [owner.modes[outage.mode] for owner, outage in zip(owners, self.outages, strict=True)]
        self.group_size = np.array([len(group) for group in self.groups], np.int64)
        self.outage_group = np.array([outage.group for outage in self.outages], np.int64)
        self.odds = np.array([mode.odds for mode in self.modes], float)
        self.cost = np.r_[np.rint(-np.log(self.odds) * _COST_UNITS), 0].astype(np.int64)
        self.repair_rate = np.array([*(mode.repair_rate_per_yr for mode in self.modes), 0.0])
        # Whether it brings in the emergency limits.
        self.is_forced = np.array(
            [*(owner.kind not in (COMMISSIONING, STORE, ABSENT) for owner in owners), False]
        )
        self.intact_probability = math.prod(component.availability for component in case.components)
        self._failure_rate = np.array([*map(_failure_rate, owners), 0.0])
        self._total_failure_rate = math.fsum(map(_failure_rate, case.components))
        # Sums of these name a state, and a state less one outage, in 64 bits.
        self.key = np.random.default_rng(0).integers(0, 2**64, len(self.outages) + 1, np.uint64)
        self.key[-1] = 0

        self.element_index = {branch.id: b for b, branch in enumerate(network.branches)}
        self.element_index |= {unit.id: ~u for u, unit in enumerate(case.units)}
        members = [member for group in self.groups for member in group]
        self._effects = _Effects(
            self.outage_group,
            np.array(
                [-1.0 if m.available_mw is None else m.available_mw / BASE_MVA for m in self.modes], float
            ),
            np.cumsum([0, *self.group_size]),
            np.cumsum([0, *(len(member.elements) for member in members)]),
            np.array([self.element_index[id_] for member in members for id_ in member.elements], np.int64),
        )
        branches = [sum(self.element_index[id_] >= 0 for id_ in owner.elements) for owner in owners]
        self._branch_count = np.array([*branches, 0])
        self._find_stages()
        self.stations = None
        if stations:
            events = [
                stations.events.get(o.name + stage_name(m)) for o, m in zip(owners, self.modes, strict=True)
            ]
            self.stations = StationEffects(stations.switching, events, self.key)
        self.has_event = self.stations.has_event if self.stations else np.zeros(len(self.key), bool)

    def _find_stages(self) -> None:
        """By outage: what switching turns it into, or -1, and the share of its endings that are so."""
        number = {outage: n for n, outage in enumerate(self.outages)}
        self.switched = np.full(len(self.outages) + 1, -1, np.int32)
        self.switched_share = np.zeros(len(self.outages) + 1)
        for n, (outage, mode) in enumerate(zip(self.outages, self.modes, strict=True)):
            if isinstance(mode, FaultStage) and mode.then is not None:
                self.switched[n] = number[Outage(outage.group, mode.then)]
                self.switched_share[n] = mode.switching_rate_per_yr / mode.repair_rate_per_yr
        owners = [self.groups[outage.group][0] for outage in self.outages]
        self.is_staged = np.array([*map(_is_staged, owners), False])
        # Whether a sample can have it forced out: a component with stages has no twin to confuse them with.
        self.can_force = self.is_staged | [*(len(owner.modes) == 1 for owner in owners), False]

    def after_switching(self, outages: np.ndarray, place: np.ndarray) -> np.ndarray:
        """Each row, once switching has ended the stage at its place."""
        outages, at = outages.copy(), (np.arange(len(place)), place)
        outages[at] = self.switched[outages[at]]
        row, column = np.nonzero(outages >= 0)
        return padded(outage_rows(row, outages[row, column], len(outages)), outages.shape[1])

    def surely_out(self, outage: int) -> list[int]:
        """Branch b as b and unit u as ~u, of every member of its group."""
        if self.stations and (event := self.stations.events[outage]):
            return sorted(self.stations.switching.surely_out(event))
        group = self.groups[self.outages[outage].group]
        return [self.element_index[element] for member in group for element in member.elements]

    def has_branch_out(self, outages: np.ndarray) -> np.ndarray:
        return self._branch_count[outages].sum(axis=1) > 0

    def intact(self) -> States:
        return States(np.empty((1, 0), np.int32), np.ones(1), np.array([self.intact_probability]))

    def states(self, outages: np.ndarray) -> States:
        """Any rows of outages, with their multiplicities and probabilities."""
        merged = np.ones(len(outages))
        group = np.r_[self.outage_group, -1][outages]
        for k in range(outages.shape[1]):
            standing = self.group_size[group[:, k]] - (group[:, :k] == group[:, k, None]).sum(axis=1)
            repeats = (outages[:, : k + 1] == outages[:, k, None]).sum(axis=1)
            merged *= np.where(outages[:, k] >= 0, standing / repeats, 1)
        odds = np.r_[self.odds, 1][outages].prod(axis=1)
        return States(outages, merged.round(), merged * odds * self.intact_probability)

    def chance_out(self, outages: np.ndarray) -> np.ndarray:
        """The probability that at least each row's outages are in force, whatever else is."""
        return self._at_least(outages, 0).prod(axis=1)

    def ending_rate(self, outages: np.ndarray) -> np.ndarray:
        """How fast that ends. A repair among twins ends it only if no further twin is out."""
        just_enough = 1 - self._at_least(outages, 1) / self._at_least(outages, 0)
        times = (outages[:, :, None] == outages[:, None, :]).sum(axis=2)
        return (self.repair_rate[outages] * times * just_enough).sum(axis=1)

    def _at_least(self, outages: np.ndarray, more: int) -> np.ndarray:
        """The chance of as many of each outage as its row has, and `more`. One for padding and repeats."""
        same = outages[:, :, None] == outages[:, None, :]
        total = np.bincount(self.outage_group, self.odds, len(self.groups))[self.outage_group]
        size, chance = (
            np.r_[self.group_size[self.outage_group], 1][outages],
            np.r_[self.odds / (1 + total), 1][outages],
        )
        tail = bdtrc(np.minimum(same.sum(axis=2) - 1 + more, size), size, chance)
        return np.where((outages < 0) | np.tril(same, -1).any(axis=2), 1.0, tail)

    def departure_rate(self, outages: np.ndarray) -> np.ndarray:
        return self._total_failure_rate + (self.repair_rate - self._failure_rate)[outages].sum(axis=1)

    def availability(
        self, outages: np.ndarray, unit_capacity: np.ndarray, planned: Planned | None = None
    ) -> Availability:
        """Of `planned`, it applies only the switching in stations."""
        result = self._own_outages(outages, unit_capacity)
        if self.stations is None:
            return result
        branches = self.stations.apply(outages, result.branches_out, result.unit_on, planned)
        return result._replace(branches_out=branches)

    def branches_surely_out(self, outages: np.ndarray, unit_capacity: np.ndarray) -> np.ndarray:
        """With each row, whatever else is out and however stations are then switched."""
        branches = self._own_outages(outages, unit_capacity).branches_out
        if self.stations is None:
            return branches
        row, place = np.nonzero(branches >= 0)
        pairs = set(zip(row.tolist(), branches[row, place].tolist(), strict=True))
        for state, k in np.argwhere(self.has_event[outages]).tolist():
            pairs.update((state, b) for b in self.surely_out(outages[state, k]) if b >= 0)
        row, branch = np.array(sorted(pairs), int).reshape(-1, 2).T
        return outage_rows(row, branch, len(outages))

    def _own_outages(self, outages: np.ndarray, unit_capacity: np.ndarray) -> Availability:
        width = self._branch_count[outages].sum(axis=1).max(initial=0)
        result = Availability(
            np.full((len(outages), width), -1, np.int32),
            np.ones((len(outages), len(unit_capacity)), bool),
            np.tile(unit_capacity, (len(outages), 1)),
        )
        _apply_outages(self._effects, np.ascontiguousarray(outages, np.int32), result)
        return result

    def members(self, outages: np.ndarray) -> list[tuple[Component, float | None]]:
        """The components that stand for one state, each with the MW left to it if it is derated."""
        taken: dict[int, int] = {}
        members = []
        for number in outages[outages >= 0].tolist():
            group = self.outages[number].group
            taken[group] = taken.get(group, -1) + 1
            members.append((self.groups[group][taken[group]], self.modes[number].available_mw))
        return members

    def names(self, outages: np.ndarray) -> list[tuple[str, float | None]]:
        """The same by name, which includes the stage of a fault."""
        modes = [self.modes[number] for number in outages[outages >= 0].tolist()]
        return [
            (member.name + stage_name(mode), left)
            for (member, left), mode in zip(self.members(outages), modes, strict=True)
        ]


def stage_name(mode: OutageMode) -> str:
    return mode.name if isinstance(mode, FaultStage) else ""


def outage_rows(row: np.ndarray, outage: np.ndarray, rows: int) -> np.ndarray:
    """From pairs of a row and an outage, to the padded form of `States.outages`."""
    order = np.lexsort((outage, row))
    counts = np.bincount(row, minlength=rows)
    outages = np.full((rows, counts.max(initial=0)), -1, np.int32)
    outages[row[order], np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)] = outage[order]
    return outages


def padded(outages: np.ndarray, width: int) -> np.ndarray:
    return np.hstack([outages, np.full((len(outages), width - outages.shape[1]), -1, outages.dtype)])


def _failure_rate(component: Component) -> float:
    """From the up state. A mode that follows switching counts those arrivals in its own rate."""
    switched = sum(m.odds * m.switching_rate_per_yr for m in component.modes if isinstance(m, FaultStage))
    return sum(mode.failure_rate_per_yr for mode in component.modes) - switched


def _is_staged(component: Component) -> bool:
    return any(isinstance(mode, FaultStage) for mode in component.modes)


def _group_alike(case: Case, network: Network, switched: Container[str]) -> list[tuple[Component, ...]]:
    elements: dict[ElementId, Branch | Unit] = {branch.id: branch for branch in network.branches}
    elements |= {unit.id: unit for unit in case.units}
    shared = [component for component in case.components if component.kind in (COMMON_MODE, COMMISSIONING)]
    singled_out = {element for pair in network.trips for element in pair}
    singled_out.update(element for each in case.maintenance for element in each.plant.elements)
    schedules = {
        d.name: (d.output_mw, d.maintenance_hours, d.energy_limit_mwh_per_yr is not None and d.name)
        for d in case.unit_data
        if d.output_mw or d.maintenance_hours or d.energy_limit_mwh_per_yr is not None
    }
    groups: dict[Hashable, list[Component]] = {}
    for component in case.components:
        likeness: Hashable = component
        is_unique = (
            component.name in switched
            or _is_staged(component)
            or singled_out.intersection(component.elements)
        )
        if (
            component.kind not in (COMMON_MODE, COMMISSIONING, STORE)
            and len(component.elements) == 1
            and not is_unique
        ):
            element = elements[component.elements[0]]
            causes = tuple(cause.name for cause in shared if element.id in cause.elements)
            anonymous = replace(
                element, id=ElementId(_ALIKE_TABLES.get(component.kind, component.kind), 0), name=""
            )
            likeness = (anonymous, component.modes, causes, schedules.get(element.name))
        groups.setdefault((likeness, case.exposure(component.name)), []).append(component)
    return [tuple(group) for group in groups.values()]


@kernel
def _apply_outages(effects: _Effects, outages: np.ndarray, result: Availability) -> None:
    for state in range(len(outages)):
        branches = 0
        for k in range(outages.shape[1]):
            outage = outages[state, k]
            if outage < 0:
                break
            group = effects.outage_group[outage]
            member = effects.first_member[group]
            for earlier in range(k):
                member += effects.outage_group[outages[state, earlier]] == group
            # Screening may try two stages of one component's fault in a state.
            member = min(member, effects.first_member[group + 1] - 1)
            for place in range(effects.element_start[member], effects.element_start[member + 1]):
                element = effects.element[place]
                if element >= 0:
                    # A common-mode outage may name a branch that is out already.
                    known = False
                    for earlier in range(branches):
                        known |= result.branches_out[state, earlier] == element
                    if not known:
                        result.branches_out[state, branches] = element
                        branches += 1
                elif effects.outage_available[outage] < 0:
                    result.unit_on[state, ~element] = False
                else:
                    result.unit_capacity[state, ~element] = effects.outage_available[outage]
