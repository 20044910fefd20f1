"""The problems and budgets: those that are reported, and those that parameters are chosen on.

To add a problem, add a `Case`. Its `make` returns anything with `bounds`, `n_objectives`, a call
on one design or many and, for IGD, `front()`; constraints follow the objectives in the answer
and are counted by `n_constraints`.
"""

import dataclasses
import functools
import importlib
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from damopso import problems

from ..task import Array

Indicator = Literal["IGD", "IGD+", "hypervolume shortfall"]
SHORTFALL: Indicator = "hypervolume shortfall"


@dataclasses.dataclass(frozen=True)
class Case:
    """A problem, a budget and the indicator that judges a run. Lower is better for all."""

    name: str
    make: Callable[[], Any]
    budget: int = 30_000
    indicator: Indicator = "IGD"
    first_seed: int = 1

    def at(self, budget: int) -> Case:
        return dataclasses.replace(self, budget=budget)

    def seeds(self, count: int) -> range:
        return range(self.first_seed, self.first_seed + count)


def builtin(name: str, indicator: Indicator = "IGD", **options: int) -> Case:
    """Return a case of `damopso.problems.get`."""
    make = functools.partial(problems.get, name, **options)
    return Case(make().name, make, indicator=indicator)


class _PymooProblem:
    def __init__(self, name: str, with_constraints: bool, *options: int) -> None:
        from pymoo.problems import get_problem

        if name.startswith("RCM"):
            problem = getattr(importlib.import_module("cmo.problems.rcm"), name)()
        else:
            problem = get_problem(name, *options)
        self._problem = problem
        self.bounds = list(zip(map(float, problem.xl), map(float, problem.xu), strict=True))
        self.n_objectives = problem.n_obj
        self.n_constraints = problem.n_ieq_constr if with_constraints else 0
        self._wanted = ["F", "G"] if self.n_constraints else ["F"]

    def __call__(self, x: ArrayLike) -> Array:
        # Some of these divide by zero on a bound, which is simply a failed evaluation.
        with np.errstate(divide="ignore", invalid="ignore"):
            out = self._problem.evaluate(np.array(x), return_as_dictionary=True)
        return np.hstack([out[key] for key in self._wanted])


def constrained(name: str, *options: int) -> Case:
    """Return a case of one of pymoo's constrained problems.

    It is judged by hypervolume, which needs no true front: pymoo would download those.
    """
    make = functools.partial(_PymooProblem, name, True, *options)
    return Case("-".join(map(str, ("pymoo", name, *options))), make, indicator=SHORTFALL)


def real_world(number: int) -> Case:
    """Return a case of Kumar and others' (2021) engineering problems, from the cmo package."""
    make = functools.partial(_PymooProblem, f"RCM{number}", True)
    return Case(f"rcm{number}", make, 10_000, SHORTFALL)


def unconstrained(name: str) -> Case:
    """Return a case of the objectives alone of one of pymoo's problems."""
    make = functools.partial(_PymooProblem, name, False)
    return Case(f"pymoo-{name}-objectives", make, indicator=SHORTFALL)


def _for_tuning(*cases: Case) -> list[Case]:
    return [dataclasses.replace(case, first_seed=1001) for case in cases]


ZDT = ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6")
DTLZ = ("dtlz1", "dtlz2", "dtlz3", "dtlz4")

PAPER = [builtin(name) for name in ZDT]

MAIN = [
    *(builtin(name, shift=seed) for seed, name in enumerate(ZDT + DTLZ, 1)),
    *map(builtin, ("dtlz7", "uf1", "uf2", "uf4", "uf7", "wfg4", "wfg6", "wfg7", "wfg9")),
]

SMALL = [
    builtin("four_bar_truss", SHORTFALL),
    builtin("hatch_cover", SHORTFALL),
    builtin("disc_brake", SHORTFALL),
    builtin("crashworthiness", SHORTFALL),
    builtin("rocket_injector", SHORTFALL),
    builtin("zdt1", SHORTFALL, n_variables=10, rotation=1),
    builtin("zdt2", SHORTFALL, n_variables=10, rotation=2),
    builtin("zdt3", SHORTFALL, n_variables=10, rotation=3),
    builtin("dtlz2", SHORTFALL, rotation=4),
]

