"""Linear constraints on a `Choice` of numbers, which apply to the options and not their indexes."""

from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


_ROUNDING = 1e-12  # As in the core.


def needs_option_values(name: str, space: Space, columns: NDArray[np.int64]) -> bool:
    """Return whether any of the weighted `columns` has numeric options that are not their indexes.

    Raises a ValueError if another of them, or another option, then has no numeric value.
    """
    choices = {j: space.columns[space.names[j]] for j in set(columns.tolist()) if space.options[j]}
    values = {j: choice.numeric_options for j, choice in choices.items()}
    if not values.keys() & space.numeric_options.keys():
        return False
    for j, numbers in values.items():
        if not np.isfinite(numbers).all():
            raise ValueError(
                f"{name} is linear in the values of numeric options, but {space.names[j]!r} has "
                "an option that is not a finite number. Write it as a function of the design."
            )
    return True


class OptionValueProduct:
    """Computes ``matrix @ x`` from a design as the objective gets it, with its options."""

    def __init__(
        self, space: Space, matrix: Any, columns: NDArray[np.int64], ends: tuple[_Floats, _Floats]
    ) -> None:
        """`columns` are those that have a weight in a row with a finite end."""
        self._matrix, self._ends, self._is_bare = matrix, ends, space.bare
        self._rows = np.repeat(np.arange(len(matrix.starts) - 1), np.diff(matrix.starts))
        is_used = np.isin(np.arange(len(space)), columns)
        self._blocks = {name: block for name, block in space.blocks.items() if is_used[block].any()}
        self._fillers = space.fillers.copy()
        for j, values in space.numeric_options.items():
            self._fillers[j] = values[int(self._fillers[j])] if is_used[j] else 0.0

    def __call__(self, design: Any) -> _Floats:
        design, x = {"x": design} if self._is_bare else design, self._fillers.copy()
        for name, block in self._blocks.items():
            if name in design:
                x[block] = np.ravel(design[name])
        terms, row_count = self._matrix.weights * x[self._matrix.columns], len(self._ends[0])
        values: Any = np.bincount(self._rows, terms, row_count)
        # Options such as 0.1 and 0.2 meet a limit of 0.3.
        slack = _ROUNDING * np.bincount(self._rows, abs(terms), row_count)
        for end in self._ends:
            values = np.where(abs(values - end) <= slack, end, values)
        return np.asarray(values)
