"""What becomes of a result."""

from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Status

#: These hold whatever the problem is. The others follow from the values and the design.
LASTING = (*range(Status.FAILED, Status.CRASHED + 1), Status.DISCARDED, Status.ABANDONED)
#: What is said of results whose missing values are still to come, so that nobody runs them again.
AWAITED = np.array([[Status.INCOMPLETE, 1.0]])


def judge(
    n: int, values: NDArray[np.float64] | None, allowed: Any, said: Any, partial: bool = False
) -> NDArray[np.float64]:
    """Return a status and its detail for each of `n` rows of values; None has none.

    `said` is what their source says of them: statuses, or rows with details too. NaN is a failure,
    or if the results are `partial`, a value that was not measured.
    """
    values = np.full((n, 1), np.nan) if values is None else values
    status = np.where(allowed, Status.OK, Status.OUTSIDE)
    status = np.where(np.isnan(values).any(axis=1), Status.INCOMPLETE, status)
    failed = np.isinf(values) if partial else ~np.isfinite(values)
    marks = np.zeros((n, 2))
    marks[:, : max(np.ndim(said), 1)] = said if np.ndim(said) == 2 else np.reshape(said, (-1, 1))
    undecided = ~(marks[:, :1] == LASTING).any(axis=1)
    marks[undecided, 0] = np.where(failed.any(axis=1), Status.FAILED, status)[undecided]
    marks[undecided & (marks[:, 0] != Status.INCOMPLETE), 1] = 0
    return marks
