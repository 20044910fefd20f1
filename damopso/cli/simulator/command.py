"""Evaluate a design with the problem's command, in a folder of its own."""

import contextlib
import itertools
import json
import os
import shlex
import shutil
import signal
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from damopso._sheets.errors import InputError
from damopso._sheets.tables import error_names
from damopso._study.notes import CommandNotes
from damopso._study.rules import Region
from damopso._utils.cells import Value
from damopso._utils.phrases import listed
from damopso.cli.cells import flattened
from damopso.cli.errors import OutputError, say
from damopso.cli.problem.definition import Evaluate, ProblemFile
from damopso.cli.simulator.advice import doubts
from damopso.cli.simulator.layout import FAILURE, Layout
from damopso.cli.simulator.output_units import UnitChecker, is_same_unit
from damopso.cli.simulator.placeholders import fill, names_in
from damopso.cli.simulator.printout import MissingValueError, Printout
from damopso.cli.simulator.process import (
    STDIN,
    Ending,
    StoppedError,
    is_batch_file,
    run_program,
)
from damopso.cli.simulator.rounding import DesignRounder
from damopso.cli.simulator.sources import find_command_paths, hash_facts, hash_files
from damopso.cli.simulator.standard_errors import ErrorReader
from damopso.evaluation.answers import Evaluation

_MOST_DOUBTS = 20
#: The subdirectory of the workspace in which stored designs are evaluated again.
_REPEATS = "repeats"


class CommandFailedError(Exception):
    """One run of the command gave no result."""


