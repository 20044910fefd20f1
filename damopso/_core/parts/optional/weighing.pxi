# The stage that gives each result its violation.

cimport cython

from .archive cimport Archive
from .base cimport Constraints
from .dominance cimport Candidate
from .search cimport Stage


@cython.final
cdef class Weighing(Stage):
    cdef Constraints constraints
    cdef Archive archive

    def __init__(self, Constraints constraints not None, Archive archive not None):
        self.constraints = constraints
        self.archive = archive

    cdef void absorb(self, Candidate *candidates, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i, first = 0
        cdef const double *values
        for i in range(n):
            values = candidates[i].constraint_values
            if not self.constraints.calibrated and self.constraints.observe(values):
                self.inner.absorb(candidates + first, i - first)
                self.weigh_archive()
                first = i
            candidates[i].violation = self.constraints.violation(values)
        self.inner.absorb(candidates + first, n - first)

    cdef void fail(self, Candidate *candidate) noexcept nogil:
        if candidate.constraint_values != NULL:
            if self.constraints.observe(candidate.constraint_values):
                self.weigh_archive()
            candidate.violation = self.constraints.violation(candidate.constraint_values)
        self.inner.fail(candidate)

    cdef void weigh_archive(self) noexcept nogil:
        if self.archive.size:
            self.archive.violation = self.constraints.violation(
                self.archive.constraint_values_of(0)
            )

    cdef void transfer(self, object snapshot) except *:
        self.inner.transfer(snapshot)
        self.constraints.transfer(snapshot)
