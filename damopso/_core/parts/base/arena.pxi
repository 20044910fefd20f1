# Cuts the core's small arrays from shared blocks.

cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcpy

from .buffers cimport Array

import numpy as np


cdef extern from *:
    """
    #ifndef DM_CHECKED
    #define DM_CHECKED 0
    #endif
    """
    const bint CHECKED "DM_CHECKED"

cdef enum:
    LINE = 64           # bytes

# The sanitizer sees an overrun only of an array that has a block to itself.
cdef Py_ssize_t REALS_A_BLOCK = 0 if CHECKED else 4096, INTEGERS_A_BLOCK = 0 if CHECKED else 1024

ctypedef fused number:
    double
    float
    int64_t


cdef bint is_laid_out_as_declared(array) except -1:
    cdef const Array *fields = <Array *><PyObject *>array
    return (<size_t>fields.data == array.__array_interface__["data"][0] and fields.ndim == 2
            and <void *>fields.dtype == <void *>INT64
            and (fields.shape[1], fields.strides[0]) == (3, 24))


if not is_laid_out_as_declared(zeros((2, 3), INT64)):
    raise ImportError(f"damopso cannot read the arrays of NumPy {np.__version__}")


cdef Py_ssize_t count_of(Py_ssize_t n_rows, Py_ssize_t width) except -1:
    if n_rows < 0 or width < 0 or <double>n_rows * width > 1e15:
        raise MemoryError(f"an array of {n_rows} by {width} cannot be made")
    return n_rows * width


cdef inline Py_ssize_t to_line(const void *address, Py_ssize_t itemsize) noexcept:
    """How many items it is from an address to the next cache line."""
    return (-<size_t>address % LINE) // itemsize


cdef inline number[:, ::1] shaped(number[:, ::1] row, Py_ssize_t n_rows, Py_ssize_t width,
                                  number value):
    """Make a table of a row that is long enough. Cython has no reshape."""
    cdef Py_ssize_t i
    for i in range(n_rows * width if value != 0 else 0):
        row[0, i] = value
    row.shape[0], row.shape[1] = n_rows, width
    row.strides[0] = width * sizeof(number)
    return row


@cython.final
cdef class Arena:
    def __cinit__(self):
        self.spare_reals = zeros((1, REALS_A_BLOCK + LINE))
        self.spare_integers = zeros((1, INTEGERS_A_BLOCK + LINE), INT64)

    cdef double[:, ::1] table(self, Py_ssize_t n_rows, Py_ssize_t width, double value=0.0):
        cdef Py_ssize_t n = count_of(n_rows, width)
        cdef double[:, ::1] view = self.spare_reals
        if n + LINE > view.shape[1]:
            view = zeros((1, max(n, REALS_A_BLOCK) + LINE))
        view = view[:, to_line(&view[0, 0], 8):]
        if n <= REALS_A_BLOCK:
            self.spare_reals = view[:, n:]
        return shaped(view, n_rows, width, value)

    cdef double[::1] reals(self, Py_ssize_t n, double value=0.0):
        return self.table(1, n, value)[0]

    cdef int64_t[:, ::1] integer_table(self, Py_ssize_t n_rows, Py_ssize_t width, int64_t value=0):
        cdef Py_ssize_t n = count_of(n_rows, width)
        cdef int64_t[:, ::1] view = self.spare_integers
        if n + LINE > view.shape[1]:
            view = zeros((1, max(n, INTEGERS_A_BLOCK) + LINE), INT64)
        view = view[:, to_line(&view[0, 0], 8):]
        if n <= INTEGERS_A_BLOCK:
            self.spare_integers = view[:, n:]
        return shaped(view, n_rows, width, value)

    cdef int64_t[::1] integers(self, Py_ssize_t n, int64_t value=0):
        return self.integer_table(1, n, value)[0]

    cdef double[:, ::1] longer_table(self, double[:, ::1] table, Py_ssize_t n):
        cdef double[:, ::1] longer = self.table(n, table.shape[1])
        if table.shape[0]:
            memcpy(&longer[0, 0], &table[0, 0], table.shape[0] * table.strides[0])
        return longer

    cdef int64_t[::1] longer(self, int64_t[::1] integers, Py_ssize_t n):
        cdef int64_t[::1] longer = self.integers(n)
        if integers.shape[0]:
            memcpy(&longer[0], &integers[0], integers.shape[0] * sizeof(int64_t))
        return longer

    cdef float[:, ::1] singles(self, Py_ssize_t n_rows, Py_ssize_t width, float value):
        cdef float[:, ::1] view = zeros((1, count_of(n_rows, width) + LINE), FLOAT32)
        view = view[:, to_line(&view[0, 0], 4):]
        return shaped(view, n_rows, width, value)

    cdef uint32_t[::1] words(self, Py_ssize_t n):
        return zeros(n, UINT32)
