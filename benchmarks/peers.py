"""Other libraries' optimizers, each with a population of 100 and its documented settings.

To add one, write a function from a `Task` to the final designs and mark it with `@peer`.
Libraries are imported inside the functions, so a missing one costs only its own runs.
"""

import functools
import logging
import random
from collections.abc import Callable
from typing import Any

import numpy as np

from . import baselines, isolated_peers
from .isolation import Isolated
from .task import POPULATION, Algorithm, Array, Task

PEERS: dict[str, Algorithm] = {}

# The names of the general-purpose peers, among which each problem's best is found.
RIVALS: list[str] = []

PACKAGES = ("genoxide", "jmetalpy", "Platypus-Opt", "pymoo", "turboswarm")
PACKAGES += ("fcmaes", "pygmo", "pymoors")  # isolated

Solver = Callable[[Task], Array]


def peer(name: str, *, seeds: int, rival: bool = True) -> Callable[[Solver], Solver]:
    """Register an optimizer. Unless it is a `rival`, only suites that name it run it."""

    def register(solve: Solver) -> Solver:
        PEERS[name] = Algorithm(name, solve, seeds)
        if rival:
            RIVALS.append(name)
        return solve

    return register


@peer("turboswarm", seeds=11)
def turboswarm_mopso(task: Task) -> Array:
    import turboswarm

    front = turboswarm.minimize_multi(
        task.one,
        task.bounds,
        n_particles=POPULATION,
        archive_size=POPULATION,
        max_iter=task.generations - 1,
        seed=task.seed,
        record_history=False,
    )
    return np.array(front.positions)


@peer("genoxide NSGA-II", seeds=11)
def run_genoxide_nsga2(task: Task) -> Array:
    import genoxide

    def evaluate_with_violation(x: Array) -> tuple[Array, Array]:
        values, m = task.many(x), task.n_objectives
        return values[:, :m], np.maximum(values[:, m:], 0).sum(axis=1)

    nsga2 = genoxide.Nsga2(
        genoxide.Real(task.bounds),
        objectives=["minimize"] * task.n_objectives,
        population_size=POPULATION,
        crossover=genoxide.SimulatedBinaryCrossover(),
        mutation=genoxide.PolynomialMutation(rate=1 / len(task.bounds)),
        seed=task.seed,
    )
    evaluate = evaluate_with_violation if task.n_constraints else task.many
    return np.array(nsga2.run(evaluate, evaluations=task.budget, batch=True).front_genomes)


fcmaes_mode = peer("fcmaes MODE", seeds=11)(Isolated(isolated_peers.run_fcmaes_mode))
pygmo_nsga2 = peer("pygmo NSGA-II", seeds=11)(Isolated(isolated_peers.run_pygmo_nsga2))
pygmo_moead = peer("pygmo MOEA/D", seeds=11)(Isolated(isolated_peers.run_pygmo_moead))
pymoors_nsga2 = Isolated(isolated_peers.run_pymoors_nsga2)


def pymoo_problem(task: Task) -> Any:
    """Return the task as a vectorized pymoo problem."""
    from pymoo.core.problem import Problem

    m = task.n_objectives

    class Vectorized(Problem):  # type: ignore[misc]
        def _evaluate(self, x: Array, out: dict[str, Array], *args: Any, **kwargs: Any) -> None:
            values = task.many(x)
            out["F"] = values[:, :m]
            if task.n_constraints:
                out["G"] = values[:, m:]

    return Vectorized(
        n_var=len(task.bounds), n_obj=m, n_ieq_constr=task.n_constraints, xl=task.low, xu=task.high
    )


def _run_pymoo(task: Task, algorithm: Any) -> Array:
    from pymoo.optimize import minimize

    result = minimize(pymoo_problem(task), algorithm, ("n_eval", task.budget), seed=task.seed)
    return np.array(result.pop.get("X"))


@peer("pymoo NSGA-II", seeds=3)
def pymoo_nsga2(task: Task) -> Array:
    from pymoo.algorithms.moo.nsga2 import NSGA2

    return _run_pymoo(task, NSGA2(pop_size=POPULATION))


