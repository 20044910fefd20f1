"""The record, and taking results back."""

import csv
import io
import math
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import damopso
from damopso import Choice, Evaluation, Integer, Optimizer, minimize, problems
from damopso._storage import overflow
from damopso._utils import memory
from damopso.indicators import igd

pytestmark = pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning")
BOX = [(0, 1)] * 2


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def line(x):
    return x[0], 1 - x[0] + x[1]


def moody(x):
    if x[1] > 0.7:
        raise OSError("no licence")
    return math.nan if x[1] > 0.5 else line(x)


@pytest.mark.parametrize("how", ["plain", "threads", "resumed", "constrained"])
def test_it_holds_every_evaluation_in_order(how):
    optimizer = Optimizer(BOX, max_evaluations=300, seed=1, x0=[[0.5, 0.5]], f0=[[0.5, 1.0]])
    options = {"on_error": "skip", "checkpoint": "a.npz"}
    if how == "constrained":
        options["constraints"] = lambda x: x[0] ** 2 - 0.81
    if how == "resumed":
        optimizer.run(moody, callback=lambda o: o.n_evaluations > 100, **options)
        optimizer = Optimizer(BOX, max_evaluations=300, seed=1, x0=[[0.5, 0.5]], f0=[[0.5, 1.0]])
    with ThreadPoolExecutor(3) as pool:
        record = optimizer.run(moody, workers=pool if how == "threads" else 1, **options).record
    assert record.ids.tolist() == [-1, *range(300)]
    y = record.x[:, 1]
    assert (
        record.status.tolist() == np.select([y > 0.7, y > 0.5], ["error", "failed"], "ok").tolist()
    )
    assert {*record.errors} == {"", "OSError: no licence", "the result has NaN or infinity"}
    np.testing.assert_array_equal(record.f, np.where(y > 0.5, np.nan, line(record.x.T)).T)
    if how == "constrained":
        np.testing.assert_allclose(record.g[:, 0], record.x[:, 0] ** 2 - 0.81)


def test_it_is_a_snapshot_that_survives_pickling():
    optimizer = Optimizer({"n": Integer(0, 99), "c": Choice([None, (1, 2)])}, record=True, seed=1)
    batch = optimizer.ask(2)
    optimizer.tell(batch, [[1, 2], [2, 1]], g=[[0], [3]], h=[[0], [0]])
    result = optimizer.result()
    optimizer.correct(0, [5, 5])
    record = pickle.loads(pickle.dumps(result)).record
    assert record.params == batch.params
    assert record.to_frame().iloc[:, 3:].values.tolist() == [[1, 2, 0, 0, "ok"], [2, 1, 3, 0, "ok"]]
    assert result.ids.tolist() == [0]
    text = io.StringIO()
    record.to_csv(text)
    assert text.getvalue().startswith("id,n,c,f1,f2,g1,h1,status\n0,")


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"max_evaluations": 10_000}, True),
        ({"max_evaluations": 10**12}, True),
        ({"max_evaluations": 10_000, "bounds": [(0, 1)] * 2000}, True),
        ({"max_evaluations": 10, "record": False}, False),
        ({"record": True}, True),
        ({"noisy": True}, True),
    ],
)
def test_when_one_is_kept(options, kept):
    optimizer = Optimizer(**{"bounds": BOX, **options})
    optimizer.tell(optimizer.ask(1), [1, 2])
    if kept:
        assert len(optimizer.record) == len(optimizer.result().record) == 1
        return
    for use in (
        lambda: optimizer.record,
        lambda: optimizer.result().record,
        lambda: optimizer.discard(0),
    ):
        with pytest.raises(ValueError, match="record=False"):
            use()


def test_one_that_cannot_fit_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(memory, "_limits", lambda: [2**30])
    with pytest.raises(ValueError, match="record=True for 1,000,000,000 evaluations"):
        Optimizer(BOX, max_evaluations=10**9, record=True)
    optimizer = Optimizer(BOX, max_evaluations=10, record=True)
    with pytest.raises(ValueError, match="memory"):
        optimizer.extend(10**9)
    assert optimizer.max_evaluations == 10


