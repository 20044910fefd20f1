from typing import Any, final

import numpy as np
from numpy.typing import NDArray

IN_USE: str
BEST: str
OFFERED: tuple[str, ...]

class Flag:
    DISCRETE: int
    LOGARITHMIC: int
    NOMINAL: int
    STEPPED: int
    IN_ORDER: int
    DESCRIBED: int

class Field:
    ID: int
    STATUS: int
    DETAIL: int
    DESIGN: int

class Status:
    OK: int
    FAILED: int
    ERROR: int
    TIMEOUT: int
    CRASHED: int
    OUTSIDE: int
    INCOMPLETE: int
    DISCARDED: int
    ABANDONED: int

@final
class Record:
    def __init__(self, n_variables: int, n_values: int) -> None: ...
    @property
    def size(self) -> int: ...
    def rows(self) -> NDArray[np.float64]: ...

def read_usual(answer: object, single: bool, n: int) -> NDArray[np.float64] | None: ...

@final
class Arena:
    def __init__(self) -> None: ...

@final
class Constraints:
    def __init__(
        self,
        arena: Arena,
        n_inequalities: int,
        n_equalities: int,
        tolerance: float | None,
        tolerance_limits: NDArray[np.float64] | None = None,
    ) -> None: ...

def get_automatic_tolerance(scale: Any) -> NDArray[np.float64]: ...

@final
class Goals:
    def __init__(self, arena: Arena, signs: Any, targets: Any = None) -> None: ...

@final
class KnownErrors:
    def __init__(self, n_objectives: int) -> None: ...

@final
class Orders:
    def __init__(self, firsts: Any, sizes: Any) -> None: ...

@final
class Conditions:
    def __init__(self, spans: Any, clauses: Any, runs: Any) -> None: ...
    def depths(self) -> NDArray[np.int64]: ...
    def active(self, x: NDArray[np.float64], first: int, end: int) -> NDArray[np.bool_]: ...

@final
class Descriptors:
    def __init__(self, n_columns: int, tables: dict[int, NDArray[np.float64]]) -> None: ...

@final
class Catalog:
    def __init__(self, rows: NDArray[np.float64]) -> None: ...
    def numbers_of(self, x: NDArray[np.float64]) -> NDArray[np.intp]: ...

@final
class Domain:
    @property
    def arena(self) -> Arena: ...
    def __init__(
        self, low: Any, high: Any, flags: Any, grid: Any = ..., structure: Any = ...
    ) -> None: ...

@final
class Pending:
    def __init__(self, domain: Domain, room: int) -> None: ...

@final
class Keys:
    def __init__(self, domain: Domain) -> None: ...
    def are_new(self, x: NDArray[np.float64], taken: NDArray[np.float64]) -> NDArray[np.bool_]: ...
