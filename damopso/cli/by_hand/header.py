"""Find a results file's table, and check that its header says where each name is."""

import shlex
from collections.abc import Mapping

from damopso._sheets.errors import InputError, SheetChoiceError
from damopso._sheets.headings import Headings, is_spelling_of, likely_heading, may_measure
from damopso._sheets.numbers import parse
from damopso._sheets.sheet import Document, Sheet, read_sheet
from damopso._utils.cells import fold, spell
from damopso._utils.phrases import listed, quoted
from damopso.cli.by_hand.annotations import Annotations
from damopso.cli.by_hand.entries import Reading
from damopso.cli.errors import first_few
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.problem.error_names import likely_errors
from damopso.cli.study.experiments import ExperimentTable

#: The last column of a front that the command wrote.
REPEATS = "n_repeats"


class HeaderError(InputError):
    """A header is unclear. With `columns`, and `replicates`, it may be read as it was meant."""

    def __init__(self, message: str, columns: dict[str, str] | None, replicates: bool) -> None:
        super().__init__(message)
        self.columns, self.replicates = columns, replicates


def prediction_headings(problem: ProblemFile) -> list[str]:
    """Name the columns that ``ask --predict`` adds."""
    return [f"{kind} {name}" for name in problem.objectives for kind in ("expected", "sd of")]


def column_names(problem: ProblemFile) -> list[str]:
    """Name all that a results file can give."""
    outputs = [*problem.outputs, *problem.error_headings]
    return ["id", *problem.names, *outputs, "status", *problem.candidate_names]


def column_flag(name: str, heading: str) -> str:
    """Give the option that says where a name is, ready for a shell."""
    return f"--column {shlex.quote(f'{name}={heading}')}"


def is_front(sheet: Sheet) -> bool:
    """Tell a front that the command wrote."""
    return sheet.header[-1].rstrip("_") == REPEATS and sheet.header[-1] in sheet.spare


def is_listing(sheet: Sheet) -> bool:
    """Tell a table of every experiment that the command wrote."""
    return sheet.header[0] == "id" and sheet.header[-1].startswith("on_front")


def option_words(table: ExperimentTable) -> list[str]:
    """Give the texts that a design's cells may hold."""
    problem = table.problem
    words = [spell(option) for name in problem.names for option in table.options(name)]
    return words + [key for named in problem.candidate_names.values() for key in named]


def open_document(data: bytes) -> Document:
    """Take a file's bytes."""
    try:
        return Document(data)
    except ImportError as error:
        raise InputError(f"it is a workbook; {error}") from None


def open_sheet(document: Document, table: ExperimentTable, reading: Reading) -> Sheet:
    """Find the table in a file."""
    problem, chosen = table.problem, dict(reading.columns)
    if reading.label and is_spelling_of(reading.label, "id"):
        chosen.setdefault("id", "")
    headings = Headings(
        column_names(problem),
        chosen,
        table.notes.headings,
        optional=problem.error_headings,
        replicated=problem.outputs if reading.replicates else table.notes.replicated,
    )
    try:
        return read_sheet(document, headings, option_words(table), page=reading.sheet)
    except SheetChoiceError as error:
        raise InputError(f"{error} Tell them one by one, each with --sheet NAME.") from None


