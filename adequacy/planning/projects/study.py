"""`plan_reinforcement`."""

import hashlib
import math
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from adequacy.composite.defaults import needs_simulation, settings_for
from adequacy.composite.output.build_result import prepare_engine, topology
from adequacy.composite.settings import CompositeSettings
from adequacy.model.case import Case
from adequacy.model.changes import Edit
from adequacy.model.errors import Findings, InputError, Problem, emit_warnings
from adequacy.model.options import with_options
from adequacy.planning.command_line import command_line
from adequacy.planning.projects import caveats
from adequacy.planning.projects.choice import Choice, choose_for_criterion, choose_for_risk
from adequacy.planning.projects.cuts import EENS, LOLE
from adequacy.planning.projects.goal import Goal
from adequacy.planning.projects.grids import CONTINGENCY_KINDS, Grids
from adequacy.planning.projects.horizon import Horizon, Plan
from adequacy.planning.projects.options import DEFAULT_COV, PlanOptions
from adequacy.planning.projects.result import PlanResult
from adequacy.planning.projects.risk import OutOfTimeError
from adequacy.planning.projects.states import RiskStates, criterion_risk
from adequacy.planning.projects.tables import PlanTables
from adequacy.planning.projects.verification import verify
from adequacy.readers.changes.net_edits import with_edit
from adequacy.readers.changes.one_year import typical_rate_notes
from adequacy.readers.changes.tables import read_changes_and_projects
from adequacy.readers.sources import load_case
from adequacy.results.storage import check_destination
from adequacy.sampling.checkpoint import Checkpoint
from adequacy.sampling.loop import TIME_LIMIT, Loop
from adequacy.sampling.runner import open_runner

# Of the time that is left: for choosing the plan, and then for verifying it. Other plans get the rest.
_CHOOSING, _VERIFYING = 0.65, 0.5


@with_options(PlanOptions, CompositeSettings)
def plan_reinforcement(
    case: Any,
    projects: Any = None,
    *,
    changes: Any = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool = False,
    **options: Any,
) -> PlanResult:
    """Which projects to build, in which year, and whether they pay.

    Args:
        case: Anything that `load_case` takes. It is not changed.
        projects: What may be built: a table's path, a DataFrame, or a MATPOWER file with `ne_branch`. A case
            that is such a file needs none.
        changes: What will happen anyway, by year and scenario: a table's path or a DataFrame.
        scheduler: As for `assess_composite`.
        out: A folder for checkpoints during the run, and for the result after it.
        resume: Carry on from the checkpoint in `out`.
        progress: Show a bar on standard error.
    """
    folder, started, findings = None if out is None else Path(out), time.monotonic(), Findings()
    chosen, command = (
        PlanOptions.checked(PlanOptions.own(options)),
        command_line("plan", case, {"projects": projects, "changes": changes}, options),
    )
    if folder is not None:
        check_destination(folder)
        PlanResult.check_case_folder(folder)
    if projects is None and not str(projects := case).lower().endswith(".m"):
        raise InputError(
            Problem("there are no projects to choose from", "Give a table of them as --projects.")
        )
    case = load_case(case)
    known, candidates = read_changes_and_projects(case, changes, projects, findings)
    horizon = Horizon(known, candidates, chosen)
    grids = _risk_grids(case, horizon, options, is_needed=not chosen.criterion)
    settings = grids.settings if grids else _settings(case, options)
    goal = Goal(
        horizon,
        chosen.value_of_lost_load,
        _limits(chosen),
        math.inf if chosen.budget is None else chosen.budget,
    )

    digest = hashlib.sha256(repr((case.digest, known, candidates)).encode()).hexdigest()
    record = settings.model_dump() | chosen.model_dump(mode="json") | {"voll": goal.voll}
    checkpoint = Checkpoint(
        folder, {"study": "plan", "input_hash": digest, **record}, resume=resume, started=started
    )
    emit_warnings(early := [*case.warnings, *findings.warnings])
    with open_runner(settings.threads, scheduler) as runner, checkpoint.guarding():
        loop = Loop(runner, checkpoint, settings.time_limit or math.inf, progress)
        states = RiskStates(grids, goal) if grids else None
        choice = _choose(case, goal, chosen, settings, states, loop.within(_CHOOSING if states else 1))
        tables = _assess(goal, choice, states, loop)
        system, years, plans = tables.system(), tables.years(), tables.plans()
        late = list(caveats.warnings(chosen, choice, states, system, years, plans))
        planned, planned_notes = _planned_case(case, horizon, choice.plan, settings)
        assert case.network is not None
        every = sum((project.copies[0] for project in candidates), horizon.stages[-1])
        result = PlanResult(
            case.name,
            digest,
            record | {"stopped_by": TIME_LIMIT if choice.is_cut_short else "search"},
            system,
            {
                "plan": tables.plan(),
                "projects": tables.projects(),
                "plans": plans,
                "years": years,
                "sensitivity": tables.sensitivity(),
                "buses": tables.buses([bus.label for bus in case.network.buses]),
            },
            notes=(
                *case.notes,
                *caveats.assumptions(chosen, settings, horizon, states),
                *[caveats.NO_RISK] * bool(case.failing_names and not states),
                *typical_rate_notes(every if states else Edit()),
                *planned_notes,
            ),
            warnings=(*early, *late),
            seed=settings.seed if states and not states.exact else None,
            _attachments=planned | {"command": command},
        )
        emit_warnings(late)
        if folder is not None:
            result.save(folder)
    return result


