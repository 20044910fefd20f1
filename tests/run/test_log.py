import csv
import json
import math
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import damopso
from damopso import Choice, Evaluation, Integer, Optimizer
from damopso._utils.csvtext import unescape

pytestmark = pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning")

LOG = Path("run.csv")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(path=LOG):
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file, strict=True)
    return [dict(zip(header, row, strict=True)) for row in rows]


def ids(path=LOG):
    return [int(row["id"]) for row in table(path)]


def line(x):
    return x[0], -x[0]


def minimize(fun=line, bounds=((0, 1),), **options):
    options = {"max_evaluations": 20, "swarm_size": 5, "seed": 1, "log": LOG, **options}
    return damopso.minimize(fun, bounds, **options)


def test_a_row_holds_exactly_what_the_function_got_and_gave_as_soon_as_it_ends():
    seen = []

    def fun(design):
        assert len(table()) == len(seen)
        seen.append(design)
        t = design["t"]
        return Evaluation([t / 3, -t], g=[t - 2], h=[0], info={"n": np.int64(3), "v": np.ones(2)})

    bounds = {"t": (0, 1), "n": Integer(-3, 3), "c": Choice([-1.5, "a", None])}
    minimize(fun, bounds, maximize=[False, True], objective_names=["error", "gain"])
    assert ",".join(table()[0]) == "id,t,n,c,error_,gain,g1,h1,status,error,seconds,info"
    assert ids() == list(range(20))
    for row, design in zip(table(), seen, strict=True):
        t = design["t"]
        assert [float(row[name]) for name in ("t", "error_", "gain", "g1")] == [t, t / 3, -t, t - 2]
        assert (row["n"], row["c"]) == (str(design["n"]), str(design["c"]))
        assert (row["status"], row["error"]) == ("ok", "")
        assert float(row["seconds"]) >= 0
        assert json.loads(row["info"]) == {"n": 3, "v": [1, 1]}


def test_a_vectorized_run_has_a_row_for_each_design():
    minimize(lambda x: np.column_stack([x, np.where(x > 0.5, np.inf, -x)]), vectorized=True)
    assert ids() == list(range(20))
    assert {(float(row["x1"]) > 0.5, row["status"]) for row in table()} == {
        (True, "failed"),
        (False, "ok"),
    }


def failing_at_first(calls):
    def fun(x):
        calls.append(x)
        if len(calls) < 3:
            raise ValueError('no "mesh",\nfailed,,,\n')
        return (math.nan, 1.0) if len(calls) == 8 else line(x)

    return fun


def test_failures_before_the_first_success_get_the_same_columns():
    minimize(failing_at_first([]), on_error="skip")
    rows = table()
    assert [row["status"] for row in rows[:3]] == ["error", "error", "ok"]
    assert (rows[1]["f1"], rows[1]["error"]) == ("", 'ValueError: no "mesh",\nfailed,,,\n')
    assert (rows[7]["status"], rows[7]["f1"], rows[7]["f2"]) == ("failed", "nan", "1.0")
    assert ids() == list(range(20))


@pytest.mark.filterwarnings("ignore:log.*not reproduced")
@pytest.mark.filterwarnings("error:log.*is kept as")
@pytest.mark.parametrize("saved_at", [0, 1, 2, 3, 12])
def test_rows_after_the_checkpoint_and_a_torn_row_are_not_repeated(saved_at):
    calls = []
    fun = failing_at_first(calls)
    optimizer = Optimizer([(0, 1)], swarm_size=5, max_evaluations=20)

    def saving(x):
        if len(calls) == saved_at:
            optimizer.save("early.npz")
        return fun(x)

    optimizer.run(saving, log=LOG, on_error="skip")
    before = table()
    with LOG.open("ab") as file:
        file.write(b'20,0.5,"torn')
    Optimizer.load("early.npz").run(line, log=LOG)
    assert ids() == list(range(20))
    assert table()[:saved_at] == before[:saved_at]
    # The resumed function does not fail, so only a late checkpoint leads to the same rows.
    superseded = table("run.superseded.csv") if saved_at < 12 else []
    assert sorted(os.listdir()) == [
        "early.npz",
        "run.csv",
        *["run.superseded.csv"][: len(superseded)],
    ]
    results = {(row["id"], row["x1"], row["f1"]) for row in [*table(), *superseded]}
    assert {(row["id"], row["x1"], row["f1"]) for row in before} <= results


@pytest.mark.parametrize("text", ["=1+1", "@A1", "-2+3", "\t=A1", '+"a",\r\n=B2', "'=x", "é;ü"])
def test_text_is_never_a_formula_and_reads_back(text):
    class Sly(int):
        def __str__(self):
            return text

    infos = iter([text, Sly(1)] * 10)
    bounds = {text: Choice([text]), "t": (0, 1)}
    minimize(lambda d: Evaluation([d["t"]], info=next(infos)), bounds, objective_names=[text + "!"])
    for row in table():
        name, objective = list(row)[1], list(row)[3]
        cells = [name, row[name], row["info"], objective]
        assert [unescape(cell) for cell in cells] == [text, text, text, text + "!"]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


def test_no_info_can_cost_an_evaluation():
    class Broken:
        def __str__(self):
            raise RuntimeError

    cycle = []
    cycle.append(cycle)
    infos = iter([cycle, {(1, 2): 3}, Broken(), "\udc80\0", -4])
    minimize(lambda x: Evaluation(x, info=next(infos)), max_evaluations=5)
    cells = [row["info"] for row in table()]
    assert cells == ["[[...]]", "{(1, 2): 3}", '"<Broken>"', "\\udc80\\x00", "-4"]


