"""The state that a run starts from: its checkpoint's, and what its constraints change."""

from collections.abc import Callable
from functools import partial

import numpy as np
lazy from numpy.typing import NDArray

from damopso._run.ledger import split
from damopso._study import corrections
from damopso._utils.checks import warn
from damopso.evaluation.failure import Failure
from damopso.record import STATUSES
lazy from damopso._run.options import Options
lazy from damopso._storage.resuming import resumed
lazy from damopso._study.provenance import Provenance
lazy from damopso._study.rules import kept_feasible
lazy from damopso._study.study import Study

type _Floats = NDArray[np.float64]


def prepare(
    study: Study,
    options: Options,
    checkpoint: str | None,
    verify_functions: Callable[[Study], Provenance],
) -> None:
    """Bring `study` to where the run starts, or raise and leave it as it was."""
    budget, draft = study.swarm.budget, study
    constrained = partial(_constrained, options=options)
    if checkpoint is not None:
        draft = resumed(study, checkpoint, constrained)
        options.check_objectives(draft)
    provenance = verify_functions(draft)
    draft = constrained(draft)
    if any(each.matrix is not None or each.keep_feasible.any() for each in options.constraints):
        linear = [each for each in options.constraints if each.matrix is not None]
        wanted = linear if draft.settings.strategy.follows_limits else ()
        if moved := draft.follow_rules(kept_feasible(options.constraints), wanted):
            warn(f"{moved:,} waiting designs broke a constraint with keep_feasible, and were moved")
    if checkpoint is not None and draft.first_budget is None:
        draft.first_budget = budget
    draft.provenance = provenance
    if draft is not study:
        with study.lock:
            study.become(draft)


def _constrained(study: Study, options: Options) -> Study:
    """Return `study`, or a copy whose results from before any evaluation have the constraints."""
    if not options.constraints or study.n_evaluations or not study.swarm.n_adopted:
        return study
    draft = study.copy()
    draft.close_edits()
    corrections.constrain_known(draft, partial(_evaluate, draft, options))
    return draft


def _evaluate(study: Study, options: Options, x: _Floats) -> tuple[_Floats, _Floats, _Floats]:
    """Return g, h and a mark for each design. With ``on_error="skip"``, a call may raise."""
    space, vectorized = study.settings.space, options.vectorized
    marks, raw = np.zeros((len(x), 2)), []
    for each in options.constraints:
        jobs = [range(len(x))]
        rows: dict[int, _Floats] = {}
        while jobs:
            job = jobs.pop()
            try:
                answer = each.call(space, x[job], vectorized)
            except Exception as error:
                if not options.skip:
                    error.add_note(f"Raised by {each.name} at a design whose result was known.")
                    raise
                if len(job) > 1:
                    jobs += [range(i, i + 1) for i in reversed(job)]
                else:
                    failure = Failure(error)
                    marks[job] = (
                        STATUSES.index(failure.status),
                        study.message_number(failure.message),
                    )
                continue
            rows.update(zip(job, each.read(answer, len(job), vectorized), strict=True))
        sizes = {len(row) for row in rows.values() if np.isfinite(row).all()} or {len(each.low)}
        if len(sizes) > 1:
            raise ValueError(f"the answer of {each.name} must keep its length, got {sorted(sizes)}")
        failed = np.full(sizes.pop(), np.nan)
        found = (rows.get(i, failed) for i in range(len(x)))
        raw.append(np.array([row if len(row) == len(failed) else failed for row in found]))
    return *split(options.constraints, raw), marks
