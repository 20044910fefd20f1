"""What the default strategy promises of its fronts."""

import dataclasses

import numpy as np
import pytest

from damopso import Choice, Evaluation, Extended, Optimizer, minimize, problems
from damopso.indicators import igd
from driving import median


def solve(problem, **options):
    return minimize(problem, problem.bounds, vectorized=True, **options)


@pytest.mark.parametrize(
    ("name", "best_published"),
    [("zdt1", 4.02e-3), ("zdt2", 3.81e-3), ("zdt3", 3.05e-3), ("zdt4", 4.57e-3), ("zdt6", 2.99e-2)],
)
def test_mean_igd_is_below_the_best_of_the_published_table(name, best_published):
    problem = problems.get(name)
    front = problem.front()
    scores = [igd(solve(problem, seed=seed).f, front) for seed in range(15)]
    assert np.mean(scores) < best_published


@pytest.mark.parametrize("name", ["zdt1", "zdt4", "dtlz2"])
def test_moving_the_optimum_off_the_bounds_costs_little(name):
    def score(problem):
        return np.median([igd(solve(problem, seed=seed).f, problem.front()) for seed in range(5)])

    assert score(problems.get(name, shift=77)) < 1.15 * score(problems.get(name))


@pytest.mark.parametrize("n_objectives", [2, 3, 5])
@pytest.mark.parametrize("constrained", [False, True])
def test_units_that_differ_by_powers_of_two_give_the_identical_run(n_objectives, constrained):
    problem = problems.get("dtlz1", n_objectives=n_objectives)

    def designs(units):
        def fun(x):
            limits = (x[:, :2] - [0.9, 0.7]) * units[-2:] if constrained else None
            return Evaluation(problem(x) * units[:n_objectives], limits)

        return minimize(fun, problem.bounds, vectorized=True, max_evaluations=6000, seed=1).x

    np.testing.assert_array_equal(
        designs(2.0 ** np.array([40, -30, 0, 7, -60])), designs(np.ones(5))
    )


# These are tested apart: without a penalty, a stall or an order, they must change nothing.
DORMANT = "detect_penalties", "restart_when_stalled"
DORMANT += "reversal_weight", "insertion_weight", "swap_weight", "crossover_weight"
SETTINGS = [field for field in dataclasses.fields(Extended) if field.name not in DORMANT]


@pytest.mark.parametrize("field", SETTINGS, ids=lambda field: field.name)
def test_every_setting_changes_the_search(field):
    problem = problems.get("dtlz3", shift=1)

    def designs(strategy):
        options = {"max_evaluations": 4000, "seed": 1, "constraints": lambda x: x[:, :1] - 0.9}
        return solve(problem, strategy=strategy, **options).x.tolist()

    other = type(field.default)(not field.default)
    assert designs(Extended(**{field.name: other})) != designs(Extended())


T = np.linspace(0, 1, 500)
LINE, ARC = (
    np.column_stack([T, 1 - T]),
    np.column_stack([np.cos(T * np.pi / 2), np.sin(T * np.pi / 2)]),
)


@pytest.mark.parametrize(
    ("equalities", "front"),
    [
        (lambda a, b, c: [a + b - 1], LINE),
        (lambda a, b, c: [a**2 + b**2 - 1], ARC),
        (lambda a, b, c: [1e3 * (a + b - 1), c - 0.5 - 0.3 * np.sin(3 * a)], LINE),
    ],
    ids=["line", "circle", "two at once"],
)
@pytest.mark.parametrize(("strategy", "limit"), [("extended", 0.006), ("paper", 0.05)])
def test_equalities_give_a_spread_front(equalities, front, strategy, limit):
    def fun(x):
        f = x[:, :2] + ((x[:, 3:] - 0.4) ** 2).sum(axis=1, keepdims=True)
        return Evaluation(f, h=np.column_stack(equalities(*x.T[:3])))

    for seed in range(5):
        result = minimize(fun, [(0, 1)] * 6, vectorized=True, strategy=strategy, seed=seed)
        assert result.feasible
        assert igd(result.f, front) < limit


def test_a_constrained_run_does_not_wait_for_a_budget_that_it_will_never_spend():
    problem = problems.get("zdt1")

    def front(budget):
        options = {"max_evaluations": budget, "callback": lambda o: o.n_evaluations >= 25_000}
        return solve(problem, constraints=lambda x: 0.5 - x[:, 1:4], seed=1, **options).f

    np.testing.assert_array_equal(front(10**9), front(30_000))


def test_a_flat_penalty_does_not_trap_the_search():
    problem = problems.get("zdt1")

    def fun(x):
        return np.where(x[:, 1:6].max(axis=1, keepdims=True) > 0.3, 1e9, problem(x))

    for seed in range(10):
        result = minimize(fun, problem.bounds, vectorized=True, max_evaluations=10_000, seed=seed)
        assert igd(result.f, problem.front()) < 0.02


