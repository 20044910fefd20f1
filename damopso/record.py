"""Every evaluation of a study."""

from functools import cached_property
from typing import Any, NamedTuple, TextIO
lazy import os

import numpy as np
lazy import pandas as pd
lazy from numpy.typing import NDArray

from damopso._core.base import Field, Status
from damopso._core.rows import Rows
from damopso._utils.checks import warn
lazy from damopso._sheets import tables
lazy from damopso._sheets.tables import constraint_names, distinct, error_names
lazy from damopso._utils.goals import Goals
lazy from damopso.space import Space

__all__ = ["Record"]

#: In the order of the core's codes.
STATUSES: tuple[str, ...] = ("ok", "failed", "error", "timeout", "crashed")
STATUSES += ("outside", "incomplete", "discarded", "abandoned")
FAILURES = STATUSES[Status.FAILED : Status.CRASHED + 1]
#: Stands for what a compiled function returned when it has raised an exception instead.
RAISED = -(2**31)
NOT_FINITE = "the result has NaN or infinity"

type _Floats = NDArray[np.float64]


class Evaluations(NamedTuple):
    """What a `Record` is made of. Gathering it copies no rows."""

    #: The core's rows: `Field`, the design, then the values.
    rows: _Floats
    space: Space
    objective_names: tuple[str, ...]
    #: How many columns the objectives and the inequalities take.
    widths: tuple[int, int]
    #: The messages that a row's detail counts from 1.
    messages: tuple[str, ...]
    #: By variable, options of earlier results that the problem lacks. They follow its own.
    retired: dict[str, list[Any]]
    complete: bool
    #: One number, or one for each equality.
    equality_tolerance: float | _Floats
    #: None in pickles from before there were targets.
    goals: Goals | None = None
    #: Each row's standard errors, with NaN where unknown; None if all are.
    f_errors: _Floats | None = None
    #: For a model of them: whether they are noisy, the values above which an objective is a
    #: penalty, and the study's rules, of which a pickle keeps only True.
    noisy: bool = False
    ceilings: NDArray[np.float64] | None = None
    rules: Any = None
    #: None unless the record reached its row limit. Then it has the front's later rows.
    contenders: _Floats | None = None


def returned(code: float) -> str:
    """Say why an evaluation with the status ``failed`` did."""
    if code == RAISED:
        return "the compiled function raised an exception, which was printed to standard error"
    return f"the compiled function returned {code:.0f}" if code else NOT_FINITE


def record_of(evaluations: Evaluations | None) -> Record:
    """Return the record, with a warning if it is not whole and an error if there is none."""
    if evaluations is None:
        raise ValueError("no record of the evaluations was kept, as with record=False")
    if evaluations.contenders is not None:
        warn(
            f"The record is not complete: it reached its limit at {len(evaluations.rows):,} rows, "
            "and has only the front's later ones. Pass record=True to keep every evaluation in "
            "memory, or log= to write them."
        )
    elif not evaluations.complete:
        warn(
            "The record is not complete: this study was once saved without one, or in format 1. "
            "It has the front from that time, and every evaluation since."
        )
    return Record(evaluations)


