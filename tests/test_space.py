"""Bounds and variables, as a user meets them."""

import copy
import enum
import json
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds

from damopso import Choice, Integer, Optimizer, Real, minimize
from damopso._study.space_json import from_json, to_json, unsaved
from damopso.space import Space

STRATEGIES = pytest.mark.parametrize("strategy", ["extended", "paper"])
MIXED = {
    "width": (0.1, 2.0),
    "rate": Real(1e-6, 1.0, log=True),
    "ribs": Integer(1, 8),
    "alloy": Choice(["steel", "aluminium", None]),
}
DESIGN = {"width": 0.5, "rate": 1e-3, "ribs": 3, "alloy": "aluminium"}


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "bounds",
    [
        ((0, 1), (-2, 3)),
        [[0.0, 1.0], [-2.0, 3.0]],
        np.array([[0, 1], [-2, 3]]),
        np.array([[0, 1], [-2, 3]], np.float32),
        read_only(np.array([[0.0, -2.0], [1.0, 3.0]]).T),
        [np.array([0, 1]), (np.int8(-2), np.float32(3))],
        [(Fraction(0), Decimal(1)), Real(-2, 3)],
        Bounds([0, -2], [1, 3]),
        pd.DataFrame({"low": [0, -2], "high": [1, 3]}),
        {"a": (0, 1), "b": Real(-2, 3)},
    ],
)
def test_every_form_of_the_same_bounds_gives_the_same_designs(bounds):
    expected = Optimizer([(0.0, 1.0), (-2.0, 3.0)], seed=1).ask().x
    np.testing.assert_array_equal(Optimizer(bounds, seed=1).ask().x, expected)


def test_zipped_ends_are_bounds():
    batch = Optimizer(zip([0, 5], [1, 5], strict=True)).ask()
    assert set(batch.x[:, 1]) == {5}


@pytest.mark.parametrize(
    ("bounds", "error", "message"),
    [
        ([(0, 1), (5, 1)], ValueError, r"bounds\[1\]: low must not exceed high, got \(5.0, 1.0\)"),
        ({"w": (5, 1)}, ValueError, r"bounds\['w'\]: low must not exceed high"),
        ([(0, np.nan)], ValueError, r"bounds\[0\].*finite.*nan"),
        ([(-np.inf, 0)], ValueError, r"bounds\[0\].*finite.*-inf"),
        (Bounds([0, 0], [1, np.inf]), ValueError, r"bounds\[1\].*finite.*inf"),
        ([(-1e308, 1e308)], ValueError, r"at most 1e\+306"),
        ([(0, 10**400)], ValueError, "finite"),
        ([(0, None)], TypeError, r"bounds\[0\]: high must be a real number, got None"),
        ([(0, 1j)], TypeError, "high must be a real number, got 1j"),
        ([("0", "1")], TypeError, r"bounds\[0\] must be a \(low, high\) pair"),
        ({"alloy": ["steel", "iron"]}, TypeError, "Choice, got .'steel', 'iron'."),
        ({"n": range(2)}, TypeError, r"Integer or Choice, got range\(0, 2\)"),
        ([(0, 1, 2)], ValueError, r"bounds\[0\].*\(0, 1, 2\)"),
        ((0, 1), TypeError, r"For one variable, write \[\(low, high\)\]"),
        (np.zeros((2, 3)), ValueError, r"bounds must have shape.*\(2, 3\). Transpose"),
        ([], ValueError, "bounds: the number of variables must be from 1"),
        ({}, ValueError, "bounds: the number of variables must be from 1"),
        ([(0, 1)] * 1_000_001, ValueError, "from 1 to 1,000,000, got 1000001"),
        (None, TypeError, "bounds must be.*got None"),
        ("01", TypeError, "bounds must be.*got '01'"),
        ({(0, 1)}, TypeError, "bounds must be"),
        ({1: (0, 1)}, TypeError, "name must be a str, got 1"),
        ({"": (0, 1)}, ValueError, "name must not be empty"),
        ([Choice(["a", "b"])], TypeError, "Choice needs dict bounds"),
    ],
)
def test_bad_bounds_are_named(bounds, error, message):
    with pytest.raises(error, match=message):
        Optimizer(bounds)


@pytest.mark.parametrize(
    ("kind", "arguments", "error", "message"),
    [
        (Real, (2, 1), ValueError, r"low must not exceed high, got \(2.0, 1.0\)"),
        (Real, (0, 1, True), ValueError, "low must be above 0 on a log scale"),
        (Real, (1, 2, "no"), TypeError, "log must be True or False, got 'no'"),
        (Integer, (0.5, 3), ValueError, "low must be a whole number, got 0.5"),
        (Integer, (0, np.inf), ValueError, "high must be a whole number, got inf"),
        (Integer, (3, 1), ValueError, "low must not exceed high"),
        (Integer, (0, 2**53 + 1), ValueError, "high must be from"),
        (Choice, ([],), ValueError, "number of options must be from 1"),
        (Choice, ("abc",), TypeError, "list or tuple, got 'abc'"),
        (Choice, ({"a", "b"},), TypeError, "sorted"),
        (Choice, (["a", "b", "a"],), ValueError, "distinct, got 'a' twice"),
    ],
)
def test_bad_variables_are_named(kind, arguments, error, message):
    with pytest.raises(error, match=message):
        kind(*arguments)


