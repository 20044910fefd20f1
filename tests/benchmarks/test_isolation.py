"""Calls in the isolated peers' interpreter, for which this interpreter stands in."""

import functools
import importlib
import os
import sys

import numpy as np
import pytest

from benchmarks import baselines, pages
from benchmarks.isolation import INTERPRETER_VARIABLE, Isolated, stop_worker
from benchmarks.quality import cases
from benchmarks.quality.runs import run
from benchmarks.speed.timing import race
from benchmarks.task import Algorithm


@pytest.fixture(autouse=True)
def configure_interpreter(monkeypatch):
    stop_worker()
    monkeypatch.setenv(INTERPRETER_VARIABLE, sys.executable)
    yield
    stop_worker()


def test_calls_share_one_worker_process():
    assert Isolated(os.getpid)() == Isolated(os.getpid)() != os.getpid()


def test_isolated_quality_run_equals_local_run():
    # `run` counts evaluations in nested functions, so this also tests the callbacks.
    case = cases.builtin("zdt1", n_variables=3).at(300)
    local, isolated = (
        run(case, Algorithm("agMOPSO", solve, 1), 1)
        for solve in (baselines.ag_mopso, Isolated(baselines.ag_mopso))
    )
    np.testing.assert_array_equal(isolated, local)


def test_race_uses_the_workers_clock(monkeypatch):
    monkeypatch.setattr("gc.collect", lambda: 0)
    # In this process only, every interval is 1e6 seconds.
    monkeypatch.setattr("time.perf_counter", functools.partial(next, iter(range(0, 10**9, 10**6))))
    calls = {"local": abs, "isolated": Isolated(abs)}
    timings = race(calls, 1, arguments={"local": [-1], "isolated": [-2]})
    assert [timing.result for timing in timings.values()] == [1, 2]
    assert timings["isolated"].seconds < timings["local"].seconds == 1e6


def test_printed_output_does_not_corrupt_replies(capfd):
    assert Isolated(os.write)(1, b"peer output") == 11
    assert capfd.readouterr().err == "peer output"


def test_modules_for_the_worker_do_not_import_damopso():
    for name in ("isolated_peers", "pages", "speed.objectives"):
        Isolated(exec)(f"import benchmarks.{name}", {})
    assert not Isolated(eval)("'damopso' in __import__('sys').modules", {})


@pytest.mark.parametrize(
    ("function", "argument", "error_type", "message"),
    [
        (importlib.import_module, "missing_peer", ModuleNotFoundError, "missing_peer"),
        (int, "text", RuntimeError, "ValueError: invalid literal"),
        (os._exit, 3, EOFError, "exited with code 3"),
    ],
    ids=["missing-module", "exception", "exit"],
)
def test_failure_is_raised_and_next_call_succeeds(function, argument, error_type, message):
    with pytest.raises(error_type, match=message):
        Isolated(function)(argument)
    assert Isolated(abs)(-1) == 1


def test_callback_exception_is_raised_and_next_call_succeeds():
    with pytest.raises(ZeroDivisionError):
        Isolated(functools.reduce)(lambda a, b: a / b, [1, 0])
    assert Isolated(abs)(-1) == 1


def test_unset_interpreter_variable_is_named_in_the_error(monkeypatch):
    monkeypatch.delenv(INTERPRETER_VARIABLE)
    with pytest.raises(ModuleNotFoundError, match=f"{INTERPRETER_VARIABLE} is not set"):
        Isolated(abs)(-1)


def test_result_page_lists_the_workers_versions():
    assert "Isolated peers: Python 3." in pages.describe_environment(["pygmo"])
    assert "Isolated" not in pages.describe_environment(["pymoo"])
