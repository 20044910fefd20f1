"""The infill criterion: which design the models of one trust region expect most of."""

from collections.abc import Iterable
from itertools import compress, islice

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.model import Acquisition, HypervolumeImprovement, non_dominated, reference_point
from damopso._core.rows import Rows
from damopso._model import plateaus
from damopso._model.inner_search import Criterion, Swarms
from damopso._model.rule_models import equality_models
lazy from damopso._model.fitting import Model
lazy from damopso._model.surrogates import Surrogates
lazy from damopso._model.trust_region import TrustRegion

type _Floats = NDArray[np.float64]


# Evaluations of the models for each design: a fixed number, and more for each variable.
_FRONT_BUDGET, _IMPROVEMENT_BUDGET = (300, 30), (80, 14)
_RESUMED_SHARE = 0.5  # Of the first of those, for a search that goes on from the last front.
_MOST_VARIABLES_PAID_FOR = 30
_CONSTRAINED_EFFORT = 2  # The best designs then lie on limits, which takes longer to find.
_PREDICTED_ROWS = 40
_MOST_SEEDS = 30
_SURVEY_CHANCE = 0.3  # That the predicted front is sought again, and not only scored again.
_NEAR_CANDIDATES, _RANDOM_CANDIDATES = 16, 48

# Of the candidates, for the search for the greatest improvement; fewer under a Python rule.
_BEST_SEEDS, _SCREENED_SEEDS = 16, 8
# The reference lies this share of the front's extent beyond it. A front of one point has none, so
# the second is the least extent, in spreads.
_MARGIN, _LEAST_EXTENT = 0.15, 1e-3
# An end of the front that gives up so many times more than it gains does not widen it. Models
# invent such ends, and real fronts have them too, so the ratio is drawn from this range.
_WORST_TRADES = (5.0, 1000.0)
_WIDE_MARGIN, _WIDE_LEAST_EXTENT = 2.5, 0.3  # The same while it explores.
_MOST_KAPPA = 2.0
_RULE_TOLERANCE = 0.01  # In spreads, for the model of a rule.
_UNFLOORED_CHANCE = 0.05  # A floor is only a guess.
_RESURVEY_CHANCE = 0.25  # For each further design of a batch.
# A failure teaches the objectives' models nothing, so what they promise there never shrinks. The
# probability of success is therefore taken to a power, and most designs must also have a label,
# from -1 for success to 1 for failure, below a barrier.
_FAILURE_POWER, _FAILURE_BARRIER, _BOLD_CHANCE = 6.0, -0.5, 0.15
# Noise can hide the slope of a front, so that one end seems to be all of it. In spreads.
_LEAST_REFERENCE_IF_NOISY = 2.0


