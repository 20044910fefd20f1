"""Text in CSV cells that a spreadsheet will not run, and that reads back as it was."""

import re

# Spreadsheets in East Asian locales also start a formula at the full-width forms.
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
_CONTROL_STARTS = ("\t", "\r", "\n", "\0")
# Readers skip the spaces at the start of a cell that is not quoted.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]|^ ')


def _is_unsafe(text: str) -> bool:
    # Importers may trim white space, so a formula behind some counts too.
    return text.startswith(_CONTROL_STARTS) or text.lstrip().startswith(_FORMULA_STARTS)


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula.

    Text that only looks escaped gets one too, so that `unescape` is an exact inverse. Numbers
    must not pass through here: a negative one would become text.

    Examples
    --------
    >>> escape("=1+1"), escape("steel")
    ("'=1+1", 'steel')
    """
    return "'" + text if _is_unsafe(text.lstrip("'")) else text


def quote_cell(text: str) -> str:
    """Return `text` as a CSV cell, in quotes if it has a delimiter, a line break or a quote."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def unescape(text: str) -> str:
    """Undo `escape`; any other text is returned as it is.

    Examples
    --------
    >>> unescape("'=1+1"), unescape("'tis")
    ('=1+1', "'tis")
    """
    return text[1:] if text.startswith("'") and _is_unsafe(text.lstrip("'")) else text
