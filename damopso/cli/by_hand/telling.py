"""Work out what a results file adds to a study, without changing anything."""

from dataclasses import replace

from damopso._sheets.errors import InputError
from damopso._sheets.sheet import Document, Sheet
from damopso._utils.cells import fold
from damopso.cli.by_hand import scales
from damopso.cli.by_hand.annotations import joined
from damopso.cli.by_hand.entries import (
    SKIP,
    Entry,
    Reading,
    RowsError,
    UnreadableError,
    described,
)
from damopso.cli.by_hand.header import (
    HeaderError,
    column_flag,
    is_front,
    open_document,
    open_sheet,
)
from damopso.cli.by_hand.numbering import has_our_ids, refuse_foreign_designs
from damopso.cli.by_hand.placing import Placer
from damopso.cli.by_hand.recognition import filled
from damopso.cli.by_hand.results_file import ResultsFile
from damopso.cli.by_hand.teller import Teller
from damopso.cli.study.changes import Changes
from damopso.cli.study.experiments import ExperimentTable


def read_results(data: bytes, table: ExperimentTable, reading: Reading) -> Changes:
    """Check a results file as a whole; an InputError lists its bad rows."""
    document = open_document(data)
    try:
        return _read(document, table, reading)
    except HeaderError as error:
        raise InputError(f"{error}{_what_comes_next(document, table, reading, error)}") from None


def _what_comes_next(
    document: Document, table: ExperimentTable, reading: Reading, error: HeaderError
) -> str:
    """Try the options that a header's faults suggest, so that one message has all of them."""
    if error.columns is None:
        return ""
    flags = [column_flag(*pair) for pair in error.columns.items()]
    flags += ["--replicates"] if error.replicates else []
    columns, replicates = (
        {**reading.columns, **error.columns},
        reading.replicates or error.replicates,
    )
    lines = []
    try:
        _read(document, table, replace(reading, columns=columns, replicates=replicates))
    except RowsError as rows:
        lines.append(f"With {'those' if len(flags) > 1 else 'that'}, there is still:\n  {rows}")
        flags += [SKIP] if rows.can_skip else []
    except InputError:
        return ""
    if len(flags) > 1:
        lines.append(f"All together, if that is what you mean: {' '.join(flags)}")
    return "".join(f"\n  {line}" for line in lines)


def _has_averaged_rows(front: Sheet, table: ExperimentTable) -> bool:
    """Return whether the study is noisy, or a row of its exported `front` has replicates."""
    repeat_counts = {cell for row in front.rows for cell in row.under(front.header[-1])}
    return table.notes.search.get("search.noisy") == "True" or bool(repeat_counts - {"", "1"})


def _read(document: Document, table: ExperimentTable, reading: Reading) -> Changes:
    sheet = open_sheet(document, table, reading)
    file = ResultsFile(sheet, table, reading, has_our_ids(sheet, table, reading))
    if file.uses_ids and is_front(sheet) and _has_averaged_rows(sheet, table):
        raise InputError(
            "this is a front whose values are means or estimates. "
            "'show --all --output FILE' gives the measurements."
        )
    teller = Teller(file, table, reading)
    changes = teller.changes
    scales.check(file, table, changes, reading.same_units)
    numbered = _joined(file.entries)
    teller.take(numbered)
    if not (reading.as_written or teller.faults):
        refuse_foreign_designs(table, changes)
    if others := [entry for entry in file.entries if entry.id is None]:
        taken = (id_ for entry, id_ in numbered if entry.status != "blank")
        Placer(teller, table, reading, taken).place(others)
    teller.finish()
    changes.has_own_ids = fold(file.annotations.label) == "id"
    faults = teller.faults
    if reading.skip_unreadable:
        changes.unreadable = described(sheet, [f for f in faults if isinstance(f, UnreadableError)])
        faults = [fault for fault in faults if not isinstance(fault, UnreadableError)]
    if faults:
        raise RowsError(sheet, faults)
    cells = (fold(row.cells.get("id", "")) for row in sheet.rows)
    if not file.uses_ids and any(cell not in ("", "new") for cell in cells):
        note = f"The column {sheet.columns['id']!r} is taken for your own numbering."
        advice = " If it has this study's ids, pass --column id=id." if table.pending else ""
        changes.notes.append(note + advice)
    if reading.correct and not changes.corrections and (changes.added or changes.told):
        changes.notes.append(
            "Nothing was corrected: no row was matched with a result that it contradicts. To mend "
            "one, give the row that one's id or label; 'show --all' lists them."
        )
    return changes


def _joined(entries: list[Entry]) -> list[tuple[Entry, int]]:
    """Pair the rows that have an id with it. Rows of one id with other outputs become one."""
    pairs: list[tuple[Entry, int]] = []
    places: dict[int, int] = {}
    run = {entry.id for entry in entries if entry.has_values or entry.status not in ("", "blank")}
    for entry, id_ in ((entry, entry.id) for entry in entries if entry.id is not None):
        if id_ in run and not (entry.has_values or entry.status or any(entry.errors)):
            entry = replace(entry, design=(), status="blank")  # As it was before it was run.
        place = len(pairs) if entry.status else places.setdefault(id_, len(pairs))
        if place < len(pairs) and (whole := _join(pairs[place][0], entry)):
            pairs[place] = whole, id_
        else:
            pairs.append((entry, id_))
    return pairs


def _join(first: Entry, second: Entry) -> Entry | None:
    ours, theirs = ((e.design, e.values, e.errors) for e in (first, second))
    whole = list(map(filled, ours, theirs, strict=True))
    if whole != list(map(filled, theirs, ours, strict=True)):  # They contradict each other.
        return None
    remarks = {**second.remarks, **first.remarks}
    for heading in first.remarks.keys() & second.remarks.keys():
        remarks[heading] = joined(first.remarks[heading], second.remarks[heading])
    design, values, errors = whole
    label = first.label or second.label
    return replace(first, design=design, values=values, errors=errors, label=label, remarks=remarks)
