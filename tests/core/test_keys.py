"""The one test of whether a design has been seen."""

import itertools

import numpy as np
import pytest

from damopso import Choice, Integer, Optimizer, Real
from damopso._core.base import Keys


def keys_of(bounds):
    return Keys(Optimizer(dict(zip("abcd", bounds, strict=False)))._study.swarm.domain)


def test_each_design_of_a_grid_has_a_key_of_its_own():
    keys = keys_of([Integer(-2, 1), Integer(7, 7), Choice([*"abc"]), Real(0, 1, step=0.5)])
    x = np.array(list(itertools.product(range(-2, 2), [7], range(3), [0, 0.5, 1])))
    for i in range(len(x)):
        assert np.flatnonzero(~keys.are_new(x, x[i : i + 1])).tolist() == [i]


@pytest.mark.parametrize("variable", [Real(-1, 1), Real(1e-3, 1, log=True), Real(0, 1e300)])
def test_real_designs_are_the_same_only_if_every_digit_is(variable):
    keys, taken = keys_of([variable, Integer(0, 3)]), np.array([[0.3, 1]])
    x = np.array([[0.3, 1], [0.3, 2], [np.nextafter(0.3, 1), 1]])
    assert keys.are_new(x, taken).tolist() == [False, True, True]


def test_zero_has_no_sign():
    assert not keys_of([(-1, 1)]).are_new(np.array([[-0.0]]), np.array([[0.0]]))[0]
