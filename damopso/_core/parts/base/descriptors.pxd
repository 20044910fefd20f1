# Numbers that describe a column's options, each from 0 to 1. Options with near rows are near.

cimport cython
from libc.stdint cimport int64_t

from .rng cimport Rng


@cython.final
cdef class Descriptors:
    cdef const double[::1] numbers
    cdef const int64_t[:, ::1] shapes   # for each column: where its table starts; rows; width

    # Another option, which is the nearer the luckier the draw.
    cdef Py_ssize_t neighbour(self, Py_ssize_t j, Py_ssize_t option, Rng *rng) noexcept nogil

    cdef inline const double *of(self, Py_ssize_t j, Py_ssize_t option) noexcept nogil:
        return &self.numbers[self.shapes[j, 0] + option * self.shapes[j, 2]]
