"""Transfers within limits, against every switching state of small feeders and against pandapower."""

import math
import pickle
import random
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pytest import approx

import adequacy
from adequacy.distribution.restoration.power_flow import PowerFlow
from adequacy.distribution.restoration.sweep import sweep
from tests.distribution.folders import write_case
from tests.networks import blank_net

KV, REPAIR_H = 11, 10
pytestmark = pytest.mark.filterwarnings("ignore:The best number is the largest")


def random_feeder(seed, size=7):
    """Each section has a switch at both ends. Feeder A fails; B and C can take some of its load."""
    draw, nodes = random.Random(seed), ["A"]

    def conductor():
        return {
            "r_ohm": draw.uniform(0.3, 2),
            "x_ohm": draw.uniform(0.2, 1),
            "rating_a": draw.uniform(60, 200),
        }

    sections = [{"section": f"to {n}", "from_node": "S", "to_node": n, **conductor()} for n in "ABC"]
    for number in range(size - 1):
        sections.append(
            {"section": f"s{number}", "from_node": draw.choice(nodes[-3:]), "to_node": f"n{number}"}
        )
        sections[-1] |= conductor() | {"r_ohm": draw.uniform(0.1, 0.5), "x_ohm": 0.2, "rating_a": 400}
        nodes.append(f"n{number}")
    for section in sections:
        section["failure_rate_per_yr"] = float(section["section"] not in ("to B", "to C"))
    sections[0] |= {"r_ohm": 0.1, "x_ohm": 0.1, "rating_a": 400}
    ends = [("B", draw.choice(nodes)), (nodes[-1], "C"), draw.sample(nodes, 2)]
    return {
        "settings": {"repair_time_h": REPAIR_H, "vmin": 0.93, "cost_per_kwh": 5},
        "sources": [{"node": "S", "kv": KV, "voltage_pu": 1.02}],
        "sections": sections,
        "devices": [
            {
                "kind": "breaker" if row["from_node"] == "S" else "disconnector",
                "section": row["section"],
                "end": end,
            }
            for row in sections
            for end in ("from", "to")
            if end == "from" or row["from_node"] != "S" or row["to_node"] == "A"
        ],
        "ties": [
            {"name": f"t{n}", "from_node": a, "to_node": b, **conductor()} for n, (a, b) in enumerate(ends)
        ],
        "loads": [
            {"node": node, "load_mw": (mw := draw.uniform(0.2, 0.9)), "load_mvar": mw / 3}
            | ({"priority": draw.choice([1, 2])} if seed % 2 else {})
            for node in (*nodes, "B", "C")
        ],
    }


def served_within_limits(closed, loads):
    """The nodes that these branches feed, by a ladder iteration; None for a loop or a limit passed."""
    order, above = ["S"], {"S": None}
    for node in order:
        for row in closed:
            if node in (ends := [row["from_node"], row["to_node"]]) and (above[node] or (0, 0))[1] is not row:
                if (other := ends[ends[0] == node]) in above:
                    return None
                above[other] = node, row
                order.append(other)
    volts = dict.fromkeys(order, 1.02 * KV * 1000 / math.sqrt(3))
    for _ in range(12):
        amps = {n: (loads.get(n, 0j) * 1e6 / 3 / volts[n]).conjugate() for n in order}
        for node in order[:0:-1]:
            amps[above[node][0]] += amps[node]
        for node in order[1:]:
            start, row = above[node]
            volts[node] = volts[start] - amps[node] * complex(row["r_ohm"], row["x_ohm"])
    low = 0.93 * KV * 1000 / math.sqrt(3)
    fits = all(abs(volts[n]) >= low and abs(amps[n]) <= above[n][1]["rating_a"] for n in order[1:])
    return set(order) if fits else None


def brute_force_hours(tables):
    loads = {row["node"]: complex(row["load_mw"], row["load_mvar"]) for row in tables["loads"]}
    hours, sections = dict.fromkeys(loads, 0.0), tables["sections"]

    def merit(nodes):
        own = [row for row in tables["loads"] if row["node"] in nodes]
        return [sum(row["load_mw"] for row in own if row.get("priority", 1) == rank) for rank in (1, 2)]

    for failed in (row for row in sections if row["failure_rate_per_yr"]):
        cut = {failed["to_node"]}
        for row in sections:
            cut |= {row["to_node"]} if row["from_node"] in cut else set()
        fixed = [row for row in sections if row["to_node"] not in cut]
        free = [row for row in sections if row["from_node"] in cut]
        free += [tie for tie in tables["ties"] if cut & {tie["from_node"], tie["to_node"]}]
        states = (
            served_within_limits(fixed + [row for row, on in zip(free, flags, strict=True) if on], loads)
            for flags in product((False, True), repeat=len(free))
        )
        best = max(filter(None, states), key=merit)
        for node in loads.keys() - {"B", "C"}:
            hours[node] += 1 if node in best else REPAIR_H
    return list(hours.values())


