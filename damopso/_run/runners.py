"""The three ways to evaluate: here, on workers in step, or on workers as each becomes free.

Only the last changes the result.
"""

import math
from collections import deque
from time import monotonic
from typing import NamedTuple

import numpy as np

from damopso._core.rows import Rows
from damopso._run.compiled_loop import new_driver
from damopso._utils.checks import MAX_OBJECTIVES
from damopso.evaluation.objective import NOT_STARTED, Job, Objective, Outcome
from damopso.evaluation.swallowed import watch
from damopso.record import returned
lazy from damopso._core.driver import Driver
lazy from damopso._run.interrupts import Interrupts
lazy from damopso._run.ledger import Ledger
lazy from damopso._run.options import Options
lazy from damopso._run.verification import evaluate_on_pool
lazy from damopso._study.study import Study
lazy from damopso.evaluation.executors import Pool

# The longest that a runner goes without a look at Ctrl-C, the clock, the checkpoint and the bar.
_SLICE_SECONDS = 0.05
ANY_NUMBER = 2**31 - 1


class Setting(NamedTuple):
    """What every runner works with."""

    study: Study
    options: Options
    ledger: Ledger
    #: Holds Ctrl-C back while the study and the log are changed together.
    uninterrupted: Interrupts


class Runner:
    """Designs that wait for their evaluation, and what happens when one has ended."""

    def __init__(self, setting: Setting) -> None:
        self._study, self._options, self._ledger, self._uninterrupted = setting
        self._setting = setting
        self._swarm = setting.study.swarm
        self._backlog: deque[Job] = deque()
        self._seconds_a_design = math.inf

    def advance(self, deadline: float, iterations: int) -> bool:
        """Do a slice of work, within so many iterations. Return whether it ended one."""
        raise NotImplementedError

    def wind_down(self) -> None:
        """Let the evaluations that are under way finish. The rest stay pending."""

    def finish_in_flight(self) -> None:
        """Wait for every job that was submitted, and take in its outcome."""

    def evaluate_now(self, job: Job) -> Outcome:
        """Return a job's outcome without recording it. No other job may be in flight."""
        raise NotImplementedError

    def close(self) -> None:
        """Take in what has finished, however the run ends."""

    def _refill(self, n: int) -> None:
        # A model may take a while to choose, and a second Ctrl-C does not wait for it.
        with self._uninterrupted, self._study.lock:
            job = self._ledger.next_designs(n)
        if len(job.ids):
            self._backlog.append(job)

    def _job_size(self, share: int) -> int:
        if self._options.compiled:
            # Nothing interrupts native code, so it is given no more than a slice's work.
            return max(1, int(min(share, _SLICE_SECONDS / self._seconds_a_design)))
        return share if self._options.vectorized else 1

    def _could_hide_transposition(self, n: int) -> bool:
        """Return whether a first vectorized answer for `n` designs could be ``(n, n)``.

        Then one design is evaluated alone first, since its answer's shape shows the orientation.
        """
        return (
            self._options.vectorized
            and not self._options.compiled
            and self._swarm.n_told == self._swarm.n_failed
            and n <= MAX_OBJECTIVES
            and self._study.n_objectives in (None, n)
        )

    def _take(self, n: int) -> Job:
        job = self._backlog.popleft()
        if len(job.ids) <= n:
            return job
        self._backlog.appendleft(job.part(slice(n, None)))
        return job.part(slice(n))

    def _finish(self, job: Job, outcome: Outcome) -> None:
        n, failure, failures = len(job.ids), outcome.failure, self._ledger.failures
        if failure is not None:
            if not (self._options.skip or failure.expected):
                raise failures.to_raise(job, failure)
            if n > 1:
                # One design must not fail the others of its call, or the result would depend on
                # how the batch was divided.
                self._backlog.extendleft(job.part(slice(i, i + 1)) for i in reversed(range(n)))
                return
        self._seconds_a_design = max(outcome.seconds / n, 1e-9)
        with self._uninterrupted, self._study.lock:
            self._ledger.record(job, outcome)
        if failures.all_failed and not self._options.asynchronous:
            raise failures.all_failed_error()


class SerialRunner(Runner):
    """Evaluates in the run's own thread.

    Python makes the first success, which shows how many values come from where. From then on the
    core's loop does the work.
    """

    def __init__(self, setting: Setting, objective: Objective) -> None:
        super().__init__(setting)
        self._objective = objective
        self._driver: Driver | None = None

    def advance(self, deadline: float, iterations: int) -> bool:
        swarm, sizes = self._swarm, self._ledger.sizes
        told = swarm.n_told
        # Designs that are being tried one by one must not be put together again.
        ready = len(self._backlog) <= 1 and not self._study.held
        if self._driver is None and sizes is not None and ready:
            log = self._ledger.log
            self._driver = new_driver(*self._setting[:3], sizes, self._write_log if log else None)
            if log is not None:
                log.follow(self._driver.take_unlogged)
        if self._options.compiled:
            # A ctypes or cffi callback would swallow Ctrl-C, and fail its evaluation.
            with self._uninterrupted, watch:
                self._step(deadline, iterations)
        else:
            self._step(deadline, iterations)
        return swarm.n_told > told and not swarm.n_pending

    def evaluate_now(self, job: Job) -> Outcome:
        return self._objective(job)

    def _step(self, deadline: float, iterations: int) -> None:
        settings = self._study.settings
        if self._driver is None:
            if not self._backlog:
                self._refill(settings.batch_size)
            if self._backlog:
                is_split = self._could_hide_transposition(len(self._backlog[0].ids))
                job = self._take(1 if is_split else self._job_size(ANY_NUMBER))
                self._finish(job, self._objective(job))
            return
        asks = not settings.strategy.uses_model
        if not asks and not self._swarm.n_pending:
            with self._uninterrupted, self._study.lock:
                self._study.ask(settings.batch_size)
        seconds = max(min(_SLICE_SECONDS, deadline - monotonic()), 0.0)
        self._driver.advance(seconds, iterations, asks)
        if self._ledger.log is not None:
            self._write_log()

    def _write_log(self) -> None:
        assert self._ledger.log is not None
        with self._uninterrupted:
            self._ledger.log.flush()

    def close(self) -> None:
        if self._driver is not None and (row := self._driver.first_failure) is not None:
            first = Rows(row[None], (0, 0, 0))
            job = Job(first.ids.astype(np.int64), first.x)
            self._ledger.failures.note(job, returned(first.detail[0]))


