"""Read the rows of a results file, without yet asking what is new in them."""

import contextlib
import shlex
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property

from damopso._sheets import units
from damopso._sheets.body import is_summary
from damopso._sheets.headings import is_spelling_of
from damopso._sheets.numbers import Numbers, blanks_note, parse
from damopso._sheets.outcomes import Outcomes, UnclearRowError, split_units, status_of
from damopso._sheets.sheet import Row, Sheet
from damopso._utils.cells import fold, is_blank
from damopso._utils.numerals import readings
from damopso._utils.phrases import listed, quoted
from damopso.cli.by_hand import repeats
from damopso.cli.by_hand.annotations import Annotations
from damopso.cli.by_hand.design_cells import DesignCells, read_number
from damopso.cli.by_hand.entries import OWN_NUMBERS, CellError, Entry, Reading, UnreadableError
from damopso.cli.by_hand.header import HeaderCheck, is_front, is_listing, option_words
from damopso.cli.errors import first_few
from damopso.cli.problem.definition import label_key
from damopso.cli.study.experiments import ExperimentTable
from damopso.record import FAILURES


class ResultsFile:
    """The rows of a sheet as `entries`, and as `faults` where they cannot be read.

    Without `uses_ids`, a column of ids is taken for the user's own numbering.
    """

    def __init__(
        self, sheet: Sheet, table: ExperimentTable, reading: Reading, uses_ids: bool
    ) -> None:
        self.sheet, self.uses_ids, self._corrects = sheet, uses_ids, reading.correct
        self._table, self._problem = table, (problem := table.problem)
        self._results = [name for name in problem.outputs if name in sheet.columns]
        self._errors = [name for name in problem.error_headings if name in sheet.columns]
        column = None if "status" in (*problem.names, *problem.outputs) else "status"
        if column and reading.columns.get(column) == "":
            column = ""
        meanings = table.notes.meanings | dict(reading.meanings)
        self._outcomes = outcomes = Outcomes(sheet, self._results, column, meanings)
        own_ids = not (uses_ids or is_front(sheet) or is_listing(sheet))
        self.annotations = Annotations(sheet, table, reading, outcomes.headings, own_ids)
        self.entries: list[Entry] = []
        self.faults: list[CellError] = []
        self.n_not_run = 0
        check = HeaderCheck(sheet, table, reading, self.annotations, self._source())
        self.notes = [*check.notes(), *sheet.notes]

        numeric = [name for name, variable in problem.columns.items() if not variable.options]
        numeric = [name for name in numeric if name in sheet.columns] + self._results
        unit_row, rows = split_units(
            sheet, numeric + self._errors, problem.names, option_words(table)
        )
        self._numbers = Numbers(rows, numeric + self._errors, sheet.delimiter, reading.decimal)
        self._designs = DesignCells(sheet, table, self._numbers, reading.as_written)
        self._read(rows)
        #: By name, the unit in the header and the sign in the cells.
        self.scales = {n: (self._unit(n, unit_row), self._numbers.sign(n)) for n in numeric}
        if unit_row:
            self.notes.append(f"Skipped {sheet.where(unit_row.line)}: it is taken for units.")
        self.notes += blanks_note(rows, self._results) + self._numbers.notes()
        self.notes += self._designs.notes()
        if not all("".join([e.label, *e.remarks.values()]).isascii() for e in self.entries):
            self.notes += sheet.guessed_text()

    def _source(self) -> str:
        """Say what can stand for a design's cells."""
        if self.uses_ids:
            return "id"
        if not self.sheet.columns.keys().isdisjoint(self._problem.candidate_names):
            return "candidate"
        return "label" if self._table.labelled and any(map(self._labelled, self.sheet.rows)) else ""

    def _labelled(self, row: Row) -> list[int]:
        return self._table.labelled.get(label_key(self.annotations.label_of(row)), [])

    @cached_property
    def _rows_by_label(self) -> dict[str, list[int]]:
        lines: dict[str, list[int]] = {}
        for row in self.sheet.rows:
            lines.setdefault(label_key(self.annotations.label_of(row)), []).append(row.line)
        return lines

    def _unit(self, name: str, unit_row: Row | None) -> str:
        heading, below = self.sheet.columns[name], unit_row.cells[name].strip() if unit_row else ""
        if not is_blank(below) and units.is_unit(below):
            return below.strip("()[]")
        return "" if is_spelling_of(heading, name) else units.unit_of(heading)

    @contextlib.contextmanager
    def _collecting(self, row: Row) -> Iterator[None]:
        try:
            yield
        except CellError as fault:
            self.faults.append(fault)
        except UnclearRowError as error:
            advice = ""
            if error.word:
                ok, void = (shlex.quote(f"{error.word}={word}") for word in ("ok", "discarded"))
                advice = f". Say what it means: --status {ok}, or {void}, or =failed or =abandoned"
            self.faults.append(UnreadableError(row, error.heading, f"{error}{advice}"))

    def _read(self, rows: list[Row]) -> None:
        problem, remarks = self._problem, []
        run: list[tuple[Row, int | None, str]] = []
        for row in rows:
            if is_summary(label := self.annotations.label_of(row)):
                remarks.append(
                    f"Skipped {self.sheet.where(row.line)}, {quoted(label)}: it is a summary."
                )
                continue
            with self._collecting(row):
                status, note = self._outcomes.of(row)
                remarks += [note] * bool(note)
                has_id = status != "blank" or row.cells.get("id", "").strip()
                id_ = self._id(row) if has_id else None
                ids = self._ids_by_label(row, status != "blank") if id_ is None else [id_]
                if ids or status != "blank":
                    status = "failed" if status in FAILURES else status
                    run += [(row, id_, status) for id_ in ids] or [(row, None, status)]
                else:
                    self.n_not_run += any(row.cells.get(name) for name in problem.headings)
        self.notes += first_few(list(dict.fromkeys(remarks)), 10)
        # A design rounded to three decimals looks ambiguous, but we know what it was.
        for row, id_, _ in run:
            if id_ is not None:
                for name, asked in zip(problem.names, self._table.design(id_) or (), strict=False):
                    self._numbers.expect(row, name, asked)
        firsts = {row.line: row.replicate for row, _, _ in reversed(run)}
        for row, id_, status in run:
            with self._collecting(row):
                entry = self._entry(row, id_, status)
                self.entries += repeats.spread(entry, self.sheet, self._table, firsts[row.line])

    def _id(self, row: Row) -> int | None:
        cell, table = row.cells.get("id", "").strip(), self._table
        if not self.uses_ids or fold(cell) == "new" or (not cell and self._labelled(row)):
            return None
        whole = {int(n) for n in readings(cell).values() if n == n.to_integral_value()}
        issued = [n for n in whole if 0 <= n < table.n_asked or n in table.told]
        if len(issued) == 1:
            return issued[0]
        if issued:
            raise CellError(row, "id", f"{quoted(cell)} may be {min(issued)} or {max(issued)}")
        what = f"no design has the id {quoted(cell)}" if cell else "the id is missing"
        advice = "For a design of your own, write 'new'."
        if not self.faults:
            advice = f"Pending: {listed(table.pending) or 'none'}. {advice} {OWN_NUMBERS}"
        raise CellError(row, "id", f"{what}. {advice}")

    def _ids_by_label(self, row: Row, is_needed: bool) -> list[int]:
        """Find the experiments of a row that has a label in place of its design."""
        problem, label = self._problem, self.annotations.label_of(row)
        cells = [row.cells.get(n) for n in problem.names if n not in problem.space.conditional]
        is_named = any(row.cells.get(name, "").strip() for name in problem.candidate_names)
        if not label or is_named or (None not in cells and any(c and c.strip() for c in cells)):
            return []
        ids, heading = self._labelled(row), self.annotations.label
        if len(set(map(self._table.design, ids))) == 1:
            rows = self._rows_by_label[label_key(label)]
            is_one = set(self._table.side_by_side(ids[0]).values()) == set(ids)
            if all(is_blank(row.cells[name]) for name in self._results):
                return ids
            if len(ids) == 1 or is_one or fold(row.cells.get("id", "")) == "new":
                return ids[:1]
            if len(rows) == len(ids):
                return [ids[rows.index(row.line)]]
        if is_needed and ids:
            fault = f"{quoted(label)} names several experiments: ids {listed(ids)}"
            advice = "Give the right one in a column 'id' or, for replicates, a row for each."
            raise CellError(row, heading, f"{fault}. {advice}")
        if is_needed:
            fault = f"no experiment is called {quoted(label)}"
            raise UnreadableError(row, heading, f"{fault}. A new one needs every variable's value.")
        return []

    def _entry(self, row: Row, id_: int | None, status: str) -> Entry:
        problem, asked = self._problem, None if id_ is None else self._table.design(id_)
        label, remarks = self.annotations.label_of(row), self.annotations.remarks_of(row)
        blanks = (None,) * len(problem.outputs)
        blank = Entry(row, id_, False, (), blanks, "blank", label=label, remarks=remarks)
        if status == "blank" and not self._revises(row, id_):
            return blank
        if id_ is not None and asked is None:
            raise CellError(row, "id", f"design {id_} was already evaluated by 'damopso run'")
        try:
            design, is_exact = self._designs.read(row, asked)
        except CellError:
            if status == "blank" and self._results:  # It is checked once it has been run.
                return blank
            raise
        status = "" if status == "blank" else status
        values = tuple(self._value(row, name, bool(status)) for name in problem.outputs)
        has_errors = self._errors and status in ("", "discarded")
        errors = tuple(self._error(row, name) for name in problem.objectives if has_errors)
        is_new = fold(row.cells.get("id", "")) == "new"
        return Entry(row, id_, is_new, design, values, status, is_exact, errors, label, remarks)

    def _revises(self, row: Row, id_: int | None) -> bool:
        """Tell whether a row without results still says something of a design or its results."""
        if id_ is None or self._table.design(id_) is None:
            return False
        if (told := self._table.told.get(id_)) is None or not self._results:
            return True
        has_errors = any(row.cells[name] for name in self._errors)
        is_back = says_ok(row) and (self._table.status.get(id_) == "discarded" or not told.outputs)
        # A whole design without results is more likely the sheet as `ask` wrote it.
        cells = [row.cells.get(name, "").strip() for name in self._problem.names]
        is_mended = self._corrects and any(cells) and not all(cells)
        return is_back or is_mended or bool(has_errors and told.outputs)

    def _value(self, row: Row, name: str, is_void: bool) -> Decimal | None:
        cell = row.cells.get(name, "")
        if is_blank(cell) or (is_void and not parse(cell)[0]):
            return None
        hint = "Write a plain number or 'failed', or leave it blank."
        if status_of(cell) is None and cell.strip()[:1] in "<>≤≥~":
            hint = "A limit is no measurement: write your best value, or leave it blank."
        with contextlib.suppress(*[CellError] * is_void):
            return read_number(self._numbers, row, name, hint)
        return None

    def _error(self, row: Row, objective: str) -> Decimal | None:
        name = self._problem.error_of[objective]
        cell, value = row.cells.get(name, "").strip(), row.cells.get(objective, "")
        if is_blank(cell):
            return None
        hint = "Write a plain number, or leave it blank if it is not known."
        if (number := read_number(self._numbers, row, name, hint)) < 0:
            fault = f"a standard error cannot be negative, got {cell}"
            raise UnreadableError(row, name, f"{fault}. Leave it blank if it is not known.")
        if number and parse(cell)[1] == "%" != parse(value)[1] and any(parse(value)[0].values()):
            advice = f"Write it in the units of {objective}, without the sign."
            raise CellError(row, name, f"{quoted(cell)} may be a share of the value. {advice}")
        return abs(number)


def says_ok(row: Row) -> bool:
    """Tell whether a row has the status that takes a withdrawal back."""
    return fold(row.cells.get("status", "")) == "ok"
