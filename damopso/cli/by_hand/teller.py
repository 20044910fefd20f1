"""Work out what a row changes in the experiment that it stands for."""

import math
from collections.abc import Callable
from decimal import Decimal

from damopso._utils.cells import spell
from damopso._utils.numerals import agrees, is_rounding, rounded_alike
from damopso._utils.phrases import listed, quoted
from damopso._variables import Variable
from damopso.cli.by_hand.entries import CellError, Entry, Reading, UnreadableError
from damopso.cli.by_hand.naming import Namer
from damopso.cli.by_hand.recognition import (
    differing_errors,
    differing_values,
    filled,
    is_piece_of,
    written_errors,
    written_outputs,
    written_values,
)
from damopso.cli.by_hand.results_file import ResultsFile, says_ok
from damopso.cli.study.changes import Changes
from damopso.cli.study.experiments import Design, Experiment, ExperimentTable, Outputs, errors_for

# A value further outside its range than this share of it is more likely a typo, or in other units.
_FAR_OUTSIDE = 0.5

#: A column, and its value before and now.
_Difference = tuple[str, str, str]


class Teller:
    """Gathers `changes`, and the `faults` of the rows that cannot be taken."""

    def __init__(self, file: ResultsFile, table: ExperimentTable, reading: Reading) -> None:
        self._table, self._problem, self._reading = table, table.problem, reading
        self._reals = {name for name, v in table.problem.columns.items() if v.options is None}
        self.changes = Changes(notes=list(file.notes), n_not_run=file.n_not_run)
        self.faults = list(file.faults)
        self.namer = Namer(file, table, reading, self.changes)
        #: What the file's rows so far say of each id.
        self._seen: dict[int, tuple[Experiment | None, str]] = {}
        #: By line of replicates side by side, and then by column, their ids.
        self._lines: dict[int, dict[int, int]] = {}
        self._replicated = file.sheet.replicated
        self._rounded: set[tuple[int, str]] = set()
        self._shortened: dict[int, None] = {}
        self._withdrawn: list[int] = []

    def attempt(self, step: Callable[..., None], *arguments: object) -> None:
        """Take a step for one row, and keep its fault."""
        try:
            step(*arguments)
        except CellError as fault:
            self.faults.append(fault)

    def take(self, pairs: list[tuple[Entry, int]]) -> None:
        """Take rows as those of these ids."""
        self._find_roundings([p for p in pairs if p[0].design and p[1] in self._table.pending])
        for entry, id_ in pairs:
            self.attempt(self._take, entry, id_)

    def _take(self, entry: Entry, id_: int) -> None:
        label = self.namer.label(entry, id_)
        if entry.status != "blank":
            (self._revisit if id_ in self._table.told else self._tell)(entry, id_)
        if self._table.design(id_) is not None:
            self.namer.annotate(entry, id_, label)
            self._lines.setdefault(entry.row.line, {})[entry.row.replicate] = id_

    def add(self, entry: Entry) -> None:
        """Take a row as a new experiment of the user's own."""
        cells = zip(self._problem.names, entry.design, strict=True)
        x = tuple(self._coordinate(entry, name, cell, None) for name, cell in cells)
        id_ = -1 - self._table.n_own - len(self.changes.added)
        self.changes.added[id_] = Experiment(x, written_outputs(entry), written_errors(entry))
        self._note_status(entry, id_)
        label = entry.label
        line = self._lines.setdefault(entry.row.line, {})
        line[entry.row.replicate] = id_
        if entry.repeats is not None:
            label = label or self._table.label(entry.repeats)
            line |= self._table.side_by_side(entry.repeats)
            if entry.repeats not in line.values():
                line[0] = entry.repeats
        self.namer.annotate(entry, id_, label)

    def finish(self) -> None:
        """Add what is about several rows."""
        notes = self.changes.notes
        self.changes.replicated = self._replicated
        for line in self._lines.values() if self._replicated else ():
            pairs = (self._table.notes.replicas.get(str(id_)) for id_ in line.values())
            first = next((pair[0] for pair in pairs if pair), next(iter(line.values())))
            self.changes.replicas |= {id_: [first, column] for column, id_ in line.items()}
        if self._shortened:
            notes.append(
                f"The designs of ids {listed(self._shortened)} were told with more digits, which "
                "are kept. To record them as they stand here, pass --as-written --correct."
            )
        if self._withdrawn:
            notes.append(
                f"Ids {listed(self._withdrawn)} stay withdrawn. The status 'ok', with --correct, "
                "takes that back."
            )
        if late := [id_ for id_ in self.changes.salvaged if id_ not in self.changes.recorded]:
            notes.append(f"Ids {listed(late)} failed or were lost: their values are only listed.")
        notes += self.namer.notes()

    def _note_status(self, entry: Entry, id_: int) -> None:
        """Take the status of an experiment's first row."""
        if entry.status == "discarded":
            self.changes.discarded.append(id_)
        elif entry.status == "abandoned":
            self.changes.abandoned.append(id_)
        if entry.outputs is None:
            self._salvage(entry, id_)

    def _salvage(self, entry: Entry, id_: int) -> None:
        """Keep the values of an experiment that failed or was lost."""
        before = self._table.measured(id_)
        values = filled(written_values(entry), before)
        if not (self._reading.correct and differing_values(self._table, entry, id_, True)):
            values = filled(before, values)
        was_void = id_ not in self._table.told or self._table.told[id_].outputs is None
        if values != (before if was_void else (None,) * len(values)):
            self.changes.salvaged[id_] = values

    def _find_roundings(self, asked: list[tuple[Entry, int]]) -> None:
        columns: dict[str, list[tuple[int, str, Decimal, float]]] = {}
        for entry, id_ in () if self._reading.as_written else asked:
            if entry.is_exact:
                continue
            cells = zip(self._problem.names, entry.design, self._table.pending[id_], strict=True)
            for name, cell, exact in cells:
                if name in self._reals and cell is not None and entry.row.cells.get(name):
                    # A lone row has no column to be compared with, only its own other cells.
                    column = columns.setdefault(name if len(asked) > 1 else "", [])
                    column.append((entry.row.line, name, cell, exact))
        for column in columns.values():
            verdicts = rounded_alike([cell[2:] for cell in column])
            self._rounded |= {c[:2] for c, verdict in zip(column, verdicts, strict=True) if verdict}

    def _tell(self, entry: Entry, id_: int) -> None:
        """Take the result of a pending design."""
        changes, asked = self.changes, self._table.pending[id_]
        if entry.status == "abandoned" or (entry.status == "discarded" and not entry.has_values):
            if self._is_first(entry, id_, None):
                changes.abandoned.append(id_)
                self._salvage(entry, id_)
            return
        x = []
        for name, cell, exact in zip(self._problem.names, entry.design, asked, strict=True):
            if cell is not None and (entry.row.line, name) in self._rounded:
                if _differs(cell, exact) and (entry.status or entry.has_values):
                    changes.rounded.add(name)
                cell = None
            # Until it is run, a design that a spreadsheet may have shortened stays as it is.
            if not (entry.status or entry.has_values) and cell and cell != cell.to_integral_value():
                cell = None if is_rounding(cell, exact) and not self._reading.as_written else cell
            x.append(self._coordinate(entry, name, cell, exact))
        experiment = Experiment(tuple(x), written_outputs(entry), written_errors(entry))
        if not self._is_first(entry, id_, experiment):
            return
        if entry.status or entry.has_values:
            changes.told[id_] = experiment
            self._note_status(entry, id_)
        elif experiment.x != asked:
            changes.rewritten[id_] = experiment.x
        changes.edits += [
            self._table.about(id_, f"{name} = {ran} instead of {wanted}")
            for name, wanted, ran in self._differences(asked, experiment.x)
        ]

    def _differences(self, before: Design, now: Design) -> list[_Difference]:
        """List each column that differs, with both values as a table shows them."""
        if before == now:
            return []
        names = self._problem.names
        old, new = (cells[-len(names) :] for cells in self._table.designs([before, now]))
        return [
            (name, "blank" if a is None else spell(a), "blank" if b is None else spell(b))
            for name, a, b in zip(names, old, new, strict=True)
            if a != b
        ]

    def _is_first(self, entry: Entry, id_: int, experiment: Experiment | None) -> bool:
        said = experiment, "abandoned" if experiment is None else entry.status
        if id_ not in self._seen:
            self._seen[id_] = said
            return True
        if self._seen[id_] != said:
            message = f"id {id_} is on an earlier line too, with other values"
            raise CellError(entry.row, "id", f"{message}. Give a repeat the id 'new'.")
        return False

    def _coordinate(
        self, entry: Entry, name: str, cell: Decimal | None, known: float | None
    ) -> float:
        """Check a value that is about to be recorded."""
        if cell is None or float(cell) == known:
            assert known is not None
            return known
        variable = self._problem.columns[name]
        if variable.options:
            return float(cell)
        text, value = entry.row.cells.get(name, "").strip(), float(cell)
        # A mistake may be why the row is withdrawn.
        is_vouched = self._reading.as_written or entry.status == "discarded"
        if name not in self._reals:
            if known is not None and "e" in text.lower() and is_rounding(cell, known):
                return known
            if cell != cell.to_integral_value() and not is_vouched:
                raise UnreadableError(entry.row, name, f"{quoted(text)} is not a whole number")
        if _is_far_outside(variable, value) and not is_vouched:
            raise UnreadableError(
                entry.row,
                name,
                f"{quoted(text)} is far outside {variable.low} to {variable.high}. If it is what "
                "you ran, pass --as-written.",
            )
        return value

    def _revisit(self, entry: Entry, id_: int) -> None:
        """Take a row for an experiment that was told before."""
        table, changes = self._table, self.changes
        before, status = table.told[id_], table.status.get(id_)
        if "abandoned" in (entry.status, status):
            self._revisit_abandoned(entry, id_)
            return
        x = before.x
        differences: list[_Difference] = []
        if entry.status != "discarded":
            x, differences = self._revisited_design(entry, id_, before.x)
        outputs, wrong = self._revisited_outputs(entry, id_)
        errors, other = self._revisited_errors(entry, before)
        right = Experiment(x, outputs, errors_for(outputs, errors))
        is_withdrawn = entry.status == "discarded" or (
            status == "discarded" and not says_ok(entry.row)
        )
        if entry.status == "discarded":
            right = right if not (wrong or other) and None not in (outputs, before[1]) else before
        else:
            differences += wrong + other
        if is_withdrawn != (status == "discarded"):
            words = ("valid", "discarded") if is_withdrawn else ("discarded", "ok")
            differences.append(("status", *words))
        self._require_correct(entry, id_, differences)
        if not self._is_first(entry, id_, None if entry.status == "discarded" else right):
            return
        if right != before or (status == "discarded" and not is_withdrawn):
            changes.corrected[id_] = right
            changes.completed |= set() if differences else {id_}
            differences += self._filled_in(before, right)
        if is_withdrawn and (status != "discarded" or id_ in changes.corrected):
            changes.discarded.append(id_)
        if is_withdrawn and entry.status != "discarded":
            self._withdrawn.append(id_)
        if right.outputs is None:
            self._salvage(entry, id_)
        self._list(id_, differences)

    def _revisit_abandoned(self, entry: Entry, id_: int) -> None:
        table = self._table
        # One measurement may be lost and another fail. What was told first then stands.
        is_part = not entry.row.cells.keys() >= set(self._problem.outputs)
        if is_part and entry.outputs is None and table.told[id_].outputs is None:
            self._salvage(entry, id_)
            self._list(id_, [])
            return
        if table.status.get(id_) != "abandoned":
            if not is_piece_of(table, entry, id_):
                advice = "To withdraw its result, write 'discarded' and pass --correct."
                raise CellError(entry.row, "status", f"id {id_} was already told. {advice}")
        elif entry.status == "failed" or not (entry.status or is_piece_of(table, entry, id_)):
            advice = "If you ran it after all, give the row the id 'new'"
            advice += ", and another label." if table.label(id_) else "."
            raise CellError(entry.row, "id", f"id {id_} was abandoned. {advice}")
        differences = self._differing_values(entry, id_)
        self._require_correct(entry, id_, differences)
        if self._is_first(entry, id_, None):
            if table.status.get(id_) != "abandoned":
                self.changes.abandoned.append(id_)
            self._salvage(entry, id_)
            self._list(id_, differences)

    def _require_correct(self, entry: Entry, id_: int, differences: list[_Difference]) -> None:
        if differences and not self._reading.correct:
            name, was, _ = differences[0]
            again = "If you repeated the experiment, give the row the id 'new' and its design."
            if entry.id is None:
                again = "If it is a repeat or another experiment, pass --repeat."
            fault = self._table.tagged(id_, f"id {id_} was already told as {was}")
            raise CellError(entry.row, name, f"{fault}. To replace that, pass --correct. {again}")

    def _list(self, id_: int, differences: list[_Difference]) -> None:
        self.changes.known.add(id_)
        facts = (f"{name} was {was}, and is now {now}" for name, was, now in differences)
        self.changes.corrections += [self._table.about(id_, fact) for fact in facts]

    def _filled_in(self, before: Experiment, now: Experiment) -> list[_Difference]:
        if before.outputs is not None and now.outputs is None and None in before.outputs:
            return [("status", "incomplete", "failed")]
        cells = zip(self._problem.outputs, before.outputs or (), now.outputs or (), strict=False)
        return [(name, "blank", str(b)) for name, a, b in cells if a is None and b is not None]

    def _revisited_design(
        self, entry: Entry, id_: int, before: Design
    ) -> tuple[Design, list[_Difference]]:
        reading, x = self._reading, []
        for name, cell, was in zip(self._problem.names, entry.design, before, strict=True):
            # Saving a file again may have rounded it.
            if (
                cell is not None
                and name in self._reals
                and not (reading.as_written or entry.is_exact)
            ):
                is_close = agrees(cell, was)
                if is_close or (is_rounding(cell, was) and not reading.correct):
                    if (reading.correct or not is_close) and _differs(cell, was):
                        self._shortened[id_] = None
                    cell = None
            x.append(self._coordinate(entry, name, cell, was))
        return tuple(x), self._differences(before, tuple(x))

    def _differing_values(self, entry: Entry, id_: int) -> list[_Difference]:
        names, was, now = self._problem.outputs, self._table.measured(id_), written_values(entry)
        wrong = differing_values(self._table, entry, id_, self._reading.correct)
        return [(names[i], str(was[i]), str(now[i])) for i in wrong]

    def _revisited_outputs(
        self, entry: Entry, id_: int
    ) -> tuple[Outputs | None, list[_Difference]]:
        table, names = self._table, self._problem.outputs
        had_failed, measured = table.told[id_].outputs is None, table.measured(id_)
        differences = self._differing_values(entry, id_)
        wrong = {name for name, _, _ in differences}
        cells = zip(names, written_values(entry), measured, strict=True)
        values = tuple(new if name in wrong or was is None else was for name, new, was in cells)
        if had_failed == (entry.outputs is None):
            return None if had_failed else values, differences
        # With --correct, a new value for a failure says that it was none.
        revives = had_failed and self._reading.correct and values != measured
        revives |= had_failed and says_ok(entry.row) and None not in values and not entry.has_values
        if is_piece_of(table, entry, id_) and not revives:
            return None, differences
        if had_failed:
            return values, [(n, "failed", _shown(v)) for n, v in zip(names, values, strict=True)]
        return None, [(n, _shown(v), "failed") for n, v in zip(names, measured, strict=True)]

    def _revisited_errors(
        self, entry: Entry, before: Experiment
    ) -> tuple[list[float | None], list[_Difference]]:
        """A blank keeps the error that was told, and a value that is filled in brings its own."""
        names = self._problem.error_headings
        errors = list(before.errors or [None] * len(names))
        wrong, differences = differing_errors(entry, before, self._reading.correct), []
        for i, cell in enumerate(entry.errors):
            if cell is not None and (i in wrong or errors[i] is None):
                if i in wrong:
                    was = "blank" if errors[i] is None else str(errors[i])
                    differences.append((names[i], was, str(float(cell))))
                errors[i] = float(cell)
        return errors, differences


def _shown(value: float | None) -> str:
    return "blank" if value is None else str(value)


def _differs(rounded: Decimal, exact: float) -> bool:
    """Tell whether a rounding is coarse enough to mention."""
    return abs(float(rounded) - exact) > 1e-5 * abs(exact)


def _is_far_outside(variable: Variable, value: float) -> bool:
    low, high = variable.low, variable.high
    if variable.log:
        if value <= 0:
            return True
        low, high, value = map(math.log, (low, high, value))
    margin = _FAR_OUTSIDE * ((high - low) or abs(high))
    return not low - margin <= value <= high + margin
