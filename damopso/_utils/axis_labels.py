"""The labels on the axes of data frames, Series, DataArrays, record arrays and named tuples."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from damopso._utils.checks import show


@dataclass(frozen=True)
class RowLabels:
    """The rows that an input must line up with, and the labels by which its index may name them."""

    size: int
    #: The designs' ids, where the caller has them.
    ids: list[int] | None = None
    #: The index of another argument that has the same rows.
    index: list[Any] | None = None

    @classmethod
    def from_positions(cls, size: int) -> Self:
        """Label the rows as a data frame that is built from them would: 0, 1, 2, ..."""
        return cls(size, index=list(range(size)))

    @classmethod
    def from_indexed(cls, value: Any) -> Self | None:
        """Return the labels of the rows of `value`, or None if it has no index."""
        index = get_index(value)
        return None if index is None else cls(len(index), index=index)


def label_rows(designs: Any, size: int, ids: Any = None) -> RowLabels:
    """Return the labels of `size` designs, from their `ids` and any index that `designs` has."""
    index = get_index(designs)
    if index is not None and len(index) != size:
        index = None
    return RowLabels(size, None if ids is None else ids.tolist(), index)


def get_index(value: Any) -> list[Any] | None:
    """Return the labels of the first axis, or None if it has none."""
    index = _get_axis(value, 0)
    if index is None:
        return None
    # ``groupby.apply`` puts the groups' keys in front of the original index.
    if index.nlevels > 1 and index.get_level_values(-1).is_unique:
        index = index.get_level_values(-1)
    return list(index.tolist())


def align_rows(name: str, value: Any, rows: RowLabels) -> Any:
    """Return `value` with its rows in the order of `rows`.

    Without an index, or with one that is unrelated to `rows`, its order is kept. An index that has
    more than one plausible reading is a ValueError.
    """
    if rows.size < 2 or (index := get_index(value)) is None or len(index) != rows.size:
        return value
    references = [labels for labels in (rows.index, rows.ids) if labels is not None]
    if index in references:
        return value
    positions = {label: position for position, label in enumerate(index)}
    if len(positions) < len(index):
        return value
    orders = {
        tuple(positions[label] for label in labels)
        for labels in references
        if positions.keys() == set(labels)
    }
    is_numbered = positions.keys() == set(range(rows.size))
    is_id_index = rows.ids is not None and _get_axis(value, 0).name in ("id", "ids")
    if is_numbered and index == sorted(index) and not is_id_index:
        # A default index may be the original labels, or that of a frame built after a sort.
        if rows.index is None or positions.keys() != set(rows.index):
            return value
    elif len(orders) == 1:
        order = list(orders.pop())
        return value.iloc[order] if hasattr(value, "iloc") else value[order]
    elif not (orders or is_numbered or is_id_index):
        return value
    expected = f"the designs have {show(references[0])}" if references else "the designs have none"
    raise ValueError(
        f"{name} has the index {show(index)} and {expected}, so the order of its rows is "
        "ambiguous. Give both the same labels, or put the rows in the designs' order and pass "
        "them without an index, as with to_numpy()."
    )


def get_named_values(
    name: str, value: Any, *, is_single: bool = True, expected: Collection[str] = ()
) -> dict[str, Any] | None:
    """Return the columns or the scalars of `value` by name, or None if they have no names.

    If `value` `is_single`, it is one row, so the labels of a Series are its names. The names of a
    table are on its second axis, unless the first has the `expected` ones.
    """
    pairs: list[tuple[Any, Any]]
    if isinstance(value, Mapping):
        pairs = list(value.items())
    elif isinstance(value, tuple) and hasattr(value, "_fields"):
        pairs = list(zip(value._fields, value, strict=True))
    elif fields := getattr(getattr(value, "dtype", None), "names", None):
        pairs = [(field, value[field]) for field in fields]
    elif hasattr(value, "iloc") or hasattr(value, "dims"):
        pairs = _split_labelled_axis(value, is_single, expected)
    elif hasattr(value, "columns"):
        pairs = [(label, value[label]) for label in getattr(value, "column_names", value.columns)]
    else:
        return None
    if not pairs or not all(isinstance(label, str) for label, _ in pairs):
        return None
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"the labels of {name} must differ, got {show([key for key, _ in pairs])}")
    return dict(pairs)


def _split_labelled_axis(
    value: Any, is_single: bool, expected: Collection[str]
) -> list[tuple[Any, Any]]:
    """Return (label, slice) along the axis of a pandas or xarray object that has the names."""
    if value.ndim not in (1, 2) or (value.ndim == 1 and not is_single):
        return []
    first = _get_axis(value, 0)
    first_names = set() if first is None else {str(label).casefold() for label in first}
    is_transposed = bool(expected) and first_names == {label.casefold() for label in expected}
    is_one_column = is_single and value.shape[0] > 1 == value.shape[-1]
    axis = 0 if value.ndim == 1 or is_transposed or is_one_column else 1
    labels, indexer = _get_axis(value, axis), getattr(value, "iloc", value)
    if labels is None or not all(isinstance(label, str) for label in labels):
        return []
    return [(label, indexer[np.s_[:, i] if axis else i]) for i, label in enumerate(labels)]


def _get_axis(value: Any, axis: int) -> Any:
    """Return the pandas index of one axis of a pandas or xarray object, or None."""
    if hasattr(type(value), "iloc"):
        return value.axes[axis]
    if hasattr(type(value), "dims") and hasattr(type(value), "indexes"):
        return value.indexes.get(value.dims[axis]) if getattr(value, "ndim", 0) else None
    return None
