"""Inputs are never outputs, results are never overwritten, and arguments are never stored."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from damopso import Optimizer

DATA = Path(__file__).parents[1] / "data"
FUNCTION = "def evaluate(design):\n    from parts import scale\n    return 1, scale.FACTOR\n"
PRINT = "print('a = 1, b = 2')"


def write_files(**contents):
    for name, text in contents.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)


@pytest.mark.parametrize(
    "line", ["run --output", "run --log", "run --state", "ask --state s.npz --output"]
)
@pytest.mark.parametrize(
    "name", ["p.toml", "sim.py", "helper.py", "in.dat", "case/mesh", "loads.txt", "u.msh", "d.csv"]
)
def test_input_of_a_command_is_no_output(damopso, write_problem, line, name):
    write_files(**dict.fromkeys(["helper.py", "in.dat", "case/mesh", "loads.txt", "u.msh"], ""))
    write_files(**{"d.csv": "name,size\nu,1\nv,2\n"})
    write_problem(
        f"import helper\n{PRINT}",
        ["--loads={here}/loads.txt", "{here}/{x}.msh"],
        'variables.x = { options = ["u", "v"], descriptors = "d.csv" }',
        'templates = ["in.dat"]\nfiles = ["case"]',
    )
    original = Path(name).read_bytes()
    command, *options = line.split()
    assert "would overwrite" in damopso([command, "p.toml", *options, f"case/../{name}"], 2).err
    assert Path(name).read_bytes() == original


@pytest.mark.parametrize("name", ["library.csv", "model.py", "parts/scale.py"])
def test_input_of_a_function_is_no_output_through_a_link(damopso, write_problem, name):
    write_files(**{"library.csv": "x\n1\n2\n", "parts/scale.py": "FACTOR = 1"})
    write_problem(FUNCTION, variables='candidates = "library.csv"')
    os.link(name, "link.html")
    for option in ("--output", "--report"):
        assert "would overwrite" in damopso(f"run p.toml {option} link.html", 2).err


def test_show_protects_the_inputs_of_an_edited_problem(damopso, write_problem):
    write_problem(PRINT, [])
    damopso("run p.toml --state s.npz --evaluations 1 --log log.csv")
    write_problem(PRINT, [], "variables.x = { low = 0, high = 2 }")
    assert "would overwrite" in damopso("show p.toml --state s.npz -o sim.py", 2).err
    assert "is a log" in damopso("show p.toml --state s.npz -o log.csv", 2).err
    assert "is a checkpoint" in damopso("run zdt1 -o s.npz", 2).err


def test_results_file_is_no_state(lab):
    Path("r.csv").write_text(lab.header)
    assert "would overwrite the results file" in lab("tell r.csv --state r.csv", 2).err


def test_workdir_does_not_displace_an_input(damopso, write_problem):
    write_files(**{"0/velocity": ""})
    write_problem(PRINT, [], extra='templates = ["0/velocity"]')
    assert "would displace" in damopso("run p.toml --workdir .", 2).err


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_listing_of_a_run_without_state_is_kept(damopso, suffix):
    line = f"run zdt1 --seed 1 --evaluations 200 --output all.{suffix}"
    damopso(f"{line} --all")
    listing = Path(f"all.{suffix}").read_bytes()
    assert f"is kept as all.1.{suffix}" in damopso(line).err
    assert Path(f"all.1.{suffix}").read_bytes() == listing


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_output_whose_results_are_in_the_state_is_replaced(damopso, write_problem, suffix):
    source = "def evaluate(d):\n    assert d['x'] < 0.9\n    return d['x'], 1 / 3, 7 * d['x']\n"
    write_problem(source, extra="[constraints]\nc = { min = 0.3 }")
    for budget, option in (20, ""), (40, "--all"), (60, "--all"), (80, ""), (100, ""):
        damopso(f"run p.toml --state s.npz --evaluations {budget} -o out.{suffix} {option}")
    assert [path.name for path in Path().glob("out*")] == [f"out.{suffix}"]


@pytest.mark.parametrize(
    "failure",
    [
        "sys.exit(' '.join(sys.argv))",
        "print('a =', sys.argv[1], ', b = 1'); sys.exit()",
        "print(sys.argv[1], 'a = 1'); sys.exit()",
        "print('a = 2, b = 1'); print(sys.argv[1], 'final a = 1'); sys.exit()",
    ],
)
def test_state_and_report_omit_arguments_and_paths(damopso, write_problem, tmp_path, failure):
    source = f"if os.getcwd().endswith('1'):\n    {failure}\n{PRINT}"
    write_problem(source, ["--key=DUMMYKEY"])
    line = ["run", str(tmp_path / "p.toml"), "--state", str(tmp_path / "s.npz"), "--json"]
    assert damopso([*line, "--evaluations", "3", "--report", "r.html"]).json["n_failed"] == 1
    assert "DUMMYKEY" in Path("s-evaluations/1/failure.txt").read_text()
    for name in ("s.npz", "r.html"):
        data = Path(name).read_bytes()
        assert not any(t.encode() in data for t in ("DUMMYKEY", tmp_path.name, sys.executable))


def test_state_of_format_3_resumes_and_loses_its_clear_text(damopso):
    for name in ("run.npz", "run.toml", "model.py"):
        shutil.copy(DATA / "format3/more" / name, name)
    assert b"model.py:" in Path("run.npz").read_bytes()
    budget = Optimizer.load("run.npz").max_evaluations + 5
    result = damopso(f"run run.toml --state run.npz --evaluations {budget} --json").json
    assert result["n_evaluations"] == budget
    assert not any(b"model.py:" in path.read_bytes() for path in Path().glob("*.npz"))
