"""Writes a recovery checkpoint if the process dies of an exception with results that are unsaved.

Studies are held weakly. The traceback of a fatal exception keeps a running one alive, and an
`Optimizer` or a `Result` keeps a finished one.
"""

import atexit
import os
import sys
from time import monotonic
from weakref import WeakKeyDictionary
lazy import tempfile

lazy from damopso._storage import state
lazy from damopso._study.study import Study
lazy from damopso.result import Result

#: Less work than this is quicker to repeat than to recover.
MIN_RECOVERABLE_SECONDS = 2.0

# For each study: the process that tracks it, and the time of its first evaluation.
_tracked_studies: WeakKeyDictionary[Study, tuple[int, float]] = WeakKeyDictionary()
_studies_by_result: WeakKeyDictionary[Result, Study] = WeakKeyDictionary()


def track_study(study: Study, start_time: float, result: Result | None = None) -> None:
    """Have `study` saved if the process dies while it, or its `result`, is still referenced."""
    study.is_tracked = True
    _tracked_studies.setdefault(study, (os.getpid(), start_time))
    if result is not None:
        _studies_by_result[result] = study


def write_recovery_checkpoint(study: Study) -> str | None:
    """Save a tracked study that has unsaved results for its owner alone, and return the path."""
    process_id, start_time = _tracked_studies.pop(study, (None, 0.0))
    if (
        process_id != os.getpid()
        or monotonic() - start_time < MIN_RECOVERABLE_SECONDS
        or study.n_evaluations == study.n_failed
        or (study.saved_digest == study.swarm.digest and not study.held)
    ):
        return None
    data = state.to_bytes(study)
    descriptor, path = tempfile.mkstemp(prefix="damopso-recovery-", suffix=".npz")
    with open(descriptor, "wb") as file:
        file.write(data)
    return path


@atexit.register
def _recover_after_fatal_exception() -> None:
    # An interactive interpreter also sets last_exc, and survives the exception.
    if getattr(sys, "last_exc", None) is None or hasattr(sys, "ps1"):
        return
    for study in list(_tracked_studies):
        if (path := write_recovery_checkpoint(study)) is not None:
            print(
                f"damopso: {study.n_evaluations:,} evaluations were saved to {path}. To resume, "
                "pass that file as checkpoint=, or open it with Optimizer.load.",
                file=sys.stderr,
            )
