"""The options of a run, checked before anything changes."""

import math
import os
from types import FunctionType
from typing import Any

lazy import loky

from damopso._utils.checks import flag, real_number, show, whole_number
from damopso.evaluation.compiled import CompiledObjective, is_native
from damopso.evaluation.objective import is_async
from damopso.evaluation.pools import is_dask_client
lazy from damopso._study.study import Study
lazy from damopso.evaluation.constraints import Constraint, parse

MAX_WORKERS = 4096


class Options:
    """The arguments of `Optimizer.run`.

    Each check first compares with the default, because this is part of even the shortest run.
    """

    def __init__(
        self,
        study: Study,
        fun: Any,
        *,
        vectorized: Any = False,
        constraints: Any = None,
        workers: Any = 1,
        asynchronous: Any = False,
        timeout: Any = None,
        on_error: Any = "raise",
        max_time: Any = None,
        stall: Any = None,
        callback: Any = None,
        checkpoint: Any = None,
        log: Any = None,
        progress: Any = None,
    ) -> None:
        self.fun = fun
        self.compiled = isinstance(fun, CompiledObjective)
        if type(fun) is not FunctionType and not self.compiled:
            _check_callable(fun)
        self.vectorized: bool = vectorized is True or (
            vectorized is not False and flag("vectorized", vectorized)
        )
        self.given_constraints = constraints
        self.constraints: tuple[Constraint, ...] = ()
        if constraints is not None:
            self.constraints = parse(constraints, study.settings.space)
            for each in self.constraints:
                if is_async(each.function):
                    raise TypeError(
                        f"{each.name} must be a plain function, got an async def one. Await it in "
                        "fun, and return Evaluation(f, g)."
                    )
        self.workers: Any = 1 if type(workers) is int and workers == 1 else _workers(workers)
        self.timeout = None if timeout is None else _seconds("timeout", timeout)
        self.in_process: bool = self.workers == 1 and self.timeout is None and not is_async(fun)
        self.asynchronous = asynchronous is not False and flag("asynchronous", asynchronous)
        if not isinstance(on_error, str) or on_error not in ("raise", "skip"):
            raise ValueError(f"on_error must be 'raise' or 'skip', got {show(on_error)}")
        self.skip = on_error == "skip"
        self.max_time = None if max_time is None else _seconds("max_time", max_time)
        self.stall = None if stall is None else whole_number("stall", stall, 1, 2**53)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable or None, got {show(callback)}")
        if callback is not None and is_async(callback):
            raise TypeError(f"callback must be a plain function, got the async {show(callback)}")
        self.checkpoint = None if checkpoint is None else _path("checkpoint", checkpoint)
        self.log = None if log is None else _path("log", log)
        self.progress = None if progress is None else flag("progress", progress)

        if self.asynchronous and study.settings.strategy.generational:
            raise ValueError(
                "asynchronous=True needs strategy='extended' or 'guided': "
                f"{study.settings.strategy.name!r} waits for each generation"
            )
        # A lone worker is never kept waiting, so it may as well give the repeatable run.
        self.asynchronous = self.asynchronous and self.workers != 1
        if self.compiled:
            self._check_compiled(study)

    def _check_compiled(self, study: Study) -> None:
        if self.timeout is not None:
            raise ValueError(
                f"timeout must be None for a CompiledObjective, got {self.timeout}: it runs in "
                "threads, which cannot be ended. Have the function give up and return non-zero."
            )
        if is_dask_client(self.workers):
            raise TypeError(
                "workers must be a count or a pool of threads for a CompiledObjective, whose "
                f"address means nothing to another process, got {show(self.workers)}"
            )
        self.check_objectives(study)

    def check_objectives(self, study: Study) -> None:
        """The core hands native code a buffer of the optimizer's size, so the two must agree."""
        if self.compiled and study.n_objectives not in (None, self.fun.n_objectives):
            raise ValueError(
                f"fun must have the optimizer's {study.n_objectives} objectives, got a "
                f"CompiledObjective with n_objectives={self.fun.n_objectives}"
            )


def count_cores() -> int:
    """The cores that this process may use, which in a container may be few of the machine's."""
    return int(loky.cpu_count())


def _check_callable(fun: object) -> None:
    if is_native(fun):
        raise TypeError(
            f"fun is a native function, got {show(fun)}. Pass CompiledObjective(fun, n_objectives)."
        )
    if not callable(fun):
        raise TypeError(f"fun must be callable, got {show(fun)}")


def _workers(workers: Any) -> Any:
    if is_dask_client(workers):
        if workers.asynchronous:
            raise ValueError("workers must be a blocking Dask Client, got an asynchronous one")
        return workers
    if hasattr(workers, "submit") and not isinstance(workers, type):
        return workers
    rule = f"workers must be from 1 to {MAX_WORKERS:,}, -1 for all cores, an Executor or a Client"
    try:
        count = whole_number("workers", workers, -1, MAX_WORKERS)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{rule}, got {show(workers)}") from None
    if count == 0:
        raise ValueError(f"{rule}, got 0")
    return count_cores() if count == -1 else count


def _seconds(name: str, value: Any) -> float | None:
    seconds = real_number(name, value)
    if not seconds > 0:
        raise ValueError(f"{name} must be a positive number of seconds or None, got {show(value)}")
    return None if seconds == math.inf else seconds


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path or None, got {show(value)}")
    return os.fsdecode(value)
