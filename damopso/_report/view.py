"""A front as plain data, which is all that this layer knows of a result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._report import decision
from damopso._report.outliers import find_outliers
from damopso._sheets.tables import constraint_names, distinct, get_values
lazy from damopso._utils.goals import Goals
lazy from damopso.history import History
lazy from damopso.space import Space


@dataclass(frozen=True)
class View:
    """The fields are those of `Result`."""

    space: Space
    x: NDArray[np.float64]
    f: NDArray[np.float64]
    g: NDArray[np.float64]
    h: NDArray[np.float64]
    violation: NDArray[np.float64]
    goals: Goals
    objective_names: tuple[str, ...]
    n_evaluations: int
    n_failed: int
    stop_reason: str | None
    history: History
    #: For the report: each row's id; with noise, its number of results; and any standard errors.
    ids: Any = None
    n_repeats: Any = None
    f_error: Any = None
    #: The costs above which a value is a penalty, if the search has found any.
    ceilings: NDArray[np.float64] | None = None

    def __len__(self) -> int:
        return len(self.x)

    @property
    def variable_names(self) -> tuple[str, ...]:
        return self.space.names

    @property
    def maximize(self) -> list[bool]:
        return [sign < 0 for sign in self.goals.signs.tolist()]

    @property
    def feasible(self) -> bool:
        return len(self) > 0 and not self.violation.any()

    @property
    def costs(self) -> NDArray[np.float64]:
        """The objectives with less being better in each."""
        return self.goals.costs(self.f)

    @cached_property
    def outliers(self) -> NDArray[np.bool_]:
        """Which values of `f` must not set a scale."""
        return find_outliers(self.costs, self.ceilings)

    def knee(self) -> int:
        return decision.knee(self.costs, self.outliers)

    def columns(self, for_csv: bool = False) -> dict[str, NDArray[Any]]:
        """Return the variables, the objectives and any constraints, under distinct names."""
        constraints = constraint_names(self.g.shape[1], self.h.shape[1])
        designs = list(self.space.table(self.x, taken=self.objective_names))
        names = [*(column.name for column in designs), *self.objective_names, *constraints]
        values = [get_values(column, for_csv) for column in designs]
        values += [*self.f.T, *self.g.T, *self.h.T]
        if constraints:
            names.append("violation")
            values.append(self.violation)
        return dict(zip(distinct(names), values, strict=True))
