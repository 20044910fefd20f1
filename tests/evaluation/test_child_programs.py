"""The programs that an evaluation starts end with it, and get their arguments as written."""

import os
import shutil
import subprocess
import sys
import threading

import pytest

import damopso
from damopso.cli import main
from damopso.cli.simulator.process import STDIN, run_program
from waiting import is_gone, wait_for

SLEEPER = [sys.executable, "-Sc", "import time; time.sleep(60)"]


def output_of(arguments, folder):
    (folder / STDIN).touch()
    outcome = run_program(arguments, folder, 60, lambda data: None, threading.Event())
    assert outcome.status == 0, outcome
    return outcome.stdout_end.decode().splitlines()


@pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning")
@pytest.mark.parametrize("crashes", [False, True])
def test_a_program_ends_with_the_worker_that_started_it(crashes, tmp_path):
    def fun(x):
        if x[0] == 0.5:
            (tmp_path / "pid").write_text(str(subprocess.Popen(SLEEPER).pid))
            if crashes:
                os._exit(3)
        return x

    options = {"x0": [[0.25], [0.5]], "max_evaluations": 2, "timeout": 60, "on_error": "skip"}
    assert damopso.minimize(fun, [(0, 1)], **options).n_failed == crashes
    wait_for(lambda: is_gone(int((tmp_path / "pid").read_text())))


def test_a_program_ends_with_the_launcher_that_left_it_behind(tmp_path):
    launcher = f"import subprocess as s; print(s.Popen({SLEEPER}, stdout=s.DEVNULL).pid)"
    (pid,) = output_of([sys.executable, "-Sc", launcher], tmp_path)
    wait_for(lambda: is_gone(int(pid)))


def test_a_script_in_an_awkward_folder_is_found_and_gets_each_argument_whole(tmp_path):
    folder = tmp_path / "R&D (new)"
    folder.mkdir()
    if sys.platform == "win32":
        (folder / "sim.bat").write_text("".join(f"@echo [%~{i}]\n" for i in range(1, 6)))
    else:
        (folder / "sim").write_text('#!/bin/sh\nprintf "[%s]\\n" "$@"\n')
        (folder / "sim").chmod(0o755)
    arguments = ["--a=1.5", "two words", "", "x,y;z", "-1e-05"]
    printed = output_of([shutil.which(f"{folder}/sim"), *arguments], tmp_path)
    assert printed == [f"[{argument}]" for argument in arguments]


def test_the_command_runs_a_script_beside_a_problem_in_such_a_folder(tmp_path, monkeypatch):
    folder = tmp_path / "R&D"
    folder.mkdir()
    (folder / "mesh").touch()
    if sys.platform == "win32":
        (folder / "sim.bat").write_text("@if exist %2 echo %~1\n")
    else:
        (folder / "sim").write_text('#!/bin/sh\ntest -f "$2" && echo "$1"\n')
        (folder / "sim").chmod(0o755)
    (folder / "p.toml").write_text(
        '[variables]\na = { low = 0, high = 1 }\n[objectives]\nf = "minimize"\n'
        '[evaluate]\ncommand = ["{here}/sim", "f={a}", "{here}/mesh"]\n'
        '[search]\nmax_evaluations = 3\nstrategy = "extended"\n'
    )
    monkeypatch.chdir(tmp_path)
    assert main(["run", str(folder / "p.toml"), "--state", "s.npz"]) == 0
    result = damopso.Optimizer.load("s.npz").result()
    assert (result.n_failed, result.f.tolist()) == (0, result.x.tolist())
