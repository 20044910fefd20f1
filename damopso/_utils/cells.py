"""From a cell's text to an option, and from a value to text."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from damopso._utils.csvtext import unescape
from damopso._utils.numerals import POINT, readings

Value = str | int | float | bool

_BLANK = re.compile(
    r"[-\u2012-\u2015\u2212]*|\?+|\.{2,3}|#?n[./]? ?[ad]\.?|nan|none|null|<na>|missing|tb[acd]"
    r"|to ?do|pending|waiting|running|in progress|not (yet|measured|determined|available)"
)


class Stored(str):
    """The text of a workbook's number, whose decimal mark is known to be a point."""

    __slots__ = ()


def fold(text: str) -> str:
    """Reduce a name to what is left when case, spacing and Unicode form are ignored."""
    text = unicodedata.normalize("NFKC", text).replace("\u200b", "")
    return " ".join(text.casefold().split())


def is_blank(cell: str) -> bool:
    """Tell whether a cell is empty, or has one of the usual words for a value that is missing."""
    return not cell.lstrip()[:1].isdigit() and bool(_BLANK.fullmatch(fold(unescape(cell[:200]))))


def spell(value: Value) -> str:
    """Write a value for a command line, a template or a CSV cell, with no digit lost."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def likely_options(cell: str, options: Sequence[Any]) -> Iterator[list[int]]:
    """Yield the positions of the options that a cell may stand for, by ever looser likeness."""
    text = unescape(cell.strip())
    spelt = [_spellings(option) for option in options]
    numbers = set(readings(text).values())
    # A spreadsheet may drop the apostrophe that keeps text from being a formula, or not.
    folded = {fold(unescape(cell)), fold(text), fold(cell)}
    for fits in (
        lambda form: form == unescape(cell),
        lambda form: form.strip() == text.strip(),
        lambda form: fold(form) in folded,
        lambda form: readings(form).get(POINT) in numbers,
    ):
        if found := [i for i, forms in enumerate(spelt) if any(map(fits, forms))]:
            yield found


def _spellings(option: Any) -> set[str]:
    """The ways in which the command, `to_csv` and the log write an option."""
    name = getattr(option, "__name__", None)
    forms = {spell(option), str(option), *([name] if isinstance(name, str) else [])}
    # Line endings are made alike when a file is decoded.
    return forms | {re.sub("\r\n?", "\n", form) for form in forms}
