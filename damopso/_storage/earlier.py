"""``start_from``: earlier evaluations from a study, a table or a file, matched by name."""

import os
import re
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Status
from damopso._sheets.columns import Columns, read_columns
from damopso._sheets.errors import InputError, SheetChoiceError
from damopso._sheets.headings import Headings, likely_heading
from damopso._sheets.option_cells import mark_blanks, restore_options
from damopso._sheets.outcomes import MEANINGS, status_of
from damopso._sheets.overwriting import is_checkpoint
from damopso._sheets.sheet import Document, Sheet, read_sheet
from damopso._sheets.tables import constraint_names, distinct, error_names
from damopso._storage import removed_variables, state
from damopso._study import results
from damopso._study.revise import Earlier, adopt
from damopso._study.study import Study
from damopso._utils.arrays import convert_array, unwrap_column
from damopso._utils.checks import show, warn
from damopso._utils.goals import Target
from damopso._utils.phrases import counted, listed, quoted
from damopso.record import STATUSES, Record
from damopso.result import Result
lazy from damopso._study.settings import Settings
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


# The names that a log keeps for its own columns, and that `Record.to_csv` does.
_LOG_COLUMNS, _RECORD_COLUMNS = ("id", "status", "error", "seconds", "info"), ("id", "status")
_MAX_NOTES = 5
_NUMBERED = re.compile(r"([fgh]|error f)\d+_*")


def load_source(source: Any) -> Any:
    """Return a `Result` for a study or the path of a checkpoint, and any other source as it is."""
    if isinstance(source, str | os.PathLike):
        path = os.path.expanduser(os.fsdecode(source))
        if os.path.isfile(path) and is_checkpoint(path):
            with state.refusing(os.fsdecode(source)):
                source = state.read(os.path.realpath(path))
    return results.result(source) if isinstance(source, Study) else source


def inherit_goals(settings: Settings, source: Any, *, maximize: bool, targets: bool) -> Settings:
    """Return `settings` with the `maximize` and the `targets` of `source`, where each is True.

    Only a `Result` has them: a table holds measured values, and no direction.
    """
    if not isinstance(source, Result) or not source.objective_names:
        return settings
    names = _select_objectives(settings, source.objective_names, in_order=True)
    if targets:
        has_own_flags = not isinstance(settings.maximize, bool)
        inherited = tuple(
            Target(index, *source.targets[name])
            for index, name in enumerate(names)
            if name in source.targets and not (has_own_flags and settings.signs(0)[index] < 0)
        )
        if inherited and settings.record is False:
            raise ValueError(
                f"start_from has the targets {show(source.targets)}, which need the record; got "
                "record=False. Pass targets={} to drop them."
            )
        settings = settings._replace(targets=inherited)
    if maximize:
        by_name = dict(zip(source.objective_names, source.maximize, strict=True))
        targeted = {target.place for target in settings.targets}
        flags = tuple(
            by_name.get(name, False) and i not in targeted for i, name in enumerate(names)
        )
        if any(flags):
            settings = settings._replace(maximize=flags, n_objectives=len(flags))
    return settings


def start_from(study: Study, source: Any) -> None:
    """Add the evaluations of `source`, as `load_source` returned it, to a new study."""
    if isinstance(source, str | os.PathLike):
        earlier = _from_file(study, os.fsdecode(source))
    elif isinstance(source, Result):
        earlier = _from_result(study, source)
        if source._evaluations is not None and earlier.widths[2]:
            # The source may know an equality's scale from its right-hand side, which no row shows.
            tolerances = np.broadcast_to(source._evaluations.equality_tolerance, earlier.widths[2])
            study.limit_equality_tolerances(tolerances)
    elif hasattr(source, "columns"):
        table = {label: source[label] for label in source.columns if isinstance(label, str)}
        earlier = _from_columns(study, table, is_csv_text=False)
        _check_removed_columns(study, earlier, table)
    else:
        raise TypeError(
            "start_from must be a Result, an Optimizer, a data frame, or the path of a checkpoint, "
            f"log, CSV file or workbook, got {show(source)}. For arrays, use x0 and f0."
        )
    if earlier.errors is not None:
        study.check_record("start_from with standard errors")
    if len(earlier.values):
        adopt(study, earlier, "start_from")


def _check_removed_columns(study: Study, earlier: Earlier, table: Mapping[str, Any]) -> None:
    space, objectives = study.settings.space, study.settings.objective_names or ()
    known = [*space.names, *(space.library.cells if space.library else ())]

    def select_labels(names: Iterable[str]) -> set[str]:
        stems = {name.rstrip("_") for name in names}
        return {label for label in table if label.rstrip("_") in stems}

    columns = removed_variables.find_variable_columns(
        table, select_labels(known), select_labels(objectives)
    )
    removed_variables.check_constant(space, earlier, columns)