@pytest.mark.parametrize("seed", range(6))
def test_what_is_restored_is_the_best_of_all_switching_states(tmp_path, seed):
    tables = random_feeder(seed)
    case = adequacy.load_case(write_case(tmp_path, **tables))
    result, unlimited = (
        adequacy.assess_distribution(case),
        adequacy.assess_distribution(case, power_flow=False),
    )
    assert result.load_points["unavailability_h_per_yr"].tolist() == approx(brute_force_hours(tables))
    assert result.transfers["proven"].all()
    for key in ("saidi_h_per_yr", "ens_mwh_per_yr", "ecost_per_yr"):
        cost = result.system[key] - unlimited.system[key]
        assert (result.system[key.replace("_", "_limits_", 1)], result.limits[key].sum()) == approx(
            (cost, cost)
        )


def comb(folder, count, ratings_a, branching=True):
    """A trunk with a lateral at each node, 0.1 MW in each block, and a tie at each end. Its head fails."""
    sections = [{"section": "head", "from_node": "S", "to_node": "t0", "failure_rate_per_yr": 1}]
    for n in range(count):
        sections += [{"section": f"t{n}", "from_node": f"t{n - 1}", "to_node": f"t{n}"}] * (n > 0)
        sections += [{"section": f"l{n}", "from_node": f"t{n}", "to_node": f"l{n}"}] * branching
    return write_case(
        folder,
        {"repair_time_h": REPAIR_H},
        sources=[{"node": "S", "kv": KV}],
        sections=[{"failure_rate_per_yr": 0} | row for row in sections],
        devices=[{"kind": "disconnector", "section": row["section"], "end": "to"} for row in sections],
        loads=[{"node": row["to_node"], "load_mw": 0.1, "load_mvar": 0} for row in sections],
        ties=[
            {"name": node, "from_node": node, "to_node": "", "rating_a": rating}
            for node, rating in zip((f"t{count - 1}", "t0"), ratings_a, strict=False)
        ],
    )


@pytest.mark.parametrize(
    ("ratings_a", "branching", "proven"),
    [((150,), False, True), ((150,), True, False), ((150, 300), True, False), ((200, 660), True, True)],
)
def test_a_large_area_fills_its_ties_with_few_power_flows(
    tmp_path, monkeypatch, ratings_a, branching, proven
):
    solve, states = PowerFlow.solve, []
    monkeypatch.setattr(PowerFlow, "solve", lambda f, s: states.append(len(s.energised)) or solve(f, s))
    result = adequacy.assess_distribution(comb(tmp_path, 80 if branching else 160, ratings_a, branching))
    blocks = sum(int(math.sqrt(3) * KV * rating / 100) for rating in ratings_a)
    assert result.transfers["restored_mw"].tolist() == approx([min(blocks, 160) / 10])
    assert result.transfers["proven"].tolist() == [proven]
    assert sum(states) < 160


@pytest.mark.parametrize("seed", range(6))
def test_past_the_time_limit_transfers_still_meet_the_limits(tmp_path, seed):
    tables = random_feeder(seed)
    case = adequacy.load_case(write_case(tmp_path, **tables))
    best = adequacy.assess_distribution(case).transfers
    with pytest.warns(adequacy.AdequacyWarning, match="time limit of 1e-09 s passed"):
        quick = adequacy.assess_distribution(case, time_limit=1e-9).transfers
    assert (quick["loading_percent"] <= 100).all() and (quick["vmin_pu"] >= 0.93).all()
    assert quick["restored_mw"].sum() > 0 and not quick["proven"].all()
    assert quick["restored_mw"][quick["proven"]].tolist() == approx(
        best["restored_mw"][quick["proven"]].tolist()
    )


