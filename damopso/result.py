"""What a run returns: the front, and the ways to read it."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from functools import cached_property
from typing import Any, TextIO
lazy import os

import numpy as np
lazy import pandas as pd
lazy from matplotlib.axes import Axes
lazy from matplotlib.figure import FigureBase
lazy from numpy.typing import ArrayLike, NDArray

from damopso._utils.checks import warn
from damopso._utils.goals import Goals, Target
from damopso.exceptions import FailedEvaluationWarning, InfeasibleWarning
from damopso.history import History, State
from damopso.record import Evaluations, Record, record_of
lazy from damopso._report import decision, display, page, plot
lazy from damopso._report.outliers import find_outliers
lazy from damopso._report.page_inputs import Annotations, Pending
lazy from damopso._report.view import View
lazy from damopso._sheets import tables
lazy from damopso._sheets.overwriting import ExportHistory
lazy from damopso.explanation import Explanation, explain, is_slow, models_of
lazy from damopso.space import Space

__all__ = [
    "FailedEvaluationWarning",
    "History",
    "InfeasibleWarning",
    "Result",
    "State",
    "StopReason",
]


class StopReason(StrEnum):
    """Why a run ended. Members compare equal to their strings.

    Examples
    --------
    >>> from damopso import StopReason
    >>> StopReason.MAX_TIME == "max_time"
    True
    """

    MAX_EVALUATIONS = "max_evaluations"
    MAX_TIME = "max_time"
    STALL = "stall"
    CALLBACK = "callback"
    EXHAUSTED = "exhausted"
    INTERRUPTED = "interrupted"
    STOPPED = "stopped"
    NO_NEW_DESIGN = "no_new_design"


class Result:
    """The trade-off front that a run found, one row a design.

    `minimize`, `Optimizer.run` and `Optimizer.result` make it. It is a snapshot, which later
    evaluations do not change. The rows are mutually non-dominated and sorted by the first
    objective, and every value has the sign that your function gave it. ``len(result)`` is the
    number of rows.

    Attributes
    ----------
    n_evaluations : int
        Evaluations finished, failed ones included.
    n_failed : int
        Evaluations that failed.
    stop_reason : StopReason or None
        Why the run ended; None while it is unfinished.

    Examples
    --------
    >>> import damopso
    >>> def cost(x):
    ...     return x[0] ** 2, (x[0] - 2) ** 2
    >>> result = damopso.minimize(cost, [(-5, 5)], max_evaluations=2000, seed=1)
    >>> round(result.params[result.knee()]["x1"])
    1
    """

    # Pickles from before these existed have none.
    _evaluations: Evaluations | None = None
    _repeats: NDArray[np.float64] | None = None
    _targets: tuple[Target, ...] = ()
    _pending: tuple[NDArray[np.int64], NDArray[np.float64]] | None = None
    _exports: dict[bytes, int] | None = None

    # The constructor only keeps references: it is part of the cost of every short run.
    def __init__(
        self,
        *,
        x: NDArray[np.float64],
        values: NDArray[np.float64],
        violation: NDArray[np.float64],
        n_objectives: int,
        n_inequalities: int,
        space: Space,
        signs: ArrayLike | None,
        objective_names: Sequence[str] | None,
        n_evaluations: int,
        n_failed: int,
        stop_reason: StopReason | None,
        history: NDArray[np.float64],
        evaluations: Evaluations | None = None,
        repeats: NDArray[np.float64] | None = None,
        targets: tuple[Target, ...] = (),
        pending: tuple[NDArray[np.int64], NDArray[np.float64]] | None = None,
        exports: dict[bytes, int] | None = None,
    ) -> None:
        self._x = x
        self._values = values
        self._violation = violation
        self._n_objectives = n_objectives or len(objective_names or ())
        self._n_inequalities = n_inequalities
        self._space = space
        self._given_signs = signs
        self._targets = targets
        self._given_names = objective_names
        self._history = history
        self._evaluations = evaluations
        self._repeats = repeats  # With noise: each row's count, then its standard errors.
        self._pending = pending  # Their ids, and the designs.
        self._exports = exports  # Shared with the study, and with its other results.
        self.n_evaluations = n_evaluations
        self.n_failed = n_failed
        self.stop_reason = stop_reason

    def __len__(self) -> int:
        return len(self._x)

    @cached_property
    def x(self) -> NDArray[np.float64]:
        """The designs, shape ``(k, n_variables)``. A `Choice` is its option's index."""
        return self._space.mark_indexes(self._x[self._order])

    @cached_property
    def f(self) -> NDArray[np.float64]:
        """The objectives, shape ``(k, n_objectives)``: ``f[i]`` is the answer for ``x[i]``."""
        if not len(self):
            return np.empty((0, self._n_objectives))
        return self._columns(0, self._n_objectives)

    @cached_property
    def g(self) -> NDArray[np.float64]:
        """The inequality constraints' values, a column each; feasible at ``<= 0``."""
        return self._columns(self._n_objectives, self._n_objectives + self._n_inequalities)

    @cached_property
    def h(self) -> NDArray[np.float64]:
        """The equality constraints' values, a column each; feasible near 0."""
        return self._columns(self._n_objectives + self._n_inequalities, None)

    @cached_property
    def violation(self) -> NDArray[np.float64]:
        """Each row's summed constraint violation, shape ``(k,)``; 0 where it is feasible."""
        return self._violation[self._order]

    @property
    def feasible(self) -> bool:
        """Whether there are rows and they meet the constraints."""
        return len(self) > 0 and not self._violation.any()

    @cached_property
    def params(self) -> list[dict[str, Any]]:
        """One dict a row, by variable name, with Python ints and the options themselves."""
        return self._space.params(self.x)

    @property
    def variable_names(self) -> tuple[str, ...]:
        """The names of the columns of `x`: the keys of dict bounds, or ``x1``, ``x2``, ..."""
        return tuple(self._space.names)

    @property
    def objective_names(self) -> tuple[str, ...]:
        """The names of the columns of `f`: those given, or ``f1``, ``f2``, ..."""
        return tuple(self._given_names or (f"f{m + 1}" for m in range(self._n_objectives)))

    @property
    def maximize(self) -> tuple[bool, ...]:
        """For each objective, whether it was maximized."""
        return tuple((self._signs < 0).tolist())

    @property
    def targets(self) -> dict[str, tuple[float, float]]:
        """By name, the ``(low, high)`` of each objective that has a target."""
        names = self._given_names
        return {names[m] if names else f"f{m + 1}": (low, high) for m, low, high in self._targets}

    @cached_property
    def history(self) -> History:
        """Progress and the evolutionary state, iteration by iteration."""
        return History(self._history, self.objective_names)

    @cached_property
    def record(self) -> Record:
        """Every evaluation up to this result. A ValueError says so if none was kept."""
        return record_of(self._evaluations)

    @cached_property
    def ids(self) -> NDArray[np.int64]:
        """Each row's id in the `record`; that of its first evaluation if it had several."""
        return self._ids_in(self.record)

    @cached_property
    def n_repeats(self) -> NDArray[np.int64]:
        """With ``noisy=True``, how many results each row's design has; otherwise ones."""
        if self._repeats is None:
            return np.ones(len(self), np.int64)
        return np.array(self._repeats[self._order, 0], np.int64)

    @cached_property
    def f_error(self) -> NDArray[np.float64]:
        """The standard error of each value in `f`, or NaN where that is not known.

        With ``noisy=True`` it is that of the mean: from the errors that were given, or else from
        the scatter of repeats. Where the guided strategy's model estimates `f`, it is that model's
        deviation. Without noise it is the row's own ``f_error``, or zeros if no result has one.
        """
        if self._repeats is not None:
            return self._repeats[self._order, 1:]
        if self._evaluations is None or self._evaluations.f_errors is None or not len(self):
            return np.zeros_like(self.f)
        record = Record(self._evaluations)
        return record.f_error[self._rows_in(record)]

    def knee(self) -> int:
        """Return the row where the front bends most: gains beyond it cost the most.

        Each objective is scaled from 0 at its best row to 1 at its worst, so units do not
        matter. The knee is the row with the least sum. A straight or concave front has no such
        bend, and gives its most balanced row, as `pick` does with equal weights. An objective with
        a target counts by its distance from that, here and in `pick` and `hypervolume`.

        Outliers are left out: values that look like penalties, and rows that are far worse in one
        objective for almost no gain in the others.

        Raises
        ------
        ValueError
            If the front is empty.

        Examples
        --------
        >>> import damopso
        >>> opt = damopso.Optimizer([(0, 1)])
        >>> opt.add([[0.0], [0.5], [1.0]], [[0, 900], [1, 100], [10, 0]])
        >>> opt.result().knee()
        1
        """
        return decision.knee(self._costs("knee"), self._outliers)

    def pick(self, weights: ArrayLike | Mapping[str, float]) -> int:
        """Return the row that best suits how much each objective matters.

        Each objective is scaled from 0 at its best row to 1 at its worst, so units do not
        matter. The row whose largest weighted shortfall is least wins. Unlike a weighted sum,
        this also reaches the concave parts of a front. Outliers, as for `knee`, set no scale.

        Parameters
        ----------
        weights : array_like or dict
            One non-negative number for each objective, or a dict by objective name in which
            those left out count as 0. Only the ratios matter.

        Raises
        ------
        ValueError
            If the front is empty, or the weights are not as described.

        Examples
        --------
        >>> import damopso
        >>> opt = damopso.Optimizer([(0, 1)], objective_names=["mass", "cost"])
        >>> opt.add([[0.0], [0.5], [1.0]], [[0, 900], [1, 100], [10, 0]])
        >>> opt.result().pick([1, 1]), opt.result().pick({"cost": 1})
        (1, 2)
        """
        return decision.pick(self._costs("pick"), self._outliers, weights, self.objective_names)

    def hypervolume(
        self,
        reference: ArrayLike | Mapping[str, float],
        *,
        exact: bool | None = None,
    ) -> float:
        """Return the volume between the front and a reference point; more is better.

        An empty or infeasible front has volume 0. Needs the ``analysis`` extra.

        Parameters
        ----------
        reference : array_like or dict
            The worst value of interest for each objective, in your units and sign. Volumes are
            comparable only for the same point. For an objective with a target, give the largest
            distance of interest, and not a measured value.
        exact : bool, optional
            The exact volume takes time exponential in the number of objectives. By default it
            is estimated, repeatably, where that would be slow: for 100 rows, from eight
            objectives on. True and False force the choice.

        Examples
        --------
        >>> import damopso
        >>> opt = damopso.Optimizer([(0, 1)])
        >>> opt.add([[0.0], [1.0]], [[1, 2], [2, 1]])
        >>> opt.result().hypervolume([3, 3])
        3.0
        """
        if not self._n_objectives:
            return 0.0
        point = decision.per_objective("reference", reference, self.objective_names) * self._signs
        if not self.feasible:
            return 0.0
        costs = self._goals.costs(self.f)
        if not (costs < point).all(axis=1).any():
            beyond: Any = (costs >= point).all(axis=0)
            names = [name for name, out in zip(self.objective_names, beyond, strict=True) if out]
            warn(
                f"The hypervolume is 0: no row is better than the reference in "
                f"{', '.join(names) or 'all objectives at once'}. The reference is the worst value "
                "of interest: above the front where less is better, and below it for a maximum."
                + (" For a target it is a distance." if self._targets else "")
            )
        return decision.hypervolume(costs, point, exact)

    def explain(self) -> Explanation:
        """Return what a model of the `record` says: what matters, and how far to trust it.

        Raises
        ------
        ValueError
            If no record was kept, or no objective has three results.
        """
        return explain(self._with_goals(), {})

    def to_frame(self) -> pd.DataFrame:
        """Return the front as a pandas table, indexed by row. Needs the ``analysis`` extra.

        The columns are the variables, the objectives and, for a constrained problem, ``g1``,
        ..., ``h1``, ... and ``violation``.

        Examples
        --------
        >>> import damopso
        >>> opt = damopso.Optimizer({"ribs": damopso.Integer(1, 8)}, objective_names=["kg", "mm"])
        >>> opt.add([{"ribs": 2}, {"ribs": 5}], [[1.5, 9.0], [4.0, 2.5]])
        >>> opt.result().to_frame()
           ribs   kg   mm
        0     2  1.5  9.0
        1     5  4.0  2.5
        """
        return tables.frame(self._view().columns())

    def to_csv(self, path: str | os.PathLike[str] | TextIO) -> None:
        """Write the columns of `to_frame` as UTF-8 CSV. Needs no extra.

        Numbers read back exactly. Text that a spreadsheet would take for a formula is escaped.

        Parameters
        ----------
        path : path or open text file
            Where to write. An existing file is replaced if the new rows include its own, or if it
            is an earlier front from this optimizer. Any other is renamed and kept, with a warning.

        Raises
        ------
        CheckpointError
            If `path` is a checkpoint, or the log of a run in progress.

        Examples
        --------
        >>> import sys, damopso
        >>> opt = damopso.Optimizer([(0, 1)])
        >>> opt.add([[0.25]], [[1.5, 9.0]])
        >>> opt.result().to_csv(sys.stdout)
        x1,f1,f2
        0.25,1.5,9.0
        """
        tables.write_csv(
            self._view().columns(for_csv=True), path, self._get_export_history("front")
        )

    def plot(
        self,
        ax: Axes | FigureBase | None = None,
        front: ArrayLike | None = None,
        *,
        objectives: Sequence[int | str] | None = None,
        knee: bool = True,
        label: str | None = None,
        color: Any = None,
    ) -> Axes:
        """Draw the front. Needs the ``analysis`` extra.

        Two objectives give a scatter plot. Three give one for each pair, with the third as colour,
        beside a 3-D view. More give parallel coordinates with the best end of every axis at the
        bottom. One gives its best value over the run. A target is marked by a line or a band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or matplotlib.figure.Figure, optional
            The axes to draw on, or an empty figure to fill; a new figure by default. Three
            objectives are only the 3-D view on 3-D axes, and parallel coordinates on 2-D axes.
            Pass the axes of an earlier plot to compare two results.
        front : array_like, shape (n, n_objectives), optional
            A true or reference front, drawn in grey behind the result.
        objectives : sequence of int or str, optional
            The objectives to show, by index or name; all by default.
        knee : bool, default True
            Whether to mark the knee.
        label : str, optional
            The result's name in the legend.
        color : color, optional
            Any Matplotlib colour; the next of the colour cycle by default.

        Returns
        -------
        matplotlib.axes.Axes
            For three objectives in a figure of their own, the 3-D axes.

        Examples
        --------
        >>> import damopso
        >>> from matplotlib.figure import Figure
        >>> result = damopso.minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], max_evaluations=200)
        >>> result.plot(Figure().add_subplot()).get_xlabel()
        'f1'
        """
        return plot.draw_front(self._view(), ax, front, objectives, knee, label, color)

    def plot_history(self, ax: Axes | None = None) -> Axes:
        """Draw the run's progress above a band of its evolutionary states.

        A line for each objective shows how much of its improvement over the run was still to
        come, and a dashed one the size of the front. Needs the ``analysis`` extra.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import damopso
        >>> from matplotlib.figure import Figure
        >>> result = damopso.minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], max_evaluations=200)
        >>> result.plot_history(Figure().add_subplot()).get_xlabel()
        'evaluations'
        """
        return plot.draw_history(self._view(), ax)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        constraint_names: Sequence[str] | None = None,
    ) -> None:
        """Write an interactive report as one HTML file that works offline.

        It has the front among all evaluations, parallel coordinates that filter, a table with a
        CSV download, the progress, and the failures by cause. From the models of `explain`, which
        may take seconds to fit, it says which variables matter and how, what to expect of the
        pending designs, and whether to go on. Without a `record` it has only the front, the pending
        designs and the progress. Needs the ``analysis`` extra.

        Parameters
        ----------
        path : str or path
            Where to write. An earlier report of this study is replaced. Any other file is
            treated as by `to_csv`.
        title : str, optional
            The page's heading.
        constraint_names : sequence of str, optional
            A name for each column of `g` and then of `h`; ``g1``, ..., ``h1``, ... by default.

        Examples
        --------
        >>> import damopso, pathlib, tempfile
        >>> result = damopso.minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], max_evaluations=200)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.report(pathlib.Path(folder, "study.html"), title="A first study")
        """
        write_page(
            self,
            path,
            title,
            constraint_names,
            evaluations=self._with_goals(),
            cache={},
            pending=self._pending,
            annotations={},
        )

    def __repr__(self) -> str:
        return display.text(self._view())

    def _repr_html_(self) -> str:
        return display.html(self._view())

    def _view(self, **more: Any) -> View:
        return View(
            self._space,
            self.x,
            self.f,
            self.g,
            self.h,
            self.violation,
            self._goals,
            self.objective_names,
            self.n_evaluations,
            self.n_failed,
            self.stop_reason,
            self.history,
            ceilings=self._ceilings,
            **more,
        )

    def _get_export_history(self, kind: str) -> ExportHistory:
        if self._exports is None:
            self._exports = {}
        return ExportHistory(self._exports, kind, self.n_evaluations)

    def _with_goals(self) -> Evaluations | None:
        found = self._evaluations
        if found is not None and found.goals is None:  # From an older pickle.
            return found._replace(goals=self._goals, noisy=self._repeats is not None)
        return found

    def _ids_in(self, record: Record) -> NDArray[np.int64]:
        return record.ids[self._rows_in(record)]

    def _rows_in(self, record: Record) -> NDArray[np.intp]:
        exact = self._repeats is None
        # Adding zero makes -0.0 the same key as 0.0.
        keys = (np.hstack([record.x, record.f]) if exact else record.x) + 0.0
        usable = np.flatnonzero(record.status == "ok")[::-1]
        first = {keys[i].tobytes(): i for i in usable}
        rows = (np.hstack([self.x, self.f]) if exact else self.x) + 0.0
        return np.array([first[row.tobytes()] for row in rows], np.intp)

    @cached_property
    def _order(self) -> NDArray[np.intp]:
        if not len(self):
            return np.empty(0, np.intp)
        return np.argsort(self._values[:, 0], kind="stable")

    @cached_property
    def _signs(self) -> NDArray[np.float64]:
        signs = np.asarray(1.0 if self._given_signs is None else self._given_signs, np.float64)
        # Before the first result the signs and the count of objectives may each be unknown.
        if signs.size not in (1, self._n_objectives):
            signs = np.ones(1)
        return np.broadcast_to(signs, self._n_objectives)

    @property
    def _goals(self) -> Goals:
        return Goals.of(self._signs, self._targets)

    @property
    def _ceilings(self) -> NDArray[np.float64] | None:
        return None if self._evaluations is None else self._evaluations.ceilings

    @cached_property
    def _outliers(self) -> NDArray[np.bool_]:
        return find_outliers(self._goals.costs(self.f), self._ceilings)

    def _columns(self, start: int, stop: int | None) -> NDArray[np.float64]:
        return np.ascontiguousarray(self._values[self._order, start:stop])

    def _costs(self, method: str) -> NDArray[np.float64]:
        """Return the objectives with less being better in each, for choosing a row."""
        if not len(self):
            raise ValueError(
                f"{method}() has no row to choose: the front is empty after "
                f"{self.n_evaluations:,} evaluations, of which {self.n_failed:,} failed"
            )
        return self._goals.costs(self.f)


