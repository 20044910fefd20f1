import errno
import os
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from damopso import CheckpointError
from damopso._storage import files
from damopso._storage.files import lock
from damopso._utils import disk

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes, links and fork")


def child(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


@posix
def test_replacing_keeps_the_mode_and_the_link(tmp_path):
    real, link = tmp_path / "real.npz", tmp_path / "link.npz"
    real.write_bytes(b"old")
    real.chmod(0o600)
    link.symlink_to(real)
    disk.replace(files.resolve(link, "path"), b"new")
    assert link.is_symlink()
    assert real.read_bytes() == b"new"
    assert stat.S_IMODE(real.stat().st_mode) == 0o600
    assert sorted(os.listdir(tmp_path)) == ["link.npz", "real.npz"]


@posix
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="log must name a regular file"):
        files.resolve(tmp_path / "pipe", "log")


def test_only_our_own_leftovers_are_removed(tmp_path):
    kept = ["run.npz", "run.npz.notes.tmp", "other.npz.0123abcd.tmp"]
    for name in *kept, "run.npz.0123abcd.tmp":
        (tmp_path / name).touch()
    files.remove_leftovers(str(tmp_path / "run.npz"))
    assert sorted(os.listdir(tmp_path)) == sorted(kept)


def test_the_lock_is_reentrant_excludes_threads_and_leaves_no_file(tmp_path):
    def take(timeout):
        started.set()
        with lock(str(tmp_path / "run.npz"), timeout):
            return "taken"

    started = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        with lock(str(tmp_path / "run.npz")):
            assert take(0) == "taken"
            assert "in use" in str(pool.submit(take, 0).exception())
            started.clear()
            waiting = pool.submit(take, 60)
            started.wait()
        assert waiting.result() == "taken"
    assert os.listdir(tmp_path) == []


HOLD = """
import os, sys
from damopso._storage.files import lock
with lock(sys.argv[1]):
    if not hasattr(os, "fork") or os.fork():
        print(flush=True)
    sys.stdin.read()
    os._exit(0)
"""


def test_the_lock_ends_with_its_process_even_if_a_forked_worker_lives_on(tmp_path):
    path = tmp_path / "run.npz"
    with child(HOLD, path) as holder:
        assert holder.stdout.readline()
        with pytest.raises(CheckpointError, match="in use by another run"), lock(str(path)):
            pass
        holder.kill()
        holder.wait()
        with lock(str(path), timeout=10):
            pass
    assert os.listdir(tmp_path) == []


COUNT = """
import pathlib, sys
from damopso._storage.files import lock
path = pathlib.Path(sys.argv[1])
print(flush=True)
sys.stdin.read()
for _ in range(50):
    with lock(str(path), timeout=60):
        path.write_text(str(int(path.read_text()) + 1))
"""


def test_processes_that_wait_for_the_lock_lose_no_update(tmp_path):
    path = tmp_path / "count"
    path.write_text("0")
    with child(COUNT, path) as first, child(COUNT, path) as second:
        assert first.stdout.readline() and second.stdout.readline()
        first.stdin.close()
        second.stdin.close()
    assert path.read_text() == "100"


@pytest.mark.parametrize(("refusals", "is_taken"), [(3, True), (1000, False)])
def test_windows_refusal_to_open_the_lock_counts_only_if_it_lasts(
    refusals, is_taken, tmp_path, monkeypatch
):
    attempts, real_open = [], os.open

    def busy_open(*arguments):
        attempts.append(arguments)
        if len(attempts) <= refusals:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(*arguments)

    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(disk, "POLL_SECONDS", 0)
    monkeypatch.setattr(os, "open", busy_open)
    if is_taken:
        with lock(str(tmp_path / "run.npz")):
            assert os.listdir(tmp_path) == ["run.npz.lock"]
    else:
        with pytest.raises(PermissionError, match="run.npz"), lock(str(tmp_path / "run.npz")):
            pass


@pytest.mark.parametrize(
    ("error", "expected"),
    [(None, ["full"]), (errno.ENOTSUP, ["full", "plain"]), (errno.EIO, ["full", "raised"])],
)
def test_macos_is_asked_to_empty_the_drives_cache_where_it_can(error, expected, monkeypatch):
    def fcntl(descriptor, command):
        calls.append(command)
        if error:
            raise OSError(error, os.strerror(error))

    calls = []
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(vars(disk), "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("plain"))
    try:
        disk.sync(3)
    except OSError:
        calls.append("raised")
    assert calls == expected
