"""The forms that results may take, and what is said of those that they may not."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from damopso import Evaluation, FailedEvaluationWarning, Optimizer, minimize

BOUNDS = [(0, 1), (0, 1)]
# No row dominates another, so a result holds them all, in this order.
F = np.array([[1.0, 6.0], [2.0, 5.0], [3.0, 4.0]])
NAN = float("nan")


def asked(n=3, *, warm=False, **options):
    """Return an optimizer and a batch; a warm one has already seen a dominated answer."""
    optimizer = Optimizer(BOUNDS, seed=1, **options)
    if warm:
        optimizer.tell(optimizer.ask(1), [[9.0, 9.0]])
    return optimizer, optimizer.ask(n)


WARM = pytest.mark.parametrize("warm", [False, True])


@WARM
@pytest.mark.parametrize(
    "f",
    [
        F,
        F.tolist(),
        tuple(map(tuple, F)),
        list(F),
        F.astype(np.int16),
        F.astype(np.float32),
        F.astype(">f8"),
        np.asfortranarray(F),
        np.repeat(F, 2, axis=1)[:, ::2],
        np.frombuffer(F.tobytes()).reshape(3, 2),
        np.frombuffer(bytearray(b"-" + F.tobytes()), offset=1).reshape(3, 2),
        F[:, :, None],
        pd.DataFrame(F),
        [[Fraction(1), Decimal(6)], [2, 5], [3, 4]],
        [(1, np.array([6.0])), (2, 5), (3, 4)],
        Evaluation(F, g=[], info="ignored"),
        [Evaluation(F[0]), F[1], Evaluation(tuple(F[2]))],
    ],
)
def test_ordinary_forms_of_a_batch_are_read_alike(f, warm):
    optimizer, batch = asked(warm=warm)
    optimizer.tell(batch, f)
    result = optimizer.result()
    np.testing.assert_array_equal(result.f, F)
    np.testing.assert_array_equal(result.x, batch.x)


@WARM
@pytest.mark.parametrize(
    "f",
    [(1.0, 6.0), [1, 6], [(1.0, 6.0)], F[0], F[:1], [F[0]], F[0][:, None], (1, np.array([6.0]))],
)
def test_one_design_needs_no_outer_brackets(f, warm):
    optimizer, batch = asked(1, warm=warm)
    optimizer.tell(batch.ids[0], f)
    assert optimizer.result().f.tolist() == [[1, 6]]


def test_one_objective_needs_no_inner_brackets():
    optimizer, batch = asked()
    optimizer.tell(batch, [3.0, 1.0, 2.0])
    assert optimizer.result().f.tolist() == [[1]]
    for f in 0.5, [0.25], [[0.125]]:
        optimizer.tell(optimizer.ask(1), f)
        assert optimizer.result().f.tolist() == [np.ravel(f).tolist()]


@WARM
@pytest.mark.parametrize(
    ("f", "error", "message"),
    [
        (F.T, ValueError, r"f has shape \(2, 3\) for 3 designs.*Transpose"),
        ((F[:, 0], F[:, 1]), ValueError, "np.column_stack"),
        (F[:2], ValueError, r"shape \(2, 2\) for 3 designs; expected \(3, "),
        (F.ravel(), ValueError, r"shape \(6,\) for 3 designs"),
        (1.0, ValueError, r"shape \(\) for 3 designs"),
        (np.ones((3, 2, 2)), ValueError, r"shape \(3, 2, 2\)"),
        (np.ones((3, 0)), ValueError, r"no objectives|shape \(3, 0\)"),
        ([[1, 6], [2], [3, 4]], ValueError, r"f is ragged.*\[1, 2\]"),
        (F + 0j, TypeError, "f must hold real numbers, got complex"),
        (F.astype(str), TypeError, "f must hold real numbers, got.*'1.0'"),
        ([[1, None], [2, 5], [3, 4]], TypeError, "f must hold real numbers, got None"),
        (None, TypeError, "f has None.*NaN for a failed"),
        ({"a": 1}, TypeError, "f is a dict with the keys"),
        ([Evaluation(F[0])], ValueError, "1 answers for 3 designs"),
        ([Evaluation(F[0]), Evaluation(F[1]), Evaluation(1)], ValueError, r"f\[2\] has shape"),
        (Evaluation(F, g=[1, 2]), ValueError, r"g has shape \(2,\) for 3 designs"),
        (Evaluation(F, g=F[:, 0] < 2), TypeError, "g must hold numbers, not True or False"),
    ],
)
def test_a_bad_answer_is_named_and_changes_nothing(f, error, message, warm):
    optimizer, batch = asked(warm=warm)
    with pytest.raises(error, match=message):
        optimizer.tell(batch, f)
    assert optimizer.n_objectives == (2 if warm else None)

    twin, _ = asked(warm=warm)
    optimizer.tell(batch, F)
    twin.tell(batch, F)
    np.testing.assert_array_equal(optimizer.ask().x, twin.ask().x)


def test_the_number_of_objectives_may_not_change():
    optimizer, batch = asked(warm=True)
    with pytest.raises(ValueError, match=r"shape \(3, 3\) for 3 designs; expected \(3, 2\)"):
        optimizer.tell(batch, np.ones((3, 3)))


def test_the_constraints_may_not_change():
    optimizer, batch = asked()
    optimizer.tell(batch, F, g=-F)
    batch = optimizer.ask(3)
    with pytest.raises(ValueError, match="g is missing: earlier results had 2"):
        optimizer.tell(batch, F)
    with pytest.raises(ValueError, match=r"g has shape \(3,\).*expected \(3, 2\)"):
        optimizer.tell(batch, F, g=F[:, 0])
    with pytest.raises(ValueError, match=r"h has shape \(3,\).*expected \(3, 0\)"):
        optimizer.tell(batch, F, g=-F, h=F[:, 0])
    with pytest.raises(TypeError, match="g and h must be left out"):
        optimizer.tell(batch, Evaluation(F), g=-F)


def test_too_many_objectives_or_constraints_are_refused():
    optimizer, batch = asked(1)
    with pytest.raises(ValueError, match="65 objectives for a design; the limit is 64"):
        optimizer.tell(batch, np.ones(65))
    with pytest.raises(ValueError, match="100,001 constraints for a design; the limit is 100,000"):
        optimizer.tell(batch, [1, 2], g=np.ones(100_001))
    optimizer.tell(batch, np.ones(64))
    assert optimizer.result().f.shape == (1, 64)


def test_columns_are_caught_even_when_the_answer_is_square():
    with pytest.raises(ValueError, match="Transpose it or use np.column_stack"):
        minimize(lambda x: (x[:, 0], 1 - x[:, 0]), BOUNDS, vectorized=True, swarm_size=2)
    optimizer = Optimizer(BOUNDS)
    batch = optimizer.ask(2)
    with pytest.raises(ValueError, match="rows or columns. Use np.column_stack"):
        optimizer.tell(batch, (batch.x[:, 0], 1 - batch.x[:, 0]))


def test_a_square_array_is_read_as_rows():
    optimizer, batch = asked(2)
    optimizer.tell(batch, F[:2])
    np.testing.assert_array_equal(optimizer.result().f, F[:2])


@WARM
@pytest.mark.parametrize(
    "f", [NAN, np.inf, [NAN] * 3, np.full((3, 5), NAN), [[1, NAN]] * 3, [Evaluation(NAN)] * 3]
)
def test_failures_teach_no_shape_and_need_none(f, warm):
    optimizer, batch = asked(warm=warm)
    optimizer.tell(batch, f)
    assert (optimizer.n_failed, optimizer.n_objectives) == (3, 2 if warm else None)
    optimizer.tell(optimizer.ask(3), F)
    np.testing.assert_array_equal(optimizer.result().f, F)


@WARM
@pytest.mark.parametrize(
    "f",
    [
        [NAN, (2, 5), (3, 4)],
        [(1, -np.inf), (2, 5), (3, 4)],
        [(1, 10**400), (2, 5), (3, 4)],
        np.ma.masked_equal(F, 6),
        pd.DataFrame({"a": F[:, 0], "b": pd.array([None, 5, 4], "Int64")}),
        [Evaluation(NAN, info="diverged"), Evaluation(F[1]), Evaluation(F[2])],
    ],
)
def test_one_failure_spares_the_rest_of_its_batch(f, warm):
    optimizer, batch = asked(warm=warm)
    optimizer.tell(batch, f)
    assert optimizer.n_failed == 1
    np.testing.assert_array_equal(optimizer.result().x, batch.x[1:])


def test_a_failure_needs_no_constraints_and_a_nan_constraint_is_a_failure():
    optimizer, batch = asked()
    optimizer.tell(batch, [NAN, Evaluation(F[1], g=NAN), Evaluation(F[2], g=[-1, -2], h=0)])
    optimizer.tell(optimizer.ask(1), (NAN, NAN))
    result = optimizer.result()
    assert result.n_failed == 3
    assert (result.f.tolist(), result.g.tolist(), result.h.tolist()) == (
        [[3, 4]],
        [[-1, -2]],
        [[0]],
    )


def test_a_run_may_begin_with_a_bare_nan():
    answers = iter([NAN, NAN])
    with pytest.warns(FailedEvaluationWarning):
        result = minimize(lambda x: next(answers, (x[0], -x[0])), BOUNDS, max_evaluations=20)
    assert (result.n_failed, result.f.shape[1]) == (2, 2)


def test_a_function_of_one_variable_may_return_arrays_of_one_element():
    result = minimize(lambda x: (x**2, (x - 2) ** 2), [(-4, 4)], max_evaluations=200, seed=1)
    np.testing.assert_array_equal(result.f, np.hstack([result.x**2, (result.x - 2) ** 2]))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_forgotten_return_is_named(vectorized):
    with pytest.raises(TypeError, match="fun returned None"):
        minimize(lambda x: None, BOUNDS, vectorized=vectorized)


def test_a_transposed_answer_from_fun_is_named():
    message = r"fun returned shape \(2, 100\) for 100 designs; expected \(100, n_objectives\)"
    with pytest.raises(ValueError, match=message):
        minimize(lambda x: x.T, BOUNDS, vectorized=True, swarm_size=100)


def test_an_evaluation_prints_briefly():
    assert repr(Evaluation((1, 2), h=0)) == "Evaluation(f=(1, 2), h=0)"
    assert len(repr(Evaluation(np.ones((999, 9)), info="x" * 9999))) < 200
