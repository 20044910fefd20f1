"""The interactive report: one HTML file that holds its data, its scripts and Plotly."""

import json
import os
import re
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from reprlib import repr as brief
from typing import Any

import numpy as np

from damopso._report import page_columns, page_course, page_findings, page_profiles, page_rows
from damopso._sheets import overwriting
from damopso._sheets.tables import constraint_names
from damopso._utils.extras import require
from damopso._utils.phrases import counted
from damopso._utils.redaction import redact_text
from damopso._utils.version import __version__
lazy from damopso._report.page_inputs import Annotations, Models, Pending
lazy from damopso._report.view import View
lazy from damopso.record import Record

# Each may use what those before it define.
_SCRIPTS = (
    "data",
    "scatter",
    "parallel",
    "filters",
    "table",
    "findings",
    "profiles",
    "course",
    "main",
)
# Plotly's core draws scatter plots. Setting up its fifty other kinds takes a third of its start.
_OTHER_TRACES = re.compile(r"\.register\(\[(?:[\w$]+\(\),){30,}[\w$]+\(\)\]\)")
_EMBEDDED_DATA = re.compile(rb'<script type="application/json" id="data">([^<]*)')
_LARGEST_DRAWN = 1e150  # As `plotted` in data.js has it.
_ENDINGS = {
    None: "unfinished",
    "max_evaluations": "budget spent",
    "max_time": "time limit reached",
    "stall": "no longer improving",
    "callback": "stopped by the callback",
    "exhausted": "every design tried",
    "no_new_design": "no other allowed design found",
}


def check(path: Any, result: View, title: Any, names: Any) -> list[str]:
    """Check a report's arguments, and return the names of the constraints."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a str or os.PathLike, got {brief(path)}")
    if title is not None and not isinstance(title, str):
        raise TypeError(f"title must be a str or None, got {brief(title)}")
    require("plotly.offline", "analysis")
    overwriting.check_output_path(path)
    return _checked_names(names, result)


def contents(
    result: View,
    record: Record | None,
    constraints: Sequence[str],
    pending: Pending,
    models: Models | None,
    annotations: Annotations,
    is_too_large: bool,
) -> dict[str, Any]:
    """Return all that the page shows, for JSON. A study that `is_too_large` has no models."""
    rows = page_rows.listed(result, record, pending)
    failures = page_course.failures(result, record)
    n_failed = sum(cause["count"] for cause in failures)
    notes = _notes(result, record, rows, len(pending.ids))
    if is_too_large:
        notes.append(
            "What a model says is left out, because one of so many variables and objectives is "
            "slow to fit. explain() gives it, and so does the command with --explain."
        )
    return {
        "columns": page_columns.columns(result, record, rows, constraints, models, annotations),
        "nFront": len(result),
        "nPending": rows.n_pending,
        "knee": rows.knee,
        "first": rows.first,
        "noisy": result.n_repeats is not None,
        "facts": _facts(result, record, n_failed, len(pending.ids)),
        "notes": notes,
        "findings": models and page_findings.findings(models, rows),
        "profiles": models and page_profiles.profiles(result.space, models, rows),
        "progress": page_course.progress(result, record),
        "failures": failures,
        "uncounted": page_course.uncounted(record),
    }


def write(
    path: str | os.PathLike[str],
    title: str | None,
    data: dict[str, Any],
    record: Record | None,
    history: overwriting.ExportHistory,
) -> None:
    """Write the page with these `contents`. An earlier page of the same `record` is replaced."""
    data = _redact_texts(data, {})
    parts = {
        "title": escape(redact_text(title or "Optimization report")),
        "version": __version__,
        "style": _asset("page.css"),
        # With no "<" in it, no text can end the element that holds the data.
        "data": json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c"),
        "plotly": _OTHER_TRACES.sub(
            ".register([])", require("plotly.offline", "analysis").get_plotlyjs()
        ),
        "script": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    }
    # In one pass, so that a placeholder inside users' text stays as it is.
    page = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _asset("page.html"))

    def is_redundant(existing_page: bytes) -> bool:
        if (match := _EMBEDDED_DATA.search(existing_page)) is None:
            return False
        try:
            existing_table = _extract_measurements(json.loads(match[1]))
        except ValueError, LookupError, TypeError:
            return False
        sources = [_extract_measurements(data)]
        if record is not None:  # The page itself may list only a sample of the record.
            columns = record._columns(for_csv=True)
            rows = list(zip(*columns.values(), strict=True))
            sources.append(overwriting.Table(list(columns), rows))
        return any(overwriting.contains_rows(source, existing_table) for source in sources)

    encoded_page = page.encode("utf-8", "backslashreplace")
    overwriting.write_file(path, encoded_page, is_redundant, history=history)


def _redact_texts(value: Any, numbers: dict[str, dict[str, int]]) -> Any:
    """Return JSON data with every string redacted. Strings that would become equal are numbered.

    `numbers` holds, by redacted string, the number of each original that has been seen.
    """
    if isinstance(value, dict):
        return {
            key: item if key == "values" else _redact_texts(item, numbers)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_redact_texts(item, numbers) for item in value]
    if not isinstance(value, str):
        return value
    originals = numbers.setdefault(redacted := redact_text(value), {})
    number = originals.setdefault(value, len(originals) + 1)
    return redacted if number == 1 else f"{redacted} #{number}"


def _extract_measurements(data: dict[str, Any]) -> overwriting.Table:
    """Return the variables and objectives in a page's data, without estimates or pending rows."""
    columns = {
        column["name"]: [
            column["csvOptions"][int(value)] if value is not None and "options" in column else value
            for value in column["values"]
        ]
        for column in data["columns"]
        if column["role"] in ("variable", "objective")
    }
    rows = list(zip(*columns.values(), strict=True))
    front = [] if data["noisy"] else rows[: data["nFront"]]
    others = rows[data["nFront"] + data.get("nPending", 0) :]
    return overwriting.Table(list(columns), front + others)


