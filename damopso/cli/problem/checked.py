"""The plain values of a problem file. `where` is the key that an error names."""

import math
from collections.abc import Collection
from typing import Any

from damopso._sheets.errors import InputError
from damopso._utils.numerals import COMMA, POINT, readings
from damopso._utils.phrases import quoted, suggestion

# Right words in the wrong place, which no likeness of spelling would find.
_MEANT = {
    "min": "low",
    "max": "high",
    "lower": "low",
    "upper": "high",
    "low": "min",
    "high": "max",
    "choices": "options",
    "values": "options",
    "parameters": "variables",
    "budget": "max_evaluations",
    "jobs": "workers",
    "commands": "command",
    "outputs": "results",
    "output": "results",
    "inputs": "files",
    "increment": "step",
    "resolution": "step",
    "order": "permutation",
    "size": "shape",
    "library": "candidates",
}


def table(where: str, value: Any, keys: Collection[str]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{where} must be a table of {', '.join(keys)}; got {quoted(value)}")
    for key in value:
        if key not in keys:
            meant = _MEANT.get(key, "")
            hint = suggestion(meant if meant in keys else key, keys)
            raise InputError(f"{where}{': ' if where else ''}unknown key {quoted(key)}. {hint}")
    return value


def _unquoted(where: str, value: Any) -> Any:
    """Read a number in quotes, unless it depends on the decimal mark."""
    found = readings(value) if isinstance(value, str) else {}
    if COMMA in found and "," in value and len(set(found.values())) > 1:
        raise InputError(f"{where}: {quoted(value)} is ambiguous. Write it with a point, or none.")
    number = found.get(POINT, found.get(COMMA))
    if number is None:
        return value
    return int(number) if number == number.to_integral_value() else float(number)


def number(where: str, value: Any) -> float:
    value = _unquoted(where, value)
    if type(value) not in (int, float) or not abs(value) <= 1e306:
        raise InputError(f"{where} must be a finite number, got {quoted(value)}")
    return float(value)


def whole(where: str, value: Any, least: int = -(2**53), most: int = 2**53) -> int:
    value = _unquoted(where, value)
    if isinstance(value, float) and math.isfinite(value) and value.is_integer():
        value = int(value)
    if type(value) is not int:
        raise InputError(f"{where} must be a whole number, got {quoted(value)}")
    if not least <= value <= most:
        rule = f"at least {least}" if value < least else f"at most {most}"
        raise InputError(f"{where} must be {rule}, got {quoted(value)}")
    return value


def flag(where: str, value: Any) -> bool:
    if isinstance(value, str):
        value = {"true": True, "false": False}.get(value.strip().lower(), value)
    if not isinstance(value, bool):
        raise InputError(f"{where} must be true or false, got {quoted(value)}")
    return value


def word(where: str, value: Any, known: Collection[str]) -> str:
    said = value.strip().casefold() if isinstance(value, str) else ""
    if said not in known:
        raise InputError(f"{where}: unknown value {quoted(value)}. {suggestion(said, known)}")
    return said


def texts(where: str, value: Any, example: str) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(v, str) and "\0" not in v for v in value):
        raise InputError(
            f"{where} must be a list of quoted texts, such as {example}; got {quoted(value)}"
        )
    return tuple(value)
