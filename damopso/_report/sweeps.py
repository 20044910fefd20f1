"""The designs along one variable, through a given design."""

from typing import NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Flag
from damopso._report.page_rows import spread
lazy from damopso._report.mixtures import Mixture
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


_STEPS, _MOST_OPTIONS = 21, 30


class Sweep(NamedTuple):
    """A column, and the coordinates that it is given."""

    column: int
    grid: _Floats
    mixture: Mixture | None

    def through(self, space: Space, x: _Floats) -> tuple[_Floats, NDArray[np.bool_]]:
        """Return for each of the designs `x` a row for each coordinate, and which of them exist."""
        j, n = self.column, len(self.grid)
        points = np.repeat(_filled(space, x), n, axis=0)
        points[:, j] = np.tile(self.grid, len(x))
        if self.mixture:
            points = self.mixture.balanced(space, points, j)
        active = space.active(points)
        exists = space.contains(points) if space.library else active[:, j]
        return np.where(active, points, space.fillers), exists


def sweepable(space: Space) -> NDArray[np.bool_]:
    """Return which columns can change alone. A place in an order cannot."""
    free = (space.low < space.high) & ~space.has(Flag.IN_ORDER)
    if space.library:
        free[len(space.library.described) :] = False
    return np.asarray(free)


def along(space: Space, column: int, evaluated: _Floats, mixtures: list[Mixture]) -> Sweep:
    """Return a column's sweep. Of too many options it has those that were `evaluated` most."""
    variable = space.columns[space.names[column]]
    if variable.options:
        n = len(variable.options)
        counts = np.bincount(evaluated[:, column].astype(np.intp), minlength=n)[:n]
        grid = np.sort(np.argsort(-counts, kind="stable")[:_MOST_OPTIONS]).astype(np.float64)
    elif space.library:
        values = np.unique(space.library.rows[:, column])
        grid = values[spread(np.arange(len(values)), _MOST_OPTIONS)]
    else:
        grid = np.unique([variable.at(share) for share in np.linspace(0, 1, _STEPS).tolist()])
    return Sweep(column, grid, next((each for each in mixtures if column in each.columns), None))


def _filled(space: Space, x: _Floats) -> _Floats:
    """Put inactive variables in the middle of their ranges, for a sweep that switches them on."""
    if not space.parents:
        return x
    middles = np.array([column.at(0.5) for column in space.columns.values()])
    return np.where(space.active(x) | space.has(Flag.IN_ORDER), x, middles)
