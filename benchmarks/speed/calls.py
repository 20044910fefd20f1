"""Whole calls to `minimize`, set-up and result included, against the peers' whole calls."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

import damopso
from damopso import problems
from damopso.indicators import igd

from .. import peers
from ..markdown import figure, scientific, table
from ..task import POPULATION, Task
from . import objectives
from .borrowed import from_tests
from .compiled import compile_zdt1
from .timing import Ratio, Report, Settings, Timing, race

type Solvers = Mapping[str, Callable[[Task], Any]]

STRATEGIES = ("extended", "paper")
ALONE = "the objective alone"
PLAIN = "plain-Python daMOPSO"

_CONSTRAINED_PEERS: Solvers = {
    "genoxide NSGA-II": peers.run_genoxide_nsga2,
    "fcmaes MODE": peers.fcmaes_mode,
}
_BATCH_PEERS: Solvers = {
    **_CONSTRAINED_PEERS,
    "pymoors NSGA-II": peers.pymoors_nsga2,
    "pygmo NSGA-II": peers.pygmo_nsga2,
}
_COMPILED_PEERS: Solvers = {"turboswarm": peers.turboswarm_mopso, **_BATCH_PEERS}
_PYTHON_PEERS: Solvers = {
    "jMetalPy SMPSO": peers.jmetal_smpso,
    "Platypus SMPSO": peers.platypus_smpso,
}


def zdt1_task(budget: int, n_variables: int = 30) -> Task:
    return Task(objectives.zdt1_many, objectives.zdt1_one, [(0.0, 1.0)] * n_variables, 2, budget, 1)


def minimize(task: Task, fun: Any = None, **options: Any) -> Any:
    """Run damopso on `fun`, or else on the task's vectorized objective."""
    return damopso.minimize(
        task.many if fun is None else fun,
        task.bounds,
        max_evaluations=task.budget,
        seed=task.seed,
        vectorized=fun is None,
        **options,
    ).x


def _ours(form: str = "", fun: Any = None) -> Solvers:
    return {f"damopso {s}{form}": partial(minimize, fun=fun, strategy=s) for s in STRATEGIES}


def _alone(task: Task) -> None:
    x = np.random.default_rng(task.seed).random((POPULATION, len(task.bounds)))
    for _ in range(task.generations):
        task.many(x)


def _plain_python(task: Task) -> Any:
    reference = from_tests("reference.swarm")
    return reference.run(task.one, task.bounds, task.budget, task.seed)[0]


def _race(
    report: Report,
    task: Task,
    solvers: Solvers,
    rounds: int,
    repeats: int = 2,
    task_overrides: Mapping[str, Task] = frozendict(),
) -> dict[str, Timing]:
    """Time the solvers that are installed, after a short run for imports and compilation.

    Each runs twice in a row, so that none is timed only on caches that another has just filled.
    A solver named in `task_overrides` gets that task instead of `task`.
    """
    calls, arguments = {}, {}
    for name, solve in solvers.items():
        solver_task = task_overrides.get(name, task)
        try:
            solve(dataclasses.replace(solver_task, budget=2 * POPULATION))
        except ModuleNotFoundError as error:
            report.paragraphs.append(f"**{name} was left out**: {error}.")
        else:
            calls[name], arguments[name] = solve, [solver_task]
    return race(calls, rounds, arguments=arguments, repeats=repeats)


def _tabulate(
    report: Report, title: str, timings: Mapping[str, Timing], budget: int, problem: str = ""
) -> None:
    header = ["Run", "Milliseconds", "Nanoseconds an evaluation", "Rounds"]
    rows = []
    for name, timing in sorted(timings.items(), key=lambda item: item[1].seconds):
        times = map(figure, (timing.seconds * 1e3, timing.seconds * 1e9 / budget))
        rows.append([name, *times, str(timing.rounds)])
        if problem:
            true, x = problems.get(problem), timing.result
            rows[-1].append("" if x is None else scientific(igd(true(x), true.front())))
    report.paragraphs += [f"**{title}**", table([*header, "IGD"] if problem else header, rows)]


def _speed_up(
    timings: Mapping[str, Timing], label: str, ours: str, others: Iterable[str], *targets: float
) -> Ratio:
    """Compare with the fastest of `others`. The targets are the least and the aim."""
    present = ((timings[name].seconds, name) for name in others if name in timings)
    seconds, fastest = min(present, default=(math.nan, "no installed peer"))
    goals = dict(zip(("least", "aim"), targets, strict=False))
    return Ratio(f"{label}, {ours}: speed over {fastest}", seconds / timings[ours].seconds, **goals)


def _bars(timings: Mapping[str, Timing]) -> dict[str, float]:
    return {name: timing.seconds for name, timing in timings.items() if ", Numba" not in name}


