"""The bar chart of whole-call times."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from ..markdown import figure as format_figure
from .calls import ALONE


def _colour(name: str) -> str:
    return "#c1272d" if name.startswith("damopso") else "0.75" if name == ALONE else "#1f6fb2"


def draw(panels: Mapping[str, Mapping[str, float]], budget: int, path: Path) -> None:
    """Draw one panel a problem, from seconds by name."""
    heights = [len(bars) + 1 for bars in panels.values()]
    figure = Figure(figsize=(8, 0.9 + 0.27 * sum(heights)), layout="constrained")
    grid = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    everything = [seconds * 1e3 for bars in panels.values() for seconds in bars.values()]
    for axes, (title, bars) in zip(grid, panels.items(), strict=True):
        names = sorted(bars, key=bars.__getitem__, reverse=True)
        times = [bars[name] * 1e3 for name in names]
        drawn = axes.barh(names, times, color=[_colour(name) for name in names], log=True)
        axes.bar_label(drawn, [format_figure(time) for time in times], padding=3)
        axes.set_title(f"{title}, {budget:,} evaluations", loc="left")
        axes.set_xlim(min(everything) / 2, max(everything) * 3)
        axes.spines[["top", "right"]].set_visible(False)
    grid[-1].xaxis.set_major_formatter("{x:,g}")
    grid[-1].set_xlabel("milliseconds for the whole call (log scale; shorter is better)")
    figure.savefig(path, dpi=110)
