"""Evaluation on a Dask cluster, which may grow and shrink with the work that it is given."""

import contextlib
import math
import pickle
import queue
import sys
import time
import uuid
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from distributed import KilledWorker, SpecCluster

from damopso.evaluation.executors import Evaluate, dumps, limited
from damopso.evaluation.failure import Failure
from damopso.evaluation.objective import NOT_STARTED, Job, Outcome

_SECONDS_BETWEEN_COUNTS = 1.0
# An adaptive cluster is offered work for twice its threads, and from the start for this many.
_FIRST_WIDTH = 8
# Without `queue_ahead`, no more designs than in a large swarm go stale to make a cluster grow.
_MOST_QUEUED = 100

# In a worker's process: the runs whose remaining tasks are not to start.
_stopped_runs: set[str] = set()


def _stop_run(run: str) -> None:
    _stopped_runs.add(run)


def _evaluate_packed(run: str, payload: bytes, job: bytes) -> Outcome | None:
    if run in _stopped_runs:
        return None
    outcome: Outcome = pickle.loads(payload)(pickle.loads(job))
    return outcome


class DaskPool:
    """A Dask ``Client``, whose workers may come and go during the run.

    An adaptive cluster starts a worker only for tasks that wait, and only for as many as fill its
    ``target_duration``. So a cluster that may grow is given more than it can run.
    """

    def __init__(
        self, client: Any, evaluate: Evaluate, *, timeout: float | None, queue_ahead: bool
    ) -> None:
        self._client = client
        # Sent with each task: as a shared dependency it would draw all tasks to one worker.
        self._payload = dumps(limited(evaluate, timeout))
        self._queue_ahead = queue_ahead
        self._run = uuid.uuid4().hex
        self._jobs: dict[Any, tuple[Job, float]] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # A result takes a round trip to fetch, or a whole evaluation if it was lost with its
        # worker. The run's thread must wait for neither.
        self._fetchers = ThreadPoolExecutor(32, thread_name_prefix="damopso")
        # Dask blames every task that was on a worker when it died. Each is tried again alone.
        self._suspects: deque[Job] = deque()
        self._on_trial = False
        self._width = self._window = 1
        self._seconds_a_job = math.inf
        self._next_count = 0.0

    @property
    def width(self) -> int:
        self._count_workers()
        return self._width

    def _count_workers(self) -> None:
        if time.monotonic() < self._next_count:
            return
        threads = list(self._client.nthreads().values())
        present, cluster = sum(threads), self._client.cluster
        adaptive = getattr(cluster, "_adaptive", None)
        if adaptive is not None:
            most = adaptive.maximum * max(threads, default=1)
            width = min(most, max(2 * present, _FIRST_WIDTH))
        else:
            # Other kinds of cluster, and one known only by its address, may be scaled from afar.
            width = present if isinstance(cluster, SpecCluster) else 2 * present
        self._width = self._window = max(int(width), 1)
        if self._queue_ahead:
            is_fixed = adaptive is None and self._width <= present
            self._window = 2 * self._width if is_fixed else sys.maxsize
        elif adaptive is not None:
            # Also at its maximum, since with less work it would retire workers again.
            filling = self._width * adaptive.target_duration / self._seconds_a_job
            self._window = max(self._width, math.ceil(min(filling, _MOST_QUEUED)))
        self._next_count = time.monotonic() + _SECONDS_BETWEEN_COUNTS

    def has_room(self) -> bool:
        if self._suspects or self._on_trial:
            return False
        self._count_workers()
        return len(self._jobs) < self._window

    def submit(self, job: Job) -> None:
        # As bytes, because Dask looks inside tuples for tasks of its own.
        arguments = self._run, self._payload, pickle.dumps(job)
        future = self._client.submit(_evaluate_packed, *arguments, pure=False)
        self._jobs[future] = job, time.perf_counter()
        future.add_done_callback(self._start_fetch)

    def _start_fetch(self, future: Any) -> None:
        with contextlib.suppress(RuntimeError):  # The pool has been closed.
            self._fetchers.submit(self._fetch, future)

    def _fetch(self, future: Any) -> None:
        try:
            self._ended.put((future, future.result()))
        except BaseException as error:
            self._ended.put((future, error))

    def collect(self, seconds: float) -> list[tuple[Job, Outcome]]:
        if self._suspects and not self._jobs:
            self._on_trial = True
            self.submit(self._suspects.popleft())
        try:
            future, outcome = self._ended.get(timeout=seconds)
        except queue.Empty:
            return []
        if future not in self._jobs:
            return []
        job, started = self._jobs.pop(future)
        # A result that Dask still holds is computed again if its worker dies.
        future.release()
        was_on_trial, self._on_trial = self._on_trial, False
        if isinstance(outcome, KilledWorker):
            if not was_on_trial:
                self._suspects.append(job)
                return []
            failure = Failure.crash("on each Dask worker that tried it")
            outcome = Outcome.failed(failure, time.perf_counter() - started)
        if isinstance(outcome, BaseException):
            raise outcome
        if outcome is None:
            return [(job, NOT_STARTED)]
        self._seconds_a_job = max(outcome.seconds, 1e-6)
        return [(job, outcome)]

    def recall(self) -> list[Job]:
        # Cancelling a task that has just started would waste it. Instead the workers are told to
        # pass over the rest, which then come back through `collect`.
        if not self._jobs or self._client.run(_stop_run, self._run, on_error="return"):
            return []
        # There is no worker, and the next may be hours away.
        waiting = [future for future in self._jobs if not future.done()]
        self._client.cancel(waiting)
        return [self._jobs.pop(future)[0] for future in waiting]

    def close(self) -> None:
        self._fetchers.shutdown(wait=not self._jobs, cancel_futures=True)
        if self._jobs and self._client.status == "running":
            self._client.cancel(list(self._jobs))