@STRATEGIES
def test_the_function_gets_true_ints_and_the_options_themselves(strategy):
    options = [len, (1, 2), np.eye(40), None]
    seen = []

    def fun(p):
        seen.append(p)
        return p["w"] + p["n"], 1 / p["w"]

    bounds = {"w": (1, 2), "n": Integer(-1, 1), "c": Choice(options)}
    result = minimize(fun, bounds, strategy=strategy, max_evaluations=300, seed=1)

    assert {type(p["w"]) for p in seen} == {float}
    assert {type(p["n"]) for p in seen} == {int}
    assert {p["n"] for p in seen} == {-1, 0, 1}
    assert {id(p["c"]) for p in seen} == set(map(id, options))
    for row, params in zip(result.x, result.params, strict=True):
        assert params["c"] is options[int(row[2])]


def test_a_vectorized_function_gets_a_typed_column_for_each_variable():
    seen = []

    def fun(p):
        seen.append(p)
        return np.column_stack([p["ribs"] + (p["alloy"] == "steel"), np.exp(p["size"])])

    bounds = MIXED | {"size": Choice([1, 2.5]), "shape": Choice([(1, 2), (3, 4)])}
    minimize(fun, bounds, vectorized=True, swarm_size=50, max_evaluations=50, seed=1)
    columns = seen[-1]
    assert [column.dtype.kind for column in columns.values()] == list("ffiOfO")
    assert set(columns["alloy"]) == {"steel", "aluminium", None}
    assert set(columns["shape"]) == {(1, 2), (3, 4)}


@STRATEGIES
def test_a_log_scale_gives_each_decade_its_share(strategy):
    optimizer = Optimizer({"r": Real(1e-8, 1, log=True)}, strategy=strategy, swarm_size=800, seed=1)
    counts, _ = np.histogram(np.log10(optimizer.ask().x), bins=8, range=(-8, 0))
    assert counts.sum() == 800
    assert counts.min() > 60


def test_integrality_narrows_the_range_to_whole_numbers_as_in_scipy():
    x = Optimizer([(0.5, 3.5), (0, 1)], integrality=np.array([1.0, 0.0]), seed=1).ask().x
    assert set(x[:, 0]) == {1, 2, 3}
    assert len(set(x[:, 1])) > 3
    params = Optimizer({"a": (0, 9), "b": (0, 9)}, integrality=True).ask(1).params[0]
    assert [type(value) for value in params.values()] == [int, int]


@pytest.mark.parametrize(
    ("bounds", "integrality", "error", "message"),
    [
        ([(0, 1)] * 2, [True], ValueError, "integrality must have one bool for each of the 2"),
        ([(0, 1)], ["yes"], TypeError, r"integrality\[0\] must be True or False, got 'yes'"),
        ([(0.2, 0.8)], [True], ValueError, r"bounds\[0\].*must hold one, got \(0.2, 0.8\)"),
        ([(0, 1e20)], [True], ValueError, r"2\*\*53"),
        ({"a": Real(0, 5)}, [True], ValueError, r"integrality\[0\] is True, but bounds\['a'\]"),
    ],
)
def test_bad_integrality_is_named(bounds, integrality, error, message):
    with pytest.raises(error, match=message):
        Optimizer(bounds, integrality=integrality)


@STRATEGIES
def test_a_discrete_space_is_used_up_without_a_repeat(strategy):
    seen = []

    def fun(p):
        seen.append(tuple(p.values()))
        return p["a"] + (p["c"] != "y"), p["b"] - p["a"]

    bounds = {"a": Integer(1, 9), "b": Integer(-3, 3), "c": Choice(list("xyz")), "fixed": (2, 2)}
    result = minimize(fun, bounds, strategy=strategy, seed=1)

    assert len(seen) == len(set(seen)) == result.n_evaluations == 9 * 7 * 3
    assert result.stop_reason == "exhausted"
    assert result.params == [{"a": a, "b": -3, "c": "y", "fixed": 2.0} for a in range(1, 10)]


def test_a_space_of_one_design_takes_one_evaluation():
    result = minimize(lambda x: (x[0], x[1]), [(1, 1), (2, 2)])
    assert (result.n_evaluations, result.stop_reason) == (1, "exhausted")
    assert result.f.tolist() == [[1, 2]]


@STRATEGIES
def test_a_choice_has_no_neighbours(strategy):
    # Only option 10 is good. A search that took the index for a number would favour 9 and 11.
    counts = np.zeros(21, int)

    def fun(p):
        np.add.at(counts, p["c"], 1)
        return np.column_stack([p["w"], 1 - p["w"]]) + (p["c"] != 10)[:, None]

    bounds = {"w": (0, 1), "c": Choice(range(21))}
    for seed in range(8):
        minimize(fun, bounds, vectorized=True, strategy=strategy, max_evaluations=5000, seed=seed)
    assert counts.argmax() == 10
    assert counts[[9, 11]].mean() < 1.5 * np.delete(counts, [9, 10, 11]).mean()


