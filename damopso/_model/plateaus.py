"""Where the function is flat, as far as results that are exactly equal show it.

A smooth model puts new values between two results. If the function steps from one to the other, as
when a simulator rounds its inputs, the search would bisect that step for ever, and get the same two
results. Boxes around what is known are therefore tabu (Glover, 1986).
"""

import numpy as np
lazy from numpy.typing import NDArray

lazy from damopso._model.data import Data

type _Floats = NDArray[np.float64]
type _Rows = NDArray[np.intp]


# The more of the latest results only repeat the front's, the more often every design has a box.
_LATELY, _CHANCE_A_TIE, _MOST_CHANCE = 20, 0.3, 0.9
_WIDENING = (0.7, 1.6)  # That box reaches this far, in the widest plateau's extents.
_MOST_REACH = 0.5
# An objective whose best value so many designs share is taken to go no lower.
_FLOOR_DESIGNS, _TIED = 3, 1e-9


def tabu_boxes(
    data: Data, rows: _Rows, front: _Rows, pending: _Floats, rng: np.random.Generator
) -> _Floats:
    """Return boxes that promise nothing new, as ``(boxes, low and high, features)``.

    They follow from these `rows` of the data, and from the features of the `pending` designs.
    """
    none = data.features[:0, None]
    if data.problem.noisy or len(set(map(tuple, data.f[rows].tolist()))) == len(rows):
        return none
    rows = rows[np.isfinite(data.f[rows]).all(axis=1)]
    features, boxes = data.features[rows], []
    ties: dict[bytes, list[int]] = {}
    keys = np.hstack([data.values[rows], features[:, data.embedding.groups.is_nominal]]) + 0.0
    for i, key in enumerate(keys):
        ties.setdefault(key.tobytes(), []).append(i)
    best = {f.tobytes() for f in data.f[front]}
    extent, n_lately = np.zeros(features.shape[1]), 0
    for tied in ties.values():
        if len(tied) == 1:
            continue
        low, high = features[tied].min(axis=0), features[tied].max(axis=0)
        # Equal results with a different one between them are a coincidence, or a symmetry.
        if ((features >= low) & (features <= high)).all(axis=1).sum() == len(tied):
            boxes.append([low, high])
            if data.f[rows[tied[0]]].tobytes() in best:
                extent = np.maximum(extent, high - low)
                n_lately += int((rows[tied[1:]] >= len(data.x) - _LATELY).sum())
    if n_lately and rng.random() < min(_CHANCE_A_TIE * n_lately, _MOST_CHANCE):
        reach = np.minimum(extent * rng.uniform(*_WIDENING), _MOST_REACH)
        centres = np.vstack([features, pending])
        boxes += np.stack([centres - reach, centres + reach], axis=1).tolist()
    return np.array(boxes) if boxes else none


def floors(scaled: _Floats) -> _Floats:
    """Return, for each of some results' scaled objectives, what it is taken not to go below.

    Many stop at a limit, such as an error of 0, past which a model would promise improvements.
    """
    least = np.fmin.reduce(scaled, axis=0)
    at_least = scaled <= least + _TIED
    # If one design has all of them, nothing could improve on it.
    is_floor = (at_least.sum(axis=0) >= _FLOOR_DESIGNS) & ~at_least.all(axis=1).any()
    return np.where(is_floor, least, -np.inf)
