"""Tell the ids that the command gave from a user's own run numbers."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from damopso._sheets.errors import InputError
from damopso._sheets.sheet import Sheet
from damopso._utils.cells import fold
from damopso._utils.numerals import is_rounding, readings
from damopso._variables import Variable
from damopso.cli.by_hand.entries import OWN_NUMBERS, Reading
from damopso.cli.by_hand.header import is_front
from damopso.cli.by_hand.recognition import Designs, recognize, written_design
from damopso.cli.by_hand.results_file import ResultsFile
from damopso.cli.problem.definition import label_key
from damopso.cli.study.changes import Changes
from damopso.cli.study.experiments import Design, ExperimentTable

_NEAR = 0.05  # Of a range: as far as weighing out moves a value.


def has_our_ids(sheet: Sheet, table: ExperimentTable, reading: Reading) -> bool:
    """Tell whether the sheet has a column of the study's ids."""
    problem = table.problem
    if "id" not in sheet.columns:
        return False
    cells = [row.cells["id"] for row in sheet.rows]
    numbers = [n for cell in cells for n in readings(cell).values()]
    if "id" in reading.columns or not sheet.columns.keys() >= set(problem.names):
        is_named = table.labelled and not numbers and any(fold(c) != "new" for c in cells)
        return "id" in reading.columns or not (is_named or _are_own(cells, table, reading))
    if not numbers or not (table.n_asked or table.told):
        return False
    if any(n < 0 for n in numbers) and not is_front(sheet):
        return True
    try:
        entries = ResultsFile(sheet, table, reading, uses_ids=False).entries
    except InputError:
        return True
    fitting, strays, pairs = 0, [], []
    for entry in entries:
        if entry.design and (found := readings(entry.row.cells["id"])):
            x = table.design(int(next(iter(found.values()))))
            if x and all(
                c is None or is_rounding(c, v) for c, v in zip(entry.design, x, strict=True)
            ):
                fitting += 1
            else:
                strays.append(entry)
                pairs += [(written_design(entry), x)] if x else []
    if is_front(sheet):
        return bool(fitting)
    # People count from 1, and a file from `ask` that lacks the id 0 has designs like ours.
    is_meant = reading.as_written or reading.correct or 0 in numbers
    if not (fitting or is_meant) and _are_unrelated(list(problem.columns.values()), pairs):
        return False
    if not any(id_ < 0 for id_ in table.told):
        return True
    # A sheet that began the study has numbers that `ask` has since given to other designs.
    own = Designs({id_: each.x for id_, each in table.told.items() if id_ < 0})
    n_own = len(recognize(table, strays, own, exact=False)[0])
    # Among rows that fit their ids, one may have been edited into an earlier experiment.
    return bool(table.n_asked) and n_own <= bool(fitting)


def _are_own(cells: list[str], table: ExperimentTable, reading: Reading) -> bool:
    """Tell whether the ids of a piece of a plate are those that the user's own sheet had."""
    found = [table.labelled.get(label_key(cell), []) for cell in cells if cell.strip()]
    if not (table.notes.has_own_ids and found and all(ids and ids[0] < 0 for ids in found)):
        return False
    if any(not cell.strip().isdigit() or int(cell) >= table.n_asked for cell in cells):
        return True
    if reading.correct or any(table.status.get(ids[0]) == "incomplete" for ids in found):
        raise InputError(
            "these ids are both the study's and those of your own earlier sheet. If they are "
            "yours, pass --column id= and if they are the study's, --column id=id"
        )
    return False


def _are_unrelated(variables: Sequence[Variable], pairs: Sequence[tuple[Design, Design]]) -> bool:
    """Tell whether designs that were run show nothing of those that were asked for."""
    if not pairs or any(_has_trace(variables, *pair) for pair in pairs):
        return False
    near = [
        [
            a == b if v.options else abs(a - b) <= _NEAR * (v.high - v.low)
            for v, a, b in zip(variables, *pair, strict=True)
        ]
        for pair in pairs
    ]
    columns = zip(variables, zip(*near, strict=True), strict=True)
    is_kept = any(all(column) for v, column in columns if not v.options and v.low < v.high)
    n_far = sum(row.count(False) for row in near)
    return not is_kept and n_far >= max(2, len(pairs) * len(variables) / 2)


def refuse_foreign_designs(table: ExperimentTable, changes: Changes) -> None:
    """Catch another study's file, or ids sorted apart from their rows."""
    ran = {id_: each.x for id_, each in changes.told.items()} or changes.rewritten
    pairs = [(x, table.pending[id_]) for id_, x in ran.items()]
    variables = list(table.problem.columns.values())
    far = sum(_is_foreign(variables, *pair) for pair in pairs)
    is_most = far > len(pairs) / 2 and not any(ran == asked for ran, asked in pairs)
    if (len(pairs) > 2 and is_most) or (len(pairs) > 1 and _are_unrelated(variables, pairs)):
        raise InputError(
            "no design is the one asked for under its id, and most are far from it. Is this "
            "another study's file? If these are the designs that you ran, pass --as-written. "
            + OWN_NUMBERS
        )


def _has_trace(variables: Iterable[Variable], ran: Design, asked: Design) -> bool:
    """Tell whether a design has a value of the one asked for that chance would not give."""
    return any(
        variable.options is None and a == b != float(f"{b:.2g}")
        for variable, a, b in zip(variables, ran, asked, strict=True)
    )


def _is_foreign(variables: Sequence[Variable], ran: Design, asked: Design) -> bool:
    """Tell whether a design is far from the one asked for, and shows no trace of it."""
    return not _has_trace(variables, ran, asked) and any(
        abs(a - b) > (variable.high - variable.low) / 5 and not is_rounding(Decimal(f"{a:.15g}"), b)
        for variable, a, b in zip(variables, ran, asked, strict=True)
        if not variable.options
    )
