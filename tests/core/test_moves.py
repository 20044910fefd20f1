"""Each move of the default strategy, alone, from personal bests and a front that are known."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

from damopso import Extended, Optimizer

N, D, SEEDS = 12, 40, range(40)
# So near the middle that only a perturbation reaches a bound.
BESTS = np.random.default_rng(0).uniform(0.45, 0.55, (N, D))
# The first eight are the front, in its order.
ON_FRONT = 8
F = [(i, ON_FRONT - i) if i < ON_FRONT else (20 + i, 20) for i in range(N)]
NO_MOVES = {f.name: 0 for f in dataclasses.fields(Extended) if f.name.endswith("_weight")}


def begun(move, seed, bests=BESTS):
    """Particle i has the personal best ``bests[i]``, from which its first move starts."""
    strategy = Extended(**NO_MOVES | {f"{move}_weight": 1})
    optimizer = Optimizer([(0, 1)] * D, strategy=strategy, swarm_size=N, seed=seed)
    optimizer.add(bests, F)
    return optimizer


def designs(move, bests=BESTS):
    """Return many first designs, and the particle of each."""
    x = np.vstack([begun(move, seed, bests).ask().x for seed in SEEDS])
    return x, np.tile(np.arange(N), len(SEEDS))


def combinations(move):
    """Return, for each design, its particle and its step as weights of the personal bests."""
    x, particles = designs(move)
    steps = x - BESTS[particles]
    # Where the parents agree, a perturbation is made in its place.
    combined = (steps != 0).sum(axis=1) > 1
    assert combined.mean() > 0.8
    weights = np.linalg.lstsq(BESTS.T, steps[combined].T, rcond=None)[0].T
    np.testing.assert_allclose(weights @ BESTS, steps[combined], atol=1e-12)
    return particles[combined], weights.round(9)


def differences(move):
    """Return a, b and k of steps that are k (a - b)."""
    _, weights = combinations(move)
    assert ((weights != 0).sum(axis=1) == 2).all()
    np.testing.assert_array_equal(weights.max(axis=1), -weights.min(axis=1))
    return weights.argmax(axis=1), weights.argmin(axis=1), weights.max(axis=1)


def is_uniform(values, low, high):
    return stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 1e-4


def donors(move):
    """Return the one design that gave each blend its new values, and the share that it gave."""
    x, particles = designs(move)
    taken = x != BESTS[particles]
    blended = taken.sum(axis=1) > 1
    fits = ((x[:, None] == BESTS) | ~taken[:, None]).all(axis=2)[blended]
    assert blended.mean() > 0.8
    assert (fits.sum(axis=1) == 1).all()
    return fits.argmax(axis=1), taken[blended].mean(axis=0)


def after_one_gain(move, seed):
    """Return the second round, once one perturbed design of the first has beaten all others."""
    optimizer = begun(move, seed)
    first = optimizer.ask()
    optimizer.tell(first, [(-9, -9) if i == 3 else (99, 99) for i in range(N)])
    return first.x[3], optimizer.ask().x


@pytest.mark.parametrize("size", [2, 3])
def test_both_ends_of_a_small_front_lead_equally_often(size):
    strategy, leaders = Extended(**NO_MOVES | {"flight_weight": 1}), []
    for seed in SEEDS:
        optimizer = Optimizer([(0, 1)] * D, strategy=strategy, swarm_size=N, seed=seed)
        optimizer.add(BESTS, [(i, -i) if i < size else (9, 9) for i in range(N)])
        steps = (optimizer.ask().x - BESTS)[size:]
        weights = np.linalg.lstsq(BESTS.T, steps.T, rcond=None)[0].T
        leaders += weights[:, :size].argmax(axis=1).tolist()
    first, last = leaders.count(0), leaders.count(size - 1)
    assert stats.binomtest(first, first + last).pvalue > 1e-4


def test_a_flight_is_pulled_toward_a_leader_and_along_a_difference():
    particles, weights = combinations("flight")
    plain = (weights != 0).sum(axis=1) == 4  # Its four parents differ.
    particles, weights = particles[plain], weights[plain]
    rows = np.arange(len(weights))
    social = -weights[rows, particles]
    weights[rows, particles] = 0
    leaders = abs(weights - social[:, None]).argmin(axis=1)
    np.testing.assert_allclose(weights[rows, leaders], social, atol=1e-8)
    weights[rows, leaders] = 0
    np.testing.assert_allclose(weights.max(axis=1), -weights.min(axis=1), atol=1e-8)
    assert set(leaders) <= set(range(ON_FRONT))
    assert is_uniform(social, 0, 1.3)
    assert 1.1 < weights.max() <= 1.6 * 0.9


def test_a_perturbation_moves_one_variable_by_a_normal_step_that_is_mostly_narrowed():
    x, particles = designs("perturbation")
    steps = x - BESTS[particles]
    assert ((steps != 0).sum(axis=1) == 1).all()
    assert (steps != 0).any(axis=0).all()
    rng, n = np.random.default_rng(0), 100_000
    expected = rng.random(n) * rng.normal(size=n) * rng.choice([1, 0.2], n, p=[0.25, 0.75])
    found = steps.sum(axis=1)
    assert stats.ks_2samp(found.clip(-0.4, 0.4), expected.clip(-0.4, 0.4)).pvalue > 1e-4


def test_a_perturbation_on_a_bound_goes_inward():
    corners = (BESTS > 0.5).astype(float)
    x, particles = designs("perturbation", corners)
    assert ((x != corners[particles]).sum(axis=1) == 1).all()


def test_an_echo_repeats_the_length_of_a_step_that_advanced_the_front():
    ratios = []
    for seed in SEEDS:
        gained, x = after_one_gain("echo", seed)
        length, bests = abs(gained - BESTS[3]).max(), np.vstack([BESTS, gained])
        moved = (x[:, None] != bests).sum(axis=2) == 1
        steps = np.where(moved, abs(x[:, None] - bests).max(axis=2), np.inf).min(axis=1)
        assert np.isfinite(steps).all()
        ratios += [*np.delete(steps, 3) / length] if length < 0.15 else []
    ratios = np.array(ratios)
    assert ((ratios > 1 / 2.8) & (ratios < 2.8)).mean() > 0.98
    assert (abs(ratios - 1) < 0.1).mean() > 0.6
    assert (ratios < 0.8).any() and (ratios > 1.25).any()


def test_a_copy_takes_one_variable_from_any_member_of_the_front():
    x, particles = designs("copy")
    taken = x != BESTS[particles]
    assert (taken.sum(axis=1) == 1).all()
    sources = ((x[:, None] == BESTS) & taken[:, None]).any(axis=2)
    assert sources.any(axis=0).tolist() == [i < ON_FRONT for i in range(N)]
    assert sources.any(axis=1).mean() > 0.85  # The others drew themselves, and were perturbed.


def test_a_step_adds_the_difference_of_two_personal_bests_and_half_the_time_all_of_it():
    a, b, share = differences("step")
    assert set(a) == set(b) == set(range(N))
    assert stats.binomtest(int((share == 1).sum()), len(share)).pvalue > 1e-4
    assert is_uniform(share[share != 1], 0.3, 0.9)


def test_a_near_step_adds_part_of_the_difference_of_neighbours_on_the_front():
    leader, neighbour, share = differences("near_step")
    assert set(leader) | set(neighbour) == set(range(ON_FRONT))
    assert set(leader - neighbour) == {-4, -3, -2, -1, 1, 2, 3, 4}
    assert is_uniform(share, 0.3, 0.9)


@pytest.mark.parametrize(("move", "n_donors"), [("blend", N), ("near_blend", ON_FRONT)])
def test_a_blend_takes_each_variable_from_the_start_or_from_one_donor(move, n_donors):
    found, shares = donors(move)
    assert set(found) == set(range(n_donors))
    np.testing.assert_allclose(shares, 0.5, atol=0.12)


def test_a_centre_goes_part_of_the_way_to_the_mean_of_four_personal_bests():
    particles, weights = combinations("centre")
    np.testing.assert_allclose(weights.sum(axis=1), 0, atol=1e-8)
    weights[np.arange(len(weights)), particles] = 0
    assert (weights >= 0).all()
    assert (weights > 0).sum(axis=1).max() == 4
    four = weights[(weights > 0).sum(axis=1) == 4]
    np.testing.assert_allclose(four.sum(axis=1), 4 * four.max(axis=1), atol=1e-8)
    assert is_uniform(four.sum(axis=1), 0.3, 0.9)


@pytest.mark.parametrize("seed", range(3))
def test_a_graft_takes_the_value_that_improved_another_design(seed):
    gained, x = after_one_gain("graft", seed)
    (variable,) = np.flatnonzero(gained != BESTS[3])
    expected = BESTS.copy()
    expected[:, variable] = gained[variable]
    # Those that start from the improved design would repeat it, and are perturbed.
    from_own = (x != gained).sum(axis=1) > 1
    np.testing.assert_array_equal(x[from_own], expected[from_own])
    assert from_own.sum() >= N - 3


def test_a_covariance_step_mixes_the_last_gains_of_the_front_with_normal_weights():
    """The front's first two members are each beaten eight times, by the same two steps."""
    gains, weights = np.random.default_rng(1).normal(0, 1e-3, (2, D)), []
    for seed in SEEDS:
        optimizer = begun("covariance", seed)
        bests = BESTS.copy()
        for k in range(1, 9):
            # Added results go to the particles in turn.
            bests[:2] += gains
            optimizer.add(bests, [(a, b - k / 9) if a < 2 else (99, 99) for a, b in F])
        steps = optimizer.ask().x - bests
        weights += [np.linalg.lstsq(gains.T, steps.T, rcond=None)[0].T]
        np.testing.assert_allclose(weights[-1] @ gains, steps, atol=1e-12)
    # Each step is a sum of three, whose weights have a deviation of a half.
    np.testing.assert_allclose(np.cov(np.vstack(weights).T), np.eye(2) * 1.5 / 4, atol=0.1)