def _settings(case: Case, options: Mapping[str, Any]) -> CompositeSettings:
    own = CompositeSettings.own(options)
    stated = dict(case.composite_settings) | {name: value for name, value in own.items() if value is not None}
    if stated.get("method") == "sequential" or "years" in stated:
        raise InputError(
            Problem("a plan is chosen on sampled states, not on simulated years", "Use the default method.")
        )
    plain = replace(case.with_constant_rates(), storage=(), demand_response=(), batteries=())
    return settings_for([plain], own | {"cov": stated.get("cov", DEFAULT_COV)})


def _risk_grids(case: Case, horizon: Horizon, options: Mapping[str, Any], *, is_needed: bool) -> Grids | None:
    """None where a criterion is all that the case allows."""
    settings = _settings(case, options)
    grids = Grids(case.with_constant_rates(), horizon.stages, horizon.projects, settings)
    every = grids.case_with(grids.edit(len(horizon.stages) - 1, grids.everything))
    reason = needs_simulation(case, constant_rates=settings.constant_rates)
    reason = reason or needs_simulation(every, constant_rates=True)
    if not is_needed and (reason or not case.failing_names):
        return None
    if reason:
        remedy = (
            "Plan with --constant-rates or without such stores, and then compare the planned case with "
            "this one."
        )
        raise InputError(Problem(f"a plan is chosen on states of fixed probability, but {reason}", remedy))
    if every.stores and (settings.only_enumerates or settings.max_states):
        cause = "enumeration cannot follow stored energy, so stores would seem to save nothing"
        raise InputError(Problem(cause, "Use the default method."))
    if not case.failing_names:
        remedy = "Give it outage rates, as `adequacy init` does, or plan for a --criterion."
        raise InputError(Problem(f"{case.name} has no outage data, so no risk can be weighed", remedy))
    prepare_engine(every, settings)
    return grids


def _limits(options: PlanOptions) -> dict[int, float]:
    limits = {EENS: 0.0 if options.criterion else options.target_eens, LOLE: options.target_lole}
    return {index: limit for index, limit in limits.items() if limit is not None}


def _choose(
    case: Case,
    goal: Goal,
    options: PlanOptions,
    settings: CompositeSettings,
    states: RiskStates | None,
    loop: Loop,
) -> Choice:
    if states and not options.criterion:
        return choose_for_risk(states, goal, loop)
    at_peak = settings.model_copy(update={"load": "peak", "load_levels": None})
    grids = Grids(
        case, goal.horizon.stages, goal.horizon.projects, at_peak, options.elements or CONTINGENCY_KINDS
    )
    return choose_for_criterion(criterion_risk(grids, loop, only_intact=options.criterion == "intact"), goal)


def _assess(goal: Goal, choice: Choice, states: RiskStates | None, loop: Loop) -> PlanTables:
    verified = verify(states, goal, choice.plan, loop.within(_VERIFYING)) if states else None
    risk = None
    if choice.check:
        choice.check.risk.loop = loop
        risk = choice.check.risk if choice.check.risk.grids.contingency_kinds is None else None
        if states and not risk:
            with suppress(OutOfTimeError):
                risk = states.fresh_risk(choice.plan, loop, open_beside=())
    choice.add_alternatives()
    return PlanTables(goal, choice, risk, verified)


def _planned_case(
    case: Case, horizon: Horizon, plan: Plan, settings: CompositeSettings
) -> tuple[dict[str, Any], Sequence[str]]:
    """In the last year, under the likeliest scenario; with what its map needs."""
    period = max(horizon.last_periods, key=lambda each: each.weight)
    grids = Grids(case, horizon.stages, horizon.projects, settings.model_copy(update={"load": "peak"}), ())
    built, year = tuple(place for place, _ in plan), horizon.years[-1]
    name = f"{case.name} as planned" + f" for {year}" * (year is not None)
    planned = with_edit(case, grids.edit(period.stage, built), name)
    places = [
        {"name": horizon.projects[place].name, "nodes": _nodes(case, horizon.projects[place].copies[0])}
        for place in dict.fromkeys(built)
    ]
    drawn = {"topology": topology(grids.engine(period.stage, built).system), "places": places}
    notes = [f"The planned case is that of the scenario {period.scenario}."] * (len(horizon.last_periods) > 1)
    return PlanResult.attachment_of(
        planned, f"{case.name} with its changes made and the plan built."
    ) | drawn, notes


def _nodes(case: Case, edit: Edit) -> list[list[int | None]]:
    """The two ends of each thing that an edit touches. They are one node for all but branches."""
    assert case.network is not None
    touched = {*edit.retired, *(each.branch for each in edit.ratings)}
    branches = [*edit.branches, *(each for each in case.network.branches if each.id in touched)]
    nodes = [each.node for each in (*edit.units, *(unit for unit in case.units if unit.id in touched))]
    nodes += [each.node for each in edit.storage] + [case.network.buses[each.bus].node for each in edit.loads]
    ends: list[list[int | None]] = [[port[0], port[1]] for each in branches for port in each.ports]
    return ends + [[node, node] for node in nodes]
