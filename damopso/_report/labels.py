"""Short labels for texts and numbers. Values that differ get labels that differ."""

from collections import Counter, defaultdict
from collections.abc import Sequence

CELL_WIDTH = 24
_ELLIPSIS = "..."
_ROUND_TRIP_DIGITS = 17


def shorten_texts(texts: Sequence[str], limit: int = CELL_WIDTH) -> list[str]:
    """Return `texts` in at most `limit` characters each, with control characters escaped.

    A long text keeps both ends, or else the part in which it differs from similar ones. Texts
    that still look alike are numbered.
    """
    escaped = {text: _escape_controls(text) for text in texts}
    groups = defaultdict(list)
    for text, printable in escaped.items():
        groups[_truncate_middle(printable, limit)].append(text)
    labels = {}
    for label, group in groups.items():
        prefix_length = _count_common_prefix([escaped[text] for text in group])
        for text in group:
            is_unique = len(group) == 1
            labels[text] = (
                label if is_unique else _truncate_around(escaped[text], prefix_length, limit)
            )
    counts = Counter(labels.values())
    for number, (text, label) in enumerate(labels.items(), 1):
        if counts[label] > 1:
            suffix = f" #{number}"
            labels[text] = _truncate_middle(escaped[text], limit - len(suffix)) + suffix
    return [labels[text] for text in texts]


def format_numbers(values: Sequence[float], min_digits: int = 5) -> list[str]:
    """Return `values` with at least `min_digits` significant digits, and enough to be distinct."""
    distinct_count = len({repr(float(value)) for value in values})
    for digits in range(min_digits, _ROUND_TRIP_DIGITS):
        texts = [f"{value:.{digits}g}" for value in values]
        if len(set(texts)) == distinct_count:
            return texts
    return [repr(float(value)) for value in values]


def _escape_controls(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _count_common_prefix(texts: Sequence[str]) -> int:
    pairs = zip(min(texts), max(texts), strict=False)
    return next((index for index, (a, b) in enumerate(pairs) if a != b), len(min(texts)))


def _truncate_middle(text: str, limit: int) -> str:
    if len(text) <= limit:
        return text
    tail_length = (limit - len(_ELLIPSIS)) // 2
    return text[: limit - len(_ELLIPSIS) - tail_length] + _ELLIPSIS + text[-tail_length:]


def _truncate_around(text: str, index: int, limit: int) -> str:
    """Return the characters around `index`."""
    if len(text) <= limit:
        return text
    length = limit - 2 * len(_ELLIPSIS)
    start = max(min(index - length // 2, len(text) - length), 0)
    prefix, suffix = _ELLIPSIS if start else "", _ELLIPSIS if start + length < len(text) else ""
    return prefix + text[start : start + length] + suffix
