"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

POINT, COMMA = ".", ","
# With fewer digits, a cell is a number of its own: 2 is not 1.55, although 1.55 rounds to it.
_LEAST_DIGITS = 3


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)(?P<whole>{grouped}|\d*)"
        rf"(?:[{mark}](?P<fraction>\d*))?(?:[eEdD](?P<exponent>[+-]?\d{{1,3}}))?",
        re.ASCII,
    )


_PATTERNS = {POINT: _pattern(POINT, COMMA), COMMA: _pattern(COMMA, POINT)}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")


def readings(cell: str) -> dict[str, Decimal]:
    """Read a cell with each decimal mark under which it is a finite number.

    ``1,5`` has one reading, ``15`` two equal ones and ``1,500`` two that differ. A Decimal
    remembers how many digits were written, which tells a rounded design from an edited one.
    """
    if len(cell) > 400:
        return {}
    # Compatibility forms turn no-break spaces into spaces, but would also turn 10² into 102.
    if not cell.isascii():
        cell = "".join(
            c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell
        )
    text = cell.translate(_TYPOGRAPHY).strip().removeprefix("'")
    found = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            whole = re.sub(r"\D", "", match["whole"]) or "0"
            fraction, exponent = match["fraction"] or "", match["exponent"] or 0
            number = Decimal(f"{match['sign']}{whole}.{fraction}e{exponent}")
            if math.isfinite(number):
                found[mark] = number
    return found


def is_rounding(written: Decimal, exact: float) -> bool:
    """Tell whether `exact`, rounded to the digits that are written, gives `written`."""
    return _within(written, exact, _last_place(written))


def agrees(written: Decimal, exact: float) -> bool:
    """Tell whether a cell is `exact`, or a rounding of it to at least three digits."""
    if float(written) == exact:
        return True
    return _digits(written) >= _LEAST_DIGITS and is_rounding(written, exact)


def rounded_alike(cells: Sequence[tuple[Decimal, float]]) -> list[bool]:
    """Tell, for the (written, asked) pairs of a column, which were only rounded.

    Taken alone, 1.5 for 1.4837 may be a rounding or an edit. But a spreadsheet rounds a whole
    column to the same decimal place or number of digits, so a cell that is coarser than the
    others in its column was typed by a person.
    """
    fits = [agrees(written, asked) for written, asked in cells]
    # A design on a round bound, such as 2.0, says nothing about the column's format.
    witnesses = [
        written
        for (written, asked), fit in zip(cells, fits, strict=True)
        if fit and (float(written) != asked or _digits(written) >= 6)
    ]
    if not witnesses:
        return fits
    fitting = [written for (written, _), fit in zip(cells, fits, strict=True) if fit]
    place = min(map(_last_place, fitting))
    digits = max(map(_digits, fitting))

    def alike(written: Decimal, asked: float) -> bool:
        # Six digits are what a column of standard width shows, whatever the other cells hold.
        if float(written) == asked or _digits(written) >= 6:
            return True
        if len(witnesses) == 1:
            return _digits(written) >= 4
        last_digit = Decimal(asked).adjusted() - digits + 1
        return _within(written, asked, place) or _within(written, asked, last_digit)

    return [fit and alike(*cell) for cell, fit in zip(cells, fits, strict=True)]


def half_digit(value: float) -> float:
    """Give the most that a number can have been rounded by, going by its shortest form."""
    return 0.5 * 10.0 ** min(_last_place(Decimal(repr(float(value))).normalize()), 0)


def _digits(number: Decimal) -> int:
    return len(number.as_tuple().digits)


def _last_place(number: Decimal) -> int:
    return int(number.as_tuple().exponent)


def _within(written: Decimal, exact: float, place: int) -> bool:
    # Spreadsheets keep 15 digits, and may cut the rest off rather than round.
    slack = Decimal(5).scaleb(place - 1) + abs(Decimal(exact)).scaleb(-14)
    return abs(written - Decimal(exact)) <= slack
