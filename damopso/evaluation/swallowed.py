"""Notices an exception in a compiled objective, which has no way to pass it on.

Numba, ctypes, cffi and Cython's ``noexcept`` all hand it to `sys.unraisablehook` and return as if
nothing had happened, with the outputs half written. That hook is therefore borrowed while a
compiled objective runs, which costs nothing until one raises.
"""

import sys
from _thread import RLock
from typing import Any

from damopso._core import driver
from damopso.record import RAISED

_MOST_PRINTED = 20


class _Watch:
    """A context manager that any number of threads may be inside."""

    def __init__(self) -> None:
        self._lock = RLock()
        self._users = 0
        self._hook: _Hook | None = None
        self._printed: set[tuple[type, str]] = set()

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if sys.unraisablehook is not self._hook:
                sys.unraisablehook = self._hook = _Hook(sys.unraisablehook)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users and self._hook is not None and sys.unraisablehook is self._hook:
                sys.unraisablehook = self._hook.previous

    def note(self, error: BaseException) -> bool:
        """Fail the call that this thread is in, and return whether `error` is worth printing."""
        with self._lock:
            driver.fail_current_call(RAISED)
            key = type(error), str(error)
            is_new = key not in self._printed and len(self._printed) < _MOST_PRINTED
            if is_new:
                self._printed.add(key)
            return is_new

    def forget_printed(self) -> None:
        self._printed = set()


class _Hook:
    def __init__(self, previous: Any) -> None:
        self.previous = previous

    def __call__(self, report: Any) -> None:
        # Numba and Cython give a text as the source. A __del__ that raises is none of these.
        message = (report.err_msg or "").lower()
        is_native = isinstance(report.object, str) or "ctypes" in message or "cffi" in message
        if not is_native or watch.note(report.exc_value):
            self.previous(report)


watch = _Watch()
