import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from damopso._core import probe
from reference import spacing as plain
from reference.examples import points


@settings(max_examples=150)
@given(points(objectives=(2, 2, 3, 5), most=70, ties=False), st.integers(5, 19))
def test_outcomes_members_and_fitness_match_the_reference(f, capacity):
    scale = [1.0 + 0.25 * m for m in range(f.shape[1])]
    expected, kept = [], []
    for point in map(tuple, f.tolist()):
        outcome, kept = plain.offer(kept, point, scale, capacity)
        expected.append(outcome)

    outcomes, members, fitness, reviewed = probe.spaced_archive(f, capacity, scale)

    order = np.argsort(f[members, 0])
    assert outcomes == expected
    assert list(map(tuple, f[members][order].tolist())) == kept
    wanted = plain.fitness_of(kept, reviewed, capacity)
    np.testing.assert_allclose(np.array(fitness)[order], wanted, rtol=1e-3, atol=1e-9)


@given(points(most=200), st.integers(1, 9))
def test_ties_and_tiny_archives_leave_distinct_non_dominated_members(f, capacity):
    members = f[probe.spaced_archive(f, capacity)[1]]
    covers = (members[:, None] <= members).all(axis=2)
    assert 0 < len(members) <= capacity
    assert covers.sum() == len(members)


@pytest.mark.parametrize("n_objectives", [2, 3])
def test_the_scale_is_that_of_the_members_range(n_objectives):
    units = [1e-6, 1e9, 3.0][:n_objectives]
    f = np.random.default_rng(0).dirichlet(np.ones(n_objectives), 30) * units
    np.testing.assert_allclose(probe.spaced_archive(f, 40)[3], 1 / np.ptp(f, axis=0))


def test_twins_too_close_for_single_precision_still_repel():
    spread = np.random.default_rng(0).dirichlet(np.ones(4), 12)
    spread[0] = 0.25
    twins = spread[0] + np.arange(1, 9)[:, None] * [1e-12, -1e-12, 0, 0]
    members = probe.spaced_archive(np.vstack([spread[:4], twins, spread[4:]]), 12, [1.0] * 4)[1]
    assert sum(member == 0 or 4 <= member < 12 for member in members) <= 2  # of 9


@pytest.mark.parametrize("archive", [probe.grid_archive, probe.spaced_archive])
@given(points(most=300), st.integers(1, 12), st.sampled_from([1.0, 1e-300, 1e300]))
def test_the_filter_of_a_batch_changes_no_outcome(archive, f, capacity, unit):
    f = f / max(abs(f).max(), 1) * unit
    assert archive(f, capacity, batch=128)[:2] == archive(f, capacity, batch=1)[:2]


@pytest.mark.parametrize("n_objectives", [2, 3])
def test_a_point_enters_once_the_member_that_kept_it_out_is_displaced(n_objectives):
    uncovered = 0
    for seed in range(300):
        f = np.random.default_rng(seed).dirichlet(np.ones(n_objectives), 16)
        # The second batch ends with the first again, each point a little worse.
        f[12:] = f[4:8] + 1e-3
        singly = sorted(probe.grid_archive(f, 4, batch=1)[1])
        assert sorted(probe.grid_archive(f, 4, batch=8)[1]) == singly
        before = probe.grid_archive(f[:8].copy(), 4, batch=1)[1]
        uncovered += any(row >= 12 and row - 8 in before for row in singly)
    assert uncovered
