"""Write the sample files of the current checkpoint format: ``python -m tests.data.regenerate``.

They stand for the files that users have. Once a version is released its folder must never be
written again: a change of format takes a new version, and so a new folder. Use the oldest NumPy
that damopso allows, which cannot read the pickles of newer ones.
"""

import json
import math
import runpy
import warnings
from pathlib import Path

import damopso
from damopso._storage.container import VERSION

BOUNDS = {
    "width": (0.1, 2.0),
    "rate": damopso.Real(1e-3, 1.0, log=True),
    "ribs": damopso.Integer(1, 8),
    "alloy": damopso.Choice(["steel", "=brass", (1, 2)]),
}


def evaluate(design):
    if design["ribs"] == 8:
        return math.nan, math.nan
    mass = design["width"] * (1 + design["ribs"] / 4) + design["rate"]
    stiffness = design["width"] * design["ribs"] + (design["alloy"] == "steel")
    return damopso.Evaluation([mass, stiffness], g=[mass - 4], info={"ribs": design["ribs"]})


def evaluate_three(x):
    return damopso.Evaluation(x, h=[(x**2).sum() - 1])


def write_three(folder, strategy):
    """Three objectives and an equality bring in the arrays that the other files lack."""
    optimizer = damopso.Optimizer(
        [(0, 1)] * 3, strategy=strategy, swarm_size=8, archive_size=6, max_evaluations=400, seed=1
    )
    while optimizer.n_evaluations < 200:
        batch = optimizer.ask()
        optimizer.tell(batch, [evaluate_three(x) for x in batch.x])
    optimizer.save(folder / f"{strategy}-three.npz")
    return optimizer.result().f.tolist()


def write(folder, strategy):
    optimizer = damopso.Optimizer(
        BOUNDS,
        strategy=strategy,
        swarm_size=8,
        archive_size=6,
        max_evaluations=80,
        maximize=[False, True],
        objective_names=["mass", "stiffness"],
        seed=1,
    )
    log = folder / "extended.csv" if strategy == "extended" else None
    result = optimizer.run(evaluate, stall=200, log=log, callback=lambda o: o.n_evaluations >= 40)
    pending = optimizer.ask(3)
    optimizer.save(folder / f"{strategy}.npz")
    return {
        "x": result.x.tolist(),
        "f": result.f.tolist(),
        "n_failed": result.n_failed,
        "pending": pending.x.tolist(),
        "three": write_three(folder, strategy),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", damopso.FailedEvaluationWarning)
    warnings.simplefilter("ignore", damopso.InfeasibleWarning)
    folder = Path(__file__).parent / f"format{VERSION}"
    folder.mkdir()  # Fails, rightly, if the samples exist.
    expected = {strategy: write(folder, strategy) for strategy in ("paper", "extended")}
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
    for script in "studies.py", "more_studies.py", "spaces.py", "steered.py", "restarted.py":
        runpy.run_path(str(folder.parent / script))["write"](folder)
