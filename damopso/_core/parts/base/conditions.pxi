# Columns that exist only for some values of others.

cimport cython

import numpy as np


@cython.final
cdef class Conditions:
    def __init__(self, spans, clauses, runs):
        self.spans, self.clauses = np.array(spans, np.int64), np.array(clauses, np.int64)
        self.runs = np.array(runs, float)
        depths = self.depths()
        self.columns = np.argsort(depths, kind="stable")[(depths == 0).sum():].astype(np.int64)

    cdef bint is_active(self, Py_ssize_t j, const double *row, Units units) noexcept nogil:
        cdef Py_ssize_t clause, run
        cdef double value
        for clause in range(self.spans[j, 0], self.spans[j, 1]):
            value = row[self.clauses[clause, 0]]
            for run in range(self.clauses[clause, 1], self.clauses[clause, 2]):
                if self.runs[run, <int>units] <= value <= self.runs[run, <int>units + 1]:
                    break
            else:
                return False
        return True

    def depths(self):
        """Return each column's number of clauses, which is more than any of its parents has."""
        return np.diff(self.spans).ravel()

    def active(self, const double[:, ::1] x not None, Py_ssize_t first, Py_ssize_t end):
        """Return, for the user's designs, which of the columns from `first` to `end` exist."""
        cdef Py_ssize_t i, j
        if x.shape[1] != self.spans.shape[0] or not 0 <= first <= end <= x.shape[1]:
            raise ValueError("the designs do not have this space's variables")
        found = np.empty((x.shape[0], end - first), bool)
        cdef unsigned char[:, ::1] out = found.view(np.uint8)
        for i in range(x.shape[0]):
            for j in range(first, end):
                out[i, j - first] = self.is_active(j, &x[i, 0], OF_USER)
        return found
