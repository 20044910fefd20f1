"""The optimizer's arguments, and driving it by ask and tell."""

import copy
import pickle
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from damopso import Choice, Evaluation, InfeasibleWarning, Integer, Optimizer, Paper

BOUNDS = [(0, 1)] * 3
STRATEGIES = pytest.mark.parametrize("strategy", ["extended", "paper"])


def fun(x):
    """A front along f1 + f2 = 1, for one row or many."""
    return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1] + x[..., 2]], axis=-1)


def drive(optimizer, n=None):
    while not optimizer.done:
        batch = optimizer.ask(n)
        optimizer.tell(batch, fun(batch.x))
    return optimizer.result()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_objectives": 0}, ValueError, "n_objectives must be from 1 to 64, got 0"),
        ({"n_objectives": 65}, ValueError, "n_objectives must be from 1 to 64, got 65"),
        ({"swarm_size": 0}, ValueError, "swarm_size must be from 1 to 1,000,000, got 0"),
        ({"swarm_size": 10**5000}, ValueError, "swarm_size must be from"),
        ({"archive_size": 30_001}, ValueError, "archive_size must be from 1 to 30,000, got 30001"),
        ({"archive_size": "9"}, TypeError, "archive_size must be a whole number, got '9'"),
        ({"max_evaluations": 0}, ValueError, "max_evaluations must be from 1"),
        ({"max_evaluations": 2.5}, ValueError, "max_evaluations must be a whole number, got 2.5"),
        ({"max_evaluations": True}, TypeError, "max_evaluations must be a whole number, got True"),
        ({"max_evaluations": None}, TypeError, "max_evaluations must be a whole number, got None"),
        ({"strategy": "best"}, ValueError, "strategy.*'best'"),
        ({"seed": -1}, ValueError, "seed must not be negative, got -1"),
        ({"seed": 1.5}, TypeError, "seed must be.*got 1.5"),
        ({"maximize": "yes"}, TypeError, "maximize must be True or False, got 'yes'"),
        ({"maximize": [1, -1]}, TypeError, r"maximize\[1\] must be True or False, got -1"),
        ({"maximize": []}, ValueError, "length of maximize"),
        ({"maximize": [True], "n_objectives": 2}, ValueError, "2 by n_objectives, 1 by maximize"),
        ({"maximize": [True], "objective_names": ["a", "b"]}, ValueError, "2 by objective_names"),
        ({"objective_names": "ab"}, TypeError, "objective_names must be a sequence of str"),
        ({"objective_names": ["a", "a"]}, ValueError, "objective_names must be distinct"),
        ({"objective_names": ["a", "x2"]}, ValueError, "differ from the variables', got 'x2'"),
        ({"equality_tolerance": -1}, ValueError, "equality_tolerance must be.*got -1"),
        ({"equality_tolerance": np.nan}, ValueError, "equality_tolerance must be.*got nan"),
        ({"x0": [0, 0, 2]}, ValueError, r"x0\[0\]: x3 must lie within.*got 2.0"),
        ({"x0": np.eye(3), "max_evaluations": 2}, ValueError, "x0 must fit in max_evaluations=2"),
        ({"f0": [1, 2]}, ValueError, "f0 needs x0"),
        ({"x0": np.eye(3), "f0": np.ones((2, 3))}, ValueError, r"f0 has shape \(2, 3\) for 3"),
        ({"x0": [0, 0, 0], "f0": [1, 2], "n_objectives": 3}, ValueError, r"f0.*expected \(3,\)"),
    ],
)
def test_a_bad_argument_is_named_with_its_value(options, error, message):
    with pytest.raises(error, match=message):
        Optimizer(BOUNDS, **options)


def test_settings_can_be_read_and_not_written():
    optimizer = Optimizer(BOUNDS, strategy=Paper(), archive_size=np.int8(7), max_evaluations=1e3)
    assert (optimizer.swarm_size, optimizer.archive_size) == (100, 7)
    assert (optimizer.strategy, optimizer.max_evaluations) == (Paper(), 1000)
    assert repr(optimizer) == "<Optimizer 'paper': 3 variables, 0 of 1,000 evaluations, 0 pending>"
    with pytest.raises(AttributeError):
        optimizer.max_evaluations = 5


