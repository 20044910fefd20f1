"""Compare strategy="guided" with Bayesian optimizers, and with the default strategy."""

from collections.abc import Callable, Sequence
from time import process_time

import numpy as np

import damopso

from .. import pages
from ..markdown import figure, scientific, table, verdict
from ..quality.scores import geometric_mean, median
from . import cases, categorical, ours, rounded, stored, trust
from .peers import PEERS
from .runs import peer_scores, runs, score


def summary(
    label: str, ratios: Sequence[float], most: float | None = None, worst: float | None = None
) -> list[str]:
    mean, highest = geometric_mean(ratios), max(ratios)
    targets = filter(None, (verdict(mean, most=most), verdict(highest, most=worst)))
    return [label, figure(mean), figure(highest), "; ".join(targets)]


def against_peers(seeds: int, jobs: int) -> list[str]:
    single, batched = runs("guided", 100, seeds, jobs), runs("guided-8", 100, seeds, jobs)
    short, default = runs("guided", 50, seeds, jobs), runs("extended", 100, seeds, jobs)
    rows, ratios = [], []
    for case in cases.reported():
        theirs, name = peer_scores(case.name, 100), case.name
        best = min(theirs, key=theirs.__getitem__)
        found = [score(case, each[name]) / theirs[best] for each in (single, batched, default)]
        ratios.append([*found, score(case, short[name]) / min(peer_scores(name, 50).values())])
        ratios[-1] += [theirs.get(peer, np.nan) / theirs[best] for peer in PEERS]
        size = f"{len(case.variables)}, {case.n_objectives}, {case.n_constraints}"
        mine = scientific(score(case, single[name]))
        rows.append(
            [name, size, mine, scientific(theirs[best]), best, *map(figure, ratios[-1][:4])]
        )
    columns = np.array(ratios).T.tolist()
    fewest = min(len(each) for peer in PEERS for each in stored.load(peer).values())
    header = ["Problem", "Variables, objectives, constraints", "Guided", "Best peer", "Which"]
    return [
        table([*header, "Ratio", "In batches of 8", "Default", "Guided at 50"], rows),
        table(
            ["Hypervolume lacking, over the best peer's", "Geometric mean", "Worst", "Target"],
            [
                summary("Guided, 100 evaluations", columns[0], 0.55, 1.4),
                summary("Guided in batches of 8", columns[1], 0.9),
                summary("Default, 100 evaluations", columns[2]),
                summary("Guided, 50 evaluations", columns[3]),
                *(summary(peer, column) for peer, column in zip(PEERS, columns[4:], strict=True)),
            ],
        ),
        f"Medians of {seeds} seeds of ours, and of at least {fewest} stored runs of each peer.",
    ]


def few_experiments(seeds: int = 24) -> list[str]:
    """Means, since a median of so few evaluations jumps between the table's best rows."""
    theirs, rows, ratios = stored.load("botorch"), [], []
    solve = ours.solver("guided", categorical.BATCH)
    for case in categorical.reported():
        mine = [stored.make(case, solve, categorical.BUDGET, seed) for seed in range(seeds)]
        rows.append([case.name])
        ratios.append([])
        for budget in 15, 30:
            a, b = (
                float(np.mean([categorical.lacking(case, run.f[:budget]) for run in each]))
                for each in (mine, theirs[case.name].values())
            )
            rows[-1] += map(figure, (a, b, a / b))
            ratios[-1].append(a / b)
    columns = [f"{name} at {n}" for n in (15, 30) for name in ("Guided", "BoTorch", "Ratio")]
    at_15, at_30 = zip(*ratios, strict=True)
    totals = [summary("15 evaluations", at_15, 0.95), summary("30", at_30, 0.95)]
    return [
        table(["Problem", *columns], rows),
        table(["Hypervolume lacking, over BoTorch's", "Geometric mean", "Worst", "Target"], totals),
    ]


def rounded_inputs(seeds: int = 8) -> list[str]:
    theirs, solve, rows = stored.load("optuna-gp-rounded"), ours.solver("guided"), []
    for case in rounded.reported():
        mine = [stored.make(case, solve, rounded.BUDGET, seed) for seed in range(seeds)]
        means = (
            float(np.mean([rounded.lacking(case, run.f) for run in each]))
            for each in (mine, theirs[case.name].values())
        )
        rows.append([case.name, *map(figure, means)])
    return [table(["Problem", "Guided lacks", "GPSampler lacks"], rows)]


