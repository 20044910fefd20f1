"""What every algorithm under comparison is given, and what it hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]

# The population of every peer, and the most points that any algorithm may return.
POPULATION = 100


@dataclass(frozen=True)
class Task:
    """One run to make. The objective comes in two forms, so each library gets its fastest.

    Both give the objectives and then the constraints, which are feasible at ``<= 0``.
    """

    many: Callable[[Array], Array]
    one: Callable[[Sequence[float]], list[float]]
    bounds: list[tuple[float, float]]
    n_objectives: int
    budget: int
    seed: int
    n_constraints: int = 0

    @property
    def low(self) -> Array:
        return np.array([low for low, _ in self.bounds])

    @property
    def high(self) -> Array:
        return np.array([high for _, high in self.bounds])

    @property
    def generations(self) -> int:
        """How many whole populations the budget pays for, the first included."""
        return self.budget // POPULATION


@dataclass(frozen=True)
class Algorithm:
    """A named optimizer. `solve` spends the budget and returns its final designs, one a row."""

    name: str
    solve: Callable[[Task], Array]
    seeds: int