def test_the_same_optimizer_appends():
    optimizer = Optimizer([(0, 1)], max_evaluations=7)
    optimizer.run(line, log=LOG)
    optimizer.extend(5)
    optimizer.run(line, log=LOG)
    assert ids() == list(range(12))


def test_another_runs_log_is_kept_beside_the_new_one():
    minimize(max_evaluations=3)
    for number in 1, 2:
        with pytest.warns(UserWarning, match=rf"from another run.*run\.{number}\.csv"):
            minimize(max_evaluations=3 + number)
    assert [len(table(name)) for name in ("run.1.csv", "run.2.csv", LOG)] == [3, 4, 5]


def test_an_edited_log_is_kept_whole_and_a_deleted_one_begins_again():
    minimize(checkpoint="run.npz")
    LOG.write_bytes(edited := LOG.read_bytes().replace(b",", b";") + b"my notes\n")
    with pytest.warns(UserWarning, match="not as this run left it"):
        minimize(checkpoint="run.npz", max_evaluations=22)
    assert (Path("run.1.csv").read_bytes(), ids()) == (edited, [20, 21])
    LOG.unlink()
    minimize(checkpoint="run.npz", max_evaluations=23)
    assert ids() == [22]


def test_a_file_that_is_no_log_is_refused_and_left_untouched():
    LOG.write_text("id,name\n1,bolt\n")
    with pytest.raises(FileExistsError, match="not a damopso log"):
        minimize()
    assert (LOG.read_text(), os.listdir()) == ("id,name\n1,bolt\n", ["run.csv"])


def test_the_log_cannot_be_the_checkpoint():
    with pytest.raises(ValueError, match="log and checkpoint must"):
        minimize(checkpoint="./run.csv")
    assert os.listdir() == []


def test_resume_from_older_checkpoint_keeps_later_rows_until_they_are_reproduced():
    minimize(checkpoint="run.npz")
    old_checkpoint = Path("run.npz").read_bytes()
    minimize(checkpoint="run.npz", max_evaluations=60)
    expected = table()
    Path("run.npz").write_bytes(old_checkpoint)
    for budget in 20, 40:
        with pytest.warns(UserWarning, match=f"keeps {60 - budget} evaluations"):
            minimize(checkpoint="run.npz", max_evaluations=budget)
        assert table("run.superseded.csv") == expected[budget:]
    minimize(checkpoint="run.npz", max_evaluations=60)
    assert (ids(), sorted(os.listdir())) == (list(range(60)), ["run.csv", "run.npz"])


def test_repeated_resumes_of_noisy_function_keep_all_measurements_in_one_extra_file():
    generator, measurements = np.random.default_rng(0), []

    def evaluate_noisy(x):
        measurements.append(x[0] + generator.normal())
        return measurements[-1]

    # The list is part of the function, whose changes would otherwise be verified by extra calls.
    evaluate_noisy.source_digest = "unchanged"
    minimize(evaluate_noisy, checkpoint="run.npz", max_evaluations=10)
    old_checkpoint = Path("run.npz").read_bytes()
    minimize(evaluate_noisy, checkpoint="run.npz")
    for _ in range(3):
        Path("run.npz").write_bytes(old_checkpoint)
        with pytest.warns(UserWarning, match="not reproduced"):
            minimize(evaluate_noisy, checkpoint="run.npz")
    logged = [float(row["f1"]) for row in [*table(), *table("run.superseded.csv")]]
    assert sorted(logged) == sorted(measurements)
    assert (ids(), len(os.listdir())) == (list(range(20)), 3)


def evaluate_with_late_errors(x):
    if x[0] < 0.02:
        return Evaluation(line(x), f_error=[x[0], math.nan])
    return line(x)


@pytest.mark.parametrize("mode", ["serial", "vectorized", "threads", "asynchronous"])
def test_log_has_standard_errors_that_first_appear_late(mode):
    def evaluate_batch(x):
        return [
            Evaluation(line(row), f_error=[row[0] if row[0] < 0.02 else math.nan, math.nan])
            for row in x
        ]

    with ThreadPoolExecutor(3) as executor:
        options = {
            "serial": {},
            "vectorized": {"vectorized": True},
            "threads": {"workers": executor},
            "asynchronous": {"workers": executor, "asynchronous": True},
        }[mode]
        function = evaluate_batch if mode == "vectorized" else evaluate_with_late_errors
        minimize(function, max_evaluations=200, x0=[[0.5]], **options)
    assert list(table()[0])[4:7] == ["error f1", "error f2", "status"]
    assert sorted(ids()) == list(range(200))
    record = Optimizer([(0, 1)], start_from=LOG).record
    expected = np.where(record.x < 0.02, record.x * [1, np.nan], np.nan)
    assert np.isfinite(expected).any()
    np.testing.assert_array_equal(record.f_error, expected)


@pytest.mark.filterwarnings("error:log")
def test_resume_from_checkpoint_older_than_the_error_columns():
    options = {"checkpoint": "run.npz", "x0": [[0.5], [0.6]]}
    minimize(evaluate_with_late_errors, max_evaluations=5, **options)
    old_checkpoint = Path("run.npz").read_bytes()
    assert "error f1" not in table()[0]
    for _ in range(2):
        Path("run.npz").write_bytes(old_checkpoint)
        minimize(evaluate_with_late_errors, max_evaluations=200, **options)
    minimize(evaluate_with_late_errors, max_evaluations=210, **options)
    assert "error f1" in table()[0]
    assert (ids(), sorted(os.listdir())) == (list(range(210)), ["run.csv", "run.npz"])
