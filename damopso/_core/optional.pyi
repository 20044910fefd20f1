from collections.abc import Callable
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .base import Constraints, Domain, Goals, KnownErrors, Pending
from .search import Search

@final
class Polytope:
    def __init__(
        self,
        domain: Domain,
        starts: ArrayLike,
        columns: ArrayLike,
        weights: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        basis: ArrayLike,
    ) -> None: ...

@final
class Rules:
    def __init__(
        self,
        domain: Domain,
        linear: Polytope | None,
        wanted: Polytope | None,
        test: Callable[[NDArray[np.float64]], bool] | None,
    ) -> None: ...
    def find(
        self, wanted: int, tries: int, bit_generator: np.random.BitGenerator
    ) -> NDArray[np.float64]: ...

LAST_PART: float

@final
class Resampler:
    def __init__(
        self, search: Search, goals: Goals, constraints: Constraints, errors: KnownErrors
    ) -> None: ...
    def groups(self) -> tuple[NDArray[Any], ...]: ...

@final
class Admission:
    def __init__(self, search: Search, holds_limits: bool, repeats: bool) -> None: ...
    def allowed(self) -> NDArray[np.float64]: ...
    def unused(self, x: NDArray[np.float64]) -> NDArray[np.bool_]: ...
    def follow(self, rules: Rules | None, allowed: Any, waiting: Pending, queue: Any) -> int: ...

@final
class Slopes:
    def __init__(self, domain: Domain, constraints: Constraints) -> None: ...
    def fit(self, x: NDArray[np.float64], values: NDArray[np.float64]) -> None: ...
    def solve(self, x: NDArray[np.float64], values: NDArray[np.float64]) -> None: ...

@final
class Repair:
    def __init__(self, search: Search, constraints: Constraints, projects: bool) -> None: ...

@final
class Visited:
    def __init__(self, domain: Domain) -> None: ...

@final
class Weighing:
    def __init__(self, constraints: Constraints, archive: Any) -> None: ...

def can_repair(domain: Domain, constraints: Constraints, projects: bool) -> bool: ...
