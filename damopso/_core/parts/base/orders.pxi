# Blocks of columns that hold an order.

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .hashing cimport mixed
from .rng cimport Rng, below

import numpy as np


@cython.final
cdef class Orders:
    def __init__(self, firsts, sizes):
        self.firsts, self.sizes = np.array(firsts, np.int64), np.array(sizes, np.int64)
        self.count = len(firsts)
        self.blocks = np.repeat(np.arange(self.count, dtype=np.int64), sizes)

    cdef void write_sorted(self, double *row) noexcept nogil:
        cdef Py_ssize_t i, k
        for k in range(self.count):
            for i in range(self.sizes[k]):
                row[self.firsts[k] + i] = i

    cdef void copy(self, double *row, const double *source) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count if row != source else 0):
            memcpy(row + self.firsts[k], source + self.firsts[k], self.sizes[k] * sizeof(double))

    cdef bint are_valid(self, const double *x) noexcept nogil:
        # A sum of hashes does not depend on the order, and needs no scratch.
        cdef uint64_t total = 0
        cdef Py_ssize_t i, k
        cdef double item, place
        for k in range(self.count):
            for i in range(self.sizes[k]):
                item, place = x[self.firsts[k] + i] + 0.0, i
                total += mixed(mixed(k, &item, 1), &item, 1) - mixed(mixed(k, &place, 1), &place, 1)
        return total == 0

    cdef void shuffle(self, Py_ssize_t k, double *row, Rng *rng) noexcept nogil:
        cdef double *items = row + self.firsts[k]
        cdef Py_ssize_t i
        for i in range(self.sizes[k]):
            items[i] = i
            exchange(items, i, below(rng, i + 1))

    cdef bint advance(self, Py_ssize_t k, double *row) noexcept nogil:
        cdef double *items = row + self.firsts[k]
        cdef Py_ssize_t last = self.sizes[k] - 1, i = last, j = last
        while i > 0 and items[i - 1] >= items[i]:
            i -= 1
        if i > 0:
            while items[j] <= items[i - 1]:
                j -= 1
            exchange(items, i - 1, j)
        turn(items, i, last)
        return i > 0
