"""What a kind of variable must answer. The defaults are those of a number."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Flag
from damopso._utils.arrays import convert_array
from damopso._utils.axis_labels import RowLabels
from damopso._utils.checks import (
    MAX_INTEGER,
    MAX_OPTIONS,
    MAX_VARIABLES,
    is_ordered,
    real_number,
    show,
    whole_number,
)


class Variable:
    """None of this is public. A coordinate is the number that stands for a value in a design.

    A variable with a `shape` owns a block of columns, each of which is a variable without one.
    """

    #: Its name in a checkpoint.
    kind: ClassVar[str]
    low: Any
    high: Any
    log: bool = False
    step: Any = None
    #: A choice's options, () for whole numbers, and None for reals.
    options: tuple[Any, ...] | None = None
    shape: tuple[int, ...] | None = None
    #: By parent, the values for which it exists.
    when: dict[str, tuple[Any, ...]] | None = None

    def __repr__(self) -> str:
        given = self.arguments().items()
        return f"{type(self).__name__}({', '.join(f'{name}={item!r}' for name, item in given)})"

    def arguments(self) -> dict[str, Any]:
        """Return what would make it again."""
        arguments = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return {name: item for name, item in arguments.items() if item is not None}

    def columns(self, name: str) -> dict[str, Variable]:
        """Return its columns by name."""
        if self.shape is None:
            return {name: self}
        ends = (np.broadcast_to(end, self.shape).ravel().tolist() for end in (self.low, self.high))
        pairs, own = list(zip(*ends, strict=True)), self.arguments() | {"shape": None, "when": None}
        made = {pair: type(self)(**own | {"low": pair[0], "high": pair[1]}) for pair in set(pairs)}
        return dict(zip(indexed(name, self.shape), map(made.__getitem__, pairs), strict=True))

    @property
    def flags(self) -> int:
        """How the core treats its column."""
        flags = Flag.LOGARITHMIC * self.log | Flag.STEPPED * (self.step is not None)
        return flags | Flag.DISCRETE * (not self.is_continuous)

    @property
    def is_continuous(self) -> bool:
        """Whether it takes every value in its range."""
        return self.options is None and self.step is None

    @property
    def numeric_options(self) -> NDArray[np.float64]:
        """The value of each option, with NaN for one that is not a number."""
        return np.empty(0)

    @property
    def has_mutable_options(self) -> bool:
        """Whether a function gets copies of some of its options."""
        return False

    def features(self) -> NDArray[np.float64] | None:
        """Return where its options lie, if they have places: a row of shares for each."""
        return None

    def grid(self) -> tuple[float, float, float, int]:
        """Return (first, step, divisor, n): value k, up to n, is (first + k * step) / divisor."""
        step = self.step or 1
        return self.low, step, 1.0, (self.high - self.low) // step

    def at(self, share: float) -> float:
        """Return the coordinate that lies `share` of the way through the range."""
        low, high = self.low, self.high
        if self.is_continuous:
            found = low ** (1 - share) * high**share if self.log else low + share * (high - low)
        else:
            first, step, divisor, n = self.grid()
            found = (first + min(math.floor(share * (n + 1)), n) * step) / divisor
        return float(min(max(found, low), high))

    def decode(self, coordinate: float, retired: Sequence[Any] = ()) -> Any:
        """Return the value that the function gets. `retired` options follow its own."""
        return coordinate

    def decode_column(self, coordinates: NDArray[np.float64]) -> NDArray[Any]:
        """Return the values that a vectorized function gets, from coordinates in its shape."""
        return coordinates

    def decode_block(self, coordinates: NDArray[np.float64]) -> Any:
        """Do as `decode` for a block, from a copy of its coordinates."""
        return self.decode_column(coordinates.reshape(self.shape or ()))

    def joined(self, values: list[Any]) -> Any:
        """Return a block's value, from those of its columns."""
        return np.array(values).reshape(self.shape or ())

    def encode_block(self, value: Any, where: str) -> list[float]:
        """Do as `encode` for a block."""
        array = convert_array(where, value, decimal=True)
        if array.shape != self.shape:
            raise ValueError(f"{where} must have shape {self.shape}, got {array.shape}")
        return list(array.ravel().tolist())

    def encode(self, value: Any, where: str, exact: bool = True) -> float:
        """Return the coordinate of a value, or else of a table's cell. `where` names it."""
        return real_number(where, value)

    def read(self, cells: Any, retired: list[Any], exact: bool, where: str) -> NDArray[np.float64]:
        """Return the coordinates of earlier values, which today's range need not allow.

        Unless they are `exact` they are a table's cells. An unknown option joins `retired`.
        """
        return convert_array(where, cells, nullable=True, decimal=True)

    def describe(self) -> str:
        """Say what it is. The command's states hold this text, and compare it."""
        scale = " on a log scale" * self.log if self.step is None else f" in steps of {self.step}"
        shape = "" if self.shape is None else f", of shape {list(self.shape)}"
        return f"{self.kind} from {self.low} to {self.high}{scale}" + shape

    def to_json(self) -> dict[str, Any]:
        """Return the arguments that `from_json` takes, but for `when`."""
        return {name: item for name, item in self.arguments().items() if name != "when"}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Variable:
        """Check `data` as if a user had passed it."""
        return cls(**data)


