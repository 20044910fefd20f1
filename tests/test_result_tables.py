"""A result as a table: pandas, CSV, text and HTML."""

import csv
import io
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import damopso
from damopso import Choice, Integer, Optimizer


@pytest.fixture
def beams():
    bounds = {"width": (0, 1), "ribs": Integer(1, 8), "alloy": Choice(["steel", "Ti, grade 5"])}
    optimizer = Optimizer(bounds, maximize=[False, True], objective_names=["mass", "stiffness"])
    optimizer.add([[0.1 + 0.2, 7, 1], [0.25, 2, 0]], [[4, 9.5], [-1.5, 2]], g=[[-1], [0]])
    return optimizer.result()


def hostile(text):
    optimizer = Optimizer({text: Choice([text, -1])}, objective_names=[text + "1", "f"])
    optimizer.add([[0], [1]], [[1, 2], [2, 1]])
    return optimizer.result()


def test_the_frame_has_named_and_typed_columns(beams):
    frame = beams.to_frame()
    assert frame.to_dict("list") == {
        "width": [0.25, 0.1 + 0.2],
        "ribs": [2, 7],
        "alloy": ["steel", "Ti, grade 5"],
        "mass": [-1.5, 4],
        "stiffness": [2, 9.5],
        "g1": [0, -1],
        "violation": [0, 0],
    }
    assert frame["ribs"].dtype == np.int64
    frame.loc[0, "mass"] = 99
    assert beams.f[0, 0] == -1.5


def test_options_reach_the_frame_as_they_are():
    bounds = {"layers": Choice([(8, 8), (16, 4)]), "depth": Choice([None, 3]), "n": Choice([2, 4])}
    optimizer = Optimizer(bounds)
    optimizer.add([[0, 0, 0], [1, 1, 1]], [[1, 2], [2, 1]])
    frame = optimizer.result().to_frame()
    assert frame["layers"].tolist() == [(8, 8), (16, 4)]
    assert frame["depth"].tolist() == [None, 3]
    assert frame["n"].dtype == np.int64


def test_a_variable_named_like_a_constraint_loses_no_column():
    optimizer = Optimizer({"h1": (0, 1)})
    optimizer.add([[0.5]], [[1, 2]], h=[[0]])
    row = optimizer.result().to_frame().iloc[0]
    assert (row["h1"], row["h1_"]) == (0.5, 0)


def test_csv_keeps_every_digit_and_needs_no_pandas(beams, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    beams.to_csv(tmp_path / "front.csv")
    assert (tmp_path / "front.csv").read_bytes() == (
        b"width,ribs,alloy,mass,stiffness,g1,violation\n"
        b"0.25,2,steel,-1.5,2.0,0.0,0.0\n"
        b'0.30000000000000004,7,"Ti, grade 5",4.0,9.5,-1.0,0.0\n'
    )
    with pytest.raises(TypeError, match="path must be"):
        beams.to_csv(1)


def test_csv_text_cannot_become_a_formula_or_a_row(tmp_path):
    hostile("=µ\r=1").to_csv(tmp_path / "front.csv")
    with open(tmp_path / "front.csv", encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [
            ["'=µ\r=1", "'=µ\r=11", "f"],
            ["'=µ\r=1", "1.0", "2.0"],
            ["-1", "2.0", "1.0"],
        ]


def test_an_empty_front_gives_headings_alone():
    result = Optimizer({"alloy": Choice(["a", "b"])}, 2).result()
    file = io.StringIO()
    result.to_csv(file)
    assert file.getvalue() == "alloy,f1,f2\n"
    assert result.to_frame().shape == (0, 3)
    assert repr(result) == "Result: 0 designs from 0 evaluations, unfinished"
    assert "0 designs" in result._repr_html_()


def test_a_small_front_prints_whole(beams):
    assert str(beams).splitlines()[1:] == [
        "   mass  stiffness (max)  width  ribs        alloy",
        "0  -1.5                2   0.25     2        steel",
        "1     4              9.5    0.3     7  Ti, grade 5",
    ]


def test_a_large_front_prints_its_ends_and_knee_on_one_screen():
    t = np.linspace(0, 1, 401)
    optimizer = Optimizer([(0, 1)] * 500, archive_size=1000)
    optimizer.add(np.tile(t, (500, 1)).T, np.column_stack([t, (1 - t) ** 3]))
    result = optimizer.result()
    lines = repr(result).splitlines()
    assert len(lines) <= 13
    assert max(map(len, lines)) <= 80
    assert (lines[2].split()[0], lines[-2].split()[0]) == ("0", "400")
    # The slope of (1 - t) ** 3 is -1 at t = 0.4226.
    assert any(line.startswith("169 (knee)") for line in lines)
    assert "of 401 rows and" in lines[-1]
    assert len(result._repr_html_()) < 6000


def test_values_that_differ_late_print_differently():
    optimizer = Optimizer([(0, 9)])
    optimizer.add([[1], [2], [3]], [[1e7 + 1, 3], [1e7 + 2, 2], [1e7 + 3, 1]])
    assert "10000002" in repr(optimizer.result())


def test_printed_text_is_short_and_holds_no_terminal_codes():
    text = repr(hostile("\x1b[2J\n" + "long" * 1000))
    assert "\x1b" not in text
    assert r"\x1b[2J\nlo..." in text
    assert len(text) < 400


def test_the_notebook_table_shows_markup_as_text():
    tree = ElementTree.fromstring(hostile("<b>&</b>")._repr_html_())
    assert tree.find(".//b") is None
    assert [cell.text for cell in tree.iter("td")] == ["1", "2", "<b>&</b>", "2", "1", "-1"]
    assert "<b>&</b>1" in [cell.text for cell in tree.iter("th")]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_summary_tells_of_failures_and_infeasibility():
    optimizer = Optimizer([(0, 1)], max_evaluations=2)
    optimizer.tell(optimizer.ask(2), [[1, 1], [np.nan, 1]], g=[[3], [3]])
    result = optimizer.result()
    assert result.stop_reason is damopso.StopReason.MAX_EVALUATIONS
    summary, warning, heading, _ = repr(result).splitlines()
    assert summary == "Result: 1 design from 2 evaluations (1 failed), stopped by max_evaluations"
    assert warning.startswith("Nothing feasible")
    assert heading.split()[0] == "violation"
