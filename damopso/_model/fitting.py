"""Fits a Gaussian process to one output, at the mode of its hyperparameters' posterior.

They are, for each group of features, the logarithm of a weight (one over the squared length scale)
and a warping of its axis (Snoek et al., 2014); then the logarithms of the nugget and of the prior's
variance; then the number of the output's warp (Snelson et al., 2003). The prior's mean has a
closed form. So has its variance, unless some results have known errors.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import fmin_l_bfgs_b
lazy from numpy.typing import ArrayLike, NDArray

from damopso._core.model import GaussianProcess, Kernel, Scale, Warp
from damopso._model.blas import one_thread
lazy from damopso._model.embedding import Groups

type _Floats = NDArray[np.float64]


#: Of an output, for a model.
FEWEST_VALUES = 3
# Normal priors, each a median and the standard deviation of its logarithm. A length scale grows
# with the root of the number of variables (Hvarfner et al., 2024).
# Long ones make the effects of choices add up, which is all that a few results can show of many.
_LENGTH, _NOMINAL_LENGTH = (0.5, 1.2), (2.5, 0.4)
_NUGGET, _NUGGET_IF_NOISY = (1e-7, 6.0), (0.02, 2.5)
_SUSPECT_NUGGET, _SHORTENING = 1e-6, 4.0  # The second is in the logarithm of a weight.
_UNTRIED_SHARE = 0.1
_ROUGH_NUGGET, _SMOOTH_LENGTH = 0.03, 2.0
_WARPING_SD, _VARIANCE_SD = 1.2, 3.0
_LENGTHS, _WARPINGS, _NUGGETS = (0.01, 100.0), (-5.0, 5.0), (1e-10, 2.0)
_VARIANCES = (1e-4, 1e6)  # As shares of the values' own.
# Offsets of the warps that are tried, in spreads; a negative one shortens the low tail.
_OFFSETS = (0.0, 4.0, 1.0, 0.25, 0.06, -1.0, -0.2)
N_WARPS = len(_OFFSETS) + 1
_STEPS = 11
_FEWEST_FOR_WARPS = 10
_TIED, _TIED_SHARE = 1e-6, 0.2  # In spreads, and of the results.
_LEAST_VARIANCE = 1e-18
_KNOWN_NUGGET = 1e-8  # Of a result with a known error, among others without.
_SPARE_ROOM = 0.25  # A process has room for this share of designs more than it needs.


class Observations(NamedTuple):
    """One output's results."""

    features: _Floats
    values: _Floats
    groups: Groups
    noisy: bool = False
    #: Whether the output may be warped.
    warps: bool = True
    #: The standard errors, NaN where unknown; or None if none is known.
    errors: _Floats | None = None

    def at(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Observations:
        """Return some of them."""
        errors = None if self.errors is None else self.errors[rows]
        return self._replace(features=self.features[rows], values=self.values[rows], errors=errors)


def n_hyperparameters(groups: Groups) -> int:
    return 2 * len(groups.straight) + 3


def warp_number(kind: int, scale: Scale) -> Warp:
    """Return one of the `N_WARPS`, for an output with this scale."""
    if 0 <= kind < len(_OFFSETS):
        offset = _OFFSETS[kind]
    else:
        # The logarithm of the output's own size, in which laws of physics are often straight.
        zero = -scale.least / scale.spread
        offset = -zero if zero < 0 else min(scale.highest - zero, 0.0)
        offset = offset if 1e-4 < abs(offset) < 1e3 else 0.0
    return Warp((offset > 0) - (offset < 0), abs(offset), scale.highest if offset < 0 else 0.0)


def smooth_hyperparameters(groups: Groups) -> _Floats:
    """Return those of a smooth and exact function, for a model that is not worth a fit."""
    width, weight = len(groups.straight), -2 * math.log(_SMOOTH_LENGTH * math.sqrt(groups.n_active))
    return np.array([*[weight] * width, *[0.0] * width, math.log(_KNOWN_NUGGET), 0.0, 0.0])


class _Covariance:
    """What the hyperparameters mean for some observations."""

    def __init__(self, observed: Observations) -> None:
        self.groups, self.scale = observed.groups, Scale(observed.values)
        #: Each result's share of the nugget.
        self.unexplained = np.ones(len(observed.values))
        #: With known errors: the values' variance, and each result's own over that.
        self.spread, self.known = 0.0, self.unexplained
        if observed.errors is not None:
            unknown = np.isnan(observed.errors)
            self.unexplained = np.where(unknown | ~unknown.any(), 1.0, 0.0)
            variances = np.minimum(np.nan_to_num(self.scale.distance(observed.errors)), 1e6) ** 2
            self.spread = float(self.scale.to(observed.values).var()) or 1.0
            self.known = variances / self.spread

    def by_feature(self, hyperparameters: _Floats) -> tuple[_Floats, _Floats]:
        """Each feature's weight and warping."""
        numbers, width = self.groups.numbers, len(self.groups.straight)
        weights = np.exp(hyperparameters[numbers]) * self.groups.weights
        return weights, hyperparameters[width + numbers]

    def noise(self, log_nugget: float, log_variance: float) -> _Floats:
        """Each result's, as a share of the prior's variance."""
        noise = self.unexplained * math.exp(log_nugget)
        if self.spread:
            noise += self.known / math.exp(log_variance) + _KNOWN_NUGGET
        return noise


class Model:
    """A process, and the way from an output's values to what it models.

    Far from all results it expects the likeliest level, moved toward the worst value by the share
    `pessimism`. It takes over what it can of the process of an `earlier` model.
    """

    def __init__(
        self,
        observed: Observations,
        hyperparameters: _Floats,
        spare: int = 0,
        pessimism: float = 0.0,
        earlier: Model | None = None,
    ) -> None:
        covariance, n = _Covariance(observed), len(observed.values)
        log_nugget, log_variance, kind = hyperparameters[-3:].tolist()
        self.scale = covariance.scale
        self.warp = warp_number(int(kind) if observed.warps else 0, self.scale)
        self._nugget, self._groups = math.exp(log_nugget), observed.groups
        self._key, self._features = hyperparameters[:-1].tobytes(), observed.features
        self._noise = covariance.noise(log_nugget, log_variance)
        self.process: GaussianProcess
        if earlier and earlier.process.room >= n + spare and self._continues(earlier):
            self.process = earlier.process
            self.process.truncate(len(earlier._noise))
        else:
            room = n + spare + int(_SPARE_ROOM * n) * bool(spare)
            weights, warpings = covariance.by_feature(hyperparameters)
            self.process = GaussianProcess(observed.groups.is_nominal, weights, warpings, room)
        process, variance = self.process, covariance.spread * math.exp(log_variance)
        process.extend(observed.features[process.size :], self._noise[process.size :])
        process.condition(observed.values, self.scale, self.warp, variance, pessimism)
        if not math.isfinite(process.variance + process.prior_mean):
            raise np.linalg.LinAlgError("the fit is not finite")
        #: The standard deviation of a result about its mean, warped, apart from a known error.
        self.noise = math.sqrt(process.variance * self._nugget)

    def _continues(self, earlier: Model) -> bool:
        n = len(earlier._noise)
        return (
            self._groups is earlier._groups
            and self._key == earlier._key
            and self._features[:n].tobytes() == earlier._features.tobytes()
            and self._noise[:n].tobytes() == earlier._noise.tobytes()
        )

    def warped(self, values: ArrayLike) -> _Floats:
        return self.warp.to(self.scale.to(values))

    def believe(self, features: _Floats) -> None:
        """Take the results of these designs to be their means."""
        self.process.extend(features, np.full(len(features), self._nugget))


class MarginalLikelihood:
    """How likely one output's results are under each choice of hyperparameters."""

    def __init__(self, observed: Observations) -> None:
        self._observed, groups = observed, observed.groups
        self._kernel = Kernel(observed.features, groups.is_nominal)
        self._covariance, self._warps = (
            _Covariance(observed),
            observed.warps and len(observed.values) >= _FEWEST_FOR_WARPS,
        )
        self._scaled = self._covariance.scale.to(observed.values)
        width = len(groups.straight)
        self._owners = np.concatenate([groups.numbers, width + groups.numbers])
        self._warped: tuple[_Floats, _Floats] | None = None
        all_known = observed.errors is not None and not np.isnan(observed.errors).any()
        nugget = _NUGGET_IF_NOISY if observed.noisy and not all_known else _NUGGET
        lengths = np.where(groups.of_choices[:, None], _NOMINAL_LENGTH, _LENGTH)
        weights = -2 * np.log(lengths[:, 0] * math.sqrt(groups.n_active))
        self._prior = np.array([*weights, *[0.0] * width, math.log(nugget[0]), 0.0])
        self._sds = np.array([*2 * lengths[:, 1], *[_WARPING_SD] * width, nugget[1], _VARIANCE_SD])
        self._bounds = [tuple(-2 * math.log(length) for length in _LENGTHS[::-1])] * width
        self._bounds += [(0.0, 0.0) if fixed else _WARPINGS for fixed in groups.straight]
        self._bounds += [tuple(map(math.log, ends)) for ends in (_NUGGETS, _VARIANCES)]

    def start(self, rough: bool = False) -> _Floats:
        """Return the prior's mode; if `rough`, with a nugget that no descent would reach."""
        mode = np.append(self._prior, 0.0)
        mode[-3] = math.log(_ROUGH_NUGGET) if rough else mode[-3]
        return mode

    def rivals(self, hyperparameters: _Floats) -> list[_Floats]:
        """Return another start, if these take the ripples of an exact function for noise.

        With long length scales and a nugget, further results at a ripple would teach nothing.
        """
        if self._prior[-2] > math.log(_NUGGET[0]) or hyperparameters[-3] < math.log(
            _SUSPECT_NUGGET
        ):
            return []
        rival, width = self.start(), len(self._prior) // 2 - 1
        rival[:width] = np.minimum(hyperparameters[:width] + _SHORTENING, self._bounds[0][1])
        return [rival]

    def maximized(self, starts: Sequence[_Floats], effort: int = 1) -> _Floats:
        """Return the best hyperparameters that are found from these."""
        points = [start[:-1] for start in starts]
        if not self._scaled.any():
            return np.append(points[0], 0)
        with one_thread():
            found = [self._descend(each, effort) for each in points]
        return self._with_untried(min(found, key=lambda pair: pair[0])[1])

    def _with_untried(self, hyperparameters: _Floats) -> _Floats:
        """Take a choice of which one option has results to matter less than all else.

        The results say nothing of its length scale, and a smooth function's prior variance is so
        large that the usual one would let another option learn nothing from this one.
        """
        observed = self._observed
        if len(untried := observed.groups.constant_choices(observed.features)):
            model = Model(observed, hyperparameters)
            share = _UNTRIED_SHARE * model.warped(observed.values).var() / model.process.variance
            weight = math.log(max(share, _LENGTHS[1] ** -2))
            hyperparameters[untried] = np.minimum(hyperparameters[untried], weight)
        return hyperparameters

    def cost(self, free: _Floats, sides: _Floats) -> tuple[float, _Floats]:
        """Return minus the logarithm of the posterior density, and its gradient.

        `free` lacks the warp. The columns of `sides` are ones, and the warped values.
        """
        covariance, n, factor = self._covariance, len(sides), self._factor(free)
        solved = lapack.dpotrs(factor, sides, lower=1)[0]
        (of_ones, mixed), (_, of_values) = (sides.T @ solved).tolist()
        alpha = solved[:, 1] - mixed / of_ones * solved[:, 0]
        misfit = max(of_values - mixed * mixed / of_ones, n * _LEAST_VARIANCE)
        variance = covariance.spread * math.exp(free[-1]) or misfit / n
        gaps = (free - self._prior) / self._sds
        cost = 0.5 * (n * math.log(variance) + misfit / variance + gaps @ gaps)
        cost += np.log(factor.diagonal()).sum()
        inverse = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
        by_feature, by_noise = self._kernel.gradient(inverse, alpha / math.sqrt(variance))
        gradient = np.bincount(self._owners, by_feature, len(free)) + gaps / self._sds
        gradient[-2] += by_noise @ covariance.unexplained * math.exp(free[-2])
        if covariance.spread:
            gradient[-1] += 0.5 * (n - misfit / variance)
            gradient[-1] -= by_noise @ covariance.known / math.exp(free[-1])
        return cost, gradient

    def precision(self, hyperparameters: _Floats) -> _Floats:
        """Return the inverse of the results' correlations."""
        lower = np.tril(lapack.dpotri(self._factor(hyperparameters[:-1]), lower=1)[0])
        return np.asarray(lower + np.tril(lower, -1).T)

    def _factor(self, free: _Floats) -> _Floats:
        """The Cholesky factor, with more noise if it takes that to have one."""
        weights, warpings = self._covariance.by_feature(free)
        noise = self._covariance.noise(free[-2], free[-1])
        for _ in range(6):
            matrix = self._kernel.matrix(weights, warpings, noise)
            factor, info = lapack.dpotrf(matrix, lower=1, clean=0, overwrite_a=1)
            if info == 0:
                return np.asarray(factor)
            noise = noise + 99 * noise.min()
        raise np.linalg.LinAlgError("the correlations are not positive definite")

    def _sides(self, kinds: Sequence[int]) -> tuple[_Floats, _Floats]:
        """Ones and then the centred values under each of these warps; and what each costs."""
        scaled, warps = self._scaled, [warp_number(k, self._covariance.scale) for k in kinds]
        warped = np.array([np.ones_like(scaled), *(warp.to(scaled) for warp in warps)])
        warped[1:] -= warped[1:].mean(axis=1, keepdims=True)
        stretches = np.log([warp.stretch(scaled) for warp in warps])
        costs = stretches.sum(axis=1)
        # Where many results stop at a limit, such as 0, the likelihood rewards a warp without end
        # for spreading that limit out, and the model then learns little else.
        for end, other in itertools.permutations([scaled.argmin(), scaled.argmax()]):
            if (abs(scaled - scaled[end]) <= _TIED).sum() >= max(_TIED_SHARE * len(scaled), 3):
                costs[stretches[:, end] < stretches[:, other]] = np.inf
        return warped.T, costs

    def _best_warp(self, free: _Floats) -> int:
        if not self._warps:
            return 0
        # Every warp's least squares at once: whiten the values, and take out their best level.
        self._warped = self._warped or self._sides(range(N_WARPS))
        white = lapack.dtrtrs(self._factor(free), self._warped[0], lower=1)[0]
        ones, rest = white[:, :1], white[:, 1:]
        rest = rest - ones * (ones.T @ rest / (ones.T @ ones))
        variances = np.maximum((rest * rest).sum(axis=0) / len(rest), _LEAST_VARIANCE)
        return int(np.argmin(0.5 * len(rest) * np.log(variances) + self._warped[1]))

    def _descend(self, free: _Floats, effort: int) -> tuple[float, _Floats]:
        kind = self._best_warp(free)
        for _ in range(2):
            (sides, (jacobian,)), fitted = self._sides([kind]), kind
            free, cost, _ = fmin_l_bfgs_b(
                self.cost,
                free,
                args=(sides,),
                bounds=self._bounds,
                maxfun=effort * _STEPS,
                factr=1e12,
            )
            if (kind := self._best_warp(free)) == fitted:
                break
        return cost + jacobian, np.append(free, fitted)
