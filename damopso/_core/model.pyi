from collections.abc import Callable, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]

@final
class Scale:
    def __init__(self, values: _Floats) -> None: ...
    @property
    def least(self) -> float: ...
    @property
    def spread(self) -> float: ...
    @property
    def highest(self) -> float: ...
    def to(self, values: ArrayLike) -> _Floats: ...
    def distance(self, differences: _Floats) -> _Floats: ...
    def back(self, scaled: _Floats) -> _Floats: ...

@final
class Warp:
    def __init__(self, side: float = 0.0, offset: float = 0.0, end: float = 0.0) -> None: ...
    @property
    def side(self) -> float: ...
    @property
    def offset(self) -> float: ...
    @property
    def end(self) -> float: ...
    def to(self, scaled: ArrayLike) -> _Floats: ...
    def back(self, warped: ArrayLike) -> _Floats: ...
    def stretch(self, scaled: ArrayLike) -> _Floats: ...

@final
class Kernel:
    def __init__(self, features: _Floats, is_nominal: NDArray[np.bool_]) -> None: ...
    def matrix(self, weights: _Floats, warpings: _Floats, noise: _Floats) -> _Floats: ...
    def gradient(self, inverse: _Floats, alpha: _Floats) -> tuple[_Floats, _Floats]: ...

@final
class GaussianProcess:
    def __init__(
        self, is_nominal: NDArray[np.bool_], weights: _Floats, warpings: _Floats, room: int
    ) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def room(self) -> int: ...
    @property
    def prior_mean(self) -> float: ...
    @property
    def variance(self) -> float: ...
    def extend(self, features: _Floats, noise: _Floats) -> None: ...
    def truncate(self, n: int) -> None: ...
    def condition(
        self,
        values: _Floats,
        scale: Scale,
        warp: Warp,
        variance: float = 0.0,
        pessimism: float = 0.0,
    ) -> None: ...
    def predict(self, features: _Floats, deviations: bool = True) -> tuple[_Floats, _Floats]: ...

@final
class HypervolumeImprovement:
    def __init__(
        self,
        points: _Floats,
        reference_point: _Floats,
        warps: Sequence[Warp],
        targets: ArrayLike,
        floors: _Floats,
        bits: np.random.Generator,
        most_boxes: int = 2500,
        n_draws: int = 96,
    ) -> None: ...
    @property
    def n_boxes(self) -> int: ...
    def of(self, means: _Floats, deviations: _Floats) -> float: ...

@final
class Screen:
    trusting: bool
    def __init__(self, allows: Callable[[_Floats], bool], n_columns: int) -> None: ...
    @property
    def error(self) -> BaseException | None: ...

@final
class Acquisition:
    kappa: float
    improvement: HypervolumeImprovement
    screen: Screen | None
    def __init__(
        self,
        objectives: Sequence[GaussianProcess],
        inequalities: Sequence[GaussianProcess],
        equalities: Sequence[GaussianProcess],
        targets: ArrayLike,
        floors: ArrayLike,
        limits: Sequence[float],
        powers: Sequence[float],
        barriers: Sequence[float],
        features: Features,
        low: ArrayLike,
        high: ArrayLike,
    ) -> None: ...
    def avoid(self, boxes: ArrayLike) -> None: ...
    @property
    def address(self) -> int: ...
    @property
    def bound_address(self) -> int: ...
    @property
    def improvement_address(self) -> int: ...

def reference_point(
    points: _Floats, worst_trade: float, margin: float, least_extent: float
) -> _Floats: ...
def non_dominated(points: NDArray[np.float64], known: int = 0) -> NDArray[np.intp]: ...

@final
class Features:
    def __init__(
        self,
        n_columns: int,
        columns: Any,
        absent: Any,
        singles: Any,
        described: Any,
        descriptors: Any,
        orders: Any,
        conditions: Any,
    ) -> None: ...
    def of(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...
