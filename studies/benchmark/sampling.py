"""Sampling: what importance sampling saves, the time of an annual study, and what marginal values add
to it.
"""

import copy
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any
from unittest import mock

import pandapower as pp

import adequacy
from adequacy.composite.methods import indices
from adequacy.composite.remedies import dc
from adequacy.composite.remedies.optimal import OptimalRemedy
from studies.benchmark.measure import Measurement, best_times, duration


def run() -> Iterator[Measurement]:
    case = adequacy.load_case("rts79")
    for network in ("dc", "ac"):
        options: dict[str, Any] = {"method": "sample", "load": "annual", "network": network}
        ours = adequacy.assess_composite(case, **options).system["sampled_states"]
        plain = adequacy.assess_composite(case, plain_sampling=True, samples=10**8, **options).system[
            "samples"
        ]
        detail = f"{ours:,.0f} states, training included, against {plain:,.0f}"
        yield Measurement(
            f"Importance sampling to 2% on annual `rts79`, {network.upper()}",
            detail,
            plain / ours,
            at_least=30,
        )
    yield _annual_study(case)
    assert case.network is not None
    buses = [replace(bus, priority=1.0 + number % 3) for number, bus in enumerate(case.network.buses)]
    ranked = replace(case, network=replace(case.network, buses=tuple(buses)))
    for network in ("ac", "dc"):
        yield _marginal_values(f"`rts79`, {network.upper()}", case, network)
        yield _marginal_values("the same with three priorities", ranked, network)


def _marginal_values(label: str, case: Any, network: str) -> Measurement:
    """The time inside all that only they need, against the rest of an annual study on one thread."""
    spent = [0.0]

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start, found = time.perf_counter(), function(*arguments)
            spent[0] += time.perf_counter() - start
            return found

        return call

    with ExitStack() as patches:
        for owner, name in (
            (OptimalRemedy, "marginal_values"),
            (dc, "marginal_values"),
            (indices, "marginal_sums"),
        ):
            patches.enter_context(mock.patch.object(owner, name, timed(getattr(owner, name))))
        (whole,) = best_times(lambda: adequacy.assess_composite(case, network=network, threads=1), rounds=1)
    detail = f"{duration(spent[0])} beside {duration(whole - spent[0])}"
    return Measurement(
        f"What marginal values add to {label}", detail, 100 * spent[0] / (whole - spent[0]), "%", at_most=10
    )


def _annual_study(case: Any) -> Measurement:
    results = []
    (seconds,) = best_times(lambda: results.append(adequacy.assess_composite(case, load="annual")), rounds=1)
    system = results[0].system
    states = system["states"] * system["load_levels"] + system["sampled_states"]
    net = copy.deepcopy(case.network.net)
    net.gen.loc[net.gen.name == "G12", "slack"] = True
    (one,) = best_times(lambda: pp.runpp(net, enforce_q_lims=True, lightsim2grid=False), rounds=20)
    detail = (
        f"{states:,.0f} states and levels; one `runpp` each, at {duration(one)} and with no remedy, would "
        f"take {states * one / 60:.0f} min"
    )
    return Measurement("Annual AC `rts79` to 2%, two threads", detail, seconds, "s", at_most=60)
