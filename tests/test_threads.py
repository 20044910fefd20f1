"""Threads that share the package or one optimizer. These matter most on free-threaded Python."""

import csv
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import damopso

BOUNDS = [(0.0, 1.0)] * 3


def line(x):
    return x[0], 1 - x[0] + x[1] * x[2]


def test_no_extension_turns_the_gil_on():
    code = (
        "import importlib, pkgutil, sys, damopso._core as core\n"
        "for module in pkgutil.iter_modules(core.__path__, 'damopso._core.'):\n"
        "    importlib.import_module(module.name)\n"
        "print(getattr(sys, '_is_gil_enabled', lambda: True)())"
    )
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output.strip() == str(not sysconfig.get_config_var("Py_GIL_DISABLED"))


def test_runs_in_several_threads_do_not_meet(tmp_path):
    together = threading.Barrier(4)

    def logged_values(name, wait=together.wait):
        wait()
        damopso.minimize(line, BOUNDS, max_evaluations=2000, seed=1, log=tmp_path / f"{name}.csv")
        rows = csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines())
        return [(row["f1"], row["f2"]) for row in rows]

    with ThreadPoolExecutor(4) as pool:
        logs = list(pool.map(logged_values, range(4)))
    assert logs == [logged_values("alone", wait=int)] * 4


def test_threads_that_share_an_optimizer_spend_each_evaluation_once():
    optimizer = damopso.Optimizer(BOUNDS, max_evaluations=2000, seed=1, record=True)

    def work(_):
        while batch := optimizer.ask(3):
            optimizer.tell(batch, [line(x) for x in batch.x])

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    record = optimizer.record
    assert sorted(record.ids) == list(range(2000))
    np.testing.assert_array_equal(record.f, [line(x) for x in record.x])


def test_a_run_can_be_read_from_other_threads():
    optimizer, ended = damopso.Optimizer(BOUNDS, 2, max_evaluations=5000, seed=1), threading.Event()

    def read():
        while not ended.wait(0.001):
            if optimizer.front_size:
                front = optimizer.result()
                np.testing.assert_array_equal(front.f, [line(x) for x in front.x])

    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(read) for _ in range(2)]
        try:
            result = optimizer.run(line)
        finally:
            ended.set()
    assert [reader.result() for reader in readers] == [None, None]
    expected = damopso.minimize(line, BOUNDS, max_evaluations=5000, seed=1)
    np.testing.assert_array_equal(result.x, expected.x)