@pytest.mark.parametrize("name", ["dtlz2", "zdt3"])
@pytest.mark.parametrize("strategy", ["extended", "paper"])
def test_with_one_no_row_is_dominated_and_the_spread_stays(name, strategy):
    problem, igds = problems.get(name, n_variables=8), []
    for record in False, True:
        options = {
            "max_evaluations": 10_000,
            "vectorized": True,
            "strategy": strategy,
            "record": record,
        }
        results = [minimize(problem, problem.bounds, seed=seed, **options) for seed in range(4)]
        igds.append(np.mean([igd(result.f, problem.front()) for result in results]))
    for result in results:
        everything = result.record.f
        assert not any(((everything <= f).all(1) & (everything < f).any(1)).any() for f in result.f)
        np.testing.assert_array_equal(result.f, problem(result.x))
    assert igds[1] < 1.03 * igds[0]


@pytest.mark.parametrize("n_objectives", [2, 3])
def test_a_corrected_run_is_the_one_that_was_told_the_right_values(n_objectives):
    problem = problems.get("dtlz2", n_objectives=n_objectives, n_variables=4)
    right = minimize(problem, problem.bounds, max_evaluations=600, archive_size=15, seed=1)
    wrong = Optimizer(problem.bounds, max_evaluations=600, archive_size=15, seed=1)
    while not wrong.done:
        batch = wrong.ask()
        x = right.record.x[batch.ids]
        wrong.tell(batch, np.where(batch.ids[:, None] == 70, -5.0, problem(x)), x=x)
    assert len(wrong.result()) == 1
    wrong.correct(70, right.record.f[70])
    np.testing.assert_array_equal(wrong.result().f, right.f)
    np.testing.assert_array_equal(wrong.result().history.best, right.history.best)


def test_correcting_and_discarding():
    optimizer = Optimizer([(0, 9)], record=True, x0=[[1], [2], [3]])
    optimizer.tell(optimizer.ask(3), [[1, 1], [2, 2], [np.nan] * 2], g=[[-1], [-2], [np.nan]])
    optimizer.discard(0)
    assert (optimizer.result().x.tolist(), optimizer.n_evaluations) == ([[2]], 3)
    optimizer.correct(1, [7, 7])
    assert optimizer.result().g.tolist() == [[-2]]
    with pytest.raises(ValueError, match="give g"):
        optimizer.correct(2, [0, 0])
    optimizer.correct(2, Evaluation([0, 0], g=0), x=[4])
    assert (optimizer.result().x.tolist(), optimizer.n_failed) == ([[4]], 0)
    optimizer.correct(2, np.nan)
    assert optimizer.record.status.tolist() == ["discarded", "ok", "failed"]


def test_the_first_success_may_be_a_correction():
    optimizer = Optimizer(BOX, record=True)
    optimizer.tell(optimizer.ask(2), np.nan)
    optimizer.discard(0)
    optimizer.correct(1, [1, 2, 3])
    assert optimizer.result().f.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((5, [1, 2]), ValueError, "not in the record"),
        ((1, [1, 2]), ValueError, "pending"),
        ((0.0, [1, 2]), TypeError, "id must be an int"),
        ((0, [1, 2, 3]), ValueError, "shape"),
        ((0, [1, 2], [0]), ValueError, "shape"),
    ],
)
def test_a_bad_correction_changes_nothing(arguments, error, message):
    optimizer = Optimizer(BOX, record=True, seed=1)
    optimizer.tell(optimizer.ask(2).ids[0], [3, 4])
    before = pickle.dumps(optimizer)
    with pytest.raises(error, match=message):
        optimizer.correct(*arguments)
    assert pickle.dumps(optimizer) == before