def indexed(name: str, shape: tuple[int, ...]) -> list[str]:
    """Return the names of a block's columns, such as ``name[3,1]``."""
    return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape)]


def checked_when(kind: str, when: Any) -> dict[str, tuple[Any, ...]] | None:
    """Return a condition with a tuple of values for each parent. One value needs no list."""
    if when is None:
        return None
    if not isinstance(when, Mapping) or not all(isinstance(name, str) for name in when):
        raise TypeError(
            f'{kind}: when must be a dict such as {{"kind": ["a", "b"]}}, got {show(when)}'
        )
    checked = {}
    for name, values in when.items():
        several = is_ordered(values) or isinstance(values, set | frozenset)
        whole_number(
            f"{kind}: the number of values in when[{name!r}]",
            len(values) if several else 1,
            1,
            MAX_OPTIONS,
        )
        values = values.tolist() if isinstance(values, np.ndarray) else values
        checked[name] = tuple(values) if several else (values,)
    return checked or None


def checked_ends(
    kind: str, low: Any, high: Any, shape: Any
) -> tuple[Any, Any, Any, list[tuple[Any, Any]]]:
    """Return a shape as a tuple, both ends without labels, and the elements' distinct ranges."""
    if shape is None:
        if is_ordered(low) or is_ordered(high):
            raise TypeError(f"{kind}: low and high must be numbers, unless you give a shape")
        return None, low, high, [(low, high)]
    sizes = shape if is_ordered(shape) else [shape]
    shape = tuple(whole_number(f"{kind}: shape", size, 1, MAX_VARIABLES) for size in sizes)
    whole_number(f"{kind}: the number of dimensions in shape", len(shape), 1, 32)
    whole_number(f"{kind}: the number of elements", math.prod(shape), 1, MAX_VARIABLES)
    ends, rows = [], RowLabels.from_indexed(low)
    for name, end in ("low", low), ("high", high):
        array: NDArray[Any] = convert_array(
            f"{kind}: {name}", end, rows=rows, booleans=False, decimal=True
        )
        if (abs(array) == MAX_INTEGER).any():  # It may be rounded from an integer past the limit.
            array = np.asarray(end)
        try:
            np.broadcast_to(array, shape)
        except ValueError:
            raise ValueError(
                f"{kind}: {name} of shape {array.shape} does not broadcast to {shape}"
            ) from None
        ends.append(array)
    # Not broadcast to `shape`, so that a scalar range costs the same for any number of elements.
    pairs = zip(*(end.ravel().tolist() for end in np.broadcast_arrays(*ends)), strict=True)
    return shape, ends[0].tolist(), ends[1].tolist(), list(dict.fromkeys(pairs))


def frozen(end: Any, kind: type) -> Any:
    """Return a checked end of a range as a number, or as nested tuples of numbers."""
    return tuple(frozen(item, kind) for item in end) if is_ordered(end) else kind(end)
