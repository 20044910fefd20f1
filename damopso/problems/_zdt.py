"""The real-valued problems of Zitzler, Deb and Thiele (2000)."""

import math

import numpy as np

from ._placement import Placement
from ._problem import Array, Column, Problem
from ._shapes import curve, descending_parts


def _zdt6_first(position: Column) -> Column:
    return 1 - np.exp(-4 * position) * np.sin(6 * math.pi * position) ** 6


class ZDT(Problem):
    """Convex (1), concave (2), disconnected (3), multimodal (4) and unevenly dense (6)."""

    _NAMES = ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6")
    _MOVABLE = True

    def _usual_variables(self) -> int:
        return 10 if self._kind in ("zdt4", "zdt6") else 30

    def _bounds(self) -> list[tuple[float, float]]:
        rest = (-5.0, 5.0) if self._kind == "zdt4" else (0.0, 1.0)
        return [(0.0, 1.0)] + [rest] * (self.n_variables - 1)

    def _prepare(self, shift: int | None, rotation: int | None) -> None:
        self._placement = Placement(self.bounds, 1, 0.0, shift, rotation)

    def _objectives(self, x: Array) -> tuple[Column, Column]:
        position, y = self._placement.split(x)
        f1 = position[0]
        if self._kind == "zdt4":
            g = 1 + 10 * len(y) + (y * y - 10 * np.cos(4 * math.pi * y)).sum(axis=0)
        else:
            total = self._placement.magnitude(y).sum(axis=0)
            if self._kind == "zdt6":
                f1, g = _zdt6_first(f1), 1 + 9 * (total / len(y)) ** 0.25
            else:
                g = 1 + 9 / len(y) * total
        return f1, self._second(f1, g)

    def _second(self, f1: Column, g: Column = 1.0) -> Column:
        if self._kind in ("zdt2", "zdt6"):
            return g - f1 * f1 / g
        if self._kind == "zdt3":
            return g - np.sqrt(f1 * g) - f1 * np.sin(10 * math.pi * f1)
        return g - np.sqrt(f1 * g)

    def _front(self, n_points: int) -> Array:
        # ZDT6's first objective is least where its derivative vanishes: tan(6 pi x) = 9 pi.
        least = _zdt6_first(math.atan(9 * math.pi) / (6 * math.pi)) if self._kind == "zdt6" else 0
        f1 = np.linspace(float(least), 1.0, n_points)
        if self._kind == "zdt3":
            return curve(descending_parts(self._second, f1), self._second)
        return curve(f1, self._second)
