"""The optimizers of orders. Each returns the objectives of its final front."""

from collections.abc import Callable
from typing import Any

import numpy as np

import damopso
from benchmarks.variables.order_problems import Array, Orders

Function = Callable[[Orders], Array]
POPULATION = 100


def ours(fun: Function, n: int, budget: int, seed: int, **options: Any) -> Array:
    bounds = damopso.Permutation(n)
    return damopso.minimize(
        fun, bounds, vectorized=True, max_evaluations=budget, seed=seed, **options
    ).f


def pymoo(fun: Function, n: int, budget: int, seed: int) -> Array:
    """NSGA-II with the operators of pymoo's page on permutations."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    class Task(Problem):
        def _evaluate(self, x: Orders, out: dict[str, Array], *_: Any, **__: Any) -> None:
            out["F"] = fun(np.ascontiguousarray(x, np.int64))

    algorithm = NSGA2(
        pop_size=POPULATION,
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
        eliminate_duplicates=True,
    )
    task = Task(n_var=n, n_obj=2, xl=0, xu=n - 1, vtype=int)
    return np.array(minimize(task, algorithm, ("n_eval", budget), seed=seed).F)


def puggles(fun: Function, n: int, budget: int, seed: int) -> Array:
    """NSGA-II in Rust, with its order crossover and swaps, and a whole population in each call."""
    import puggles

    def batch(rows: list[list[float]]) -> list[list[float]]:
        return list(fun(np.array(rows, np.int64)).tolist())

    types = [puggles.Integer(0, n - 1)] * n
    problem = puggles.Problem(n, 2, types, batch_objective_function=batch, permutation=True)
    search = puggles.NSGAII(problem, population_size=POPULATION, seed=seed)
    search.run(budget)
    return np.array([solution.objectives for solution in search.get_archive()])


PEERS = {"pymoo": pymoo, "puggles": puggles}
