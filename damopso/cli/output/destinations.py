"""The files that a command writes: checked before any work is done, and tables written to them."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from damopso._run.log import is_log
from damopso._sheets.delimited import to_csv
from damopso._sheets.errors import InputError
from damopso._sheets.overwriting import Table, check_output_path, write_table_file
from damopso._sheets.workbook import to_workbook
from damopso._utils.cells import Value
from damopso._utils.extras import require
from damopso.cli.by_hand.header import REPEATS, prediction_headings
from damopso.cli.errors import OutputError, UsageError, say
from damopso.cli.output.summary import Summary
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.simulator.sources import find_input_files
from damopso.exceptions import CheckpointError

_OTHER_WORKBOOKS = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers")


def check_destinations(
    options: argparse.Namespace, problem: ProblemFile, edited_problem: ProblemFile | None = None
) -> None:
    """Fail now, rather than after a long run, if an output cannot or must not be written.

    If `problem` comes from a state, `edited_problem` is the problem file that names the inputs.
    """
    output = getattr(options, "output", None)
    if output == "-" and options.json:
        raise UsageError("--json and --output - both want standard output; give --output a file")
    input_files = {} if problem.builtin else find_input_files(edited_problem or problem)
    if getattr(options, "results", "-") != "-":
        input_files[Path(options.results)] = "the results file"
    _check_workdir(getattr(options, "workdir", None), input_files)
    roles = {_get_file_identity(path): role for path, role in input_files.items()}
    for flag in ("state", "log", "output", "plot", "report"):
        value = getattr(options, flag, None)
        if value is None or (flag == "output" and str(value) == "-"):
            continue
        path, identity = Path(os.path.realpath(value)), _get_file_identity(value)
        if identity in roles:
            raise UsageError(f"--{flag} {value} would overwrite {roles[identity]}")
        roles[identity] = f"the --{flag} file"
        if flag == "state" and (options.command == "show" or getattr(options, "dry_run", False)):
            continue
        if os.path.isdir(value):
            raise OutputError(f"--{flag} {value} is a folder; name a file")
        if not os.path.exists(value) and not path.parent.is_dir():
            raise OutputError(f"--{flag} {value}: there is no folder {path.parent}")
        if not os.access(value if os.path.exists(value) else path.parent, os.W_OK):
            raise OutputError(f"--{flag} {value}: no permission to write there")
        try:
            _check_format(flag, Path(value))
        except ImportError as error:
            raise UsageError(f"--{flag} {value}: {error}") from None
        if flag not in ("state", "log"):
            _check_existing_file(flag, Path(value))


def _check_existing_file(flag: str, path: Path) -> None:
    """Reject a state or a log, also another run's: it could not be resumed under a new name."""
    try:
        check_output_path(path)
    except CheckpointError as error:
        raise UsageError(f"--{flag} {error}") from None
    if path.is_file() and os.access(path, os.R_OK) and is_log(path):
        raise UsageError(f"--{flag} {path} is a log. Write the output to another path")


def _get_file_identity(path: str | Path) -> object:
    """Return a key that is equal for all the names of a file, hard and symbolic links included."""
    with contextlib.suppress(OSError):
        status = os.stat(path)
        if status.st_ino:  # Some network drives have no inode numbers.
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def _check_workdir(workdir: Path | None, input_files: Iterable[Path]) -> None:
    """Reject a `workdir` in which an evaluation's directory would displace an input."""
    if workdir is None:
        return
    root = Path(os.path.realpath(workdir))
    for path in input_files:
        resolved = Path(os.path.realpath(path))
        if root in resolved.parents and (name := resolved.relative_to(root).parts[0]).isdigit():
            raise UsageError(f"--workdir {workdir}: evaluation {name} would displace {path}")


def _check_format(flag: str, path: Path) -> None:
    suffix = path.suffix.lower()
    if flag == "plot":
        formats = require("matplotlib.backend_bases", "analysis").FigureCanvasBase.filetypes
        if suffix[1:] not in formats.keys() - {"pgf", "raw", "rgba"}:
            raise UsageError(f"--plot {path}: the name must end in .png, .svg or .pdf")
    elif flag == "report":
        if suffix not in (".html", ".htm"):
            raise UsageError(f"--report {path}: the name must end in .html")
        require("plotly", "analysis")
    elif flag == "log" and suffix in (".xlsx", *_OTHER_WORKBOOKS):
        raise UsageError(
            f"--log {path}: a log grows row by row, so it is CSV. For a workbook of every "
            "evaluation, pass --all --output FILE.xlsx."
        )
    elif flag == "output" and suffix in _OTHER_WORKBOOKS:
        raise UsageError(f"--output {path}: a workbook's name must end in .xlsx")
    elif flag == "output" and suffix == ".xlsx":
        require("openpyxl", "excel")


def write_table(
    header: Sequence[str],
    rows: Sequence[Sequence[Value | None]],
    path: Path | None,
    title: str,
    saved_study: Summary | None,
) -> None:
    """Write a workbook, or CSV that is always UTF-8. None is standard output.

    An existing file is renamed and kept, unless all its results are in `rows` or in `saved_study`,
    which is the study in the state file if there is one.
    """
    cells = [["" if cell is None else cell for cell in row] for row in rows]
    if path is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.flush()
            sys.stdout.buffer.write(to_csv(header, cells).encode())
            sys.stdout.buffer.flush()
        else:
            sys.stdout.write(to_csv(header, cells))
        return
    derived_columns = ["on_front", REPEATS]
    if saved_study:
        problem = saved_study.problem
        derived_columns += prediction_headings(problem)
        derived_columns = [
            n for n in derived_columns if n not in (*problem.headings, *problem.outputs)
        ]
    try:
        if path.suffix.lower() == ".xlsx":
            data = to_workbook(header, cells, title)
        else:
            text = to_csv(header, cells)
            # Excel takes a file without the mark for one in the system's code page.
            data = text.encode("utf-8" if text.isascii() else "utf-8-sig")
        write_table_file(
            path,
            data,
            get_stored_tables=lambda: [Table(*saved_study.everything())] if saved_study else [],
            derived_columns=derived_columns,
            notify=say,
        )
    except (OSError, InputError) as error:
        raise OutputError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from None
