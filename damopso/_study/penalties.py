"""The core's verdict on penalties, as the model and the means of repeats need it."""

import numpy as np
lazy from numpy.typing import NDArray

lazy from damopso._core.swarm import Swarm


def ceilings(swarm: Swarm) -> NDArray[np.float64]:
    """Return the minimized objectives above which a value is a penalty, or a mean with one."""
    found = np.full(swarm.n_objectives, np.inf)
    for m, (_, ceiling) in swarm.source.penalty_values().items():
        found[m] = ceiling
    return found
