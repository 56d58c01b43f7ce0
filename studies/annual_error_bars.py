"""`python -m studies.annual_error_bars [grown] [gmlc]`: whether errors are honest on annual AC grids.

Each grid is studied with 30 seeds: to 5%, with few samples, under a short time limit, and in a comparison
with few samples. A long run with another seed stands for the truth. `RTS_GMLC_CASE` names that case's folder.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import adequacy
from adequacy.composite.methods.sampling.cutset_survey import CutsetSurvey
from adequacy.report.precision import is_unresolved
from studies import grown_grid
from studies.cases import rts_gmlc_folder
from studies.tables import print_table

_SEEDS, _LONG_SEED = {"grown": range(200, 230), "gmlc": range(230, 260)}, 1000
_FEW_SAMPLES, _SHARE_OF_TIME = 400, 0.25
_LONG_SAMPLES = {"grown": 16_000, "gmlc": 60_000}
_NEW_LINE = {
    "grown": grown_grid.NEW_LINE,
    "gmlc": {"name": "second line to 207", "kind": "line", "like": "B11"},
}
_KEYS = {
    "EENS": "eens_mwh_per_yr",
    "EENS_P": "eens_p_mwh_per_yr",
    "EENS_Q": "eens_q_mwh_per_yr",
    "Overload": "eens_overload_mwh_per_yr",
    "EVarS": "evars_mvarh_per_yr",
    "LOLE": "lole_h_per_yr",
}
_BY_BUS = "EENS by bus"


def _figures(result: Any, suffix: str = "") -> pd.DataFrame:
    """The system's, and each bus's EENS."""
    system, buses = result.system, result.buses
    keys = {name: key + suffix for name, key in _KEYS.items() if key + suffix in system}
    rows: list[Any] = [(name, "", system[key], system[f"{key}_stderr"]) for name, key in keys.items()]
    if not suffix:
        rows += [(_BY_BUS, *row) for row in buses[["bus", keys["EENS"], f"{keys['EENS']}_stderr"]].to_numpy()]
    return pd.DataFrame(rows, columns=["index", "bus", "value", "value_stderr"])


def one_seed(grid: str, folder: str, seed: int) -> pd.DataFrame:
    warnings.simplefilter("ignore")
    case, line, surveyed = adequacy.load_case(folder), pd.DataFrame([_NEW_LINE[grid]]), {}
    options: dict[str, Any] = {
        "seed": seed,
        "threads": 1,
        "changes": grown_grid.grown() if grid == "grown" else None,
    }
    study: Callable[..., Any] = partial(adequacy.assess_composite, case, **options)
    compare: Callable[..., Any] = partial(adequacy.compare_cases, case, **options)

    def survey_once(survey: Any, *arguments: Any, run: Any = CutsetSurvey.run) -> Any:
        """With no time limit it depends only on the case and the seed, and it takes half of a run."""
        if (key := len(survey._engine.space.outages)) not in surveyed:
            surveyed[key] = run(survey, *arguments)
        return surveyed[key]

    with mock.patch.object(CutsetSurvey, "run", survey_once):
        if seed == _LONG_SEED:
            long = {"cov": 0, "samples": _LONG_SAMPLES[grid]}
            return _table(
                {"long": _figures(study(**long)), "long change": _figures(compare(line), "_change")}
            )
        start = time.perf_counter()
        found = {"to 5%": _figures(study(cov=0.05))}
        seconds = time.perf_counter() - start
        found["few samples"] = _figures(study(samples=_FEW_SAMPLES))
        found["change, few samples"] = _figures(compare(line, samples=_FEW_SAMPLES), "_change")
    return _table(found | {"time limit": _figures(study(time_limit=_SHARE_OF_TIME * seconds))})


def _table(found: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(table.assign(run=name) for name, table in found.items())


def summary(every: pd.DataFrame) -> Iterator[list[Any]]:
    """A figure is given where it is resolved. Elsewhere its interval is still a bound, and must hold."""
    every = every.assign(is_change=every["run"].str.contains("change"))
    is_long = every["run"].str.startswith("long")
    runs = every[~is_long].merge(every[is_long], on=["index", "bus", "is_change"], suffixes=("", "_long"))
    error = np.hypot(runs["value_stderr"].fillna(0), runs["value_stderr_long"])
    off = runs["value"] - runs["value_long"]
    runs["is_bound"] = runs["value_stderr"].isna()
    runs["holds"] = off.where(runs["is_bound"], off.abs()) <= 1.96 * error
    runs["is_given"] = ~is_unresolved(runs, "value") & (runs["value_stderr"] > 0)
    for (run, index), own in runs[runs["value_long"] != 0].groupby(["run", "index"], sort=False):
        by_figure = own.groupby("bus")
        width = by_figure["value_stderr"].median() / by_figure["value"].std()
        width = width[by_figure["is_given"].mean() > 0.5]
        times = [f"{x:.1f}" for x in dict.fromkeys([width.median(), width.max()])] if len(width) else []
        counts = (f"{own[name].mean():.0%}" for name in ("is_given", "is_bound", "holds"))
        yield [run, index, *counts, ", at most ".join(times)]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for grid in sys.argv[1:] or _LONG_SAMPLES:
            folder = (
                rts_gmlc_folder() if grid == "gmlc" else grown_grid.write_todays_grid(Path(scratch) / grid)
            )
            every = pd.concat(pool.map(partial(one_seed, grid, str(folder)), [_LONG_SEED, *_SEEDS[grid]]))
            header = ["Run", "Index", "Given", "Lower bounds", "Held", "Error over scatter"]
            print_table(grid, header, summary(every))


if __name__ == "__main__":
    main()
