"""damopso against itself, as the problem grows."""

import dataclasses
import itertools
from typing import Any, NamedTuple

from ..markdown import figure, table
from .probe import Probe, measure
from .timing import Ratio, Report, Settings


class _Series(NamedTuple):
    label: str
    problem: str
    field: str
    sizes: tuple[int, ...]
    most: float | None  # growth in time allowed for a tenfold size


def growth(settings: Settings) -> Report:
    """Growth in time and memory"""
    budget = settings.budget
    series = [
        _Series("budget", "zdt1", "max_evaluations", (budget, 10 * budget, 100 * budget), 12),
        _Series("variables", "zdt1", "n_variables", (30, 300, 3_000, 10_000), 10),
        _Series("archive", "zdt1", "archive_size", (100, 1_000, 10_000), 3),
        _Series("archive", "dtlz2", "archive_size", (100, 1_000, 10_000), 3),
        _Series("swarm", "zdt1", "swarm_size", (100, 1_000, 10_000), 1.5),
        _Series("objectives", "dtlz2", "n_objectives", (2, 3, 5, 10, 15), None),
    ]

    def probe(each: _Series, size: int) -> Probe:
        change: dict[str, Any] = {each.field: size}
        return dataclasses.replace(Probe(each.problem, settings.growth_strategy, budget), **change)

    found = measure(
        (probe(each, n) for each in series for n in each.sizes), settings.process_rounds
    )
    report, rows = Report(), []
    for each in series:
        name = f"{each.problem.upper()}, {each.label}"
        for size in each.sizes:
            run = found[probe(each, size)]
            figures = map(figure, (run.seconds * 1e3, run.own_seconds * 1e3, run.peak_bytes / 1e6))
            rows.append([name, f"{size:,}", *figures, f"{run.front_size:,}"])
        for small, large in itertools.pairwise(each.sizes):
            if large != 10 * small:
                continue
            before, after = found[probe(each, small)], found[probe(each, large)]
            label = f"{name} {small:,} to {large:,}: growth in"
            slower = after.seconds / before.seconds
            report.ratios.append(Ratio(f"{label} time", slower, most=each.most))
    header = ["What grows", "Size", "Whole call, ms", "Without the objective, ms"]
    report.paragraphs += [
        f"The {settings.growth_strategy} strategy with a NumPy objective, and {budget:,} "
        "evaluations unless stated. Memory is the peak of the whole process, Python included.",
        table([*header, "Peak MB", "Rows of the front"], rows),
    ]
    return report
