"""From a case and a study's options to the feeder that is studied."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from adequacy.model.case import Case
from adequacy.model.errors import Findings, InputError, Problem, listing
from adequacy.model.feeder import FUSE, Feeder, Generator
from adequacy.model.feeder_settings import FeederSettings
from adequacy.model.resources import BATTERY_COLUMNS
from adequacy.readers.feeders.rows import suggestion
from adequacy.readers.tables.cell_text import label_key
from adequacy.weather.notes import what_varies

EVERY_SWITCH = "all"
# A supply point needs no capacity here, and keeps its angle. Storage has its own warning.
_OF_THE_COMPOSITE_STUDY = ("No max_p_mw", "The angles of external grids", "Storage with no max_e_mwh")


def with_feeder(case: Case, findings: Findings) -> Case:
    """A network's case gains its feeder, so that its hash covers its switches and customers too."""
    if varies := what_varies(case):
        cause = f"the studies of feeders take failure rates as constant, but {varies}"
        raise InputError(Problem(cause, "Study a copy of the case without its weather."))
    for warning in case.warnings:
        if not warning.startswith(_OF_THE_COMPOSITE_STUDY):
            findings.warn(warning)
    if names := listing((each.name for each in case.batteries), 8):
        findings.warn(
            "On a feeder, a net's storage feeds no island and counts only at its p_mw in the check of "
            f"transfers, so {BATTERY_COLUMNS} are not read: {names}."
        )
    if case.network is None or case.feeder:
        return case
    from adequacy.readers.feeders.net import NetFeeder

    return replace(case, feeder=NetFeeder(case, case.network, findings).read())


def prepare_feeder(case: Case, options: Mapping[str, Any], findings: Findings) -> Feeder:
    """Those of `options` that are feeder settings, and not None, override the case's."""
    if (feeder := case.feeder) is None:
        raise InputError(Problem(f"{case.name} has no feeder", "Give it a table of sections, or a network."))
    given = {key: options[key] for key in FeederSettings.model_fields if options.get(key) is not None}
    with findings.collecting():
        feeder = replace(feeder, settings=feeder.settings.overridden(given))
    feeder = replace(
        feeder,
        generators=feeder.generators + _added_generators(feeder, as_texts(options.get("dg")), findings),
    )
    feeder = _automated(feeder, as_texts(options.get("automate")), findings)
    if not feeder.loads:
        findings.add(Problem(f"{case.name} has no load in service", "Add its loads."))
    findings.raise_problems()
    if "failure_rate_per_km_yr" in given and not any(
        section.length_km and section.outages.failure_rate_per_yr is None for section in feeder.sections
    ):
        findings.warn("failure_rate_per_km_yr has no effect: every section with a length has its own rate.")
    return feeder


def listed(options: Mapping[str, Any]) -> dict[str, Any]:
    """With the options that may be repeated as lists of texts, so that an iterator is read once."""
    return dict(options) | {name: as_texts(options.get(name)) for name in ("dg", "automate")}


def as_texts(values: Any) -> list[str]:
    """An option that may be repeated, given once or as a mapping to `KEY=VALUE`."""
    if isinstance(values, Mapping):
        return [f"{key}={value}" for key, value in values.items()]
    if values is None:
        return []
    is_many = isinstance(values, Iterable) and not isinstance(values, str)
    return [str(value) for value in values] if is_many else [str(values)]


def _added_generators(feeder: Feeder, texts: list[str], findings: Findings) -> tuple[Generator, ...]:
    nodes = {label_key(name): node for node, name in enumerate(feeder.nodes)} if texts else {}
    added = []
    for text in texts:
        name, _, size = text.rpartition("=")
        try:
            capacity_mw = float(size)
        except ValueError:
            capacity_mw = math.nan
        if not name or not 0 < capacity_mw < math.inf:
            findings.add(Problem(f"dg is {text!r}", "Write NODE=MW with a size above zero, as in 6=1.7."))
        elif label_key(name) not in nodes:
            remedy = suggestion(name, feeder.nodes, "Give a node of the feeder.")
            findings.add(Problem(f"dg names the unknown node {name!r}", remedy))
        else:
            added.append(Generator(f"dg {text}", nodes[label_key(name)], capacity_mw, switching_time_h=0.0))
    return tuple(added)


def _automated(feeder: Feeder, names: list[str], findings: Findings) -> Feeder:
    if not names:
        return feeder
    known = [device.name for device in feeder.devices if device.kind != FUSE]
    by_key = {label_key(name): name for name in known + [tie.name for tie in feeder.ties]}
    chosen = set()
    for name in names:
        if label_key(name) in by_key:
            chosen.add(by_key[label_key(name)])
        elif name == EVERY_SWITCH:
            chosen.update(by_key.values())
        else:
            remedy = suggestion(name, by_key, f"Name a device other than a fuse, a tie, or {EVERY_SWITCH}.")
            findings.add(Problem(f"there is no switch {name!r} to automate", remedy))
    return with_remote_control(feeder, chosen)


def with_remote_control(feeder: Feeder, names: set[str]) -> Feeder:
    return replace(
        feeder,
        devices=tuple(d._replace(remote=True) if d.name in names else d for d in feeder.devices),
        ties=tuple(tie._replace(remote=True) if tie.name in names else tie for tie in feeder.ties),
    )
