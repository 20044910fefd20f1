"""daMOPSO as an Optuna sampler. Needs the ``optuna`` extra."""

import math
import os
import threading
import zlib
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
lazy from optuna.distributions import BaseDistribution
lazy from optuna.samplers import BaseSampler, RandomSampler
lazy from optuna.study import Study, StudyDirection
lazy from optuna.trial import FrozenTrial, TrialState

from damopso._utils.checks import whole_number
from damopso._utils.extras import require
from damopso.optimizer import Optimizer
from damopso.strategy import Strategy
lazy from damopso.integrations._optuna_search import Search
lazy from damopso.integrations._optuna_space import has_container_choices
lazy from damopso.integrations._optuna_trials import CONSTRAINTS_KEY, PROPOSAL_KEY, stored_proposal

require("optuna", "optuna")

__all__ = ["DaMOPSOSampler"]


def _new_entropy() -> int:
    return int(np.random.default_rng().integers(2**63))


class DaMOPSOSampler(BaseSampler):
    """An Optuna sampler that proposes trials with daMOPSO.

    It learns the parameters, the directions and the constraints from the study, and learns from
    every finished trial in the storage, whoever ran it, and avoids the trials that are running. A
    parameter is drawn at random until a trial that used it has finished.

    Parameters
    ----------
    seed : int, optional
        Makes a study that runs one trial at a time repeatable. Processes may share one seed.
    n_trials : int, default 1000
        About how many trials the study will have, which sets the default swarm size and how soon
        the search turns to refining. It is not a limit.
    strategy : {"extended", "guided", "paper"}, Extended, Guided or Paper, default "extended"
        As for `damopso.Optimizer`. ``"guided"`` is for studies of up to a few hundred slow trials.
    swarm_size : int, optional
        The number of particles.
    archive_size : int, default 100
        The most designs that the swarm keeps as its front. The study keeps every trial.
    noisy : bool, default False
        The same parameters may give other values. Some trials then repeat earlier ones, and the
        search goes by their average.
    constraints_func : callable, optional
        Takes a finished trial and returns numbers that are feasible at ``<= 0``. From Optuna 5
        on, call ``trial.set_constraint`` in the objective instead, which needs no argument here.

    Examples
    --------
    >>> import optuna
    >>> from damopso.integrations.optuna import DaMOPSOSampler
    >>> def objective(trial):
    ...     x = trial.suggest_float("x", -5, 5)
    ...     return x**2, (x - 2) ** 2
    >>> study = optuna.create_study(directions=["minimize"] * 2, sampler=DaMOPSOSampler(seed=1))
    >>> study.optimize(objective, n_trials=100)
    >>> len(study.best_trials) > 10
    True
    """

    def __init__(
        self,
        seed: int | None = None,
        *,
        n_trials: int = 1000,
        strategy: str | Strategy = "extended",
        swarm_size: int | None = None,
        archive_size: int = 100,
        noisy: bool = False,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be callable or None, got {constraints_func!r}")
        self._entropy = _new_entropy() if seed is None else whole_number("seed", seed, 0, 2**128)
        self._options: dict[str, Any] = {
            "max_evaluations": whole_number("n_trials", n_trials, 1, 2**40),
            "strategy": strategy,
            "swarm_size": swarm_size,
            "archive_size": archive_size,
            "noisy": noisy,
        }
        # A bad option should fail here, and not inside the study's second trial.
        Optimizer([(0.0, 1.0)], seed=0, **self._options)
        self._constraints_func = constraints_func
        self._lock = threading.Lock()
        self._search: Search | None = None
        self._study_key: object = None
        self._updated_for: tuple[str, int] | None = None
        # The process that last used the search. In any other, or if None, this is a copy.
        self._process: int | None = os.getpid()

    def reseed_rng(self) -> None:
        """Make this sampler propose other trials than its copies do."""
        with self._lock:
            self._entropy = _new_entropy()
            # With n_jobs, Optuna calls this before every trial on the one sampler that its threads
            # share. That swarm has no twin, and rebuilding it would read the whole study.
            if self._process != os.getpid():
                self._search = None

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Return every parameter that a finished trial has used, conditional ones included."""
        with self._lock:
            return dict(self._update(study, trial).space)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Return the swarm's next design, or a random one if it has none to give."""
        if not search_space:
            return {}
        with self._lock:
            search = self._search
            if search is None or self._updated_for != (study.study_name, trial.number):
                search = self._update(study, trial)
            params = search.propose(trial.number)
        params = {
            name: params[name] if name in params else self.sample_independent(study, trial, name, d)
            for name, d in search_space.items()
        }
        if search.uses_model:
            # Optuna stores a parameter only when the objective asks for it, which may be late.
            # For cheap trials, one more write would cost more than a rare repeat.
            stored = stored_proposal(trial.number, params, search_space)
            study._storage.set_trial_system_attr(trial._trial_id, PROPOSAL_KEY, stored)
        # A database returns a tuple as a list, and Optuna rejects a proposal from choices that
        # differ from the trial's. So `sample_independent` gives these, by index.
        return {
            name: value
            for name, value in params.items()
            if not has_container_choices(search_space[name])
        }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Draw at random a parameter for which the swarm has no value in range."""
        if has_container_choices(param_distribution):
            with self._lock:
                search = self._search
                index = search.get_proposed_index(trial.number, param_name) if search else None
            if index is not None:
                return param_distribution.to_external_repr(index)
        # Each draw has a seed of its own, so threads and processes need no reseeding.
        name = zlib.crc32(param_name.encode("utf-8", "surrogatepass"))
        seed = np.random.SeedSequence(self._entropy, spawn_key=(trial.number, name))
        sampler = RandomSampler(int(seed.generate_state(1)[0]))
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store the answer of `constraints_func` where Optuna's own samplers do."""
        if self._constraints_func is None or state not in (TrialState.COMPLETE, TrialState.PRUNED):
            return
        stored = None
        try:
            constraints = tuple(map(float, self._constraints_func(trial)))
            if any(map(math.isnan, constraints)):
                raise ValueError(f"constraints_func must not return NaN, got {constraints}")
            stored = constraints
        finally:
            study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS_KEY, stored)

    def __getstate__(self) -> dict[str, Any]:
        # Copied under the lock, since a callback may pickle the study while other threads run.
        with self._lock:
            state = {**self.__dict__, "_search": deepcopy(self._search)}
        del state["_lock"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock(), _process=None)

    def _update(self, study: Study, trial: FrozenTrial) -> Search:
        # Not study.get_trials(): under HyperbandPruner that holds only one bracket's trials.
        trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
        maximize = [direction == StudyDirection.MAXIMIZE for direction in study.directions]
        # Names and ids recur in other storages; the start of the first trial tells them apart.
        key = (study.study_name, maximize, trials[0].datetime_start if trials else None)
        # Of several copies, only the one that gets the very next trial goes on as the original
        # would have. The others start swarms of their own, or all would propose the same.
        if self._search and self._process != os.getpid() and trial.number != self._search.n_seen:
            self._search = None
        self._process = os.getpid()
        if self._search is None or key != self._study_key or len(trials) < self._search.n_seen:
            self._search, self._study_key = Search(maximize, self._entropy, self._options), key
        search = self._search
        # If Ctrl-C cuts the update short, the next trial starts afresh from the storage.
        self._search = None
        search.update(trials, trial.number)
        self._search, self._updated_for = search, (study.study_name, trial.number)
        return search
