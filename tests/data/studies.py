"""The samples of what formats from 2 on can store. `regenerate.py` calls `write`."""

import csv
import io
import json
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import LinearConstraint

import damopso
from damopso import Integer, Optimizer, Real

LAB = """\
[variables]
temp = { low = 20, high = 120, step = 0.5 }
washes = { low = 1, high = 5, type = "integer" }
solvent = { options = ["THF", "MeOH"] }

[objectives]
yield = "maximize"
cost = "minimize"

[rules]
no_boiling = "not (solvent == 'THF' and temp > 66)"

[search]
max_evaluations = 60
seed = 1
"""
BOX = [(0, 1)] * 3
KINDS = {
    "noisy": (BOX, {"noisy": True}),
    "guided": (BOX, {"strategy": "guided", "swarm_size": 4}),
    "mixture": ([Real(0, 1, step=0.05)] * 3, {"rules": LinearConstraint([[1, 1, 1]], 1, 1)}),
    "discrete": ([Integer(0, 5)] * 3, {}),
    "corrected": (BOX, {}),
}


def measure(x, noise=0.0):
    return damopso.Evaluation([x[0] + noise, 1 - x[0] + x[1] ** 2], g=x[1] - x[2] - 0.25)


def facts(optimizer):
    """What must come back from a stored study, as JSON gives it back."""
    result, record = optimizer.result(), optimizer.record
    found = {
        "front": [result.x, result.f, result.g, result.n_repeats],
        "record": [record.ids, record.x, np.nan_to_num(record.f), record.status],
        "pending": [optimizer.pending.ids, optimizer.pending.x],
    }
    return {name: [array.tolist() for array in arrays] for name, arrays in found.items()}


def begun(kind):
    bounds, options = KINDS[kind]
    optimizer = Optimizer(bounds, max_evaluations=60, archive_size=6, seed=1, **options)
    rng = np.random.default_rng(1)
    while optimizer.n_evaluations < 40:
        batch = optimizer.ask(4)
        noise = rng.normal(0, 0.1, 4) * (kind == "noisy")
        optimizer.tell(batch, list(map(measure, batch.x, noise, strict=True)))
    if kind == "corrected":
        optimizer.correct(3, [-1, 9], [-1])
        optimizer.discard(5)
    optimizer.ask(2)
    return optimizer


def write_killed(folder):
    """The two files that a kill leaves of a run with a long record, made small."""

    def copy_once(optimizer):
        if optimizer.n_evaluations == 40:
            time.sleep(2)  # for the next save
            for path in Path(scratch).glob("killed.npz*"):
                if path.suffix != ".lock":
                    shutil.copy(path, folder)

    with (
        tempfile.TemporaryDirectory() as scratch,
        mock.patch("damopso._storage.overflow._MOST_BYTES_INSIDE", 0),
    ):
        damopso.minimize(
            *(measure, BOX),
            max_evaluations=60,
            seed=1,
            callback=copy_once,
            checkpoint=Path(scratch) / "killed.npz",
        )
    return facts(Optimizer.load(folder / "killed.npz"))


def command(folder, name, *more):
    """Run a subcommand on the lab's state in `folder`."""
    words = [sys.executable, "-m", "damopso", name, "lab.toml", "--state", "lab.npz", *more]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, check=True)


def write_lab(folder):
    (folder / "lab.toml").write_text(LAB)
    rows = list(csv.reader(io.StringIO(command(folder, "ask", "-n", "6").stdout)))
    for row, results in zip(rows[1:], ([50, 5], [40, 7], ["failed", ""], [80, 9]), strict=False):
        row[-2:] = results
    with open(folder / "lab.csv", "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([*rows, ["new", 60, 2, "THF", 70, 6]])
    command(folder, "tell", "lab.csv")
    return command(folder, "ask", "--pending").stdout


def write_sampler(folder):
    import optuna

    from damopso.integrations.optuna import DaMOPSOSampler

    sampler = DaMOPSOSampler(seed=1, n_trials=100)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler, study_name="sample")
    study.optimize(lambda trial: measure([trial.suggest_float(n, 0, 1) for n in "xyz"]).f, 20)
    (folder / "sampler.pickle").write_bytes(pickle.dumps(sampler))


def write(folder):
    expected = {"killed": write_killed(folder), "lab": write_lab(folder)}
    for kind in KINDS:
        optimizer = begun(kind)
        optimizer.save(folder / f"{kind}.npz")
        expected[kind] = facts(optimizer)
    noisy = begun("noisy")
    objects = [noisy, noisy.result(), noisy.record, noisy.pending, damopso.Guided(n_initial=5)]
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    write_sampler(folder)
    (folder / "studies.json").write_text(json.dumps(expected) + "\n")
