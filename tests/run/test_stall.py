from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import damopso
from damopso import Evaluation, Optimizer
from damopso._run.stall import Stall
from damopso.indicators import igd

LOOKS = 300


def stops_at(front, violation=None):
    """Show the rule `front(step)` once for each 100 evaluations, with a patience of 10 steps."""
    n_limits = int(violation is not None)
    n_objectives = front(1).shape[1]
    swarm = SimpleNamespace(
        n_told=0, n_pending=0, n_objectives=n_objectives, n_inequalities=n_limits, n_equalities=0
    )
    stall = Stall(
        SimpleNamespace(swarm=swarm, stall=None, settings=SimpleNamespace(signs=np.ones)), 1000
    )
    for step in range(1, LOOKS):
        f = front(step)
        g = np.full((len(f), n_limits), violation(step) if n_limits else 0.0)
        swarm.n_told, swarm.archive_count = 100 * step, len(f)
        swarm.front = lambda _, f=f, g=g: (None, np.hstack([f, g]), np.maximum(g, 0).sum(axis=1))
        if stall.check():
            return step
    return None


def sphere_points(n_objectives, seed):
    points = abs(np.random.default_rng(seed).normal(size=(100, n_objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("n_objectives", [1, 2, 3, 10, 64])
def test_it_stops_one_patience_after_the_front_stops_moving(n_objectives):
    points = sphere_points(n_objectives, 0)[: 1 if n_objectives == 1 else None]
    assert stops_at(lambda step: points - 0.02 * min(step, 30)) == 40


@pytest.mark.parametrize("n_objectives", [2, 3, 5, 10])
def test_an_archive_that_swaps_all_its_members_on_one_front_is_no_progress(n_objectives):
    assert stops_at(lambda step: sphere_points(n_objectives, step)) < 80


def test_small_steps_add_up_and_negligible_ones_do_not():
    points = sphere_points(2, 0)
    assert stops_at(lambda step: points - 2e-4 * step) is None
    assert stops_at(lambda step: points - 2e-5 * step) == 11


def test_progress_between_fixed_ends_counts_and_a_far_outlier_does_not_hide_it():
    def front(step):
        t = np.linspace(0, 1, 50)
        curve = np.column_stack([t, 1 - t - 0.02 * min(step, 30) * t * (1 - t)])
        return np.vstack([curve, [-1e-9, 1e6]])

    assert stops_at(front) == 40


def test_one_objective_is_not_thrown_by_a_huge_first_value_or_an_offset():
    assert stops_at(lambda step: np.array([[1e30 if step == 1 else 1e6 + 1 / step]])) is None
    assert 30 < stops_at(lambda step: np.array([[0.5**step]])) < 50


def test_a_constant_objective_and_huge_values_do_no_harm():
    assert stops_at(lambda step: np.array([[7.0, -min(step, 30)]])) == 40
    points = (sphere_points(2, 0) - 0.5) * 1.7e308 * 1.2
    assert stops_at(lambda step: points - 2e306 * min(step, 30)) == 40


def test_while_nothing_is_feasible_progress_is_a_falling_violation():
    points = sphere_points(2, 0)
    assert stops_at(lambda step: points - step, lambda step: 100.0 - min(step, 30)) == 40
    assert stops_at(lambda step: points, lambda step: 1.0 if step < 8 else 0.0) == 18


ZDT1 = damopso.problems.get("zdt1")


def stalled(fun=ZDT1, stall=2000, **options):
    options = {"max_evaluations": 10**6, "seed": 1, "vectorized": True, **options}
    result = damopso.minimize(fun, ZDT1.bounds, stall=stall, **options)
    assert result.stop_reason == "stall"
    return result


@pytest.mark.parametrize("strategy", ["paper", "extended"])
def test_a_real_run_stops_soon_after_it_has_converged(strategy):
    result = stalled(strategy=strategy, stall=5000)
    assert result.n_evaluations < 100_000
    assert igd(result.f, ZDT1.front()) < 0.01


@pytest.mark.parametrize("n_objectives", [1, 3, 8])
def test_a_real_run_stops_with_any_number_of_objectives(n_objectives):
    def fun(x):
        distance = ((x[:, 8:12] - 0.3) ** 2).sum(axis=1, keepdims=True)
        weights = x[:, :n_objectives] + 0.01
        return weights / weights.sum(axis=1, keepdims=True) * (1 + distance)

    result = stalled(fun)
    assert 2000 < result.n_evaluations < 100_000
    assert result.f.sum(axis=1).min() < 1.01


def test_units_and_signs_do_not_move_the_stop():
    scaled = stalled(lambda x: ZDT1(x) * [2.0**-40, -(2.0**60)], maximize=[False, True])
    assert scaled.n_evaluations == stalled().n_evaluations


def test_slicing_and_resuming_do_not_move_the_stop(tmp_path):
    expected = stalled(stall=1234).n_evaluations
    assert stalled(stall=1234, callback=lambda _: False).n_evaluations == expected
    with ThreadPoolExecutor(2) as pool:
        assert stalled(stall=1234, workers=pool).n_evaluations == expected

    optimizer = Optimizer(ZDT1.bounds, max_evaluations=10**6, seed=1)
    while optimizer.result().stop_reason != "stall":
        pause = optimizer.n_evaluations + 700
        optimizer.run(
            ZDT1, vectorized=True, stall=1234, callback=lambda o, at=pause: o.n_evaluations >= at
        )
        optimizer.save(tmp_path / "run.npz")
        optimizer = Optimizer.load(tmp_path / "run.npz")
    assert optimizer.n_evaluations == expected
    assert optimizer.run(ZDT1, vectorized=True, stall=1234).n_evaluations == expected
    assert optimizer.run(ZDT1, vectorized=True, stall=3000).n_evaluations > expected


def test_a_problem_that_cannot_be_satisfied_stalls():
    with pytest.warns(damopso.InfeasibleWarning):
        result = stalled(lambda x: Evaluation(ZDT1(x), g=1 + (x[:, :1] - 0.5) ** 2))
    assert result.violation.min() < 1.01
