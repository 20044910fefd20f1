"""The samples of what formats from 3 on can store. `regenerate.py` calls `write`."""

import json
import math
import pickle
import runpy
from pathlib import Path

import numpy as np

from damopso import Candidates, Choice, Integer, Optimizer, Permutation, Real

OTHERS = runpy.run_path(str(Path(__file__).parent / "more_studies.py"))
MIXED = {
    "kind": Choice(["a", "b"]),
    "t": (0, 1),
    "n": Integer(1, 512, log=True, when={"kind": "a"}),
    "size": Choice(["S", "M", "L"], ordered=True),
    "solvent": Choice(["THF", "MeOH", "water"], descriptors=[[7.6, 66], [33, 65], [80, 100]]),
    "steps": Permutation(["mix", "heat", "dry", "cut"]),
    "w": Real(0, [1, 2], shape=(2, 2), when={"kind": "b"}),
}
TABLE = {"name": [f"c{i}" for i in range(80)], "t": np.arange(80) / 79, "metal": ["Pd", "Ni"] * 40}
KINDS = {
    "mixed": (MIXED, "extended"),
    "mixed-guided": (MIXED, "guided"),
    "candidates": (Candidates(TABLE), "extended"),
}


def measure(design):
    return design["t"], 1 - design["t"] + len(design) / 10


def facts(optimizer):
    """What must come back from a stored study, as JSON gives it back."""
    designs = [{n: np.asarray(v).tolist() for n, v in p.items()} for p in optimizer.record.params]
    return [designs, *OTHERS["facts"](optimizer)]


def begun(kind):
    """It has an abandoned design, a partial result and a pending design."""
    bounds, strategy = KINDS[kind]
    optimizer = Optimizer(bounds, strategy=strategy, swarm_size=6, max_evaluations=28, seed=1)
    optimizer.run(measure, callback=lambda o: o.n_evaluations >= 24)
    optimizer.abandon(optimizer.ask(1))
    optimizer.tell(optimizer.ask(1), [-1, math.nan], partial=True)
    optimizer.ask(1)
    return optimizer


def write(folder):
    folder = folder / "spaces"
    folder.mkdir()
    optimizers = {kind: begun(kind) for kind in KINDS}
    for kind, optimizer in optimizers.items():
        optimizer.save(folder / f"{kind}.npz")
    objects = [MIXED, KINDS["candidates"][0], optimizers["mixed"].result()]
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    expected = {kind: facts(optimizer) for kind, optimizer in optimizers.items()}
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
