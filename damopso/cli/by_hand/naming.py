"""Give an experiment the label and the notes of its row."""

from damopso._utils.phrases import quoted
from damopso.cli.by_hand.annotations import is_counter, joined
from damopso.cli.by_hand.entries import CellError, Entry, Reading
from damopso.cli.by_hand.results_file import ResultsFile
from damopso.cli.errors import first_few
from damopso.cli.problem.definition import label_key
from damopso.cli.study.changes import Changes
from damopso.cli.study.experiments import ExperimentTable


class Namer:
    """Adds labels and notes to `changes`."""

    def __init__(
        self, file: ResultsFile, table: ExperimentTable, reading: Reading, changes: Changes
    ) -> None:
        self._table, self._reading, self._changes = table, reading, changes
        #: That of the labels' column.
        self.heading, self._is_chosen = file.annotations.label, file.annotations.is_chosen
        self._ids = {entry.id for entry in file.entries}
        self._doubts: list[str] = []

    def notes(self) -> list[str]:
        """Point out the labels that may be wrong."""
        return [*first_few(self._doubts, 5), "--correct replaces a label."] if self._doubts else []

    def is_name(self, label: str) -> bool:
        """Tell a label that stands for one experiment from a number that other sheets may have."""
        return bool(label) and (self._is_chosen or not is_counter(label))

    def label(self, entry: Entry, id_: int) -> str:
        """Give the label that a row brings to an experiment, if that is news."""
        old, new = self._table.label(id_), entry.label
        others = self._table.labelled.get(label_key(new), [])
        is_taken = others and self._table.design(others[0]) != self._table.design(id_)
        if is_taken and not old and self.is_name(new):
            self._doubts.append(f"id {id_} has the label {quoted(new)}, like id {others[0]}.")
        if label_key(old) == label_key(new) or not (old and new):
            return "" if old else new
        if not self.is_name(new) and (entry.id is None or self._ids.isdisjoint(others)):
            return ""
        if self._reading.correct:
            self._changes.corrections.append(f"id {id_}: the label was {old}, and is now {new}")
            return new
        if others:
            fault = f"id {id_} is called {quoted(old)}, and {quoted(new)} is id {others[0]}"
            raise CellError(entry.row, self.heading, f"{fault}. To rename it, pass --correct.")
        self._doubts.append(f"id {id_} keeps the label {quoted(old)}, not {quoted(new)}.")
        return ""

    def annotate(self, entry: Entry, id_: int, label: str) -> None:
        """Keep this label, if any, and the row's notes."""
        changes = self._changes
        if label:
            changes.labels[id_] = label
        for heading, text in entry.remarks.items():
            stored = self._table.notes.remarks.get(heading, {}).get(str(id_), "")
            old = changes.remarks.get(id_, {}).get(heading, stored)
            new = joined(old, text)
            if self._reading.correct and old and old == stored and new not in (old, text):
                new = text
                fact = f"{heading} was {quoted(old)}, and is now {quoted(new)}"
                changes.corrections.append(self._table.about(id_, fact))
            if new != old:
                changes.remarks.setdefault(id_, {})[heading] = new
