"""The rule that stops a run whose front no longer improves."""

import numpy as np
from numpy.typing import NDArray

from damopso._study.notes import StallMemory
lazy from damopso._study.study import Study

_Floats = NDArray[np.float64]

_LOOKS = 10  # In each stretch of `patience` evaluations.
_DIRECTIONS = 256
_FRONT_GAIN = 1e-3  # Of the front's extent, averaged over the directions.
_END_GAIN = 1e-2  # Of the front's extent, in one objective's best value.
_VIOLATION_GAIN = 1e-3  # Of the least violation.
_EARLY_STEPS = 5
_LEAST_EXTENT = 1e-6  # Of a typical early step.


class Stall:
    """Says when `patience` evaluations have passed without real progress.

    The front is compared with a record, not with its last state, so members that a full archive
    swaps back and forth gain nothing, while small steps add up until they count. Looks happen at
    evaluation counts that depend on the search alone, and all that is remembered lives in the
    study. A run therefore stops at the same evaluation however it is sliced or resumed.
    """

    def __init__(self, study: Study, patience: int, asynchronous: bool = False) -> None:
        self._study = study
        self._patience = patience
        self._asynchronous = asynchronous
        self._spacing = max(patience // _LOOKS, 1)
        self._targets: _Floats | None = None
        study.stall = self._memory = study.stall or StallMemory(
            study.swarm.n_told, study.swarm.n_told
        )

    def check(self) -> bool:
        """Look at the front if that is due, and return whether the run has stalled."""
        swarm = self._study.swarm
        told = swarm.n_told
        if swarm.n_pending and not self._asynchronous:
            return False
        if told >= self._due() and told > self._memory.looked:
            with np.errstate(all="ignore"):
                progressed = told if self._look() else self._memory.progressed
            self._memory = self._memory._replace(looked=told, progressed=progressed)
            self._study.stall = self._memory
        return self._memory.looked - self._memory.progressed >= self._patience

    def batches_until_due(self) -> int:
        """Return how many iterations may run before `check` must be called again."""
        left = self._due() - self._study.swarm.n_told
        return max(1, -(-left // self._study.settings.swarm_size))

    def _due(self) -> int:
        return min(self._memory.looked + self._spacing, self._memory.progressed + self._patience)

    def _look(self) -> bool:
        swarm = self._study.swarm
        if swarm.archive_count == 0:
            return False
        _, values, violation = swarm.front(False)
        n_objectives, n_inequalities = swarm.n_objectives, swarm.n_inequalities
        if violation.any():
            g, h = np.split(values[:, n_objectives:], [n_inequalities], axis=1)
            return self._look_at_violation(np.hstack([np.maximum(g, 0.0), np.abs(h)]))
        # Without its record, the front has a target's distance, and that has the sign 1.
        # Halved, so that the difference of two finite values is finite.
        signs = self._study.settings.signs(n_objectives)
        return self._look_at_front(values[:, :n_objectives] * signs * 0.5)

    def _look_at_violation(self, violations: _Floats) -> bool:
        before = self._memory.violation
        record, scale = violations[[0, 0]] if before is None else before
        scale = np.maximum(scale, violations.max(axis=0))
        units = np.where(scale > 0, scale, 1.0)
        totals = (violations / units).sum(axis=1)
        progress = before is None or totals.min() < (1 - _VIOLATION_GAIN) * (record / units).sum()
        if progress:
            record = violations[totals.argmin()]
        self._memory = self._memory._replace(violation=np.stack([record, scale]))
        return bool(progress)

    def _look_at_front(self, f: _Floats) -> bool:
        low, frame, steps = f.min(axis=0), self._memory.frame, self._memory.steps
        if frame is None or steps is None:
            steps = np.empty((0, f.shape[1]))
            self._set_record(f, low, _extent(f, steps), low, steps)
            return True
        origin, extent, best = frame
        gain = np.maximum(best - low, 0.0)
        if (gain > _END_GAIN * extent).any():
            if len(steps) < _EARLY_STEPS:
                steps = np.vstack([steps, gain])
        elif not self._score(f, origin, extent) < self._memory.score - _FRONT_GAIN:
            return False

        # Scores compare only within a frame, so it is kept for as long as it fits the front.
        fresh = _extent(f, steps)
        if ((fresh > 2 * extent) | (2 * fresh < extent) | (4 * abs(low - origin) > extent)).any():
            origin, extent = low, fresh
        self._set_record(f, origin, extent, np.minimum(best, low), steps)
        return True

    def _set_record(
        self, f: _Floats, origin: _Floats, extent: _Floats, best: _Floats, steps: _Floats
    ) -> None:
        frame, score = np.stack([origin, extent, best]), self._score(f, origin, extent)
        self._memory = self._memory._replace(frame=frame, score=score, steps=steps)

    def _score(self, f: _Floats, origin: _Floats, extent: _Floats) -> float:
        """Return the mean, over fixed targets, of the front's best achievement; lower is better.

        A row's achievement is how far a target must move along the diagonal to be dominated by
        it. Objectives without extent are left to the test of their best values.
        """
        if self._targets is None:
            self._targets = _spread_on_simplex(_DIRECTIONS, f.shape[1])
        varying = np.flatnonzero(extent > 0)
        if len(varying) == 0:
            return 0.0
        achievement = np.full((_DIRECTIONS, len(f)), -np.inf)
        for j in varying:
            distance = (f[:, j] - origin[j]) / extent[j] - self._targets[:, j, None]
            np.maximum(achievement, distance, out=achievement)
        return float(achievement.min(axis=1).mean())


def _extent(f: _Floats, steps: _Floats) -> _Floats:
    """Return the size of the front in each objective: the unit that progress is measured in."""
    ordered = np.sort(f, axis=0)
    # The top tenth is left out: a few far rows that nothing dominates would hide all progress.
    bulk = ordered[9 * (len(f) - 1) // 10] - ordered[0]
    extent: _Floats = np.where(bulk > 0, bulk, ordered[-1] - ordered[0])
    # A front of one row has no size, so the early steps give the unit. Their median is not
    # thrown by a first step down from a huge penalty.
    if len(steps) >= 3:
        typical = np.sort(steps, axis=0)[(len(steps) - 1) // 2]
        extent = np.maximum(extent, _LEAST_EXTENT * typical)
    return extent


def _spread_on_simplex(n: int, dimensions: int) -> _Floats:
    """Return `n` evenly spread points that sum to 1: the gaps of a Kronecker sequence."""
    primes = [p for p in range(2, 312) if all(p % q for q in range(2, min(p, 18)))]
    cuts = np.sort(np.outer(np.arange(1, n + 1), np.sqrt(primes[: dimensions - 1])) % 1.0, axis=1)
    return np.diff(cuts, axis=1, prepend=0.0, append=1.0)
