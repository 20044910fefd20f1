"""``damopso run`` on test problems and Python functions, and the command's conventions."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import damopso as package
from damopso.cli.output.canvas import scatter

QUICK = "run zdt1 --seed 1 --evaluations 300"


def write_model(body, evaluate="", limits=""):
    Path("helper.py").write_text("ONE = 1\n")
    Path("model.py").write_text(f"import os, sys, time\ndef go(d):\n    x = d['x']\n    {body}\n")
    Path("p.toml").write_text(
        '[variables]\nx = { low = 0, high = 1 }\n[objectives]\na = "minimize"\nb = "maximize"\n'
        f'[constraints]\n{limits}\n[evaluate]\nfunction = "model.py:go"\n{evaluate}\n'
        "[search]\nmax_evaluations = 40\nseed = 1\n"
    )


def test_the_summary_draws_the_front_and_gives_the_figures(damopso):
    text = damopso("run zdt1 --seed 1").out
    for part in ("f1 (minimize)", "IGD", "30,000 of 30,000", "Time", "Kernels", "100 designs"):
        assert part in text
    assert sum("\u2800" < character <= "\u28ff" for character in text) > 30
    assert len(text.splitlines()) < 30
    assert max(map(len, text.splitlines())) < 80


@pytest.mark.parametrize("strategy", ["extended", "paper"])
def test_json_and_csv_hold_the_front_that_the_library_finds(damopso, strategy):
    report = damopso(f"{QUICK} --strategy {strategy} --json --output front.csv").json
    zdt1 = package.problems.get("zdt1")
    expected = package.minimize(
        zdt1, zdt1.bounds, vectorized=True, max_evaluations=300, seed=1, strategy=strategy
    )
    table = np.hstack([expected.x, expected.f]).tolist()
    assert [list(row.values()) for row in report["front"]] == table
    assert np.loadtxt("front.csv", delimiter=",", skiprows=1, ndmin=2).tolist() == table
    assert report["igd"] == package.indicators.igd(expected.f, zdt1.front())
    assert (report["knee"], report["stop_reason"]) == (expected.knee(), "max_evaluations")


@pytest.mark.parametrize(("name", "file"), [("zdt1", "f.png"), ("dtlz2", "f.svg")])
def test_plot_writes_a_picture(damopso, name, file):
    pytest.importorskip("matplotlib")
    damopso(f"run {name} --evaluations 200 --plot {file}")
    assert Path(file).read_bytes().startswith(b"\x89PNG" if file == "f.png" else b"<?xml")


def test_points_land_where_they_belong():
    points = np.array([[0, 1e308], [1, -1e308], [0.5, 0]])
    lines = scatter(points, 2, ("across", "up"), 31, fancy=False)
    assert lines[1] == "   1e+308 +*"
    assert lines[7] == "          |          K"
    assert lines[12] == "  -1e+308 +" + " " * 19 + "*"


def test_an_ascii_terminal_gets_ascii(damopso):
    command = [sys.executable, "-m", "damopso", *QUICK.split()]
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    text = subprocess.run(command, env=environment, capture_output=True, check=True).stdout.decode()
    assert text.isascii()
    assert "*" in text
    assert "\\" not in text


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe as another error")
def test_a_closed_pipe_is_quiet_and_loses_no_file(damopso):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "damopso", *QUICK.split(), "-o", "front.csv"]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert ended.returncode == 141
    assert "Error" not in ended.stderr
    assert Path("front.csv").read_text().startswith("x1,")


@pytest.mark.parametrize("command", ["", "run", "ask", "tell", "show"])
def test_help_has_examples(damopso, command):
    assert f"examples:\n  damopso {command}" in damopso(f"{command} --help").out


def test_version(damopso):
    assert damopso("--version").out == f"damopso {package.__version__}\n"


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "usage"),
        ("run zdt1 --evaluations 0", 2, "from 1 up, got '0'"),
        ("run zdt1 --json --output -", 2, "both want standard output"),
        ("run zdt1 --plot front.doc", 2, "--plot"),
        ("run p.toml --output p.toml", 2, "would overwrite the problem file"),
        ("run zdt1 --state s.npz --output s.npz", 2, "would overwrite the --state file"),
        ("run zdt11", 3, "Did you mean 'zdt1'"),
        ("run lost.toml", 3, "cannot read the problem file lost.toml"),
        ("run .", 3, "cannot read the problem file"),
        ("show p.toml --state s.npz", 4, "there is no state file"),
        ("run p.toml --state helper.py", 4, "helper.py"),
        ("run zdt1 --output lost/front.csv", 5, "there is no folder"),
        ("run zdt1 --state lost/s.npz", 5, "there is no folder"),
    ],
)
def test_a_mistake_gets_a_message_and_its_exit_code(damopso, line, code, message):
    write_model("return x, x")
    ended = damopso(line, code)
    assert message in ended.err
    assert ended.out == ""


def test_a_larger_budget_extends_and_another_problem_is_refused(damopso):
    first = damopso(f"{QUICK} --state s.npz --json").json
    again = damopso(f"{QUICK} --state s.npz --json")
    assert again.json["front"] == first["front"]
    assert "is complete" in again.err
    longer = damopso("run zdt1 --state s.npz --evaluations 2000 --json").json
    assert longer["n_evaluations"] == 2000
    assert longer["igd"] < first["igd"]
    assert damopso("show zdt1 --state s.npz --json").json["front"] == longer["front"]
    assert "search.seed was 1, and is now 2" in damopso("run zdt1 --state s.npz --seed 2", 4).err
    assert "zdt1" in damopso("run zdt2 --state s.npz", 4).err
    assert "zdt1" in damopso("show zdt2 --state s.npz").err


@pytest.mark.parametrize("answer", ["dict(a=x, B=0, b=x, c=10 * x)", "[x, x, 10 * x]"])
def test_a_function_is_constrained_and_its_prints_stay_out_of_the_data(damopso, answer):
    body = f"print('noise'); os.write(1, b'noise'); return {answer}"
    write_model(body, limits="c = { min = 2, max = 7 }")
    rows = damopso("run p.toml --output -").rows
    assert len(rows) > 5
    for row in rows:
        assert 0.2 <= float(row["x"]) <= 0.7
        assert float(row["c"]) == pytest.approx(10 * float(row["x"]))


def test_a_function_on_workers_imports_its_neighbours_and_survives_a_crash(damopso):
    first = "not os.path.exists('once') and open('once', 'w')"
    write_model(f"from helper import ONE; return os._exit(1) if {first} else (x, x * ONE)")
    damopso("run p.toml --workers 2 --log log.csv --evaluations 8")
    with open("log.csv", encoding="utf-8-sig") as log:
        statuses = [row["status"] for row in csv.DictReader(log)]
    assert len(statuses) == 8
    assert statuses.count("ok") in (6, 7)


@pytest.mark.parametrize(
    ("body", "code", "message"),
    [
        ("return 1 / 0", 1, 'model.py", line 4'),
        ("sys.exit(0)", 1, "SystemExit"),
        ("return {'a': 1, 'bb': 2}", 1, "no value for b"),
        ("pass", 1, "must return a dict with a, b"),
        ("return (", 3, "SyntaxError"),
        ("pass\ngoo = go; del go", 3, "Did you mean 'goo'"),
    ],
)
def test_a_broken_function_is_shown_without_our_traceback(damopso, body, code, message):
    write_model(body)
    error = damopso("run p.toml", code).err
    assert message in error
    assert "function.py" not in error


def test_an_infeasible_front_is_called_that(damopso):
    write_model("return x, x, 1 + x", limits="c = { max = 0 }")
    ended = damopso("run p.toml")
    assert "none feasible" in ended.out
    assert "no design meets the constraints" in ended.err
