"""Picking from a table of candidates, against random picks."""

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import moocore
import numpy as np
from numpy.typing import NDArray

import damopso
from benchmarks.markdown import figure, table, verdict
from benchmarks.quality.runs import non_dominated

Array = NDArray[np.float64]
PICKS = 40
Library = tuple[dict[str, Any], Array]


def _columns(x: Array) -> dict[str, Any]:
    return {f"d{j}": column for j, column in enumerate(x.T)}


def bowls(rng: np.random.Generator, n: int = 600, width: int = 5) -> Library:
    """Two bowls over uniform descriptors."""
    x, centres = rng.random((n, width)), rng.uniform(0.15, 0.85, (2, width))
    return _columns(x), ((x[:, None] - centres) ** 2).sum(axis=2)


def clusters(rng: np.random.Generator) -> Library:
    """Families of compounds: twelve descriptors follow from four properties, which act in waves."""
    hidden = rng.normal(size=(25, 4))[rng.integers(25, size=5000)] + 0.4 * rng.normal(
        size=(5000, 4)
    )
    x = hidden @ rng.normal(size=(4, 12)) + 0.1 * rng.normal(size=(5000, 12))
    waves = np.cos(hidden @ rng.normal(0, 0.5, (4, 6)) + rng.uniform(0, 6, 6))
    return _columns(x), waves @ rng.normal(size=(6, 2))


def beams(rng: np.random.Generator) -> Library:
    """A catalogue of hollow sections in three materials: mass against deflection."""
    material, n = rng.integers(3, size=2000), 2000
    width, height, wall = rng.uniform(20, 80, n), rng.uniform(30, 160, n), rng.uniform(1, 8, n)
    density, modulus = np.array([[7.85, 2.7, 4.5], [210, 70, 110]])[:, material]
    area = width * height - (width - 2 * wall) * (height - 2 * wall)
    inertia = (width * height**3 - (width - 2 * wall) * (height - 2 * wall) ** 3) / 12
    names = np.array(["steel", "aluminium", "titanium"])[material]
    columns = {"material": names, "width": width, "height": height, "wall": wall}
    return columns, np.log(np.column_stack([density * area, 1e9 / (modulus * inertia)]))


def sphere(rng: np.random.Generator) -> Library:
    """Random designs of DTLZ2 with three objectives."""
    problem = damopso.problems.get("dtlz2", n_variables=6, n_objectives=3)
    x = rng.random((3000, 6))
    return _columns(x), problem(x)


LIBRARIES: dict[str, Callable[[np.random.Generator], Library]] = {
    "bowls, 600 rows": bowls,
    "beams, 2,000 rows": beams,
    "DTLZ2, 3,000 rows": sphere,
    "families, 5,000 rows": clusters,
    "bowls, 100,000 rows": partial(bowls, n=100_000, width=8),
}


def _run(name: str, seed: int) -> tuple[float, float, float]:
    """Return what our picks and random picks lack, and our seconds for the slowest design."""
    rng = np.random.default_rng([7, seed])
    columns, f = LIBRARIES[name](rng)
    bounds = damopso.Candidates({**columns, "row": np.arange(len(f))}, list(columns))
    optimizer = damopso.Optimizer(bounds, strategy="guided", max_evaluations=PICKS, seed=seed)
    slowest = 0.0
    while not optimizer.done:
        began = time.perf_counter()
        batch = optimizer.ask()
        slowest = max(slowest, time.perf_counter() - began)
        optimizer.tell(batch, f[[row["row"] for row in batch.params]])
    best = non_dominated(f)
    volume = partial(moocore.hypervolume, ref=best.max(axis=0) + 0.1 * np.ptp(best, axis=0) + 1e-9)
    random = statistics.median(volume(f[rng.choice(len(f), PICKS, False)]) for _ in range(101))
    return 1 - volume(optimizer.result().f) / volume(best), 1 - random / volume(best), slowest


def quality(seeds: int, jobs: int) -> str:
    """Candidates: hypervolume missing after 40 picks"""
    rows, ratios = [], []
    with ProcessPoolExecutor(jobs) as pool:
        for name in LIBRARIES:
            runs = np.array(list(pool.map(partial(_run, name), range(seeds))))
            ours, random, _ = runs.mean(axis=0)
            ratios.append(ours / random)
            rows.append([name, *map(figure, (ours, random, ratios[-1], runs[:, 2].max()))])
            rows[-1].append(verdict(ratios[-1], most=0.15))
    header = ["Table", "damopso", "Random", "Ratio", "Seconds for the slowest design", "Target"]
    return (
        f"{table(header, rows)}\n\nMeans of {seeds} seeds, each with a table of its own. The "
        f"ratios' median is {figure(statistics.median(ratios))}, and their mean "
        f"{figure(statistics.mean(ratios))}."
    )
