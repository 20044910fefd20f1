"""Whether the guided strategy's numbers hold, and what a Python rule costs it."""

import warnings
from collections.abc import Callable
from time import process_time
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import damopso
from damopso import Optimizer, Real

from ..markdown import figure, table, verdict
from ..quality.runs import process_pool
from ..task import Array
from . import cases

_SIZES = (15, 50, 200, 1000)
_PROBES, _WIDTH = 200, 1.96


def _bowls(x: Array) -> Array:
    return np.array([((x - 0.2) ** 2).sum(), ((x - 0.7) ** 2).sum()])


def _covered(name: str) -> list[Array]:
    """For each size, each objective's share of random designs that its interval covers."""
    case, found = cases.named(name), []
    bounds = {f"x{i}": variable for i, variable in enumerate(case.variables)}
    probes, n = Optimizer(bounds, swarm_size=_PROBES, seed=0).ask().x, case.n_objectives
    truth = case.many(probes)[:, :n]
    optimizer = Optimizer(bounds, strategy="guided", max_evaluations=_SIZES[-1], seed=1)
    for size in _SIZES:
        while (left := size - optimizer.n_evaluations) > 0:
            batch = optimizer.ask(min(1 + optimizer.n_evaluations // 20, left))
            values = case.many(batch.x)
            optimizer.tell(batch, values[:, :n], values[:, n:] if case.n_constraints else None)
        mean, deviation = optimizer.predict(probes)
        found.append((abs(mean - truth) <= _WIDTH * deviation).mean(axis=0))
    return found


def coverage(jobs: int) -> list[str]:
    with process_pool(jobs) as pool:
        found = list(pool.map(_covered, [case.name for case in cases.reported()]))
    rows = []
    for size, each in zip(_SIZES, zip(*found, strict=True), strict=True):
        shares = [objectives.mean() for objectives in each]
        middle, least = float(np.median(shares)), min(shares)
        targets = verdict(middle, least=0.88), verdict(middle, most=0.99), verdict(least, least=0.8)
        figures = map(figure, (middle, least, min(map(min, each))))
        rows.append([size, *figures, "; ".join(targets)])
    header = ["Results", "Covered: median problem", "Worst problem", "Worst objective", "Target"]
    return [table(header, rows)]


def noise(seeds: int = 20) -> list[str]:
    """How far the reported front lies from the truth, in its own standard errors."""
    scores = []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        result = damopso.minimize(
            lambda x, rng=rng: _bowls(x) + rng.normal(0, 0.05, 2),
            [(0, 1)] * 3,
            strategy="guided",
            noisy=True,
            max_evaluations=60,
            seed=seed,
        )
        scores += ((result.f - list(map(_bowls, result.x))) / result.f_error).ravel().tolist()
    covered = float(np.mean(np.abs(scores) <= _WIDTH))
    return [
        f"With noise, {covered:.0%} of the true values lie in the front's 95% intervals, and the "
        f"front is on average {figure(-float(np.mean(scores)))} standard errors too good."
    ]


def rule_costs(seeds: int = 3) -> list[str]:
    mixture, box = [LinearConstraint(np.ones((1, 8)), 1, 1)], [(0, 1)] * 5
    kinds: dict[str, tuple[Any, list[Any], Callable[[Array], Any] | NonlinearConstraint]] = {
        "An inequality that cuts off the front": (box, [], lambda x: bool(x[0] > x[1] + 0.3)),
        "An equality": (box, [], NonlinearConstraint(lambda x: x[0] ** 2 + x[1], 0.8, 0.8)),
        "At most three of a mixture of eight": (
            [Real(0, 1, step=0.05)] * 8,
            mixture,
            lambda x: bool((x > 0).sum() <= 3),
        ),
    }
    rows = []
    for label, (bounds, linear, rule) in kinds.items():
        weights, seconds = np.random.default_rng(0).random((len(bounds), 2)), np.zeros(2)
        for seed in range(seeds):
            for i, rules in enumerate((linear or None, [*linear, rule])):
                optimizer = Optimizer(
                    bounds, rules=rules, strategy="guided", max_evaluations=40, seed=seed
                )
                began = process_time()
                with warnings.catch_warnings(action="ignore"):
                    optimizer.run(lambda x, weights=weights: _bowls(x) + x @ weights)
                seconds[i] += process_time() - began
        ratio = seconds[1] / seconds[0]
        rows.append([label, figure(ratio), verdict(ratio, most=3)])
    return [table(["A rule that is a Python function", "Time over none", "Target"], rows)]
