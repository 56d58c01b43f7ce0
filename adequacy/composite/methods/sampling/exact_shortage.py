"""The part of EENS_P that is known exactly, so that only the rest need be sampled.

A region loses at least its load less its capacity. That holds for the pocket behind each radial branch while
the branch is out, and for the whole system otherwise. Its mean follows from a capacity outage table.
"""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from adequacy.composite.engine import Engine
from adequacy.composite.methods.sampling.pockets import Pockets
from adequacy.composite.methods.sampling.proposal import Draws
from adequacy.composite.remedies.shortage import share_by_priority
from adequacy.composite.resources import COMMISSIONING
from adequacy.model.network import BASE_MVA
from adequacy.model.outages import COMMON_MODE

_MOST_TABLE_ROWS, _HIGHEST_VOLTAGE_PU = 50_000, 1.25
# Most of the grids that a plan tries have the same units.
_KEPT_TABLES = 16
# A pocket's risk is brief if nine tenths of it fall in less than this share of the year.
_BRIEF_SHARE = 0.02
# Below this share of the exact part, brief risks are not worth the draws that they would take from the rest.
_LEAST_BRIEF_RISK = 0.01


class Region(NamedTuple):
    buses: np.ndarray
    # By hour: capacity less load, with nothing out.
    margin: np.ndarray
    # The outages of its units, and the capacity that each takes, rounded down to the table's step.
    outages: np.ndarray
    lost: np.ndarray


class Shares(NamedTuple):
    """What the exact part counts for some draws, by draw and bus."""

    in_dark_pockets: np.ndarray
    in_live_pockets: np.ndarray
    in_system: np.ndarray
    # By draw: what the live pockets lack even with all their units.
    with_all_units: np.ndarray


