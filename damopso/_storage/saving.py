"""`Optimizer.save`: writes a checkpoint, and never destroys results that it does not include."""

import os
from contextlib import nullcontext

from damopso._storage import container, files, state
from damopso._storage.lineage import includes_results
from damopso._study.study import Study
from damopso._utils import disk
from damopso._utils.checks import warn
from damopso.exceptions import CheckpointError

_LOCK_TIMEOUT_SECONDS = 1.0  # Another save ends within this time, and another run does not.


def save_study(study: Study, path: str | os.PathLike[str]) -> None:
    """Write the study's whole state to `path`, which is replaced atomically."""
    target = files.resolve(path, "path")
    # The study's own run holds the lock already, possibly in another thread.
    is_own_run = study.running and study.checkpoint_path == target
    with nullcontext() if is_own_run else files.lock(target, _LOCK_TIMEOUT_SECONDS):
        with study.lock:
            snapshot, digest = state.capture(study), study.swarm.digest
        data = container.encode(snapshot)
        backup_path = None if is_own_run else _back_up_other_contents(study, target)
        disk.replace(target, data)
        study.saved_checksums[target], study.saved_digest = container.checksum_of(data), digest
    if backup_path is not None:
        warn(f"{target} held data that this study does not include, and is kept as {backup_path}")


def _back_up_other_contents(study: Study, path: str) -> str | None:
    """Copy the file at `path` unless `study` supersedes it, and return the copy's path."""
    if not os.path.exists(path) or not os.path.getsize(path):
        return None
    if container.read_checksum(path) == study.saved_checksums.get(path):
        return None
    try:
        previous = state.read(path)
    except CheckpointError:
        return disk.create_backup(path)
    with study.lock:
        study.close_edits()
        is_empty = not (previous.swarm.n_asked or previous.swarm.n_adopted)
        if is_empty or includes_results(study, previous):
            return None
    # A killed run's record is in a file beside its checkpoint, which the next run there deletes.
    return disk.create_backup(path, state.to_bytes(previous))
