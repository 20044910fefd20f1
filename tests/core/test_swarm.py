"""The compiled loop on its own, below the checks of `Optimizer`."""

import numpy as np
import pytest

from damopso import Choice, Extended, Integer, Paper, Real
from damopso._core.swarm import Swarm
from damopso.space import Space
from driving import drive

REALS = [(0, 1)] * 5
MIXED = [(0, 1), Real(1e-3, 1, log=True), Integer(0, 9), Choice(range(3)), (0.5, 0.5)]
DISCRETE = [Integer(0, 4), Integer(0, 3), Choice(range(3)), Integer(0, 1), Integer(2, 2)]

strategies = pytest.mark.parametrize("strategy", [Extended(), Paper()], ids=lambda s: s.name)


def new_swarm(strategy, variables=REALS, budget=600, swarm_size=11, archive_size=9, **options):
    space = Space({f"x{i}": variable for i, variable in enumerate(variables)})
    sizes = {"swarm_size": swarm_size, "archive_size": archive_size, "budget": budget}
    return Swarm(space, strategy, seed=5, equality_tolerance=0.05, **sizes, **options)


def values_of(x, n_objectives, constrained=False):
    columns = [((np.cos(x + m) - 0.3 * m) ** 2).sum(axis=1) for m in range(n_objectives)]
    if constrained:
        columns += [x[:, 0] - 0.8, x[:, 0] - x[:, 1]]
    return np.column_stack(columns)


def assert_same_state(one, other):
    np.testing.assert_equal(one.export(), other.export())


@strategies
@pytest.mark.parametrize("variables", [REALS, MIXED, DISCRETE], ids=["real", "mixed", "discrete"])
@pytest.mark.parametrize(("n_objectives", "constrained"), [(1, 0), (2, 0), (2, 1), (3, 0), (4, 1)])
def test_restoring_at_every_step_changes_nothing(strategy, variables, n_objectives, constrained):
    def run(restoring):
        swarm, rng = new_swarm(strategy, variables, budget=400), np.random.default_rng(0)
        swarm.set_shape([1.0] * n_objectives, constrained, constrained)
        while not swarm.done:
            swarm.ask(int(rng.integers(1, 20)))
            ids, x = swarm.pending()
            told = rng.permutation(len(ids))[: rng.integers(1, len(ids) + 1)]
            values = values_of(x[told], n_objectives, constrained)
            values[ids[told] % 13 == 0] = np.nan
            swarm.tell(ids[told], values)
            if restoring:
                arrays, swarm = swarm.export(), new_swarm(strategy, variables)
                swarm.restore(arrays)
        return swarm

    assert_same_state(run(True), run(False))


def with_penalties_and_ties(x, n_objectives, constrained):
    values = values_of(x, n_objectives, constrained).round(2)
    values[x[:, 0] > 0.93, 0] = 1e10
    values[x[:, 0] < 0.03, :n_objectives] = np.nan
    return values


@pytest.mark.parametrize(
    ("strategy", "noisy"), [(Extended(), False), (Extended(), True), (Paper(), False)]
)
@pytest.mark.parametrize("archive_size", [2, 9])
@pytest.mark.parametrize(("n_objectives", "constrained"), [(1, 1), (2, 0), (2, 1), (3, 0), (5, 1)])
def test_the_grouping_of_results_changes_nothing(
    strategy, noisy, archive_size, n_objectives, constrained
):
    def run(group):
        swarm = new_swarm(strategy, REALS, 1400, 140, archive_size, noisy=noisy)
        swarm.set_shape([1.0] * n_objectives, constrained, constrained)
        while not swarm.done:
            ids, x = swarm.ask(200)
            values = with_penalties_and_ties(x, n_objectives, constrained)
            values[:, 0] += noisy * 0.01 * (ids % 3)
            for first in range(0, len(ids), group):
                swarm.tell(ids[first : first + group], values[first : first + group])
        return swarm

    one_by_one = run(1)
    for group in 7, 200:
        assert_same_state(run(group), one_by_one)


@pytest.mark.parametrize("seed", [0, 1, 2**32 - 1, 2**32, 2**63 + 12345, 2**64 - 1])
def test_a_number_seeds_the_stream_as_numpy_does(seed):
    space = Space([(0, 1)])
    swarm = Swarm(space, Extended(), swarm_size=1, archive_size=1, budget=1, seed=seed)
    expected = np.random.SFC64(seed).state["state"]["state"]
    np.testing.assert_array_equal(swarm.export()["random"], expected)


def test_a_function_sees_every_earlier_result_although_they_are_told_in_batches():
    watched, unwatched, seen = new_swarm(Extended()), new_swarm(Extended()), []

    def watching(x):
        seen.append((watched.n_told, len(watched.pending()[0])))
        return x[0], x[1]

    for swarm, fun in (watched, watching), (unwatched, lambda x: (x[0], x[1])):
        swarm.set_shape([1.0, 1.0], 0, 0)
        drive(swarm, fun, 5)
    assert seen[:594] == [(i, 11 - i % 11) for i in range(594)]
    assert_same_state(watched, unwatched)


def test_an_exception_loses_none_of_the_results_before_it():
    swarm, calls = new_swarm(Extended()), iter(range(17))
    swarm.set_shape([1.0, 1.0], 0, 0)

    def fun(x):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return x[0], x[1]

    with pytest.raises(KeyboardInterrupt):
        drive(swarm, fun, 5)
    assert swarm.pending()[0].tolist() == list(range(17, 22))


