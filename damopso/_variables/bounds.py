"""The forms that ``bounds`` may take."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._utils.arrays import convert_array
from damopso._utils.checks import (
    MAX_BOUND,
    MAX_INTEGER,
    MAX_VARIABLES,
    flag,
    is_ordered,
    show,
    whole_number,
)
from damopso._utils.precision import is_narrow_float
from damopso._variables.base import Variable
from damopso._variables.integer import Integer
from damopso._variables.library import Library
from damopso._variables.real import Real, checked_range

_FORMS = "(low, high) pairs, a scipy.optimize.Bounds, or a dict of name to variable"


def variables_of(bounds: Any, integrality: Any) -> dict[str, Variable]:
    """Return the variables by name; ``x1``, ``x2``, ... unless the bounds are a dict."""
    named = isinstance(bounds, Mapping)
    entries = list(bounds.values()) if named else _entries(bounds)
    names = _checked_names(bounds) if named else numbered(len(entries))
    whole_number("bounds: the number of variables", len(entries), 1, MAX_VARIABLES)
    integral = _checked_integrality(integrality, len(entries))
    return {
        name: _variable(i, name if named else None, entries[i], integral[i])
        for i, name in enumerate(names)
    }


def numbered(n: int) -> tuple[str, ...]:
    """Return the names of variables that have none."""
    return tuple(f"x{i}" for i in range(1, n + 1))


def _variable(index: int, name: str | None, entry: Any, integral: bool) -> Variable:
    where = f"bounds[{name!r}]" if name else f"bounds[{index}]"
    if isinstance(entry, Library):
        raise TypeError(f"{where}: Candidates must be the whole of bounds, and not one variable")
    if isinstance(entry, Variable):
        if not name and (entry.options or entry.shape or entry.when):
            raise TypeError(
                f"{where}: {'a Choice' if entry.options else 'this variable'} needs dict bounds, "
                f"since an array holds only single numbers; got {show(entry)}"
            )
        if integral and not isinstance(entry, Integer):
            raise ValueError(f"integrality[{index}] is True, but {where} is {show(entry)}")
        return entry
    # A range of two items would pass for a pair, and be searched as a continuum.
    listed = is_ordered(entry) and not isinstance(entry, range)
    if not listed or len(entry) != 2 or any(isinstance(end, str) for end in entry):
        hint = ""
        if not name and isinstance(entry, (int, float)):
            hint = ". For one variable, write [(low, high)]."
        error = ValueError if listed and len(entry) != 2 else TypeError
        raise error(
            f"{where} must be a (low, high) pair of numbers, Real, Integer or Choice, "
            f"got {show(entry)}{hint}"
        )
    low, high = checked_range(where, *entry)
    if not integral:
        return Real(low, high)
    if math.ceil(low) > high:
        raise ValueError(f"{where}: an integer's range must hold one, got ({low}, {high})")
    if max(-low, high) > MAX_INTEGER:
        raise ValueError(f"{where}: an integer must lie within ±2**53, got ({low}, {high})")
    return Integer(math.ceil(low), math.floor(high))


def plain_ends(bounds: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """Read valid pairs of numbers quickly; None leaves the bounds to the full check."""
    if type(bounds) is np.ndarray:
        if bounds.ndim != 2 or is_narrow_float(bounds.dtype) or len(bounds) > MAX_VARIABLES:
            return None
        bounds = bounds.tolist()
    elif type(bounds) not in (list, tuple):
        return None
    if not 0 < len(bounds) <= MAX_VARIABLES:
        return None
    lows, highs = [], []
    previous = plain_ends  # Any object that is not a pair.
    for pair in bounds:
        # ``[(0, 1)] * n`` holds one object, which needs one check.
        if pair is not previous:
            if type(pair) not in (tuple, list) or len(pair) != 2:
                return None
            low, high = previous = pair
            if type(low) not in (float, int) or type(high) not in (float, int):
                return None
            if not -MAX_BOUND <= low <= high <= MAX_BOUND:
                return None
        lows.append(low)
        highs.append(high)
    return np.array(lows, np.float64), np.array(highs, np.float64)


def reject_lower_upper_form(
    bounds: Any, low: NDArray[np.float64], high: NDArray[np.float64]
) -> None:
    """Raise if the bounds of two variables are likely to be ``(lower, upper)``, and not two pairs.

    `low` and `high` are the ends as read from pairs. With any other number of variables, the shape
    shows the difference.
    """
    if not (low[0] < low[1] and high[0] < high[1] and is_ordered(bounds)):
        return
    are_arrays = isinstance(bounds, list | tuple) and all(hasattr(end, "ndim") for end in bounds)
    is_list_of_tuples = type(bounds) is list and all(type(pair) is tuple for pair in bounds)
    are_fixed = (low == high).all() and all(map(is_ordered, bounds)) and not is_list_of_tuples
    if are_arrays or are_fixed:
        raise ValueError(
            f"bounds is ambiguous: {show(bounds)} may be (lower, upper), or a (low, high) pair for "
            "each variable. Write list(zip(lower, upper)) for the first, or Real(low, high) for "
            "each pair."
        )


def reject_inexact_steps(columns: Mapping[str, Variable]) -> None:
    """Raise for an `Integer` on whose range float64 would round a multiple of the step."""
    for name, column in columns.items():
        is_odd = isinstance(column, Integer) and (column.step or 0) % 2
        if is_odd and column.high - column.low > MAX_INTEGER:
            raise ValueError(
                f"bounds: {name} has step={column.step}, and an odd step needs high - low to be at "
                f"most 2**53, got ({column.low}, {column.high})"
            )


def _entries(bounds: Any) -> list[Any]:
    """Return one entry for each variable of bounds that have no names."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        low, high = np.broadcast_arrays(
            np.atleast_1d(convert_array("bounds.lb", bounds.lb, decimal=True)),
            convert_array("bounds.ub", bounds.ub, decimal=True),
        )
        return list(zip(low.tolist(), high.tolist(), strict=True))
    if isinstance(bounds, Iterator):
        return list(islice(bounds, MAX_VARIABLES + 1))
    if not is_ordered(bounds):
        raise TypeError(f"bounds must be {_FORMS}, got {show(bounds)}")
    whole_number("bounds: the number of variables", len(bounds), 1, MAX_VARIABLES)
    if hasattr(bounds, "__array__"):
        array = np.asarray(bounds)
        if array.ndim == 2 and array.shape[1] != 2:
            hint = " Transpose it." if len(array) == 2 else ""
            raise ValueError(f"bounds must have shape (n_variables, 2), got {array.shape}.{hint}")
        if array.dtype.kind in "fiuV":
            array = convert_array("bounds", bounds, decimal=True)
        return list(array.tolist())
    return list(bounds)


def _checked_names(bounds: Mapping[Any, Any]) -> tuple[str, ...]:
    for name in bounds:
        if not isinstance(name, str):
            raise TypeError(f"bounds: a variable's name must be a str, got {show(name)}")
        if not name:
            raise ValueError("bounds: a variable's name must not be empty, got ''")
    return tuple(bounds)


def _checked_integrality(integrality: Any, count: int) -> list[bool]:
    if integrality is None:
        return [False] * count
    if not is_ordered(integrality):
        return [flag("integrality", integrality)] * count
    if len(integrality) != count:
        raise ValueError(
            f"integrality must have one bool for each of the {count} variables, "
            f"got {len(integrality)}: {show(integrality)}"
        )
    # SciPy's own examples build it with np.ones, so 1.0 and 0.0 count.
    items = (int(v) if isinstance(v, float) and v in (0, 1) else v for v in integrality)
    return [flag(f"integrality[{i}]", item) for i, item in enumerate(items)]
