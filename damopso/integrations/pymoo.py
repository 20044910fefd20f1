"""Solves a pymoo problem as it is. Needs the ``pymoo`` extra."""

import pickle
from collections.abc import Mapping
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._utils.arrays import convert_array
from damopso._utils.checks import flag, show
from damopso._utils.extras import require
from damopso.evaluation.answers import Evaluation
from damopso.integrations import _pymoo_pickling
from damopso.optimizer import minimize
from damopso.space import Choice, Integer, Permutation, Real
lazy from damopso.result import Result

__all__ = ["solve"]

_problems = require("pymoo.core.problem", "pymoo")
_variables = require("pymoo.core.variable", "pymoo")

# Nothing in these problems says that a design must be a permutation: pymoo leaves that to the
# algorithm's operators. They go by name, since importing them would import their plotting.
_PERMUTATION_PROBLEMS = {"FlowshopScheduling", "TravelingSalesman"}


def solve(problem: Any, *, permutation: bool | None = None, **options: Any) -> Result:
    """Find the front of a pymoo problem.

    The bounds, the kinds of variable, the objectives and the constraints come from the problem,
    which is called through its own ``evaluate``.

    Parameters
    ----------
    problem : pymoo.core.problem.Problem
        Vectorized or elementwise, with ``xl`` and ``xu`` or with mixed ``vars``.
    permutation : bool, optional
        Whether a design is an order of 0 to ``n_var - 1``. A pymoo problem does not say so. By
        default only pymoo's own travelling salesman and flow shop problems are taken for one.
    **options
        Any options of `damopso.minimize`, such as `max_evaluations`, `strategy`, `rules`,
        `start_from` and `workers`.

    Returns
    -------
    Result
        Its `x`, `f`, `g` and `h` are pymoo's ``X``, ``F``, ``G`` and ``H``. For mixed variables,
        `params` has the dicts that the problem takes.

    Examples
    --------
    >>> from pymoo.problems import get_problem
    >>> from damopso.integrations.pymoo import solve
    >>> result = solve(get_problem("bnh"), max_evaluations=3000, seed=1)
    >>> result.feasible, result.f.shape[1]
    (True, 2)
    """
    if not isinstance(problem, _problems.Problem):
        raise TypeError(
            "problem must be an instance of pymoo's Problem, such as get_problem('zdt1'), "
            f"got {show(problem)}"
        )
    for name in ("fun", "bounds"):
        if name in options:
            raise TypeError(f"solve() takes {name} from the problem, so it cannot be given")
    dtype = _dtype(problem)
    bounds: Any
    if _takes_orders(problem) if permutation is None else flag("permutation", permutation):
        if dtype is None:
            raise ValueError("permutation=True needs a problem with n_var, and not one with vars")
        bounds, dtype = Permutation(problem.n_var), np.dtype(np.int64)
    else:
        bounds = _named_bounds(problem.vars) if dtype is None else _bounds(problem, dtype)
        if dtype is not None and dtype.kind != "f":
            options.setdefault("integrality", [True] * len(bounds))
    options.setdefault("n_objectives", problem.n_obj)
    options.setdefault("vectorized", _prefers_batches(problem, options))
    return minimize(_Objective(problem, dtype, options["vectorized"]), bounds, **options)


