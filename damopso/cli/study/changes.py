"""What a results file changes in a study."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from damopso._core.base import Status
from damopso._study import corrections
from damopso._study.status import AWAITED
from damopso._study.study import Study
from damopso.cli.study.experiments import (
    Design,
    Experiment,
    ExperimentTable,
    Outputs,
    errors_of,
    values_of,
    widths_of,
)


@dataclass
class Changes:
    """What telling a file would do, and what there is to say about it. All go by id."""

    told: dict[int, Experiment] = field(default_factory=dict)
    added: dict[int, Experiment] = field(default_factory=dict)
    corrected: dict[int, Experiment] = field(default_factory=dict)
    #: These may be among those above too.
    discarded: list[int] = field(default_factory=list)
    abandoned: list[int] = field(default_factory=list)
    #: Pending designs that will be run in another form.
    rewritten: dict[int, Design] = field(default_factory=dict)
    #: As in `CommandNotes`.
    salvaged: dict[int, Outputs] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    remarks: dict[int, dict[str, str]] = field(default_factory=dict)
    replicas: dict[int, list[int]] = field(default_factory=dict)
    replicated: set[str] = field(default_factory=set)
    has_own_ids: bool = False
    units: dict[str, str] = field(default_factory=dict)
    signs: dict[str, str] = field(default_factory=dict)
    #: A line for each value that differs from the one asked for, and from the one told before.
    edits: list[str] = field(default_factory=list)
    corrections: list[str] = field(default_factory=list)
    #: Of the corrected experiments, those that only get what they lacked.
    completed: set[int] = field(default_factory=set)
    #: Variables whose cells were taken for roundings of the designs asked for.
    rounded: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    #: A line for each row that could not be read and is passed over.
    unreadable: list[str] = field(default_factory=list)
    #: The experiments whose rows say what the study has.
    known: set[int] = field(default_factory=set)
    #: Rows without results that are no pending design.
    n_not_run: int = 0

    @property
    def recorded(self) -> set[int]:
        """The experiments whose results or status change."""
        return {*self.told, *self.added, *self.corrected, *self.discarded, *self.abandoned}

    @property
    def annotated(self) -> set[int]:
        """The others of which anything changes."""
        return {*self.rewritten, *self.salvaged, *self.labels, *self.remarks} - self.recorded

    @property
    def n_known(self) -> int:
        """How many rows change nothing."""
        return len(self.known - self.recorded - self.annotated)

    def __bool__(self) -> bool:
        return bool(self.recorded or self.annotated)


def apply(study: Study, table: ExperimentTable, changes: Changes) -> None:
    """Record the changes. Ids are told in order, so that the order of rows is immaterial."""
    notes = table.notes
    study.retired = {name: list(options) for name, options in table.retired.items() if options}
    if changes.recorded:
        _record(study, table, changes)
    notes.written |= {str(id_): list(map(float, x)) for id_, x in changes.rewritten.items()}
    notes.labels |= {str(id_): label for id_, label in changes.labels.items()}
    notes.replicas |= {str(id_): pair for id_, pair in changes.replicas.items()}
    notes.replicated = sorted({*notes.replicated, *changes.replicated})
    notes.has_own_ids |= changes.has_own_ids
    notes.units |= changes.units
    notes.signs |= changes.signs
    for id_, remarks in changes.remarks.items():
        for heading, text in remarks.items():
            notes.remarks.setdefault(heading, {})[str(id_)] = text
    for id_ in (id_ for id_, each in changes.corrected.items() if each.outputs is not None):
        for column in notes.salvaged.values():
            column.pop(str(id_), None)
    for id_, outputs in changes.salvaged.items():
        for name, value in zip(table.problem.outputs, outputs, strict=True):
            if value is not None:
                notes.salvaged.setdefault(name, {})[str(id_)] = value


def _record(study: Study, table: ExperimentTable, changes: Changes) -> None:
    problem, ids, written = table.problem, sorted(changes.told), table.notes.written
    study.reshape(widths_of(problem))

    def ingest(ids: list[int] | None, results: Sequence[Experiment], **how: Any) -> None:
        if results:
            x = study.settings.space.canonical(np.array([each.x for each in results], np.float64))
            said = np.where(
                [[each.outputs is None] for each in results], [Status.FAILED, 0], AWAITED
            )
            values = values_of(problem, [each.outputs for each in results])
            numbers = None if ids is None else np.array(ids, np.int64)
            errors = errors_of(problem, [each.errors for each in results])
            study.ingest(values, numbers, x, **{"said": said, **how}, partial=True, errors=errors)

    ingest(ids, [changes.told[id_] for id_ in ids])
    ingest(None, [*changes.added.values()])
    ingest([*changes.corrected], [*changes.corrected.values()], record=study.rows)
    study.abandon(np.array(sorted(table.pending.keys() & changes.abandoned), np.int64))
    # The record keeps them as they were handed out, so that their rows are recognized again.
    lost = sorted(i for i in changes.abandoned if str(i) in written or i not in table.pending)
    void = [Experiment(table.design(id_) or changes.added[id_].x, None) for id_ in lost]
    ingest(lost, void, said=Status.ABANDONED, record=study.rows)
    for id_ in *ids, *changes.abandoned:
        written.pop(str(id_), None)
    if changes.discarded:
        corrections.discard(study, changes.discarded)
