"""Rows that have an experiment's id or label, and stand for its replicates."""

from dataclasses import replace
from decimal import Decimal

from damopso._sheets.sheet import Sheet
from damopso._utils.numerals import agrees
from damopso.cli.by_hand.entries import Entry
from damopso.cli.study.experiments import ExperimentTable


def spread(entry: Entry, sheet: Sheet, table: ExperimentTable, first: int) -> list[Entry]:
    """Give an entry for each experiment that a row speaks of.

    `first` is the first column of replicates side by side that has a value on the row's line.
    """
    if (id_ := entry.id) is None or not entry.design:
        return [entry]
    if entry.is_new:
        return [_repeat(entry, id_, table, set(table.problem.outputs))]
    members, measured = table.side_by_side(id_), table.measured(id_)
    if not sheet.replicated:
        # A value that came after the replicates is shared, as it would have been on their line.
        given = [i for i, cell in enumerate(entry.values) if cell is not None]
        others = [i for i in members.values() if i != id_ and given and not entry.status]
        lacking = (i for i in others if all(table.measured(i)[m] is None for m in given))
        return [entry, *(replace(entry, id=i) for i in lacking)]
    pairs = zip(table.problem.outputs, measured, strict=True)
    has_own = any(value is not None for name, value in pairs if name in sheet.replicated)
    member = (members or {0 if has_own else first: id_}).get(entry.row.replicate)
    if member is None:
        return [_repeat(entry, id_, table, sheet.replicated)]
    return [replace(entry, id=member)]


def _repeat(entry: Entry, id_: int, table: ExperimentTable, own: set[str]) -> Entry:
    """A new experiment with the design of `id_`, and its values but for the outputs `own`."""
    design = tuple(
        Decimal(repr(c)) if cell is None or agrees(cell, c) else cell
        for cell, c in zip(entry.design, table.design(id_) or (), strict=True)
    )
    cells = zip(table.problem.outputs, entry.values, table.measured(id_), strict=True)
    values = tuple(
        Decimal(repr(was)) if cell is None and was is not None and name not in own else cell
        for name, cell, was in cells
    )
    repeats = None if entry.is_new else id_
    return replace(entry, id=None, is_new=True, design=design, values=values, repeats=repeats)
