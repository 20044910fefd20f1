"""The record of a run, iteration by iteration."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np
lazy import pandas as pd
lazy from numpy.typing import NDArray

from damopso._core.search import Column
lazy from damopso._sheets.tables import frame


class State(StrEnum):
    """The evolutionary state that the swarm read from its archive in one iteration.

    Examples
    --------
    >>> from damopso import State
    >>> State.CONVERGING == "converging"
    True
    """

    # In the order of the core's codes.
    BALANCED = "balanced"
    CONVERGING = "converging"
    DIVERSIFYING = "diversifying"
    STAGNATING = "stagnating"


class History:
    """How a run went: arrays with one entry for each recorded iteration.

    Get it from `Result.history`. A long run is thinned to at most 2,048 entries.

    Attributes
    ----------
    evaluations : ndarray of int
        Evaluations finished by then.
    state : ndarray of str
        The evolutionary state; the entries compare equal to members of `State`.
    a : ndarray of int
        Designs that entered a full archive without dominating a member.
    b : ndarray of int
        Designs that entered the archive in any other way.
    archive_size : ndarray of int
        Designs in the archive.
    best : ndarray, shape (n, n_objectives)
        The best value of each objective in your sign; NaN while nothing is feasible. For an
        objective with a target, it is the least distance from that.

    Examples
    --------
    >>> import damopso
    >>> result = damopso.minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], max_evaluations=500)
    >>> result.history.best.shape == (len(result.history), 2)
    True
    """

    def __init__(self, rows: NDArray[np.float64], objective_names: Sequence[str]) -> None:
        counts = rows[:, : Column.DIGEST].T.astype(np.int64, order="C")
        self.evaluations: NDArray[np.int64] = counts[Column.EVALUATIONS]
        self.state: NDArray[np.str_] = np.array([state.value for state in State])[
            counts[Column.STATE]
        ]
        self.a: NDArray[np.int64] = counts[Column.A]
        self.b: NDArray[np.int64] = counts[Column.B]
        self.archive_size: NDArray[np.int64] = counts[Column.ARCHIVE_SIZE]
        # Counted from the end, because the rows in older pickles have no digest.
        self.best: NDArray[np.float64] = rows[:, rows.shape[1] - len(objective_names) :].copy()
        self._objective_names = objective_names

    def __len__(self) -> int:
        return len(self.evaluations)

    def __repr__(self) -> str:
        if not len(self):
            return "<History: empty>"
        return f"<History: {len(self):,} entries up to evaluation {self.evaluations[-1]:,}>"

    def to_frame(self) -> pd.DataFrame:
        """Return the history as a pandas table, with a ``best_<name>`` column an objective."""
        names = ("evaluations", "state", "a", "b", "archive_size")
        columns = {name: getattr(self, name) for name in names}
        for name, values in zip(self._objective_names, self.best.T, strict=True):
            columns[f"best_{name}"] = values
        return frame(columns)
