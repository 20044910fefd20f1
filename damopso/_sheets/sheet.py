"""Find the table in a CSV file or a workbook, however it was saved."""

import contextlib
import itertools
from collections.abc import Collection
from dataclasses import dataclass, replace

from damopso._sheets import body
from damopso._sheets.body import where
from damopso._sheets.delimited import DELIMITERS, records_of
from damopso._sheets.errors import InputError, SheetChoiceError
from damopso._sheets.header import Columns, Header, Records, find_header, locate
from damopso._sheets.headings import Headings, heading_of
from damopso._sheets.text import MEBIBYTE, decode
from damopso._sheets.workbook import Marks, Page, is_workbook, read_pages
from damopso._utils.cells import fold, is_blank
from damopso._utils.numerals import readings
from damopso._utils.phrases import listed, quoted, suggestion

MAX_BYTES = 16 * MEBIBYTE
MAX_LINES = 200_000

_HEADER_WITHIN = 100
_HEADER_CHARACTERS = MEBIBYTE


@dataclass(frozen=True)
class Row:
    """A line of the table: its cells under the known names, and its others with their headings."""

    line: int
    cells: dict[str, str]
    others: list[tuple[str, str]]
    #: The names whose cells are struck through.
    struck: frozenset[str] = frozenset()
    #: A line with replicates side by side gives a row for each. Their columns count from 0.
    replicate: int = 0

    def under(self, heading: str) -> list[str]:
        """Give those of the other cells that have this heading."""
        return [cell for title, cell in self.others if title == heading]


@dataclass(frozen=True)
class Sheet:
    """The table in a file."""

    header: list[str]
    header_line: int
    #: The heading of each known name that the header has, and the other headings.
    columns: dict[str, str]
    spare: list[str]
    #: For a name that is not among them, the headings that may each stand for it.
    doubts: dict[str, list[str]]
    #: The names whose columns look like replicates side by side, read as such or not.
    replicated: set[str]
    rows: list[Row]
    #: Empty for a workbook.
    delimiter: str
    #: What a text that is not valid UTF-8 was taken for.
    code_page: str | None
    #: The sheet that was read, if the workbook has several.
    page: str | None
    #: What was passed over, in words for the user.
    notes: list[str]

    def where(self, line: int) -> str:
        """Name a line as the user's editor does."""
        return where(line, self.delimiter)

    def guessed_text(self) -> list[str]:
        """Give a note for a caller that keeps texts from the file, if they may be wrong."""
        if self.code_page is None:
            return []
        how = "has stray bytes" if self.code_page == "utf-8" else f"was taken for {self.code_page}"
        return [f"The text is not valid UTF-8, and {how}. Save it as UTF-8."]


class Document:
    """A file, in which a table can be sought several times. A workbook is only unpacked once."""

    def __init__(self, data: bytes, max_lines: int = MAX_LINES) -> None:
        self.data, self.max_lines = data, max_lines
        self.pages = read_pages(data, max_lines) if is_workbook(data) else None


def read_sheet(
    document: Document,
    headings: Headings | None,
    words: Collection[str] = (),
    *,
    page: str | None = None,
) -> Sheet:
    """Find the header that has most of the names, and read the rows under it.

    `words` are texts that the cells may hold; they help to identify a code page. `page` names a
    workbook's sheet. Without `headings`, every column that has one is known by it.
    """
    takes_all, headings = headings is None, headings or Headings(())
    if document.pages is not None:
        header, (page, _, records, marks) = _from_workbook(document.pages, headings, page)
        code_page, delimiter, page = None, "", page if len(document.pages) > 1 else None
    elif page is not None:
        raise InputError(f"this is text, not a workbook, so it has no sheet {quoted(page)}")
    else:
        text, code_page = decode(
            document.data, [*headings.names, *headings.chosen.values(), *words]
        )
        delimiter, header, records = _from_text(text, headings, document.max_lines)
        marks = Marks({}, {}, {}, set())
    titles, options = list(map(heading_of, header.cells)), set(map(fold, words))
    notes: list[str] = []
    if takes_all:
        records, notes = body.entries(records, header, delimiter)
        titles[0] = titles[0] or _title_of_labels(records, titles)
        columns = Columns({title: i for i, title in enumerate(titles) if title}, {}, set())
        if twice := [title for i, title in enumerate(titles) if title and columns[0][title] != i]:
            raise InputError(f"{where(header.line, delimiter)}: two columns are {twice[0]!r}")
    else:
        records = [(line, cells) for line, cells in records if line > header.line]
        columns = locate(header, records, headings)
        _check_chosen(header, columns, headings, delimiter)
        places = [*columns.found.values(), *itertools.chain(*columns.doubts.values())]
        records, notes = body.data_rows(records, header, places, options, delimiter)
    replicates = {n: columns.doubts.pop(n) for n in headings.replicated if n in columns.replicated}
    position = columns.found | {name: places[0] for name, places in replicates.items()}
    known = {*position.values(), *itertools.chain(*replicates.values())}
    values = {i for name, i in position.items() if name not in headings.optional}
    records, summaries = body.without_summaries(records, values, options, delimiter, marks)
    notes += summaries + _layout_notes(records, titles, known, marks)
    if delimiter:
        _refuse_split_cells(records, len(titles), delimiter)
    spare = [(i, title) for i, title in enumerate(titles) if i not in known]
    rows: list[Row] = []
    for line, cells in records:
        struck, merged = marks.struck.get(line, set()), marks.merged.get(line, set())
        others = [(i, title) for i, title in spare if i < len(cells) and cells[i]]
        own = {i for i in known if i < len(cells) and cells[i]} - merged
        if merged and rows and not own:  # It only gives the row above more room for notes.
            rows[-1].others.extend((title, cells[i]) for i, title in others if i not in merged)
            continue
        struck = struck | merged if struck and struck >= own else struck
        row = Row(
            line,
            {name: cells[i] if i < len(cells) else "" for name, i in position.items()},
            [(title, cells[i]) for i, title in others],
            frozenset(name for name, i in position.items() if i in struck)
            if struck
            else Row.struck,
        )
        rows += _replicates(row, cells, replicates, struck) if replicates else [row]
    return Sheet(
        titles,
        header.line,
        {name: titles[i] for name, i in position.items()},
        [title for _, title in spare if title],
        {name: [titles[i] for i in places] for name, places in columns.doubts.items()},
        columns.replicated,
        rows,
        delimiter,
        code_page,
        page,
        notes,
    )


