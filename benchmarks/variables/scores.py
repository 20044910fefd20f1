"""Fronts scored against the best that is known."""

import statistics
from collections.abc import Callable

import numpy as np

from benchmarks.quality.runs import Array, non_dominated


def best_known(fronts: dict[str, list[Array]], stored: Array) -> Array:
    """Join a stored front with those of every optimizer's runs."""
    return non_dominated(np.vstack([stored, *(f for each in fronts.values() for f in each)]))


def lacking(
    fronts: dict[str, list[Array]], best: Array, volume: Callable[[Array], float]
) -> dict[str, float]:
    """Return each optimizer's median share of the volume of `best` that it lacks."""
    whole = volume(best)
    return {name: 1 - statistics.median(map(volume, each)) / whole for name, each in fronts.items()}
