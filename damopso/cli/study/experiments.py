"""A study's record in the user's terms: experiments, and designs in someone's hands."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from damopso._sheets.tables import distinct
from damopso._study import results
from damopso._study.notes import CommandNotes
from damopso._study.study import Study
from damopso._utils.cells import Value, spell
from damopso._utils.phrases import quoted
from damopso._variables.column import BLANK
from damopso.cli.errors import StateError
from damopso.cli.problem.definition import ProblemFile, label_key
from damopso.record import FAILURES, Record

LABEL = "label"
_MOST_REASONS = 10

#: The optimizer's numbers. An option is its position; retired ones follow the problem's own.
Design = tuple[float, ...]
#: In the order of `ProblemFile.outputs`, with None for one that was not measured.
Outputs = tuple[float | None, ...]


class Experiment(NamedTuple):
    """The design that was run, and its outputs, or None if it failed or was abandoned."""

    x: Design
    outputs: Outputs | None
    #: As `errors_for` gives them.
    errors: Outputs = ()


def errors_for(outputs: Outputs | None, errors: Iterable[float | None]) -> Outputs:
    """Give the objectives' standard errors, which only a value can have; () if none is known."""
    pairs = zip(errors, outputs or (), strict=False)
    kept = tuple(None if value is None else error for error, value in pairs)
    return kept if any(error is not None for error in kept) else ()


@dataclass(frozen=True)
class ExperimentTable:
    """All that a state knows of experiments, by id. A long run may have kept only its front."""

    problem: ProblemFile
    n_asked: int = 0
    pending: Mapping[int, Design] = field(default_factory=dict)
    told: Mapping[int, Experiment] = field(default_factory=dict)
    status: Mapping[int, str] = field(default_factory=dict)
    #: By variable, options that only experiments have.
    retired: dict[str, list[Value]] = field(default_factory=dict)
    notes: CommandNotes = field(default_factory=CommandNotes)
    #: How many ids the user's own experiments have taken.
    n_own: int = 0

    def design(self, id_: int) -> Design | None:
        """Give the design that was told or is pending under an id."""
        return self.told[id_].x if id_ in self.told else self.pending.get(id_)

    def measured(self, id_: int) -> Outputs:
        """Give an experiment's outputs or, if it failed or was lost, those that it had by then."""
        if id_ in self.told and (outputs := self.told[id_].outputs) is not None:
            return outputs
        return tuple(self.notes.salvaged.get(n, {}).get(str(id_)) for n in self.problem.outputs)

    def label(self, id_: int) -> str:
        """Give an experiment's own name, or nothing."""
        return self.notes.labels.get(str(id_), "")

    def tagged(self, id_: int, text: str) -> str:
        """Add an experiment's label, if it has one, to a text about it."""
        return f"{text} (label {quoted(label)})" if (label := self.label(id_)) else text

    def about(self, id_: int, fact: str) -> str:
        """Give a line of a message on one experiment."""
        return self.tagged(id_, f"id {id_}: {fact}")

    def annotations(
        self, ids: Collection[int], taken: Sequence[str]
    ) -> tuple[list[str], list[list[Any]]]:
        """Give the headings and rows of the labels, dates and notes that any of `ids` has."""
        kept = self.notes.labels, *self.notes.remarks.values()
        columns = ([column.get(str(id_)) for id_ in ids] for column in kept)
        names = distinct([LABEL, *self.notes.remarks], taken)
        filled = {name: cells for name, cells in zip(names, columns, strict=True) if any(cells)}
        return list(filled), [[cells[i] for cells in filled.values()] for i in range(len(ids))]

    def side_by_side(self, id_: int) -> dict[int, int]:
        """Give, by column, the ids of the replicates that shared a line with this one."""
        pair = self.notes.replicas.get(str(id_))
        return self._replicas.get(pair[0], {}) if pair else {}

    @cached_property
    def _replicas(self) -> dict[int, dict[int, int]]:
        found: dict[int, dict[int, int]] = {}
        for id_, (first, column) in self.notes.replicas.items():
            if int(id_) in self.told:
                found.setdefault(first, {})[column] = int(id_)
        return found

    @cached_property
    def labelled(self) -> dict[str, list[int]]:
        """The ids under each `label_key`. Replicates may share one, and so may separate sheets."""
        ids: dict[str, list[int]] = {}
        for id_ in *self.told, *self.pending:
            if label := self.label(id_):
                ids.setdefault(label_key(label), []).append(id_)
        return ids

    def options(self, name: str) -> tuple[Value, ...]:
        """Give a choice's options, and then its retired ones."""
        return (*(self.problem.columns[name].options or ()), *self.retired.get(name, ()))

    def value(self, name: str, coordinate: float) -> Any:
        """Turn one of the optimizer's numbers into the user's value."""
        return self.problem.columns[name].decode(coordinate, self.retired.get(name, ()))

    def designs(self, x: Iterable[Sequence[float]]) -> list[list[Any]]:
        """Give the cells of whole designs, under the problem's `headings`. None is a blank."""
        rows = np.array(list(x), np.float64).reshape(-1, len(self.problem.names))
        columns = (c.values().tolist() for c in self.problem.space.table(rows, self.retired))
        return [[None if v is BLANK else v for v in row] for row in zip(*columns, strict=True)]


def notes_of(study: Study) -> CommandNotes:
    """Return what the command keeps in a state of its own."""
    assert study.command is not None
    return study.command


