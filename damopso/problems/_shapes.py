"""Front shapes, and even samples of them, that several families share."""

import itertools
import math
from collections.abc import Callable

import numpy as np

lazy from ._problem import Array, Column


def nested_products(scale: Column, carried: Array, closing: Array) -> list[Column]:
    """Return the M products from which DTLZ and WFG build planes, spheres and bowls.

    The last objective is ``scale * closing[0]``, the one before it
    ``scale * carried[0] * closing[1]``, and the first ``scale * prod(carried)``.
    """
    objectives = []
    for index in range(len(carried)):
        objectives.append(scale * closing[index])
        scale = scale * carried[index]
    objectives.append(scale)
    return objectives[::-1]


def curve(f1: Array, f2: Callable[[Array], Array]) -> Array:
    """Return the two-objective front with the given first objectives."""
    return np.column_stack([f1, f2(f1)])


def descending_parts(height: Callable[[Array], Array], fractions: Array) -> Array:
    """Spread `fractions` of [0, 1] over the parts of [0, 1] where `height` is at a new low.

    These are the pieces of a disconnected front, found to within 2e-6.
    """
    grid = np.linspace(0.0, 1.0, 500_001)
    values = height(grid)
    kept = grid[np.r_[True, values[1:] < np.minimum.accumulate(values)[:-1]]]
    spread: Array = kept[np.rint(fractions * (len(kept) - 1)).astype(np.intp)]
    return spread


def cube(n_points: int, n_dimensions: int) -> Array:
    """Return evenly spread points of the unit cube, one a column, with two opposite corners."""
    if n_dimensions == 1:
        return np.linspace(0.0, 1.0, n_points)[None]
    # An additive recurrence on the generalised golden ratio: unlike a grid, it gives any
    # number of points in any dimension.
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (n_dimensions + 1))
    steps = ratio ** -np.arange(1.0, n_dimensions + 1)
    points = np.asarray(np.outer(steps, np.arange(n_points)) % 1, dtype=np.float64)
    points[:, -1] = 1.0
    return points


def simplex(n_points: int, n_objectives: int) -> Array:
    """Return Das and Dennis's lattice of at most `n_points` rows that sum to 1.

    A lattice too coarse to have interior points is joined by a second, shrunk to half the size.
    """
    outer = _lattice(n_points, n_objectives)
    if outer.all(axis=1).any() or n_points < 2 * n_objectives:
        return outer
    outer = _lattice(n_points // 2, n_objectives)
    return np.vstack([outer, (outer + 1 / n_objectives) / 2])


def sphere(n_points: int, n_objectives: int) -> Array:
    """Return points of the unit sphere's positive part."""
    if n_objectives == 2:
        return curve(np.linspace(0.0, 1.0, n_points), lambda f1: np.sqrt(1 - f1 * f1))
    points = simplex(n_points, n_objectives)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points


def _lattice(n_points: int, n_objectives: int) -> Array:
    divisions = 1
    while math.comb(divisions + n_objectives, n_objectives - 1) <= n_points:
        divisions += 1
    slots = divisions + n_objectives - 1
    bars = np.array(list(itertools.combinations(range(slots), n_objectives - 1)), dtype=float)
    points: Array = (np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / divisions
    return points
