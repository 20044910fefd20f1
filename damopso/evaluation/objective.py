"""One call of the user's function and constraints, wherever it takes place."""

import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import perf_counter
from types import CoroutineType, FunctionType
from typing import Any, NamedTuple
lazy import asyncio

import numpy as np
lazy from numpy.typing import NDArray

from damopso._utils.arrays import is_mutable_array
from damopso.evaluation.answers import Evaluation
from damopso.evaluation.compiled import CompiledObjective, call_rows
from damopso.evaluation.failure import Failure
from damopso.evaluation.swallowed import watch
lazy from damopso.evaluation.constraints import Constraint
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


_DEEPEST_INFO = 4  # Ends the descent into an info that contains itself.


class Job(NamedTuple):
    """The designs of one call: one, unless the function is vectorized or compiled."""

    ids: NDArray[np.int64]
    x: NDArray[np.float64]

    def part(self, which: Any) -> Job:
        return Job(self.ids[which], self.x[which])


class Outcome(NamedTuple):
    """What became of a job. The answer is unchecked: only the optimizer knows its shape."""

    answer: Any
    seconds: float
    #: The raw values of each of ``constraints=``.
    constraint_values: tuple[NDArray[np.float64], ...] | None = None
    #: What a compiled function returned for each design.
    codes: NDArray[np.int32] | None = None
    #: There may be values beside it, if only the function or only a constraint raised.
    failure: Failure | None = None

    @classmethod
    def failed(cls, failure: Failure, seconds: float) -> Outcome:
        return cls(np.nan, seconds, failure=failure)


NOT_STARTED = Outcome(None, 0.0)


