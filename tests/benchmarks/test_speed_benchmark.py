"""The speed benchmark times the right functions, in turns."""

import numpy as np
import pytest

from benchmarks.speed import objectives
from benchmarks.speed.compiled import compile_zdt1
from benchmarks.speed.probe import Probe, measure
from benchmarks.speed.timing import Ratio, race
from damopso import problems


@pytest.mark.parametrize("name", ["zdt1", "dtlz2"])
def test_each_form_of_an_objective_is_the_same_problem(name):
    problem = problems.get(name)
    x = np.random.default_rng(0).random((5, problem.n_variables))
    many, one = getattr(objectives, f"{name}_many"), getattr(objectives, f"{name}_one")
    np.testing.assert_allclose(many(x), problem(x))
    np.testing.assert_allclose([one(row) for row in x.tolist()], problem(x))


def test_the_compiled_objective_is_zdt1():
    x = np.random.default_rng(0).random(30)
    np.testing.assert_allclose(compile_zdt1()(x), problems.get("zdt1")(x))


def test_contenders_take_turns_and_slow_ones_get_two_rounds(monkeypatch):
    monkeypatch.setattr("gc.collect", lambda: 0)  # slow on the heap of a whole test session
    order = []
    calls = {name: lambda name=name: order.append(name) for name in "ab"}
    assert race(calls, 3, patience=float("inf"))["a"].rounds == 3
    assert race(calls, 3, patience=-1)["a"].rounds == 2
    assert "".join(order) == "ababab" + "abab"


def test_a_ratio_is_judged_against_its_target_and_its_aim():
    row = Ratio("ZDT1", 7.0, least=6, aim=12).row()
    assert row == ["ZDT1", "7.00", "at least 6: met", "at least 12: **missed**"]


def test_a_probe_runs_the_sizes_that_it_is_given():
    probe = Probe("dtlz2", "extended", 300, archive_size=7, scalar=True)
    found = measure([probe], rounds=1)[probe]
    assert found.front_size == 7
    assert found.peak_bytes > 10e6
