"""The learner of constraints' slopes, on its own."""

import numpy as np
import pytest

from damopso._core.base import Constraints, Domain
from damopso._core.optional import Slopes

LOW, HIGH = np.array([0.0, -5, 100, 0, 0]), np.array([1.0, 5, 900, 1e-3, 2])
MIDDLE = (LOW + HIGH) / 2
MATRIX = np.random.default_rng(1).normal(size=(2, 5)) / (HIGH - LOW)


def new_slopes(n_equalities):
    domain = Domain(LOW, HIGH, np.zeros(5, np.uint8))
    return Slopes(domain, Constraints(domain.arena, 0, n_equalities, 0.0))


def solved(slopes, residuals):
    x = MIDDLE.copy()
    slopes.solve(x, residuals(x))
    return x


def probed(residuals):
    slopes, x = new_slopes(len(residuals(MIDDLE))), MIDDLE + np.eye(6, 5) * (HIGH - LOW) / 9
    x = np.ascontiguousarray(x[::-1])
    slopes.fit(x, np.array([residuals(row) for row in x]))
    return slopes


def linear(x):
    return MATRIX @ (x - MIDDLE) - 0.1


def test_a_step_along_each_variable_gives_the_shortest_way_to_linear_equalities():
    shortest = np.linalg.pinv(MATRIX * (HIGH - LOW)) @ [0.1, 0.1]
    found = (solved(probed(linear), linear) - MIDDLE) / (HIGH - LOW)
    np.testing.assert_allclose(found, shortest, atol=1e-9)


def test_steps_in_any_direction_converge_on_the_slopes():
    slopes, x = new_slopes(2), np.random.default_rng(2).uniform(LOW, HIGH, (300, 5))
    slopes.fit(x, np.array([linear(row) for row in x]))
    assert abs(linear(solved(slopes, linear))).max() < 1e-9


def test_what_a_bound_stops_is_made_up_by_the_other_variables():
    def residuals(x):
        return np.array([10 * x[0] + x[4] - 11.5])

    np.testing.assert_allclose(solved(probed(residuals), residuals), [1, *MIDDLE[1:4], 1.5])


def test_without_slopes_a_design_stays():
    np.testing.assert_array_equal(solved(new_slopes(2), linear), MIDDLE)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e308])
def test_a_wild_value_leaves_a_design_in_its_bounds(value):
    slopes = probed(linear)
    slopes.fit(np.array([MIDDLE, HIGH]), np.array([[-1e308, 0], [value, 0]]))
    x = solved(slopes, linear)
    assert ((x >= LOW) & (x <= HIGH)).all()
