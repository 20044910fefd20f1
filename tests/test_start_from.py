"""Earlier evaluations carried into a problem that may have changed."""

import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from damopso import Choice, Integer, Optimizer, Real, minimize

pytestmark = pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning")
OPTIONS = ["-O3", None, (1, 2), 2.5, "a,b", math.sin]
BOUNDS = {"width": (0.0, 1.0), "status": Integer(0, 9), "flag": Choice(OPTIONS)}
NAMES = {"objective_names": ["error", "yield"], "maximize": [False, True]}


def read_exactly(path):
    # Newer versions of pandas are exact anyway, and warn of the argument.
    with warnings.catch_warnings(action="ignore"):
        return pd.read_csv(path, float_precision="round_trip")


def fun(d):
    if d["status"] == 9:
        raise OSError("no mesh")
    return d["width"] / 3 + OPTIONS.index(d["flag"]) * 1e-7, d["width"] - d["status"] / 7


@pytest.fixture
def earlier(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    optimizer = Optimizer(BOUNDS, max_evaluations=120, swarm_size=60, seed=1, **NAMES)
    optimizer.run(fun, on_error="skip", log="log.csv", checkpoint="a.npz")
    optimizer.record.to_csv("record.csv")
    return optimizer


SOURCES = {
    "optimizer": lambda o: o,
    "result": lambda o: o.result(),
    "frame": lambda o: o.record.to_frame(),
    "checkpoint": lambda o: Path("a.npz"),
    "log": lambda o: "log.csv",
    "to_csv": lambda o: "record.csv",
    "log in pandas": lambda o: read_exactly("log.csv"),
    "log in polars": lambda o: pl.read_csv("log.csv", infer_schema_length=None),
}


@pytest.mark.parametrize("source", SOURCES)
def test_every_source_reads_back_exactly_into_a_reordered_problem(earlier, source):
    bounds = {"flag": Choice(["new", *OPTIONS[::-1]]), "width": (-1, 2), "status": Integer(0, 20)}
    names = {"objective_names": ["yield", "error"], "maximize": [True, False]}
    later = Optimizer(bounds, start_from=SOURCES[source](earlier), **names)
    assert later.record.params == earlier.record.params
    np.testing.assert_array_equal(later.record.f, earlier.record.f[:, ::-1])
    assert later.record.status.tolist() == earlier.record.status.tolist()
    assert "error" in later.record.status
    assert sorted(later.result().f[:, 1]) == earlier.result().f[:, 0].tolist()
    assert (later.n_evaluations, later.ask(1).ids.tolist()) == (0, [0])


def test_a_front_file_reads_back(earlier):
    earlier.result().to_csv("front.csv")
    later = Optimizer(BOUNDS, start_from="front.csv", **NAMES).result()
    assert (later.params, later.f.tolist()) == (
        earlier.result().params,
        earlier.result().f.tolist(),
    )


def test_our_own_log_serves_as_x0(tmp_path):
    bounds = {"a": (0, 1), "flag": Choice(["-O2", "-O3", None])}
    result = minimize(
        lambda p: (p["a"], -p["a"]), bounds, max_evaluations=20, log=tmp_path / "a.csv"
    )
    frame = read_exactly(tmp_path / "a.csv")
    assert Optimizer(bounds, x0=frame).ask(20).params == result.record.params


def test_what_today_does_not_allow_stays_in_the_record_and_off_the_front(earlier):
    bounds = {"width": (0.0, 0.8), "status": Integer(0, 9), "flag": Choice(OPTIONS[1:])}
    later = Optimizer(bounds, start_from=earlier, rules=lambda d: d["status"] != 1, **NAMES)
    later.save("b.npz")
    later = Optimizer.load("b.npz", bounds, rules=lambda d: d["status"] != 1)
    assert later.record.params == earlier.record.params
    for d, status in zip(later.record.params, later.record.status, strict=True):
        outside = d["width"] > 0.8 or d["flag"] == "-O3" or d["status"] == 1
        assert status == ("error" if d["status"] == 9 else "outside" if outside else "ok")
    assert (later.record.status[-1 - later.result().ids] == "ok").all()


def test_a_new_objective_keeps_the_rows_off_the_front_and_says_so(earlier):
    with pytest.warns(UserWarning, match="lacks the objective .'mass'."):
        later = Optimizer(
            BOUNDS, start_from=earlier, objective_names=["yield", "mass"], max_evaluations=30
        )
    assert {*later.record.status} == {"incomplete", "error"}
    np.testing.assert_array_equal(later.record.f[:, 0], earlier.record.f[:, 1])
    assert later.run(lambda d: (d["width"], -d["width"])).ids.min() >= 0


@pytest.mark.parametrize("source", ["result", "frame", "log"])
def test_a_variable_that_the_source_lacks_is_named(earlier, source):
    with pytest.raises(ValueError, match="lacks the variable 'depth'"):
        Optimizer({**BOUNDS, "depth": (0, 1)}, start_from=SOURCES[source](earlier), **NAMES)


def test_a_spreadsheets_file(tmp_path):
    text = "Versuche\r\nHeat (°C);Solvent;Yield;Cost\r\n1.250,5;thf;0,3;2\r\n40;MeOH;failed;\r\n"
    (tmp_path / "a.csv").write_bytes(text.encode("cp1252"))
    bounds = {"heat": Real(0, 2000, step=0.1), "solvent": Choice(["THF", "MeOH"])}
    record = Optimizer(
        bounds, objective_names=["yield", "cost"], start_from=tmp_path / "a.csv"
    ).record
    assert record.params == [{"heat": 1250.5, "solvent": "THF"}, {"heat": 40, "solvent": "MeOH"}]
    assert (record.f[0].tolist(), record.status.tolist()) == ([0.3, 2], ["ok", "failed"])


def test_a_source_without_a_record_gives_its_front_and_says_so():
    result = minimize(lambda x: (x[0], -x[0]), [(0, 1)], max_evaluations=20, record=False)
    with pytest.warns(UserWarning, match="only its front"):
        assert Optimizer([(0, 1)], start_from=result).result().f.tolist() == result.f.tolist()


def test_a_changed_constraint_is_applied_to_earlier_results():
    def line(x):
        return x[0], 1 - x[0]

    earlier = minimize(line, [(0, 1)], constraints=lambda x: x[0] - 0.9, max_evaluations=50)
    later = minimize(
        line, [(0, 1)], constraints=lambda x: x[0] - 0.5, max_evaluations=5, start_from=earlier
    )
    assert later.x.max() <= 0.5
    assert later.ids.min() < 0


@pytest.mark.parametrize("removed", ["width", "flag"])
@pytest.mark.parametrize("source", SOURCES)
def test_removed_variable_that_varies_is_rejected(earlier, source, removed):
    bounds = {name: variable for name, variable in BOUNDS.items() if name != removed}
    with pytest.raises(ValueError, match=f"values of the variable '{removed}'"):
        Optimizer(bounds, start_from=SOURCES[source](earlier), **NAMES)


@pytest.mark.parametrize("names", [None, ["mass", "cost"]])
def test_removed_variable_is_detected_in_a_front(tmp_path, names):
    def evaluate_sum(design):
        return design["a"] + design["b"], 1 - design["a"] - design["b"]

    options = {"objective_names": names, "max_evaluations": 50, "seed": 1}
    result = minimize(evaluate_sum, {"a": (0, 1), "b": (0, 1)}, **options)
    result.to_csv(tmp_path / "front.csv")
    for source in tmp_path / "front.csv", result.to_frame():
        with pytest.raises(ValueError, match="values of the variable 'b'"):
            Optimizer({"a": (0, 1)}, start_from=source, **options)


def test_removed_variable_that_is_constant_in_allowed_rows_is_accepted(tmp_path):
    bounds = {
        "process": Choice(["cast", "forged"]),
        "force": Real(0, 1, when={"process": "forged"}),
        "batch": (3, 3),
    }
    result = minimize(lambda design: design.get("force", 2.0), bounds, max_evaluations=20, seed=1)
    result.record.to_csv(tmp_path / "all.csv")
    for source in result, tmp_path / "all.csv":
        later = Optimizer({"process": Choice(["cast"])}, start_from=source)
        assert later.result().f.tolist() == [[2.0]]


def test_fixing_a_removed_variable_selects_its_rows(earlier):
    later = Optimizer(BOUNDS | {"flag": Choice(["-O3"])}, start_from="record.csv", **NAMES)
    assert {design["flag"] for design in later.result().params} == {"-O3"}


@pytest.mark.parametrize(
    "text",
    [
        "sample,heat,humidity,yield,notes\nA,20,41.5,1,dry\nB,30,44,2,wet\n",
        "id,operator,heat,yield,status\n1,Ada,20,1,done\n2,Bob,30,2,done\n",
        "id,heat,yield,purity,status\n0,20,1,0.9,ok\n1,30,2,0.8,ok\n",
    ],
)
def test_extra_columns_of_a_lab_sheet_are_not_variables(tmp_path, text):
    (tmp_path / "lab.csv").write_text(text)
    for source in tmp_path / "lab.csv", pd.read_csv(tmp_path / "lab.csv"):
        record = Optimizer({"heat": (0, 50)}, objective_names=["yield"], start_from=source).record
        assert record.f.tolist() == [[1], [2]]


def test_misspelled_objective_heading_is_rejected(tmp_path):
    (tmp_path / "lab.csv").write_text("heat,cost,yeild\n20,1,2\n")
    with pytest.raises(ValueError, match="no column 'yield'. If that is 'yeild'"):
        Optimizer(
            {"heat": (0, 50)}, objective_names=["cost", "yield"], start_from=tmp_path / "lab.csv"
        )


@pytest.mark.parametrize("source", ["optimizer", "result", "checkpoint"])
def test_maximize_is_inherited_by_name_unless_given(earlier, source):
    options = {"objective_names": ["yield", "error"], "start_from": SOURCES[source](earlier)}
    assert Optimizer(BOUNDS, **options).result().maximize == (True, False)
    assert Optimizer(BOUNDS, maximize=False, **options).result().maximize == (False, False)
    unnamed = Optimizer(BOUNDS, start_from=options["start_from"]).result()
    assert unnamed.f.tolist() == earlier.result().f.tolist()


def test_targets_are_inherited_unless_given():
    first = Optimizer([(0, 1)], objective_names=["ph"], targets={"ph": 7})
    first.add([[0.1], [0.2], [0.3]], [5, 7.5, 9])
    for options, expected in [
        ({}, 7.5),
        ({"targets": {}}, 5),
        ({"targets": {0: 8.8}}, 9),
        ({"maximize": [True]}, 9),
    ]:
        assert Optimizer([(0, 1)], start_from=first, **options).result().f.tolist() == [[expected]]
    with pytest.raises(ValueError, match="targets.*record=False"):
        Optimizer([(0, 1)], start_from=first, record=False)


def test_noisy_source_supplies_every_repeat_or_else_its_means_with_errors():
    first = Optimizer([(0, 1)], noisy=True)
    first.add([[0.5]] * 4, [1.0, 2.0, 3.0, 6.0], f_error=2.0)
    record = Optimizer([(0, 1)], start_from=first).record
    assert (record.f.ravel().tolist(), record.f_error.ravel().tolist()) == ([1, 2, 3, 6], [2] * 4)
    result = first.result()
    result._evaluations = None  # As in a pickle of a release that kept no record.
    with pytest.warns(UserWarning, match="only its front"):
        record = Optimizer([(0, 1)], start_from=result).record
    assert (record.f.tolist(), record.f_error.tolist()) == ([[3.0]], [[1.0]])


@pytest.mark.parametrize(
    "options",
    [
        ["'=a", "=a", "''=a"],
        ["a\r\nb", "a\nb", "a\rb"],
        [" a", "a", "a ", "A"],
        [1, "1", 1.0, "1.0", -1, "-1"],
        [None, "None", True, "True", "true"],
        [math.sin, "sin", (1, 2), "(1, 2)"],
    ],
    ids=["escaped", "line endings", "spaces", "numbers", "constants", "objects"],
)
def test_similar_options_stay_distinct_in_record_and_log(tmp_path, options):
    bounds = {"label": Choice(options), "a": (0, 1)}
    log_path, record_path = tmp_path / "log.csv", tmp_path / "all.csv"
    record = minimize(
        lambda design: design["a"], bounds, max_evaluations=60, seed=1, log=log_path
    ).record
    record.to_csv(record_path)
    assert len(set(record.x[:, 0])) == len(options)
    for source in log_path, record_path, record.to_frame():
        np.testing.assert_array_equal(Optimizer(bounds, start_from=source).record.x, record.x)


def test_empty_cell_of_a_choice_is_rejected_and_is_no_new_option(tmp_path):
    (tmp_path / "lab.csv").write_text("alloy,f1\nsteel,1\n,2\n")
    for source in tmp_path / "lab.csv", pd.read_csv(tmp_path / "lab.csv"):
        with pytest.raises(ValueError, match="row 1 has no value for the variable 'alloy'"):
            Optimizer({"alloy": Choice(["steel", "brass"])}, start_from=source)
