"""`checkpoint=` within one process. Kills and a full disk are in checkpoint/test_kill.py."""

import errno
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import damopso
from damopso import CheckpointError, Optimizer
from damopso._run import saving
from damopso._utils import disk
from waiting import wait_for

BOUNDS = [(0, 1)] * 2
PATH = Path("run.npz")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def often(monkeypatch):
    monkeypatch.setattr(saving, "_INTERVAL_SECONDS", 0.05)
    monkeypatch.setattr(saving, "_POLL_SECONDS", 0.01)


class Counted:
    def __init__(self, hook=None):
        self.calls, self.hook = 0, hook

    def __call__(self, x):
        self.calls += 1
        if self.hook:
            self.hook(self.calls)
        return x[0], 1 - x[0] + x[1]


def minimize(fun, bounds=BOUNDS, **options):
    options = {"max_evaluations": 100, "swarm_size": 20, "seed": 1, "checkpoint": PATH, **options}
    return damopso.minimize(fun, bounds, **options)


def test_a_finished_run_is_not_repeated_and_a_larger_budget_extends_it():
    fun = Counted()
    first = minimize(fun)
    assert minimize(fun).x.tobytes() == first.x.tobytes()
    assert fun.calls == 100
    assert minimize(fun, max_evaluations=130).n_evaluations == fun.calls == 130
    assert minimize(fun).n_evaluations == fun.calls == 130
    assert os.listdir() == ["run.npz"]
    assert "damopso-checkpoint" not in [thread.name for thread in threading.enumerate()]


def test_an_automatic_swarm_size_does_not_stop_an_extension():
    minimize(Counted(), swarm_size=None, max_evaluations=30)
    result = minimize(Counted(), swarm_size=None, max_evaluations=30_000, callback=lambda _: True)
    assert result.n_evaluations > 30


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_saves_first_and_the_resumed_run_is_the_unbroken_one(error):
    def hook(calls):
        if calls == 48:
            raise error

    fun = Counted(hook)
    with pytest.raises(error):
        minimize(fun)
    assert Optimizer.load(PATH).n_evaluations == 47
    resumed = minimize(fun)
    assert fun.calls == 101
    assert resumed.x.tobytes() == minimize(Counted(), checkpoint=None).x.tobytes()


@pytest.mark.parametrize("options", [{}, {"log": "run.csv"}], ids=["core's loop", "python's loop"])
def test_results_are_saved_while_a_later_evaluation_is_running(options, often):
    def hook(calls):
        if calls == 28:
            wait_for(lambda: Optimizer.load(PATH).n_evaluations == 27)

    assert minimize(Counted(hook), **options).n_evaluations == 100


def test_results_that_overtook_a_slow_one_are_saved_and_not_repeated(often):
    slow = Optimizer(BOUNDS, swarm_size=20, max_evaluations=100, seed=1).ask(1).x[0]

    def fun(x):
        if (x == slow).all():
            wait_for(lambda: len(Optimizer.load(PATH)._study.held) == 19)
            Path("copy.npz").write_bytes(PATH.read_bytes())
        return x[0], 1 - x[0] + x[1]

    counted = Counted()
    fun.source_digest = counted.source_digest = "the same model"
    with ThreadPoolExecutor(2) as pool:
        whole = minimize(fun, workers=pool)
    assert minimize(counted, checkpoint="copy.npz").x.tobytes() == whole.x.tobytes()
    assert counted.calls == 81


def test_a_save_that_fails_in_the_background_stops_the_run(often, monkeypatch):
    def full(path, data):
        raise OSError(errno.ENOSPC, "No space left on device", path)

    def hook(calls):
        if calls == 30:
            monkeypatch.setattr(disk, "replace", full)
        time.sleep(0.001)

    with pytest.raises(OSError, match="No space") as caught:
        minimize(Counted(hook), max_evaluations=50_000)
    assert 30 <= caught.value.partial_result.n_evaluations < 50_000
    assert Optimizer.load(PATH).n_evaluations <= 30


def test_a_failed_last_save_does_not_hide_the_users_exception(monkeypatch):
    def hook(calls):
        monkeypatch.setattr(os, "fsync", lambda _: os.stat("no such file"))
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError, match="keeps its last good state"):
        minimize(Counted(hook))
    assert os.listdir() == ["run.npz"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"bounds": [(0, 1), (0, 2)]},
            r"'x2' was real from 0.0 to 1.0, and is now real from 0.0 to 2.0",
        ),
        ({"seed": 2, "swarm_size": 5}, "(?s)another problem.*swarm_size was 20.*seed was 1"),
        ({"max_evaluations": 99}, "began with max_evaluations=100"),
    ],
)
def test_another_problem_is_refused_and_the_file_left_untouched(options, cause):
    minimize(Counted())
    before, fun = PATH.read_bytes(), Counted()
    with pytest.raises(CheckpointError, match=cause):
        minimize(fun, **options)
    assert (PATH.read_bytes(), fun.calls, os.listdir()) == (before, 0, ["run.npz"])


@pytest.mark.parametrize(("keep", "cause"), [(slice(500), "truncated"), (slice(-9, None), "not a")])
def test_a_damaged_file_is_refused_and_left_untouched(keep, cause):
    minimize(Counted())
    PATH.write_bytes(damaged := PATH.read_bytes()[keep])
    with pytest.raises(CheckpointError, match=f"run.npz: it is {cause}"):
        minimize(Counted())
    assert PATH.read_bytes() == damaged


@pytest.mark.parametrize("argument", ["checkpoint", "log"])
@pytest.mark.parametrize("path", ["missing/run", "file/run", "."])
def test_a_path_that_cannot_be_written_fails_before_the_first_evaluation(argument, path):
    Path("file").touch()
    fun = Counted()
    with pytest.raises(OSError, match=r"run'$|folder"):
        minimize(fun, **{argument: path})
    assert fun.calls == 0


def test_a_second_run_on_the_path_is_refused():
    def second_run(_):
        with ThreadPoolExecutor(1) as pool:
            errors.append(pool.submit(minimize, Counted()).exception())
        return True

    errors = []
    minimize(Counted(), callback=second_run)
    assert "in use by another run" in str(errors[0])


def test_a_function_that_changes_folder_does_not_move_the_checkpoint(tmp_path):
    os.mkdir("case")
    minimize(Counted(lambda _: os.chdir(tmp_path / "case")))
    assert Optimizer.load(tmp_path / PATH).n_evaluations == 100


@pytest.mark.parametrize("seed", [None, 1])
def test_of_two_states_of_one_run_the_later_goes_on(seed):
    fun = Counted()
    optimizer = Optimizer(BOUNDS, swarm_size=20, max_evaluations=100, seed=seed)
    optimizer.run(fun, checkpoint=PATH, callback=lambda _: True)
    earlier = Optimizer.load(PATH)
    optimizer.run(fun, callback=lambda _: True)
    optimizer.run(fun, checkpoint=PATH, callback=lambda _: True)
    assert optimizer.n_evaluations == fun.calls == 60
    assert earlier.run(fun, checkpoint=PATH).n_evaluations == fun.calls == 100


@pytest.mark.parametrize("own", [20, 200])
def test_results_of_two_runs_do_not_replace_each_other(own):
    minimize(Counted(), seed=None)
    optimizer = Optimizer(BOUNDS, swarm_size=20, max_evaluations=own)
    optimizer.run(Counted())
    with pytest.raises(CheckpointError, match="100 results of another run"):
        optimizer.run(Counted(), checkpoint=PATH)
    assert (optimizer.n_evaluations, Optimizer.load(PATH).n_evaluations) == (own, 100)
