"""The comparison's summary."""

from typing import TYPE_CHECKING, Any

from adequacy.report.precision import resolved
from adequacy.report.terminal import bullets, estimate, paragraph, sections, supported, table

if TYPE_CHECKING:
    from adequacy.results.result import Result

_SHOWN_BUSES = 5
# A bus is shown if it changes by this share of the largest change at any bus.
_LEAST_SHOWN_CHANGE = 0.01
_EENS = "eens_mwh_per_yr"
_INDICES = {
    "EENS, MWh/yr": _EENS,
    "  for lack of real power": "eens_p_mwh_per_yr",
    "  for lack of vars": "eens_q_mwh_per_yr",
    "  to relieve overloads": "eens_overload_mwh_per_yr",
    "EVarS, Mvarh/yr": "evars_mvarh_per_yr",
    "LOLP": "lolp",
}


def compare_summary(result: "Result") -> str:
    (_, base), *plans = result.cases.iterrows()
    buses = result.buses
    before = buses[buses["case"] == base["case"]].set_index("bus")
    parts = [_ranking(base, [plan for _, plan in plans])] if len(plans) > 1 else []
    for name, plan in plans:
        system = [
            (label, *_cells(base, plan, key)) for label, key in _INDICES.items() if base[key] or plan[key]
        ]
        after = buses[buses["case"] == name].set_index("bus")
        moved = resolved(after, f"{_EENS}_change")[f"{_EENS}_change"].abs().nlargest(_SHOWN_BUSES)
        by_bus = [
            (f"EENS at bus {bus}", *_cells(before.loc[bus], after.loc[bus], _EENS))
            for bus in moved.index[moved > _LEAST_SHOWN_CHANGE * moved.max()]
        ]
        heading = paragraph(f"{name} against {base['case']}")
        parts.append(f"{heading}\n{table(['', 'Base', 'Plan', 'Change'], [*system, *by_bus])}")
    errors = [
        "± is one standard error. The cases share their samples, so a change is surer than either figure."
    ]
    terms = (
        "EENS is the expected energy not served, split by cause. EVarS is the reactive energy that is "
        "lacking. LOLP is the probability that some load is lost."
    )
    return sections(*parts, bullets([terms, *(errors if f"{_EENS}_stderr" in base else []), *result.notes]))


def _ranking(base: Any, plans: list[Any]) -> str:
    best_first = sorted(plans, key=lambda plan: plan[_EENS])
    rows = [(plan["case"], *_cells(base, plan, _EENS)) for plan in best_first]
    return table(["EENS in MWh/yr, lowest first", "Base", "Plan", "Change"], rows)


def _cells(base: Any, plan: Any, key: str) -> tuple[str, str, str]:
    change = estimate(plan[f"{key}_change"], plan.get(f"{key}_change_stderr"))
    return (
        supported(base[key], base.get(f"{key}_stderr")),
        supported(plan[key], plan.get(f"{key}_stderr")),
        f"+{change}" if plan[f"{key}_change"] > 0 else change,
    )
