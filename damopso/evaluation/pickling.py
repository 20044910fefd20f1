"""Pickles the user's code by value, including what cloudpickle cannot.

That is annotations with undefined names, lazy imports, and sentinels of the main script.
"""

import annotationlib
import contextlib
import functools
import io
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, LazyImportType, ModuleType
from typing import Any, NoReturn

import cloudpickle


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler whose output plain ``pickle.loads`` reads."""

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is FunctionType:
            return self._reduce_function(value)
        if kind is annotationlib.ForwardRef:
            return str, (value.__forward_arg__,)
        if kind is LazyImportType:
            try:
                return _get_argument, (value.resolve(),)
            except ImportError as error:
                return _FailedImport, (str(error),)
        if kind is sentinel and not _is_importable(value):
            return functools.partial(sentinel, repr=repr(value)), (value.__name__,)
        return super().reducer_override(value)

    def _reduce_function(self, function: FunctionType) -> Any:
        try:
            reduced = super().reducer_override(function)
        except NameError, AttributeError, ImportError:  # From evaluating an annotation.
            function = _copy_with_string_annotations(function)
            reduced = super().reducer_override(function)
        if reduced is NotImplemented:  # The worker imports its module.
            return reduced
        _resolve_lazy_imports(function)
        return super().reducer_override(function)


def pickle_by_value(value: Any) -> bytes:
    """Return the pickle of `value`."""
    with io.BytesIO() as file:
        Pickler(file).dump(value)
        return file.getvalue()


class _FailedImport:
    """A lazy import that cannot be resolved. As in the script, only its use is an error."""

    def __init__(self, message: str) -> None:
        self._message = message

    def __call__(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise ImportError(self._message)

    def __getattr__(self, name: str) -> NoReturn:
        self()


def _get_argument(value: Any) -> Any:
    return value


def _is_importable(value: Any) -> bool:
    module = sys.modules.get(value.__module__)
    return value.__module__ != "__main__" and getattr(module, value.__name__, None) is value


def _copy_with_string_annotations(function: FunctionType) -> FunctionType:
    copy = FunctionType(
        function.__code__,
        function.__globals__,
        function.__name__,
        function.__defaults__,
        function.__closure__,
        function.__kwdefaults__,
    )
    copy.__qualname__, copy.__module__ = function.__qualname__, function.__module__
    copy.__doc__, copy.__dict__ = function.__doc__, function.__dict__
    copy.__annotations__ = annotationlib.get_annotations(
        function, format=annotationlib.Format.STRING
    )
    return copy


def _resolve_lazy_imports(function: FunctionType) -> None:
    """Import what `function` uses, since cloudpickle sends only submodules that are loaded."""
    namespace, names = function.__globals__, set(_iterate_names(function.__code__))
    for name in names & namespace.keys():
        with contextlib.suppress(ImportError):
            if type(namespace[name]) is LazyImportType:
                namespace[name] = namespace[name].resolve()
            pending = [namespace[name]]
            while pending:
                if isinstance(module := pending.pop(), ModuleType):
                    prefixes = {part: f"{module.__name__}.{part}." for part in names}
                    pending += [
                        getattr(module, part, None)
                        for part, prefix in prefixes.items()
                        if any(f"{lazy}.".startswith(prefix) for lazy in list(sys.lazy_modules))
                    ]


def _iterate_names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _iterate_names(constant)
