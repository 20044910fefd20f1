"""Values that are not to be taken at their word."""

import math
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from damopso import (
    Evaluation,
    Extended,
    Guided,
    Integer,
    Optimizer,
    Paper,
    PenaltyWarning,
    minimize,
    problems,
)
from damopso.indicators import igd

BOX = [(0, 1)] * 2


def with_noise(problem, deviation, seed):
    rng = np.random.default_rng(seed)
    return lambda x: problem(x) + rng.normal(0, deviation, (len(x), problem.n_objectives))


@pytest.mark.parametrize("strategy", ["extended", "guided"])
def test_replicates_that_are_told_are_averaged(strategy):
    optimizer = Optimizer([(0, 9)], maximize=True, noisy=True, strategy=strategy)
    optimizer.add([[1], [1], [1], [2]], [50, 90, 40, 55])
    result = optimizer.result()
    assert (result.x.tolist(), result.f.tolist(), result.n_repeats.tolist()) == ([[1]], [[60]], [3])
    assert result.f_error[0, 0] == pytest.approx(np.std([50, 90, 40], ddof=1) / 3**0.5)
    optimizer.discard(-2)
    assert optimizer.result().f.tolist() == [[55]]


def test_noise_is_seen_through():
    problem = problems.get("zdt1", n_variables=10, shift=77)
    found = {True: [], False: []}
    for seed in range(8):
        for noisy, igds in found.items():
            options = {"max_evaluations": 6000, "vectorized": True, "seed": seed, "noisy": noisy}
            result = minimize(with_noise(problem, 0.1, seed), problem.bounds, **options)
            igds.append(igd(problem(result.x), problem.front()))
            if noisy:
                assert (problem(result.x) - result.f).mean() < 0.06
                rows = [(result.record.x == x).all(axis=1) for x in result.x]
                np.testing.assert_allclose([result.record.f[r].mean(0) for r in rows], result.f)
                assert [r.sum() for r in rows] == result.n_repeats.tolist()
    assert np.mean(found[True]) < 0.8 * np.mean(found[False])


def test_guided_finds_more_than_one_end_of_a_noisy_concave_front():
    problem = problems.get("zdt2", n_variables=4, shift=78)
    options = {"max_evaluations": 80, "vectorized": True, "noisy": True, "strategy": "guided"}
    result = minimize(with_noise(problem, 0.1, 0), problem.bounds, seed=0, **options)
    assert igd(problem(result.x), problem.front()) < 0.35  # One end alone gives 0.6.


def test_an_exact_function_is_seldom_repeated():
    result = minimize(
        lambda x: (x[0], 1 - x[0] + x[1]), BOX, max_evaluations=3000, noisy=True, seed=1
    )
    assert len(np.unique(result.record.x, axis=0)) > 2700
    assert not result.f_error.any()


@pytest.mark.parametrize("bounds", [BOX, [Integer(0, 3)] * 2])
def test_a_noisy_run_is_the_same_on_workers_and_after_a_resume(bounds):
    def fun(x, id_):
        noise = np.random.default_rng(id_).normal(0, 0.1, 3)
        return Evaluation([x[0] + noise[0], x[1] - x[0] + noise[1]], g=noise[2] - x[1])

    fun._wants_id = True
    whole = minimize(fun, bounds, max_evaluations=300, noisy=True, seed=1)
    optimizer = Optimizer(bounds, max_evaluations=300, noisy=True, seed=1)
    with ThreadPoolExecutor(3) as pool, warnings.catch_warnings(action="ignore"):
        while not optimizer.done:
            optimizer = pickle.loads(pickle.dumps(optimizer))
            optimizer.run(fun, workers=pool, callback=bool)
    np.testing.assert_array_equal(optimizer.record.x, whole.record.x)
    assert whole.n_evaluations == 300


def test_the_papers_strategy_refuses_noise():
    with pytest.raises(ValueError, match="noisy=True needs"):
        Optimizer(BOX, strategy="paper", noisy=True)


def penalized(value):
    return lambda x: (x[0], value if x[0] < 0.2 else 1 - x[0] ** 0.5 + x[1])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("penalty", [1e10, 999999, 1.7e308])
def test_penalty_takes_one_row_and_does_not_move_the_knee(penalty, sign):
    optimizer = Optimizer(BOX, max_evaluations=3000, maximize=sign < 0, seed=0)
    with pytest.warns(PenaltyWarning, match="constraint") as caught:
        optimizer.run(lambda x: sign * np.array(penalized(penalty)(x)))
        result = optimizer.result()
    assert len(caught) == 1
    penalized_x, first_regular_x = np.sort(result.x[:, 0])[:2]
    assert penalized_x < 0.2 <= first_regular_x < 0.205
    assert 0.4 < result.x[result.knee(), 0] < 0.65


@pytest.mark.parametrize("seed", range(5))
def test_penalty_from_before_its_detection_leaves_the_search_archive(seed):
    def fun(x):
        return (1e10, -1) if x[1] > 0.7 else (x[0], 1 - x[0] + x[1])

    optimizer = Optimizer(BOX, max_evaluations=600, seed=seed)
    with pytest.warns(PenaltyWarning):
        result = optimizer.run(fun)
    assert optimizer._study.swarm.front(False)[1].max() <= 2
    assert result.f[-1].tolist() == [1e10, -1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [Extended, Paper])
