"""Named columns as a pandas table or a CSV file."""

import os
from collections.abc import Iterable
from numbers import Real as Number
from typing import Any, TextIO

lazy import pandas as pd
lazy from numpy.typing import NDArray

from damopso._utils.csvtext import escape, quote_cell
from damopso._utils.extras import require
from damopso._variables.column import BLANK, Column
lazy from damopso._sheets.option_cells import disambiguate_options
lazy from damopso._sheets.overwriting import ExportHistory, write_table_file

type Columns = dict[str, NDArray[Any]]


def constraint_names(n_inequalities: int, n_equalities: int) -> list[str]:
    """Return ``g1``, ..., ``h1``, ..."""
    counts = (("g", n_inequalities), ("h", n_equalities))
    return [f"{letter}{i + 1}" for letter, count in counts for i in range(count)]


def error_names(objective_names: Iterable[str]) -> list[str]:
    """Return the names of the columns that hold these objectives' standard errors."""
    return [f"error {name}" for name in objective_names]


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Add underscores to names that are taken: a variable may well be called f1 or status."""
    used, found = set(taken), []
    for name in names:
        while name in used:
            name += "_"
        used.add(name)
        found.append(name)
    return found


def get_values(column: Column, for_csv: bool) -> NDArray[Any]:
    """Return a column's values. `for_csv` gives a distinct text to options that print alike."""
    if for_csv and column.options:
        column = column._replace(options=disambiguate_options(column.options))
    return column.values()


def frame(table: Columns) -> pd.DataFrame:
    """Return a copy of the columns as a pandas table."""
    pandas = require("pandas", "analysis")
    built: pd.DataFrame = pandas.DataFrame(table, copy=True)
    for name, values in table.items():
        # Options that are all ints, all floats or all bools make a column of that type.
        if values.dtype == object and len({type(v) for v in values if v is not BLANK}) <= 1:
            built[name] = built[name].infer_objects()
    return built


def write_csv(
    table: Columns, path: str | os.PathLike[str] | TextIO, history: ExportHistory | None = None
) -> None:
    """Write the columns to an open text file, or to a path as `write_table_file` does."""
    if not isinstance(path, str | os.PathLike) and not hasattr(path, "write"):
        raise TypeError(f"path must be a path or an open text file, got {path!r}")
    cells = [
        [quote_cell(csv_cell(value)) for value in values]
        if values.dtype.kind in "OU"
        else map(str, values.tolist())
        for values in table.values()
    ]
    rows = [[quote_cell(escape(name)) for name in table], *zip(*cells, strict=True)]
    text = "".join(",".join(row) + "\n" for row in rows)
    if isinstance(path, str | os.PathLike):
        write_table_file(path, text.encode("utf-8", "backslashreplace"), history=history)
    else:
        path.write(text)


def csv_cell(option: object) -> str:
    """Return an option as the text of a cell that no spreadsheet will run."""
    return str(option) if isinstance(option, Number) else escape(str(option))