@pytest.mark.parametrize(
    "options", [{"n_objectives": 3}, {"maximize": [0, 1, 0]}, {"objective_names": list("abc")}]
)
def test_three_arguments_can_fix_the_number_of_objectives(options):
    optimizer = Optimizer(BOUNDS, **options)
    assert optimizer.n_objectives == len(optimizer.objective_names) == 3
    assert optimizer.result().f.shape == (0, 3)
    batch = optimizer.ask(5)
    with pytest.raises(ValueError, match=r"expected \(5, 3\)"):
        optimizer.tell(batch, fun(batch.x))


@pytest.mark.parametrize(
    "seed", [lambda: 5, lambda: 2**200, lambda: np.random.SeedSequence(5), lambda: np.int32(5)]
)
def test_a_seed_repeats_the_run_and_leaves_global_state_alone(seed):
    before = pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002
    first, second, other = (
        drive(Optimizer(BOUNDS, max_evaluations=300, seed=s)).x for s in (seed(), seed(), 6)
    )
    np.testing.assert_array_equal(first, second)
    assert not np.array_equal(first, other)
    assert pickle.dumps((random.getstate(), np.random.get_state())) == before  # noqa: NPY002


def test_a_generator_is_drawn_from_once_and_then_let_go():
    generator = np.random.default_rng(5)
    first, second = Optimizer(BOUNDS, seed=generator), Optimizer(BOUNDS, seed=generator)
    state = generator.bit_generator.state
    designs = first.ask().x
    assert generator.bit_generator.state == state
    assert not np.array_equal(designs, second.ask().x)
    np.testing.assert_array_equal(designs, Optimizer(BOUNDS, seed=np.random.default_rng(5)).ask().x)


@STRATEGIES
def test_ask_and_tell_is_the_same_run_as_run(strategy):
    options = {"strategy": strategy, "max_evaluations": 450, "seed": 1}
    by_hand, by_run = drive(Optimizer(BOUNDS, **options)), Optimizer(BOUNDS, **options).run(fun)
    np.testing.assert_array_equal(by_hand.x, by_run.x)
    assert by_hand.stop_reason == by_run.stop_reason == "max_evaluations"


def test_ask_gives_any_number_until_the_budget_runs_out():
    optimizer = Optimizer(BOUNDS, swarm_size=10, max_evaluations=400, seed=1)
    batches = [optimizer.ask(n) for n in (None, 0, 1, 250, np.int64(7), 10**15, 1)]
    assert [len(batch) for batch in batches] == [10, 0, 1, 250, 7, 132, 0]
    assert batches[-1].x.shape == (0, 3)
    assert not batches[-1]
    assert optimizer.pending.ids.tolist() == list(range(400))
    assert len(np.unique(optimizer.pending.x, axis=0)) == 400
    for batch in reversed(batches):
        assert not optimizer.done or not batch
        optimizer.tell(batch, fun(batch.x))
    assert optimizer.done


def test_more_designs_than_particles_differ_also_in_the_middle_of_a_run():
    optimizer = Optimizer(BOUNDS, swarm_size=10, max_evaluations=100, seed=1)
    drive(optimizer)
    optimizer.extend(200)
    x = optimizer.ask(200).x
    assert len(np.unique(x, axis=0)) > 150


def test_paper_hands_out_one_generation_at_a_time():
    optimizer = Optimizer(BOUNDS, strategy="paper", swarm_size=10)
    assert [len(optimizer.ask(n)) for n in (4, 50, 1)] == [4, 6, 0]
    optimizer.tell(optimizer.pending, fun(optimizer.pending.x))
    assert len(optimizer.ask()) == 10


@pytest.mark.parametrize(("n", "error"), [(-1, ValueError), (1.5, ValueError), ("2", TypeError)])
def test_a_bad_count_is_named(n, error):
    optimizer = Optimizer(BOUNDS)
    for method in optimizer.ask, optimizer.extend:
        with pytest.raises(error, match=f"n must be.*got {n!r}"):
            method(n)


def test_results_told_late_and_shuffled_still_find_the_front():
    optimizer = Optimizer(BOUNDS, swarm_size=20, max_evaluations=3000, seed=1)
    rng = np.random.default_rng(1)
    optimizer.ask(100)
    while not optimizer.done:
        pending = optimizer.pending
        rows = rng.permutation(len(pending))[:10]
        optimizer.tell(pending.ids[rows], fun(pending.x[rows]))
        optimizer.ask(10)
    result = optimizer.result()
    np.testing.assert_array_equal(result.f, fun(result.x))
    # The front of as many random designs lies at about 1.1.
    assert result.f.sum(axis=1).mean() < 1.01


