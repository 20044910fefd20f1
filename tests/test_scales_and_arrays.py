"""Integers on a log scale, options that have places, and variables with a shape."""

import numpy as np
import pandas as pd
import pytest

from damopso import Choice, Integer, Optimizer, Real, minimize
from driving import median


def test_each_decade_of_a_log_integer_gets_the_same_attention():
    bounds = {"n": Integer(10, 99_999, log=True), "t": (0, 1)}
    x = Optimizer(bounds, swarm_size=2000, seed=1).ask().x[:, 0]
    assert (x == x.round()).all()
    np.testing.assert_allclose(np.bincount(np.log10(x).astype(int))[1:], 500, rtol=0.15)


def test_the_model_sees_a_log_integer_on_its_scale():
    optimizer = Optimizer([Integer(1, 4096, log=True)], strategy="guided", seed=1)
    known = 4.0 ** np.arange(7)[:, None]
    optimizer.add(known, np.log2(known))
    np.testing.assert_allclose(optimizer.predict([[2], [8], [2048]])[0], [[1], [3], [11]], atol=0.2)


PLACES = np.random.default_rng(0).permutation(15) / 14


@pytest.mark.parametrize(
    ("variable", "places"),
    [
        (Choice([f"grade {i}" for i in range(15)], ordered=True), np.arange(15) / 14),
        (Choice(PLACES, ordered=True), PLACES),
        (Choice(range(15), descriptors=np.column_stack([1e6 * PLACES, np.ones(15)])), PLACES),
    ],
    ids=["in the list", "by value", "by descriptors"],
)
def test_the_model_predicts_options_that_it_has_not_seen(variable, places):
    optimizer, order = Optimizer({"c": variable}, strategy="guided", seed=1), places.argsort()
    optimizer.add(order[::2, None], np.sin(3 * places[order[::2], None]))
    predicted = optimizer.predict(order[1::2, None])[0][:, 0]
    np.testing.assert_allclose(predicted, np.sin(3 * places[order[1::2]]), atol=0.05)


def test_descriptors_help_the_swarm():
    table = np.random.default_rng(1).random((3000, 2))

    def found(descriptors):
        bounds = dict.fromkeys("ab", Choice(range(3000), descriptors=descriptors))

        def fun(columns):
            return ((table[columns["a"]] - 0.3) ** 2 + (table[columns["b"]] - 0.6) ** 2).sum(axis=1)

        options = {"vectorized": True, "max_evaluations": 600}
        return median(lambda seed: minimize(fun, bounds, seed=seed, **options).f[0, 0], 9)

    assert found(table) < found(None) / 2


def test_an_array_has_a_column_for_each_element_and_ends_that_broadcast():
    bounds = {"w": Real([0, 10], [[1, 11], [2, 12]], shape=(2, 2))}
    result = minimize(lambda p: -p["w"].sum(), bounds, max_evaluations=2000, seed=1)
    assert result.variable_names == ("w[0,0]", "w[0,1]", "w[1,0]", "w[1,1]")
    np.testing.assert_allclose(result.params[0]["w"], [[1, 11], [2, 12]], atol=1e-3)


def test_one_array_may_be_the_bounds():
    result = minimize(lambda x: abs(x - np.eye(2)).sum(), Integer(0, 1, shape=(2, 2)), seed=1)
    assert result.params[0]["x"].tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Integer(0, 9, log=True), "above 0"),
        (lambda: Real([0, 0, 0], 1, shape=2), "does not broadcast"),
        (lambda: Real([0, 2], 1, shape=2), "low"),
        (lambda: Real([0, 0], 1), "unless you give a shape"),
        (lambda: Real(0, 1, shape=0), "shape"),
        (lambda: Choice(["a", "b"], descriptors=[[1, 2]]), "each of the 2 options.*Transpose"),
        (lambda: Choice(["a", "b"], descriptors=[[1], [np.nan]]), "of 'b' must be finite"),
        (lambda: Choice(["a", "b"], descriptors=[1, 2], ordered=True), "ordered or descriptors"),
        (
            lambda: Choice(["a", "b"], descriptors=pd.DataFrame([1, 2], ["b", "c"])),
            "missing the options",
        ),
        (lambda: Optimizer({"w": Real(0, 1, shape=1), "w[0]": (0, 1)}), "two variables"),
        (lambda: Optimizer({"w": Real(0, 1, shape=2)}).add({"w": [0]}, [1]), r"shape \(2,\)"),
    ],
)
def test_a_bad_definition_is_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