@pytest.mark.parametrize(
    "x0",
    [
        DESIGN,
        [dict(reversed(DESIGN.items()))],
        DESIGN | {"ribs": 3.0, "alloy": np.str_("aluminium")},
        [0.5, 1e-3, 3, 1],
        pd.DataFrame([DESIGN | {"f1": 7.0}]),
        pd.Series({"f1": 7.0} | DESIGN).iloc[::-1],
    ],
)
def test_a_known_design_may_be_a_dict_a_row_or_a_table(x0):
    assert Optimizer(MIXED, x0=x0).ask(1).params == [DESIGN]


@pytest.mark.parametrize(
    ("x0", "error", "message"),
    [
        (DESIGN | {"width": 3}, ValueError, r"x0\[0\]: width must lie within.*2.0\), got 3.0"),
        ([DESIGN, DESIGN | {"rate": np.nan}], ValueError, r"x0\[1\]: rate.*got nan"),
        (DESIGN | {"ribs": 2.5}, ValueError, "ribs must be a whole number.*got 2.5"),
        (DESIGN | {"ribs": "3"}, TypeError, "ribs must be a real number, got '3'"),
        (DESIGN | {"alloy": "wood"}, ValueError, "alloy must be one of.*got 'wood'"),
        (DESIGN | {"rib": 1}, ValueError, "unknown .'rib'."),
        (pd.DataFrame([DESIGN]).rename(columns=str.title), ValueError, "x0 must name each"),
        ({"width": 1}, ValueError, "lacks .'rate', 'ribs', 'alloy'."),
        ([0.5, 1e-3, 3, 3], ValueError, "the index of alloy's option.*got 3.0"),
        ([0.5, 1e-3], ValueError, r"x0 must have shape \(n, 4\).*got shape \(2,\)"),
        ([[0.5, 1e-3, 3, 1], [1]], ValueError, "x0 has rows of different lengths"),
        ([0.5, 1e-3, 3, "steel"], TypeError, "x0 must hold real numbers"),
    ],
)
def test_a_bad_known_design_is_named(x0, error, message):
    with pytest.raises(error, match=message):
        Optimizer(MIXED, x0=x0)


def test_a_float32_design_may_lie_on_a_bound():
    assert Optimizer([(0, 0.1)], x0=np.float32([0.1])).ask(1).x.tolist() == [[0.1]]
    with pytest.raises(ValueError, match="must lie within"):
        Optimizer([(0, 0.1)], x0=np.float32([0.1000001]))


def test_options_that_compare_equal_stay_apart():
    optimizer = Optimizer({"c": Choice([1, True, 1.0])}, x0=[{"c": 1.0}, {"c": True}, {"c": 1}])
    assert [type(p["c"]) for p in optimizer.ask(3).params] == [float, bool, int]


class Alloy(enum.Enum):
    STEEL = 1
    BRASS = 2


def test_an_enum_is_a_list_of_options():
    assert Choice(Alloy).options == (Alloy.STEEL, Alloy.BRASS)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))])
def test_a_copied_choice_finds_its_options(clone):
    choice = clone(Choice([[1], [2]]))
    assert Optimizer({"c": choice}, x0={"c": [2]}).ask(1).x.tolist() == [[1]]


PLAIN = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.tuples(inner, inner)
        | st.dictionaries(st.integers() | st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(PLAIN)
def test_plain_options_come_back_from_json_as_they_were(option):
    space = Space(MIXED | {"option": Choice([option])})
    restored = from_json(json.loads(json.dumps(to_json(space), allow_nan=False)))
    assert repr(restored.columns) == repr(space.columns)


def test_other_options_are_described_without_their_address():
    def space():
        return Space({"a": (0, 1), "c": Choice([object(), object(), len, Alloy.STEEL])})

    first, second = space(), space()
    assert to_json(first) == to_json(second)
    restored = from_json(to_json(first))
    assert (unsaved(first), unsaved(restored)) == ([], ["c"])
    assert to_json(restored) == to_json(first)


@pytest.mark.parametrize(
    "variables",
    [
        None,
        [],
        [{"name": "a", "type": "real", "low": "0", "high": 1, "log": False}],
        [{"name": "a", "type": "integer", "low": 0, "high": 1}] * 2,
        [{"name": "a", "type": "choice", "options": [{"dict": [{"list": [{"list": []}, 1]}]}]}],
        [{"name": "a", "type": "choice", "options": [{"module": "os"}]}],
    ],
)
@pytest.mark.parametrize("named", [True, None])
def test_a_malformed_description_is_a_value_error(variables, named):
    with pytest.raises(ValueError, match="saved|must be"):
        from_json({"named": named, "variables": variables})