@pytest.mark.parametrize("seed", range(3))
def test_sweeps_and_newtons_method_find_the_same_transfers(tmp_path, monkeypatch, seed):
    def solving_none(circuit, energised, *_):
        return np.zeros(len(energised), bool), np.zeros(energised.shape, complex)

    case = adequacy.load_case(write_case(tmp_path, **random_feeder(seed)))
    swept = adequacy.assess_distribution(case)
    assert "_newton" not in vars(swept._attachments["restoration"][0].flow)
    monkeypatch.setattr("adequacy.distribution.restoration.power_flow.sweep", solving_none)
    pd.testing.assert_frame_equal(swept.transfers, adequacy.assess_distribution(case).transfers, rtol=1e-5)


def assert_meets_limits(result, transfer, vmin):
    net, row = result.to_pandapower(transfer), result.transfers.loc[transfer]
    pp.runpp(net, numba=False)
    loading = max([net.res_line.loading_percent.max(), *net.res_trafo.loading_percent.dropna()])
    assert loading <= 100 and net.res_bus.vm_pu.min() >= vmin
    assert (loading, net.res_bus.vm_pu.min()) == approx((row["loading_percent"], row["vmin_pu"]), rel=1e-4)
    return net


def test_a_saved_state_of_feeder_tables_meets_its_limits_in_pandapower(tmp_path):
    tables = random_feeder(2)
    tables["sections"][1]["ratio"] = 1.02
    tables["capacitors"] = "node,q_mvar\nB,0.4\n"
    result = pickle.loads(pickle.dumps(adequacy.assess_distribution(write_case(tmp_path / "in", **tables))))
    result.save(tmp_path / "out")
    net = assert_meets_limits(adequacy.load_result(tmp_path / "out"), 0, 0.93)
    off_mw = net.load.p_mw.sum() - net.res_load.p_mw.sum()
    assert off_mw == approx(result.transfers["unrestored_mw"][0]) and off_mw > 0
    assert "What the limits cost" in (tmp_path / "out" / "report.html").read_text("utf-8")
    with pytest.raises(adequacy.InputError, match="no transfer 99"):
        result.to_pandapower(99)


def test_mv_oberrhein_is_restored_within_its_limits():
    net = pp.from_json(str(Path(pp.pp_dir) / "networks" / "mv_oberrhein.json"))
    net.line["failure_rate_per_yr"] = [float(name in ("Line 193", "Line 192")) for name in net.line.name]
    net.line["repair_time_h"] = 30.0
    result = adequacy.assess_distribution(net)
    assert result.transfers["closed"].str.contains(";").any() and result.system["ens_limits_mwh_per_yr"] > 0
    for transfer, row in result.transfers.iterrows():
        solved = assert_meets_limits(result, transfer, 0.9)
        assert solved.load.p_mw.sum() - solved.res_load.p_mw.sum() == approx(row["unrestored_mw"], abs=1e-6)


def test_windings_circuits_couplers_and_generators_are_as_pandapower_has_them():
    net = blank_net()
    grid, low = pp.create_bus(net, 110), pp.create_bus(net, 10)
    station, other, coupled, a, b, c = pp.create_buses(net, 6, 20)
    pp.create_ext_grid(net, grid, 1.03, max_p_mw=90)
    pp.create_ext_grid(net, other, 0.99, va_degree=150, max_p_mw=90)
    pp.create_transformer3w(net, grid, station, low, "63/25/38 MVA 110/20/10 kV", tap_pos=1)
    pp.create_switch(net, station, coupled, "b", type="CB")
    cable = {"length_km": 6, "std_type": "NA2XS2Y 1x95 RM/25 12/20 kV", "repair_time_h": 9}
    pp.create_line(net, coupled, c, failure_rate_per_yr=0, **cable)
    for start, end, circuits in ((other, a, 1), (a, b, 2), (b, c, 1)):
        line = pp.create_line(net, start, end, parallel=circuits, failure_rate_per_yr=1, **cable)
        for bus in (start, end):
            pp.create_switch(net, bus, line, "l", closed=end != c)
    pp.create_loads(net, [low, a, b, c], [20, 3, 2, 1], [5, 1, 1, 0])
    pp.create_shunt(net, b, -0.5)
    pp.create_sgen(net, a, 2)
    pp.create_gen(net, low, 4, 1.0, max_p_mw=4)
    result = adequacy.assess_distribution(net)
    assert result.transfers["restored_mw"].tolist() == [5, 2]
    for transfer, row in result.transfers.iterrows():
        solved = result.to_pandapower(transfer)
        pp.runpp(solved, numba=False)
        loading = max(solved.res_line.loading_percent.max(), solved.res_trafo3w.loading_percent.max())
        theirs = [solved.res_bus.vm_pu.min(), solved.res_bus.vm_pu.max(), loading]
        assert row[["vmin_pu", "vmax_pu", "loading_percent"]].tolist() == approx(theirs, rel=1e-4)


