"""Results from f0, add and start_from behave alike, and no resume loses one."""

import copy
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from damopso import CheckpointError, Optimizer, minimize

pytestmark = pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning")
BOX = [(0, 1)] * 2
records = pytest.mark.parametrize("record", [True, False])


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def line(x):
    return x[0], 1 - x[0] + x[1]


@pytest.fixture(params=["f0", "add", "start_from"])
def knowing(request):
    def make(x, f, **options):
        options = {"max_evaluations": 100, "seed": 1, **options}
        if request.param == "f0":
            return Optimizer(BOX, x0=x, f0=f, **options)
        if request.param == "start_from":
            frame = pd.DataFrame(np.hstack([x, f]), columns=["x1", "x2", "f1", "f2"])
            return Optimizer(BOX, start_from=frame, **options)
        optimizer = Optimizer(BOX, **options)
        optimizer.add(x, f)
        return optimizer

    return make


@records
def test_they_get_the_runs_constraints(knowing, record):
    optimizer = knowing([[0.9, 0.9], [0.5, 0.5]], [[-9, -9], [-5, -5]], record=record)
    result = optimizer.run(line, constraints=lambda x: x[0] - 0.8)
    assert (result.f.tolist(), result.g.round(9).tolist()) == ([[-5, -5]], [[-0.3]])


def test_skip_covers_a_constraint_at_a_known_design(knowing):
    optimizer = knowing([[0.5, 0.5], [0.2, 0.2]], [[-9, -9], [-5, -5]])
    before = pickle.dumps(optimizer)
    with pytest.raises(ZeroDivisionError):
        optimizer.run(line, constraints=lambda x: 1 / float(x[0] - 0.5))
    assert pickle.dumps(optimizer) == before
    result = optimizer.run(line, constraints=lambda x: 1 / float(x[0] - 0.5), on_error="skip")
    assert (result.f.tolist(), result.record.status[0]) == ([[-5, -5]], "error")


def test_a_known_success_counts_against_all_failed(knowing):
    assert knowing([[0.5, 0.5]], [[1, 1]]).run(lambda x: np.nan).n_failed == 100


@records
def test_they_survive_a_resume_of_a_run_that_lacks_them(knowing, record):
    minimize(line, BOX, max_evaluations=50, seed=1, checkpoint="a.npz", record=record)
    for budget in 100, 120:
        optimizer = knowing([[0.5, 0.5]], [[-9, -9]], record=record, max_evaluations=budget)
        result = optimizer.run(line, checkpoint="a.npz")
        assert (result.f.tolist(), result.n_evaluations) == ([[-9, -9]], budget)
    assert not record or len(result.record) == 121


@records
@pytest.mark.parametrize("constraints", [None, lambda x: 0.1 - x[0] ** 2])
def test_the_same_call_resumes_exactly(knowing, record, constraints):
    def make():
        return knowing([[0.5, 0.5], [0.1, 0.0]], [[0.5, 1], [0.1, 0.9]], record=record)

    options = {"checkpoint": "a.npz", "constraints": constraints}
    make().run(line, callback=lambda o: o.n_evaluations >= 40, **options)
    whole = make().run(line, constraints=constraints)
    np.testing.assert_array_equal(make().run(line, **options).x, whole.x)


@records
def test_an_equal_seed_does_not_make_two_runs_one(record):
    options = {"max_evaluations": 200, "seed": 1, "record": record}
    minimize(line, BOX, checkpoint="a.npz", **options)
    other = Optimizer(BOX, **options)
    batch = other.ask(5)
    other.tell(batch, -100 - batch.x)
    with pytest.raises(CheckpointError, match="another run"):
        other.run(line, checkpoint="a.npz")
    assert other.n_evaluations == 5


@records
def test_two_branches_of_one_run_are_not_merged_silently(record):
    mine = Optimizer(BOX, max_evaluations=200, record=record)
    mine.run(line, callback=lambda o: o.n_evaluations >= 50, checkpoint="a.npz")
    theirs = Optimizer.load("a.npz")
    theirs.add([0.37, 0.41], [-9, -9])
    theirs.save("a.npz")
    behind = copy.deepcopy(mine)
    mine.run(line, callback=lambda o: o.n_evaluations >= 100)
    with pytest.raises(CheckpointError, match="another run"):
        mine.run(line, checkpoint="a.npz")
    assert behind.run(line, checkpoint="a.npz").f.tolist() == [[-9, -9]]


def test_a_correction_is_not_undone_by_the_checkpoint():
    optimizer = Optimizer(BOX, max_evaluations=50, seed=1)
    optimizer.run(line, checkpoint="a.npz")
    optimizer.correct(3, [-9, -9])
    assert optimizer.run(line, checkpoint="a.npz").f.tolist() == [[-9, -9]]
    assert Optimizer.load("a.npz").result().f.tolist() == [[-9, -9]]


def test_result_and_partial_result_agree():
    others, calls = threading.Event(), []

    def fun(x):
        if x[0] == 0.5:
            others.wait(30)
            raise RuntimeError
        calls.append(x)
        if optimizer.n_evaluations >= 5:
            others.set()
        return line(x)

    optimizer = Optimizer(BOX, x0=[[0.5, 0.5]], max_evaluations=100, swarm_size=50, seed=1)
    with ThreadPoolExecutor(2) as pool, pytest.raises(RuntimeError) as caught:
        optimizer.run(fun, workers=pool)
    partial = caught.value.partial_result
    np.testing.assert_array_equal(optimizer.result().f, partial.f)
    assert optimizer.n_evaluations == partial.n_evaluations == len(optimizer.record) >= 5
    assert len(optimizer.pending) == 50 - optimizer.n_evaluations


def test_a_refused_run_changes_nothing(tmp_path):
    minimize(line, BOX, max_evaluations=200, seed=1, checkpoint="a.npz")
    (tmp_path / "notes.csv").write_text("hello")
    optimizer = Optimizer(BOX, max_evaluations=200, seed=1)
    with pytest.raises(FileExistsError):
        optimizer.run(line, checkpoint="a.npz", log="notes.csv")
    with pytest.raises(CheckpointError):
        Optimizer(BOX, seed=2).run(line, checkpoint="a.npz", log="new.csv")
    assert optimizer.n_evaluations == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.npz", "notes.csv"]


class Mine(Optimizer):
    note = None


def test_a_subclass_is_copied_and_loaded_as_itself():
    mine = Mine(BOX)
    mine.note = ["kept"]
    mine.save("a.npz")
    for twin in copy.deepcopy(mine), pickle.loads(pickle.dumps(mine)):
        assert (type(twin), twin.note) == (Mine, ["kept"])
    assert type(Mine.load("a.npz")) is Mine


def test_search_does_not_evaluate_a_given_design_again():
    x0 = np.array([[0.1, 0, 0], [0.9, 0, 0]])
    for seed in range(50):
        optimizer = Optimizer([(0, 1)] * 3, max_evaluations=30, x0=x0, f0=[-9, -5], seed=seed)
        x = optimizer.run(lambda x: x[0]).record.x[2:]
        assert not (x[:, None] == x0).all(axis=2).any()
