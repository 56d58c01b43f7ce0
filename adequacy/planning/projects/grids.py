"""The case in each stage with any projects built, ready to evaluate. It is sent whole to workers."""

import threading
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

from adequacy.composite.engine import Engine
from adequacy.composite.methods.sampling.exact_shortage import ExactShortage
from adequacy.composite.methods.sampling.pockets import Topology
from adequacy.composite.operation.normal import NormalOperation
from adequacy.composite.paired import with_absent
from adequacy.composite.remedies.outcomes import Detail
from adequacy.composite.settings import CompositeSettings
from adequacy.composite.state_table import StateTable
from adequacy.model.case import Case
from adequacy.model.changes import Edit, Project
from adequacy.model.editing import edited
from adequacy.model.network import Branch, ElementId, Unit
from adequacy.model.outages import Component, OutageMode
from adequacy.planning.projects.horizon import Built

# Engines are kept for this many nodes in all, or at least so many.
_KEPT_NODES, _KEPT = 12_000, (4, 64)
# A criterion asks only which elements can be out, and not how often.
_ANY_RATES = (OutageMode(1.0, 1000.0),)
CONTINGENCY_KINDS = ("line", "trafo", "unit", "shunt", "dcline")
_KIND_OF_TABLE = {
    **{"line": "line", "trafo": "trafo", "trafo3w": "trafo", "dcline": "dcline"},
    **dict.fromkeys(("gen", "sgen", "ext_grid", "storage"), "unit"),
    **dict.fromkeys(("shunt", "svc"), "shunt"),
}


@dataclass
class _Kept:
    """Each has a lock of its own, so that building one grid holds up no other."""

    engine: Engine | None = None
    exact: ExactShortage | None = None
    lock: AbstractContextManager[Any] = field(default_factory=threading.Lock)


class Grids:
    """With `contingency_kinds`, every element of those kinds can be out, and nothing else can."""

    def __init__(
        self,
        case: Case,
        stages: Sequence[Edit],
        projects: Sequence[Project],
        settings: CompositeSettings,
        contingency_kinds: Sequence[str] | None = None,
        detail: Detail = Detail.CUT,
    ) -> None:
        self._case, self.stages, self.projects = edited(case, Edit()), stages, projects
        self.settings, self.contingency_kinds, self.detail = settings, contingency_kinds, detail
        assert case.network is not None
        self.network = replace(case.network, net=None)
        self._kept: dict[tuple[int, Built], _Kept] = {}
        self._normal: dict[int, NormalOperation] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Grids, (
            self._case,
            self.stages,
            self.projects,
            self.settings,
            self.contingency_kinds,
            self.detail,
        )

    def with_load_times(self, factor: float) -> "Grids":
        settings = self.settings.model_copy(update={"load_scale": self.settings.load_scale * factor})
        return Grids(self._case, self.stages, self.projects, settings, self.contingency_kinds, self.detail)

    def with_detail(self, detail: Detail) -> "Grids":
        return Grids(self._case, self.stages, self.projects, self.settings, self.contingency_kinds, detail)

    @property
    def is_optimal(self) -> bool:
        """Then a state's cut has multipliers, and does not depend on the point that it starts from."""
        return self.settings.remedy == "optimal" or self.settings.network == "dc"

    @property
    def has_stores(self) -> bool:
        edits = (*self.stages, *(project.copies[0] for project in self.projects))
        return bool(self._case.stores or self._case.batteries or any(edit.storage for edit in edits))

    def has_exact_part(self, table: StateTable) -> bool:
        return bool(table.samples) and not self.settings.plain_sampling

    def has_store(self, built: Built) -> bool:
        return any(self.projects[place].copies[0].storage for place in built)

    @property
    def everything(self) -> Built:
        return tuple(place for place, project in enumerate(self.projects) for _ in project.copies)

    def edit(self, stage: int, built: Built) -> Edit:
        copies = (
            copy for place, count in Counter(built).items() for copy in self.projects[place].copies[:count]
        )
        return sum(copies, self.stages[stage])

    def case_with(self, edit: Edit) -> Case:
        case = edited(self._case, edit).with_batteries_as_storage()
        return case if self.contingency_kinds is None else _with_contingencies(case, self.contingency_kinds)

    def engine(self, stage: int, built: Built) -> Engine:
        with (kept := self._place_for(stage, built)).lock:
            if kept.engine is None:
                like = self._bare(stage) if built and self.is_optimal else None
                kept.engine = self.new_engine(self.case_with(self.edit(stage, built)), like)
            return kept.engine

    def exact_shortage(self, stage: int, built: Built) -> ExactShortage:
        engine = self.engine(stage, built)
        with (kept := self._place_for(stage, built)).lock:
            if kept.exact is None:
                pockets = Topology(engine.system, engine.space).pockets(with_pairs=False)
                kept.exact = ExactShortage(engine, pockets)
            return kept.exact

    def _place_for(self, stage: int, built: Built) -> _Kept:
        with self._lock:
            kept = self._kept[stage, built] = self._kept.pop((stage, built), _Kept())
            if len(self._kept) > min(max(_KEPT_NODES // self.network.node_count, _KEPT[0]), _KEPT[1]):
                del self._kept[next(iter(self._kept))]
        return kept

    def _bare(self, stage: int) -> NormalOperation:
        """That of the stage with nothing built. It is far smaller than an engine, so all are kept."""
        if stage not in self._normal:
            self._normal[stage] = self.engine(stage, ()).normal
        return self._normal[stage]

    def engine_for_states(self, stage: int) -> Engine:
        """Nothing is built in it, but what could be built can fail, so its states serve for any plan."""
        every = self.case_with(self.edit(stage, self.everything))
        own = self.case_with(self.stages[stage])
        stores = [Component(each.name, "", (), (each.outage,)) for each in every.stores if each.outage]
        absent = [each for each in stores if each.name not in {store.name for store in own.stores}]
        return self.new_engine(with_absent(own, [*every.components, *absent]))

    def new_engine(self, case: Case, like: NormalOperation | None = None) -> Engine:
        assert case.network is not None
        return Engine(
            case, case.network, self.settings, 0 if self.is_optimal else None, merges_twins=False, like=like
        )


def _with_contingencies(case: Case, kinds: Sequence[str]) -> Case:
    assert case.network is not None
    elements: tuple[Branch | Unit, ...] = (*case.network.branches, *case.units)
    together: dict[ElementId, list[Branch | Unit]] = defaultdict(list)
    for element in elements:
        # An impedance is a line or a transformer, as its name says.
        by_name = "trafo" if element.name.startswith("trafo") else "line"
        if (by_name if element.id.table == "impedance" else _KIND_OF_TABLE.get(element.id.table)) in kinds:
            together[element.id._replace(circuit=0) if element.id.table == "dcline" else element.id].append(
                element
            )
    components = tuple(
        Component(parts[0].name, id_.table, tuple(part.id for part in parts), _ANY_RATES)
        for id_, parts in together.items()
    )
    return replace(
        case.with_constant_rates(),
        components=components,
        stations=None,
        storage=tuple(replace(each, outage=None) for each in case.storage),
        demand_response=tuple(replace(each, outage=None) for each in case.demand_response),
        unit_data=tuple(replace(each, commissioning_probability=1.0) for each in case.unit_data),
    )
