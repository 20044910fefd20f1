"""Why an evaluation gave no values, in a form that survives the trip from a worker."""

import contextlib
from typing import Any
lazy import pickle
lazy import traceback

from damopso.exceptions import AllFailedError
lazy from damopso.evaluation.pickling import pickle_by_value

__all__ = ["AllFailedError"]

_LONGEST_MESSAGE = 2000


class WorkerTraceback(Exception):
    """The text of a traceback from another process, shown as the cause of its exception."""


class Failure:
    """An exception, a time-out or a dead worker, in place of an evaluation's values.

    An `expected` failure is one that the user asked for with ``timeout``, and is never raised.
    """

    __slots__ = ("error", "expected", "status")

    def __init__(
        self, error: BaseException, status: str | None = None, expected: bool = False
    ) -> None:
        self.error = error
        self.expected = expected
        self.status = status or ("timeout" if isinstance(error, TimeoutError) else "error")

    @classmethod
    def timeout(cls, seconds: float) -> Failure:
        error = TimeoutError(f"the evaluation took longer than timeout={seconds:g} seconds")
        return cls(error, expected=True)

    @classmethod
    def crash(cls, detail: str) -> Failure:
        return cls(RuntimeError(f"the worker died during the evaluation ({detail})"), "crashed")

    @property
    def message(self) -> str:
        return describe(self.error)

    def __reduce__(self) -> tuple[Any, ...]:
        # An exception that cannot be unpickled would break a whole pool, so it travels as bytes
        # that are opened where an error can be caught.
        error = self.error
        forms = []
        for form in (
            error,
            (type(error), error.args, vars(error)),
            (type(error), (_text(error),), {}),
        ):
            with contextlib.suppress(Exception):
                forms.append(pickle_by_value(form))
        trace = "".join(traceback.format_exception(error))
        return _rebuild, (forms, self.message, trace, self.status, self.expected)


def describe(error: BaseException) -> str:
    """The type and text of an exception, cut to a length that suits a warning or a log."""
    text = _text(error)
    if len(text) > _LONGEST_MESSAGE:
        half = _LONGEST_MESSAGE // 2
        text = f"{text[:half]} ... {text[-half:]}"
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _text(error: BaseException) -> str:
    try:
        return str(error)
    except Exception:
        return "<unprintable>"


def _rebuild(forms: list[bytes], message: str, trace: str, status: str, expected: bool) -> Failure:
    error = next(
        (error for error in map(_open, forms) if error is not None and describe(error) == message),
        RuntimeError(message),
    )
    if not expected:
        error.__cause__ = WorkerTraceback("\n" + trace.rstrip())
    return Failure(error, status, expected)


def _open(form: bytes) -> BaseException | None:
    try:
        content = pickle.loads(form)
        if isinstance(content, BaseException):
            return content
        # Its __init__ does not take its own args, which is common, so it is bypassed.
        kind, args, attributes = content
        error: BaseException = kind.__new__(kind)
        error.args = args
        vars(error).update(attributes)
    except Exception:
        return None
    return error
