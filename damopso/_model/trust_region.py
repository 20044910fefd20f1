"""Where the next design is sought, and which results the models learn from.

A trust region (Eriksson et al., 2019; Daulton et al., 2022) keeps the search where the models are
good, and their cost bounded as results pile up.
"""

from typing import NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

lazy from damopso._model.data import Data
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]
type _Rows = NDArray[np.intp]


#: Up to this many results, one set of models learns from all.
MOST_ROWS = 200
# The fewer of the latest results are on the front, the less the models can be trusted far from it.
# The search then more often stays within a reach of one member, in shares of each range.
_LATELY, _MOST_CAUTION = 12, 0.8
_REACH, _SHORTEST_REACH = 0.3, 0.25
# The more of them are on it, the more often it looks beyond its ends and far from all results.
_LEAST_EXPLORING, _MORE_EXPLORING = 0.08, 0.2
# With more results, models learn from those nearest to one design of the front, and a few others.
_NEAR, _FAR = 100, 28
_BOX_OF, _BOX_MARGIN, _LEAST_MARGIN = 60, 0.5, 0.02
_WINDOW = 40  # Improvements count among this many neighbours on the front.
_END_CHANCE, _CONTESTANTS = 0.15, 4
_FEWEST_VALUES = 8
# Results in one branch of a conditional space say little of another, so the first that does well
# would get the whole budget. Some designs are therefore the best of a branch that is drawn by lot.
_BRANCH_CHANCE, _RARITY, _BRANCH_PESSIMISM = 0.5, 0.25, 0.2


# A search that expects average results far from all data spends its budget on the corners.
# Choices have none, and an option that was never tried may well be the best.
_PESSIMISM, _CHOICE_PESSIMISM = 0.7, 0.1


class TrustRegion(NamedTuple):
    """The part of a study that the models are about."""

    #: The rows of the data that they learn from.
    rows: _Rows
    #: The designs that the search starts from.
    seeds: _Floats
    #: The box that it stays in, in features.
    low: _Floats
    high: _Floats
    #: Improvements count only up to these objectives.
    ceiling: _Floats | None
    #: See `Model`.
    pessimism: float
    #: Whether improvements count far beyond the ends of the front.
    explores: bool = False


def choose(data: Data, front: _Rows, searched: Space, rng: np.random.Generator) -> TrustRegion:
    """Return all results if they are few, and otherwise those around one design.

    `front` are the rows of the front. `searched` is the data's space, or a slice of it.
    """
    embedding, is_slice = data.embedding, searched is not data.problem.space
    low, high = np.full(len(embedding), -np.inf), np.full(len(embedding), np.inf)
    rows, ceiling = np.arange(len(data.x)), None
    seeds = front if len(front) else _least_violating(data)
    pessimism = _CHOICE_PESSIMISM if embedding.is_categorical else _PESSIMISM
    is_local, explores = len(data.x) > MOST_ROWS, False
    if is_local and len(front) > 1:
        window = _sparse_window(data.f[front], rng)
        ceiling, seeds = _ceiling(data.f[front], window), front[window]
    elif not is_local and len(front):
        if embedding.is_switch.any() and not is_slice and rng.random() < _BRANCH_CHANCE:
            seeds = _branch(data, rng)
            low[embedding.is_switch] = data.features[seeds[0], embedding.is_switch]
            high[embedding.is_switch] = low[embedding.is_switch]
            return TrustRegion(rows, data.x[seeds], low, high, ceiling, _BRANCH_PESSIMISM)
        entered = (front >= len(data.x) - _LATELY).sum() / _LATELY
        if rng.random() < _LEAST_EXPLORING + _MORE_EXPLORING * entered:
            explores, pessimism = True, 0.0
        elif rng.random() < _MOST_CAUTION * (1 - entered):
            reach = np.where(embedding.is_boxed, _REACH * _SHORTEST_REACH ** rng.random(), np.inf)
            seed = data.x[front[[rng.integers(len(front))]]]
            seed = searched.nearest(seed) if is_slice else seed
            centre = embedding.of(seed)[0]
            return TrustRegion(rows, seed, centre - reach, centre + reach, ceiling, pessimism)
    designs = searched.nearest(data.x[seeds[:_WINDOW]]) if is_slice else data.x[seeds]
    if is_local:
        middle = searched.nearest((searched.low / 2 + searched.high / 2)[None])
        centre = embedding.of(designs[:1] if len(designs) else middle)[0]
        rows, nearest = _around(data, centre, rng)
        near = np.vstack([data.features[nearest[:_BOX_OF]], centre])
        low, high = near.min(axis=0), near.max(axis=0)
        margin = np.maximum(_BOX_MARGIN * (high - low), _LEAST_MARGIN)
        margin[~embedding.is_boxed] = np.inf
        low, high = low - margin, high + margin
    return TrustRegion(rows, designs, low, high, ceiling, pessimism, explores)


