"""Edits to a case as data: what will happen anyway, and the projects that may be built."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from adequacy.model.network import Branch, ElementId, Unit
from adequacy.model.outages import Component
from adequacy.model.resources import Storage, UnitData


class NewRating(NamedTuple):
    branch: ElementId
    normal_mva: float
    emergency_mva: float


class NewLoad(NamedTuple):
    """Buses go by their place in `network.buses`. It is flat unless it follows the system or a bus."""

    name: str
    bus: int
    mw: float
    mvar: float
    follows_system: bool = False
    follows_bus: int | None = None


class Growth(NamedTuple):
    """Of the loads that the case itself has at these buses."""

    buses: tuple[int, ...]
    factor: float


class Likeness(NamedTuple):
    """A new element shares the weather of the one that it is like, and its output series times `scale`."""

    name: str
    like: str
    scale: float = 1.0


@dataclass(frozen=True)
class Edit:
    """Edits add up with `+`, in any order."""

    branches: tuple[Branch, ...] = ()
    units: tuple[Unit, ...] = ()
    storage: tuple[Storage, ...] = ()
    components: tuple[Component, ...] = ()
    unit_data: tuple[UnitData, ...] = ()
    likenesses: tuple[Likeness, ...] = ()
    # Of the components whose rates are typical ones, and not the user's.
    assumed_rates: tuple[str, ...] = ()
    retired: tuple[ElementId, ...] = ()
    retired_stores: tuple[str, ...] = ()
    ratings: tuple[NewRating, ...] = ()
    loads: tuple[NewLoad, ...] = ()
    growth: tuple[Growth, ...] = ()
    # Pairs of a pandapower table's name and a DataFrame of its new rows.
    net_rows: tuple[tuple[str, Any], ...] = field(default=(), repr=False, compare=False)

    def __add__(self, other: "Edit") -> "Edit":
        return Edit(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    @property
    def can_do_harm(self) -> bool:
        """An operator can leave a unit, a store or a var source idle, but not a line or a load."""
        has_series = any(port.from_node != port.to_node for each in self.branches for port in each.ports)
        is_forced = any(not unit.redispatchable or unit.min_mw == unit.capacity_mw > 0 for unit in self.units)
        return has_series or is_forced or self.burdens_the_grid

    @property
    def burdens_the_grid(self) -> bool:
        """Whether it takes plant away or changes load. Marginal values bound neither."""
        return any((self.retired, self.retired_stores, self.loads, self.growth))


class Change(NamedTuple):
    """From `year` on, in its scenario or in all. Yearly growth happens again each year, to `last_year`."""

    edit: Edit
    year: int | None = None
    scenario: str = ""
    is_yearly: bool = False
    last_year: int | None = None

    def times_by(self, year: int | None, scenario: str) -> int:
        """How often it has happened by then. With no year, everything has happened once."""
        if self.scenario not in ("", scenario):
            return 0
        if year is None or self.year is None:
            return 1
        years = min(year, self.last_year or year) - self.year + 1
        return max(years, 0) if self.is_yearly else int(years > 0)


@dataclass(frozen=True)
class Changes:
    """`scenarios` have their weights, which add to one. Without any, there is one with no name."""

    rows: tuple[Change, ...] = ()
    scenarios: tuple[tuple[str, float], ...] = (("", 1.0),)

    @property
    def years(self) -> list[int]:
        """Those that the rows name."""
        return sorted({year for row in self.rows for year in (row.year, row.last_year) if year is not None})

    def times_by(self, year: int | None, scenario: str) -> tuple[int, ...]:
        return tuple(row.times_by(year, scenario) for row in self.rows)

    def edit(self, times: tuple[int, ...]) -> Edit:
        total = Edit()
        for row, count in zip(self.rows, times, strict=True):
            if count:
                growth = tuple(each._replace(factor=each.factor**count) for each in row.edit.growth)
                total += replace(row.edit, growth=growth)
        return total


@dataclass(frozen=True)
class Project:
    """`copies` has an edit for each time that it may be built. Other projects go by their place in the
    list.
    """

    name: str
    kind: str
    cost: float
    copies: tuple[Edit, ...]
    life_yr: float | None = None
    earliest_year: int | None = None
    requires: tuple[int, ...] = ()
    excludes: tuple[int, ...] = ()


def with_required(projects: Sequence[Project], place: int) -> list[int]:
    """A project, and all that it requires, directly or through others."""
    needed = [place]
    for each in needed:
        needed += [other for other in projects[each].requires if other not in needed]
    return needed
