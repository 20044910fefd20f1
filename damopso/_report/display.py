"""A result in a few lines of text or HTML, however large it is."""

from collections.abc import Iterator
from html import escape
from typing import Any
from unicodedata import combining, east_asian_width

import numpy as np
lazy from numpy.typing import NDArray

from damopso._report.labels import CELL_WIDTH, format_numbers, shorten_texts
from damopso._sheets.tables import get_values
from damopso._utils.phrases import counted
lazy from damopso._report.view import View

_ROWS = 10
_LINE_WIDTH = 80
_HTML_COLUMNS = 20
_GAP = "  "


def text(result: View) -> str:
    """Return a summary, and as much of the front as fits a terminal of 80 columns."""
    lines = _summary(result)
    if not len(result):
        return "\n".join(lines)
    rows, knee = _rows(result)
    table = [
        padded(["", *(f"{row} (knee)" if row == knee else str(row) for row in rows)], left=True)
    ]
    room = _LINE_WIDTH - len(table[0][0])
    for column in map(padded, _columns(result, rows)):
        room -= len(_GAP) + width_of(column[0])
        if room < 0:
            break
        table.append(column)
    lines += [_GAP.join(cells) for cells in zip(*table, strict=True)]
    return "\n".join(lines + _left_out(result, len(rows), len(table) - 1))


def html(result: View) -> str:
    """Return the summary and a table for a notebook."""
    parts = ["<p>" + "<br>".join(map(escape, _summary(result))) + "</p>"]
    if len(result):
        rows, knee = _rows(result)
        table = [
            column for column, _ in zip(_columns(result, rows), range(_HTML_COLUMNS), strict=False)
        ]
        header, *body = zip(*table, strict=True)
        parts.append(f"<table><thead><tr><th></th>{_tags('th', header)}</tr></thead><tbody>")
        for row, cells in zip(rows, body, strict=True):
            style, note = (' style="font-weight: bold"', " (knee)") if row == knee else ("", "")
            parts.append(f"<tr{style}><th>{row}{note}</th>{_tags('td', cells)}</tr>")
        parts.append("</tbody></table>")
        parts += [f"<p>{escape(line)}</p>" for line in _left_out(result, len(rows), len(table))]
    # The classes keep a notebook from typesetting what stands between two dollar signs.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def _summary(result: View) -> list[str]:
    failed = f" ({result.n_failed:,} failed)" if result.n_failed else ""
    ending = f"stopped by {result.stop_reason}" if result.stop_reason else "unfinished"
    lines = [
        f"Result: {counted(len(result), 'design')} from "
        f"{counted(result.n_evaluations, 'evaluation')}{failed}, {ending}"
    ]
    if len(result) and not result.feasible:
        lines.append("Nothing feasible was found: these designs violate the constraints least.")
    return lines


def _rows(result: View) -> tuple[list[int], int | None]:
    """Return rows spread over the front, with both ends and the knee, and the knee."""
    knee = result.knee() if len(result) > 2 else None
    if len(result) <= _ROWS:
        return list(range(len(result))), knee
    spread = np.linspace(0, len(result) - 1, _ROWS - 1).round().astype(int)
    return sorted({*spread.tolist(), knee or 0}), knee


def _columns(result: View, rows: list[int]) -> Iterator[list[str]]:
    """Yield a heading and its cells at a time, the columns that matter most first."""
    if not result.feasible:
        yield _cells("violation", result.violation[rows])
    space = result.space
    carried = space.library.carried if space.library else ()
    names = shorten_texts([*result.objective_names, *carried, *space.names])
    for m, name in enumerate(names[: len(result.objective_names)]):
        yield _cells(name + result.goals.suffix(m), result.f[rows, m])
    table = space.table(result.x[rows], taken=result.objective_names)
    for name, column in zip(names[len(result.objective_names) :], table, strict=True):
        heading = (
            column.name if len(column.name) <= CELL_WIDTH and column.name.isprintable() else name
        )
        yield _cells(heading, get_values(column, for_csv=True))


def _cells(heading: str, values: NDArray[Any]) -> list[str]:
    items = values.tolist()
    numbers = iter(format_numbers([item for item in items if type(item) is float]))
    texts = [next(numbers) if type(item) is float else str(item) for item in items]
    return [heading, *shorten_texts(texts)]


def _left_out(result: View, n_rows: int, n_columns: int) -> list[str]:
    carried = len(result.space.library.carried) if result.space.library else 0
    total = carried + result.x.shape[1] + result.f.shape[1] + (not result.feasible)
    counts = ((n_rows, len(result), "rows"), (n_columns, total, "columns"))
    cut = [f"{shown} of {whole:,} {noun}" for shown, whole, noun in counts if shown < whole]
    return [f"Showing {' and '.join(cut)}; to_frame() has all."] if cut else []


def _tags(tag: str, cells: tuple[str, ...]) -> str:
    return "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)


def width_of(cell: str) -> int:
    """Count the columns that a text takes in a terminal."""
    return sum(0 if combining(c) else 1 + (east_asian_width(c) in "WF") for c in cell)


def padded(cells: list[str], left: bool = False) -> list[str]:
    """Make a column's cells equally wide."""
    width = max(map(width_of, cells))
    fills = [" " * (width - width_of(cell)) for cell in cells]
    return [cell + fill if left else fill + cell for cell, fill in zip(cells, fills, strict=True)]
