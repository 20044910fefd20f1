"""The scalable problems of Deb, Thiele, Laumanns and Zitzler (2005)."""

import math

import numpy as np

from ._placement import Placement
from ._problem import Array, Column, Problem
from ._shapes import cube, descending_parts, nested_products, simplex, sphere


def _ripple(f: Array) -> Column:
    """What each of DTLZ7's first objectives adds to its last."""
    return -f * (1 + np.sin(3 * math.pi * f))


class DTLZ(Problem):
    """A plane (1), spheres (2 to 4), curves (5, 6) and a disconnected front (7)."""

    _NAMES = tuple(f"dtlz{number}" for number in range(1, 8))
    _ANY_OBJECTIVES = True
    _MOVABLE = True

    def _usual_objectives(self) -> int:
        return 3

    def _usual_variables(self) -> int:
        return self.n_objectives - 1 + {"dtlz1": 5, "dtlz7": 20}.get(self._kind, 10)

    def _bounds(self) -> list[tuple[float, float]]:
        return [(0.0, 1.0)] * self.n_variables

    def _prepare(self, shift: int | None, rotation: int | None) -> None:
        published = 0.0 if self._kind in ("dtlz6", "dtlz7") else 0.5
        self._placement = Placement(self.bounds, self.n_objectives - 1, published, shift, rotation)
        self._degenerate = self._kind in ("dtlz5", "dtlz6")
        # With more objectives the front holds more than the intended curve.
        self.has_front = not self._degenerate or self.n_objectives <= 3

    def _distance(self, y: Array) -> Column:
        """Return g, less its value on the front."""
        if self._kind in ("dtlz1", "dtlz3"):
            return 100 * (len(y) + (y * y - np.cos(20 * math.pi * y)).sum(axis=0))
        if self._kind == "dtlz6":
            return (self._placement.magnitude(y) ** 0.1).sum(axis=0)
        if self._kind == "dtlz7":
            return 9 / len(y) * self._placement.magnitude(y).sum(axis=0)
        return (y * y).sum(axis=0)

    def _objectives(self, x: Array) -> list[Column]:
        position, y = self._placement.split(x)
        return self._shape(position, self._distance(y))

    def _shape(self, position: Array, g: Column) -> list[Column]:
        if self._kind == "dtlz1":
            return nested_products(0.5 * (1 + g), position, 1 - position)
        if self._kind == "dtlz7":
            return [*position, self.n_objectives * (2 + g) + _ripple(position).sum(axis=0)]
        angles = math.pi / 2 * (position**100 if self._kind == "dtlz4" else position)
        if self._degenerate:
            angles[1:] = (math.pi / 4 + g * angles[1:]) / (1 + g)
        return nested_products(1 + g, np.cos(angles), np.sin(angles))

    def _front(self, n_points: int) -> Array:
        if self._kind == "dtlz1":
            return simplex(n_points, self.n_objectives) / 2
        if self._kind == "dtlz7":
            position = descending_parts(_ripple, cube(n_points, self.n_objectives - 1))
        elif self._degenerate and self.n_objectives == 3:
            position = np.tile(np.linspace(1.0, 0.0, n_points), (2, 1))
        else:
            return sphere(n_points, self.n_objectives)
        return np.column_stack(self._shape(position, 0.0))
