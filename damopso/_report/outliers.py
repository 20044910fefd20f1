"""The values of a front that would flatten all others if they set the scale."""

import numpy as np
lazy from numpy.typing import NDArray

type _Floats = NDArray[np.float64]

_MIN_INLIER_COUNT = 3
# Gaps and gains are in extents of the inliers. A dominance-resistant row is at least one extent
# worse in one objective, and gains at most this in any other.
_MAX_RESISTANT_GAIN = 0.01
_MAX_RESISTANT_SHARE = 0.25
# A small group of rows that is this far away looks like a penalty, whatever it gains.
_MIN_PENALTY_GAP = 100.0
_MAX_PENALTY_SHARE = 0.1
# So does a group of any size, at this multiple of the inliers' magnitude.
_MIN_PENALTY_RATIO = 1e6


def find_outliers(costs: _Floats, ceilings: _Floats | None = None) -> NDArray[np.bool_]:
    """Return which `costs` are penalties or dominance-resistant. At least one row has none.

    A cost above its objective's value in `ceilings` is a known penalty. A real gap, as between two
    technologies, is not an outlier: both sides have many rows, and each gains in some objective.
    """
    outliers = np.zeros(costs.shape, np.bool_)
    if ceilings is not None and ceilings.shape == costs.shape[1:]:
        outliers = costs > ceilings
    if outliers.any(axis=1).all():
        outliers[:] = False
    for objective in range(costs.shape[1]):
        rows = np.flatnonzero(~outliers.any(axis=1))
        outliers[:, objective] |= costs[:, objective] > _find_ceiling(costs[rows], objective)
    return outliers


def _find_ceiling(costs: _Floats, objective: int) -> float:
    """Return the largest inlier below the first gap that sets off outliers, or infinity."""
    row_count = len(costs)
    if row_count <= _MIN_INLIER_COUNT:
        return np.inf
    costs = costs[costs[:, objective].argsort()]
    halved = costs / 2  # The difference of two finite numbers can overflow.
    values = halved[:, objective]
    extents, gaps = values[:-1] - values[0], np.diff(values)
    for index in np.flatnonzero((gaps > extents) & (extents > 0)).tolist():
        inliers, group = halved[: index + 1], halved[index + 1 :]
        if len(inliers) < _MIN_INLIER_COUNT:
            continue
        best, worst = inliers.min(axis=0), inliers.max(axis=0)
        gains = best - group.min(axis=0)
        is_resistant = (
            len(group) <= _MAX_RESISTANT_SHARE * row_count
            and (gains <= _MAX_RESISTANT_GAIN * (worst - best)).all()
        )
        is_penalty = (
            len(group) <= _MAX_PENALTY_SHARE * row_count
            and gaps[index] / _MIN_PENALTY_GAP > extents[index]
        ) or gaps[index] / _MIN_PENALTY_RATIO > max(abs(values[0]), abs(values[index]), 1.0)
        if is_resistant or is_penalty:
            return float(costs[index, objective])
    return np.inf
