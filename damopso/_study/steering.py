"""``hold`` and ``same``: a batch whose designs agree in some variables, for any strategy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Keys, Status
from damopso._core.swarm import Swarm
from damopso._study import slices
from damopso._study.batch import Batch
from damopso._study.rules import Region
from damopso._study.slices import Slice
from damopso._utils.checks import MAX_INTEGER
from damopso.strategy import Extended
lazy from damopso._study.study import Study
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


_OTHER_VALUES = 24  # That `same` tries, if too few designs are left at its first.
# The swarm's leaders may all have other values. So many results in a slice get their own swarm.
_FEWEST_RESULTS, _MOST_RESULTS = 8, 2000
_LEAST_ASKED, _FRUITLESS_ROUNDS = 16, 20
_MAX_SEARCHED_ROWS = 10_000  # The latest of the record, so that a batch takes bounded time.


def ask(study: Study, n: int, hold: Any, same: Any) -> Batch:
    """Return at most `n` new designs. Those that were given beforehand stay in their queue."""
    swarm, space = study.swarm, study.settings.space
    values = slices.held_values(space, hold)
    shared = slices.shared_columns(space, same, ~np.isnan(values))
    if np.isnan(values).all() and not shared.any():
        return study.ask(n)
    n = min(n, swarm.budget - swarm.n_spent)
    planner = _Planner(study, space if np.isnan(values).all() else Slice(space, values))
    if n > 1 and shared.any():
        x = planner.nothing
        for first in planner.firsts():
            plate = Slice(space, np.where(shared, first, values))
            found = planner.designs(plate, n, first[None])
            if len(x := max(x, found, key=len)) == n:
                break
    else:
        x = planner.designs(planner.held, n, planner.nothing)
    ids, x = swarm.hand_out(np.ascontiguousarray(x))
    study.model_memory, study.explorers, study.stop_reason = planner.memory, planner.explorers, None
    return Batch(ids, x, space)


class _Planner:
    """Finds designs, and changes nothing. Only results in the space `held` count as the best."""

    def __init__(self, study: Study, held: Space) -> None:
        self._study, self.held, swarm = study, held, study.swarm
        # The study's own stream does not move, so this follows from its seed and its place.
        self._bits = np.random.SFC64([swarm.origin, swarm.n_asked, 1])
        self._waiting = np.vstack([swarm.pending()[1], swarm.queued()])
        self.nothing, self.memory = self._waiting[:0], study.model_memory
        self.explorers: list[_Floats] = []
        rows = study.rows[-_MAX_SEARCHED_ROWS:]
        self._rows = rows[rows.status < Status.DISCARDED]

    def firsts(self) -> Iterator[_Floats]:
        """Yield designs to take a batch's shared values from: the best, and then random ones."""
        yield from self.designs(self.held, 1, self.nothing)
        swarm = self._scratch(self.held, self.nothing, 1)[0]
        yield from self._new(swarm, self.held, _OTHER_VALUES, self.nothing)

    def designs(self, space: Space, n: int, chosen: _Floats) -> _Floats:
        """Return the designs `chosen`, and then more from `space`, up to `n` in all."""
        study, settings = self._study, self._study.settings
        rows = self._rows[(self._rows.status == Status.OK) & space.contains(self._rows.x)]
        rows = rows[-_MOST_RESULTS:] if study.settled else rows[:0]
        size = min(len(rows), settings.swarm_size) or settings.swarm_size
        swarm, region = self._scratch(space, chosen, size)
        if settings.strategy.uses_model and n:
            guide = study.guidance(self.memory)
            waiting = np.vstack([self._waiting, chosen])
            rules = region.lender(swarm) if region else None
            planned = guide.plan(n - len(chosen), waiting, space, rules, self.held)
            chosen, self.memory = np.vstack([chosen, planned]), guide.memory
            self.explorers += guide.explorers
        if (left := n - len(chosen)) <= 0:
            return chosen
        if len(rows) >= _FEWEST_RESULTS:
            leaders = study.swarm.front(False)[0]
            left = int(
                np.random.Generator(self._bits).binomial(left, space.contains(leaders).mean())
            )
        swarm.enqueue(np.ascontiguousarray(space.nearest(self._proposals(left))))
        if region:
            region.impose(swarm)  # Moves those inside the rules.
        if len(rows):
            study.give_shape(swarm, study.widths, None)
            swarm.adopt(rows.x.copy(), rows.values.copy())
        return self._new(swarm, space, n, chosen)

    def _scratch(self, space: Space, allowed: _Floats, size: int) -> tuple[Swarm, Region | None]:
        """A swarm on `space` that follows the rules, which allow these designs."""
        settings, region = self._study.settings, None
        swarm = Swarm(
            space,
            Extended(),
            swarm_size=size,
            archive_size=settings.archive_size,
            budget=MAX_INTEGER,
            seed=self._bits,
            equality_tolerance=settings.equality_tolerance,
            noisy=settings.noisy,
        )
        if settings.rules:
            region = Region(space, settings.rules, settings.equality_tolerance)
            region.impose(swarm, allowed, "with the values of hold")
        return swarm, region

    def _proposals(self, n: int) -> _Floats:
        """The designs that the study's swarm would make next, from other random numbers."""
        twin = self._study.copy(self._bits.random_raw(4)).swarm
        given = twin.n_queued
        twin.extend(min(given, MAX_INTEGER - twin.budget))
        return twin.ask(given + n)[1][given:]

    def _new(self, swarm: Swarm, space: Space, n: int, chosen: _Floats) -> _Floats:
        """Add to `chosen` those designs of `swarm` that the study has not had, up to `n` in all."""
        main, noisy = self._study.swarm, self._study.settings.noisy
        keys, fruitless = Keys(main.domain), 0
        taken = self.nothing if noisy else np.vstack([self._rows.x, self._waiting])
        while len(chosen) < n and (fruitless < _FRUITLESS_ROUNDS or (space.is_discrete > noisy)):
            if not len(x := swarm.ask(max(n - len(chosen), _LEAST_ASKED))[1]):
                break
            x = x[np.sort(np.unique(x, axis=0, return_index=True)[1])]
            x = x[keys.are_new(x, np.vstack([taken, chosen])) & (noisy | main.unused(x))]
            chosen, fruitless = np.vstack([chosen, x]), fruitless + (not len(x))
        # With noise, a slice that has too few designs is measured several times.
        return np.resize(chosen, (n, len(space))) if noisy and len(chosen) else chosen[:n]