def _replicates(
    row: Row, cells: list[str], places: dict[str, list[int]], struck: Collection[int]
) -> list[Row]:
    """Give a row for each replicate that has a value. They share the other columns."""
    rows: list[Row] = []
    for k in range(max(map(len, places.values()))):
        own = {n: each[k] for n, each in places.items() if k < len(each) and each[k] < len(cells)}
        values = dict.fromkeys(places, "") | {name: cells[i] for name, i in own.items()}
        marked = (row.struck - places.keys()) | {name for name, i in own.items() if i in struck}
        if not all(map(is_blank, values.values())):
            rows.append(replace(row, cells=row.cells | values, struck=marked, replicate=k))
    return rows or [row]


def _layout_notes(records: Records, titles: list[str], known: set[int], marks: Marks) -> list[str]:
    notes = []
    merged = {i for line, _ in records for i in marks.merged.get(line, ())} & known
    if merged:
        names = listed(quoted(titles[i]) for i in sorted(merged))
        notes.append(f"In {names}, a merged cell's value counts for each of its rows.")
    if hidden := [line for line, _ in records if line in marks.hidden]:
        notes.append(f"The hidden rows are read too: {listed(hidden)}.")
    return notes


def _title_of_labels(records: Records, titles: list[str]) -> str:
    """Name a first column that has no heading, as pandas and R write it, unless it only counts."""
    cells = [cells[0].strip() for _, cells in records]
    counts = ([str(i + first) for i in range(len(cells))] for first in (0, 1))
    if not any(cells) or cells in counts:
        return ""
    title = "id" if all(map(readings, cells)) else "name"
    while title in titles:
        title += "_"
    return title


def _from_text(text: str, headings: Headings, max_lines: int) -> tuple[str, Header, Records]:
    if text.count("\n") > max_lines:
        raise InputError(f"a results file may have at most {max_lines:,} lines")
    if not text.strip():
        raise InputError("the file is empty")
    found = {}
    for delimiter in DELIMITERS:
        top: Records = []
        # If this is the right delimiter, reading the rows reports the fault.
        with contextlib.suppress(InputError):
            lines = records_of(text[:_HEADER_CHARACTERS], delimiter)
            top.extend(itertools.islice(lines, _HEADER_WITHIN))
        if header := find_header(top, headings):
            found[delimiter] = header
    if not found:
        raise _no_header(headings, ", separated by commas, semicolons or tabs")
    delimiter = max(found, key=lambda each: found[each].score)
    return delimiter, found[delimiter], list(records_of(text, delimiter))


def _from_workbook(
    pages: list[Page], headings: Headings, wanted: str | None
) -> tuple[Header, Page]:
    chosen = [p for p in pages if (p.visible if wanted is None else fold(p.name) == fold(wanted))]
    if wanted is not None and not chosen:
        hint = suggestion(wanted, [page.name for page in pages])
        raise InputError(f"the workbook has no sheet {quoted(wanted)}. {hint}")
    found = [
        (header, page)
        for page in chosen
        if (header := find_header(page.records[:_HEADER_WITHIN], headings))
    ]
    if not found:
        raise _no_header(headings, "")
    found = [(h, page) for h, page in found if page.records[-1][0] > h.line] or found[:1]
    header, page = max(found, key=lambda pair: pair[0].score)
    # A sheet that lacks only an id, a status or errors holds results just as much.
    least = len(headings.locate(header.cells).keys() - headings.optional)
    rivals = [repr(p.name) for h, p in found if least and h.score[0] >= least]
    if len(rivals) > 1:
        raise SheetChoiceError(f"the sheets {listed(rivals)} each have such a table.")
    return header, page


def _no_header(headings: Headings, how: str) -> InputError:
    names = listed(name for name in headings.names if name not in headings.optional)
    if not names:
        return InputError(
            f"found no header in the first {_HEADER_WITHIN} lines. It needs a row of headings, "
            "none of which is a number."
        )
    return InputError(
        f"found no header in the first {_HEADER_WITHIN} lines. It needs the columns {names}{how}."
    )


def _check_chosen(header: Header, columns: Columns, headings: Headings, delimiter: str) -> None:
    for name, heading in headings.chosen.items():
        if heading and name not in columns.found and name not in columns.doubts:
            hint = suggestion(heading, filter(None, map(heading_of, header.cells[:1000])))
            fault = f"the header has no column {quoted(heading)}"
            raise InputError(f"{where(header.line, delimiter)}: {fault}. {hint}")


def _refuse_split_cells(records: Records, width: int, delimiter: str) -> None:
    widths = {len(cells) for _, cells in records}
    for line, cells in records:
        # A separator after every row is harmless. After only some, it shows a split cell.
        beyond = cells[width:]
        if beyond and (len(widths) > 1 or any(map(str.strip, beyond))):
            hint = " Put numbers with a comma in quotes, or use a point." * (delimiter == ",")
            raise InputError(
                f"line {line}, column {width + 1}: the row has {len(cells)} cells but the "
                f"header has {width}.{hint}"
            )
