"""Refusing at once what would not fit in memory.

An operating system that overcommits grants any allocation and kills the process later, when
the pages are touched. A MemoryError cannot be relied on, so the size is compared beforehand.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
lazy import ctypes
lazy import resource

#: Requests below this many bytes are not worth a system call.
NEGLIGIBLE = 1 << 26


def get_limit() -> int:
    """Return the bytes of memory that this process can have."""
    return min(_limits(), default=sys.maxsize)


def require(needed: int, what: str, advice: str) -> None:
    """Raise a ValueError if `what`, which takes `needed` bytes, cannot fit."""
    limit = get_limit()
    if needed > limit:
        raise ValueError(
            f"{what} would need {needed / 2**30:,.1f} GiB of memory, and this process can have "
            f"at most {limit / 2**30:,.1f} GiB. {advice}"
        )


def _limits() -> Iterator[int]:
    if sys.platform == "win32":
        kibibytes = ctypes.c_uint64()
        if ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kibibytes)):
            yield kibibytes.value * 1024
        else:  # Some virtual machines have no firmware table to read that from.
            yield 1 << 40
    else:
        with contextlib.suppress(ValueError, OSError):
            if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
                yield pages * os.sysconf("SC_PAGE_SIZE")
        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            yield address_space
        yield from _container_limits()


def _container_limits(
    membership: str = "/proc/self/cgroup", root: str = "/sys/fs/cgroup"
) -> Iterator[int]:
    """Yield the limit of this process's control group and of each one above it (v1 and v2)."""
    groups = {"/"}
    with contextlib.suppress(OSError, ValueError), open(membership, encoding="utf-8") as lines:
        for line in lines:
            _, controllers, group = line.rstrip("\n").split(":", 2)
            while controllers in ("", "memory") and group.strip("/"):
                groups.add(group)
                group = group.rpartition("/")[0]
    for group in groups:
        for path in f"{root}{group}/memory.max", f"{root}/memory{group}/memory.limit_in_bytes":
            # An unlimited group holds the word "max".
            with contextlib.suppress(OSError, ValueError), open(path, "rb") as file:
                yield int(file.read())