@pytest.mark.parametrize(
    ("ids", "error", "message"),
    [
        ([1, 99], ValueError, "99"),
        ([1, -1], ValueError, "-1"),
        ([1, 2**70], ValueError, str(2**70)),
        ([1, 1], ValueError, "1"),
        ([1, 0], ValueError, "0"),
        ([1.0, 2.0], TypeError, r"batch_or_ids.*\[1.0, 2.0\]"),
        (np.array([True, True]), TypeError, "batch_or_ids"),
        (np.array([[1, 2]]), TypeError, "batch_or_ids"),
        (None, TypeError, "batch_or_ids.*None"),
    ],
)
def test_a_bad_id_tells_nothing(ids, error, message):
    optimizer = Optimizer(BOUNDS)
    optimizer.ask(3)
    optimizer.tell(0, np.nan)
    with pytest.raises(error, match=message):
        optimizer.tell(ids, np.ones((2, 4)))
    assert (optimizer.pending.ids.tolist(), optimizer.n_objectives) == ([1, 2], None)
    optimizer.tell(np.array([2, 1], np.uint8), [(1, 2), (2, 1)])
    assert optimizer.front_size == 2


@STRATEGIES
def test_the_callers_arrays_are_neither_changed_nor_kept(strategy):
    def run(scribble):
        bounds, x0 = np.array(BOUNDS, float), np.full((1, 3), 0.5)
        optimizer = Optimizer(bounds, strategy=strategy, max_evaluations=400, x0=x0, seed=1)
        arrays = [bounds, x0]
        while not optimizer.done:
            for array in arrays * scribble:
                array[...] = -7
            batch = optimizer.ask()
            f = fun(batch.x)
            optimizer.tell(batch, f)
            np.testing.assert_array_equal(f, fun(batch.x))
            snapshot = optimizer.result()
            arrays = [f, batch.x, batch.ids, snapshot.x, snapshot.f]
        return optimizer.result().x

    np.testing.assert_array_equal(run(True), run(False))


def test_a_result_is_valid_before_anything_has_succeeded():
    optimizer = Optimizer(BOUNDS, max_evaluations=2)
    assert (optimizer.result().x.shape, optimizer.result().stop_reason) == ((0, 3), None)
    optimizer.tell(optimizer.ask(2), np.nan)
    result = optimizer.result()
    assert (len(result.f), result.n_failed, result.stop_reason) == (0, 2, "max_evaluations")


def test_an_infeasible_result_warns():
    optimizer = Optimizer(BOUNDS)
    optimizer.tell(optimizer.ask(2), [(1, 2), (2, 1)], g=[3, 5])
    with pytest.warns(InfeasibleWarning, match="No feasible design"):
        result = optimizer.result()
    assert (result.feasible, result.f.tolist()) == (False, [[1, 2]])


def test_the_warning_of_a_run_points_at_the_callers_line():
    with pytest.warns(InfeasibleWarning) as caught:
        Optimizer(BOUNDS, max_evaluations=5).run(fun, constraints=lambda x: 1.0)
    assert [warning.filename for warning in caught] == [__file__]


def test_equality_tolerance_decides_what_is_feasible():
    optimizer = Optimizer(BOUNDS, equality_tolerance=0.5)
    optimizer.tell(optimizer.ask(2), [(1, 2), (2, 1)], h=[0.6, -0.4])
    assert optimizer.result().f.tolist() == [[2, 1]]


@STRATEGIES
def test_extend_reopens_a_finished_run(strategy):
    optimizer = Optimizer(BOUNDS, strategy=strategy, max_evaluations=130)
    optimizer.run(fun)
    optimizer.extend(25)
    assert (optimizer.done, optimizer.result().stop_reason) == (False, None)
    assert drive(optimizer).n_evaluations == optimizer.max_evaluations == 155


def test_a_stop_reason_does_not_outlive_the_stop():
    optimizer = Optimizer(BOUNDS, swarm_size=10, max_evaluations=50)
    assert optimizer.run(fun, callback=lambda _: True).stop_reason == "callback"
    assert drive(optimizer).stop_reason == "max_evaluations"


