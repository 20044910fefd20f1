"""Floats with fewer digits than float64: float32, float16 and bfloat16."""

from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

_MAX_DIGITS = 9  # Enough to identify any float32.


def is_narrow_float(dtype: np.dtype[Any]) -> bool:
    """Return whether `dtype` is such a float. NumPy gives those of ml_dtypes the kind "V"."""
    if dtype.kind == "V":
        return dtype.names is None and np.can_cast(dtype, np.float64)
    return dtype.kind == "f" and dtype.itemsize < 8


def round_to_shortest_decimal(array: NDArray[Any]) -> NDArray[np.float64]:
    """Return, for each narrow float, the shortest decimal that rounds to it.

    Integers and powers of two are unchanged, since they are more likely to be exact.
    """
    values = array.astype(np.float64).reshape(-1)
    is_exact = (
        ~np.isfinite(values) | (values == np.rint(values)) | (abs(np.frexp(values)[0]) == 0.5)
    )
    remaining = np.flatnonzero(~is_exact)
    for digit_count in range(1, _MAX_DIGITS + 1):
        exact = values[remaining]
        scale = 10.0 ** np.maximum(digit_count - 1 - np.floor(np.log10(abs(exact))), 0)
        decimals = np.rint(exact * scale) / scale
        matches = decimals.astype(array.dtype).astype(np.float64) == exact
        values[remaining[matches]] = decimals[matches]
        remaining = remaining[~matches]
    return values.reshape(array.shape)
