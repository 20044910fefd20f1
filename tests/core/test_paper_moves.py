import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from damopso import Paper
from damopso._core import probe
from reference import swarm
from reference.examples import seeds
from reference.stream import Stream


@st.composite
def boxes(draw):
    """Bounds, of which some are fixed, and three designs inside them."""
    rng, n = np.random.default_rng(draw(seeds)), draw(st.integers(1, 35))
    low = rng.normal(size=n) * 10.0 ** rng.integers(-3, 4, n)
    extent = rng.random(n) * (rng.random(n) < 0.8)
    extent[0] = 1.0
    bounds = list(zip(low.tolist(), (low + extent).tolist(), strict=True))
    return bounds, (low + extent * rng.random((3, n))).tolist()


@given(boxes(), st.floats(0.4, 0.9), seeds)
def test_flight_matches_the_reference(box, inertia, seed):
    bounds, (x, personal, leader) = box
    low, high = zip(*bounds, strict=True)
    v = np.random.default_rng(seed).normal(size=len(x)).tolist()
    flown = probe.fly(low, high, x, v, personal, leader, inertia, Paper(), np.random.SFC64(seed))
    assert flown == swarm.fly(x, v, personal, leader, inertia, bounds, Stream(seed))


def test_speed_is_limited_and_kept_when_the_position_is_clipped():
    x = [9.0, 5.0]
    flown = probe.fly([0, 0], [10, 10], x, [80, -2], x, x, 0.5, Paper(), np.random.SFC64(0))
    assert flown == ([10.0, 4.0], [5.0, -1.0])


@given(boxes(), seeds)
def test_perturbation_matches_the_reference(box, seed):
    bounds, (elite, _, _) = box
    low, high = zip(*bounds, strict=True)
    moved = probe.perturb(low, high, elite, np.random.SFC64(seed))
    assert moved == swarm.perturb(elite, bounds, Stream(seed))


@pytest.mark.parametrize("tabled", [False, True])
def test_normals_are_normal(tabled):
    values = probe.normals(100_000, np.random.SFC64(1), tabled)
    assert stats.kstest(values, "norm").pvalue > 0.01
    assert np.std(values) == pytest.approx(1, abs=0.01)