MANY = [
    case
    for m in (5, 10)
    for case in (
        builtin("dtlz1", "IGD+", n_objectives=m, shift=10),
        builtin("dtlz2", "IGD+", n_objectives=m, shift=11),
        builtin("dtlz4", "IGD+", n_objectives=m, shift=12),
        builtin("wfg4", "IGD+", n_objectives=m),
    )
]

CONSTRAINED = [
    *map(constrained, ("bnh", "osy", "tnk", "welded_beam")),
    *(constrained(f"mw{number}") for number in range(1, 15)),
    *(constrained(f"ctp{number}") for number in range(1, 9)),
]

# All that cmo has.
REAL_WORLD = [real_world(number) for number in (*range(1, 9), *range(10, 22), 25, 27, 29)]

# The problems of the two plots.
PLOTTED = [case for case in MAIN if case.name in ("zdt3-shift3", "zdt4-shift4", "uf2")]
PLOTTED_BUDGETS = (1_000, 2_000, 5_000, 10_000, 30_000)

TUNING_MAIN = _for_tuning(
    builtin("zdt1", n_variables=24, shift=101),
    builtin("zdt2", n_variables=36, shift=102),
    builtin("zdt3", n_variables=24, shift=103),
    builtin("zdt4", n_variables=12, shift=104),
    builtin("zdt6", n_variables=12, shift=105),
    builtin("dtlz1", n_variables=8, shift=106),
    builtin("dtlz2", n_variables=16, shift=107),
    builtin("dtlz3", n_variables=11, shift=108),
    builtin("dtlz4", n_variables=10, shift=109),
    builtin("dtlz5", shift=110),
    builtin("dtlz6"),
    builtin("dtlz7", n_variables=16, shift=111),
    *map(builtin, ("uf3", "uf6", "uf8", "uf9", "wfg1", "wfg2", "wfg3", "wfg5", "wfg8")),
    builtin("uf1", n_variables=20),
    builtin("wfg6", n_variables=16),
    builtin("wfg9", n_variables=16),
)

# Not two_bar_truss or welded_beam: the ends of their fronts lie so many decades out that every
# run has nearly all of the hypervolume, and a ratio of shortfalls is noise.
TUNING_SMALL = _for_tuning(
    unconstrained("carside"),
    unconstrained("kursawe"),
    unconstrained("srn"),
    builtin("zdt1", SHORTFALL, n_variables=6, rotation=101),
    builtin("zdt2", SHORTFALL, n_variables=8, rotation=102),
    builtin("zdt3", SHORTFALL, n_variables=12, rotation=103),
    builtin("dtlz2", SHORTFALL, n_variables=6, rotation=104),
    builtin("dtlz5", SHORTFALL, rotation=105),
)

TUNING_MANY = _for_tuning(
    builtin("dtlz1", "IGD+", n_objectives=8, shift=112),
    builtin("dtlz2", "IGD+", n_objectives=4, shift=113),
    builtin("dtlz2", "IGD+", n_objectives=9, shift=114),
    builtin("dtlz4", "IGD+", n_objectives=6, shift=115),
    builtin("wfg5", "IGD+", n_objectives=6),
    builtin("wfg8", "IGD+", n_objectives=9),
)

TUNING_CONSTRAINED = _for_tuning(
    *map(constrained, ("srn", "truss2d", "carside", "c1dtlz1", "c2dtlz2", "c3dtlz4")),
    *map(constrained, ("dc1dtlz1", "dc2dtlz1", "dc3dtlz1")),
    # The second number picks which of diversity, feasibility and convergence is made hard.
    *(constrained(f"dascmop{number}", hard) for number, hard in ((1, 8), (2, 12), (4, 6), (5, 11))),
    *(constrained(f"dascmop{number}", hard) for number, hard in ((3, 13), (6, 9), (9, 16))),
)
