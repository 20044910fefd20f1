"""Pickles a pymoo problem so that it can still be evaluated in a worker process.

pymoo pickles for storage: its parallel runners drop their pool, and a problem drops what it lists
in ``exclude_from_serialization``.
"""

import contextlib
import io
from typing import Any

import cloudpickle
lazy from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from damopso.evaluation.pickling import Pickler, pickle_by_value

_RUNNERS_WITH_A_POOL = {"StarmapParallelization", "DaskParallelization"}


class _Pickler(Pickler):
    """Also reaches a problem that is inside another, as those in pymoo's wrappers are."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._problem_type, self._loop = Problem, LoopedElementwiseEvaluation()
        self.left_behind: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, self._problem_type):
            if not vars(value):
                # On Python 3.13, a wrapper's private copy of its problem can be left without any
                # attribute, and pymoo's `__getstate__` then fails.
                return object.__new__, (type(value),)
            reduced = value.__reduce_ex__(cloudpickle.DEFAULT_PROTOCOL)
            if len(reduced) > 2 and isinstance(reduced[2], dict):
                return *reduced[:2], self._completed(value, dict(reduced[2])), *reduced[3:]
        return super().reducer_override(value)

    def _completed(self, problem: Any, state: dict[str, Any]) -> dict[str, Any]:
        runner = state.get("elementwise_runner", self._loop)
        if runner is None or _RUNNERS_WITH_A_POOL & {k.__name__ for k in type(runner).__mro__}:
            state["elementwise_runner"] = self._loop  # The workers take the pool's place.
        for name in problem.exclude_from_serialization or ():
            value = vars(problem).get(name)
            if value is not None and state.get(name) is None:
                if _can_be_pickled(value):
                    state[name] = value
                else:
                    self.left_behind.add(name)
        return state


def _can_be_pickled(value: object) -> bool:
    with contextlib.suppress(Exception):
        pickle_by_value(value)
        return True
    return False


def dumps(problem: Any) -> tuple[bytes, list[str]]:
    """Return the pickle, and the names of the attributes that had to be left out of it."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(problem)
    return file.getvalue(), sorted(pickler.left_behind)
