"""The run's own worker processes.

Objectives are defined inside the tests, so that they travel by value: a worker cannot import this
module.
"""

import csv
import os
import signal
import subprocess
import sys
import threading
import time
import traceback

import numpy as np
import psutil
import pytest

import damopso
from waiting import is_gone, wait_for

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def make(**options):
    defaults = {"seed": 8, "swarm_size": 10, "max_evaluations": 60}
    return damopso.Optimizer([(0.0, 1.0)] * 2, **{**defaults, **options})


def read_log(path):
    return sorted(csv.DictReader(path.read_text().splitlines()), key=lambda row: int(row["id"]))


def test_a_closure_gives_the_serial_result_and_its_workers_end_with_the_run(tmp_path):
    shift = 0.25

    def fun(x):
        return damopso.Evaluation((x[0], 1 - x[0] + abs(x[1] - shift)), info=os.getpid())

    options = {"constraints": lambda x: x[0] - 0.9}
    result = make().run(fun, workers=2, log=tmp_path / "log.csv", **options)
    pids = {int(row["info"]) for row in read_log(tmp_path / "log.csv")}
    assert all(is_gone(pid) for pid in pids)
    np.testing.assert_array_equal(result.x, make().run(fun, **options).x)


def test_a_crash_or_a_time_out_costs_only_its_own_evaluation(tmp_path):
    calls, children = tmp_path / "calls", tmp_path / "children"
    calls.mkdir()
    children.mkdir()

    def fun(x, id_):
        (calls / f"{id_}-{os.getpid()}").touch()
        if id_ == 4:
            os._exit(3)
        if id_ == 15:
            sys.exit(2)
        if id_ == 27:
            child = subprocess.Popen([sys.executable, "-Sc", "import time; time.sleep(60)"])
            (children / str(child.pid)).touch()
            child.wait()
        return x[0], 1 - x[0] + x[1]

    def serial(x, id_):
        return np.nan if id_ in (4, 15, 27) else (x[0], 1 - x[0] + x[1])

    fun._wants_id = serial._wants_id = True
    with pytest.warns(damopso.FailedEvaluationWarning, match="3 of 60.*worker died"):
        result = make().run(fun, workers=2, timeout=1.5, on_error="skip", log=tmp_path / "log.csv")
    with pytest.warns(damopso.FailedEvaluationWarning):
        np.testing.assert_array_equal(result.x, make().run(serial).x)
    failed = {row["id"]: row["status"] for row in read_log(tmp_path / "log.csv")}
    assert {id_: status for id_, status in failed.items() if status != "ok"} == {
        "4": "crashed",
        "15": "error",
        "27": "timeout",
    }
    assert sorted(int(path.name.split("-")[0]) for path in calls.iterdir()) == list(range(60))
    (child,) = children.iterdir()
    wait_for(lambda: is_gone(int(child.name)))


@posix_only
def test_a_segmentation_fault_spares_the_design_queued_behind_it(tmp_path):
    def fun(x, id_):
        if id_ == 13:
            import resource

            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            signal.signal(signal.SIGSEGV, signal.SIG_DFL)
            os.kill(os.getpid(), signal.SIGSEGV)
        return x

    fun._wants_id = True
    with pytest.warns(damopso.FailedEvaluationWarning, match=r"(?s)SIGSEGV.*evaluation 13,"):
        result = make().run(fun, workers=2, on_error="skip")
    assert (result.n_evaluations, result.n_failed) == (60, 1)


@posix_only
def test_a_death_is_noticed_although_a_forked_child_holds_the_pipes(tmp_path):
    def fun(x):
        if child := os.fork():
            (tmp_path / "child").write_text(str(child))
            os._exit(7)
        time.sleep(600)

    with pytest.raises(RuntimeError, match=r"worker died.*exit status 7"):
        make().run(fun, timeout=20)
    wait_for(lambda: is_gone(int((tmp_path / "child").read_text())))


def test_designs_and_answers_larger_than_a_pipe_do_not_block_the_run():
    def fun(x):
        return damopso.Evaluation(x[:2], g=x - 2)

    options = {"bounds": [(0, 1)] * 20_000, "max_evaluations": 12, "seed": 1}
    result = damopso.minimize(fun, workers=2, **options)
    np.testing.assert_array_equal(result.x, damopso.minimize(fun, **options).x)


