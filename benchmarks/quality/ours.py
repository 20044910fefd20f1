"""damopso as an algorithm of the benchmark, and the variants that it is compared with."""

import dataclasses
import functools
import warnings
from typing import Any

import numpy as np

import damopso

from ..task import POPULATION, Algorithm, Array, Task

NAME = "damopso"
SEEDS = 30
VARIANT_SEEDS = 15


def _minimize(task: Task, strategy: Any, options: dict[str, Any]) -> Array:
    def constrained(x: Array) -> damopso.Evaluation:
        values = task.many(x)
        return damopso.Evaluation(values[:, : task.n_objectives], values[:, task.n_objectives :])

    with warnings.catch_warnings():
        # Such runs are scored as they are.
        warnings.simplefilter("ignore", damopso.InfeasibleWarning)
        warnings.simplefilter("ignore", damopso.FailedEvaluationWarning)
        result = damopso.minimize(
            constrained if task.n_constraints else task.many,
            task.bounds,
            strategy=strategy,
            archive_size=POPULATION,
            max_evaluations=task.budget,
            seed=task.seed,
            vectorized=True,
            progress=False,
            **options,
        )
    return result.x


def algorithm(name: str, strategy: Any, seeds: int = SEEDS, **options: Any) -> Algorithm:
    """Return damopso with a strategy (a name or an instance) and other options of `minimize`."""
    return Algorithm(name, functools.partial(_minimize, strategy=strategy, options=options), seeds)


DEFAULT = algorithm(NAME, "extended")
PAPER = algorithm(f"{NAME} paper", "paper")


def _tell_late(task: Task, depth: int) -> Array:
    """Keep `depth` designs pending and tell ten random ones at a time.

    The delays are then geometric: most are about `depth` evaluations, some many times that.
    """
    optimizer = damopso.Optimizer(
        task.bounds, archive_size=POPULATION, max_evaluations=task.budget, seed=task.seed
    )
    rng = np.random.default_rng([task.seed, depth])
    pending: list[tuple[int, Array]] = []
    while not optimizer.done:
        batch = optimizer.ask(depth - len(pending))
        pending += zip(batch.ids.tolist(), batch.x, strict=True)
        told = [pending.pop(int(u * len(pending))) for u in rng.random(min(10, len(pending)))]
        ids, designs = zip(*told, strict=True)
        optimizer.tell(list(ids), task.many(np.array(designs)))
    return optimizer.result().x


LATE = [
    Algorithm(f"{NAME} {depth} pending", functools.partial(_tell_late, depth=depth), VARIANT_SEEDS)
    for depth in (64, 400)
]


def switches(strategy: Any) -> dict[str, Any]:
    """Return, by field, copies of `strategy` with one weight at 0 or one flag off."""
    variants = {}
    for field in dataclasses.fields(strategy):
        value = getattr(strategy, field.name)
        if value is True:
            variants[field.name] = dataclasses.replace(strategy, **{field.name: False})
        elif field.name.endswith("_weight") and value:
            variants[field.name] = dataclasses.replace(strategy, **{field.name: 0.0})
    return variants


def ablations() -> list[Algorithm]:
    """Return the default strategy with each move and each use of feedback off in turn."""
    return [
        algorithm(f"{NAME} without {field}", strategy, VARIANT_SEEDS)
        for field, strategy in switches(damopso.Extended()).items()
    ]
