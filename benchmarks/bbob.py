"""COCO's bbob-biobj suite, scored by COCO's own logger, beside the best algorithms of 2016.

The logger's indicator is the hypervolume that all of a run's evaluations together lack. The record
is that of the best of 15 algorithms for each function, dimension and target.
"""

import tarfile
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import damopso

from . import pages
from .markdown import figure, table
from .quality.runs import process_pool
from .quality.scores import geometric_mean

FUNCTIONS = range(1, 56)
# COCO's last positive target. Its reference fronts are not exact, so a run may even go below 0.
FLOOR = 1e-5
# Each pair's two optima lie in this box. The suite's own is a hundred wide.
BOX = (-5.0, 5.0)
# By the evaluations.
ARCHIVE_SIZES = {10_000: 100, 100_000: 1000}
INSTANCES = {10_000: [1, 2, 3], 100_000: [1]}
# A function is a pair of these, in this order.
PARTS = (
    *("sphere", "separable ellipsoid", "attractive sector", "Rosenbrock", "sharp ridge"),
    *("different powers", "Rastrigin", "Schaffer", "Schwefel", "Gallagher"),
)
PAIRS = [(first, second) for i, first in enumerate(PARTS) for second in PARTS[i:]]


def indicator(function: int, dimension: int, instance: int, budget: int, **options: Any) -> float:
    """Run damopso, and return the indicator that COCO's logger wrote last."""
    import cocoex

    cocoex.log_level("error")
    chosen = f"dimensions: {dimension} function_indices: {function}"
    suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", chosen)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        observer = cocoex.Observer("bbob-biobj", f"outer_folder: {folder} log_nondominated: none")
        problem = suite.get_problem(0, observer)
        damopso.minimize(
            lambda x: [problem(row) for row in x],
            [BOX] * dimension,
            max_evaluations=budget,
            archive_size=ARCHIVE_SIZES.get(budget, 100),
            vectorized=True,
            seed=100 * instance + function,
            progress=False,
            **options,
        )
        problem.free()
        (log,) = Path(folder).rglob("*_hyp.tdat")
        evaluations, value = np.loadtxt(log, comments="%")[-1]
    if evaluations != budget:
        raise RuntimeError(f"COCO counted {evaluations:g} evaluations of {budget}")
    return max(float(value), FLOOR)


def record(dimension: int, budget: int) -> list[float]:
    """For each function, the last target that the record reaches within the budget on average."""
    spec = find_spec("cocopp")  # Importing it would ask COCO's server for its archives.
    if spec is None or spec.origin is None:
        raise SystemExit('the record ships in cocopp: pip install ".[bench]"')
    name, reached = "best2016-bbob-biobj", []
    with tarfile.open(Path(spec.origin).parent / "refalgs" / f"{name}.tar.gz") as archive:
        files = {
            Path(member.name).name: archive.extractfile(member).read()  # type: ignore[union-attr]
            for member in archive
            if member.name.endswith(f"_d{dimension:02}.dat")
        }
    for function in FUNCTIONS:
        lines = files[f"bbob-bestalg_f{function:02}_d{dimension:02}.dat"].decode().splitlines()
        evaluations, targets = np.loadtxt(lines, comments="%", usecols=(0, 1), unpack=True)
        reached.append(max(float(targets[evaluations <= budget].min()), FLOOR))
    return reached


def ratios(dimension: int, budget: int, instances: Iterable[int], jobs: int | None) -> list[float]:
    """For each function, our median indicator over the record's."""
    with process_pool(jobs) as pool:
        runs = [
            [pool.submit(indicator, function, dimension, each, budget) for each in instances]
            for function in FUNCTIONS
        ]
        ours = [np.median([run.result() for run in row]) for row in runs]
    return list(np.divide(ours, record(dimension, budget)))


def _row(dimension: int, budget: int, found: Sequence[float]) -> list[str]:
    by_part = {
        part: geometric_mean(r for r, pair in zip(found, PAIRS, strict=True) if part in pair)
        for part in PARTS
    }
    best, *_, worst = sorted(PARTS, key=by_part.__getitem__)
    return [
        *(f"{dimension}", f"{budget:,}", figure(geometric_mean(found))),
        f"{sum(ratio < 1 for ratio in found)} of {len(found)}",
        *(f"{figure(by_part[part])} ({part})" for part in (best, worst)),
    ]


def main() -> None:
    parser = pages.parser("bbob", __doc__)
    parser.add_argument("--dimension", nargs="+", type=int, default=[5, 10, 20])
    parser.add_argument("--budget", nargs="+", type=int, default=list(ARCHIVE_SIZES))
    parser.add_argument("--instance", nargs="+", type=int, help="tune on 6 to 10 only")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    output = pages.Pages("bbob", ["coco-experiment", "cocopp"], options.output)
    header = ["Variables", "Evaluations", "Over the record", "Better on", "Best with", "Worst with"]
    for budget in options.budget:
        instances = options.instance or INSTANCES.get(budget, [1])
        rows = [
            _row(dimension, budget, ratios(dimension, budget, instances, options.jobs))
            for dimension in options.dimension
        ]
        title = "bbob-biobj: hypervolume lacking, over the record of 2016"
        listed = f"Instances: {', '.join(map(str, instances))}."
        output.write(str(budget), title, [table(header, rows), listed])


if __name__ == "__main__":
    main()
