"""A workbook's archive, cut down to what holds values, or refused if reading it would be slow.

openpyxl spends microseconds on every element, so a small archive can keep it busy for minutes.
Nothing here takes more than a few passes over the bytes.
"""

import io
import re
import zipfile
from typing import NamedTuple

from damopso._sheets.errors import InputError
from damopso._sheets.text import MEBIBYTE, marked_encoding

MAX_UNPACKED = 64 * MEBIBYTE
MAX_PARTS = 2_000
# Each limit is a number that is read in a moment, and then so many for each packed byte or value.
# Real tables have up to 4 tags and attributes to a packed byte, and 6 elements to a value.
_MOST_MARKUP, _MARKUP_A_BYTE = 200_000, 16
_BYTES_A_MARK = 16  # So many bytes of any kind count as one more tag.
# The parser takes quadratic time over one long tag or text, and openpyxl over one long format.
_LONGEST_RUN, _LONG_FORMAT = 256 * 1024, re.compile(rb"""formatCode=("[^"]{1000}|'[^']{1000})""")
_MOST_ELEMENTS, _ELEMENTS_A_VALUE = 100_000, 8
_MOST_SETTINGS = 20_000  # Elements of the other parts. Most are formats, and take longer.
_MANY_EMPTY = 10_000

_ROOT = re.compile(rb"<(\w+:)?(\w+)[\s/>]")
_OF_CELLS = (b"worksheet", b"sst")
# By the root of each other part that is read, the sections that say nothing of a value.
_UNREAD = {
    b"Types": (),
    b"Relationships": (),
    b"workbook": (b"definedNames",),
    b"styleSheet": (b"cellStyleXfs", b"cellStyles", b"dxfs", b"tableStyles", b"extLst"),
}
_FORMULA = re.compile(rb"<(?:\w{1,20}:)?f[ />]")
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_MERGE = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_HIDDEN = re.compile(rb"""row r=["'](\d{1,7})[^<>]{0,300} hidden=["'](?:1|true)""")
_EMPTY_CELL = re.compile(rb'<c r="[^<>]{0,60}(?:/>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^<>]{0,300}(?:/>|></row>)')


class Layout(NamedTuple):
    """What openpyxl's quick reader leaves out of a sheet."""

    #: The column's letters, and the first and last row, of each range that is merged downward.
    merges: list[tuple[str, int, int]]
    hidden: set[int]


class Archive(NamedTuple):
    """A workbook that is quick to read."""

    data: bytes
    #: By the name of each sheet's part.
    layouts: dict[str, Layout]
    has_formulas: bool
    #: Its writer left the formulas for a spreadsheet to calculate.
    is_uncalculated: bool


def too_slow(why: str) -> InputError:
    """Make the error for a workbook that is past a limit."""
    return InputError(f"{why}. Copy the table into a new workbook, or save it as CSV.")


def slim(data: bytes) -> Archive:
    """Check a workbook, and give it without pictures, styles by name and empty cells."""
    file, layouts = io.BytesIO(), {}
    has_formulas = is_uncalculated = False
    n_elements = n_values = n_settings = 0
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file, "w") as target:
        for name, content, prefix, root in _parts(source):
            if root == b"worksheet":
                content, layouts[name] = _slim_sheet(content, prefix)
                has_formulas = has_formulas or _FORMULA.search(content) is not None
                n_values += sum(content.count(b"</%b%b>" % (prefix, t)) for t in (b"v", b"is"))
            for tag in _UNREAD.get(root, ()):
                start, end = _section(content, prefix + tag)
                content = content[:start] + content[end:]
            if root in _OF_CELLS:
                n_elements += _n_elements(content)
            else:
                n_settings += _n_elements(content)
                is_uncalculated |= root == b"workbook" and bool(_UNCALCULATED.search(content))
            if n_settings > _MOST_SETTINGS:
                raise too_slow("this workbook has too many formats and settings to be read quickly")
            target.writestr(name, content)
    if n_elements > _MOST_ELEMENTS + _ELEMENTS_A_VALUE * n_values:
        raise too_slow("this workbook has too much in it that holds no value to be read quickly")
    return Archive(file.getvalue(), layouts, has_formulas, is_uncalculated)


