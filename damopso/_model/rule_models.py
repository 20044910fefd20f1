"""Models of the rules that are equalities and Python functions.

No random design meets an equality, so a search must be led along it. It follows a model, and only
the design that it chooses is then moved onto the rule itself.
"""

import numpy as np
lazy from numpy.typing import NDArray

from damopso._model.fitting import FEWEST_VALUES, Model, Observations, smooth_hyperparameters
lazy from damopso._model.embedding import Embedding
lazy from damopso._model.inner_search import Swarms

_PROBES, _PROBES_A_FEATURE, _MOST_PROBES = 16, 4, 100
_MOST_SEEDS, _MOST_EQUALITIES = 24, 8


def equality_models(
    swarms: Swarms, embedding: Embedding, seeds: NDArray[np.float64]
) -> list[Model]:
    """Return a model of what each equality misses by, from designs around the `seeds`."""
    residuals = swarms.rules and swarms.rules.residuals
    if not residuals:
        return []
    n = min(_PROBES + _PROBES_A_FEATURE * len(embedding), _MOST_PROBES)
    x, seeds = swarms.new(n, 1, 0.0, screened=True).ask(n)[1], seeds[:_MOST_SEEDS]
    if len(seeds):
        rng = swarms.rng
        near = seeds[rng.integers(len(seeds), size=len(x))]
        x = np.vstack([seeds, swarms.space.nearest(near + rng.random((len(x), 1)) * (x - near))])
    observed = (
        Observations(embedding.of(x), values, embedding.groups).at(np.isfinite(values))
        for values in np.transpose(list(map(residuals, x)))[:_MOST_EQUALITIES]
    )
    hyperparameters = smooth_hyperparameters(embedding.groups)
    return [Model(each, hyperparameters) for each in observed if len(each.values) >= FEWEST_VALUES]
