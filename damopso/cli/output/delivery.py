"""What ``run`` and ``show`` give: a summary or JSON, a table, a picture and a report."""

import argparse
import json
from pathlib import Path
from typing import Any

from damopso._report.config import kernels
from damopso._utils.phrases import counted
from damopso._utils.version import __version__
from damopso.cli.errors import printable, say
from damopso.cli.output import explaining, pictures
from damopso.cli.output.destinations import write_table
from damopso.cli.output.summary import Summary
from damopso.cli.output.terminal import describe


def deliver(summary: Summary, options: argparse.Namespace) -> None:
    """Write what the options ask for. Files come first, so that a closed pipe loses nothing."""
    header, rows = summary.traced_front
    lists_all = options.all and summary.record is not None
    if lists_all:
        header, rows = summary.everything()
    if options.all and not (summary.record is not None and summary.record.complete):
        say("Warning: this state did not keep every evaluation, so some are missing.")
    title = "Experiments" if lists_all else "Front"
    saved_study = summary if options.state else None
    explanation = explaining.explanation_of(summary) if getattr(options, "explain", False) else None
    try:
        if options.output not in (None, "-"):
            write_table(header, rows, Path(options.output), title, saved_study)
            what = counted(len(rows), "row" if lists_all else "design")
            say(f"Wrote {what} to {options.output}.")
        if options.plot:
            pictures.write_plot(summary, options.plot)
            say(f"Drew the front in {options.plot}.")
        if options.report:
            pictures.write_report(summary, options.report)
            say(f"Wrote the report to {options.report}.")
    finally:
        # Even if a file could not be written, the front must not be lost with the process.
        if options.output == "-":
            write_table(header, rows, None, title, saved_study)
            if explanation:
                say(str(explanation))
        elif options.json:
            found = _as_json(summary)
            if lists_all:
                found["experiments"] = [dict(zip(header, row, strict=True)) for row in rows]
            if getattr(options, "explain", False):
                found["explanation"] = explanation and explaining.as_json(explanation)
            print(json.dumps(found, allow_nan=False))
        else:
            print(describe(summary, lists_all and not options.output))
            if explanation:
                print(f"\n{printable(str(explanation))}")
    if options.output and not lists_all and summary.values_are == "estimates":
        say("The front's objectives are the model's estimates; --all gives what was measured.")
    if summary.front and not summary.result.feasible:
        say("Warning: no design meets the constraints yet. These are the ones that come nearest.")


def _as_json(summary: Summary) -> dict[str, Any]:
    problem, optimizer, result = summary.problem, summary.optimizer, summary.result
    (names, front), table = summary.traced_front, summary.pending
    n = len(summary.front_header)
    headings, notes = table.annotations(table.pending, ["id", *problem.headings])
    designs = table.designs(table.pending.values())
    return {
        "problem": str(problem.path),
        "version": __version__,
        "strategy": optimizer.strategy.name,
        "kernels": kernels(),
        "variables": problem.names,
        "objectives": dict(problem.objectives),
        "targets": dict(problem.targets),
        "max_evaluations": optimizer.max_evaluations,
        "n_evaluations": result.n_evaluations,
        "n_failed": result.n_failed,
        "n_experiments": summary.n_experiments,
        "done": optimizer.done,
        "stop_reason": result.stop_reason,
        "seconds": summary.seconds,
        "igd": summary.igd(),
        "feasible": result.feasible,
        "knee": result.knee() if summary.front else None,
        "front": [dict(zip(names[:n], row[:n], strict=True)) for row in front],
        "front_values": summary.values_are,
        "front_ids": summary.ids,
        "front_experiments": (
            [dict(zip(names[n:], row[n:], strict=True)) for row in front] if names[n:] else None
        ),
        "pending": [
            dict(zip(["id", *problem.headings, *headings], [id_, *design, *texts], strict=True))
            for id_, design, texts in zip(table.pending, designs, notes, strict=True)
        ],
    }
