"""A long record during a run: its rows are appended to a file beside the checkpoint.

The checkpoint names that file and says how many of its rows count, so rows that a kill left half
written do no harm. When the run ends, the rows go into the checkpoint and the file is deleted.
"""

import os
import re
import zlib

import numpy as np

from damopso._storage import files
from damopso._storage.container import Snapshot
from damopso._utils import disk
from damopso._utils.checks import warn
from damopso.exceptions import CheckpointError

_ROWS, _KEY, _ENDING = "core.record", "record_file", "rows"
_MOST_BYTES_INSIDE = 1 << 18


class Overflow:
    """The file of rows of one run."""

    def __init__(self, checkpoint: str) -> None:
        self._checkpoint = checkpoint
        self._path = f"{checkpoint}.{os.urandom(4).hex()}.{_ENDING}"
        self._n_rows = self._crc = 0

    def split(self, snapshot: Snapshot) -> Snapshot:
        """Write the rows that are new, and return the snapshot without rows if they are many."""
        rows, arrays = snapshot.arrays[_ROWS], snapshot.arrays
        # Until an evaluation has succeeded, the rows may still change their shape.
        if rows.nbytes <= _MOST_BYTES_INSIDE or arrays["core.n_told"] == arrays["core.n_failed"]:
            return snapshot
        if len(rows) > self._n_rows:
            new = np.ascontiguousarray(rows[self._n_rows :], "<f8").data
            with disk.naming(self._checkpoint), open(self._path, "ab") as file:
                disk.copy_permissions(self._checkpoint, self._path)
                file.truncate(self._n_rows * rows[0].nbytes)  # An earlier write may have failed.
                file.write(new)
                file.flush()
                disk.sync(file.fileno())
            self._n_rows, self._crc = len(rows), zlib.crc32(new, self._crc)
        link = {_KEY: [os.path.basename(self._path), self._n_rows, self._crc]}
        return Snapshot(snapshot.manifest | link, arrays | {_ROWS: rows[:0]})

    def tidy(self, saved: Snapshot) -> None:
        """Delete the files of rows that the checkpoint, now `saved`, does not name."""
        files.remove_leftovers(self._checkpoint, _ENDING, saved.manifest.get(_KEY, [None])[0])


def rejoined(snapshot: Snapshot, checkpoint: str) -> Snapshot | None:
    """Return a snapshot with its rows, or None if their file is gone."""
    match snapshot.manifest.get(_KEY), snapshot.arrays.get(_ROWS):
        case None, _:
            return snapshot
        case [str(name), int(n_rows), int(crc)], np.ndarray(shape=(0, width)) if (
            re.fullmatch(rf"[^/\\\0]+\.{_ENDING}", name) and n_rows >= 0 and width
        ):
            path = os.path.join(os.path.dirname(checkpoint), name)
        case _:
            raise CheckpointError("it is damaged: the name of its file of rows is malformed")
    if not os.path.isfile(path):
        return None
    with open(path, "rb") as file:
        data = file.read(min(8 * n_rows * width, os.path.getsize(path)))
    if len(data) != 8 * n_rows * width or zlib.crc32(data) != crc:
        raise CheckpointError(
            f"its record, in {name}, is damaged. Delete that file to go on with the front alone"
        )
    rows = np.frombuffer(data, "<f8").reshape(n_rows, width).astype(np.float64, copy=False)
    return snapshot._replace(arrays=snapshot.arrays | {_ROWS: rows})


def without_rows(snapshot: Snapshot, checkpoint: str) -> Snapshot:
    """Return a snapshot whose file of rows is gone, as one whose record begins with its front."""
    if "core.targets" in snapshot.arrays:
        raise CheckpointError(
            f"it was copied or killed during a run, and its record is in "
            f"{snapshot.manifest[_KEY][0]}, which is not beside it. A study with targets needs it"
        )
    warn(
        f"{checkpoint} was copied or killed during a run, and its record is in "
        f"{snapshot.manifest[_KEY][0]}, which is not beside it. It opens with its front alone."
    )
    arrays = snapshot.arrays | {"core.has_all": np.array(0, np.int64)}
    return snapshot._replace(manifest=snapshot.manifest | {"seed_record": True}, arrays=arrays)
