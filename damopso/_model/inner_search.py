"""Swarms that search the models, and that draw designs which the space and the rules allow."""

from itertools import islice
from typing import NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.driver import Driver, Evaluator, call_rows
from damopso._core.model import Acquisition, Screen
from damopso._core.swarm import Swarm
from damopso.strategy import Extended
lazy from damopso._model.problem import Rules
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


_STRATEGY = Extended(detect_penalties=False, relax_constraints=False, restart_when_stalled=False)
_SWARM_SIZE = 24
_FEW = 6


class Criterion(NamedTuple):
    """One of an acquisition's two compiled objectives."""

    acquisition: Acquisition
    address: int
    #: The numbers of objectives, inequalities and equalities.
    shape: tuple[int, int, int]
    tolerance: float

    def values(self, x: _Floats) -> _Floats:
        out = np.empty((len(x), sum(self.shape)))
        codes = np.empty(len(x), np.int32)
        call_rows(self.address, self.acquisition.address, np.ascontiguousarray(x), out, codes)
        return out

    def order(self, values: _Floats) -> NDArray[np.intp]:
        """Return the order of one objective's values, by their violation first."""
        violation = values[:, 1]
        if self.shape[2]:
            violation = violation + np.maximum(abs(values[:, 2:]) - self.tolerance, 0.0).sum(axis=1)
        return np.lexsort((values[:, 0], violation))


def generator(*seed: int) -> np.random.Generator:
    """Return one whose bits a swarm can draw from."""
    return np.random.Generator(np.random.SFC64(seed))


class Swarms:
    """Makes swarms on one space, which follow the study's rules."""

    def __init__(self, space: Space, rules: Rules | None, rng: np.random.Generator) -> None:
        self.space, self.rules, self.rng = space, rules, rng

    def sample(self, n: int) -> _Floats:
        """Return up to `n` random designs; only a few if each must pass a Python function."""
        if self.rules and (self.rules.screen or self.rules.residuals):
            n = min(n, _FEW)
        return self.new(n, 1, 0.0).ask(n)[1]

    def first_allowed(self, x: _Floats, n: int) -> _Floats:
        """Return the first `n` of these designs that the rules allow, once moved onto them."""
        if self.rules is None:
            return x[:n]
        return np.reshape(list(islice(filter(self.rules.admit, x.copy()), n)), (-1, x.shape[1]))

    def search(
        self,
        criterion: Criterion,
        seeds: _Floats,
        budget: int,
        archive_size: int,
        values: _Floats | None = None,
    ) -> Swarm:
        """Return a swarm that has searched `criterion` from these allowed designs, the best first.

        Their `values` may be known. A rule that is a function has been asked only about the designs
        that led the search.
        """
        acquisition, shape = criterion.acquisition, criterion.shape
        allows = self.rules and self.rules.screen
        swarm = self.new(budget, archive_size, criterion.tolerance, screened=True)
        swarm.set_shape(np.ones(shape[0]), *shape[1:])
        acquisition.screen = screen = Screen(allows, len(self.space)) if allows else None
        if len(seeds):
            # A screen must see the seeds.
            values = criterion.values(seeds) if values is None or screen else values
            swarm.adopt(np.ascontiguousarray(seeds), values)
        if screen:
            screen.trusting = False
        evaluator = Evaluator(
            None,
            len(self.space),
            shape,
            shape,
            address=criterion.address,
            user_data=acquisition.address,
        )
        Driver(swarm, evaluator).advance(np.inf, budget)
        acquisition.screen = None
        if screen and screen.error:
            raise screen.error
        return swarm

    def new(
        self, budget: int, archive_size: int, tolerance: float, screened: bool = False
    ) -> Swarm:
        """Return a swarm that has learnt nothing."""
        swarm = Swarm(
            self.space,
            _STRATEGY,
            swarm_size=_SWARM_SIZE,
            archive_size=archive_size,
            budget=budget,
            seed=self.rng.bit_generator,
            equality_tolerance=tolerance,
            keeps_all=True,
        )
        if self.rules is not None:
            self.rules.lend(swarm, screened)
        return swarm
