"""Keeps one `Optimizer` in step with an Optuna study, reading each finished trial once."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState
lazy from numpy.typing import NDArray
lazy from optuna.distributions import BaseDistribution

from damopso.integrations._optuna_branches import Branches
from damopso.integrations._optuna_space import Axis, Survey, axis
from damopso.integrations._optuna_trials import PROPOSAL_KEY, constraints_of, intended_params
from damopso.optimizer import Optimizer, study_of
from damopso.space import Real, Space
from damopso.strategy import resolve
lazy from damopso._study.batch import Batch

type Floats = NDArray[np.float64]


# A restart reads the whole study, so the next one waits until the study has grown by a
# twentieth. That keeps the cost of a trial constant even if every trial changes the space.
_GROWTH = 1.05
# A trial is dear and a design cheap, so one that repeats a trial is put back this many times.
_TRIES = 8


class Search:
    """The swarm of one study in one process. The study's storage is the only lasting state.

    Parameters
    ----------
    maximize : list of bool
        The study's directions.
    entropy : int
        The sampler's seed.
    options : dict
        Further arguments of `Optimizer`.
    """

    def __init__(self, maximize: list[bool], entropy: int, options: Mapping[str, Any]) -> None:
        self.space: dict[str, BaseDistribution] = {}
        self.n_seen = 0
        self._maximize = maximize
        self._entropy = entropy
        self._options = options
        self._survey = Survey()
        self._branches = Branches()
        self._conditions: dict[str, tuple[str, list[Any]]] = {}
        self._unfinished: list[int] = []
        self._constraints: dict[str, None] = {}
        self._stale = False
        self._restart_at = 0
        self._axes: dict[str, Axis] = {}
        self._optimizer: Optimizer | None = None
        self._n_asked = 0
        self._tried: set[int] = set()
        # For a model: the objectives and constraints of each design that has given any.
        self._outcomes: dict[int, tuple[list[float], list[float]]] = {}
        # By trial number: the pending design's id and its coordinates, whoever proposed it.
        self._proposals: dict[int, tuple[int, list[float]]] = {}
        # By number, how much others' running trials had shown of their designs when last read.
        self._shown: dict[int, tuple[int, object]] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Older pickles lack these. Their swarm takes every parameter to be always there.
        lacking = {"_outcomes": {}, "_branches": Branches(), "_conditions": {}, "_shown": {}}
        self.__dict__.update(lacking | state)

    @property
    def _noisy(self) -> bool:
        return bool(self._options.get("noisy"))

    @property
    def uses_model(self) -> bool:
        """Whether trials are dear enough for a model to choose them."""
        return resolve(self._options["strategy"]).uses_model

    def update(self, trials: Sequence[FrozenTrial], number: int) -> None:
        """Learn what is new in the study's `trials` since the last call, for trial `number`."""
        watched = [*self._unfinished, *range(self.n_seen, len(trials))]
        self.n_seen = len(trials)
        self._unfinished = [i for i in watched if not trials[i].state.is_finished()]
        finished = [trials[i] for i in watched if trials[i].state.is_finished()]

        n_constraints, is_new = len(self._constraints), False
        for trial in finished:
            self._stale |= self._survey.observe(trial.distributions)
            if trial.state == TrialState.COMPLETE:
                self._constraints.update(dict.fromkeys(constraints_of(trial) or ()))
                is_new |= self._branches.observe(trial)
        if is_new and not self._stale:
            self._stale = self._branches.conditions(self.space) != self._conditions
        if len(self._constraints) > n_constraints or (
            self._stale and len(trials) >= self._restart_at
        ):
            self._restart(len(trials), number)
            unfinished = set(self._unfinished)
            finished = [trial for i, trial in enumerate(trials) if i not in unfinished]
        if self._optimizer is not None:
            self._absorb(self._optimizer, finished)
            for trial in (trials[i] for i in self._unfinished):
                if trial.state == TrialState.RUNNING and trial.number != number:
                    self._watch(self._optimizer, trial)

    def propose(self, number: int) -> dict[str, Any]:
        """Return the parameters for trial `number`; none if the swarm has no design to give."""
        if number not in self._proposals:
            proposal = None if self._optimizer is None else self._ask_new(self._optimizer)
            if proposal is None:
                return {}
            self._proposals[number] = proposal
        x = self._proposals[number][1]
        entries = zip(self._axes.items(), x, self._space.active(np.array([x]))[0], strict=True)
        return {
            name: axis.value(coordinate) for (name, axis), coordinate, active in entries if active
        }

    def get_proposed_index(self, number: int, name: str) -> float | None:
        """Return the index of the choice that was proposed to trial `number`, or None."""
        if number not in self._proposals or name not in self._axes:
            return None
        x, column = self._proposals[number][1], list(self._axes).index(name)
        return x[column] if self._space.active(np.array([x]))[0, column] else None

    @property
    def _space(self) -> Space:
        assert self._optimizer is not None
        return study_of(self._optimizer).settings.space

    def _bounds(self) -> dict[str, Any]:
        """By number, since Optuna allows names that `Optimizer` does not."""
        numbers = {name: str(i) for i, name in enumerate(self._axes)}
        bounds = {numbers[name]: found.variable for name, found in self._axes.items()}
        for name, (parent, values) in self._conditions.items():
            when = {numbers[parent]: list(map(self._axes[parent].coordinate, values))}
            bounds[numbers[name]] = dataclasses.replace(bounds[numbers[name]], when=when)
        return bounds

    def _restart(self, n_trials: int, number: int) -> None:
        """Start a new swarm on the space as it is now known."""
        candidates = ((name, axis(d)) for name, d in self._survey.distributions().items())
        self._axes = {name: found for name, found in candidates if found is not None}
        self.space = {name: found.distribution for name, found in self._axes.items()}
        self._conditions = self._branches.conditions(self.space)
        self._stale = False
        self._restart_at = int(n_trials * _GROWTH)
        self._proposals = {}
        self._shown = {}
        self._tried = set()
        self._outcomes = {}
        self._n_asked = 0
        self._optimizer = None
        if self._axes:
            # With the trial's number in the seed, processes that share a seed, and a study that
            # is reopened with it, do not repeat each other's designs.
            self._rng = np.random.default_rng([self._entropy, number])
            self._optimizer = Optimizer(
                self._bounds(),
                len(self._maximize),
                maximize=self._maximize,
                seed=self._rng,
                # The study has every trial, so a record is kept only to learn from.
                record=None if self._noisy or self.uses_model else False,
                **self._options,
            )
            # Optuna stores the trials, and could not resume from a recovery checkpoint.
            study_of(self._optimizer).is_tracked = True

    def _ask(self, optimizer: Optimizer, n: int) -> Batch:
        shortfall = self._n_asked + n - optimizer.max_evaluations
        if shortfall > 0:
            study = study_of(optimizer)
            if self._noisy:
                # The end of a budget goes to repeats, so the search must not stay there.
                shortfall = max(shortfall, optimizer.max_evaluations // 2)
            elif study.swarm.keeps_all and not self.uses_model:
                study.swarm.drop_record()  # It came with a pickle of format 1.
            optimizer.extend(shortfall)
        batch = optimizer.ask(n)
        self._n_asked += len(batch.ids)
        return batch

    def _ask_new(self, optimizer: Optimizer) -> tuple[int, list[float]] | None:
        """Return the id and coordinates of a design, if possible one that is no repeat."""
        tries = _TRIES
        if self._space.is_discrete:
            # The swarm hands out no design twice, so each running trial is in the way only once.
            tries += len(self._shown)
        for tries_left in reversed(range(tries)):
            batch = self._ask(optimizer, 1)
            if not len(batch.ids):
                break
            design_id, x = int(batch.ids[0]), batch.x[0].tolist()
            key = self._key(x)
            if key not in self._tried or self._noisy or not tries_left:
                self._tried.add(key)
                return design_id, x
            # A model would learn to avoid the neighbourhood of a design that seemed to fail.
            self._tell(optimizer, design_id, None, *self._outcomes.get(key, self._failure()))
        return None

    def _key(self, x: list[float]) -> int:
        pairs = zip(self._axes.values(), x, strict=True)
        return hash(tuple(found.snapped(coordinate) for found, coordinate in pairs))

    def _failure(self) -> tuple[list[float], list[float]]:
        return [math.nan] * len(self._maximize), [math.nan] * len(self._constraints)

    def _watch(self, optimizer: Optimizer, trial: FrozenTrial) -> None:
        """Keep new designs away from a running trial, as soon as its design is known."""
        if trial.number in self._proposals:
            return
        # A dead process's trial runs for ever, so a trial is read again only if it has changed.
        shown = len(trial.params), trial.system_attrs.get(PROPOSAL_KEY)
        if self._shown.get(trial.number) == shown:
            return
        self._shown[trial.number] = shown
        x = self._intended_design(trial)
        if x is None:
            return
        self._tried.add(self._key(x))
        if self.uses_model:
            swarm = study_of(optimizer).swarm
            swarm.enqueue(np.array([x]))
            if swarm.n_queued:  # A discrete design that the swarm already has is not queued.
                self._proposals[trial.number] = int(self._ask(optimizer, 1).ids[0]), x

    def _absorb(self, optimizer: Optimizer, finished: list[FrozenTrial]) -> None:
        foreign = []
        for trial in finished:
            self._shown.pop(trial.number, None)
            design_id, proposed = self._proposals.pop(trial.number, (None, None))
            if proposed or trial.state == TrialState.COMPLETE:
                x = self._design(trial, proposed)
            else:
                # A trial that drew nothing did not fail because of its design.
                x = self._intended_design(trial) if trial.params else None
            if x is not None:
                self._tried.add(self._key(x))
                outcome = self._outcome(trial)
                if outcome is not None and self.uses_model:
                    self._outcomes[self._key(x)] = outcome
                if design_id is None:
                    foreign.append((x, *(outcome or self._failure())))
                else:
                    self._tell(optimizer, design_id, x, *(outcome or self._failure()))
            elif design_id is not None and self.uses_model:
                # The trial ran something else, so the pending design has not failed.
                optimizer.abandon([design_id])
                self._n_asked -= 1
            elif design_id is not None:
                self._tell(optimizer, design_id, None, *self._failure())

        if foreign:
            xs, fs, gs = (np.array(column, np.float64) for column in zip(*foreign, strict=True))
            self._take_over(optimizer, xs, fs, gs)

    def _take_over(self, optimizer: Optimizer, x: Floats, f: Floats, g: Floats) -> None:
        """Learn from trials that this swarm did not propose.

        Where it can, the swarm goes through them as if they were its own, so that its particles
        and its progress through the budget are those of the study. Otherwise a process that runs
        only a few trials would always be at the start of its search.
        """
        if not any(isinstance(found.variable, Real) for found in self._axes.values()):
            # Asking for a discrete design a second time would use up another one in its place.
            n_replayed = 0
        elif optimizer.strategy.generational:
            # Only the first generation is sure to have room.
            n_replayed = min(len(x), max(optimizer.swarm_size - self._n_asked, 0))
        else:
            n_replayed = len(x)
        cut = len(x) - n_replayed
        if cut:
            optimizer.add(x[:cut], f[:cut], g[:cut] if g.size else None)
        if n_replayed:
            study_of(optimizer).swarm.enqueue(x[cut:])
            batch = self._ask(optimizer, n_replayed)
            optimizer.tell(batch, f[cut:], g[cut:] if g.size else None, x=x[cut:])

    def _tell(
        self,
        optimizer: Optimizer,
        design_id: int,
        x: list[float] | None,
        f: list[float],
        g: list[float],
    ) -> None:
        optimizer.tell([design_id], [f], [g] if g else None, x=None if x is None else np.array([x]))

    def _outcome(self, trial: FrozenTrial) -> tuple[list[float], list[float]] | None:
        """Return the objectives and constraints of `trial`, or None if it gave no result."""
        constraints = constraints_of(trial)
        if trial.state != TrialState.COMPLETE or constraints is None:
            return None
        # As in Optuna, a constraint that a trial did not set is met.
        g = [constraints.get(name, 0.0) for name in self._constraints]
        g = [0.0 if value == -math.inf else value for value in g]
        f = list(trial.values)
        return (f, g) if all(map(math.isfinite, f + g)) else None

    def _design(self, trial: FrozenTrial, proposed: list[float] | None) -> list[float] | None:
        """Return the coordinates that `trial` really ran, or None if they are out of range."""
        params = trial.params
        x = []
        for i, (name, found) in enumerate(self._axes.items()):
            coordinate: float | None
            if name not in params:
                # A conditional parameter that the trial did not use: any value is as true.
                coordinate = proposed[i] if proposed else found.variable.at(self._rng.random())
            elif proposed and found.value(proposed[i]) == params[name]:
                coordinate = proposed[i]
            else:
                coordinate = found.coordinate(params[name])
            if coordinate is None:
                return None
            x.append(coordinate)
        return self._canonical(x)

    def _intended_design(self, trial: FrozenTrial) -> list[float] | None:
        """Return the design of a trial that has not run to its end, or None if it is not known.

        A parameter that such a trial lacks may be one that it had not come to yet.
        """
        params = intended_params(trial, self.space)
        x = []
        for name, found in self._axes.items():
            try:
                value = found.coordinate(params[name]) if name in params else found.variable.at(0.5)
            except TypeError, ValueError:  # Optuna checks an enqueued value only when drawn.
                return None
            if value is None:
                return None
            x.append(value)
        lacking = [name not in params for name in self._axes]
        return None if self._space.active(np.array([x]))[0, lacking].any() else self._canonical(x)

    def _canonical(self, x: list[float]) -> list[float]:
        return list(self._space.canonical(np.array([x]))[0].tolist()) if self._conditions else x
