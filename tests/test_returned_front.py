"""The front under default settings: filtered, averaged, and without losses to a guess."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from damopso import Choice, Evaluation, Optimizer, PenaltyWarning, minimize, problems
from damopso._study import settings
from damopso._utils import memory

UNIT_SQUARE = [(0, 1)] * 2


def count_dominated(front, values):
    return sum(((values <= row).all(axis=1) & (values < row).any(axis=1)).any() for row in front)


@pytest.fixture
def limit_rows(monkeypatch):
    def set_limit(row_count):
        monkeypatch.setattr(settings, "_RECORD_BYTES", 0)
        monkeypatch.setattr(settings, "_MIN_RECORD_ROWS", row_count)

    return set_limit


@pytest.mark.parametrize("strategy", ["extended", "paper"])
@pytest.mark.parametrize("name", ["dtlz7", "zdt3"])
def test_full_record_gives_the_front_of_an_unlimited_one(name, strategy, limit_rows):
    limit_rows(4000)
    problem = problems.get(name, n_variables=6)
    options = {"vectorized": True, "strategy": strategy, "seed": 1, "max_evaluations": 11_000}
    unlimited = minimize(problem, problem.bounds, record=True, **options)
    result = minimize(problem, problem.bounds, **options)
    assert count_dominated(result.f, unlimited.record.f) == 0
    np.testing.assert_array_equal(result.x, unlimited.x)
    with pytest.warns(UserWarning, match="reached its limit"):
        record = result.record
    assert record.ids[:4000].tolist() == list(range(4000))
    assert len(record) < 4200
    np.testing.assert_array_equal(record.x, unlimited.record.x[record.ids])
    np.testing.assert_array_equal(result.ids, unlimited.ids)


@pytest.mark.filterwarnings("ignore:The record is not complete")
def test_rows_beyond_the_limit_stay_bounded_and_keep_the_front(limit_rows):
    limit_rows(300)
    problem = problems.get("dtlz2", n_variables=4)
    optimizer = Optimizer(problem.bounds, archive_size=20, max_evaluations=20_000, seed=1)
    result = optimizer.run(problem, vectorized=True)
    assert len(optimizer._study.swarm.copy_contenders()) <= 300 + optimizer.swarm_size
    assert len(set(result.ids)) == len(result) == 20


@pytest.mark.filterwarnings("ignore:The record is not complete")
def test_correction_after_the_limit_keeps_the_later_results(limit_rows):
    limit_rows(40)
    optimizer = Optimizer(UNIT_SQUARE, swarm_size=20, max_evaluations=400, seed=1)
    best = optimizer.run(lambda x: ((x - 0.3) ** 2).sum())
    assert best.ids[0] >= 40
    optimizer = pickle.loads(pickle.dumps(optimizer))
    optimizer.correct(0, 5.0)
    assert optimizer.result().f == best.f
    optimizer.discard(best.ids[0])
    assert best.f < optimizer.result().f < optimizer.record.f[:40].min()


@pytest.mark.filterwarnings("ignore:The record is not complete")
def test_full_record_still_carries_the_front(limit_rows, tmp_path):
    limit_rows(100)
    optimizer = Optimizer(UNIT_SQUARE, archive_size=10, max_evaluations=1000, seed=1)
    result = optimizer.run(lambda x: (x[0], 1 - x[0] + (x[1] - 0.3) ** 2))
    assert result.ids.max() > 200
    optimizer.record.to_csv(tmp_path / "all.csv")
    for source in result, tmp_path / "all.csv":
        record = Optimizer(UNIT_SQUARE, start_from=source).record
        assert set(map(tuple, result.x)) <= set(map(tuple, record.x))
    result.report(tmp_path / "report.html")


def test_limit_counts_only_told_results(limit_rows):
    limit_rows(40)
    optimizer = Optimizer([(0, 1)], swarm_size=10, max_evaluations=30, seed=1)
    optimizer.add(np.linspace(0, 1, 100)[:, None], np.linspace(0, 1, 100))
    assert len(optimizer.run(lambda x: x[0]).record) == 130


@pytest.mark.parametrize(("memory_gib", "expected"), [(16, 10_000), (2, 3348), (0.5, 1674)])
def test_wide_record_takes_10_000_rows_where_memory_allows(memory_gib, expected, monkeypatch):
    monkeypatch.setattr(memory, "_limits", lambda: [int(memory_gib * 2**30)])
    assert Optimizer([(0, 1)] * 5000)._study.swarm.row_limit == expected


def test_record_survives_a_larger_budget():
    optimizer = Optimizer(UNIT_SQUARE, max_evaluations=50)
    optimizer.run(lambda x: x)
    optimizer.extend(10**12)
    assert len(optimizer.record) == 50


@pytest.mark.parametrize("seed", range(3))
def test_large_fixed_cost_keeps_a_tenth_of_the_front(seed):
    def evaluate(design):
        tooling, roughness = {"printed": (0, 1), "moulded": (50_000, 0.05)}[design["process"]]
        return tooling + 10 * design["wall"], roughness / design["wall"]

    bounds = {"process": Choice(["printed", "moulded"]), "wall": (1, 4)}
    with pytest.warns(PenaltyWarning):
        result = minimize(evaluate, bounds, max_evaluations=2000, seed=seed)
    is_moulded = result.f[:, 0] > 50_000
    assert (sum(is_moulded), len(result)) == (10, 100)
    assert result.f[is_moulded, 0].max() == 50_040
    assert count_dominated(result.f, result.record.f) == 0


def test_feasible_penalty_outranks_infeasible_results():
    x = np.linspace(0.9, 0.1, 13)
    optimizer = Optimizer([(0, 1)])
    optimizer.add(x[:, None], np.where(x < 0.25, 1e10, 1 - x), g=x - 0.25)
    with pytest.warns(PenaltyWarning):
        result = optimizer.result()
    assert (result.feasible, result.f.tolist()) == (True, [[1e10]])


@pytest.mark.parametrize("strategy", ["extended", "guided", "paper"])
def test_disagreeing_repeats_are_averaged_without_noisy(strategy):
    optimizer = Optimizer([(0, 1)], maximize=True, strategy=strategy)
    optimizer.add([[0.2]] * 3 + [[0.8]] * 3, [50, 52, 90, 70, 71, 72])
    result = optimizer.result()
    assert (result.x.tolist(), result.f.tolist(), result.n_repeats.tolist()) == (
        [[0.8]],
        [[71]],
        [3],
    )
    assert 0 < result.f_error[0, 0] < 10


def test_mean_of_dominated_repeats_can_be_on_the_front():
    optimizer = Optimizer([(0, 1)])
    optimizer.add([[0], [1], [0.5], [0.5]], [[0, 8], [8, 0], [1, 9], [9, 1]])
    assert optimizer.result().f.tolist() == [[0, 8], [5, 5], [8, 0]]


def test_repeats_that_a_run_evaluates_are_averaged():
    readings = iter([1.0, 5.0, 2.5])
    x0 = [[0.1], [0.1], [0.9]]
    assert minimize(lambda x: next(readings), [(0, 1)], x0=x0, max_evaluations=3).f == 2.5


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", ["scipy", "evaluation", "rule", "rule with zero"])
def test_equality_tolerance_follows_a_small_scale(form, seed):
    area = NonlinearConstraint(np.prod, 2e-5, 2e-5)
    options = {
        "scipy": {"constraints": area},
        "evaluation": {"fun": lambda x: Evaluation(x, h=x.prod() - 2e-5)},
        "rule": {"rules": area},
        "rule with zero": {"rules": NonlinearConstraint(lambda x: x.prod() - 2e-5, 0, 0)},
    }[form]
    options = {"fun": lambda x: x, "max_evaluations": 600, "seed": seed} | options
    result = minimize(bounds=[(1e-3, 1e-2)] * 2, **options)
    assert result.feasible
    assert len(result) > 5
    assert result.x.prod(axis=1) == pytest.approx(2e-5, rel=0.005)


def test_right_hand_side_limits_the_tolerance_of_a_wide_constraint():
    area = NonlinearConstraint(np.prod, 2e-5, 2e-5)
    result = minimize(lambda x: x, [(1e-3, 1)] * 2, constraints=area, max_evaluations=3000, seed=1)
    assert result.x.prod(axis=1) == pytest.approx(2e-5, rel=0.001)
    carried = Optimizer([(1e-3, 1)] * 2, start_from=result).result()
    assert carried.x.prod(axis=1) == pytest.approx(2e-5, rel=0.001)


def test_given_front_that_meets_its_equality_stays_feasible():
    x = np.linspace(0, 1, 20)
    optimizer = Optimizer([(0, 1)])
    optimizer.add(x[:, None], np.column_stack([x, 1 - x]), h=9e-5 * np.cos(7 * x))
    assert len(optimizer.result()) == 20


def test_equality_that_holds_to_rounding_stays_feasible():
    result = minimize(
        lambda x: Evaluation(x[:2], h=x[0] + x[1] + x[2] - 1),
        [(0.1, 1)] * 3,
        rules=LinearConstraint([[1, 1, 1]], 1, 1),
        max_evaluations=200,
        seed=1,
    )
    assert result.record.h.any()
    assert result.record._feasible.all()


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_feasibility_does_not_depend_on_the_order_of_results(order):
    x, h = np.linspace(0, 1, 10), np.append(np.linspace(1e-6, 9e-5, 9), 0.7)
    optimizer = Optimizer([(0, 1)])
    optimizer.add(x[order, None], np.column_stack([x, 1 - x])[order], h=h[order])
    assert optimizer.result().x[:, 0].tolist() == x[:9].tolist()


def test_explicit_tolerance_is_used_as_given():
    x = np.linspace(0, 1, 10)
    optimizer = Optimizer([(0, 1)], equality_tolerance=1e-4)
    optimizer.tell(optimizer.ask(10), np.column_stack([x, 1 - x]), h=1e-5 * x)
    assert len(optimizer.result()) == 10


@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e307])
def test_no_row_of_a_small_archive_is_dominated_at_any_scale(scale):
    for seed in range(10):
        generator = np.random.default_rng(seed)
        x = generator.random(400)
        values = scale * np.column_stack([2 * x - 1, 1 - 2 * x + 0.1 * generator.random(400)])
        optimizer = Optimizer([(0, 1)], archive_size=12)
        optimizer.add(x[:, None], values)
        assert count_dominated(optimizer.result().f, values) == 0