def write_page(
    result: Result,
    path: str | os.PathLike[str],
    title: str | None,
    constraint_names: Sequence[str] | None,
    *,
    evaluations: Evaluations | None,
    cache: dict[Any, Any],
    pending: tuple[NDArray[np.int64], NDArray[np.float64]] | None,
    annotations: Annotations,
) -> None:
    """Do as `Result.report`, with what only the command knows. `cache` may hold the models."""
    # Not `result.record`: the report itself says if it is incomplete.
    record = None if evaluations is None else Record(evaluations)
    more: dict[str, Any] = {} if record is None else {"ids": result._ids_in(record)}
    if result._repeats is not None:
        more |= {"n_repeats": result.n_repeats, "f_error": result.f_error}
    elif record is not None and not np.isnan(record.f_error).all():
        more["f_error"] = result.f_error
    view = result._view(**more)
    # Before the fit, which may take seconds.
    names = page.check(path, view, title, constraint_names)
    models, is_too_large = None, False
    # Until a result counts, the record alone may know how many objectives there are.
    if record is not None and record.objective_names == view.objective_names:
        is_too_large = "predictor" not in cache and is_slow(record)
        models = None if is_too_large else models_of(record, cache)
    waiting = Pending(*pending or (np.empty(0, np.int64), result.x[:0]))
    contents = page.contents(view, record, names, waiting, models, annotations, is_too_large)
    page.write(path, title, contents, record, result._get_export_history("report"))
