"""The ``constraints=`` argument: callables and SciPy's classes, turned into g <= 0 and h = 0."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.driver import Part
from damopso._utils.arrays import convert_array, is_mutable_array
from damopso._utils.axis_labels import RowLabels, get_named_values
from damopso._utils.checks import show, warn
lazy from damopso.evaluation.option_values import OptionValueProduct, needs_option_values
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


class Matrix(NamedTuple):
    """Rows in compressed form: row r has the entries from ``starts[r]`` to ``starts[r + 1]``."""

    starts: NDArray[np.int64]
    columns: NDArray[np.int64]
    weights: _Floats


class Constraint:
    """One constraint of the user's: ``low <= value <= high`` for any number of raw values.

    Equal ends are an equality, and an infinite end is none. The values come from `function`, or
    else from `matrix`. `call` runs the user's code and `read` checks its answer. They are apart
    because an exception in the first is a failed evaluation, and one in the second ends the run.
    """

    function: Callable[[Any], Any] | None = None
    matrix: Matrix | None = None
    #: The matrix of a `function` that is linear in the values of numeric options.
    option_matrix: Matrix | None = None
    #: The order in which the labels of the function's values first came.
    value_names: list[str] | None = None
    #: SciPy defines its functions for one design, whatever the objective takes.
    by_design = True
    keep_feasible: NDArray[np.bool_] = np.zeros(1, bool)

    def __init__(self, name: str, lb: Any = -np.inf, ub: Any = 0.0) -> None:
        self.name = name
        low = convert_array(f"{name}.lb", lb, decimal=True)
        high = convert_array(f"{name}.ub", ub, decimal=True)
        if max(low.ndim, high.ndim) > 1 or len({low.size, high.size} - {1}) > 1:
            raise ValueError(
                f"{name}: lb and ub must be numbers or 1-D and of one length, "
                f"got shapes {low.shape} and {high.shape}"
            )
        if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
            raise ValueError(
                f"{name}: some finite value must lie from lb to ub, got {show(lb)} and {show(ub)}"
            )
        self.low, self.high = (np.array(end, ndmin=1) for end in np.broadcast_arrays(low, high))

    def ends(self, size: int) -> tuple[_Floats, _Floats]:
        """The low and the high end of each of `size` raw values."""
        if len(self.low) not in (1, size):
            raise ValueError(
                f"{self.name}: lb and ub must have one entry or one for each of its {size} "
                f"values, got {len(self.low)}"
            )
        return np.broadcast_to(self.low, size), np.broadcast_to(self.high, size)

    def call(self, space: Space, x: _Floats, vectorized: bool) -> Any:
        if self.matrix is not None:
            # In the core's order of sums: BLAS would round by how a batch is divided.
            size = len(self.matrix.starts) - 1
            return Part(None, True, self.matrix, size).products(np.ascontiguousarray(x))
        assert self.function is not None
        if vectorized and not self.by_design:
            return _snapshot(self.function(space.arguments(x)))
        return [_snapshot(self.function(space.argument(row))) for row in x]

    def read(self, answer: Any, n: int, vectorized: bool) -> _Floats:
        """The raw values in what `call` returned, with a row for each of `n` designs."""
        name = f"the answer of {self.name}"
        if self.matrix is not None:
            return np.asarray(answer)
        whole = vectorized and not self.by_design
        if whole:
            values = as_columns(name, self._convert_answer(name, answer, n), n)
        else:
            values = _stack(name, [self._convert_answer(name, each, 1) for each in answer])
        if values.shape[1] == 1 and not np.isfinite(values).any():
            return np.full((n, len(self.low)), np.nan)  # One NaN stands for them all.
        return values

    def _convert_answer(self, name: str, answer: Any, n: int) -> _Floats:
        """Convert an answer for `n` designs. Labelled values keep the order that they first had."""
        if type(answer) is np.ndarray and answer.dtype == np.float64:
            return answer
        named = get_named_values(name, answer, is_single=n == 1, expected=self.value_names or ())
        if named is not None and self.value_names is None:
            self.value_names = list(named)
        rows = RowLabels.from_positions(n)
        try:
            if named is None:
                return convert_array(name, answer, rows=rows, booleans=False)
            return convert_array(name, named, rows=rows, columns=self.value_names, booleans=False)
        except TypeError as error:
            raise TypeError(f"{error}. A design is feasible where each value is <= 0.") from None

    def layout(self, size: int) -> tuple[NDArray[np.intp], _Floats, _Floats, int]:
        """Return (sources, signs, bounds, n_inequalities) for `size` raw values.

        The inequalities and then the equalities are ``signs * (raw[sources] - bounds)``.
        """
        low, high = self.ends(size)
        equal = low == high
        below, above = ~equal & (low > -np.inf), ~equal & (high < np.inf)
        sources = np.concatenate([np.flatnonzero(which) for which in (below, above, equal)])
        signs = np.where(np.arange(len(sources)) < below.sum(), -1.0, 1.0)
        bounds = np.concatenate([low[below], high[above], low[equal]])
        return sources, signs, bounds, len(sources) - int(equal.sum())

    def split(self, raw: _Floats) -> tuple[_Floats, _Floats]:
        """The inequalities and the equalities of raw values."""
        sources, signs, bounds, n_inequalities = self.layout(raw.shape[1])
        with np.errstate(over="ignore"):
            values = signs * (raw[:, sources] - bounds)
        return values[:, :n_inequalities], values[:, n_inequalities:]


def compressed(name: str, matrix: Any, n_variables: int) -> Matrix:
    """Check a dense or sparse matrix with a column for each variable."""
    sparse = hasattr(matrix, "tocsr")
    given: Any = (
        matrix.tocsr(copy=True)
        if sparse
        else np.array(convert_array(name, matrix, decimal=True), ndmin=2)
    )
    if len(given.shape) != 2 or given.shape[1] != n_variables:
        raise ValueError(
            f"{name} must have a column for each of the {n_variables} variables, "
            f"got shape {given.shape}"
        )
    if sparse:
        given.sum_duplicates()
        given.eliminate_zeros()
        starts, columns = given.indptr, given.indices
        weights = convert_array(name, given.data, decimal=True)
    else:
        rows, columns = np.nonzero(given)
        starts, weights = np.searchsorted(rows, np.arange(len(given) + 1)), given[rows, columns]
    if not np.isfinite(weights).all():
        raise ValueError(f"{name} must be finite, got {show(matrix)}")
    return Matrix(np.array(starts, np.int64), np.array(columns, np.int64), np.array(weights))


def linear(name: str, matrix: Matrix, lb: Any, ub: Any) -> Constraint:
    """Return the constraint ``lb <= matrix @ x <= ub``."""
    constraint = Constraint(name, lb, ub)
    constraint.matrix = matrix
    constraint.ends(len(matrix.starts) - 1)
    return constraint


def apply_option_values(constraint: Constraint, space: Space) -> Constraint:
    """Make a linear constraint apply to numeric options, where `x` holds their indexes."""
    matrix = constraint.matrix
    if matrix is None or not space.numeric_options:
        return constraint
    low, high = ends = constraint.ends(len(matrix.starts) - 1)
    columns = matrix.columns[
        np.repeat(np.isfinite(low) | np.isfinite(high), np.diff(matrix.starts))
    ]
    if needs_option_values(constraint.name, space, columns):
        constraint.function = OptionValueProduct(space, matrix, columns, ends)
        constraint.matrix, constraint.option_matrix = None, matrix
    return constraint


def parse(given: Any, space: Space, name: str = "constraints") -> tuple[Constraint, ...]:
    """Check the ``constraints=`` argument, or another that takes the same forms."""
    if isinstance(given, list | tuple):
        return tuple(_parse_one(f"{name}[{i}]", item, space) for i, item in enumerate(given))
    return (_parse_one(name, given, space),)


def restore_rules(saved: Sequence[Constraint], given: Any, space: Space) -> tuple[Constraint, ...]:
    """Return the rules of a loaded study: those `given` again, or else those `saved`.

    A rule that was saved as linear in the indexes of numeric options stays so, since the study's
    results were judged by it.
    """
    rules = list(saved if given is None else parse(given, space, "rules"))
    for i, (old, new) in enumerate(zip(saved, rules, strict=False)):
        if old.matrix is None or not space.numeric_options.keys() & set(
            old.matrix.columns.tolist()
        ):
            continue
        warn(
            f"{old.name} was saved as linear in the indexes of a Choice, and stays so. To apply it "
            "to the options, make a new Optimizer with these rules and start_from=path."
        )
        if new.option_matrix is not None and all(
            map(
                np.array_equal,
                (*old.matrix, old.low, old.high),
                (*new.option_matrix, new.low, new.high),
                strict=True,
            )
        ):
            rules[i] = old
    return tuple(rules)


def _from_scipy(name: str, given: Any, n_variables: int) -> Constraint:
    if hasattr(given, "fun"):
        if not callable(given.fun):
            raise TypeError(f"{name}.fun must be callable, got {show(given.fun)}")
        constraint = Constraint(name, given.lb, given.ub)
        constraint.function = given.fun
    elif hasattr(given, "A"):
        constraint = linear(name, compressed(f"{name}.A", given.A, n_variables), given.lb, given.ub)
    else:
        counting = np.arange(n_variables + 1, dtype=np.int64)
        identity = Matrix(counting, counting[:-1], np.ones(n_variables))
        constraint = linear(name, identity, given.lb, given.ub)
    constraint.keep_feasible = np.array(given.keep_feasible, bool, ndmin=1)
    return constraint


def _parse_one(name: str, constraint: Any, space: Space) -> Constraint:
    if isinstance(constraint, Constraint):
        return constraint
    # Whoever holds one of SciPy's objects has imported it.
    scipy = sys.modules.get("scipy.optimize")
    if scipy is not None and isinstance(
        constraint, scipy.NonlinearConstraint | scipy.LinearConstraint | scipy.Bounds
    ):
        return apply_option_values(_from_scipy(name, constraint, len(space)), space)
    if callable(constraint):
        parsed = Constraint(name)
        parsed.function, parsed.by_design = constraint, False
        return parsed
    advice = ""
    if isinstance(constraint, dict) and "fun" in constraint:
        high = "0" if constraint.get("type") == "eq" else "np.inf"
        advice = f". Write SciPy's dict form as NonlinearConstraint(fun, 0, {high})."
    raise TypeError(
        f"{name} must be a callable, or SciPy's LinearConstraint or NonlinearConstraint, "
        f"got {show(constraint)}{advice}"
    )


def _snapshot(answer: Any) -> Any:
    """A function may fill the same buffer at its next call."""
    return answer.copy() if isinstance(answer, list | dict) or is_mutable_array(answer) else answer


def as_row(name: str, values: _Floats) -> _Floats:
    """The constraint values of one design, with shape ``(1, k)``."""
    if values.ndim > 1 and values.size not in values.shape:
        raise ValueError(f"{name} must be a number or a 1-D sequence, got shape {values.shape}")
    return values.reshape(1, -1)


def as_columns(name: str, values: _Floats, n: int) -> _Floats:
    """The constraint values of `n` designs, with shape ``(n, k)``."""
    if values.shape == (n,):
        return values[:, None]
    if values.ndim != 2 or len(values) != n:
        advice = " Transpose it or use np.column_stack." if values.shape[1:] == (n,) else ""
        raise ValueError(
            f"{name} has shape {values.shape} for {n} designs; expected ({n}, n_constraints)."
            + advice
        )
    return values


def _stack(name: str, answers: list[_Floats]) -> _Floats:
    rows = [as_row(name, answer) for answer in answers]
    if len(rows) == 1:
        return rows[0]
    sizes = {row.size for row in rows if np.isfinite(row).all()} or {1}
    if len(sizes) > 1:
        raise ValueError(f"{name} must keep its length, got lengths {sorted(sizes)}")
    failed = np.full((1, sizes.pop()), np.nan)
    return np.vstack([row if np.isfinite(row).all() else failed for row in rows])
