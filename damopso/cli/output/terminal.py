"""The summary that ``run`` and ``show`` print: a picture, a table and some figures."""

import os
import shutil
import sys
from collections.abc import Sequence

import numpy as np

from damopso._report.config import kernels
from damopso._report.display import padded, width_of
from damopso._report.labels import shorten_texts
from damopso._report.outliers import find_outliers
from damopso._utils.cells import Value, spell
from damopso._utils.phrases import counted, listed
from damopso.cli.by_hand.header import REPEATS
from damopso.cli.errors import printable
from damopso.cli.output import canvas
from damopso.cli.output.summary import Summary
from damopso.cli.study.experiments import LABEL

_MOST_ROWS = 12
_EARLY_ENDS = {
    "max_time": "stopped at --max-time",
    "interrupted": "interrupted",
    "exhausted": "every design has been tried",
    "no_new_design": "no other design that the rules allow could be found",
}
_VALUES = {
    "means": "its values are the means of each design's results",
    "estimates": "its objectives are the model's estimates, not measurements",
}
_OFF_THE_FRONT = {
    "outside": "outside the problem",
    "incomplete": "incomplete",
    "discarded": "discarded",
}


def describe(summary: Summary, lists_all: bool) -> str:
    """Give the text. With `lists_all`, its table has every experiment instead of the front."""
    problem = summary.problem
    width = min(max(shutil.get_terminal_size().columns, 40), 200)
    fancy = canvas.can_draw(getattr(sys.stdout, "encoding", None))
    sizes = [
        counted(len(problem.space.library), "candidate")
        if problem.space.library
        else counted(len(problem.space.variables), "variable"),
        counted(len(problem.objectives), "objective"),
    ]
    if problem.limits:
        sizes.append(counted(len({limit.name for limit in problem.limits}), "constraint"))
    if problem.rules:
        sizes.append(counted(len(problem.rule_texts), "rule"))
    lines = []
    if lists_all:
        header, rows = summary.everything()
        lines += [*_laid_out(list(map(_format_column, zip(header, *rows, strict=True)))), ""]
    elif summary.front and not problem.builtin:
        lines += [*_front_table(summary, width, canvas.knee_mark(fancy)), ""]
    lines += [f"  {name:<13}{fact}" for name, fact in _facts(summary, fancy)]
    title = printable(f"{problem.path}: {', '.join(sizes)}")
    return "\n".join([title, "", *_picture(summary, width, fancy), *map(printable, lines)])


def _picture(summary: Summary, width: int, fancy: bool) -> list[str]:
    problem, result = summary.problem, summary.result
    others = summary.others()[: 0 if problem.builtin else None, :2]
    if len(problem.objectives) < 2 or not len(result) or len(result) + len(others) < 2:
        return []
    x, y, *_ = (printable(f"{name} ({problem.goal(name)})") for name in problem.objectives)
    is_outlier = find_outliers(result._costs("plot")).any(axis=1)
    is_outlier[result.knee()] = False
    knee = int(np.count_nonzero(~is_outlier[: result.knee()]))
    front, grey = result.f[~is_outlier, :2], _has_colour()
    near = canvas.near(front, others)
    lines = canvas.scatter(front, knee, (x, y), min(width - 1, 72), fancy, near, grey)
    remarks = []
    if len(problem.objectives) > 2:
        remarks.append(f"the first two of {len(problem.objectives)} objectives")
    if is_outlier.any():
        remarks.append(f"{counted(int(is_outlier.sum()), 'design')} of the front off scale")
    if len(others):
        far = f", {len(others) - len(near):,} too far to draw" * (len(near) < len(others))
        remarks.append(f"{canvas.other_mark(fancy, grey)} not on the front{far}")
    return [*lines, *[f"  ({'; '.join(remarks)})"] * bool(remarks), ""]


def _has_colour() -> bool:
    if os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return False
    # Windows' old console prints the codes instead of following them.
    follows = sys.platform != "win32" or "WT_SESSION" in os.environ or "TERM" in os.environ
    return bool(os.environ.get("FORCE_COLOR")) or (sys.stdout.isatty() and follows)


