"""The columns of the interactive report's table, for JSON. `data.js` describes their form."""

import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Flag
from damopso._report import page_statuses
from damopso._sheets.option_cells import disambiguate_options
from damopso._sheets.tables import csv_cell, distinct
from damopso._utils.csvtext import escape
from damopso._variables.column import Column
lazy from damopso._report.page_inputs import Annotations, Models
lazy from damopso._report.page_rows import Listing
lazy from damopso._report.view import View
lazy from damopso.record import Record

type _Floats = NDArray[np.float64]
type _Column = dict[str, Any]


_MOST_OPTIONS = 1000


def columns(
    result: View,
    record: Record | None,
    rows: Listing,
    constraints: Sequence[str],
    models: Models | None,
    annotations: Annotations,
) -> list[_Column]:
    """Return all columns, under distinct names. The page's own give way to users' names."""
    n = len(result.objective_names)
    objectives = list(_objectives(result, rows))
    found = [
        *_variables(result, record, rows),
        *objectives,
        *map(
            _numbers,
            constraints,
            ["constraint"] * len(constraints),
            rows.values[:, n:].T,
            strict=True,
        ),
        *_annotations(result, rows, annotations),
        *_of_the_front(result, rows),
        *_predictions(result, rows, models, objectives),
        *_own(record, rows),
    ]
    for column, name in zip(found, distinct(each["name"] for each in found), strict=True):
        column |= {"name": name, "csvName": escape(name)}
    return found


def _variables(result: View, record: Record | None, rows: Listing) -> Iterator[_Column]:
    space, retired = result.space, record._evaluations.retired if record else None
    table = list(map(_compact, space.table(rows.x, retired, result.objective_names)))
    for j, each in enumerate(table, len(space) - len(table)):
        column = _numbers(each.name, "variable" if j >= 0 else "carried", each.coordinates)
        if each.options:
            column |= _options(disambiguate_options(each.options))
        elif j >= 0:
            column["bounds"] = [space.low[j].item(), space.high[j].item()]
            column["whole"] = each.options is not None
            is_positive = not (each.coordinates <= 0).any()
            column["log"] = bool(space.flags[j] & Flag.LOGARITHMIC) and is_positive
        yield column


def _objectives(result: View, rows: Listing) -> Iterator[_Column]:
    for m, name in enumerate(result.objective_names):
        column = _numbers(name, "objective", rows.values[:, m]) | {"maximize": result.maximize[m]}
        if target := result.goals.target(m):
            column["target"] = {"low": target.low, "high": target.high, "text": str(target)}
        if result.outliers[:, m].any():
            column["limits"] = _compute_limits(result.f[:, m], result.outliers[:, m])
        if result.f_error is not None:
            column["errors"] = as_json(result.f_error[:, m])
        yield column


def _compute_limits(values: _Floats, outliers: NDArray[np.bool_]) -> list[float]:
    """Return the range outside which a value is off scale: halfway to the nearest outlier."""
    low, high = values[~outliers].min(), values[~outliers].max()
    below = values[values < low].max(initial=-sys.float_info.max)
    above = values[values > high].min(initial=sys.float_info.max)
    return [float(below / 2 + low / 2), float(above / 2 + high / 2)]


def _annotations(result: View, rows: Listing, annotations: Annotations) -> Iterator[_Column]:
    ids = [None if math.isnan(id_) else int(id_) for id_ in rows.ids.tolist()]
    for heading, by_id in annotations.items():
        texts = ["" if id_ is None else by_id.get(id_, "") for id_ in ids]
        # A design is named for its first result, whose date or notes are not those of its repeats.
        if heading != "label" and result.n_repeats is not None:
            for row in np.flatnonzero(result.n_repeats > 1):
                texts[row] = ""
        if any(texts):
            yield _words(heading, "label" if heading == "label" else "annotation", texts)


def _of_the_front(result: View, rows: Listing) -> Iterator[_Column]:
    def column(name: str, role: str, values: _Floats) -> _Column:
        return _numbers(name, role, np.append(values, np.full(len(rows.x) - len(values), np.nan)))

    if len(result) and not result.feasible:
        yield column("violation", "constraint", result.violation)
    if result.n_repeats is not None:
        yield column("n_repeats", "noise", result.n_repeats)
    for m, name in enumerate(result.objective_names if result.f_error is not None else ()):
        yield column(f"{name}_error", "noise", result.f_error[:, m])


def _predictions(
    result: View, rows: Listing, models: Models | None, objectives: list[_Column]
) -> Iterator[_Column]:
    """Give the objectives their predictions, and yield these as the download has them.

    There they are columns of their own, so that no program takes one for a result.
    """
    if models is None or not rows.n_pending:
        return
    inside = rows.n_front + np.flatnonzero(result.space.contains(rows.x[rows.pending]))
    if not len(inside):
        return
    found = np.full((2, len(rows.x), len(objectives)), np.nan)
    found[:, inside] = models.predict(rows.x[inside])
    found[:, ~np.isfinite(found).all(axis=0)] = np.nan
    for column, means, deviations in zip(objectives, found[0].T, found[1].T, strict=True):
        if not np.isnan(means).all():
            column["expected"] = as_json(means[rows.pending])
            column["deviations"] = as_json(deviations[rows.pending])
            yield _numbers(f"expected {column['name']}", "prediction", means)
            yield _numbers(f"sd of {column['name']}", "prediction", deviations)


def _own(record: Record | None, rows: Listing) -> Iterator[_Column]:
    if record is None:
        numbers = np.arange(len(rows.x), dtype=np.float64)
        yield _numbers("row", "id", np.where(numbers < rows.n_front, numbers, np.nan))
    if record is not None or rows.n_pending:
        yield _numbers("id", "id", rows.ids)
    yield _words("status", "status", rows.statuses)
    for name, describe in ("error", page_statuses.cause), ("remark", page_statuses.remark):
        texts = [describe(record, i) if record and i >= 0 else "" for i in rows.places.tolist()]
        if any(texts):
            yield _words(name, "remark", texts)


def _compact(column: Column) -> Column:
    """Leave out, of very many options, those that no row has."""
    if len(column.options or ()) <= _MOST_OPTIONS:
        return column
    x = column.coordinates.copy()
    used, x[x == x] = np.unique(x[x == x], return_inverse=True)
    return Column(column.name, tuple((column.options or ())[int(i)] for i in used) or ("",), x)


def _numbers(name: str, role: str, values: _Floats) -> _Column:
    return {"name": name, "role": role, "values": as_json(values)}


def _words(name: str, role: str, texts: list[str]) -> _Column:
    """Return a column of texts, which sorts by the alphabet if it holds users' own."""
    distinct_texts = list(dict.fromkeys(filter(None, texts)))
    options = sorted(distinct_texts) if role in ("label", "annotation") else distinct_texts
    index = {text: i for i, text in enumerate(options)}
    return {"name": name, "role": role, "values": list(map(index.get, texts))} | _options(options)


def _options(options: Sequence[object]) -> dict[str, list[str]]:
    """Return what turns a column's values, which are indices, into text."""
    return {"options": list(map(str, options)), "csvOptions": list(map(csv_cell, options))}


def as_json(values: _Floats) -> list[float | None]:
    """Return the values with None for NaN and infinity, which JSON lacks."""
    return [value if math.isfinite(value) else None for value in values.tolist()]
