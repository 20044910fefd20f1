"""How close a set of objective vectors is to a known front."""

import numpy as np
lazy from numpy.typing import ArrayLike, NDArray

from damopso._utils.arrays import RaggedError, convert_array
from damopso._utils.axis_labels import get_named_values

__all__ = ["igd", "igd_plus"]

# Distances are taken a block at a time, so memory does not grow with the product of the sizes.
_BLOCK_ELEMENTS = 1 << 15


def igd(f: ArrayLike, front: ArrayLike, *, normalize: bool = True) -> float:
    """Return the inverted generational distance (the paper's equation 14).

    This is the mean, over the points of `front`, of the distance to the nearest row of `f`.
    It is small only when `f` is both close to the front and spread over all of it.

    Parameters
    ----------
    f : array_like, shape (k, M)
        The objective vectors to judge, such as ``result.f``.
    front : array_like, shape (n, M)
        Points of the true front.
    normalize : bool, default True
        Divide each objective by its range over `front`, as the paper does. An objective that
        is constant over `front` keeps its units.

    Returns
    -------
    float
        Lower is better. An empty `f` gives infinity.

    Raises
    ------
    ValueError
        If a value is not finite, the shapes disagree or `front` is empty.

    Examples
    --------
    >>> from damopso.indicators import igd
    >>> igd([[0, 10]], front=[[0, 10], [3, 6]], normalize=False)
    2.5
    """
    points, targets = _prepare(f, front, normalize)
    return _mean_distance(points, targets, worse_only=False)


def igd_plus(
    f: ArrayLike, front: ArrayLike, *, normalize: bool = True, maximize: ArrayLike = False
) -> float:
    """Return IGD+, which counts only the objectives in which a row is worse than the front.

    Unlike `igd`, it never prefers a set to another that dominates it, which matters most with
    many objectives (Ishibuchi, Masuda, Tanigaki and Nojima, 2015).

    Parameters
    ----------
    f, front, normalize
        As in `igd`.
    maximize : bool or sequence of bool, default False
        Which objectives are maximized.

    Returns
    -------
    float
        Lower is better. An empty `f` gives infinity.

    Examples
    --------
    >>> from damopso.indicators import igd_plus
    >>> igd_plus([[0, 10]], front=[[0, 10], [3, 6]], normalize=False)
    2.0
    """
    points, targets = _prepare(f, front, normalize)
    columns, named = _get_objective_names(f, front), get_named_values("maximize", maximize)
    if columns and named and named.keys() == set(columns):
        maximize = [named[column] for column in columns]
    flags = np.asarray(maximize)
    if flags.dtype != np.bool_ or flags.shape not in ((), targets.shape[1:]):
        raise ValueError(
            f"maximize must be one bool or {targets.shape[1]} of them, got {maximize!r}"
        )
    signs = np.where(flags, -1.0, 1.0)
    return _mean_distance(points * signs, targets * signs, worse_only=True)


def _get_objective_names(f: ArrayLike, front: ArrayLike) -> list[str] | None:
    """Return the names of the columns of `f`, or else of `front`, or None if neither has any."""
    named = get_named_values("f", f, is_single=False) or get_named_values(
        "front", front, is_single=False
    )
    return list(named) if named else None


def _as_rows(name: str, value: ArrayLike, columns: list[str] | None) -> NDArray[np.float64]:
    try:
        array = convert_array(name, value, columns=columns, booleans=False)
    except RaggedError:
        raise ValueError(f"{name} must have rows of equal length, got ragged rows") from None
    if array.size and array.ndim != 2:
        raise ValueError(f"{name} must have shape (n_points, n_objectives), got {array.shape}")
    finite = np.isfinite(array)
    if not finite.all():
        row = int(np.argmin(finite.all(axis=1)))
        hint = ". A masked value counts as NaN." if np.isnan(array[row]).any() else ""
        raise ValueError(f"{name}[{row}] must be finite, got {array[row].tolist()}{hint}")
    return array


def _prepare(
    f: ArrayLike, front: ArrayLike, normalize: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    columns = _get_objective_names(f, front)
    points, targets = _as_rows("f", f, columns), _as_rows("front", front, columns)
    if not targets.size:
        raise ValueError(f"front must hold at least one point, got shape {targets.shape}")
    if not points.size:
        points = np.empty((0, targets.shape[1]))
    if points.shape[1] != targets.shape[1]:
        raise ValueError(
            "f and front must have the same number of objectives, "
            f"got shapes {points.shape} and {targets.shape}"
        )
    if not normalize:
        return points, targets
    # Halving is exact, and keeps the range of values near the largest float finite.
    points, targets = points / 2, targets / 2
    low = targets.min(axis=0)
    span = targets.max(axis=0) - low
    span[span == 0] = 0.5
    with np.errstate(over="ignore"):
        return (points - low) / span, (targets - low) / span


def _mean_distance(
    points: NDArray[np.float64], targets: NDArray[np.float64], *, worse_only: bool
) -> float:
    if not len(points):
        return float("inf")
    floor = 0.0 if worse_only else -np.inf
    nearest = np.empty(len(targets))
    step = max(1, _BLOCK_ELEMENTS // len(points))
    with np.errstate(over="ignore"):
        for start in range(0, len(targets), step):
            block = targets[start : start + step]
            squares = np.zeros((len(block), len(points)))
            for ours, theirs in zip(points.T, block.T, strict=True):
                squares += np.maximum(ours - theirs[:, None], floor) ** 2
            nearest[start : start + step] = np.sqrt(squares.min(axis=1))
        # Squares overflow past 1e154; hypot does not, but is too slow to use throughout.
        for row in np.flatnonzero(np.isinf(nearest)):
            gaps = np.abs(np.maximum(points - targets[row], floor))
            nearest[row] = np.hypot.reduce(gaps, axis=1).min()
    return float((nearest / len(nearest)).sum())