def _earlier(
    designs: Mapping[str, Any], f: list[Any], g: Any, h: Any, status: Any, errors: list[Any]
) -> Earlier:
    """Join columns. An objective that the source lacks is None, and so are errors."""
    n = len(next(iter(designs.values())))
    values = np.column_stack([_numbers(column, n) for column in (*f, *g, *h)])
    widths = len(f), len(g), len(h)
    return Earlier(designs, values, widths, _statuses(status), errors=_errors(errors, n))


def _errors(columns: list[Any], n: int) -> _Floats | None:
    if all(column is None for column in columns):
        return None
    errors = np.column_stack([_numbers(column, n) for column in columns])
    if (wrong := errors[(errors < 0) | np.isinf(errors)]).size:
        raise ValueError(
            "start_from: a column 'error NAME' holds standard errors, which must be finite and not "
            f"negative, got {show(wrong[0])}"
        )
    return None if np.isnan(errors).all() else errors


def _statuses(words: Any) -> Any:
    """A blank cell is a value that was not measured. Only the source can say that a run failed."""
    if words is None:
        return Status.OK
    texts = list(map(str, words))
    meant = {text: status_of(text) for text in set(texts)}
    if unknown := sorted(text for text, status in meant.items() if status is None):
        raise ValueError(
            f"start_from: the status {quoted(unknown[0])} is unknown. Write one of "
            f"{listed(MEANINGS)}, or drop the column."
        )
    return [STATUSES.index(meant[text]) for text in texts]


def _numbers(column: Any, n: int) -> _Floats:
    name = f"start_from: the column {show(getattr(column, 'name', ''))}"
    return np.full(n, np.nan) if column is None else convert_array(name, column, nullable=True)


def _from_result(study: Study, result: Result) -> Earlier:
    _require_variables(study.settings.space, result.variable_names)
    try:
        source: Any = result.record
    except ValueError:
        warn("start_from: no record of that study was kept, so only its front is taken")
        source = result
    names, retired = result.objective_names, getattr(result._evaluations, "retired", None)
    wanted = _resolve_objective_columns(study, names, in_order=True) if names else ()
    # The front of a noisy study holds means, whose errors say how much each one counts.
    has_errors = isinstance(source, Record) or result._repeats is not None
    errors = dict(zip(names, source.f_error.T, strict=True)) if has_errors else {}
    designs = {column.name: column.values() for column in result._space.table(source.x, retired)}
    earlier = _earlier(
        designs,
        [source.f[:, names.index(name)] if name in names else None for name in wanted] or [None],
        source.g.T,
        source.h.T,
        getattr(source, "status", None),
        [errors.get(name) for name in wanted],
    )._replace(exact=True)
    space = study.settings.space
    removed = {name: designs[name] for name in result.variable_names if name not in space.names}
    removed_variables.check_constant(space, earlier, removed)
    return earlier


def _require_variables(space: Space, present: Collection[str]) -> None:
    if missing := [
        name for name in space.names if name not in present and name not in space.conditional
    ]:
        raise ValueError(
            f"start_from lacks the variable {', '.join(map(repr, missing[:12]))}. Add a column "
            f"with the value that it had then; the source has {show(list(present))}."
        )


def _resolve_objective_columns(
    study: Study, present: Sequence[str], in_order: bool
) -> Sequence[str]:
    """Name the source's columns for today's objectives, with a warning of those that it lacks."""
    names = _select_objectives(study.settings, present, in_order)
    if missing := [name for name in names if name not in present]:
        warn(f"start_from lacks the objective {show(missing)}, so its rows stay off the front")
    return names


def _select_objectives(settings: Settings, present: Sequence[str], in_order: bool) -> Sequence[str]:
    """Return the source's name for each objective. One of them must be `present`."""
    if (
        settings.objective_names is None
        and in_order
        and settings.n_objectives in (None, len(present))
    ):
        return present
    count = settings.n_objectives or _count("f", present)
    expected = settings.objective_names or [f"f{m + 1}" for m in range(count)]
    if not any(name in present for name in expected):
        raise ValueError(
            f"start_from has none of the objectives {show(list(expected) or ['f1'])}, only "
            f"{show(list(present))}. Pass objective_names to say which they are."
        )
    return expected


def _count(letter: str, present: Collection[str]) -> int:
    """How many of g1, g2, ... there are."""
    return next(i for i in range(len(present) + 1) if f"{letter}{i + 1}" not in present)


