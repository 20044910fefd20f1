"""``rules=``: what is known in advance is never paid for."""

import ctypes
import itertools
import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

from damopso import CheckpointError, Choice, CompiledObjective, Integer, Optimizer, Real, minimize
from damopso.exceptions import FailedEvaluationWarning

BOX = [(0, 1)] * 6
GAPS = np.eye(6)[:-1] - np.eye(6, k=1)[:-1]
ORDER = LinearConstraint(GAPS, ub=0)
MIXTURE = LinearConstraint(np.ones(6), 1, 1)


@pytest.fixture(params=["extended", "paper"])
def small(request):
    return {"strategy": request.param, "swarm_size": 20, "max_evaluations": 200, "seed": 1}


def fun(x):
    return sum((v - 0.3) * (v - 0.3) for v in x), sum((v - 0.7) * (v - 0.7) for v in x)


def disorder(x):
    return x[:-1] - x[1:]


def is_ordered(x):
    return bool((np.diff(x) >= -1e-11).all())


def sums_to_one(x):
    return abs(x.sum() - 1) < 1e-11


def drain(optimizer, n=7):
    """Ask and tell to the end, and give every design."""
    rows = []
    while not optimizer.done:
        batch = optimizer.ask(n)
        rows += map(tuple, batch.x.tolist())
        optimizer.tell(batch, [fun(x) for x in batch.x])
    return rows


