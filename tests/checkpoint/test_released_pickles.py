"""What else format 1 let users store. Commit 09261d5 wrote these files; never write them again."""

import json
import pickle
import runpy
import shutil

import numpy as np
import pytest

import damopso
from damopso import Optimizer
from samples import DATA

FOLDER = DATA / "format1"
EXPECTED = json.loads((FOLDER / "stored.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning")


def unpickled(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def line(x):
    return x[0], 1 - x[0] + x[1]


@pytest.mark.parametrize("name", ["result", "used_result", "optimizer"])
def test_a_result_is_whole(name, tmp_path):
    result = unpickled(name).result() if name == "optimizer" else unpickled(name)
    for field in "x", "f", "g":
        assert getattr(result, field).tolist() == EXPECTED[field]
    assert result.history.evaluations.tolist() == EXPECTED["history"]
    assert result.history.best[-1].tolist() == [result.f[:, 0].min(), result.f[:, 1].max()]
    assert result.n_failed == EXPECTED["n_failed"]
    assert result.n_repeats.tolist() == [1] * len(result.params)
    assert "(knee)" in repr(result)
    assert len(result.to_frame()) == len(result)


def test_an_optimizer_goes_on_with_its_batch_and_says_that_its_record_is_partial():
    optimizer, batch = unpickled("optimizer"), unpickled("batch")
    assert batch.x.tolist() == optimizer.pending.x.tolist() == EXPECTED["pending"]
    evaluate = runpy.run_path(str(DATA / "regenerate.py"))["evaluate"]
    optimizer.tell(batch, [evaluate(design) for design in batch.params])
    assert optimizer.run(evaluate).n_evaluations == 80
    with pytest.warns(UserWarning, match="not complete"):
        record = optimizer.record
    assert record.f[: len(EXPECTED["f"])].tolist() == EXPECTED["f"]
    assert record.ids[len(EXPECTED["f"]) :].tolist() == list(range(40, 80))
    optimizer.correct(50, [0, 99], [0])
    assert (optimizer.result().f.tolist(), optimizer.n_evaluations) == ([[0, 99]], 80)


def test_small_objects_come_back():
    evaluation, extended, paper, *errors, reason, state, minimize, _, problem = unpickled("others")
    assert (evaluation.g, extended, paper) == (
        [2.0],
        damopso.Extended(blend_weight=0, copy_weight=0.3),  # That was the default.
        damopso.Paper(c1=1),
    )
    assert [type(error).__name__ for error in errors[:2]] == ["CheckpointError", "AllFailedError"]
    assert (reason, state, minimize) == ("stall", "balanced", damopso.minimize)
    assert len(minimize(problem, problem.bounds, strategy=extended, max_evaluations=50))


def test_known_results_still_get_their_constraints():
    result = Optimizer.load(FOLDER / "known.npz").run(line, constraints=lambda x: 0.2 - x[0])
    assert result.record.f[:3].tolist() == [[0, 0], [1, 2], [2, 1]]
    assert result.x[:, 0].min() >= 0.2


def test_held_results_are_not_evaluated_again(tmp_path):
    path, calls = shutil.copy(FOLDER / "held.npz", tmp_path), []
    assert Optimizer.load(path).result().f.tolist() == EXPECTED["held"]
    options = {"max_evaluations": 20, "swarm_size": 4, "seed": 1, "checkpoint": path}
    damopso.minimize(lambda x: calls.append(x) or line(x), [(0, 1)] * 2, **options)
    assert len(calls) == 13


def test_the_commands_experiments_become_a_whole_record():
    optimizer = Optimizer.load(FOLDER / "lab.npz")
    record = optimizer.record
    assert record.complete
    assert (record.ids.tolist(), optimizer.pending.ids.tolist()) == ([0, 1, 2, 3, -1, -2], [4, 5])
    expected = [[50, 5, -5.5], [40, 7, -1], [np.nan] * 3, [80, 4, 5], [70, 9, -9], [10, 20, -2]]
    np.testing.assert_array_equal(np.hstack([record.f, record.g]), expected)
    assert record.params[4] == {"temp": 60, "washes": 2, "solvent": "THF"}
