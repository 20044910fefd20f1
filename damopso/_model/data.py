"""The record as the models see it."""

import math
from typing import Any, NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Status
from damopso._core.model import non_dominated
from damopso._model.embedding import Embedding
from damopso._model.fitting import Observations
lazy from damopso._core.rows import Rows
lazy from damopso._model.problem import Problem

type _Floats = NDArray[np.float64]


# Each of these has a model. Of more, the last stands for the worst of the rest.
MOST_INEQUALITIES, MOST_EQUALITIES = 12, 8


class Data(NamedTuple):
    """A row for each result that still counts. A value that is missing is NaN."""

    problem: Problem
    embedding: Embedding
    #: Each one's row in the record.
    places: NDArray[np.intp]
    x: _Floats
    features: _Floats
    #: The outputs: the objectives times their signs, and then `g` and `h`.
    values: _Floats
    #: The objectives as values to minimize, and their known standard errors, if any.
    f: _Floats
    errors: _Floats | None
    #: The inequalities, and last whether the evaluation failed: 1 if so, and -1 if not.
    g: _Floats
    h: _Floats
    #: Whether a row is allowed and has all its values, and whether it is feasible too.
    whole: NDArray[np.bool_]
    feasible: NDArray[np.bool_]

    @property
    def n_known(self) -> int:
        """How many values the objective with the fewest has."""
        return int((self.f == self.f).sum(axis=0).min()) if self.f.size else 0

    def is_same(self, other: Data) -> bool:
        """Tell whether models of the objectives would be the same for both."""
        mine, theirs = (
            [d.x, d.values, d.feasible, d.places, *d.problem.goals, np.array(d.errors, float)]
            for d in (self, other)
        )
        return self.embedding is other.embedding and all(
            a.tobytes() == b.tobytes() for a, b in zip(mine, theirs, strict=True)
        )

    def front(self, rows: NDArray[np.intp] | None = None) -> NDArray[np.intp]:
        """Return those of some rows, or else of the feasible ones, that no other dominates."""
        rows = self.feasible.nonzero()[0] if rows is None else rows
        return rows[non_dominated(self.f[rows])] if len(rows) else rows

    def observations(self, output: int, rows: NDArray[np.intp]) -> Observations:
        """Return what these rows say of one output."""
        values, n = self.values[rows, output], self.f.shape[1]
        known, label, errors = values == values, n + self.g.shape[1] - 1, None
        rows = rows[known]
        if output < n and self.errors is not None and (self.errors[rows, output] >= 0).any():
            errors = self.errors[rows, output]
        # A label has no tail. An equality, a target and a known error must keep their units.
        has_target = output < n and not math.isnan(self.problem.goals.low[output])
        warps = output < label and errors is None and not has_target
        noisy, groups = self.problem.noisy or output == label, self.embedding.groups
        return Observations(self.features[rows], values[known], groups, noisy, warps, errors)


@np.errstate(all="ignore")
def read(problem: Problem, rows: Rows, errors: _Floats | None, cache: dict[Any, Any]) -> Data:
    """Return the data in a record's rows, whose objectives have these standard `errors`.

    An objective above its ceiling is a penalty. No smooth model fits that, so it is a failure here.
    """
    places = (rows.status < Status.DISCARDED).nonzero()[0]
    if len(places) < len(rows):
        rows, errors = rows[places], None if errors is None else errors[places]
    status, (n, n_g, n_h) = rows.status, rows.widths
    values = np.where(np.isfinite(rows.values), rows.values, np.nan)
    measured, g, h = values[:, :n], values[:, n : n + n_g], values[:, n + n_g :]
    f = problem.goals.costs(measured)
    failed = (status >= Status.FAILED) & (status <= Status.CRASHED)
    if (penalties := f > problem.ceilings).any():
        failed |= penalties.any(axis=1)
        f[penalties] = measured[penalties] = np.nan
    whole = status == Status.OK
    feasible = whole & ~failed
    if n_g or n_h:
        feasible &= (g <= 0).all(axis=1) & (abs(h) <= problem.tolerance).all(axis=1)
    if n_g > MOST_INEQUALITIES:
        rest = g[:, MOST_INEQUALITIES - 1 :]
        sizes = np.nan_to_num(abs(rest)).mean(axis=0)
        worst = (rest / np.where(sizes > 0, sizes, 1.0)).max(axis=1)
        g = np.column_stack([g[:, : MOST_INEQUALITIES - 1], worst])
    g, h = np.concatenate([g, 2.0 * failed[:, None] - 1], axis=1), h[:, :MOST_EQUALITIES]
    x, values = rows.x.copy(), np.concatenate([measured * problem.goals.signs, g, h], axis=1)
    cache["embedding"] = embedding = Embedding.covering(problem.space, x, cache.get("embedding"))
    features = embedding.of(x)
    return Data(problem, embedding, places, x, features, values, f, errors, g, h, whole, feasible)