class _Objective:
    """Calls ``problem.evaluate`` with designs in the form that pymoo's algorithms pass."""

    def __init__(self, problem: Any, dtype: np.dtype[Any] | None, vectorized: bool) -> None:
        self.problem = problem
        self.dtype = dtype
        self.vectorized = vectorized
        # In a worker: the problem's attributes that could not be sent there.
        self.left_behind: list[str] = []

    def __getstate__(self) -> dict[str, Any]:
        problem, left_behind = _pymoo_pickling.dumps(self.problem)
        return vars(self) | {"problem": problem, "left_behind": left_behind}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, problem=pickle.loads(state["problem"]))

    def __call__(self, x: Any) -> Evaluation:
        try:
            # All three, as pymoo's algorithms ask: its wrappers for constraints count on that.
            out = self.problem.evaluate(
                self._designs(x), return_values_of=["F", "G", "H"], return_as_dictionary=True
            )
        except (AttributeError, TypeError) as error:
            if not self.left_behind or "NoneType" not in str(error):
                raise
            raise RuntimeError(
                f"{error}. In a worker process the problem has None for "
                f"{', '.join(self.left_behind)}, which is in exclude_from_serialization and cannot "
                "be pickled. Create it in _evaluate when it is None, or use threads with "
                "workers=ThreadPoolExecutor(n)."
            ) from error
        rows = slice(None) if self.vectorized else 0
        return Evaluation(
            out["F"][rows],
            out["G"][rows] if self.problem.n_ieq_constr else None,
            out["H"][rows] if self.problem.n_eq_constr else None,
        )

    def _designs(self, x: Any) -> NDArray[Any]:
        if self.dtype is not None:
            return np.asarray(np.atleast_2d(x), self.dtype)
        if not self.vectorized:
            return np.array([x], object)
        rows = zip(*(column.tolist() for column in x.values()), strict=True)
        return np.array([dict(zip(x, row, strict=True)) for row in rows], object)


def _takes_orders(problem: Any) -> bool:
    kinds = (kind for kind in type(problem).__mro__ if kind.__module__.startswith("pymoo."))
    return problem.vtype is int and any(kind.__name__ in _PERMUTATION_PROBLEMS for kind in kinds)


def _prefers_batches(problem: Any, options: Mapping[str, Any]) -> bool:
    """Whether to pass many designs in a call, which makes them fail and time out together."""
    if options.get("asynchronous") or options.get("timeout") is not None:
        return False
    if not problem.elementwise:
        return True
    # A runner of the user's own spreads a batch over their pool, and so needs a batch.
    return type(problem.elementwise_runner) is not _problems.LoopedElementwiseEvaluation


def _dtype(problem: Any) -> np.dtype[Any] | None:
    """Return the type of the array that the problem takes, or None if it takes dicts."""
    if getattr(problem, "vars", None) is not None:
        return None
    if isinstance(problem.vtype, type):
        if issubclass(problem.vtype, bool | np.bool_):
            return np.dtype(bool)
        if issubclass(problem.vtype, int | np.integer):
            return np.dtype(np.int64)
    return np.dtype(np.float64)


def _bounds(problem: Any, dtype: np.dtype[Any]) -> NDArray[np.float64]:
    low, high = problem.xl, problem.xu
    if dtype.kind == "b":
        low, high = 0 if low is None else low, 1 if high is None else high
    if low is None or high is None:
        raise ValueError(
            f"problem must have both bounds, or vars; got xl={show(low)} and xu={show(high)}"
        )
    low = convert_array("problem.xl", low, decimal=True)
    high = convert_array("problem.xu", high, decimal=True)
    count = problem.n_var if problem.n_var > 0 else np.size(low)
    try:
        return np.column_stack([np.broadcast_to(end, count) for end in (low, high)])
    except ValueError:
        raise ValueError(
            f"problem.xl and problem.xu must have n_var={count} numbers each, "
            f"got {show(low)} and {show(high)}"
        ) from None


def _named_bounds(variables: Mapping[str, Any]) -> dict[str, Real | Integer | Choice]:
    bounds: dict[str, Real | Integer | Choice] = {}
    for name, variable in variables.items():
        try:
            bounds[name] = _variable(variable)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"problem.vars[{name!r}]: {error}") from None
    return bounds


def _variable(variable: Any) -> Real | Integer | Choice:
    if isinstance(variable, _variables.Binary):
        return Choice([False, True])
    if isinstance(variable, _variables.Choice):
        return Choice(variable.options)
    if isinstance(variable, _variables.Integer):
        return Integer(*variable.bounds)
    if isinstance(variable, _variables.Real):
        return Real(*variable.bounds)
    raise TypeError(f"must be pymoo's Real, Integer, Binary or Choice, got {show(variable)}")
