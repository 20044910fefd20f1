"""Run the quality benchmark and write its tables. Run it again to resume."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import pages
from ..peers import PACKAGES, PEERS
from . import ours, reports, suites
from .runs import CACHE, Cache, execute, matches


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, got {text!r}")
    return int(text)


def _prefixes(text: str) -> list[str]:
    """Expand one name of --only or --redo, refusing any that would select nothing."""
    if text == "peers":
        return list(PEERS)
    names = [ours.NAME, *PEERS]
    if not text or not (matches(text, [ours.NAME]) or any(matches(n, [text]) for n in names)):
        raise argparse.ArgumentTypeError(
            f"must be 'peers' or the start of one of {', '.join(names)}; got {text!r}"
        )
    return [text]


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = pages.parser("quality", __doc__)
    add = parser.add_argument
    add(
        "--suite",
        nargs="+",
        choices=suites.NAMES,
        default=suites.REPORTED,
        metavar="SUITE",
        help=f"from {', '.join(suites.NAMES)} (default: all but the last two)",
    )
    add("--jobs", type=_positive, help="processes (default: one a core)")
    add("--seeds", type=_positive, help="at most this many seeds of any algorithm")
    names: dict[str, Any] = {"nargs": "+", "type": _prefixes, "default": [], "metavar": "NAME"}
    add("--only", **names, help="run only algorithms whose name starts so, or 'peers'")
    add("--redo", **names, help="first delete such algorithms' cached runs, in every suite")
    add("--report", action="store_true", help="run nothing: report what the cache holds")
    add("--cache", type=Path, default=CACHE, help="folder of fronts (default: benchmarks/cache)")
    arguments = parser.parse_args(argv)
    if arguments.report and arguments.redo:
        parser.error("--report runs nothing, so it cannot --redo")
    arguments.only = [prefix for group in arguments.only for prefix in group]
    arguments.redo = [prefix for group in arguments.redo for prefix in group]
    return arguments


def _report(
    suite: str, sections: Sequence[suites.Section], cache: Cache, output: pages.Pages
) -> None:
    parts = []
    for section in sections:
        results = section.load(cache)
        parts += [f"## {section.title}", section.report(results), results.seeds()]
        anything = any(runs for fronts in results.fronts.values() for runs in fronts.values())
        if section.report is reports.progress and anything:
            from . import plots

            plots.fronts(results, output.picture("fronts"))
            plots.progress(results, output.picture("progress"))
    output.write(suite, f"Quality: the suite `{suite}`", parts)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parse(argv)
    cache = Cache(arguments.cache)
    chosen = {suite: suites.sections(suite) for suite in arguments.suite}
    if arguments.seeds:
        for sections in chosen.values():
            sections[:] = [section.with_seeds(arguments.seeds) for section in sections]

    failures = 0
    if not arguments.report:
        cache.forget(arguments.redo)
        jobs = cache.missing(
            job
            for sections in chosen.values()
            for section in sections
            for job in section.jobs()
            if not arguments.only or matches(job.algorithm.name, arguments.only)
        )
        try:
            failures = execute(jobs, cache, arguments.jobs) if jobs else 0
        except KeyboardInterrupt:
            print("Interrupted. The same command resumes; leave out --redo.", file=sys.stderr)
            return 130

    output = pages.Pages("quality", [*PACKAGES, "cmo"], arguments.output, argv)
    for suite, sections in chosen.items():
        _report(suite, sections, cache, output)
    if failures:
        print(f"{failures} runs failed, and are missing from the tables.", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
