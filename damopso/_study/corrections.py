"""Changing results that are already in the record. The search then learns the record afresh."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Status
from damopso._study.errors import errors_of
from damopso._study.status import AWAITED, judge
from damopso._utils.checks import show
from damopso.evaluation import answers
from damopso.evaluation.errors import read_errors
from damopso.record import record_of
lazy from damopso._core.rows import Rows
lazy from damopso._study.study import Study

type _Floats = NDArray[np.float64]


def correct(
    study: Study,
    id_: Any,
    answer: tuple[Any, Any, Any],
    x: _Floats | None,
    partial: bool,
    f_error: Any = None,
) -> None:
    """Replace a result, or fill in an incomplete one. See `Optimizer.correct`."""
    (f, g, h), old = answer, _rows_of(study, [id_])
    if x is not None and len(x) != 1:
        raise ValueError(f"x must be one design, got {len(x)}")
    if x is None and not isinstance(f, answers.Evaluation):
        g = old.g[0] if g is None and old.g.size else g
        h = old.h[0] if h is None and old.h.size else h
    labels = study.new_labels()
    blocks = answers.read(1, (f, g, h), study.shape, labels, partial=partial)
    errors = read_errors(f, blocks[0], labels, f_error)
    # Nothing but NaN, unless it is partial, says that the evaluation failed.
    if old.status[0] == Status.INCOMPLETE and (partial or answers.measured_width(blocks[0])):
        errors = _filled_errors(blocks[0], errors, errors_of(study.swarm, old))
        blocks, partial = list(map(_filled, blocks, (old.f, old.g, old.h), strict=True)), True
    elif (
        answers.telling_width(blocks[0])
        and not (answers.succeeded(blocks) or partial)
        and x is None
    ):
        raise ValueError(f"evaluation {id_} has no finite constraint values: give g and h too")
    said, x = AWAITED if partial else Status.OK, old.x if x is None else x
    ids = np.array([id_])
    study.ingest(
        blocks, ids, x, said=said, partial=partial, record=study.retained_rows, errors=errors
    )


def _filled(new: _Floats | None, old: _Floats) -> _Floats:
    if new is None or new.shape != old.shape:
        return old if new is None else new
    return np.where(np.isnan(new), old, new)


def _filled_errors(f: _Floats | None, new: _Floats | None, old: _Floats | None) -> _Floats | None:
    """A value that is kept keeps its error."""
    if f is None:
        return old
    if old is None or old.shape != f.shape:
        return new
    return np.where(np.isnan(f), old, np.nan if new is None else new)


def discard(study: Study, ids: Sequence[Any]) -> None:
    """Withdraw results. They stay in the record, and their budget stays spent."""
    old = _rows_of(study, ids)
    values: Any = old.values if old.values.size else [None] * 3
    errors = errors_of(study.swarm, old)
    study.ingest(
        values, np.array(ids), said=Status.DISCARDED, record=study.retained_rows, errors=errors
    )


def constrain_known(study: Study, evaluate: Callable[[_Floats], tuple[_Floats, ...]]) -> None:
    """Give results from before the first evaluation their values of a run's ``constraints=``.

    `evaluate` maps designs to g, h and a mark for each. Constraints that the results came with
    are taken to end with these, which may have changed since, and so those are computed afresh.
    """
    rows = study.rows
    # A constraint is never called at a design that the problem does not allow.
    usable = np.flatnonzero((rows.status == Status.OK) | (rows.status == Status.INCOMPLETE))
    allowed = study.allows(rows.x[usable], as_run=True)
    usable = usable[np.isfinite(rows.f[usable]).all(axis=1) & allowed]
    if not len(usable):
        return
    g, h, said = evaluate(rows.x[usable])
    parts = []
    for old, new in (rows.g, g), (rows.h, h):
        parts.append(np.full((len(rows), max(old.shape[1], new.shape[1])), np.nan))
        own = parts[-1].shape[1] - new.shape[1]
        if old.shape == parts[-1].shape:
            parts[-1][:] = old
        parts[-1][usable, own:] = new
    widths = rows.widths[0], parts[0].shape[1], parts[1].shape[1]
    rows = rows.changed(rows.x, np.hstack([rows.f, *parts]), widths)
    failed = judge(len(usable), np.hstack([g, h]), True, said)
    said = np.where(failed[:, :1] == Status.OK, rows.marks[usable], failed)
    rows.marks[usable] = judge(len(usable), rows.values[usable], True, said, partial=True)
    study.reshape(widths, rows)
    # Where every call failed, nothing has shown how many values the constraints have.
    study.settled = bool((rows.status == Status.OK).any())


def _rows_of(study: Study, ids: Sequence[Any]) -> Rows:
    """Find ids in the record, or say why they cannot be changed."""
    if not study.swarm.keeps_all:
        record_of(None)
    retained = study.retained_rows
    known = {id_: i for i, id_ in enumerate(retained.ids.tolist())}
    for id_ in ids:
        if isinstance(id_, bool) or not isinstance(id_, int | np.integer):
            raise TypeError(f"id must be an int from record.ids, got {show(id_)}")
        if id_ not in known:
            if id_ in study.swarm.pending()[0]:
                cause = (
                    "waits for an earlier result" if id_ in study.held else "is pending; tell it"
                )
                raise ValueError(f"id: {id_} {cause} first")
            raise ValueError(f"id: {show(id_)} is not in the record; see record.ids")
    rows = retained[[known[id_] for id_ in ids]]
    for id_ in rows.ids[rows.status == Status.ABANDONED]:
        raise ValueError(f"id: {id_:.0f} was abandoned. If it was run after all, pass it to add()")
    return rows
