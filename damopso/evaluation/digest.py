"""A digest of the user's functions, which changes with their code or with the data they refer to.

It covers constants, closures, globals and attributes, and follows calls into the user's own
modules. An installed library counts by its name and version. Files and services that a function
reads while it runs are invisible.
"""

import dis
import marshal
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from types import CodeType, FunctionType, LazyImportType, MethodType, ModuleType
from typing import Any, NamedTuple
lazy import hashlib
lazy from importlib.util import find_spec
lazy from pathlib import Path

import numpy as np

from damopso.evaluation.compiled import CompiledObjective


class DigestLimits(NamedTuple):
    """How much may be read before the digest is given up."""

    object_count: int
    byte_count: int


#: For a run without a checkpoint, which may be short: about a millisecond at most.
QUICK_LIMITS = DigestLimits(1000, 1 << 18)
FULL_LIMITS = DigestLimits(1_000_000, 1 << 30)

_SCALAR_TYPES = frozenset({type(None), bool, int, float, complex, str, bytes})
# Their state changes with every call, and does not identify the function.
_RANDOM_MODULES = ("numpy.random", "random")
# Machine code, which cannot be inspected.
_NATIVE_MODULES = ("ctypes", "_ctypes", "_cffi_backend", "scipy._lib._ccallback")
_IMPORT_OPCODE = dis.opmap["IMPORT_NAME"]


class _DigestUnavailableError(Exception):
    """The functions refer to machine code, or to more data than the limits allow."""


def compute_digest(functions: Sequence[Any], limits: DigestLimits) -> str | None:
    """Return the SHA-256 of `functions`, or None if they cannot be inspected within `limits`.

    A function with a string attribute ``source_digest`` is represented by that string.
    """
    roots = [
        digest if isinstance(digest := getattr(function, "source_digest", None), str) else function
        for function in functions
    ]
    try:
        return _Hasher(limits, set(map(_get_package, functions))).hash_objects(roots)
    except Exception:  # Inspecting the user's objects runs their code.
        return None


def _get_package(function: Any) -> str:
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__module__", "")).partition(".")[0]


