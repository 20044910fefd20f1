"""The Walking Fish Group's problems (Huband, Hingston, Barone and While, 2006).

Each is a chain of transformations of [0, 1], named here as in that paper, and then a shape.
"""

import math

import numpy as np

from ._problem import Array, Column, Problem, along_variables
from ._shapes import cube, curve, descending_parts, nested_products, sphere

_OPTIMUM = 0.35


def _unit(y: Column) -> Column:
    """Undo rounding past 0 or 1, which a fractional power would turn into NaN."""
    return np.minimum(np.maximum(y, 0.0), 1.0)


def _shift_linear(y: Array) -> Array:
    return np.maximum((_OPTIMUM - y) / _OPTIMUM, (y - _OPTIMUM) / (1 - _OPTIMUM))


def _shift_deceptive(y: Array) -> Array:
    """A well 0.002 wide at the optimum, between slopes that lead down to 0.05 at the bounds."""
    corners = (0.0, _OPTIMUM - 0.001, _OPTIMUM, _OPTIMUM + 0.001, 1.0)
    return np.interp(y, corners, (0.05, 1.0, 0.0, 1.0, 0.05))


def _shift_multimodal(y: Array, hill: float) -> Column:
    """Thirty local minima on each side of the optimum."""
    distance = _shift_linear(y)
    waves = np.cos(61 * math.pi * (1 - distance))
    return (1 + waves + hill * distance * distance) / (hill + 2)


def _bias_flat(y: Array) -> Array:
    return np.interp(y, (0.0, 0.75, 0.85, 1.0), (0.0, 0.8, 0.8, 1.0))


def _bias_by(y: Array, others: Array) -> Array:
    """Raise `y` to a power from 0.02 to 50, set by the mean of other variables."""
    return y ** np.interp(others, (0.0, 0.5, 1.0), (0.02, 1.0, 50.0))


def _means_before(y: Array) -> Column:
    """Return, for each variable but the first, the mean of those before it."""
    return y[:-1].cumsum(axis=0) / along_variables(np.arange(1.0, len(y)), y)


def _means_after(y: Array) -> Column:
    """Return, for each variable but the last, the mean of those after it."""
    return _means_before(y[::-1])[::-1]


def _reduce_nonseparable(y: Array) -> Column:
    """The sum of the values and of all their differences, scaled to [0, 1]."""
    size = len(y)
    half = math.ceil(size / 2)
    # Sorted, the value of rank i is added in i differences and subtracted in size - 1 - i.
    weights = 1 + 2 * np.arange(1.0 - size, size, 2)
    return weights @ np.sort(y, axis=0) / (half * (1 + 2 * size - 2 * half))


def _bowl(position: Array) -> Array:
    return 1 - np.cos(math.pi / 2 * position)


def _bowl_inverse(height: Array) -> Array:
    return np.arccos(1 - height) * (2 / math.pi)


class WFG(Problem):
    """Biased (1, 7 to 9), non-separable (2, 3, 6, 8, 9), multimodal (4, 9), deceptive (5, 9)."""

    _NAMES = tuple(f"wfg{number}" for number in range(1, 10))
    _ANY_OBJECTIVES = True

    @property
    def _n_positions(self) -> int:
        return max(4, 2 * (self.n_objectives - 1))

    def _usual_variables(self) -> int:
        return self._n_positions + 20

    def _fewest_variables(self) -> int:
        return self._n_positions + 2

    def _bounds(self) -> list[tuple[float, float]]:
        return [(0.0, 2.0 * index) for index in range(1, self.n_variables + 1)]

    def _prepare(self, shift: int | None, rotation: int | None) -> None:
        if self._kind in ("wfg2", "wfg3") and self.n_variables % 2:
            raise ValueError(f"n_variables of {self._kind} must be even, got {self.n_variables}")
        self._high: Array = np.array(self.bounds)[:, 1]
        width = self._n_positions // (self.n_objectives - 1)
        self._groups = [slice(at, at + width) for at in range(0, self._n_positions, width)]
        self._groups.append(slice(self._n_positions, None))
        # With more objectives WFG3's front holds more than the intended line.
        self.has_front = self._kind != "wfg3" or self.n_objectives == 2

    def _transform(self, y: Array) -> Column:
        """Apply the problem's biases and shifts; `y` is overwritten."""
        kind, k = self._kind, self._n_positions
        if kind == "wfg4":
            return _shift_multimodal(y, 10)
        if kind == "wfg5":
            return _shift_deceptive(y)
        if kind == "wfg9":
            y[:-1] = _bias_by(y[:-1], _means_after(y))
            return np.concatenate([_shift_deceptive(y[:k]), _shift_multimodal(y[k:], 95)])
        if kind == "wfg7":
            y[:k] = _bias_by(y[:k], _means_after(y)[:k])
        elif kind == "wfg8":
            y[k:] = _bias_by(y[k:], _means_before(y)[k - 1 :])
        y[k:] = _shift_linear(y[k:])
        if kind == "wfg1":
            y[k:] = _bias_flat(y[k:])
            return y**0.02
        if kind in ("wfg2", "wfg3"):
            first, second = y[k::2], y[k + 1 :: 2]
            return np.concatenate([y[:k], (first + second + 2 * np.abs(first - second)) / 3])
        return y

    def _reduce(self, y: Array, group: slice) -> Column:
        part = y[group]
        if self._kind in ("wfg6", "wfg9"):
            return _reduce_nonseparable(part)
        if self._kind == "wfg1":
            return self._high[group] @ part / self._high[group].sum()
        return part.sum(axis=0) / len(part)

    def _objectives(self, x: Array) -> list[Column]:
        y = self._transform(x / along_variables(self._high, x))
        reduced = _unit(np.array([self._reduce(y, group) for group in self._groups]))
        position, distance = reduced[:-1], reduced[-1]
        if self._kind == "wfg3":
            position[1:] = distance * (position[1:] - 0.5) + 0.5
        return [distance + height for height in self._shape(position)]

    def _shape(self, position: Array) -> list[Column]:
        angles = math.pi / 2 * position
        if self._kind in ("wfg1", "wfg2"):
            heights = nested_products(1.0, _bowl(position), 1 - np.sin(angles))
            heights[-1] = self._last_height(position[0])
        elif self._kind == "wfg3":
            heights = nested_products(1.0, position, 1 - position)
        else:
            heights = nested_products(1.0, np.sin(angles), np.cos(angles))
        return [2 * index * height for index, height in enumerate(heights, 1)]

    def _last_height(self, position: Column) -> Column:
        if self._kind == "wfg1":
            return 1 - position + np.sin(10 * math.pi * position) / (10 * math.pi)
        return 1 - position * np.cos(5 * math.pi * position) ** 2

    def _front(self, n_points: int) -> Array:
        if self._kind == "wfg3":
            return curve(np.linspace(0.0, 2.0, n_points), lambda f1: 4 - 2 * f1)
        if self._kind not in ("wfg1", "wfg2"):
            return sphere(n_points, self.n_objectives) * self._high[: self.n_objectives]
        heights = cube(n_points, self.n_objectives - 1)
        if self._kind == "wfg2":
            heights[0] = descending_parts(lambda h: self._last_height(_bowl_inverse(h)), heights[0])
        return np.column_stack(self._shape(_bowl_inverse(heights)))