class _OnWorkers(Runner):
    def __init__(self, setting: Setting, pool: Pool) -> None:
        super().__init__(setting)
        self._pool = pool
        self._in_flight = 0

    def _submit(self, job: Job) -> None:
        self._pool.submit(job)
        self._in_flight += 1

    def _collect(self) -> None:
        with self._uninterrupted:
            for job, outcome in self._pool.collect(_SLICE_SECONDS):
                self._in_flight -= 1
                if outcome is not NOT_STARTED:
                    self._finish(job, outcome)

    def wind_down(self) -> None:
        self._in_flight -= len(self._pool.recall())
        self.finish_in_flight()

    def finish_in_flight(self) -> None:
        while self._in_flight:
            self._collect()

    def evaluate_now(self, job: Job) -> Outcome:
        return evaluate_on_pool(self._pool, job)


class InStep(_OnWorkers):
    """Shares an iteration out among workers, and waits for all of it.

    A share that has as many designs as an answer has columns cannot show that the answer is
    transposed. So the first shares differ in size, and none is told until two sizes have been read.
    """

    _share = 1

    def __init__(self, setting: Setting, pool: Pool) -> None:
        super().__init__(setting, pool)
        self._unconfirmed: list[tuple[Job, Outcome]] | None = None
        if setting.options.vectorized and not setting.options.compiled:
            self._unconfirmed = []

    def advance(self, deadline: float, iterations: int) -> bool:
        swarm, pool, settings = self._swarm, self._pool, self._study.settings
        told, extra = swarm.n_told, 0
        if not (self._backlog or self._in_flight):
            follows_workers = settings.strategy.uses_model and settings.automatic_swarm_size
            self._refill(pool.width if follows_workers else settings.swarm_size)
            design_count = sum(len(job.ids) for job in self._backlog)
            self._share = -(-design_count // pool.width)
            extra = self._unconfirmed is not None and self._share > 1
            is_one_job = 0 < design_count <= self._share + extra
            if is_one_job and self._could_hide_transposition(design_count):
                extra = 1 - self._share  # The first job has one design.
        with self._uninterrupted:
            while self._backlog and pool.has_room() and not swarm.stopping:
                self._submit(self._take(self._job_size(self._share + extra)))
                extra = 0
        if self._in_flight:
            self._collect()
        if not (self._backlog or self._in_flight):
            self.close()
        return swarm.n_told > told and not swarm.n_pending

    def _finish(self, job: Job, outcome: Outcome) -> None:
        if self._unconfirmed is None or outcome.failure is not None:
            super()._finish(job, outcome)
            return
        waiting, self._unconfirmed = self._unconfirmed, []
        self._ledger.read(len(job.ids), outcome)  # If this raises, none of them is to be told.
        self._unconfirmed = [*waiting, (job, outcome)]
        sizes = {len(each.ids) for each, _ in self._unconfirmed}
        if len(sizes) > 1 or sizes == {1}:
            self.close()

    def close(self) -> None:
        if self._unconfirmed:
            waiting, self._unconfirmed = self._unconfirmed, None
            for job, outcome in waiting:
                super()._finish(job, outcome)


class Streaming(_OnWorkers):
    """Gives each worker a new design as soon as it is free."""

    def __init__(self, setting: Setting, pool: Pool) -> None:
        super().__init__(setting, pool)
        if self._swarm.n_pending:
            self._refill(0)
        self._iteration_began = self._swarm.n_told

    def advance(self, deadline: float, iterations: int) -> bool:
        swarm, failures = self._swarm, self._ledger.failures
        with self._uninterrupted:
            while self._pool.has_room() and not (failures.all_failed or swarm.stopping):
                if not self._backlog:
                    with self._study.lock:
                        job = self._ledger.create_job(self._study.ask(1))
                    if not len(job.ids):
                        break
                    self._backlog.append(job)
                self._submit(self._take(1))
        if self._in_flight:
            self._collect()
        # Failures tend to come back first, so what is under way is waited for.
        if not self._in_flight and failures.all_failed:
            raise failures.all_failed_error()
        if swarm.done or swarm.n_told - self._iteration_began >= self._study.settings.batch_size:
            self._iteration_began = swarm.n_told
            return True
        return False
