"""Carries the core's state to and from named arrays.

Each part of the core has one ``transfer(snapshot)`` method that names its fields. A `Recorder`
copies them out and a `Restorer` checks and copies them in, so the two directions cannot drift
apart.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from typing import Any, Self

import numpy as np
lazy from numpy.typing import NDArray


class Recorder:
    """Collects copies of the fields."""

    restoring = False

    def __init__(self) -> None:
        self.arrays: dict[str, NDArray[Any]] = {}

    def array(self, name: str, live: Any, low: Any = None, high: Any = None) -> None:
        """Transfer a buffer in place. With `low` and `high`, every value must lie between."""
        self.arrays[name] = np.array(live)

    def designs(
        self, name: str, live: Any, low: Any, high: Any, logarithmic: Any, whole: Any
    ) -> None:
        """Transfer rows of the search, whose first columns are flagged by the last two."""
        self.array(name, live)

    def integer(self, name: str, value: int, low: int, high: int) -> int:
        """Transfer a whole number, and return the value to keep."""
        live = np.array(value, dtype=np.int64)
        self.array(name, live, low, high)
        return int(live)

    def real(self, name: str, value: float, low: float = 0.0, high: float = np.inf) -> float:
        """Transfer a float, and return the value to keep."""
        live = np.array(value, dtype=np.float64)
        self.array(name, live, low, high)
        return float(live)

    def signs(self, name: str, values: Any) -> Any:
        """Transfer a list of 1 and -1, of any length, and return the one to keep."""
        live = np.ones(self.length(name, 0)) if self.restoring else np.array(values, np.float64)
        self.array(name, live)
        self.require((abs(live) == 1).all(), f"{name} must be 1 or -1")
        return live.tolist()

    def words(self, name: str, values: list[int]) -> Any:
        """Transfer a list of 64-bit words, and return those to keep."""
        live = np.array(values, np.uint64)
        self.array(name, live)
        return live.tolist()

    def table(self, name: str, live: NDArray[Any]) -> NDArray[Any]:
        """Transfer rows that are never changed once written, without a copy, and return them."""
        self.arrays[name] = live
        return live

    def has(self, name: str) -> bool:
        """Whether a part that can start afresh, and that an older format lacks, is there."""
        return True

    @contextmanager
    def part(self, name: str) -> Iterator[Self]:
        """Give a snapshot of the arrays whose names start with this one and a dot."""
        part, prefix = copy(self), f"{name}."
        part.arrays = {k[len(prefix) :]: v for k, v in self.arrays.items() if k.startswith(prefix)}
        yield part
        self.arrays.update({prefix + key: array for key, array in part.arrays.items()})

    def length(self, name: str, value: int) -> int:
        """Transfer the length of a growing array, which only the stored array may decide."""
        return value

    def require(self, holds: object, rule: str) -> None:
        """Refuse a state that breaks a rule which the core relies on."""

    def require_each_once(self, ids: NDArray[np.float64], n_told: int | None) -> None:
        """Refuse a record that repeats an id, or that lacks some of `n_told` results."""
        self.require(
            len(np.unique(ids.astype(np.int64))) == len(ids) and n_told in (None, (ids >= 0).sum()),
            "the record must have each result once",
        )

    def require_sorted_front(self, name: str) -> None:
        """Refuse a table whose first row does not rise, or whose second does not fall."""
        first, second = self.arrays[name]
        rising, falling = first[1:] > first[:-1], second[1:] < second[:-1]
        self.require((rising & falling).all(), f"{name} must be a sorted front")


class Restorer(Recorder):
    """Overwrites the fields with stored arrays, of which it trusts nothing."""

    restoring = True

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.arrays = dict(arrays)

    def array(self, name: str, live: Any, low: Any = None, high: Any = None) -> None:
        target, stored = np.asarray(live), self._stored(name)
        if stored.shape != target.shape or stored.dtype != target.dtype:
            self.require(
                False,
                f"{name} must be {target.dtype} of shape {target.shape}, "
                f"got {stored.dtype} of shape {stored.shape}",
            )
        if low is not None:
            self.require(((stored >= low) & (stored <= high)).all(), f"{name} is out of range")
        target[...] = stored

    def designs(
        self, name: str, live: Any, low: Any, high: Any, logarithmic: Any, whole: Any
    ) -> None:
        # The slack lets in logarithms that another platform's libm rounded differently.
        slack = np.zeros(len(low))
        slack[: len(logarithmic)] = 1e-9 * logarithmic
        self.array(name, live, low - slack, high + slack)
        numbers = np.asarray(live)[:, : len(whole)][:, whole]
        self.require((numbers == np.floor(numbers)).all(), f"{name} must hold whole numbers")

    def table(self, name: str, live: NDArray[Any]) -> NDArray[Any]:
        stored = self._stored(name)
        self.require(
            stored.shape[1:] == live.shape[1:] and stored.dtype == live.dtype,
            f"{name} must be {live.dtype} rows of {live.shape[1]}, got shape {stored.shape}",
        )
        return np.array(stored, order="C")

    def has(self, name: str) -> bool:
        return name in self.arrays

    def length(self, name: str, value: int) -> int:
        stored = self._stored(name)
        self.require(stored.ndim > 0 and stored.size >= len(stored), f"{name} must have rows")
        return len(stored)

    def n_rows(self, name: str, width: int) -> int:
        """Return the number of a stored array's designs, which is checked before it is trusted."""
        n = self.length(name, 0)
        self.require(self._stored(name).size == n * width, f"{name} must hold whole designs")
        return n

    def require(self, holds: object, rule: str) -> None:
        if not holds:
            raise ValueError(f"the saved search is not valid: {rule}")

    def _stored(self, name: str) -> NDArray[Any]:
        self.require(name in self.arrays, f"{name} is missing")
        return np.asarray(self.arrays[name])
