"""A search as it stands, as the tables and figures that ``run`` and ``show`` give."""

import contextlib
import math
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from damopso._sheets.tables import distinct
from damopso.cli.by_hand.header import REPEATS
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.study import experiments
from damopso.cli.study.experiments import Experiment, ExperimentTable
from damopso.exceptions import InfeasibleWarning
from damopso.indicators import igd
from damopso.optimizer import Optimizer, study_of
from damopso.record import FAILURES, Record
from damopso.result import Result


@dataclass(frozen=True)
class Summary:
    """A search and its front. `seconds` is None if this command evaluated nothing itself."""

    problem: ProblemFile
    optimizer: Optimizer
    result: Result
    seconds: float | None = None

    @classmethod
    def of(cls, problem: ProblemFile, optimizer: Optimizer) -> Summary:
        """Take a state as it is."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InfeasibleWarning)  # The summary says it.
            return cls(problem, optimizer, optimizer.result())

    @cached_property
    def true_front(self) -> NDArray[np.float64] | None:
        """A test problem's front, if it is known."""
        builtin = self.problem.builtin
        return builtin.front() if builtin and builtin.has_front else None

    @cached_property
    def record(self) -> Record | None:
        """Every evaluation, if they are kept."""
        return experiments.record_of(study_of(self.optimizer))

    @cached_property
    def pending(self) -> ExperimentTable:
        """The pending designs, as they were handed out."""
        return experiments.pending_of(study_of(self.optimizer), self.problem)

    @cached_property
    def ids(self) -> list[int] | None:
        """The front's ids, if they are known."""
        if self.record is None or not len(self.result):
            return None if self.record is None else []
        return list(self.result.ids.tolist())

    @cached_property
    def has_errors(self) -> bool:
        """Whether any result came with a standard error."""
        if self.record is None or not study_of(self.optimizer).swarm.has_errors:
            return False
        return not np.isnan(self.record.f_error).all()

    @cached_property
    def values_are(self) -> Literal["measured", "means", "estimates"]:
        """What the front's objectives are. With noise, a model gives them once it can."""
        if not study_of(self.optimizer).settings.noisy:
            return "measured" if self.result._repeats is None else "means"
        if self.optimizer.strategy.uses_model and len(self.result):
            with contextlib.suppress(ValueError):
                if np.isfinite(self.optimizer.predict(self.result.x)).all():
                    return "estimates"
        return "means"

    @cached_property
    def front_errors(self) -> list[list[float | None]] | None:
        """The standard errors of the front's objectives, if there is noise or any was told."""
        if not (self.has_errors or self.values_are != "measured"):
            return None
        rows = self.result.f_error.tolist()
        return [[error if math.isfinite(error) else None for error in row] for row in rows]

    @cached_property
    def front_header(self) -> list[str]:
        """The names of the columns of `front`."""
        errors = [] if self.front_errors is None else self.problem.error_headings
        return [*self.problem.headings, *self.problem.outputs, *errors]

    @cached_property
    def front(self) -> list[list[Any]]:
        """Each design's variables, then its outputs and any standard errors."""
        errors = self.front_errors or [[]] * len(self.result)
        values = (column.tolist() for column in (self.result.f, self.result.g, self.result.h))
        rows = zip(self.pending.designs(self.result.x), *values, errors, strict=True)
        return [[*design, *self.problem.join(f, g, h), *e] for design, f, g, h, e in rows]

    @cached_property
    def annotations(self) -> dict[str, dict[int, str]]:
        """By heading and id, the experiments' labels, dates and notes."""
        notes = self.pending.notes
        names = distinct([experiments.LABEL, *notes.remarks])
        columns = zip(names, (notes.labels, *notes.remarks.values()), strict=True)
        return {name: {int(i): text for i, text in c.items()} for name, c in columns if c}

    @cached_property
    def traced_front(self) -> tuple[list[str], list[list[Any]]]:
        """The front's header and rows, with what leads back to the experiments behind each row.

        A simulator without noise has nothing behind a row but the row itself.
        """
        header = self.front_header
        if self.ids is None or not (self.pending.notes.by_hand or self.values_are != "measured"):
            return header, self.front
        replicates = self._replicates(self.ids)
        # Replicates that all agree are not averaged, and the row is the first of them.
        sources = [[id_] for id_ in self.ids] if self.values_are == "measured" else replicates
        names, cells = self.pending.annotations(
            [i for ids in sources for i in ids], [*header, "id"]
        )
        texts, rows = iter(cells), []
        for row, id_, ids, group in zip(self.front, self.ids, sources, replicates, strict=True):
            columns = zip(*islice(texts, len(ids)), strict=True)
            rows.append([*row, id_, *map(_joined, columns), len(group)])
        return [*header, "id", *names, *distinct([REPEATS], [*header, *names])], rows

    def _replicates(self, ids: list[int]) -> list[list[int]]:
        """For each row of the front, the ids of the whole results of its design."""
        assert self.record is not None
        is_whole = self.record.status == "ok"
        by_design: dict[tuple[float, ...], list[int]] = {}
        for id_, x in zip(self.record.ids[is_whole], self.record.x[is_whole].tolist(), strict=True):
            by_design.setdefault(tuple(x), []).append(int(id_))
        designs = map(tuple, self.result.x.tolist())
        return [by_design.get(x, [id_]) for id_, x in zip(ids, designs, strict=True)]

    @cached_property
    def counts(self) -> Counter[str]:
        """The experiments by status, and as "own" those that were not asked for."""
        counts: Counter[str] = Counter()
        if self.record is not None:
            counts.update(self.record.status.tolist())
            is_known = (
                self.record.complete or experiments.notes_of(study_of(self.optimizer)).by_hand
            )
            own = (self.record.ids < 0) & is_known & (self.record.status != "abandoned")
            counts["own"] = int(own.sum())
            counts["own failed"] = int(np.isin(self.record.status[own], FAILURES).sum())
        return counts

    @property
    def n_experiments(self) -> int:
        """All that were done: those that the search asked for, and the user's own."""
        return self.result.n_evaluations + self.counts["own"]

    def others(self) -> NDArray[np.float64]:
        """Give the objectives of the results that could be on the front, and are not."""
        if self.record is None:
            return np.empty((0, len(self.problem.objectives)))
        off = (self.record.status == "ok") & ~np.isin(self.record.ids, self.ids or [])
        return self.record.f.compress(off, axis=0)

    def igd(self) -> float | None:
        """Measure the distance to the true front, where that is known."""
        if self.true_front is None or not len(self.result):
            return None
        return float(igd(self.result.f, self.true_front))

    def everything(self) -> tuple[list[str], list[list[Any]]]:
        """Give a header and a row for every experiment, in a form that ``tell`` reads back."""
        problem, study = self.problem, study_of(self.optimizer)
        table, shelved = experiments.table_of(study, problem), experiments.notes_of(study).shelved
        # What a variable was before it became inactive is shelved too.
        shelved = {name: cells for name, cells in shelved.items() if name not in problem.headings}
        for name in table.notes.salvaged.keys() & shelved.keys():
            shelved[name] = {**table.notes.salvaged[name], **shelved[name]}
        error_headings = problem.error_headings if self.has_errors else []
        names = ["id", *problem.headings, *problem.outputs, *error_headings]
        names += distinct(shelved, names)
        waiting = {
            i: Experiment(x, (None,) * len(problem.outputs)) for i, x in table.pending.items()
        }
        front, rows = set(self.ids or ()), []
        every = {**table.told, **waiting}
        designs = table.designs(each.x for each in every.values())
        headings, notes = table.annotations(every, [*names, "status", "on_front"])
        for (id_, each), design, texts in zip(every.items(), designs, notes, strict=True):
            outputs: list[Any] = list(table.measured(id_))
            has_failed = each.outputs is None and table.status.get(id_) != "abandoned"
            if has_failed and (None in outputs or "status" in names):
                outputs[outputs.index(None) if None in outputs else 0] = "failed"
            cells = [id_, *design, *outputs, *(each.errors or [None] * len(error_headings))]
            cells += [column.get(str(id_)) for column in shelved.values()]
            rows.append([*cells, *texts, table.status.get(id_, "pending"), id_ in front])
        return [*names, *headings, *distinct(["status", "on_front"], tuple(names))], rows


def _joined(texts: Iterable[str | None]) -> str | None:
    return "; ".join(dict.fromkeys(filter(None, texts))) or None
