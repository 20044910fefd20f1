"""Many variables, many constraints, penalties, local fronts, rotated valleys and noise."""

import itertools
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import moocore
import numpy as np

import damopso
from damopso import problems
from damopso.indicators import igd

from .. import pages
from ..markdown import figure, scientific, table, verdict
from ..peers import PACKAGES, PEERS
from ..quality import ours
from ..quality.cases import SHORTFALL, Case, builtin
from ..quality.runs import Cache, Job
from ..quality.scores import geometric_mean, median, score
from ..task import Algorithm, Array
from .limits import Demands, Knapsack
from .problems import Rotated

ROTATED_PEERS = (
    "fcmaes MODE",
    "pygmo MOEA/D",
    "pygmo NSGA-II",
    "pymoo GDE3",
    "pymoo SMS-EMOA",
    "turboswarm",
)
PAIRS = (
    "ellipsoid ellipsoid",
    "cigar sphere",
    "ridge ellipsoid",
    "rosenbrock ellipsoid",
    "rastrigin sphere",
    "rastrigin rastrigin",
)


def _solve(problem: Any, seed: int, fun: Any = None, **options: Any) -> damopso.Result:
    with warnings.catch_warnings(action="ignore"):
        return damopso.minimize(
            fun or problem, problem.bounds, vectorized=True, seed=seed, **options
        )


def _fronts(case: Case, algorithm: Algorithm, seeds: int) -> list[Array]:
    """A peer's fronts come from the cache; ours are always made afresh."""
    if algorithm is ours.DEFAULT:
        return [_solve(case.make(), s, max_evaluations=case.budget).f for s in case.seeds(seeds)]
    cache = Cache()
    jobs = [Job(case, algorithm, seed) for seed in case.seeds(seeds)]
    for job in cache.missing(jobs):
        cache.fill(job)
    return [np.load(cache.path(job)) for job in jobs]


def _against(cases: Sequence[Case], peers: Sequence[str], seeds: int, most: float) -> list[str]:
    """Ours are quick, and get four times the peers' `seeds`."""
    rows, ratios = [], []
    for case in cases:
        fronts = {name: _fronts(case, PEERS[name], seeds) for name in peers}
        found = {
            n: median(s)
            for n, s in score(case, fronts | {"": _fronts(case, ours.DEFAULT, 4 * seeds)}).items()
        }
        best = min(peers, key=found.__getitem__)
        ratios.append(found[""] / found[best])
        rows.append(
            [case.name, scientific(found[""]), scientific(found[best]), best, figure(ratios[-1])]
        )
    return [
        table(["Problem", "damopso", "Best peer", "Which", "Ratio"], rows),
        f"The worst ratio is {figure(max(ratios))} ({verdict(max(ratios), most=most)}).",
    ]


def large(seeds: int) -> list[str]:
    """Shifted ZDT with hundreds of variables: median IGD at 100,000 evaluations"""
    sizes = itertools.product(("zdt1", "zdt2", "zdt3"), (300, 1000))
    cases = [builtin(name, n_variables=n, shift=21).at(100_000) for name, n in sizes]
    return _against(cases, ["fcmaes MODE"], 1, 0.9)


def rotated(seeds: int) -> list[str]:
    """Valleys and peaks in ten rotated variables: hypervolume lacking at 10,000 evaluations"""
    cases = [
        Case(pair.replace(" ", "-"), partial(Rotated, *pair.split(), 10, 31 + i), 10_000, SHORTFALL)
        for i, pair in enumerate(PAIRS)
    ]
    return _against(cases, ROTATED_PEERS, seeds, 1.3)


def limits(seeds: int) -> list[str]:
    """Dozens of constraints that are all active: share of the true hypervolume"""
    from scipy.optimize import LinearConstraint

    linear, rows = Demands("linear", 24, 6), []
    declared = LinearConstraint(linear.matrix, lb=linear.demand)
    cases: list[tuple[Demands, str, float | None]] = [
        (linear, "constraints", 0.93),
        (linear, "rules", 0.93),
        (linear, "", 0.93),
        (Demands("tanh", 30, 4), "", 0.7),
        (Demands("root", 24, 6, shared=3), "", 0.7),
        (Demands("reciprocal", 25, 5), "", 0.7),
        (Demands("tanh", 20, 5, scale="log"), "", 0.7),
        (Demands("tanh", 20, 5, scale="whole"), "", 0.7),
        (Demands("linear", 6, 4, exact=True), "", None),
        (Demands("tanh", 6, 4, exact=True), "", None),
    ]
    for problem, argument, least in cases:
        options = {"fun": problem.costs, argument: declared} if argument else {}
        shares = [problem.share(_solve(problem, s, **options)) for s in range(min(seeds, 5))]
        name = f"{problem.name}, as `{argument}=`" if argument else problem.name
        rows.append([name, figure(median(shares)), verdict(median(shares), least=least)])
    return [table(["Problem", "Share", "Target"], rows)]


