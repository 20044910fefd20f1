"""Front quality against the number of evaluations, for us and for the best peers.

It is drawn on the problems that every peer can take: those with real variables and no constraint.
"""

from pathlib import Path

import numpy as np

from damopso import Real

from .. import peers as population_peers
from ..quality.runs import CACHE, process_pool, slug
from ..quality.scores import geometric_mean
from ..task import Array, Task
from . import cases, scores, stored
from .cases import Case
from .peers import Evaluate
from .runs import peer_scores, run, score

GUIDED = (50, 100, 500)
DEFAULT = (50, 100, 500, 2000, 10_000, 30_000)
POPULATIONS = ("pymoo NSGA-II", "pygmo MOEA/D", "fcmaes MODE", "turboswarm")


def _problems() -> list[Case]:
    return [
        case
        for case in cases.reported()
        if not case.n_constraints and all(isinstance(each, Real) for each in case.variables)
    ]


def _population(name: str, peer: str) -> list[float]:
    """A peer's scores along one long run; none of these plans by its budget."""
    case, path = cases.named(name), CACHE / "expensive" / f"{slug(peer)}-{slug(name)}.npy"

    def solve(case: Case, evaluate: Evaluate, budget: int, seed: int) -> None:
        def one(x: Array) -> list[float]:
            return list(evaluate(np.array([x]))[0].tolist())

        bounds = [(each.low, each.high) for each in case.variables if isinstance(each, Real)]
        population_peers.PEERS[peer].solve(
            Task(evaluate, one, bounds, case.n_objectives, budget, seed)
        )

    if not path.exists():
        f = stored.make(case, solve, DEFAULT[-1], 1).f
        np.save(path, [scores.lacking(case, f[:budget]) for budget in DEFAULT[1:]])
    return list(np.load(path).tolist())


def _ours(name: str, solver: str, budget: int, seeds: int) -> float:
    return score(cases.named(name), [run(name, solver, budget, s) for s in range(1, seeds + 1)])


def draw(path: Path, seeds: int, jobs: int) -> None:
    """Save the picture."""
    from matplotlib.figure import Figure

    names = [case.name for case in _problems()]
    n = len(names)
    with process_pool(jobs) as pool:

        def line(solver: str, budgets: tuple[int, ...], counts: list[int]) -> list[float]:
            pairs = zip(budgets, counts, strict=False)
            found = (pool.map(_ours, names, [solver] * n, [b] * n, [c] * n) for b, c in pairs)
            return [geometric_mean(each) for each in found]

        guided = line("guided", GUIDED, [seeds, seeds, max(seeds // 2, 1)])
        default = line("extended", DEFAULT, [seeds, seeds, 1, 1, 1, 1])
        best = np.min(
            [list(pool.map(_population, names, [peer] * n)) for peer in POPULATIONS], axis=0
        )
    bayesian = [
        geometric_mean(min(peer_scores(name, b).values()) for name in names) for b in GUIDED[:2]
    ]

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    ax = figure.add_subplot(xscale="log", yscale="log")
    ax.plot(GUIDED, guided, "o-", c="C0", lw=2.5, label='damopso, strategy="guided"')
    ax.plot(DEFAULT, default, "o-", c="C1", lw=2.5, label="damopso, default")
    ax.plot(GUIDED[:2], bayesian, "s--", c="0.15", label="best of egobox, Optuna's GP and TPE")
    label = f"best of {len(POPULATIONS)} evolutionary peers"
    ax.plot(DEFAULT[1:], [geometric_mean(each) for each in best.T], "^:", c="0.45", label=label)
    ax.set_xticks(DEFAULT, [f"{budget:,}" for budget in DEFAULT])
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    ax.minorticks_off()
    ax.grid(alpha=0.3)
    ax.set(xlabel="evaluations", ylabel="hypervolume lacking (lower is better)")
    ax.set_title(f"Geometric mean over {n} problems, with each one's best peer", fontsize="medium")
    ax.legend(frameon=False)
    figure.savefig(path, dpi=110)