def _parts(archive: zipfile.ZipFile) -> list[tuple[str, bytes, bytes, bytes]]:
    """Give each part that is needed: its name, its text, its tags' prefix and its root."""
    parts, found, excess = archive.infolist(), [], 0
    # No part is ever unpacked past the size that it declares.
    if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED:
        raise too_slow(
            f"a workbook may unpack to at most {MAX_UNPACKED // MEBIBYTE} MiB in "
            f"{MAX_PARTS:,} parts"
        )
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", part.filename) for part in parts):
        raise InputError("this is an archive, but no .xlsx workbook. Save it as .xlsx or CSV.")
    for part in parts:
        with archive.open(part) as file:
            content = file.read(part.file_size + 1)
        if not part.filename.endswith((".xml", ".rels")):
            continue
        if (encoding := marked_encoding(content)) not in (None, "utf-8"):
            text = content.decode(encoding or "").lstrip("\ufeff")
            content = re.sub(r"\A<\?xml[^>]*>", "", text).encode()
        if b"<!ENTITY" in content or b"<!ATTLIST" in content:
            raise InputError("this workbook defines XML entities, as no spreadsheet does")
        root = _ROOT.search(content, 0, 10_000)
        is_link = part.filename.endswith(".rels") and "workbook" not in part.filename
        if root and (root[2] in _OF_CELLS or root[2] in _UNREAD) and not is_link:
            markup = sum(map(content.count, (b"<", b"=", b"&"))) + len(content) // _BYTES_A_MARK
            excess += max(markup - _MARKUP_A_BYTE * part.compress_size, 0)
            if excess > _MOST_MARKUP:
                raise too_slow(f"{part.filename} in this workbook repeats itself too often to read")
            if _has_long_run(content) or (
                root[2] == b"styleSheet" and _LONG_FORMAT.search(content)
            ):
                raise too_slow(f"{part.filename} in this workbook has a text that is far too long")
            if root[2] == b"workbook" and content.count(b"sheetId") > len(parts):
                raise ValueError("it has more sheets than parts")
            found.append((part.filename, content, root[1] or b"", root[2]))
    return found


def _has_long_run(content: bytes) -> bool:
    starts = range(0, len(content) - _LONGEST_RUN, _LONGEST_RUN)
    return any(content.find(b"<", start, start + _LONGEST_RUN) < 0 for start in starts)


def _slim_sheet(content: bytes, prefix: bytes) -> tuple[bytes, Layout]:
    start, end = _section(content, prefix + b"sheetData")
    if start == end and not re.search(rb"<%bsheetData\s*/>" % prefix, content):
        raise ValueError("a sheet's data does not end")
    root = content.index(b"<%bworksheet" % prefix)
    head, cells = content[: content.index(b">", root) + 1], content[start:end]
    # A cell or a row can only go if those after it say where they are.
    if cells.count(b"/>") + cells.count(b'"></c>') + cells.count(b'"></row>') > _MANY_EMPTY:
        for tag, empty in (b"<c", _EMPTY_CELL), (b"<row", _EMPTY_ROW):
            if cells.count(tag) == cells.count(tag + b' r="'):
                cells = empty.sub(b"", cells)
    # Otherwise openpyxl would translate a shared formula for each of its cells.
    cells = cells.replace(b' t="shared"', b"")
    merges: list[tuple[str, int, int]] = []
    for match in _MERGE.finditer(content, end):
        if len(merges) == _MOST_ELEMENTS:
            raise too_slow("this workbook has too many merged cells to be read quickly")
        merges.append((match[1].decode(), int(match[2]), int(match[3])))
    hidden = set(map(int, _HIDDEN.findall(cells))) if b" hidden=" in cells else set()
    # Without a dimension, which is not used, openpyxl reads the whole sheet in search of one.
    slimmed = b'%b<%bdimension ref="A1"/>%b</%bworksheet>' % (head, prefix, cells, prefix)
    return slimmed, Layout([merge for merge in merges if merge[1] < merge[2]], hidden)


def _section(content: bytes, tag: bytes) -> tuple[int, int]:
    """Find where the last element of this name starts and ends; (0, 0) if it has no content."""
    end = content.rfind(b"</%b>" % tag)
    start = max(content.rfind(b"<%b%b" % (tag, after), 0, max(end, 0)) for after in (b" ", b">"))
    return (start, end + len(tag) + 3) if 0 <= start < end else (0, 0)


def _n_elements(content: bytes) -> int:
    return content.count(b"<") - content.count(b"</")
