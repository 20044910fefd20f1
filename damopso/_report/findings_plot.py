"""The picture behind `Explanation.plot`."""

from typing import Any

import numpy as np
lazy from matplotlib.figure import FigureBase

from damopso._report import findings as words
from damopso._report.fonts import Lettering
from damopso._report.plot import plain, shorten_labels
from damopso._utils.checks import show
from damopso._utils.extras import require
lazy from damopso._report.findings import Findings

_WIDTH, _ROW_HEIGHT = 9.0, 3.2  # In inches.
_MOST_POINTS, _MOST_BARS = 1000, 100


def draw(findings: Findings, figure: Any) -> FigureBase:
    """Draw a row for each objective: the importances, and predicted against measured."""
    require("matplotlib", "analysis")
    n = len(findings.objective_names)
    if figure is None:
        pyplot = require("matplotlib.pyplot", "analysis")
        figure = pyplot.figure(figsize=(_WIDTH, _ROW_HEIGHT * n), layout="constrained")
    if not isinstance(figure, FigureBase):
        raise TypeError(f"figure must be a Matplotlib figure or None, got {show(figure)}")
    labels = shorten_labels([*findings.objective_names, *findings.variable_names])
    lettering = Lettering(labels.values())

    def label(name: str, kind: str, number: int) -> str:
        return plain(labels[name]) if lettering.can_draw(labels[name]) else f"{kind} {number + 1}"

    for m, (left, right) in enumerate(figure.subplots(n, 2, squeeze=False)):
        name, order = label(findings.objective_names[m], "objective", m), words.ranked(findings, m)
        left.set_title(f"What matters for {name}")
        if len(order):
            names = [label(findings.variable_names[j], "variable", j) for j in order]
            left.barh(range(len(order)), 100 * findings.importance[order, m], tick_label=names)
            left.invert_yaxis()
            left.set(xlabel="share of the variance, with interactions (%)", xlim=(0, 100))
        else:
            left.text(0.5, 0.5, "The model explains too little to tell.", ha="center")
            left.set_axis_off()
        _predicted_against_measured(right, findings, m, name)
    lettering.apply(figure)
    return figure


def _predicted_against_measured(ax: Any, findings: Findings, m: int, name: str) -> None:
    rows = np.flatnonzero(np.isfinite(findings.predicted[:, m]))
    rows = rows[:: len(rows) // _MOST_POINTS + 1]
    measured, predicted = findings.measured[rows, m], findings.predicted[rows, m]
    bars = 1.96 * findings.deviation[rows, m] if len(rows) <= _MOST_BARS else None
    ax.errorbar(measured, predicted, bars, fmt="o", ms=3, ecolor="0.8", elinewidth=1)
    if len(rows):
        ends = measured.min(), measured.max()
        ax.plot(ends, ends, color="0.4", lw=0.8, zorder=1)
    r2 = findings.r2[m]
    ax.set_title("Each result, left out" + f": R² = {r2:.2f}" * bool(np.isfinite(r2)))
    ax.set(xlabel=f"measured {name}", ylabel="predicted" + " (95% interval)" * (bars is not None))
