"""Conditional studies that were saved after a restart, and the rarer pickles, open whole."""

import json
import pickle
import runpy

import numpy as np
import pytest

from damopso import CheckpointError, Optimizer
from samples import DATA, fixtures

SAMPLE = runpy.run_path(str(DATA / "restarted.py"))
folder, expected = fixtures("restarted/expected.json")


@pytest.mark.parametrize("name", SAMPLE["STUDY_OPTIONS"])
def test_conditional_checkpoint_opens_whole_and_resumes(folder, expected, name):
    path = folder / f"{name}.npz"
    optimizer = Optimizer.load(path)
    assert SAMPLE["describe_study"](optimizer) == expected[name]
    if name != "unrecorded":
        assert SAMPLE["describe_record"](optimizer.record) == expected[f"{name}.record"]
    result = optimizer.run(SAMPLE["evaluate"], checkpoint=path)
    assert result.n_evaluations == SAMPLE["BUDGET"]
    np.testing.assert_array_equal(Optimizer.load(path).result().f, result.f)


def test_changed_function_is_detected_although_the_format_had_no_digest(folder):
    with pytest.raises(CheckpointError, match="has changed"):
        Optimizer.load(folder / "recorded.npz").run(lambda design: (design["a"], -1))


def test_command_shows_and_extends_conditional_state(folder, expected):
    def run_json(arguments):
        words = f"{arguments} problem.toml --state command.npz --json"
        return json.loads(SAMPLE["run_command"](folder, words))

    assert run_json("show")["front"] == expected["command"]
    assert run_json("run --evaluations 2600")["n_evaluations"] == 2600


@pytest.mark.parametrize("name", SAMPLE["PICKLED_STUDIES"])
def test_pickled_optimizer_opens_whole_and_resumes(folder, expected, name):
    optimizer = pickle.loads((folder / f"{name}.pickle").read_bytes())
    assert SAMPLE["describe_study"](optimizer) == expected[name]
    record = optimizer.run(SAMPLE["evaluate"]).record
    assert len(record) == 60
    if name == "linear_rules":
        np.testing.assert_allclose(record.x.sum(axis=1), 1)
    else:
        assert np.median(record.x[:, 2]) < 1000


def test_pickled_problems_give_the_same_values(folder, expected):
    problems = pickle.loads((folder / "problems.pickle").read_bytes())
    assert problems.keys() == SAMPLE["PICKLED_PROBLEMS"].keys()
    for name, problem in problems.items():
        assert SAMPLE["evaluate_midpoint"](problem) == pytest.approx(expected[name])
