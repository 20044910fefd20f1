"""What runs inside a worker process.

It reads pickled jobs from one pipe, until an empty message, and answers each on another. Its first
answer, None, says that it is ready. A `Failure` in place of an answer ends the run.
"""

import contextlib
import faulthandler
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from typing import Any
lazy from multiprocessing.connection import Connection

lazy import psutil

from damopso.evaluation.failure import Failure
from damopso.evaluation.pickling import pickle_by_value
lazy from damopso.evaluation import windows_job

_SECONDS_BETWEEN_PARENT_CHECKS = 0.2


def serve(
    payload: bytes, parent: int, start_method: str | None, jobs: Connection, answers: Connection
) -> None:
    """Evaluate jobs with the pickled function in `payload`."""
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # Only this process holds the job, so however it ends, all that it started ends too.
        windows_job.WindowsJob(os.getpid())
    else:
        # In a session of its own, a worker is ended together with all that it started, and a
        # terminal's Ctrl-C goes to the run alone instead of being taken for a crash.
        os.setsid()
        for pipe in (jobs, answers):
            os.set_inheritable(pipe.fileno(), False)
    # loky has made itself the default, which a process that fun spawns would not know.
    multiprocessing.set_start_method(start_method, force=True)
    with contextlib.suppress(AttributeError, OSError, RuntimeError, ValueError):
        faulthandler.enable()
    threading.Thread(target=_leave_with_parent, args=(parent,), daemon=True).start()

    evaluate: Any = None

    def load() -> None:
        nonlocal evaluate
        evaluate = pickle.loads(payload)

    try:
        answers.send_bytes(_answer(load))
        while message := jobs.recv_bytes():
            answers.send_bytes(_answer(evaluate, pickle.loads(message)))
    except EOFError, OSError:  # The run's process is gone.
        kill_tree(os.getpid())


def _answer(call: Any, *arguments: Any) -> bytes:
    try:
        message: bytes = pickle_by_value(call(*arguments))
    except BaseException as error:
        message = pickle.dumps(Failure(error))
    # What the objective printed would be lost if the worker were killed later.
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
    return message


def _leave_with_parent(parent: int) -> None:
    if sys.platform == "win32":
        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_PARENT_CHECKS)
    kill_tree(os.getpid())


def kill_tree(pid: int) -> None:
    if sys.platform == "win32":
        with contextlib.suppress(psutil.Error):
            root = psutil.Process(pid)
            for process in (*root.children(recursive=True), root):
                with contextlib.suppress(psutil.Error):
                    process.kill()
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
