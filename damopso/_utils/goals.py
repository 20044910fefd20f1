"""What is wanted of each objective: less, more, or a target."""

import math
import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

type _Floats = NDArray[np.float64]


class Target(NamedTuple):
    """The objective at this place is best from `low` to `high`, which may be the same."""

    place: int
    low: float
    high: float

    def __str__(self) -> str:
        low, high = f"{self.low:.12g}", f"{self.high:.12g}"
        return low if self.low == self.high else f"{low} to {high}"


class Goals(NamedTuple):
    """For each objective, a sign that is -1 to maximize, and the ends of its target or NaN."""

    signs: _Floats
    low: _Floats
    high: _Floats

    @classmethod
    def without_targets(cls, signs: _Floats) -> Goals:
        return cls.of(signs, ())

    @classmethod
    def of(cls, signs: _Floats, targets: Sequence[Target]) -> Goals:
        """Leave out targets beyond the signs, whose number is a guess until the first success."""
        low = np.array([np.nan] * len(signs))
        high = low.copy()
        for target in targets:
            if target.place < len(signs):
                low[target.place], high[target.place] = target.low, target.high
        return cls(signs, low, high)

    @property
    def has_target(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.low)

    def target(self, objective: int) -> Target | None:
        if np.isnan(self.low[objective]):
            return None
        return Target(objective, float(self.low[objective]), float(self.high[objective]))

    def part(self, objectives: Sequence[int]) -> Goals:
        """Return the goals of some objectives."""
        return Goals(*(each[list(objectives)] for each in self))

    def suffix(self, objective: int, as_distance: bool = False) -> str:
        """Return what follows an objective's name in a heading."""
        if target := self.target(objective):
            return f" (distance from {target})" if as_distance else f" (target {target})"
        return " (max)" if self.signs[objective] < 0 else ""

    def costs(self, f: _Floats) -> _Floats:
        """Return measured objectives as values to minimize. For a target, that is the distance."""
        if all(map(math.isnan, self.low.tolist())):
            return f * self.signs
        with np.errstate(over="ignore"):
            distances = np.clip(np.maximum(self.low - f, f - self.high), 0.0, sys.float_info.max)
        return np.where(self.has_target, distances, f * self.signs)
