"""The search space: from rows of numbers to the designs that users see, and back."""

import math
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Flag
from damopso._utils.arrays import convert_array, unwrap_column
from damopso._utils.axis_labels import RowLabels, align_rows, get_named_values
from damopso._utils.checks import is_ordered, show
from damopso._utils.precision import round_to_shortest_decimal
from damopso._variables import Choice, Integer, Permutation, Real, Variable
from damopso._variables.bounds import reject_inexact_steps, reject_lower_upper_form
from damopso._variables.column import BLANK, Column
from damopso._variables.layout import Layout
from damopso._variables.option_copies import copy_option, copy_options
from damopso._variables.option_indexes import IndexedDesigns, resolve_option_indexes

#: By column, options of earlier results that the space lacks. They follow its own.
type Retired = dict[str, list[Any]]


__all__ = ["Choice", "Integer", "Permutation", "Real", "Space"]


_MAX_SNAPPED_SHARE = 0.01  # Of a variable's range.


class Space(Layout):
    """Checked bounds, and the conversions that they imply."""

    @classmethod
    def from_bounds(cls, bounds: Any, integrality: Any) -> Space:
        """Return the space of a new study, with checks that a stored study is not held to."""
        space = bounds if isinstance(bounds, Space) else cls(bounds, integrality)
        if len(space) == 2 and not space.named and space is not bounds:
            reject_lower_upper_form(bounds, space.low, space.high)
        if space.grid is not None:
            reject_inexact_steps(space.columns)
        return space

    @property
    def bounds(self) -> Any:
        """What would make it again."""
        if "variables" not in vars(self):
            return np.column_stack([self.low, self.high])
        if self.bare or self.library:
            return self.library or self.variables["x"]
        return self.variables if self.named else list(self.variables.values())

    def __reduce__(self) -> tuple[Any, ...]:
        return Space, (self.bounds,)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # For pickles of formats 1 and 2.
        bounds = state.get("variables") or np.column_stack([state["low"], state["high"]])
        Space.__init__(
            self, dict(zip(state["names"], bounds, strict=True)) if state["named"] else bounds
        )

    @cached_property
    def options(self) -> tuple[tuple[Any, ...] | None, ...]:
        """Each column's `Variable.options`."""
        typed = {i: column.options for i, column in self._typed}
        return tuple(map(typed.get, range(len(self))))

    @cached_property
    def _typed(self) -> list[tuple[int, Variable]]:
        """The columns whose values are not floats."""
        columns = self.columns.values() if self.flags.any() else ()
        return [(i, column) for i, column in enumerate(columns) if column.options is not None]

    @cached_property
    def has_mutable_options(self) -> bool:
        """Whether a function gets copies of some options."""
        return any(column.has_mutable_options for _, column in self._typed)

    @cached_property
    def numeric_options(self) -> dict[int, NDArray[np.float64]]:
        """By column, `Variable.numeric_options` where a number among them is not its own index."""
        distinct = {id(column): column.numeric_options for _, column in self._typed}
        differing = {
            key: values
            for key, values in distinct.items()
            if (~np.isnan(values) & (values != np.arange(len(values)))).any()
        }
        return {i: differing[id(column)] for i, column in self._typed if id(column) in differing}

    def mark_indexes(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the rows `x` for the user, in a form that `encode` reads as holding indexes."""
        return x.view(IndexedDesigns) if (self.named or self.bare) and self.numeric_options else x

    def _cells(self, row: list[Any], retired: Retired | None = None) -> list[Any]:
        for i, column in self._typed:
            row[i] = column.decode(row[i], retired.get(self.names[i], ()) if retired else ())
        return row

    def _design(self, x: NDArray[np.float64], retired: Retired | None = None) -> dict[str, Any]:
        """With `retired`, it is an earlier design, which need not lie in the space."""
        if self.is_flat or self.library:
            design = dict(zip(self.names, self._cells(x.tolist(), retired), strict=True))
            if self.library and (row := self.library.numbers_of(x[None])[0]) >= 0:
                return {
                    name: copy_option(cells.item(row)) for name, cells in self.library.cells.items()
                }
            return design
        design, active = {}, self.active(x[None])[0] if self.parents else None
        cells = None if retired is None else self._cells(x.tolist(), retired)
        for (name, variable), block in zip(
            self.variables.items(), self.blocks.values(), strict=True
        ):
            if active is not None and not active[block.start]:
                continue
            if cells is not None:
                design[name] = (
                    variable.joined(cells[block]) if variable.shape else cells[block.start]
                )
            elif variable.shape:
                design[name] = variable.decode_block(x[block].copy())
            else:
                design[name] = variable.decode(x.item(block.start))
        return design

    def params(
        self, x: NDArray[np.float64], retired: Retired | None = None
    ) -> list[dict[str, Any]]:
        """Return one dict a row, with Python floats and ints and the options themselves."""
        return [self._design(row, retired) for row in x]

    def argument(self, x: NDArray[np.float64]) -> Any:
        """Return what an objective of one design gets for the row `x`; never `x` itself."""
        if self.bare:
            return self.variables["x"].decode_block(x.copy())
        return self._design(x) if self.named else x.copy()

    def arguments(self, x: NDArray[np.float64]) -> Any:
        """Return what a vectorized objective gets for the rows `x`; never `x` itself."""
        if self.library:
            rows = self.library.numbers_of(x)
            return {name: copy_options(cells[rows]) for name, cells in self.library.cells.items()}
        if not (self.named or self.bare):
            return x.copy()
        if self.is_flat:
            columns: list[NDArray[Any]] = list(x.T.copy())
            for i, column in self._typed:
                columns[i] = column.decode_column(columns[i])
            return dict(zip(self.names, columns, strict=True))
        found = {
            name: each.decode_column(x[:, self.blocks[name]].reshape(len(x), *each.shape or ()))
            for name, each in self.variables.items()
        }
        found = {name: each if each.base is None else each.copy() for name, each in found.items()}
        return found["x"] if self.bare else found

    def off_grid(self, x: NDArray[np.float64]) -> dict[int, str]:
        """Return, by column, what a value misses: an "option", a "step" or the "bounds"."""
        found = {}
        for j in np.flatnonzero(x != self.on_grid(x[None])[0]).tolist():
            is_inside = self.low[j] <= x[j] <= self.high[j]
            found[j] = "option" if self.options[j] else "step" if is_inside else "bounds"
        return found

    def table(
        self, x: NDArray[np.float64], retired: Retired | None = None, taken: Collection[str] = ()
    ) -> Iterator[Column]:
        """Yield the rows `x` as the columns of a table, in which an inactive variable is blank.

        What candidates carry comes first. It gives way to the names that are `taken`.
        """
        if library := self.library:
            rows = library.numbers_of(x)
            for name in library.carried:
                heading = name
                while heading in taken or (heading != name and heading in library.cells):
                    heading += "_"
                yield Column.of(heading, library.cells[name][rows], rows >= 0)
        x = np.where(self.active(x), x, np.nan) if self.parents else x
        for name, options, coordinates in zip(self.names, self.options, x.T, strict=True):
            more = retired.get(name) if retired and options else None
            yield Column(name, (*options, *more) if options and more else options, coordinates)

    def read(
        self, table: Mapping[str, Any], retired: Retired, exact: bool, where: str
    ) -> NDArray[np.float64]:
        """Return the designs in a table's columns, which need not lie in the space.

        See `Variable.read`. `where` names the table in an error. The column of a variable that is
        never active may be missing.
        """
        n = len(table[next(name for name in self.names if name in table)])
        x, columns = np.tile(self.fillers, (n, 1)), list(self.columns.items())
        for j in self.parents_first:
            (name, column), rows = columns[j], np.flatnonzero(self.active(x, slice(j, j + 1)))
            cells, gone = table[name] if name in table else [BLANK] * n, retired.get(name, [])
            cells = cells if len(rows) == n else np.fromiter(unwrap_column(cells), object, n)[rows]
            x[rows, j] = column.read(cells, gone, exact, f"{where}: the column {name!r}")
            if gone:
                retired[name] = gone
            if not (finite := np.isfinite(x[:, j])).all():
                raise ValueError(
                    f"{where}: row {finite.argmin()} has no value for the variable {name!r}"
                )
        return self.canonical(self._snap_to_bounds(x))

    def encode(
        self, designs: Any, name: str = "x", listed: bool = True, rows: RowLabels | None = None
    ) -> NDArray[np.float64]:
        """Return designs from outside as a new, checked ``(n, D)`` array.

        `designs` is one design or a sequence of them, each a dict or a row of numbers (see
        `resolve_option_indexes`), or a table with a column for each variable, whose index is
        aligned with `rows`. `name` is the argument's name in messages. Unless they must be
        `listed`, they may lie between candidates.
        """
        if rows is not None:
            designs = align_rows(name, designs, rows)
        designs = [designs] if isinstance(designs, Mapping) else self._by_label(designs, name)
        if self.bare:
            designs = self._named(designs)
        has_indexes: Any = isinstance(designs, IndexedDesigns)
        if isinstance(designs, (list, tuple)):
            designs = [
                self._encode_labelled(design, f"{name}[{i}]", listed)
                for i, design in enumerate(designs)
            ]
            has_indexes = [isinstance(design, IndexedDesigns) for design in designs]
        x = convert_array(name, designs, decimal=True)
        width = len(self)
        if x.ndim < 2 and (x.size in (0, width) or width == 1):
            x = x.reshape(-1, width)
        if x.ndim != 2 or x.shape[1] != width:
            raise ValueError(
                f"{name} must have shape (n, {width}) or ({width},), one value for each "
                f"variable, got shape {x.shape}"
            )
        if self.numeric_options and not np.all(has_indexes):
            x, unmarked = x.copy(), ~np.array(has_indexes) if np.any(has_indexes) else slice(None)
            x[unmarked] = resolve_option_indexes(
                name, x[unmarked], self.numeric_options, self.names, self.active
            )
        x = self.canonical(self._snap_to_bounds(x))
        self._require(name, x, (x >= self.low) & (x <= self.high), "lie within")
        if self._typed:
            whole = ~self.has(Flag.DISCRETE) | self.has(Flag.STEPPED) | (x == np.floor(x))
            self._require(name, x, whole, "be a whole number within")
        if self.grid is not None:
            self._require(name, x, x == self.on_grid(x), "be on one of the steps within")
        for i in (
            np.flatnonzero(~self.contains(x)) if self.orders or (self.library and listed) else ()
        ):
            raise ValueError(f"{name}[{i}]: {self.why_not(x[i])}")
        return np.array(x, order="C")

    def _snap_to_bounds(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """Replace a real value that is a bound rounded to float32 with that bound."""
        inside = np.clip(x, self.low, self.high)
        if (inside == x).all():
            return x
        with np.errstate(over="ignore", invalid="ignore"):
            rounded, extent = inside.astype(np.float32), self.high - self.low
            is_rounded = (rounded == x) | (round_to_shortest_decimal(rounded) == x)
            is_near = (abs(inside - x) <= _MAX_SNAPPED_SHARE * extent) | (extent == 0)
        is_real = np.array([options is None for options in self.options])
        return np.where(is_rounded & is_near & is_real & np.isfinite(x), inside, x)

    def _encode_labelled(self, design: Any, where: str, listed: bool) -> Any:
        """Return a dict or a labelled row as coordinates. A plain row stays as it is."""
        if isinstance(design, Mapping):
            return _mark_row(self._row(design, where, False, listed))
        labelled = self._by_label(design, where)
        return design if labelled is design or len(labelled) != 1 else labelled[0]

    def _named(self, designs: Any) -> Any:
        """Turn values of a bare variable into dicts. Rows of numbers stay as they are."""
        variable = self.variables["x"]
        if isinstance(designs, np.ndarray) and len(variable.shape or ()) == 1:
            return designs
        try:
            return [_mark_row(variable.encode_block(designs, "x"))]
        except TypeError, ValueError:
            if not is_ordered(designs):
                raise
        is_row = [
            isinstance(each, Mapping | IndexedDesigns)
            or (np.shape(each) == (len(self),) and not self.options[0])
            for each in designs
        ]
        return [each if row else {"x": each} for each, row in zip(designs, is_row, strict=True)]

    def _by_label(self, designs: Any, name: str) -> Any:
        """Turn a data frame, or one row of it, into lists. Its other columns are ignored."""
        if type(designs) in (list, tuple, float, int):
            return designs
        table = get_named_values(name, designs, expected=self.names if self.named else ())
        if table is None and hasattr(designs, "keys") and hasattr(designs, "iloc"):
            table = {label: designs[label] for label in designs.keys() if isinstance(label, str)}  # noqa: SIM118
        if not table:
            return designs
        labels = set(table)
        missing = [
            each for each in self.names if each not in labels and each not in self.conditional
        ]
        if not missing:
            present = [each for each in self.names if each in labels]
            columns = [table[each] for each in present]
            is_table = all(
                getattr(column, "ndim", 0) or hasattr(column, "to_list") for column in columns
            )
            cells = zip(*map(unwrap_column, columns), strict=True) if is_table else [columns]
            rows = [dict(zip(present, row, strict=True)) for row in cells]
            return [
                _mark_row(self._row(row, f"{name}[{i}]", as_cells=True))
                for i, row in enumerate(rows)
            ]
        # Reading by position would silently mix up variables that have names.
        if self.named:
            raise ValueError(f"{name} must name each variable, but lacks {show(missing)}")
        return designs

    def _require(self, name: str, x: NDArray[np.float64], ok: NDArray[np.bool_], rule: str) -> None:
        if not ok.all():
            row, column = np.argwhere(~ok)[0]
            label = self.names[column]
            if self.options[column]:
                label = f"the index of {label}'s option"
            raise ValueError(
                f"{name}[{row}]: {label} must {rule} its bounds "
                f"({self.low[column]}, {self.high[column]}), got {x[row, column]}"
            )

    def _row(
        self, design: Mapping[Any, Any], where: str, as_cells: bool, listed: bool = True
    ) -> list[float]:
        """A design's coordinates, from a dict by variable, or from a table's cells by column."""
        design = self.library.completed(design, where, listed) if self.library else design
        variables = self.columns if as_cells else self.variables
        missing = [name for name in variables if name not in design]
        unknown = [key for key in design if key not in variables]
        if unknown or (missing and not self.parents):
            faults = [f"lacks {show(missing)}"] if missing else []
            faults += [f"has the unknown {show(unknown)}"] if unknown else []
            raise ValueError(f"{where} must name each variable, but {' and '.join(faults)}")
        row: list[float] = []
        errors: dict[int, Exception] = {}
        for name, variable in variables.items():
            try:
                if name not in design:
                    raise ValueError(f"{where} must name each variable, but lacks {[name]}")
                if variable.shape:
                    row += variable.encode_block(design[name], f"{where}: {name}")
                else:
                    row.append(variable.encode(design[name], f"{where}: {name}", not as_cells))
            except (TypeError, ValueError) as error:
                errors[len(row)] = error
                row += [math.nan] * math.prod(variable.shape or ())
        # What a design has for an inactive variable does not matter.
        for j, fault in errors.items():
            if self.active(np.array([row]))[0, j]:
                raise fault
        return row


def _mark_row(coordinates: list[float]) -> IndexedDesigns:
    return np.array(coordinates, np.float64).view(IndexedDesigns)
