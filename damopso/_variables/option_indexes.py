"""Rows of numbers in which a numeric `Choice` could be its option's index or the option itself."""

from collections.abc import Mapping
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._utils.checks import show

type _Floats = NDArray[np.float64]


class IndexedDesigns(np.ndarray):
    """Designs in which each `Choice` is known to be its option's index.

    It is the type of ``batch.x`` and ``result.x`` only where a row could also be read as options.
    """

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if return_scalar:
            return array[()]
        is_design = array.shape == self.shape and array.dtype == self.dtype
        return array.view(IndexedDesigns if is_design else np.ndarray)

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        # Unlike a ufunc, NumPy's own method returns a plain array.
        return super().round(decimals, out).view(IndexedDesigns)


def resolve_option_indexes(
    name: str, x: _Floats, options: Mapping[int, _Floats], names: tuple[str, ...], active: Any
) -> _Floats:
    """Return the user's rows `x` with indexes in the columns that have numeric `options`.

    All those columns hold indexes, or all hold options. If both readings are valid and differ,
    that is a ValueError. ``active(x)`` returns which entries of rows with indexes count.
    """
    columns, as_options = list(options), x.copy()
    for column, values in options.items():
        order = values.argsort(kind="stable")
        found = order[np.minimum(values[order].searchsorted(x[:, column]), len(order) - 1)]
        as_options[:, column] = np.where(values[found] == x[:, column], found, np.nan)
    given, is_active = x[:, columns], active(x)[:, columns]
    counts = [len(values) for values in options.values()]
    are_indexes = ((given >= 0) & (given < counts) & (given == np.rint(given)))[is_active].all()
    if np.isnan(as_options[:, columns])[active(np.nan_to_num(as_options))[:, columns]].any():
        return x
    if not are_indexes:
        return as_options
    for row, position in np.argwhere((as_options[:, columns] != given) & is_active)[:1]:
        column, number = columns[position], given[row, position]
        raise ValueError(
            f"{name}[{row}]: {names[column]}={number:g} is ambiguous: it may be that option, or "
            f"the index of the option {options[column][int(number)]:g} in "
            f"{show(options[column].tolist())}. Pass dicts or a data frame, which hold the options "
            "themselves, as result.params does."
        )
    return x
