"""Workers that the user owns: executors, and a Dask cluster on loopback."""

import csv
import logging
import multiprocessing
import os
import threading
import time
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)

import dask
import distributed
import numpy as np
import pytest

import damopso


def make(**options):
    defaults = {"seed": 9, "swarm_size": 10, "max_evaluations": 60}
    return damopso.Optimizer([(0.0, 1.0)] * 2, **{**defaults, **options})


def line(x):
    return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1]], axis=-1)


def wanting_ids(fun):
    fun._wants_id = True
    return fun


@pytest.mark.parametrize("strategy", ["paper", "extended"])
@pytest.mark.parametrize("vectorized", [False, True])
def test_threads_that_finish_out_of_order_give_the_serial_result(strategy, vectorized):
    def uneven(x):
        time.sleep(0.003 * x.flat[0])
        if (x[..., 0] > 0.6).any():
            raise ValueError("too thick")
        return line(x)

    options = {"vectorized": vectorized, "on_error": "skip"}
    with ThreadPoolExecutor(4) as pool, pytest.warns(damopso.FailedEvaluationWarning) as caught:
        result = make(strategy=strategy).run(uneven, workers=pool, **options)
        serial = make(strategy=strategy).run(uneven, **options)
        assert pool.submit(int).result() == 0
    np.testing.assert_array_equal(result.x, serial.x)
    assert str(caught[0].message) == str(caught[1].message)


def test_an_executor_needs_no_more_than_submit():
    buffer = np.empty(2)

    class Immediate(Executor):
        def submit(self, function, /, *arguments):
            future = Future()
            future.set_result(function(*arguments))
            return future

    def reusing(x):
        buffer[:] = line(x)
        return buffer

    np.testing.assert_array_equal(make().run(reusing, workers=Immediate()).f, make().run(line).f)


def test_a_standard_process_pool_takes_a_lambda_and_says_when_it_is_broken():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = make().run(lambda x: (x[0], 1 - x[0] + x[1]), workers=pool)
        np.testing.assert_array_equal(result.x, make().run(line).x)
        with pytest.raises(BrokenExecutor) as caught:
            make().run(lambda x: os._exit(1), workers=pool, on_error="skip")
    assert caught.value.partial_result.n_failed == 0


def test_a_time_out_frees_the_thread_and_needs_no_skip():
    released = threading.Event()

    @wanting_ids
    def fun(x, id_):
        if id_ == 3:
            released.wait(30)
        return line(x)

    warning = pytest.warns(damopso.FailedEvaluationWarning, match="1 of 10 .*timeout=0.5")
    with ThreadPoolExecutor(1) as pool, warning:
        make(max_evaluations=10).run(fun, workers=pool, timeout=0.5)
    released.set()


def test_asynchronous_workers_do_not_wait_for_a_straggler():
    overtaken = threading.Event()

    @wanting_ids
    def fun(x, id_):
        if id_ == 0:
            assert overtaken.wait(30)
        if id_ == 59:
            overtaken.set()
        return line(x)

    with ThreadPoolExecutor(2) as pool:
        result = make().run(fun, workers=pool, asynchronous=True)
    assert (result.n_evaluations, result.stop_reason) == (60, "max_evaluations")


def test_asynchronous_uses_more_workers_than_particles_and_waits_for_them_when_stopped():
    together, calls = threading.Barrier(16), []

    @wanting_ids
    def fun(x, id_):
        calls.append(id_)
        if id_ < 16:
            together.wait(30)
        return line(x)

    with ThreadPoolExecutor(16) as pool:
        result = make().run(fun, workers=pool, asynchronous=True, callback=lambda _: True)
    assert result.stop_reason == "callback"
    assert 16 <= result.n_evaluations == len(calls) < 60


