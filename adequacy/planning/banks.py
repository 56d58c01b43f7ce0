"""Banks of capacitors or SVCs as projects, and which plans of them deserve a full study."""

from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pandas as pd

from adequacy.composite.defaults import stores_left_out, without_stores
from adequacy.composite.engine import Engine
from adequacy.composite.intact import solve_intact
from adequacy.composite.operation.response import respond
from adequacy.composite.remedies.outcomes import Detail
from adequacy.composite.run import Run
from adequacy.composite.tolerances import VOLTAGE_SLACK_PU
from adequacy.model.case import Case
from adequacy.model.changes import Changes, Edit, Project
from adequacy.model.editing import edited
from adequacy.model.errors import Findings
from adequacy.planning.projects.cuts import EENS, EENS_Q
from adequacy.planning.projects.goal import Goal
from adequacy.planning.projects.grids import Grids
from adequacy.planning.projects.horizon import Horizon, Plan
from adequacy.planning.projects.options import PlanOptions
from adequacy.planning.projects.risk import OutOfTimeError
from adequacy.planning.projects.search import PlanSearch
from adequacy.planning.projects.states import RiskStates
from adequacy.planning.siting_options import SitingOptions
from adequacy.planning.siting_result import Banks
from adequacy.readers.changes.net_edits import with_edit
from adequacy.readers.changes.tables import read_changes_and_projects
from adequacy.sampling.loop import Loop
from adequacy.solvers.solver import Solver

# Of each size, this many plans get the full study.
_SHORTLIST = 3
# Without a profile, light load is this fraction of the peak.
_DEFAULT_LIGHT_LOAD = 0.4
# A bus that was above its limit already may rise by this much more.
_TOLERATED_RISE_PU = 0.005
# A new SVC's set point stays this far inside the bus's limits.
_SET_POINT_MARGIN_PU = 0.01


