# Shares the swarm out among the moves, by what each has lately earned at the archive.

cimport cython
from libc.stdint cimport int64_t

from .rng cimport Rng


@cython.final
cdef class Shares:
    cdef double[::1] weights, credit, tries
    cdef int64_t[::1] plan              # each particle's move in this round
    cdef bint adaptive

    cdef void deal(self, Rng *rng) noexcept nogil
    cdef void transfer(self, object snapshot) except *
