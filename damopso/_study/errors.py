"""The known standard errors of results, which the swarm keeps by id."""

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.rows import Rows
lazy from damopso._core.swarm import Swarm

type _Floats = NDArray[np.float64]


def known_errors(swarm: Swarm) -> _Floats | None:
    """Return the errors of the record's objectives, with NaN where unknown; None if all are."""
    return errors_of(swarm, Rows.of(swarm)) if swarm.has_errors else None


def errors_of(swarm: Swarm, rows: Rows) -> _Floats | None:
    """Do as `known_errors` for some rows of the record."""
    if not swarm.has_errors:
        return None
    errors = np.where(np.isfinite(rows.f), swarm.errors_of(rows.ids.astype(np.int64)), np.nan)
    return None if np.isnan(errors).all() else errors


def replace_errors(swarm: Swarm, ids: NDArray[np.int64], errors: _Floats | None) -> None:
    """Give these ids their errors, or none, before the search learns their results."""
    # An answer with another number of objectives is a failure.
    if errors is not None and errors.shape[1] == swarm.n_objectives:
        swarm.set_errors(ids, np.ascontiguousarray(errors))
    elif swarm.has_errors:
        swarm.set_errors(ids, np.full((len(ids), swarm.n_objectives), np.nan))
