"""A table of candidates as the bounds."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from damopso._utils.arrays import convert_table
from damopso._utils.checks import show, warn
from damopso._variables.library import Library
lazy from damopso._sheets.columns import read_table, stray_text
lazy from damopso._sheets.errors import InputError

__all__ = ["Candidates"]


class Candidates(Library):
    """Pass it as `bounds`, and only the rows of a table are handed out, each once.

    The objective gets the whole row, as a dict. In an array of designs, a row is the values of the
    columns that describe it, with a text as its number in order of appearance.

    Parameters
    ----------
    table : data frame, dict of columns or path
        The candidates, at most a million. A path is that of a CSV file or a workbook.
    columns : sequence of str, optional
        Those that describe a design. The others, such as a name, are carried along. By default
        all describe it, except a text that differs in every row.

    Examples
    --------
    >>> import damopso
    >>> table = {"name": ["A", "B", "C"], "mass": [3.0, 1.0, 2.0], "price": [9, 5, 1]}
    >>> bounds = damopso.Candidates(table)
    >>> result = damopso.minimize(lambda row: (row["mass"], row["price"]), bounds)
    >>> [row["name"] for row in result.params]
    ['B', 'C']
    """

    def __init__(self, table: Any, columns: Sequence[str] | None = None) -> None:
        if isinstance(table, str | os.PathLike):
            table = _from_file(os.fsdecode(table), columns)
        elif isinstance(table, Mapping) or hasattr(table, "columns"):
            table = convert_table("Candidates", table)
        else:
            raise TypeError(
                "Candidates: table must be a data frame, a dict of columns or a path, "
                f"got {show(table)}"
            )
        super().__init__(table, columns)


def _from_file(path: str, columns: Any) -> dict[str, list[Any]]:
    with open(os.path.expanduser(path), "rb") as file:
        data = file.read()
    try:
        table = read_table(data)
    except InputError as error:
        raise ValueError(f"Candidates: {path}: {error}") from None
    for name, cells in table.items():
        if (columns is None or name in columns) and (stray := stray_text(cells)) is not None:
            fault = f"Candidates: {path}: the column {name!r} has {show(stray)} among its numbers"
            if columns is None:
                raise ValueError(f"{fault}. Mend that, or list in columns those that you mean.")
            warn(f"{fault}, so they are all taken for texts, which have no order.")
    return table
