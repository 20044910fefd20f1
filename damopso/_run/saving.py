"""Keeping a checkpoint up to date while a run goes on."""

import threading
from contextlib import ExitStack
from time import monotonic, thread_time
lazy import os

from damopso._storage import container, files, state
from damopso._storage.overflow import Overflow
from damopso._utils import disk
lazy from damopso._run.log import Log
lazy from damopso._study.study import Study

_INTERVAL_SECONDS = 0.5
_POLL_SECONDS = 0.1
# A state so large that saving it takes more than this share of the time is saved less often.
_MAX_SHARE = 0.03


class Saver:
    """Holds a checkpoint's lock, and once started saves a study there twice a second.

    The run's thread takes the snapshots, in `tick`, where nothing competes for the core. A
    background thread writes them, so that the run does not wait for the disk. That thread also
    takes a snapshot itself when `tick` is overdue, which saves the results that came just before
    a long evaluation.

    The run must change the study and the log together under ``study.lock``, and must
    not hold that lock while it evaluates, waits, or calls this class.
    """

    def __init__(self, study: Study, path: str | os.PathLike[str]) -> None:
        self._study = study
        self.path = files.resolve(path, "checkpoint")
        self._overflow = Overflow(self.path)
        self._log: Log | None = None
        self._thread: threading.Thread | None = None
        self._wake = threading.Event()
        self._closing = False
        self._error: Exception | None = None

        # Snapshots are queued under the study's lock and taken out under `_writing`, so an
        # older one never replaces a newer one.
        self._writing = threading.Lock()
        self._queue: list[container.Snapshot] = []
        self._checksum = b""
        self._interval = _INTERVAL_SECONDS
        self._capture_seconds = 0.0
        self._captured_at = self._ticked_at = monotonic()
        self._captured_told = self._n_results = -1

        stack = ExitStack()
        stack.enter_context(files.lock(self.path))
        self._release = stack.close

    def start(self, log: Log | None = None) -> None:
        """Save once, so that a path that cannot be written fails now, and go on saving."""
        self._log, self._study.checkpoint_path = log, self.path
        files.remove_leftovers(self.path)
        self._capture()
        self._write()
        self._ticked_at = monotonic()
        thread = threading.Thread(target=self._watch, name="damopso-checkpoint", daemon=True)
        thread.start()
        self._thread = thread

    def tick(self, n_results: int) -> None:
        """Note how many results have come in. Raises the error of a save that failed."""
        if self._error is not None:
            error, self._error = self._error, None
            raise error
        if n_results == self._n_results:
            return
        now, self._n_results = monotonic(), n_results
        since_tick, self._ticked_at = now - self._ticked_at, now
        if since_tick >= self._interval:
            # Evaluations are slow, so waiting for the disk costs little; and the next one may
            # keep the GIL, and with it the background thread, for as long as it runs.
            self._capture()
            self._write()
            self._ticked_at = monotonic()
        elif now - self._captured_at >= self._interval:
            self._capture()
            self._wake.set()

    def close(self, error: BaseException | None = None) -> None:
        """Save for the last time and unlock. A failure becomes a note on `error`, if given."""
        thread, self._thread = self._thread, None
        try:
            if thread is not None:
                self._closing = True
                self._wake.set()
                thread.join()
                self._capture()
                self._write()
                self._study.saved_digest = self._study.swarm.digest
        except Exception as failure:
            if error is None:
                raise
            error.add_note(f"The checkpoint keeps its last good state. Saving failed: {failure}")
        finally:
            self._release()

    def _capture(self) -> None:
        with self._study.lock:
            now, began = monotonic(), thread_time()
            told = self._study.swarm.n_told
            self._queue.append(
                state.capture(self._study, self._log.catch_up if self._log else None)
            )
            del self._queue[:-1]
            self._captured_at, self._captured_told = now, told
            self._capture_seconds = thread_time() - began

    def _write(self) -> None:
        with self._writing:
            with self._study.lock:
                if not self._queue:
                    return
                snapshot = self._queue.pop()
            began = thread_time()
            snapshot = snapshot if self._closing else self._overflow.split(snapshot)
            data = container.encode(snapshot)
            checksum = container.checksum_of(data)
            if checksum != self._checksum:
                if self._log is not None:
                    self._log.sync()  # The checkpoint must not count rows that are not on disk.
                disk.replace(self.path, data)
                self._overflow.tidy(snapshot)
                self._checksum = self._study.saved_checksums[self.path] = checksum
            seconds = self._capture_seconds + thread_time() - began
            self._interval = max(_INTERVAL_SECONDS, seconds / _MAX_SHARE)

    def _watch(self) -> None:
        while True:
            self._wake.wait(_POLL_SECONDS)
            self._wake.clear()
            if self._closing:
                return
            try:
                self._capture_if_overdue()
                self._write()
            except Exception as error:
                self._error = error

    def _capture_if_overdue(self) -> None:
        now = monotonic()
        # A run that has gone quiet is in a long evaluation: even a large state is saved then.
        quiet = now - self._ticked_at >= _INTERVAL_SECONDS
        wait = _INTERVAL_SECONDS if quiet else self._interval + _POLL_SECONDS
        if now - self._captured_at < wait:
            return
        # The core's own loops tell results without a tick.
        told = self._study.swarm.n_told
        if self._ticked_at > self._captured_at or told != self._captured_told:
            self._capture()
