"""Samples of conditional studies that were saved after a restart, and of the rarer pickles.

In format 3, a restart left arbitrary values in inactive variables, and the release that wrote
these checkpoints rejects them. `regenerate.py` calls `write`.
"""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint

from damopso import Choice, Integer, Optimizer, Real, problems

run_command = runpy.run_path(str(Path(__file__).parent / "more_studies.py"))["command"]

CONDITIONAL_BOUNDS = {
    "a": (0, 1),
    "b": (0, 1),
    "kind": Choice(["x", "y", "z"]),
    "weight": Real(0, 1, when={"kind": ["y"]}),
}
# With a record, its rows have the defect. Without one, only the front and pending designs do.
STUDY_OPTIONS = {
    "recorded": {"record": True},
    "unrecorded": {"record": False},
    "noisy": {"noisy": True},
}
BUDGET, SAVED_EVALUATION_COUNT = 2000, 1400
PROBLEM_FILE = """\
[variables]
a = { low = 0, high = 1 }
b = { low = 0, high = 1 }
kind = { options = ["x", "y", "z"] }
weight = { low = 0, high = 1, when = { kind = ["y"] } }

[objectives]
mass = "minimize"
cost = "minimize"

[evaluate]
function = "model.py:evaluate"

[search]
max_evaluations = 2500
seed = 1
"""
MODEL_SOURCE = "def evaluate(p):\n    return p['a'], 1 - p['a'] ** 0.5 + p['b']\n"
PICKLED_STUDIES = {
    "linear_rules": (
        {"a": (0, 1), "b": (0, 1), "c": (0, 1)},
        [LinearConstraint([[1, 1, 1]], 1, 1), LinearConstraint([[1, -1, 0]], ub=0.5)],
    ),
    "log_integer": ({"a": (0, 1), "b": (0, 1), "units": Integer(1, 4096, log=True)}, None),
}
PICKLED_PROBLEMS = {
    "zdt3": {"n_variables": 5},
    "zdt4": {"rotation": 2},
    "dtlz2": {"n_objectives": 4, "shift": 1},
    "wfg4": {"n_objectives": 3},
    "uf8": {},
    "four_bar_truss": {},
}


def evaluate(design):
    return design["a"], 1 - design["a"] ** 0.5 + design["b"]


def describe_study(optimizer):
    """Return what a stored study must restore, in JSON types. Inactive variables are omitted."""
    result, pending = optimizer.result(), optimizer.pending
    return {
        "n_evaluations": optimizer.n_evaluations,
        "front": [result.params, result.f.tolist()],
        "pending": [pending.ids.tolist(), pending.params],
    }


def describe_record(record):
    """Return the row count and the sum of each active variable and objective."""
    weights = [design["weight"] for design in record.params if "weight" in design]
    return [len(record), sum(weights), *(sum(column) for column in record.f.T.tolist())]


def evaluate_midpoint(problem):
    return np.asarray(problem(np.mean(problem.bounds, axis=1))).tolist()


def write_checkpoints(directory):
    expected = {}
    for name, options in STUDY_OPTIONS.items():
        optimizer = Optimizer(
            CONDITIONAL_BOUNDS,
            swarm_size=8,
            archive_size=12,
            max_evaluations=BUDGET,
            seed=1,
            **options,
        )
        optimizer.run(evaluate, callback=lambda o: o.n_evaluations >= SAVED_EVALUATION_COUNT)
        optimizer.ask(8)
        optimizer.save(directory / f"{name}.npz")
        expected[name] = describe_study(optimizer)
        if name != "unrecorded":
            expected[f"{name}.record"] = describe_record(optimizer.record)
    (directory / "problem.toml").write_text(PROBLEM_FILE)
    (directory / "model.py").write_text(MODEL_SOURCE)
    output = run_command(directory, "run problem.toml --state command.npz --json")
    return expected | {"command": json.loads(output)["front"]}


def write_pickles(directory):
    expected = {}
    for name, (bounds, rules) in PICKLED_STUDIES.items():
        optimizer = Optimizer(bounds, rules=rules, swarm_size=6, max_evaluations=60, seed=1)
        optimizer.run(evaluate, callback=lambda o: o.n_evaluations >= 30)
        optimizer.ask(2)
        (directory / f"{name}.pickle").write_bytes(pickle.dumps(optimizer))
        expected[name] = describe_study(optimizer)
    instances = {name: problems.get(name, **options) for name, options in PICKLED_PROBLEMS.items()}
    (directory / "problems.pickle").write_bytes(pickle.dumps(instances))
    return expected | {name: evaluate_midpoint(problem) for name, problem in instances.items()}


def write(parent_directory):
    directory = parent_directory / "restarted"
    directory.mkdir()
    expected = write_checkpoints(directory) | write_pickles(directory)
    (directory / "expected.json").write_text(json.dumps(expected) + "\n")
