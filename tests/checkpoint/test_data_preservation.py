"""Saving destroys no data, a dying process leaves its results, and a state holds no secrets."""

import os
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from damopso import CheckpointError, Optimizer, minimize
from damopso._storage import files, overflow

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="requires POSIX permission bits")


@pytest.fixture(autouse=True)
def use_temporary_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def create_study(result_count, seed=1):
    optimizer = Optimizer([(0, 1)], max_evaluations=50, seed=seed)
    optimizer.tell(optimizer.ask(result_count), np.arange(float(result_count)))
    return optimizer


def get_mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.mark.parametrize(("result_count", "seed"), [(0, 1), (5, 1), (30, 2)])
def test_save_keeps_study_that_it_does_not_include(result_count, seed):
    create_study(20).save("study.npz")
    with pytest.warns(UserWarning, match=r"kept as .*study\.1\.npz"):
        create_study(result_count, seed).save("study.npz")
    counts = [Optimizer.load(path).n_evaluations for path in ("study.npz", "study.1.npz")]
    assert counts == [result_count, 20]


def test_save_keeps_results_that_another_copy_added():
    create_study(5).save("study.npz")
    first, second = Optimizer.load("study.npz"), Optimizer.load("study.npz")
    first.add([0.5], -1)
    first.save("study.npz")
    with pytest.warns(UserWarning, match="kept as"):
        second.save("study.npz")
    assert Optimizer.load("study.1.npz").result().f.tolist() == [[-1]]


@posix_only
def test_save_keeps_unrelated_file_with_its_permissions():
    Path("data.npz").write_text("measurements")
    os.chmod("data.npz", 0o600)
    with pytest.warns(UserWarning, match="kept as"):
        create_study(1).save("data.npz")
    assert Path("data.1.npz").read_text() == "measurements"
    assert get_mode("data.npz") == get_mode("data.1.npz") == 0o600


@pytest.mark.filterwarnings("error")
def test_save_replaces_earlier_states_of_the_same_study_without_copies():
    Path("study.npz").touch()
    create_study(0, seed=9).save("study.npz")
    create_study(5).save("study.npz")
    create_study(8).save("study.npz")
    optimizer = Optimizer.load("study.npz")
    optimizer.correct(0, 7.5)
    optimizer.save("study.npz")
    optimizer.discard(1)
    optimizer.save("study.npz")
    assert os.listdir() == ["study.npz"]


def test_save_is_rejected_while_another_process_holds_the_path():
    script = "import damopso; damopso.Optimizer([(0, 1)]).save('run.npz')"
    with files.lock(os.path.realpath("run.npz")):
        process = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert f"{CheckpointError.__name__}: ".encode() in process.stderr
    assert not os.path.exists("run.npz")


@posix_only
def test_record_file_inherits_checkpoint_permissions(monkeypatch):
    monkeypatch.setattr(overflow, "_MOST_BYTES_INSIDE", 0)
    options = {"bounds": [(0, 1)] * 2, "seed": 1, "checkpoint": "run.npz"}
    minimize(lambda x: x, max_evaluations=50, **options)
    os.chmod("run.npz", 0o600)
    modes = set()

    def collect_modes(_):
        modes.update(map(get_mode, Path().glob("*.rows")))

    minimize(lambda x: x, max_evaluations=100, callback=collect_modes, **options)
    assert modes == {0o600}


RECOVERY_PROLOGUE = """\
import itertools, damopso
from damopso._run import recovery
recovery.MIN_RECOVERABLE_SECONDS = {min_seconds}
counter = itertools.count()
def evaluate(x):
    if next(counter) == 12:
        raise {error}
    return x[0], 1 - x[0]
def run(budget=100, **options):
    return damopso.minimize(evaluate, [(0, 1)], max_evaluations=budget, **options)
"""
ASK_AND_TELL = """\
optimizer = damopso.Optimizer([(0, 1)], max_evaluations=100)
while batch := optimizer.ask(1):
    optimizer.tell(batch, evaluate(batch.x[0]))
"""


def run_recovery_script(body, error="RuntimeError", min_seconds=0):
    """Return the script's standard error, and the files that it left in the temporary directory."""
    directory = tempfile.mkdtemp(dir=".")
    process = subprocess.run(
        [
            sys.executable,
            "-c",
            RECOVERY_PROLOGUE.format(error=error, min_seconds=min_seconds) + body,
        ],
        env=os.environ | {"TMPDIR": os.path.abspath(directory)},
        capture_output=True,
        text=True,
        check=False,
    )
    return process.stderr, list(Path(directory).iterdir())


@posix_only
@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("run()", "RuntimeError"),
        ("run()", "KeyboardInterrupt"),
        ("try: run()\nexcept RuntimeError as error: raise ValueError from error", "RuntimeError"),
        ("result = run(12)\nresult.misspelled()", "RuntimeError"),
        (ASK_AND_TELL, "RuntimeError"),
    ],
    ids=["exception", "interrupt", "chained", "after the run", "ask and tell"],
)
def test_fatal_exception_leaves_private_recovery_checkpoint(body, error):
    stderr, (path,) = run_recovery_script(body, error)
    assert path.name in stderr
    assert get_mode(path) == 0o600
    optimizer = Optimizer.load(path)
    assert optimizer.n_evaluations == 12
    assert optimizer.run(lambda x: (x[0], 1 - x[0])).n_evaluations == optimizer.max_evaluations


@pytest.mark.parametrize(
    ("body", "min_seconds"),
    [
        ("try: run()\nexcept RuntimeError: pass", 0),
        ("run(checkpoint='run.npz')", 0),
        ("run()", 1e9),
    ],
    ids=["caught", "with a checkpoint", "short"],
)
def test_no_recovery_checkpoint_if_nothing_of_value_is_lost(body, min_seconds):
    assert run_recovery_script(body, min_seconds=min_seconds)[1] == []


@pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning")
@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("401 for https://me:SECRET@host/run?key=SECRET", "401 for https://host/run"),
        (
            "retries exceeded with url: /run?id=SECRET (refused)",
            "retries exceeded with url: /run (refused)",
        ),
        ("bad option --license-key=SECRET", "bad option --license-key=***"),
        ("cannot read '/home/SECRET/my runs/a.msh'", "cannot read '.../a.msh'"),
        (r"cannot read C:\SECRET\a.msh", "cannot read .../a.msh"),
        ("flow of 3 m/s exceeds 1/2 of the limit", "flow of 3 m/s exceeds 1/2 of the limit"),
    ],
)
def test_stored_failure_message_has_no_secret(message, expected):
    def evaluate(x):
        if x[0] > 0.5:
            raise RuntimeError(message)
        return x

    options = {"max_evaluations": 10, "seed": 1, "on_error": "skip", "checkpoint": "run.npz"}
    minimize(evaluate, [(0, 1)], **options)
    assert b"SECRET" not in Path("run.npz").read_bytes()
    assert set(Optimizer.load("run.npz").record.errors) == {"", f"RuntimeError: {expected}"}
