"""The lock files that mark a checkpoint or a log as in use."""

import errno
import os
import sys
import threading
from contextlib import suppress

from damopso._utils.disk import UNSUPPORTED, patiently

# A POSIX record lock belongs to the process, and closing any descriptor of the file drops it.
# Threads therefore settle among themselves, here, before one of them opens the lock file.
holders: dict[tuple[int, str], threading.Thread] = {}

if sys.platform == "win32":
    import msvcrt

    def _lock_descriptor(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def release_lock(descriptor: int, path: str) -> None:
        with suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        os.close(descriptor)
        with suppress(OSError):  # Fails, rightly, if another process has opened it since.
            os.unlink(path)

else:
    import fcntl

    def _lock_descriptor(descriptor: int) -> None:
        # Not flock, as lock libraries use: forked workers would inherit that lock, and keep a
        # killed run from being resumed for as long as they live.
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def release_lock(descriptor: int, path: str) -> None:
        with suppress(OSError):
            os.unlink(path)
        os.close(descriptor)


def try_lock(path: str) -> int | None:
    """Return the locked descriptor of the lock file, or None if another process has it."""
    while True:
        # Windows fails to open a file that its last holder is just deleting.
        descriptor = patiently(lambda: os.open(path, os.O_RDWR | os.O_CREAT, 0o666))
        try:
            _lock_descriptor(descriptor)
        except OSError as error:
            if error.errno in (errno.ENOLCK, *UNSUPPORTED):
                # Some cluster file systems have no locks. Saving there is still atomic.
                return descriptor
            os.close(descriptor)
            if error.errno in (errno.EACCES, errno.EAGAIN):
                return None
            raise
        # The last holder may have deleted the file between our opening and locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                return descriptor
        os.close(descriptor)


def is_locked_here(path: str) -> bool:
    """Return whether the current thread holds the lock of a resolved path."""
    return holders.get((os.getpid(), path)) is threading.current_thread()


def is_locked(path: str) -> bool:
    """Return whether any thread or process holds the lock of a resolved path."""
    lock_path = f"{path}.lock"
    if (os.getpid(), path) in holders:
        return True
    if not os.path.exists(lock_path):
        return False
    # A process that was killed leaves its lock file behind.
    if (descriptor := try_lock(lock_path)) is not None:
        release_lock(descriptor, lock_path)
    return descriptor is None
