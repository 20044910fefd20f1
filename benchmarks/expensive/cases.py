"""The problems: those that are reported, and others on which to choose constants."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from damopso import Choice, Integer, Real

from ..quality.cases import Case as QualityCase
from ..quality.cases import builtin, constrained, unconstrained
from ..task import Array

Variable = Real | Integer | Choice


@dataclass(frozen=True)
class Case:
    """A problem. `many` maps rows of numbers, a choice as its index, to objectives and then
    constraints."""

    name: str
    variables: tuple[Variable, ...]
    many: Callable[[Array], Array]
    n_objectives: int
    n_constraints: int = 0
    #: The budget of each long run that maps out the best front.
    reference_budget: int = 100_000


def _plain(case: QualityCase) -> Case:
    problem = case.make()
    variables = tuple(Real(*pair) for pair in problem.bounds)
    n_constraints = getattr(problem, "n_constraints", 0)
    return Case(case.name, variables, problem, problem.n_objectives, n_constraints)


def _branin_currin(x: Array) -> Array:
    u, v = x.T
    a, b = 15 * u - 5, 15 * v
    branin = (b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6) ** 2
    branin += 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10
    ratio = (2300 * u**3 + 1900 * u**2 + 2092 * u + 60) / (100 * u**3 + 500 * u**2 + 4 * u + 20)
    return np.column_stack([branin, (1 - np.exp(-0.5 / np.maximum(v, 1e-12))) * ratio])


# Shear modulus, strength of 1 mm wire, its size exponent, and price.
_WIRES = np.array(
    [
        [79e3, 1780, 0.19, 2],
        [77e3, 1855, 0.187, 2.4],
        [81e3, 2210, 0.145, 5.2],
        [77e3, 1975, 0.108, 8],
    ]
)


def _spring(x: Array) -> Array:
    """The spring of examples/coil_spring.py: cost and length, with a narrow band of rates."""
    modulus, strength, exponent, price = _WIRES[x[:, 0].astype(int)].T
    wire, diameter, coils = x[:, 1] / 10, x[:, 2], x[:, 3]
    index = diameter / wire
    rate = modulus * wire**4 / (8 * diameter**3 * coils)
    stress = (4 * index + 2) / (4 * index - 3) * 2400 * diameter / (np.pi * wire**3)
    cost = price * 7.85e-6 * np.pi**2 / 4 * wire**2 * diameter * (coils + 2)
    length = (coils + 2) * wire + 345 / rate
    too_stressed = 1.2 * stress - 0.45 * strength / wire**exponent
    return np.column_stack([cost, length, too_stressed, 5.5 - rate, rate - 6.5, 4 - index])


def _vessel(x: Array) -> Array:
    """A pressure vessel of plates in sixteenths of an inch: cost against volume."""
    shell, head, radius, length = x[:, 0] / 16, x[:, 1] / 16, x[:, 2], x[:, 3]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return np.column_stack([cost, -volume, 0.0193 * radius - shell, 0.00954 * radius - head])


@functools.cache
def _digits() -> Any:
    from sklearn.datasets import load_digits

    return load_digits(return_X_y=True)


def _forest(x: Array) -> Array:
    """A random forest on scikit-learn's digits: held-out error against the log of its nodes."""
    from sklearn.ensemble import RandomForestClassifier

    images, labels = _digits()
    rows = []
    for trees, depth, leaf, features, samples, criterion in x.tolist():
        forest = RandomForestClassifier(
            int(trees),
            criterion=("gini", "entropy")[int(criterion)],
            max_depth=int(depth),
            min_samples_leaf=int(leaf),
            max_features=features,
            max_samples=samples,
            random_state=0,
        ).fit(images[:1200:2], labels[:1200:2])
        nodes = sum(tree.tree_.node_count for tree in forest.estimators_)
        rows.append([1 - forest.score(images[1::2], labels[1::2]), np.log10(nodes)])
    return np.array(rows)


def _poloni(x: Array) -> Array:
    def waves(a: Any, b: Any) -> tuple[Any, Any]:
        first = 0.5 * np.sin(a) - 2 * np.cos(a) + np.sin(b) - 1.5 * np.cos(b)
        return first, 1.5 * np.sin(a) - np.cos(a) + 2 * np.sin(b) - 0.5 * np.cos(b)

    (p, q), (r, s) = waves(1, 2), waves(*x.T)
    return np.column_stack([1 + (p - r) ** 2 + (q - s) ** 2, ((x + np.array([3, 1])) ** 2).sum(1)])


def _i_beam(x: Array) -> Array:
    """Area against deflection, under a limit on the bending stress."""
    height, width, web, flange = x.T
    inner = height - 2 * flange
    inertia = web * inner**3 + 2 * width * flange * (4 * flange**2 + 3 * height * inner)
    stress = 180e3 * height / inertia + 15e3 * width / (inner * web**3 + 2 * flange * width**3)
    return np.column_stack([2 * width * flange + web * inner, 6e4 / inertia, stress - 16])


