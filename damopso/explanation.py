"""What a model of a study's results has learnt, and how far to trust it."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
lazy from matplotlib.figure import FigureBase
lazy from numpy.typing import NDArray

from damopso._utils.checks import MAX_MODEL_VARIABLES
from damopso._utils.goals import Goals
from damopso.record import Evaluations, Record, record_of
lazy from damopso._core.rows import Rows
lazy from damopso._model import blas, data, outlook, sensitivity
lazy from damopso._model.embedding import Embedding
lazy from damopso._model.prediction import Predictor
lazy from damopso._model.problem import Problem
lazy from damopso._report import findings, findings_plot
lazy from damopso._report.page_inputs import Models

type _Floats = NDArray[np.float64]


__all__ = ["Explanation"]

# Variables are ranked only by a model that explains this share of the results that were left out,
# and more than luck would of so few; and whose predictions vary more than a share of its doubt.
_LEAST_R2, _LUCK, _LEAST_SIGNAL = 0.3, 6.0, 0.25
_DOUBT_DESIGNS = 256
# An explanation takes time in proportion to objectives times features, and to a power of the
# results up to so many. This much of it is about ten seconds.
_MOST_EFFORT, _RESULTS_AT_FULL_EFFORT, _EFFORT_OF_AN_OBJECTIVE = 180, 300, 25


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """What a model of the results says about a study.

    `Optimizer.explain` and `Result.explain` make it. Print it for a summary in words.

    Attributes
    ----------
    variable_names, objective_names : tuple of str
        The rows and the columns of `importance`. An order is one variable, and each number of an
        array is one.
    importance : ndarray, shape (variables, objectives)
        Each variable's share of the variance of the model's predictions over the whole space, with
        its interactions (its total Sobol index). Shares may therefore add up to more than 1. They
        are NaN for an objective of which the model explains too little, or that has no model.
    ids, measured : ndarray, shape (n,) and (n, objectives)
        The record's ids and objectives.
    predicted, deviation : ndarray, shape (n, objectives)
        Each result as predicted without itself and its replicates, and the standard deviation of
        that prediction, which includes the noise of one measurement. NaN where there is no result.
    r2 : ndarray, shape (objectives,)
        The share of the results' variance that `predicted` explains. 1 is perfect, and 0 or less is
        no better than their mean.
    expected_gain : float
        The share of the front's hypervolume that the best next design is expected to add. NaN while
        nothing is feasible, no objective has varied, or one has fewer than three results.

    Examples
    --------
    >>> import damopso
    >>> def fun(d):
    ...     return 3 * d["heat"] + d["time"]
    >>> bounds = {"heat": (0, 1), "time": (0, 1)}
    >>> explanation = damopso.minimize(fun, bounds, max_evaluations=30, seed=1).explain()
    >>> explanation.importance.round(1).tolist()
    [[0.9], [0.1]]
    """

    variable_names: tuple[str, ...]
    objective_names: tuple[str, ...]
    importance: _Floats
    ids: NDArray[np.int64]
    measured: _Floats
    predicted: _Floats
    deviation: _Floats
    r2: _Floats
    expected_gain: float

    def plot(self, figure: FigureBase | None = None) -> FigureBase:
        """Draw, for each objective, the importances and predicted against measured.

        Needs the ``analysis`` extra.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            An empty figure to fill; a new one by default.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return findings_plot.draw(self, figure)

    def __repr__(self) -> str:
        return findings.text(self)


def explain(evaluations: Evaluations | None, cache: dict[Any, Any]) -> Explanation:
    """Return the explanation of a record. `cache` may hold its models."""
    return _explained(record_of(evaluations), cache)[0]


def is_slow(record: Record) -> bool:
    """Tell whether the explanation of a record would take much longer than a report should."""
    space, n = record._evaluations.space, np.isfinite(record.f).sum(axis=0)
    width = len(Embedding(space, space.low, space.high)) + _EFFORT_OF_AN_OBJECTIVE
    return bool(width * (np.minimum(n / _RESULTS_AT_FULL_EFFORT, 1.0) ** 1.5).sum() > _MOST_EFFORT)


