"""The unconstrained problems of the CEC 2009 competition (Zhang and others, 2008).

Their optimal sets are curves: the best value of every variable depends on the first.
"""

import math

import numpy as np

from ._problem import Array, Column, Problem, along_variables
from ._shapes import curve, simplex, sphere


class UF(Problem):
    """UF1 to UF7 have two objectives, UF8 to UF10 three."""

    _NAMES = tuple(f"uf{number}" for number in range(1, 11))

    def _usual_objectives(self) -> int:
        return 3 if self._kind in ("uf8", "uf9", "uf10") else 2

    def _fewest_variables(self) -> int:
        return 2 * self.n_objectives - 1

    def _bounds(self) -> list[tuple[float, float]]:
        k = self.n_objectives - 1
        reach = 2.0 if k == 2 or self._kind == "uf4" else 1.0
        rest = (0.0, 1.0) if self._kind == "uf3" else (-reach, reach)
        return [(0.0, 1.0)] * k + [rest] * (self.n_variables - k)

    def _prepare(self, shift: int | None, rotation: int | None) -> None:
        m = self.n_objectives
        # The report's j, which counts variables from 1, for those that set the distance.
        self._j = np.arange(float(m), self.n_variables + 1)
        self._phase = self._j * math.pi / self.n_variables
        # Objective i takes the variables with j = i (mod m).
        self._groups = [slice(index % m, None, m) for index in range(1, m + 1)]

    def _optimal(self, x: Array) -> Column:
        """Return the best values of the distance variables, given the position."""
        if self._kind == "uf3":
            j = along_variables(self._j, x)
            return x[0] ** (0.5 + 1.5 * (j - 2) / (self.n_variables - 2))
        phase = along_variables(self._phase, x)
        if self.n_objectives == 3:
            return 2 * x[1] * np.sin(2 * math.pi * x[0] + phase)
        angle = 6 * math.pi * x[0] + phase
        wave = np.sin(angle)
        if self._kind != "uf2":
            return wave
        wave[1::2] = np.cos(angle[1::2])
        return (0.3 * x[0] * x[0] * np.cos(4 * angle) + 0.6 * x[0]) * wave

    def _distances(self, y: Array) -> list[Column]:
        kind = self._kind
        if kind in ("uf3", "uf6"):
            waves = np.cos(20 * math.pi * y / np.sqrt(along_variables(self._j, y)))
            return [
                (8 * (y[at] ** 2).sum(axis=0) - 4 * waves[at].prod(axis=0) + 4) / len(y[at])
                for at in self._groups
            ]
        if kind == "uf4":
            cost = np.abs(y) / (1 + np.exp(2 * np.abs(y)))
        elif kind in ("uf5", "uf10"):
            weight = 2 if kind == "uf5" else 4
            cost = weight * y * y - np.cos(2 * weight * math.pi * y) + 1
        else:
            cost = y * y
        return [2 * cost[at].sum(axis=0) / len(cost[at]) for at in self._groups]

    def _shape(self, x: Array) -> tuple[Column, ...]:
        kind, t = self._kind, x[0]
        if kind in ("uf1", "uf2", "uf3"):
            return t, 1 - np.sqrt(t)
        if kind == "uf4":
            return t, 1 - t * t
        if kind == "uf7":
            return t**0.2, 1 - t**0.2
        if kind == "uf5":
            gap = 0.15 * np.abs(np.sin(20 * math.pi * t))
            return t + gap, 1 - t + gap
        if kind == "uf6":
            gap = np.maximum(0.0, 0.7 * np.sin(4 * math.pi * t))
            return t + gap, 1 - t + gap
        if kind == "uf9":
            gap = np.maximum(0.0, 0.55 * (1 - 4 * (2 * t - 1) ** 2))
            return (gap + t) * x[1], (gap + 1 - t) * x[1], 1 - x[1]
        a, b = math.pi / 2 * t, math.pi / 2 * x[1]
        return np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)

    def _objectives(self, x: Array) -> list[Column]:
        distances = self._distances(x[self.n_objectives - 1 :] - self._optimal(x))
        return [a + b for a, b in zip(self._shape(x), distances, strict=True)]

    def _front(self, n_points: int) -> Array:
        kind = self._kind
        if kind in ("uf8", "uf10"):
            return sphere(n_points, 3)
        if kind == "uf9":
            # The plane without its middle half.
            plane = simplex(n_points, 3)
            kept: Array = plane[plane[:, :2].max(axis=1) >= 3 * plane[:, :2].min(axis=1)]
            return kept
        f1: Array = np.linspace(0.0, 1.0, 21 if kind == "uf5" else n_points)
        if kind == "uf6":
            # One point at 0, then [1/4, 1/2] and [3/4, 1].
            f1 = np.linspace(0.25, 0.75, n_points - 1)
            f1 = np.r_[0.0, f1 + 0.25 * (f1 > 0.5)]
        if kind in ("uf5", "uf6", "uf7"):
            return curve(f1, lambda t: 1 - t)
        return np.column_stack(self._shape(f1[None]))
