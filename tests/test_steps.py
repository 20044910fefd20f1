"""``Real(low, high, step=)`` on every path."""

import ctypes
import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from damopso import Choice, CompiledObjective, Integer, Optimizer, Real, minimize

strategies = pytest.mark.parametrize("strategy", ["extended", "paper"])

BOUNDS = [Real(0.1, 0.75, step=0.1), Real(-1, 1, step=0.05), (0, 1)]
FIRST = {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}
SECOND = {k / 20 for k in range(-20, 21)}
SMALL = {"swarm_size": 20, "max_evaluations": 400, "seed": 1}


def fun(x):
    return x[0] + x[2], (x[1] - 0.35) * (x[1] - 0.35) + x[2] - x[0]


def drain(optimizer, n=7):
    """Ask and tell to the end, and give every design."""
    rows = []
    while not optimizer.done:
        batch = optimizer.ask(n)
        rows += map(tuple, batch.x.tolist())
        optimizer.tell(batch, np.column_stack([batch.x[:, 0], -batch.x.sum(axis=1)]))
    return rows


@strategies
def test_every_way_to_evaluate_sees_the_same_decimals(strategy):
    double = ctypes.POINTER(ctypes.c_double)
    signature = ctypes.c_int, double, ctypes.c_size_t, double, ctypes.c_size_t, ctypes.c_void_p
    seen = []

    @ctypes.CFUNCTYPE(*signature)
    def compiled(x, n, out, n_out, data):
        seen.append(x[:n])
        out[0], out[1] = fun(x)
        return 0

    def run(objective, **how):
        return minimize(objective, BOUNDS, strategy=strategy, **SMALL, **how).record.x.tolist()

    assert run(CompiledObjective(compiled, 2)) == seen == run(fun)
    assert {x[0] for x in seen} == FIRST
    assert {x[1] for x in seen} <= SECOND
    assert run(lambda x: np.column_stack(fun(x.T)), vectorized=True) == seen
    with ThreadPoolExecutor(2) as pool:
        assert run(fun, workers=pool) == seen


@settings(max_examples=60)
@given(st.integers(-9999, 9999), st.integers(1, 999), st.integers(1, 30), st.integers(-12, 6))
def test_the_values_are_those_that_a_person_would_write(first, step, n, exponent):
    values = [float(Decimal(first + k * step).scaleb(exponent)) for k in range(n + 1)]
    variable = Real(values[0], values[-1], step=float(Decimal(step).scaleb(exponent)))
    asked = Optimizer({"v": variable}, seed=1).ask(50).params
    assert sorted(repr(design["v"]) for design in asked) == sorted(map(repr, values))


def test_a_step_that_is_no_decimal_still_reaches_the_end():
    asked = np.sort(Optimizer([Real(0, 1, step=1 / 3)]).ask(9).x[:, 0])
    assert asked.tolist() == pytest.approx([0, 1 / 3, 2 / 3, 1], abs=1e-15)


@strategies
def test_a_fully_stepped_space_repeats_no_design(strategy):
    bounds = {
        "a": BOUNDS[0],
        "b": Real(30, 45, step=7.5),
        "k": Integer(1, 2),
        "c": Choice(["x", "y"]),
    }
    optimizer = Optimizer(bounds | {"fixed": Real(2, 2, step=1)}, strategy=strategy, **SMALL)
    everything = itertools.product(FIRST, (30, 37.5, 45), (1, 2), (0, 1), [2])
    assert sorted(drain(optimizer)) == sorted(everything)


@strategies
def test_the_search_follows_the_order_of_the_steps(strategy):
    result = minimize(
        lambda x: ((x - 3.21) ** 2).sum(axis=1),
        [Real(0, 10, step=0.01)] * 3,
        strategy=strategy,
        vectorized=True,
        max_evaluations=5000,
        seed=1,
    )
    assert abs(result.x[0] - 3.21).max() < 0.1


@strategies
def test_each_step_is_as_likely_at_first_as_any_other(strategy):
    bounds = [Real(0, 1, step=0.25), (0, 1)]
    x = Optimizer(bounds, strategy=strategy, swarm_size=2000, seed=1).ask(2000).x
    assert np.unique(x[:, 0], return_counts=True)[1].tolist() == pytest.approx([400] * 5, abs=70)


@strategies
def test_a_saved_or_pickled_search_goes_on_alike(strategy, tmp_path):
    optimizer = Optimizer(BOUNDS[:2], strategy=strategy, **SMALL)
    batch = optimizer.ask(20)
    optimizer.tell(batch, batch.x)
    optimizer.save(tmp_path / "s.npz")
    copies = Optimizer.load(tmp_path / "s.npz"), pickle.loads(pickle.dumps(optimizer))
    rest = drain(optimizer)
    assert len(set(rest)) == 7 * 41 - 20
    assert [drain(copy) for copy in copies] == [rest, rest]
    with pytest.raises(Exception, match="step"):
        Optimizer.load(tmp_path / "s.npz", [BOUNDS[0], Real(-1, 1, step=0.1)])


def test_a_given_design_must_be_on_a_step_but_for_rounding():
    assert Optimizer(BOUNDS, x0=[0.1 + 0.2, 0, 0]).ask(1).x.tolist() == [[0.3, 0, 0]]
    optimizer = Optimizer(BOUNDS, 2)
    with pytest.raises(ValueError, match="x1 must be on one of the steps"):
        optimizer.add([0.35, 0, 0], [1, 2])
    assert optimizer.front_size == 0


def test_an_earlier_result_between_the_steps_stays_off_the_front():
    earlier = Optimizer([(0, 1)], x0=[[0.25], [0.3]], f0=[1.0, 2.0], record=True)
    optimizer = Optimizer([Real(0, 1, step=0.1)], start_from=earlier)
    assert optimizer.record.x.tolist() == [[0.25], [0.3]]
    assert optimizer.result().x.tolist() == [[0.3]]
    assert sorted(optimizer.ask(20).x[:, 0]) == [k / 10 for k in range(11) if k != 3]


@pytest.mark.parametrize("step", [0, -0.1, 2, np.nan, np.inf, 1e-20, "0.1"])
def test_a_bad_step_is_refused(step):
    with pytest.raises((ValueError, TypeError), match="step"):
        Real(0, 1, step=step)
