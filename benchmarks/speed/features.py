"""What each feature costs, as a multiple of the same run without it."""

import math
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import damopso

from ..markdown import figure, table
from .objectives import trivial
from .timing import Ratio, Report, Settings, race

N_VARIABLES = 6
PLAIN = "Nothing more"


def _limit(x: Any) -> Any:
    return x[2] * x[3] - 0.5


def _binding(x: Any) -> Any:
    return 0.5 - x[1] * x[2]


def _with_g(x: Any) -> damopso.Evaluation:
    first = x[0]
    return damopso.Evaluation([first, x[1] - first], x[2] * x[3] - 0.5)


def _with_error(x: Any) -> damopso.Evaluation:
    first = x[0]
    return damopso.Evaluation([first, x[1] - first], f_error=0.1)


def _failing(x: Any) -> Any:
    first = x[0]
    return math.nan if 0.45 < first < 0.55 else [first, x[1] - first]


def _named(design: Any) -> list[float]:
    first = design["x0"]
    return [first, design["x1"] - first]


def _of_array(design: Any) -> Any:
    return trivial(design["x"])


def _steered(budget: int) -> None:
    optimizer = damopso.Optimizer([(0, 1)] * N_VARIABLES, max_evaluations=budget, seed=1)
    while batch := optimizer.ask(100, hold={2: 0.5}, same=[3]):
        optimizer.tell(batch, list(map(trivial, batch.x)))


def _kinds(named: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """A function and bounds for each further kind of variable, if this commit has them."""
    if not hasattr(damopso, "Candidates"):
        return {}
    rows = np.random.default_rng(0).random((100_000, N_VARIABLES))
    changes = {
        "a condition": {"x4": damopso.Integer(0, 1), "x5": damopso.Real(0, 1, when={"x4": 1})},
        "100 described options": {"x5": damopso.Choice(range(100), descriptors=rows[:100])},
        "an order of 20": {"x5": damopso.Permutation(20)},
    }
    return {
        "Dict bounds with an array": (_of_array, {"x": damopso.Real(0, 1, shape=N_VARIABLES)}),
        **{f"Dict bounds with {name}": (_named, named | more) for name, more in changes.items()},
        "100,000 candidates": (_named, damopso.Candidates(dict(zip(named, rows.T, strict=True)))),
    }


def runs(budget: int, folder: Path) -> dict[str, tuple[Callable[[], Any], float | None]]:
    """Return each run, and the most that it may cost."""
    from scipy.optimize import LinearConstraint

    def run(fun: Any = trivial, bounds: Any = ((0.0, 1.0),) * N_VARIABLES, **options: Any) -> Any:
        if "log" in options:
            options["log"].unlink(missing_ok=True)
        return damopso.minimize(fun, bounds, max_evaluations=budget, seed=1, **options)

    linear, ones = LinearConstraint(np.ones(N_VARIABLES), ub=3), np.ones(N_VARIABLES)
    named: dict[str, Any] = {f"x{i}": (0, 1) for i in range(N_VARIABLES)}
    steering = {
        "A target": (partial(run, targets={0: 0.5}), None),
        "`f_error` in each `Evaluation`": (partial(run, _with_error), None),
        "`hold=` and `same=`, in batches of 100": (partial(_steered, budget), None),
    }
    return {
        PLAIN: (run, None),
        "`constraints=`, a trivial function": (partial(run, constraints=_limit), 2),
        "An `Evaluation` with one `g`": (partial(run, _with_g), 2.5),
        "A `LinearConstraint`": (partial(run, constraints=linear), 2),
        "A curved limit that binds": (partial(run, constraints=_binding), None),
        "NaN on a tenth of the front": (partial(run, _failing), 2),
        "`log=`": (partial(run, log=folder / "log.csv"), 5),
        "`record=False`": (partial(run, record=False), 1.0),
        "Dict bounds": (partial(run, _named, named), None),
        **{name: (partial(run, *rest), None) for name, rest in _kinds(named).items()},
        "Steps": (lambda: run(bounds=[damopso.Real(0, 1, step=0.001)] * N_VARIABLES), None),
        "A mixture rule": (partial(run, rules=LinearConstraint(ones, 1, 1)), None),
        "A rule that is a function": (partial(run, rules=_limit), None),
        "`noisy=True`": (partial(run, noisy=True), None),
        **(steering if hasattr(damopso, "Explanation") else {}),
    }


def features(settings: Settings) -> Report:
    """A trivial function of one design with six variables, and one feature more"""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        every = runs(settings.budget, Path(folder))
        timings = race({name: run for name, (run, _) in every.items()}, settings.rounds, repeats=2)
    report, rows = Report(), []
    for name, (_, most) in every.items():
        cost = timings[name].seconds / timings[PLAIN].seconds
        rows.append([name, figure(timings[name].seconds * 1e9 / settings.budget), figure(cost)])
        report.ratios += [Ratio(f"{name}: time over the plain run's", cost, most=most)] * bool(most)
    header = ["The run also has", "Nanoseconds an evaluation", "Times the plain run's"]
    report.paragraphs.append(table(header, rows))
    return report
