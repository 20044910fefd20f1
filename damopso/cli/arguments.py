"""The command line and its help."""

import argparse
import math
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path

from damopso._utils.phrases import quoted, suggestion
from damopso._utils.version import __version__
from damopso.cli.errors import UsageError
from damopso.strategy import STRATEGIES

_STRATEGY_HELP = "default: guided for a command or by hand, up to a budget of 500; else extended"
_EXAMPLES = """\
examples:
  damopso run zdt1 --seed 1                   try it on a test problem
  damopso run problem.toml --state run.npz    optimize a program; repeat to resume

  damopso tell problem.toml --state run.npz earlier.xlsx    what you have so far
  damopso ask problem.toml --state run.npz -n 8 > designs.csv
  damopso tell problem.toml --state run.npz designs.csv
  damopso show problem.toml --state run.npz --report study.html

exit codes:
  0 done           1 evaluations are failing    2 bad command line
  3 bad problem or results file                 4 state file refused
  5 cannot write   129, 130, 143 interrupted    141 closed pipe
"""
_RUN_EXAMPLES = """\
examples:
  damopso run zdt1 --seed 1 --output front.csv --plot front.png
  damopso run problem.toml --state run.npz                      start, or resume
  damopso run problem.toml --state run.npz --evaluations 5000   extend

a problem file:
  [variables]
  width = { low = 0.1, high = 2.0 }
  ribs = { low = 1, high = 8, type = "integer" }
  alloy = { options = ["steel", "aluminium"] }

  [objectives]
  mass = "minimize"
  stiffness = "maximize"
  frequency = { target = 440 }    # or a range: [435, 445]

  [constraints]
  stress = { max = 250 }

  [evaluate]    # the command prints lines such as: mass = 1.5
  command = ["{here}/simulate", "{width}", "{ribs}", "{alloy}"]

  [search]
  max_evaluations = 2000
"""
_ASK_EXAMPLES = """\
examples:
  damopso ask problem.toml --state run.npz -n 8 > designs.csv
  damopso ask problem.toml --state run.npz --output next.xlsx --predict
  damopso ask problem.toml --state run.npz --hold site=B --same heat
  damopso ask problem.toml --state run.npz --revise     after editing the problem
  damopso ask problem.toml --state run.npz --pending    those still to be told, again

'damopso run --help' shows a problem file. Its [evaluate] table is not needed here.
"""
_TELL_EXAMPLES = """\
A row left blank stays pending. Write 'failed' in a result cell if the experiment
failed, edit the design if you ran another, and give a design of your own the id 'new'.
A sheet of earlier experiments needs no ids, and no state yet. Telling a file again
adds only the rows that are new, and results may come in pieces: an id or a label and
one value will do. A column 'error NAME' gives the standard error of the objective NAME.

examples:
  damopso tell problem.toml --state run.npz results.csv
  damopso tell problem.toml --state run.npz results.csv --dry-run
  damopso tell problem.toml --state run.npz results.csv --correct
  damopso tell problem.toml --state run.npz earlier.xlsx --column "dose=equiv." --label run
"""
_SHOW_EXAMPLES = """\
examples:
  damopso show problem.toml --state run.npz
  damopso show problem.toml --state run.npz --output front.csv --plot front.png
  damopso show problem.toml --state run.npz --all --output all.xlsx
  damopso show problem.toml --state run.npz --explain
  damopso show problem.toml --state run.npz --report study.html
"""


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line."""
    options = _parser().parse_args(argv)
    if options.was and not options.revise:
        raise UsageError("--was belongs to --revise; pass both")
    if options.revise and options.state is None:
        raise UsageError("--revise needs the --state that is to be revised")
    if options.command == "ask" and options.pending and (options.hold or options.same):
        raise UsageError("--hold and --same are for new designs; leave them out, or --pending")
    return options


def assignments(flag: str, texts: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """Read a flag's NAME=TEXT arguments. Either side may have an equals sign of its own."""
    found: dict[str, str] = {}
    for text in (unicodedata.normalize("NFC", text) for text in texts):
        splits = [(text[:i].strip(), text[i + 1 :].strip()) for i, c in enumerate(text) if c == "="]
        if not splits:
            raise UsageError(f"{flag} takes a name, '=' and a text, got {quoted(text)}")
        name, value = next((pair for pair in splits[::-1] if pair[0] in names), splits[0])
        if name not in names:
            hint = suggestion(name, names)
            if value in names:
                hint = f"The problem's name comes first: {quoted(f'{value}={name}')}."
            raise UsageError(f"{flag}: the problem has no {quoted(name)}. {hint}")
        if found.setdefault(name, value) != value:
            raise UsageError(f"{flag} is given twice for {name!r}")
    return found


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="damopso",
        description="Find the best trade-offs between conflicting objectives.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"damopso {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, examples: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=examples,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        other = ", or a test problem's name such as zdt1" if name == "run" else ""
        sub.add_argument("problem", metavar="PROBLEM", help=f"a TOML problem file{other}")
        sub.add_argument(
            "--state",
            type=Path,
            metavar="FILE",
            required=name != "run",
            help="the file that keeps the search between commands, such as run.npz",
        )
        sub.add_argument(
            "--revise", action="store_true", help="accept a changed problem, and keep every result"
        )
        sub.add_argument(
            "--was",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="with --revise: a new variable's value so far, or a name's or option's old one",
        )
        return sub

    run = command("run", "optimize a program, a Python function or a test problem", _RUN_EXAMPLES)
    _add_search(run, "the problem file's, or 30000")
    _add_outputs(run)
    add = run.add_argument
    add("--workers", type=_workers, metavar="N", help="evaluations at once; -1 for all cores")
    add("--max-time", type=_seconds, metavar="SECONDS", help="start no evaluation after this long")
    add("--log", type=Path, metavar="FILE", help="write every evaluation to this CSV file")
    add("--workdir", type=Path, metavar="FOLDER", help="where to make a command's folders")
    add("--keep", action="store_true", help="keep the folders of successful evaluations too")
    add(
        "--same-model",
        action="store_true",
        help="trust the stored results although the command or function changed",
    )

    ask = command("ask", "write designs to try by hand, as CSV or a workbook", _ASK_EXAMPLES)
    which = ask.add_mutually_exclusive_group()
    which.add_argument("-n", type=_at_least(1), help="how many (default: 8)")
    which.add_argument("--pending", action="store_true", help="write the pending ones, and no new")
    add = ask.add_argument
    add("--output", "-o", type=Path, metavar="FILE", help="write to this .csv or .xlsx file")
    add("--predict", action="store_true", help="add what the model expects of each design")
    add(
        "--hold",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="give every new design this value; once for each variable",
    )
    add(
        "--same",
        action="append",
        default=[],
        metavar="NAME",
        help="have one value chosen for all the new designs; repeat it, or use commas",
    )
    _add_search(ask, "the problem file's, or no limit")

    tell = command("tell", "record the results of designs tried by hand", _TELL_EXAMPLES)
    add = tell.add_argument
    add("results", metavar="RESULTS", help="a CSV file or .xlsx workbook; - for standard input")
    add(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADING",
        help="read NAME from the column with this heading; from none if it is empty",
    )
    add("--sheet", metavar="NAME", help="the workbook's sheet, if several have results")
    add(
        "--label",
        metavar="HEADING",
        help="the column that names each experiment; none if it is empty",
    )
    add(
        "--note",
        action="append",
        default=[],
        metavar="HEADING",
        help="keep this column too, as dates and notes are kept",
    )
    add(
        "--status",
        action="append",
        default=[],
        metavar="WORD=STATUS",
        help="a word of yours means ok, failed, discarded or abandoned",
    )
    add("--replicates", action="store_true", help="columns such as 'yield 1' are replicates")
    add("--same-units", action="store_true", help="a column's unit only seems to have changed")
    add("--skip-unreadable", action="store_true", help="list such rows, and take the others")
    again = tell.add_mutually_exclusive_group().add_argument
    again("--correct", action="store_true", help="replace what was told before, and list it")
    again("--repeat", action="store_true", help="other results for a known design are repeats")
    add("--decimal", choices=("point", "comma"), help="the decimal mark in a number like 1,234")
    add("--as-written", action="store_true", help="take every design exactly as it is written")
    add("--dry-run", action="store_true", help="check the file and record nothing")
    _add_search(tell, "the problem file's, or no limit")

    show = command("show", "show the front, its knee and what is pending", _SHOW_EXAMPLES)
    _add_outputs(show)
    show.add_argument(
        "--explain",
        action="store_true",
        help="say which variables matter, and how far to trust that",
    )
    return parser


def _add_search(parser: argparse.ArgumentParser, budget: str) -> None:
    add = parser.add_argument
    add("--seed", type=_at_least(0), metavar="N", help="makes the search repeatable")
    add("--strategy", choices=STRATEGIES, help=_STRATEGY_HELP)
    add(
        "--evaluations",
        type=_at_least(1),
        metavar="N",
        help=f"the whole budget (default: {budget})",
    )


def _add_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", "-o", metavar="FILE", help="write the front as .csv or .xlsx; - is stdout")
    add("--all", action="store_true", help="give every experiment, with its id and status")
    add("--report", type=Path, metavar="FILE", help="write an interactive report as .html")
    add("--plot", type=Path, metavar="FILE", help="draw the front in a .png, .svg or .pdf file")
    add("--json", action="store_true", help="print JSON instead of the summary")


def _at_least(least: int) -> Callable[[str], int]:
    def check(text: str) -> int:
        try:
            if int(text) >= least:
                return int(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be a whole number from {least} up, got {text!r}")

    return check


def _workers(text: str) -> int:
    return -1 if text == "-1" else _at_least(1)(text)


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number of seconds above 0, got {text!r}")
