# A design as a model sees it: numbers between which distance means something.
#
# First come the single values, each as (value - origin) * scale, of its logarithm where that is so
# flagged. Then come the descriptors of options. Then each order has four runs of one feature an
# item: the item's place, the item in that place, and its lesser and its greater neighbour.

cimport cython
from libc.math cimport log

from .base cimport OF_USER, Conditions, Descriptors, Orders

import numpy as np

cdef double FARTHEST = 1e6          # an earlier result may lie outside the bounds


@cython.final
cdef class Features:
    cdef Py_ssize_t size, n_columns
    cdef Py_ssize_t[::1] columns        # of each feature; for an order, its first
    cdef Py_ssize_t[::1] described      # the columns with descriptors
    cdef double[::1] origins, scales, logarithmic
    cdef double[::1] absent             # each feature while its column is inactive or unknown
    cdef Descriptors descriptors
    cdef Orders orders
    cdef Conditions conditions

    def __init__(self, Py_ssize_t n_columns, columns, absent, singles, described,
                 Descriptors descriptors, Orders orders, Conditions conditions):
        """`singles` has a row of origins, one of scales and one of flags."""
        self.n_columns, self.size = n_columns, len(columns)
        self.columns, self.described = np.array(columns, np.intp), np.array(described, np.intp)
        self.origins, self.scales, self.logarithmic = np.array(singles, float)
        self.absent = np.array(absent, float)
        self.descriptors, self.orders, self.conditions = descriptors, orders, conditions

    cdef void write(self, const double *x, double *out) noexcept nogil:
        cdef Py_ssize_t d, j, k, first = self.origins.shape[0]
        cdef double value
        for d in range(first):
            value = x[self.columns[d]]
            value = log(max(value, 1e-300)) if self.logarithmic[d] else value
            out[d] = min(max((value - self.origins[d]) * self.scales[d], -FARTHEST), FARTHEST)
        for k in range(self.described.shape[0]):
            j = self.described[k]
            for d in range(self.descriptors.shapes[j, 2]):
                out[first + d] = self.absent[first + d]
                if 0 <= x[j] < self.descriptors.shapes[j, 1]:
                    out[first + d] = self.descriptors.of(j, <Py_ssize_t>x[j])[d]
            first += self.descriptors.shapes[j, 2]
        for k in range(0 if self.orders is None else self.orders.count):
            write_order(x + self.orders.firsts[k], self.orders.sizes[k], out + first)
            first += 4 * self.orders.sizes[k]
        for d in range(0 if self.conditions is None else self.size):
            if not self.conditions.is_active(self.columns[d], x, OF_USER):
                out[d] = self.absent[d]

    def of(self, const double[:, ::1] x not None):
        """Return the features of each design."""
        cdef double[:, ::1] out = np.empty((x.shape[0], self.size))
        cdef Py_ssize_t i
        if x.shape[1] != self.n_columns:
            raise ValueError("the designs do not have this space's variables")
        for i in range(x.shape[0] if self.size else 0):
            self.write(&x[i, 0], &out[i, 0])
        return np.asarray(out)


cdef void write_order(const double *items, Py_ssize_t n, double *out) noexcept nogil:
    cdef Py_ssize_t i, item
    cdef double before, after
    for i in range(n):      # An earlier result may lack an item.
        out[i], out[n + i], out[2 * n + i], out[3 * n + i] = 0.5, items[i], -1.0, -1.0
    for i in range(n):
        if 0 <= items[i] < n:
            before, after = items[i - 1] if i else -1.0, items[i + 1] if i + 1 < n else -1.0
            item = <Py_ssize_t>items[i]
            out[item] = i / (n - 1.0)
            out[2 * n + item], out[3 * n + item] = min(before, after), max(before, after)
