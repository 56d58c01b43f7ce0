import base64
import itertools
import json
import warnings
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from matplotlib.figure import Figure

import adequacy
from adequacy.report.composite.summary import composite_summary
from adequacy.report.document import page_of
from adequacy.report.drawing.canvas import as_svg, lay_out
from adequacy.report.drawing.network_map import NetworkMap
from adequacy.report.scripts import scripts
from adequacy.results.result import Result
from tests.networks import add_line, add_unit, assess, empty_net, fails

NAMES = ["<script>", r"$x^$ \$", "=SUM(A1)", "تبریز", "東京", "_a\x07&b"]


class Html(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text, self.scripts = set(), [], "", []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        if self.cdata_elem == "script":
            self.scripts.append(data)
        elif self.cdata_elem is None or self.cdata_elem == "title":
            self.text += data


def svg_texts(svg):
    return {node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}


def quietly(study, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", adequacy.AdequacyWarning)
        return study(*arguments, **options)


def bars(figure):
    return {group.get_label(): group.datavalues for group in figure.axes[0].containers}


def star_net():
    """Bus n draws 10n MW through a line of its own."""
    net = empty_net(len(NAMES))
    net.bus["name"] = NAMES
    add_unit(net, 0, 500)
    for bus in range(1, len(NAMES)):
        add_line(net, 0, bus, 0.01, name=NAMES[bus - 1], **fails())
        pp.create_load(net, bus, 10 * bus, 1)
    return net


@pytest.fixture(scope="module")
def star():
    return assess(star_net(), order=5)


@pytest.fixture(scope="module")
def ieee30():
    return assess("ieee30", order=2)


def test_the_page_is_self_contained_and_names_stay_text(star, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        before = matplotlib.rcParams.copy()
        replace(star, case="</title><script>", notes=("<i>note</i>",)).save(tmp_path)
        assert dict.__eq__(matplotlib.rcParams, before)
    page = Html((tmp_path / "report.html").read_text("utf-8"))
    assert not page.tags & {"link", "i"}
    maps = [json.loads(script) for script in page.scripts if script.startswith("{")]
    assert set(maps[0]["buses"]["tip0"]) == {*NAMES[:-1], "_a &b"}
    assert page.scripts[len(maps) :] == list(scripts(True, True).sources)
    assert all(text in page.text for text in [*NAMES[:-1], "<i>note</i>"])
    prefix = "data:image/svg+xml;base64,"
    assert all(link.startswith(prefix) for link in page.links)
    assert len(page.links) == len(list((tmp_path / "figures").iterdir())) == 7
    on_the_map = svg_texts(base64.b64decode(page.links[0].removeprefix(prefix)))
    assert on_the_map >= {*NAMES[:-1], "_a &b"}
    assert svg_texts((tmp_path / "figures" / "buses.svg").read_bytes()) >= set(NAMES[1:-1])
    # Each line is out 1/101 of the time, and takes its own load with it.
    assert f"leave {150 * 8760 / 101:,.0f} MWh a year" in page.text
    assert (
        sorted(order := ["MWh a year", "What to do", "Figures", "Assumptions"], key=page.text.index) == order
    )


def test_bars_show_the_worst_buses_by_cause(ieee30):
    figure, rows = ieee30.plot("buses"), ieee30.buses.nlargest(10, "eens_mwh_per_yr")
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == list(map(str, rows.index))
    assert bars(figure)["Real power (P)"] == pytest.approx(rows.eens_p_mwh_per_yr)
    assert bars(figure)["Reactive power (Q)"] == pytest.approx(rows.eens_q_mwh_per_yr)


@pytest.mark.parametrize(("name", "bus"), [("map", "5"), ("map_q", "30")])
def test_the_largest_dot_is_the_worst_bus(ieee30, name, bus):
    axes = ieee30.plot(name).axes[0]
    dots = [
        dot for group in axes.collections for dot in zip(group.get_sizes(), group.get_offsets(), strict=True)
    ]
    named = {text.get_text(): text.get_position() for text in axes.texts}
    assert len(dots) == len(named) == 30
    assert tuple(max(dots, key=lambda dot: dot[0])[1]) == named[bus]


def test_the_live_map_gives_each_bus_its_own_figures(star):
    live = page_of(star).charts[0].live()
    eens = live["buses"][f"tip{live['tips'].index('EENS, MWh/yr')}"]
    shown = {
        name: float(text.replace(",", "")) for name, text in zip(live["buses"]["tip0"], eens, strict=True)
    }
    assert [shown[name] for name in NAMES[:-1]] == pytest.approx(10 * np.arange(5) * 8760 / 101, rel=1e-3)
    assert len(live["links"]["x0"]) == 5


def test_a_long_table_holds_every_row(ieee30):
    states = next(table for table in page_of(ieee30).tables if table.title == "Worst states")
    assert states.is_long
    assert len(states.rows) == (ieee30.states.eens_mwh_per_yr > 0).sum() > 100


def test_the_map_uses_coordinates_before_and_after_saving():
    net = star_net()
    net.bus["geo"] = [json.dumps({"type": "Point", "coordinates": [bus, bus**2]}) for bus in range(6)]
    result = assess(net, order=1)
    for shown in (result, replace(result, _attachments=result._attachments_to_save())):
        axes = shown.plot().axes[0]
        assert {text.get_text(): text.xy for text in axes.texts}["تبریز"] == (3, 9)


def test_a_study_that_covers_little_says_so_first(ieee30):
    assert "at least 3,670 MWh" in page_of(ieee30).finding[0]
    assert "may be far above" in page_of(assess("ieee30", order=0)).finding[0]


def test_one_bus_with_no_risk(tmp_path):
    net = empty_net(1)
    add_unit(net, 0, 500)
    add_unit(net, 0, 10, **fails())
    pp.create_load(net, 0, 10)
    assess(net).save(tmp_path)
    assert "loses no load" in (tmp_path / "report.html").read_text("utf-8")
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["map.svg"]


def test_convergence_ends_at_the_estimate():
    result = assess(star_net(), method="sequential", network="dc", samples=300)
    curve = result.plot("convergence").axes[0].lines[0]
    assert curve.get_xydata()[-1] == pytest.approx([300, result.system["eens_mwh_per_yr"]])
    (durations,) = result.plot("durations").axes[0].containers[:1]
    assert durations.datavalues.sum() == pytest.approx(result.system["lolf_per_yr"])


def test_weeks_and_hours_add_up_to_lole():
    result = adequacy.assess_generation("rbts")
    for name, count in (("weeks", 52), ("hours", 24)):
        (heights,) = bars(result.plot(name)).values()
        assert (len(heights), heights.sum()) == (count, pytest.approx(result.system["lole_h_per_yr"]))
    assert result.plot().axes[0].lines[-1].get_xdata()[0] == 240 - 185


@pytest.mark.parametrize("case", ["case_v1_daily", "case_v1_duration"])
def test_generation_without_hours(case, request, tmp_path):
    quietly(adequacy.assess_generation, request.config.rootpath / "tests/fixtures" / case).save(tmp_path)
    words = Html((tmp_path / "report.html").read_text("utf-8")).text.split()
    assert "installed" in words
    assert not {"nan", "n/a"} & set(words)


def test_months_set_major_events_apart():
    log = pd.DataFrame(
        {
            "start": ["2024-01-05 10:00", "2024-02-05 10:00", "2024-02-09 10:00"],
            "duration_min": [10, 20, 300],
            "customers": 50,
            "cause": NAMES[:3],
        }
    )
    result = quietly(adequacy.assess_outage_log, log, customers=100, med_threshold_min=60)
    heights = {label: list(values) for label, values in bars(result.plot()).items()}
    assert heights == {"Other days": [5, 10], "Major event days": [0, 150]}
    assert "--period" in page_of(result).advice[0]
    assert "without major events" in page_of(result).advice[1]
    charts = {chart.name: chart for chart in page_of(result).charts}
    assert svg_texts(as_svg(charts["causes"])) >= set(NAMES[:3])
    assert list(result.plot("days").axes[0].lines[1].get_ydata()) == [150]
    assert list(result.plot("rates").axes[0].lines[0].get_xdata()) == list(result.rates.failure_rate_per_yr)


def test_the_feeder_shows_every_load_point_and_tie():
    shown = svg_texts(as_svg(page_of(adequacy.assess_distribution("rbts-bus2")).charts[0]))
    assert shown >= {*(f"LP{number}" for number in range(1, 23)), "T1", "T2", "Fuse", "Disconnector"}


def test_switch_costs_and_places():
    result = quietly(adequacy.place_switches, "feeder18", max_switches=4)
    curves = {line.get_label(): np.asarray(line.get_ydata()) for line in result.plot().axes[0].lines}
    assert curves["Total"] == pytest.approx(result.plans.present_cost)
    each = result.settings["switch_cost"] + result.settings["years"] * result.settings["upkeep_per_yr"]
    assert curves["Switches"] == pytest.approx(each * np.arange(5))
    bold = {text.get_text() for text in result.plot("feeder").axes[0].texts if text.get_weight() == "bold"}
    assert bold == set(result.plans.branches[result.plans.best].item().split())


def test_switch_advice_names_the_limit_that_binds():
    free = quietly(adequacy.place_switches, "feeder38", max_switches=3)
    held = quietly(adequacy.place_switches, "feeder38", max_switches=3, budget=10_000)
    more = free.system["present_saving"] - held.system["present_saving"]
    assert "Raise --max-switches" in page_of(free).advice[0]
    assert f"budget of 30,000. It buys 3 switches, and saves another {more:,.0f}" in page_of(held).advice[0]


def test_a_card_gives_a_bound_for_what_is_lost_in_noise(ieee30):
    noisy = {"eens_q_mwh_per_yr": 0.001, "eens_q_mwh_per_yr_stderr": 0.016}
    result = replace(ieee30, _indices=ieee30.system.to_dict() | noisy)
    assert page_of(result).cards[1][1:3] == ("under 0.033", "")


def test_a_sampled_state_shows_two_digits_and_an_exact_one_four(ieee30):
    states, components = ieee30.states.head(1).assign(eens_mwh_per_yr=564.4), ieee30.components
    sampled = components.assign(eens_caused_mwh_per_yr=564.4)
    for blamed, text in ((components, "564.4"), (sampled, "560")):
        result = replace(ieee30, _tables={**ieee30._tables, "states": states, "components": blamed})
        assert next(t for t in page_of(result).tables if t.title == "Worst states").rows[0][-1] == text
        assert composite_summary(result).split("Worst states")[1].splitlines()[1].split()[-1] == text


@pytest.mark.parametrize(
    ("share", "per_mvar", "is_named"), [(0.3, 9, True), (1e-3, 9, False), (0.3, 0.01, False)]
)
def test_vars_are_advised_only_where_they_could_save_much(ieee30, share, per_mvar, is_named):
    system = ieee30.system.to_dict()
    system["eens_q_mwh_per_yr"] = share * system["eens_mwh_per_yr"]
    buses = ieee30.buses.assign(eens_saved_mwh_per_yr_per_mvar=per_mvar)
    page = page_of(replace(ieee30, _indices=system, _tables={**ieee30._tables, "buses": buses}))
    assert any("Reactive power helps" in sentence for sentence in page.advice) == is_named
    assert any("Injecting" in sentence for sentence in page.finding) == (share > 0.01)


@pytest.mark.parametrize("count", [3, 45])
def test_a_large_map_names_every_project_without_overlap(count):
    links = [(0, bus, other) for bus in range(100) for other in (bus + 1, bus + 10) if other < 100]
    network = NetworkMap(range(100), {"links": links, "bus_nodes": range(100), "unit_nodes": [0]}, None)
    projects = [{"name": f"second transformer {n}", "nodes": [[n % 3, n % 2]]} for n in range(count)]
    figure = Figure(figsize=(10.4, 3.7), layout="constrained")
    network.draw(figure, np.arange(100), "MWh", projects)
    lay_out(figure)
    texts = figure.axes[0].texts
    assert {text.get_text() for text in texts} >= {each["name"] for each in projects}
    boxes = [text.get_window_extent() for text in texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(box.x0 >= 0 and box.x1 <= figure.axes[0].bbox.x1 for box in boxes)


def test_a_schedule_advises_on_the_request_that_cuts_load():
    net = star_net()
    net["load_profile"] = pd.DataFrame({"hour": range(1, 49), "load_pu": [1.0] * 24 + [0.5] * 24})
    requests = pd.DataFrame({"name": [NAMES[0], NAMES[4]], "request": ["small", "large"], "days": 1})
    advice = " ".join(page_of(quietly(adequacy.schedule_outages, net, requests, network="dc")).advice)
    assert "tell the customers, before the work on small and large" in advice
    # They cut off 10 MW and 50 MW.
    assert "Shorten the work on large" in advice
    assert "it adds 83%" in advice
    assert "before you move large" in advice


def test_a_study_without_a_page_gets_its_tables(tmp_path):
    class Novel(Result):
        study = "novel"

    things = pd.DataFrame(
        {"thing": ["a", "<b>"], "empty": np.nan, "size_mw": [1.5, 2.5], "size_mw_stderr": 0.25}
    )
    result = Novel("case", "hash", {}, {"risk": np.nan}, {"things": things, "none": things[:0]})
    result.save(tmp_path)
    assert "<b>2.50 ± 0.25" in Html((tmp_path / "report.html").read_text("utf-8")).text
    assert list(*bars(result.plot()).values()) == [2.5, 1.5]


def test_notebook_display_and_figure_names(star):
    shown = Html(star._repr_html_())
    assert not shown.tags & {"script", "style"}
    assert len(shown.links) == 1
    assert "map, map_" in shown.text
    figure = star.plot("load")
    assert isinstance(figure, Figure)
    assert figure.canvas.manager is None
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(adequacy.InputError, match="It has map, map_mw, buses"):
        star.plot("mpa")


def test_siting_draws_each_plans_cost_against_its_mvar():
    result = quietly(adequacy.site_compensation, "ieee30", order=1, max_banks=1, buses=[29, 30])
    plans = result.plans
    extra = plans.total_cost_per_yr - plans.total_cost_per_yr[plans.mvar == 0].item()
    curves = {line.get_label(): line.get_xydata() for line in result.plot().axes[0].lines}
    assert curves["Plans scored"] == pytest.approx(np.c_[plans.mvar, extra])
    assert curves["Chosen"][0] == pytest.approx([5, extra.min()])


def test_a_comparison_says_which_way_each_plan_goes():
    heavier, lighter = star_net(), star_net()
    heavier.load.loc[0, "p_mw"] += 20
    lighter.load.loc[4, "p_mw"] -= 40
    result = quietly(adequacy.compare_cases, star_net(), heavier, lighter, star_net(), order=5)
    best, same, worse, _ = page_of(result).finding
    hours = 8760 / 101
    assert f"cuts the unserved energy by {40 * hours:,.0f} MWh" in best
    assert "does not change" in same
    assert f"raises the unserved energy by {20 * hours:,.0f} MWh" in worse
    assert bars(result.plot("buses_1"))["Worse"][0] == pytest.approx(20 * hours)
    # The two best plans are 40 × 87 MWh apart.
    for error, is_close in ((100, False), (2000, True)):
        tables = {**result._tables, "cases": result.cases.assign(eens_mwh_per_yr_change_stderr=error)}
        assert ("too close to rank" in page_of(replace(result, _tables=tables)).advice[0]) == is_close
