"""Whatever a function does with its design, the next call gets a whole one of its own."""

import warnings
import weakref

import numpy as np
import pytest

from damopso import minimize

BOX = [(0, 1)] * 4


def line(x):
    return x[0], 1 - x[0] + x[1]


@pytest.mark.parametrize("keep", [lambda x: x, lambda x: x[:], memoryview])
def test_a_design_that_is_kept_never_changes(keep):
    kept = []

    def fun(x):
        kept.append(keep(x) if len(kept) % 3 else x.copy())
        return line(x)

    result = minimize(fun, BOX, max_evaluations=300, seed=1, constraints=lambda x: x.fill(0) or -1)
    np.testing.assert_array_equal(np.array(kept), result.record.x)


def test_a_weak_reference_never_leads_to_a_later_design():
    references = []

    def fun(x):
        assert not any(reference() is x for reference in references)
        references.append(weakref.ref(x))
        return line(x)

    assert minimize(fun, BOX, max_evaluations=100, seed=1).n_failed == 0


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x.fill(np.nan),
        lambda x: x.setflags(write=False),
        lambda x: x.resize(2, 2, refcheck=False),
        lambda x: x.resize(3, refcheck=False),
        lambda x: x.resize(4000, refcheck=False),
        lambda x: setattr(x, "dtype", np.int64),
        lambda x: setattr(x, "strides", (0,)),
    ],
)
def test_a_design_that_is_changed_in_place_does_not_affect_the_next(spoil):
    seen = []

    def fun(x):
        assert (x.shape, x.dtype, x.flags.writeable) == ((4,), float, True)
        seen.append(x.tolist())
        with warnings.catch_warnings(action="ignore"):
            spoil(x)
        return line(seen[-1])

    assert minimize(fun, BOX, max_evaluations=100, seed=1).record.x.tolist() == seen