class Simulator:
    """The objective for a problem with a ``command``. Several threads may call it at once."""

    _wants_id = _stops_on_outage = True

    def __init__(self, problem: ProblemFile, settings: Evaluate, root: Path, keep: bool) -> None:
        self.root = root
        self.first_failure = ""
        self._problem = problem
        self._settings = settings
        self._keep = keep
        self._blanks: dict[str, Any] = dict.fromkeys([*problem.space.variables, *problem.headings])
        self._errors = ErrorReader(problem)
        # Those of constrained outputs are read only to say that they are not used.
        constrained = problem.outputs[len(problem.objectives) :]
        self._unused = [n for n in error_names(constrained) if n not in problem.outputs]
        self._stop = threading.Event()
        self._said: set[str] = set()
        self._saying = threading.Lock()
        self._units = UnitChecker(CommandNotes(), uses_stored_units=False)
        self._finished_ids: set[int] = set()
        #: By id, the rules that a design breaks once it is rounded for the formats.
        self._broken_rules: dict[int, list[str]] = {}
        try:
            self._layout = Layout(settings, problem.here, root)
            found = dict.fromkeys(doubts(settings, self._layout.templates, problem.space))
            texts = [word for command in settings.command for word in command]
            texts += [template.text for template in self._layout.templates]
            self._rounder = DesignRounder(problem.space, texts)
            found |= dict.fromkeys(self._rounder.warnings)
            for doubt in itertools.islice(found, _MOST_DOUBTS):
                say(f"Warning: {doubt}")
            if len(found) > _MOST_DOUBTS:
                say(f"There are {len(found) - _MOST_DOUBTS:,} more such warnings.")
            for number, command in enumerate(settings.command):
                self._check_program(command[0], is_first=not number)
        except InputError as error:
            raise InputError(f"{problem.path}: {error}") from None
        commands = list(map(list, settings.command))
        #: What the results depend on, as in `ProblemFile.describe`. The state stores only hashes.
        self.facts = {
            "evaluate.command": str(commands if len(commands) > 1 else commands[0]),
            "the command's programs and files": hash_files(
                find_command_paths(problem), problem.here
            ),
            **self._layout.describe(),
        }
        #: The library evaluates stored designs again if this differs from the state's.
        self.source_digest = hash_facts(self.facts)

    def attach_state(
        self, notes: CommandNotes, finished_ids: Iterable[int], uses_stored_units: bool
    ) -> None:
        """Keep the outputs' units in `notes`, and leave the directories of `finished_ids` alone."""
        self._units = UnitChecker(notes, uses_stored_units)
        self._finished_ids = set(finished_ids)

    def round_design(
        self, x: NDArray[np.float64], evaluation_id: int, region: Region | None
    ) -> NDArray[np.float64]:
        """Return the design that the program will receive for `x`. The run records that one."""
        rounded = self._rounder.round_design(x, region)
        if region and not np.array_equal(rounded, x) and (misses := region.misses(rounded)):
            self._broken_rules[evaluation_id] = list(misses)
        return rounded

    @contextlib.contextmanager
    def workspace(self) -> Iterator[None]:
        """Make the folder that holds the evaluations' folders, and remove it if left empty."""
        existed = self.root.exists()
        try:
            self.root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(
                f"cannot make the folder {self.root}: {error.strerror}. Give another --workdir."
            ) from None
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                (self.root / _REPEATS).rmdir()
            if not existed:
                with contextlib.suppress(OSError):
                    self.root.rmdir()

    def cancel(self) -> None:
        self._stop.set()

    def __call__(self, design: Mapping[str, Value], evaluation_id: int) -> Evaluation:
        values = self._blanks | flattened(design) | {"here": str(self._problem.here)}
        commands = [[fill(word, values) for word in each] for each in self._settings.command]
        folder = self._fresh_folder(evaluation_id)
        printout = Printout(self._problem.outputs, [*self._problem.error_headings, *self._unused])
        outcomes: list[Ending] = []
        try:
            (folder / STDIN).write_text(json.dumps(_plain(design)) + "\n", encoding="ascii")
            if rules := self._broken_rules.pop(evaluation_id, None):
                raise CommandFailedError(
                    f"the design breaks the rule {listed(rules)} when it is rounded for the "
                    "placeholders' formats. Give those more digits"
                )
            self._layout.write(folder, values)
            self._run(commands, folder, printout, outcomes)
            for path in self._layout.results(folder, values):
                printout.read_file(path)
            numbers = printout.values()
        except StoppedError, KeyboardInterrupt:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        except (OSError, CommandFailedError, MissingValueError) as error:
            report = self._report(str(error), commands, folder, outcomes)
            self.first_failure = self.first_failure or report
            if not self._keep and (removed := self._layout.lighten(folder)):
                report += f"\nTo save space, the copy of {listed(removed)} was removed."
            with contextlib.suppress(OSError):
                (folder / FAILURE).write_text(report + "\n", "utf-8", "backslashreplace")
            kind = TimeoutError if isinstance(error, TimeoutError) else CommandFailedError
            # States and reports store this message, so the details are only in the failure's file.
            location = Path(self.root.name, folder.relative_to(self.root.absolute()), FAILURE)
            raise kind(f"{_summarize_error(error)}; see {location}") from None
        units = {name: printout.get_unit(name) for name in self._problem.outputs}
        # Zero is often printed without its unit.
        compared = (n for n, value in zip(units, numbers, strict=True) if value or units[n])
        self._units.check_units({name: units[name] for name in compared}, evaluation_id)
        self._finished_ids.add(evaluation_id)
        for path in self._layout.edited()[:1]:
            self._warn_once("files", f"{path} has changed, so results from now on may differ.")
        if not self._keep:
            shutil.rmtree(folder, ignore_errors=True)
        given, others = printout.found()
        for name, heading in self._problem.error_of.items():
            unit = printout.get_unit(heading)
            if unit and units[name] and not is_same_unit(unit, units[name]):
                del given[heading]
                message = f"{heading} is in {unit!r} and {name} in {units[name]!r}"
                self._warn_once(heading, f"{message}, so the standard error is taken as unknown.")
        errors = self._errors.read(given, [*given, *others], self._warn_once)
        return answer(self._problem, numbers, errors)

    def _run(
        self, commands: list[list[str]], folder: Path, printout: Printout, outcomes: list[Ending]
    ) -> None:
        """Run the commands until one fails, adding to `outcomes`. The time-out is for them all."""
        timeout, began = self._settings.timeout, time.monotonic()
        for number, arguments in enumerate(commands, 1):
            which = f" in command {number} of {len(commands)}" if len(commands) > 1 else ""
            arguments[0] = self._locate(arguments[0], folder) or arguments[0]
            _refuse_batch_syntax(arguments, str(self._problem.here))
            left = timeout and timeout - (time.monotonic() - began)
            outcomes.append(run_program(arguments, folder, left, printout.feed, self._stop))
            printout.end_stream()
            if (status := outcomes[-1].status) is None:
                raise TimeoutError(f"timed out after {timeout:g} s{which}")
            if status:
                raise CommandFailedError(_status(status) + which)

    def _warn_once(self, topic: str, message: str) -> None:
        with self._saying:
            if topic not in self._said:
                self._said.add(topic)
                say(f"Warning: {message}")

    def _fresh_folder(self, evaluation_id: int) -> Path:
        subdirectory = _REPEATS if evaluation_id in self._finished_ids else ""
        folder = self.root.absolute() / subdirectory / str(evaluation_id)
        if os.path.lexists(folder):
            # It is an earlier run's, and may hold hours of work or a failure not yet looked at.
            folder.rename(unused(folder.with_name(f"{folder.name}.old")))
        folder.mkdir(parents=True)
        return folder

    def _locate(self, program: str, folder: Path) -> str | None:
        """Find a program: a bare name on PATH, a path among the templates or beside the problem."""
        places = [str(folder / program), str(self._problem.here / program)]
        found = filter(None, map(shutil.which, places if os.path.dirname(program) else [program]))
        return next(map(os.path.abspath, found), None)

    def _check_program(self, program: str, is_first: bool) -> None:
        here = self._problem.here
        program = fill(program, {"here": str(here)})
        by_design = names_in(program, self._blanks)
        # An earlier command may build it in the folder.
        is_local = os.path.dirname(program) and not os.path.isabs(program)
        provided = is_local and (Path(program) in self._layout or not is_first)
        if by_design or provided or self._locate(program, here):
            return
        if not (here / program).is_file():
            hint = "Give each argument as an entry of its own." if " " in program else ""
        elif os.path.dirname(program):
            hint = "Make it executable, or put its interpreter before it."
        elif Path(program) in self._layout:
            hint = f'For the copy in the evaluation\'s folder, write "./{program}".'
        else:
            hint = f'For the file beside the problem file, write "{{here}}/{program}".'
        raise InputError(f"evaluate.command: found no program {program!r}. {hint}".strip())

    def _report(
        self, reason: str, commands: list[list[str]], folder: Path, outcomes: Sequence[Ending]
    ) -> str:
        outcome = outcomes[-1] if outcomes else None
        reached = len(outcomes) + (outcome is None or outcome.status == 0)
        lines = [
            f"Evaluation {folder.name}: {reason}",
            *(f"  command: {shlex.join(arguments)[:2000]}" for arguments in commands[:reached]),
            f"  folder:  {folder}",
        ]
        if outcome and (outcome.status != 0 or len(outcomes) == len(commands)):
            if outcome.status == 0:
                lines[0] += " (exit status 0)"
            streams = [("error output", outcome.stderr_end)]
            if outcome.status == 0 or not outcome.stderr_end.strip():
                streams.insert(0, ("output", outcome.stdout_end))
            for title, data in streams:
                if end := data.decode("utf-8", "replace").strip().splitlines()[-12:]:
                    lines += [f"  end of its {title}:", *(f"    {line[:300]}" for line in end)]
        given = (word for command in self._settings.command[:reached] for word in command[1:])
        for argument in dict.fromkeys(given):
            if os.path.exists(self._problem.here / argument) and not (folder / argument).exists():
                lines.append(
                    f"The command runs in its own folder, where there is no {argument!r}. "
                    f'Write "{{here}}/{argument}", or list it under files or templates.'
                )
        return "\n".join(lines)


