"""Start a subcommand, and turn the way it ends into a message and an exit code."""

import contextlib
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from types import FrameType

from damopso._sheets.errors import InputError
from damopso.cli.arguments import parse
from damopso.cli.errors import CommandError, Exit, say
from damopso.exceptions import CheckpointError
lazy from damopso.cli.commands import by_hand, run


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with `argv` (the process's own by default) and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signals: list[int] = []
    try:
        with _stopping_on_signals(signals):
            code = _dispatch(argv)
        sys.stdout.flush()
    except CommandError as error:
        return _fail(error, error.code)
    except InputError as error:
        return _fail(error, Exit.INPUT)
    except CheckpointError as error:
        return _fail(error, Exit.STATE)
    except KeyboardInterrupt:
        return 128 + signals[0] if signals else Exit.INTERRUPTED
    except BrokenPipeError:
        _abandon_stdout()
        return Exit.CLOSED_PIPE
    except OSError as error:
        _abandon_stdout()
        return _fail(f"cannot write: {error}", Exit.OUTPUT)
    return code


def _dispatch(argv: Sequence[str] | None) -> int:
    try:
        options = parse(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    commands = {"run": run.run, "ask": by_hand.ask, "tell": by_hand.tell, "show": by_hand.show}
    with warnings.catch_warnings():
        # A line of our source would mean nothing to the user.
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        commands[options.command](options)
    return Exit.OK


def _fail(error: object, code: Exit) -> int:
    say("\n".join([f"damopso: error: {error}", *getattr(error, "__notes__", ())]))
    return code


def _abandon_stdout() -> None:
    """Drop output that cannot be written, or Python would complain of it again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def _stopping_on_signals(received: list[int]) -> Iterator[None]:
    """Let other signals end a run as Ctrl-C does: state saved, no program left running."""

    def stop(number: int, frame: FrameType | None) -> None:
        received.append(number)
        # A run's own Ctrl-C handler waits for a moment at which the state is whole.
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)

    with contextlib.ExitStack() as stack:
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            in_main = threading.current_thread() is threading.main_thread()
            # A signal that is being ignored, as under nohup, stays ignored.
            if number and in_main and signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, stop))
        yield
