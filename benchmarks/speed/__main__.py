"""Time damopso beside its peers and write the ratios. Run it on an idle machine."""

import argparse
import sys
from collections.abc import Callable, Sequence

from .. import pages
from ..markdown import table
from ..peers import PACKAGES
from ..task import POPULATION
from . import calls, features, overhead, reporting, scaling, simd
from .timing import Ratio, Report, Settings

# A section's docstring is its title.
SECTIONS: dict[str, Callable[[Settings], Report]] = {
    section.__name__: section
    for section in (
        calls.zdt1,
        calls.constrained,
        calls.dtlz2,
        features.features,
        calls.trivial,
        calls.python,
        calls.short,
        overhead.threads,
        overhead.asktell,
        overhead.imports,
        reporting.report,
        scaling.growth,
        simd.kernels,
    )
}
CHARTED = {"zdt1", "dtlz2", "python"}


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = pages.parser("speed", __doc__)
    add, usual = parser.add_argument, Settings()
    add(
        "--section",
        nargs="+",
        choices=SECTIONS,
        default=list(SECTIONS),
        metavar="SECTION",
        help=f"from {', '.join(SECTIONS)} (default: all)",
    )
    add("--rounds", type=int, default=usual.rounds, help="best of so many (%(default)s)")
    add("--evaluations", type=int, default=usual.budget, help="of a run (%(default)s)")
    add("--growth-strategy", choices=calls.STRATEGIES, default=usual.growth_strategy)
    arguments = parser.parse_args(argv)
    if arguments.rounds < 1:
        parser.error(f"--rounds must be at least 1, got {arguments.rounds}")
    if arguments.evaluations < 2 * POPULATION or arguments.evaluations % POPULATION:
        parser.error(
            f"--evaluations must be two or more whole populations of {POPULATION}, "
            f"got {arguments.evaluations}"
        )
    return arguments


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parse(argv)
    settings = Settings(arguments.evaluations, arguments.rounds, arguments.growth_strategy)
    output = pages.Pages("speed", ["numba", "optuna", *PACKAGES], arguments.output, argv)
    panels: dict[str, dict[str, float]] = {}
    for name in arguments.section:
        report = SECTIONS[name](settings)
        if report.ratios:
            rows = map(Ratio.row, report.ratios)
            report.paragraphs.append(table(["Ratio", "Measured", "Target", "Aim"], rows))
        output.write(name, SECTIONS[name].__doc__, report.paragraphs)
        for title, bars in report.bars.items():
            panels.setdefault(title, {}).update(bars)
    if CHARTED.issubset(arguments.section):
        from . import chart

        chart.draw(panels, settings.budget, output.picture("speed"))
    return 0


if __name__ == "__main__":
    sys.exit(main())
