"""The fronts found, and IGD against evaluations."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from .cases import Case
from .reports import Results

_OURS, _PEER, _TRUE = "#c1272d", "#1f6fb2", "0.7"


def _by_problem(results: Results) -> dict[str, list[Case]]:
    groups: dict[str, list[Case]] = {}
    for case in sorted(results.cases, key=lambda case: case.budget):
        groups.setdefault(case.name, []).append(case)
    return groups


def fronts(results: Results, path: Path) -> None:
    """Draw the median run of ours and of each problem's best peer, at the largest budget."""
    cases = [group[-1] for group in _by_problem(results).values()]
    figure = Figure(figsize=(3.7 * len(cases), 6.2), layout="constrained")
    grid = figure.subplots(2, len(cases), sharex="col", sharey="col", squeeze=False)
    for column, case in zip(grid.T, cases, strict=True):
        names = (results.ours[0], results.best_peer(case)[1])
        for axes, name, colour in zip(column, names, (_OURS, _PEER), strict=True):
            axes.plot(*case.make().front().T, ".", color=_TRUE, markersize=1.5, label="true front")
            if scores := results.scores[case].get(name):
                run = int(np.argsort(scores)[len(scores) // 2])
                front, label = results.fronts[case][name][run], f"{name}, IGD {scores[run]:.4f}"
                axes.plot(*front.T, "o", color=colour, markersize=2.5, label=label)
            axes.legend(loc="upper right", frameon=False, fontsize="small", markerscale=2)
            axes.set_ylabel("f2")
        column[0].set_title(case.name)
        column[1].set_xlabel("f1")
    figure.suptitle(
        f"The median run of {results.ours[0]} (top) and of the best peer (bottom), "
        f"{cases[0].budget:,} evaluations"
    )
    figure.savefig(path, dpi=110)


def progress(results: Results, path: Path) -> None:
    """Draw every algorithm's median IGD at each budget."""
    groups = _by_problem(results)
    figure = Figure(figsize=(3.7 * len(groups), 4.8), layout="constrained")
    grid = figure.subplots(1, len(groups), squeeze=False)[0]
    for axes, (problem, cases) in zip(grid, groups.items(), strict=True):
        budgets = [case.budget for case in cases]
        for name, dashes in zip(results.ours, ("-", "--"), strict=False):
            medians = [results.median(case, name) for case in cases]
            axes.plot(budgets, medians, dashes, color="black", linewidth=2.2, label=name, zorder=3)
        for index, name in enumerate(results.peers):
            medians = [results.median(case, name) for case in cases]
            style = {"color": colormaps["tab10"](index % 10), "marker": "os^vD"[index % 5]}
            axes.plot(budgets, medians, linewidth=1, markersize=3, label=name, **style)
        axes.set(xscale="log", yscale="log", title=problem, xlabel="evaluations")
        axes.set_xticks(budgets, [f"{budget:,}" for budget in budgets])
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.25)
    grid[0].set_ylabel("median IGD (lower is better)")
    handles, labels = grid[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    figure.savefig(path, dpi=110)
