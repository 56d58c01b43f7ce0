"""Planning on the grown grid: one cause, one saving, a battery, and ten years of projects.

Each study runs in a fresh process, on two cores, and its time is given in warm calls of plain `runpp`.
"""

import copy
import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandapower as pp
import pandas as pd

import adequacy
from studies import grown_grid as grid
from studies.benchmark.measure import Measurement, best_times, duration, own_peak_memory_mib

_EENS = "eens_mwh_per_yr"
# From the case and a number, to the result; and the key of its figure.
_STUDIES: dict[str, tuple[Callable[[Any, int], Any], str]] = {
    "cause": (
        lambda case, _: adequacy.assess_composite(case, changes=grid.grown(), cov_of="eens_q"),
        "eens_q_mwh_per_yr",
    ),
    "saving": (
        lambda case, _: adequacy.compare_cases(case, pd.DataFrame([grid.NEW_LINE]), changes=grid.grown()),
        f"{_EENS}_change",
    ),
    "batteries": (
        lambda case, count: adequacy.assess_composite(
            case, changes=grid.grown(*[grid.BATTERY] * count), cov=0.05
        ),
        _EENS,
    ),
    "plan": (
        lambda case, seed: adequacy.plan_reinforcement(
            case, grid.projects(), changes=grid.CHANGES, seed=seed
        ),
        "net_present_benefit",
    ),
    "more projects": (
        lambda case, times: adequacy.plan_reinforcement(case, grid.projects(times), changes=grid.CHANGES),
        "net_present_benefit",
    ),
}


class Timed(NamedTuple):
    seconds: float
    runpp_s: float
    memory_mib: float
    figure: str
    # The projects of a plan, and those that it reports as too close to call.
    built: list[str]
    tied: list[str]

    def in_runpp(self, name: str, most: float) -> Measurement:
        detail = f"{duration(self.seconds)} against {duration(self.runpp_s)} a call; {self.figure}"
        return Measurement(name, detail, self.seconds / self.runpp_s, "`runpp`", at_most=most)

    def against(self, other: "Timed", name: str, most: float) -> Measurement:
        detail = f"{duration(self.seconds)} against {duration(other.seconds)}"
        return Measurement(name, detail, self.seconds / other.seconds, at_most=most)


def run() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = grid.write_todays_grid(Path(scratch) / "grid")

        def timed(study: str, number: int = 0) -> Timed:
            command = [sys.executable, "-m", __name__, str(folder), study, str(number)]
            return Timed(*json.loads(subprocess.check_output(command)))

        yield timed("cause").in_runpp("The grown grid's EENS_Q to 2%", 1500)
        yield timed("saving").in_runpp("The saving of a line there to 2%", 2500)
        yield timed("batteries", 1).against(timed("batteries"), "With a battery to 5%, against without", 5)
        first, *others = (timed("plan", seed) for seed in range(3))
        yield first.in_runpp("A plan for 30 projects and ten years", 12_000)
        yield Measurement("Its peak memory", "whole process", first.memory_mib, "MiB", at_most=2048)
        differing = [set(each.built) ^ set(first.built) for each in others]
        apart = sum(
            not names <= {*first.tied} & {*each.tied} for names, each in zip(differing, others, strict=True)
        )
        detail = "two seeds, which differ from it in " + " and in ".join(
            str(len(names)) for names in differing
        )
        yield Measurement(
            "Plans that differ from it beyond the projects that both report as tied",
            f"{detail} projects",
            apart,
            "",
            at_most=0,
        )
        yield timed("more projects", 10).against(first, "300 projects against 30", 10)


def _measure_here(folder: str, study: str, number: int) -> Timed:
    adequacy.assess_composite("rbts", order=2)
    (function, key), case, start = _STUDIES[study], adequacy.load_case(folder), time.perf_counter()
    result = function(case, number)
    seconds, memory = time.perf_counter() - start, own_peak_memory_mib()
    assert case.network is not None
    net = copy.deepcopy(case.network.net)
    (call,) = best_times(lambda: pp.runpp(net, lightsim2grid=False), rounds=10)
    projects = result.projects.to_dict("records") if result.study == "plan" else []
    built, tied = ([each["name"] for each in projects if each[key]] for key in ("count", "is_tied"))
    figure = f"{result.system[key]:,.0f} ± {result.system[f'{key}_stderr']:,.0f}"
    return Timed(seconds, call, memory, figure, built, tied)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(_measure_here(sys.argv[1], sys.argv[2], int(sys.argv[3]))))
