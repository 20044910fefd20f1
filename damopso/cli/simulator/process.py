"""Run one program with no shell, bounded output and no child left behind."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

lazy import psutil

lazy from damopso.evaluation import windows_job

STDIN, STDOUT, STDERR = "design.json", "stdout.log", "stderr.log"

#: Bytes kept from the start of each stream, and as many from its end.
KEPT_BYTES = 2**19
# How long a finished program's children may take to flush and close its output.
_GRACE_SECONDS = 1.0
_POLL_SECONDS = 0.05
_BATCH_FILE = "DAMOPSO_BATCH_FILE"
_PLAIN_WORD = re.compile(r"[\w#$*+\-./:?@\\]+")


class StoppedError(Exception):
    """The run is ending, so the program was ended or never started."""


@dataclass(frozen=True)
class Ending:
    """How a program ended. `status` is None after a time-out."""

    status: int | None
    stdout_end: bytes
    stderr_end: bytes


class _Drain(threading.Thread):
    """Empties a pipe into a file that holds the stream's start and its end."""

    def __init__(
        self, pipe: IO[bytes] | None, path: Path, listener: Callable[[bytes], None] | None = None
    ) -> None:
        super().__init__(daemon=True)
        assert pipe is not None
        self._pipe, self._path, self._listener = pipe, path, listener
        self._size = 0
        self._end = bytearray()
        self._open = True
        self._guard = threading.Lock()
        self.start()

    def run(self) -> None:
        with self._pipe:
            while data := self._pipe.read(2**16):
                with self._guard:
                    if not self._open:
                        return
                    if self._listener:
                        self._listener(data)
                    if self._size < KEPT_BYTES:
                        self._append(data[: KEPT_BYTES - self._size])
                    self._size += len(data)
                    self._end += data
                    del self._end[:-KEPT_BYTES]

    def finish(self) -> bytes:
        """Stop listening, complete the file, and give the end of the stream."""
        # A daemon that has left the process tree could hold the pipe open for ever.
        self.join(_GRACE_SECONDS)
        with self._guard:
            self._open = False
            unwritten = self._size - KEPT_BYTES
            if unwritten > KEPT_BYTES:
                self._append(f"\n[{unwritten - KEPT_BYTES:,} bytes left out]\n".encode())
            self._append(self._end[-unwritten:] if unwritten > 0 else b"")
            return bytes(self._end[-4096:])

    def _append(self, data: bytes | bytearray) -> None:
        # The copy is only for reading later: a full disk must not cost the result.
        with contextlib.suppress(OSError), self._path.open("ab") as file:
            file.write(data)


def is_batch_file(program: str) -> bool:
    """Whether Windows would run this program through cmd.exe."""
    return sys.platform == "win32" and program.lower().rstrip(". ").endswith((".bat", ".cmd"))


def run_program(
    arguments: Sequence[str],
    folder: Path,
    timeout: float | None,
    listener: Callable[[bytes], None],
    stop: threading.Event,
) -> Ending:
    """Run a program in `folder` with the file STDIN as its input.

    Its standard output goes to `listener` as it comes. Setting `stop` from another thread ends
    the program and raises StoppedError.
    """
    if stop.is_set():
        raise StoppedError
    with _started(arguments, folder) as process:
        stdout = _Drain(process.stdout, folder / STDOUT, listener)
        stderr = _Drain(process.stderr, folder / STDERR)
        status = _wait(process, stdout, timeout, stop)
        if status is not None:
            stdout.join(_GRACE_SECONDS)
    outcome = Ending(status, stdout.finish(), stderr.finish())
    if status is None and stop.is_set():
        raise StoppedError
    return outcome


@contextlib.contextmanager
def _started(arguments: Sequence[str], folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    """Start a program, and afterwards end it and all that it has started."""
    command: Sequence[str] | str = arguments
    environment, flags = {**os.environ, "PWD": str(folder)}, 0
    if sys.platform == "win32":
        # Suspended, so that it starts nothing before it is in its job.
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | windows_job.CREATE_SUSPENDED
        if is_batch_file(arguments[0]):
            command, environment[_BATCH_FILE] = _batch_command(arguments[1:]), arguments[0]
    with contextlib.ExitStack() as steps:
        with (folder / STDIN).open("rb") as stdin:
            # In a group of its own the program does not see the terminal's Ctrl-C, which would
            # pass for a failed evaluation, and the group can be ended as one.
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=stdin,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                start_new_session=True,
                creationflags=flags,
            )
        try:
            if sys.platform == "win32":
                steps.callback(windows_job.WindowsJob(process.pid).end)
                psutil.Process(process.pid).resume()
            yield process
        finally:
            _end_tree(process)


def _batch_command(arguments: Sequence[str]) -> str:
    """Return the command line that runs the batch file named in the environment.

    cmd.exe has rules of its own. Outside quotes it ends a command at & and an argument at = , or ;
    and even inside them it replaces %NAME%, though not in what it has just put there.
    """
    shell = os.path.join(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "cmd.exe")
    words = [word if _PLAIN_WORD.fullmatch(word) else f'"{word}"' for word in arguments]
    line = " ".join([f'"%{_BATCH_FILE}%"', *words])
    return f'"{shell}" /d /v:off /s /c "{line}"'


def _wait(
    process: subprocess.Popen[bytes], stdout: _Drain, timeout: float | None, stop: threading.Event
) -> int | None:
    deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
    while process.poll() is None and not stop.is_set() and time.monotonic() < deadline:
        # The pipe closes the moment the program ends, whereas a timed wait() sleeps and polls.
        if stdout.is_alive():
            stdout.join(_POLL_SECONDS)
        else:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
    return process.poll()


def _end_tree(process: subprocess.Popen[bytes]) -> None:
    """Kill the program's group, and those of its descendants that have left the group."""
    if process.poll() is None:
        descendants = []
        with contextlib.suppress(psutil.Error):
            descendants = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        for descendant in descendants:
            with contextlib.suppress(psutil.Error):
                descendant.kill()
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
