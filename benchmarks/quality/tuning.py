"""Trying strategies on the tuning set, without touching the reported problems or the cache."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..markdown import figure, table
from . import ours
from .cases import Case
from .reports import Results
from .runs import Cache, process_pool, run
from .scores import geometric_mean, known, ratio, worst
from .suites import sections


def scores(case: Case, strategy: Any = "extended", seeds: int = 11, **options: Any) -> list[float]:
    """Run a strategy on one case and return each seed's score. `options` go to `minimize`.

    Hypervolume shortfall is taken from these runs' own pooled front; `compare` pools more.
    """
    algorithm = ours.algorithm(ours.NAME, strategy, seeds, **options)
    fronts = [run(case, algorithm, seed) for seed in case.seeds(seeds)]
    return Results({case: {ours.NAME: fronts}}, [algorithm], []).scores[case][ours.NAME]


def compare(
    strategies: Mapping[str, Any],
    *,
    seeds: int = 11,
    only: Sequence[str] = ("",),
    jobs: int | None = None,
    cache: Cache | None = None,
) -> str:
    """Run each strategy on the tuning set, and return tables of medians over the best peer's.

    A strategy may also be a dict of options of `minimize`. `only` keeps the cases whose name or
    section title contains one of its strings. The peers' fronts come from the cache, which
    ``--suite tuning`` fills; where there is none, the first strategy is the standard. The runs
    are made in other processes, so a script needs a main guard.
    """
    cache = cache or Cache()
    algorithms = []
    for name, strategy in strategies.items():
        options = strategy if isinstance(strategy, dict) else {"strategy": strategy}
        algorithms.append(ours.algorithm(name, seeds=seeds, **{"strategy": "extended", **options}))
    parts = []
    with process_pool(jobs) as pool:
        for section in sections("tuning"):
            chosen = [
                case
                for case in section.cases
                if any(text in case.name or text in section.title for text in only)
            ]
            futures = {
                (case, each.name): [pool.submit(run, case, each, s) for s in case.seeds(seeds)]
                for case in chosen
                for each in algorithms
            }
            fronts = {
                case: {peer.name: cache.fronts(case, peer) for peer in section.peers}
                for case in chosen
            }
            for (case, name), runs in futures.items():
                fronts[case][name] = [future.result() for future in runs]
            if chosen:
                parts += [f"## {section.title}", _table(Results(fronts, algorithms, section.peers))]
    return "\n\n".join(parts)


def _table(results: Results) -> str:
    rows = []
    columns: dict[str, list[float]] = {name: [] for name in results.ours}
    for case in results.cases:
        standard = known([results.best_peer(case)[0], results.median(case, results.ours[0])])[0]
        row = [case.name]
        for name, column in columns.items():
            column.append(ratio(results.median(case, name), standard))
            unluckiest = ratio(max(results.scores[case][name]), standard)
            row.append(f"{figure(column[-1])} ({figure(unluckiest)})")
        rows.append(row)
    rows.append(["**Geometric mean**", *(figure(geometric_mean(c)) for c in columns.values())])
    rows.append(["**Worst**", *(figure(worst(column)) for column in columns.values())])
    return table(["Median (worst seed)", *columns], rows)
