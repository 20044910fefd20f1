"""``{name}`` and ``{name:format}`` in arguments and templates."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any

from damopso._sheets.errors import InputError
from damopso._utils.cells import spell
from damopso._utils.phrases import nearest, quoted
from damopso._variables import Choice, Real, Variable

_BRACES = re.compile(r"\{([^{}]+)\}")
# Narrower than Python's formats, so that a script's {x: 1}, {x: f} and ${x:-1} are left alone.
_FORMAT = re.compile(
    r"(?=.*[<>^.a-zA-Z%]|0\d)(?! \w$)"
    r"(?:.?[<>^])?[-+ ]?#?0?(?P<width>\d{0,3})[,_]?(?P<precision>(?:\.\d{1,2})?)"
    r"(?P<type>[deEfFgGs%]?)"
)
_FOREIGN_FORMAT = re.compile(r"[%a-zA-Z]{0,2}[-+]?[\d.,]*[a-zA-Z]{0,2}")


def fill(text: str, values: Mapping[str, Any]) -> str:
    """Replace each placeholder in one pass, leaving other braces as they are."""

    def filled(match: re.Match[str]) -> str:
        found = _parts(match[1], values)
        return _formatted(values[found[0]], found[1]) if found else match[0]

    return _BRACES.sub(filled, text)


def names_in(text: str, known: Mapping[str, object]) -> set[str]:
    """Give those of the `known` names that `text` has a placeholder for."""
    return {found[0] for inside in set(_BRACES.findall(text)) if (found := _parts(inside, known))}


def replace_placeholders(text: str, names: Container[str], replacement: str) -> str:
    """Replace each placeholder for one of `names`, whatever its format."""
    return _BRACES.sub(lambda match: replacement if _parts(match[1], names) else match[0], text)


def find_formats(text: str, names: Container[str]) -> set[tuple[str, str]]:
    """Return the name and the format of each placeholder in `text` that has a format."""
    parts = (_parts(inside, names) for inside in set(_BRACES.findall(text)))
    return {pair for pair in parts if pair and pair[1]}


def has_precision(form: str) -> bool:
    """Return whether a format limits the digits of a number, and does not only align it."""
    return _strip_layout(form)[-1:] not in ("", "d", "s")


def round_to_format(value: float, form: str) -> float:
    """Return the number that a program reads where `value` is written with the format `form`."""
    text = _formatted(value, _strip_layout(form))
    return float(text.replace("%", "e-2")) + 0.0


def _strip_layout(form: str) -> str:
    parts = _FORMAT.fullmatch(form)
    assert parts is not None
    return parts["precision"] + parts["type"]


def review(text: str, variables: Mapping[str, Variable]) -> Iterator[str]:
    """Yield a warning for each placeholder that may not do what was meant.

    One that cannot be filled in raises an InputError.
    """
    known = {**variables, "here": Choice([""])}
    folded = {name.casefold(): name for name in known}
    seen = set()
    for match in _BRACES.finditer(text):
        inside, before = match[1], text[match.start() - 1 : match.start()]
        doubled = before == "{" and text.startswith("}", match.end())
        if len(inside) > 200 or (inside, doubled) in seen:
            continue
        seen.add((inside, doubled))
        if found := _parts(inside, known):
            if doubled:
                yield f"{{{match[0]}}} keeps its outer braces. For the value alone: {match[0]}."
            if found[1]:
                yield from _review_format(match[0], known[found[0]], found[1])
        elif before != "$":  # ${W} is the shell's.
            head, colon, tail = inside.partition(":")
            name = head.strip() if head.strip() in known else folded.get(head.strip().casefold())
            if name and (not colon or _FORMAT.fullmatch(tail.strip())):
                meant = f"{{{name}{colon}{tail.strip()}}}"
                yield f"{match[0]} is copied as it is. For the variable, write {meant}."
            elif name and _FOREIGN_FORMAT.fullmatch(tail.strip()):
                yield (
                    f"{match[0]} is copied as it is, since {quoted(tail)} is not a format. "
                    f"Formats are like {{{name}:10.4f}}, {{{name}:.6e}} and {{{name}:>8}}."
                )


def misspelling(name: str, texts: Iterable[str], known: Mapping[str, object]) -> str | None:
    """Find the braces that were most likely meant for the variable `name`."""
    insides = {inside for text in texts for inside in _BRACES.findall(text) if len(inside) < 100}
    heads = sorted({inside.partition(":")[0] for inside in insides} - known.keys())
    return nearest(name, heads[:1000])


def _parts(inside: str, known: Container[str]) -> tuple[str, str] | None:
    if inside in known:
        return inside, ""
    name, _, form = inside.rpartition(":")
    return (name, form) if name in known and len(form) < 20 and _FORMAT.fullmatch(form) else None


def _formatted(value: Any, form: str) -> str:
    if value is None:  # It is inactive. Blanks keep the columns of a fixed layout.
        return " " * int(((match := _FORMAT.fullmatch(form)) and match["width"]) or 0)
    if isinstance(value, list):
        return " ".join(_formatted(item, form) for item in value)
    if isinstance(value, bool) and form[-1:] != "d":
        value = spell(value)
    if not form or form[-1] == "s":
        return format(spell(value), form)
    if form[-1] == "d" and isinstance(value, float) and value.is_integer():
        value = int(value)
    return format(float(value) if "." in form and isinstance(value, int) else value, form)


def sample_values(variable: Variable) -> Sequence[Any]:
    """Values that show what a format does: both ends, and some with all their digits."""
    shares = [0.0, 1.0, *(k * 0.6180339887498949 % 1 for k in range(1, 12))]
    if not variable.is_continuous:
        shares.append(1.5 / (variable.grid()[3] + 1))  # The first step.
    return variable.options or [variable.decode(variable.at(share)) for share in shares]


def _review_format(shown: str, variable: Variable, form: str) -> Iterator[str]:
    parts = _FORMAT.fullmatch(form)
    assert parts is not None
    wide = ""
    for value in sample_values(variable):
        try:
            text = _formatted(value, form)
        except ValueError:
            hint = " Write f in place of d, or give the variable a step." * (
                parts["type"] == "d" and isinstance(variable, Real)
            )
            raise InputError(f"{shown} cannot format the value {quoted(value)}.{hint}") from None
        if len(text) > int(parts["width"] or len(text)):
            wide = text
        is_text = isinstance(value, str | bool) or parts["type"] == "s"
        if is_text and parts["precision"] and spell(value) not in text:
            raise InputError(f"{shown} truncates {quoted(value)}. Remove its precision.")
    if wide:
        yield f"{shown} writes {wide}, which is wider than {parts['width']} characters."
