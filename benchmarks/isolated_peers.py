"""The peers without a build for damopso's Python. Call these through `isolation.Isolated`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from .task import POPULATION, Array, Task

PACKAGES = ("egobox", "fcmaes", "pygmo", "pymoors")


def run_fcmaes_mode(task: Task) -> Array:
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    bounds, rng = Bounds(task.low, task.high), np.random.default_rng(task.seed)
    mode = MODE_C(task.n_objectives, task.n_constraints, bounds, popsize=POPULATION, rg=rng)
    for _ in range(task.generations):
        mode.tell(task.many(mode.ask()))
    # Its own `minimize` returns the last batch, which is not the front.
    return np.array(mode.population())


class _PygmoProblem:
    """Designs past the budget get a hopeless value, so a last generation can be cut short."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.left = task.budget

    def fitness(self, x: Array) -> Any:
        self.left -= 1
        return self.task.one(x.tolist()) if self.left >= 0 else [1e100] * self.task.n_objectives

    def batch_fitness(self, flat: Array) -> Array:
        return self.task.many(flat.reshape(-1, len(self.task.bounds))).ravel()

    def get_bounds(self) -> tuple[Array, Array]:
        return self.task.low, self.task.high

    def get_nobj(self) -> int:
        return self.task.n_objectives

    def __deepcopy__(self, memo: object) -> Self:
        # pygmo copies a problem at every turn; the count of evaluations must stay one.
        return self


def run_pygmo_nsga2(task: Task) -> Array:
    import pygmo

    batches = pygmo.bfe(pygmo.member_bfe())
    population = pygmo.population(_PygmoProblem(task), POPULATION, b=batches, seed=task.seed)
    nsga2 = pygmo.nsga2(gen=task.generations - 1, seed=task.seed)
    nsga2.set_bfe(batches)
    return np.array(pygmo.algorithm(nsga2).evolve(population).get_x())


def run_pygmo_moead(task: Task) -> Array:
    import pygmo

    # Its grid of weights allows only the sizes of a simplex lattice: 91 for three objectives.
    m = task.n_objectives
    size = max(n for h in range(1, POPULATION) if (n := math.comb(h + m - 1, h)) <= POPULATION)
    population = pygmo.population(_PygmoProblem(task), size, seed=task.seed)
    moead = pygmo.moead(gen=math.ceil(task.budget / size) - 1, seed=task.seed)
    return np.array(pygmo.algorithm(moead).evolve(population).get_x())


def run_pymoors_nsga2(task: Task) -> Array:
    """For timing only: it takes one range for all variables."""
    import pymoors

    ((low, high),) = set(task.bounds)
    nsga2 = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=low, max=high),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=15),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=0.1, sigma=0.01),
        fitness_fn=task.many,
        constraints_fn=pymoors.Constraints(lower_bound=low, upper_bound=high),
        num_vars=len(task.bounds),
        population_size=POPULATION,
        num_offsprings=POPULATION,
        num_iterations=task.generations - 1,
        mutation_rate=0.1,
        crossover_rate=0.9,
        keep_infeasible=False,
        verbose=False,
        seed=task.seed,
    )
    nsga2.run()
    return np.array(nsga2.population.genes)


def run_egobox(
    evaluate: Callable[[Array], Array],
    variables: Sequence[tuple[str, list[Any]]],
    n_objectives: int,
    n_constraints: int,
    budget: int,
    seed: int,
) -> None:
    """Each of `variables` is the name of an `egobox.XType`, and its bounds or, for ENUM, tags."""
    import egobox as egx

    specs = [
        egx.XSpec(egx.XType.ENUM, tags=values)
        if kind == "ENUM"
        else egx.XSpec(getattr(egx.XType, kind), values)
        for kind, values in variables
    ]
    n_doe = 2 * len(specs) + 2
    optimizer = egx.Belfegor(specs, n_objectives, n_cstr=n_constraints, n_doe=n_doe)
    optimizer.minimize(evaluate, max_iters=budget - n_doe, seed=seed)
