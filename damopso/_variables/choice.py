"""One of several options."""

import math
import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
lazy from numpy.typing import ArrayLike, NDArray

from damopso._core.base import Flag
from damopso._utils.arrays import convert_array, unwrap_column
from damopso._utils.axis_labels import RowLabels, get_index
from damopso._utils.checks import MAX_OPTIONS, flag, is_ordered, real_number, show, whole_number
from damopso._variables.arrays import as_shares, digest, packed, unpacked
from damopso._variables.base import Variable, checked_when
from damopso._variables.column import BLANK
from damopso._variables.option_copies import are_equal, copy_option, copy_options, needs_copy
lazy from damopso._utils import option_json
lazy from damopso._utils.cells import likely_options
lazy from damopso._utils.csvtext import unescape
lazy from damopso._utils.option_json import to_json


@dataclass(frozen=True, init=False, repr=False)
class Choice(Variable):
    """A variable that takes one of several options.

    The objective gets the option itself, or a copy if that is a small list, dict, set or array. In
    an array of designs, a choice is the index of its option. Unless you say otherwise, no option
    is nearer to one than to another.

    Parameters
    ----------
    options : sequence
        Any distinct Python objects, at least one.
    ordered : bool, default False
        Neighbours in the list are near, as sizes or grades are. Numbers are placed by their value.
    descriptors : array_like or data frame, optional
        A row of numbers for each option, such as a solvent's properties: in their order, or in a
        data frame that is indexed by them. Options with near rows are near. Units do not matter.
    when : dict, optional
        As for `Real`.

    Examples
    --------
    >>> from damopso import Choice
    >>> Choice(["steel", "aluminium"])
    Choice(options=('steel', 'aluminium'))
    """

    kind, low = "choice", 0

    options: tuple[Any, ...] = field()
    ordered: bool = False
    descriptors: tuple[tuple[float, ...], ...] | None = None
    when: Any = field(default=None, hash=False)

    def __init__(
        self,
        options: Collection[Any],
        *,
        ordered: bool = False,
        descriptors: ArrayLike | None = None,
        when: Mapping[str, Any] | None = None,
    ) -> None:
        items, positions = distinct_items("Choice: options", options)
        ordered, when = flag("Choice: ordered", ordered), checked_when("Choice", when)
        if descriptors is not None:
            if ordered:
                raise ValueError("Choice: give ordered or descriptors, which say the same thing")
            descriptors = tuple(map(tuple, _checked_descriptors(descriptors, items).tolist()))
        vars(self).update(options=items, ordered=ordered, descriptors=descriptors, when=when)
        vars(self).update(high=len(items) - 1, _positions=positions)

    def __reduce__(self) -> tuple[Any, ...]:
        # The table of positions may hold addresses, which a copy must work out afresh.
        return partial(Choice, **self.arguments()), ()

    def arguments(self) -> dict[str, Any]:
        return {name: item for name, item in super().arguments().items() if item is not False}

    @property
    def flags(self) -> int:
        if (places := self.features()) is None:
            return Flag.DISCRETE | Flag.NOMINAL
        if self.ordered and len(set(np.sign(np.diff(places[:, 0])).tolist())) < 2:
            return Flag.DISCRETE  # Arithmetic on the index then means something.
        return Flag.DISCRETE | Flag.NOMINAL | Flag.DESCRIBED

    def features(self) -> Any:
        return self._places

    @cached_property
    def _places(self) -> NDArray[np.float64] | None:
        if not self.ordered:
            return None if self.descriptors is None else as_shares(np.array(self.descriptors))
        by_value = self._array.dtype.kind in "iuf" and np.isfinite(self._array).all()
        return as_shares((self._array if by_value else np.arange(self.high + 1))[:, None] * 1.0)

    @cached_property
    def numeric_options(self) -> NDArray[np.float64]:
        return np.array(list(map(_get_numeric_value, self.options)))

    @cached_property
    def has_mutable_options(self) -> bool:
        return any(map(needs_copy, self.options))

    def decode(self, coordinate: float, retired: Any = ()) -> Any:
        position, n = int(coordinate), len(self.options)
        option = self.options[position] if position < n else retired[position - n]
        return copy_option(option) if self.has_mutable_options else option

    def decode_column(self, coordinates: Any) -> Any:
        options = self._array[coordinates.astype(np.int64)]
        return copy_options(options) if self.has_mutable_options else options

    @cached_property
    def _array(self) -> NDArray[Any]:
        """Numbers in a numeric array, which NumPy's functions need, and the rest as objects."""
        options = self.options
        are_numbers = all(type(o) in (int, float) or isinstance(o, np.number) for o in options)
        if are_numbers or all(isinstance(option, (bool, np.bool_)) for option in options):
            array = np.array(options)
            # A common dtype would merge 1 and 1.0, or round a large integer.
            values = array.tolist()
            is_exact = all(a == b or a != a for a, b in zip(values, options, strict=True))
            if is_exact and len(set(values)) == len(values):
                return array
        return np.fromiter(options, dtype=object, count=len(options))

    def encode(self, value: Any, where: str, exact: bool = True) -> float:
        position = self._position(value) if exact else self._likely_position(value, exact)
        if position is None:
            raise ValueError(f"{where} must be one of {show(self.options)}, got {show(value)}")
        return position

    def read(self, cells: Any, retired: list[Any], exact: bool, where: str) -> Any:
        def place(cell: Any) -> float:
            if cell is BLANK:
                return float(BLANK)
            try:
                if (position := self._likely_position(cell, exact)) is not None:
                    return position
            except ValueError as error:
                raise ValueError(f"{where}: {error}") from None
            kept = getattr(cell, "description", cell)
            kept = unescape(kept) if isinstance(kept, str) and not exact else kept
            if not any(are_equal(option, kept) for option in retired):
                retired.append(kept)
            return len(self.options) + [are_equal(o, kept) for o in retired].index(True)

        cells = unwrap_column(cells)  # A float32 scalar equals the option that rounds to it.
        keys = [(type(cell), repr(cell)) for cell in cells]
        places = {key: place(cell) for key, cell in dict(zip(keys, cells, strict=True)).items()}
        return np.array([places[key] for key in keys], np.float64)

    def _position(self, value: object) -> int | None:
        """Find the option that is `value`, or else the first that equals it."""
        position: int | None = vars(self)["_positions"].get(key_of(value))
        if position is None:
            equal = (i for i, option in enumerate(self.options) if are_equal(option, value))
            position = next(equal, None)
        return position

    def _likely_position(self, cell: Any, exact: bool) -> int | None:
        position, options, found = self._position(cell), self.options, []
        if position is not None:
            return position
        if exact:  # A checkpoint knows an option that is an object only by its description.
            found = [i for i, option in enumerate(options) if to_json(option) == to_json(cell)]
        elif isinstance(cell, float) and cell != cell:  # pandas reads these words as missing.
            found = [i for i, o in enumerate(options) if str(o) in ("None", "", "NA", "nan")]
        elif isinstance(cell, str | int | float | np.number):
            found = next(likely_options(str(cell), options), [])
        if len(found) > 1:
            alike = [options[i] for i in found]
            raise ValueError(f"{show(cell)} may be any of the options {show(alike)}")
        return found[0] if found else None

    def describe(self) -> str:
        table = (
            f", with the descriptors {digest(repr(self.descriptors))}" if self.descriptors else ""
        )
        return f"one of {list(self.options)}{', in that order' * self.ordered}{table}"

    def to_json(self) -> dict[str, Any]:
        table = {"descriptors": packed(np.array(self.descriptors))} if self.descriptors else {}
        return super().to_json() | {"options": list(map(option_json.to_json, self.options))} | table

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Variable:
        options = list(map(option_json.from_json, data["options"]))
        if "descriptors" in data:
            data = data | {"descriptors": unpacked(data["descriptors"]).reshape(len(options), -1)}
        arguments: dict[str, Any] = data | {"options": options}
        return cls(**arguments)


