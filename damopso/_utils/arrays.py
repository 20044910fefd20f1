"""Converts array-like input to float64, honouring its masks, labels and precision."""

import math
import numbers
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._utils.axis_labels import RowLabels, align_rows, get_named_values
from damopso._utils.checks import MAX_INTEGER, is_ordered, real_number, reject_units, show
from damopso._utils.precision import is_narrow_float, round_to_shortest_decimal

type _Floats = NDArray[np.float64]


_PLAIN_NUMBERS = frozenset({float, int, np.float64})
_MAX_DIMENSIONS = 64  # NumPy's limit, which also ends the descent into a list that contains itself.
_MAX_TRACKED_INTEGERS = 100_000


class RaggedError(ValueError):
    """Nested sequences whose lengths differ."""


def convert_array(
    name: str,
    value: Any,
    *,
    rows: RowLabels | None = None,
    columns: Sequence[str] | None = None,
    booleans: bool = True,
    nullable: bool = False,
    decimal: bool = False,
    large_integers: dict[float, int] | None = None,
) -> _Floats:
    """Return `value` as a float64 array, which may share its memory.

    Unlike ``np.asarray(value, float)``, this never parses text, or drops a unit or an imaginary
    part. A masked or missing entry becomes NaN, at any depth of nesting.

    Parameters
    ----------
    name : str
        The argument's name in error messages.
    rows : RowLabels, optional
        The rows that an index of `value` is aligned with.
    columns : sequence of str, optional
        The order of the last axis. If `value` has names on that axis, they must be these.
    booleans : bool
        Whether True and False count as numbers.
    nullable : bool
        Whether None is a missing entry. In a column of a table it always is.
    decimal : bool
        Read a float32 or float16 as the shortest decimal that rounds to it: 0.1, and not
        0.10000000149. This is for values that a person typed, such as bounds.
    large_integers : dict, optional
        The integers of at least 2**53 from earlier calls, by their float. It is updated, and two
        that round to the same float are a ValueError.
    """
    if type(value) is np.ndarray and value.dtype == np.float64 and value.flags.aligned:
        return value

    def convert_nested(item: Any, depth: int) -> _Floats:
        if (
            columns is not None
            and (named := get_named_values(name, item, expected=columns)) is not None
        ):
            if set(named) != set(columns):
                raise ValueError(
                    f"{name} has the labels {show(list(named))}, where {show(list(columns))} "
                    "were expected"
                )
            ordered = [named[column] for column in columns]
            if rows is not None:
                ordered = [align_rows(name, column, rows) for column in ordered]
            return np.moveaxis(convert_nested(ordered, depth), 0, -1)
        if isinstance(item, list | tuple) and not _is_plain(item):
            if depth == _MAX_DIMENSIONS:
                raise ValueError(f"{name} has more than {_MAX_DIMENSIONS} dimensions")
            parts = [convert_nested(part, depth + 1) for part in item]
            if len({part.shape for part in parts}) > 1:
                raise RaggedError(f"{name} has rows of different lengths: {show(value)}")
            return np.array(parts)
        array = _convert_leaf(name, item, booleans, nullable, decimal)
        if large_integers is not None and (abs(array) >= MAX_INTEGER).any():
            _track_large_integers(name, item, array, large_integers)
        return array

    return convert_nested(value if rows is None else align_rows(name, value, rows), 0)


def unwrap_column(column: Any) -> Any:
    """Return a table's column as an iterable of cells, in which a float32 stays one."""
    if hasattr(column, "__array__") and not isinstance(column, np.ndarray):
        array = np.asarray(column)
        if hasattr(column, "dims") or is_narrow_float(array.dtype):
            return array
    return column.to_list() if hasattr(column, "to_list") else column


def convert_cells(column: Any) -> list[Any]:
    """Return a column of any type as Python objects. A masked or missing cell is None or NaN."""
    cells = unwrap_column(column)
    if isinstance(cells, np.ndarray) and is_narrow_float(cells.dtype):
        return list(convert_array("a column", cells, decimal=True).tolist())
    return list(map(_convert_cell, cells))


def convert_table(name: str, table: Any) -> Mapping[Any, Any]:
    """Return the columns of a data frame or a dict. Those with an index follow the first one's."""
    if not isinstance(table, Mapping):
        labels = list(getattr(table, "column_names", table.columns))
        if len(set(labels)) < len(labels):
            raise ValueError(f"{name}: the columns' names must differ, got {show(labels)}")
        return {label: table[label] for label in labels}
    indexed = (RowLabels.from_indexed(column) for column in table.values())
    rows = next((labels for labels in indexed if labels is not None), None)
    if rows is None:
        return table
    return {key: align_rows(f"{name}[{key!r}]", column, rows) for key, column in table.items()}


