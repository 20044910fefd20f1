"""Distinguish an outage, such as a lost license server, from a region in which designs fail."""

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Status
from damopso._core.rows import Rows
from damopso.evaluation.objective import Job
lazy from damopso._run.runners import Runner, Setting
lazy from damopso.evaluation.failure import Failure

# The number of consecutive failures that starts a check. It doubles with each check that passes,
# which bounds the extra evaluations of a problem with a large failing region.
_INITIAL_THRESHOLD, _MAX_THRESHOLD = 5, 100
_END_OF_RUN_THRESHOLD = 2
# An objective that fails at random is unlikely to fail this many checks in a row.
_PROBE_COUNT = 3


class OutageError(Exception):
    """Designs that succeeded before now fail. `failure` is that of the last one that was tried."""

    def __init__(self, failure_count: int, failure: Failure) -> None:
        super().__init__(
            f"{failure_count:,} evaluations failed in a row, and a design that succeeded before "
            "now fails too"
        )
        self.failure = failure


class OutageMonitor:
    """Evaluates a successful design again after consecutive failures, and raises if it fails too.

    The failures are then reverted: they use no budget, and the search does not learn from them.
    """

    def __init__(self, setting: Setting, runner: Runner) -> None:
        self._study = study = setting.study
        self._uninterrupted, self._runner = setting.uninterrupted, runner
        self._threshold = _INITIAL_THRESHOLD
        self._told_count, self._failed_count = study.swarm.n_told, study.swarm.n_failed
        #: The failures since the last success or the last check that passed.
        self._failure_count = _count_trailing_failures(study.rows) if study.swarm.has_all else 0

    def check_failures(self) -> None:
        """Count the failures since the last call, and raise `OutageError` for an outage."""
        if not (self._update_failure_count() and self._is_due()):
            return
        # Failures tend to come back first, so the evaluations in flight may still succeed.
        self._runner.finish_in_flight()
        self._update_failure_count()
        if not self._is_due():
            return
        if (failure := self._evaluate_known_successes()) is None:
            self._failure_count, self._threshold = 0, min(2 * self._threshold, _MAX_THRESHOLD)
            return
        with self._uninterrupted, self._study.lock:
            self._revert_failures()
        raise OutageError(self._failure_count, failure)

    def _is_due(self) -> bool:
        is_done = self._study.swarm.done
        return self._failure_count >= (_END_OF_RUN_THRESHOLD if is_done else self._threshold)

    def _update_failure_count(self) -> bool:
        """Return whether there are new results."""
        swarm = self._study.swarm
        told, failed = swarm.n_told - self._told_count, swarm.n_failed - self._failed_count
        self._told_count, self._failed_count = swarm.n_told, swarm.n_failed
        if told == failed:
            self._failure_count += failed
        elif failed and swarm.has_all:
            self._failure_count = _count_trailing_failures(self._study.rows[-told:])
        else:
            self._failure_count = 0
        return told > 0

    def _evaluate_known_successes(self) -> Failure | None:
        """Evaluate the latest successes again. Return the last failure if all of them fail."""
        rows, failure = self._study.rows, None
        indices = np.flatnonzero(rows.status == Status.OK)[::-1]
        for index in np.resize(indices, _PROBE_COUNT if len(indices) else 0):
            job = Job(rows.ids[[index]].astype(np.int64), rows.x[[index]])
            if (failure := self._runner.evaluate_now(job).failure) is None:
                break
        return failure

    def _revert_failures(self) -> None:
        study = self._study
        if not study.swarm.has_all:  # Without their rows, they cannot be taken back.
            study.extend(self._failure_count)
            return
        rows = study.rows
        failed = rows[np.flatnonzero(_is_failure(rows))[-self._failure_count :]]
        ids, provenance = failed.ids.astype(np.int64), study.provenance
        study.ingest(failed.values, ids, said=Status.ABANDONED, record=rows)
        study.provenance = provenance  # Every remaining result still comes from the objective.


def _is_failure(rows: Rows) -> NDArray[np.bool_]:
    return (rows.status >= Status.FAILED) & (rows.status <= Status.CRASHED) & (rows.ids >= 0)


def _count_trailing_failures(rows: Rows) -> int:
    is_failure = _is_failure(rows)[rows.status != Status.ABANDONED]
    return int(np.logical_and.accumulate(is_failure[::-1]).sum())
