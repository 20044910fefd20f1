"""Find a table's header, which may take two rows, and the column of each name."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from damopso._sheets.headings import Headings, heading_of, may_measure, replicate_number
from damopso._sheets.units import is_unit
from damopso._utils.numerals import readings

#: Each line's number and cells.
Records = list[tuple[int, list[str]]]

_MOST_COLUMNS = 1000  # That are looked at to tell a header from data.


class Header(NamedTuple):
    """A header, and the line on which it ends."""

    #: The names that it has, then its cells that hold words.
    score: tuple[int, int]
    line: int
    cells: list[str]


class Columns(NamedTuple):
    """Where the names are, by their places in the header."""

    found: dict[str, int]
    #: Of the other names, those that any of several columns may stand for.
    doubts: dict[str, list[int]]
    #: Of those again, the ones whose columns look like replicates side by side.
    replicated: set[str]


def find_header(records: Records, headings: Headings) -> Header | None:
    """Find the row with most of the names or, if none has any, the widest that is all words."""
    best, place = None, 0
    for i, (line, cells) in enumerate(records):
        n_names = len(headings.locate(cells))
        filled = [cell for cell in cells[:_MOST_COLUMNS] if cell.strip()]
        if n_names or (len(filled) > bool(headings.names) and not any(map(readings, filled))):
            # Above a column of labels, the corner may be blank.
            corner = not headings.names and not cells[0].strip()
            header = Header((n_names, len(filled) + corner), line, cells)
            if best is None or header.score > best.score:
                best, place = header, i
    if best is None or not best.score[0]:
        return best
    for (first, upper), (line, lower) in itertools.pairwise(records[max(place - 1, 0) : place + 2]):
        if line == first + 1 and (cells := _stacked(upper, lower, headings)):
            n_names = len(headings.locate(cells))
            if n_names > best.score[0] or (line > best.line and _divides(upper, lower, headings)):
                return Header((max(n_names, best.score[0]), best.score[1]), line, cells)
            # Columns that belong to no group, such as one of notes, are named in the upper row.
            if line == best.line and sum(map(bool, upper)) > 1 and not any(map(readings, upper)):
                pairs = itertools.zip_longest(upper, lower, fillvalue="")
                best = best._replace(cells=[b if b.strip() else a for a, b in pairs])
    return best


def _stacked(upper: list[str], lower: list[str], headings: Headings) -> list[str]:
    """Join two rows into one. A heading in the upper one goes on over the blanks to its right."""
    pairs = [(a.strip(), b.strip()) for a, b in itertools.zip_longest(upper, lower, fillvalue="")]
    cells, group = [], ""
    for (above, below), after in zip(pairs, [*pairs[1:], ("", "")], strict=True):
        is_shared = bool(below) and (not above or (not after[0] and bool(after[1])))
        group = above if above or not below else group
        is_named = bool(headings.locate([group]))
        if not (below and group) or below == group:
            cells.append(below or above)
        elif is_unit(below) and not (is_shared and len(below) == 1):
            cells.append(f"{group} ({below.strip('()[]')})")
        elif is_named and not is_shared:
            return []  # The lower row is one of data.
        elif headings.locate([below]) and not is_named:
            cells.append(below)
        else:
            cells.append(f"{group} {below}")
    return cells


def _divides(upper: list[str], lower: list[str], headings: Headings) -> bool:
    """Tell whether a name stands over several columns, and the others over no value."""
    places = {i for found in headings.locate(upper).values() for i in found}

    def filled(row: list[str], i: int) -> bool:
        return i < len(row) and bool(row[i].strip())

    shared = {i for i in places if filled(lower, i) and filled(lower, i + 1) > filled(upper, i + 1)}
    return bool(shared) and shared != places


def locate(header: Header, records: Records, headings: Headings) -> Columns:
    """Find the names' columns. `records` are the rows under the header."""
    titles, matches = list(map(heading_of, header.cells)), headings.locate(header.cells)
    known = {i for places in matches.values() for i in places}
    spare = [i for i, title in enumerate(titles[:_MOST_COLUMNS]) if title and i not in known]
    columns = Columns({}, {}, set())
    for name in dict.fromkeys([*matches, *headings.names]):
        places = matches.get(name, [])
        is_open = name not in headings.chosen and name not in headings.optional
        is_sure = len(places) == 1 and not (is_open and headings.is_guess(titles[places[0]]))
        is_read = name in headings.replicated
        may_repeat = is_open and (is_read or not is_sure)
        if may_repeat and len(twins := _replicates(name, titles, places, spare)) > 1:
            columns.doubts[name] = twins if is_read else sorted({*twins, *places})
            columns.replicated.add(name)
            continue
        if places and not is_sure:
            kind = _has_numbers(records, places[0])
            rivals = [i for i in spare if is_open and may_measure(titles[i], name)]
            places = sorted(places + [i for i in rivals if _has_numbers(records, i) == kind])
        if len(places) > 1:
            columns.doubts[name] = places
        elif places:
            columns.found[name] = places[0]
    return columns


def _replicates(name: str, titles: list[str], places: list[int], spare: list[int]) -> list[int]:
    """Find the columns that are numbered after a name, or have one and the same heading."""
    numbers = {
        i: number for i in (*places, *spare) if (number := replicate_number(titles[i], name))
    }
    if not {"1", "2", "a", "b", ".1", "01"} & {*numbers.values()}:  # As in "cost 24", for hours.
        numbers = {}
    plain = [i for i in places if i not in numbers]
    # Beside a first replicate, a plain heading is their mean.
    is_first = len({titles[i] for i in plain}) == 1 and {"1", "a"}.isdisjoint(numbers.values())
    return sorted([*numbers, *(plain if is_first else ())])


def _has_numbers(records: Sequence[tuple[int, list[str]]], place: int) -> bool:
    cells = (cells[place] for _, cells in records[:100] if place < len(cells))
    return any(readings(cell.strip(" %$€£¥")) for cell in cells)