@pytest.mark.filterwarnings("ignore::adequacy.AdequacyWarning")
@pytest.mark.parametrize(("load_mw", "is_swept"), [(2, True), (12, True), (19.5, False), (20, None)])
def test_a_radial_feeder_with_taps_shifts_and_charging_has_pandapowers_voltages(load_mw, is_swept):
    net = blank_net()
    grid, high = pp.create_bus(net, 110), pp.create_bus(net, 33)
    station, a, b = pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, grid, 1.03, max_p_mw=90)
    tap = {"tap_neutral": 0, "tap_step_percent": 1.5, "tap_step_degree": 30, "tap_changer_type": "Ratio"}
    for ends, data, side, position in (
        ((grid, station), (40, 112, 20.5, 0.4, 12, 30, 0.3, 150), "hv", -3),
        ((high, b), (5, 33, 20.5, 0.6, 7, 8, 0.4, 30), "lv", 2),  # fed from its low side
    ):
        pp.create_transformer_from_parameters(net, *ends, *data, tap_side=side, tap_pos=position, **tap)
    for start, end in ((station, a), (a, b), (station, b)):
        rates = {"failure_rate_per_yr": 1, "repair_time_h": 9}
        line = pp.create_line_from_parameters(net, start, end, 6, 0.3, 0.3, 900, 2, **rates)
        pp.create_switch(net, end, line, "l", closed=line < 2)
    pp.create_loads(net, [b, high], [load_mw, 1], [load_mw / 3, 0.3])
    pp.create_shunt(net, a, -0.8, 0.05, vn_kv=21)
    pp.create_sgen(net, a, 2, -0.4)
    pp.create_storage(net, a, 0.7, 4)
    result = adequacy.assess_distribution(net)
    if is_swept is None:  # past collapse
        assert any("no power flow" in each for each in result.warnings)
        with pytest.raises(pp.LoadflowNotConverged):
            pp.runpp(net, numba=False, max_iteration=30)
        return
    limits = result._attachments["restoration"][0]
    assert sweep(limits.flow._circuit, *limits.normal_state)[0].tolist() == [is_swept]
    pp.runpp(net, numba=False, max_iteration=30)
    gaps = np.abs(net.res_bus.vm_pu.to_numpy()[:, None] - limits.normal.voltage_pu[0])
    assert max(gaps.min(axis=1)) < 1e-4


def two_loads(folder, tie="rating_a\nT,B,,80", loads="", settings=None, **more):
    """1 MW each at A and B, beyond a section that fails once a year. 80 A carry 1.5 MVA."""
    tables = {
        "sources": "node,kv\nS,11\n",
        "sections": "section,from_node,to_node,failure_rate_per_yr\n1,S,A,1\n2,A,B,0\n",
        "devices": "kind,section,end\ndisconnector,1,to\ndisconnector,2,from\n",
        "ties": f"name,from_node,to_node,{tie}\n",
        "loads": loads or "node,load_mw,load_mvar\nA,1,0\nB,1,0\n",
    }
    return write_case(folder, {"repair_time_h": 10, "cost_per_kwh": 5} | (settings or {}), **(tables | more))


def hours(result):
    return result.load_points["unavailability_h_per_yr"].tolist()


@pytest.mark.parametrize(
    ("tie", "options", "expected", "limit", "reaches"),
    [
        ("rating_a\nT,B,,80", {}, [10, 1], "loading", 100 * 2 / (math.sqrt(3) * 11 * 0.08)),
        ("rating_a\nT,B,,80", {"max_loading_percent": 140}, [1, 1], None, None),
        ("rating_a\nT,B,,80", {"power_flow": False}, [1, 1], None, None),
        ("r_ohm,x_ohm\nT,B,,8,0", {}, [10, 1], "low voltage", 0.5 + math.sqrt(0.25 - 16 / 121)),
        ("r_ohm,x_ohm\nT,B,,8,0", {"vmin": 0.95}, [10, 10], "low voltage", 0.5 + math.sqrt(0.25 - 8 / 121)),
        ("r_ohm,x_ohm\nT,B,,40,0", {}, [10, 10], "voltage collapse", math.nan),
        ("rating_a,transfer_limit_mw\nT,B,,400,1.5", {}, [10, 1], "capacity", 2),
        ("phases\nT,B,,1", {}, [10, 10], "phases", math.nan),
    ],
)
def test_each_kind_of_limit_is_blamed(tmp_path, tie, options, expected, limit, reaches):
    result = adequacy.assess_distribution(two_loads(tmp_path, tie), **options)
    assert hours(result) == approx(expected)
    assert result.limits[["limit", "tie"]].to_numpy().tolist() == [[limit, "T"]] * bool(limit)
    assert result.limits["reaches"].tolist() == approx([reaches] * bool(limit), rel=1e-5, nan_ok=True)


