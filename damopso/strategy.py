"""The strategies and their parameters."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np

from damopso._core.extended import ExtendedSearch
from damopso._utils.checks import flag, whole_number
lazy from damopso._core.paper import PaperSearch


def _check_fields(strategy: Paper | Extended, highest: dict[str, float]) -> None:
    """Require bools where the default is one, and otherwise finite numbers from 0 up."""
    for field in fields(strategy):
        value = getattr(strategy, field.name)
        label = f"{type(strategy).__name__}.{field.name}"
        is_flag = isinstance(value, bool | np.bool_)
        if isinstance(field.default, bool):
            if not is_flag:
                raise TypeError(f"{label} must be True or False, got {value!r}")
            object.__setattr__(strategy, field.name, bool(value))
            continue
        if is_flag or not isinstance(value, Real):
            raise TypeError(f"{label} must be a number, got {value!r}")
        limit = highest.get(field.name, 1.0)
        if value < 0 or not value <= limit:
            raise ValueError(f"{label} must lie between 0 and {limit:g}, got {value!r}")
        object.__setattr__(strategy, field.name, float(value))


class _Strategy:
    """What a strategy tells the rest of the package about itself. None of it is public."""

    name: ClassVar[str]
    # A generation must be told before the next is asked.
    generational: ClassVar[bool] = False
    # It chooses its designs on a model of the function, which learns from the record.
    uses_model: ClassVar[bool] = False
    handles_noise: ClassVar[bool] = True
    handles_orders: ClassVar[bool] = True
    # It moves designs onto the limits of constraints, whether those are declared or learnt.
    follows_limits: ClassVar[bool] = True
    # A study that was saved with one of these can be resumed with the present default.
    former_defaults: ClassVar[dict[str, float]] = {}

    def default_swarm_size(self, budget: int) -> int:
        return min(max(round(0.58 * math.sqrt(budget)), 10), 100)

    def designs_remembered(self, swarm_size: int, archive_size: int) -> int:
        # Two archives with 32 rows of gains each, and all of that again after a restart.
        return 2 * (swarm_size + 2 * (archive_size + 32))


@dataclass(frozen=True, kw_only=True)
class Paper(_Strategy):
    """daMOPSO as Li and Zhang (2017) published it. The defaults are theirs where they give one.

    Parameters
    ----------
    c1, c2 : float
        The pulls toward the personal best and the leader (equation 5), at most 10.
    inertia_start, inertia_end : float
        The inertia w, which falls linearly over the budget. At most 2.
    speed_limit : float
        The highest speed, as a share of each variable's range.
    state_threshold : float
        The threshold v of equations 6 to 8, as a share of an iteration's designs.
    stagnation_threshold : float
        The swarm stagnates when less than this share of an iteration's designs enters the archive.
    learning_rate : float
        The chance lp that a particle of a stagnating swarm is perturbed (equation 12).
    falling_rate : bool
        Let that chance fall linearly to 0 over the budget.
    detect_penalties : bool
        As for `Extended`. The paper has no such thing.

    Examples
    --------
    >>> Paper(falling_rate=True).c1
    2.05
    """

    name: ClassVar[str] = "paper"
    generational: ClassVar[bool] = True
    handles_noise: ClassVar[bool] = False
    handles_orders: ClassVar[bool] = False
    follows_limits: ClassVar[bool] = False

    c1: float = 2.05
    c2: float = 2.05
    inertia_start: float = 0.9
    inertia_end: float = 0.4
    speed_limit: float = 0.5
    state_threshold: float = 0.06
    stagnation_threshold: float = 0.5
    learning_rate: float = 0.5
    falling_rate: bool = False
    detect_penalties: bool = True

    def __post_init__(self) -> None:
        _check_fields(self, {"c1": 10, "c2": 10, "inertia_start": 2, "inertia_end": 2})

    def default_swarm_size(self, budget: int) -> int:
        return 100

    def designs_remembered(self, swarm_size: int, archive_size: int) -> int:
        return swarm_size * max(archive_size // 6, 1) + archive_size

    def new_search(self, domain: Any, swarm_size: int, archive_size: int) -> object:
        return PaperSearch(domain, swarm_size, archive_size, self)


@dataclass(frozen=True, kw_only=True)
class Extended(_Strategy):
    """The default strategy: several moves, shared out by what they earn at the archive.

    Parameters
    ----------
    flight_weight, perturbation_weight, echo_weight, copy_weight, step_weight : float
        Each move's weight, at most 1000. Only their ratios matter, and 0 turns a move off.
    near_step_weight, blend_weight, near_blend_weight, centre_weight, graft_weight : float
        The same for five more moves.
    covariance_weight : float
        The same for one more. The manual's page on the algorithm describes all the moves.
    reversal_weight, insertion_weight, swap_weight, crossover_weight : float
        The same for the moves of a `Permutation`.
    adapt_shares : bool
        Give more of the swarm to the moves that have lately advanced the front.
    sparse_leaders : bool
        Prefer leaders at the front's gaps and ends.
    relax_constraints : bool
        Let slightly infeasible designs lead early in the run. They never reach the result.
    detect_penalties : bool
        Treat a huge constant in an objective, such as 1e10, as a penalty: the search avoids it, and
        it gets at most a tenth of the front.
    restart_when_stalled : bool
        When the front has stopped moving, let part of the swarm search afresh beside the rest.

    Examples
    --------
    >>> Extended(blend_weight=0).blend_weight
    0.0
    """

    name: ClassVar[str] = "extended"
    former_defaults: ClassVar[dict[str, float]] = {"copy_weight": 0.3}

    flight_weight: float = 2.5
    perturbation_weight: float = 1.6
    echo_weight: float = 1.4
    copy_weight: float = 0.0
    step_weight: float = 0.8
    near_step_weight: float = 0.6
    blend_weight: float = 0.7
    near_blend_weight: float = 0.7
    centre_weight: float = 0.2
    graft_weight: float = 0.5
    covariance_weight: float = 2.5
    reversal_weight: float = 3.0
    insertion_weight: float = 3.0
    swap_weight: float = 3.0
    crossover_weight: float = 1.0
    adapt_shares: bool = True
    sparse_leaders: bool = True
    relax_constraints: bool = True
    detect_penalties: bool = True
    restart_when_stalled: bool = True

    def __post_init__(self) -> None:
        _check_fields(self, dict.fromkeys(_WEIGHTS, 1000.0))
        if not any(self.move_weights):
            raise ValueError("Extended: at least one move's weight must be above 0, got all 0")

    @property
    def move_weights(self) -> list[float]:
        return list(_weights_of(self))

    def new_search(self, domain: Any, swarm_size: int, archive_size: int) -> object:
        return ExtendedSearch(domain, swarm_size, archive_size, self)


_WEIGHTS = [field.name for field in fields(Extended) if field.name.endswith("_weight")]
_weights_of = attrgetter(*_WEIGHTS)


@dataclass(frozen=True, kw_only=True)
class Guided(_Strategy):
    """For expensive evaluations: the swarm searches a model of the function before each one.

    Parameters
    ----------
    n_initial : int, optional
        How many evenly spread designs come before the model is used. By default three, and about
        one more for each variable while that is within a third of the budget. Plain choices add
        none if they are at least half of the variables. Earlier results count toward it.
    detect_penalties : bool
        As for `Extended`.

    Examples
    --------
    >>> import damopso
    >>> def fun(x):
    ...     return x[0] ** 2, (x[0] - 2) ** 2
    >>> result = damopso.minimize(fun, [(-50, 50)], strategy=Guided(), max_evaluations=25, seed=1)
    >>> len(result) > 5
    True
    """

    name: ClassVar[str] = "guided"
    uses_model: ClassVar[bool] = True

    n_initial: int | None = None
    detect_penalties: bool = True

    def __post_init__(self) -> None:
        if self.n_initial is not None:
            count = whole_number("Guided.n_initial", self.n_initial, 1, 1_000_000)
            object.__setattr__(self, "n_initial", count)
        checked = flag("Guided.detect_penalties", self.detect_penalties)
        object.__setattr__(self, "detect_penalties", checked)

    def new_search(self, domain: Any, swarm_size: int, archive_size: int) -> object:
        # The moves that make a design whenever the model does not.
        return ExtendedSearch(domain, swarm_size, archive_size, _DEFAULTS["extended"])


Strategy = Extended | Guided | Paper

STRATEGIES: dict[str, type[Strategy]] = {"extended": Extended, "guided": Guided, "paper": Paper}
_DEFAULTS = {name: kind() for name, kind in STRATEGIES.items()}


def resolve(strategy: object) -> Strategy:
    """Return the strategy that a name or an instance stands for."""
    if isinstance(strategy, str) and strategy in _DEFAULTS:
        return _DEFAULTS[strategy]
    if isinstance(strategy, Strategy):
        return strategy
    error = ValueError if isinstance(strategy, str) else TypeError
    raise error(
        "strategy must be 'extended', 'guided', 'paper', Extended(), Guided() or Paper(), "
        f"got {strategy!r}"
    )
