"""Making runs on several cores, and keeping each one's front on disk."""

import multiprocessing
import os
import re
import shutil
import signal
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np

from ..markdown import single_threaded_libraries
from ..task import POPULATION, Algorithm, Array, Task
from .cases import Case

CACHE = Path(__file__).parents[1] / "cache"


class Job(NamedTuple):
    case: Case
    algorithm: Algorithm
    seed: int


def run(case: Case, algorithm: Algorithm, seed: int) -> Array:
    """Make one run and return its feasible, non-dominated objective vectors.

    The rules are enforced here, alike for all: the exact budget, at most 100 designs, all inside
    the bounds. Their values are computed afresh, not taken from the algorithm.
    """
    problem = case.make()
    spent = 0

    def many(x: Array) -> Array:
        nonlocal spent
        spent += len(x)
        return np.asarray(problem(x))

    def one(x: Sequence[float]) -> list[float]:
        nonlocal spent
        spent += 1
        return list(problem(np.array(x)).tolist())

    m, n_constraints = problem.n_objectives, getattr(problem, "n_constraints", 0)
    task = Task(many, one, problem.bounds, m, case.budget, seed, n_constraints)
    x = algorithm.solve(task)
    if spent != case.budget:
        raise RuntimeError(f"{algorithm.name} made {spent} evaluations of {case.budget}")
    if len(x) > POPULATION:
        raise RuntimeError(f"{algorithm.name} returned {len(x)} designs, over {POPULATION}")
    if not ((task.low <= x) & (x <= task.high)).all():
        raise RuntimeError(f"{algorithm.name} returned a design outside the bounds")
    values = np.asarray(problem(x))
    return non_dominated(
        values[np.isfinite(values).all(axis=1) & (values[:, m:] <= 0).all(axis=1), :m]
    )


def non_dominated(f: Array) -> Array:
    """Return the distinct rows of `f` that no other dominates."""
    return f[moocore.is_nondominated(f)] if len(f) else f


def slug(name: str) -> str:
    """Return `name` as it appears in paths and may be typed in options."""
    return re.sub(r"[^a-z0-9_]+", "-", name.lower())


def matches(name: str, prefixes: Iterable[str]) -> bool:
    return slug(name).startswith(tuple(map(slug, prefixes)))


class Cache:
    """One small file a run, so that any interruption loses only the runs in progress."""

    def __init__(self, folder: Path = CACHE) -> None:
        self.folder = folder

    def path(self, job: Job) -> Path:
        case = f"{slug(job.case.name)}-{job.case.budget}"
        return self.folder / slug(job.algorithm.name) / case / f"{job.seed}.npy"

    def fill(self, job: Job) -> None:
        front, path = run(*job), self.path(job)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.partial")
        with partial.open("wb") as file:
            np.save(file, front)
        partial.replace(path)

    def fronts(self, case: Case, algorithm: Algorithm) -> list[Array]:
        """Return the fronts of those of the algorithm's seeds that have been run."""
        paths = (self.path(Job(case, algorithm, seed)) for seed in case.seeds(algorithm.seeds))
        return [np.load(path) for path in paths if path.exists()]

    def forget(self, prefixes: Sequence[str]) -> None:
        """Delete, in every suite, the runs of algorithms whose name starts with a prefix."""
        for folder in {path.parents[1] for path in self.folder.glob("*/*/*.npy")}:
            if matches(folder.name, prefixes):
                shutil.rmtree(folder)

    def missing(self, jobs: Iterable[Job]) -> list[Job]:
        """Return the jobs still to run, all first seeds first, so early reports are complete."""
        distinct = {self.path(job): job for job in jobs}
        left = [job for path, job in distinct.items() if not path.exists()]
        return sorted(left, key=lambda job: job.seed - job.case.first_seed)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def process_pool(n_processes: int | None) -> ProcessPoolExecutor:
    """Return a pool of fresh single-threaded processes that leave Ctrl-C to their parent."""
    single_threaded_libraries()
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(n_processes, context, initializer=_ignore_interrupts)


def execute(jobs: Sequence[Job], cache: Cache, n_processes: int | None) -> int:
    """Run the jobs into the cache and return how many failed. One failure stops no other job."""
    from tqdm import tqdm

    failures: list[tuple[str, str]] = []
    pool = process_pool(n_processes)
    try:
        futures = {pool.submit(cache.fill, job): job for job in jobs}
        interval = 1 if sys.stderr.isatty() else 60
        bar = tqdm(as_completed(futures), total=len(jobs), unit="run", mininterval=interval)
        for future in bar:
            if (error := future.exception()) is not None:
                case, algorithm, seed = futures[future]
                cause = (algorithm.name, repr(error))
                if cause not in failures:
                    where = f"{algorithm.name} failed on {case.name}, seed {seed}"
                    tqdm.write(f"{where}: {error!r}", file=sys.stderr)
                failures.append(cause)
    finally:
        pool.shutdown(cancel_futures=True)
    return len(failures)
