"""The timed objectives, bare of any checks, in each form that some library takes fastest.

The isolated peers import this module too, so it must not import damopso.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..task import Array


def zdt1_many(x: Array) -> Array:
    f = np.empty((len(x), 2))
    f[:, 0] = f1 = x[:, 0]
    g = 1 + 9 / (x.shape[1] - 1) * x[:, 1:].sum(axis=1)
    f[:, 1] = g - np.sqrt(f1 * g)
    return f


def zdt1_one(x: Sequence[float]) -> list[float]:
    g = 1 + 9 / (len(x) - 1) * sum(x[1:])
    return [x[0], g - math.sqrt(x[0] * g)]


def two_limits(x: Array) -> Array:
    """Two curved constraints that bind early in a run of ZDT1, and leave its front as it is."""
    g = np.empty((len(x), 2))
    g[:, 0] = x[:, 1] * x[:, 2] - 0.1
    g[:, 1] = x[:, 3] * x[:, 3] - 0.5
    return g


def zdt1_limited(x: Array) -> Array:
    return np.concatenate([zdt1_many(x), two_limits(x)], axis=1)


def dtlz2_many(x: Array) -> Array:
    offsets, angles = x[:, 2:] - 0.5, math.pi / 2 * x[:, :2]
    radius = 1 + np.einsum("ij,ij->i", offsets, offsets)
    cos, sin = np.cos(angles), np.sin(angles)
    flat = radius * cos[:, 0]
    f = np.empty((len(x), 3))
    f[:, 0], f[:, 1], f[:, 2] = flat * cos[:, 1], flat * sin[:, 1], radius * sin[:, 0]
    return f


_CENTRE = [0.5] * 10


def dtlz2_one(x: Sequence[float]) -> list[float]:
    radius = 1 + math.dist(x[2:], _CENTRE) ** 2
    a, b = math.pi / 2 * x[0], math.pi / 2 * x[1]
    flat = radius * math.cos(a)
    return [flat * math.cos(b), flat * math.sin(b), radius * math.sin(a)]


def trivial(x: Any) -> list[float]:
    first = x[0]
    return [first, x[1] - first]


def evaluate_zdt1_native(x: Any, n_variables: int, out: Any, n_out: int, user_data: Any) -> int:
    total = 0.0
    for index in range(1, n_variables):
        total += x[index]
    g = 1 + 9 / (n_variables - 1) * total
    out[0] = x[0]
    out[1] = g - math.sqrt(x[0] * g)
    return 0


@functools.cache
def _compile_zdt1_batch() -> Callable[[Array], Array]:
    from numba import njit

    row = njit(evaluate_zdt1_native)

    def many(x: Array) -> Array:
        f = np.empty((len(x), 2))
        for index in range(len(x)):
            row(x[index], x.shape[1], f[index], 2, 0)
        return f

    jitted: Callable[[Array], Array] = njit(many)
    return jitted


def evaluate_zdt1_jitted(x: Array) -> Array:
    """Run `evaluate_zdt1_native` on a batch, for peers that cannot take a C function.

    Unlike a Numba dispatcher, this is pickled by reference, so each interpreter compiles its own.
    """
    return _compile_zdt1_batch()(x)
