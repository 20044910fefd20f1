from collections.abc import Callable
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .swarm import Swarm

def fail_current_call(code: int) -> None: ...
def call_rows(
    address: int,
    user_data: int,
    x: NDArray[np.float64],
    out: NDArray[np.float64],
    codes: NDArray[np.int32],
) -> None: ...

@final
class Part:
    def __init__(
        self,
        function: Callable[[Any], Any] | None,
        by_design: bool,
        matrix: Any,
        size: int,
        sources: ArrayLike = (),
        signs: ArrayLike = (),
        bounds: ArrayLike = (),
        targets: ArrayLike = (),
    ) -> None: ...
    def products(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...

@final
class Evaluator:
    def __init__(
        self,
        fun: Any,
        n_variables: int,
        shape: tuple[int, int, int],
        own: tuple[int, int, int],
        parts: tuple[Part, ...] = ...,
        rare: Any = ...,
        evaluation: type | None = ...,
        *,
        vectorized: bool = False,
        wants_id: bool = False,
        keeps_info: bool = False,
        address: int = 0,
        user_data: int = 0,
        space: Any = None,
    ) -> None: ...

@final
class Driver:
    def __init__(
        self, swarm: Swarm, evaluator: Evaluator, write: Callable[[], object] | None = None
    ) -> None: ...
    @property
    def first_failure(self) -> NDArray[np.float64] | None: ...
    def take_unlogged(self) -> NDArray[np.float64]: ...
    def advance(self, duration: float, max_batches: int, asks: bool = True) -> None: ...

@final
class ArgumentBuffer:
    def __init__(self, size: int) -> None: ...