def test_transfers_are_said_to_be_unlimited_without_impedances():
    result = adequacy.assess_distribution("rbts-bus2")
    assert any("unlimited" in note for note in result.notes)
    assert math.isnan(result.system["saidi_limits_h_per_yr"]) and result.transfers.empty


def test_remote_switches_restore_a_part_and_manual_ones_the_rest(tmp_path):
    case = two_loads(tmp_path, "rating_a\nT,B,,400")
    result = adequacy.assess_distribution(case, automate=["T", "disconnector 2"])
    assert hours(result) == approx([1, 5 / 3600])
    assert result.transfers["restored_mw"].tolist() == [1, 2]


def test_a_quick_transfer_must_still_fit_when_the_rest_is_back(tmp_path):
    """With the tie's vars, the trunk has room for B only while A, ahead of the fault, is off."""
    case = two_loads(
        tmp_path,
        sections="section,from_node,to_node,failure_rate_per_yr,r_ohm,x_ohm,rating_a\n"
        "trunk,S,X,0,,,110\n1,X,A,0,,,\n2,A,B,1,,,\n3,X,C,0,,,\n",
        devices="kind,section,end,remote\nbreaker,1,from,\ndisconnector,2,from,\ndisconnector,2,to,yes\n",
        ties="name,from_node,to_node,remote,r_ohm,x_ohm\nT,B,C,yes,0,20\n",
    )
    assert hours(adequacy.assess_distribution(case, max_loading_percent=95.6)) == approx([1, 10])
    assert hours(adequacy.assess_distribution(case)) == approx([1, 5 / 3600])


def test_scheduled_work_spares_only_what_fits(tmp_path):
    sections = "section,from_node,to_node,scheduled_rate_per_yr,scheduled_time_h\n1,S,A,1,6\n2,A,B,0,\n"
    assert hours(adequacy.assess_distribution(two_loads(tmp_path, sections=sections))) == approx([6, 0])


def test_what_is_overloaded_without_a_fault_does_not_bar_other_transfers(tmp_path):
    sections = "section,from_node,to_node,failure_rate_per_yr,rating_a\n1,S,A,1,\n2,A,B,0,\n3,B,C,0,5\n"
    case = two_loads(tmp_path, sections=sections, loads="node,load_mw\nA,1\nC,1\n")
    with pytest.warns(adequacy.AdequacyWarning, match=r"even without a fault: 3 \(loading, 1105%\)"):
        assert hours(adequacy.assess_distribution(case)) == approx([10, 1])


def test_the_microgrid_study_checks_each_year_of_growth(tmp_path):
    case = two_loads(tmp_path, "rating_a\nT,B,,120")
    result = adequacy.assess_microgrid(case, horizon=2, load_growth=0.3, years=4000, threads=1)
    assert result.years["saidi_h_per_yr"].tolist() == approx([1, 5.5], rel=0.08)


@pytest.mark.parametrize(("rating_a", "expected_h"), [(200, 1), (30, 10)])
def test_an_island_is_held_to_its_ties_and_not_to_the_grid_supply(tmp_path, rating_a, expected_h):
    """The supply point could not take up the 1 MW at A. The island's diesel can, if the tie carries it."""
    case = two_loads(
        tmp_path,
        f"rating_a\nT,B,C,{rating_a}",
        loads="node,load_mw,load_mvar\nA,1,0\n",
        sources="node,kv,capacity_mw\nS,11,5\nR,11,0.1\n",
        sections="section,from_node,to_node,failure_rate_per_yr\n1,S,A,1\n2,A,B,0\n3,R,C,0\n",
        generators="name,node,capacity_mw\nG,C,3\n",
    )
    with pytest.warns(adequacy.AdequacyWarning, match="Without the grid, no power flow"):
        result = adequacy.assess_microgrid(case, islanded=True, years=1500, threads=1)
    assert result.system["saidi_h_per_yr"] == approx(expected_h, rel=0.12)
    assert result.system["saidi_base_h_per_yr"] == approx(10, rel=0.12)