class HeaderCheck:
    """Refuses a header that lacks a name, or may have it in other words.

    `source` is the column that gives each row's design in place of its cells, if any.
    """

    def __init__(
        self,
        sheet: Sheet,
        table: ExperimentTable,
        reading: Reading,
        annotations: Annotations,
        source: str,
    ) -> None:
        self._sheet, self._table, self._problem = sheet, table, table.problem
        self._chosen, self._source = reading.columns, source
        ours = {*prediction_headings(self._problem), *self._problem.carried}
        self._spare = [heading for heading in sheet.spare[:1000] if heading not in ours]
        self._like_errors = likely_errors(self._problem, self._spare)
        self._explained = {annotations.label, *annotations.remarks, *table.notes.shelved}
        self._notes = self._unread_errors(self._like_errors)
        self._faults: list[str] = []
        self._guesses: dict[str, str] = {}
        self._is_unsolved = self._has_replicates = False

    def notes(self) -> list[str]:
        """Give what there is to say of how the header is read, or raise a HeaderError."""
        sheet, problem = self._sheet, self._problem
        for name, headings in sheet.doubts.items():
            self._doubt(name, headings)
        for name in [*problem.names, *problem.outputs]:
            if name not in sheet.doubts and name not in self._chosen:
                self._check(name)
            elif name not in (*sheet.doubts, *sheet.columns) and self._is_needed(name):
                self._lack(name)
        has_results = not sheet.columns.keys().isdisjoint([*problem.outputs, "status"])
        if self._faults or not (has_results or self._source in ("id", "label")):
            raise self._error()
        unread = [heading for heading in self._spare if heading not in self._explained]
        absent = [name for name in problem.names if name not in sheet.columns]
        # Any of the other columns may have been meant for one of these.
        if absent and unread and self._source in ("id", "label"):
            self._notes.append(
                f"There is no column for {listed(absent)}: taken from each {self._source}. "
                f"Not read: {listed(map(quoted, unread))}."
            )
        lacking = [name for name in problem.outputs if name not in (*sheet.columns, *self._chosen)]
        if lacking and unread:
            self._notes.append(
                f"There is no column for {listed(lacking)}, so this file says nothing of that."
            )
        guessed = [
            f"{heading!r} as {name}"
            for name, heading in sheet.columns.items()
            if name not in (*self._chosen, *sheet.replicated) and not is_spelling_of(heading, name)
        ]
        if guessed:
            self._notes.append(f"Read {listed(guessed)}. Units are not converted.")
        if sheet.replicated:
            self._notes.append(f"Each column of {listed(sorted(sheet.replicated))} is a replicate.")
        return [f"Read the sheet {quoted(sheet.page)}."] * bool(sheet.page) + self._notes

    def _error(self) -> HeaderError:
        where = self._sheet.where(self._sheet.header_line)
        faults = first_few(self._faults, 10) or ["no column of results"]
        lines = [f"{where}: the header has {fault}" for fault in faults]
        if self._is_unsolved and self._spare:
            lines.append(f"Its other headings are {listed(map(quoted, self._spare), 30)}.")
        is_solved = bool(self._faults) and not self._is_unsolved
        guesses = self._guesses if is_solved else None
        return HeaderError("\n  ".join(lines), guesses, self._has_replicates)

    def _doubt(self, name: str, headings: list[str]) -> None:
        shown = listed(map(quoted, headings))
        if name in self._sheet.replicated and name in self._problem.outputs:
            self._has_replicates = True
            fault = f"{shown}. If they are replicates side by side, pass --replicates"
            if len(set(headings)) == len(headings):
                fault += f"; to read one alone, {column_flag(name, headings[0])}"
        elif len(set(map(fold, headings))) < len(headings):
            self._is_unsolved, self._spare = True, []
            places = [i + 1 for i, title in enumerate(self._sheet.header) if title in headings]
            fault = f"{name!r} twice, in columns {places[0]} and {places[1]}. Rename or remove one."
        else:
            headings = sorted(headings, key=lambda heading: -self._n_inside(name, heading))
            self._guesses[name] = headings[0]
            flags = " or ".join(column_flag(name, heading) for heading in headings[:5])
            fault = f"{shown}, and each may be {name!r}. Pass {flags}"
        self._faults.append(fault)

    def _numbers(self, heading: str) -> list[float]:
        cells = (cell for row in self._sheet.rows[:1000] for cell in row.under(heading))
        return [float(min(found.values())) for cell in cells if (found := parse(cell)[0])]

    def _n_inside(self, name: str, heading: str) -> int:
        if (variable := self._problem.columns.get(name)) is None:
            return 0
        return sum(variable.low <= number <= variable.high for number in self._numbers(heading))

    def _check(self, name: str) -> None:
        sheet, is_variable = self._sheet, name in self._problem.names
        spare = [h for h in self._spare if is_variable or h not in self._explained]
        spare.sort(key=lambda heading: not may_measure(heading, name))
        near = likely_heading(name, spare) if spare else None
        if name in sheet.columns:
            if near and near not in self._like_errors:
                self._notes.append(f"{name!r} is read from {sheet.columns[name]!r}, not {near!r}.")
        elif near and (fault := self._misnumbered(name, near)):
            self._faults += [] if fault in self._faults else [fault]
            self._is_unsolved = True
        elif near:
            self._guesses[name] = near
            fault = f"no column {name!r}. Is it {quoted(near)}? Pass {column_flag(name, near)}"
            if not is_variable or self._source:
                fault += f", or if it is not, {column_flag(name, '')}"
            if other := likely_heading(name, [h for h in spare if h != near]):
                fault += f". It also has {quoted(other)}"
            self._faults.append(fault)
        elif self._is_needed(name) or (not is_variable and self._may_be_elsewhere()):
            self._lack(name)

    def _is_needed(self, name: str) -> bool:
        is_optional = self._source or name in self._problem.space.conditional
        return name in self._problem.names and not is_optional

    def _may_be_elsewhere(self) -> bool:
        """Tell whether an output's absence is more likely a mistake than a result to come."""
        if not (self._table.told or self._table.pending):
            return True
        unread = set(self._spare) - self._explained - self._like_errors.keys()
        return any(map(self._numbers, unread))

    def _lack(self, name: str) -> None:
        fault = f"no column {name!r}. Add it, or name it: {column_flag(name, 'HEADING')}"
        if name in self._problem.outputs and len(self._problem.outputs) > 1:
            fault += f". If its values come later, pass {column_flag(name, '')}"
        self._faults.append(fault)
        self._is_unsolved = True

    def _unread_errors(self, outputs: Mapping[str, str]) -> list[str]:
        """Point out the headings that may hold the standard errors of these outputs."""
        notes = []
        for heading, output in outputs.items():
            name, unread = self._problem.error_of.get(output), f"{quoted(heading)} is not read"
            if name is None:
                notes.append(f"The column {unread}: only objectives take a standard error.")
            elif name not in self._chosen and name not in self._sheet.columns:
                notes.append(
                    f"The column {unread}. If it is the standard error of {output}, tell the "
                    f"file with {column_flag(name, heading)} --correct."
                )
        return first_few(notes, 10)

    def _misnumbered(self, name: str, heading: str) -> str | None:
        """Say what is wrong if `heading` is the whole of `name`'s variable, or another element."""
        space, (whole, bracket, index) = self._problem.space, name.rpartition("[")
        head, _, other = fold(heading).replace(" ", "").partition("[")
        if not bracket or name in space.variables or whole not in space.variables:
            return None
        if head != fold(whole).replace(" ", "") or other == index:
            return None
        first, last = (space.names[space.blocks[whole]][i] for i in (0, -1))
        return f"{quoted(heading)}, but {whole} needs a column for each of {first} to {last}"
