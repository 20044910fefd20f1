"""Each objective along each variable, for the interactive report.

The page has no model, so the curves are computed here, through as many designs as a few seconds
and a megabyte allow. Every other row is shown those of the nearest of these designs.
"""

from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._report import findings as words
from damopso._report import mixtures, sweeps
from damopso._report.page_rows import Listing, spread
lazy from damopso._report.page_inputs import Models
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]
type _Rows = NDArray[np.intp]


_MOST_VARIABLES, _MOST_PLOTS = 10, 24
_FEWEST_VARIABLES = 3
# A point costs its multiplications, and each test by the rules as much as so many.
_MOST_WORK, _RULES_WORK = 4e9, 5e4
# A study that is too large to have all its designs gains little by having a few more.
_SHARE_IF_TOO_LARGE = 0.4
_MOST_NUMBERS = 200_000
_LEVELS = 100_000  # Numbers are stored as whole steps of their range.


def profiles(space: Space, models: Models, rows: Listing) -> dict[str, Any] | None:
    """Return the curves for JSON; None if no model is worth reading, or no variable can move."""
    found = models.findings
    objectives = [m for m in range(len(found.r2)) if words.is_informative(found, m)]
    # The models know the space, and the designs of the results that still count.
    inside = space.contains(rows.x)
    known = np.flatnonzero(inside | (np.array(rows.statuses) == "outside"))
    if not (objectives and len(known)):
        return None
    columns, is_ranked = _columns(space, models, objectives)
    blends = _mixtures(space, models, rows.x[inside])
    lines = [sweeps.along(space, j, rows.x[inside], blends) for j in columns]
    if not lines:
        return None
    n_points = sum(len(line.grid) for line in lines)
    work = n_points * (models.work + _RULES_WORK * (models.broken is not None))
    most = min(_MOST_WORK / work, _MOST_NUMBERS / (2 * n_points * len(objectives)))
    chosen = _designs(rows, known, most)
    swept = [_swept(space, models, line, rows.x[chosen], objectives) for line in lines]
    if not (variables := [each for each in swept if each]):
        return None
    through, is_own = _nearest(space, models, rows.x, chosen)
    return {
        "objectives": objectives,
        "variables": variables,
        "rows": chosen.tolist(),
        "through": through.tolist(),
        "isOwn": is_own.astype(int).tolist(),
        "remarks": _remarks(space, models, lines, is_ranked),
    }