def answer(problem: ProblemFile, numbers: list[float], errors: list[float] | None) -> Evaluation:
    """Turn the outputs' values and any standard errors into what the optimizer takes."""
    f, g, h = problem.split(numbers)
    # g and h are distances from the limits; the log should show the values themselves too.
    constrained = dict(list(zip(problem.outputs, numbers, strict=True))[len(f) :])
    return Evaluation(f, g or None, h or None, constrained or None, errors)


def _summarize_error(error: Exception) -> str:
    """Return the cause of a failure without paths, arguments or the program's own text."""
    if isinstance(error, MissingValueError):
        return error.summary
    return getattr(error, "strerror", None) or str(error)


def _plain(design: Mapping[str, Any]) -> dict[str, Any]:
    """Arrays become nested lists, and NaN null."""
    lists = {name: v.tolist() if hasattr(v, "tolist") else v for name, v in design.items()}
    return {name: value if value == value else None for name, value in lists.items()}


def unused(path: Path) -> Path:
    """Give `path`, or else the first of ``path-2``, ``path-3``, ... that does not exist."""
    numbered = (path.with_name(f"{path.name}-{n}") for n in itertools.count(2))
    return next(p for p in itertools.chain([path], numbered) if not os.path.lexists(p))


def _status(status: int) -> str:
    if status < 0:
        with contextlib.suppress(ValueError):
            return f"killed by {signal.Signals(-status).name}"
    return f"exit status {status}"


def _refuse_batch_syntax(arguments: list[str], here: str) -> None:
    # Windows runs a batch file through cmd.exe, which would take these characters as syntax.
    # The problem's own folder may have an & in its name, which is safe within the quotes it gets.
    if is_batch_file(arguments[0]):
        for number, argument in enumerate(arguments[1:], 1):
            if set(argument.replace(here, here.replace("&", ""))) & set('&|<>^%!"\r\n'):
                raise CommandFailedError(f"a batch file cannot safely be given argument {number}")
