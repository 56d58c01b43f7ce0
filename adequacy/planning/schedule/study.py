"""`schedule_outages`."""

import hashlib
import math
import os
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from adequacy.composite.defaults import needs_simulation, settings_for
from adequacy.composite.engine import Engine
from adequacy.composite.methods.sampling.pockets import Topology
from adequacy.composite.methods.sampling.sampler import Sampler
from adequacy.composite.output.build_result import early_warnings, prepare_engine
from adequacy.composite.output.estimates import Figures
from adequacy.composite.run import Run
from adequacy.composite.settings import CompositeSettings
from adequacy.composite.state_table import StateDrawer, enumerated_states, every_state
from adequacy.composite.states.space import States
from adequacy.model.case import Case
from adequacy.model.change_options import ChangeOptions
from adequacy.model.errors import Findings, InputError, Problem, emit_warnings, listing
from adequacy.model.options import with_options
from adequacy.planning.command_line import command_line
from adequacy.planning.projects.options import DEFAULT_COV
from adequacy.planning.schedule import caveats
from adequacy.planning.schedule.program import Program, conflict
from adequacy.planning.schedule.result import ScheduleResult
from adequacy.planning.schedule.risk import AddedRisk, Grid, Year
from adequacy.planning.schedule.search import Choice, ScheduleSearch
from adequacy.planning.schedule.tables import ADDED, ScheduleTables
from adequacy.readers.case.requests import Requests, read_requests
from adequacy.readers.changes.one_year import take_changes, with_changes
from adequacy.readers.sources import load_case
from adequacy.results.storage import check_destination
from adequacy.sampling.checkpoint import Checkpoint
from adequacy.sampling.loop import TIME_LIMIT, Loop
from adequacy.sampling.runner import open_runner

_EENS = "eens_mwh_per_yr"
# Of the time that is left: for the case as it is, and then for the search.
_BASE, _SEARCH = 0.25, 0.85
# Over the cost of a state: the most states times hours at which a request is evaluated without sampling.
_ENUMERATED_CELLS = 600_000


@with_options(CompositeSettings, ChangeOptions)
def schedule_outages(
    case: Any,
    requests: Any,
    *,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool = False,
    **options: Any,
) -> ScheduleResult:
    """The risk that each planned outage adds at each possible start, and the safest schedule for them all.

    Args:
        case: Anything that `load_case` takes. It is not changed.
        requests: The outages to place: a table's path or a DataFrame.
        scheduler: As for `assess_composite`.
        out: A folder for checkpoints during the run, and for the result after it.
        resume: Carry on from the checkpoint in `out`.
        progress: Show a bar on standard error.
    """
    folder, started, findings = None if out is None else Path(out), time.monotonic(), Findings()
    command = command_line("schedule", case, {"requests": requests}, options)
    if folder is not None:
        check_destination(folder)
    case = with_changes(load_case(case), take_changes(options)).with_batteries_as_storage()
    table = read_requests(case, requests, findings)
    program = Program(table.requests)
    if (feasible := program.solve()) is None:
        raise _refusal(table)
    settings = _settings(case, options)
    engine = prepare_engine(case, settings, merges_twins=False)
    digest = hashlib.sha256(repr((case.digest, table.requests)).encode()).hexdigest()
    identity = {"study": "schedule", "input_hash": digest, **settings.model_dump()}
    checkpoint = Checkpoint(folder, identity, resume=resume, started=started)
    early = [*early_warnings(case, engine), *findings.warnings, *caveats.already_out(case, table.requests)]
    emit_warnings(early)
    with open_runner(settings.threads, scheduler) as runner, checkpoint.guarding():
        loop = Loop(runner, checkpoint, settings.time_limit or math.inf, progress)
        run = Run(engine, loop.within(_BASE)).complete()
        if run.is_infeasible:
            cause = "no remedy finds a way to run the intact network for most of the year"
            raise InputError(Problem(cause, "Check the case's ratings, limits and fixed injections."))
        by_bus = Figures(run).by_bus()
        base = [float(by_bus[key][-1]) if key in by_bus else 0.0 for key in (_EENS, f"{_EENS}_stderr")]
        grid, year = (
            Grid(engine, table.requests, Topology(engine.system, engine.space)),
            Year(engine, table.calendar.hours),
        )
        risk = AddedRisk(
            grid, year, _states(engine, year, run, loop.within(_BASE)), base[0] / engine.hours_per_yr
        )
        risk.is_cut_short = run.is_lower_bound and run.stopped_by == TIME_LIMIT
        search = ScheduleSearch(risk, program, loop.within(_SEARCH))
        choice = search.run(feasible)
        tables = ScheduleTables(grid, year, table.calendar, search.alone, choice, loop)
        windows, periods = tables.windows(), tables.periods()
        schedule, late = (
            tables.schedule(windows),
            list(caveats.warnings(risk, search, choice, windows, periods)),
        )
        system = _system(choice, base, engine.hours_per_yr / table.calendar.hours) | {
            "sum_alone_eens_mwh": float(schedule[ADDED].sum()),
            "sum_worst_windows_eens_mwh": float(schedule["worst_window_eens_mwh"].sum()),
            # The sum of the errors bounds the error of a sum, however the requests' samples are related.
            "sum_alone_eens_mwh_stderr": float(schedule[f"{ADDED}_stderr"].sum()),
            "sum_worst_windows_eens_mwh_stderr": float(schedule["worst_window_eens_mwh_stderr"].sum()),
            "requests": len(schedule),
            "groups_studied": len(search.known) - len(schedule),
            "samples": risk.samples,
        }
        result = ScheduleResult(
            case.name,
            digest,
            settings.model_dump() | {"stopped_by": TIME_LIMIT if risk.is_cut_short else "search"},
            system,
            {
                "schedule": schedule,
                "windows": windows,
                "periods": periods,
                "maintenance": tables.maintenance(),
            },
            notes=tuple(dict.fromkeys((*case.notes, *table.notes, *caveats.assumptions(case, risk)))),
            warnings=(*early, *late),
            seed=settings.seed if risk.samples or run.sampled else None,
            _attachments={"command": command, "horizon_h": table.calendar.hours},
        )
        emit_warnings(late)
        if folder is not None:
            result.save(folder)
    return result


