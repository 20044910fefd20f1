"""Which variables the predictions depend on, as total Sobol indices (Saltelli et al., 2010)."""

import numpy as np
from scipy.stats import qmc, sobol_indices
lazy from numpy.typing import NDArray

from damopso._core.base import Flag
from damopso._model.inner_search import Swarms, generator
lazy from damopso._model.prediction import Predictor
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


_FEWEST_DESIGNS, _MOST_DESIGNS = 32, 2048
_MOST_SOBOL_COLUMNS = 1000
_MOST_WORK = 2e9  # Multiplications for each objective.


def factors(space: Space) -> dict[str, slice]:
    """Return by name the columns that vary together: an order's, or else one."""
    firsts = {block.start: (name, block) for name, block in space.orders.items()}
    found, j = {}, 0
    while j < len(space):
        name, block = firsts.get(j, (space.names[j], slice(j, j + 1)))
        found[name], j = block, block.stop
    return found


def typical_designs(predictor: Predictor, has_rules: bool) -> _Floats:
    """Return random designs of the space. With rules, they are drawn from the evaluated ones."""
    data, rng = predictor.data, generator(0)
    space, n_rows = data.problem.space, max(map(len, predictor.rows))
    work = (len(factors(space)) + 2) * n_rows * (len(data.embedding) + 25)
    n = 2 ** int(np.log2(np.clip(_MOST_WORK / work, _FEWEST_DESIGNS, _MOST_DESIGNS)) + 1)
    # No result is whole while an objective has no values.
    evaluated = data.x[data.whole] if data.whole.any() else data.x[space.contains(data.x)]
    x = np.unique(evaluated, axis=0) if has_rules else data.x[:0]
    is_box = not (len(x) or space.library)
    if not len(x):
        x = Swarms(space, None, rng).sample(n)
    x = x[rng.permutation(n) if len(x) == n else rng.integers(len(x), size=n)]
    # A variable that another design switches on needs a random value, and not its filler.
    active = space.active(x)
    for name in space.parents:
        block = space.blocks[name]
        on = active[:, block.start]
        if on.any():
            x[~on, block] = x[rng.choice(np.flatnonzero(on), (~on).sum()), block]
    if is_box:
        # Sobol points in the place of random ones make the indices several times as exact.
        singles = np.flatnonzero(~space.has(Flag.IN_ORDER))[:_MOST_SOBOL_COLUMNS]
        points = qmc.Sobol(2 * max(len(singles), 1), seed=0).random(n // 2)
        ranks = (n * np.vstack(np.split(points, 2, axis=1))).astype(np.intp)[:, : len(singles)]
        x[:, singles] = np.take_along_axis(np.sort(x[:, singles], axis=0), ranks, 0)
    return np.asarray(x)


def total_indices(predictor: Predictor, designs: _Floats) -> _Floats:
    """Return each factor's share of each objective's variance over these designs."""
    embedding, (first, second) = predictor.data.embedding, np.split(designs, 2)

    def outputs(x: _Floats) -> _Floats:
        features = embedding.of(x)
        return np.array([emulator.median(features) for emulator in predictor.emulators])

    mixed = []
    for block in factors(predictor.data.problem.space).values():
        x = first.copy()
        x[:, block] = second[:, block]
        mixed.append(outputs(x))
    values = {"f_A": outputs(first), "f_B": outputs(second), "f_AB": np.array([*mixed, mixed[0]])}
    # SciPy fails on a single index, so it is given one factor twice.
    indices = sobol_indices(func=values, n=len(first)).total_order[..., :-1]
    shares = np.full((len(mixed), predictor.data.f.shape[1]), np.nan)
    shares[:, predictor.modelled] = np.reshape(indices, (len(predictor.modelled), -1)).T
    return np.asarray(np.clip(shares, 0.0, 1.0))
