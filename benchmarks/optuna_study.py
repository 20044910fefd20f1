"""DaMOPSOSampler beside Optuna's NSGA-II and TPE: hypervolume and time a trial.

    python -m benchmarks.optuna_study [--trials 1000] [--seeds 5] [--tpe-seeds 1]

Every sampler has its default settings and an in-memory study. The hypervolume is that of all the
study's trials, as a share of the true front's. Both are measured after scaling the true front to
the unit box, from the point 2 in each objective: 1,000 trials do not always come nearer than that.
The time is that of the whole of `study.optimize`, Optuna's own work included.
"""

import statistics
import time
from collections.abc import Callable

import moocore
import numpy as np
import optuna

from benchmarks import pages
from benchmarks.markdown import table
from damopso import problems
from damopso.integrations.optuna import DaMOPSOSampler

SAMPLERS: dict[str, Callable[..., optuna.samplers.BaseSampler]] = {
    "daMOPSO": DaMOPSOSampler,
    "NSGA-II": optuna.samplers.NSGAIISampler,
    "TPE": optuna.samplers.TPESampler,
}
# Shifted, so that no sampler gains from an optimum on a bound or at the centre.
PROBLEMS = [
    problems.get("zdt1", n_variables=10, shift=1),
    problems.get("zdt3", n_variables=10, shift=2),
    problems.get("dtlz2", n_variables=8, shift=3),
    problems.get("wfg4", n_variables=8),
]
REFERENCE = 2.0


def volume_share(f: np.ndarray, true_front: np.ndarray) -> float:
    """Return the hypervolume of `f` over that of the true front."""
    low, extent = true_front.min(axis=0), np.ptp(true_front, axis=0)
    reference = np.full(len(low), REFERENCE)
    found, best = (moocore.hypervolume((p - low) / extent, ref=reference) for p in (f, true_front))
    return float(found / best)


def run_study(
    problem: problems.Problem, sampler: str, seed: int, n_trials: int
) -> tuple[float, float]:
    """Return one study's share of the hypervolume and its milliseconds a trial."""
    ranges = [(f"x{i}", low, high) for i, (low, high) in enumerate(problem.bounds)]

    def objective(trial: optuna.Trial) -> list[float]:
        return list(problem(np.array([trial.suggest_float(*each) for each in ranges])))

    study = optuna.create_study(
        directions=["minimize"] * problem.n_objectives, sampler=SAMPLERS[sampler](seed=seed)
    )
    start = time.perf_counter()
    study.optimize(objective, n_trials=n_trials)
    seconds = time.perf_counter() - start
    f = np.array([trial.values for trial in study.get_trials(deepcopy=False)])
    return volume_share(f, problem.front()), 1e3 * seconds / n_trials


def main() -> None:
    parser = pages.parser("optuna_study", __doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1000, help="trials in each study")
    parser.add_argument("--seeds", type=int, default=5, help="studies for daMOPSO and NSGA-II")
    parser.add_argument("--tpe-seeds", type=int, default=1, help="studies for TPE, which is slow")
    args = parser.parse_args()
    if min(args.trials, args.seeds, args.tpe_seeds) < 1:
        parser.error("--trials, --seeds and --tpe-seeds must be at least 1")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    seeds = {name: args.tpe_seeds if name == "TPE" else args.seeds for name in SAMPLERS}

    counts = ", ".join(f"{name} {count}" for name, count in seeds.items())
    headings = [f"{name} {what}" for what in ("hypervolume", "ms a trial") for name in SAMPLERS]
    rows = []
    for problem in PROBLEMS:
        runs: dict[str, list[tuple[float, float]]] = {name: [] for name in SAMPLERS}
        # Interleaved, so that a change in the machine's load reaches every sampler.
        for seed in range(max(seeds.values())):
            for name in SAMPLERS:
                if seed < seeds[name]:
                    runs[name].append(run_study(problem, name, seed, args.trials))
        cells = [f"{statistics.median(v for v, _ in runs[name]):.3f}" for name in SAMPLERS]
        cells += [f"{statistics.median(ms for _, ms in runs[name]):.2f}" for name in SAMPLERS]
        rows.append([problem.name, *cells])
    pages.Pages("optuna_study", ["optuna"], args.output).write(
        None,
        f"The sampler beside Optuna's own, at {args.trials:,} trials",
        [table(["Problem", *headings], rows), f"Medians. Seeds: {counts}."],
    )


if __name__ == "__main__":
    main()
