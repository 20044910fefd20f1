"""Evaluation on worker processes that belong to the run.

Each worker has pipes of its own, so that a crash or a time-out has one culprit and the other
workers never notice. loky starts them, because it needs no main guard. Its executor is not used:
that fails all its tasks when one worker dies, and its threads cost a millisecond a task.
"""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import time
from collections import deque
from multiprocessing.connection import wait
from typing import Any
lazy import resource

from loky.backend import get_context

from damopso.evaluation.executors import Evaluate, dumps
from damopso.evaluation.failure import Failure
from damopso.evaluation.objective import Job, Outcome
from damopso.evaluation.worker import kill_tree, serve

# A job this quick may have another queued behind it, to hide the trip to the worker. Behind a
# slower one, it would wait while other workers stood idle.
_QUICK_SECONDS = 0.05
# A job waits in the pipe, where a larger one could block the run.
_LARGEST_QUEUED_BYTES = 3000
# How long an idle worker gets to run its exit handlers.
_GRACE_SECONDS = 0.5
# A dead worker's pipe stays open if it had forked, so one that is this quiet is looked at.
_QUIET_SECONDS = 0.2
_FILES_A_WORKER = 4
_MOST_PIPES_IN_A_WAIT = 60 if sys.platform == "win32" else sys.maxsize


class _Worker:
    """One process and its jobs, in the order in which it runs them."""

    def __init__(self, payload: bytes) -> None:
        their_jobs, self._jobs = multiprocessing.Pipe(duplex=False)
        self.answers, their_answers = multiprocessing.Pipe(duplex=False)
        with their_jobs, their_answers:
            start_method = multiprocessing.get_start_method(allow_none=True)
            arguments = (payload, os.getpid(), start_method, their_jobs, their_answers)
            self._process = get_context("loky").Process(target=serve, args=arguments)
            self._process.start()
        self.jobs: deque[Job] = deque()
        self.ready = False
        # When the first of `jobs` began. Starting the process does not count against it.
        self.since = time.perf_counter()

    def submit(self, job: Job) -> None:
        self._jobs.send_bytes(pickle.dumps(job))
        if not self.jobs:
            self.since = time.perf_counter()
        self.jobs.append(job)

    def receive(self) -> bytes | None:
        """Return the next answer, or None if the process has died."""
        try:
            return self.answers.recv_bytes()
        except EOFError, OSError:
            return None

    def died_quietly(self, now: float) -> bool:
        return (
            now - self.since > _QUIET_SECONDS
            and self._process.exitcode is not None
            and not wait([self.answers], 0)
        )

    def dismiss(self) -> None:
        """Ask an idle process to leave."""
        with contextlib.suppress(OSError):
            self._jobs.send_bytes(b"")

    def stop(self, grace: float = 0.0) -> str:
        """End the process and all that it started, and return how it ended."""
        try:
            self._process.join(max(grace, 0.0))
        finally:
            kill_tree(self._process.pid)
            self._process.terminate()  # It may be too young to have a session.
            self._process.join()
            self._jobs.close()
            self.answers.close()
        code = self._process.exitcode
        with contextlib.suppress(TypeError, ValueError):
            return f"signal {signal.Signals(-code).name}"
        return f"exit status {code}"