class Infill:
    """Designs that are believed count as if their results were in.

    `front` are the rows to improve on. `predicted` are the designs of the front that the models
    last predicted, which is brought up to date. There is room to believe `spare` designs.
    """

    def __init__(
        self,
        surrogates: Surrogates,
        swarms: Swarms,
        region: TrustRegion,
        front: NDArray[np.intp],
        predicted: _Floats,
        spare: int,
    ) -> None:
        self._data = data = surrogates.data
        self._swarms, self._region, self._rng = swarms, region, swarms.rng
        goals, rows, n, n_g = data.problem.goals, region.rows, data.f.shape[1], data.g.shape[1]
        self._has_target = goals.has_target.tolist()
        self._objectives = [
            surrogates.model(m, rows, spare, 0.0 if has_target else region.pessimism)
            for m, has_target in enumerate(self._has_target)
        ]
        # A constraint that has never been broken here needs no model.
        broken = np.flatnonzero((data.g[rows] > 0).any(axis=0)).tolist()
        self._inequalities = [surrogates.model(n + k, rows, spare, 0.0) for k in broken]
        measured = [k for k, values in enumerate(data.h.T) if np.isfinite(values[rows]).any()]
        equalities = [surrogates.model(n + n_g + k, rows, 0, 0.0) for k in measured]
        scaled = self._scaled(data.f)
        self._targets, self._floors = np.full((n, 2), np.nan), plateaus.floors(scaled[rows])
        if self._rng.random() < _UNFLOORED_CHANCE:
            self._floors[:] = -np.inf
        for m in compress(range(n), self._has_target):
            self._targets[m] = self._objectives[m].scale.to([goals.low[m], goals.high[m]])
            self._floors[m] = 0.0
        self._compile(equalities, n_g - 1 in broken)

        #: The evaluated designs that are taken to be the best.
        self.best = region.seeds
        self.predicted, self._pending = predicted, data.features[:0]
        self._front_rows, self._front = front, scaled[front]
        self._least_improvement = np.zeros(n)
        self._is_noisy = data.problem.noisy or data.errors is not None
        if self._is_noisy and len(feasible := rows[data.feasible[rows]]):
            self._denoise(data.x[feasible])
        self._candidates: _Floats | None = None
        self._reference = np.empty(0)

    def _compile(self, equalities: list[Model], has_failures: bool) -> None:
        """Put the models together as the two criteria. That of failures is the last inequality."""
        data, inequalities = self._data, self._inequalities
        # The models' equalities are scaled, and are met more closely than the real ones must be.
        real_tolerance = float(np.min(data.problem.tolerance, initial=np.inf))
        tolerances = [real_tolerance / 8 / model.scale.spread for model in equalities]
        tolerance = min(tolerances, default=_RULE_TOLERANCE)
        equalities += equality_models(self._swarms, data.embedding, self._region.seeds)
        powers, barriers = [1.0] * len(inequalities), [np.inf] * len(inequalities)
        if has_failures:
            powers[-1] = _FAILURE_POWER
            if self._rng.random() >= _BOLD_CHANCE:
                barriers[-1] = inequalities[-1].warped(_FAILURE_BARRIER).item()
        self._acquisition = acquisition = Acquisition(
            [model.process for model in self._objectives],
            [model.process for model in inequalities],
            [model.process for model in equalities],
            self._targets,
            self._floors,
            [model.warped(0.0).item() for model in inequalities + equalities],
            powers,
            barriers,
            data.embedding.features,
            self._region.low,
            self._region.high,
        )
        n, n_h, address = len(self._objectives), len(equalities), acquisition.improvement_address
        self._bounds = Criterion(acquisition, acquisition.bound_address, (n, 1, n_h), tolerance)
        self._improvement = Criterion(acquisition, address, (1, 1, n_h), tolerance)

    def _denoise(self, x: _Floats) -> None:
        """Take the front from the models' means at these designs, so that luck sets no bar."""
        means = self._bounds.values(x)[:, : len(self._objectives)].copy()
        members = non_dominated(means)
        self._front, self.best = means[members], x[members]
        # An improvement within the noise can never be confirmed, and its search would never end.
        for m, (model, least) in enumerate(zip(self._objectives, means.min(axis=0), strict=True)):
            if not self._has_target[m]:
                self._least_improvement[m] = model.noise * model.warp.stretch(least)

    def believe(self, x: _Floats) -> None:
        """Take the results of these designs to be what the models expect."""
        values, n = self._bounds.values(x), len(self._objectives)
        counts = values[:, n] <= 0
        if self._swarms.space is not self._data.problem.space:
            counts &= self._swarms.space.contains(x)
        self._front = np.vstack([self._front, values[counts, :n]])
        features = self._data.embedding.of(x)
        self._pending = np.vstack([self._pending, features])
        for model in (*self._objectives, *self._inequalities):
            model.believe(features)

    def ranked(self, listed: _Floats) -> _Floats:
        """Return designs, those with the greatest expected improvement first.

        `listed` are designs of the space to consider too. The rules may still refuse any design.
        """
        swarms, rng, rows = self._swarms, self._rng, self._region.rows
        if self._candidates is None or rng.random() < _RESURVEY_CHANCE:
            self._candidates = self._survey()
        front, warps = self._front - self._least_improvement, [m.warp for m in self._objectives]
        self._acquisition.improvement = HypervolumeImprovement(
            front, self._reference, warps, self._targets, self._floors, rng
        )
        boxes = plateaus.tabu_boxes(self._data, rows, self._front_rows, self._pending, rng)
        self._acquisition.avoid(boxes)
        candidates = self._candidates
        if len(listed):
            best_listed = swarms.first_allowed(self.ordered(listed), _BEST_SEEDS)
            candidates = np.vstack([best_listed, candidates])
        values = self._improvement.values(candidates)
        order: Iterable[int] = self._improvement.order(values).tolist()
        count, screen = _BEST_SEEDS, swarms.rules and swarms.rules.screen
        if screen:
            order, count = (i for i in order if screen(candidates[i])), _SCREENED_SEEDS
        best, budget = list(islice(order, count)), self._budget(_IMPROVEMENT_BUDGET)
        tried = Rows.of(swarms.search(self._improvement, candidates[best], budget, 1, values[best]))
        return tried.x[self._improvement.order(tried.values)]

    def ordered(self, x: _Floats) -> _Floats:
        """Return these designs in the order that `ranked` last gave its own."""
        return x[self._improvement.order(self._improvement.values(x))]

    def _survey(self) -> _Floats:
        """Return candidates, and set the reference, from the front that the models predict."""
        data, swarms, rng, seeds = self._data, self._swarms, self._rng, self.best
        if len(seeds) > _MOST_SEEDS:
            seeds = seeds[rng.permutation(len(seeds))[:_MOST_SEEDS]]
        is_whole = swarms.space is data.problem.space and len(self._region.rows) == len(data.x)
        is_stale = self._region.explores or not (is_whole and len(self.predicted))
        if surveys := is_stale or rng.random() < _SURVEY_CHANCE:
            seeds = self._predict_front(seeds)
        means = self._bounds.values(self.predicted)[:, : len(self._objectives)]
        # Taken from the evaluated front alone, it would let a narrow front stay narrow.
        trade = _WORST_TRADES[0] * (_WORST_TRADES[1] / _WORST_TRADES[0]) ** rng.random()
        margin, least = _MARGIN, _LEAST_EXTENT
        if self._region.explores:
            # With more objectives, ever more of a wide hypervolume lies at the front's edges.
            margin = max(_WIDE_MARGIN / max(len(self._objectives) - 1, 1) ** 2, _MARGIN)
            trade, least = _WORST_TRADES[1], _WIDE_LEAST_EXTENT
        reference = reference_point(np.concatenate([means, self._front]), trade, margin, least)
        if self._is_noisy:
            reference = np.maximum(reference, _LEAST_REFERENCE_IF_NOISY)
        if self._region.ceiling is not None:
            reference = np.minimum(reference, self._scaled(self._region.ceiling[None])[0])
        self._reference, candidates = reference, [self.predicted, seeds[:_NEAR_CANDIDATES]]
        if surveys and self._region.low.max() == -np.inf:
            candidates.append(swarms.sample(_RANDOM_CANDIDATES))
        return np.concatenate(candidates)

    def _predict_front(self, seeds: _Floats) -> _Floats:
        """Bring `predicted` up to date, and return some of the designs that were tried for it."""
        swarms, budget = self._swarms, self._budget(_FRONT_BUDGET)
        seeds = np.vstack([seeds, self.predicted])
        if swarms.space is not self._data.problem.space:
            seeds = swarms.first_allowed(seeds[swarms.space.contains(seeds)], len(seeds))
        elif len(self.predicted):
            budget = int(_RESUMED_SHARE * budget)
        self._acquisition.kappa = _MOST_KAPPA * self._rng.random()
        swarm = swarms.search(self._bounds, seeds, budget, _PREDICTED_ROWS)
        self._acquisition.kappa = 0.0
        self.predicted, tried = swarm.front(False)[0], Rows.of(swarm).x
        return tried[self._rng.integers(len(tried), size=_NEAR_CANDIDATES)]

    def _budget(self, parts: tuple[int, int]) -> int:
        budget = parts[0] + parts[1] * min(len(self._data.embedding), _MOST_VARIABLES_PAID_FOR)
        return budget * (_CONSTRAINED_EFFORT if self._inequalities else 1)

    def _scaled(self, f: _Floats) -> _Floats:
        scaled = np.empty_like(f)
        for m, (model, has_target) in enumerate(
            zip(self._objectives, self._has_target, strict=True)
        ):
            scaled[:, m] = (model.scale.distance if has_target else model.scale.to)(f[:, m])
        return scaled
