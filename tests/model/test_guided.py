"""strategy="guided" as users meet it."""

import copy
import io
import itertools
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from scipy.optimize import LinearConstraint

import damopso
from damopso import Choice, Evaluation, Guided, Integer, Optimizer, Real
from damopso._model import fitting
from damopso._run import progress

pytestmark = pytest.mark.filterwarnings(
    "ignore::damopso.FailedEvaluationWarning",
    "ignore::damopso.PenaltyWarning",
    "error::RuntimeWarning",
)
BOX = [(0.0, 1.0)] * 3


def bowls(x):
    """Its front is the designs from (0.2, 0.2, ...) to (0.7, 0.7, ...)."""
    return ((x - 0.2) ** 2).sum(-1), ((x - 0.7) ** 2).sum(-1)


def off_the_front(x):
    return np.linalg.norm(x - x.mean(axis=1, keepdims=True).clip(0.2, 0.7), axis=1)


def guided(bounds=BOX, budget=30, **options):
    return Optimizer(
        bounds, **{"strategy": "guided", "max_evaluations": budget, "seed": 1, **options}
    )


def all_differ(x):
    return len(np.unique(x, axis=0)) == len(x)


def test_most_designs_after_the_opening_are_on_the_front():
    result = guided(budget=40).run(bowls)
    assert len(result) >= 24
    assert np.median(off_the_front(result.x)) < 0.03
    assert result.f.min(axis=0).max() < 0.02
    assert all_differ(result.record.x)


def test_one_objective_is_minimized_and_maximized_alike():
    low = guided().run(lambda x: bowls(x)[0])
    high = guided(maximize=True).run(lambda x: -bowls(x)[0])
    assert low.f[0, 0] < 1e-3
    np.testing.assert_array_equal(low.record.x, high.record.x)


def test_ten_objectives():
    problem = damopso.problems.get("dtlz2", n_objectives=10, n_variables=11)
    optimizer = guided(problem.bounds, 100)
    x = np.random.default_rng(0).random((60, 11))
    optimizer.add(x, problem(x))
    batch = optimizer.ask(4)
    assert all_differ(batch.x)
    assert abs(batch.x[:, 9:] - 0.5).mean() < abs(x[:, 9:] - 0.5).mean()


def test_every_kind_of_variable():
    bounds = {
        "rate": Real(1e-4, 1, log=True),
        "ribs": Integer(1, 20),
        "alloy": Choice(["tin", "steel", "lead"]),
        "heat": Real(0, 1, step=0.1),
        "fixed": (2, 2),
    }

    def fun(d):
        waste = (np.log10(d["rate"]) + 2) ** 2 + (d["alloy"] != "steel") + (d["heat"] - 0.3) ** 2
        return d["ribs"] / 20 + waste, 1 / d["ribs"] + waste

    result = guided(bounds, 45).run(fun)
    assert {row["alloy"] for row in result.params} == {"steel"}
    assert np.median([abs(np.log10(row["rate"]) + 2) for row in result.params]) < 0.15
    assert {row["heat"] for row in result.record.params} <= {k / 10 for k in range(11)}


def test_a_discrete_space_is_used_up_without_a_repeat():
    result = guided({"a": Integer(0, 4), "b": Choice(["a", "b", "c"])}).run(
        lambda d: (d["a"], -d["a"])
    )
    assert (result.stop_reason, result.n_evaluations) == ("exhausted", 15)
    assert all_differ(result.record.x)


def test_it_finds_and_follows_a_narrow_feasible_region():
    def thin(x):  # A shell that holds about 1% of the box.
        return Evaluation(bowls(x), g=(x @ x - 0.5) ** 2 - 0.01**2)

    def two_sided(x):
        return Evaluation((x[0], x[1]), g=[x @ x - 0.51, 0.49 - x @ x])

    assert guided(budget=60).run(thin).feasible
    record = guided(budget=40).run(two_sided).record
    assert (record.g[15:] <= 0).all(axis=1).mean() > 0.5


def test_an_equality_is_met():
    result = guided(budget=40, equality_tolerance=1e-3).run(
        lambda x: Evaluation(bowls(x), h=x[0] - x[1] ** 2)
    )
    assert result.feasible
    assert len(result) >= 8