class BankProjects:
    """A project for each candidate bus, with a copy for each bank that it may get."""

    def __init__(self, case: Case, base: Run, candidates: list[int], options: SitingOptions) -> None:
        self._case, self._engine, self.candidates, self._options = case, base.engine, candidates, options
        self._projects = self._read([(bus, max(options.most_banks, 1)) for bus in candidates])
        self.light_load = min(case.load_profile.factors) if case.load_profile else _DEFAULT_LIGHT_LOAD
        limit, before = base.engine.system.bus_vmax + VOLTAGE_SLACK_PU, self._light_voltages(())
        self._light_limit = np.where(before > limit, before + _TOLERATED_RISE_PU, limit)
        self.causes_overvoltage = cache(
            lambda banks: not (self._light_voltages(banks) <= self._light_limit).all()
        )
        # By candidate, the EENS and EENS_Q that one bank saves in the search's states.
        self.first_saves = np.full((len(candidates), 2), np.nan)
        self.plans_tried = self.states_evaluated = 0
        self.is_cut_short = False

    def _read(self, counts: list[tuple[int, int]]) -> tuple[Project, ...]:
        assert self._case.network is not None
        options, buses = self._options, self._case.network.buses
        rows = pd.DataFrame(
            [(f"new {options.device} at {buses[b].label}", buses[b].label, n) for b, n in counts]
        )
        rows = rows.set_axis(["name", "bus", "max_count"], axis=1).assign(
            kind=options.device,
            cost=0,
            shunt_mvar=options.bank_mvar,
            failure_rate_per_yr=options.bank_failure_rate_per_yr,
            repair_time_h=options.bank_repair_time_h,
            v_set_pu=_set_points(self._engine)[[bus for bus, _ in counts]]
            if options.device == "svc"
            else None,
        )
        return read_changes_and_projects(self._case, None, rows, Findings())[1]

    def edit(self, banks: Banks) -> Edit:
        """Names do not tell the bus, so that the n-th bank of every plan fails in the same samples."""
        copies = [
            self._projects[self.candidates.index(bus)].copies[banks[:k].count(bus)]
            for k, bus in enumerate(banks)
        ]
        edit = sum(copies, Edit())
        return replace(
            edit, components=tuple(replace(c, name=f"new bank {k}") for k, c in enumerate(edit.components))
        )

    def reinforced(self, banks: Banks) -> Case:
        projects = self._read([(bus, banks.count(bus)) for bus in dict.fromkeys(banks)]) if banks else ()
        edit = sum((copy for project in projects for copy in project.copies), Edit())
        return with_edit(self._case, edit, f"{self._case.name} reinforced")

    def shortlist(self, loop: Loop) -> list[Banks]:
        """No banks, and the few plans of each size that save most."""
        case, settings = self._case.with_constant_rates(), self._engine.settings
        if settings.method == "sequential":
            settings = settings.model_copy(update={"method": "auto", "years": None, "samples": None})
        case = case.with_batteries_as_storage()
        case = without_stores(case, stores_left_out(case, settings))
        horizon = Horizon(Changes(), self._projects, PlanOptions())
        goal = Goal(horizon, 1.0, {} if self._options.target_eens_q is None else {EENS_Q: 0.0})
        states = RiskStates(Grids(case, horizon.stages, self._projects, settings, detail=Detail.CAUSES), goal)
        try:
            risk = states.fresh_risk((), loop, open_beside=())
            search = PlanSearch(risk, goal, lambda plan: not self.causes_overvoltage(self._banks(plan)))
            for place, bus in enumerate(self.candidates):
                if not self.causes_overvoltage((bus,)):
                    search.score([((place, 0),)], whole=False)
                    self.first_saves[place] = (risk.indices((0, ())) - risk.indices((0, (place,))))[
                        [EENS, EENS_Q]
                    ]
        except OutOfTimeError:
            self.is_cut_short = True
            return [()]
        safe = np.flatnonzero(~np.isnan(self.first_saves[:, 0])).tolist()
        # The best bank may bar the best pair, by overvoltage, so a few are each taken as the first.
        for plan in sorted(search.scores, key=search.scores.__getitem__)[:_SHORTLIST]:
            for size in range(2, self._options.most_banks + 1):
                search.goal = replace(goal, most_built=size)
                plan = search.improve(plan, among=safe, swaps=size > 2)
        self.plans_tried, self.states_evaluated = sum(map(bool, search.scores)), risk.evaluated
        self.is_cut_short = search.is_cut_short or states.is_cut_short
        ranked = [self._banks(plan) for plan in sorted(search.scores, key=search.scores.__getitem__)]
        shortlist: list[Banks] = [()]
        for size in range(1, self._options.most_banks + 1):
            kept = (banks for banks in ranked if len(banks) == size and not self.causes_overvoltage(banks))
            shortlist += islice(kept, _SHORTLIST)
        return shortlist

    def _banks(self, plan: Plan) -> Banks:
        return tuple(sorted(self.candidates[place] for place, _ in plan))

    def _light_voltages(self, banks: Banks) -> np.ndarray:
        """By bus, in the intact network with every bank in. Infinite where an island has no solution."""
        case = edited(self._case, self.edit(banks)).with_batteries_as_storage().with_constant_rates()
        assert case.network is not None
        engine, row = Engine(case, case.network, self._engine.settings, 0), np.zeros(1, int)
        light = engine.hours.take(np.array([engine.hours.system_factor.argmin()]))
        light = replace(
            light, load_factor=light.load_factor * self.light_load / light.system_factor.clip(1e-9)
        )
        intact = engine.availability(engine.space.intact().outages, light, row)
        points = engine.evaluator().islands(intact, light.bus_load(row), row).points
        respond(engine.system, Solver(engine.system.grid), points)
        size = np.where(points.solved[:, None], np.abs(points.voltage), np.inf)
        return np.where(points.energised, size, 0).sum(axis=0)[engine.system.bus_node]


def _set_points(engine: Engine) -> np.ndarray:
    """By bus. An SVC holds the voltage that its bus has anyway, so its whole range is in reserve."""
    system, points = engine.system, solve_intact(engine)
    voltage = np.abs(points.voltage[points.solved]).sum(axis=0)
    limits = system.node_vmin + _SET_POINT_MARGIN_PU, system.node_vmax - _SET_POINT_MARGIN_PU
    voltage = np.clip(np.where(voltage > 0, voltage, 1.0), *limits).round(4)
    return np.where(system.grid.units.v_set > 0, np.nan, voltage)[system.bus_node]