def _from_columns(study: Study, table: Mapping[str, Any], is_csv_text: bool) -> Earlier:
    """Read a table that may be our own, in which a name that was taken has an underscore added."""
    space = study.settings.space
    taken = next((own for own in (_LOG_COLUMNS, _RECORD_COLUMNS) if set(own) <= set(table)), ())
    ours = [*space.names, *(study.settings.objective_names or ())]
    renamed = dict(zip(distinct(ours, taken), ours, strict=True))
    columns = {renamed[label]: table[label] for label in renamed if label in table}
    _require_variables(space, {*columns} | {label for label in table if label not in taken})
    for name, options in zip(space.names, space.options, strict=True):
        if options and name in columns:
            cells = restore_options(unwrap_column(columns[name]), options, is_csv_text)
            columns[name] = mark_blanks(cells, options)
    others = {label.rstrip("_"): table[label] for label in table if label not in renamed}
    present = others | {name: columns[name] for name in columns if name not in space.names}
    wanted = _resolve_objective_columns(study, list(present), in_order=False)
    n_g, n_h = _count("g", others), _count("h", others)
    limits = [others[name] for name in constraint_names(n_g, n_h)]
    return _earlier(
        columns,
        [present.get(name) for name in wanted],
        limits[:n_g],
        limits[n_g:],
        others.get("status"),
        [table.get(label) for label in _error_labels(ours, wanted, taken)],
    )


def _error_labels(ours: list[str], objectives: Sequence[str], taken: Collection[str]) -> list[str]:
    """Name the columns of errors as `Record.to_csv` does, after the problem's own."""
    return distinct([*ours, *error_names(objectives)], taken)[len(ours) :]


def _from_file(study: Study, path: str) -> Earlier:
    with open(os.path.expanduser(path), "rb") as file:
        data = file.read()
    try:
        return _from_sheet(study, data)
    except SheetChoiceError as error:
        advice = "Pass one as a data frame: pandas.read_excel(path, sheet_name)."
        raise ValueError(f"start_from: {path}: {error} {advice}") from None
    except InputError as error:
        raise ValueError(f"start_from: {path}: {error}") from None


def _from_sheet(study: Study, data: bytes) -> Earlier:
    """Read a CSV file or a workbook, which may be a log or a record of ours."""
    space, objectives = study.settings.space, study.settings.objective_names or ()
    ours = [*space.names, *objectives]
    errors = _error_labels(ours, objectives, ())
    names = [*ours, *distinct(ours, _LOG_COLUMNS), *_LOG_COLUMNS, *errors]
    headings = Headings(names, pattern=_NUMBERED)
    words = [str(option) for options in space.options for option in options or ()]
    sheet = read_sheet(Document(data, sys.maxsize), headings, words)
    for name, rivals in sheet.doubts.items():
        advice = f"Call the right one {name!r}, and no other."
        if name in sheet.replicated:
            advice += " If they are replicates side by side, give each a row of its own."
        raise InputError(f"{name!r} may be any of {listed(map(quoted, rivals))}. {advice}")
    present = set(sheet.columns)
    for name in ours:
        if name not in present and (near := likely_heading(name, sheet.spare)):
            advice = "" if name in space.names else " If not, add an empty column for it."
            raise InputError(
                f"it has no column {name!r}. If that is {quoted(near)}, rename it.{advice}"
            )
    # Where a name of the problem's is also a log's, the problem's has an underscore added.
    label = {name: f"{name}_" if f"{name}_" in present - {*ours} else name for name in ours}
    logs = {name for name in _LOG_COLUMNS if name not in label.values()}
    choices = {label[n] for n, options in zip(space.names, space.options, strict=True) if options}
    numeric = present - logs - choices
    status = "status" if "status" in logs else None
    # A sheet may have its errors filled in before the experiments are run.
    errors += [name for name in present - {*ours} if name.startswith("error f")]
    outputs = numeric - {*errors} - {label[name] for name in space.names}
    table = read_columns(sheet, numeric, outputs, status, words)
    if table.notes:
        warn(f"start_from: {' '.join(table.notes[:_MAX_NOTES])}{_count_omitted(table.notes)}")
    cells = table.cells | ({"status": table.status} if status in table.cells else {})
    earlier = _from_columns(study, cells, is_csv_text=True)._replace(status=_statuses(table.status))
    _check_removed_columns(study, earlier, _collect_all_columns(sheet, table))
    return earlier


def _count_omitted(notes: Sequence[str]) -> str:
    omitted_count = len(notes) - _MAX_NOTES
    return f" And {counted(omitted_count, 'more note')}." if omitted_count > 0 else ""


def _collect_all_columns(sheet: Sheet, table: Columns) -> dict[str, list[Any]]:
    """Return the known and the unknown columns, in the order of the header."""
    names = {heading: name for name, heading in sheet.columns.items()}
    columns = {heading: [""] * len(table.rows) for heading in sheet.spare}
    for index, row in enumerate(table.rows):
        for heading, cell in row.others:
            if heading in columns:
                columns[heading][index] = cell
    columns |= table.cells
    labels = (names.get(heading, heading) for heading in sheet.header)
    return {label: columns[label] for label in labels if label in columns}
