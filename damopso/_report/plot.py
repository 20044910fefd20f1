"""The pictures behind `Result.plot` and `Result.plot_history`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from reprlib import repr as brief
from typing import Any, cast

import numpy as np
lazy from matplotlib.axes import Axes
lazy from matplotlib.collections import LineCollection
lazy from matplotlib.figure import Figure, FigureBase
lazy from matplotlib.patches import Rectangle
lazy from numpy.typing import ArrayLike, NDArray

from damopso._report.decision import scale
from damopso._report.fonts import Lettering
from damopso._report.labels import format_numbers, shorten_texts
from damopso._utils.extras import require
lazy from damopso._report.view import View
lazy from damopso._utils.goals import Goals

type Floats = NDArray[np.float64]


__all__: list[str] = []

_REFERENCE_COLOR = "0.72"
_KNEE_COLOR = "crimson"
_TARGET_COLOR = "seagreen"
_STATE_COLORS = {
    "balanced": "#bfe3c0",
    "converging": "#2b6ca3",
    "diversifying": "#f2b134",
    "stagnating": "#6b6b6b",
}
_LABEL_LENGTH = 40
_OFF_SCALE_MARGIN = 0.1
_MOST_REFERENCE_LINES = 300
_MAX_LEGEND_ENTRIES = 8
# For three objectives: those on the x axis, on the y axis and in colour, in each flat panel.
_PAIRS = ((0, 1, 2), (0, 2, 1), (1, 2, 0))
_PANELS_INCHES = (9.0, 7.0)
_ELEVATION = 25
_AZIMUTHS = (40, 130, -50, -140)


@dataclass
class _Picture:
    """What to draw, cut down to the objectives that are shown."""

    f: Floats
    reference: Floats | None
    #: Which values of `f` are drawn at the edge, so that they do not set the scale.
    outliers: NDArray[np.bool_]
    knee: int | None
    labels: list[str]
    goals: Goals
    name: str
    color: Any

    @property
    def is_off_scale(self) -> NDArray[np.bool_]:
        """Which rows have an outlier."""
        return np.asarray(self.outliers.any(axis=1))

    @property
    def off_scale_label(self) -> str:
        values = self.f[self.outliers]
        return f"off scale, as far as {values[abs(values).argmax()]:.3g}"

    def clip_outliers(self, margin: float) -> Floats:
        """Return `f` with each outlier at `margin` extents beyond the other values."""
        known = np.where(self.outliers, np.nan, self.f)
        known = known if self.reference is None else np.vstack([known, self.reference])
        low, high = np.nanmin(known, axis=0), np.nanmax(known, axis=0)
        padding = margin * high - margin * low
        with np.errstate(over="ignore"):
            return self.f.clip(low - padding, high + padding)


def draw_front(
    result: View,
    ax: Axes | FigureBase | None,
    front: ArrayLike | None,
    objectives: Sequence[int | str] | None,
    knee: bool,
    label: str | None,
    color: Any,
) -> Axes:
    """Draw `result` in the way that suits its number of objectives."""
    shown = _shown_objectives(objectives, result.objective_names)
    reference = _checked_front(front, len(result.objective_names))
    ax = _axes(ax, three_d=len(shown) == 3 and len(result) > 0)
    if ax.name == "3d" and len(shown) != 3:
        raise ValueError(f"ax is 3-D, which needs three objectives, got {len(shown)}")
    # The results that are already on these axes must stay distinct from this one.
    all_labels = [*getattr(ax, "_damopso_labels", ()), *([] if label is None else [label])]
    ax._damopso_labels = all_labels  # type: ignore[attr-defined]
    short_label = None if label is None else shorten_labels(all_labels)[label]
    names = shorten_texts(result.objective_names, _LABEL_LENGTH)
    lettering = Lettering([*(names[m] for m in shown), short_label or ""])
    labels = [_objective_label(result, m, names[m], lettering, len(shown) == 1) for m in shown]
    if not len(result):
        if len(labels) == 2:
            ax.set(xlabel=labels[0], ylabel=labels[1])
        lettering.apply(ax)
        return _say(ax, "no designs")

    # A result with a label or a colour of its own is to be told from others by that colour.
    alone = label is None and color is None
    if short_label is None or not lettering.can_draw(short_label):
        short_label = "front found" if result.feasible else "least violating (infeasible)"
    earlier = sum(artist.get_gid() == "front" for artist in ax.get_children())
    picture = _Picture(
        f=result.f[:, shown],
        reference=None if reference is None else reference[:, shown],
        outliers=result.outliers[:, shown],
        knee=result.knee() if knee else None,
        labels=labels,
        goals=result.goals.part(shown),
        name=plain(short_label),
        color=f"C{earlier}" if color is None else color,
    )
    if len(shown) == 1:
        _best_so_far(ax, picture, result, shown[0])
    elif len(shown) == 2:
        _scatter(ax, picture)
        _legend(ax)
    elif ax.name == "3d":
        _three(ax, picture, first=not earlier, shaded=alone and not earlier)
    else:
        _parallel(ax, picture)
    lettering.apply(ax.figure if hasattr(ax, "_damopso_panels") else ax)
    return ax


def _three(ax: Any, picture: _Picture, first: bool, shaded: bool) -> None:
    """Draw in 3-D, and each pair of objectives too if the axes came with panels for them."""
    if first:
        # Matplotlib would order whole collections by depth, and so hide the knee.
        ax.computed_zorder = False
        ax.view_init(elev=_ELEVATION, azim=_widest_view(picture.clip_outliers(0)))
        ax.set_box_aspect(None, zoom=0.85)
        ax.locator_params(nbins=4)
        ax.tick_params(labelsize="small", pad=1)
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.labelpad = 8
    _scatter(ax, picture)
    _legend(ax, loc="upper center", bbox_to_anchor=(0.5, 1.04), ncols=3, frameon=False)
    for panel, (x, y, third) in zip(getattr(ax, "_damopso_panels", ()), _PAIRS, strict=False):
        pair = replace(
            picture,
            f=picture.f[:, [x, y]],
            reference=None if picture.reference is None else picture.reference[:, [x, y]],
            outliers=picture.outliers[:, [x, y]],
            labels=[picture.labels[x], picture.labels[y]],
            goals=picture.goals.part([x, y]),
        )
        points = _scatter(panel, pair)
        if shaded:
            shades = picture.clip_outliers(0)[~pair.is_off_scale, third]
            points.set(array=shades, cmap="viridis")
            panel.figure.colorbar(points, ax=panel, label=picture.labels[third])


def _widest_view(f: Floats) -> int:
    """Return the azimuth from which the points cover most area, so are not seen edge-on."""
    points = scale(f, f.min(axis=0), f.max(axis=0))
    points -= points.mean(axis=0)
    tilt = np.radians(_ELEVATION)

    def area(azimuth: int) -> float:
        sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
        right, up = [-sin, cos, 0], [-cos * np.sin(tilt), -sin * np.sin(tilt), np.cos(tilt)]
        seen = points @ np.transpose([right, up])
        # The small term ranks the views of a straight line by its length.
        return float(np.linalg.det(seen.T @ seen + 0.01 * np.eye(2)))

    return max(_AZIMUTHS, key=area)


def _scatter(ax: Any, picture: _Picture) -> Any:
    """Draw the points, and return those of the front."""
    flat = {"depthshade": False} if ax.name == "3d" else {}
    if picture.reference is not None:
        # Points, since a line would bridge the gaps of a disconnected front.
        style = {"s": 4, "color": _REFERENCE_COLOR, "linewidths": 0, "zorder": 1, **flat}
        ax.scatter(*picture.reference.T, label="reference front", **style)
    style = {"s": 16, "color": picture.color, "linewidths": 0, "zorder": 2, "gid": "front", **flat}
    points = ax.scatter(*picture.f[~picture.is_off_scale].T, label=picture.name, **style)
    if picture.outliers.any():
        style = {"s": 30, "marker": "x", "color": picture.color, "linewidths": 1, **flat}
        clipped = picture.clip_outliers(_OFF_SCALE_MARGIN)[picture.is_off_scale]
        ax.scatter(*clipped.T, label=picture.off_scale_label, gid="off-scale", **style)
    if picture.knee is not None:
        style = {"s": 150, "marker": "*", "color": _KNEE_COLOR, "zorder": 3, **flat}
        ax.scatter(*picture.f[[picture.knee]].T, label="knee", **style)
    for axis, label in zip("xyz", picture.labels, strict=False):
        getattr(ax, f"set_{axis}label")(label)
    if ax.name != "3d":
        _mark_targets(ax, picture)
    return points


def _mark_targets(ax: Axes, picture: _Picture) -> None:
    """Draw a line at a target that is one value, and a band over one that is a range."""
    style: dict[str, Any] = {
        "color": _TARGET_COLOR,
        "label": "target",
        "gid": "target",
        "zorder": 1,
    }
    for m, line in enumerate((ax.axvline, ax.axhline)):
        if (target := picture.goals.target(m)) is None:
            continue
        if target.low == target.high:
            line(target.low, ls="--", lw=1, **style)
            continue
        width = target.high - target.low
        box = ((0, target.low), 1, width) if m else ((target.low, 0), width, 1)
        across = ax.get_yaxis_transform() if m else ax.get_xaxis_transform()
        ax.add_artist(Rectangle(*box, transform=across, alpha=0.15, lw=0, **style))
        # A wide band must not squeeze the front, so only its nearest part has to be in view.
        nearest = picture.clip_outliers(0)
        nearest[:, m] = nearest[:, m].clip(target.low, target.high)
        ax.update_datalim(nearest)
        ax.autoscale_view()


def _parallel(ax: Axes, picture: _Picture) -> None:
    positions = np.arange(len(picture.labels))
    # A second result on the same axes must use the scales that the first has labelled.
    ends = getattr(ax, "_damopso_ends", None)
    if ends is None or len(ends[0]) != len(positions) or not ax.collections:
        known = picture.clip_outliers(0)
        known = known if picture.reference is None else np.vstack([known, picture.reference])
        goals = picture.goals
        ends = _best_and_worst(known, goals)
        ax._damopso_ends = ends  # type: ignore[attr-defined]
        _parallel_axes(ax, picture.labels, *ends)
        bands = scale(np.array([goals.low, goals.high]), *ends).clip(0, 1)
        for m in np.flatnonzero(goals.has_target):
            mark: dict[str, Any] = {"marker": "_", "ms": 18, "mew": 2, "lw": 7, "alpha": 0.7}
            mark |= {"solid_capstyle": "butt", "label": "target", "gid": "target", "zorder": 4}
            ax.plot([m, m], bands[:, m], color=_TARGET_COLOR, **mark)

    def lines(values: Floats, **style: Any) -> None:
        heights = scale(values, *ends)
        ax.add_collection(
            LineCollection([np.column_stack([positions, row]) for row in heights], **style)
        )
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, heights.min() - 0.02), max(high, heights.max() + 0.02))

    if picture.reference is not None and len(picture.reference):
        stride = -(-len(picture.reference) // _MOST_REFERENCE_LINES)
        lines(picture.reference[::stride], color=_REFERENCE_COLOR, lw=0.5, label="reference front")
    alpha = float(np.clip(4 / np.sqrt(len(picture.f)), 0.05, 0.9))
    style = {"color": picture.color, "lw": 1, "alpha": alpha}
    lines(picture.f[~picture.is_off_scale], label=picture.name, gid="front", **style)
    if picture.outliers.any():
        clipped = picture.clip_outliers(_OFF_SCALE_MARGIN)[picture.is_off_scale]
        lines(clipped, ls=":", label=picture.off_scale_label, gid="off-scale", **style)
    if picture.knee is not None:
        lines(picture.f[[picture.knee]], color=_KNEE_COLOR, lw=2.5, label="knee", zorder=3)
    _legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=4, frameon=False)


def _best_and_worst(f: Floats, goals: Goals) -> tuple[Floats, Floats]:
    """Return the ends of parallel axes. One with a target has measured values, and reaches it."""
    f = np.vstack([f, np.where(goals.has_target, f.clip(goals.low, goals.high), f)])
    low, high = f.min(axis=0), f.max(axis=0)
    falls = goals.costs(high) < goals.costs(low)
    return np.where(falls, high, low), np.where(falls, low, high)


def _parallel_axes(ax: Axes, labels: list[str], best: Floats, worst: Floats) -> None:
    crowded = len(labels) > 7
    style: dict[str, Any] = {"ha": "center", "fontsize": "small", "rotation": 90 * crowded}
    for position in range(len(labels)):
        ax.plot([position, position], [0, 1], color="0.25", lw=0.8, zorder=2.5)
        best_text, worst_text = format_numbers([best[position], worst[position]], 4)
        ax.text(position, -0.02, best_text, va="top", **style)
        ax.text(position, 1.02, worst_text, va="bottom", **style)
    slanted = max(map(len, labels)) * len(labels) > 80
    slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if slanted else {}
    ax.set_xticks(range(len(labels)), labels, **slant)
    ax.set_yticks([0, 1], ["best", "worst"])
    margin = 0.3 if crowded else 0.08
    ax.set(xlim=(-0.45, len(labels) - 0.55), ylim=(-margin, 1 + margin))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _best_so_far(ax: Axes, picture: _Picture, result: View, objective: int) -> None:
    sign, costs = picture.goals.signs[0], picture.goals.costs
    if picture.reference is not None and len(picture.reference):
        optimum = costs(picture.reference).min() * sign
        ax.axhline(optimum, color=_REFERENCE_COLOR, label="reference")
    # The history ends with the last whole iteration, which may be before the last evaluation.
    evaluations = np.append(result.history.evaluations, result.n_evaluations)
    best = np.append(result.history.best[:, objective], costs(picture.f).min() * sign)
    style = {"color": picture.color, "marker": "o", "markevery": [-1], "gid": "front"}
    ax.step(evaluations, best, where="post", label=picture.name, **style)
    ax.set(xlabel="evaluations", ylabel=picture.labels[0])
    _legend(ax)


def draw_history(result: View, ax: Axes | None) -> Axes:
    """Draw each objective's progress and the front's size, above a band of the states."""
    ax = _axes(ax, three_d=False)
    if ax.name == "3d":
        raise ValueError("ax must be 2-D for the history, got 3-D axes")
    ax.set(xlabel="evaluations", ylabel="share of the improvement still to come")
    history = result.history
    if not len(history):
        return _say(ax, "no iteration has finished")

    names = shorten_texts(result.objective_names, _LABEL_LENGTH)
    lettering = Lettering(names[:_MAX_LEGEND_ENTRIES])
    known = history.best[np.isfinite(history.best).all(axis=1)]
    if known.size:
        signs = result.goals.signs  # The history has a target's distance already.
        costs = known * signs
        remaining = scale(history.best * signs, costs.min(axis=0), costs.max(axis=0))
        for m, line in enumerate(remaining.T):
            name = _objective_label(result, m, names[m], lettering, as_distance=True)
            label = f"{name}: {' to '.join(format_numbers(known[[0, -1], m].tolist(), 3))}"
            named = m < _MAX_LEGEND_ENTRIES
            marker = "o" if len(known) == 1 else ""
            ax.plot(history.evaluations, line, marker=marker, label=label if named else None)
    largest = max(int(history.archive_size.max()), 1)
    label = f"front size, as a share of {largest:,}"
    ax.plot(history.evaluations, history.archive_size / largest, "--", c="0.4", lw=1, label=label)

    # An entry describes the evaluations since the entry before it.
    edges = np.append(0, history.evaluations)
    for state, color in _STATE_COLORS.items():
        changes = np.diff(np.concatenate([[0], history.state == state, [0]]).astype(int))
        starts, stops = edges[changes == 1], edges[changes == -1]
        if len(starts):
            spans = list(zip(starts, stops - starts, strict=True))
            ax.broken_barh(spans, (-0.14, 0.08), facecolor=color, lw=0, label=state)
    ax.set_yticks([-0.1, 0, 0.25, 0.5, 0.75, 1], ["state", "0", "25%", "50%", "75%", "100%"])
    ax.set(xlim=(0, max(edges[-1], 1)), ylim=(-0.14, 1.04))
    _legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=3, frameon=False)
    lettering.apply(ax)
    return ax


def _axes(ax: Axes | FigureBase | None, three_d: bool) -> Axes:
    matplotlib = require("matplotlib", "analysis")
    if ax is None:
        ax = require("matplotlib.pyplot", "analysis").figure(layout="constrained")
    if isinstance(ax, FigureBase):
        if not three_d:
            return ax.add_subplot()
        # A size that the user chose is kept.
        usual = matplotlib.rcParamsDefault["figure.figsize"]
        if isinstance(ax, Figure) and np.array_equal(ax.get_size_inches(), usual):
            ax.set_size_inches(_PANELS_INCHES)
        grid = ax.add_gridspec(2, 2, wspace=0.08, hspace=0.05)
        panels = [ax.add_subplot(grid[place]) for place in (0, 2, 3)]
        created: Any = ax.add_subplot(grid[1], projection="3d")
        # Kept with the axes, so that a second result that is drawn on them reaches the panels.
        created._damopso_panels = panels
        return cast("Axes", created)
    if not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be Matplotlib axes, a figure or None, got {brief(ax)}. "
            "Pass a front as front=."
        )
    return ax


def _shown_objectives(objectives: Sequence[int | str] | None, names: Sequence[str]) -> list[int]:
    if objectives is None:
        return list(range(len(names)))
    rule = f"objectives must list names out of {brief(list(names))} or their indices"
    if isinstance(objectives, str) or not np.iterable(objectives):
        raise TypeError(f"{rule}, got {brief(objectives)}")
    shown = []
    for objective in objectives:
        if isinstance(objective, str) and objective in names:
            shown.append(names.index(objective))
        elif isinstance(objective, int | np.integer) and 0 <= objective < len(names):
            shown.append(int(objective))
        else:
            raise ValueError(f"{rule}, got {brief(objective)}")
    if not shown:
        raise ValueError(f"{rule}, got none")
    return shown


def _checked_front(front: ArrayLike | None, n_objectives: int) -> Floats | None:
    if front is None or not n_objectives:
        return None
    rule = f"front must be finite numbers of shape (n, {n_objectives})"
    try:
        points = np.atleast_2d(np.asarray(front, np.float64))
    except TypeError, ValueError:
        raise TypeError(f"{rule}, got {brief(front)}") from None
    if points.shape[1:] != (n_objectives,):
        raise ValueError(f"{rule}, got shape {points.shape}")
    if not np.isfinite(points).all():
        raise ValueError(f"{rule}, got {points[~np.isfinite(points)][0]} among them")
    return points


def shorten_labels(texts: Sequence[str]) -> dict[str, str]:
    """Return a distinct label for each of `texts`."""
    return dict(zip(texts, shorten_texts(texts, _LABEL_LENGTH), strict=True))


def plain(text: str) -> str:
    """Keep Matplotlib from reading users' text as a formula, which may not even parse."""
    text = text.replace("$", r"\$")
    # A legend leaves out labels that begin with an underscore.
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text


def _objective_label(
    result: View, objective: int, name: str, lettering: Lettering, as_distance: bool
) -> str:
    label = plain(name) if lettering.can_draw(name) else f"objective {objective + 1}"
    return label + result.goals.suffix(objective, as_distance)


def _legend(ax: Axes, **placement: Any) -> None:
    handles, labels = ax.get_legend_handles_labels()
    # Results that share the axes share the entries for the knee and the reference.
    entries = dict(zip(labels, handles, strict=True))
    if entries:
        ax.legend(entries.values(), entries.keys(), fontsize="small", **placement)


def _say(ax: Axes, message: str) -> Axes:
    write = getattr(ax, "text2D", ax.text)
    write(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color="0.4")
    return ax