def _asset(name: str) -> str:
    return (files("damopso._report") / "assets" / name).read_text(encoding="utf-8")


def _checked_names(names: Any, result: View) -> list[str]:
    default = constraint_names(result.g.shape[1], result.h.shape[1])
    if names is None:
        return default
    listed = list(names) if np.iterable(names) and not isinstance(names, str) else None
    if listed is None or not all(isinstance(name, str) for name in listed):
        raise TypeError(f"constraint_names must be a list of str, got {brief(names)}")
    # Until an evaluation has succeeded, the number of constraints is not known.
    if not default and not len(result):
        return []
    if len(listed) != len(default):
        raise ValueError(
            f"constraint_names must have {counted(len(default), 'name')}, one for each column of "
            f"g and then of h, got {brief(listed)}"
        )
    return listed


def _facts(result: View, record: Record | None, n_failed: int, n_pending: int) -> list[str]:
    # In a record that is not whole, these ids may stand for evaluations that are already counted.
    added = int((record.ids < 0).sum()) if record is not None and record.complete else 0
    evaluations = counted(result.n_evaluations + added, "evaluation")
    if added and result.n_evaluations:
        evaluations += f", {added:,} of them added"
    facts = [f"{counted(len(result), 'design')} on the front", evaluations]
    if n_failed:
        facts.append(f"{n_failed:,} failed")
    if n_pending:
        facts.append(f"{n_pending:,} pending")
    return [
        *facts,
        counted(len(result.variable_names), "variable"),
        counted(len(result.objective_names), "objective"),
        _ENDINGS.get(result.stop_reason, str(result.stop_reason)),
    ]


def _notes(
    result: View, record: Record | None, rows: page_rows.Listing, n_pending: int
) -> list[str]:
    """Say what a reader would otherwise misjudge."""
    notes = []
    lacking = np.isnan(rows.values[:, : len(result.objective_names)]).all(axis=0)
    if lacking.any() and not lacking.all():
        names = ", ".join(np.compress(lacking, result.objective_names))
        notes.append(f"The front is empty, because there is no value yet for {names}.")
    elif not len(result):
        notes.append("The front is empty: there is no usable result yet.")
    elif not result.feasible:
        notes.append("No design meets the constraints. The front holds those that come nearest.")
    if record is None:
        notes.append(
            "Only the front is shown, because no record of the evaluations was kept. "
            "Pass record=True to keep one."
        )
    elif not record.complete:
        notes.append(
            "The record is not complete: this study was once saved without one. "
            "It has the front from that time, and every evaluation since."
        )
    if record is not None and rows.n_left_out:
        notes.append(
            f"Thinned to keep this file small: {rows.n_left_out:,} of the {len(record):,} "
            "evaluations are left out of the plots, the table and its download, evenly over the "
            "run. The front, the progress and the counts of failures are whole."
        )
    if n_pending > rows.n_pending:
        notes.append(f"Only the first {rows.n_pending:,} pending designs are shown.")
    if any((abs(part.f) > _LARGEST_DRAWN).any() for part in (result, record) if part is not None):
        notes.append("The plots draw values beyond 1e150 at 1e150. The table has the real ones.")
    if result.outliers.any():
        names = ", ".join(np.compress(result.outliers.any(axis=0), result.objective_names))
        notes.append(
            f"Some values of {names} are far beyond the others. They do not count for the knee, "
            "and the plots draw them at the edge. The table has the real ones."
        )
    if result.n_repeats is not None:
        notes.append(
            "The results are noisy. A design on the front shows an estimate, which is the mean "
            "of its repeats or that of the guided strategy's model, with bars of one standard "
            "error. Every other row is a single result."
        )
    return notes
