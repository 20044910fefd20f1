"""Where outcomes become part of the study: checked, logged, and told in the right order."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Status, get_automatic_tolerance, read_usual
from damopso._run.failures import Failures
from damopso._study.provenance import ReferenceResult
from damopso._study.status import judge
from damopso.evaluation import answers
from damopso.evaluation.answers import Blocks, Evaluation, Shape
from damopso.evaluation.errors import read_errors
from damopso.evaluation.objective import Job, Outcome, wants_id
from damopso.record import STATUSES, returned
lazy from damopso._run.log import Log
lazy from damopso._run.options import Options
lazy from damopso._study.batch import Batch
lazy from damopso._study.study import Study
lazy from damopso.evaluation.constraints import Constraint
lazy from damopso.evaluation.failure import Failure

type _Floats = NDArray[np.float64]


class Sizes(NamedTuple):
    """How many values came from where, as a success showed."""

    #: The function's own objectives, inequalities and equalities.
    own: tuple[int, int, int]
    #: The raw values of each of ``constraints=``.
    constraints: tuple[int, ...]


class Ledger:
    """Tells results in the order in which they were asked for, whenever they finish.

    That order is what makes a run on workers equal the serial one. A result that finishes before
    its turn is held by the study, and saved with it, so a resumed run neither repeats it nor tells
    it early.

    The caller holds the study's lock for every method that changes something.
    """

    def __init__(self, study: Study, options: Options, log: Log | None) -> None:
        self._study = study
        self._options = options
        self.log = log
        self.failures = Failures(study)
        #: None until an evaluation of this run has succeeded.
        self.sizes: Sizes | None = None

    def next_designs(self, n: int) -> Job:
        """Return the pending designs that have no result, or else `n` new ones."""
        study = self._study
        study.tell_held(out_of_turn=self._options.asynchronous)
        batch = study.pending() if study.swarm.n_pending else study.ask(n)
        return self.create_job(batch)

    def create_job(self, batch: Batch) -> Job:
        """Return the job for pending designs, which first become those that a program receives."""
        fun, study = self._options.fun, self._study
        if not (wants_id(fun) and hasattr(fun, "round_design")):
            return Job(batch.ids, batch.x)
        x = batch.x.copy()
        for id_, design in zip(batch.ids.tolist(), x, strict=True):
            rounded = fun.round_design(design, id_, study.region)
            if not np.array_equal(rounded, design):
                study.swarm.replace(id_, rounded, keeps_move=True)
                design[:] = rounded
        return Job(batch.ids, x)

    def read(self, n: int, outcome: Outcome) -> tuple[Blocks, tuple[int, ...], _Floats | None]:
        """Return an outcome's values, how many of each kind are the function's own, and errors."""
        study, options = self._study, self._options
        shape, labels = study.shape, study.new_labels()
        own_shape = Shape(shape.n_objectives) if options.constraints else shape
        answer, batch = (outcome.answer, None, None), options.vectorized or options.compiled
        blocks = answers.read(n, answer, own_shape, labels, "fun", batch)
        errors = read_errors(outcome.answer, blocks[0], labels, batch=batch)
        if errors is not None:
            study.check_record("f_error")
        study.labels = labels.seen
        own = tuple(0 if block is None else block.shape[1] for block in blocks)
        if outcome.constraint_values is not None:
            given = split(options.constraints, outcome.constraint_values)
            for k in 1, 2:
                # A bare NaN from the function does not show its own constraints, if it has any.
                ours = blocks[k] if blocks[0] is not None else np.empty((n, 0))
                blocks[k] = _joined(ours, given[k - 1], shape[k], answers.succeeded(blocks[:1]))
        return blocks, own, errors

    def record(self, job: Job, outcome: Outcome) -> None:
        """Take in the outcome of a job, or raise and change nothing if it is malformed."""
        study = self._study
        values, marks, errors = self._usual_values(job, outcome), None, None
        if values is None:
            values, marks, errors = self._values(job, outcome)
        if self.log is not None:
            if errors is not None:
                self.log.add_standard_errors(job.ids, errors)
            self._write(self.log, job, outcome, values, marks)
        study.note_errors(job.ids, errors)
        if study.provenance.reference is None and values is not None:
            self._store_reference(job, values, marks)
        if self._options.asynchronous or (
            job.ids[0] == study.swarm.first_pending and not study.held
        ):
            study.swarm.tell(job.ids, values, None, marks)
        else:
            study.hold(job.ids, values, marks)

    def _store_reference(self, job: Job, values: _Floats, marks: _Floats | None) -> None:
        """Keep the first success, which a later run evaluates again if its functions differ."""
        row = 0 if marks is None else int(marks[:, 0].argmin())
        if marks is None or marks[row, 0] == Status.OK:
            reference = ReferenceResult(
                int(job.ids[row]), job.x[row].tolist(), values[row].tolist()
            )
            self._study.provenance = self._study.provenance.add_reference(reference)

    def _usual_values(self, job: Job, outcome: Outcome) -> _Floats | None:
        """Return the rows of successes without constraints, if the core can read them."""
        options = self._options
        if outcome.failure is not None or options.constraints or options.compiled:
            return None
        values = read_usual(outcome.answer, not options.vectorized, len(job.ids))
        if values is None or not self._study.settle_plainly(values.shape[1]):
            return None
        self.sizes = self.sizes or Sizes((values.shape[1], 0, 0), ())
        return values

    def _values(self, job: Job, outcome: Outcome) -> tuple[_Floats | None, ...]:
        """Return the rows of any outcome, their marks if some failed, and any known errors."""
        n, failure = len(job.ids), outcome.failure
        blocks, own, errors = self.read(n, outcome)
        values = self._study.fit(n, blocks, "fun")
        finite: Any = np.zeros(n, bool) if values is None else np.isfinite(values).all(axis=1)
        marks = None
        if failure is not None or not finite.all():
            marks = self._note_failures(job, outcome, finite, values)
        if self.sizes is None and failure is None and finite.any():
            raw = tuple(block.shape[1] for block in outcome.constraint_values or ())
            self.sizes = Sizes((own[0], own[1], own[2]), raw)
            if self._study.swarm.n_equalities > own[2]:
                right_hand_sides = get_right_hand_sides(self._options.constraints, raw)
                limits = get_automatic_tolerance(np.pad(right_hand_sides, (own[2], 0)))
                self._study.limit_equality_tolerances(limits)
        return values, marks, errors

    def mark_of(self, job: Job, failure: Failure) -> tuple[int, int]:
        """Note a skipped failure of one design, and return its status and detail."""
        self.failures.note(job, failure.message, failure.error)
        if self.log is not None:
            self.log.note(int(job.ids[0]), error=failure.message)
        return STATUSES.index(failure.status), self._study.message_number(failure.message)

    def note_infos(self, ids: NDArray[np.int64], answer: Any) -> None:
        """Keep each design's info for the log. A batch shares one, unless it has one each."""
        infos: Sequence[Any] = ()
        if isinstance(answer, Evaluation):
            info = answer.info
            is_sequence = isinstance(info, list | tuple) or getattr(info, "ndim", 0) > 0
            has_one_each = self._options.vectorized and is_sequence and len(info) == len(ids)
            infos = info if has_one_each else [info] * len(ids)
        elif isinstance(answer, list | tuple) and len(answer) == len(ids):
            infos = [each.info if isinstance(each, Evaluation) else None for each in answer]
        for id_, info in zip(ids.tolist(), infos, strict=False):
            if self.log is not None:
                self.log.note(id_, info=info)

    def _note_failures(
        self, job: Job, outcome: Outcome, finite: NDArray[np.bool_], values: _Floats | None
    ) -> _Floats:
        marks = judge(len(job.ids), values, True, Status.OK)
        if outcome.failure is not None:
            marks[:] = self.mark_of(job, outcome.failure)
        else:
            marks[:, 1] = 0 if outcome.codes is None else outcome.codes
            row = int(finite.argmin())
            self.failures.note(job.part(slice(row, row + 1)), returned(marks[row, 1]))
        if values is not None and not self._study.settings.strategy.generational:
            n_objectives, n_g, _ = self._study.widths
            g, h = np.split(values[~finite, n_objectives:], [n_g], axis=1)
            broken = (g > 0).any(axis=1) | (abs(h) > self._study.swarm.equality_tolerances).any(
                axis=1
            )
            self.failures.n_infeasible += int(broken.sum())
        return marks

    def _write(
        self, log: Log, job: Job, outcome: Outcome, values: _Floats | None, marks: _Floats | None
    ) -> None:
        n = len(job.ids)
        self.note_infos(job.ids, outcome.answer)
        columns = [job.ids, np.zeros((n, 2)) if marks is None else marks, job.x]
        columns += [] if values is None else [values]
        log.write(
            np.ascontiguousarray(np.column_stack([*columns, np.full(n, outcome.seconds / n)]))
        )


