"""Parts of messages."""

from collections.abc import Iterable
lazy import difflib


def quoted(value: object) -> str:
    """Show a value in a message, cut to a readable length."""
    try:
        text = repr(value)
    except ValueError:
        return "a number of thousands of digits"
    return text if len(text) <= 60 else text[:57] + "..."


def listed(items: Iterable[object], most: int = 12) -> str:
    """Join the first few items with commas, and count the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(n: int, noun: str) -> str:
    """Give ``1 design`` or ``2 designs``."""
    return f"{n:,} {noun}" + ("" if n == 1 else "s")


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Find the known word that `word` is most likely a misspelling of."""
    folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold()[:100], folded, n=1)
    return folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the nearest known word or, if none is near, list them."""
    known = list(known)
    match = nearest(word, known)
    return f"Did you mean {match!r}?" if match else f"Expected one of: {listed(known)}."