def test_a_worker_that_dies_while_loading_the_function_is_not_an_evaluation():
    class Fatal:
        def __call__(self, x):
            return x

        def __reduce__(self):
            return os._exit, (5,)

    with pytest.raises(RuntimeError, match=r"could not load fun.*exit status 5"):
        make().run(Fatal(), workers=2, on_error="skip")


def test_an_exception_arrives_with_its_type_its_traceback_and_its_design():
    class SolverError(Exception):
        def __init__(self, step, residual):
            super().__init__(f"diverged at step {step}")

    def solve(x):
        raise SolverError(12, 1e9)

    with pytest.raises(SolverError, match="step 12") as caught:
        make(x0=[0.25, 0.5]).run(solve, timeout=60)
    text = "".join(traceback.format_exception(caught.value))
    assert "in solve" in text
    assert "evaluation 0, at x = [0.25, 0.5]" in text


def test_a_dead_worker_is_raised_unless_skipped():
    with pytest.raises(RuntimeError, match="worker died") as caught:
        make().run(lambda x: os._exit(1), timeout=60)
    assert caught.value.partial_result.n_evaluations == 0


def test_a_function_that_cannot_travel_is_refused_not_skipped():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="picklable.*lock"):
        make().run(lambda x: (lock, x)[1], workers=2, on_error="skip")

    class Unloadable:
        def __call__(self, x):
            return x

        def __reduce__(self):
            return __import__, ("no_such_module",)

    with pytest.raises(ModuleNotFoundError, match="could not load fun"):
        make().run(Unloadable(), timeout=60, on_error="skip")


UNGUARDED_SCRIPT = """
import os, pathlib, signal, time
import damopso

signal.signal(signal.SIGINT, signal.default_int_handler)
print("started", flush=True)
hang = lambda x: (pathlib.Path(f"{os.getpid()}.pid").touch(), time.sleep(60))
try:
    damopso.minimize(hang, [(0, 1)], workers=2, on_error="skip")
except KeyboardInterrupt as error:
    print(error.partial_result.stop_reason, error.partial_result.n_failed)
"""


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_workers_of_a_script_without_a_main_guard_never_outlive_it(name, tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    with subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as script:
        try:
            wait_for(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
            family = [child.pid for child in psutil.Process(script.pid).children(recursive=True)]
            if name == "SIGINT":
                os.killpg(script.pid, signal.SIGINT)  # As a terminal does.
            else:
                script.kill()
            output, errors = script.communicate(timeout=30)
        finally:
            script.kill()
    wait_for(lambda: all(is_gone(pid) for pid in family))
    if name == "SIGINT":
        assert (output, errors) == ("started\ninterrupted 0\n", "")


def test_info_that_cannot_be_pickled_is_logged_as_text(tmp_path):
    def fun(x):
        class Diverged(Exception):
            def __init__(self, step, residual):
                super().__init__(f"step {step}")

        info = {"cells": 12, "notes": [Diverged(3, 0.5)], "steps": (step for step in x)}
        return damopso.Evaluation(x, info=info)

    log = tmp_path / "log.csv"
    result = damopso.minimize(fun, [(0, 1)] * 2, max_evaluations=2, workers=2, log=log)
    assert (result.n_evaluations, result.n_failed) == (2, 0)
    for row in read_log(log):
        assert row["info"].startswith('{"cells": 12, "notes": ["step 3"], "steps": "<generator')


POOL_SCRIPT = """
import multiprocessing, damopso, helper

def square(value):
    return value * value

def fun(x):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return sum(pool.map(helper.square if x[0] == 3 else square, x.tolist()))

if __name__ == "__main__":
    options = {"x0": [[3, 4], [1, 1]], "max_evaluations": 2, "timeout": 60, "on_error": "skip"}
    print(damopso.minimize(fun, [(0, 5)] * 2, **options).f.tolist())
"""


def test_a_pool_in_the_objective_works_on_a_modules_function_and_says_so_otherwise(tmp_path):
    (tmp_path / "helper.py").write_text("def square(value):\n    return value * value\n")
    (tmp_path / "script.py").write_text(POOL_SCRIPT)
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout == "[[25.0]]\n", done.stderr
    assert "module of its own" in done.stderr
