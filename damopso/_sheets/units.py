"""Units in headings. They are recognized and compared, never converted."""

import re
import unicodedata
from collections.abc import Iterator

from damopso._utils.cells import fold

BRACKETED = re.compile(r" ?(\([^()]*\)|\[[^\[\]]*\])$")
_BEFORE_UNIT = re.compile(r" ?[,/:] ?| in | |(?=[%°])", re.I)
_ONE_UNIT = (
    r"(?:[kmμunc]?(?:g|l|m|mol|s|pa|n|w|wh|j|v|a|hz|bar)|gpa|ghz|hpa|[°o]? ?[cfk]|°|deg ?[cf]?"
    r"|h|hrs?|hours?|mins?|minutes|sec|seconds|days?|eq|equivs?|rpm|psi|atm|ppm|ppb|phr|db|cp"
    r"|(?:wt|mol|vol|area)?\.? ?%|pct|percent|[km]?(?:[$€£¥]|usd|eur|gbp|chf|jpy))\.?"
    r"(?:\^?[-\u2212]?\d)?"
)
# Only what is known to be a unit: "yield error" and "cost 2" are other columns.
_UNIT = re.compile(rf"{_ONE_UNIT}(?:[ /·*]{_ONE_UNIT}){{0,3}}")
_SYNONYMS = {
    word: words[0]
    for words in (
        ("c", "oc", "degc", "celsius"),
        ("f", "of", "degf", "fahrenheit"),
        ("k", "kelvin"),
        ("h", "hr", "hrs", "hour", "hours"),
        ("min", "mins", "minute", "minutes"),
        ("s", "sec", "second", "seconds"),
        ("d", "day", "days"),
        ("eq", "equiv", "equivs", "equivalents"),
        ("%", "pct", "percent"),
        *(("€", "eur"), ("$", "usd"), ("£", "gbp"), ("¥", "jpy")),
    )
    for word in words
}


def is_unit(text: str) -> bool:
    """Tell whether a cell is a unit that is known, or any but a number in brackets."""
    text = fold(text[:100])
    return _is_known(text) or bool(BRACKETED.fullmatch(text) and re.search(r"[^\W\d]|%", text))


def _is_known(text: str) -> bool:
    return bool(_UNIT.fullmatch(fold(text))) or text.casefold() in _SYNONYMS


def splits(heading: str) -> Iterator[tuple[str, str]]:
    """Yield each way in which a heading is a name and then a unit or a remark in brackets."""
    if match := BRACKETED.search(heading):
        yield heading[: match.start()], match[1][1:-1].strip()
    for gap in reversed(list(_BEFORE_UNIT.finditer(heading))[-8:]):
        if _UNIT.fullmatch(fold(heading[gap.end() :])):
            yield heading[: gap.start()], heading[gap.end() :]


def unit_of(heading: str) -> str:
    """Give a heading's unit as it is written, or nothing."""
    found = splits(" ".join(heading[:1000].replace("_", " ").split()))
    return max((unit for name, unit in found if name), key=len, default="")


def are_same(first: str, second: str) -> bool:
    """Tell whether two units differ only in how they are written."""
    return _key(first) == _key(second)


def is_word(unit: str) -> bool:
    """Tell a remark in brackets, such as "isolated", from a unit."""
    return len(unit) > 4 and unit.replace(" ", "").isalpha() and not _is_known(unit)


def _key(unit: str) -> str:
    text = re.sub(r"[\s.°^]", "", unicodedata.normalize("NFKC", unit)).replace("μ", "u")
    # Case counts only where it tells mega from milli.
    if re.fullmatch(r"M(Pa|Wh?|J|Hz|N|V)", text):
        return text
    return _SYNONYMS.get(text.casefold(), text.casefold())
