from typing import disjoint_base, final

from .base import Arena, Domain

class Column:
    EVALUATIONS: int
    STATE: int
    A: int
    B: int
    ARCHIVE_SIZE: int
    DIGEST: int
    BEST: int

@final
class History:
    def __init__(self, arena: Arena) -> None: ...

@disjoint_base
class Stage: ...

@disjoint_base
class Gate(Stage): ...

@disjoint_base
class Search(Stage):
    def __init__(self, domain: Domain, swarm_size: int, archive_size: int) -> None: ...