def test_run_evaluates_pending_designs_first():
    optimizer, seen = Optimizer(BOUNDS, max_evaluations=20), []
    batch = optimizer.ask(3)
    optimizer.run(lambda x: seen.append(x) or fun(x))
    np.testing.assert_array_equal(seen[:3], batch.x)
    assert len(seen) == 20


def test_tell_records_the_design_that_was_really_run():
    optimizer = Optimizer({"w": (0, 1), "n": Integer(1, 5)})
    batch = optimizer.ask(1)
    with pytest.raises(ValueError, match=r"x\[0\]: w must lie within"):
        optimizer.tell(batch, (1, 2), x={"w": 7, "n": 2})
    with pytest.raises(ValueError, match="x must have a design for each of 1 ids, got 2"):
        optimizer.tell(batch, (1, 2), x=[[0, 1], [1, 1]])
    optimizer.tell(batch, (1, 2), x={"w": 0.25, "n": 2})
    assert optimizer.result().params == [{"w": 0.25, "n": 2}]


def test_add_costs_no_budget():
    optimizer = Optimizer(BOUNDS, max_evaluations=10)
    drive(optimizer)
    optimizer.add([0.5, 0.5, 0.5], (-1, -1))
    result = optimizer.result()
    assert (result.x.tolist(), result.n_evaluations) == ([[0.5] * 3], 10)


@STRATEGIES
def test_x0_is_evaluated_first_even_if_larger_than_the_swarm(strategy):
    x0, seen = np.random.default_rng(1).random((12, 3)), []
    optimizer = Optimizer(BOUNDS, strategy=strategy, swarm_size=5, max_evaluations=20, x0=x0)
    optimizer.run(lambda x: seen.append(x) or fun(x))
    np.testing.assert_array_equal(seen[:12], x0)
    assert len(seen) == 20


@STRATEGIES
def test_f0_costs_no_budget_and_keeps_its_sign(strategy):
    bounds = {"w": (0, 1), "c": Choice(["a", "b"])}
    x0, seen = [{"w": 0.25, "c": "b"}, {"w": 0.75, "c": "a"}], []
    optimizer = Optimizer(
        bounds,
        strategy=strategy,
        max_evaluations=30,
        maximize=[True, False],
        x0=x0,
        f0=[(9, -9), (-9, 9)],
    )
    assert optimizer.result().params == x0[:1]
    result = optimizer.run(lambda p: seen.append(p) or (p["w"], p["w"]))
    assert (result.params, result.f.tolist()) == (x0[:1], [[9, -9]])
    assert result.n_evaluations == len(seen) == 30


def test_a_discrete_design_in_f0_is_not_evaluated_again():
    seen = []
    optimizer = Optimizer([(0, 4)], integrality=True, x0=[1, 3], f0=[(1, -1), (np.nan, np.nan)])
    optimizer.run(lambda x: seen.append(x[0]) or (x[0], -x[0]))
    assert sorted(seen) == [0, 2, 4]


# The first dominates the second, but only the second has x1 >= 0.5.
X0, F0 = [[0.1, 0, 0], [0.9, 0, 0]], [(-9, -9), (-5, -5)]


@STRATEGIES
@pytest.mark.parametrize("constraints", [lambda x: 0.5 - x[0], LinearConstraint([1, 0, 0], 0.5)])
def test_the_constraints_of_a_run_apply_to_f0(strategy, constraints):
    optimizer = Optimizer(BOUNDS, strategy=strategy, max_evaluations=30, seed=1, x0=X0, f0=F0)
    assert optimizer.result().f.tolist() == [[-9, -9]]
    assert optimizer.run(fun, constraints=constraints).f.tolist() == [[-5, -5]]


def test_a_copy_applies_the_constraints_to_f0_in_the_same_way():
    optimizer = Optimizer(BOUNDS, max_evaluations=60, x0=X0, f0=fun(np.array(X0)))
    first, second = (
        o.run(fun, constraints=lambda x: 0.5 - x[0]) for o in (copy.deepcopy(optimizer), optimizer)
    )
    np.testing.assert_array_equal(first.x, second.x)


