"""Sets up the core's loop for a run, and does for it what needs Python."""

from collections.abc import Callable
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.driver import Driver, Evaluator, Part
from damopso.evaluation import answers
from damopso.evaluation.answers import Evaluation, Shape
from damopso.evaluation.compiled import addresses
from damopso.evaluation.errors import read_errors
from damopso.evaluation.failure import Failure
from damopso.evaluation.objective import Job, wants_id
lazy from damopso._run.ledger import Ledger, Sizes
lazy from damopso._run.options import Options
lazy from damopso._study.study import Study

type _Floats = NDArray[np.float64]


def new_driver(
    study: Study, options: Options, ledger: Ledger, sizes: Sizes, write: Callable[[], None] | None
) -> Driver:
    """Return the loop for a function whose values have these sizes."""
    space = study.settings.space
    if study.swarm.has_errors:
        # An evaluation that was cut short may have left its errors, and is now made again.
        study.note_errors(study.swarm.pending()[0], None)
    parts = []
    next_g, next_h = sum(sizes.own[:2]), sum(study.widths[:2]) + sizes.own[2]
    for each, size in zip(options.constraints, sizes.constraints, strict=True):
        sources, signs, bounds, n_g = each.layout(size)
        n_h = len(sources) - n_g
        targets = [*range(next_g, next_g + n_g), *range(next_h, next_h + n_h)]
        next_g, next_h = next_g + n_g, next_h + n_h
        parts.append(
            Part(each.function, each.by_design, each.matrix, size, sources, signs, bounds, targets)
        )
    address, user_data = addresses(options.fun) if options.compiled else (0, 0)
    evaluator = Evaluator(
        options.fun,
        len(space),
        study.widths,
        sizes.own,
        tuple(parts),
        _Rare(study, options, ledger, sizes),
        Evaluation,
        vectorized=options.vectorized,
        wants_id=wants_id(options.fun),
        keeps_info=write is not None,
        address=address,
        user_data=user_data,
        space=space,
    )
    return Driver(study.swarm, evaluator, write)


class _Rare:
    """The unusual answers and the exceptions; `evaluator.pxi` says when each method is called."""

    def __init__(self, study: Study, options: Options, ledger: Ledger, sizes: Sizes) -> None:
        self._study = study
        self._options = options
        self._ledger = ledger
        self._sizes = sizes
        self.info = ledger.note_infos

    def answer(self, answer: Any, ids: Any) -> _Floats:
        n, own, labels = len(ids), self._sizes.own, self._study.new_labels()
        shape = Shape(*own)
        blocks = answers.read(
            n, (answer, None, None), shape, labels, "fun", self._options.vectorized
        )
        if answers.succeeded(blocks):
            answers.shape_of(blocks, shape, "fun")
        errors = read_errors(answer, blocks[0], labels, batch=self._options.vectorized)
        if errors is not None:
            with self._study.lock:
                self._study.note_errors(np.array(ids), errors)
                if self._ledger.log is not None:
                    self._ledger.log.add_standard_errors(np.array(ids), errors)
        self._study.labels = labels.seen
        return answers.side_by_side(n, blocks, own)

    def constraint(self, index: int, answer: Any, n: int, single: bool) -> _Floats:
        constraint, size = self._options.constraints[index], self._sizes.constraints[index]
        bare = isinstance(answer, float) and not np.isfinite(answer)
        values = None if bare else constraint.read([answer] if single else answer, n, not single)
        if answers.telling_width(values) not in (None, size):
            raise ValueError(
                f"{constraint.name} gave {answers.telling_width(values)} values for a design, and "
                f"{size} before. Every design must have the same number of constraints."
            )
        return answers.side_by_side(n, [values], (size,))

    def error(self, ids: NDArray[np.int64], x: _Floats, error: Exception) -> tuple[int, int]:
        job, failure = Job(ids, x), Failure(error)
        if not self._options.skip:
            raise self._ledger.failures.to_raise(job, failure)
        return self._ledger.mark_of(job, failure) if len(ids) == 1 else (0, 0)
