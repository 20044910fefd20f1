"""The share of the best known hypervolume that a run lacks."""

import functools
import json

import moocore
import numpy as np

from ..quality.runs import non_dominated
from ..quality.scores import REFERENCE_POINT
from ..task import Array
from . import ours, stored
from .cases import Case

_FILE = stored.DATA / "best.json"
_SEEDS = (9001, 9002, 9003)


@functools.cache
def _known() -> dict[str, dict[str, list[float] | float]]:
    return json.loads(_FILE.read_text()) if _FILE.exists() else {}


def _volume(f: Array, low: Array, span: Array) -> float:
    points = (f[np.isfinite(f).all(axis=1)] - low) / span
    points = points[(points < REFERENCE_POINT).all(axis=1)]
    reference = np.full(len(low), REFERENCE_POINT)
    return float(moocore.hypervolume(points, ref=reference)) if len(points) else 0.0


def best(case: Case) -> tuple[Array, Array, float]:
    """Return the least values, the extent and the hypervolume of the best known front.

    That is the front of all evaluations of three long runs. Its ends are taken without the points
    that gain next to nothing in one objective for a great loss in another.
    """
    if case.name not in _known():
        solve = ours.solver("extended", archive_size=300)
        f = np.vstack([stored.make(case, solve, case.reference_budget, seed).f for seed in _SEEDS])
        front = non_dominated(f[np.isfinite(f).all(axis=1)])
        shares = (front - front.min(axis=0)) / np.ptp(front, axis=0)
        proper = front[moocore.is_nondominated(shares + 1e-4 * shares.sum(axis=1, keepdims=True))]
        low, span = proper.min(axis=0), np.ptp(proper, axis=0)
        if case.n_objectives > 4:  # The exact volume of so many points would take hours.
            front = front[:: len(front) // 4000 + 1]
        volume = _volume(front, low, span)
        _known()[case.name] = {"low": low.tolist(), "span": span.tolist(), "volume": volume}
        lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in _known().items())
        _FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    entry = _known()[case.name]
    return np.array(entry["low"]), np.array(entry["span"]), float(np.array(entry["volume"]))


def lacking(case: Case, f: Array) -> float:
    """Return the share of the best known hypervolume that the evaluations `f` lack."""
    low, span, volume = best(case)
    found = _volume(f, low, span) if f.shape[1] == len(low) else 0.0
    # The best known front is not the true one, so less than this means nothing.
    return max(1 - found / volume, 1e-4)
