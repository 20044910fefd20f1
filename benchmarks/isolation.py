"""Calls functions in another Python interpreter, for peers without a build for this one.

Each process starts at most one worker, and exchanges pickles with it through pipes. Module-level
functions are pickled by reference and run in the worker, so their modules must import there: no
damopso, and no syntax newer than the worker's. A nested function among the arguments becomes a
callback, which runs in the calling process.
"""

import atexit
import contextlib
import dataclasses
import functools
import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from types import FunctionType
from typing import IO, Any, NamedTuple

INTERPRETER_VARIABLE = "DAMOPSO_PEER_PYTHON"


class Measurement(NamedTuple):
    """A call's result, with the wall-clock and CPU time of the process that ran it."""

    result: Any
    seconds: float
    cpu_seconds: float


@dataclasses.dataclass(frozen=True)
class Isolated:
    """A callable that runs the module-level `function` in the worker.

    A call raises ModuleNotFoundError if the interpreter is unset or a module is missing.
    """

    function: Callable[..., Any]

    def __call__(self, *args: Any) -> Any:
        return measure_call(self, *args).result


def measure_call(function: Callable[..., Any], *args: Any) -> Measurement:
    """Time ``function(*args)`` in the process that runs it.

    For an `Isolated` function, this excludes the transfer of `args` and of the result. `seconds`
    includes the wait for callbacks; `cpu_seconds` does not.
    """
    if isinstance(function, Isolated):
        return _call_worker(function.function, args)
    cpu_start = time.process_time()
    start = time.perf_counter()
    result = function(*args)
    seconds = time.perf_counter() - start
    return Measurement(result, seconds, time.process_time() - cpu_start)


@functools.cache
def _start_worker() -> subprocess.Popen[bytes]:
    if not (python := os.environ.get(INTERPRETER_VARIABLE)):
        raise ModuleNotFoundError(f"{INTERPRETER_VARIABLE} is not set; see benchmarks/README.md")
    code = f"import sys; sys.path.insert(0, {str(Path(__file__).resolve().parents[1])!r}); "
    code += f"import {__name__}; {__name__}._serve_requests()"
    # -I, because this interpreter's PYTHONPATH does not apply to another version.
    command = [python, "-I", "-c", code]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


@atexit.register
def stop_worker() -> None:
    """Terminate the worker, if there is one. The next call starts another."""
    if _start_worker.cache_info().currsize:
        with contextlib.suppress(BrokenPipeError), _start_worker() as worker:
            _start_worker.cache_clear()
            worker.kill()


def _send_message(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _call_worker(function: Callable[..., Any], args: tuple[Any, ...]) -> Measurement:
    callbacks: list[FunctionType] = []

    class RequestPickler(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            if isinstance(value, FunctionType) and "<locals>" in value.__qualname__:
                callbacks.append(value)
                return len(callbacks) - 1
            return None

    request = BytesIO()
    RequestPickler(request).dump((function, args))
    worker = _start_worker()
    try:
        _send_message(worker.stdin, request.getvalue())
        while (reply := pickle.load(worker.stdout))[0] == "callback":
            _, index, callback_args = reply
            _send_message(worker.stdin, callbacks[index](*callback_args))
    except BaseException as error:
        # The worker is in the middle of a request, so it cannot accept another.
        stop_worker()
        if isinstance(error, EOFError | BrokenPipeError):
            error.add_note(f"The worker {worker.args[0]} exited with code {worker.returncode}.")
        raise
    kind, payload = reply
    if kind == "error":
        raise payload
    return payload


def _serve_requests() -> None:
    """Run in the worker: reply to each request on stdin until it is closed."""
    requests = sys.stdin.buffer
    # Peers may print, so replies use a duplicate of stdout, and stdout is redirected to stderr.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    callback_lock = threading.Lock()

    def call_parent(index: int, *args: Any) -> Any:
        with callback_lock:
            _send_message(replies, ("callback", index, args))
            return pickle.load(requests)

    class RequestUnpickler(pickle.Unpickler):
        def persistent_load(self, index: int) -> Callable[..., Any]:
            return functools.partial(call_parent, index)

    while requests.peek(1):
        request = BytesIO(pickle.load(requests))
        try:
            function, args = RequestUnpickler(request).load()
            reply = "result", measure_call(function, *args)
        except ModuleNotFoundError as error:
            reply = "error", error
        except Exception:
            # The parent may be unable to import the exception's class.
            reply = "error", RuntimeError(f"the isolated call failed:\n{traceback.format_exc()}")
        _send_message(replies, reply)
