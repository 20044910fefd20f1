"""solve() on pymoo's own problems and on each way of writing one."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
from pymoo.problems.single.knapsack import Knapsack
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

from damopso import FailedEvaluationWarning
from damopso.integrations.pymoo import solve


@pytest.mark.parametrize("name", ["zdt1", "dtlz2", "bnh", "osy", "tnk", "welded_beam", "sphere"])
def test_rows_are_what_pymoo_computes_and_are_feasible(name):
    problem = get_problem(name)
    result = solve(problem, max_evaluations=3000, seed=1)
    f, g = problem.evaluate(result.x, return_values_of=["F", "G"])
    assert result.feasible
    assert result.n_evaluations == 3000
    np.testing.assert_allclose(result.f, f, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(result.g, g, rtol=1e-9, atol=1e-9)
    assert (result.g <= 0).all()
    assert ((problem.xl <= result.x) & (result.x <= problem.xu)).all()


def test_zdt1_reaches_its_front():
    f = solve(get_problem("zdt1"), max_evaluations=20_000, seed=1).f
    assert np.abs(f[:, 1] - (1 - np.sqrt(f[:, 0]))).mean() < 0.01


def test_an_equality_of_pymoos_g11_is_met():
    result = solve(get_problem("g11"), max_evaluations=10_000, seed=1)
    x1, x2 = result.x[0]
    assert result.feasible
    assert x2 - x1**2 <= 1e-4
    assert result.f[0, 0] == pytest.approx(0.75, abs=0.05)


class Line(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=1, **options)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x[0], x[1]]
        out["G"] = 0.25 - x[0]
        out["H"] = x[0] + x[1] - 1


def test_an_elementwise_problem_with_both_kinds_of_constraint():
    result = solve(Line(), max_evaluations=3000, seed=1, equality_tolerance=1e-2)
    assert len(result) > 10
    assert (np.abs(result.x.sum(axis=1) - 1) <= 1e-2).all()
    assert (result.x[:, 0] >= 0.25).all()


def test_a_runner_gets_whole_batches_and_workers_give_the_same_result():
    sizes = []

    def runner(f, x):
        sizes.append(len(x))
        return [f(row) for row in x]

    options = {"max_evaluations": 200, "swarm_size": 50, "seed": 1, "equality_tolerance": 0.1}
    expected = solve(Line(), **options).x
    np.testing.assert_array_equal(solve(Line(elementwise_runner=runner), **options).x, expected)
    assert sizes == [50] * 4
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(solve(Line(), workers=pool, **options).x, expected)


def test_a_problem_goes_to_worker_processes():
    serial, parallel = (
        solve(get_problem("bnh"), max_evaluations=200, seed=1, workers=n) for n in (1, 2)
    )
    np.testing.assert_array_equal(parallel.f, serial.f)


def test_an_error_in_an_elementwise_problem_costs_one_evaluation():
    calls = []

    def first(x):
        calls.append(x)
        return x[0] if len(calls) != 7 else 1 // 0

    problem = FunctionalProblem(2, [first, lambda x: 1 - x[0]], xl=0, xu=1)
    with pytest.warns(FailedEvaluationWarning):
        assert solve(problem, max_evaluations=50, seed=1, on_error="skip").n_failed == 1


@pytest.mark.parametrize("elementwise", [True, False])
def test_mixed_variables_arrive_as_dicts_of_their_own_types(elementwise):
    def answer(x):
        assert [type(value) for value in x.values()] == [bool, str, int, float]
        extra = (not x["on"]) + (x["mode"] != "b") + abs(x["n"] - 3)
        return x["t"] + extra, 1 - x["t"] + extra

    class Mixed(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = answer(x) if elementwise else np.array([answer(row) for row in x])

    variables = {
        "on": variable.Binary(),
        "mode": variable.Choice(options=["a", "b", "c"]),
        "n": variable.Integer(bounds=(0, 9)),
        "t": variable.Real(bounds=(0, 1)),
    }
    problem = Mixed(vars=variables, n_obj=2, elementwise=elementwise)
    result = solve(problem, max_evaluations=1000, seed=1)
    assert {(p["on"], p["mode"], p["n"]) for p in result.params} == {(True, "b", 3)}


def test_an_integer_problem_gets_an_array_that_can_index():
    prices = np.array([5.0, 1.0, 9.0, 3.0])

    class Shop(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.column_stack([prices[x[:, 0]], -x[:, 0]])

    result = solve(Shop(n_var=1, n_obj=2, xl=0, xu=3, vtype=int), seed=1)
    assert result.f.tolist() == [[1, -1], [3, -3]]


def test_a_binary_problem_is_solved_and_used_up():
    problem = Knapsack(4, W=np.array([3, 4, 5, 6]), P=np.array([4, 5, 7, 7]), C=9)
    result = solve(problem, seed=1)
    assert (result.x.tolist(), result.f.tolist()) == ([[0, 1, 1, 0]], [[-12]])
    assert (result.n_evaluations, result.stop_reason) == (16, "exhausted")


@pytest.mark.parametrize(
    ("problem", "options", "error", "message"),
    [
        ("zdt1", {}, TypeError, "problem must be an instance"),
        (Problem(n_var=2), {}, ValueError, "both bounds"),
        (Problem(n_var=3, xl=np.zeros(2), xu=np.ones(2)), {}, ValueError, "n_var=3"),
        (Problem(vars={"a": variable.Real()}), {}, TypeError, r"vars\['a'\]"),
        (Problem(vars={"a": variable.Variable()}), {}, TypeError, "Binary or Choice"),
        (Line(), {"bounds": [(0, 1)]}, TypeError, "takes bounds from the problem"),
    ],
)
def test_what_cannot_be_solved_is_refused(problem, options, error, message):
    with pytest.raises(error, match=message):
        solve(problem, **options)


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_wrappers_for_constraints_give_what_they_define(vectorized):
    problem, options = get_problem("g1"), {"max_evaluations": 200, "seed": 1}
    both = solve(ConstraintsAsObjective(problem), vectorized=vectorized, **options)
    f, g = problem.evaluate(both.x)
    np.testing.assert_allclose(both.f, np.column_stack([g.clip(0).sum(axis=1), f]))
    penalized = solve(ConstraintsAsPenalty(problem, 2.0), vectorized=vectorized, **options)
    f, g = problem.evaluate(penalized.x)
    np.testing.assert_allclose(penalized.f[:, 0], f[:, 0] + 2 * g.clip(0).sum(axis=1))


def tabulated(**options):
    class Tabulated(ElementwiseProblem):
        def __init__(self):
            super().__init__(n_var=2, n_obj=1, n_ieq_constr=1, xl=0, xu=1, **options)
            self.table = np.array([1.0, 2.0])

        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"] = self.table.dot(x), 0.5 - x[0]

    return Tabulated()


def test_a_problem_with_a_pool_and_excluded_data_reaches_a_worker_inside_a_wrapper():
    options = {"max_evaluations": 20, "seed": 1}
    with ThreadPool(1) as pool:
        runner = StarmapParallelization(pool.starmap)
        problem = tabulated(elementwise_runner=runner, exclude_from_serialization=["table"])
        result = solve(ConstraintsAsObjective(problem), timeout=60, **options)
        assert problem.elementwise_runner is runner
    np.testing.assert_array_equal(result.f, solve(ConstraintsAsObjective(tabulated()), **options).f)


def test_excluded_data_that_cannot_reach_a_worker_is_named():
    problem = tabulated(exclude_from_serialization=["table"])
    problem.table = threading.Lock()
    with pytest.raises(RuntimeError, match="None for table, which is in exclude_from_serial"):
        solve(problem, max_evaluations=2, timeout=60)


@pytest.mark.parametrize(
    "problem",
    [
        create_random_flowshop_problem(n_machines=3, n_jobs=5, seed=1),
        create_random_tsp_problem(5, seed=1),
        ConstraintsAsPenalty(create_random_tsp_problem(5, seed=1)),
    ],
)
def test_a_permutation_problem_is_solved_over_orders(problem):
    orders = np.array(list(itertools.permutations(range(5))))
    result = solve(problem, seed=1)
    assert (result.n_evaluations, sorted(result.x[0])) == (120, list(range(5)))
    options = {"return_values_of": ["F", "G", "H"], "return_as_dictionary": True}
    values = [problem.evaluate(order, **options)["F"] for order in orders]
    assert result.f[0, 0] == pytest.approx(np.min(values))


def test_any_problem_can_be_said_to_take_orders():
    result = solve(get_problem("zdt1", n_var=4), permutation=True, seed=1, record=True)
    assert sorted(map(tuple, result.record.x)) == list(itertools.permutations(range(4)))


def test_rules_earlier_results_noise_and_the_model_are_passed_on():
    problem = get_problem("bnh")
    first = solve(problem, max_evaluations=30, seed=1, rules=lambda x: x[0] <= 2, record=True)
    assert first.record.x[:, 0].max() <= 2
    second = solve(problem, max_evaluations=2, seed=1, start_from=first, strategy="guided")
    assert len(second.record.ids) == 32
    assert solve(problem, max_evaluations=200, seed=1, noisy=True).n_repeats.max() > 1
