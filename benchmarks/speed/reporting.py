"""How long a study takes to explain, and its report to write and to open."""

import contextlib
import tempfile
from pathlib import Path
from time import perf_counter

import damopso

from ..markdown import figure, table
from .borrowed import from_tests
from .timing import Ratio, Report, Settings

# The page sets these marks as it draws.
MARKS = ("front drawn", "all drawn")


def _opening(page: Path) -> list[float]:
    """Return the seconds to each mark, in a newly started Chromium."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        contextlib.closing(from_tests("browser").Browser(Path(folder))) as browser,
    ):
        browser.open(page)
        return [
            browser.run(f"performance.getEntriesByName({m!r})[0].startTime") / 1e3 for m in MARKS
        ]


def _study(budget: int) -> damopso.Result:
    problem = damopso.problems.get("zdt1")
    return damopso.minimize(
        problem, problem.bounds, vectorized=True, max_evaluations=budget, record=True, seed=1
    )


def report(settings: Settings) -> Report:
    """Explaining a study, and writing and opening its report"""
    if from_tests("browser").CHROMIUM is None:
        return Report(["Not measured, since Chromium is not installed."])
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "report.html"
        _study(10).report(page)  # Pays for the imports.
        for budget in 100, settings.budget:
            explained, written = _study(budget), _study(budget)
            start = perf_counter()
            explained.explain()
            middle = perf_counter()
            written.report(page)
            seconds = middle - start, perf_counter() - middle
            rounds = [_opening(page) for _ in range(settings.process_rounds)]
            front, whole = map(min, zip(*rounds, strict=True))
            size = page.stat().st_size / 1e6
            rows.append([f"{budget:,}", *map(figure, (*seconds, front, whole, size))])
    header = ["Evaluations", "`explain()`", "`report()`", "Front drawn", "All drawn", "MB"]
    return Report(
        [
            "Seconds, for ZDT1 with 30 variables. Each call fits its own model. The page is opened "
            "in a newly started headless Chromium, without a graphics card.",
            table(header, rows),
        ],
        [Ratio(f"Seconds until the front of {settings.budget:,} is drawn", front, most=3)],
    )
