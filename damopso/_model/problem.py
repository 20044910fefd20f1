"""What the models need to know of a study, beside its results."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
lazy from numpy.typing import NDArray

lazy from damopso._core.swarm import Swarm
lazy from damopso._utils.goals import Goals
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


class Rules(Protocol):
    """A study's rules."""

    @property
    def screen(self) -> Callable[[_Floats], bool] | None:
        """The test by those that are Python functions, but for `residuals`; None without any."""

    @property
    def residuals(self) -> Callable[[_Floats], _Floats] | None:
        """What a design misses the equalities by that are Python functions; None without any."""

    def admit(self, x: _Floats) -> bool:
        """Move a design onto those equalities, and tell whether it then meets all the rules."""

    def lend(self, swarm: Swarm, screened: bool = False) -> None:
        """Have a new swarm follow them; if its designs are `screened` later, only linear ones."""


class Problem(NamedTuple):
    """A study's settings, and the core's verdict on penalties."""

    space: Space
    goals: Goals
    #: Of the equalities: one number, or one for each.
    tolerance: float | _Floats
    #: The minimized objectives above which a value is a penalty.
    ceilings: _Floats
    noisy: bool
