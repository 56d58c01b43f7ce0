"""The schedule's tables. Weeks and hours count from one."""

from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from adequacy.composite.methods.sampling.next_outages import cut_by_bus, difference
from adequacy.model.load import HOURS_PER_WEEK
from adequacy.model.maintenance import Calendar
from adequacy.model.network import BASE_MVA
from adequacy.planning.schedule.risk import Estimate, Grid, Year
from adequacy.planning.schedule.search import Choice, windows_of
from adequacy.sampling.loop import Loop

ADDED = "added_eens_mwh"


class ScheduleTables:
    def __init__(
        self, grid: Grid, year: Year, calendar: Calendar, alone: list[Estimate], choice: Choice, loop: Loop
    ) -> None:
        self._requests, self._calendar, self._alone, self._choice = grid.requests, calendar, alone, choice
        jobs = [(each, windows_of(self._requests[r], calendar.hours)) for r, each in enumerate(alone)]
        jobs += [(each.estimate, each.hours) for each in choice.periods]
        with loop.runner.map(partial(_worst_states, grid, year), jobs) as results:
            self._worst = list(results)

    def _when(self, first: np.ndarray, stop: np.ndarray) -> dict[str, Any]:
        columns: dict[str, Any] = {
            "first_week": first // HOURS_PER_WEEK + 1,
            "last_week": (stop - 1) // HOURS_PER_WEEK + 1,
            "first_hour": first + 1,
            "last_hour": stop,
        }
        if origin := self._calendar.start:
            for name, hours in (("starts", first), ("ends", stop)):
                columns[name] = [
                    f"{origin + timedelta(hours=hour):%Y-%m-%d %H:%M}" for hour in hours.tolist()
                ]
        return columns

    def windows(self) -> pd.DataFrame:
        parts = []
        for r, (request, estimate) in enumerate(zip(self._requests, self._alone, strict=True)):
            first = np.array(request.starts)
            value, error = estimate.over(windows_of(request, self._calendar.hours))
            columns = {
                "request": request.name,
                "name": " + ".join(each.name for each in request.plant),
                **self._when(first, first + request.duration_h),
                ADDED: value,
                f"{ADDED}_stderr": error,
                **self._worst[r],
                "is_chosen": first == self._choice.solution.starts[r],
            }
            parts.append(pd.DataFrame(columns))
        return pd.concat(parts, ignore_index=True)

    def schedule(self, windows: pd.DataFrame) -> pd.DataFrame:
        chosen, groups = windows[windows["is_chosen"]], [each.estimate.group for each in self._choice.periods]
        by_request = windows.groupby("request", sort=False)[ADDED]
        best, worst = windows.loc[by_request.idxmin()], windows.loc[by_request.idxmax()]
        others = (
            sorted({o for group in groups if r in group for o in group} - {r}) for r in range(len(chosen))
        )
        return chosen.drop(columns="is_chosen").assign(
            best_window_eens_mwh=best[ADDED].to_numpy(),
            best_window_eens_mwh_stderr=best[f"{ADDED}_stderr"].to_numpy(),
            worst_window_eens_mwh=worst[ADDED].to_numpy(),
            worst_window_eens_mwh_stderr=worst[f"{ADDED}_stderr"].to_numpy(),
            crew=[each.crew for each in self._requests],
            overlaps=["; ".join(self._requests[r].name for r in each) for each in others],
        )

    def periods(self) -> pd.DataFrame:
        rows = []
        for period, worst in zip(self._choice.periods, self._worst[len(self._alone) :], strict=True):
            hours, group = period.hours.indices, period.estimate.group
            when = self._when(hours.min(keepdims=True).astype(int), hours.max(keepdims=True).astype(int) + 1)
            columns = {
                "requests": "; ".join(self._requests[r].name for r in group),
                "count": len(group),
                **when,
                "duration_h": len(hours),
                ADDED: period.added_mwh,
                f"{ADDED}_stderr": period.error_mwh,
                "sum_alone_eens_mwh": sum(self._alone[r].over(period.hours)[0][0] for r in group),
            }
            rows.append(pd.DataFrame(columns | worst))
        return pd.concat(rows, ignore_index=True)

    def maintenance(self) -> pd.DataFrame:
        rows = [
            (plant.name, start + 1, start + request.duration_h)
            for request, start in zip(self._requests, self._choice.solution.starts, strict=True)
            for plant in request.plant
        ]
        return pd.DataFrame(rows, columns=["name", "first_hour", "last_hour"])


def _worst_states(grid: Grid, year: Year, job: tuple[Estimate, sparse.csr_array]) -> dict[str, Any]:
    """By window. The survey says in which hour, and with which outage, and that state is then evaluated."""
    (estimate, windows), engine = job, grid.engine
    (outages, added), after = estimate.survey, grid.with_out(estimate.group)
    by_hour, rows = year.of_hour[:, estimate.cells] @ added.T, sparse.csr_array(windows @ year.fold)
    rows.sort_indices()
    own_hours = np.split(rows.indices, rows.indptr[1:-1])

    def worst(by_hour: np.ndarray) -> np.ndarray:
        return np.array([own[by_hour[own].argmax()] for own in own_hours])

    def added_mw(state: np.ndarray, hours: np.ndarray, is_needed: np.ndarray) -> np.ndarray:
        pairs, place = np.unique(np.column_stack([state, hours])[is_needed], axis=0, return_inverse=True)
        cuts = (cut_by_bus(each, outages[pairs[:, 0]], pairs[:, 1]).sum(axis=1) for each in (after, engine))
        mw = np.zeros(len(hours))
        mw[is_needed] = difference(engine, *cuts)[place.ravel()] * BASE_MVA
        return mw

    hours = worst(by_hour[:, 0])
    alone = added_mw(0 * hours, hours, by_hour[hours, 0] > 0)
    by_outage = by_hour * ((outages[:, 0] >= 0) & (outages[:, 1] < 0))
    hours = worst(by_outage.max(axis=1))
    state, is_costly = by_outage[hours].argmax(axis=1), by_outage[hours].max(axis=1) > 0
    mw = added_mw(state, hours, is_costly) - added_mw(0 * hours, hours, is_costly & (by_hour[hours, 0] != 0))
    mw[mw < engine.system.negligible_pu * BASE_MVA] = 0
    names = [
        "".join(
            name + ("" if left is None else f" at {left:g} MW") for name, left in engine.space.names(each)
        )
        for each in outages
    ]
    return {
        "load_cut_mw": np.maximum(alone, 0),
        "worst_next_outage": [names[k] if size else "" for k, size in zip(state, mw, strict=True)],
        "load_at_risk_mw": mw,
    }
