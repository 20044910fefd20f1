"""Linear algebra that gives the same bits every time."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be found.
from threadpoolctl import ThreadpoolController

_turn = threading.RLock()


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def exclusive() -> Iterator[None]:
    """Surround all work on models, so that those in several threads take turns.

    They may share a cache, and BLAS's number of threads is the whole process's.
    """
    with _turn, np.errstate(all="ignore"):
        yield


def one_thread() -> Any:
    """Return a context that holds BLAS to one thread, since its sums depend on how many it has."""
    return _libraries().limit(limits=1)
