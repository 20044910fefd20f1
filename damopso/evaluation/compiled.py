"""Objectives in machine code, which the core calls without Python."""

import ctypes
import sys
from typing import Any, NoReturn

import numpy as np
lazy from numpy.typing import ArrayLike, NDArray

from damopso._core import driver
from damopso._utils.arrays import convert_array
from damopso._utils.checks import MAX_CONSTRAINTS, MAX_OBJECTIVES, show, whole_number
from damopso.evaluation.swallowed import watch

__all__ = ["CompiledObjective"]

_SIGNATURE = (
    "int f(const double *x, size_t n_variables, double *out, size_t n_out, void *user_data)"
)

# A C type is reduced to what the calling convention and the memory layout depend on.
_INT = f"{8 * ctypes.sizeof(ctypes.c_int)}-bit integer"
_SIZE = f"{8 * ctypes.sizeof(ctypes.c_size_t)}-bit integer"
_DOUBLES, _ANY_POINTER, _OTHER_POINTER = "double *", "void *", "another pointer"
_SLOTS = (
    ("the return type", "int", {_INT}),
    ("x", "const double *", {_DOUBLES, _ANY_POINTER}),
    ("n_variables", "size_t", {_SIZE}),
    ("out", "double *", {_DOUBLES, _ANY_POINTER}),
    ("n_out", "size_t", {_SIZE}),
    ("user_data", "void *", {_DOUBLES, _ANY_POINTER, _OTHER_POINTER}),
)
_NAMED_TYPES: dict[str, Any] = {
    "short": ctypes.c_short,
    "int": ctypes.c_int,
    "": ctypes.c_int,  # a bare "unsigned"
    "long": ctypes.c_long,
    "long long": ctypes.c_longlong,
    "longlong": ctypes.c_longlong,
    "ulonglong": ctypes.c_longlong,
    "ulong": ctypes.c_long,
    "uint": ctypes.c_int,
    **dict.fromkeys(("int32_t", "uint32_t"), ctypes.c_int32),
    **dict.fromkeys(("int64_t", "uint64_t"), ctypes.c_int64),
    **dict.fromkeys(
        ("size_t", "ssize_t", "Py_ssize_t", "intptr_t", "uintptr_t", "ptrdiff_t", "npy_intp"),
        ctypes.c_size_t,
    ),
}


class CompiledObjective:
    """An objective in machine code. A run with it stays out of Python and off the GIL.

    The function has the C signature::

        int f(const double *x, size_t n_variables, double *out, size_t n_out, void *user_data)

    It writes the objectives, then the constraints (feasible at ``<= 0``), to `out` and returns 0.
    Any other return value is a failed evaluation, and so is an exception in a Numba, Cython or
    Python function. With ``workers`` it is called from several threads at once.

    Parameters
    ----------
    function : Numba cfunc, ctypes or cffi function, or scipy.LowLevelCallable
        A signature that can be seen is checked. That of a ctypes function without ``argtypes``
        cannot be.
    n_objectives : int
        How many objectives it writes.
    n_constraints : int, default 0
        How many constraint values follow them.
    user_data : optional
        What the last argument points to: a contiguous NumPy array, a ctypes or cffi object, or an
        address. It is kept alive and not copied. By default that of a ``LowLevelCallable``, or
        else NULL.

    Examples
    --------
    >>> import numba
    >>> from numba import types
    >>> import damopso
    >>> doubles = types.CPointer(types.float64)
    >>> @numba.cfunc(types.intc(doubles, types.uintp, doubles, types.uintp, types.voidptr))
    ... def schaffer(x, n_variables, out, n_out, user_data):
    ...     out[0] = x[0] ** 2
    ...     out[1] = (x[0] - 2) ** 2
    ...     return 0
    >>> objective = damopso.CompiledObjective(schaffer, n_objectives=2)
    >>> objective([3.0])
    array([9., 1.])
    >>> damopso.minimize(objective, [(-5, 5)], seed=1).f.shape
    (100, 2)
    """

    __slots__ = ("_address", "_data_address", "_n_constraints", "_n_objectives", "_owners")

    def __init__(
        self, function: Any, n_objectives: int, n_constraints: int = 0, user_data: Any = None
    ) -> None:
        self._n_objectives = whole_number("n_objectives", n_objectives, 1, MAX_OBJECTIVES)
        self._n_constraints = whole_number("n_constraints", n_constraints, 0, MAX_CONSTRAINTS)
        self._address, own_data = _function_address(function)
        if not self._address:
            raise ValueError(f"function must not be a null pointer, got {show(function)}")
        self._data_address = own_data if user_data is None else _data_address(user_data)
        # The addresses are valid only while these live.
        self._owners = (function, user_data)

    @property
    def n_objectives(self) -> int:
        """How many objectives the function writes."""
        return self._n_objectives

    @property
    def n_constraints(self) -> int:
        """How many constraint values follow the objectives."""
        return self._n_constraints

    def __call__(self, x: ArrayLike) -> NDArray[np.float64]:
        """Evaluate one design, or one a row: objectives then constraints, NaN where it failed."""
        designs = np.array(convert_array("x", x), order="C")
        if designs.ndim not in (1, 2) or not designs.size:
            raise ValueError(f"x must be one design or one a row, got shape {designs.shape}")
        watch.forget_printed()
        out, _ = call_rows(self, np.atleast_2d(designs))
        return out if designs.ndim == 2 else out.reshape(-1)

    def __copy__(self) -> CompiledObjective:
        return self

    def __deepcopy__(self, memo: object) -> CompiledObjective:
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a CompiledObjective holds an address in this process and cannot be sent to another. "
            "Give workers a count, which uses threads."
        )

    def __repr__(self) -> str:
        return (
            f"CompiledObjective({self._owners[0]!r}, n_objectives={self._n_objectives}, "
            f"n_constraints={self._n_constraints})"
        )


