"""A finite list of designs."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Catalog
from damopso._utils.arrays import convert_array, convert_cells
from damopso._utils.checks import MAX_INTEGER, MAX_OPTIONS, is_ordered, show, warn, whole_number
from damopso._utils.phrases import counted, suggestion
from damopso._variables.arrays import as_shares, digest, packed, unpacked
from damopso._variables.choice import Choice, key_of
from damopso._variables.integer import Integer
from damopso._variables.real import Real
lazy from damopso._utils.option_json import from_json, to_json
lazy from damopso._variables.base import Variable

type _Floats = NDArray[np.float64]


# A number that has been through a float32, or a spreadsheet, is still the row's.
_ROUNDING = 1e-6


class Library:
    """The rows of a table as the only designs. None of its members is public."""

    def __init__(self, table: Mapping[str, Any], columns: Sequence[str] | None = None) -> None:
        cells = {name: _column(name, values) for name, values in table.items()}
        lengths = {len(values) for values in cells.values()}
        if len(lengths) != 1:
            raise ValueError(
                f"Candidates: the table needs columns of one length, got {sorted(lengths)}"
            )
        #: The columns that describe a design.
        self.described = _chosen(cells, columns)
        #: Those, and any labels that it takes to tell the rows apart. They make a design's `x`.
        self.variables, rows = _variables(cells, self.described)
        rows, first = np.unique(rows + 0.0, axis=0, return_index=True)
        if n_dropped := len(cells[self.described[0]]) - len(rows):
            warn(
                f"Candidates: left out {counted(n_dropped, 'row')} equal to an earlier one in "
                "every column"
            )
        #: The designs in alphabetical order, and the whole table in the same.
        self.rows = np.ascontiguousarray(rows)
        self.cells = {name: values[first] for name, values in cells.items()}
        self.carried = [name for name in cells if name not in self.variables]
        self.catalog, self._places = Catalog(self.rows), first

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._table(), self.described)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Candidates: {counted(len(self), 'row')}, described by {show(self.described)}>"

    def only(self, kept: NDArray[np.bool_]) -> Library:
        """Return some of the rows, in the same coordinates."""
        part = object.__new__(Library)
        part.described, part.variables, part.carried = self.described, self.variables, self.carried
        part.rows, part._places = self.rows[kept], self._places[kept]
        part.cells = {name: values[kept] for name, values in self.cells.items()}
        part.catalog = Catalog(part.rows)
        return part

    def features(self) -> _Floats:
        """Return where the rows lie. Different options are as far apart as a range's ends."""
        parts = []
        for name, column in zip(self.described, self.rows.T, strict=False):
            if options := self.variables[name].options:
                # Few options get a column each, and many get as many as their numbers have bits.
                bits = np.arange(max(len(options) - 1, 1).bit_length())
                one_each = len(options) <= 2 * len(bits) + 8
                codes = column.astype(np.int64)[:, None]
                part = codes == np.arange(len(options)) if one_each else codes >> bits & 1
                parts.append(part * np.sqrt(0.5 if one_each else 2 / len(bits)))
            else:
                parts.append(as_shares(column[:, None]))
        return np.hstack(parts)

    def numbers_of(self, x: _Floats) -> NDArray[np.intp]:
        """Return each design's row, or -1."""
        return self.catalog.numbers_of(np.ascontiguousarray(x))

    def nearest(self, x: _Floats, only_rounded: bool) -> _Floats:
        """Return the nearest rows. With `only_rounded`, a design that is far from all stays."""
        x, extents = x.copy(), np.maximum(np.ptp(self.rows / 2, axis=0), 1e-300)
        is_real = [variable.options is None for variable in self.variables.values()]
        for i in np.flatnonzero((self.numbers_of(x) < 0) & np.isfinite(x).all(axis=1)):
            rows, slack = self.rows, _ROUNDING * abs(x[i]) * is_real
            if only_rounded:
                low, high = (
                    np.searchsorted(rows[:, 0], x[i, 0] - slack[0]),
                    np.searchsorted(rows[:, 0], x[i, 0] + slack[0], "right"),
                )
                rows = rows[low:high][(abs(rows[low:high] - x[i]) <= slack).all(axis=1)]
            if len(rows):
                x[i] = rows[np.minimum(abs(rows / 2 - x[i] / 2), extents).dot(1 / extents).argmin()]
        return x

    def completed(self, design: Mapping[Any, Any], where: str, listed: bool) -> dict[Any, Any]:
        """Return a design by its variables alone. It may lack some, if the rest name one row.

        Unless it must be `listed`, it needs no label.
        """
        if not listed and all(name in design for name in self.described):
            design = {name: self.cells[name].item(0) for name in self.variables} | dict(design)
        if all(name in design for name in self.variables):
            return {key: _replace_nan(design[key]) for key in design if key not in self.carried}
        fits = np.ones(len(self), bool)
        for name in design.keys() & self.cells.keys():
            fits &= [bool(cell == design[name]) for cell in self.cells[name].tolist()]
        if fits.sum() != 1 or design.keys() - self.cells.keys():
            raise ValueError(
                f"{where} must name one candidate, but {fits.sum():,} fit {show(design)}"
            )
        return {name: _replace_nan(self.cells[name][fits].item(0)) for name in self.variables}

    def _table(self) -> dict[str, NDArray[Any]]:
        """The table in the user's order, on which the order of a column's options depends."""
        order = self._places.argsort()
        return {name: values[order] for name, values in self.cells.items()}

    @cached_property
    def as_json(self) -> dict[str, Any]:
        """The table in JSON's types."""
        table = {
            name: packed(values) if values.dtype == float else list(map(to_json, values.tolist()))
            for name, values in self._table().items()
        }
        return {"table": table, "columns": self.described}

    @classmethod
    def from_json(cls, data: Any) -> Library:
        """Invert `as_json`, checking `data` as if a user had passed it."""
        table = {
            name: unpacked(cells) if isinstance(cells, str) else list(map(from_json, cells))
            for name, cells in data["table"].items()
        }
        return cls(table, data["columns"])

    def describe(self) -> str:
        """Say what it is. The command's states hold this text, and compare it."""
        return f"{counted(len(self), 'row')} (SHA-256 {digest(repr(self.as_json))})"