def test_placement_buys_the_tie_that_can_carry_the_load(tmp_path):
    candidates = "kind,name,from_node,cost,rating_a\ntie,thin,B,1000,20\ntie,thick,B,9000,200\n"
    case = two_loads(tmp_path, ties=None, candidates=candidates)
    checked, unlimited = (adequacy.place_switches(case, power_flow=flag).plans for flag in (True, False))
    assert (checked["branches"][1], unlimited["branches"][1]) == ("thick", "thin")
    assert checked["ecost_per_yr"].tolist() == approx([100_000, 10_000, 10_000])
    assert not checked["optimality_gap"].any()


@pytest.mark.filterwarnings("ignore:The plans for")
@pytest.mark.parametrize(("seed", "pairs_per_second"), [(0, 2500), (3, 2500), (0, 0), (3, 0)])
def test_no_plan_beats_placements_bound(tmp_path, monkeypatch, seed, pairs_per_second):
    """With every means of proof, and with the tree's bound alone as on a large feeder."""
    monkeypatch.setattr("adequacy.distribution.placement.search._PAIRS_PER_SECOND", pairs_per_second)
    monkeypatch.setattr("adequacy.distribution.placement.search._FEW_PLANS", pairs_per_second)
    tables = random_feeder(seed, size=5)
    tables["devices"] = tables["devices"][:4]
    tables["ties"] = tables["ties"][:2]
    places = [{"kind": "disconnector", "section": f"s{number}"} for number in range(4)]
    case = write_case(tmp_path / "all", candidates=places, **tables)
    plan = adequacy.place_switches(case, max_switches=2).plans.loc[2]
    least = min(
        adequacy.assess_distribution(
            write_case(tmp_path / "one", **tables | {"devices": tables["devices"] + list(pair)})
        ).system["ecost_per_yr"]
        for pair in combinations(places, 2)
    )
    assert (
        plan["ecost_per_yr"] * (1 - plan["optimality_gap"])
        <= least * (1 + 1e-9)
        <= plan["ecost_per_yr"] * (1 + 1e-8)
    )
    assert plan["optimality_gap"] == 0 or not pairs_per_second


@pytest.mark.parametrize(
    ("tie", "more", "cause"),
    [
        ("r_ohm\nT,B,,1", {}, "needs both r_ohm and x_ohm"),
        ("rating_a,rating_mva\nT,B,,1,1", {}, "both give the rating"),
        ("rating_a\nT,B,,80", {"sources": "node\nS\n"}, "need a voltage"),
        ("rating_a\nT,B,,80", {"sources": "node,kv\nS,11000\n"}, "no feeder's voltage"),
        ("rating_a\nT,B,,80", {"sources": "node,kv,voltage_pu\nS,11,103\n"}, "far from 1"),
        ("rating_a\nT,B,,80", {"capacitors": "node,q_mvar\nX,1\n"}, "unknown node 'X'"),
        ("rating_a\nT,B,,80", {"settings": {"vmin": 1.05, "vmax": 0.95}}, "must be below vmax"),
    ],
)
def test_bad_electrical_data_is_named(tmp_path, tie, more, cause):
    with pytest.raises(adequacy.InputError, match=cause):
        adequacy.load_case(two_loads(tmp_path, tie, **more))


@pytest.mark.parametrize(
    ("kind", "needed"), [("current", 2.5 / 1.08), ("apparent_power", 2.5), ("real_power", 2.0)]
)
def test_a_transfer_meets_the_quantity_that_a_nets_rating_limits(kind, needed):
    """2 MW and 1.5 Mvar, at 1.08 pu."""
    net = blank_net()
    source, town, spare = pp.create_buses(net, 3, KV, max_vm_pu=1.1)
    pp.create_ext_grid(net, source, 1.08, max_p_mw=99)
    pp.create_load(net, town, 2, 1.5)
    pp.create_lines_from_parameters(net, [source, source], [town, spare], 1, 0, 0.001, 0, math.nan)
    pp.create_switches(net, [source, town, source], [0, 0, 1], "l", type=["CB", "DS", "CB"])
    pp.create_switch(net, town, spare, "b", closed=False)
    net.line = net.line.assign(failure_rate_per_yr=[1.0, 0.0], repair_time_h=REPAIR_H, rating_type=kind)
    for margin, hours in ((1.01, 1), (0.99, REPAIR_H)):
        net.line["rating_mva"] = [math.nan, margin * needed]
        result = adequacy.assess_distribution(net, switching_time_h=1)
        assert result.system["ens_mwh_per_yr"] == approx(2 * hours)