def addresses(fun: CompiledObjective) -> tuple[int, int]:
    """Return where the function and its data are."""
    return fun._address, fun._data_address


def call_rows(
    fun: CompiledObjective, x: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """Return the values of the rows `x`, NaN where one failed, and what each call returned."""
    out = np.empty((len(x), fun.n_objectives + fun.n_constraints))
    codes = np.zeros(len(x), dtype=np.int32)
    with watch:
        driver.call_rows(*addresses(fun), x, out, codes)
    return out, codes


def is_native(function: object) -> bool:
    """Whether this is a raw native function that was meant to be a `CompiledObjective`."""
    return _is_cfunc(function) or _is_low_level(function)


def _is_cfunc(function: object) -> bool:
    module = sys.modules.get("numba.core.ccallback")
    return module is not None and isinstance(function, module.CFunc)


def _is_low_level(function: object) -> bool:
    module = sys.modules.get("scipy")
    return module is not None and isinstance(function, module.LowLevelCallable)


def _ffi_for(value: object) -> Any:
    """An FFI object if `value` belongs to cffi, or else None."""
    backend = sys.modules.get("_cffi_backend")
    if backend is None:
        return None
    ffi = backend.FFI()
    try:
        ffi.typeof(value if not isinstance(value, str) else None)
    except TypeError:
        return None
    return ffi


def _function_address(function: Any) -> tuple[int, int]:
    """Check the signature; give the function's address and that of any data bound to it."""
    if _is_cfunc(function):
        function = function.ctypes
    if isinstance(function, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        types = [function.restype, *(function.argtypes or ())]
        _check_signature([_ctypes_kind(t) for t in types], function.argtypes is not None)
        return ctypes.cast(function, ctypes.c_void_p).value or 0, 0
    if _is_low_level(function):
        return _capsule_addresses(function)
    ffi = _ffi_for(function)
    if ffi is not None and (kind := ffi.typeof(function)).kind == "function":
        if not isinstance(function, ffi.CData):
            raise TypeError(
                f"function must be a C pointer, got cffi's wrapper {show(function)}. "
                f"Pass ffi.addressof(lib, {function.__name__!r})."
            )
        _check_signature([_named_kind(t.cname) for t in (kind.result, *kind.args)])
        return int(ffi.cast("uintptr_t", function)), 0
    raise TypeError(
        "function must be a Numba cfunc, a ctypes or cffi function or a scipy.LowLevelCallable, "
        f"got {show(function)}. A Python or numba.njit function needs no CompiledObjective."
    )


def _capsule_addresses(function: Any) -> tuple[int, int]:
    signature = function.signature
    result, _, arguments = signature.partition("(")
    names = [result, *arguments.rpartition(")")[0].split(",")]
    _check_signature([_named_kind(name) for name in names])
    # A LowLevelCallable is a tuple that starts with the capsule and hides it from indexing.
    capsule = tuple.__getitem__(function, 0)
    # Private prototypes, since the attributes of ctypes.pythonapi are shared by all libraries.
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    context = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(
        ("PyCapsule_GetContext", ctypes.pythonapi)
    )
    return pointer(capsule, signature.encode()) or 0, context(capsule) or 0


def _ctypes_kind(kind: Any) -> str | None:
    """What a ctypes type is to the calling convention; None where that cannot be told."""
    if kind is None:
        return "void"
    if (dtype := getattr(kind, "_dtype_", None)) is not None:  # numpy.ctypeslib.ndpointer
        return _DOUBLES if dtype == np.float64 else _OTHER_POINTER
    code = getattr(kind, "_type_", None)
    if isinstance(code, type):
        return _DOUBLES if code is ctypes.c_double else _OTHER_POINTER
    if code is None:
        return None
    if code in "bBhHiIlLqQ":
        return f"{8 * ctypes.sizeof(kind)}-bit integer"
    return {"P": _ANY_POINTER, "z": _OTHER_POINTER}.get(code, kind.__name__.removeprefix("c_"))


def _named_kind(name: str) -> str | None:
    """What a type written in C is to the calling convention; None for an unknown typedef."""
    words = name.replace("*", " ").split()
    base = " ".join(word for word in words if word not in ("const", "signed", "unsigned"))
    known = base in _NAMED_TYPES or base in ("void", "char", "float", "double", "long double")
    if "*" in name:
        if name.count("*") == 1 and base == "double":
            return _DOUBLES
        return _OTHER_POINTER if name.count("*") > 1 or (known and base != "void") else _ANY_POINTER
    if base in _NAMED_TYPES:
        return _ctypes_kind(_NAMED_TYPES[base])
    return base if known else None


def _check_signature(kinds: list[str | None], arguments_known: bool = True) -> None:
    if arguments_known and len(kinds) != len(_SLOTS):
        raise TypeError(f"function must be {_SIGNATURE}, got {len(kinds) - 1} arguments")
    for kind, (name, wanted, allowed) in zip(kinds, _SLOTS, strict=False):
        if kind is not None and kind not in allowed:
            raise TypeError(f"function must be {_SIGNATURE}: {name} must be {wanted}, got {kind}")


def _data_address(data: Any) -> int:
    if isinstance(data, np.ndarray):
        if not (data.flags.c_contiguous or data.flags.f_contiguous) or data.dtype.hasobject:
            raise ValueError(
                "user_data must be a contiguous array of numbers, got one of dtype "
                f"{data.dtype} with strides {data.strides}. Use np.ascontiguousarray."
            )
        return int(data.ctypes.data)
    if isinstance(data, int | np.integer) and not isinstance(data, bool):
        if not 0 <= int(data) < 256 ** ctypes.sizeof(ctypes.c_void_p):
            raise ValueError(f"user_data must be an address that fits a pointer, got {data}")
        return int(data)
    if isinstance(data, ctypes._Pointer | ctypes.c_void_p | ctypes.c_char_p | type(_BY_REFERENCE)):
        return ctypes.cast(data, ctypes.c_void_p).value or 0
    if isinstance(data, ctypes.Array | ctypes.Structure | ctypes.Union | ctypes._SimpleCData):
        return ctypes.addressof(data)
    ffi = _ffi_for(data)
    if ffi is not None and ffi.typeof(data).kind in ("pointer", "array"):
        return int(ffi.cast("uintptr_t", data))
    raise TypeError(
        "user_data must be a NumPy array, a ctypes object, a cffi pointer or an address, "
        f"got {show(data)}"
    )


_BY_REFERENCE: Any = ctypes.byref(ctypes.c_int())
