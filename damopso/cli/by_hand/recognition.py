"""Find the experiments that rows without an id stand for."""

import bisect
from collections import deque
from collections.abc import Mapping, Sequence
from itertools import islice

from damopso._utils.cells import is_blank
from damopso._utils.numerals import agrees
from damopso.cli.by_hand.entries import Entry
from damopso.cli.study.experiments import (
    Design,
    Experiment,
    ExperimentTable,
    Outputs,
    as_stored,
    errors_for,
)

# Looking at no more near misses than this keeps the time linear.
MOST_CANDIDATES = 64


def written_values(entry: Entry) -> Outputs:
    """Give the numbers under a row's outputs, whatever its status."""
    return tuple(None if cell is None else float(cell) for cell in entry.values)


def written_outputs(entry: Entry) -> Outputs | None:
    """Give a row's outputs, or None if it failed."""
    return None if entry.outputs is None else written_values(entry)


def filled[T](values: Sequence[T | None], others: Sequence[T | None]) -> tuple[T | None, ...]:
    """Give `values`, with the others in their blanks."""
    return tuple(b if a is None else a for a, b in zip(values, others, strict=True))


def written_errors(entry: Entry) -> Outputs:
    """Give the standard errors of a row's results."""
    errors = (None if cell is None else float(cell) for cell in entry.errors)
    return errors_for(written_outputs(entry), errors)


def written_design(entry: Entry) -> Design:
    """Give the design of a row that has every cell of one."""
    return tuple(float(cell) for cell in entry.design if cell is not None)


def differing_values(table: ExperimentTable, entry: Entry, id_: int, exact: bool) -> list[int]:
    """List the outputs in which a row contradicts what was measured. A blank does not.

    Unless `exact`, nor does a rounding: a file may have been saved again with fewer digits.
    """
    stored = as_stored(table.problem, written_values(entry))
    cells = zip(entry.values, stored, table.measured(id_), strict=True)
    return [
        i
        for i, (cell, now, was) in enumerate(cells)
        if not (cell is None or now is None or was is None or abs(now - was) <= 1e-14 * abs(was))
        and (exact or not agrees(cell, was))
    ]


def is_piece_of(table: ExperimentTable, entry: Entry, id_: int) -> bool:
    """Tell whether a row and a result that are not both failures can be of one experiment.

    One of them says that it failed or was lost, and the other has only some of its values.
    """
    measured, names = table.measured(id_), table.problem.outputs
    if entry.outputs is not None:
        whole = filled(measured, written_values(entry))
        return None in whole or (None in entry.values and whole == measured)
    cells = zip(names, entry.values, measured, strict=True)
    return table.status.get(id_) == "incomplete" and all(
        was is None or cell is not None or is_blank(entry.row.cells.get(name, ""))
        for name, cell, was in cells
    )


def fits(table: ExperimentTable, entry: Entry, id_: int, exact: bool) -> bool:
    """Tell whether a row's results can be those of an experiment that was told."""
    if differing_values(table, entry, id_, exact):
        return False
    before = table.told[id_].outputs
    if before is not None and entry.outputs is not None:
        return True
    if before is None and entry.outputs is None:
        return (entry.status == "abandoned") == (table.status.get(id_) == "abandoned")
    return is_piece_of(table, entry, id_)


def differing_columns(entry: Entry, x: Design) -> int:
    """Count the variables in which a row is not a design, or a rounding of it."""
    return sum(
        cell is not None and (float(cell) != c if entry.is_exact else not agrees(cell, c))
        for cell, c in zip(entry.design, x, strict=True)
    )


def equal_values(table: ExperimentTable, entry: Entry, id_: int) -> int:
    """Count the outputs in which a row has what was measured."""
    pairs = zip(entry.values, table.measured(id_), strict=True)
    return sum(cell is not None and was is not None and agrees(cell, was) for cell, was in pairs)


def differing_errors(entry: Entry, before: Experiment, exact: bool) -> list[int]:
    """List the objectives to whose told value a row gives a new or another standard error."""
    found = []
    for i, (cell, value) in enumerate(zip(entry.errors, before.outputs or (), strict=False)):
        was = before.errors[i] if before.errors else None
        if cell is None or value is None:
            continue
        if was is None or (
            abs(float(cell) - was) > 1e-14 * was and (exact or not agrees(cell, was))
        ):
            found.append(i)
    return found


class Designs:
    """Ids by their design, which a row may give with fewer digits. Each id is taken once."""

    def __init__(self, designs: Mapping[int, Design]) -> None:
        self._ids: dict[Design, dict[int, None]] = {}
        for id_, x in designs.items():
            self._ids.setdefault(x, {})[id_] = None
        long = [x for x in self._ids if any(float(f"{c:.3g}") != c for c in x)]
        spread = [len(set(column)) for column in zip(*long, strict=True)]
        self._column = spread.index(max(spread)) if spread else 0
        self._long = sorted(long, key=lambda x: x[self._column])

    def ids(self, entry: Entry) -> dict[int, None]:
        """Give the ids, not yet taken, of the row's design. Deleting one takes it."""
        x = written_design(entry)
        if x in self._ids or entry.is_exact or not self._long:
            return self._ids.get(x, {})
        middle = bisect.bisect(self._long, x[self._column], key=lambda x: x[self._column])
        reach = MOST_CANDIDATES // 2
        for near in self._long[max(middle - reach, 0) : middle + reach]:
            # The first test is only a quick form of the second.
            if all(abs(a - b) <= 0.006 * abs(b) for a, b in zip(x, near, strict=True)) and all(
                cell is None or agrees(cell, c) for cell, c in zip(entry.design, near, strict=True)
            ):
                return self._ids[near]
        return {}


def recognize(
    table: ExperimentTable, entries: Sequence[Entry], known: Designs, exact: bool
) -> tuple[list[tuple[Entry, int]], list[Entry]]:
    """Pair rows with the experiments that they agree with, one to one; also give the other rows."""
    same: dict[tuple[int, Outputs | None], deque[int]] = {}
    indexed: set[int] = set()
    pairs, others, unknown = [], [], []
    for entry in entries:
        ids = known.ids(entry)
        if ids and id(ids) not in indexed:
            indexed.add(id(ids))
            for id_ in ids:
                same.setdefault((id(ids), table.told[id_].outputs), deque()).append(id_)
        outputs = written_outputs(entry)
        equal = (
            ids
            and entry.status != "abandoned"
            and same.get((id(ids), outputs and as_stored(table.problem, outputs)))
        )
        if equal and entry.errors:
            # Replicates may differ in nothing but their errors.
            near = islice(equal, MOST_CANDIDATES)
            first = min(near, key=lambda id_: table.told[id_].errors != written_errors(entry))
            equal.remove(first)
            equal.appendleft(first)
        if equal and not (entry.is_new and equal[0] >= 0):
            del ids[equal[0]]
            pairs.append((entry, equal.popleft()))
        else:
            others.append((entry, ids))
    for entry, ids in others:
        for id_ in candidates(entry, ids):
            if fits(table, entry, id_, exact):
                del ids[id_]
                pairs.append((entry, id_))
                break
        else:
            unknown.append(entry)
    return pairs, unknown


def candidates(entry: Entry, ids: Mapping[int, None]) -> list[int]:
    """Give those of a design's ids that the row may stand for."""
    return [id_ for id_ in islice(ids, MOST_CANDIDATES) if id_ < 0 or not entry.is_new]
