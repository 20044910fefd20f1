"""How many designs the swarm's own moves make in the place of the models, by what each has earned.

Where a function has ripples that no model resolves, copying values between good designs gets
further. The shares follow the recent improvements, as in probability matching (Thierens, 2005).
"""

import numpy as np
lazy from numpy.typing import NDArray

lazy from damopso._model.data import Data

#: So many of the latest results count.
WINDOW = 100
# From the first number of results on, the swarm has a least share, which grows up to the second.
_RESULTS, _LEAST_SHARES = (100, 2000), (0.15, 0.4)
_MOST_SHARE = 0.9
_FEWEST = 5  # Results of each, for a comparison.
_MOST_COMPARED = 500


def swarm_share(data: Data, ids: NDArray[np.float64], swarms_ids: NDArray[np.float64]) -> float:
    """Return the chance that a design is the swarm's. `ids` are the record's."""
    # With noise, an improvement may be luck, and only a model sees through that.
    if len(data.x) < _RESULTS[0] or data.problem.noisy:
        return 0.0
    least = float(np.interp(len(data.x), _RESULTS, _LEAST_SHARES))
    by_swarm = (ids[data.places[-WINDOW:], None] == swarms_ids).any(axis=1)
    if not _FEWEST <= by_swarm.sum() <= len(by_swarm) - _FEWEST:
        return least
    # Squared once as an area, and again so that the better of the two gets most.
    areas = _improvements(data) ** 2
    swarm, models = (areas[which].mean() ** 2 for which in (by_swarm, ~by_swarm))
    return float(np.clip(swarm / (swarm + models), least, _MOST_SHARE)) if swarm > 0 else least


def _improvements(data: Data) -> NDArray[np.float64]:
    """By how much each of the latest results improved on those before, as an additive epsilon."""
    first = len(data.x) - WINDOW
    before = data.front(np.flatnonzero(data.feasible[:first]))[-_MOST_COMPARED:]
    latest, found = np.flatnonzero(data.feasible[first:]), np.zeros(WINDOW)
    rows = np.concatenate([before, first + latest])
    if len(latest):
        halves = data.f[rows] / 2
        extent = np.ptp(data.f[data.front(rows)] / 2, axis=0)
        scaled = halves / np.where(extent > 0, extent, np.ptp(halves, axis=0) + 1e-300)
        margins = np.full((len(latest), len(rows)), -np.inf)
        for column in scaled.T:
            np.maximum(margins, column - column[len(before) :, None], out=margins)
        margins[rows >= first + latest[:, None]] = 1.0
        found[latest] = margins.min(axis=1).clip(0.0, 1.0)
    return found
