"""A `Choice` stands for its options: in rows, in linear constraints, and in a function's hands."""

import threading

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

from damopso import Candidates, Choice, Optimizer, Permutation, Real, minimize
from damopso.evaluation import constraints

PIPE = {"diameter": Choice([10, 20, 30]), "gap": (0, 30)}
LIMIT = LinearConstraint([[1, 1]], ub=25)
NETWORK = {"layers": Choice([1, 2, 4]), "width": (0, 30)}


def evaluate_pipe(design):
    return np.stack([-design["diameter"], -design["gap"]], axis=-1)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("argument", ["constraints", "rules"])
def test_linear_limit_applies_to_option_values(argument, vectorized):
    options = {argument: LIMIT, "vectorized": vectorized, "max_evaluations": 600, "seed": 1}
    result = minimize(evaluate_pipe, PIPE, **options)
    assert {design["diameter"] for design in result.params} == {10, 20}
    np.testing.assert_allclose(result.f.sum(axis=1), -25, atol=0.5)
    assert (result.f.sum(axis=1) >= -25 - 1e-9).all()


def test_linear_rule_forgives_rounding_and_sees_the_filler():
    bounds = {"a": Choice([0.1, 0.5]), "b": Choice([0.2, 0.7], when={"a": [0.1]})}
    designs = Optimizer(bounds, rules=LinearConstraint([[1, 1]], ub=0.3), seed=1).ask(5).params
    assert designs == [{"a": 0.1, "b": 0.2}]


def test_choice_of_texts_needs_no_weight_beside_numeric_options():
    bounds = {"size": Choice([10, 20]), "metal": Choice(["Ni", "Pd"])}
    designs = Optimizer(bounds, rules=Bounds(-np.inf, [15, np.inf]), seed=1).ask(4).params
    assert [design["size"] for design in designs] == [10, 10]
    with pytest.raises(ValueError, match="'metal' has an option that is not a finite number"):
        Optimizer(bounds, rules=LIMIT)


@pytest.mark.parametrize("rules", [None, LIMIT])
def test_rule_on_option_values_is_saved(rules, tmp_path):
    optimizer = Optimizer(PIPE, rules=LIMIT, seed=1)
    optimizer.save(tmp_path / "study.npz")
    loaded = Optimizer.load(tmp_path / "study.npz", rules=rules)
    assert loaded.ask(20).params == optimizer.ask(20).params


def test_rule_that_was_saved_on_indexes_still_loads(tmp_path, monkeypatch):
    rules = [LIMIT, lambda design: design["gap"] > 1]
    with monkeypatch.context() as patch:
        patch.setattr(constraints, "apply_option_values", lambda constraint, space: constraint)
        optimizer = Optimizer(PIPE, rules=rules, max_evaluations=50, record=True, seed=1)
    optimizer.run(evaluate_pipe)
    optimizer.save(tmp_path / "study.npz")
    with pytest.warns(UserWarning, match="linear in the indexes"):
        loaded = Optimizer.load(tmp_path / "study.npz", rules=rules)
    assert loaded.result().params == optimizer.result().params


@pytest.mark.parametrize("convert", [list, np.array])
def test_row_is_read_as_indexes_or_options_only_if_unambiguous(convert):
    def read_layers(*layers):
        x0 = convert([[number, 5.0] for number in layers])
        return [design["layers"] for design in Optimizer(NETWORK, x0=x0).ask(len(layers)).params]

    assert read_layers(0, 2) == [1, 4]
    assert read_layers(4, 2) == [4, 2]
    with pytest.raises(ValueError, match="layers=2 is ambiguous"):
        read_layers(2, 1)


def test_rows_from_the_optimizer_are_indexes():
    optimizer = Optimizer(NETWORK, strategy="guided", seed=1)
    batch = optimizer.ask(4, hold={"layers": 4})
    optimizer.tell(batch, batch.x[:, 1], x=batch.x.round(3))
    result = optimizer.result()
    assert optimizer.predict(result.x)[0] == optimizer.predict(result.params)[0]
    for x0 in result.x, result.x[0], list(result.x), optimizer.record.x[:1].copy():
        assert Optimizer(NETWORK, x0=x0).ask(1).params[0]["layers"] == 4
    assert type(batch.x.sum()) is np.float64


@pytest.mark.parametrize("options", [[1, 0.5, 1.0], [2**60 + 1, 0.5]])
def test_vectorized_function_gets_options_that_a_common_dtype_would_change(options):
    received = []

    def evaluate_design(columns):
        received.extend(columns["limit"].tolist())
        return np.zeros(len(columns["limit"]))

    minimize(evaluate_design, {"limit": Choice(options)}, vectorized=True, seed=1)
    assert sorted(map(repr, received)) == sorted(map(repr, options))


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("form", ["choice", "conditional", "candidates"])
def test_function_cannot_modify_options(form, vectorized):
    options = [{"sizes": [8]}, {"sizes": [8, 8]}]
    bounds = {
        "choice": {"net": Choice(options), "rate": (0, 1)},
        "conditional": {"net": Choice(options), "rate": Real(0, 1, when={"net": options[:1]})},
        "candidates": Candidates({"net": options, "rate": [0.1, 0.2]}),
    }[form]

    def append_layer(net):
        net["sizes"].append(1)
        return sum(net["sizes"])

    def evaluate_design(design):
        return list(map(append_layer, design["net"])) if vectorized else append_layer(design["net"])

    result = minimize(evaluate_design, bounds, vectorized=vectorized, max_evaluations=40, seed=1)
    assert set(result.record.f[:, 0]) == {9, 17}
    assert options == [{"sizes": [8]}, {"sizes": [8, 8]}]


def test_function_cannot_modify_the_items_of_an_order():
    items = [[1], [2]]
    minimize(lambda order: order[0].pop(), Permutation(items), seed=1)
    assert items == [[1], [2]]


def test_large_and_uncopyable_options_keep_their_identity():
    lock, large, cyclic = threading.Lock(), np.zeros(10_000), []
    cyclic.append(cyclic)
    for option in lock, large, cyclic, list(range(10_000)):
        assert Optimizer({"a": Choice([option])}).ask(1).params[0]["a"] is option
    bounds = {"a": Choice([{"lock": lock, "weights": np.ones(2)}])}
    (design,) = Optimizer(bounds).ask(1).params
    assert design["a"]["lock"] is lock
    assert Optimizer(bounds, x0=design).ask(1).x.tolist() == [[0]]
