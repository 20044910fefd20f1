"""Try other constants of the guided strategy, on problems that are not reported.

``python -m benchmarks.expensive.tuning "" infill._MARGIN=0.1`` compares the present constants
with one changed, in the modules of ``damopso._model``.
"""

import argparse
import ast
import contextlib
import importlib
from unittest import mock

import numpy as np

from ..markdown import figure, scientific, table
from ..quality.runs import process_pool
from ..quality.scores import geometric_mean
from . import cases, ours, scores, stored


def _try(changes: str, name: str, budget: int, batch: int | None, seed: int) -> tuple[float, float]:
    with contextlib.ExitStack() as stack:
        for change in changes.split():
            target, _, value = change.partition("=")
            module, _, constant = target.partition(".")
            found = importlib.import_module(f"damopso._model.{module}")
            stack.enter_context(mock.patch.object(found, constant, ast.literal_eval(value)))
        case = cases.named(name)
        run = stored.make(case, ours.solver("guided", batch), budget, seed)
    return scores.lacking(case, run.f), run.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("changes", nargs="+")
    parser.add_argument("--evaluations", type=int, default=100)
    parser.add_argument("--batch", type=int)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    names, seeds = [case.name for case in cases.tuning()], range(1001, 1001 + options.seeds)
    for case in cases.tuning():
        scores.best(case)
    jobs = [
        (changes, name, options.evaluations, options.batch, seed)
        for changes in options.changes
        for name in names
        for seed in seeds
    ]
    with process_pool(options.jobs) as pool:
        found = np.array(list(pool.map(_try, *zip(*jobs, strict=True))))
    found = np.exp(np.log(found).reshape(len(options.changes), len(names), -1, 2).mean(axis=2))
    rows = [
        [name, scientific(row[0]), *map(figure, row[1:] / row[0])]
        for name, row in zip(names, found[:, :, 0].T, strict=True)
    ]
    means = [geometric_mean(each) for each in found[:, :, 0]]
    rows.append(
        ["Geometric mean", scientific(means[0]), *(figure(m / means[0]) for m in means[1:])]
    )
    rows.append(["Seconds", *(figure(geometric_mean(each)) for each in found[:, :, 1])])
    print(table(["Problem", *options.changes], rows))


if __name__ == "__main__":
    main()
