"""Write an output file without losing the results in the file that it replaces."""

import csv
import hashlib
import io
import os
import stat
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from damopso._sheets.errors import InputError
from damopso._sheets.text import MEBIBYTE
from damopso._utils import disk, locks
from damopso._utils.checks import warn
from damopso._utils.csvtext import unescape
from damopso.exceptions import CheckpointError
lazy from damopso._sheets import workbook

# A file that exceeds the new contents by more than this is kept without being read.
_MAX_EXCESS_BYTES = 64 * MEBIBYTE
# Cells that say that there is no result yet. They match any cell.
_PLACEHOLDERS = frozenset(("", "nan", "pending", "incomplete"))
_SIGNATURE_BYTES = 64


class Table(NamedTuple):
    """A header and its rows. A cell is text, a number, or None for a blank."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class ExportHistory(NamedTuple):
    """The files of one `kind` that a study has written in this process.

    A study may replace its own earlier export, although a later front omits the earlier rows.
    """

    #: By digest of a file's contents, the study's evaluation count when it was written.
    evaluation_counts: dict[bytes, int]
    kind: str
    evaluation_count: int

    def add_export(self, data: bytes) -> None:
        self.evaluation_counts[self._compute_digest(data)] = self.evaluation_count

    def is_earlier_export(self, data: bytes) -> bool:
        count = self.evaluation_counts.get(self._compute_digest(data))
        return count is not None and count <= self.evaluation_count

    def _compute_digest(self, data: bytes) -> bytes:
        return hashlib.sha256(self.kind.encode() + data).digest()


def is_checkpoint(path: str | os.PathLike[str]) -> bool:
    """Return whether the regular file at `path` starts with a checkpoint's manifest."""
    with open(path, "rb") as file:
        signature = file.read(_SIGNATURE_BYTES)
    return signature.startswith(b"PK") and b"damopso.npy" in signature


def check_output_path(path: str | os.PathLike[str]) -> None:
    """Raise CheckpointError if `path` is a checkpoint, or a run is writing to it."""
    if locks.is_locked(os.path.realpath(path)):
        reason = "is in use as the log or checkpoint of a run"
    elif os.path.isfile(path) and os.access(path, os.R_OK) and is_checkpoint(path):
        reason = "is a checkpoint"
    else:
        return
    raise CheckpointError(f"{os.fsdecode(path)} {reason}. Write the output to another path")


def write_file(
    path: str | os.PathLike[str],
    data: bytes,
    is_redundant: Callable[[bytes], bool],
    *,
    history: ExportHistory | None = None,
    notify: Callable[[str], None] = warn,
) -> None:
    """Write `data`, after renaming an existing file that has contents which would be lost.

    `is_redundant` gets the existing contents, and returns whether all their results are in `data`
    or stored elsewhere. `notify` gets the message that names the renamed file.
    """
    check_output_path(path)
    backup_path = None
    if _needs_backup(path, data, is_redundant, history):
        backup_path = _write_with_backup(path, data)
    else:
        disk.write_output(path, data)
    if history is not None:
        history.add_export(data)
    if backup_path is not None:
        notify(
            f"{os.fsdecode(path)} had contents that the new file does not include, and is kept as "
            f"{backup_path}"
        )


def write_table_file(
    path: str | os.PathLike[str],
    data: bytes,
    *,
    get_stored_tables: Callable[[], Iterable[Table]] = tuple,
    derived_columns: Collection[str] = (),
    history: ExportHistory | None = None,
    notify: Callable[[str], None] = warn,
) -> None:
    """Call `write_file` for the `data` of a CSV file or a workbook.

    An existing table is redundant if its rows are in `data`, or in one of the tables that
    `get_stored_tables` returns, which must be on disk elsewhere. `derived_columns` are not
    compared, because they can be computed again.
    """

    def is_redundant(existing_data: bytes) -> bool:
        if existing_data.endswith(b"\n") and data.startswith(existing_data):
            return True
        try:
            existing_tables, new_tables = _parse_tables(existing_data), _parse_tables(data)
        except InputError, UnicodeDecodeError, csv.Error, ImportError:
            return False
        sources = [*new_tables, *get_stored_tables()]
        return all(
            any(contains_rows(source, table, derived_columns) for source in sources)
            for table in existing_tables
        )

    write_file(path, data, is_redundant, history=history, notify=notify)


def contains_rows(source: Table, table: Table, derived_columns: Collection[str] = ()) -> bool:
    """Return whether `source` has the columns of `table`, and a matching row for each row."""
    source_indices = {name: index for index, name in enumerate(source.header)}
    if not all(name in source_indices or name in derived_columns for name in table.header):
        return False
    # Rows with values in the same columns are looked up together.
    groups: dict[tuple[int, ...], Counter[tuple[object, ...]]] = defaultdict(Counter)
    for row in table.rows:
        if len(row) > len(table.header):
            return False
        cells = {
            source_indices[name]: value
            for name, cell in zip(table.header, row, strict=False)
            if name not in derived_columns and (value := _normalize_cell(cell)) is not None
        }
        if cells:
            groups[tuple(cells)][tuple(cells.values())] += 1
    source_rows = [dict(enumerate(map(_normalize_cell, row))) for row in source.rows]
    return all(
        counts <= Counter(tuple(map(row.get, indices)) for row in source_rows)
        for indices, counts in groups.items()
    )


def _normalize_cell(cell: object) -> object:
    """Return a value that is equal in CSV, in a workbook and in memory; None for a placeholder."""
    text = "" if cell is None else unescape(str(cell))
    if text in _PLACEHOLDERS:
        return None
    try:
        return float(text)
    except ValueError:
        return text.lower() if text in ("True", "False") else text


def _parse_tables(data: bytes) -> list[Table]:
    if workbook.is_workbook(data):
        pages = workbook.read_pages(data, workbook.MAX_CELLS)
        sheets = [[cells for _, cells in page.records] for page in pages]
    else:
        sheets = [list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))]
    return [Table(list(map(unescape, rows[0])), rows[1:]) for rows in sheets if rows]


def _needs_backup(
    path: str | os.PathLike[str],
    data: bytes,
    is_redundant: Callable[[bytes], bool],
    history: ExportHistory | None,
) -> bool:
    # Writing to a write-protected file must fail, and renaming it would succeed.
    if not (os.path.isfile(path) and os.access(path, os.W_OK)) or disk.is_device(path):
        return False
    if os.path.getsize(path) > len(data) + _MAX_EXCESS_BYTES or not os.access(path, os.R_OK):
        return True
    existing_data = Path(path).read_bytes()
    return not (
        existing_data in (b"", data)
        or (history is not None and history.is_earlier_export(existing_data))
        or is_redundant(existing_data)
    )


def _write_with_backup(path: str | os.PathLike[str], data: bytes) -> str:
    """Rename the file, write `data` with the same permissions, and return the backup's path."""
    target = os.path.realpath(path) if os.path.islink(path) else os.fsdecode(path)
    backup_path = disk.get_backup_path(target)
    with disk.naming(os.fsdecode(path)):
        os.rename(target, backup_path)
        try:
            Path(target).touch(stat.S_IMODE(os.stat(backup_path).st_mode))
            disk.write_output(path, data)
        except BaseException:
            Path(target).unlink(missing_ok=True)
            os.rename(backup_path, target)
            raise
    return backup_path
