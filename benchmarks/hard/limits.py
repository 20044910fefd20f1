"""Problems whose whole front lies on many constraints at once. Each takes many designs."""

import dataclasses
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

import moocore
import numpy as np

import damopso

from ..task import Array

# What a variable adds to a demand, and its slope. All are concave, so the problem is convex.
CURVES: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "linear": (lambda x: x, np.ones_like),
    "tanh": (lambda x: 1.3 * np.tanh(x), lambda x: 1.3 / np.cosh(x) ** 2),
    "root": (lambda x: 2 * np.sqrt(x + 0.25) - 1, lambda x: 1 / np.sqrt(x + 0.25)),
    "reciprocal": (lambda x: 1 - 0.5 / (x + 0.5), lambda x: 0.5 / (x + 0.5) ** 2),
}


@dataclasses.dataclass(frozen=True)
class Demands:
    """Sources meet demands, at two quadratic costs that rank the sources in opposite orders.

    Each demand has sources of its own, and `shared` more that are drawn from all.
    """

    curve: str
    n_demands: int
    n_sources: int
    shared: int = 0
    seed: int = 0
    exact: bool = False
    scale: Literal["real", "log", "whole"] = "real"

    @property
    def name(self) -> str:
        parts = [f"{self.n_demands} {self.curve} {'equalities' if self.exact else 'limits'}"]
        parts.append(f"{self.n_demands * self.n_sources} variables")
        if self.shared:
            parts.append("overlapping")
        if self.scale != "real":
            parts.append({"log": "log scales", "whole": "100 steps each"}[self.scale])
        return ", ".join(parts)

    @property
    def bounds(self) -> list[Any]:
        variable = {
            "real": damopso.Real(0, 1.5),
            "log": damopso.Real(0.01, 1.5, log=True),
            "whole": damopso.Real(0, 1.5, step=0.015),
        }[self.scale]
        return [variable] * (self.n_demands * self.n_sources)

    @cached_property
    def matrix(self) -> Array:
        rng, n = np.random.default_rng([self.seed, 0]), self.n_demands * self.n_sources
        matrix = np.kron(np.eye(self.n_demands), np.ones(self.n_sources))
        for row in matrix:
            row[rng.choice(n, self.shared, replace=False)] += rng.uniform(0.2, 0.6, self.shared)
        return matrix

    @cached_property
    def demand(self) -> Array:
        typical = np.random.default_rng([self.seed, 1]).uniform(0.25, 0.55, self.n_demands)
        return np.asarray(CURVES[self.curve][0](typical) * self.matrix.sum(axis=1))

    @cached_property
    def prices(self) -> Array:
        price = np.geomspace(1, 4, self.n_sources)
        return np.tile(np.column_stack([price, price[::-1]]), (self.n_demands, 1))

    def costs(self, x: Array) -> Array:
        return np.asarray(x**2 @ self.prices)

    def shortfalls(self, x: Array) -> Array:
        return np.asarray(self.demand - CURVES[self.curve][0](x) @ self.matrix.T)

    def __call__(self, x: Array) -> damopso.Evaluation:
        return damopso.Evaluation(self.costs(x), **{"gh"[self.exact]: self.shortfalls(x)})

    @cached_property
    def front(self) -> Array:
        """By SLSQP with exact slopes, on real variables."""
        from scipy.optimize import minimize

        limits = {
            "type": "eq" if self.exact else "ineq",
            "fun": lambda x: -self.shortfalls(x),
            "jac": lambda x: self.matrix * CURVES[self.curve][1](x),
        }
        x, points = np.full(len(self.prices), 0.5), []
        for mix in np.linspace(0, 1, 31):
            price = self.prices @ [mix, 1 - mix]
            x = minimize(
                lambda x, price=price: (x**2 @ price, 2 * x * price),
                x,
                jac=True,
                method="SLSQP",
                bounds=[(0, 1.5)] * len(x),
                constraints=limits,
            ).x
            points.append(self.costs(x))
        first, second = np.array(points)[::-1].T
        along = np.linspace(first[0], first[-1], 1000)
        return np.column_stack([along, np.interp(along, first, second)])

    def share(self, result: damopso.Result) -> float:
        """Of the true hypervolume, from a tenth of the front's range beyond its ends."""
        reference = self.front.max(axis=0) + 0.1 * np.ptp(self.front, axis=0)
        found, true = (moocore.hypervolume(f, ref=reference) for f in (result.f, self.front))
        return float(found / true) if result.feasible else 0.0


class Knapsack:
    """Zitzler and Thiele's (1999): two knapsacks, each of which holds half of its items' weight."""

    def __init__(self, n_items: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self._profits, self._weights = rng.integers(10, 101, (2, n_items, 2)).astype(float)
        self._room = self._weights.sum(axis=0) / 2
        self.bounds = [damopso.Integer(0, 1)] * n_items

    def __call__(self, x: Array) -> damopso.Evaluation:
        return damopso.Evaluation(-(x @ self._profits), x @ self._weights - self._room)

    @cached_property
    def front(self) -> Array:
        """With parts of items allowed, which no whole choice can beat."""
        from scipy.optimize import linprog

        mixes = np.linspace(0, 1, 201)
        costs = (-self._profits @ [mix, 1 - mix] for mix in mixes)
        x = [linprog(cost, self._weights.T, self._room, bounds=(0, 1)).x for cost in costs]
        return np.asarray(-np.array(x) @ self._profits)

    def missing(self, f: Array) -> float:
        """The share of that front's hypervolume, from a tenth of its range beyond its ends."""
        reference = self.front.max(axis=0) + 0.1 * np.ptp(self.front, axis=0)
        found, true = (moocore.hypervolume(each, ref=reference) for each in (f, self.front))
        return float(1 - found / true)

    def nsga2(self, budget: int, seed: int) -> Array:
        """Return the front of pymoo's NSGA-II, with uniform crossover and bit flips."""
        from pymoo.algorithms.moo.nsga2 import NSGA2
        from pymoo.core.problem import Problem
        from pymoo.operators.crossover.ux import UniformCrossover
        from pymoo.operators.mutation.bitflip import BitflipMutation
        from pymoo.operators.sampling.rnd import BinaryRandomSampling
        from pymoo.optimize import minimize

        evaluate = self

        class Binary(Problem):  # type: ignore[misc]
            def _evaluate(self, x: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
                answer = evaluate(x.astype(float))
                out["F"], out["G"] = answer.f, answer.g

        problem = Binary(n_var=len(self.bounds), n_obj=2, n_ieq_constr=2, xl=0, xu=1, vtype=bool)
        algorithm = NSGA2(
            sampling=BinaryRandomSampling(),
            crossover=UniformCrossover(),
            mutation=BitflipMutation(),
        )
        return np.asarray(minimize(problem, algorithm, ("n_eval", budget), seed=seed).F)
