"""Whether the guided strategy's numbers can be trusted, and where it must not waste evaluations."""

import pickle

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from damopso import Choice, Evaluation, Optimizer, Real, minimize
from damopso._model import plateaus, portfolio
from damopso._model.fitting import MarginalLikelihood
from damopso._study import guidance

pytestmark = pytest.mark.filterwarnings(
    "ignore::damopso.FailedEvaluationWarning", "error::RuntimeWarning"
)
SQUARE = [(0.0, 1.0)] * 2


def guided(bounds=SQUARE, **options):
    return Optimizer(bounds, strategy="guided", **{"seed": 0, **options})


def uniform(n, width=2, seed=0):
    return np.random.default_rng(seed).random((n, width))


def data_of(optimizer):
    study = optimizer._study
    return guidance._data(study.swarm, study.settings, {})


def test_a_prediction_depends_only_on_the_results_and_that_design():
    x = uniform(260)
    f = np.where(x[:, 0] < 0.5, np.sin(20 * x[:, 1]), x[:, 0])
    one, other = guided(seed=1), guided(seed=2)
    for optimizer in one, other:
        optimizer.add(x, f)
    other.ask(2)
    probes = uniform(3, seed=1)
    np.testing.assert_array_equal(np.array(one.predict(probes))[:, 2:], other.predict(probes[2]))
    one.correct(-1, 9.0)
    assert one.predict(x[0])[0] > other.predict(x[0])[0] + 1


@pytest.mark.parametrize(
    ("before", "now", "kept"),
    [
        (Real(0, 2), Real(2, 2), 2),
        (Real(0.01, 2, log=True), Real(2, 2, log=True), 2),
        (Choice([0, 1, 2]), Choice([2]), 2),
        (Choice([0, 1, 2], ordered=True), Choice([1], ordered=True), 1),
        (Choice([0, 1, 2], ordered=True), Choice([0, 1], ordered=True), 1),
    ],
)
def test_a_variable_that_is_now_narrower_still_explains_the_earlier_results(before, now, kept):
    earlier = minimize(
        lambda d: 3 * d["site"] + d["a"], {"site": before, "a": (0, 1)}, max_evaluations=20, seed=0
    )
    today = guided({"site": now, "a": (0, 1)}, start_from=earlier)
    mean = today.predict([{"site": kept, "a": a} for a in (0.2, 0.8)])[0]
    np.testing.assert_allclose(mean[:, 0], 3 * kept + np.array([0.2, 0.8]), atol=0.15)


@pytest.mark.parametrize("n", [15, 80])
def test_intervals_cover_far_from_results_that_crowd(n):
    def fun(x):
        return np.column_stack([1 / (0.3 + x[:, 0]) ** 3 + x[:, 1], abs(x[:, 0] - 2 * x[:, 1])])

    covered, probes = [], uniform(200, seed=9)
    for seed in range(5):
        x = uniform(n, seed=seed)
        x[8:, 1] = 0.9 + 0.02 * x[8:, 1]
        optimizer = guided()
        optimizer.add(x, fun(x))
        mean, deviation = optimizer.predict(probes)
        covered.append((abs(mean - fun(probes)) < 1.96 * deviation).mean(axis=0))
        assert (np.median(deviation, axis=0) < 2 * fun(probes).std(axis=0)).all()
    assert (np.median(covered, axis=0) > 0.8).all()


def test_precise_results_outweigh_rough_ones():
    x, errors = uniform(30), np.repeat([0.002, 0.5], 15)
    f, misses = x @ [1, 2] + errors * np.random.default_rng(1).normal(size=30), []
    for f_error in errors, None:
        optimizer = guided(noisy=True)
        optimizer.add(x, f, f_error=f_error)
        misses.append(abs(optimizer.predict(x)[0][:, 0] - x @ [1, 2]).mean())
    assert misses[0] < min(0.01, misses[1] / 5)


def test_a_noisy_front_has_the_models_estimates_and_not_a_lucky_reading():
    x = np.linspace(0, 1, 41)[:, None]
    f = 4 * (x[:, 0] - 0.3) ** 2 + 0.2 * np.resize([1, -1], 41)
    f[30] = -0.5  # At 0.75, where the truth is 0.81.
    optimizer = guided([(0, 1)], noisy=True)
    optimizer.add(x, f)
    result = optimizer.result()
    assert abs(result.x[0, 0] - 0.3) < 0.2
    np.testing.assert_array_equal([result.f, result.f_error], optimizer.predict(result.x))


def test_with_noise_only_the_end_of_the_budget_repeats():
    rng = np.random.default_rng(0)
    result = guided(noisy=True, max_evaluations=38).run(lambda x: x.sum() + rng.normal(0, 0.02))
    assert len(np.unique(result.record.x[:35], axis=0)) == 35
    assert len(np.unique(result.record.x, axis=0)) == 35


def test_the_model_learns_a_targets_measured_value():
    def fun(x):
        return 100 * x[0] + 50 * x[1], (x[0] - 0.1) ** 2 + (x[1] - 0.1) ** 2

    optimizer = guided(targets={0: (90, 95)}, max_evaluations=20)
    f = optimizer.run(fun).f
    # The cheapest design that reads 90 is (0.7, 0.4).
    assert f[f[:, 0] > 89, 1].min() == pytest.approx(0.45, abs=0.03)
    assert optimizer.predict([1, 1])[0][0, 0] == pytest.approx(150, abs=3)


