"""Time the working tree against any commit: ``python -m benchmarks.against main``.

The commit is built in a folder of its own, and the working tree must be built in place. Two
processes, one on each, take turns at the same runs on one core, so a busy spell hits both alike.
A ratio is the median over those turns. A run's own time is its whole time less that of its
objective alone. Exits with 1 if any run is slower than the tolerance allows.
"""

import argparse
import io
import os
import re
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .markdown import figure, table

ROOT = Path(__file__).resolve().parents[1]
BUILT = Path(__file__).parent / "cache" / "commits"
BUDGET = 30_000


class Run(NamedTuple):
    whole: Callable[[], Any]
    #: The user's functions alone, called as often as in the run.
    alone: Callable[[], Any] | None = None


def _runs(folder: Path) -> dict[str, Run]:
    """The runs, on whichever damopso this process imports."""
    import numpy as np

    import damopso

    from .speed import compiled, features, objectives

    def run(fun: Any, n_variables: int, budget: int = BUDGET, times: int = 1, **more: Any) -> Run:
        bounds = [(0.0, 1.0)] * n_variables
        size = damopso.Optimizer(
            bounds,
            max_evaluations=budget,
            **{name: more[name] for name in {"strategy", "swarm_size"} & more.keys()},
        ).swarm_size
        x = np.random.default_rng(1).random((size, n_variables))
        arguments = [x] * (budget // size) if more.get("vectorized") else [x[0]] * budget

        def whole() -> None:
            for seed in range(times):
                damopso.minimize(fun, bounds, max_evaluations=budget, seed=seed + 1, **more)

        def alone() -> None:
            for function in [fun, *filter(None, [more.get("constraints")])] * times:
                deque(map(function, arguments), 0)

        return Run(whole, None if isinstance(fun, damopso.CompiledObjective) else alone)

    def ask_and_tell() -> None:
        optimizer = damopso.Optimizer([(0.0, 1.0)] * 5, max_evaluations=len(answers), seed=1)
        for f in answers:
            optimizer.tell(optimizer.ask(1), f)

    def run_optimizers() -> None:
        for seed in range(1, 11):
            optimizer = damopso.Optimizer([(0.0, 1.0)] * 5, max_evaluations=500, seed=seed)
            optimizer.run(objectives.trivial)

    answers = list(np.random.default_rng(1).random((2000, 1, 2)))
    zdt1 = partial(run, objectives.zdt1_many, vectorized=True)
    dtlz2 = partial(run, objectives.dtlz2_many, 12, vectorized=True)
    limited = partial(zdt1, 30, constraints=objectives.two_limits)
    runs = {
        "ZDT1": zdt1(30),
        "ZDT1, paper": zdt1(30, strategy="paper"),
        "ZDT1, compiled": run(compiled.compile_zdt1(), 30),
        "ZDT1, two constraints": limited(),
        "ZDT1, two constraints, paper": limited(strategy="paper"),
        "ZDT1, 500 evaluations, 10 times": zdt1(30, 500, 10),
        "ZDT1, 3,000 variables": zdt1(3000, 5000),
        "ZDT1, swarm of 10,000": zdt1(30, swarm_size=10_000),
        "DTLZ2": dtlz2(),
        "DTLZ2, paper": dtlz2(strategy="paper"),
        "DTLZ2, archive of 1,000": dtlz2(archive_size=1000),
        "One design at a time, 30 variables": run(objectives.trivial, 30),
        "One design at a time, 5 variables": run(objectives.trivial, 5),
        "One design at a time, paper": run(objectives.trivial, 30, strategy="paper"),
        "Short: 500 evaluations, 10 times": run(objectives.trivial, 5, 500, 10),
        "Short: one evaluation, 20 times": Run(run(objectives.trivial, 5, 1, 20).whole),
        "Short: Optimizer.run, 500 evaluations, 10 times": Run(
            run_optimizers, run(objectives.trivial, 5, 500, 10).alone
        ),
        "Short: ask(1) and tell, 2,000 times": Run(ask_and_tell),
        "Guided, 40 evaluations": Run(dtlz2(40, strategy="guided").whole),
    }
    every = features.runs(BUDGET // 3, folder)
    return runs | {f"Feature: {name}": Run(each) for name, (each, _) in every.items()}


def _best_of_two(job: Callable[[], Any] | None) -> float:
    times = []
    for _ in range(2):
        began = time.perf_counter()
        try:
            if job is not None:
                job()
        except TypeError:  # The commit lacks this feature.
            return float("nan")
        times.append(time.perf_counter() - began)
    return min(times)


def _serve() -> None:
    """Print the names, and then the times of each run that is named on the input."""
    warnings.simplefilter("ignore")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        runs = _runs(Path(folder))
        print(*runs, sep="\t", flush=True)
        for name in sys.stdin:
            print(*map(_best_of_two, runs[name.rstrip("\n")]), flush=True)


def build(commit: str) -> Path:
    """Return a folder in which `commit` is built, building it if need be."""
    git = ["git", "-C", str(ROOT)]
    name = subprocess.check_output(
        [*git, "rev-parse", "--verify", f"{commit}^{{commit}}"], text=True
    )
    folder = BUILT / name.strip()
    if not (folder / "built").exists():
        archive = subprocess.check_output([*git, "archive", name.strip()])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        (folder / "built").touch()
    return folder


def folder_of(commit: str) -> Path:
    """Return where a commit is built. A folder in which damopso is built stands for itself."""
    return Path(commit).resolve() if Path(commit, "damopso").is_dir() else build(commit)


def python_on(tree: Path, module: str, call: str, **options: Any) -> subprocess.Popen[str]:
    """Make a call in a module of the working tree's benchmarks, on the damopso of `tree`."""
    code = f"import damopso, sys; sys.path.insert(0, {str(ROOT)!r}); "
    code += f"import {module}; {module}.{call}"
    environment = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-c", code]
    return subprocess.Popen(command, env=environment, text=True, **options)


def _server(tree: Path) -> subprocess.Popen[str]:
    return python_on(tree, __spec__.name, "_serve()", stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def _ask(server: subprocess.Popen[str], name: str | None) -> str:
    assert server.stdin is not None and server.stdout is not None
    if name is not None:
        print(name, file=server.stdin, flush=True)
    return server.stdout.readline().rstrip("\n")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="or a folder in which damopso is built in place")
    parser.add_argument("--rounds", type=int, default=21, help="of turns (%(default)s)")
    parser.add_argument("--tolerance", type=float, default=1.1, help="of time (%(default)s)")
    parser.add_argument("--only", default="", help="runs whose name matches this pattern")
    options = parser.parse_args()
    other = folder_of(options.commit)
    with _server(other) as before, _server(ROOT) as now:
        had, has = (_ask(server, None).split("\t") for server in (before, now))
        names = [name for name in has if name in had]
        times: dict[str, list[list[float]]] = {n: [] for n in names if re.search(options.only, n)}
        for _ in range(options.rounds):
            for name, found in times.items():
                found.append([float(t) for s in (before, now) for t in _ask(s, name).split()])
    rows, slower = [], False
    for name, found in times.items():
        ratio = statistics.median(new / old for old, _, new, _ in found)
        own = statistics.median((new - b) / (old - a) for old, a, new, b in found)
        old, alone, new, _ = map(min, zip(*found, strict=True))
        slower |= ratio > options.tolerance
        note = " **slower**" if ratio > options.tolerance else ""
        ratios = figure(ratio) + note, figure(own) if alone > 0.01 * old else ""
        rows.append([name, figure(old * 1e3), figure(new * 1e3), *ratios])
    header = ["Run", f"{options.commit}, ms", "Working tree, ms", "Ratio", "Of own time"]
    print(table(header, rows))
    return int(slower)


if __name__ == "__main__":
    sys.exit(main())