def models_of(record: Record, cache: dict[Any, Any]) -> Models | None:
    """Return the explanation and its models, for the report; None if there can be none."""
    try:
        explanation, predictor = _explained(record, cache)
    except ImportError, ValueError:  # No SciPy, too few results, or a fit that failed.
        return None

    def predict(x: _Floats) -> tuple[_Floats, _Floats]:
        with blas.exclusive(), blas.one_thread():
            return predictor.predict(x)

    rules = record._evaluations.rules
    broken = None if rules is None or rules is True else rules.broken
    features = predictor.data.embedding.of
    return Models(explanation, predict, predictor.work, features, rules is not None, broken)


def _explained(record: Record, cache: dict[Any, Any]) -> tuple[Explanation, Predictor]:
    evaluations = record._evaluations
    if len(evaluations.space) > MAX_MODEL_VARIABLES:
        raise ValueError(
            f"explain() supports at most {MAX_MODEL_VARIABLES:,} variables, "
            f"got {len(evaluations.space):,}"
        )
    rules, gain = evaluations.rules, np.nan
    with blas.exclusive(), blas.one_thread():
        predictor = _predictor(evaluations, record._view, cache)
        data = predictor.data
        predicted, deviation = np.full((2, *record.f.shape), np.nan)
        predicted[data.places], deviation[data.places] = predictor.left_out()
        r2 = np.array(list(map(_r2, record.f.T, predicted.T, strict=True)))
        designs = sensitivity.typical_designs(predictor, rules is not None)
        importance = sensitivity.total_indices(predictor, designs)
        importance[:, ~_is_trusted(predictor, r2, designs[:_DOUBT_DESIGNS])] = np.nan
        # A result that was pickled knows that it had rules, and no more.
        if rules is not True and not np.isnan(r2).all():
            with contextlib.suppress(np.linalg.LinAlgError):  # The guide fits models of its own.
                gain = outlook.expected_share(predictor, rules)
    names = tuple(sensitivity.factors(evaluations.space)), record.objective_names
    found = Explanation(*names, importance, record.ids, record.f, predicted, deviation, r2, gain)
    return found, predictor


def _predictor(evaluations: Evaluations, rows: Rows, cache: dict[Any, Any]) -> Predictor:
    space, n = evaluations.space, rows.widths[0]
    if n != len(evaluations.objective_names):  # There are only failures.
        rows = rows[:0]
    goals = evaluations.goals
    goals = goals if goals and len(goals.signs) == n else Goals.without_targets(np.ones(n))
    ceilings = np.full(n, np.inf) if evaluations.ceilings is None else evaluations.ceilings
    problem = Problem(space, goals, evaluations.equality_tolerance, ceilings, evaluations.noisy)
    return Predictor.of(
        data.read(problem, rows, evaluations.f_errors if len(rows) else None, cache),
        cache,
        "explain",
    )


def _r2(measured: _Floats, predicted: _Floats) -> float:
    known = np.isfinite(predicted) & np.isfinite(measured)
    if not known.any() or measured[known].min() == measured[known].max():
        return np.nan
    measured, predicted = np.array([measured[known], predicted[known]]) / abs(measured[known]).max()
    return float(1 - ((measured - predicted) ** 2).mean() / measured.var())


def _is_trusted(predictor: Predictor, r2: _Floats, designs: _Floats) -> NDArray[np.bool_]:
    n_designs = np.zeros(len(r2))
    n_designs[predictor.modelled] = [each.designs.max() + 1 for each in predictor.emulators]
    means, deviations = predictor.predict(designs)
    sizes = abs(means).max(axis=0)
    signal, doubt = (means / sizes).var(axis=0), np.median(deviations / sizes, axis=0) ** 2
    least = np.maximum(_LEAST_R2, _LUCK / (n_designs + 2))
    return np.asarray((r2 >= least) & (signal >= _LEAST_SIGNAL * doubt))
