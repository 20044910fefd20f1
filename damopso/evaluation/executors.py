"""Evaluation on workers that the user owns: any Executor."""

import functools
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from typing import Any, Protocol

from damopso.evaluation.failure import Failure
from damopso.evaluation.objective import Job, Outcome
lazy from damopso.evaluation.pickling import pickle_by_value

type Evaluate = Callable[[Job], Outcome]


class Pool(Protocol):
    """Somewhere to send jobs. Only the run's own thread calls it."""

    @property
    def width(self) -> int:
        """How many jobs can run at once."""

    def has_room(self) -> bool:
        """Whether another job should be submitted now."""

    def submit(self, job: Job) -> None:
        """Start a job or queue it."""

    def collect(self, seconds: float) -> list[tuple[Job, Outcome]]:
        """Wait at most `seconds`, and give jobs that have ended."""

    def recall(self) -> list[Job]:
        """Take back what jobs can be, of those that have not started."""

    def close(self) -> None:
        """Give up the jobs that remain, promptly."""


def dumps(evaluate: Evaluate) -> bytes:
    """Pickle the user's code by value, so that lambdas and closures reach other processes."""
    try:
        payload: bytes = pickle_by_value(evaluate)
    except Exception as error:
        raise TypeError(
            f"fun, constraints and bounds must be picklable to reach a worker process, got "
            f"{type(error).__name__}: {error}. Create that object inside fun, or use threads "
            "with workers=ThreadPoolExecutor(n)."
        ) from error
    return payload


class _Portable:
    """A callable that is pickled by value, and only once, if the executor pickles it at all."""

    def __init__(self, evaluate: Evaluate) -> None:
        self._evaluate = evaluate
        self._payload: bytes | None = None

    def __call__(self, job: Job) -> Outcome:
        return self._evaluate(job)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._payload is None:
            self._payload = dumps(self._evaluate)
        return pickle.loads, (self._payload,)


def _evaluate_within(evaluate: Evaluate, seconds: float, job: Job) -> Outcome:
    """Give up on a call after `seconds`. The worker is not ours to end, so the call runs on."""
    box: queue.SimpleQueue[Outcome | BaseException] = queue.SimpleQueue()

    def call() -> None:
        try:
            box.put(evaluate(job))
        except BaseException as error:
            box.put(error)

    threading.Thread(target=call, name="damopso-evaluation", daemon=True).start()
    try:
        outcome = box.get(timeout=min(seconds, threading.TIMEOUT_MAX))
    except queue.Empty:
        return Outcome.failed(Failure.timeout(seconds), seconds)
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome


def limited(evaluate: Evaluate, timeout: float | None) -> Evaluate:
    """Return `evaluate` with a time limit that needs no control over its worker."""
    return evaluate if timeout is None else functools.partial(_evaluate_within, evaluate, timeout)


class ExecutorPool:
    """A `concurrent.futures.Executor`, which is left running unless it is `owned`.

    With `queue_ahead`, each worker has a second job waiting, to hide the trip to it.
    """

    def __init__(
        self,
        executor: Executor,
        evaluate: Evaluate,
        *,
        timeout: float | None,
        queue_ahead: bool,
        owned: bool = False,
    ) -> None:
        self._executor = executor
        self._evaluate = _Portable(limited(evaluate, timeout))
        self._owned = owned
        # The Executor interface has no size, but the standard pools, loky's and their kin do.
        width = getattr(executor, "_max_workers", None)
        if isinstance(width, int) and width > 0:
            self.width, self._window = width, width * (2 if queue_ahead else 1)
        else:
            # It may be a cluster's, so it is given a whole iteration to queue as it sees fit.
            self.width = os.cpu_count() or 1
            self._window = sys.maxsize if queue_ahead else self.width
        self._jobs: dict[Any, Job] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def has_room(self) -> bool:
        return len(self._jobs) < self._window

    def submit(self, job: Job) -> None:
        future = self._executor.submit(self._evaluate, job)
        self._jobs[future] = job
        future.add_done_callback(self._ended.put)

    def collect(self, seconds: float) -> list[tuple[Job, Outcome]]:
        try:
            future = self._ended.get(timeout=seconds)
        except queue.Empty:
            return []
        if future not in self._jobs:
            return []
        try:
            return [(self._jobs.pop(future), future.result())]
        except BrokenExecutor as error:
            error.add_note(
                "This executor cannot be used after one of its workers has died. Give workers a "
                "count instead: those workers are replaced."
            )
            raise

    def recall(self) -> list[Job]:
        # Last first, so that no later job starts while an earlier one is being taken back.
        return [self._jobs.pop(future) for future in list(self._jobs)[::-1] if future.cancel()]

    def close(self) -> None:
        self.recall()
        if self._owned:
            self._executor.shutdown(wait=not self._jobs)
