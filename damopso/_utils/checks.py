"""The stated limits, and the checks of plain arguments that the public classes share."""

import math
import numbers
import os
import reprlib
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from damopso._utils.precision import is_narrow_float, round_to_shortest_decimal

MAX_VARIABLES = 1_000_000
#: For the guided strategy and `explain`, whose time grows with the square of this number.
MAX_MODEL_VARIABLES = 1000
MAX_OPTIONS = 1_000_000
MAX_OBJECTIVES = 64
MAX_CONSTRAINTS = 100_000
MAX_SWARM_SIZE = 1_000_000
MAX_ARCHIVE_SIZE = 30_000
#: Past this, float64 skips whole numbers.
MAX_INTEGER = 2**53
#: Leaves room for a few times the width of a range without overflow.
MAX_BOUND = 1e306


def show(value: object) -> str:
    """Return a one-line form of `value` that is short enough for a message."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 256:
        return f"an integer of {value.bit_length()} bits"
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 70
    shortener.maxlevel = 3
    try:
        text = shortener.repr(value)
    except ValueError:  # It holds an int that is too long to print.
        return f"a {type(value).__name__}"
    return " ".join(line.strip() for line in text.splitlines())[:200]


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in this package the call is."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    level, frame = 2, sys._getframe(1)
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def real_number(name: str, value: Any, *, decimal: bool = True) -> float:
    """Return `value` as a float; a magnitude that float64 cannot hold becomes infinite.

    With `decimal`, a float32 or float16 becomes the shortest decimal that rounds to it.
    """
    if type(value) is float:
        return value
    value = _unwrap_scalar(name, value)
    if isinstance(value, np.generic) and is_narrow_float(value.dtype):
        return float(round_to_shortest_decimal(np.array(value)) if decimal else value)
    # Decimal is a Number but not a Complex.
    is_real = isinstance(value, numbers.Real) or (
        isinstance(value, numbers.Number) and not isinstance(value, numbers.Complex)
    )
    if not is_real or isinstance(value, bool):
        raise TypeError(f"{name} must be a real number, got {show(value)}")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _unwrap_scalar(name: str, value: Any) -> Any:
    """Return the NumPy scalar in a 0-d array of any library, or NaN if it is masked."""
    if getattr(value, "ndim", None) != 0 or isinstance(value, np.generic):
        return value
    reject_units(name, value)
    return math.nan if getattr(value, "_mask", False) else np.asarray(value)[()]


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int from `low` to `high`. A whole float such as ``1e4`` counts."""
    if type(value) is not int:
        value = _unwrap_scalar(name, value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a whole number, got {show(value)}")
        number: Any = value
        if not isinstance(value, numbers.Integral) and not real_number(name, value).is_integer():
            raise ValueError(f"{name} must be a whole number, got {show(value)}")
        value = int(number)
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:,} to {high:,}, got {show(value)}")
    return int(value)


def flag(name: str, value: object) -> bool:
    """Return `value` as a bool. Only True, False, 1 and 0 count: ``"no"`` is not True."""
    if isinstance(value, (int, np.integer, np.bool_)) and value in (0, 1):
        return bool(value)
    raise TypeError(f"{name} must be True or False, got {show(value)}")


def is_ordered(value: object) -> bool:
    """Tell whether `value` is a collection of items in a fixed order, and not text."""
    if isinstance(value, (list, tuple)):
        return True
    if getattr(value, "ndim", None) == 0:
        return False
    if isinstance(value, (str, bytes, bytearray, set, frozenset, Mapping, type)):
        return False
    return hasattr(value, "__len__") and hasattr(value, "__iter__")


def reject_units(name: str, value: Any) -> None:
    """Raise for a quantity of pint, Astropy or unyt, of which NumPy would keep the bare number."""
    kind = type(value)
    dtypes = getattr(value, "dtypes", ()) if hasattr(kind, "dtypes") else ()
    if any(hasattr(kind, mark) for mark in ("units", "unit", "in_units")) or any(
        hasattr(dtype, "units") for dtype in (dtypes if is_ordered(dtypes) else [dtypes])
    ):
        raise TypeError(
            f"{name} must hold plain numbers, got one with a unit: {show(value)}. Convert it to "
            'one fixed unit first, as in length.m_as("mm") or length.to_value("mm").'
        )