def widths_of(problem: ProblemFile) -> tuple[int, int, int]:
    """Count the optimizer's objectives, inequalities and equalities."""
    return len(problem.objectives), len(problem.inequalities), len(problem.equalities)


def record_of(study: Study) -> Record | None:
    """Return the record, if one is kept."""
    evaluations = results.evaluations(study)
    return None if evaluations is None else Record(evaluations)


def pending_of(study: Study, problem: ProblemFile) -> ExperimentTable:
    """Give a table of the pending designs alone, as they were handed out."""
    batch, written = study.pending(), notes_of(study).written
    pending = {
        id_: tuple(written.get(str(id_), x))
        for id_, x in zip(batch.ids.tolist(), batch.x.tolist(), strict=True)
    }
    retired = {name: list(options) for name, options in study.retired.items()}
    table = ExperimentTable(
        problem,
        study.swarm.n_asked,
        pending,
        {},
        {},
        retired,
        notes_of(study),
        study.swarm.n_adopted,
    )
    try:
        if any(len(x) != len(problem.names) for x in pending.values()):
            raise ValueError
        table.designs(pending.values())
    except ValueError, IndexError:
        raise StateError("the state is damaged: a pending design does not fit it") from None
    return table


def table_of(study: Study, problem: ProblemFile) -> ExperimentTable:
    """Gather every experiment."""
    table, record = pending_of(study, problem), record_of(study)
    if record is None:
        return table
    ids, status = record.ids.tolist(), record.status.tolist()
    parts = zip(*(part.tolist() for part in (record.x, record.f, record.g, record.h)), strict=True)
    told = {}
    errors = record.f_error.tolist() if study.swarm.has_errors else [()] * len(ids)
    for id_, word, (x, f, g, h), known in zip(ids, status, parts, errors, strict=True):
        # Until something has succeeded, the record may have other columns than the problem.
        failed = word in (*FAILURES, "abandoned") or (len(f), len(g), len(h)) != widths_of(problem)
        outputs = None if failed else _outputs(problem.join(f, g, h))
        told[id_] = Experiment(tuple(x), outputs, errors_for(outputs, _outputs(known)))
    statuses = dict(zip(ids, status, strict=True))
    return replace(table, told=told, status=statuses)


def _outputs(values: Iterable[float]) -> Outputs:
    return tuple(value if math.isfinite(value) else None for value in values)


def _split(problem: ProblemFile, outputs: Outputs | None) -> tuple[list[float], ...]:
    given = outputs or (None,) * len(problem.outputs)
    return problem.split([math.nan if value is None else value for value in given])


def as_stored(problem: ProblemFile, outputs: Outputs) -> Outputs:
    """Give outputs as a state gives them back: a limit far from a value costs it some digits."""
    return _outputs(problem.join(*_split(problem, outputs))) if problem.limits else outputs


def values_of(problem: ProblemFile, results: Sequence[Outputs | None]) -> NDArray[np.float64]:
    """Give the optimizer's values."""
    rows = [[v for part in _split(problem, outputs) for v in part] for outputs in results]
    return np.array(rows, np.float64).reshape(len(rows), sum(widths_of(problem)))


def errors_of(problem: ProblemFile, errors: Sequence[Outputs]) -> NDArray[np.float64] | None:
    """Give the optimizer's standard errors, or None if none is known."""
    if not any(errors):
        return None
    return np.array([row or (None,) * len(problem.objectives) for row in errors], np.float64)


def why_outside(study: Study, table: ExperimentTable, x: Design) -> str:
    """Say what the problem does not allow in a design; nothing if it allows it."""
    row, faults = np.array(x, np.float64), []
    for j, kind in study.settings.space.off_grid(row).items():
        name = table.problem.names[j]
        variable = table.problem.columns[name]
        words = {"option": "not an option", "step": "between two steps"}
        fault = words.get(kind) or f"outside {variable.low:g} to {variable.high:g}"
        faults.append(f"{name} = {spell(table.value(name, x[j]))} is {fault}")
    if not faults and (reason := study.settings.space.why_not(row)):
        return reason
    if not faults and study.region and (misses := study.region.misses(row)):
        sizes = (
            name + (f" by {miss.size:.3g}" if miss.size else "") for name, miss in misses.items()
        )
        return f"it breaks the rule {' and '.join(sizes)}"
    return "; ".join(faults)


def reasons_outside(
    study: Study, table: ExperimentTable, designs: Mapping[int, Design]
) -> list[str]:
    """Say of the first few designs why they are outside, and what would let near misses in."""
    first = itertools.islice(designs.items(), _MOST_REASONS)
    lines = [table.about(id_, why_outside(study, table, x)) for id_, x in first]
    if len(designs) > len(lines):
        lines.append(f"and {len(designs) - len(lines):,} more")
    x = np.array(list(designs.values()), np.float64).reshape(len(designs), len(table.problem.names))
    sizes = []
    for row in x[study.settings.space.contains(x)]:
        misses = study.region.misses(row).values() if study.region else []
        if misses and all(miss.is_near for miss in misses):
            sizes.append(max(miss.size for miss in misses))
    if sizes:
        digit = 10.0 ** (math.floor(math.log10(max(sizes))) - 1)
        tolerance = (math.floor(max(sizes) / digit + 1e-6) + 1) * digit
        lines.append(
            f"{len(sizes):,} only miss an equality, by {max(sizes):.3g} at most. To count them, "
            f"set equality_tolerance = {tolerance:.2g} under [search], and pass --revise."
        )
    return lines