def test_it_can_be_switched_off(kind):
    strategy = kind(detect_penalties=False)
    assert minimize(penalized(1e10), BOX, max_evaluations=999, strategy=strategy).f.max() == 1e10


def told(x, f, **options):
    optimizer = Optimizer([(0, 1)], record=True, **options)
    optimizer.add(np.reshape(x, (-1, 1)), f)
    return optimizer


@pytest.mark.parametrize("strategy", ["extended", "guided", "paper"])
@pytest.mark.parametrize("n_objectives", [1, 2, 3, 7])
def test_every_strategy_gives_one_verdict_for_any_number_of_objectives(strategy, n_objectives):
    x = np.linspace(0.9, 0.1, 13)
    f = np.column_stack([*[x] * (n_objectives - 1), np.where(x < 0.25, 1e10, 1 - x)])
    with pytest.warns(PenaltyWarning, match=r"is 1e\+10"):
        result = told(x, f, strategy=strategy).result()
    is_penalty = result.f[:, -1] == 1e10
    assert (sum(~is_penalty), sum(is_penalty)) == ((1, 0) if n_objectives == 1 else (10, 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("saved", [False, True])
def test_designs_come_back_when_the_verdict_is_withdrawn(saved):
    """A sigmoid's plateau looks like a penalty, until a design lands on its slope."""
    x = np.array([*np.linspace(0.5, 0.9, 9), 0.01, 0.02, 0.03, 0.2])
    f = np.column_stack([x, 1 / (1 + np.exp(60 * (x - 0.2)))])
    optimizer = told(x[:-1], f[:-1])
    with pytest.warns(PenaltyWarning):
        assert len(optimizer.result()) == 12
    assert optimizer._study.swarm.archive_count == 9
    if saved:
        optimizer = pickle.loads(pickle.dumps(optimizer))
    optimizer.add(x[-1:, None], f[-1:])
    assert sorted(optimizer.result().x[:, 0]) == sorted(x)
    assert optimizer._study.swarm.archive_count == 13


def test_a_plateau_loses_no_design_without_a_warning():
    def fun(x):
        return x[0] + 0.1 * x[1:].sum(), 0.5 * math.erfc(max(x[0] - 0.15, 0) * 30)

    silent = 0
    for seed in range(20):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = minimize(fun, [(0, 1)] * 3, max_evaluations=200, seed=seed)
        seen = result.record.f
        silent += not caught
        assert not any(((seen <= f).all(1) & (seen < f).any(1)).any() for f in result.f)
    assert silent


def test_noisy_front_has_at_most_a_tenth_of_penalties():
    rng = np.random.default_rng(1)

    def measure(x):
        return np.array(penalized(1e10)(x)) + rng.normal(0, 0.02, 2)

    with pytest.warns(PenaltyWarning, match="a tenth"):
        result = minimize(measure, BOX, noisy=True, max_evaluations=2000, seed=1)
    assert 1 <= sum(result.f[:, 1] > 10) <= 10
    assert result.f_error[result.f[:, 1] < 10].max() < 0.1


@pytest.mark.filterwarnings("error")
def test_the_model_learns_a_cliff_if_detection_is_off():
    x = np.linspace(0.9, 0.1, 13)
    f = np.where(x < 0.25, 1e6, 1 - x)
    optimizer = told(x, f, strategy=Guided(detect_penalties=False))
    assert optimizer.predict([0.1])[0][0, 0] == pytest.approx(1e6, rel=0.05)
    with pytest.warns(PenaltyWarning):
        assert told(x, f, strategy="guided").predict([0.1])[0][0, 0] < 2


@pytest.mark.filterwarnings("error")
def test_the_model_takes_one_outlier_at_its_word():
    yields = [0, 99.1, 99.3, 99.6, 99.4, 99.2]
    optimizer = told([0, 0.2, 0.4, 0.6, 0.8, 0.9], yields, strategy="guided", maximize=True)
    mean, deviation = optimizer.predict([0.0])
    assert abs(mean[0, 0]) < 3 * deviation[0, 0] + 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("fun", "bounds"),
    [
        (lambda x: (x[0], 1 / x[0] + x[1]), [(1e-9, 1), (0, 1)]),
        (lambda x: (-x[0], 10 ** (9 * x[0]) + x[1]), BOX),
        (lambda x: (x[1] - x[0], [1, 2, 3, 1e9][int(x[0])]), [Integer(0, 3), (0, 1)]),
    ],
)
def test_a_front_that_truly_spans_decades_is_left_alone(fun, bounds):
    for seed in range(10):
        assert minimize(fun, bounds, max_evaluations=2000, seed=seed).f[:, 1].max() > 9e8


@pytest.mark.filterwarnings("error")
def test_a_design_within_rounding_of_a_bound_counts_as_on_it():
    x = np.array([[0.1 * k, 0.5] for k in range(1, 11)] + [[1e-9, 0.3], [1e-9, 0.2]])
    x = np.vstack([x, [np.nextafter(1e-9, 1), 0.1]])
    f = np.column_stack([x[:, 0], 1 / x[:, 0] + x[:, 1]])
    optimizer = Optimizer([(1e-9, 1), (0, 1)], x0=x, f0=f, max_evaluations=1, seed=1)
    assert optimizer.run(lambda x: (x[0], 1 / x[0] + x[1])).f[:, 1].max() > 9e8
