"""The interactive report: what it does in a browser."""

import csv
import sys

import numpy as np
import pytest

import damopso
from browser import CHROMIUM, Browser
from damopso.result import write_page
from reports import written

TAG = '</script><img src="x" onerror="document.title=1">'
LINK = '<a href="x">a</a>'
FORMULA = '=1+1,"产"'
BOLD = "<b>%{x}&lt;"
OPTIONS = ["<i>&amp;", "@{{data}}"]


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    if CHROMIUM is None:
        pytest.skip("needs Chromium: apt-get install chromium")
    started = Browser(tmp_path_factory.mktemp("chromium"))
    yield started
    started.close()


@pytest.fixture
def browser(chromium):
    """Every page must run without an error, and ask for nothing but its own file."""
    yield chromium
    assert chromium.errors() == []
    assert chromium.requests() == [chromium.run("location.href")]


def column(browser, number):
    return browser.texts(f"#table td:nth-child({number})")


def test_a_page_with_hostile_names_filters_sorts_and_downloads(browser, tmp_path):
    optimizer = damopso.Optimizer(
        {TAG: (0, 9), "__proto__": damopso.Choice(OPTIONS)},
        objective_names=[LINK, FORMULA, BOLD],
        record=True,
    )
    f = [[0, 9, 1], [1, 1, 2], [2, 0.5, 3], [9, 0, 4], [3, 9, 5], [8, 9, 6]]
    optimizer.add([{TAG: i + 1 / 3, "__proto__": OPTIONS[i % 2]} for i in range(6)], f)
    browser.open(written(optimizer.result(), tmp_path, title=TAG))

    assert browser.run("document.title") == browser.texts("h1")[0] == TAG
    assert browser.texts("img, b, i, svg a") == []
    objectives = [f"{name} (min)" for name in (LINK, FORMULA, BOLD)]
    assert browser.texts("#table th")[2:] == [*objectives, TAG, "__proto__"]
    titles = browser.texts("#scatter :is(.xtitle, .ytitle, .cbtitle text)")
    assert sorted(titles) == sorted(objectives)
    assert browser.texts("#parallel .axis-title")[1:3] == objectives[1:]
    assert set(OPTIONS) <= set(browser.texts("#parallel .tick"))
    assert column(browser, 2) == ["front", "★ knee", "front", "front", "ok", "ok"]
    browser.select("scope", "front")

    # From the middle of the first axis to beyond its lower end.
    axis = browser.box("#parallel .axis")
    browser.drag(axis["x"] + axis["width"] / 2, axis["y"] + axis["height"] / 2, axis["bottom"] + 9)
    browser.until("state.filters.size")
    assert (column(browser, 3), browser.texts("#count")) == (["0", "1", "2"], ["3 of 4 rows"])
    assert trace(browser, "filtered out")["x"] == [9, 8]
    assert len(browser.texts("#parallel .range")) == 1
    browser.select("scope", "all")
    browser.click("#table th button", 2)
    browser.click("#table th button", 2)
    assert column(browser, 3) == ["3", "2", "1", "0"]

    with open(browser.download("#download"), newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    assert header == ["id", "status", LINK, "'" + FORMULA, BOLD, TAG, "__proto__"]
    assert rows[2] == ["-2", "knee", "1", "1", "2", repr(1 + 1 / 3), "'" + OPTIONS[1]]
    assert len(rows) == 4

    browser.click("#clear")
    assert len(column(browser, 3)) == 6
    assert not browser.texts("#parallel .range")
    browser.select("x", 4)
    assert browser.texts("#scatter .xtick text") == OPTIONS
    browser.run("Plotly.Fx.hover('scatter', [{curveNumber: 1, pointNumber: 0}])")
    browser.until("document.querySelector('.hovertext')")
    assert f"__proto__: {OPTIONS[0]}{FORMULA}: 9{BOLD}: 1" in browser.texts(".hovertext")[0]


@pytest.mark.filterwarnings("ignore::damopso.InfeasibleWarning")
def test_a_wide_noisy_infeasible_page_reaches_every_axis(browser, tmp_path, monkeypatch):
    monkeypatch.setattr("damopso.explanation.models_of", lambda *_: None)  # Ten take seconds.
    random = np.random.default_rng(1)
    x, f = np.repeat(random.random((3, 50)), 2, axis=0), random.random((6, 10))
    f[:2, 0], f[:, 1] = sys.float_info.max, 1e-310 * f[:, 1]
    optimizer = damopso.Optimizer([(0, 1)] * 50, noisy=True)
    optimizer.add(x, f, np.ones((6, 1)))
    browser.open(written(optimizer.result(), tmp_path))
    assert browser.texts(".note")[0].startswith("No design meets the constraints")
    assert browser.texts("#count") == ["6 evaluations"]  # The front's means are none.
    assert len(column(browser, 1)) == 6
    browser.select("axes", len(browser.texts("#axes option")) - 1)
    assert browser.texts("#parallel .axis-title")[-3:] == ["x50", "g1", "violation"]


def test_a_page_with_an_empty_front_lists_the_failures_and_no_findings(browser, tmp_path):
    def fun(x):
        raise ValueError(TAG)

    with pytest.raises(damopso.AllFailedError) as caught:
        damopso.minimize(fun, [(0, 1)] * 2, max_evaluations=5, on_error="skip")
    browser.open(written(caught.value.partial_result, tmp_path))
    shown = browser.texts("section:not([hidden]) h2")
    assert shown == ["Front", "Design, id 0", "Filter", "Designs", "Failures"]
    assert browser.texts("#failures td") == ["5", "", "error", f"ValueError: {TAG}"]
    assert column(browser, 2) == ["error"] * 5
    assert browser.texts("#notes .note") == ["The front is empty: there is no usable result yet."]


def downloaded(browser):
    with open(browser.download("#download"), newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def trace(browser, name):
    return browser.run(f"byId('scatter').data.find(trace => trace.name === {name!r})")


def test_a_page_opens_on_all_results_and_its_curves_follow_the_selection(browser, tmp_path):
    heat = np.array([110, 110, *np.linspace(30, 100, 18)])
    time = np.array([5, 5.1, *np.random.default_rng(0).uniform(1, 9, 18)])
    optimizer = damopso.Optimizer(
        {"heat": (30, 110), TAG: (1, 9)},
        objective_names=[BOLD, "cost"],
        maximize=[True, False],
        record=True,
        x0=[[70, 3]],
    )
    optimizer.add(np.c_[heat, time], np.c_[heat + time, time - heat])
    optimizer.ask(1)
    result, path = optimizer.result(), tmp_path / "named.html"
    names = {"label": {-1: LINK, -2: LINK, -3: BOLD, 0: FORMULA}, TAG: {-3: "@cloudy"}}
    known = {"evaluations": result._evaluations, "cache": {}, "pending": result._pending}
    write_page(result, path, None, None, annotations=names, **known)
    browser.open(path)

    assert browser.texts("#count") == ["20 evaluations, 1 pending"]
    low, high = browser.run("byId('scatter').layout.xaxis.range")
    assert low < (heat + time).min() and high > 115.1
    assert browser.texts("#summary li")[0].startswith(f"{BOLD}: It depends most on heat. The model")
    assert browser.texts("#importance span[title]")[:2] == ["heat", TAG]
    pending = trace(browser, "pending")
    assert pending["x"] + pending["y"] == pytest.approx([73, -67], abs=0.2)
    assert 0 < pending["error_x"]["array"][0] < 1

    def along_heat():
        curve = "document.querySelector('#curves .js-plotly-plot').data[1].y"
        return browser.run(f"profilesDrawn.then(() => {curve})")

    assert along_heat() == pytest.approx(np.linspace(35, 115, 21), abs=0.3)
    browser.click("#table tr.pending")
    assert along_heat() == pytest.approx(np.linspace(33, 113, 21), abs=0.3)
    assert browser.texts("#design-name") == [f"Pending, id 0 ({FORMULA})"]

    browser.run(
        "Plotly.Fx.hover(document.querySelector('#validation .js-plotly-plot'), "
        "[{curveNumber: 1, pointNumber: 2}])"
    )
    browser.until("document.querySelector('.hovertext')")
    assert browser.texts(".hovertext")[0].startswith(f"id -3 ({BOLD}){BOLD}: ")
    assert browser.texts("img, b, i, svg a") == []

    rows = {row["id"]: row for row in downloaded(browser)}
    assert (rows["0"]["label"], rows["0"]["status"]) == ("'" + FORMULA, "pending")
    assert (rows["0"]["cost"], rows["-3"][TAG + "_"]) == ("", "'@cloudy")
    assert float(rows["0"]["expected cost"]) == pytest.approx(-67, abs=0.2)

    # The whole front has the same heat, so that axis shows the bounds.
    browser.select("scope", "front")
    ticks = browser.texts("#parallel .axis:nth-child(3) .tick")
    assert (ticks[0], ticks[-1]) == ("30", "110")


def test_a_crowded_plot_shows_more_where_the_reader_zooms_in(browser, tmp_path, monkeypatch):
    monkeypatch.setattr("damopso.explanation.is_slow", lambda record: True)
    optimizer = damopso.Optimizer([(0, 1)] * 2, record=True)
    x = np.vstack([np.random.default_rng(0).random((4000, 2)), [[1, 1]]])
    optimizer.add(x, x * np.where(x < 1, 1, 2))
    browser.open(written(optimizer.result(), tmp_path))

    def drawn():
        return np.array([trace(browser, "other evaluations")[axis] for axis in "xy"])

    assert (len(drawn()[0]) <= 1000, drawn().max()) == (True, 2)
    ranges = "{'xaxis.range': [0.4, 0.6], 'yaxis.range': [0.4, 0.6]}"
    browser.run(f"Plotly.relayout('scatter', {ranges}).then(() => true)")
    assert (abs(drawn() - 0.5) <= 0.1).all(axis=0).sum() == (abs(x - 0.5) <= 0.1).all(axis=1).sum()
