"""What workers gain: ``python -m benchmarks.parallel``.

Needs two idle cores. Every time is that of a whole call, starting and ending the workers included.
Exits with 1 if a target is missed.
"""

import math
import random
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

import numpy as np

import damopso
from benchmarks import markdown, pages

PROBLEM = damopso.problems.get("zdt1")
THREADS = 64
Row = tuple[str, str, str]


def timed(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def best_of(rounds: int, *calls: Callable[[], object]) -> list[float]:
    """The least time of each call, over interleaved rounds."""
    times = [[timed(call) for call in calls] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def solve(fun: Any, evaluations: int, seed: int = 1, **options: Any) -> damopso.Result:
    return damopso.minimize(
        fun, PROBLEM.bounds, max_evaluations=evaluations, seed=seed, progress=False, **options
    )


def target(name: str, value: float, **limit: float) -> Row:
    return name, markdown.figure(value), markdown.verdict(value, **limit)


def burn(steps: int) -> None:
    """A fixed amount of work. Watching the clock instead would hide a shared core."""
    total = 0.0
    for step in range(steps):
        total += step * 0.5


def processes(evaluations: int, rounds: int) -> list[Row]:
    """Two worker processes against none, on an objective that computes for 10 ms"""
    (seconds,) = best_of(9, lambda: burn(200_000))
    steps = round(200_000 * 0.010 / seconds)

    def fun(x: Any) -> Any:
        burn(steps)
        return PROBLEM(x)

    fronts = []
    with ProcessPoolExecutor(2) as pool:
        serial, parallel, bare = best_of(
            rounds,
            lambda: fronts.append(solve(fun, evaluations).x),
            lambda: fronts.append(solve(fun, evaluations, workers=2).x),
            lambda: list(pool.map(burn, [steps * evaluations // 2] * 2)),
        )
    if not all(np.array_equal(front, fronts[0]) for front in fronts):
        raise SystemExit("workers=2 did not give the serial result")
    return [
        target(f"{evaluations:,} CPU-bound evaluations, serial (s)", serial),
        target("The same with `workers=2` (s)", parallel),
        target("Speed-up of two workers", serial / parallel, least=1.8),
        target("That of two bare processes, which is this machine's ceiling", serial / bare),
    ]


def busy_run(evaluations: int, seed: int, asynchronous: bool) -> tuple[float, damopso.Result]:
    """The share of the threads' time that is spent in the objective, and the result."""
    durations, rng = [], random.Random(seed)

    def fun(x: Any) -> Any:
        # The time asked for, not the time taken: waiting for the GIL afterwards is not work.
        seconds = rng.uniform(0.01, 0.1)
        durations.append(seconds)
        time.sleep(seconds)
        return PROBLEM(x)

    with ThreadPoolExecutor(THREADS) as pool:
        started = time.perf_counter()
        result = solve(fun, evaluations, seed, workers=pool, asynchronous=asynchronous)
        elapsed = time.perf_counter() - started
    return math.fsum(durations) / (THREADS * elapsed), result


def asynchronous(evaluations: int, seeds: int) -> list[Row]:
    """Many threads on sleeps of 10 to 100 ms"""
    front = PROBLEM.front()

    def median_igd(results: list[damopso.Result]) -> float:
        return statistics.median(damopso.indicators.igd(result.f, front) for result in results)

    runs = [busy_run(evaluations, seed, asynchronous=True) for seed in range(seeds)]
    busy = statistics.median(share for share, _ in runs)
    waiting, _ = busy_run(max(evaluations // 5, 1), 0, asynchronous=False)
    igd = median_igd([result for _, result in runs])
    serial = median_igd([solve(PROBLEM, evaluations, seed) for seed in range(seeds)])
    return [
        target(f"{THREADS} threads busy, synchronous (%)", 100 * waiting),
        target(f"{THREADS} threads busy, asynchronous (%)", 100 * busy, least=95),
        (f"Median IGD at {evaluations:,} evaluations, serial", markdown.scientific(serial), ""),
        ("The same, asynchronous", markdown.scientific(igd), ""),
        target("IGD, asynchronous over serial", igd / serial, most=1.1),
    ]


# With each, its evaluations, and its rounds or seeds.
SECTIONS = {
    "processes": (processes, (1500, 4)),
    "asynchronous": (asynchronous, (10_000, 5)),
}


def main() -> int:
    parser = pages.parser("parallel", __doc__)
    parser.add_argument("--section", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    options = parser.parse_args()
    markdown.single_threaded_libraries()
    output, missed = pages.Pages("parallel", ["loky"], options.output), False
    for name in options.section:
        measure, sizes = SECTIONS[name]
        rows = measure(*sizes)
        output.write(name, measure.__doc__, [markdown.table(["Measure", "Value", "Target"], rows)])
        missed |= any("missed" in verdict for _, _, verdict in rows)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
