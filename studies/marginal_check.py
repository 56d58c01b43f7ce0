"""`python -m studies.marginal_check`: marginal values beside finite differences, on ACTIVSg500.

The values are those of one composite study, at the places where they are largest. Each difference is for a
step of one MW, Mvar or MVA, on other samples than the study's.
"""

import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import adequacy
from adequacy.composite.defaults import settings_for
from adequacy.composite.methods.sampling.sampler import Sampler
from adequacy.composite.output.build_result import prepare_engine
from adequacy.composite.remedies.outcomes import Detail
from adequacy.composite.state_table import StateDrawer
from adequacy.model.network import BASE_MVA
from adequacy.readers.changes.one_year import ChangeOptions, with_changes
from adequacy.report.precision import resolved
from adequacy.report.terminal import estimate
from adequacy.sampling.checkpoint import Checkpoint
from adequacy.sampling.loop import Loop
from adequacy.sampling.runner import open_runner
from studies import grown_grid
from studies.tables import print_table

_SAMPLES, _OTHER_SEED = 2000, 1


def _changed(case: Any, changes: pd.DataFrame) -> Any:
    return with_changes(case, ChangeOptions(changes=changes))


def _steps(case: Any, result: Any) -> Iterator[tuple[Any, ...]]:
    """What each is called, the change of EENS that the study expects with its error, and the changed case."""

    def best(table: pd.DataFrame, key: str, sign: int) -> Iterator[tuple[Any, float, float]]:
        for _, row in resolved(table, key).query(f"{key} > 0").nlargest(1, key).iterrows():
            yield row, sign * row[key], row[f"{key}_stderr"]

    def with_row(**cells: Any) -> Any:
        return _changed(case, pd.DataFrame([{"name": "step", **cells}]))

    for row, *value in best(result.buses, "eens_per_added_mw_h_per_yr", 1):
        yield (
            f"1 MW at bus {row.bus:g}",
            *value,
            with_row(kind="load", bus=int(row.bus), load_mw=1, load_mvar=0),
        )
    for row, *value in best(result.buses, "eens_saved_mwh_per_yr_per_mvar", -1):
        source = {"capacity_mw": 1e-6, "q_min_mvar": 0, "q_max_mvar": 1, "failure_rate_per_yr": 0}
        yield f"1 Mvar at bus {row.bus:g}", *value, with_row(kind="unit", bus=int(row.bus), **source)
    for row, *value in best(result.branches, "eens_saved_mwh_per_yr_per_mva", -1):
        old = next(each.ratings[0] for each in case.network.branches if each.name == row.branch)
        ratings = {"rating_mva": old.normal_mva + 1, "emergency_rating_mva": old.emergency_mva + 1}
        yield f"1 MVA on {row.branch}", *value, with_row(kind="uprate", element=row.branch, **ratings)
    for row, *value in best(result.components, "eens_saved_if_perfect_mwh_per_yr", -1):
        others = tuple(each for each in case.components if each.name != row.component)
        yield f"{row.component} never fails", *value, replace(case, components=others)


def compare(case: Any) -> Iterator[list[str]]:
    settings = settings_for([case], {"seed": _OTHER_SEED})
    engine = prepare_engine(case, settings, merges_twins=False)
    sampler = Sampler(engine, None, is_minor=False, keeps_failures=False)
    with open_runner(None, None) as runner:
        sampler.train(Loop(runner, Checkpoint(None, {}), np.inf))
    table = StateDrawer(engine, [sampler]).draw(range(_SAMPLES), has_history=False)

    def cuts_mw(variant: Any) -> np.ndarray:
        own = prepare_engine(variant, settings, merges_twins=False)
        outcomes = table.evaluate(own, np.arange(len(table)), detail=Detail.CUT)
        return outcomes.cut(own.hours.bus_load(table.hour)).sum(axis=1) * BASE_MVA

    before = cuts_mw(case)
    for name, value, error, variant in _steps(case, adequacy.assess_composite(case)):
        change = cuts_mw(variant) - before
        found, own_error = table.weight @ change, table.variance(change) ** 0.5
        apart = abs(found - value) / np.hypot(error, own_error)
        yield [name, estimate(value, error), estimate(found, own_error), f"{apart:.1f}"]


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        today = adequacy.load_case(grown_grid.write_todays_grid(Path(scratch) / "grid"))
    for title, case in (("Today", today), ("Grown", _changed(today, grown_grid.grown()))):
        print_table(title, ["Step", "Marginal value", "Finite difference", "Errors apart"], compare(case))


if __name__ == "__main__":
    main()