def _column(name: Any, values: Any) -> NDArray[Any]:
    """A copy, as floats, as ints or as objects. Among numbers, a missing one is NaN."""
    if not isinstance(name, str) or not name:
        raise TypeError(
            f"Candidates: a column's name must be a str, and not empty; got {show(name)}"
        )
    if not is_ordered(values) or getattr(values, "ndim", 1) != 1:
        raise TypeError(
            f"Candidates: the column {name!r} must be a list of values, got {show(values)}"
        )
    whole_number("Candidates: the number of rows", len(values), 1, MAX_OPTIONS)
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return np.array(convert_array(f"Candidates: the column {name!r}", values, decimal=True))
    items = convert_cells(values)
    kinds = set(map(type, items))
    is_exact = all(type(item) is not int or abs(item) <= MAX_INTEGER for item in items)
    if is_exact and kinds & {int, float} and kinds <= {int, float, type(None)}:
        return np.array(items, np.int64 if kinds == {int} else np.float64)
    return np.fromiter(items, object, len(items))


def describing(table: Mapping[str, Any]) -> list[str]:
    """Return the columns that describe a design by default: all but texts that never repeat."""
    cells = {name: _column(name, values) for name, values in table.items()}
    labels = [
        n for n, c in cells.items() if c.dtype == object and len(set(map(key_of, c))) == len(c)
    ]
    return [name for name in cells if name not in labels] or labels


def _chosen(cells: Mapping[str, NDArray[Any]], columns: Any) -> list[str]:
    if columns is None:
        return describing(cells)
    if not is_ordered(columns) or not len(columns):
        raise TypeError(f"Candidates: columns must be a list of names, got {show(columns)}")
    for name in columns:
        if not isinstance(name, str) or name not in cells:
            raise ValueError(
                f"Candidates: the table has no column {show(name)}. {suggestion(str(name), cells)}"
            )
    return list(dict.fromkeys(map(str, columns)))


def _variables(
    cells: Mapping[str, NDArray[Any]], described: list[str]
) -> tuple[dict[str, Variable], _Floats]:
    made = {name: _variable(name, cells[name]) for name in described}
    rows = np.column_stack([coordinates for _, coordinates in made.values()])
    # A column of floats is used only for rows that no text or integer tells apart.
    labels = sorted(
        (name for name in cells if name not in made), key=lambda name: cells[name].dtype == float
    )
    n_distinct = len(np.unique(rows + 0.0, axis=0)) if labels else len(rows)
    for name in labels if n_distinct < len(rows) else ():
        values = cells[name]
        has_gaps = values.dtype == float and not np.isfinite(values).all()
        label = _variable(name, values.astype(object) if has_gaps else values)
        wider = np.column_stack([rows, label[1]])
        if (n := len(np.unique(wider + 0.0, axis=0))) > n_distinct:
            made[name], rows, n_distinct = label, wider, n
    return {name: variable for name, (variable, _) in made.items()}, rows


def _replace_nan(cell: Any) -> Any:
    """Return None for NaN, so that all missing cells of a column are one option."""
    return None if isinstance(cell, float) and cell != cell else cell


def _variable(name: str, values: NDArray[Any]) -> tuple[Variable, _Floats]:
    """The variable that covers a column, and each row's coordinate."""
    if values.dtype == object:
        items = list(map(_replace_nan, values.tolist()))
        options = {key_of(item): item for item in items}
        positions = {key: i for i, key in enumerate(options)}
        return Choice([*options.values()]), np.array([positions[key_of(v)] for v in items], float)
    if not (finite := np.isfinite(values)).all():
        raise ValueError(
            f"Candidates: row {finite.argmin()} has no finite value in the column {name!r}. "
            "Fill it in, or pass columns= with only those that describe a design."
        )
    kind = Real if values.dtype == float else Integer
    return kind(values.min().item(), values.max().item()), values.astype(np.float64)