def test_a_mixed_space_seldom_repeats_a_design():
    def n_distinct(seed):
        bounds, integrality = [(0, 5)] * 4 + [(0, 1)], [True] * 4 + [False]
        result = minimize(fun, bounds, integrality=integrality, max_evaluations=3000, seed=seed)
        return len(np.unique(result.record.x, axis=0))

    def fun(x):
        return x[0] + x[4], ((5 - x[:4]) ** 2).sum() + 1 / (x[4] + 0.1)

    assert median(n_distinct) > 0.9 * 3000


def test_narrow_islands_are_found():
    problem = problems.get("zdt1", n_variables=6, shift=5)
    centres = np.array([0.1, 0.4, 0.65, 0.9])

    def fun(x):
        f = problem(x)
        return Evaluation(f, abs(f[:, :1] - centres).min(axis=1, keepdims=True) - 0.002)

    n_whole = 0
    for seed in range(60):
        f = minimize(fun, problem.bounds, vectorized=True, max_evaluations=10_000, seed=seed).f
        n_whole += (abs(f[:, :1] - centres).min(axis=0) <= 0.002).all()
        np.testing.assert_allclose(f[:, 1], 1 - np.sqrt(f[:, 0]), atol=0.02)
    assert n_whole >= 54  # One seed in thirty misses an island; without relaxation, one in three.


def test_few_evaluations_are_spent_where_the_function_fails():
    problem = problems.get("zdt1", n_variables=8, shift=3)

    def fun(x):
        return np.where(x[:, :1] > 0.5, np.nan, problem(x))

    def figures(seed):
        with pytest.warns(Warning, match="failed"):
            result = minimize(
                fun, problem.bounds, vectorized=True, max_evaluations=10_000, seed=seed
            )
        return result.n_failed, result.f[:, 0].max()

    n_failed, reach = median(figures)
    assert n_failed < 1500  # random sampling would fail 5,000 times
    assert reach > 0.49


def test_few_evaluations_repeat_a_design():
    def n_distinct(seed):
        return len(set(map(bytes, solve(problems.get("zdt2"), record=True, seed=seed).record.x)))

    assert median(n_distinct, 3) > 0.97 * 30_000


def test_the_options_of_a_choice_have_no_order():
    def figures(seed):
        bounds, counts = {"x": (0.0, 1.0), "c": Choice(range(9))}, np.zeros(9)
        optimizer = Optimizer(bounds, max_evaluations=20_000, seed=seed)
        while not optimizer.done:
            batch = optimizer.ask()
            x, c = batch.x.T
            counts += np.bincount(c.astype(int), minlength=9)
            optimizer.tell(batch, np.column_stack([x, 1 - x]) + (c != 4)[:, None])
        others = np.delete(counts, 4)
        return counts[4] / others.sum(), others.max() / others.min()

    preference, unevenness = median(figures)
    assert preference > 1
    assert unevenness < 1.4


def test_one_objective_converges_to_many_digits():
    def bowl(x):
        return ((x - 0.3) ** 2).sum(axis=1)

    assert median(lambda s: minimize(bowl, [(-5, 5)] * 10, vectorized=True, seed=s).f[0, 0]) < 1e-20


# `benchmarks.hard` has the figures, which are 0.4 for ZDT1 and 0.8 for DTLZ2.
@pytest.mark.parametrize(("name", "limit"), [("zdt1", 0.8), ("zdt3", 0.8), ("dtlz2", 0.9)])
def test_200_evaluations_in_batches_of_8_clearly_beat_random_sampling(name, limit):
    problem = problems.get(name, n_variables=8, shift=9)
    low, high = np.array(problem.bounds).T
    ours, random, front = [], [], problem.front()
    for seed in range(40):
        optimizer, told = Optimizer(problem.bounds, max_evaluations=200, seed=seed), []
        while not optimizer.done:
            batch = optimizer.ask(8)
            told.append(problem(batch.x))
            optimizer.tell(batch, told[-1])
        sampled = problem(np.random.default_rng(seed).uniform(low, high, (200, 8)))
        ours.append(igd(np.vstack(told), front))
        random.append(igd(sampled, front))
    assert np.median(ours) < limit * np.median(random)


def test_many_objectives_seldom_end_on_a_local_front():
    problem = problems.get("dtlz3", n_objectives=8, shift=9)
    radii = [np.median(np.linalg.norm(solve(problem, seed=s).f, axis=1)) for s in range(8)]
    assert np.sort(radii)[-2] < 1.01  # The nearest local front has a radius of 2.