def _refusal(table: Requests) -> InputError:
    places = conflict(table.requests)
    names = listing((f"{table.requests[r].name} (row {table.rows[r].number})" for r in places), 20)
    remedy = "Allow one of them more time, or change its crew, must_overlap or must_not_overlap."
    return InputError(Problem(f"these requests cannot all be met: {names}", remedy, table.rows[0].file))


def _settings(case: Case, options: Mapping[str, Any]) -> CompositeSettings:
    stated = dict(case.composite_settings) | {
        name: value for name, value in options.items() if value is not None
    }
    if stated.get("method") == "sequential" or "years" in stated:
        cause = "a schedule is chosen on sampled states, not on simulated years"
        raise InputError(Problem(cause, "Use the default method."))
    if options.get("load") == "peak":
        raise InputError(Problem("at peak load, every week is alike", "Leave out --load."))
    if reason := needs_simulation(case, constant_rates=bool(stated.get("constant_rates"))):
        remedy = (
            "Schedule with --constant-rates or without such stores, and then run the composite study with "
            "the schedule as its maintenance table."
        )
        raise InputError(
            Problem(f"a schedule is chosen on states of fixed probability, but {reason}", remedy)
        )
    own = {**options, "load": "annual", "cov": stated.get("cov", DEFAULT_COV)}
    settings = settings_for([replace(case.with_constant_rates(), storage=(), demand_response=())], own)
    if settings.only_enumerates and settings.time_limit:
        cause = "a time limit would cut each request's enumeration short at another place"
        raise InputError(Problem(cause, "Limit it with --max-states, or use the default method."))
    return settings


def _states(engine: Engine, year: Year, run: Run, loop: Loop) -> States | StateDrawer:
    """Listed states, where the settings ask for them or they are few."""
    settings, most = engine.settings, max(_ENUMERATED_CELLS // (engine.effort * len(year.cells)), 1)
    if settings.only_enumerates or (settings.max_states and not engine.storage):
        return enumerated_states(engine, 10 * most)
    if settings.method == "auto" and (states := every_state(engine, most)):
        return states
    if settings.plain_sampling:
        return StateDrawer(engine, [])
    # A law that was learned beside an enumeration avoids the likely states.
    if not isinstance(sampler := run.source, Sampler) or sampler.enumerated:
        sampler = Sampler(engine, None, is_minor=False, keeps_failures=False)
        sampler.train(loop, "proposal for all states")
    return StateDrawer(engine, [sampler])


def _system(choice: Choice, base: list[float], per_yr: float) -> dict[str, float]:
    """`per_yr` is one, unless the load is longer or shorter than a year."""
    error = float(np.linalg.norm([each.error_mwh for each in choice.periods]))
    return {
        ADDED: choice.added_mwh,
        f"{ADDED}_stderr": error,
        f"base_{_EENS}": base[0],
        f"base_{_EENS}_stderr": base[1],
        _EENS: base[0] + per_yr * choice.added_mwh,
        f"{_EENS}_stderr": math.hypot(base[1], per_yr * error),
    }
