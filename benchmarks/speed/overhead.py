"""What damopso costs inside another program: threads, ask and tell, and the import."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

import damopso

from ..markdown import figure, table
from ..peers import pymoo_problem
from ..task import POPULATION, Task
from .calls import minimize, zdt1_task
from .compiled import compile_zdt1
from .timing import Ratio, Report, Settings, race


def threads(settings: Settings) -> Report:
    """Two optimizers in two threads"""
    task, fun = zdt1_task(10 * settings.budget), compile_zdt1()
    with ThreadPoolExecutor(2) as pool:

        def at_once(count: int) -> None:
            for future in [pool.submit(minimize, task, fun) for _ in range(count)]:
                future.result()

        timings = race({"1": lambda: at_once(1), "2": lambda: at_once(2)}, 2 * settings.rounds)
    rates = {count: int(count) * task.budget / t.seconds for count, t in timings.items()}
    return Report(
        [
            f"ZDT1 as a `CompiledObjective`, {task.budget:,} evaluations for each optimizer.",
            table(["Threads", "Evaluations a second"], [(n, figure(r)) for n, r in rates.items()]),
        ],
        [Ratio("Two threads: throughput over one's", rates["2"] / rates["1"], least=1.8)],
    )


# Each of these returns the seconds for a design, with the clock stopped for the objective.


def _damopso_design(task: Task) -> float:
    optimizer = damopso.Optimizer(task.bounds, max_evaluations=task.budget, seed=task.seed)
    total = 0.0
    for _ in range(task.budget):
        start = perf_counter()
        batch = optimizer.ask(1)
        x = batch.x
        asked = perf_counter()
        f = task.many(x)
        evaluated = perf_counter()
        optimizer.tell(batch, f)
        total += perf_counter() - evaluated + asked - start
    return total / task.budget


def _pymoo_design(task: Task) -> float:
    """A generation at a time, which is its cheapest for each design."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.termination import NoTermination

    problem, nsga2 = pymoo_problem(task), NSGA2(pop_size=POPULATION)
    nsga2.setup(problem, termination=NoTermination(), seed=task.seed)
    total = 0.0
    for _ in range(task.generations):
        start = perf_counter()
        population = nsga2.ask()
        asked = perf_counter()
        nsga2.evaluator.eval(problem, population)
        evaluated = perf_counter()
        nsga2.tell(infills=population)
        total += perf_counter() - evaluated + asked - start
    return total / task.budget


def _optuna_design(task: Task) -> float:
    """In memory, and over few trials, since they grow slower as a study grows."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = optuna.samplers.NSGAIISampler(population_size=POPULATION, seed=task.seed)
    study = optuna.create_study(directions=["minimize"] * task.n_objectives, sampler=sampler)
    total, n_trials = 0.0, 3 * POPULATION
    for _ in range(n_trials):
        start = perf_counter()
        trial = study.ask()
        x = [trial.suggest_float(f"x{index}", *pair) for index, pair in enumerate(task.bounds)]
        asked = perf_counter()
        f = task.one(x)
        evaluated = perf_counter()
        study.tell(trial, f)
        total += perf_counter() - evaluated + asked - start
    return total / n_trials


def asktell(settings: Settings) -> Report:
    """ask(1) and tell"""
    loops: dict[str, Callable[[Task], float]] = {
        "damopso": _damopso_design,
        "pymoo NSGA-II": _pymoo_design,
        "Optuna NSGA-II": _optuna_design,
    }
    report, rows = Report(), []
    for n_variables in (5, 30):
        task = zdt1_task(min(settings.budget, 5_000), n_variables)
        rounds = [[loop(task) for loop in loops.values()] for _ in range(settings.rounds)]
        ours, pymoo, optuna = map(min, zip(*rounds, strict=True))
        rows.append([n_variables, *(figure(seconds * 1e6) for seconds in (ours, pymoo, optuna))])
        label = f"ask(1) and tell, {n_variables} variables: speed over"
        report.ratios += [
            Ratio(f"{label} pymoo for each design", pymoo / ours, least=5),
            Ratio(f"{label} an Optuna trial", optuna / ours, least=100),
        ]
    report.paragraphs += [
        "Microseconds for each design of ZDT1, without the objective. pymoo is asked for a "
        "generation of 100 at a time.",
        table(["Variables", *loops], rows),
    ]
    return report


_IMPORTS = """
from time import perf_counter
start = perf_counter()
import numpy
middle = perf_counter()
import damopso
imported = perf_counter()
damopso.minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], max_evaluations=1, seed=1)
print(middle - start, imported - middle, perf_counter() - imported)
"""


def imports(settings: Settings) -> Report:
    """Import time"""
    command = [sys.executable, "-c", _IMPORTS]
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its bytecode. The first round writes it, whatever the shell says.
        env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        rounds = [
            subprocess.check_output(command, env=env).split() for _ in range(2 * settings.rounds)
        ]
    numpy, ours, call = (min(map(float, column)) for column in zip(*rounds, strict=True))
    rows = [
        ("numpy", figure(numpy * 1e3)),
        ("then damopso", figure(ours * 1e3)),
        ("then its first call, which imports the core", figure(call * 1e3)),
    ]
    return Report(
        [table(["Import, in a fresh process", "Milliseconds"], rows)],
        [
            Ratio("Import: time added to NumPy's, as a share of it", ours / numpy, most=0.15),
            Ratio("Import and first call: the same share", (ours + call) / numpy),
        ],
    )
