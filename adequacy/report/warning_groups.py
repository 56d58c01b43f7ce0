"""A result's warnings, with repeats merged, and those that could change a decision first."""

import re
from typing import TYPE_CHECKING, NamedTuple

from adequacy.model.errors import listing

if TYPE_CHECKING:
    from adequacy.results.result import Result

# Words of the warnings that put the answer itself in doubt, the gravest first. These are always shown.
DECISIVE = (
    "No remedy finds",
    "lower bound",
    "time limit",
    "No plan",
    "may not pay",
    "another plan",
    "shares few component names",
    "target error",
    "No failure was drawn",
    "No curtailment restores",
    "would still leave",
    "may outweigh every outage",
    "standard error",
    "Assumed outage rates",
)
_LEADING = 4


class Warnings(NamedTuple):
    leading: list[str]
    # Every warning that `leading` does not give in full.
    others: list[str]


class _Warning(NamedTuple):
    whole: str
    cases: list[str]
    rank: int
    # Warnings of one kind are merged.
    kind: str


def grouped_warnings(result: "Result") -> Warnings:
    cases = list(map(str, result.cases["case"])) if "cases" in result._tables else []
    groups: dict[str, list[_Warning]] = {}
    for warning in (_parsed(whole, cases) for whole in result.warnings):
        groups.setdefault(warning.kind, []).append(warning)
    # What holds for only some cases can bias their comparison, so it goes before what holds for all.
    ranked = sorted(groups.values(), key=lambda group: (group[0].rank, not group[0].cases))
    count = max(_LEADING, sum(group[0].rank < len(DECISIVE) for group in ranked))
    leading, others = [], []
    for first, *alike in ranked[:count]:
        more = listing(dict.fromkeys(c for each in alike for c in each.cases if c not in first.cases))
        leading.append(first.whole + f" There is a similar warning for {more}." * bool(more))
        others += [each.whole for each in alike]
    return Warnings(leading, others + [each.whole for group in ranked[count:] for each in group])


def _parsed(whole: str, cases: list[str]) -> _Warning:
    """A comparison puts the names of some cases before a warning that does not hold for all."""
    name = "|".join(map(re.escape, sorted(cases, key=len, reverse=True)))
    found = re.match(rf"((?:{name})(?:, (?:{name}))*): (.*)", whole, re.S) if cases else None
    text = found[2] if found else whole
    rank = next((place for place, words in enumerate(DECISIVE) if words in text), len(DECISIVE))
    if not found:
        return _Warning(whole, [], rank, whole)
    # A grave warning never hides behind a mild one. Mild ones are alike if they open with the same words.
    kind = DECISIVE[rank] if rank < len(DECISIVE) else " ".join(re.sub(r"\S*\d\S*", "#", text).split()[:5])
    return _Warning(whole, re.findall(name, found[1]), rank, kind)