@strategies
@pytest.mark.parametrize("loop", ["each", "batches"])
def test_the_compiled_loops_equal_ask_and_tell(strategy, loop):
    driven, asked = new_swarm(strategy, MIXED, 1001, 150), new_swarm(strategy, MIXED, 1001, 150)
    funs = {"each": lambda x: values_of(x[None], 2)[0], "batches": lambda x: values_of(x, 2)}
    driven.set_shape([1.0, -1.0], 0, 0)
    asked.set_shape([1.0, -1.0], 0, 0)

    drive(driven, funs[loop], 5, vectorized=loop == "batches")
    while not asked.done:
        ids, x = asked.ask(150)
        asked.tell(ids, values_of(x, 2))

    assert_same_state(driven, asked)


def test_a_function_may_keep_the_designs_that_it_was_given():
    swarm, kept, copies = new_swarm(Extended()), [], []
    swarm.set_shape([1.0, 1.0], 0, 0)

    def fun(x):
        kept.append(x)
        copies.append(x.copy())
        return x[0], x[1]

    drive(swarm, fun, 5)
    assert len(kept) == 600
    np.testing.assert_array_equal(kept, copies)


@strategies
def test_a_discrete_space_is_handed_out_exactly_once(strategy):
    swarm, seen = new_swarm(strategy, DISCRETE), []
    swarm.set_shape([1.0, 1.0], 0, 0)
    while not swarm.done:
        ids, x = swarm.ask(7)
        seen += map(tuple, x.tolist())
        swarm.tell(ids, values_of(x, 2))
    assert swarm.used_up
    assert len(seen) == len(set(seen)) == 5 * 4 * 3 * 2


@strategies
@pytest.mark.parametrize("n_objectives", [1, 2, 3])
def test_the_extremes_of_floating_point_keep_designs_in_bounds(strategy, n_objectives):
    variables = [(-1e306, 1e306), (0, 5e-324), Real(1e-300, 1e300, log=True)]
    low, high = np.array([(-1e306, 0, 1e-300), (1e306, 5e-324, 1e300)])
    swarm, rng = new_swarm(strategy, variables, budget=2000), np.random.default_rng(1)
    swarm.set_shape([1.0] * n_objectives, 1, 1)
    while not swarm.done:
        ids, x = swarm.ask(11)
        assert ((low <= x) & (x <= high)).all()
        shape = len(ids), n_objectives + 2
        sizes = rng.choice([1.7e308, 1e150, 1.0, 1e-200, 5e-324, 0.0], shape)
        swarm.tell(ids, sizes * rng.uniform(-1, 1, shape))
        new_swarm(strategy, variables).restore(swarm.export())
    assert np.isfinite(swarm.front()[1]).all()


def test_a_long_history_is_thinned_and_still_ends_at_the_last_evaluation():
    swarm = new_swarm(Extended(), budget=50_001, swarm_size=1)
    swarm.set_shape([1.0, 1.0], 0, 0)
    drive(swarm, lambda x: (x[0], x[1]), 5)
    evaluations = swarm.history()[:, 0]
    assert len(evaluations) < 10_000
    assert (np.diff(evaluations) > 0).all()
    assert evaluations[-1] == 50_001


@pytest.mark.parametrize("variables", [REALS, DISCRETE], ids=["real", "discrete"])
def test_designs_that_are_handed_out_go_before_the_queue_and_within_the_budget(variables):
    x = new_swarm(Extended(), variables).ask(7)[1]
    swarm = new_swarm(Extended(), variables, budget=5)
    swarm.enqueue(x[:2])
    ids, given = swarm.hand_out(x[2:4])
    assert (ids.tolist(), given.tolist()) == ([0, 1], x[2:4].tolist())
    np.testing.assert_equal(swarm.pending(), (ids, given))
    np.testing.assert_array_equal(swarm.ask(1)[1], x[:1])
    np.testing.assert_array_equal(swarm.hand_out(x[4:])[1], x[4:6])
    np.testing.assert_array_equal(swarm.queued(), x[1:2])
    assert swarm.hand_out(x[6:])[1].shape == (0, 5)
    assert swarm.unused(x[6:]).all()


def test_handing_out_stays_within_the_generation_and_the_space():
    swarm, x = new_swarm(Paper()), np.full((4, 5), 0.5)
    swarm.ask(9)
    before = swarm.export()
    with pytest.raises(ValueError, match="must lie in the space"):
        swarm.hand_out(np.vstack([x, x + 1]))
    np.testing.assert_equal(swarm.export(), before)
    assert swarm.hand_out(x)[0].tolist() == [9, 10]
    assert swarm.unused(x).all()


@pytest.mark.parametrize("noisy", [False, True])
def test_a_discrete_space_hands_out_a_used_design_only_with_noise(noisy):
    swarm, x = new_swarm(Extended(), [Integer(0, 4)], noisy=noisy), np.arange(6.0)[:, None]
    swarm.set_shape([1.0], 0, 0)
    swarm.adopt(x[:1], np.ones((1, 1)))
    swarm.enqueue(x[1:2])
    ids, _ = swarm.hand_out(x[2:3])
    assert swarm.unused(x).tolist() == [False, False, False, True, True, False]
    wanted = [0, 1, 2, 3, 3]
    assert swarm.hand_out(x[wanted])[1].ravel().tolist() == (wanted if noisy else [3])
    swarm.abandon(ids)
    assert swarm.unused(x[2:3])[0] != noisy
