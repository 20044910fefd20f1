"""The Gaussian process and the expected gain, against other libraries and against differences."""

import itertools

import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import ndtri
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from damopso._core.model import HypervolumeImprovement, Scale, Warp, non_dominated
from damopso._model.embedding import Groups
from damopso._model.fitting import N_WARPS, MarginalLikelihood, Model, Observations, warp_number

LENGTHS = np.array([0.3, 0.8, 2.0])
STRAIGHT = Warp(0.0, 0.0, 0.0)


def sample(n, seed=0):
    x = np.random.default_rng(seed).random((n, 3))
    return x, np.sin(5 * x[:, 0]) + x[:, 1] * x[:, 2]


def groups(*is_nominal):
    flags = np.array(is_nominal, bool)
    return Groups(np.arange(3), np.ones(3), flags, flags, flags, 3)


NUMBERS = groups(0, 0, 0)


def model_of(x, y, nugget=1e-4, spare=0, earlier=None):
    hyperparameters = np.array([*-2 * np.log(LENGTHS), 0, 0, 0, np.log(nugget), 0, 0])
    return Model(Observations(x, y, NUMBERS), hyperparameters, spare, earlier=earlier)


def expected_gain(front, reference, warps, rng, targets=np.nan, floors=-np.inf, **limits):
    targets, floors = np.broadcast_to(targets, (len(warps), 2)), np.full(len(warps), floors, float)
    return HypervolumeImprovement(front, reference, warps, targets, floors, rng, **limits)


@pytest.mark.parametrize("n", [3, 16, 17, 70])
def test_the_posterior_is_scikit_learns(n):
    (x, y), probes = sample(n), sample(25, seed=1)[0]
    model = model_of(x, y)
    mean, deviation = model.process.predict(probes)
    # The likeliest prior, by the textbook, is all that scikit-learn needs to be told.
    correlations = Matern(LENGTHS, nu=2.5)(x) + 1e-4 * np.eye(n)
    ones, scaled = np.linalg.solve(correlations, np.ones(n)), model.warped(y)
    level = ones @ scaled / ones.sum()
    variance = (scaled - level) @ np.linalg.solve(correlations, scaled - level) / n
    kernel = ConstantKernel(variance) * Matern(LENGTHS, nu=2.5)
    theirs = GaussianProcessRegressor(kernel, alpha=1e-4 * variance, optimizer=None)
    their_mean, their_deviation = theirs.fit(x, scaled - level).predict(probes, return_std=True)
    np.testing.assert_allclose(mean, level + their_mean, atol=1e-7)
    np.testing.assert_allclose(deviation, their_deviation, atol=1e-7)


def test_believing_a_design_equals_learning_its_mean():
    (x, y), probes = sample(31), sample(25, seed=1)[0]
    model = model_of(x, y, spare=3)
    process = model.process
    before = process.predict(probes)
    model.believe(probes[:3])
    mean, deviation = process.predict(probes)
    np.testing.assert_allclose(mean, before[0])

    def doubt(known):
        kernel = Matern(LENGTHS, nu=2.5)
        learned = GaussianProcessRegressor(kernel, alpha=1e-4, optimizer=None)
        return learned.fit(known, np.zeros(len(known))).predict(probes, return_std=True)[1]

    expected = doubt(np.vstack([x, probes[:3]])) / doubt(x)
    np.testing.assert_allclose(deviation / before[1], expected, rtol=1e-5)


def test_a_kept_process_that_gains_rows_is_one_built_anew():
    (x, y), probes = sample(40), sample(25, seed=1)[0]
    earlier = model_of(x[:33], y[:33], spare=9)
    earlier.believe(probes[:9])
    kept = model_of(x, y, earlier=earlier)
    assert kept.process is earlier.process
    anew = model_of(x, y).process
    np.testing.assert_array_equal(kept.process.predict(probes), anew.predict(probes))
    assert model_of(x[::-1].copy(), y[::-1].copy(), earlier=kept).process is not kept.process


@pytest.mark.parametrize("errors", [None, np.tile([0.01, 0.3], 11), np.tile([0.1, np.nan], 11)])
@pytest.mark.parametrize("warping", [0.0, 1.5, -2.0])
def test_the_gradient_is_that_of_differences(warping, errors):
    x, y = sample(22)
    x[:, 2] = np.arange(22) % 4  # A choice.
    likelihood = MarginalLikelihood(Observations(x, y, groups(0, 0, 1), errors=errors))
    free = np.array([1.0, 0.2, -1.0, warping, -0.3 * warping, 0.0, -5.0, 0.7])
    sides = np.column_stack([np.ones(22), y])
    differences = approx_fprime(free, lambda point: likelihood.cost(point, sides)[0], 1e-6)
    np.testing.assert_allclose(likelihood.cost(free, sides)[1], differences, atol=2e-4, rtol=1e-4)


