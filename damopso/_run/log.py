"""The CSV log: one row for every evaluation, also across a kill and a resume."""

import errno
import io
import json
import numbers
import os
import re
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from damopso._core.base import Field, Status
from damopso._core.lines import lines
from damopso._core.rows import Rows
from damopso._run import superseded_rows
from damopso._run.superseded_rows import CELL
from damopso._sheets.option_cells import disambiguate_options
from damopso._sheets.tables import constraint_names, distinct, error_names
from damopso._storage import files
from damopso._study.notes import LogPosition
from damopso._utils import disk, locks
from damopso._utils.checks import warn
from damopso._utils.csvtext import escape, quote_cell
from damopso.record import STATUSES, returned
lazy from damopso._study.study import Study

_LAST_COLUMNS = ("status", "error", "seconds", "info")
_STATUS_CELLS = tuple(status.encode() for status in STATUSES)
_WATCH_SECONDS = 0.1
_ANY_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?"?id"?[,;\t].*?status\W+error\W+seconds\W+info', re.S)
_CHUNK = 1 << 20
_LONGEST_HEADER = 1 << 25


class Log:
    """Appends evaluations to a CSV file, and keeps the file's length in the study.

    A checkpoint therefore knows which rows it accounts for. On a resume the rows after them are
    moved to `superseded_rows`, because those evaluations will be made again. Nothing changes until
    `start`, and the caller holds the study's lock for every method after that but `sync` and
    `close`.
    """

    def __init__(self, study: Study, path: str | os.PathLike[str]) -> None:
        self.path = files.resolve(path, "log")
        if locks.is_locked_here(self.path):
            raise ValueError(f"log and checkpoint must be different files, got {self.path!r}")
        self._study = study
        self._space = space = study.settings.space
        # The columns of an order share their options.
        cells = {
            id(options): _cells(options) for options in {id(o): o for o in space.options}.values()
        }
        self._options = tuple(cells[id(options)] for options in space.options)
        self._n_design_cells = len(self._design_names())
        # By id, the cells of rows that are still to be written.
        self._errors: dict[int, bytes] = {}
        self._infos: dict[int, bytes] = {}
        self._standard_errors: dict[int, list[float]] = {}
        self._take_rows: Callable[[], NDArray[np.float64]] | None = None
        self._closing = threading.Event()
        self._swapping = threading.Lock()  # `sync` comes from another thread.
        with ExitStack() as stack:
            stack.enter_context(files.lock(self.path))
            start = self._read(_LONGEST_HEADER) if os.path.exists(self.path) else b""
            if not (_ANY_HEADER.match(start) or self._has_no_rows(start)):
                raise FileExistsError(
                    f"log: {self.path} exists and is not a damopso log. Choose another path"
                )
            if start and not os.access(self.path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), self.path)
            self._closers = stack.pop_all()

    def note(self, id_: int, error: str | None = None, info: Any = None) -> None:
        """Keep the error or the info of an evaluation for its row."""
        if error is not None:
            self._errors[id_] = _encode(_text_cell(error))
        if info is not None:
            self._infos[id_] = _encode(_info_cell(info))

    def add_standard_errors(self, ids: NDArray[np.int64], errors: NDArray[np.float64]) -> None:
        """Keep the standard errors of evaluations for their rows. The swarm must not be held."""
        value_count, objective_count = self._n_values(), self._study.widths[0]
        if value_count and errors.shape[1] == objective_count and not np.isnan(errors).all():
            self._add_value_columns(value_count + objective_count)
            self._standard_errors.update(zip(ids.tolist(), errors.tolist(), strict=True))

    def write(self, rows: NDArray[np.float64], told: bool = False) -> None:
        """Append rows of a record, with the seconds last, or none of them if the disk is full.

        If they were already `told`, the study then keeps them for the next run to write.
        """
        self._add_value_columns(self._n_values())
        if self._position.n_values == 0:
            rows = np.hstack([rows[:, : Field.DESIGN + len(self._space)], rows[:, -1:]])
        elif self._position.n_values > self._n_values():
            unknown = [np.nan] * self._study.widths[0]
            ids = rows[:, Field.ID].astype(np.int64).tolist()
            errors = [self._standard_errors.pop(id_, unknown) for id_ in ids]
            rows = np.hstack([rows[:, :-1], errors, rows[:, -1:]])
        view = Rows(rows, (0, 0, 0))
        if view.detail.any():
            coded = view[(view.status == Status.FAILED) & (view.detail != 0)]
            for id_, code in zip(coded.ids.tolist(), coded.detail.tolist(), strict=True):
                self.note(int(id_), returned(code))
        options = self._options
        if not self._space.is_flat:
            rows, options = self._as_table(rows)
        data = lines(rows, options, _STATUS_CELLS, self._errors, self._infos)
        if told:
            self._move_to(self._position._replace(unwritten=self._position.unwritten + data))
        self._append(b"" if told else data)

    def _as_table(self, rows: NDArray[np.float64]) -> tuple[NDArray[np.float64], tuple[Any, ...]]:
        """Put the designs' columns as a table has them in the place of their coordinates."""
        marks, x, rest = np.split(rows, [Field.DESIGN, Field.DESIGN + len(self._space)], axis=1)
        columns = list(self._space.table(x))
        carried = (_cells(column.options) for column in columns[: -len(self._space)])
        table = np.column_stack([marks, *(column.coordinates for column in columns), rest])
        return np.ascontiguousarray(table), (*carried, *self._options)

    def _design_names(self) -> list[str]:
        taken, space = self._study.settings.objective_names or (), self._space
        return [column.name for column in space.table(np.empty((0, len(space))), taken=taken)]

    def follow(self, take_rows: Callable[[], NDArray[np.float64]]) -> None:
        """Take the rows of the core's loop from now on, also while it is in a long evaluation."""
        self._take_rows = take_rows
        thread = threading.Thread(target=self._watch, name="damopso-log", daemon=True)
        thread.start()
        self._closers.callback(self.flush)
        self._closers.callback(thread.join)
        self._closers.callback(self._closing.set)

    def catch_up(self) -> None:
        """Write the rows that the core's loop has for the log. The caller holds the swarm."""
        if self._take_rows is not None and len(rows := self._take_rows()):
            self.write(rows, told=True)

    def flush(self) -> None:
        """Do as `catch_up`, from any thread."""
        with self._study.lock, self._study.swarm:
            self.catch_up()

    def _watch(self) -> None:
        while not self._closing.wait(_WATCH_SECONDS):
            with suppress(OSError):  # The rows are kept, and the run meets the error itself.
                self.flush()

    def sync(self) -> None:
        """Wait until the rows written so far are on disk. Any thread may call this."""
        with self._swapping, disk.naming(self.path):
            if not self._file.closed:
                disk.sync(self._file.fileno())

    def close(self) -> None:
        """Write what is left, and close and unlock the file."""
        self._closers.close()

    def _n_values(self) -> int:
        return sum(self._study.widths) if self._study.settled else 0

    def _header(self, column_count: int) -> bytes:
        """Return the header with `column_count` columns of values and standard errors."""
        names, study = self._design_names(), self._study
        objectives, constraints = study.objective_names, constraint_names(*study.widths[1:])
        names += [*objectives, *constraints, *error_names(objectives)][:column_count]
        cells = map(_text_cell, distinct(names, ("id", *_LAST_COLUMNS)))
        return _encode(",".join(["id", *cells, *_LAST_COLUMNS]) + "\n")

    def _has_no_rows(self, start: bytes) -> bool:
        """Tell whether a file is no more than a header, or a part of one."""
        header, bare = self._header(self._n_values()), self._header(0)
        names_only = bare[: -len(",".join(_LAST_COLUMNS)) - 1]
        torn = start.startswith(names_only) and b"\n" not in start[len(names_only) :]
        return header.startswith(start) or start == bare or torn

    def _open(self) -> None:
        # Unbuffered, so that a row is with the system as soon as its evaluation has ended.
        self._file = io.FileIO(self.path, "a+")

    def _close_file(self) -> None:
        with suppress(OSError):
            self.sync()
        with self._swapping:
            self._file.close()

    def _read(self, size: int = -1) -> bytes:
        with open(self.path, "rb") as file:
            return file.read(size)

    def _move_to(self, position: LogPosition) -> None:
        self._position = self._study.log_position = position

    def _append(self, data: bytes) -> None:
        size, crc, n_values, unwritten = self._position
        data = unwritten + data
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(size)
            raise OSError(error.errno, error.strerror, self.path) from None
        self._move_to(LogPosition(size + len(data), zlib.crc32(data, crc), n_values))

    def _replace(self, data: bytes, n_values: int) -> None:
        with self._swapping:
            self._file.close()  # Windows cannot replace an open file.
            try:
                disk.replace(self.path, data)
            finally:
                self._open()
        self._move_to(LogPosition(len(data), zlib.crc32(data), n_values))

    def start(self) -> None:
        """Go on with the study's own log, or else begin a new one."""
        with disk.naming(self.path):
            self._open()
        self._closers.callback(superseded_rows.remove_reproduced_rows, self.path)
        self._closers.callback(self._close_file)
        files.remove_leftovers(self.path)
        files.remove_leftovers(superseded_rows.get_path(self.path))
        saved = self._study.log_position
        column_counts = 0, self._n_values(), self._n_values() + self._study.widths[0]
        if saved is not None and saved.n_values in column_counts and self._go_back_to(saved):
            self._append(b"")
            return
        if not self._has_no_rows(self._read(_LONGEST_HEADER)):
            self._set_aside(saved is not None)
        self._file.truncate(0)
        self._position = LogPosition(0, 0, self._n_values())
        self._append(self._header(self._n_values()))

    def _go_back_to(self, saved: LogPosition) -> bool:
        """Cut the file back to `saved`, if that is how it begins."""
        if os.path.getsize(self.path) < saved.size:
            return False
        crc = 0
        with open(self.path, "rb") as file:
            for offset in range(0, saved.size, _CHUNK):
                crc = zlib.crc32(file.read(min(_CHUNK, saved.size - offset)), crc)
        if crc == saved.crc:
            self._store_rows_after(saved.size)
            self._file.truncate(saved.size)
            self._move_to(saved)
            return True
        # Columns of values or of standard errors may have been added after the checkpoint.
        data, offset = bytearray(), 0
        for row in self._split_rows(self._read(), saved.n_values):
            data += row[1] + row[2]
            offset = row.end()
            if len(data) >= saved.size:
                break
        if len(data) != saved.size or zlib.crc32(data) != saved.crc:
            return False
        self._store_rows_after(offset)
        self._replace(bytes(data), saved.n_values)
        self._move_to(saved)
        return True

    def _store_rows_after(self, offset: int) -> None:
        with open(self.path, "rb") as file:
            header = next(superseded_rows.iterate_rows(file), b"")
            file.seek(max(offset, len(header)))
            rows = list(superseded_rows.iterate_rows(file))
        superseded_rows.store_rows(self.path, header, rows)

    def _split_rows(self, data: bytes, column_count: int) -> Iterator[re.Match[bytes]]:
        """Match each whole row. Group 1 ends after `column_count` values; group 2 follows all."""
        pattern = re.compile(
            rb"(%b(?:,%b){%d})(?:,%b)*?((?:,%b){%d}\n)"
            % (CELL, CELL, self._n_design_cells + column_count, CELL, CELL, len(_LAST_COLUMNS))
        )
        offset = 0
        while row := pattern.match(data, offset):
            yield row
            offset = row.end()

    def _add_value_columns(self, column_count: int) -> None:
        """Rewrite the file if it has fewer than `column_count` columns of values and errors.

        The first success shows how many values there are. Standard errors may first come later.
        """
        old_count, study = self._position.n_values, self._study
        if column_count <= old_count:
            return
        matches = list(self._split_rows(self._read() + self._position.unwritten, old_count))[1:]
        ids = [int(row[1].partition(b",")[0]) for row in matches]
        values = study.partial_values() if old_count == 0 else {}
        missing = [np.nan] * self._n_values()
        errors = study.swarm.errors_of(np.array(ids, np.int64)).tolist()
        parts = [self._header(column_count)]
        for row, id_, row_errors in zip(matches, ids, errors, strict=True):
            added = [*values.get(id_, missing), *row_errors][old_count:column_count]
            parts += [row[1], *(b",%a" % v if v == v else b"," for v in added), row[2]]
        self._replace(b"".join(parts), column_count)

    def _set_aside(self, expected: bool) -> None:
        """Keep another run's log under a new name."""
        other = disk.get_backup_path(self.path)
        cause = "is not as this run left it" if expected else "is from another run"
        warn(f"log: {self.path} {cause}, and is kept as {other}")
        self._file.close()
        try:
            os.rename(self.path, other)
        finally:
            self._open()


