"""Choosing a row of a front, and measuring the front. In `costs`, less is always better."""

from collections.abc import Mapping, Sequence
from reprlib import repr as brief

import numpy as np
lazy from numpy.typing import ArrayLike, NDArray

from damopso._utils.arrays import convert_array
from damopso._utils.axis_labels import get_named_values
from damopso._utils.extras import require

type Floats = NDArray[np.float64]


# A front that bulges by less than this share of its extent is straight but for noise.
_LEAST_BEND = 0.02
# Scores are rounded so that the last bits, which depend on the units, do not settle a tie.
_DECIMALS = 10
# An outlier's shortfall must stay finite when it is weighted and rounded.
_MAX_SHORTFALL = 1e100
# moocore's exact volume takes up to rows ** (objectives - 2) steps, and cannot be interrupted.
_EXACT_STEPS = 10**10
# Up to here it takes 2 ** rows steps instead, however many objectives there are.
_FEW_ROWS = 12


def scale(values: Floats, best: Floats, worst: Floats) -> Floats:
    """Map each column's `best` to 0 and its `worst` to 1; to 0 where they are the same."""
    # Halved first, since the difference of two finite numbers can overflow.
    extent = worst / 2 - best / 2
    return (values / 2 - best / 2) / np.where(extent == 0, 1.0, extent)


def knee(costs: Floats, outliers: NDArray[np.bool_]) -> int:
    """Return the row furthest in front of the front's ends, or else the most balanced one.

    Rows with one of the `outliers` are left out.
    """
    rows = np.flatnonzero(~outliers.any(axis=1))
    return int(rows[_find_knee(costs[rows])])


def _find_knee(costs: Floats) -> int:
    shortfall = scale(costs, costs.min(axis=0), costs.max(axis=0))
    total = shortfall.sum(axis=1).round(_DECIMALS)
    varying = shortfall[:, shortfall.any(axis=0)]
    ends = np.concatenate([varying.argmin(axis=0), varying.argmax(axis=0)])
    if len(ends) and total.min() < total[ends].min() - _LEAST_BEND:
        return int(total.argmin())
    return _least_worst(shortfall, np.ones(costs.shape[1]))


def pick(
    costs: Floats,
    outliers: NDArray[np.bool_],
    weights: ArrayLike | Mapping[str, float],
    names: Sequence[str],
) -> int:
    """Return the row whose largest weighted shortfall is least. `outliers` set no scale."""
    checked = per_objective("weights", weights, names, missing=0.0)
    if (checked < 0).any() or not checked.any():
        raise ValueError(
            f"weights must be non-negative and not all zero, got {brief(weights)}. "
            "A maximized objective takes a positive weight too."
        )
    inliers = costs[~outliers.any(axis=1)]
    with np.errstate(over="ignore"):
        shortfall = scale(costs, inliers.min(axis=0), inliers.max(axis=0))
    shortfall = shortfall.clip(-_MAX_SHORTFALL, _MAX_SHORTFALL)
    return _least_worst(shortfall, checked / checked.max())


def _least_worst(shortfall: Floats, weights: Floats) -> int:
    weighted = shortfall * weights
    keys = np.array([shortfall.sum(axis=1), weighted.sum(axis=1), weighted.max(axis=1)])
    return int(np.lexsort(keys.round(_DECIMALS))[0])


def hypervolume(costs: Floats, reference: Floats, exact: bool | None) -> float:
    """Return the volume that the rows dominate, up to `reference`."""
    moocore = require("moocore", "analysis")
    costs = costs[(costs < reference).all(axis=1)]
    rows, objectives = costs.shape
    if not rows:
        return 0.0
    if objectives == 1:  # A length, which older versions of moocore fail on.
        return float(reference[0] - costs.min())
    if exact is None:
        exact = objectives <= 4 or rows <= _FEW_ROWS or rows ** (objectives - 2) <= _EXACT_STEPS
    if exact:
        return float(moocore.hypervolume(costs, ref=reference))
    # The estimate samples directions evenly, which suits only objectives of like scale.
    best = costs.min(axis=0)
    share = moocore.hv_approx(scale(costs, best, reference), ref=np.ones(objectives), seed=0)
    return float(share * np.prod(reference - best))


def per_objective(
    argument: str,
    given: ArrayLike | Mapping[str, float],
    names: Sequence[str],
    missing: float | None = None,
) -> Floats:
    """Check one finite number for each objective, given in order or by name."""
    listed: object = given
    named = given if isinstance(given, Mapping) else get_named_values(argument, given)
    if named is not None:
        for name in named:
            if name not in names:
                raise ValueError(
                    f"{argument}: {brief(name)} is not one of the objectives {brief(list(names))}"
                )
        listed = [named.get(name, missing) for name in names]
    rule = f"{argument} must be {len(names)} finite numbers, one for each objective"
    try:
        numbers = np.atleast_1d(convert_array(argument, listed))
    except (TypeError, ValueError) as error:
        is_wrong_type = isinstance(error, TypeError) and named is None
        raise (TypeError if is_wrong_type else ValueError)(f"{rule}, got {brief(given)}") from None
    if numbers.shape != (len(names),) or not np.isfinite(numbers).all():
        raise ValueError(f"{rule}, got {brief(given)}")
    return numbers.astype(np.float64)