@pytest.mark.parametrize("kind", range(N_WARPS))
def test_a_warp_rises_and_has_its_inverse_and_slope(kind):
    scale, t = Scale(np.array([3.0, 5.0, 90.0])), np.linspace(-1, 50, 300)
    warp = warp_number(kind, scale)
    assert (np.diff(warp.to(t)) > 0).all()
    np.testing.assert_allclose(warp.back(warp.to(t)), t, atol=1e-12)
    np.testing.assert_allclose(1e-7 / (warp.to(t + 1e-7) - warp.to(t)), warp.stretch(t), rtol=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_no_warp_spreads_out_a_limit_at_which_many_results_stop(sign):
    x = sample(60)[0]
    skewed = np.exp(6 * x[:, 0])

    def warp_of(values):
        likelihood = MarginalLikelihood(Observations(x, sign * values, groups(0, 0, 0)))
        return warp_number(
            int(likelihood.maximized([likelihood.start()])[-1]), Scale(sign * values)
        )

    def spreads_low_values(values):
        ends = Scale(sign * values).to(sign * np.array([values.min(), values.max()]))
        low, high = warp_of(values).stretch(ends)
        return low < high

    assert spreads_low_values(skewed)
    assert not spreads_low_values(np.maximum(skewed, np.quantile(skewed, 0.4)))


def on_a_sphere(n, n_objectives, rng):
    points = abs(rng.normal(size=(n, n_objectives)))
    return (points / np.linalg.norm(points, axis=1, keepdims=True)).round(1)  # With ties.


def added_volume(front, point, reference):
    if len(reference) == 1:
        return max(front.min() - point[0], 0)
    with_it = moocore.hypervolume(np.vstack([front, np.minimum(point, reference)]), ref=reference)
    return with_it - moocore.hypervolume(front, ref=reference)


@pytest.mark.parametrize("n_objectives", [1, 2, 3, 4, 6])
def test_a_certain_gain_is_moocores_added_hypervolume(n_objectives):
    rng = np.random.default_rng(n_objectives)
    front, reference = on_a_sphere(25, n_objectives, rng), np.full(n_objectives, 1.2)
    gain = expected_gain(front, reference, [STRAIGHT] * n_objectives, rng)
    assert gain.n_boxes > 0
    for point in rng.uniform(0, 0.9, (20, n_objectives)):
        found = gain.of(point, np.full(n_objectives, 1e-9))
        assert found == pytest.approx(added_volume(front, point, reference), abs=1e-8)


@pytest.mark.parametrize("warp", [STRAIGHT, Warp(1.0, 0.3, 0.0), Warp(-1.0, 0.5, 1.5)])
def test_an_uncertain_gain_is_the_mean_over_draws(warp):
    rng = np.random.default_rng(0)
    front, reference = on_a_sphere(12, 2, rng), np.full(2, 1.2)
    mean, deviation = warp.to(np.array([0.7, 0.7])), np.array([0.3, 0.15])
    levels = ndtri((np.arange(60) + 0.5) / 60)
    draws = warp.back(mean + deviation * np.array(list(itertools.product(levels, repeat=2))))
    expected = np.mean([added_volume(front, draw, reference) for draw in draws])
    found = expected_gain(front, reference, [warp] * 2, rng).of(mean, deviation)
    assert found == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("mean", [-0.3, 0.45, 1.4])
@pytest.mark.parametrize("target", [(0.5, 0.5), (0.3, 0.6)])
def test_a_target_counts_by_its_distance_and_nothing_counts_below_a_floor(mean, target):
    rng = np.random.default_rng(0)
    front, reference = on_a_sphere(12, 2, rng) + 0.2, np.full(2, 1.4)
    levels = ndtri((np.arange(60) + 0.5) / 60)
    draws = [mean, 0.4] + [0.4, 0.3] * np.array(list(itertools.product(levels, repeat=2)))
    draws[:, 0] = abs(draws[:, 0] - draws[:, 0].clip(*target))
    expected = np.mean([added_volume(front, draw.clip([0, 0.2]), reference) for draw in draws])
    gain = expected_gain(front, reference, [STRAIGHT] * 2, rng, [target, [np.nan] * 2], [0, 0.2])
    assert gain.of(np.array([mean, 0.4]), np.array([0.4, 0.3])) == pytest.approx(expected, rel=0.03)


def test_sampling_stands_in_for_too_many_boxes():
    rng = np.random.default_rng(0)
    front, reference = on_a_sphere(30, 5, rng), np.full(5, 1.2)
    exact = expected_gain(front, reference, [STRAIGHT] * 5, rng)
    sampled = expected_gain(front, reference, [STRAIGHT] * 5, rng, most_boxes=10, n_draws=40_000)
    assert sampled.n_boxes == -1
    arguments = np.full(5, 0.35), np.full(5, 0.1)
    assert sampled.of(*arguments) == pytest.approx(exact.of(*arguments), rel=0.05)


@pytest.mark.parametrize("n_objectives", [1, 2, 4])
def test_non_dominated_rows_are_those_of_the_definition(n_objectives):
    points = np.random.default_rng(1).integers(0, 9, (300, n_objectives)).astype(float)
    expected = {tuple(p) for p in points if not ((points <= p).all(1) & (points < p).any(1)).any()}
    assert sorted(map(tuple, points[non_dominated(points)])) == sorted(expected)
