"""The standard errors that a command prints or a function returns."""

import math
from collections.abc import Callable, Iterable, Mapping

from damopso._utils.phrases import quoted
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.problem.error_names import likely_errors
from damopso.cli.simulator.printout import to_number

_MOST_NAMES = 1000


class ErrorReader:
    """Picks the values called ``error NAME``. A bad one costs a warning, and never the result."""

    def __init__(self, problem: ProblemFile) -> None:
        self._problem = problem
        self._seen = {*problem.outputs, *problem.error_headings}

    def read(
        self, given: Mapping[str, object], others: Iterable[str], warn: Callable[[str, str], None]
    ) -> list[float] | None:
        """Give each objective's error or NaN; None if none is known.

        `others` are names that may be misspelt. `warn` takes a topic and a message.
        """
        if len(self._seen) < _MOST_NAMES and (new := [n for n in others if n not in self._seen]):
            self._seen.update(new)
            self._point_out(new, given, warn)
        errors = []
        for name in self._problem.error_headings:
            value = given.get(name)
            number = None if value is None else to_number(value)
            if number is None or number < 0:
                number = math.nan
                if str(value).casefold() not in ("none", "nan", ""):
                    rule = "a standard error is a number from 0 up, so it is taken as unknown"
                    warn(name, f"{name} is {quoted(value)}, but {rule}.")
            errors.append(number)
        return None if all(map(math.isnan, errors)) else errors

    def _point_out(
        self, names: list[str], given: Mapping[str, object], warn: Callable[[str, str], None]
    ) -> None:
        headings = self._problem.error_of
        for name, output in likely_errors(self._problem, names).items():
            if output not in headings:
                warn(name, f"{quoted(name)} is not read: only objectives take a standard error.")
            elif headings[output] not in given:
                advice = f"If it is the standard error of {output}, call it {headings[output]!r}."
                warn(name, f"{quoted(name)} is not read. {advice}")