def split(constraints: Sequence[Constraint], raw: Sequence[_Floats]) -> tuple[_Floats, _Floats]:
    """Return all the inequalities and all the equalities of the constraints' raw values."""
    parts = [each.split(values) for each, values in zip(constraints, raw, strict=True)]
    return np.hstack([g for g, _ in parts]), np.hstack([h for _, h in parts])


def get_right_hand_sides(constraints: Sequence[Constraint], sizes: Sequence[int]) -> _Floats:
    """Return the value that each equality must have, for constraints of so many raw values."""
    ends = (each.ends(size) for each, size in zip(constraints, sizes, strict=True))
    return np.concatenate([low[low == high] for low, high in ends])


def _joined(own: _Floats | None, given: _Floats, width: int | None, ran: bool) -> _Floats | None:
    """Put the function's own constraints before those of ``constraints=``.

    A part that failed need not have its width, which is then what the other leaves of `width`.
    """
    if width is not None and (own is None or own.shape[1] + given.shape[1] != width):
        if (own is None or not ran) and given.shape[1] <= width and np.isfinite(given).all():
            own = np.full((len(given), width - given.shape[1]), np.nan)
        elif own is not None and own.shape[1] <= width and not np.isfinite(given).all():
            given = np.full((len(given), width - own.shape[1]), np.nan)
    return None if own is None else np.hstack([own, given])