def test_an_optimum_on_the_border_of_failures_is_found_from_the_safe_side():
    def fun(x):
        return np.nan if x @ x < 0.3 else 2 * x[0] + x[1]

    results = [guided(max_evaluations=36, seed=seed).run(fun) for seed in range(3)]
    assert np.median([result.n_failed for result in results]) < 14
    assert np.median([result.f[0, 0] for result in results]) < 0.3**0.5 + 0.05


def test_equal_results_make_a_box_tabu_unless_another_lies_between():
    optimizer, rows = guided(), np.arange(5)
    x = [[0.1, 0.1], [0.3, 0.2], [0.5, 0.9], [0.9, 0.5], [0.7, 0.7]]
    optimizer.add(x, [5.0, 5.0, 3.0, 3.0, 1.0])
    data = data_of(optimizer)
    boxes = plateaus.tabu_boxes(data, rows, data.front(), data.features[:0], None)
    assert boxes.tolist() == [x[:2]]


def test_a_function_with_steps_is_not_bisected():
    def fun(x):
        z = np.round(2 * x) / 2
        return ((z - 0.2) ** 2) @ [1, 2, 3, 4], ((z - 0.9) ** 2) @ [4, 1, 3, 2.5]

    runs = [guided([(0, 1)] * 4, max_evaluations=40, seed=seed).run(fun) for seed in range(3)]
    # Without the boxes, about 15 of the 40 results are different.
    assert np.median([len(np.unique(run.record.f, axis=0)) for run in runs]) >= 20


def test_only_a_best_value_that_many_designs_share_is_a_floor():
    f = np.array([[0, 3, 1], [0, 2, 1], [0, 1, 5], [4, 0, 6.0]])
    assert plateaus.floors(f).tolist() == [0, -np.inf, -np.inf]
    assert plateaus.floors(f[:, :1]).tolist() == [-np.inf]


def test_ripples_that_were_taken_for_noise_get_another_fit():
    optimizer, x = guided([(0, 1)]), np.linspace(0, 1, 60)[:, None]
    optimizer.add(x, 5 * x[:, 0] + 0.1 * np.sin(40 * x[:, 0]))
    likelihood = MarginalLikelihood(data_of(optimizer).observations(0, np.arange(60)))
    stuck = likelihood.maximized([np.array([-1.0, 0, -7, 0, 0])])
    assert stuck[-3] > -12
    assert likelihood.maximized([stuck, *likelihood.rivals(stuck)])[-3] < -14


@pytest.mark.parametrize("kind", ["inequality", "equality"])
def test_a_python_rule_is_followed_and_asked_about_few_designs(kind):
    calls = []

    def value(x):
        calls.append(1)
        return x[0] ** 2 + x[1]

    rule = NonlinearConstraint(value, 0.8, 0.8 if kind == "equality" else np.inf)
    optimizer = guided([(0, 1)] * 3, rules=rule, max_evaluations=24)
    result = optimizer.run(lambda x: Evaluation((x[0] + x[2], x[1] + x[2])))
    assert len(calls) < 24 * 250
    assert (result.record.x[:, 0] ** 2 + result.record.x[:, 1] > 0.8 - 1e-4).all()
    assert np.median(result.f[:, 0] ** 2 + result.f[:, 1]) < 0.83
    assert len(result) >= 10


def test_a_rule_that_raises_inside_the_search_changes_nothing():
    def rule(x):
        if state["calls"] == 0:
            raise ZeroDivisionError
        state["calls"] -= 1
        return True

    state = {"calls": -1}
    optimizer, twin = guided(rules=rule), guided(rules=lambda x: True)
    for each in optimizer, twin:
        each.add(uniform(12), uniform(12))
    state["calls"] = 3
    with pytest.raises(ZeroDivisionError):
        optimizer.ask()
    state["calls"] = -1
    np.testing.assert_array_equal(optimizer.ask().x, twin.ask().x)


def test_the_swarm_makes_the_designs_if_its_own_have_gained_more():
    # Every fifth result is a step forward, and the others gain next to nothing.
    steps = np.arange(120) // 5 + 1e-3 * (np.arange(120) % 5)
    optimizer = guided()
    optimizer.add(uniform(120), np.column_stack([-steps, np.ones(120)]))
    data, ids = data_of(optimizer), np.arange(120.0)
    assert portfolio.swarm_share(data, ids, ids[::5]) == 0.9
    assert portfolio.swarm_share(data, ids, ids[1::5]) < 0.2


def test_a_resume_is_exact_once_the_swarm_has_its_share():
    optimizer = guided()
    optimizer.add(uniform(100), uniform(100, seed=1))
    for _ in range(3):
        twin = pickle.loads(pickle.dumps(optimizer))
        batch = optimizer.ask(30)
        np.testing.assert_array_equal(twin.ask(30).x, batch.x)
        optimizer.tell(batch, batch.x**2)
    assert len(optimizer._study.model_memory.by_swarm) >= 5
