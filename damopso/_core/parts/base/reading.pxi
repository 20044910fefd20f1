# Copies the usual forms of an answer, without Python. Types must match exactly: a subclass, such as
# a masked array or a named tuple, may carry a mask or labels.

from cpython.object cimport Py_EQ, PyObject
from libc.math cimport NAN, fabs, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .buffers cimport Array, data_of

import numpy as np


# On bare pointers, since in the stable ABI each count of a reference is a call.
cdef extern from "Python.h":
    PyObject *Py_TYPE(PyObject *)
    Py_ssize_t Py_SIZE(PyObject *)
    double PyFloat_AsDouble(PyObject *)
    long long PyLong_AsLongLongAndOverflow(PyObject *, int *)
    int PyObject_RichCompareBool(PyObject *, PyObject *, int)
    PyObject *PyList_GetItem(PyObject *, Py_ssize_t)
    PyObject *PyTuple_GetItem(PyObject *, Py_ssize_t)

cdef object ndarray = np.ndarray, float64 = np.float64, float32 = np.float32, int64 = np.int64
cdef object plain_float = float, plain_int = int, plain_list = list, plain_tuple = tuple
cdef Py_ssize_t WIDEST_USUAL = 64   # the most objectives
# From here on two integers may round to one double, which the full reader detects.
cdef double INEXACT_INTEGER = 9007199254740992.0


cdef inline double value_of(PyObject *number) noexcept:
    """Of a float, or of NumPy's subclass, for which Python's function would search the bases."""
    cdef double value = 0.0
    memcpy(&value, <char *>number + sizeof(PyObject), sizeof(double))
    return value


cdef object sample = float64(0.1)
cdef bint KNOWS_FLOATS = value_of(<PyObject *>sample) == 0.1


cdef inline bint is_a(PyObject *thing, kind) noexcept:
    return <void *>Py_TYPE(thing) == <void *>kind


cdef inline bint holds(const Array *array, dtype) noexcept:
    return (<void *>array.dtype == <void *>dtype
            or PyObject_RichCompareBool(array.dtype, <PyObject *>dtype, Py_EQ) > 0)


cdef inline bint read_number(PyObject *number, double *out) noexcept:
    cdef int overflow
    if is_a(number, float64) or is_a(number, plain_float):
        out[0] = value_of(number) if KNOWS_FLOATS else PyFloat_AsDouble(number)
    elif is_a(number, plain_int):
        out[0] = <double>PyLong_AsLongLongAndOverflow(number, &overflow)
        return not overflow and fabs(out[0]) < INEXACT_INTEGER
    elif is_a(number, float32):
        out[0] = PyFloat_AsDouble(number)
    elif is_a(number, int64):
        out[0] = PyFloat_AsDouble(number)
        return fabs(out[0]) < INEXACT_INTEGER
    else:
        return False
    return True


cdef bint read_array(const Array *array, bint single, Py_ssize_t n, Py_ssize_t width, double *out,
                     Py_ssize_t stride) noexcept:
    cdef Py_ssize_t i, m, down, across
    cdef float narrow = 0.0
    if array.ndim == 2 and not single and array.shape[0] == n and array.shape[1] == width:
        down, across = array.strides[0], array.strides[1]
    elif array.ndim == 1 and (array.shape[0] == width if single else
                              array.shape[0] == n and width == 1):
        down = across = array.strides[0]
    else:
        return False
    cdef const char *data = array.data
    if <void *>array.dtype != <void *>FLOAT32 and holds(array, FLOAT64):
        for m in range(width):
            for i in range(n):
                memcpy(out + i * stride + m, data + i * down + m * across, sizeof(double))
        return True
    if not holds(array, FLOAT32):
        return False
    for m in range(width):
        for i in range(n):
            memcpy(&narrow, data + i * down + m * across, sizeof(float))
            out[i * stride + m] = narrow
    return True


cdef bint read_block(PyObject *answer, bint single, Py_ssize_t n, Py_ssize_t width, double *out,
                     Py_ssize_t stride) noexcept:
    cdef Py_ssize_t m
    cdef bint is_list = is_a(answer, plain_list)
    if is_a(answer, ndarray):
        return read_array(<Array *>answer, single, n, width, out, stride)
    if not single:
        return False
    if is_list or is_a(answer, plain_tuple):
        if Py_SIZE(answer) != width:
            return False
        for m in range(width):
            if not read_number(PyList_GetItem(answer, m) if is_list else PyTuple_GetItem(answer, m),
                               out + m):
                return False
        return True
    if width == 0 or not read_number(answer, out):
        return False
    if width > 1:
        # A failure need not know the shape of a success.
        if isfinite(out[0]):
            return False
        for m in range(width):
            out[m] = NAN
    return True


cdef const int64_t *read_ids(PyObject *ids, Py_ssize_t *n) noexcept:
    cdef const Array *array = <Array *>ids
    if not (is_a(ids, ndarray) and array.ndim == 1 and holds(array, INT64)
            and array.strides[0] == sizeof(int64_t) and <size_t>array.data % sizeof(int64_t) == 0):
        return NULL
    n[0] = array.shape[0]
    return <int64_t *>array.data


def read_usual(answer, bint single, Py_ssize_t n):
    """Return the rows of an answer that has a usual form and only finite values, or else None."""
    cdef PyObject *given = <PyObject *>answer
    cdef Py_ssize_t width = 1
    if is_a(given, plain_list) or is_a(given, plain_tuple):
        width = Py_SIZE(given)
    elif is_a(given, ndarray) and (<Array *>given).ndim == 2 - single:
        width = (<Array *>given).shape[1 - single]
    if not 0 < width <= WIDEST_USUAL or (single and n != 1):
        return None
    rows = empty((n, width))
    cdef double *values = <double *>data_of(rows)
    if read_block(given, single, n, width, values, width) and all_finite(values, n * width):
        return rows
    return None
