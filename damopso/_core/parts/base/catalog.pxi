# The only designs that a space has.

cimport cython

import numpy as np


@cython.final
cdef class Catalog:
    def __init__(self, const double[:, ::1] rows not None):
        self.rows = rows

    cdef Py_ssize_t find(self, const double *x) noexcept nogil:
        cdef Py_ssize_t j, middle, low = 0, high = self.rows.shape[0], width = self.rows.shape[1]
        while low < high:
            middle, j = (low + high) // 2, 0
            while j < width and self.rows[middle, j] == x[j]:
                j += 1
            if j == width:
                return middle
            if self.rows[middle, j] < x[j]:
                low = middle + 1
            else:
                high = middle
        return -1

    def numbers_of(self, const double[:, ::1] x not None):
        """Return each design's number, or -1."""
        if x.shape[1] != self.rows.shape[1]:
            raise ValueError("the designs do not have this space's variables")
        return np.array([self.find(&x[i, 0]) for i in range(x.shape[0])], np.intp)