class ExactShortage:
    """Energies are in MWh/yr. The system's own part has no known split among buses, so samples give that."""

    def __init__(self, engine: Engine, pockets: Pockets) -> None:
        self._engine, system, space = engine, engine.system, engine.space
        single = np.flatnonzero(
            (pockets.outages[:, 1] < 0) & (space.group_size[space.outage_group[pockets.outages[:, 0]]] == 1)
        )
        # A pocket counts only while none before it, and overlapping it, is cut off.
        pockets = pockets.take(single[np.argsort(-pockets.nodes[single].sum(axis=1), kind="stable")])
        self.outages, members = pockets.outages[:, 0], pockets.nodes * 1.0
        self.goes_dark = pockets.go_dark(system)
        self._earlier = sparse.csr_array(sparse.triu(members @ members.T, 1) > 0) * 1.0
        log_up = -np.log1p(space.odds[self.outages])
        chance = -np.expm1(log_up) * np.exp(log_up @ self._earlier)
        self._unit_outages = self._find_unit_outages()
        self._outage_and_unit = np.array(
            [(outage, unit) for outage, (unit, _) in self._unit_outages.items()], np.intp
        ).reshape(-1, 2)
        # A negative conductance, as in a network equivalent, gives real power.
        start, end = system.grid.admittance.port_nodes.T
        gives = np.maximum(-system.grid.admittance.port_value.sum(axis=1).real, 0) * (start == end)
        self._from_shunts = np.bincount(start, gives, members.shape[1]) * _HIGHEST_VOLTAGE_PU**2
        self._nodes, hours = members, engine.hours
        self._hour_energy = hours.weights * engine.hours_per_yr / len(hours) * BASE_MVA
        # Thousands may go dark, and lose all their load. By pocket and bus, and then by pocket and profile.
        peak = np.maximum(hours.peak_load.real, 0)
        self._dark_buses = sparse.csr_array(
            members[:, system.bus_node] * self.goes_dark[:, None] * (peak > 0)
        )
        self._dark_load = self._dark_buses @ (
            peak[:, None] * (hours.bus_profile[:, None] == np.arange(hours.load_factor.shape[1]))
        )
        by_profile = np.einsum("h,hp->p", self._hour_energy, hours.load_factor)
        self.by_bus = (chance @ self._dark_buses) * peak * by_profile[hours.bus_profile]
        self.by_hour = np.einsum("hp,p->h", hours.load_factor, chance @ self._dark_load) * self._hour_energy
        # By pocket: what it lacks even with all its units, and what it lacks in all.
        self.by_pocket = chance * (self._dark_load @ by_profile)
        self._energy = self.by_pocket.copy()
        self._never_idle = self.outages[self._dark_load @ hours.load_factor.min(axis=0) > 0]
        # The hours a year in which one of those is cut off.
        self.dark_hours = -np.expm1(-np.log1p(space.odds[self._never_idle]).sum()) * engine.hours_per_yr
        self._live, self._worst_hour = dict[int, Region](), dict[int, int]()
        self._brief = np.zeros(len(hours))
        for number in np.flatnonzero(~self.goes_dark).tolist():
            region, by_bus, by_hour = self._expect(members[[number]].toarray()[0] > 0, chance[number])
            self._live[number], self._worst_hour[number] = region, int(by_hour.argmax())
            self.by_bus[region.buses] += by_bus
            self.by_hour += by_hour
            self.by_pocket[number] = chance[number] * self._deficit(region.margin) @ self._hour_energy
            self._energy[number] = by_hour.sum()
            self._brief += _brief_part(by_hour)
        self.whole, by_bus, by_hour = self._expect(np.ones(members.shape[1], bool), np.exp(log_up.sum()))
        self.by_hour += by_hour
        # Shared by priority and then by load, for a run that draws no such state.
        self.system_by_bus = np.bincount(self.whole.buses, by_bus, len(self.by_bus))
        self.total = float(self.by_hour.sum())

    def worst_hour(self, pocket: int) -> int:
        """That in which it lacks most."""
        if pocket in self._live:
            return self._worst_hour[pocket]
        load = np.einsum("hp,p->h", self._engine.hours.load_factor, self._dark_load[pocket])
        return int((load * self._hour_energy).argmax())

    def is_dark(self, outages: np.ndarray) -> np.ndarray:
        """By state, whether it counts in `dark_hours`."""
        return np.isin(outages, self._never_idle).sum(axis=1) > 0

    def pockets_at(self, nodes: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        """By set of nodes: the energy and the `dark_hours` of the pockets that hold any of them; and by
        outage, whether it cuts off one of those.
        """
        holds, space = (nodes @ self._nodes.T).toarray() > 0, self._engine.space
        dark = np.isin(self.outages, self._never_idle) * space.odds[self.outages] * self._engine.hours_per_yr
        by_outage = np.zeros((len(holds), len(space.outages) + 1), bool)
        by_outage[:, self.outages] = holds
        return holds @ np.column_stack([self._energy, dark]), by_outage

    @property
    def locally_hard_hours(self) -> np.ndarray:
        """The few in which some pocket is short, the worst first. They may be easy for the system."""
        if self._brief.sum() < _LEAST_BRIEF_RISK * self.total:
            return np.empty(0, np.intp)
        count = min(np.count_nonzero(self._brief), int(_BRIEF_SHARE * len(self._brief)))
        return np.argsort(-self._brief, kind="stable")[:count]

    def _deficit(self, margin: np.ndarray) -> np.ndarray:
        return np.where(margin < -self._engine.system.negligible_pu, -margin, 0.0)

    def _find_unit_outages(self) -> dict[int, tuple[int, float]]:
        """By outage of a unit whose capacity is the same all year: the unit, and the capacity lost."""
        engine, space, found = self._engine, self._engine.space, {}
        capacity = engine.system.grid.units.capacity
        for number, (outage, mode) in enumerate(zip(space.outages, space.modes, strict=True)):
            member = space.groups[outage.group][0]
            index = space.element_index[member.elements[0]] if len(member.elements) == 1 else 0
            if (
                index < 0
                and member.kind not in (COMMON_MODE, COMMISSIONING)
                and ~index not in engine.hours.units
            ):
                found[number] = (~index, max(capacity[~index] - (mode.available_mw or 0) / BASE_MVA, 0.0))
        return found

    def _expect(self, nodes: np.ndarray, chance: float) -> tuple[Region, np.ndarray, np.ndarray]:
        """A region, and the energy that it lacks by bus and by hour."""
        engine, system, hours = self._engine, self._engine.system, self._engine.hours
        buses = np.flatnonzero(nodes[system.bus_node] & (hours.peak_load.real > 0))
        is_here = nodes[system.grid.units.node]
        is_here &= (is_here & system.forms_grid).any()
        capacity = np.maximum(system.grid.units.capacity, 0) * is_here
        limited = is_here[hours.units]
        supply = capacity.sum() + np.clip(hours.unit_limit[:, limited], 0, None).clip(
            max=capacity[hours.units[limited]]
        ).sum(axis=1)
        supply -= capacity[hours.units].sum()
        # A load that falls with its voltage may need less than its nominal power.
        loads = system.grid.loads
        if is_here.any() and system.is_ac and (len(loads.sources) or loads.shares[loads.nodes].any()):
            supply += np.inf
        if is_here.any() and system.is_ac:
            supply += self._from_shunts[nodes].sum()
        outages = self._outage_and_unit[is_here[self._outage_and_unit[:, 1]], 0]
        lost, step, table = self.outage_table(outages)

        def lacking(load: np.ndarray) -> np.ndarray:
            return mean_lack(supply - load, step, table)

        scale = chance * engine.hours_per_yr / len(hours) * BASE_MVA
        above, by_bus = np.zeros(len(hours)), np.zeros(len(buses))
        for level in np.unique(system.priority[buses])[::-1]:
            among = buses[system.priority[buses] == level]
            profiles = np.bincount(
                hours.bus_profile[among], hours.peak_load.real[among], hours.load_factor.shape[1]
            )
            load = np.einsum("hp,p->h", hours.load_factor, profiles)
            share = (lacking(above + load) - lacking(above)) / np.maximum(load, 1e-300)
            by_profile = np.einsum("h,hp->p", share * hours.weights, hours.load_factor)
            by_bus[system.priority[buses] == level] = (
                by_profile[hours.bus_profile[among]] * hours.peak_load.real[among]
            )
            above = above + load
        return (
            Region(buses, supply - above, outages, lost),
            by_bus * scale,
            lacking(above) * hours.weights * scale,
        )

    def outage_table(self, outages: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """The capacity that each outage counts for, the table's step, and the probability of each row."""
        space = self._engine.space
        lost = np.array([self._unit_outages[o][1] for o in outages.tolist()])
        lost = np.where(lost < 1e6, lost, 0.0)
        total = (lost * space.group_size[space.outage_group[outages]]).sum()
        if not total:
            return lost, 1.0, np.ones(1)
        # The coarsest power of ten that is exact, if the table is then small enough.
        step = 10 ** np.ceil(np.log10(total / _MOST_TABLE_ROWS))
        while step < total and np.allclose(
            lost / (10 * step), (lost / (10 * step)).round(), atol=1e-9, rtol=0
        ):
            step *= 10
        rows, group = np.floor(lost / step + 1e-9).astype(int), space.outage_group[outages]
        modes = defaultdict(list)
        for number, *mode in zip(group.tolist(), rows.tolist(), space.odds[outages].tolist(), strict=True):
            modes[number].append(tuple(mode))
        units = (tuple(modes[number]) for number in sorted(modes) for _ in range(space.group_size[number]))
        return rows * step, float(step), _outage_table(tuple(own for own in units if any(r for r, _ in own)))

    def shares(self, draws: Draws, cut_p: np.ndarray) -> Shares:
        """A pocket's part is shared as its mean is. The system's follows the cut, since samples split it."""
        engine = self._engine
        counts = np.zeros((len(cut_p), len(engine.space.outages) + 1))
        np.add.at(counts, (np.arange(len(counts))[:, None], draws.outages), 1)
        is_out, load, found = (
            counts[:, self.outages],
            engine.hours.bus_load(draws.hour).real,
            np.zeros((3, *cut_p.shape)),
        )

        def lacking(region: Region, rows: np.ndarray) -> np.ndarray:
            lost = np.einsum("ro,o->r", counts[np.ix_(rows, region.outages)], region.lost)
            return np.maximum(lost - region.margin[draws.hour[rows]], 0)

        counting, alone = (is_out > 0) & (is_out @ self._earlier == 0), np.zeros(len(cut_p))
        found[0] = (counting @ self._dark_buses) * load
        for pocket in np.flatnonzero(counting.any(axis=0) & ~self.goes_dark).tolist():
            region, rows = self._live[pocket], np.flatnonzero(counting[:, pocket])
            at, priority = np.ix_(rows, region.buses), engine.system.priority[region.buses]
            found[1][at] = load[at] * share_by_priority(lacking(region, rows), load[at], priority)
            alone[rows] += self._deficit(region.margin[draws.hour[rows]])
        rows = np.flatnonzero(~is_out.any(axis=1))
        at = np.ix_(rows, self.whole.buses)
        total = cut_p[at].sum(axis=1)
        share = lacking(self.whole, rows) / np.where(total > 0, total, np.inf)
        found[2][at] = cut_p[at] * np.where(np.abs(share - 1) < 1e-9, 1.0, share)[:, None]
        return Shares(found[0], found[1], found[2], alone)


@lru_cache(maxsize=_KEPT_TABLES)
def _outage_table(units: tuple[tuple[tuple[int, float], ...], ...]) -> np.ndarray:
    """Each unit has modes, and each of those the rows that it loses and its odds."""
    table = np.ones(1)
    for modes in units:
        before = table / (1 + sum(odds for _, odds in modes))
        table = np.zeros(len(before) + max(rows for rows, _ in modes))
        for shift, weight in ((0, 1.0), *modes):
            table[shift : shift + len(before)] += weight * before
    table.flags.writeable = False
    return table


def mean_lack(margin: np.ndarray, step: float, table: np.ndarray) -> np.ndarray:
    """The mean of the capacity that is out beyond each margin."""
    tail, mass = np.cumsum(table[::-1])[::-1], np.cumsum((table * np.arange(len(table)))[::-1])[::-1] * step
    margin = np.minimum(margin, step * len(table))
    first = np.clip(np.floor(margin / step) + 1, 0, len(table)).astype(int)
    return np.maximum(np.r_[mass, 0][first] - margin * np.r_[tail, 0][first], 0)


def _brief_part(by_hour: np.ndarray) -> np.ndarray:
    """The hours that hold nearly all of a brief risk, or none."""
    falling = np.sort(by_hour)[::-1]
    last = np.searchsorted(np.cumsum(falling), 0.9 * falling.sum())
    return by_hour * (by_hour >= falling[last]) * (last < _BRIEF_SHARE * len(by_hour))
