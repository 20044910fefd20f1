"""The rows that a resume removes from a log because they are later than the checkpoint.

They wait in a file beside the log, and leave it once the log has the same evaluation again. A
deterministic function thus ends with no such file, and no other function loses a measurement.
"""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from damopso._utils import disk
from damopso._utils.checks import warn
from damopso._utils.phrases import counted

#: A regular expression for one CSV cell.
CELL = rb'(?:(?:"[^"]*")++|[^,"\n]*+)'
_TERMINATED_CELL = re.compile(rb"(%b)[,\n]" % CELL)
# `error`, `seconds` and `info` may differ between two evaluations with the same result.
_VOLATILE_COLUMN_COUNT = 3


def get_path(log_path: str) -> str:
    """Return ``name.superseded.csv`` for ``name.csv``."""
    stem, suffix = os.path.splitext(log_path)
    return f"{stem}.superseded{suffix}"


def iterate_rows(lines: Iterable[bytes]) -> Iterator[bytes]:
    """Join the lines of each CSV row. A last row without its line ending is dropped."""
    parts: list[bytes] = []
    quote_count = 0
    for line in lines:
        parts.append(line)
        quote_count += line.count(b'"')
        if quote_count % 2 == 0 and line.endswith(b"\n"):
            yield b"".join(parts)
            parts.clear()


def store_rows(log_path: str, header: bytes, rows: list[bytes]) -> None:
    """Add `rows` to the file, durably. The caller may then remove them from the log."""
    if not rows:
        return
    path = get_path(log_path)
    data = (Path(path).read_bytes() if os.path.exists(path) else b"") or header
    if not (data.startswith(header) and data.endswith(b"\n")):
        backup_path = disk.get_backup_path(path)
        warn(f"log: {path} has other columns than this log, and is kept as {backup_path}")
        os.rename(path, backup_path)
        data = header
    if not os.path.exists(path):
        Path(path).touch(os.stat(log_path).st_mode & 0o777)
    # A process that was killed before it could truncate the log has stored the same rows.
    if not data.endswith(new_data := b"".join(rows)):
        disk.replace(path, data + new_data)


def remove_reproduced_rows(log_path: str) -> None:
    """Remove the rows that the log has again, and warn of any that remain."""
    path = get_path(log_path)
    if not os.path.isfile(path):
        return
    with open(path, "rb") as file:
        header, *rows = list(iterate_rows(file)) or [b""]
    names = _split_cells(header)
    if names[-_VOLATILE_COLUMN_COUNT:] != [b"error", b"seconds", b"info"]:
        return
    ids = {row.partition(b",")[0] for row in rows}
    with open(log_path, "rb") as file:
        log_rows = iterate_rows(file)
        log_names = _split_cells(next(log_rows, b""))
        logged = {_get_key(log_names, row) for row in log_rows if row.partition(b",")[0] in ids}
    remaining = [row for row in rows if _get_key(names, row) not in logged]
    if not remaining:
        os.unlink(path)
        return
    if len(remaining) < len(rows):
        disk.replace(path, header + b"".join(remaining))
    warn(
        f"log: {path} keeps {counted(len(remaining), 'evaluation')} from after the checkpoint "
        "that the resumed run has not reproduced"
    )


def _split_cells(row: bytes) -> list[bytes]:
    return _TERMINATED_CELL.findall(row)


def _get_key(names: list[bytes], row: bytes) -> frozenset[tuple[bytes, bytes]]:
    """Return the id, design, values and status, in a form that an added column does not change."""
    cells = zip(names[:-_VOLATILE_COLUMN_COUNT], _split_cells(row), strict=False)
    return frozenset((name, cell) for name, cell in cells if cell not in (b"", b"nan"))