def time_for_a_run() -> list[str]:
    """Side by side with egobox, which takes a quarter of an hour."""
    solve, rows, ratios = ours.solver("guided"), [], []
    for case in cases.reported():
        stored.make(case, solve, 12, 0)  # Pays for the imports.
        mine = median([stored.make(case, solve, stored.BUDGET, seed).seconds for seed in range(3)])
        theirs = stored.make(case, PEERS["egobox"], stored.BUDGET, 1).seconds
        ratios.append(theirs / mine)
        rows.append([case.name, *map(figure, (mine, theirs, ratios[-1]))])
    speed = geometric_mean(ratios)
    rows.append(["Geometric mean", "", "", f"{figure(speed)} ({verdict(speed, least=50)})"])
    return [table(["Seconds for 100 evaluations", "Guided", "egobox", "Times as fast"], rows)]


def longer(seeds: int, jobs: int) -> list[str]:
    found = []
    for budget, count, step in (500, max(seeds // 3, 1), 1), (2000, 1, 3):
        chosen = cases.reported()[step // 2 :: step]  # A run of 2,000 takes about a minute.
        guided, default = (runs(s, budget, count, jobs, chosen) for s in ("guided", "extended"))
        found.append({c.name: score(c, guided[c.name]) / score(c, default[c.name]) for c in chosen})
    rows = [[name, *(figure(each.get(name, np.nan)) for each in found)] for name in found[0]]
    columns = [list(each.values()) for each in found]
    totals = [summary("500 evaluations", columns[0], 0.25, 1.2), summary("2,000", columns[1], 0.8)]
    return [
        table(["Problem", "Guided over default at 500", "At 2,000"], rows),
        table(
            ["Hypervolume lacking, over the default's", "Geometric mean", "Worst", "Target"], totals
        ),
    ]


def time_for_a_design() -> list[str]:
    problem, seconds = damopso.problems.get("dtlz2", n_variables=7, rotation=4), {}
    optimizer = damopso.Optimizer(problem.bounds, strategy="guided", max_evaluations=3000, seed=1)
    for size in 200, 2000:
        optimizer.run(problem, callback=lambda o, size=size: o.n_evaluations >= size - 40)
        began = process_time()
        optimizer.run(problem, callback=lambda o, size=size: o.n_evaluations >= size)
        seconds[size] = (process_time() - began) / 40
    growth = seconds[2000] / seconds[200]
    return [
        f"On {problem.name}, a design takes {figure(1e3 * seconds[200])} ms at 200 results and "
        f"{figure(1e3 * seconds[2000])} ms at 2,000: {figure(growth)} times "
        f"({verdict(growth, most=3)})."
    ]


# Each has a title, and takes the numbers of seeds and of processes.
SECTIONS: dict[str, tuple[str, Callable[[int, int], list[str]]]] = {
    "peers": ("100 and 50 evaluations: hypervolume lacking", against_peers),
    "longer": ("The guided strategy beside the default", longer),
    "categorical": ("A few experiments, mostly with choices", lambda *_: few_experiments()),
    "rounded": ("Inputs that are rounded", lambda *_: rounded_inputs()),
    "coverage": ("What the 95% intervals cover", lambda _, jobs: trust.coverage(jobs)),
    "noise": ("A noisy front's intervals", lambda *_: trust.noise()),
    "time": ("The time of a design", lambda *_: time_for_a_design() + trust.rule_costs()),
    "egobox": ("The processor time of a run", lambda *_: time_for_a_run()),
}


def main() -> None:
    parser = pages.parser("expensive", __doc__)
    names = [*SECTIONS, "picture"]
    parser.add_argument("--section", nargs="+", choices=names, default=names)
    parser.add_argument("--seeds", type=int, default=9)
    parser.add_argument("--jobs", type=int, default=1, help="processes; timings need idle cores")
    options = parser.parse_args()
    output = pages.Pages("expensive", ["scipy", "egobox"], options.output)
    for name in options.section:
        if name == "picture":
            from . import picture

            picture.draw(output.picture("budgets"), options.seeds, options.jobs)
        else:
            title, measure = SECTIONS[name]
            output.write(name, title, measure(options.seeds, options.jobs))


if __name__ == "__main__":
    main()