def distinct_items(name: str, given: Any) -> tuple[tuple[Any, ...], dict[object, int]]:
    """Check a list of options or items, and return it with each one's position."""
    if isinstance(given, (set, frozenset)):
        raise TypeError(
            f"{name} must be a list or tuple, got the set {show(given)}. A set's "
            "order changes between processes, so runs would not repeat; use sorted()."
        )
    is_enum = isinstance(given, type) and hasattr(given, "__members__")
    if not (is_ordered(given) or is_enum):
        raise TypeError(f"{name} must be a list or tuple, got {show(given)}")
    whole_number(name.replace(": ", ": the number of "), len(given), 1, MAX_OPTIONS)
    items = tuple(given.tolist() if isinstance(given, np.ndarray) else given)
    positions: dict[object, int] = {}
    for position, item in enumerate(items):
        if positions.setdefault(key_of(item), position) != position:
            raise ValueError(f"{name} must be distinct, got {show(item)} twice")
    return items, positions


def _checked_descriptors(given: Any, options: tuple[Any, ...]) -> NDArray[np.float64]:
    # An index of numbers may be the options, or only number the rows: 0, 1, 2, ...
    index, rows = get_index(given), None
    if index is not None and index != list(range(len(index))):
        labels, keys = set(map(key_of, index)), set(map(key_of, options))
        if labels == keys:
            rows = RowLabels(len(options), index=list(options))
        elif labels & keys and keys - labels and all(isinstance(label, str) for label in index):
            missing = [option for option in options if key_of(option) not in labels]
            raise ValueError(
                f"Choice: the index of descriptors is missing the options {show(missing)}"
            )
    table = convert_array("Choice: descriptors", given, rows=rows)
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or len(table) != len(options) or not table.size:
        hint = " Transpose it." * (table.ndim == 2 and table.shape[1] == len(options))
        raise ValueError(
            f"Choice: descriptors must have a row of numbers for each of the {len(options):,} "
            f"options, got shape {np.shape(given)}.{hint}"
        )
    if not (finite := np.isfinite(table).all(axis=1)).all():
        raise ValueError(
            f"Choice: the descriptors of {show(options[finite.argmin()])} must be finite"
        )
    return table


def _get_numeric_value(option: Any) -> float:
    if isinstance(option, bool | np.bool_):
        return float(option)
    is_number = isinstance(option, numbers.Number) and not isinstance(
        option, complex | np.complexfloating | np.timedelta64
    )
    return real_number("an option", option, decimal=False) if is_number else math.nan


def key_of(option: object) -> object:
    """Return what tells an option from others. The type keeps 1, 1.0 and True apart."""
    if isinstance(option, np.generic):
        option = option.item()
    try:
        hash(option)
    except TypeError:
        return id(option)
    return type(option), option
