"""Tables of numbers that belong to a variable: on a scale without units, and as JSON."""

from typing import Any
lazy import base64
lazy import hashlib

import numpy as np
lazy from numpy.typing import NDArray


def as_shares(table: NDArray[np.float64]) -> NDArray[np.float64]:
    """Scale each column from 0 to 1. Those that are constant are left out, or all but one."""
    gaps = table / 2 - table.min(axis=0) / 2
    extents = gaps.max(axis=0)
    varies = extents > 0
    return np.ascontiguousarray(gaps[:, varies] / extents[varies] if varies.any() else gaps[:, :1])


def packed(numbers: NDArray[Any]) -> str:
    """Return floats as text that is exact, and many times quicker than JSON's numbers."""
    return base64.b64encode(np.ascontiguousarray(numbers, "<f8").tobytes()).decode()


def unpacked(text: str) -> NDArray[np.float64]:
    """Invert `packed`, but for the shape."""
    return np.frombuffer(base64.b64decode(text, validate=True), "<f8").astype(np.float64)


def digest(text: str) -> str:
    """Sum up a long text in a few characters."""
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:12]
