"""The one place where the user's text files are read and decoded."""

import codecs
import locale
import sys
from collections.abc import Collection, Iterable
from pathlib import Path

from damopso._sheets.errors import InputError
from damopso._utils.cells import fold

MEBIBYTE = 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *(f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258)),
    *(f"cp{n}" for n in (874, 932, 936, 949, 950, 850, 437, 866)),
    "mac-roman",
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_limited(path: Path | None, limit: int, kind: str) -> bytes:
    """Read a file (None for standard input), but never more than `limit` bytes of it."""
    try:
        if path is None:
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with path.open("rb") as file:
                data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the {kind} {path}: {reason}") from None
    if len(data) > limit:
        raise InputError(
            f"{path or 'standard input'}: a {kind} may have at most {limit // MEBIBYTE} MiB"
        )
    return data


def marked_encoding(data: bytes) -> str | None:
    """Name the Unicode encoding that a byte-order mark or UTF-16's zero bytes give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes, words: Collection[str] = ()) -> tuple[str, str | None]:
    """Decode a text file, and name the code page if one had to be chosen.

    A code page is not marked in the file. The one in which most of the expected `words` appear
    is taken; failing that, this system's, then Western European. Lines come back ending in LF.
    In a file whose first line ends so, a CR is kept if one of the `words` has one.
    """
    if data.startswith(_WORKBOOKS):
        raise InputError("this is a workbook or an archive, not text. Save it as CSV or text.")
    code_page = None
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8"):
            raise InputError(f"byte {error.start} is not valid {encoding}") from None
        text = data.decode("utf-8", "replace")
        # A code page seldom decodes as UTF-8 by chance: if most does, the rest is stray bytes.
        sound = len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
        system = locale.getencoding() if locale.getencoding() in _CODE_PAGES else "cp1252"
        first = "utf-8" if encoding or sound >= text.count("\ufffd") else system
        code_page = _likeliest_code_page(data, words, first)
        text = data.removeprefix(codecs.BOM_UTF8).decode(code_page, "replace")
    # Joined files have marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("this is not a text file: it holds zero bytes")
    if "\r" not in text.partition("\n")[0] and any("\r" in word for word in words):
        return text, code_page
    return text.replace("\r\n", "\n").replace("\r", "\n"), code_page


def _likeliest_code_page(data: bytes, words: Iterable[str], first: str) -> str:
    pages = [first, *_CODE_PAGES, "utf-8"]
    telling = [fold(word) for word in words if not word.isascii()][:100]
    if not telling:
        return pages[0]

    def found(page: str) -> int:
        text = fold(data[:MEBIBYTE].decode(page, "replace"))
        return sum(word in text for word in telling)

    return max(pages, key=found)
