"""Writing files so that a crash or an error loses nothing."""

import errno
import io
import itertools
import os
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
lazy import fcntl
lazy import shutil

POLL_SECONDS = 0.02
# ENOTSUP and EOPNOTSUPP are one number on Linux, and two on macOS.
UNSUPPORTED = (errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Make an `OSError` name the user's file instead of a temporary one, or none."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, path) from None


def _require_writable(path: str) -> None:
    # Renaming over a write-protected file would succeed, against its owner's wish.
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)


def sync(descriptor: int) -> None:
    """Wait until what was written to a file is on disk."""
    if sys.platform == "darwin":
        # There fsync leaves the data in the drive's cache. Network file systems offer no more.
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError as error:
            if error.errno not in (*UNSUPPORTED, errno.EINVAL, errno.ENOTTY):
                raise
        else:
            return
    os.fsync(descriptor)


def copy_permissions(source: str, target: str) -> None:
    """Give `target` the mode of `source`, if that exists and the file system has modes."""
    with suppress(OSError):
        os.chmod(target, stat.S_IMODE(os.stat(source).st_mode))


def replace(path: str, data: bytes) -> None:
    """Put `data` at `path`. After a crash or an error the file is either all old or all new."""
    temporary = f"{path}.{os.urandom(4).hex()}.tmp"
    with naming(path):
        _require_writable(path)
        try:
            with open(temporary, "xb") as file:
                copy_permissions(path, temporary)
                file.write(data)
                file.flush()
                sync(file.fileno())
            _rename(temporary, path)
        except BaseException:
            with suppress(OSError):
                os.unlink(temporary)
            raise


def get_backup_path(path: str) -> str:
    """Return the first unused name among ``name.1.suffix``, ``name.2.suffix``, ... for `path`."""
    stem, suffix = os.path.splitext(path)
    numbered_paths = (f"{stem}.{number}{suffix}" for number in itertools.count(1))
    return next(name for name in numbered_paths if not os.path.lexists(name))


def create_backup(path: str, data: bytes | None = None) -> str:
    """Write the contents of `path`, or `data` in their place, to its backup path. Return that."""
    backup_path = get_backup_path(path)
    with naming(path):
        _require_writable(path)
        with open(path, "rb") as source, open(backup_path, "xb") as backup:
            copy_permissions(path, backup_path)
            shutil.copyfileobj(source if data is None else io.BytesIO(data), backup)
            backup.flush()
            sync(backup.fileno())
    return backup_path


def patiently[T](action: Callable[[], T]) -> T:
    """On Windows, believe a refusal only when it has lasted: a busy file gives the same error."""
    for _ in range(100 if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            return action()
        time.sleep(POLL_SECONDS)
    return action()


def _rename(source: str, target: str) -> None:
    # Windows refuses while a reader or a virus scanner has the target open.
    patiently(lambda: os.replace(source, target))
    if sys.platform != "win32":
        # The new name survives a power cut only once its folder is on disk.
        with suppress(OSError):
            folder = os.open(os.path.dirname(target), os.O_RDONLY)
            try:
                sync(folder)
            finally:
                os.close(folder)


def write_output(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a file for people. A failure leaves an older one as it was, and names `path`."""
    target = os.path.realpath(path)
    replaceable = os.access(os.path.dirname(target), os.W_OK) and (
        os.path.isfile(path) and os.access(path, os.W_OK) and not is_device(path)
    )
    try:
        if replaceable:
            replace(target, data)
        else:  # A new file or a pipe has nothing to lose, and the rest get the system's own error.
            with open(path, "wb") as file:
                file.write(data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def is_device(path: str | os.PathLike[str]) -> bool:
    # /dev/stdout may lead to a regular file, which the shell holds open.
    return os.path.abspath(path).startswith(("/dev/std", "/dev/fd/"))