def is_log(path: str | os.PathLike[str]) -> bool:
    """Return whether the regular file at `path` starts with a log's header."""
    with open(path, "rb") as file:
        return _ANY_HEADER.match(file.readline(_LONGEST_HEADER)) is not None


def _encode(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def _text_cell(text: str) -> str:
    return quote_cell(escape(text).replace("\0", "\\x00"))  # Many readers stop at a NUL.


def _cells(options: tuple[Any, ...] | None) -> tuple[bytes, ...] | None:
    return options and tuple(
        _encode(_option_cell(option)) for option in disambiguate_options(options)
    )


def _option_cell(option: object) -> str:
    if isinstance(option, int | float | np.number):
        text = str(option)
        with suppress(ValueError):
            float(text)  # A subclass may print as anything.
            return text
    name = getattr(option, "__name__", None)
    return _text_cell(name if isinstance(name, str) else _shown(option))


def _info_cell(info: object) -> str:
    if info is None:
        return ""
    if isinstance(info, str):
        return _text_cell(info)
    if isinstance(info, numbers.Real):
        return _option_cell(info)
    try:
        return _text_cell(json.dumps(info, ensure_ascii=False, default=_plain))
    except TypeError, ValueError, RecursionError:  # Odd keys, or a cycle.
        return _text_cell(_shown(info))


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else _shown(value)


def _shown(value: object) -> str:
    try:
        return str(value)
    except Exception:  # A faulty __str__ must not cost a finished evaluation.
        return f"<{type(value).__name__}>"