def _reactor(x: Array) -> Array:
    """A made-up reaction in series, with four catalysts: yield against cost."""
    catalyst = x[:, 0].astype(int)
    heat, minutes, loading, washes = x[:, 1:].T
    making = np.array([1.0, 2.2, 0.5, 1.4])[catalyst] * loading * np.exp((heat - 80) / 25) / 40
    losing = np.array([1.0, 4.0, 0.2, 0.9])[catalyst] * np.exp((heat - 80) / 14) / 300
    made = making / (making + losing) * (1 - np.exp(-making * minutes)) * np.exp(-losing * minutes)
    cost = np.array([3.0, 2.0, 6.0, 9.0])[catalyst] * loading + heat * minutes / 600 + washes
    return np.column_stack([-made * (1 - 0.3 * 0.5**washes), cost])


def _gears(x: Array) -> Array:
    error = np.abs(6.931 - x[:, 2] * x[:, 3] / (x[:, 0] * x[:, 1]))
    return np.column_stack([error, x.max(axis=1)])


def _narrow(x: Array) -> Array:
    """Two bowls, feasible only near a sphere's surface."""
    shell = np.abs(np.sqrt(((x - 0.45) ** 2).sum(1)) - 0.35) - 0.02
    return np.column_stack(
        [((x - 0.2) ** 2).sum(1), ((x - 0.8) ** 2 * np.arange(1, 6)).sum(1), shell]
    )


@functools.cache
def reported() -> list[Case]:
    """Return the problems of the published figures. No constant is chosen on them."""
    wires = Choice(range(len(_WIRES)))
    return [
        *map(_plain, map(builtin, ("four_bar_truss", "hatch_cover", "disc_brake"))),
        *map(_plain, map(builtin, ("crashworthiness", "rocket_injector"))),
        Case("branin_currin", (Real(0, 1),) * 2, _branin_currin, 2),
        _plain(unconstrained("kursawe")),
        _plain(builtin("zdt1", n_variables=8, rotation=1)),
        _plain(builtin("zdt3", n_variables=6, rotation=3)),
        _plain(builtin("zdt2", n_variables=20, shift=2)),
        _plain(builtin("dtlz2", n_variables=7, rotation=4)),
        _plain(builtin("dtlz2", n_variables=6, n_objectives=4, shift=5)),
        _plain(builtin("wfg4", n_variables=6)),
        *map(_plain, map(constrained, ("osy", "tnk", "welded_beam"))),
        Case("spring", (wires, Integer(15, 60), Real(10, 40), Integer(3, 40)), _spring, 2, 4),
        Case("vessel", (*[Integer(1, 99)] * 2, Real(10, 200), Real(10, 240)), _vessel, 2, 2),
        Case(
            "digits_forest",
            (
                *(Integer(1, 12), Integer(2, 14), Integer(1, 20)),
                *(Real(0.02, 0.5, log=True), Real(0.1, 1.0), Choice(range(2))),
            ),
            _forest,
            2,
            reference_budget=1500,
        ),
    ]


@functools.cache
def tuning() -> list[Case]:
    """Return the problems on which constants are chosen."""
    beam = (Real(10, 80), Real(10, 50), Real(0.9, 5), Real(0.9, 5))
    reactor = (Choice(range(4)), Real(30, 130), Real(1, 120, True), Real(0.1, 5), Integer(0, 4))
    return [
        Case("poloni", (Real(-np.pi, np.pi),) * 2, _poloni, 2),
        _plain(unconstrained("carside")),
        _plain(builtin("zdt2", n_variables=5, rotation=102)),
        _plain(builtin("zdt3", n_variables=10, shift=103)),
        _plain(builtin("zdt1", n_variables=16, shift=101)),
        _plain(builtin("zdt6", n_variables=4, shift=105)),
        _plain(builtin("dtlz5", n_variables=8, rotation=105)),
        _plain(builtin("dtlz2", n_variables=6, rotation=104)),
        _plain(builtin("dtlz7", n_variables=5, shift=111)),
        _plain(builtin("dtlz2", n_variables=7, n_objectives=5, shift=113)),
        _plain(builtin("wfg4", n_variables=8)),
        _plain(builtin("wfg5", n_variables=6)),
        _plain(builtin("wfg7", n_variables=8, n_objectives=3)),
        _plain(builtin("uf2", n_variables=5)),
        *map(_plain, map(constrained, ("srn", "truss2d", "carside", "ctp3"))),
        Case("i_beam", beam, _i_beam, 2, 1),
        Case("reactor", reactor, _reactor, 2),
        Case("gears", (Integer(12, 60),) * 4, _gears, 2),
        Case("narrow", (Real(0, 1),) * 5, _narrow, 2, 1),
    ]


def named(name: str) -> Case:
    """Return the case of that name, from either list."""
    return next(case for case in (*reported(), *tuning()) if case.name == name)
