from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Points = NDArray[np.float64]
_Row = Sequence[float]
_Bits = np.random.BitGenerator

def grid_archive(f: _Points, capacity: int, batch: int = ...) -> tuple[list[int], list[int]]: ...
def spaced_archive(
    f: _Points, capacity: int, scale: _Row | None = None, batch: int = ...
) -> tuple[list[int], list[int], list[float], list[float]]: ...
def leaders(
    f: _Points, state: int, bit_generator: _Bits
) -> tuple[list[int], list[list[float]], list[int], list[int], list[int], int]: ...
def personal_best(f: _Points, capacity: int, target: _Row, scale: _Row) -> int | None: ...
def state(a: int, b: int, n: int, threshold: float, stagnation: float) -> int: ...
def fly(
    low: _Row,
    high: _Row,
    x: _Row,
    v: _Row,
    personal: _Row,
    leader: _Row,
    inertia: float,
    settings: Any,
    bit_generator: _Bits,
) -> tuple[list[float], list[float]]: ...
def perturb(low: _Row, high: _Row, elite: _Row, bit_generator: _Bits) -> list[float]: ...
def normals(n: int, bit_generator: _Bits, tabled: bool = False) -> list[float]: ...
