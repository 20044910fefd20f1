"""How a run went, for the interactive report: its progress, its failures and its other losses."""

import re
from collections import Counter
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._report import page_statuses
from damopso._report.decision import scale
from damopso.record import FAILURES, Record
lazy from damopso._report.view import View

type Floats = NDArray[np.float64]


_MOST_STEPS = 500
# The hypervolume is estimated from random points, up to one reference point for the whole run,
# which lies a tenth of the final front's extent beyond its worst values.
_N_SAMPLES = 4096
_LEAST_SAMPLES = 50
_REFERENCE = 1.1
_ROWS_AT_ONCE = 512

_MOST_CAUSES = 20
# What may differ between messages of one cause: decimals, or any number if that leaves too many.
_DETAILS = (re.compile(r"-?\d+\.\d+(?:e[-+]?\d+)?"), re.compile(r"-?\d[\d.]*(?:e[-+]?\d+)?"))


def progress(result: View, record: Record | None) -> dict[str, Any]:
    """Return each objective's best feasible value over the run, and the hypervolume's growth.

    For an objective with a target, that value is the distance.
    """
    volume, signs = None, result.goals.signs
    if record is not None and record.complete:
        done = np.cumsum(record.status != "abandoned")
        counts, end = done[record._feasible], int(done.max(initial=0))
        costs = result.goals.costs(record.f[record._feasible, : len(signs)])
        if result.feasible and min(result.f.shape) > 1:
            found = (costs, counts) if result.n_repeats is None else _means(result, record, done)
            volume = _volume(result.costs[~result.outliers.any(axis=1)], *found, end)
    else:
        # The history ends with the last whole iteration, which may be before the last evaluation.
        counts, end = result.history.evaluations, result.n_evaluations
        costs = result.history.best * signs
        if result.feasible:
            counts = np.append(counts, end)
            costs = np.vstack([costs, result.costs.min(axis=0)])
        known = np.isfinite(costs).all(axis=1)
        counts, costs = counts[known], costs[known]
    best = np.minimum.accumulate(costs) * signs
    curves = [_steps(counts, values, end) for values in best.T] if len(counts) else []
    return {"best": curves, "volume": volume}


def _means(result: View, record: Record, done: NDArray[Any]) -> tuple[Floats, NDArray[Any]]:
    """Return each design's cost as it is known today, and when the design was first evaluated.

    Lucky results would cover the front of estimates long before it was found. So a design of the
    front counts with its estimate, and any other with its mean, unless that would beat the front.
    """
    rows = np.flatnonzero(record.status == "ok")
    _, first, designs, repeats = np.unique(
        record.x[rows] + 0.0, return_index=True, return_inverse=True, return_counts=True, axis=0
    )
    first, designs = rows[first], designs.ravel()
    means = np.zeros((len(first), record.f.shape[1]))
    np.add.at(means, designs, record.f[rows] / repeats[designs, None])
    costs, front = result.goals.costs(means), result.costs
    is_feasible = np.bincount(designs, record._feasible[rows]) == repeats
    kept = is_feasible & (_first_to_dominate(front, costs) >= 0)
    kept &= ~np.isin(record.ids[first], result.ids)
    order = record.ids.argsort()
    places = np.append(first[kept], order[record.ids[order].searchsorted(result.ids)])
    return np.vstack([costs[kept], front])[places.argsort()], done[np.sort(places)]


def _steps(counts: NDArray[Any], values: Floats, end: int) -> dict[str, list[float]]:
    """Return the corners of a staircase, continued to `end`."""
    corners = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    if len(corners) > _MOST_STEPS:
        corners = corners[np.linspace(0, len(corners) - 1, _MOST_STEPS).round().astype(np.intp)]
    return {
        "x": [*counts[corners].tolist(), end],
        "y": [*values[corners].tolist(), float(values[-1])],
    }


def _volume(
    front: Floats, costs: Floats, counts: NDArray[Any], end: int
) -> dict[str, list[float]] | None:
    """Estimate how much of the front's hypervolume the rows up to each one dominate."""
    ends = front.min(axis=0), front.max(axis=0)
    with np.errstate(over="ignore"):
        front, costs = scale(front, *ends), scale(costs, *ends)
    samples = np.random.default_rng(0).uniform(0, _REFERENCE, (_N_SAMPLES, front.shape[1]))
    samples = samples[_first_to_dominate(front, samples) >= 0]
    near = (costs < _REFERENCE).all(axis=1)
    first = _first_to_dominate(costs[near], samples)
    when = np.sort(counts[near][first[first >= 0]])
    if len(when) < _LEAST_SAMPLES:
        return None
    when, gains = np.unique(when, return_counts=True)
    return _steps(np.append(0, when), np.append(0, gains.cumsum() / len(samples)), end)


def _first_to_dominate(costs: Floats, samples: Floats) -> NDArray[np.intp]:
    """Return for each sample the first row that dominates it, or -1."""
    first = np.full(len(samples), -1, np.intp)
    for start in range(0, len(costs), _ROWS_AT_ONCE):
        left, rows = np.flatnonzero(first < 0), costs[start : start + _ROWS_AT_ONCE]
        dominated = np.ones((len(left), len(rows)), np.bool_)
        for m in range(costs.shape[1]):
            dominated &= rows[:, m] <= samples[left, m, None]
        found = dominated.any(axis=1)
        first[left[found]] = start + dominated[found].argmax(axis=1)
    return first


def failures(result: View, record: Record | None) -> list[dict[str, Any]]:
    """Return the causes of failure, the commonest first, each with its first message."""
    rows = [] if record is None else np.flatnonzero(np.isin(record.status, FAILURES)).tolist()
    messages = Counter(
        (str(record.status[i]), page_statuses.cause(record, i)) for i in rows if record
    )
    for detail in _DETAILS:
        causes: dict[tuple[str, str], dict[str, Any]] = {}
        for (status, message), count in messages.items():
            first = {"status": status, "message": message, "count": 0}
            cause = causes.setdefault((status, detail.sub("#", message)), first)
            cause["count"] += count
            cause["varies"] = cause is not first
        if len(causes) <= _MOST_CAUSES:
            break
    ranked = sorted(causes.values(), key=lambda cause: -cause["count"])
    listed, rare = ranked[:_MOST_CAUSES], ranked[_MOST_CAUSES:]
    if rare:
        count = sum(cause["count"] for cause in rare)
        listed.append({"status": "", "message": "rarer causes", "count": count})
    if (unknown := result.n_failed - len(rows)) > 0 and not (record and record.complete):
        listed.append({"status": "", "message": "cause not recorded", "count": unknown})
    return listed


def uncounted(record: Record | None) -> list[dict[str, Any]]:
    """Return how many rows have each status that is neither a success nor a failure."""
    counts = Counter([] if record is None else record.status.tolist())
    return [
        {"status": status, "message": meaning, "count": counts[status]}
        for status, meaning in page_statuses.MEANINGS.items()
        if counts[status]
    ]
