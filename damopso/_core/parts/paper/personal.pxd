# The paper's personal archives (section 4.2): a small non-dominated set for each particle.

cimport cython

from .base cimport Domain, Proposal, Table
from .dominance cimport Candidate


@cython.final
cdef class PersonalArchives:
    cdef Domain domain
    cdef Py_ssize_t capacity
    cdef Table shape                    # of each particle's table
    cdef double[:, ::1] f               # a table for each particle; objective 0 is NaN if empty
    cdef double[:, ::1] designs         # `capacity` rows for each particle
    cdef double[::1] violation          # shared by a particle's members
    cdef double[::1] distances

    # When full, the newcomer replaces the member nearest to it, which keeps the set spread.
    # No particle may come twice in a batch.
    cdef void offer(self, const Candidate *candidates, Py_ssize_t n,
                    const double *scale) noexcept nogil
    # Puts pBest into `a`: the design nearest to gBest on scaled objectives, or else gBest itself.
    cdef void choose(self, Proposal *proposals, Py_ssize_t n, const double *best_f,
                     const double *scale) noexcept nogil
    cdef void transfer(self, object snapshot) except *
