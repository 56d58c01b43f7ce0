"""A transformer of two or three windings, from each winding's ratio and impedance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from adequacy.readers.networks.controls import TapChanger
from adequacy.readers.networks.net_builder import ISOLATED_BUS, NetBuilder
from adequacy.readers.networks.per_unit_branch import FileBus, PerUnitBranch
from adequacy.readers.tables.table import Row

_SIDES = ("hv", "mv", "lv")
_UNRATED = (0.0, 0.0)


class Winding(NamedTuple):
    """An ideal transformer at a bus, then a leg of a star. `ratio` is on the bus's base voltage."""

    bus: FileBus
    ratio: float
    shift_degree: float
    # None for the second of two windings, where the first's hold at both ends.
    ratings: tuple[float, float] | None
    tap: TapChanger | None = None
    z: complex = 0j
    is_closed: bool = True


def add_windings(
    builder: NetBuilder, row: Row, name: str, windings: Sequence[Winding], magnetising: complex, **more: Any
) -> None:
    """`magnetising` is an admittance at the first winding's bus. With one of three open, two remain."""
    if len({winding.bus for winding in windings}) < len(windings):
        raise row.error("two windings are at the same bus", "Correct one of them.")
    live = [winding for winding in windings if winding.is_closed and winding.bus.kind != ISOLATED_BUS]
    in_service = len(live) > 1
    live = live if in_service else list(windings)
    gives_power = magnetising.imag > 0 or magnetising.real < 0
    if gives_power and (len(live) == 3 or any(winding.tap for winding in live)):
        mva = magnetising * builder.base_mva
        builder.add_shunt(f"{name} magnetising", live[0].bus, mva, in_service, controllable=False)
        message = "Magnetising branches that supply power are shunts of their own, outside the loading"
        builder.notice(message, name)
        magnetising = 0j
    if len(live) == 3:
        columns = _three_windings(builder, row, name, live, magnetising)
        builder.add("trafo3w", name, [winding.bus for winding in live], in_service, **columns, **more)
        return
    start, end = live[::-1] if live[1].tap and not live[0].tap else live
    ratio = start.ratio / end.ratio
    branch = PerUnitBranch(
        start.bus,
        end.bus,
        (start.z + end.z) * end.ratio**2,
        y_start=magnetising * ratio**2,
        ratio=ratio,
        shift_degree=start.shift_degree - end.shift_degree,
        is_transformer=True,
        tap=start.tap,
    )
    ratings = start.ratings or end.ratings or _UNRATED
    builder.add_branch(row, branch, in_service, ratings, end_ratings=end.ratings, name=name, **more)


def _three_windings(
    builder: NetBuilder, head: Row, name: str, windings: Sequence[Winding], magnetising: complex
) -> dict[str, Any]:
    legs = [w.z if abs(w.z.imag) >= builder.tie_pu else complex(w.z.real, builder.tie_pu) for w in windings]
    order = sorted(range(3), key=lambda each: -windings[each].bus.kv)
    ratings = [winding.ratings or _UNRATED for winding in windings]
    high, largest = windings[order[0]], max(ratings)[0]
    # These sizes are only the bases of the impedances. Each winding's ratings have their own columns.
    sizes = [normal or largest or builder.base_mva for normal, _ in ratings]
    no_load_mva = magnetising * windings[0].ratio ** 2 * builder.base_mva
    columns: dict[str, Any] = {
        "loss_side": _SIDES[order.index(0)],
        "pfe_kw": no_load_mva.real * 1e3,
        "i0_percent": 100 * abs(no_load_mva) / sizes[0],
    }
    # pandapower names the impedances of the pairs hv-mv, mv-lv and lv-hv after their first side.
    for side, this, following in zip(_SIDES, order, order[1:] + order[:1], strict=True):
        winding, between = windings[this], legs[this] + legs[following]
        if between.imag < 0:
            raise head.error("the reactance between two of three windings is negative", "Correct it.")
        percent = 100 * between * min(sizes[this], sizes[following]) / builder.base_mva
        columns |= {
            f"{side}_buses": winding.bus.position,
            f"vn_{side}_kv": winding.bus.kv * winding.ratio,
            f"sn_{side}_mva": sizes[this],
            f"vk_{side}_percent": abs(percent),
            f"vkr_{side}_percent": percent.real,
            **builder.rating_columns(ratings[this], side),
        }
        if side != "hv":
            columns[f"shift_{side}_degree"] = high.shift_degree - winding.shift_degree
    taps = [(side, tap) for side, at in zip(_SIDES, order, strict=True) if (tap := windings[at].tap)]
    if sum(tap.on_load for _, tap in taps) > 1:
        builder.notice("Only the tap changer of the highest winding moves", name)
    if taps:
        side, tap = max(taps, key=lambda each: each[1].on_load)
        shifts = (
            {"shift_mv_degree": 1, "shift_lv_degree": 1} if side == "hv" else {f"shift_{side}_degree": -1}
        )
        tap.adjust(columns, side, shifts)
    return columns
