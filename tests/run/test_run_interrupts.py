"""Ctrl-C ends a run in every mode, and never between two steps that belong together."""

import csv
import ctypes
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import damopso
from damopso._run.interrupts import Interrupts
from damopso._run.log import Log


@pytest.fixture(autouse=True)
def _ctrl_c_raises():
    # A process started in the background of a shell ignores SIGINT.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def make():
    return damopso.Optimizer([(0, 1)] * 2, seed=1, swarm_size=10, max_evaluations=5000)


def line(x):
    return x[0], 1 - x[0] + x[1]


@pytest.mark.parametrize("mode", ["core", "python", "threads", "asynchronous"])
def test_ctrl_c_saves_and_carries_the_front(mode, tmp_path):
    ticket = iter(range(5000))

    def fun(x):
        if next(ticket) == 25:
            signal.raise_signal(signal.SIGINT)
        time.sleep(0.001)
        return line(x)

    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt) as caught:
        options = {
            "core": {},
            "python": {"log": tmp_path / "log.csv"},
            "threads": {"workers": pool},
            "asynchronous": {"workers": pool, "asynchronous": True},
        }[mode]
        make().run(fun, checkpoint=tmp_path / "state.npz", on_error="skip", **options)
    partial = caught.value.partial_result
    assert (partial.stop_reason, partial.n_failed) == ("interrupted", 0)
    assert 20 <= partial.n_evaluations < 40
    assert 0 < damopso.Optimizer.load(tmp_path / "state.npz").n_evaluations < 40


def test_ctrl_c_is_not_swallowed_by_a_ctypes_callback():
    ticket = iter(range(5000))
    doubles = ctypes.POINTER(ctypes.c_double)
    size = ctypes.c_size_t

    @ctypes.CFUNCTYPE(ctypes.c_int, doubles, size, doubles, size, ctypes.c_void_p)
    def fun(x, n_variables, out, n_out, user_data):
        if next(ticket) == 25:
            signal.raise_signal(signal.SIGINT)
        time.sleep(0.001)
        out[0], out[1] = line(x)
        return 0

    with pytest.raises(KeyboardInterrupt) as caught:
        make().run(damopso.CompiledObjective(fun, 2))
    assert caught.value.partial_result.n_failed == 0
    assert caught.value.partial_result.n_evaluations < 1000


def test_ctrl_c_between_the_log_and_the_optimizer_repeats_no_row(tmp_path, monkeypatch):
    write = Log.write

    def write_and_interrupt(log, rows, *arguments, **options):
        write(log, rows, *arguments, **options)
        if 13 in rows[:, 0]:
            signal.raise_signal(signal.SIGINT)

    optimizer, path = make(), tmp_path / "log.csv"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Log, "write", write_and_interrupt)
        optimizer.run(line, log=path)
    optimizer.run(line, log=path, callback=lambda _: True)
    ids = [int(row["id"]) for row in csv.DictReader(path.read_text().splitlines())]
    np.testing.assert_array_equal(ids, range(20))


def test_a_second_ctrl_c_is_not_held_back():
    interrupts, steps = Interrupts(), []
    interrupts.install()
    with pytest.raises(KeyboardInterrupt), interrupts:
        for step in range(3):
            signal.raise_signal(signal.SIGINT)
            steps.append(step)
    interrupts.uninstall()
    assert steps == [0]


def test_a_run_off_the_main_thread_leaves_signals_alone(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(make().run, line, log=tmp_path / "log.csv", callback=lambda _: True)
        assert running.result().n_evaluations == 10
