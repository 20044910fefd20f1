"""The samples of the rarer things that formats from 2 on can store, a part of the search each.

`regenerate.py` calls `write`.
"""

import json
import math
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np

import damopso
from damopso import Choice, Evaluation, Integer, Optimizer

BOX = [(0, 1)] * 3
SIZES = {"swarm_size": 8, "archive_size": 6, "max_evaluations": 160, "seed": 1}
SHAPES = {"shape": Choice([math.sin, math.cos]), "phase": (0.0, 3.0)}
KNOWN = {"x0": [[0.5, 0.5, 0.5], [0.2, 0.0, 0.1]], "f0": [[0.5, 1.0], [0.2, 0.8]]}
PROBLEM = """\
[variables]
a = { low = 0, high = 1 }
b = { low = 0, high = 1 }

[objectives]
left = "minimize"
right = "minimize"

[evaluate]
function = "model.py:f"

[search]
max_evaluations = 30
seed = 1
"""
MODEL = "def f(p):\n    return {'left': p['a'], 'right': 1 - p['a'] + p['b']}\n"


def line(x):
    return x[0], 1 - x[0] + x[1]


def ordered(x):
    return bool(x[0] <= x[1])


def raising(x):
    if x[2] > 0.7:
        raise ValueError("no mesh")
    return {"left": x[0], "right": 1 - x[0] + x[1]}


# Bounds, function, options of the optimizer, and options of its run and of `load`.
KINDS = {
    "penalized": (BOX, lambda x: (x[0], 1e10) if x[2] > 0.6 else line(x), {}, {}),
    "linear": (BOX, lambda x: Evaluation(line(x), 0.6 - x[1] - x[2]), {}, {}),
    "scouting": (
        BOX,
        lambda x: Evaluation(line(x) if x[1] > 0.5 else [math.nan] * 2, 1 + x[1] ** 2),
        {},
        {},
    ),
    "errors": (BOX, raising, {"objective_names": ["left", "right"]}, {}),
    "unrecorded": (BOX, line, {"record": False}, {}),
    "ruled": ([Integer(0, 9)] * 3, line, {"rules": ordered}, {"rules": ordered}),
    "objects": (SHAPES, lambda p: (p["phase"], p["shape"](p["phase"])), {}, {"bounds": SHAPES}),
    "known": (BOX, line, KNOWN, {}),
}


def facts(optimizer):
    """What must come back from a stored study, as JSON gives it back."""
    result, pending = optimizer.result(), optimizer.pending
    arrays = [result.x, result.f, result.g, result.history.evaluations, pending.ids, pending.x]
    with suppress(ValueError):  # It has no record.
        record = optimizer.record
        arrays += [record.ids, record.x, np.nan_to_num(record.f), record.status]
        arrays += [np.array(record.errors)]
    return [optimizer.n_evaluations, optimizer.n_failed, *(array.tolist() for array in arrays)]


def begun(kind):
    bounds, fun, options, _ = KINDS[kind]
    optimizer = Optimizer(bounds, **SIZES, **options)
    optimizer.run(fun, on_error="skip", stall=1000, callback=lambda o: o.n_evaluations >= 96)
    optimizer.ask(3)
    return optimizer


def before_any_success():
    optimizer = Optimizer(BOX, **SIZES, x0=[[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]])
    optimizer.tell(optimizer.ask(1), math.nan)
    optimizer.ask(1)
    return optimizer


def still_learning():
    """It has too few results to know a constraint's slopes."""
    optimizer = Optimizer(BOX, **SIZES)
    batch = optimizer.ask(2)
    optimizer.tell(batch, list(map(KINDS["linear"][1], batch.x)))
    return optimizer


def changed():
    """An option of its earlier results is gone, and they lack an objective."""
    old = Optimizer({"a": (0, 1), "c": Choice(["p", "q", "r"])}, objective_names=["u"], **SIZES)
    old.run(lambda p: p["a"], callback=lambda o: o.n_evaluations >= 16)
    bounds = {"a": (0, 1), "c": Choice(["p", "q"])}
    return Optimizer(bounds, objective_names=["u", "v"], start_from=old, **SIZES)


def write_held(folder):
    """Results that finished while an earlier evaluation had not."""
    optimizer, first, saved = Optimizer(BOX, **SIZES), threading.Lock(), threading.Event()

    def fun(x):
        if optimizer.n_evaluations >= 8 and first.acquire(blocking=False):
            while optimizer.n_evaluations < 15:
                saved.wait(0.01)
            optimizer.save(folder / "held.npz")
            optimizer.stop()
        return line(x)

    with ThreadPoolExecutor(2) as pool:
        optimizer.run(fun, workers=pool)
    return facts(Optimizer.load(folder / "held.npz"))


def with_a_full_disk(folder):
    """A study that keeps the rows that its log could not take."""
    import resource  # Windows has none, and still reads the samples.

    optimizer, before = Optimizer(BOX, **SIZES), resource.getrlimit(resource.RLIMIT_FSIZE)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, before[1]))
    with suppress(OSError):
        optimizer.run(line, log=folder / "full.csv")
    resource.setrlimit(resource.RLIMIT_FSIZE, before)
    return optimizer


def command(folder, words):
    words = [sys.executable, "-m", "damopso", *words.split()]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, check=True).stdout


def write_revised(folder):
    """The command's state after a heading of the user's own, and an objective that was dropped."""
    problem = PROBLEM.replace('[evaluate]\nfunction = "model.py:f"\n', "")
    third = 'right = "minimize"\nthird = "minimize"'
    (folder / "revised.toml").write_text(problem.replace('right = "minimize"', third))
    (folder / "revised.csv").write_text("a,dose,left,right,third\n0.1,0.2,1,4,7\n0.3,0.4,2,3,6\n")
    command(folder, "tell revised.toml --state revised.npz revised.csv --column b=dose")
    (folder / "revised.toml").write_text(problem)
    command(folder, "ask revised.toml --state revised.npz --revise -n 2")
    return command(folder, "ask revised.toml --state revised.npz --pending")


def small_objects():
    result = begun("linear").result()
    variables = [damopso.Real(0.1, 1, log=True), damopso.Real(0, 1, step=0.5), Integer(1, 3)]
    strategies = [damopso.Extended(graft_weight=0, copy_weight=0.3), damopso.Paper(c1=1)]
    errors = [damopso.CheckpointError("a"), damopso.AllFailedError("b")]
    others = [damopso.minimize, damopso.problems.get("zdt1", shift=1), Evaluation([1], [2], [3])]
    return [
        [*variables, Choice(["a", "b"]), *strategies, result.stop_reason],
        errors,
        others,
        result,
    ]


def write(folder):
    warnings.simplefilter("ignore")
    folder = folder / "more"
    folder.mkdir()
    optimizers = {kind: begun(kind) for kind in KINDS}
    optimizers |= {"unsettled": before_any_success(), "changed": changed()}
    optimizers["learning"] = still_learning()
    optimizers["full"] = with_a_full_disk(folder)
    expected = {"held": write_held(folder)}
    for kind, optimizer in optimizers.items():
        optimizer.save(folder / f"{kind}.npz")
        expected[kind] = facts(optimizer)
    objects = small_objects()
    expected["history"] = objects[-1].history.evaluations.tolist()
    (folder / "objects.pickle").write_bytes(pickle.dumps([*objects, objects[-1].history]))
    (folder / "run.toml").write_text(PROBLEM)
    (folder / "model.py").write_text(MODEL)
    expected["run"] = json.loads(command(folder, "run run.toml --state run.npz --json"))["front"]
    expected["revised"] = write_revised(folder)
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
