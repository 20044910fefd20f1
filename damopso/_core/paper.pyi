from typing import Any, final

from .base import Domain

@final
class PaperSearch:
    def __init__(
        self, domain: Domain, swarm_size: int, archive_size: int, settings: Any
    ) -> None: ...

@final
class GridArchive:
    def __init__(
        self, domain: Domain, n_objectives: int, n_constraints: int, capacity: int
    ) -> None: ...

@final
class Leaders:
    def __init__(self, archive: GridArchive) -> None: ...

@final
class PersonalArchives:
    def __init__(
        self, domain: Domain, swarm_size: int, n_objectives: int, capacity: int
    ) -> None: ...
