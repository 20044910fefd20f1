"""damopso's runs, in the form of the peers'."""

import warnings
from typing import Any

import damopso

from .cases import Case
from .peers import Evaluate, Solver


def solver(strategy: Any, batch: int | None = None, **options: Any) -> Solver:
    """Return a solver that asks for `batch` designs at a time; by default the strategy's own."""

    def solve(case: Case, evaluate: Evaluate, budget: int, seed: int) -> None:
        bounds = {f"x{i}": variable for i, variable in enumerate(case.variables)}
        optimizer = damopso.Optimizer(
            bounds, strategy=strategy, max_evaluations=budget, seed=seed, **options
        )
        with warnings.catch_warnings(action="ignore"):
            while not optimizer.done:
                designs = optimizer.ask(batch)
                values, n = evaluate(designs.x), case.n_objectives
                optimizer.tell(
                    designs, values[:, :n], values[:, n:] if case.n_constraints else None
                )

    return solve