@pytest.mark.parametrize("by", ["x", "discard"])
def test_a_design_without_a_result_is_offered_again(by):
    optimizer = Optimizer({"a": Integer(0, 3)}, seed=1, record=True)
    batch = optimizer.ask(1)
    optimizer.tell(batch, [0, 0], x=(batch.x + (by == "x")) % 4)
    if by == "discard":
        optimizer.discard(0)
    assert batch.x[0] in optimizer.ask(9).x


def test_a_long_record_is_appended_during_a_run_and_inside_the_checkpoint_after(monkeypatch):
    monkeypatch.setattr(overflow, "_MOST_BYTES_INSIDE", 0)
    monkeypatch.setattr("damopso._run.saving._INTERVAL_SECONDS", 0.0)
    monkeypatch.setattr("damopso._run.saving._MAX_SHARE", math.inf)
    seen = []

    def look(optimizer):
        (name,) = (name for name in os.listdir() if name.endswith(".rows"))
        seen.append((name, os.path.getsize(name)))
        np.testing.assert_array_equal(Optimizer.load("a.npz").record.x, optimizer.record.x)
        assert len(np.load("a.npz")["core.record"]) == 0
        if optimizer.n_evaluations == 30:
            os.mkdir("copy")
            os.link("a.npz", "copy/a.npz")

    result = minimize(line, BOX, max_evaluations=50, checkpoint="a.npz", callback=look)
    assert [size for _, size in seen] == [56 * n for n in (10, 20, 30, 40, 50)]
    assert len({name for name, _ in seen}) == 1
    assert sorted(os.listdir()) == ["a.npz", "copy"]
    np.testing.assert_array_equal(Optimizer.load("a.npz").record.f, result.record.f)
    with pytest.warns(UserWarning, match="not beside it"):
        alone = Optimizer.load("copy/a.npz")
    with pytest.warns(UserWarning, match="not complete"):
        assert len(alone.record) == len(alone.result()) > 0


def test_a_record_that_starts_late_says_so():
    minimize(line, BOX, max_evaluations=50, record=False, checkpoint="a.npz", seed=1)
    result = minimize(line, BOX, max_evaluations=60, record=True, checkpoint="a.npz", seed=1)
    with pytest.warns(UserWarning, match="not complete"):
        assert result.record.ids[-10:].tolist() == list(range(50, 60))


@pytest.mark.parametrize("how", ["objective", "vectorized", "thread", "signal", "workers"])
def test_stop_lets_no_further_evaluation_start(how):
    optimizer, calls, entry = Optimizer(BOX, max_evaluations=500, seed=1), [], threading.Lock()
    before = signal.signal(signal.SIGINT, lambda *_: optimizer.stop())

    def fun(x):
        with entry:
            calls.append(len(x) if how == "vectorized" else 1)
            if len(calls) == 25 and how == "thread":
                thread = threading.Thread(target=optimizer.stop)
                thread.start()
                thread.join()
            elif len(calls) == 25:
                signal.raise_signal(signal.SIGINT) if how == "signal" else optimizer.stop()
        return np.transpose(line(x.T))

    try:
        with ThreadPoolExecutor(1) as pool:
            options = {
                "vectorized": how == "vectorized",
                "workers": pool if how == "workers" else 1,
            }
            result = optimizer.run(fun, **options)
            assert (len(calls), result.stop_reason) == (25, damopso.StopReason.STOPPED)
            assert result.n_evaluations == sum(calls)
            whole = optimizer.run(fun, **options)
    finally:
        signal.signal(signal.SIGINT, before)
    np.testing.assert_array_equal(whole.x, minimize(line, BOX, max_evaluations=500, seed=1).x)


def test_the_log_keeps_objectives_when_a_constraint_fails():
    for seed in range(4):
        options = {"max_evaluations": 20, "seed": seed, "log": f"{seed}.csv", "on_error": "skip"}
        minimize(line, BOX, constraints=lambda x: [1 / (x[0] < 0.5).item() - 2, -1], **options)
        with open(f"{seed}.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        assert all(row["f1"] == row["x1"] for row in rows)
        assert {(row["status"], row["g2"]) for row in rows} == {("ok", "-1.0"), ("error", "")}
