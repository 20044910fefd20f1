"""Predictions of the objectives, with deviations that are calibrated on results left out.

Unlike the guide's models, these follow from the results alone: they are fitted afresh, expect
nothing poor of far designs, and use a random stream of their own.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit
lazy from numpy.typing import NDArray

from damopso._model.fitting import FEWEST_VALUES, MarginalLikelihood, Model, Observations
from damopso._model.inner_search import Swarms, generator
lazy from damopso._model.data import Data

type _Floats = NDArray[np.float64]
type _Rows = NDArray[np.intp]


#: A model learns from at most so many results, and its hyperparameters from the second number.
MOST_ROWS, _MOST_FITTED = 600, 250
_FRONT_SHARE = 0.25  # Of the rows, if they must be chosen.
_MOST_COMPARED = 200_000  # Features of the rows that they are chosen from.
_MOST_PREDICTED = 5000
# With more results, most are never seen by the model, and test it without any further fit.
_MOST_FOLDED = 5000
_EFFORT = 2
_SMALL_MISS = 0.01
# Hyperparameters are fitted again without each fold. The more results, the fewer folds.
_MOST_FOLDS, _FEWEST_FOLDS, _FOLDED_ROWS = 10, 3, 250
_PROBES, _MOST_LEFT_OUT = 96, 100
_COVERAGE = 0.95
# Deviations shrink no further than this, plus so much over the number of designs, since a few
# results may all have been predicted well by luck.
_LEAST_FACTOR, _LUCK = 0.7, 9.0
_LEVELS = ndtri((np.arange(32) + 0.5) / 32)
_LEVELS /= _LEVELS.std()


class _Validation(NamedTuple):
    #: Of each result that was left out.
    means: _Floats
    deviations: _Floats
    #: By what the deviations at new designs fall short.
    factor: float
    #: With the hyperparameters of each fold.
    models: list[Model]


class Emulator:
    """One objective's model. `probes` are the features of random designs.

    If it is `folded`, results are left out of the hyperparameters' fit too.
    """

    def __init__(self, observed: Observations, probes: _Floats, folded: bool) -> None:
        designs = np.unique(observed.features + 0.0, axis=0, return_inverse=True)[1]
        self._observed, self._folded = observed, folded
        #: For each result, the number of its design. Replicates share one.
        self.designs, self._probes = designs.ravel(), probes
        self._hyperparameters = self._fitted(np.arange(len(observed.values)))
        self._model = Model(self._observed, self._hyperparameters)
        self._has_noise = observed.noisy or observed.errors is not None

    @classmethod
    def best(cls, observed: Observations, probes: _Floats, folded: bool) -> Emulator:
        """Return one with a warp of the output only if that predicts left-out results better.

        Results that crowd at an optimum favour a strong warp, which blows up everywhere else.
        """
        warped = cls(observed, probes, folded)
        if not warped._model.warp.side or warped._miss() < _SMALL_MISS:
            return warped
        return min(cls(observed._replace(warps=False), probes, folded), warped, key=cls._miss)

    def _miss(self) -> float:
        """The mean miss of the left-out predictions, over that of the results' median."""
        values, means = map(self._model.scale.to, (self._observed.values, self._validation.means))
        return float(abs(means - values).mean() / abs(values - np.median(values)).mean())

    def _fitted(self, rows: _Rows) -> _Floats:
        observed = self._observed
        if len(rows) > _MOST_FITTED:
            rows = rows[np.linspace(0, len(rows) - 1, _MOST_FITTED).astype(np.intp)]
        likelihood = MarginalLikelihood(observed.at(rows))
        return likelihood.maximized([likelihood.start(), likelihood.start(rough=True)], _EFFORT)

    def median(self, features: _Floats) -> _Floats:
        """Return the predicted median, on the model's scale."""
        return _median(self._model, features)

    def predict(self, features: _Floats, measured: bool = False) -> tuple[_Floats, _Floats]:
        """Return the mean and the deviation; if `measured`, with the noise of one result."""
        model = self._model
        warped, deviation = model.process.predict(features)
        # Without noise, what the nugget takes up is part of the function.
        if measured or not self._has_noise:
            deviation = np.hypot(deviation, model.noise)
        if not model.scale.highest:  # Equal results give no scale for doubt, but their own size.
            deviation /= model.process.variance**0.5
        mean, deviation = _moments(model, warped, deviation)
        deviation *= self._validation.factor
        # The fits to the folds show how much a prediction hangs on the hyperparameters.
        others, own = self._validation.models, _median(model, features)
        for other in others:
            gaps = (_median(other, features) - own) * model.scale.spread
            deviation = np.hypot(deviation, gaps * (2 / len(others) ** 0.5))
        return mean, deviation

    @property
    def work(self) -> float:
        """About how many multiplications `predict` takes for one design."""
        n, width = self._observed.features.shape
        return float(n * (n / 2 + (width + 25) * (2 + len(self._validation.models))))

    @property
    def left_out(self) -> tuple[_Floats, _Floats]:
        """Each result's mean and deviation, as predicted without itself and its replicates."""
        return self._validation.means, self._validation.deviations

    @cached_property
    def _validation(self) -> _Validation:
        """A search crowds its results, so each is much nearer to the others than a random design.

        For each probe, the nearest result is therefore also left out together with all that are
        nearer to it than the probe is (Milà et al., 2022).
        """
        halves, n_designs = self._observed.values / 2, int(self.designs.max()) + 1
        found, balls = np.full((2, len(halves)), np.nan), list(self._balls())
        scores, models = [], []
        for fold, hyperparameters in self._folds():
            leave = _LeaveOut(self._observed, hyperparameters)
            models.append(leave.model)
            for design in fold:
                rows = np.flatnonzero(self.designs == design)
                found[:, rows] = leave.out(rows)
            for ball in balls:
                if self.designs[ball[0]] in fold:
                    mean, deviation = leave.out(ball)
                    scores.append(abs(halves[ball[0]] - mean[0] / 2) / (deviation[0] / 2))
        near = _shortfall(abs(halves - found[0] / 2) / (found[1] / 2), n_designs)
        far = _shortfall(np.array(scores), len({ball[0] for ball in balls}))
        # Noise hides from these scores how sure the model is of the function itself.
        least = max(_LEAST_FACTOR + _LUCK / n_designs, self._has_noise)
        factor = max(far, (near + far) / 2, least)
        return _Validation(found[0], found[1] * near, factor, models if len(models) > 1 else [])

    def _folds(self) -> Iterator[tuple[_Rows, _Floats]]:
        """Designs by their numbers, with hyperparameters that have not seen them."""
        n = int(self.designs.max()) + 1
        if n < FEWEST_VALUES or not self._folded:
            yield np.arange(n), self._hyperparameters
            return
        count = min(max(_FOLDED_ROWS // len(self.designs), _FEWEST_FOLDS), _MOST_FOLDS, n)
        for fold in np.array_split(np.random.default_rng(0).permutation(n), count):
            yield fold, self._fitted(np.flatnonzero(~np.isin(self.designs, fold)))

    def _balls(self) -> Iterator[_Rows]:
        """For each probe, the nearest result and then those that are nearer to that."""
        features, groups = self._observed.features, self._observed.groups
        weights = np.exp(self._hyperparameters[groups.numbers]) * groups.weights
        most = min(_MOST_LEFT_OUT, len(features) // 2)
        for probe in self._probes:
            distances = np.minimum((features - probe) ** 2, 1.0) @ weights
            nearest = distances.argmin()
            gaps = np.minimum((features - features[nearest]) ** 2, 1.0) @ weights
            gaps[nearest] = -1.0
            count = min((gaps < distances[nearest] * (1 - 1e-9)).sum(), most)
            yield gaps.argsort(kind="stable")[: max(count, (gaps <= 0).sum())]


class _LeaveOut:
    """Predictions of some results from all the others, in closed form (Dubrule, 1983)."""

    def __init__(self, observed: Observations, hyperparameters: _Floats) -> None:
        self.model = model = Model(observed, hyperparameters)
        precision = MarginalLikelihood(observed).precision(hyperparameters)
        # The prior's mean and variance are estimated without them too.
        sums = precision.sum(axis=1)
        self._precision = precision - np.outer(sums, sums / sums.sum())
        self._values = model.warped(observed.values)
        centred = self._values - self._values.mean()
        self._pulls = self._precision @ centred
        self._misfit = centred @ self._pulls
        self._is_free = observed.errors is None

    def out(self, rows: _Rows) -> tuple[_Floats, _Floats]:
        """Return the means and deviations of these results, with the noise of one measurement."""
        left = len(self._values) - len(rows)
        if left < 2:
            return np.full(len(rows), np.nan), np.full(len(rows), np.nan)
        covariance = np.linalg.inv(self._precision[np.ix_(rows, rows)])
        misses, variance = covariance @ self._pulls[rows], self.model.process.variance
        if self._is_free:
            variance = max(float(self._misfit - misses @ self._pulls[rows]) / left, 1e-6 * variance)
        deviations = np.sqrt(variance * abs(covariance.diagonal()))
        return _moments(self.model, self._values[rows] - misses, deviations)


def _median(model: Model, features: _Floats) -> _Floats:
    return model.warp.back(model.process.predict(features, False)[0])


def _moments(model: Model, mean: _Floats, deviation: _Floats) -> tuple[_Floats, _Floats]:
    """From those of the warped output to those of the output."""
    scaled = model.warp.back(mean[:, None] + deviation[:, None] * _LEVELS)
    return model.scale.back(scaled.mean(axis=1)), 2 * (model.scale.spread * scaled.std(axis=1))


def _shortfall(scores: _Floats, n_independent: int) -> float:
    """The factor on the deviations that makes intervals cover misses of these many deviations."""
    scores = scores[np.isfinite(scores)]
    if not len(scores):
        return 1.0
    level = (1 + _COVERAGE) / 2
    return float(np.quantile(scores, _COVERAGE) * stdtrit(n_independent, level) / ndtri(level) ** 2)


class Predictor:
    """The models of a study's objectives. BLAS must be held while one is made or used."""

    def __init__(self, data: Data) -> None:
        self.data, space = data, data.problem.space
        probes = data.embedding.of(Swarms(space, None, generator(0)).sample(_PROBES))
        known = ~np.isnan(data.f.T)
        #: The objectives with enough results for a model. All that is said of the others is NaN.
        self.modelled = np.flatnonzero(known.sum(axis=1) >= FEWEST_VALUES)
        #: For each of those, the rows of the data that its model learns from, and the model.
        self.rows: list[_Rows] = []
        self.emulators: list[Emulator] = []
        for m in self.modelled.tolist():
            is_as_first = self.rows and (known[m] == known[self.modelled[0]]).all()
            rows = self.rows[0] if is_as_first else _chosen(data, np.flatnonzero(known[m]))
            folded = bool(known[m].sum() <= _MOST_FOLDED)
            self.rows.append(rows)
            self.emulators.append(Emulator.best(data.observations(m, rows), probes, folded))

    @classmethod
    def of(cls, data: Data, cache: dict[Any, Any], method: str) -> Predictor:
        """Return the one in `cache` if it has these data. `method` is named in an error."""
        most = int((data.f == data.f).sum(axis=0).max(initial=0))
        if most < FEWEST_VALUES or not len(data.embedding):
            raise ValueError(
                f"{method}() needs {FEWEST_VALUES} results of an objective, and a variable that "
                f"is not fixed; there are {most}"
            )
        kept: Predictor | None = cache.get("predictor")
        if kept is None or not kept.data.is_same(data):
            cache["predictor"] = kept = cls(data)
        return kept

    def predict(self, x: _Floats) -> tuple[_Floats, _Floats]:
        """Return each objective's mean, in the user's sign, and its standard deviation."""
        features = self.data.embedding.of(x)
        found = np.full((2, len(x), self.data.f.shape[1]), np.nan)
        for m, emulator in zip(self.modelled, self.emulators, strict=True):
            found[:, :, m] = emulator.predict(features)
        return found[0] * self.data.problem.goals.signs, found[1]

    @property
    def work(self) -> float:
        """About how many multiplications `predict` takes for one design."""
        return sum(each.work for each in self.emulators)

    def left_out(self) -> tuple[_Floats, _Floats]:
        """Do as `predict` for each row of the data, without it and its replicates.

        Of the rows that a model never saw, only so many are predicted. The rest are NaN.
        """
        data, found = self.data, np.full((2, *self.data.f.shape), np.nan)
        for m, rows, emulator in zip(self.modelled, self.rows, self.emulators, strict=True):
            found[:, rows, m] = emulator.left_out
            others = np.setdiff1d(np.flatnonzero(data.f[:, m] == data.f[:, m]), rows)
            others = others[:: len(others) // _MOST_PREDICTED + 1]
            found[:, others, m] = emulator.predict(data.features[others], measured=True)
            seen = {(data.features[i] + 0.0).tobytes(): i for i in rows}
            for i in others:
                found[:, i, m] = found[:, seen.get((data.features[i] + 0.0).tobytes(), i), m]
        return found[0] * data.problem.goals.signs, found[1]


def _chosen(data: Data, rows: _Rows) -> _Rows:
    """Of too many rows: some of the front, and then always the farthest from those so far."""
    if len(rows) <= MOST_ROWS:
        return rows
    feasible = rows[data.feasible[rows]]
    front = data.front(feasible) if len(feasible) else rows[:1]
    front = front[:: -(-len(front) // int(_FRONT_SHARE * MOST_ROWS))]
    rows = np.union1d(rows[:: -(-len(rows) * len(data.embedding) // _MOST_COMPARED)], front)
    features, chosen = data.features[rows], rows.searchsorted(front).tolist()
    # Without a floor, replicates would come in the record's order, and so of the first designs.
    distances = np.full(len(rows), np.inf)
    floor = 1e-12 * np.random.default_rng(0).random(len(rows))
    # One buffer, with a row for each feature: new arrays would take most of the time.
    columns = np.ascontiguousarray(features.T)
    squares = np.empty_like(columns)
    for i in range(min(MOST_ROWS, len(rows))):
        if i == len(chosen):
            chosen.append(int(distances.argmax()))
        np.square(np.subtract(columns, columns[:, chosen[i], None], out=squares), out=squares)
        gaps = np.minimum(squares, 1.0, out=squares).sum(axis=0)
        np.minimum(distances, gaps + floor, out=distances)
        distances[chosen[i]] = -1.0
    return np.asarray(rows[chosen])
