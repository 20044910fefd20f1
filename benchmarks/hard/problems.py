"""Problems that `damopso.problems` lacks. Each takes one design or many."""

from collections.abc import Callable

import numpy as np

from ..task import Array


def _ellipsoid(z: Array) -> Array:
    return np.asarray((np.logspace(0, 4, z.shape[-1]) * z**2).sum(-1))


SHAPES: dict[str, Callable[[Array], Array]] = {
    "sphere": lambda z: (z**2).sum(-1),
    "ellipsoid": _ellipsoid,
    "cigar": lambda z: z[..., 0] ** 2 + 1e4 * (z[..., 1:] ** 2).sum(-1),
    "ridge": lambda z: z[..., 0] ** 2 + 100 * np.sqrt((z[..., 1:] ** 2).sum(-1)),
    "rastrigin": lambda z: (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(-1),
    "rosenbrock": lambda z: (
        100 * (z[..., :-1] ** 2 + 2 * z[..., :-1] - z[..., 1:]) ** 2 + z[..., :-1] ** 2
    ).sum(-1),
}


class Rotated:
    """Two classic functions, each turned about a random optimum of its own."""

    n_objectives = 2

    def __init__(self, first: str, second: str, n_variables: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.bounds = [(-5.0, 5.0)] * n_variables
        self._parts = [
            (
                name,
                rng.uniform(-4, 4, n_variables),
                np.linalg.qr(rng.normal(size=(n_variables,) * 2))[0],
            )
            for name in (first, second)
        ]

    def __call__(self, x: Array) -> Array:
        return np.stack([SHAPES[name]((x - at) @ turn) for name, at, turn in self._parts], axis=-1)
