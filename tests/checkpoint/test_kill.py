"""Real processes, killed by SIGKILL or short of disk space."""

import csv
import os
import random
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from damopso import Optimizer

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL and resource limits")

# One interpreter forks each life of the run, which spares the imports for each kill.
LIVES = """
import os, signal, sys, time, traceback
from concurrent.futures import ThreadPoolExecutor
import damopso
from damopso._run import saving
from damopso._utils import disk

strategy, mode = sys.argv[1:]

def fun(x):
    time.sleep(pause)
    if x[2] > 0.9:
        raise ValueError("no mesh,\\nsorry")
    return x[0], 1 - x[0] ** 0.5 + x[1] ** 2

def run(name):
    options = {"log": name + ".csv"} if mode != "bare" else {}
    with ThreadPoolExecutor(3) as pool:
        damopso.minimize(
            fun, [(0, 1)] * 3, strategy=strategy, swarm_size=20, max_evaluations=500, seed=3,
            on_error="skip", stall=100_000, checkpoint=name + ".npz",
            workers=pool if mode == "threads" and pause else 1, **options,
        )

def dying_open(path, mode):
    file = open(path, mode)
    if ".npz" in path and next(saves_left, None) is None:
        def write(data):
            os.write(file.fileno(), data[: len(data) // 2])
            os.kill(os.getpid(), signal.SIGKILL)
        file.write = write
    return file

pause = 0
run("whole")
pause = 0.0015 if mode == "threads" else 0.0005
saving._INTERVAL_SECONDS, saving._POLL_SECONDS, saving._MAX_SHARE = 0.004, 0.004, 100.0
for order in sys.stdin:
    if os.fork() == 0:
        try:
            if order.startswith("torn"):
                saves_left, disk.open = iter(range(int(order[4:]))), dying_open
            print(os.getpid(), flush=True)
            run("killed")
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    # Not reaped until the test has sent its signal, so that the id cannot be another process's.
    sys.stdin.readline()
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


def python(code, *arguments, cwd):
    command = [sys.executable, "-W", "ignore", "-c", code, *arguments]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, cwd=cwd, text=True, bufsize=1, **pipes)


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return sorted(
            ({**row, "seconds": ""} for row in csv.DictReader(file)), key=lambda r: int(r["id"])
        )


@pytest.mark.parametrize(
    ("strategy", "mode"), [("extended", "logged"), ("paper", "threads"), ("extended", "bare")]
)
def test_a_run_killed_again_and_again_ends_as_the_unbroken_one(strategy, mode, tmp_path):
    rng = random.Random(1)
    with python(LIVES, strategy, mode, cwd=tmp_path) as server:

        def live(order, seconds=None):
            print(order, file=server.stdin)
            pid = int(server.stdout.readline())
            if seconds is not None:
                time.sleep(seconds)
                os.kill(pid, signal.SIGKILL)
            print(file=server.stdin)
            return int(server.stdout.readline())

        assert live("torn0") == live("torn1") == -signal.SIGKILL
        assert len(list(tmp_path.glob("killed.npz.*.tmp"))) == 1
        for life in range(500):
            # Lives get longer, so that the run ends on a slow machine too.
            longest = 0.06 + 0.02 * life
            code = live("torn2") if life % 4 == 3 else live("plain", rng.uniform(0, longest))
            assert code in (0, -signal.SIGKILL)
            if code == 0:
                break
        assert code == 0

    whole, killed = (Optimizer.load(tmp_path / f"{name}.npz") for name in ("whole", "killed"))
    assert killed.n_evaluations == 500
    assert killed.n_failed == whole.n_failed > 0
    for name, array in whole._study.swarm.export().items():
        assert killed._study.swarm.export()[name].tobytes() == array.tobytes(), name
    if mode != "bare":
        assert rows(tmp_path / "killed.csv") == rows(tmp_path / "whole.csv")
        assert [int(row["id"]) for row in rows(tmp_path / "killed.csv")] == list(range(500))
    assert {path.name.split(".", 1)[1] for path in tmp_path.iterdir()} <= {"npz", "csv"}


GIL = """
import ctypes, time
import damopso
from damopso._run import saving

saving._INTERVAL_SECONDS = 0.02
calls = []

def fun(x):
    calls.append(x)
    if len(calls) == 4:
        print(flush=True)
        ctypes.PyDLL(None).sleep(60)
    time.sleep(0.1)  # Longer than the saving interval, and than a slice of the core's loop.
    return x[0], -x[0]

saving.Saver._capture_if_overdue = lambda self: None
saving._MAX_SHARE = 100.0
damopso.minimize(fun, [(0, 1)], checkpoint="run.npz")
"""


def test_slow_results_are_saved_before_native_code_takes_the_gil(tmp_path):
    with python(GIL, cwd=tmp_path) as process:
        assert process.stdout.readline()
        process.kill()
    assert Optimizer.load(tmp_path / "run.npz").n_evaluations == 3


# The limit on a file's size makes the kernel cut a write short and fail it, as a full disk does.
FULL = """
import resource, signal, sys
import damopso
from damopso._run import saving

def fill(optimizer):
    if optimizer.n_evaluations == 60:
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]), resource.RLIM_INFINITY))

signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
saving._INTERVAL_SECONDS = 1000.0
fun, options = lambda x: (x[0], -x[0]), dict(swarm_size=20, seed=1, checkpoint="run.npz")
if sys.argv[2:]:
    options["log"] = sys.argv[2]
damopso.minimize(fun, [(0, 1)], max_evaluations=40, **options)
try:
    damopso.minimize(fun, [(0, 1)], max_evaluations=100, callback=fill, **options)
except OSError as error:
    print(error.filename, error.partial_result.n_evaluations, sep="\\n")
"""


@pytest.mark.parametrize(("log", "limit"), [((), 1000), (("run.csv",), 5000)])
def test_a_full_disk_leaves_the_last_good_checkpoint_and_whole_rows(log, limit, tmp_path):
    with python(FULL, str(limit), *log, cwd=tmp_path) as process:
        culprit, reached = process.stdout.read().splitlines()
    assert os.path.basename(culprit) == ("run.csv" if log else "run.npz")
    assert int(reached) >= 60
    assert sorted(os.listdir(tmp_path)) == [*log, "run.npz"]
    optimizer = Optimizer.load(tmp_path / "run.npz")
    assert optimizer.n_evaluations == 40
    if log:
        # The row that the disk refused is of an evaluation that was told.
        assert [row["status"] for row in rows(tmp_path / "run.csv")] == ["ok"] * (int(reached) - 1)
        optimizer.run(lambda x: (x[0], -x[0]), log=tmp_path / "run.csv")
        assert np.array_equal([int(row["id"]) for row in rows(tmp_path / "run.csv")], range(100))
