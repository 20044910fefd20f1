"""Resuming after the command, the function or their files have changed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RUN = "run p.toml --state s.npz --strategy extended --json --evaluations"
SCRIPT = """
    from helper import FACTOR
    x = float(sys.argv[1])
    print("a =", x, ", b =", FACTOR * (1 - x))
"""
FUNCTION = """
    def evaluate(design):
        from helper import FACTOR
        return design["x"], FACTOR * (1 - design["x"])
"""


def run_process(line):
    """Run the command in a new process, which imports the function again."""
    command = [sys.executable, "-B", "-m", "damopso", *line.split()]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(("source", "arguments"), [(SCRIPT, ["{x}"]), (FUNCTION, None)])
def test_resume_detects_an_edited_module(write_problem, source, arguments):
    write_problem(source, arguments)
    Path("helper.py").write_text("FACTOR = 1")
    assert run_process(f"{RUN} 3").returncode == 0
    Path("helper.py").write_text("FACTOR = 1  # The values are the same.")
    assert run_process(f"{RUN} 4").returncode == 0
    Path("helper.py").write_text("FACTOR = 2")
    state = Path("s.npz").read_bytes()
    rejected = run_process(f"{RUN} 5")
    assert rejected.returncode == 4
    assert "--same-model" in rejected.stderr
    assert Path("s.npz").read_bytes() == state
    assert run_process(f"{RUN} 5 --same-model").returncode == 0
    assert run_process(f"{RUN} 6").returncode == 0


def test_only_a_changed_model_is_evaluated_again(damopso, write_problem, tmp_path, monkeypatch):
    write_problem("print('a = 1, b = 2')", ["--key=old"])
    damopso(f"{RUN} 2 --keep")
    shutil.copytree(tmp_path, moved := tmp_path / "moved")
    monkeypatch.chdir(moved)
    damopso(f"{RUN} 3 --keep")
    assert sorted(os.listdir("s-evaluations")) == ["0", "1", "2"]
    write_problem("print('a = 1 kg, b = 2')", ["--key=new"])
    damopso(f"{RUN} 4 --keep")
    assert sorted(os.listdir("s-evaluations")) == ["0", "1", "2", "3", "repeats"]


def test_old_designs_can_start_a_new_study(damopso, write_problem):
    write_problem("print('a =', sys.argv[1], ', b = -' + sys.argv[1])", ["{x}"])
    old_designs = {row["x"] for row in damopso(f"{RUN} 4").json["front"]}
    damopso("show p.toml --state s.npz --output designs.csv")
    source = "print('a =', sys.argv[1], ', b = -1' + sys.argv[1])"
    write_problem(source, ["{x}"], 'candidates = "designs.csv"')
    damopso("run p.toml --state new.npz --evaluations 6")
    write_problem(source, ["{x}"])
    front = damopso("run p.toml --state new.npz --revise --json").json["front"]
    assert len(front) == 6
    assert old_designs < {row["x"] for row in front}


@pytest.mark.parametrize("extra", ["", "[constraints]\nc = { max = 1 }"])
def test_revision_does_not_hide_a_changed_model(damopso, write_problem, extra):
    write_problem("print('a = 1, b = 2')", [])
    damopso(f"{RUN} 2")
    write_problem("print('a = 1, b = 3, c = 0')", [], "variables.x = { low = 0, high = 2 }", extra)
    assert "Changed: the command's programs and files" in damopso(f"{RUN} 3 --revise", 4).err
    assert damopso(f"{RUN} 3 --revise --same-model").json["n_evaluations"] == 3


def test_edited_function_is_detected_with_a_state_of_format_3(damopso):
    for name in ("run.npz", "run.toml", "model.py"):
        shutil.copy(Path(__file__).parents[1] / "data/format3/more" / name, name)
    Path("model.py").write_text(Path("model.py").read_text().replace("1 - p", "2 - p"))
    rejected = damopso("run run.toml --state run.npz --evaluations 99", 4)
    assert "a stored design now gives right" in rejected.err