FORMS = {
    "linear": (ORDER, is_ordered),
    "sparse": (LinearConstraint(csr_array(GAPS), ub=0), is_ordered),
    "mixture": (MIXTURE, sums_to_one),
    "both": ([ORDER, MIXTURE], lambda x: is_ordered(x) and sums_to_one(x)),
    "bounds": (Bounds(0.2, 0.4), lambda x: ((x >= 0.2) & (x <= 0.4)).all()),
    "numbers": (disorder, is_ordered),
    "bool": (lambda x: x[0] + x[1] > 1.5, lambda x: x[0] + x[1] > 1.5),
    "bools": (lambda x: x[:2] > 0.5, lambda x: x[:2].min() > 0.5),
    "bool and number": (lambda x: (x[0] > 0.5, x[1] - 0.5), lambda x: x[1] <= 0.5 < x[0]),
    "nan": (lambda x: np.nan if x[0] < 0.5 else -1, lambda x: x[0] >= 0.5),
    "infinity": (lambda x: np.inf if x[0] < 0.5 else -np.inf, lambda x: x[0] >= 0.5),
    "many numbers": (lambda x: np.r_[np.full(20, -np.inf), x[0] - 0.5], lambda x: x[0] <= 0.5),
    "overwrites": (lambda x: (x[0] - 0.5, x.fill(0))[0], lambda x: x.max() > 0 and x[0] <= 0.5),
    "sphere": (NonlinearConstraint(lambda x: x @ x, 1, 1), lambda x: abs(x @ x - 1) <= 1e-4),
    "sphere in order": (
        [ORDER, NonlinearConstraint(lambda x: x @ x, 1, 1)],
        lambda x: is_ordered(x) and abs(x @ x - 1) <= 1e-4,
    ),
    "mixture and function": (
        [MIXTURE, lambda x: 0.1 - x[0] * x[1]],
        lambda x: sums_to_one(x) and x[0] * x[1] >= 0.1,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_no_design_that_is_asked_for_breaks_a_rule(form, small):
    rules, holds = FORMS[form]
    rows = drain(Optimizer(BOX, rules=rules, **small | {"max_evaluations": 100}))
    assert len(rows) == 100
    assert len(set(rows)) > 80
    assert all(map(holds, np.array(rows)))


@pytest.mark.parametrize("rules", [ORDER, disorder], ids=["linear", "function"])
def test_every_way_to_evaluate_sees_the_same_allowed_designs(rules, small):
    double = ctypes.POINTER(ctypes.c_double)
    signature = ctypes.c_int, double, ctypes.c_size_t, double, ctypes.c_size_t, ctypes.c_void_p
    small["max_evaluations"], seen = 60, []
    is_extended = small["strategy"] == "extended"

    @ctypes.CFUNCTYPE(*signature)
    def compiled(x, n, out, n_out, data):
        seen.append(x[:n])
        out[0], out[1] = fun(x[:n])
        return 0

    def run(objective, **how):
        return minimize(objective, BOX, rules=rules, **small, **how).record.x.tolist()

    serial = run(CompiledObjective(compiled, 2))
    assert serial == seen == run(fun)
    assert len(serial) == 60
    assert all(map(is_ordered, serial))
    assert run(CompiledObjective(compiled, 2), workers=2) == serial
    assert run(lambda x: np.column_stack(fun(x.T)), vectorized=True) == serial
    with ThreadPoolExecutor(2) as pool:
        assert run(fun, workers=pool) == serial
        assert all(map(is_ordered, run(fun, workers=pool, asynchronous=is_extended)))


def test_a_rule_stays_in_the_process_that_asks():
    calls = []

    def rule(x):
        calls.append(x)
        return x[0] - x[1]

    x = minimize(lambda x: x[:2], BOX, rules=rule, workers=2, max_evaluations=20, seed=1).record.x
    assert len(calls) >= len(x) == 20
    assert (x[:, 0] <= x[:, 1]).all()


def test_rules_work_on_every_kind_of_variable(small):
    bounds = {
        "rate": Real(1e-4, 1, log=True),
        "heat": Real(30, 90, step=5),
        "ribs": Integer(1, 8),
        "share": (0, 1),
        "solvent": Choice(["THF", "water"]),
    }
    rules = [
        LinearConstraint([[1, 0, 0.1, 1, 0], [0, 1, -10, 0, 0]], [1, 0], [1, np.inf]),
        lambda p: not (p["solvent"] == "THF" and p["heat"] > 66),
    ]
    result = minimize(lambda p: (p["rate"], -p["heat"]), bounds, rules=rules, **small)
    for p in result.record.params:
        assert p["rate"] + 0.1 * p["ribs"] + p["share"] == pytest.approx(1, abs=1e-11)
        assert 10 * p["ribs"] <= p["heat"] <= (65 if p["solvent"] == "THF" else 90)
        assert p["heat"] % 5 == 0


@pytest.mark.parametrize("more", [[], [lambda x: x[0] != x[1]]], ids=["linear", "function"])
def test_a_mixture_on_a_grid_is_tried_once_each_and_then_exhausted(more, small):
    rules = [LinearConstraint(np.ones(4), 1, 1), *more]
    small["max_evaluations"] = 1000
    result = minimize(fun, [Real(0, 1, step=0.1)] * 4, rules=rules, **small)
    tenths = (k for k in itertools.product(range(11), repeat=4) if sum(k) == 10)
    expected = [[v / 10 for v in k] for k in tenths if not more or k[0] != k[1]]
    assert sorted(result.record.x.tolist()) == expected
    assert result.stop_reason == "exhausted"


def test_a_large_mixture_with_unlike_steps_sums_to_its_total(small):
    bounds = [Real(0, 60, step=step) for step in (0.5, 1, 2.5, 5) * 3]
    rows = drain(Optimizer(bounds, rules=LinearConstraint(np.ones(12), 100, 100), **small))
    assert len(set(rows)) == 200
    assert set(map(sum, rows)) == {100}


def test_a_millionth_of_the_box_is_found_and_searched(small):
    def rule(x):
        return abs(x - 0.62).max() - 0.05

    x = np.array(drain(Optimizer(BOX, rules=rule, **small)))
    assert abs(x - 0.62).max() <= 0.05
    assert np.ptp(x[:20], axis=0).min() > 0.04
    assert len(np.unique(x, axis=0)) > 180


@pytest.mark.parametrize(
    ("rule", "means", "deviation"),
    [
        # The flat Dirichlet distribution, and the order statistics of uniform numbers.
        (MIXTURE, [1 / 6] * 6, (5 / 252) ** 0.5),
        (ORDER, np.arange(1, 7) / 7, (6 / 392) ** 0.5),
    ],
    ids=["mixture", "order"],
)
def test_the_first_designs_are_spread_evenly(rule, means, deviation, small):
    small |= {"swarm_size": 1000, "max_evaluations": 5000}
    x = Optimizer(BOX, rules=rule, **small).ask(1000).x
    assert x.mean(axis=0) == pytest.approx(means, abs=0.025)
    assert x[:, 0].std() == pytest.approx(deviation, rel=0.15)
    assert (x == 0).mean() < 0.01


def test_the_front_of_a_mixture_is_reached(small):
    small["max_evaluations"] = 3000
    result = minimize(lambda x: (1 - x[0], 1 - x[1]), BOX, rules=MIXTURE, **small)
    assert np.median(result.x[:, 2:].sum(axis=1)) < 0.02
    assert np.ptp(result.x[:, 0]) > 0.9


@pytest.mark.parametrize(
    ("bounds", "rules", "message"),
    [
        (BOX, [ORDER, LinearConstraint(np.ones(6), 7)], r"meets rules\[1\]"),
        (BOX, [MIXTURE, LinearConstraint(np.ones(6), 2)], r"rules\[[01]\]"),
        (BOX, [ORDER, lambda x: 1 + x[0]], r"meets rules\[1\]"),
        ([Integer(0, 3)], lambda x: False, "meets rules.*not a bool"),
        ([Integer(0, 3)], NonlinearConstraint(lambda x: x @ x, 7, 7), "meets rules"),
        ([Real(0, 1, step=0.3)] * 2, LinearConstraint([1, 1], 1, 1), "meets rules"),
    ],
    ids=["linear", "together", "function", "bool", "equality", "grid"],
)
def test_rules_that_nothing_meets_are_named(bounds, rules, message):
    with pytest.raises(ValueError, match=message):
        minimize(lambda x: pytest.fail("evaluated"), bounds, rules=rules, seed=1)


@pytest.mark.parametrize("answer", [None, "yes", {"a": 1}])
def test_an_answer_that_is_no_number_is_refused(answer):
    with pytest.raises(TypeError, match="the answer of rules"):
        Optimizer(BOX, rules=lambda x: answer)


@pytest.mark.parametrize("how", ["ask", "run"])
def test_a_rule_that_raises_costs_nothing_and_lets_no_design_through(how, small):
    calls = itertools.count()
    fails_at = -1

    def rule(x):
        if next(calls) == fails_at:
            raise KeyError("table")
        return x[0] - x[1]

    optimizer = Optimizer(BOX, rules=rule, **small)
    fails_at = next(calls) + 50
    with pytest.raises(KeyError, match="table"):
        drain(optimizer) if how == "ask" else optimizer.run(fun, on_error="skip")
    result = optimizer.run(fun)
    assert (result.n_evaluations, result.n_failed) == (200, 0)
    assert (result.record.x[:, 0] <= result.record.x[:, 1]).all()


@pytest.mark.parametrize(
    "constraint",
    [
        LinearConstraint(GAPS, ub=0, keep_feasible=True),
        NonlinearConstraint(disorder, -np.inf, 0, keep_feasible=True),
    ],
    ids=["linear", "function"],
)
def test_keep_feasible_is_a_rule_also_after_resuming(constraint, small, tmp_path):
    def run(**how):
        return minimize(fun, BOX, constraints=constraint, **small, **how).record.x

    whole = run()
    assert len(whole) == 200
    assert all(map(is_ordered, whole))
    assert len(run(checkpoint=tmp_path / "s.npz", callback=lambda o: o.n_evaluations > 50)) < 200
    assert np.array_equal(run(checkpoint=tmp_path / "s.npz"), whole)


def test_keep_feasible_holds_for_the_marked_rows_alone():
    constraint = LinearConstraint(GAPS[[0, 3]], ub=0, keep_feasible=[True, False])
    x = minimize(fun, BOX, constraints=constraint, strategy="paper", max_evaluations=200, seed=1)
    assert (x.record.x[:, 0] <= x.record.x[:, 1]).all()
    assert (x.record.x[:, 3] > x.record.x[:, 4]).any()


def test_keep_feasible_moves_designs_that_were_waiting(small):
    optimizer = Optimizer(BOX, x0=[1, 0, 0, 0, 0, 0], **small)
    optimizer.ask(5)
    with pytest.warns(UserWarning, match="were moved"):
        result = optimizer.run(fun, constraints=LinearConstraint(GAPS, ub=0, keep_feasible=True))
    assert all(map(is_ordered, result.record.x))


@pytest.mark.parametrize("seed", range(3))
def test_constraints_guide_the_search_where_the_function_fails(seed):
    def fragile(x):
        return fun(x) if is_ordered(x) else np.nan

    with pytest.warns(FailedEvaluationWarning):
        result = minimize(fragile, BOX, constraints=disorder, max_evaluations=600, seed=seed)
    assert result.feasible
    assert result.n_failed < 300


@pytest.mark.parametrize("bounds", [BOX, [Real(0, 1, step=0.05)] * 6], ids=["real", "grid"])
@pytest.mark.parametrize("rules", [[MIXTURE], [MIXTURE, disorder]], ids=["linear", "function"])
def test_a_saved_or_pickled_search_goes_on_alike(rules, bounds, small, tmp_path):
    optimizer = Optimizer(bounds, rules=rules, **small | {"max_evaluations": 50})
    batch = optimizer.ask(20)
    optimizer.tell(batch, [fun(x) for x in batch.x])
    optimizer.save(tmp_path / "s.npz")
    again = {"rules": rules} if disorder in rules else {}
    copies = Optimizer.load(tmp_path / "s.npz", **again), pickle.loads(pickle.dumps(optimizer))
    rest = drain(optimizer)
    assert rest
    assert [drain(copy) for copy in copies] == [rest, rest]


def test_a_checkpoint_refuses_other_rules_and_asks_for_its_functions(tmp_path):
    path = tmp_path / "s.npz"
    Optimizer(BOX, rules=[MIXTURE, disorder], seed=1).save(path)
    with pytest.raises(CheckpointError, match=r"load\(path, rules=rules\)"):
        Optimizer.load(path)
    with pytest.raises(CheckpointError, match="rules"):
        Optimizer.load(path, rules=[ORDER, disorder])
    with pytest.raises(CheckpointError, match="rules"):
        minimize(fun, BOX, seed=1, checkpoint=path)


GOOD, BAD = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6], [0.6, 0.5, 0.4, 0.3, 0.2, 0.1]


def test_a_first_design_that_breaks_a_rule_is_refused():
    with pytest.raises(ValueError, match=r"x0\[1\] breaks rules"):
        Optimizer(BOX, rules=ORDER, x0=[GOOD, BAD])
    assert Optimizer(BOX, rules=ORDER, x0=GOOD).ask(1).x.tolist() == [GOOD]


@pytest.mark.parametrize("rules", [ORDER, lambda x: x[0] - x[5]], ids=["linear", "function"])
@pytest.mark.parametrize("way", ["f0", "add", "tell", "start_from", "correct"])
def test_a_result_that_breaks_a_rule_is_kept_off_the_front(way, rules, small):
    x, f = [GOOD, BAD], [[-1, -1], [-9, -9]]
    start = {
        "f0": {"x0": x, "f0": f},
        "start_from": {"start_from": Optimizer(BOX, x0=x, f0=f, record=True)},
    }
    optimizer = Optimizer(BOX, rules=rules, **small, **start.get(way, {}))
    if way == "add":
        optimizer.add(x, f)
    elif way == "tell":
        optimizer.tell(optimizer.ask(2), f, x=x)
    elif way == "correct":
        optimizer.tell(optimizer.ask(2), f, x=[GOOD, GOOD])
        optimizer.correct(1, f[1], x=BAD)
    assert list(optimizer.record.status) == ["ok", "outside"]
    assert all(row[0] <= row[5] for row in drain(optimizer))
    assert optimizer.result().x.tolist() == [GOOD]


def test_a_small_region_of_a_vast_grid_is_used_up_whole():
    def rule(x):
        values = x.tolist()
        return max(max(values) - 63, 61 - min(values))

    optimizer = Optimizer([Integer(0, 99)] * 4, rules=rule, max_evaluations=200, seed=1)
    result = optimizer.run(lambda x: (x[0], -x[0]))
    assert (result.stop_reason, result.n_evaluations) == ("no_new_design", 3**4)


def test_a_grid_is_not_called_exhausted_while_a_second_region_may_be_left():
    def rule(x):
        values = x.tolist()
        return min(max(values) - 1, 998 - min(values))

    optimizer = Optimizer([Integer(0, 999)] * 3, rules=rule, max_evaluations=100, seed=1)
    result = optimizer.run(lambda x: (x[0], -x[1]))
    assert optimizer.done
    assert result.stop_reason == "no_new_design"
    assert 8 <= result.n_evaluations <= 16


def test_the_search_for_allowed_designs_does_not_read_the_clock(monkeypatch):
    def first_designs():
        rules = lambda x: abs(x - 0.3).max() - 0.01  # noqa: E731
        return Optimizer(BOX, rules=rules, seed=1).ask(5).x

    usual, hours = first_designs(), itertools.count(0, 3600)
    for clock in "monotonic", "perf_counter", "time":
        monkeypatch.setattr(time, clock, lambda: float(next(hours)))
    np.testing.assert_array_equal(first_designs(), usual)
    assert next(hours) == 0


def test_a_known_result_that_breaks_a_rule_is_not_repeated_for_its_noise():
    ordered = NonlinearConstraint(lambda x: x[1] - x[0], 0, np.inf, keep_feasible=True)
    known = {"x0": [[0.5, 0.4], [0.6, 0.3]], "f0": [[0.5, 0.6], [0.6, 0.7]]}
    evaluated = []

    def measure(x):
        evaluated.append(x[1] - x[0])
        return x[0], 1 - x[1]

    for seed in range(5):
        options = {"constraints": ordered, "noisy": True, "max_evaluations": 200, "seed": seed}
        minimize(measure, [(0, 1)] * 2, **known, **options)
    assert len(evaluated) == 1000
    assert min(evaluated) >= 0


def test_a_rule_that_raises_once_does_not_end_a_discrete_study():
    for delay in 20, 50, 80:
        left = [-1]

        def rule(x, left=left):
            left[0] -= 1
            return 1 / 0 if left[0] == 0 else x[0] - x[1]

        optimizer = Optimizer(
            [Integer(0, 2)] * 4, rules=rule, strategy="paper", swarm_size=20, seed=1
        )
        left[0] = delay
        with pytest.raises(ZeroDivisionError):
            optimizer.run(lambda x: (x[0], -x[0]))
        assert optimizer.run(lambda x: (x[0], -x[0])).n_evaluations == 54
