"""Functions that round each of their inputs to two or three levels, which no optimizer is told."""

import functools
import itertools

import moocore
import numpy as np

from damopso import Real

from ..quality.scores import REFERENCE_POINT
from ..task import Array
from .cases import Case

BUDGET = 60


def generated(n_variables: int, seed: int) -> Case:
    """Return two bowls with interactions, of inputs that are rounded."""
    rng = np.random.default_rng(seed)
    steps = rng.integers(1, 3, n_variables)
    centres, weights = rng.random((2, n_variables)), rng.lognormal(0, 0.5, (2, n_variables))

    def many(x: Array) -> Array:
        z = np.round(x * steps) / steps
        bowls = ((z[:, None] - centres) ** 2 * weights).sum(axis=2)
        return np.asarray(bowls + 0.3 * z[:, 1:2] * z[:, [0, 2]] * [1, -1])

    return Case(f"rounded-d{n_variables}", (Real(0, 1),) * n_variables, many, 2)


@functools.cache
def reported() -> list[Case]:
    """Return the problems of the published figures. No constant is chosen on them."""
    return [generated(5, 11), generated(6, 12), generated(8, 13)]


def lacking(case: Case, f: Array) -> float:
    """Return the share of the true front's hypervolume that `f` lacks."""
    every = case.many(np.array(list(itertools.product((0, 0.5, 1), repeat=len(case.variables)))))
    front = every[moocore.is_nondominated(every)]
    reference = front.min(axis=0) + REFERENCE_POINT * np.ptp(front, axis=0)
    found = moocore.hypervolume(f[np.isfinite(f).all(axis=1)], ref=reference)
    return float(1 - found / moocore.hypervolume(front, ref=reference))
