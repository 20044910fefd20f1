"""The samples of targets, known errors, explanations and lab sheets, from format 3 on.

`regenerate.py` calls `write`.
"""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np

from damopso import Evaluation, Optimizer

OTHERS = runpy.run_path(str(Path(__file__).parent / "more_studies.py"))
BOUNDS = {"acid": (0, 1), "heat": (0, 1)}
OPTIONS = {"objective_names": ["ph", "cost"], "targets": {"ph": (6.8, 7.2)}, "seed": 1}
KINDS = {
    "targets": {"swarm_size": 6},
    "guided": {"strategy": "guided"},
    "noisy-guided": {"strategy": "guided", "noisy": True},
}
BUDGET = 28
FILES = {
    "plates.toml": """\
[variables]
temp = { low = 20, high = 120, step = 5 }
steps = { permutation = ["wash", "coat", "bake"] }
dose = { low = 0, high = 2, shape = [2] }
solvent = { options = ["THF", "MeOH"], descriptors = "solvents.csv" }
dried = { options = ["no", "yes"], when = { solvent = ["THF"] } }

[objectives]
yield = "maximize"
ph = { target = [6.8, 7.2] }

[search]
max_evaluations = 20
seed = 1
""",
    "solvents.csv": "name,polarity\nTHF,7.6\nMeOH,33\n",
    "first.csv": """\
sample,temp (C),steps[0],steps[1],steps[2],dose[0],dose[1],solvent,dried,\
yield 1,yield 2,ph,status,notes
A1,40,wash,coat,bake,0.5,1,THF,yes,50%,52%,6.1,ok,cloudy
A2,60,coat,wash,bake,1,1.5,MeOH,,70%,71%,7.9,ok,
A3,80,bake,coat,wash,2,0,MeOH,,90%,91%,7,redo,=spilt
""",
    "second.csv": "id,yield,ph,error ph,status\n0,30%,7,0.1,\n1,44%,,,lost\n2,35%,,,\n",
    "library.toml": """\
candidates = "library.csv"

[objectives]
flux = "maximize"
cost = "minimize"
""",
    "library.csv": "name,pore,charge\n" + "".join(f"m{i},{i / 4},{i % 3}\n" for i in range(9)),
    "measured.csv": "id,name,flux,cost\n101,m2,4,1\n102,m5,6,3\n",
}
# For each state of the command, the words after its problem and its file.
STEPS = {
    "plates": [
        ("tell", "first.csv --replicates --status redo=discarded --label sample"),
        ("ask", "-n 4 --hold solvent=MeOH"),
        ("tell", "second.csv"),
    ],
    "library": [("tell", "measured.csv --column id="), ("ask", "-n 2")],
}


def measure(design):
    f = 9 - 4 * design["acid"], design["acid"] + design["heat"] ** 2
    return Evaluation(f, f_error=[0.05, 0.01])


def facts(kind, optimizer):
    """What must come back from a stored study, as JSON gives it back.

    A noisy guided front is estimated afresh from the record, and so is not among them.
    """
    record, pending = optimizer.record, optimizer.pending
    arrays = [record.ids, record.x, record.f, record.f_error, pending.ids, pending.x]
    if kind != "noisy-guided":
        arrays.append(optimizer.result().f)
    return [array.tolist() for array in arrays]


def explained(explanation):
    arrays = [explanation.importance, explanation.predicted, explanation.deviation, explanation.r2]
    return [*(np.nan_to_num(array).tolist() for array in arrays), explanation.expected_gain]


def begun(kind, log=None):
    optimizer = Optimizer(BOUNDS, max_evaluations=BUDGET, **OPTIONS, **KINDS[kind])
    if kind == "guided":  # From 100 results on, it remembers which designs were the swarm's.
        earlier = Optimizer(BOUNDS, swarm_size=100, seed=2).ask().params
        optimizer.add(earlier, [measure(design) for design in earlier])
    optimizer.run(measure, log=log, callback=lambda o: o.n_evaluations >= 24)
    optimizer.ask(2, hold={"heat": 0.25})
    return optimizer


def command(folder, name, subcommand, more):
    return OTHERS["command"](folder, f"{subcommand} {name}.toml --state {name}.npz {more}")


def write(folder):
    folder = folder / "steered"
    folder.mkdir()
    optimizers = {kind: begun(kind, folder / f"{kind}.csv") for kind in KINDS}
    for kind, optimizer in optimizers.items():
        optimizer.save(folder / f"{kind}.npz")
    expected = {kind: facts(kind, optimizer) for kind, optimizer in optimizers.items()}
    noisy = optimizers["noisy-guided"]
    result, explanation = noisy.result(), noisy.explain()
    objects = [noisy, result, explanation, noisy.pending, measure({"acid": 0, "heat": 0})]
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    expected["estimates"] = [result.f.tolist(), result.f_error.tolist()]
    expected["explanation"] = explained(explanation)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    for name, steps in STEPS.items():
        for step in steps:
            command(folder, name, *step)
        expected[name] = command(folder, name, "show", "--all --output -")
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
