"""Read and write ``.xlsx`` workbooks, through openpyxl."""

import bisect
import datetime
import functools
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from damopso._sheets import archive
from damopso._sheets.errors import InputError
from damopso._utils.cells import Stored, Value, spell
from damopso._utils.extras import require

MAX_CELLS = 4_000_000
# Excel's own limits.
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_CELLS_A_ROW = 2  # A row, even an empty one, takes as long as these.

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# In a number format, what is quoted or escaped is only shown, and scales nothing.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
# XML cannot hold most control characters, so a workbook spells them out.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")
_SPELT_CONTROL = re.compile(r"_x(00[01][0-9A-Fa-f])_")
_AGGREGATE = re.compile(
    r"=\+?(?:ROUND\()?(?:AVERAGEA?|SUM|SUBTOTAL|MEDIAN|MIN|MAX|COUNTA?|(?:_xlfn\.)?STDEV[.\w]*)"
    r"\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)(?:,\d+\))?",
    re.I,
)


class Uncalculated(str):
    """The text of a formula that has no value."""

    __slots__ = ()

    def fault(self) -> InputError:
        """Say so, and what to do."""
        return InputError(
            f"the formula {str(self)[:60]!r} has no stored value: it was never calculated. Open "
            "the workbook in a spreadsheet, recalculate it (Ctrl+Shift+F9 in LibreOffice), and "
            "save it."
        )


class Marks(NamedTuple):
    """What a sheet shows beside its values. Rows count from 1, and places in a row from 0."""

    #: By row, the places of cells that are struck through, that sum up their own column, and
    #: that have the value of a merged cell above.
    struck: dict[int, set[int]]
    aggregates: dict[int, set[int]]
    merged: dict[int, set[int]]
    hidden: set[int]


class Page(NamedTuple):
    """One sheet of a workbook: the number and the cells of each row that is not empty."""

    name: str
    visible: bool
    records: list[tuple[int, list[str]]]
    marks: Marks


def is_workbook(data: bytes) -> bool:
    """Tell a workbook, of any kind, from text."""
    return data.startswith((_ZIP, _OLD_OFFICE))


