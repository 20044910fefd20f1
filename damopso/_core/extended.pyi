from typing import Any, disjoint_base, final

from .base import Constraints, Domain

@final
class ExtendedSearch:
    def __init__(
        self, domain: Domain, swarm_size: int, archive_size: int, settings: Any
    ) -> None: ...

@final
class Restarts:
    def __init__(self, search: ExtendedSearch) -> None: ...

@disjoint_base
class SpacedArchive:
    def __init__(
        self, domain: Domain, n_objectives: int, n_constraints: int, capacity: int
    ) -> None: ...

@final
class ChainArchive(SpacedArchive):
    def __init__(self, *args: Any) -> None: ...

@final
class EnergyArchive(SpacedArchive):
    def __init__(
        self, domain: Domain, n_objectives: int, n_constraints: int, capacity: int
    ) -> None: ...

@final
class Moves:
    def __init__(self, domain: Domain, particles: Any) -> None: ...

@final
class Relaxation:
    def __init__(self, archive: SpacedArchive, constraints: Constraints) -> None: ...

@final
class Shares:
    def __init__(self, domain: Domain, weights: Any, swarm_size: int, adaptive: bool) -> None: ...

@final
class Prices:
    def __init__(self, domain: Domain, swarm_size: int, n_objectives: int) -> None: ...

@final
class Reordering:
    def __init__(self, domain: Domain, swarm_size: int, n_objectives: int) -> None: ...