def knapsack(seeds: int) -> list[str]:
    """250 items and two limits: hypervolume missing at 20,000 evaluations"""
    rows = []
    for instance in range(3):
        problem = Knapsack(250, instance)
        results = (_solve(problem, seed, max_evaluations=20_000) for seed in range(seeds))
        mine = median([problem.missing(result.f) for result in results])
        theirs = median([problem.missing(problem.nsga2(20_000, seed)) for seed in range(3)])
        ratio = mine / theirs
        rows.append([instance, *map(figure, (mine, theirs, ratio)), verdict(ratio, most=0.8)])
    return [table(["Instance", "damopso", "NSGA-II", "Ratio", "Target"], rows)]


def stall(seeds: int) -> list[str]:
    """WFG9, whose local front has six times the IGD: the seeds of 120 that end on it"""
    problem, rows = problems.get("wfg9"), []
    for restarts in True, False:
        strategy = damopso.Extended(restart_when_stalled=restarts)
        found = [igd(_solve(problem, s, strategy=strategy).f, problem.front()) for s in range(120)]
        stuck = sum(value > 0.03 for value in found)
        target = verdict(stuck, most=16 if restarts else None)
        rows.append([restarts, scientific(median(found)), stuck, target])
    return [table(["`restart_when_stalled`", "Median IGD", "Seeds", "Target"], rows)]


def penalties(seeds: int) -> list[str]:
    """A penalty in one objective on a fifth of shifted ZDT1's front: median IGD over the rest"""
    problem, rows = problems.get("zdt1", shift=22), []
    true = problem.front()[problem.front()[:, 0] >= 0.2]
    for value in np.nan, 1e10, 999999:

        def fun(x: Array, value: float = value) -> Array:
            f = problem(x)
            f[f[:, 0] < 0.2, 1] = value
            return f

        results = [_solve(problem, seed, fun) for seed in range(seeds)]
        knees = [each.f[each.knee(), 0] for each in results]
        distance = median([igd(each.f, true) for each in results])
        rows.append([f"{value:g}", scientific(distance), f"{min(knees):.2f} to {max(knees):.2f}"])
    return [table(["Value", "IGD", "The knee's first objective"], rows)]


def local(seeds: int) -> list[str]:
    """Local fronts of shifted DTLZ1 and DTLZ3: distance from the true front, of 30 seeds"""
    rows, stuck = [], []
    for name, m in itertools.product(("dtlz1", "dtlz3"), (3, 5, 8, 10)):
        problem = problems.get(name, n_objectives=m, shift=23)
        # On the first local front of either problem, this is 1.
        norm = (lambda f: 2 * f.sum(axis=1)) if name == "dtlz1" else partial(np.linalg.norm, axis=1)
        distances = [np.median(norm(_solve(problem, seed).f)) - 1 for seed in range(30)]
        stuck.append(sum(distance > 0.5 for distance in distances))
        middle, tenth = np.quantile(distances, [0.5, 0.9])
        rows.append([problem.name, scientific(middle), scientific(tenth), stuck[-1]])
    header = ["Problem", "Median", "Worst tenth", "Seeds on a local front"]
    return [table(header, rows), f"The most is {max(stuck)} ({verdict(max(stuck), most=1)})."]


def islands(seeds: int) -> list[str]:
    """Four narrow feasible islands on shifted ZDT1: the share of runs that miss one"""
    problem, centres = problems.get("zdt1", n_variables=6, shift=5), np.array([0.1, 0.4, 0.65, 0.9])

    def fun(x: Array) -> damopso.Evaluation:
        f = problem(x)
        return damopso.Evaluation(f, abs(f[:, :1] - centres).min(axis=1, keepdims=True) - 0.002)

    fronts = [_solve(problem, seed, fun, max_evaluations=10_000).f for seed in range(100 * seeds)]
    missed = [(abs(f[:, :1] - centres).min(axis=0) > 0.002).any() for f in fronts]
    return [f"{np.mean(missed):.1%} of {len(fronts):,} runs."]


def few(seeds: int) -> list[str]:
    """200 evaluations in batches of 8: their median IGD over that of random designs"""
    rows = []
    for name in "zdt1", "zdt3", "dtlz2":
        problem = problems.get(name, n_variables=8, shift=9)
        true, (low, high), found = problem.front(), np.transpose(problem.bounds), []
        for seed in range(50 * seeds):
            optimizer = damopso.Optimizer(problem.bounds, max_evaluations=200, seed=seed)
            while batch := optimizer.ask(8):
                optimizer.tell(batch, problem(batch.x))
            sampled = np.random.default_rng(seed).uniform(low, high, (200, len(low)))
            found.append((igd(optimizer.record.f, true), igd(problem(sampled), true)))
        rows.append([problem.name, figure(np.divide(*np.median(found, axis=0)))])
    return [table(["Problem", "Ratio"], rows)]


