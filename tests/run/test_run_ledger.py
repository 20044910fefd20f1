"""Results that finish out of order are neither lost, repeated nor told early."""

import csv
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from damopso import CheckpointError, Optimizer
from damopso._storage import state

pytestmark = pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning")


def make():
    return Optimizer([(0.0, 1.0)] * 2, seed=2, swarm_size=10, max_evaluations=50)


def model(x):
    return (np.nan, np.nan) if x[1] > 0.8 else (x[0], 1 - x[0] + x[1])


def wanting_ids(fun):
    # These tests vary one model, and count its calls without those that would verify a change.
    fun._wants_id, fun.source_digest = True, "model"
    return fun


def stop_with_a_gap(optimizer, straggler, log, when_waiting=lambda: None, **options):
    """Run until all of the straggler's iteration is logged but itself, which then raises."""
    expected_lines = straggler // 10 * 10 + 10

    @wanting_ids
    def fun(x, id_):
        if id_ != straggler:
            return model(x)
        deadline = time.monotonic() + 30
        while log.read_text().count("\n") < expected_lines and time.monotonic() < deadline:
            time.sleep(0.002)
        when_waiting()
        raise OSError("licence lost")

    with ThreadPoolExecutor(3) as pool, pytest.raises(OSError, match="licence") as caught:
        optimizer.run(fun, workers=pool, log=log, **options)
    return caught.value


def finish(optimizer, **options):
    ids = []
    result = optimizer.run(wanting_ids(lambda x, id_: ids.append(id_) or model(x)), **options)
    return result, ids


@pytest.mark.parametrize("straggler", [0, 23])
def test_a_resume_evaluates_only_the_gap_and_gives_the_serial_run(straggler, tmp_path):
    files = {"checkpoint": tmp_path / "state.npz", "log": tmp_path / "log.csv"}
    error = stop_with_a_gap(make(), straggler, **files)
    next_iteration = straggler // 10 * 10 + 10
    assert error.partial_result.n_evaluations == next_iteration - 1

    result, ids = finish(make(), **files)
    assert ids == [straggler, *range(next_iteration, 50)]
    np.testing.assert_array_equal(result.x, make().run(model).x)
    rows = csv.DictReader(files["log"].read_text().splitlines())
    assert sorted(int(row["id"]) for row in rows) == list(range(50))


def test_held_results_reach_the_checkpoint_while_the_straggler_runs(tmp_path):
    path, copy = tmp_path / "state.npz", tmp_path / "copy.npz"

    def copy_once_saved():
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            copy.write_bytes(path.read_bytes())
            if finish(Optimizer.load(copy))[1][:2] == [11, 20]:
                return
            time.sleep(0.1)

    stop_with_a_gap(make(), 11, tmp_path / "log.csv", copy_once_saved, checkpoint=path)
    assert finish(Optimizer.load(copy))[1] == [11, *range(20, 50)]


def test_a_held_result_yields_to_one_told_by_hand(tmp_path):
    optimizer = make()
    stop_with_a_gap(optimizer, 12, tmp_path / "log.csv")
    optimizer.tell([15], [[0.0, 0.0]])
    result, ids = finish(optimizer)
    assert ids[:2] == [12, 20]
    assert (result.n_evaluations, result.f.tolist()) == (50, [[0.0, 0.0]])


def test_an_asynchronous_run_takes_over_held_results(tmp_path):
    optimizer = make()
    stop_with_a_gap(optimizer, 12, tmp_path / "log.csv")
    with ThreadPoolExecutor(2) as pool:
        result, ids = finish(optimizer, workers=pool, asynchronous=True)
    assert sorted(ids) == [12, *range(20, 50)]
    assert result.n_evaluations == 50


@pytest.mark.parametrize(
    "damage", [np.zeros((1, 2)), np.zeros((7, 5)), np.zeros(7), np.zeros((7, 5), dtype=np.int64)]
)
def test_malformed_held_results_are_refused(damage, tmp_path):
    optimizer = make()
    stop_with_a_gap(optimizer, 12, tmp_path / "log.csv")
    snapshot = state.capture(optimizer._study)
    assert snapshot.arrays["held"].shape == (7, 5)
    snapshot.arrays["held"] = damage
    with pytest.raises(CheckpointError, match="held results"):
        state.rebuild(snapshot)


def test_cancel_is_called_and_running_threads_are_not_waited_for():
    released, finished = threading.Event(), threading.Event()
    cancelled = []

    @wanting_ids
    def fun(x, id_):
        if id_ == 1:
            raise KeyboardInterrupt
        released.wait(30)
        finished.set()
        return model(x)

    fun.cancel = lambda: cancelled.append(True)
    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(KeyboardInterrupt):
            make().run(fun, workers=pool)
        assert cancelled == [True]
        assert not finished.is_set()
        released.set()
