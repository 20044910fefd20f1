"""The guided strategy's choice of designs."""

import contextlib
from collections.abc import Iterator

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.optional import LAST_PART
from damopso._model import trust_region
from damopso._model.fitting import FEWEST_VALUES
from damopso._model.infill import Infill
lazy from damopso._core.base import Keys
lazy from damopso._model.data import Data
lazy from damopso._model.inner_search import Swarms
lazy from damopso._model.surrogates import Surrogates

type _Floats = NDArray[np.float64]


_OPENING = 3  # Designs, and one more for each variable that is not a plain choice.
_SPREAD_CANDIDATES, _MOST_SPREAD_FROM = 24, 300
_MOST_BELIEVED = 128
_DESIGNS_A_REGION = 3  # A batch moves on to another trust region after this many.
_MOST_SCORED, _MOST_WORK = 30_000, 4e8  # Candidates for one design, and multiplications.
# By hand, in shares of each range: from a design that waits, and from one that has its result.
_APART, _APART_FROM_TOLD = 0.02, 0.001
_FIRST_LOOK = 16  # Of the ranked designs, most often enough to find one that is new and allowed.


class Guide:
    """Chooses designs for one study as it stands, in the space of `swarms`.

    `predicted` are the designs of the front that the models last predicted; see `Infill`.
    Designs `by_hand` are made by a person, who cannot tell near ones apart.
    """

    def __init__(
        self,
        surrogates: Surrogates,
        predicted: _Floats,
        keys: Keys,
        swarms: Swarms,
        by_hand: bool = False,
    ) -> None:
        self._data: Data = surrogates.data
        self._surrogates, self.predicted, self._keys = surrogates, predicted, keys
        self._swarms, self._rng = swarms, swarms.rng
        self._keeps_apart = by_hand and not swarms.space.is_discrete
        #: The designs that explore, because the best would have been too near another.
        self.explorers: list[_Floats] = []

    def plan(
        self,
        n: int,
        waiting: _Floats,
        spent: int,
        budget: int,
        n_initial: int | None,
        swarm_share: float,
    ) -> _Floats:
        """Return up to `n` designs, given those that are `waiting` for their results.

        The rest of the `n` are left to the swarm's own moves, which get about `swarm_share`.
        """
        data = self._data
        taken = np.concatenate([data.x, waiting])
        n_initial = n_initial or self._opening_size(budget)
        ready = data.n_known >= FEWEST_VALUES and 2 * len(data.x) > n_initial
        # The swarm can follow the constraints to where the function works.
        is_lost = not ready and len(data.x) >= n_initial and (data.g[:, :-1] > 0).any()
        if is_lost or not len(data.embedding):
            return taken[:0]
        n_opening = min(max(n_initial - len(taken), 0), n) if ready else n
        for _ in range(n_opening):
            taken = np.concatenate([taken, self.spread(taken)])
        n_new = n_modelled = n - n_opening
        if swarm_share:
            n_new = n_modelled = int((self._rng.random(n_modelled) >= swarm_share).sum())
        if data.problem.noisy:
            n_new = min(max(round((1 - LAST_PART) * budget) - spent - n_opening, 0), n_new)
        # If a fit fails, the swarm's moves take its place for this step.
        with contextlib.suppress(np.linalg.LinAlgError):
            for design in self.modelled(n_modelled, n_new, taken):
                taken = np.concatenate([taken, design])
        return np.ascontiguousarray(taken[len(data.x) + len(waiting) :])

    def _opening_size(self, budget: int) -> int:
        groups = self._data.embedding.groups
        n_numbers = groups.n_active * (1 - groups.of_choices.sum() / max(len(groups.straight), 1))
        return max(min(_OPENING + round(n_numbers), budget // 3), FEWEST_VALUES)

    def spread(self, taken: _Floats) -> _Floats:
        """Return a random design that is far from those taken in every variable, if any is new."""
        return self._by_room(_SPREAD_CANDIDATES, taken)[:1]

    def _by_room(self, n: int, taken: _Floats) -> _Floats:
        """Up to `n` random designs that are new, the least crowded first."""
        embedding, candidates = self._data.embedding, self._swarms.sample(n)
        candidates = candidates[self._keys.are_new(candidates, taken)]
        if not (len(candidates) and len(taken)):
            return candidates
        recent = embedding.of(taken[-_MOST_SPREAD_FROM:])
        gaps = np.minimum(abs(embedding.of(candidates)[:, None] - recent), 1.0)
        # The criterion of maximum projection designs (Joseph, Gul and Ba, 2015).
        crowding = np.exp(
            -2 * np.log(gaps + 0.3 / len(recent)).mean(axis=2) * min(len(embedding), 8)
        )
        order: NDArray[np.intp] = crowding.sum(axis=1).argsort(kind="stable")
        return candidates[order]

    def _apart(self, design: _Floats, taken: _Floats, infill: Infill) -> _Floats:
        """The design or, if it is as good as taken, the most promising of some that have room."""
        data = self._data
        gaps = abs(data.embedding.of(taken) - data.embedding.of(design)).max(axis=1)
        told, waiting = gaps[: 0 if data.problem.noisy else len(data.x)], gaps[len(data.x) :]
        if (told > _APART_FROM_TOLD).all() and (
            waiting > min(_APART, 0.25 / (1 + len(waiting)))
        ).all():
            return design
        roomy = self._by_room(2 * _SPREAD_CANDIDATES, taken)
        if not len(roomy):
            return design
        self.explorers.append(infill.ordered(roomy[: 1 + len(roomy) // 2])[0])
        return self.explorers[-1][None]

    def modelled(self, n: int, n_new: int, taken: _Floats) -> Iterator[_Floats]:
        """Yield the next design, as a table of one row or none, `n` times.

        After the first `n_new`, they repeat the best, to measure those better.
        """
        data, space, front = self._data, self._swarms.space, self._data.front()
        for first in range(0, n, _DESIGNS_A_REGION):
            count = min(_DESIGNS_A_REGION, n - first)
            waiting = taken[len(data.x) :][-_MOST_BELIEVED:]
            region = trust_region.choose(data, front, space, self._rng)
            spare = len(waiting) + count
            infill = Infill(self._surrogates, self._swarms, region, front, self.predicted, spare)
            for i in range(first, first + count):
                if len(waiting):
                    infill.believe(waiting)
                waiting = taken[:0]
                if i < n_new:
                    listed = self._listed(taken, len(region.rows))
                    waiting = self._first_new(infill.ranked(listed), taken)
                    if self._keeps_apart and len(waiting):
                        waiting = self._apart(waiting, taken, infill)
                if data.problem.noisy and not len(waiting):
                    waiting = self._least_measured(infill.best[space.contains(infill.best)], taken)
                self.predicted, taken = infill.predicted, np.concatenate([taken, waiting])
                yield waiting

    def _first_new(self, ranked: _Floats, taken: _Floats) -> _Floats:
        for part in ranked[:_FIRST_LOOK], ranked[_FIRST_LOOK:]:
            new = part[self._keys.are_new(part, taken)]
            found = self._swarms.first_allowed(new, 1)
            # A design that an equality has moved may no longer be new.
            if len(found) and ((found == new[0]).all() or self._keys.are_new(found, taken)[0]):
                return found
        return ranked[:0]

    def _least_measured(self, designs: _Floats, taken: _Floats) -> _Floats:
        counts = [(taken == design).all(axis=1).sum() for design in designs]
        order = np.lexsort((self._rng.random(len(designs)), counts))
        return self._swarms.first_allowed(designs[order], 1)

    def _listed(self, taken: _Floats, n_results: int) -> _Floats:
        """The candidates that are still to be had, or as many as can be scored in a moment."""
        if (library := self._swarms.space.library) is None:
            return taken[:0]
        data = self._data
        work = n_results * (n_results / 2 + len(data.embedding) + 30) * data.values.shape[1]
        rows, most = library.rows, int(min(_MOST_WORK / work, _MOST_SCORED))
        if len(rows) > most:
            rows = rows[self._rng.choice(len(rows), most, replace=False)]
        return rows[self._keys.are_new(rows, taken)]