def _columns(space: Space, models: Models, objectives: list[int]) -> tuple[list[int], bool]:
    """The columns to sweep, those that matter most first; and whether that is known."""
    found = models.findings
    shares = np.fmax.reduce(found.importance[:, objectives], axis=1)
    by_name = dict(zip(found.variable_names, np.nan_to_num(shares).tolist(), strict=True))
    columns = np.flatnonzero(sweeps.sweepable(space)).tolist()
    columns.sort(key=lambda j: -by_name[space.names[j]])
    most = min(max(_MOST_PLOTS // len(objectives), _FEWEST_VARIABLES), _MOST_VARIABLES)
    return columns[:most], not np.isnan(shares).all()


def _mixtures(space: Space, models: Models, x: _Floats) -> list[mixtures.Mixture]:
    if models.broken is None or space.library:
        return []
    # The design that is farthest from the bounds can be moved in most ways.
    room = np.minimum(x - space.low, space.high - x) / np.maximum(space.high - space.low, 1e-300)
    for design in x[np.argsort(-np.sqrt(room).sum(axis=1), kind="stable")]:
        if not models.broken(design):
            return mixtures.find(space, design, models.broken)
    return []


def _designs(rows: Listing, known: _Rows, most: float) -> _Rows:
    """Return rows with different designs: all, or else those that a reader is likeliest to pick."""
    known = known[np.argsort(known != rows.first, kind="stable")]
    different: _Rows = known[np.sort(np.unique(rows.x[known] + 0.0, return_index=True, axis=0)[1])]
    if len(different) <= most:
        return different
    count = max(int(most * (1 if len(different) < 2 * most else _SHARE_IF_TOO_LARGE)), 1)
    chosen, rest = different[:1], different[1:]
    is_front, is_other = rest < rows.n_front, rest >= rows.pending.stop
    chosen = np.append(chosen, rest[~is_front & ~is_other][: count // 2])
    for group in rest[is_front], rest[is_other]:
        chosen = np.append(chosen, spread(group, count - len(chosen)))
    return chosen


def _swept(
    space: Space, models: Models, line: sweeps.Sweep, x: _Floats, objectives: list[int]
) -> dict[str, Any] | None:
    """One variable's curves, each a list with a stretch for each design; None if it has none."""
    points, exists = line.through(space, x)
    exists = exists & np.repeat(exists.reshape(len(x), -1).sum(axis=1) > 1, len(line.grid))
    if not exists.any():
        return None
    found = np.full((2, len(points), len(models.findings.r2)), np.nan)
    found[:, exists] = models.predict(points[exists])
    broken, options = models.broken, space.options[line.column]
    return {
        "variable": line.column,
        "grid": line.grid.tolist(),
        "options": [str(options[int(i)]) for i in line.grid] if options else None,
        "separate": bool(options or space.library),
        "forbidden": [i for i in np.flatnonzero(exists).tolist() if broken and broken(points[i])],
        "curves": [_packed(*found[:, :, m]) for m in objectives],
    }


@np.errstate(over="ignore", invalid="ignore")
def _packed(means: _Floats, deviations: _Floats) -> dict[str, Any]:
    known = np.isfinite(means) & np.isfinite(deviations)
    low, high = (means[known].min(), means[known].max()) if known.any() else (0.0, 0.0)
    step = max(high / _LEVELS - low / _LEVELS, deviations[known].max(initial=0.0) / _LEVELS) or 1.0

    def steps(values: _Floats) -> list[int | None]:
        return [round(v) if ok else None for v, ok in zip(values.tolist(), known, strict=True)]

    packed = {"means": steps(means / step - low / step), "deviations": steps(deviations / step)}
    return {"low": float(low), "step": float(step), **packed}


def _nearest(
    space: Space, models: Models, x: _Floats, chosen: _Rows
) -> tuple[_Rows, NDArray[np.bool_]]:
    """For each design: which of the chosen ones is nearest, and whether that is the same."""
    index = {(design + 0.0).tobytes(): i for i, design in enumerate(x[chosen])}
    through = np.array([index.get((design + 0.0).tobytes(), -1) for design in x], np.intp)
    is_own = through >= 0
    if not is_own.all():
        features, centres = (models.features(space.nearest(x[rows])) for rows in (~is_own, chosen))
        distances = [np.minimum((features - centre) ** 2, 1.0).sum(axis=1) for centre in centres]
        through[~is_own] = np.argmin(distances, axis=0)
    return through, is_own


def _remarks(space: Space, models: Models, lines: list[sweeps.Sweep], is_ranked: bool) -> list[str]:
    """Say what the curves leave out, and where they move more than one variable."""
    found = models.findings
    remarks = [
        f"There are no curves for {name}, of which the model explains too little."
        for m, name in enumerate(found.objective_names)
        if np.isfinite(found.r2[m]) and not words.is_informative(found, m)
    ]
    if len(lines) < (n := int(sweeps.sweepable(space).sum())):
        which = f"the {len(lines)} that matter most" if is_ranked else f"the first {len(lines)}"
        remarks.append(f"Of {n:,} variables, only {which} are shown.")
    if any(len(space.options[line.column] or ()) > len(line.grid) for line in lines):
        remarks.append("Of a choice with many options, only those that were tried most are shown.")
    if space.orders:
        remarks.append("An order has no curve.")
    if space.library:
        remarks.append("The points are the candidates that differ in that column alone.")
    if space.parents:
        remarks.append("A variable that another switches on is taken in the middle of its range.")
    if any(line.mixture for line in lines):
        remarks.append(
            "As one part of a mixture changes, the others make up the total and keep their ratios."
        )
    if models.has_rules and models.broken is None:
        remarks.append("The study's rules are not at hand, so a curve may leave what they allow.")
    return remarks