def is_mutable_array(value: Any) -> bool:
    """Return whether `value` is an array of NumPy, pandas or xarray, which ``copy()`` detaches."""
    kind = type(value)
    return isinstance(value, np.ndarray) or hasattr(kind, "iloc") or hasattr(kind, "dims")


def _is_plain(sequence: Sequence[Any]) -> bool:
    """Return whether `sequence` has only plain numbers, or rows of them, and so no mask."""
    kinds = set(map(type, sequence))
    if kinds == {np.ndarray}:
        return all(row.dtype == np.float64 for row in sequence)
    if kinds <= {list, tuple}:
        kinds = set(map(type, chain.from_iterable(sequence)))
    return kinds <= _PLAIN_NUMBERS


def _convert_cell(cell: Any) -> Any:
    if isinstance(cell, np.generic):
        return real_number("a cell", cell) if is_narrow_float(cell.dtype) else cell.item()
    return None if _is_missing(cell) else cell


def _is_missing(item: Any) -> bool:
    """Recognize ``pandas.NA`` and ``numpy.ma.masked`` without importing their modules."""
    return type(item).__name__ in ("NAType", "MaskedConstant")


def _convert_leaf(name: str, value: Any, booleans: bool, nullable: bool, decimal: bool) -> _Floats:
    """Convert a scalar, a list of plain numbers, or an array of any library."""
    if not isinstance(value, list | tuple):
        reject_units(name, value)
    try:
        array = np.asarray(value)
    except ValueError:
        raise RaggedError(f"{name} has rows of different lengths: {show(value)}") from None
    # The cheap test first spares ordinary input the import of numpy.ma.
    is_masked = hasattr(value, "_mask") and isinstance(value, np.ma.MaskedArray)
    kind = array.dtype.kind
    if kind == "O":
        is_column = hasattr(value, "to_list") or hasattr(value, "columns")
        array = np.where(value.mask, math.nan, array) if is_masked else array
        return _convert_objects(name, array, nullable or is_column, decimal)
    if kind == "c":
        raise TypeError(f"{name} must hold real numbers, got complex ones: {show(value)}")
    if kind == "b" and not booleans:
        raise TypeError(f"{name} must hold numbers, not True or False, got {show(value)}")
    is_narrow = is_narrow_float(array.dtype)
    if kind not in "fiub" and not is_narrow:
        raise TypeError(f"{name} must hold real numbers, got {show(value)}")
    if decimal and is_narrow:
        array = round_to_shortest_decimal(array)
    array = array.astype(np.float64, copy=not array.flags.aligned)
    return np.where(value.mask, np.nan, array) if is_masked else array


def _convert_objects(name: str, array: NDArray[Any], nullable: bool, decimal: bool) -> _Floats:
    items = []
    for item in array.flat:
        reject_units(name, item)
        if array.ndim and is_ordered(item):
            raise RaggedError(f"{name} has rows of different lengths: {show(array)}")
        if _is_missing(item) or (nullable and item is None):
            item = math.nan
        elif isinstance(item, bool | np.bool_):
            item = int(item)
        try:
            items.append(real_number(name, item, decimal=decimal))
        except TypeError:
            raise TypeError(f"{name} must hold real numbers, got {show(item)}") from None
    return np.array(items, dtype=np.float64).reshape(array.shape)


def _track_large_integers(name: str, value: Any, array: _Floats, known: dict[float, int]) -> None:
    # A data frame that mixes integer and float columns keeps its integers only this way.
    originals = value.astype(object) if hasattr(value, "iloc") else value
    is_large = np.isfinite(array) & (abs(array) >= MAX_INTEGER)
    if len(known) > _MAX_TRACKED_INTEGERS:
        known.clear()
    found: dict[float, int] = {}
    for item in np.asarray(originals, dtype=object)[is_large]:
        if isinstance(item, numbers.Integral):
            rounded = float(item)
            if (other := found.setdefault(rounded, known.get(rounded, int(item)))) != item:
                raise ValueError(
                    f"{name} has the integer {show(item)}, which float64 cannot distinguish from "
                    f"the earlier {show(other)}. Subtract an offset, or pass float(value) to "
                    "accept the rounding."
                )
    known.update(found)