class Record:
    """Every evaluation of a study, one row each, in the order in which they were told.

    Get it from `Optimizer.record` or `Result.record`. It is a snapshot. Failed evaluations are in
    it, and so are results from `add`, `f0` and `start_from`. ``len(record)`` counts them all.

    Examples
    --------
    >>> import damopso
    >>> optimizer = damopso.Optimizer([(0, 1)], x0=[0.5])
    >>> optimizer.add([0.25], [1.5, 9.0])
    >>> optimizer.tell(optimizer.ask(1), float("nan"))
    >>> optimizer.record.ids.tolist(), optimizer.record.status.tolist()
    ([-1, 0], ['ok', 'failed'])
    """

    def __init__(self, evaluations: Evaluations) -> None:
        self._evaluations = evaluations

    @cached_property
    def _view(self) -> Rows:
        table, space, _, widths = self._evaluations[:4]
        if self._evaluations.contenders is not None:
            table = np.vstack([table, self._evaluations.contenders])
        return Rows(table, (*widths, table.shape[1] - Field.DESIGN - len(space) - sum(widths)))

    def __getstate__(self) -> dict[str, Any]:
        return {"_evaluations": self._evaluations}

    def __len__(self) -> int:
        return len(self._view)

    def __repr__(self) -> str:
        kinds, counts = np.unique(self.status, return_counts=True)
        parts = [f"{count:,} {kind}" for kind, count in zip(kinds, counts, strict=True)]
        return f"<Record: {', '.join(parts) or 'empty'}{'' if self.complete else '; not complete'}>"

    @cached_property
    def ids(self) -> NDArray[np.int64]:
        """The ids that `ask` gave. Results that were not asked for are -1, -2, and so on."""
        return self._view.ids.astype(np.int64)

    @cached_property
    def x(self) -> NDArray[np.float64]:
        """The designs as they were run. A `Choice` is its option's index."""
        return self._evaluations.space.mark_indexes(self._view.x.copy())

    @cached_property
    def params(self) -> list[dict[str, Any]]:
        """One dict a row, by variable name, with Python ints and the options themselves."""
        return self._evaluations.space.params(self.x, self._evaluations.retired)

    @cached_property
    def f(self) -> NDArray[np.float64]:
        """The objectives in your sign; NaN where there was none."""
        n_columns, n_objectives = self._evaluations.widths[0], len(self.objective_names)
        if n_columns != n_objectives:  # Nothing has succeeded yet.
            return np.full((len(self), n_objectives), np.nan)
        return self._view.f.copy()

    @cached_property
    def f_error(self) -> NDArray[np.float64]:
        """The standard errors that were given for `f`; NaN where none is known."""
        errors = self._evaluations.f_errors
        if errors is None or errors.shape != self.f.shape:
            return np.full(self.f.shape, np.nan)
        return errors.copy()

    @cached_property
    def g(self) -> NDArray[np.float64]:
        """The inequality constraints' values."""
        return self._view.g.copy()

    @cached_property
    def h(self) -> NDArray[np.float64]:
        """The equality constraints' values."""
        return self._view.h.copy()

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """What became of each row. Only rows that are ``ok`` can be on the front.

        ``failed`` (NaN or infinity), ``error``, ``timeout`` and ``crashed`` are failures.
        ``outside`` is a result for a design outside today's bounds, options or rules,
        ``incomplete`` one that lacks a value, and ``discarded`` one that was withdrawn. An
        ``abandoned`` design was never run.
        """
        return np.array(STATUSES)[self._view.status.astype(np.intp)]

    @cached_property
    def errors(self) -> list[str]:
        """Why each row failed, or an empty text."""
        messages = dict(enumerate(self._evaluations.messages, 1))
        return [
            returned(detail)
            if status == Status.FAILED
            else messages.get(int(detail * (status < Status.OUTSIDE)), "")
            for status, detail in self._view.marks.tolist()
        ]

    @property
    def variable_names(self) -> tuple[str, ...]:
        """The names of the columns of `x`."""
        return self._evaluations.space.names

    @property
    def objective_names(self) -> tuple[str, ...]:
        """The names of the columns of `f`."""
        return self._evaluations.objective_names

    @property
    def complete(self) -> bool:
        """False if it has reached its row limit, or the study was once saved without a record."""
        return self._evaluations.complete

    def to_frame(self) -> pd.DataFrame:
        """Return a pandas table: ``id``, the variables, the values and ``status``.

        If any standard error is known, the values end with ``error NAME`` for each objective.
        Needs the ``analysis`` extra.
        """
        return tables.frame(self._columns())

    def to_csv(self, path: str | os.PathLike[str] | TextIO) -> None:
        """Write the columns of `to_frame` as UTF-8 CSV, which `start_from` reads back exactly."""
        tables.write_csv(self._columns(for_csv=True), path)

    @cached_property
    def _feasible(self) -> NDArray[np.bool_]:
        broken = np.hstack([self.g > 0, abs(self.h) > self._evaluations.equality_tolerance])
        return np.asarray((self.status == "ok") & ~broken.any(axis=1))

    def _columns(self, for_csv: bool = False) -> dict[str, NDArray[Any]]:
        constraints = constraint_names(self.g.shape[1], self.h.shape[1])
        evaluations, own = self._evaluations, ("id", "status")
        designs = list(evaluations.space.table(self.x, evaluations.retired, self.objective_names))
        names = [*(column.name for column in designs), *self.objective_names, *constraints]
        values = [tables.get_values(column, for_csv) for column in designs]
        values += [*self.f.T, *self.g.T, *self.h.T]
        if evaluations.f_errors is not None:
            names += error_names(self.objective_names)
            values += list(self.f_error.T)
        columns = dict(zip(distinct(names, own), values, strict=True))
        return {"id": self.ids, **columns, "status": self.status}
