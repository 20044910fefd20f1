"""Tell the rows of a table from the comments, repeated headers and summaries among them."""

import re
from collections.abc import Collection, Sequence

from damopso._sheets.delimited import DELIMITERS
from damopso._sheets.errors import InputError
from damopso._sheets.header import Header, Records
from damopso._sheets.units import is_unit
from damopso._sheets.workbook import Marks
from damopso._utils.cells import fold
from damopso._utils.numerals import readings
from damopso._utils.phrases import listed, quoted

_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|sum|average|avg\.?|mean|median|st(d|andard)?\.? ?dev(iation)?\.?)"
    r" ?:?"
)
# These are also names and initials, so they count only in a row that is mostly gaps.
_STATISTIC = re.compile(r"(min(imum)?|max(imum)?|sd|std|sem|count|n)\.? ?:?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC)!)")


def where(line: int, delimiter: str) -> str:
    """Name a line as the user's editor does."""
    return f"{'line' if delimiter else 'row'} {line}"


def is_summary(cell: str) -> bool:
    """Tell a word such as "Total"."""
    return len(cell) < 30 and bool(_SUMMARY.fullmatch(fold(cell)))


def data_rows(
    records: Records, header: Header, known: Collection[int], options: set[str], delimiter: str
) -> tuple[Records, list[str]]:
    """Give the rows under a header whose `known` places are read, and notes on the others."""
    titles = [cell.strip().lower() for cell in header.cells]
    names = {titles[i] for i in known} - options
    kept: Records = []
    commented = []
    for line, cells in records:
        words = [cell.strip().lower() for cell in cells]
        if line == header.line + 1 and (units := _units(cells, titles, options)):
            kept.append((line, units))
        elif sum(word in names for word in words) > 1:
            if any(words[len(titles) :]) or words[: len(titles)] != titles[: len(words)]:
                raise InputError(
                    f"{where(line, delimiter)} is another header, and not the same as the first. "
                    "Make each table a file of its own."
                )
        elif not _is_remark(cells) or (cells and words[0].startswith("#") and words[0] in options):
            kept.append((line, cells))
        elif any(i and i < len(cells) and readings(cells[i]) for i in known):
            # In a column of labels or notes, # is part of the text.
            if 0 in known or sum(map(bool, words)) < 3:
                commented.append(where(line, delimiter))
            else:
                kept.append((line, cells))
    return kept, [f"Skipped {listed(commented)}: # begins a comment."] if commented else []


def _units(cells: list[str], titles: list[str], options: set[str]) -> list[str]:
    """Give a row if it has only units, but for headings that are merged down into it."""
    pairs = zip(cells, titles, strict=False)
    own = ["" if cell.strip().lower() == title else cell.strip() for cell, title in pairs]
    is_units = any(own) and all(is_unit(c) and fold(c) not in options for c in own if c)
    return own if is_units else []


def entries(records: Records, header: Header, delimiter: str) -> tuple[Records, list[str]]:
    """Give the rows of a table in which any text may be an entry, and name the other lines."""
    width = sum(bool(cell.strip()) for cell in header.cells)
    kept: Records = []
    skipped = []
    for line, cells in reversed(records):
        filled = [cell.strip() for cell in cells if cell.strip()]
        if not filled or cells == header.cells:
            continue
        # A lone text is a footnote only under the last row. Higher up, its row has gaps.
        is_remark = _is_remark(cells) and (filled[0][0] == "#" or not kept)
        if line < header.line or (
            is_remark and len(filled) < width and not any(map(readings, filled))
        ):
            skipped.append(f"{where(line, delimiter)} ({quoted(filled[0])})")
        else:
            kept.append((line, cells))
    notes = [f"Skipped {listed(skipped[::-1], 3)}: no part of the table."] if skipped else []
    return kept[::-1], notes


def without_summaries(
    records: Records, values: set[int], options: set[str], delimiter: str, marks: Marks
) -> tuple[Records, list[str]]:
    """Drop rows such as "Total". `values` are the places that an experiment fills.

    In a column of remarks, the word counts only at the end, or in a row that is mostly gaps.
    """
    kept: Records = []
    notes = []
    for line, cells in reversed(records):
        index, label = next((i, cell) for i, cell in enumerate(cells) if cell.strip())
        word, place = fold(label) if len(label) < 30 else "", where(line, delimiter)
        if word not in options and (is_summary(word) or _STATISTIC.fullmatch(word)):
            gaps = [i >= len(cells) or not cells[i].strip() for i in values if i > index]
            if 2 * sum(gaps) >= len(gaps) > 0 or (
                is_summary(word) and (index in values or not kept)
            ):
                notes.append(f"Skipped {place}, {quoted(label)}: it is a summary.")
                continue
        if values.isdisjoint(marks.aggregates.get(line, ())):
            kept.append((line, cells))
        else:
            notes.append(f"Skipped {place}: it is a summary, whose formulas sum up other rows.")
    return kept[::-1], notes[::-1]


def _is_remark(cells: Sequence[str]) -> bool:
    """Tell an empty row, a comment or a footnote from a row of data."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not filled:
        return True
    if len(filled) > 1 and _SPREADSHEET_ERROR.fullmatch(cells[0].strip()):
        return False
    if cells[0].lstrip().startswith("#"):
        return not cells[0].lstrip()[1:].strip().isdigit()
    # A lone cell that begins with a number may be a row with the wrong separator.
    lone_text = len(filled) == 1 and filled[0] == cells[0].strip() and not filled[0][0].isdigit()
    return lone_text and not set(filled[0]) & set(DELIMITERS)
