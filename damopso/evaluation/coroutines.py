"""Evaluation of an ``async def`` objective, several designs at a time on one event loop."""

import asyncio
import contextlib
import queue
import threading
from time import perf_counter

from damopso.evaluation.failure import Failure
from damopso.evaluation.objective import Job, Objective, Outcome

# How long cancelled evaluations get to clean up. One that blocks the loop is left behind.
_GRACE_SECONDS = 5.0


class CoroutinePool:
    """Awaits up to `width` evaluations at once.

    The loop has a thread of its own, since the caller's may be running one already, as a
    notebook's is. It lasts for the whole run, so the objective may keep a connection open.
    """

    def __init__(self, width: int, objective: Objective, *, timeout: float | None) -> None:
        self.width = width
        self._objective = objective
        self._timeout = timeout
        self._in_flight = 0
        self._ended: queue.SimpleQueue[tuple[Job, Outcome | BaseException]] = queue.SimpleQueue()
        self._tasks: set[asyncio.Task[None]] = set()
        self._closing = asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._serve, name="damopso-loop", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        asyncio.set_event_loop(self._loop)
        # Leaving the runner cancels the tasks that remain, and waits for them.
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._closing.wait())

    def has_room(self) -> bool:
        return self._in_flight < self.width

    def submit(self, job: Job) -> None:
        self._loop.call_soon_threadsafe(self._start, job)
        self._in_flight += 1

    def _start(self, job: Job) -> None:
        # The loop refers to its tasks only weakly.
        task = self._loop.create_task(self._evaluate(job))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _evaluate(self, job: Job) -> None:
        outcome: Outcome | BaseException
        started, limit = perf_counter(), asyncio.timeout(self._timeout)
        try:
            async with limit:
                outcome = await self._objective.awaited(job)
        except asyncio.CancelledError as error:
            # Unless the run is over and nobody looks, something that it awaited was cancelled.
            outcome = Outcome.failed(Failure(error), perf_counter() - started)
        except BaseException as error:
            outcome = error
        # Whatever the objective made of being cancelled is no result.
        if self._timeout is not None and limit.expired():
            outcome = Outcome.failed(Failure.timeout(self._timeout), perf_counter() - started)
        self._ended.put((job, outcome))

    def collect(self, seconds: float) -> list[tuple[Job, Outcome]]:
        try:
            job, outcome = self._ended.get(timeout=seconds)
        except queue.Empty:
            return []
        self._in_flight -= 1
        if isinstance(outcome, BaseException):
            raise outcome
        return [(job, outcome)]

    def recall(self) -> list[Job]:
        return []  # Each job starts when it is submitted.

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):  # SystemExit in any task ends the loop.
            self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(_GRACE_SECONDS)