@pytest.mark.parametrize("failure", [np.nan, (1e10, 1e10), (0.0, 999999.0)])
def test_it_learns_where_the_function_fails(failure):
    def fun(x):
        return failure if x[0] < 0.45 else bowls(x)

    late = [guided(budget=50, seed=seed).run(fun).record.x[20:, 0] for seed in range(4)]
    assert (np.array(late) < 0.45).mean() < 0.3


def test_rules_hold_from_the_first_design():
    rules = [LinearConstraint(np.ones(3), 1, 1), lambda x: x[0] <= x[1]]
    x = guided(budget=20, rules=rules).run(bowls).record.x
    np.testing.assert_allclose(x.sum(axis=1), 1, atol=1e-12)
    assert (x[:, 0] <= x[:, 1]).all()
    assert all_differ(x)


@pytest.mark.parametrize("size", [8, 96])
def test_a_plate_gets_different_and_useful_designs(size):
    optimizer = guided(budget=300)
    opening = optimizer.ask(24)
    optimizer.tell(opening, np.column_stack(bowls(opening.x)))
    plate = np.vstack([optimizer.ask(size // 2).x for _ in range(2)])
    assert np.median(off_the_front(plate)) < np.median(off_the_front(opening.x)) / 3
    gaps = [np.linalg.norm(a - b) for a, b in itertools.combinations(plate, 2)]
    assert min(gaps) > 0.01 / size
    assert np.ptp(plate.mean(axis=1)) > 0.3


@pytest.mark.parametrize("asynchronous", [False, True])
def test_workers_are_all_given_designs(asynchronous):
    optimizer, pending = guided(budget=24), []

    def fun(x):
        pending.append(len(optimizer.pending))
        return bowls(x)

    with ThreadPoolExecutor(4) as pool:
        result = optimizer.run(fun, workers=pool, asynchronous=asynchronous)
    assert max(pending) == 4
    assert all_differ(result.record.x)


def test_with_a_given_swarm_size_workers_change_nothing():
    with ThreadPoolExecutor(3) as pool:
        on_workers = guided(budget=20, swarm_size=4).run(bowls, workers=pool)
    np.testing.assert_array_equal(
        on_workers.record.x, guided(budget=20, swarm_size=4).run(bowls).record.x
    )


def test_earlier_results_take_the_place_of_the_opening():
    earlier = damopso.minimize(bowls, BOX, max_evaluations=40, seed=1)
    assert off_the_front(guided(start_from=earlier).ask(4).x).max() < 0.1
    # Results from outside today's bounds teach it too.
    narrow = guided([(0.4, 0.5)] * 3, start_from=earlier)
    np.testing.assert_allclose(narrow.predict([0.45] * 3)[0], [bowls(np.full(3, 0.45))], atol=0.03)


def test_a_correction_is_as_if_the_mistake_had_not_been_made():
    def told(typo):
        optimizer = guided()
        batch = optimizer.ask(10)
        f = np.column_stack(bowls(batch.x))
        optimizer.tell(batch, f * np.where(np.arange(10) == 3, typo, 1)[:, None])
        optimizer.correct(3, f[3])
        return optimizer.ask(2).x

    np.testing.assert_array_equal(told(-1000), told(1))


def test_a_resume_is_exact_and_predicting_changes_nothing(tmp_path):
    whole = guided(budget=24).run(bowls)
    optimizer = guided(budget=24)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.save(tmp_path / "s.npz")
        optimizer = Optimizer.load(tmp_path / "s.npz")
        optimizer.tell(batch, bowls(batch.x[0]))
        if optimizer.n_evaluations % 8 == 4:
            optimizer.predict(batch.x)
    np.testing.assert_array_equal(optimizer.record.x, whole.record.x)


def test_blas_threads_and_units_change_nothing():
    x = np.random.default_rng(0).random((150, 3))

    def designs(threads, units):
        optimizer = guided([(0, units[0])] * 3)
        optimizer.add(
            x * units[0], np.column_stack(bowls(x)) * units[1:3], (x[:, 0] - 0.5) * units[3]
        )
        with threadpoolctl.threadpool_limits(threads):
            return optimizer.ask(2).x / units[0]

    np.testing.assert_array_equal(
        designs(1, np.ones(4)), designs(2, 2.0 ** np.array([9, -70, 40, 13]))
    )


AWKWARD = {
    "duplicates": lambda x: (np.repeat(x[:4], 5, axis=0), np.tile(x[:5, :2], (4, 1))),
    "constant": lambda x: (x, np.column_stack([x[:, 0], np.full(len(x), 7.0)])),
    "all constant": lambda x: (x, np.zeros((len(x), 2))),
    "huge": lambda x: (x, 1.7e308 * (2 * x[:, :2] - 1)),
    "tiny": lambda x: (x, 1e-320 * x[:, :2]),
    "decades": lambda x: (x, 10 ** (600 * x[:, :2] - 300)),
    "penalties": lambda x: (x, np.where(x[:, :1] < 0.8, 1e10, x[:, 1:])),
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_data_give_new_designs(kind):
    x, f = AWKWARD[kind](np.random.default_rng(0).random((20, 3)))
    optimizer = guided()
    optimizer.add(x, f)
    assert all_differ(np.vstack([np.unique(x, axis=0), optimizer.ask(3).x]))
    assert len(optimizer.pending) == 3


def test_fifty_variables_and_twenty_thousand_earlier_results():
    x = np.random.default_rng(0).random((20_000, 50))
    optimizer = guided([(0, 1)] * 50)
    optimizer.add(x, np.column_stack(bowls(x)))
    designs = optimizer.ask(4).x
    assert all_differ(designs)
    assert np.median(off_the_front(designs)) < np.median(off_the_front(x))
    assert np.isfinite(optimizer.predict(designs[:2])).all()


def test_a_fit_that_fails_leaves_the_step_to_the_swarm(monkeypatch):
    optimizer = guided()
    optimizer.run(bowls, callback=lambda o: o.n_evaluations == 12)
    calls = []
    monkeypatch.setattr(fitting.lapack, "dpotrf", lambda a, **_: calls.append(1) or (a, 1))
    result = optimizer.run(bowls)
    assert calls
    assert result.n_evaluations == 30
    assert all_differ(result.record.x)


def test_predictions_are_in_the_users_units_and_signs():
    def fun(x):
        return 1000 + 50 * x[..., 0] * x[..., 1], -1e-3 * np.exp(3 * x[..., 2])

    optimizer = guided(maximize=[True, False])
    x, probes = np.random.default_rng(0).random((2, 40, 3))
    optimizer.add(x, np.column_stack(fun(x)))
    mean, deviation = optimizer.predict(probes)
    errors = abs(mean - np.column_stack(fun(probes)))
    assert (np.median(errors, axis=0) < [0.2, 1e-5]).all()
    assert (errors < 4 * deviation).mean() > 0.85
    assert (optimizer.predict(x)[1].mean(axis=0) < deviation.mean(axis=0)).all()


def test_what_cannot_predict_says_why():
    with pytest.raises(ValueError, match="strategy='guided'"):
        Optimizer(BOX).predict([0.5] * 3)
    with pytest.raises(ValueError, match="3 results"):
        guided().predict([0.5] * 3)
    with pytest.raises(ValueError, match="record"):
        guided(record=False)
    with pytest.raises(ValueError, match="n_initial"):
        Guided(n_initial=0)


def test_the_opening_is_even_in_each_variable_and_has_the_size_asked_for():
    x = guided(budget=100, strategy=Guided(n_initial=20)).ask(20).x
    assert np.diff(np.sort(x, axis=0), axis=0).max() < 0.2
    optimizer = guided(budget=100, strategy=Guided(n_initial=20))
    optimizer.run(bowls, callback=lambda o: o.n_evaluations == 20)
    assert np.median(off_the_front(optimizer.record.x)) > 0.2
    assert np.median(off_the_front(copy.deepcopy(optimizer).ask(4).x)) < 0.1


@pytest.mark.parametrize(
    ("seconds", "budget", "strategy", "lines"),
    [
        (5, 12, "extended", 1),
        (0.01, 12, "extended", 0),
        (5, 5000, "extended", 0),
        (5, 12, "guided", 0),
    ],
)
def test_the_bar_points_to_it_once_for_few_slow_evaluations(
    seconds, budget, strategy, lines, monkeypatch
):
    clock = [0.0]

    def fun(x):
        clock[0] += seconds
        return bowls(x)

    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    damopso.minimize(fun, BOX, strategy=strategy, max_evaluations=budget, progress=True)
    assert sys.stderr.getvalue().count('strategy="guided"') == lines
