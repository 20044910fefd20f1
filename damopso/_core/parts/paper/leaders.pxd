# The paper's leader selection (section 4.1): density, strength (eq. 9-11) and the candidate set.

cimport cython
from libc.stdint cimport int64_t

from .rng cimport Rng
from .search cimport State


@cython.final
cdef class Leaders:
    cdef GridArchive archive
    cdef int64_t[:, ::1] cells
    cdef int64_t[:, ::1] beyond         # scratch for `count_by_bits`
    cdef int64_t[::1] density, strength
    cdef double[::1] scale              # 1 / extent of each objective, or 0
    # The candidate set C. Designs are copies, since the archive moves on during an iteration.
    cdef Py_ssize_t count, size
    cdef int64_t[::1] members
    cdef double[:, ::1] designs
    cdef Py_ssize_t best                # gBest, as a row of `designs`
    cdef double[::1] best_f

    cdef void survey(self) noexcept nogil
    cdef void count_along_front(self) noexcept nogil
    cdef void count_by_bits(self) noexcept nogil
    cdef void select(self, State state, Rng *rng) noexcept nogil
    cdef void take_least(self, const int64_t *keys, Py_ssize_t sign, Py_ssize_t n,
                         Rng *rng) noexcept nogil
    cdef void transfer(self, object snapshot) except *
