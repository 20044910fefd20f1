"""Fronts that lie on their constraints, whose slopes the default strategy learns."""

import moocore
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog

from damopso import Evaluation, Integer, Real, minimize
from driving import median


@pytest.mark.parametrize("form", ["constraints", "rules", "function"])
def test_many_active_inequalities_leave_a_whole_front(form):
    price, need = np.linspace(1, 3, 6), np.random.default_rng(0).uniform(1.5, 3.5, 24)
    matrix = np.kron(np.eye(24), np.ones(6))

    def costs(x):
        squares = (x.reshape(-1, 24, 6) ** 2).sum(axis=1)
        return np.column_stack([squares @ price, squares @ price[::-1]])

    limits = {form: LinearConstraint(matrix, lb=need)}
    if form == "function":
        limits = {"constraints": lambda x: need - x @ matrix.T}

    def ends(seed):
        result = minimize(costs, [(0, 1.5)] * 144, vectorized=True, seed=seed, **limits)
        assert result.feasible
        return result.f.min(axis=0)

    least = (need**2).sum() / (1 / price).sum()
    assert (median(ends, 3) < 1.05 * least).all()


@pytest.mark.parametrize("form", ["constraints", "rules"])
def test_a_front_leaves_a_limit_where_that_no_longer_binds(form):
    def fun(x):
        return np.column_stack([x[:, 0], 1 - x[:, 0] + (x[:, 1] - 0.5) ** 2 + x[:, 2] ** 2])

    def figures(seed):
        limits = {form: LinearConstraint([[1, 1, 0]], lb=0.8)}
        x = minimize(
            fun, [(0, 1)] * 3, vectorized=True, max_evaluations=5000, seed=seed, **limits
        ).x
        return abs(x[:, 1] - np.maximum(0.8 - x[:, 0], 0.5)).max(), x[:, 0].min(), x[:, 0].max()

    miss, low, high = median(figures)
    assert miss <= 0.08
    assert low < 0.01 and high > 0.99


@pytest.mark.parametrize(
    "variable",
    [Real(0, 1.5), Real(0.01, 1.5, log=True), Real(0, 1.5, step=0.015)],
    ids=["real", "log", "whole"],
)
def test_many_curved_limits_leave_a_whole_front(variable):
    """Twenty demands, each met by five sources. By SLSQP, the true hypervolume is 192.2."""
    price, need = np.array([1, 1.3, 2, 3, 4]), np.linspace(1, 2, 20)

    def fun(x):
        x = x.reshape(-1, 20, 5)
        costs = (x**2).sum(axis=1) @ np.column_stack([price, price[::-1]])
        return Evaluation(costs, need - 1.3 * np.tanh(x).sum(axis=2))

    def volume(seed):
        result = minimize(fun, [variable] * 100, vectorized=True, seed=seed)
        assert result.feasible
        return moocore.hypervolume(result.f, ref=[25, 25])

    assert median(volume, 3) > 0.7 * 192.2


def test_a_knapsack_is_filled_nearly_as_well_as_with_parts_of_items():
    profits, weights = np.random.default_rng(5).integers(10, 101, (2, 120, 2))
    room = weights.sum(axis=0) / 2

    def fun(x):
        return Evaluation(-x @ profits, x @ weights - room)

    def best_sum(seed):
        options = {"vectorized": True, "max_evaluations": 10_000, "seed": seed}
        return minimize(fun, [Integer(0, 1)] * 120, **options).f.sum(axis=1).min()

    bound = linprog(-profits.sum(axis=1), weights.T, room, bounds=(0, 1)).fun
    assert median(best_sum, 3) / bound > 0.96


def test_a_feasible_pocket_behind_a_linear_limit_is_found():
    def fun(x):
        pocket = 10 * abs(x[:, :2] - 0.3).sum(axis=1) - 0.8
        f = x[:, :2] + ((x[:, 2:] - 0.5) ** 2).sum(axis=1, keepdims=True)
        return Evaluation(f, np.minimum(1 - x[:, 0] - x[:, 1], pocket))

    options = {"vectorized": True, "max_evaluations": 5000}
    fronts = [minimize(fun, [(0, 1)] * 5, seed=seed, **options).f for seed in range(100)]
    # Outside the pocket no sum is below 1. A search that trusts the limit finds it half the time.
    assert sum(f.sum(axis=1).min() < 0.9 for f in fronts) >= 85
