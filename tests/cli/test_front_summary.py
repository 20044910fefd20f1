"""What the command prints and writes of a front under default settings."""

import re
from pathlib import Path

from damopso._run import recovery

PROBLEM = """\
[variables]
a = { low = 0.001, high = 1 }
b = { low = 0.001, high = 1 }
alloy = { options = ["stainless_steel_austenitic_304", "stainless_steel_austenitic_316"] }
[objectives]
mass = "minimize"
cost = "minimize"
[evaluate]
function = "model.py:evaluate"
[search]
seed = 1
max_evaluations = 400
"""


def write_problem_files(body, more_tables=""):
    Path("problem.toml").write_text(PROBLEM + more_tables)
    Path("model.py").write_text(
        f"import itertools\ncalls = itertools.count()\ndef evaluate(p):\n{body}"
    )


def test_disagreeing_replicates_are_averaged_without_noisy(lab):
    lab.tell(lab.header + "60,1,THF,50,5\n60,1,THF,90,5\n70,1,THF,75,5\n70,1,THF,77,5\n")
    assert "the means" in lab("show --output front.csv").out
    (row,) = lab("show --output -").rows
    assert (row["yield"], row["n_repeats"]) == ("76.0", "2")
    assert "means or estimates" in lab("tell front.csv --correct", 3).err


def test_summary_distinguishes_long_options_and_draws_no_penalty(damopso, monkeypatch):
    monkeypatch.setenv("COLUMNS", "150")
    write_problem_files(
        "    cost = 1 - p['a'] + 0.2 * (('304' in p['alloy']) == (p['a'] > 0.6))\n"
        "    return p['a'], 1e10 if p['a'] < 0.2 else cost\n"
    )
    output = damopso("run problem.toml").out
    assert "_304" in output
    assert "_316" in output
    assert "1 design of the front off scale" in output


def test_equality_tolerance_is_small_beside_the_required_value(damopso):
    write_problem_files(
        "    return {'mass': p['a'], 'cost': p['b'], 'area': p['a'] * p['b']}\n",
        "[constraints]\narea = { equals = 2e-5 }\n",
    )
    rows = damopso("run problem.toml --evaluations 3000 --output -").rows
    assert max(abs(float(row["area"]) - 2e-5) for row in rows) <= 2e-8


def test_run_without_state_can_resume_from_its_recovery_checkpoint(damopso, monkeypatch, tmp_path):
    monkeypatch.setattr(recovery, "MIN_RECOVERABLE_SECONDS", 0)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    body = "    return p['a'], 1 - p['a'] + p['b']\n"
    write_problem_files("    if next(calls) == 30:\n        raise KeyboardInterrupt\n" + body)
    path = re.search(r"--state (\S+)", damopso("run problem.toml", 130).err)[1]
    write_problem_files(body)
    assert "Resuming at 30 of 400" in damopso(f"run problem.toml --state {path}").err
