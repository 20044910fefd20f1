"""A run whose front has stopped moving looks elsewhere, and loses nothing by it."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from damopso import Choice, Evaluation, Extended, Integer, Optimizer, Real, minimize, problems
from damopso.indicators import igd

OFF = Extended(restart_when_stalled=False)
BOX = [(0, 1)] * 4
SMALL = {"swarm_size": 10, "archive_size": 5, "max_evaluations": 3000, "seed": 1}


def line(x):
    """The front is reached exactly, where the other variables are on their bounds."""
    return np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1:].sum(axis=1)])


def n_restarts(optimizer):
    return optimizer._study.swarm.export()["restarts.count"]


def test_a_run_that_keeps_advancing_is_not_changed():
    problem = problems.get("zdt1", shift=3)
    options = {"vectorized": True, "max_evaluations": 5000, "seed": 1}
    on, off = (minimize(problem, problem.bounds, strategy=s, **options) for s in (Extended(), OFF))
    np.testing.assert_array_equal(on.record.x, off.record.x)


def test_part_of_a_stalled_swarm_starts_afresh_and_keeps_off_the_bounds():
    result = minimize(line, BOX, vectorized=True, **SMALL)
    rounds = result.record.x.reshape(-1, 10, 4)[:, :, 1:]
    start = next(i for i in range(30, 300) if (rounds[i, :7] > 0).all())
    assert rounds[start - 1].mean() < 0.2 < 0.3 < rounds[start, :7].mean()
    assert (rounds[start:255, :7] == 0).mean() < 0.01
    assert (rounds[start:, 7:] == 0).mean() > 0.5
    assert (rounds[255:, :7] == 0).mean() > 0.5  # The end of the budget is the main swarm's.
    np.testing.assert_allclose(result.f.sum(axis=1), 1, atol=1e-3)


def test_what_a_restart_finds_joins_the_front():
    def fun(x):
        # No step from the line leads into the hollow, whose slopes are all worse than the line.
        f, away = line(x), abs(x[:, 1:] - 0.55).max(axis=1)
        f[:, 1] = 1 - x[:, 0] + np.minimum(x[:, 1:].sum(axis=1), 6 * away - 0.1)
        return f

    def found(strategy):
        options = SMALL | {"vectorized": True, "strategy": strategy, "max_evaluations": 10_000}
        fronts = (minimize(fun, BOX, **options | {"seed": seed}).f for seed in range(30))
        return sum(f.sum(axis=1).min() < 0.99 for f in fronts)

    assert found(OFF) <= 15
    assert found(Extended()) >= 24


def test_few_seeds_end_on_the_local_front_of_wfg9():
    problem = problems.get("wfg9")
    fronts = (minimize(problem, problem.bounds, vectorized=True, seed=s).f for s in range(15))
    assert sum(igd(f, problem.front()) > 0.03 for f in fronts) <= 2  # Half, without restarts.


def constrained(x):
    return Evaluation(line(x), 0.2 - x[:, :1])


def failing(x):
    return np.where(x[:, 1:2] > 0.8, np.nan, np.where(x[:, 2:3] > 0.8, 1e10, line(x)))


def three(x):
    return np.column_stack([line(x), x[:, 0] ** 2])


MIXED = {"a": (0, 1), "b": Real(1e-3, 1, log=True), "c": Integer(0, 3), "d": Choice([0, 1, 2])}
CASES = {
    "constrained": (constrained, BOX, None),
    "failing": (failing, BOX, None),
    "three objectives": (three, BOX, None),
    "ruled": (line, BOX, LinearConstraint([[1, 1, 1, 1]], ub=2)),
    "a mixture": (line, BOX, LinearConstraint([[1, 1, 1, 1]], 1, 1)),
    "mixed": (line, MIXED, None),
    "discrete": (line, [Real(0, 1, step=0.01)] * 4, None),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", CASES)
def test_restarts_survive_saving_late_results_and_any_grouping(case):
    fun, bounds, rules = CASES[case]

    def run(awkward):
        optimizer = Optimizer(bounds, rules=rules, **SMALL)
        while not optimizer.done:
            batch = optimizer.ask(53)
            if awkward and batch.ids[0] % 4 == 0:
                optimizer = pickle.loads(pickle.dumps(optimizer))
            order = np.arange(len(batch))[::-1]
            for rows in np.array_split(order, 8 if awkward else 1):
                answer = fun(batch.x[rows])
                values = answer if isinstance(answer, Evaluation) else Evaluation(answer)
                optimizer.tell(batch.ids[rows], values.f, g=values.g)
        return optimizer

    plain, awkward = run(False), run(True)
    assert n_restarts(plain) >= 1
    assert plain._study.swarm.export()["explorer.archive.size"] >= 1
    np.testing.assert_equal(awkward._study.swarm.export(), plain._study.swarm.export())


def test_a_correction_during_a_restart_keeps_the_pending_designs():
    optimizer = Optimizer(BOX, **SMALL)
    optimizer.run(line, vectorized=True, callback=lambda o: n_restarts(o) > 0)
    batch = optimizer.ask(10)
    optimizer.discard(0)
    optimizer = pickle.loads(pickle.dumps(optimizer))
    optimizer.tell(batch, line(batch.x) - [0, 5])
    assert optimizer.result().f[:, 1].min() < -3
