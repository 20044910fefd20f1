"""What one more evaluation is expected to add to a study's front."""

import numpy as np

from damopso._core.base import Keys
from damopso._core.model import HypervolumeImprovement, Warp, non_dominated
from damopso._model import plateaus
from damopso._model.guide import Guide
from damopso._model.inner_search import Swarms, generator
from damopso._model.surrogates import Surrogates
lazy from damopso._model.prediction import Predictor
lazy from damopso._model.problem import Rules

_DESIGNS = 6  # That the guide proposes, of which the best counts.
_MARGIN = 0.1  # As for a result's hypervolume.
_CERTAIN = 1e-9


def expected_share(predictor: Predictor, rules: Rules | None) -> float:
    """Return the share of its hypervolume that the front is expected to gain; NaN without one."""
    data, rng = predictor.data, generator(0)
    problem, front = data.problem, data.f[data.front()]
    if not len(front) or len(predictor.modelled) < data.f.shape[1]:
        return np.nan
    goals, swarms = problem.goals, Swarms(problem.space, rules, rng)
    keys = Keys(swarms.new(1, 1, 0.0).domain)
    guide = Guide(Surrogates(data, None, {}), data.x[:0], keys, swarms)
    x = np.vstack(list(guide.modelled(_DESIGNS, _DESIGNS, data.x)))
    if problem.noisy or data.errors is not None:
        rows = np.intersect1d(predictor.rows[0], np.flatnonzero(data.feasible))
        front = goals.costs(predictor.predict(data.x[rows])[0]) if len(rows) else front
        front = front[non_dominated(front)]
    # An objective in which the front has no extent is measured against all the results.
    low, high = front.min(axis=0) / 2, front.max(axis=0) / 2
    high = np.where(high > low, high, np.fmax.reduce(data.f, axis=0) / 2)
    extent = np.where(high > low, high - low, 1.0)
    origin = np.where(goals.has_target, 0.0, low)

    def scaled(values: np.ndarray) -> np.ndarray:
        return np.asarray((values / 2 - origin) / extent)

    best, n = scaled(2 * low), len(low)
    floors = np.where(goals.has_target, 0.0, plateaus.floors(scaled(data.f)))
    targets = scaled(np.array([goals.low, goals.high])).T
    arguments = scaled(front), best + 1 + _MARGIN, [Warp()] * n
    improvement = HypervolumeImprovement(*arguments, targets, floors, rng)
    # What the ideal point would add is all that the front lacks of its box.
    plain = HypervolumeImprovement(*arguments, np.full((n, 2), np.nan), np.full(n, -np.inf), rng)
    volume = (1 + _MARGIN) ** n - plain.of(best, np.full(n, _CERTAIN))
    means, deviations = predictor.predict(x)
    means, deviations = scaled(means * goals.signs), np.maximum(deviations / 2 / extent, _CERTAIN)
    gains = map(
        improvement.of, np.ascontiguousarray(means), np.ascontiguousarray(deviations), strict=True
    )
    return float(max(gains, default=0.0) / max(volume, _MARGIN**n))