def test_f0_may_carry_its_own_constraints():
    def model(x):
        return Evaluation(fun(x), g=0.5 - x[0])

    optimizer = Optimizer(
        BOUNDS, max_evaluations=30, seed=1, x0=X0, f0=Evaluation(F0, g=[0.4, -0.4])
    )
    assert optimizer.run(model).f.tolist() == [[-5, -5]]
    both = Evaluation(F0, g=[(0.4, -1), (-0.4, -1)])
    optimizer = Optimizer(BOUNDS, max_evaluations=30, seed=1, x0=X0, f0=both)
    assert optimizer.run(model, constraints=lambda x: x[1] - 1).g.tolist() == [[-0.4, -1]]
    with pytest.raises(ValueError, match=r"f0=Evaluation\(f, g, h\)"):
        Optimizer(BOUNDS, x0=X0, f0=F0).run(model)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))])
def test_a_copy_goes_on_as_the_original_does(clone):
    optimizer = Optimizer(BOUNDS, max_evaluations=200, maximize=[False, True])
    batch = optimizer.ask(30)
    optimizer.tell(batch.ids[:20], fun(batch.x[:20]))
    twin = clone(optimizer)
    np.testing.assert_array_equal(clone(twin.pending).x, batch.x[20:])
    np.testing.assert_array_equal(twin.run(fun).f, optimizer.run(fun).f)


def test_threads_may_share_an_optimizer():
    optimizer = Optimizer(BOUNDS, max_evaluations=2000)

    def work(_):
        told = []
        while batch := optimizer.ask(3):
            optimizer.tell(batch, fun(batch.x))
            told += batch.ids.tolist()
            assert len(optimizer.result())
        return told

    with ThreadPoolExecutor(4) as pool:
        ids = [i for told in pool.map(work, range(4)) for i in told]
    result = optimizer.result()
    assert sorted(ids) == list(range(2000))
    np.testing.assert_array_equal(result.f, fun(result.x))


CHANGES = {
    "ask": lambda optimizer: optimizer.ask(),
    "tell": lambda optimizer: optimizer.tell(optimizer.pending.ids[0], (0, 0)),
    "add": lambda optimizer: optimizer.add([0, 0, 0], (0, 0)),
    "run": lambda optimizer: optimizer.run(fun),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_second_thread_may_look_at_a_run_but_not_steer_it(change):
    optimizer = Optimizer(BOUNDS, max_evaluations=60, seed=1)
    inside, release = threading.Event(), threading.Event()

    def waiting(x):
        if optimizer.n_evaluations >= 5:
            inside.set()
            assert release.wait(60)
        return fun(x)

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(optimizer.run, waiting)
        try:
            assert inside.wait(60)
            with pytest.raises(RuntimeError, match="run"):
                change(optimizer)
            assert len(optimizer.result())
        finally:
            release.set()
    alone = Optimizer(BOUNDS, max_evaluations=60, seed=1).run(fun)
    np.testing.assert_array_equal(future.result().x, alone.x)


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_objective_may_look_at_its_optimizer_but_not_steer_it(vectorized):
    options = {"swarm_size": 10, "max_evaluations": 40, "seed": 1}
    optimizer = Optimizer(BOUNDS, **options)

    def meddling(x):
        for change in CHANGES.values():
            with pytest.raises(RuntimeError, match="run"):
                change(optimizer)
        assert optimizer.result().n_evaluations < 40
        return fun(x)

    result = optimizer.run(meddling, vectorized=vectorized)
    np.testing.assert_array_equal(result.x, Optimizer(BOUNDS, **options).run(fun).x)


def test_the_optimizer_is_usable_after_a_run_has_raised():
    optimizer = Optimizer(BOUNDS, max_evaluations=40)
    with pytest.raises(RuntimeError, match=r"ask\(\) cannot be called while run"):
        optimizer.run(lambda x: optimizer.ask())
    assert optimizer.run(fun).n_evaluations == 40


def test_models_reject_too_many_variables():
    bounds = [(0, 1)] * 1001
    with pytest.raises(ValueError, match="'guided' supports at most 1,000 variables, got 1,001"):
        Optimizer(bounds, strategy="guided")
    with pytest.raises(ValueError, match=r"explain\(\) supports at most 1,000 variables"):
        Optimizer(bounds).explain()


def test_extend_beyond_the_largest_budget_names_max_evaluations():
    with pytest.raises(ValueError, match="max_evaluations must be at most"):
        Optimizer([(0, 1)], max_evaluations=2**53).extend(1)