@pytest.mark.parametrize("first_works", [False, True])
def test_asynchronous_gives_up_only_after_the_slow_evaluations_have_failed_too(first_works):
    optimizer = make()

    @wanting_ids
    def fun(x, id_):
        deadline = time.monotonic() + 30
        while id_ == 0 and optimizer.n_failed < 12 and time.monotonic() < deadline:
            time.sleep(0.002)
        return line(x) if id_ == 0 and first_works else np.nan

    ending = (
        pytest.warns(damopso.FailedEvaluationWarning, match="59 of 60")
        if first_works
        else pytest.raises(damopso.AllFailedError)
    )
    with ThreadPoolExecutor(2) as pool, ending:
        optimizer.run(fun, workers=pool, asynchronous=True)


@pytest.fixture(scope="module")
def client():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
        # LocalCluster.close can block indefinitely while a killed worker is being restarted.
        client.wait_for_workers(2, timeout=60)


def test_dask_gives_the_serial_result_although_a_worker_is_killed(client, tmp_path):
    marker = tmp_path / "killed"

    def fun(x, id_):
        if id_ == 25 and not marker.exists():
            marker.touch()
            os._exit(9)
        return x[0], 1 - x[0] + x[1]

    result = make().run(wanting_ids(fun), workers=client)
    assert marker.exists()
    np.testing.assert_array_equal(result.x, make().run(line).x)


def test_dask_raises_the_users_exception_and_runs_asynchronously(client):
    with pytest.raises(KeyError, match="mesh"):
        make().run(lambda x: {}["mesh"], workers=client)
    assert make().run(lambda x: x, workers=client, asynchronous=True).n_evaluations == 60


def test_a_design_that_kills_dask_workers_fails_alone(client, tmp_path):
    fun = wanting_ids(lambda x, id_: os._exit(9) if id_ == 2 else x)
    with pytest.warns(damopso.FailedEvaluationWarning, match="1 of 10"):
        make(max_evaluations=10).run(fun, workers=client, on_error="skip", log=tmp_path / "log.csv")
    rows = csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
    assert [row["id"] for row in rows if row["status"] == "crashed"] == ["2"]


@pytest.fixture
def threaded_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, processes=False, protocol="tcp://", **options
    ) as cluster:
        yield cluster


@pytest.mark.parametrize(
    "options", [{}, {"asynchronous": True}, {"vectorized": True}], ids=lambda options: str(options)
)
def test_an_adaptive_cluster_grows_from_nothing_to_its_maximum(threaded_cluster, options, tmp_path):
    def fun(x):
        (tmp_path / str(distributed.get_worker().name)).touch()
        time.sleep(0.02 if len(os.listdir(tmp_path)) < 4 else 0)
        return x

    threaded_cluster.adapt(minimum=0, maximum=4, interval="20ms", target_duration="10ms")
    with distributed.Client(threaded_cluster, set_as_default=False) as client:
        make(max_evaluations=500).run(
            fun, workers=client, callback=lambda _: len(os.listdir(tmp_path)) >= 4, **options
        )
    assert len(os.listdir(tmp_path)) >= 4


def test_a_stopped_run_leaves_the_tasks_in_dasks_queue_pending(threaded_cluster, tmp_path):
    def fun(x, id_):
        (tmp_path / str(id_)).touch(exist_ok=False)
        time.sleep(0.5 if len(os.listdir(tmp_path)) < 3 else 0)
        return x[0], 1 - x[0] + x[1]

    optimizer = make(max_evaluations=20)
    with distributed.Client(threaded_cluster, set_as_default=False) as client:
        # With no worker at all, the run still ends.
        assert optimizer.run(wanting_ids(fun), workers=client, max_time=0.1).n_evaluations == 0
        threaded_cluster.scale(1)
        client.wait_for_workers(1)
        stopped = optimizer.run(fun, workers=client, max_time=0.2)
        assert stopped.n_evaluations == len(os.listdir(tmp_path)) < 10
        result = optimizer.run(fun, workers=client)
    np.testing.assert_array_equal(result.x, make(max_evaluations=20).run(line).x)
