"""The units that a program prints with its outputs. They are compared, never converted."""

import re
import threading
from collections.abc import Collection, Mapping

from damopso._sheets import units
from damopso._study.notes import CommandNotes

_MAX_UNIT_LENGTH = 40
_PREFIX = r"(?:[KMGT]i|[fpnuµμ\ufffdmcdhkKMGT])"
_SYMBOL = (
    r"(?:[mgstNJWVAKFHTLlCSΩ]|Pa|Hz|Nm|Wh|Ah|eV|mol|bar|rad|[Oo]hms?|B|bps|cal|[$€£¥]|USD|EUR)"
)
_NAME = (
    r"(?i:(?:pico|nano|micro|milli|centi|kilo|mega|giga|tera)?"
    r"(?:gram|met(?:er|re)|lit(?:er|re)|second|newton|joule|watt|volt|amp(?:ere)?|pascal|hertz"
    r"|byte|bit|ton(?:ne)?|pound|ounce|inch(?:es)?|foot|feet|yard|mile|minute|hour|day|week|month"
    r"|year|degree|radian|dollar|euro|cent|thousand|million|billion)s?"
    r"|deg|dBm|ft|in|yd|mi|oz|lb[fms]?|[pk]si|hp|mph|yr|meg|bn)"
)
_SIMPLE_UNIT = re.compile(rf"(?:{_PREFIX}?{_SYMBOL}|{_PREFIX}|{_NAME})\.?(?:\^?-?\d|[²³])?")
_UNIT_FIELD = re.compile(r"(?P<output>.*?)[ _.-]?units?", re.I)


class UnitMismatchError(BaseException):
    """An output has another unit than in earlier evaluations.

    It is no `Exception`, so it ends the run instead of failing one evaluation: failing all the
    designs with one of the two units would remove a part of the front.
    """


def parse_unit(text: str) -> str:
    """Return the unit that `text`, which follows a value, begins with; or "" if there is none."""
    text = re.split(r"[,;|]", text[:_MAX_UNIT_LENGTH])[0]
    words = []
    for match in re.finditer(r"\S+", text):
        word = match[0].strip("()[]").rstrip(".")
        # "of" and "OK" would otherwise be read as degrees Fahrenheit and Kelvin.
        is_prose = word.lower() in ("of", "ok") or (word == "in" and text[match.end() :].strip())
        if is_prose or not _is_unit(word):
            break
        words.append(word)
    return " ".join(words)


def _is_unit(word: str) -> bool:
    factors = re.split(r"[/*·]", word.removeprefix("1/"))
    return any(_SIMPLE_UNIT.fullmatch(factor) or units.is_unit(factor) for factor in factors[:2])


def find_unit_fields(fields: Mapping[str, object], outputs: Collection[str]) -> dict[str, str]:
    """Return, by output, the units that one line or JSON object gives in fields of their own.

    Such a field is ``mass_unit``, or ``unit`` for the outputs beside it, or a ``units`` object.
    """
    found: dict[str, object] = {}
    for key, value in fields.items():
        if match := _UNIT_FIELD.fullmatch(key[:200]):
            if isinstance(value, dict):
                found |= value
            elif match["output"]:
                found[match["output"]] = value
            else:
                found = dict.fromkeys(fields, value) | found
    return {
        name: parse_unit(unit)
        for name, unit in found.items()
        if name in outputs and isinstance(unit, str)
    }


def is_same_unit(first: str, second: str) -> bool:
    """Return whether two units are equal. A program's case always tells milli from mega."""
    if {first[:1], second[:1]} == {"m", "M"}:
        return False
    return units.are_same(first, second) or (
        min(len(first), len(second)) > 2 and first.removesuffix("s") == second.removesuffix("s")
    )


class UnitChecker:
    """Holds each output to the unit that it first had. Several threads may call it at once."""

    def __init__(self, notes: CommandNotes, uses_stored_units: bool) -> None:
        self._notes = notes
        self._lock = threading.Lock()
        stored = notes.units if uses_stored_units else {}
        # A sheet's heading may have a remark, such as "isolated", in the position of a unit.
        self._expected = {name: unit for name, unit in stored.items() if parse_unit(unit) == unit}

    def check_units(self, printed: Mapping[str, str], evaluation_id: int) -> None:
        """Store the units of one evaluation, or raise `UnitMismatchError` if any has changed."""
        with self._lock:
            for name, unit in printed.items():
                expected = self._expected.get(name, unit)
                if not is_same_unit(expected, unit):
                    raise UnitMismatchError(
                        f"evaluation {evaluation_id} gave {name} {_describe_unit(unit)}, but "
                        f"earlier results have it {_describe_unit(expected)}. Units are not "
                        f"converted: make the program give every {name} in the same unit."
                    )
            self._expected = {**printed, **self._expected}
            # The dictionary is replaced, because another thread may be saving the old one.
            self._notes.units = self._notes.units | self._expected


def _describe_unit(unit: str) -> str:
    return f"in {unit!r}" if unit else "without a unit"