@peer("pymoo GDE3", seeds=3)
def pymoo_gde3(task: Task) -> Array:
    from pymoo.algorithms.moo.gde3 import GDE3

    return _run_pymoo(task, GDE3(pop_size=POPULATION))


@peer("pymoo SMS-EMOA", seeds=3)
def pymoo_sms_emoa(task: Task) -> Array:
    from pymoo.algorithms.moo.sms import SMSEMOA

    return _run_pymoo(task, SMSEMOA(pop_size=POPULATION))


@peer("pymoo CMOPSO", seeds=2)
def pymoo_cmopso(task: Task) -> Array:
    from pymoo.algorithms.moo.cmopso import CMOPSO

    return _run_pymoo(task, CMOPSO(pop_size=POPULATION))


@functools.cache
def _directions(n_objectives: int) -> Any:
    from pymoo.util.ref_dirs import get_reference_directions

    if n_objectives == 2:
        return get_reference_directions("uniform", 2, n_partitions=POPULATION - 1)
    # pymoo's advice where no lattice has the wanted number of points.
    return get_reference_directions("energy", n_objectives, POPULATION, seed=1)


@peer("pymoo NSGA-III", seeds=3, rival=False)
def pymoo_nsga3(task: Task) -> Array:
    from pymoo.algorithms.moo.nsga3 import NSGA3

    return _run_pymoo(task, NSGA3(_directions(task.n_objectives), pop_size=POPULATION))


@peer("pymoo MOEA/D", seeds=3, rival=False)
def pymoo_moead(task: Task) -> Array:
    from pymoo.algorithms.moo.moead import MOEAD

    return _run_pymoo(task, MOEAD(_directions(task.n_objectives)))


@peer("jMetalPy SMPSO", seeds=2)
def jmetal_smpso(task: Task) -> Array:
    from jmetal.algorithm.multiobjective.smpso import SMPSO
    from jmetal.core.problem import FloatProblem
    from jmetal.operator.mutation import PolynomialMutation
    from jmetal.util.archive import CrowdingDistanceArchive
    from jmetal.util.termination_criterion import StoppingByEvaluations

    logging.getLogger("jmetal").setLevel(logging.WARNING)

    class Wrapped(FloatProblem):  # type: ignore[misc]
        def number_of_objectives(self) -> int:
            return task.n_objectives

        def number_of_constraints(self) -> int:
            return 0

        def name(self) -> str:
            return "task"

        def evaluate(self, solution: Any) -> Any:
            solution.objectives = task.one(solution.variables)
            return solution

    problem = Wrapped()
    problem.lower_bound, problem.upper_bound = task.low.tolist(), task.high.tolist()
    rng = np.random.default_rng(task.seed)
    smpso = SMPSO(
        problem,
        swarm_size=POPULATION,
        mutation=PolynomialMutation(1 / len(task.bounds), distribution_index=20, rng=rng),
        leaders=CrowdingDistanceArchive(POPULATION),
        termination_criterion=StoppingByEvaluations(task.budget),
        rng=rng,
    )
    smpso.run()
    return np.array([solution.variables for solution in smpso.result()])


@peer("Platypus SMPSO", seeds=2)
def platypus_smpso(task: Task) -> Array:
    import platypus

    problem = platypus.Problem(len(task.bounds), task.n_objectives, function=task.one)
    problem.types[:] = [platypus.Real(low, high) for low, high in task.bounds]
    # Platypus draws from the global generator only.
    random.seed(task.seed)
    smpso = platypus.SMPSO(problem, swarm_size=POPULATION, leader_size=POPULATION)
    smpso.run(task.budget)
    return np.array([solution.variables[:] for solution in smpso.result])


peer("agMOPSO", seeds=11, rival=False)(baselines.ag_mopso)
peer("sigma-MOPSO", seeds=11, rival=False)(baselines.sigma_mopso)
for _rule, _choose in (
    ("ROUNDS", baselines.rounds_guides),
    ("RANDOM", baselines.random_guides),
    ("PROB", baselines.prob_guides),
):
    peer(f"pdMOPSO {_rule}", seeds=11, rival=False)(
        functools.partial(baselines.pd_mopso, choose=_choose)
    )