class _Hasher:
    """Walks an object graph. `user_packages` are inspected even if they are installed."""

    def __init__(self, limits: DigestLimits, user_packages: set[str]) -> None:
        self._objects_left, self._bytes_left = limits
        self._user_packages = user_packages
        self._hash = hashlib.sha256()

    def hash_objects(self, stack: list[Any]) -> str:
        # Holding the visited objects keeps their ids from being reused.
        visited: dict[int, tuple[int, Any]] = {}
        while stack:
            item = stack.pop()
            if type(item) in _SCALAR_TYPES:
                self._update(marshal.dumps(item, 2))
            elif id(item) in visited:
                self._update(b"@%d;" % visited[id(item)][0])
            else:
                visited[id(item)] = len(visited), item
                parts = self._get_parts(item)
                self._count_objects(len(parts) + 1)
                self._update(b"%b:%d;" % (type(item).__name__.encode(), len(parts)))
                stack += parts
        return self._hash.hexdigest()

    def _count_objects(self, count: int) -> None:
        self._objects_left -= count
        if self._objects_left < 0:
            raise _DigestUnavailableError

    def _update(self, data: Any) -> None:
        self._bytes_left -= data.nbytes if isinstance(data, np.ndarray) else len(data)
        if self._bytes_left < 0:
            raise _DigestUnavailableError
        self._hash.update(data.tobytes() if isinstance(data, np.ndarray) else data)

    def _get_parts(self, item: Any) -> Sequence[Any]:
        kind = type(item)
        if kind is list or kind is tuple:
            return item  # type: ignore[no-any-return]
        if kind is FunctionType:
            return self._get_function_parts(item)
        if kind is CodeType:
            return item.co_code, item.co_consts, item.co_names, item.co_exceptiontable
        if kind in (dict, set, frozenset):
            self._count_objects(len(item))
            # A set's order differs between processes.
            return [*item, *item.values()] if kind is dict else sorted(item, key=repr)
        if kind is np.ndarray and not item.dtype.hasobject:
            self._update(item)
            return item.dtype.str, item.shape
        if kind is LazyImportType:
            with suppress(ImportError):
                return (item.resolve(),)
            return ()
        if isinstance(item, ModuleType):
            return self._get_namespace_parts(item.__name__, vars(item))
        if isinstance(item, type):
            namespace = self._get_namespace_parts(item.__module__, vars(item))
            return item.__qualname__, item.__bases__, *namespace
        return self._get_instance_parts(item)

    def _get_function_parts(self, function: FunctionType) -> list[Any]:
        parts: list[Any] = [function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # The variable has not been assigned yet.
                parts.append(cell.cell_contents)
        namespace = function.__globals__
        module_name = namespace.get("__name__", "__main__")
        if self._is_library(module_name, namespace.get("__file__")):
            return [*parts, function.__qualname__, *_describe_library(module_name)]
        for code in _iterate_code(function.__code__):
            parts += [namespace[name] for name in code.co_names if name in namespace]
            if _IMPORT_OPCODE in code.co_code[::2]:
                parts += self._read_imported_sources(code.co_names)
        return [*parts, function.__code__, function.__dict__]

    def _read_imported_sources(self, names: Iterable[str]) -> Iterator[bytes]:
        """Yield the source of the user's modules among `names`, which may not be loaded yet."""
        for name in names:
            with suppress(ImportError, ValueError, OSError):
                spec = find_spec(name)
                if spec and spec.origin and not self._is_library(name, spec.origin):
                    yield Path(spec.origin).read_bytes()

    def _get_namespace_parts(self, module_name: str, namespace: Any) -> Sequence[Any]:
        if self._is_library(module_name, getattr(sys.modules.get(module_name), "__file__", None)):
            return _describe_library(module_name)
        # Of the special names, only methods such as __call__ affect the values.
        return [
            part
            for name, value in list(namespace.items())
            if not name.startswith("__") or type(value) is FunctionType
            for part in (name, value)
        ]

    def _get_instance_parts(self, item: Any) -> Sequence[Any]:
        kind = type(item)
        if kind is MethodType:
            return item.__func__, item.__self__
        if kind is property:
            return (item.fget,)
        if kind is cached_property:
            return (item.func,)
        if kind.__module__.startswith(_RANDOM_MODULES) or hasattr(kind, "_excluded_from_digest"):
            return ()
        # Static and class methods, caches, and functions that Numba or JAX compile.
        if callable(item) and "__wrapped__" in dir(item):
            return (item.__wrapped__,)
        if isinstance(item, CompiledObjective) or kind.__module__.startswith(_NATIVE_MODULES):
            raise _DigestUnavailableError
        try:
            reduced = item.__reduce_ex__(4)
        except Exception:  # Locks, connections and the like have no data of their own.
            return kind, _get_attributes(item)
        if isinstance(reduced, str):
            return (reduced,)
        # The fourth and fifth parts are iterators over the items of a list and of a dict.
        return kind, *reduced[1:3], *(list(items or ()) for items in reduced[3:5])

    def _is_library(self, module_name: str, path: str | None) -> bool:
        package = module_name.partition(".")[0]
        if package == "damopso" or package in sys.stdlib_module_names:
            return True
        is_installed = path is not None and ("site-packages" in path or "dist-packages" in path)
        return is_installed and package not in self._user_packages


def _get_attributes(item: Any) -> Any:
    """Return the values in the dict and the slots of `item`, whatever its own pickling does."""
    try:
        return object.__getstate__(item)
    except TypeError:
        return getattr(item, "__dict__", None)


def _describe_library(module_name: str) -> tuple[str, str]:
    package = sys.modules.get(module_name.partition(".")[0])
    return module_name, str(getattr(package, "__dict__", {}).get("__version__"))


def _iterate_code(code: CodeType) -> Iterator[CodeType]:
    """Yield `code` and that of the functions defined in it."""
    yield code
    for constant in code.co_consts:
        if type(constant) is CodeType:
            yield from _iterate_code(constant)
