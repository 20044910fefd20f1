"""One indicator code for every algorithm's fronts."""

import math
from collections.abc import Iterable, Mapping, Sequence

import moocore
import numpy as np

from damopso.indicators import igd, igd_plus

from ..task import Array
from .cases import SHORTFALL, Case
from .runs import non_dominated

# In units of the pooled front's range, so that its end points count too.
REFERENCE_POINT = 1.1

# A run that is the whole pooled front scores 0, which would swamp any geometric mean.
_RESOLUTION = 1e-6


def score(case: Case, fronts: Mapping[str, Sequence[Array]]) -> dict[str, list[float]]:
    """Score each algorithm's fronts by the case's indicator. Lower is better.

    Hypervolume shortfall is the share of the hypervolume of all these fronts together that a
    front lacks, so it can be compared only within one call.
    """
    if case.indicator != SHORTFALL:
        indicator, true_front = igd if case.indicator == "IGD" else igd_plus, case.make().front()
        return {name: [indicator(f, true_front) for f in runs] for name, runs in fronts.items()}
    found = [f for runs in fronts.values() for f in runs if len(f)]
    if not found:
        return {name: [1.0] * len(runs) for name, runs in fronts.items()}
    pooled = non_dominated(np.vstack(found))
    low, span = pooled.min(axis=0), np.ptp(pooled, axis=0)
    span[span == 0] = 1.0

    def volume(f: Array) -> float:
        reference = np.full(len(low), REFERENCE_POINT)
        return float(moocore.hypervolume((f - low) / span, ref=reference)) if len(f) else 0.0

    whole = volume(pooled)
    return {name: [1 - volume(f) / whole for f in runs] for name, runs in fronts.items()}


def median(values: Sequence[float]) -> float:
    """NaN stands for runs not made yet, here and below."""
    return float(np.median(values)) if len(values) else math.nan


def ratio(ours: float, theirs: float) -> float:
    """Return ours over theirs, which is 1 when both are nothing."""
    return float(np.maximum(ours, _RESOLUTION)) / float(np.maximum(theirs, _RESOLUTION))


def known(values: Iterable[float]) -> list[float]:
    return [value for value in values if not math.isnan(value)]


def geometric_mean(ratios: Iterable[float]) -> float:
    values = known(ratios)
    return float(np.exp(np.log(values).mean())) if values else math.nan


def worst(ratios: Iterable[float]) -> float:
    return max(known(ratios), default=math.nan)
