"""Evaluate a design with the problem's Python function."""

import functools
import importlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from damopso._sheets.errors import InputError
from damopso._utils.cells import Value
from damopso._utils.phrases import listed, quoted, suggestion
from damopso.cli.errors import say
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.simulator.command import answer
from damopso.cli.simulator.placeholders import fill
from damopso.cli.simulator.printout import MissingValueError, pick_outputs
from damopso.cli.simulator.sources import find_function_files, hash_facts, hash_files
from damopso.cli.simulator.standard_errors import ErrorReader
from damopso.evaluation.answers import Evaluation


class FunctionFailedError(Exception):
    """The function raised. The notes hold the user's part of the traceback."""


class Function:
    """The objective for a problem with a ``function``.

    It holds the function's name rather than the function, so that each worker process imports
    the user's file for itself and nothing in it has to be picklable.
    """

    _stops_on_outage = True

    def __init__(self, problem: ProblemFile, reference: str) -> None:
        self._problem = problem
        self._reference = reference
        self._here = problem.here
        self._errors = ErrorReader(problem)
        self._said: set[str] = set()
        try:
            _load(reference, self._here)
        except InputError as error:
            raise InputError(f"{problem.path}: evaluate.function: {error}") from None
        #: What the results depend on, as in `ProblemFile.describe`. The state stores only hashes.
        self.facts = {
            "evaluate.function": reference,
            "the function's source": hash_files(find_function_files(problem), problem.here),
        }
        #: The library evaluates stored designs again if this differs from the state's.
        self.source_digest = hash_facts(self.facts)

    def __call__(self, design: Mapping[str, Value]) -> Evaluation:
        try:
            returned = _load(self._reference, self._here)(design)
        except (Exception, SystemExit) as error:
            failure = FunctionFailedError(traceback.format_exception_only(error)[0].strip())
            failure.add_note(_users_traceback(error))
            raise failure from None
        given = (
            self._unpacked(returned) if isinstance(returned, Evaluation) else self._named(returned)
        )
        numbers = pick_outputs(self._problem.outputs, given, map(str, given))
        errors = None
        if len(given) > len(numbers):
            errors = self._errors.read(given, map(str, given), self._warn_once)
        return answer(self._problem, numbers, errors)

    def _named(self, returned: Any) -> dict[str, Any]:
        names = self._problem.outputs
        if not hasattr(returned, "keys"):
            values = np.asarray(returned, dtype=object).ravel()
            if len(values) != len(names):
                raise MissingValueError(
                    f"the function must return a dict with {listed(names)}, or those values in "
                    f"that order; got {quoted(returned)}"
                )
            returned = zip(names, values, strict=True)
        return dict(returned)

    def _unpacked(self, returned: Evaluation) -> dict[str, Any]:
        """Name an Evaluation's values. Its `f` has all the outputs: the limits are the file's."""
        if returned.g is not None or returned.h is not None:
            raise MissingValueError(
                "an Evaluation cannot have g or h here. Limit outputs under [constraints], and "
                "give all outputs as f"
            )
        given, headings = self._named(returned.f), self._problem.error_of
        errors: Any = returned.f_error
        if hasattr(errors, "keys"):
            return given | {headings.get(n, f"error {n}"): e for n, e in dict(errors).items()}
        if errors is None:
            return given
        values = np.asarray(errors, dtype=object)
        if values.ndim and values.size != len(headings):
            raise MissingValueError(
                f"f_error must be one number, or one for each of {listed(headings)}; "
                f"got {quoted(errors)}"
            )
        return given | dict(zip(headings.values(), np.resize(values, len(headings)), strict=True))

    def _warn_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            say(f"Warning: {message}")


@functools.cache
def _load(reference: str, here: Path) -> Callable[..., Any]:
    source, _, name = reference.rpartition(":")
    path = here / fill(source, {"here": str(here)}) if source.endswith(".py") else None
    if path and not path.is_file():
        raise InputError(f"there is no file {path}")
    # As with a script, the modules beside the file can be imported.
    sys.path.insert(0, str(path.parent if path else here))
    try:
        found: Any = _import_file(path) if path else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {source}:\n{_users_traceback(error)}") from None
    for part in name.split("."):
        if not hasattr(found, part):
            public = [n for n in dir(found) if n[0] != "_" and callable(getattr(found, n, None))]
            hint = f" {suggestion(part, public)}" if public else ""
            raise InputError(f"{source} has no {name!r}.{hint}")
        found = getattr(found, part)
    if not callable(found):
        raise InputError(f"{reference} is not a function, but {quoted(found)}")
    function: Callable[..., Any] = found
    return function


def _import_file(path: Path) -> object:
    # The file's own name lets it pickle its classes, but must not displace a loaded module.
    name = f"_damopso_{path.stem}" if path.stem in sys.modules else path.stem
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _users_traceback(error: BaseException) -> str:
    ours = (os.path.dirname(__file__), os.path.dirname(importlib.__file__), "<frozen importlib")
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(ours)]
    lines = traceback.format_list(theirs[-8:]) + traceback.format_exception_only(error)
    return "".join(lines).rstrip()