def zdt1(settings: Settings) -> Report:
    """ZDT1 with a NumPy objective and with a compiled one"""
    report, task = Report(), zdt1_task(settings.budget)
    numpy, compiled = _ours(), _ours(", CompiledObjective", compile_zdt1())
    jitted = {f"{name}, Numba": solve for name, solve in _BATCH_PEERS.items()}
    solvers: Solvers = {ALONE: _alone, **numpy, **compiled, **_COMPILED_PEERS, **jitted}
    jitted_task = dataclasses.replace(task, many=objectives.evaluate_zdt1_jitted)
    overrides = dict.fromkeys(jitted, jitted_task)
    timings = _race(report, task, solvers, settings.rounds, task_overrides=overrides)
    _tabulate(report, f"ZDT1, {task.budget:,} evaluations", timings, task.budget, "zdt1")
    report.ratios += [
        _speed_up(timings, "ZDT1", name, _COMPILED_PEERS, least, 16)
        for name, least in zip(numpy, (12, 9), strict=True)
    ]
    report.ratios += [
        _speed_up(timings, "ZDT1", name, [*_COMPILED_PEERS, *jitted], 18, 30) for name in compiled
    ]
    report.bars["ZDT1"] = _bars(timings)
    return report


def constrained(settings: Settings) -> Report:
    """ZDT1 with two NumPy constraints"""
    report, task = Report(), zdt1_task(settings.budget)
    ours = {
        name: partial(solve, constraints=objectives.two_limits) for name, solve in _ours().items()
    }
    solvers: Solvers = {**ours, **_CONSTRAINED_PEERS}
    peer_task = dataclasses.replace(task, many=objectives.zdt1_limited, n_constraints=2)
    overrides = dict.fromkeys(_CONSTRAINED_PEERS, peer_task)
    timings = _race(report, task, solvers, settings.rounds, task_overrides=overrides)
    label = "ZDT1 with constraints"
    _tabulate(report, f"{label}, {task.budget:,} evaluations", timings, task.budget, "zdt1")
    report.ratios += [_speed_up(timings, label, name, _CONSTRAINED_PEERS, 6, 10) for name in ours]
    return report


def dtlz2(settings: Settings) -> Report:
    """DTLZ2, three objectives"""
    report, bounds = Report(), [(0.0, 1.0)] * 12
    task = Task(objectives.dtlz2_many, objectives.dtlz2_one, bounds, 3, settings.budget, 1)
    timings = _race(report, task, {ALONE: _alone, **_ours(), **_COMPILED_PEERS}, settings.rounds)
    _tabulate(report, f"DTLZ2, {task.budget:,} evaluations", timings, task.budget, "dtlz2")
    report.ratios += [
        _speed_up(timings, "DTLZ2", name, _COMPILED_PEERS, least, 8)
        for name, least in zip(_ours(), (5.5, 4), strict=True)
    ]
    report.bars["DTLZ2"] = _bars(timings)
    return report


def trivial(settings: Settings) -> Report:
    """A trivial Python function of one design"""
    report, ours = Report(), _ours(fun=objectives.trivial)
    for n_variables in (2, 30):
        task = dataclasses.replace(zdt1_task(settings.budget, n_variables), one=objectives.trivial)
        solvers: Solvers = {**ours, "turboswarm": peers.turboswarm_mopso}
        timings = _race(report, task, solvers, settings.rounds)
        label = f"Trivial function of {n_variables} variables"
        _tabulate(report, label, timings, task.budget)
        report.ratios += [
            _speed_up(timings, label, name, ["turboswarm"], 4 if n_variables == 30 else 3, 6)
            for name in ours
        ]
    return report


def python(settings: Settings) -> Report:
    """Against MOPSOs written in Python"""
    report, task = Report(), zdt1_task(settings.budget)
    solvers = {**_ours(), **_PYTHON_PEERS, PLAIN: _plain_python}
    timings = _race(report, task, solvers, settings.rounds, repeats=1)
    _tabulate(report, f"ZDT1, {task.budget:,} evaluations", timings, task.budget, "zdt1")
    report.ratios += [_speed_up(timings, "ZDT1", n, _PYTHON_PEERS, 500, 2000) for n in _ours()]
    report.ratios.append(_speed_up(timings, "ZDT1", "damopso paper", [PLAIN]))
    report.bars["ZDT1"] = {name: t.seconds for name, t in timings.items() if name not in _ours()}
    return report


def short(settings: Settings) -> Report:
    """A whole call of 500 evaluations"""
    report, task = Report(), zdt1_task(500)
    ours: Solvers = {
        "damopso, default sizes": minimize,
        f"damopso, swarm of {POPULATION}": partial(minimize, swarm_size=POPULATION),
    }
    unrecorded = "damopso, record=False"
    solvers = {
        ALONE: _alone,
        **ours,
        unrecorded: partial(minimize, record=False),
        **_COMPILED_PEERS,
    }
    timings = _race(report, task, solvers, settings.rounds, repeats=20)
    cost = timings["damopso, default sizes"].seconds / timings[unrecorded].seconds
    report.ratios.append(Ratio("500 evaluations: time with a record over without", cost, most=1.1))
    _tabulate(report, "ZDT1, 500 evaluations", timings, task.budget, "zdt1")
    report.ratios += [_speed_up(timings, "500 evaluations", n, _COMPILED_PEERS, 5) for n in ours]

    task = dataclasses.replace(zdt1_task(500, 5), one=objectives.trivial)
    label = "Trivial function of 5 variables, 500 evaluations"
    solvers = {
        "damopso": partial(minimize, fun=objectives.trivial),
        "turboswarm": peers.turboswarm_mopso,
    }
    timings = _race(report, task, solvers, settings.rounds, repeats=20)
    _tabulate(report, label, timings, task.budget)
    report.ratios.append(_speed_up(timings, label, "damopso", ["turboswarm"], 1))
    return report