def _branch(data: Data, rng: np.random.Generator) -> _Rows:
    """The front of the results that agree in the variables that switch others on.

    Rare values of those are drawn more often.
    """
    rows = np.flatnonzero(data.feasible)
    switches = data.features[rows][:, data.embedding.is_switch]
    _, branches, counts = np.unique(switches, axis=0, return_inverse=True, return_counts=True)
    weights = counts**-_RARITY
    rows = rows[branches.ravel() == rng.choice(len(counts), p=weights / weights.sum())]
    return data.front(rows)


def _around(data: Data, point: _Floats, rng: np.random.Generator) -> tuple[_Rows, _Rows]:
    """The rows for models near a point, and the nearest of them in order."""
    distances = np.minimum((data.features - point) ** 2, 1.0).sum(axis=1)
    nearest = _least(distances, _NEAR)
    rows = [nearest, rng.integers(len(distances), size=_FAR)]
    for values in data.f.T:
        # Earlier results may lack an objective, and crowd out the few that have it.
        if np.isfinite(values[nearest]).sum() < _FEWEST_VALUES:
            rows.append(_least(np.where(values == values, distances, np.inf), _NEAR // 2))
    return np.unique(np.concatenate(rows)), nearest


def _least(values: _Floats, n: int) -> _Rows:
    """The places of the n least values, in order. Ties go to the first, on any processor."""
    limit = np.partition(values, min(n, len(values)) - 1)[min(n, len(values)) - 1]
    places = np.flatnonzero(values <= limit)
    return places[np.argsort(values[places], kind="stable")[:n]]


def _least_violating(data: Data) -> _Rows:
    allowed = np.flatnonzero(data.whole)
    excess = np.nan_to_num(np.hstack([np.maximum(data.g, 0), abs(data.h)])[allowed])
    # Results outside a slice may be feasible.
    if len(fine := allowed[~excess.any(axis=1)]) or not len(allowed):
        return data.front(fine)
    sizes = excess.max(axis=0)
    return allowed[_least((excess / np.where(sizes > 0, sizes, 1.0)).sum(axis=1), _WINDOW // 4)]


def _sparse_window(f: _Floats, rng: np.random.Generator) -> _Rows:
    """An end of the front, or the loneliest of a few members; and then its neighbours."""
    halves = f / 2
    extent = np.ptp(halves, axis=0)
    scaled = (halves - halves.min(axis=0)) / np.where(extent > 0, extent, 1.0)
    contestants = rng.integers(len(f), size=_CONTESTANTS)
    if rng.random() < _END_CHANCE:
        contestants = np.array([f[:, rng.integers(f.shape[1])].argmin()])
    distances = ((scaled - scaled[contestants, None]) ** 2).sum(axis=2)
    fourth = min(4, len(f) - 1)
    winner = int(np.partition(distances, fourth, axis=1)[:, fourth].argmax())
    return _least(distances[winner], _WINDOW)


def _ceiling(f: _Floats, window: _Rows) -> _Floats:
    """The worst values in a window of the front; infinity where the front ends there too."""
    worst = f[window].max(axis=0)
    beyond = np.array(
        [column[column > w].min(initial=np.inf) for column, w in zip(f.T, worst, strict=True)]
    )
    return beyond
