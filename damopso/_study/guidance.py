"""Puts the guided strategy's models between a study and its swarm."""

from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Keys
from damopso._core.rows import Rows
from damopso._model import data as data_module
from damopso._model import portfolio
from damopso._model.blas import exclusive, one_thread
from damopso._model.guide import Guide
from damopso._model.inner_search import Swarms, generator
from damopso._model.problem import Problem
from damopso._model.surrogates import Surrogates
from damopso._study.errors import known_errors
from damopso._study.notes import ModelMemory
from damopso._study.penalties import ceilings
lazy from damopso._core.swarm import Swarm
lazy from damopso._model.data import Data
lazy from damopso._model.prediction import Predictor
lazy from damopso._study.rules import Lender, Region
lazy from damopso._study.settings import Settings
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


class Guidance:
    """The guide of a study as it stands. Nothing changes but `memory`, which the caller keeps.

    See `Guide` for `by_hand` and `explorers`.
    """

    def __init__(
        self,
        swarm: Swarm,
        settings: Settings,
        memory: ModelMemory | None,
        cache: dict[Any, Any],
        by_hand: bool,
    ) -> None:
        self._swarm, self._settings, self._cache, self._by_hand = swarm, settings, cache, by_hand
        self._data, self._keys = _data(swarm, settings, cache), Keys(swarm.domain)
        self.memory = memory
        self.explorers: list[_Floats] = []
        # From the run's seed and its place in it, so that nothing is lost if planning is cut short.
        self._rng = generator(swarm.origin, swarm.n_asked)

    def ask(self, n: int, region: Region | None) -> tuple[NDArray[np.int64], _Floats]:
        """Hand out up to `n` designs: those that were given, the guide's, and then the swarm's."""
        swarm, space, given = self._swarm, self._settings.space, self._swarm.n_queued
        waiting = np.concatenate([swarm.pending()[1], swarm.queued()])
        rules = region.lender(swarm) if region else None
        planned = self.plan(min(n, swarm.budget - swarm.n_spent) - given, waiting, space, rules)
        swarm.enqueue(planned)
        ids, x = swarm.ask(n)
        if len(own := ids[given + len(planned) :]) and (memory := self.memory):
            by_swarm = np.append(memory.by_swarm, own.astype(np.float64))[-portfolio.WINDOW :]
            self.memory = memory._replace(by_swarm=by_swarm)
        # The swarm remembers only its own recent designs.
        may_repeat = not (self._settings.noisy or space.is_discrete)
        for i in range(given + len(planned), len(x) * may_repeat):
            taken = np.concatenate([self._data.x, waiting, x[:i]])
            if not self._keys.are_new(x[i : i + 1], taken)[0]:
                for other in self._guide.spread(taken):
                    swarm.replace(ids[i], other)
                    x[i] = other
        return ids, x

    def plan(
        self,
        n: int,
        waiting: _Floats,
        searched: Space,
        rules: Lender | None,
        held: Space | None = None,
    ) -> _Floats:
        """Return up to `n` designs of the space `searched`, which may be a slice of the study's.

        They are to improve on the results in the space `held`, or else on all.
        """
        swarm, data, memory = self._swarm, self._data, self.memory
        if held is not None:
            data = data._replace(feasible=data.feasible & held.contains(data.x))
        surrogates = Surrogates(data, memory and memory.hyperparameters, self._cache)
        front, by_swarm = memory[1:] if memory else (waiting[:0], np.empty(0))
        swarms = Swarms(searched, rules, self._rng)
        self._guide = guide = Guide(surrogates, front, self._keys, swarms, self._by_hand)
        spent = swarm.n_spent + len(waiting) - swarm.n_pending
        n_initial = getattr(self._settings.strategy, "n_initial", None)
        with exclusive():
            share = portfolio.swarm_share(data, Rows.of(swarm).ids, by_swarm)
            planned = guide.plan(n, waiting, spent, swarm.budget, n_initial, share)
        front = guide.predicted if searched is self._settings.space else front
        self.memory = ModelMemory(surrogates.hyperparameters, front, by_swarm)
        self.explorers += guide.explorers
        return planned


def predict(
    swarm: Swarm, settings: Settings, cache: dict[Any, Any], x: _Floats
) -> tuple[_Floats, _Floats]:
    """Return each objective's mean and standard deviation."""
    with exclusive(), one_thread():
        return Predictor.of(_data(swarm, settings, cache), cache, "predict").predict(x)


def _data(swarm: Swarm, settings: Settings, cache: dict[Any, Any]) -> Data:
    goals, tolerance = settings.goals(swarm.n_objectives), swarm.equality_tolerances
    problem = Problem(settings.space, goals, tolerance, ceilings(swarm), settings.noisy)
    return data_module.read(problem, Rows.of(swarm), known_errors(swarm), cache)
