# A second archive that tolerates a shrinking violation. Led from there, the swarm crosses
# infeasible gaps, and finds narrow regions from both sides.

cimport cython

from .base cimport Constraints
from .dominance cimport Candidate


@cython.final
cdef class Relaxation:
    cdef SpacedArchive archive
    cdef Constraints constraints
    cdef double allowed                 # the violation that counts as none; 0 late in the run

    cdef void tighten(self, double progress) noexcept nogil
    # Offers those that are tolerated. Writes them, with their outcomes, and their numbers in the
    # batch, and returns how many.
    cdef Py_ssize_t offer(self, const Candidate *candidates, Py_ssize_t n, Candidate *tolerated,
                          Py_ssize_t *numbers) noexcept nogil
    cdef void transfer(self, object snapshot) except *