def read_pages(data: bytes, max_rows: int) -> list[Page]:
    """Give every sheet's cells as text. A formula is the value that was stored with it."""
    if data.startswith(_OLD_OFFICE):
        raise InputError(
            "this workbook is in the old .xls format, or has a password. Save it as .xlsx "
            "without one, or as CSV."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and drawings.
            return list(_Reader(archive.slim(data), max_rows).pages())
    except InputError, ImportError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes.
        raise InputError(f"this workbook is damaged: {str(error)[:200]}") from None


class _Reader:
    def __init__(self, slim: archive.Archive, max_rows: int) -> None:
        self._openpyxl = require("openpyxl", "excel")
        self._archive, self._max_rows = slim, max_rows
        self._n_cells = self._n_characters = 0

    def pages(self) -> Iterator[Page]:
        load, data = self._openpyxl.load_workbook, self._archive.data
        books = [
            load(io.BytesIO(data), read_only=True, data_only=stored, keep_links=False)
            for stored in (True, False)[: 1 + self._archive.has_formulas]
        ]
        for views in zip(*(book.worksheets for book in books), strict=True):
            if (layout := self._archive.layouts.pop(views[0]._worksheet_path, None)) is None:
                raise ValueError("two sheets are one and the same")
            marks = Marks({}, {}, {}, layout.hidden)
            page = Page(views[0].title, views[0].sheet_state == "visible", [], marks)
            self._read(views, page)
            self._fill_merges(page, layout.merges)
            yield page

    def _count(self, n_cells: int, n_characters: int = 0) -> None:
        self._n_cells += n_cells
        self._n_characters += n_characters
        if self._n_cells > MAX_CELLS:
            raise archive.too_slow(f"a workbook may have at most {MAX_CELLS:,} cells")
        if self._n_characters > archive.MAX_UNPACKED:
            raise archive.too_slow("this workbook's cells hold too much text")

    def _read(self, views: Sequence[Any], page: Page) -> None:
        empty, marks = self._openpyxl.cell.read_only.EMPTY_CELL, page.marks
        has_strikes = any(font.strike for font in views[0].parent._fonts)
        for view in views:
            view.reset_dimensions()  # Some programs state them wrongly.
        last = 0
        for number, rows in enumerate(zip(*(view.rows for view in views), strict=True), 1):
            if number > _MOST_ROWS:
                raise ValueError(f"it has a row past {_MOST_ROWS:,}")
            if not rows[0]:
                continue
            self._count(len(rows[0]) + _CELLS_A_ROW * (number - last))
            last = number
            cells: list[str] = []
            for i, cell in [pair for pair in enumerate(rows[0]) if pair[1] is not empty]:
                source = rows[-1][i]
                if text := self._text(cell, source):
                    cells += [""] * (i - len(cells)) + [text]
                    if has_strikes and cell.font.strike:
                        marks.struck.setdefault(number, set()).add(i)
                    if source.data_type == "f" and _sums_own_column(source):
                        marks.aggregates.setdefault(number, set()).add(i)
            if cells:
                page.records.append((number, cells))
            if len(page.records) > self._max_rows:
                raise InputError(f"a sheet may have at most {self._max_rows:,} rows")

    def _text(self, cell: Any, source: Any) -> str:
        value = cell.value
        if source.data_type == "f":
            # Such a writer stores nothing, or 0. Neither may pass for a blank or a result.
            is_placeholder = self._archive.is_uncalculated and value in (0, "0")
            if is_placeholder or (value is None and cell.data_type == "n"):
                return Uncalculated(source.value if isinstance(source.value, str) else "=...")
        if value is None:
            return ""
        if isinstance(value, bool):
            return spell(value)
        if isinstance(value, int | float):
            if _is_percentage(cell.number_format[:255]):
                return Stored(f"{Decimal(f'{value:.15g}').scaleb(2):f}%")
            return Stored(value)
        if isinstance(value, datetime.datetime):
            return str(value.date() if value.time() == datetime.time() else value)
        self._count(0, len(text := str(value)))
        return _SPELT_CONTROL.sub(lambda match: chr(int(match[1], 16)), text)

    def _fill_merges(self, page: Page, merges: list[tuple[str, int, int]]) -> None:
        """Give a cell that is merged downward to each of its rows that has anything in it."""
        numbers = [number for number, _ in page.records]
        for letters, first, last in merges:
            i = self._openpyxl.utils.column_index_from_string(letters) - 1
            spanned = page.records[
                bisect.bisect_left(numbers, first) : bisect.bisect(numbers, last)
            ]
            self._count(len(spanned) * (i + 4 * _CELLS_A_ROW))
            if spanned and spanned[0][0] == first and any(text := spanned[0][1][i : i + 1]):
                for number, cells in spanned[1:]:
                    cells += [""] * (i + 1 - len(cells))
                    cells[i] = text[0]
                    page.marks.merged.setdefault(number, set()).add(i)


@functools.lru_cache(256)
def _is_percentage(shown: str) -> bool:
    return "%" in _LITERAL.sub("", shown)


def _sums_own_column(cell: Any) -> bool:
    match = isinstance(cell.value, str) and _AGGREGATE.fullmatch(cell.value[:200])
    return bool(match and match[1].upper() == cell.column_letter)


def to_workbook(header: Sequence[str], rows: Sequence[Sequence[Value]], title: str) -> bytes:
    """Write a table in which numbers keep every digit and text stays text."""
    if len(rows) >= _MOST_ROWS or len(header) > _MOST_COLUMNS:
        raise InputError(
            f"a workbook holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns. Write CSV."
        )
    openpyxl = require("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for index, column in enumerate(zip(header, *rows[:100], strict=True), 1):
        width = min(max(len(spell(value)) for value in column), 40)
        sheet.column_dimensions[openpyxl.utils.get_column_letter(index)].width = max(width + 3, 9)

    def cell_of(value: Value) -> Any:
        if isinstance(value, bool) or value == "":
            return None if value == "" else value
        cell = openpyxl.cell.WriteOnlyCell(sheet)
        # As text, since openpyxl would cut a number to 16 digits.
        cell.value = _CONTROL.sub(lambda match: f"_x{ord(match[0]):04X}_", spell(value))
        cell.data_type = "s" if isinstance(value, str) else "n"
        if isinstance(value, str) and not value[0].isalpha():
            cell.quotePrefix = True  # It then stays text when someone edits it.
        return cell

    headings = list(map(cell_of, header))
    for heading in headings:
        heading.font = openpyxl.styles.Font(name="Calibri", size=11, bold=True)
    body: Iterable[list[Any]] = (list(map(cell_of, row)) for row in rows)
    for cells in itertools.chain([headings], body):
        sheet.append(cells)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
