"""What the public arguments accept, for type checkers. Never imported at run time."""

import os
from collections.abc import Awaitable, Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from damopso.candidates import Candidates
from damopso.evaluation.answers import Evaluation
from damopso.evaluation.compiled import CompiledObjective
from damopso.space import Integer, Permutation, Real, Space


class Limited(Protocol):
    """SciPy's ``Bounds``, ``LinearConstraint`` and ``NonlinearConstraint``."""

    @property
    def lb(self) -> Any: ...
    @property
    def ub(self) -> Any: ...


class DaskClient(Protocol):
    """``distributed.Client``."""

    @property
    def get_executor(self) -> Any: ...


# A dict literal that mixes kinds of variable is inferred to hold `object`, hence the Any.
type Bounds = (
    Sequence[Sequence[float] | Real | Integer]
    | NDArray[Any]
    | Mapping[str, Any]
    | Limited
    | Space
    | Real
    | Integer
    | Permutation
    | Candidates
)
type Designs = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
type OneAnswer = ArrayLike | Evaluation | Mapping[str, Any]
type Answer = OneAnswer | Sequence[OneAnswer]
type Errors = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
type Ids = int | np.integer[Any] | Sequence[int | np.integer[Any]] | NDArray[np.integer[Any]]
type Flags = bool | Sequence[bool] | NDArray[np.bool_]
# A key is a name or a place. A Mapping is invariant in its keys, hence the Any.
type Targets = Mapping[Any, float | Sequence[float] | NDArray[Any]]
type Seed = int | np.integer[Any] | np.random.SeedSequence | np.random.Generator | None
type Path = str | os.PathLike[str]
type Objective = Callable[[Any], Answer | Awaitable[Answer]] | CompiledObjective
type Constraint = Callable[[Any], ArrayLike] | Limited
type Constraints = Constraint | Sequence[Constraint]
type Rule = Callable[[Any], ArrayLike | bool] | Limited
type Rules = Rule | Sequence[Rule]
type Workers = int | Executor | DaskClient
