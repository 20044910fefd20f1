"""Answers whose values have names: dicts, named tuples, Series, data frames and record arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from damopso._utils.arrays import convert_array
from damopso._utils.axis_labels import RowLabels, align_rows, get_named_values
from damopso._utils.checks import show, warn

_PLAIN = frozenset({float, int, np.float64, np.ndarray})


class Labels:
    """Puts labelled values in order: that of the objectives' names, or else the first one seen.

    `seen` holds that first order for "f", "g" and "h". An index is aligned with `rows`, or by
    default with the designs' positions. `large_integers` is as for `convert_array`.
    """

    __slots__ = ("_names", "_rows", "large_integers", "seen")

    def __init__(
        self,
        names: tuple[str, ...] | None,
        seen: Mapping[str, list[str]],
        large_integers: dict[float, int],
        rows: RowLabels | None = None,
    ) -> None:
        self._names = names
        self._rows = rows
        self.large_integers = large_integers
        self.seen = dict(seen)

    def remove(self, given: Any, part: str, n: int, name: str) -> Any:
        """Return the values of `part` for `n` designs in order, and without their labels."""
        kind = type(given)
        if kind in (list, tuple):
            if len(given) != n or set(map(type, given)) <= _PLAIN:
                return given
            return kind(self.remove(row, part, 1, name) for row in given)
        if kind in _PLAIN and not (kind is np.ndarray and given.dtype.names):
            return given
        rows = self._rows if self._rows and n > 1 else RowLabels.from_positions(n)
        expected = self._get_expected(part) or ()
        labelled = get_named_values(name, given, is_single=n == 1, expected=expected)
        if labelled is None:
            return align_rows(name, given, rows)
        order = self._order(list(labelled), part, name, isinstance(given, Mapping))
        columns = [
            convert_array(
                f"{name}[{key!r}]",
                labelled[key],
                rows=rows,
                booleans=part == "f",
                large_integers=self.large_integers if part == "f" else None,
            )
            for key in order
        ]
        for key, column in zip(order, columns, strict=True):
            if column.size != n and (column.ndim or np.isfinite(column)):
                raise ValueError(
                    f"{name}[{key!r}] must have one value for each of {n} designs, "
                    f"got shape {column.shape}"
                )
        return np.array([np.resize(column, n) for column in columns]).reshape(-1, n).T

    def _get_expected(self, part: str) -> Sequence[str] | None:
        return (self._names if part == "f" else None) or self.seen.get(part)

    def _order(self, labels: list[str], part: str, name: str, keyed: bool) -> list[str]:
        expected = self._get_expected(part)
        numbered = [f"{part}{i + 1}" for i in range(len(labels))]
        if expected is None and set(labels) == set(numbered):
            return numbered
        if expected is None and keyed and part == "f":
            raise TypeError(
                f"{name} is a dict with the keys {show(labels)}. Pass them as objective_names, "
                "to say which objective is which."
            )
        if expected is None:
            self.seen[part] = labels
            return labels
        if set(labels) == set(expected):
            return list(expected)
        folded, wanted = [label.casefold() for label in labels], [e.casefold() for e in expected]
        if sorted(folded) == sorted(wanted) and len(set(folded)) == len(labels):
            return [labels[folded.index(label)] for label in wanted]
        misplaced = any(a != b and a in wanted for a, b in zip(folded, wanted, strict=False))
        mismatch = (
            f"{name} has the labels {show(labels)}, where {show(list(expected))} were expected"
        )
        if keyed or misplaced or len(labels) != len(expected):
            raise ValueError(mismatch)
        warn(f"{mismatch}. Its values are taken in that order; rename them to be sure.")
        return labels