class ProcessPool:
    """Up to `width` processes, each started when there is work for it and replaced if it dies."""

    def __init__(
        self, width: int, evaluate: Evaluate, *, timeout: float | None, queue_ahead: bool
    ) -> None:
        self.width = width
        self._payload = dumps(evaluate)
        self._timeout = timeout
        self._queue_ahead = queue_ahead and timeout is None
        self._depth = 1
        self._growing = False
        self._workers: list[_Worker] = []
        self._waiting: deque[Job] = deque()
        if multiprocessing.current_process().daemon:
            raise RuntimeError(
                "workers and timeout need child processes, which a daemonic process may not "
                "start. Use workers=ThreadPoolExecutor(n) here."
            )
        _allow_open_files(128 + _FILES_A_WORKER * width)

    def has_room(self) -> bool:
        jobs = len(self._waiting) + sum(len(worker.jobs) for worker in self._workers)
        return jobs < self.width * self._depth

    def submit(self, job: Job) -> None:
        self._waiting.append(job)
        self._hand_out()

    def _hand_out(self) -> None:
        while self._waiting:
            ready = [worker for worker in self._workers if worker.ready]
            worker = min(ready, key=lambda worker: len(worker.jobs), default=None)
            depth = self._depth if self._waiting[0].x.nbytes <= _LARGEST_QUEUED_BYTES else 1
            if worker is None or len(worker.jobs) >= depth:
                break
            try:
                worker.submit(self._waiting[0])
            except OSError:
                if worker.jobs:
                    return  # `collect` has yet to see which of them it died on.
                self._discard(worker)
            else:
                self._waiting.popleft()
        wanted = len(self._waiting) + sum(len(worker.jobs) for worker in self._workers)
        # One at a time, so that starting many does not keep the run from noticing Ctrl-C.
        self._growing = len(self._workers) < min(wanted, self.width)
        if self._growing:
            self._workers.append(_Worker(self._payload))

    def collect(self, seconds: float) -> list[tuple[Job, Outcome]]:
        if self._timeout is not None:
            for worker in self._workers:
                if worker.jobs:
                    seconds = min(seconds, worker.since + self._timeout - time.perf_counter())
        pipes = [worker.answers for worker in self._workers]
        readable = set(_readable(pipes, 0.0 if self._growing else max(seconds, 0.0)))
        ended = []
        # One result a call: an exception raised for a second must not take the first with it.
        for worker in list(self._workers):
            if (result := self._inspect(worker, worker.answers in readable)) is not None:
                ended.append(result)
                if worker in self._workers:
                    self._workers.remove(worker)
                    self._workers.append(worker)
                break
        self._hand_out()
        return ended

    def _inspect(self, worker: _Worker, readable: bool) -> tuple[Job, Outcome] | None:
        now = time.perf_counter()
        if readable and (message := worker.receive()) is not None:
            return self._accept(worker, pickle.loads(message), now)
        if readable or worker.died_quietly(now):
            lost = worker.jobs.popleft() if worker.jobs else None
            # Its pipe closes a moment before its exit status is known.
            ending = self._discard(worker, _GRACE_SECONDS if readable else 0.0)
            if not worker.ready:
                raise RuntimeError(f"A worker process could not load fun, and died ({ending}).")
            failure = Failure.crash(ending)
        elif worker.jobs and self._timeout is not None and now - worker.since >= self._timeout:
            lost, failure = worker.jobs.popleft(), Failure.timeout(self._timeout)
            self._discard(worker)
        else:
            return None
        return None if lost is None else (lost, Outcome.failed(failure, now - worker.since))

    def _accept(self, worker: _Worker, answer: Any, now: float) -> tuple[Job, Outcome] | None:
        if isinstance(answer, Failure):
            if not worker.ready:
                answer.error.add_note("A worker process could not load fun, before any evaluation.")
            raise answer.error
        if not worker.ready:
            worker.ready = True
            return None
        worker.since = now
        self._depth = 2 if self._queue_ahead and answer.seconds < _QUICK_SECONDS else 1
        return worker.jobs.popleft(), answer

    def _discard(self, worker: _Worker, grace: float = 0.0) -> str:
        self._waiting.extendleft(reversed(worker.jobs))
        self._workers.remove(worker)
        return worker.stop(grace)

    def recall(self) -> list[Job]:
        jobs = list(self._waiting)
        self._waiting.clear()
        return jobs

    def close(self) -> None:
        workers, self._workers = self._workers, []
        deadline = time.monotonic() + _GRACE_SECONDS

        def stop_by_the_deadline(worker: _Worker) -> None:
            worker.stop(deadline - time.monotonic())

        # Each is stopped even if stopping another is interrupted. The last added goes first.
        with contextlib.ExitStack() as steps:
            for worker in workers:
                if worker.ready and not worker.jobs:
                    steps.callback(stop_by_the_deadline, worker)
                    worker.dismiss()
            for worker in workers:
                if worker.jobs or not worker.ready:
                    steps.callback(worker.stop)


def _readable(pipes: list[Any], seconds: float) -> list[Any]:
    most = _MOST_PIPES_IN_A_WAIT
    if len(pipes) <= most:
        return wait(pipes, seconds)
    parts = (pipes[start : start + most] for start in range(0, len(pipes), most))
    return [pipe for part in parts for pipe in wait(part, min(seconds, 0.001))]


def _allow_open_files(count: int) -> None:
    """The usual soft limit is too low for the pipes of a large machine's workers."""
    if sys.platform != "win32":
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if soft != resource.RLIM_INFINITY and soft < count:
            count = count if hard == resource.RLIM_INFINITY else min(count, hard)
            with contextlib.suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))
