"""Ways to run a search that several test files share."""

import numpy as np

from damopso._core.driver import Driver, Evaluator


def drive(swarm, fun, n_variables, vectorized=False):
    """Run the core's loop on a bare swarm, for a function whose answers are all plain."""
    shape = swarm.n_objectives, 0, 0
    evaluator = Evaluator(fun, n_variables, shape, shape, (), None, None, vectorized=vectorized)
    Driver(swarm, evaluator).advance(1e9, 10**9)


def median(measure, n_seeds=5):
    """Of a figure, or of each of several, over seeds."""
    return np.median([measure(seed) for seed in range(n_seeds)], axis=0)
