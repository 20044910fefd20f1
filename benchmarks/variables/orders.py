"""Orders: the fronts and the optimizers' own time, against pymoo and puggles."""

import json
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import moocore
import numpy as np

from benchmarks.markdown import figure, table, verdict
from benchmarks.quality.runs import non_dominated
from benchmarks.variables import order_peers
from benchmarks.variables.order_problems import REPORTED, Array, Case, Orders
from benchmarks.variables.scores import best_known, lacking

BUDGET = 20_000
BEST = Path(__file__).parent / "data" / "best_orders.json"
ALL = {"damopso": order_peers.ours, **order_peers.PEERS}
# The best known front joins so many of our runs, each a hundred times as long.
LONG_RUNS, LONG_BUDGET, MOST_BEST = 4, 2_000_000, 150


def _front(case: Case, name: str, seed: int) -> Array:
    return ALL[name](case.function(), case.n, BUDGET, seed)


def _long_front(case: Case, seed: int) -> Array:
    return order_peers.ours(
        case.function(), case.n, LONG_BUDGET, 1000 + seed, archive_size=MOST_BEST
    )


def store_best(jobs: int) -> None:
    """Search each problem for long, and keep the front."""
    best = {}
    with ProcessPoolExecutor(jobs) as pool:
        for case in REPORTED:
            fronts = list(pool.map(partial(_long_front, case), range(LONG_RUNS)))
            best[case.name] = non_dominated(np.vstack(fronts)).round(3).tolist()
    BEST.write_text(json.dumps(best, separators=(",", ":")) + "\n")


def missing(fronts: dict[str, list[Array]], stored: Array) -> dict[str, float]:
    """Return each optimizer's median share of the best known hypervolume that it lacks.

    The reference lies a tenth beyond the best known front. Where the peers' fronts both end further
    out, it lies that much beyond the nearer: on a large flow shop they would else have no volume.
    """
    best = best_known(fronts, stored)
    ends = [np.median([f.max(axis=0) for f in fronts[peer]], axis=0) for peer in order_peers.PEERS]
    low, high = best.min(axis=0), np.maximum(best.max(axis=0), np.min(ends, axis=0))

    def volume(front: Array) -> float:
        return float(moocore.hypervolume((front - low) / (high - low), ref=[1.1, 1.1]))

    return lacking(fronts, best, volume)


def quality(seeds: int, jobs: int) -> str:
    """Orders: hypervolume missing after 20,000 evaluations"""
    stored, rows, ratios = json.loads(BEST.read_text()), [], []
    with ProcessPoolExecutor(jobs) as pool:
        for case in REPORTED:
            fronts = {
                name: list(pool.map(partial(_front, case, name), range(seeds))) for name in ALL
            }
            lacks = missing(fronts, np.array(stored[case.name]))
            ratios.append(lacks["damopso"] / min(lacks[peer] for peer in order_peers.PEERS))
            rows.append([case.name, *map(figure, lacks.values()), figure(ratios[-1])])
    mean, worst = statistics.geometric_mean(ratios), max(ratios)
    return (
        f"{table(['Problem', *ALL, 'Over the better peer'], rows)}\n\nMedians of {seeds} seeds. "
        f"Geometric mean {figure(mean)} ({verdict(mean, most=0.45)}); "
        f"worst {figure(worst)} ({verdict(worst, most=0.8)})."
    )


def _own_seconds(case: Case, name: str, seed: int) -> float:
    fun, inside = case.function(), 0.0

    def timed(orders: Orders) -> Array:
        nonlocal inside
        began = time.perf_counter()
        answer = fun(orders)
        inside += time.perf_counter() - began
        return answer

    fun(np.arange(case.n)[None])  # Compiles it.
    began = time.perf_counter()
    ALL[name](timed, case.n, BUDGET, seed)
    return time.perf_counter() - began - inside


def speed(seeds: int, jobs: int) -> str:
    """Orders: the optimizer's own milliseconds for 20,000 evaluations"""
    rows, ratios = [], []
    for case in REPORTED:
        # In turns, since a machine's speed drifts. pymoo is ten times slower, and runs once.
        turns = [
            [_own_seconds(case, n, seed) for n in ("damopso", "puggles")] for seed in range(seeds)
        ]
        (ours, puggles), pymoo = np.median(turns, axis=0), _own_seconds(case, "pymoo", 0)
        ratios.append(statistics.median(min(peer, pymoo) / own for own, peer in turns))
        rows.append(
            [case.name, *(figure(1e3 * s) for s in (ours, pymoo, puggles)), figure(ratios[-1])]
        )
    mean, worst = statistics.geometric_mean(ratios), min(ratios)
    return (
        f"{table(['Problem', *ALL, 'Times as fast'], rows)}\n\nGeometric mean {figure(mean)} "
        f"({verdict(mean, least=5)}); worst {figure(worst)}."
    )
