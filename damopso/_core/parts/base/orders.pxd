# Blocks of columns that hold an order: the number of the item in each place.

cimport cython
from libc.stdint cimport int64_t

from .rng cimport Rng


@cython.final
cdef class Orders:
    cdef const int64_t[::1] firsts, sizes
    cdef const int64_t[::1] blocks      # for each column of any order, the number of that order
    cdef Py_ssize_t count

    # Each of these does its work for all the orders.
    cdef void write_sorted(self, double *row) noexcept nogil
    cdef void copy(self, double *row, const double *source) noexcept nogil
    # Whether each item comes once, given that all are whole numbers in range.
    cdef bint are_valid(self, const double *x) noexcept nogil

    # These two work on order k.
    cdef void shuffle(self, Py_ssize_t k, double *row, Rng *rng) noexcept nogil
    # To the next in alphabetical order. After the last comes the first, and False.
    cdef bint advance(self, Py_ssize_t k, double *row) noexcept nogil


cdef inline void exchange(double *items, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    items[i], items[j] = items[j], items[i]


cdef inline void turn(double *items, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Reverse a stretch, both ends included."""
    cdef Py_ssize_t i
    for i in range((last - first + 1) // 2):
        exchange(items, first + i, last - i)
