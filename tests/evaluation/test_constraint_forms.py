"""Each form of ``constraints=`` means the g and h that its documentation says."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import damopso
from damopso import Evaluation, Optimizer

INF = np.inf


def make(**options):
    return Optimizer([(0.0, 1.0)] * 2, **{"seed": 4, "max_evaluations": 300, **options})


def corner(x):
    return x


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("constraints", "g", "h"),
    [
        (lambda x: 0.5 - x[..., 0], [0.25], []),
        (lambda x: x - 1, [-0.75, -0.5], []),
        (LinearConstraint([1, 2], 1, INF), [-0.25], []),
        (LinearConstraint([[1, 2], [4, 0]], [1, 3], [2, 3]), [-0.25, -0.75], [-2]),
        (LinearConstraint(sparse.csr_array([[1.0, 2.0]]), ub=1), [0.25], []),
        (NonlinearConstraint(lambda x: x[0] * x[1], -INF, 1), [-0.875], []),
        (NonlinearConstraint(lambda x: x, 0.5, 0.5), [], [-0.25, 0]),
        (NonlinearConstraint(lambda x: x, [-INF, 0], INF), [-0.5], []),
        (Bounds([0, 0], [INF, 0.25]), [-0.25, -0.5, 0.25], []),
        ([lambda x: x[..., 1], LinearConstraint([1, 0], 1, 1)], [0.5], [-0.75]),
        ([], [], []),
    ],
)
@pytest.mark.filterwarnings("ignore::damopso.InfeasibleWarning")
def test_the_values_at_a_known_design(constraints, g, h, vectorized):
    optimizer = make(x0=[0.25, 0.5], max_evaluations=1)
    result = optimizer.run(corner, constraints=constraints, vectorized=vectorized)
    assert (result.g.tolist(), result.h.tolist()) == ([g], [h])


def test_those_of_the_evaluation_come_before_those_of_the_argument():
    result = make(x0=[0.25, 0.5], max_evaluations=1).run(
        lambda x: Evaluation(x, g=[-1, -2], h=0), constraints=lambda x: -3
    )
    assert (result.g.tolist(), result.h.tolist()) == ([[-1, -2, -3]], [[0]])


@pytest.mark.parametrize("vectorized", [False, True])
def test_every_form_gives_the_same_feasible_front(vectorized):
    def g(x):
        return 1 - (x[..., 0] + x[..., 1])

    expected = make().run(lambda x: Evaluation(x, g(x)))
    assert expected.feasible
    assert (expected.x.sum(axis=1) >= 1).all()
    with ThreadPoolExecutor(3) as pool:
        # A declared linear constraint is followed from the start, and so gives another run.
        declared = make().run(corner, constraints=LinearConstraint([1, 1], lb=1))
        assert (declared.x.sum(axis=1) >= 1).all()
        for form, same in (
            (g, expected),
            (NonlinearConstraint(np.sum, 1, INF), expected),
            (LinearConstraint([1, 1], lb=1), declared),
        ):
            for workers in 1, pool:
                options = {"constraints": form, "vectorized": vectorized, "workers": workers}
                np.testing.assert_array_equal(make().run(corner, **options).x, same.x)


def test_each_function_gets_its_own_x_and_may_reuse_its_buffer():
    buffer = np.empty(2)

    def objectives(x):
        buffer[:] = x
        x[:] = -1
        return buffer

    def limits(x):
        buffer[:] = 0.5 - x
        return buffer

    result = make().run(objectives, constraints=limits)
    np.testing.assert_array_equal(result.f, result.x)
    np.testing.assert_array_equal(result.g, 0.5 - result.x)


def test_with_dict_bounds_functions_get_dicts():
    result = damopso.minimize(
        lambda p: (p["a"], p["n"]),
        {"a": (0, 1), "n": damopso.Integer(0, 9)},
        constraints=[lambda p: 0.5 - p["a"], NonlinearConstraint(lambda p: p["n"], 3, INF)],
        max_evaluations=300,
        seed=1,
    )
    assert (result.x >= [0.5, 3]).all()


def test_known_results_are_subject_to_the_constraints():
    x0 = [[0.0, 0.0], [0.5, 0.5]]
    result = make(x0=x0, f0=x0).run(corner, constraints=lambda x: 0.5 - x)
    assert result.x.tolist() == [[0.5, 0.5]]


def test_no_feasible_design_gives_one_warning():
    with pytest.warns(damopso.InfeasibleWarning) as caught:
        result = make().run(corner, constraints=lambda x: 2 - x[0])
    assert (result.feasible, len(caught)) == (False, 1)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("fail", [lambda: np.nan, lambda: 1 / 0])
def test_a_constraint_that_fails_fails_its_evaluation(fail, vectorized):
    constraint = NonlinearConstraint(lambda x: fail() if x[0] < 0.3 else x, [0, 0], [1, 1])
    with pytest.warns(damopso.FailedEvaluationWarning):
        result = make().run(corner, constraints=constraint, on_error="skip", vectorized=vectorized)
    assert result.x[:, 0].min() >= 0.3


@pytest.mark.parametrize(
    ("constraints", "vectorized", "error", "message"),
    [
        ("x > 0", False, TypeError, "constraints must be a callable.*'x > 0'"),
        ([corner, 3], False, TypeError, r"constraints\[1\].*got 3"),
        ({"type": "ineq", "fun": corner}, False, TypeError, r"NonlinearConstraint\(fun, 0, np.inf"),
        (LinearConstraint([1, 1, 1], 0, 1), False, ValueError, r"2 variables.*\(1, 3\)"),
        (LinearConstraint([1, np.nan], 0, 1), False, ValueError, "A must be finite"),
        (NonlinearConstraint(corner, 1, 0), False, ValueError, "from lb to ub, got 1 and 0"),
        (NonlinearConstraint(corner, [0] * 3, 1), False, ValueError, "its 2 values, got 3"),
        (lambda x: x[0] > 0.5, False, TypeError, "not True or False.*<= 0"),
        (lambda x: None, False, TypeError, "constraints.*None"),
        (lambda x: np.zeros((2, 2)), False, ValueError, r"shape \(2, 2\)"),
        (lambda x: x.T, True, ValueError, "Transpose"),
        (lambda x: [0.0] * (1 + (x[0] > 0.5)), False, ValueError, "same number of constraints"),
    ],
)
def test_mistakes_are_named_even_when_skipping(constraints, vectorized, error, message):
    with pytest.raises(error, match=message):
        make().run(corner, constraints=constraints, vectorized=vectorized, on_error="skip")
