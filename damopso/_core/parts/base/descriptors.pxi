# Numbers that describe a column's options.

cimport cython
from libc.math cimport INFINITY

from .rng cimport Rng, below

import numpy as np

cdef Py_ssize_t MOST_COMPARED = 1 << 17     # numbers, for one neighbour


@cython.final
cdef class Descriptors:
    def __init__(self, Py_ssize_t n_columns, dict tables not None):
        """`tables` has, by column, a row for each option."""
        shapes, start = np.zeros((n_columns, 3), np.int64), 0
        for j, table in tables.items():
            shapes[j] = start, *table.shape
            start += table.size
        self.shapes = shapes
        self.numbers = np.concatenate([table.ravel() for table in tables.values()])

    cdef Py_ssize_t neighbour(self, Py_ssize_t j, Py_ssize_t option, Rng *rng) noexcept nogil:
        # The nearest of 1, 2, 4, ... evenly spaced options, so every scale gets the same attention.
        cdef Py_ssize_t n = self.shapes[j, 1] - 1, width = self.shapes[j, 2]
        cdef Py_ssize_t i, d, other, count, stride, nearest = option, doublings = 1
        cdef const double *own = self.of(j, option)
        cdef const double *row
        cdef double distance, least = INFINITY
        while 1 << (doublings - 1) < n and width << doublings <= MOST_COMPARED:
            doublings += 1
        count = min(1 << below(rng, doublings), n)
        other, stride = below(rng, n), n // max(count, 1)
        for i in range(count):
            row, distance = self.of(j, other + (other >= option)), 0.0
            for d in range(width):
                distance += (row[d] - own[d]) * (row[d] - own[d])
            if distance < least:
                nearest, least = other + (other >= option), distance
            other += stride - n * (other + stride >= n)
        return nearest
