"""A study's files: finding them, tidying beside them, and locking them against other processes."""

import errno
import os
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from damopso._utils.disk import POLL_SECONDS, naming
from damopso._utils.locks import holders, is_locked_here, release_lock, try_lock
from damopso.exceptions import CheckpointError


def resolve(path: object, argument: str) -> str:
    """Return the absolute path of the file itself, so that links and `os.chdir` do no harm."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{argument} must be a str or os.PathLike, got {path!r}")
    text = os.fsdecode(path)
    if not text:
        raise ValueError(f"{argument} must name a file, got ''")
    target = os.path.realpath(os.path.expanduser(text))
    if os.path.isdir(target) or text.endswith(("/", os.sep)):
        raise IsADirectoryError(errno.EISDIR, f"{argument} must name a file, not a folder", text)
    if os.path.exists(target) and not os.path.isfile(target):
        raise ValueError(f"{argument} must name a regular file, got {text!r}")
    return target


def remove_leftovers(path: str, ending: str = "tmp", but: str | None = None) -> None:
    """Delete the files that earlier writers left beside `path`. The caller holds the lock."""
    folder, name = os.path.split(path)
    pattern = re.compile(re.escape(name) + rf"\.[0-9a-f]{{8}}\.{ending}")
    with suppress(OSError):
        for entry in filter(pattern.fullmatch, os.listdir(folder)):
            if entry != but:
                os.unlink(os.path.join(folder, entry))


@contextmanager
def lock(path: str, timeout: float = 0.0) -> Iterator[None]:
    """Hold the lock of a resolved path. The system releases it when the process dies."""
    key, thread = (os.getpid(), path), threading.current_thread()
    if is_locked_here(path):
        yield
        return
    deadline = time.monotonic() + timeout
    descriptor = None
    try:
        while True:
            if holders.setdefault(key, thread) is thread:
                with naming(path):
                    descriptor = try_lock(f"{path}.lock")
                if descriptor is not None:
                    break
            if time.monotonic() >= deadline:
                raise CheckpointError(
                    f"{path} is in use by another run. Wait for that to end, or use another path"
                )
            time.sleep(POLL_SECONDS)
        yield
    finally:
        if descriptor is not None:
            release_lock(descriptor, f"{path}.lock")
        if holders.get(key) is thread:
            del holders[key]
