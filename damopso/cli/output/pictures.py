"""``--plot`` and ``--report``."""

from pathlib import Path

import numpy as np

from damopso._utils.extras import require
from damopso.cli.errors import OutputError
from damopso.cli.output.explaining import evaluations_of
from damopso.cli.output.summary import Summary
from damopso.cli.problem.definition import Limit
from damopso.optimizer import study_of
from damopso.result import write_page


def write_plot(summary: Summary, path: Path) -> None:
    """Draw the front."""
    # A bare Figure needs no display and no backend.
    figure = require("matplotlib.figure", "analysis").Figure(layout="constrained")
    summary.result.plot(figure, summary.true_front)
    try:
        figure.savefig(path, dpi=150)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from None


def write_report(summary: Summary, path: Path) -> None:
    """Write the interactive report."""
    problem, result = summary.problem, summary.result
    names = list(map(_excess, [*problem.inequalities, *problem.equalities]))
    fits = len(names) == result.g.shape[1] + result.h.shape[1]
    pending = summary.pending.pending
    x = np.array(list(pending.values()), np.float64).reshape(len(pending), len(problem.names))
    try:
        write_page(
            result,
            path,
            problem.path.name,
            names if fits else None,
            evaluations=evaluations_of(summary),
            cache=study_of(summary.optimizer).model_cache,
            pending=(np.array(list(pending), np.int64), x),
            annotations=summary.annotations,
        )
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from None


def _excess(limit: Limit) -> str:
    """Name a constraint's value, which is how far an output is past its limit."""
    side = {"min": "below", "max": "above", "equals": "minus"}[limit.kind]
    return f"{limit.name} {side} {limit.bound:.15g}"