def noisy_run(problem: Any, level: float, seed: int, **options: Any) -> tuple[float, float]:
    """Return a run's true IGD, and by how many deviations its reported values are too good."""
    rng, true = np.random.default_rng(seed), problem.front()
    deviations = level * np.ptp(true, axis=0)
    result = _solve(
        problem,
        seed,
        lambda x: problem(x) + deviations * rng.normal(size=(len(x), len(deviations))),
        **options,
    )
    f = problem(result.x)
    return igd(f, true), float(((f - result.f) / deviations).mean()) if level else 0.0


def noise(seeds: int) -> list[str]:
    """Noise on shifted problems at 10,000 evaluations: `noisy=True` over a run without it"""
    rows, ratios, biases, exact = [], [], [], []
    for name, n in ("zdt1", 30), ("zdt2", 10), ("zdt3", 10), ("dtlz2", 12):
        problem = problems.get(name, n_variables=n, shift=24)
        for level in 0, 0.04, 0.1, 0.2:
            run = partial(noisy_run, problem, level, max_evaluations=10_000)
            aware, blind = (
                np.median([run(s, noisy=on) for s in range(seeds)], axis=0) for on in (True, False)
            )
            (ratios if level else exact).append(aware[0] / blind[0])
            biases += [aware[1]] * bool(level)
            rows.append(
                [
                    problem.name,
                    f"{level:.0%}",
                    figure(aware[0] / blind[0]),
                    figure(aware[1]),
                    figure(blind[1]),
                ]
            )
    mean, bias = geometric_mean(ratios), float(np.mean(biases))
    return [
        table(
            ["Problem", "Noise", "True IGD, ratio", "Deviations too good", "The same without"], rows
        ),
        f"With noise the ratio's geometric mean is {figure(mean)} ({verdict(mean, most=0.55)}), "
        f"and values are {figure(bias)} deviations too good ({verdict(bias, most=0.4)}), at worst "
        f"{figure(max(biases))}. Without noise the worst ratio is {figure(max(exact))} "
        f"({verdict(max(exact), most=1.5)}).",
    ]


def guided_noise(seeds: int) -> list[str]:
    """100 evaluations with noise of 10%: true IGD of "guided", and of Optuna's GPSampler"""
    from ..expensive.cases import Case as Expensive
    from ..expensive.peers import optuna_gp

    rows, ratios = [], []
    for name, n in ("zdt1", 4), ("zdt2", 4), ("zdt3", 4), ("wfg7", 6):
        problem = problems.get(name, n_variables=n, shift=25 if name != "wfg7" else None)
        path = Cache().folder / "optuna-gp-noisy" / f"{problem.name}.npy"
        if not path.exists():
            rng, deviations = np.random.default_rng(1), 0.1 * np.ptp(problem.front(), axis=0)
            seen: list[Array] = []

            def evaluate(
                x: Array,
                problem: Any = problem,
                seen: Any = seen,
                rng: Any = rng,
                deviations: Any = deviations,
            ) -> Array:
                seen.append(np.hstack([problem(x), problem(x) + deviations * rng.normal(size=2)]))
                return seen[-1][:, 2:]  # type: ignore[no-any-return]

            variables = tuple(damopso.Real(*pair) for pair in problem.bounds)
            optuna_gp(Expensive(name, variables, problem, 2), evaluate, 100, 1, exact=False)
            both = np.vstack(seen)
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(path, both[moocore.is_nondominated(both[:, 2:]), :2])
        theirs = igd(np.load(path), problem.front())
        options = {"max_evaluations": 100, "noisy": True, "strategy": "guided"}
        mine = median(
            [noisy_run(problem, 0.1, seed, **options)[0] for seed in range(min(seeds, 5))]
        )
        ratios.append(mine / theirs)
        rows.append([problem.name, scientific(mine), scientific(theirs), figure(ratios[-1])])
    mean = geometric_mean(ratios)
    return [
        table(["Problem", "Guided", "GPSampler, one seed", "Ratio"], rows),
        f"The geometric mean is {figure(mean)} ({verdict(mean, most=1)}).",
    ]


_ALL = large, limits, knapsack, penalties, local, stall, islands, few, rotated, noise, guided_noise
SECTIONS: dict[str, Callable[[int], list[str]]] = {each.__name__: each for each in _ALL}


def main() -> None:
    parser = pages.parser("hard", __doc__)
    parser.add_argument("--section", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--seeds", type=int, default=11)
    options = parser.parse_args()
    output = pages.Pages("hard", [*PACKAGES, "optuna"], options.output)
    for name in options.section:
        output.write(name, SECTIONS[name].__doc__, SECTIONS[name](options.seeds))


if __name__ == "__main__":
    main()