class Objective:
    """Turns a `Job` into an `Outcome`. It is pickled and sent to workers.

    With `skip`, an exception in the function does not keep the constraints from being called, nor
    one in a constraint the others.
    """

    __slots__ = (
        "_caught",
        "_constraints",
        "_fun",
        "_in_process",
        "_keep_info",
        "_skip",
        "_space",
        "_stopping",
        "_vectorized",
        "_wants_id",
        "awaits",
    )

    def __init__(
        self,
        fun: Any,
        constraints: tuple[Constraint, ...],
        space: Space,
        vectorized: bool,
        in_process: bool,
        keep_info: bool,
        skip: bool = False,
    ) -> None:
        self._fun = fun
        self._constraints = constraints
        self._space = space
        self._vectorized = vectorized
        self._in_process = in_process
        self._keep_info = keep_info
        self._skip = skip
        self._stopping: Callable[[], bool] | None = None
        self._wants_id = wants_id(fun)
        self.awaits = not in_process and is_async(fun)
        if isinstance(fun, CompiledObjective):
            watch.forget_printed()
        # In the run's own thread, SystemExit may come from a signal handler and must get through.
        self._caught = Exception if in_process else (Exception, SystemExit)

    def skip_when(self, stopping: Callable[[], bool]) -> None:
        """In this process, give no outcome for a job that would start after ``stopping()``."""
        self._stopping = stopping

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {name: getattr(self, name) for name in self.__slots__} | {"_stopping": None}

    def __call__(self, job: Job) -> Outcome:
        if self.awaits:
            return asyncio.run(self.awaited(job))
        if self._stopping is not None and self._stopping():
            return NOT_STARTED
        started = perf_counter()
        answer, codes, failure = np.nan, None, None
        try:
            answer, codes = self._call_fun(job)
        except self._caught as error:
            failure = self._failure(error)
        return self._constrained(job, started, answer, codes, failure)

    async def awaited(self, job: Job) -> Outcome:
        """Do as a call does, for an ``async def`` function."""
        if self._stopping is not None and self._stopping():
            return NOT_STARTED
        started = perf_counter()
        answer, failure = np.nan, None
        try:
            answer = self._detach(await self._fun(*self._arguments(job)))
        except self._caught as error:
            failure = self._failure(error)
        return self._constrained(job, started, answer, None, failure)

    def _failure(self, error: BaseException) -> Failure:
        # A worker has copies of the script's functions, which plain pickle cannot find by name.
        is_pickling = isinstance(error, pickle.PicklingError) and not self._in_process
        if is_pickling and "_main__" in str(error):
            advice = (
                "With workers or timeout, a function or class that fun sends to other processes "
                "cannot be defined in the main script or notebook. Move it into a module of its "
                "own, and import it from there."
            )
            error.args = (f"{error}. {advice}",)
        return Failure(error)

    def _constrained(
        self, job: Job, started: float, answer: Any, codes: Any, failure: Failure | None
    ) -> Outcome:
        """Call the constraints, and return their values together with the function's."""
        answers = []
        for constraint in self._constraints:
            if failure is not None and not (self._skip and len(job.ids) == 1):
                return Outcome.failed(failure, perf_counter() - started)
            try:
                answers.append(constraint.call(self._space, job.x, self._vectorized))
            except self._caught as error:
                failure = failure or self._failure(error)
                answers.append(None)
        seconds = perf_counter() - started
        if not answers:
            return Outcome(answer, seconds, None, codes, failure)
        n = len(job.ids)
        values = tuple(
            np.full((n, len(each.low)), np.nan)
            if given is None and failure is not None
            else each.read(given, n, self._vectorized)
            for each, given in zip(self._constraints, answers, strict=True)
        )
        return Outcome(answer, seconds, values, codes, failure)

    def _call_fun(self, job: Job) -> tuple[Any, NDArray[np.int32] | None]:
        fun = self._fun
        if isinstance(fun, CompiledObjective):
            out, codes = call_rows(fun, job.x)
            return Evaluation(out[:, : fun.n_objectives], out[:, fun.n_objectives :]), codes
        answer = fun(*self._arguments(job))
        if type(answer) is CoroutineType:
            answer.close()
            raise TypeError(
                "fun returned a coroutine, but is not an async def function. Define it with "
                "async def and await the call there, or bind arguments with functools.partial."
            )
        return self._detach(answer) if self._constraints or not self._in_process else answer, None

    def _arguments(self, job: Job) -> tuple[Any, ...]:
        if self._vectorized:
            x = self._space.arguments(job.x)
            return (x, job.ids.copy()) if self._wants_id else (x,)
        design = self._space.argument(job.x[0])
        return (design, int(job.ids[0])) if self._wants_id else (design,)

    def _detach(self, answer: Any) -> Any:
        """Copy an answer that is read later, since the function may reuse its buffers."""
        if is_mutable_array(answer):
            return answer.copy()
        if isinstance(answer, dict):
            return {key: self._detach(value) for key, value in answer.items()}
        if isinstance(answer, tuple) and hasattr(answer, "_make"):
            return answer._make(map(self._detach, answer))
        if isinstance(answer, Evaluation):
            f, g, h = (self._detach(part) for part in (answer.f, answer.g, answer.h))
            info = answer.info if self._keep_info else None
            f_error = self._detach(getattr(answer, "f_error", None))
            return Evaluation(f, g, h, info if self._in_process else _portable(info), f_error)
        if type(answer) in (list, tuple):
            return type(answer)(map(self._detach, answer))
        return answer


def _portable(info: Any, depth: int = _DEEPEST_INFO) -> Any:
    """A copy of `info` that can leave a worker: any part that cannot becomes its text."""
    if info is None:
        return None
    with suppress(Exception):
        return pickle.loads(pickle.dumps(info))
    with suppress(Exception):
        if depth and isinstance(info, dict):
            return {_portable(key, 0): _portable(item, depth - 1) for key, item in info.items()}
        if depth and isinstance(info, list | tuple):
            return [_portable(item, depth - 1) for item in info]
        return str(info)
    return f"<{type(info).__name__}>"


def is_async(fun: object) -> bool:
    """Whether `fun` was defined by ``async def``, as a function, a method or ``__call__``."""
    if type(fun) is FunctionType and not fun.__dict__:  # No decorator has marked it as one.
        return bool(fun.__code__.co_flags & inspect.CO_COROUTINE)
    while isinstance(fun, partial):
        fun = fun.func
    if inspect.iscoroutinefunction(fun):
        return True
    is_object = type(fun) is not FunctionType and callable(fun)
    return is_object and inspect.iscoroutinefunction(type(fun).__call__)


def wants_id(fun: object) -> bool:
    """Whether to call ``fun(x, id)``, as one that runs a program in a folder of its own wants."""
    # "is", because a mock or a proxy has every attribute.
    return getattr(fun, "_wants_id", False) is True


def cancel(fun: object) -> None:
    """Have such a function end its programs, because the run is being left by an exception."""
    if wants_id(fun) and (end := getattr(fun, "cancel", None)) is not None:
        end()
