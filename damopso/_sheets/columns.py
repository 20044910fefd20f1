"""A file of earlier evaluations, or of candidates, as columns of numbers and of text."""

import math
import re
import sys
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, NamedTuple

from damopso._sheets.errors import InputError
from damopso._sheets.numbers import Numbers, blanks_note, parse
from damopso._sheets.outcomes import MEANINGS, Outcomes, UnclearRowError, split_units, status_of
from damopso._sheets.sheet import Document, Row, Sheet, read_sheet
from damopso._sheets.workbook import Uncalculated
from damopso._utils.cells import is_blank
from damopso._utils.checks import warn
from damopso._utils.csvtext import unescape
from damopso._utils.phrases import listed, quoted

_PLAIN = re.compile(r"\s*([-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf))?\s*", re.ASCII | re.I)
_WHOLE, _CODE = re.compile(r"[-+]?\d{1,300}", re.ASCII), re.compile(r"0\d+", re.ASCII)
_NO_UNIT = re.compile(r"[-\u2013]?|\(.*\)|\[.*\]|units?", re.I)


class Columns(NamedTuple):
    """The rows that were run: their cells by name, each one's status, and notes for the user."""

    cells: dict[str, list[Any]]
    status: list[str]
    notes: list[str]
    #: The same rows, which also have the cells of the other columns.
    rows: list[Row]


def read_columns(
    sheet: Sheet,
    numeric: Collection[str],
    results: Collection[str],
    status: str | None,
    options: Collection[str],
) -> Columns:
    """Read the columns `numeric` as floats, with NaN for a blank, and leave the others as text.

    `results` are those of them that a row lacks until it is run, and `status` names the column
    that can fail a row. `options` are the texts that variables take.
    """
    rows, statuses, notes = [], [], list(sheet.notes)
    outcomes, inputs = Outcomes(sheet, results, status), sheet.columns.keys() - {*results}
    body = split_units(sheet, numeric, inputs, options)[1]
    for row in body:
        try:
            outcome = outcomes.of(row)
        except UnclearRowError as error:
            advice = f". Under 'status', write one of {listed(MEANINGS)}." if error.word else ""
            where = f"{sheet.where(row.line)}, column {error.heading!r}"
            raise InputError(f"{where}: {error}{advice}") from None
        if outcome.status != "blank" or not results:
            rows.append(row)
            statuses.append(outcome.status)
            notes += [outcome.note] * bool(outcome.note)
    notes += blanks_note(body, results)
    cells: dict[str, list[Any]] = {n: [row.cells[n] for row in rows] for n in sheet.columns}
    numbers = Numbers(rows, numeric, sheet.delimiter)
    # A long log is read many times faster where no comma can cast doubt on a point.
    has_points = sheet.delimiter != ";" and not any("," in "".join(cells[n]) for n in numeric)
    for name in numeric:
        if has_points and all(map(_PLAIN.fullmatch, cells[name])):
            cells[name] = [float(cell.strip() or "nan") for cell in cells[name]]
        else:
            cells[name] = [
                math.nan
                if name in results and is_blank(row.cells[name])
                else _number(sheet, numbers, row, name, bool(word) and name in results)
                for row, word in zip(rows, statuses, strict=True)
            ]
    return Columns(cells, statuses, notes + numbers.notes(), rows)


def read_table(
    data: bytes, words: Collection[str] = (), tell: Callable[[str], None] = warn
) -> dict[str, list[Any]]:
    """Read a table whose headings are not known beforehand. None is a blank.

    A column is of numbers if every cell that is filled is one, and of ints if none has a fraction.
    `words` are texts that the cells may hold. `tell` gets a note for each guess that was made.
    """
    sheet = read_sheet(Document(data, sys.maxsize), None, words)
    notes = list(sheet.notes)
    if sheet.page:
        notes.append(f"Read the sheet {quoted(sheet.page)}, which has the widest table.")
    if all(map(str.isascii, words)):
        notes += sheet.guessed_text()
    if _has_units(sheet):
        notes.append(f"Skipped {sheet.where(sheet.rows[0].line)}: it is taken for units.")
        sheet = replace(sheet, rows=sheet.rows[1:])
    if struck := [row.line for row in sheet.rows if row.struck]:
        notes.append(f"Rows with cells that are struck through are read too: {listed(struck)}.")
    for row in () if sheet.delimiter else sheet.rows:
        for name, cell in row.cells.items():
            if isinstance(cell, Uncalculated):
                raise InputError(f"{sheet.where(row.line)}, column {name!r}: {cell.fault()}")
    for note in notes:
        tell(note)
    numbers = Numbers(sheet.rows, sheet.columns, sheet.delimiter)
    table: dict[str, list[Any]] = {}
    for name in sheet.columns:
        cells = [row.cells[name].strip() for row in sheet.rows]
        filled = [cell for cell in cells if cell]
        # A code such as 007 is a text.
        if any(map(_CODE.fullmatch, filled)):
            table[name] = [unescape(cell) or None for cell in cells]
        elif sheet.delimiter != ";" and all(map(_PLAIN.fullmatch, filled)):
            kind = int if all(map(_WHOLE.fullmatch, filled)) else float
            table[name] = [kind(cell) if cell else None for cell in cells]
        elif all(parse(cell)[0] for cell in filled):
            found = [_number(sheet, numbers, row, name, False) for row in sheet.rows]
            table[name] = list(map(int, found)) if all(n % 1 == 0 for n in found) else found
        else:
            table[name] = [unescape(cell) or None for cell in cells]
    return table


def _has_units(sheet: Sheet) -> bool:
    """Tell whether the first row has texts over the columns of numbers, and nothing else."""
    if len(sheet.rows) < 2:
        return False
    first, rest = sheet.rows[0].cells, sheet.rows[1:100]
    if any(parse(cell)[0] for cell in first.values()):
        return False
    numeric = {name for name in first if any(parse(row.cells[name])[0] for row in rest)}
    others = (cell.strip() for name, cell in first.items() if name not in numeric)
    return bool(numeric) and all(map(_NO_UNIT.fullmatch, others))


def stray_text(cells: Collection[Any]) -> str | None:
    """Find a text, such as n/a, that keeps a column of mostly numbers from being one of numbers."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    words = [text for text in texts if not parse(text)[0]]
    return words[0] if words and 2 * len(words) <= len(texts) else None


def _number(sheet: Sheet, numbers: Numbers, row: Row, name: str, is_void: bool) -> float:
    cell = row.cells[name]
    try:
        if (number := numbers.read(row, name)) is not None:
            return float(number)
        if _PLAIN.fullmatch(cell):
            return float(cell.strip() or "nan")
        if is_void or status_of(cell) == "failed":
            return math.nan
        raise InputError(f"{quoted(cell)} is not a number")
    except InputError as error:
        raise InputError(f"{sheet.where(row.line)}, column {name!r}: {error}") from None
