"""The text of options in CSV cells, such that two options are never read as one."""

from collections.abc import Sequence
from typing import Any

from damopso._utils.csvtext import escape, unescape
from damopso._variables.column import BLANK

# pandas reads these texts as missing values.
_MISSING_TEXTS = ("", "None", "NA", "nan")


def disambiguate_options(options: tuple[Any, ...]) -> tuple[Any, ...]:
    """Replace each option whose text is another option, as ``1`` beside ``"1"``, by ``1 (int)``."""
    strings = {option for option in options if isinstance(option, str)}
    if not strings:
        return options
    return tuple(
        _format_with_type(option)
        if not isinstance(option, str) and {str(option), _get_name(option)} & strings
        else option
        for option in options
    )


def restore_options(cells: Any, options: Sequence[Any], is_csv_text: bool) -> Any:
    """Return `cells` with the options for those that the writer escaped or disambiguated.

    Unless the column `is_csv_text`, it is left as it is if every cell is one of the options.
    """
    strings = {option for option in options if isinstance(option, str)}
    texts = {cell for cell in cells if isinstance(cell, str)}
    if not is_csv_text and texts <= strings:
        return cells
    by_text = {text: unescape(text) for text in texts if unescape(text) in strings}
    for option in options:
        if not isinstance(option, str) and (text := escape(_format_with_type(option))) in texts:
            by_text.setdefault(text, option)
    return [by_text.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]


def mark_blanks(cells: Any, options: Sequence[Any]) -> Any:
    """Return `cells` with `BLANK` for each empty one, unless that may stand for an option."""
    texts = {str(option).strip() for option in options}
    empty_is_option, nan_is_option = "" in texts, not texts.isdisjoint(_MISSING_TEXTS)
    return [
        BLANK
        if (isinstance(cell, str) and not cell.strip() and not empty_is_option)
        or (isinstance(cell, float) and cell != cell and not nan_is_option)
        else cell
        for cell in cells
    ]


def _format_with_type(option: object) -> str:
    return f"{_get_name(option)} ({type(option).__name__})"


def _get_name(option: object) -> str:
    name = getattr(option, "__name__", None)
    return name if isinstance(name, str) else str(option)