def _facts(summary: Summary, fancy: bool) -> list[tuple[str, str]]:
    problem, optimizer, result = summary.problem, summary.optimizer, summary.result
    rows = summary.front
    front = counted(len(rows), "design")
    if not rows:
        front = "empty" if summary.n_experiments else "empty: no results yet"
    facts = [("Front", front + (", none feasible" if rows and not result.feasible else ""))]
    if rows and summary.values_are in _VALUES:
        facts.append(("", _VALUES[summary.values_are]))
    if rows:
        knee = [
            f"{name} = {_short(value)}"
            for name, value in zip(problem.objectives, result.f[result.knee()], strict=True)
        ]
        for i, error in enumerate(
            summary.front_errors[result.knee()] if summary.front_errors else ()
        ):
            if error is not None:
                knee[i] += f" {'±' if fancy else '+/-'} {_short(float(f'{error:.2g}'))}"
        label = summary.pending.label(summary.ids[result.knee()]) if summary.ids else ""
        named = f" ({_short(label)})" if label else ""
        facts.append((f"Knee {canvas.knee_mark(fancy)}", listed(knee, 6) + named))
        if not problem.builtin:
            pairs = zip(problem.headings, rows[result.knee()], strict=False)
            facts.append(
                ("", "at " + listed((f"{n} = {_short(v)}" for n, v in pairs if v is not None), 8))
            )
    if (distance := summary.igd()) is not None:
        facts.append(("IGD", f"{distance:.2e} (mean distance from the true front)"))
    counts = summary.counts
    parts = [f"{counts[word]:,} {said}" for word, said in _OFF_THE_FRONT.items() if counts[word]]
    if counts["own"] or parts:
        failed = result.n_failed + counts["own failed"]
        parts = [f"{counts['own']:,} of your own"] * bool(counts["own"]) + parts
        parts += [f"{failed:,} failed"] * bool(failed)
        facts.append(("Experiments", f"{summary.n_experiments:,} in all: {', '.join(parts)}"))
    spent = f"{result.n_evaluations:,} of {optimizer.max_evaluations:,}"
    if result.n_failed:
        spent += f", {result.n_failed:,} failed"
    if ending := _EARLY_ENDS.get(result.stop_reason or ""):
        spent += f" ({ending})"
    facts.append(("Evaluations", spent + " (your own cost no budget)" * bool(counts["own"])))
    if counts["abandoned"]:
        facts.append(("Abandoned", counted(counts["abandoned"], "design")))
    ids = optimizer.pending.ids.tolist()
    if ids or summary.seconds is None:
        labels = map(_short, map(summary.pending.label, ids))
        names = (f"{i} ({label})" if label else i for i, label in zip(ids, labels, strict=True))
        which = f"{counted(len(ids), 'design')}: id{'s' * (len(ids) > 1)} {listed(names, 16)}"
        facts.append(("Pending", which if ids else "none"))
    if summary.seconds is not None:
        facts.append(("Time", _duration(summary.seconds)))
    facts.append(("Strategy", optimizer.strategy.name))
    return facts + [("Kernels", kernels())] * (summary.seconds is not None)


def _front_table(summary: Summary, width: int, mark: str) -> list[str]:
    """Lay out the ends of the front, its knee and some rows between, in the columns that fit."""
    problem, (names, rows), knee = summary.problem, summary.traced_front, summary.result.knee()
    shown = list(range(len(rows)))
    if len(rows) > _MOST_ROWS:
        shown = sorted({knee, *np.linspace(0, len(rows) - 1, 9).round().astype(int).tolist()})
    n = len(problem.headings)
    first_error = n + len(problem.outputs)
    columns = [["", *(mark * (row == knee) for row in shown)]]
    if summary.ids:
        columns.append(["id", *(str(summary.ids[row]) for row in shown)])
        if any(labels := [summary.pending.label(summary.ids[row]) for row in shown]):
            columns.append(_format_column([LABEL, *labels]))
    used, n_shown = sum(2 + max(map(width_of, column)) for column in columns), 0
    rest = [i for i in range(first_error, len(names)) if names[i] not in ("id", LABEL)]
    usual = {i: 1 if names[i] == REPEATS else None for i in rest}
    rest = [i for i in rest if any(rows[row][i] != usual[i] for row in shown)]
    order = [*range(n, first_error), *range(n), *rest]
    headings = _format_column(names)
    for index in order:
        column = [headings[index], *_format_column([rows[row][index] for row in shown])]
        used += 2 + max(map(width_of, column))
        if used >= width and n_shown:
            break
        columns.append(column)
        n_shown += 1
    parts = []
    if len(shown) < len(rows):
        parts.append(f"{len(shown)} of {len(rows):,} designs")
    if n_shown < len(order):
        parts.append(f"{n_shown} of {len(order):,} columns")
    return _laid_out(columns) + [f"  ({' and '.join(parts)}; --output writes all)"] * bool(parts)


def _laid_out(columns: list[list[str]]) -> list[str]:
    return ["  " + "  ".join(line) for line in zip(*map(padded, columns), strict=True)]


def _format_column(values: Sequence[Value | None]) -> list[str]:
    """Return short cells, in which texts that differ stay distinct."""
    return shorten_texts(list(map(_format_value, values)))


def _short(value: Value | None) -> str:
    return _format_column([value])[0]


def _format_value(value: Value | None) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e7 else f"{value:.5g}"
    return " ".join(spell(value).split())


def _duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    if seconds < 120:
        return f"{seconds:.1f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min"
