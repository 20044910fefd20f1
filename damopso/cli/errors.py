"""The command's exit codes, and the errors that end it without a traceback."""

import contextlib
import sys
from collections.abc import Sequence
from enum import IntEnum


class Exit(IntEnum):
    """Exit codes. Scripts depend on the numbers."""

    OK = 0
    EVALUATION = 1
    USAGE = 2
    INPUT = 3
    STATE = 4
    OUTPUT = 5
    INTERRUPTED = 130
    CLOSED_PIPE = 141


class CommandError(Exception):
    """Something that the user can put right; the message says what."""

    code: Exit


class EvaluationError(CommandError):
    """The model gives no usable result: from the start, or no longer."""

    code = Exit.EVALUATION


class UsageError(CommandError):
    """The command line cannot be carried out."""

    code = Exit.USAGE


class StateError(CommandError):
    """The state file is missing, damaged, in use or another problem's."""

    code = Exit.STATE


class OutputError(CommandError):
    """A file cannot be written."""

    code = Exit.OUTPUT


def printable(text: str) -> str:
    """Spell out control characters, so that a file's text cannot drive the terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Write a message for the person, apart from the data on standard output."""
    with contextlib.suppress(OSError):
        print(printable(message), file=sys.stderr)


def first_few(lines: Sequence[str], most: int) -> list[str]:
    """Keep the first lines of a list, and count the rest."""
    return [*lines[:most], *[f"and {len(lines) - most:,} more"] * (len(lines) > most)]
