"""The numbers of a table, each read in the light of its column."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from damopso._sheets.errors import DecimalMarkError, MixedScaleError
from damopso._sheets.sheet import Row
from damopso._sheets.workbook import Uncalculated
from damopso._utils.cells import Stored, is_blank
from damopso._utils.numerals import COMMA, POINT, is_rounding, readings
from damopso._utils.phrases import listed, quoted

_CURRENCY = "[$€£¥₹₩]"
_SIGNS = (
    re.compile(r"(?P<before>.*\d[.,]?)\s*(?P<sign>[%\uff05]|" + _CURRENCY + ")(?P<after>)"),
    re.compile(r"(?P<before>'?[-+\u2212]?)(?P<sign>" + _CURRENCY + r")\s*(?P<after>.+)"),
)
_OTHER = {POINT: COMMA, COMMA: POINT}


@dataclass
class _Habits:
    """What the cells of a column give away."""

    #: Decimal marks, and those of them whose number has the other mark between thousands.
    marks: set[str] = field(default_factory=set)
    grouped: set[str] = field(default_factory=set)
    #: For each sign (a percent, a currency, or none), a cell that has it.
    signs: dict[str, str] = field(default_factory=dict)


def blanks_note(rows: Iterable[Row], names: Collection[str]) -> list[str]:
    """Say which words in these columns were taken for blanks."""
    cells = {row.cells[name].strip(): None for row in rows for name in names}
    words = [quoted(cell) for cell in cells if is_blank(cell) and cell not in ("", "nan")]
    return [f"Taken for blanks, not for zeros: {listed(words)}."] if words else []


def parse(cell: str) -> tuple[dict[str, Decimal], str]:
    """Give a cell's `readings`, and its percent or currency sign."""
    text, sign = cell.strip(), ""
    found = readings(text)
    if not found and len(text) <= 400:
        for pattern in _SIGNS:
            if match := pattern.fullmatch(text):
                found = readings(match["before"] + match["after"])
                sign = match["sign"].replace("\uff05", "%")
    if isinstance(cell, Stored):
        found.pop(COMMA, None)
    return found, sign


class Numbers:
    """Reads the columns `names` of `rows`. `decimal` is the user's word on the mark."""

    def __init__(
        self, rows: list[Row], names: Collection[str], delimiter: str, decimal: str | None = None
    ) -> None:
        self._rows = rows
        self._names = names
        self._delimiter = delimiter
        self._decimal = decimal
        self._parsed: dict[tuple[type, str], tuple[dict[str, Decimal], str]] = {}
        self._percentages: set[str] = set()

    def _parse(self, cell: str) -> tuple[dict[str, Decimal], str]:
        key = type(cell), cell
        if key not in self._parsed:
            self._parsed[key] = parse(cell)
        return self._parsed[key]

    @cached_property
    def _habits(self) -> dict[str, _Habits]:
        return {n: self._habits_of(row.cells[n] for row in self._rows) for n in self._names}

    def _habits_of(self, cells: Iterable[str]) -> _Habits:
        habits = _Habits()
        for cell in cells:
            found, sign = self._parse(cell)
            # Zero is the same with a sign and without.
            if any(found.values()):
                habits.signs.setdefault(sign, cell.strip())
            if len(found) == 1 and not isinstance(cell, Stored):
                (mark,) = found
                habits.marks.add(mark)
                if _OTHER[mark] in cell:
                    habits.grouped.add(mark)
        return habits

    def expect(self, row: Row, name: str, value: float) -> None:
        """Learn the decimal mark from a cell whose value is known: 1,484 that was 1.4837."""
        habits = self._habits.get(name)
        if habits and not habits.marks:
            found = self._parse(row.cells[name])[0]
            fitting = {mark for mark in found if is_rounding(found[mark], value)}
            if len(fitting) == 1 < len(found):
                habits.marks = fitting

    def read(self, row: Row, name: str) -> Decimal | None:
        """Give a cell's number, or None if it holds none. An InputError says why it is unclear."""
        cell = row.cells[name]
        found, sign = self._parse(cell)
        if not found:
            if isinstance(cell, Uncalculated):
                raise cell.fault()
            return None
        if sign:
            self._check_sign(name, cell.strip(), sign)
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        return found[self._decimal or self._mark(name, cell.strip(), found)]

    def _check_sign(self, name: str, cell: str, sign: str) -> None:
        for other, example in self._habits[name].signs.items():
            if other != sign and (other or sign == "%"):
                raise MixedScaleError(
                    f"the column mixes {quoted(cell)} and {quoted(example)}, which may not be on "
                    "one scale. Write all of it one way."
                )
        if sign == "%":
            self._percentages.add(name)

    def _mark(self, name: str, cell: str, found: dict[str, Decimal]) -> str:
        written = COMMA if COMMA in cell else POINT
        own, every = self._habits[name], self._habits.values()
        marks = own.marks or set().union(*(habits.marks for habits in every))
        if marks == {written} or (written == POINT and not marks and self._delimiter != ";"):
            return written
        # Points elsewhere do not make "1,234" a thousand: we may have written them, and a person
        # whose habit is the decimal comma may have typed this. It takes a cell like "1,250.5".
        if marks == {_OTHER[written]} and any(marks == habits.grouped for habits in every):
            return _OTHER[written]
        raise DecimalMarkError(
            f"{quoted(cell)} is ambiguous: {found[written]} if '{written}' is the decimal mark, "
            f"{max(found.values(), key=abs)} if it separates thousands."
        )

    def sign(self, name: str) -> str:
        """Give the percent or currency sign of a column's cells, or nothing."""
        return max(self._habits[name].signs, default="")

    def notes(self) -> list[str]:
        """Say how percent signs were read."""
        names = listed(map(repr, sorted(self._percentages)))
        return [f"In {names}, percentages are taken as they are shown: 50% is 50."] * bool(names)
