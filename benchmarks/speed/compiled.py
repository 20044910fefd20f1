"""ZDT1 as a `CompiledObjective`. It is not in objectives.py, which must import without damopso."""

import functools

lazy from numba import cfunc, types

import damopso

from .objectives import evaluate_zdt1_native


@functools.cache
def compile_zdt1() -> damopso.CompiledObjective:
    doubles = types.CPointer(types.float64)
    signature = types.intc(doubles, types.uintp, doubles, types.uintp, types.voidptr)
    return damopso.CompiledObjective(cfunc(signature)(evaluate_zdt1_native), 2)
