# What the extended strategy's archives, `chain` and `energy`, share.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from .archive cimport Archive
from .base cimport simd
from .dominance cimport MAX_OBJECTIVES


cdef enum:
    REMEMBERED_GAINS = 16


# Fitness is on objectives scaled by the archive's own range.
cdef class SpacedArchive(Archive):
    cdef double[::1] scale              # 1 / range of each objective, or 0
    cdef Py_ssize_t reviewed_size       # the size when the scale was last reviewed
    # Without order: each objective's best member, if its bit is set.
    cdef Py_ssize_t ends[MAX_OBJECTIVES]
    cdef uint64_t known_ends
    # A ring of pairs of rows: a design that entered, and the member that it dominated.
    cdef double[:, ::1] gains
    cdef int64_t n_gains

    # Rescales if the range has drifted.
    cdef void review(self) noexcept nogil
    @cython.final
    cdef double worst(self, Py_ssize_t objective) noexcept nogil
    cdef void rate_all(self) noexcept nogil
    # A member near this one. `word` is random.
    cdef Py_ssize_t neighbour(self, Py_ssize_t member, unsigned int word) noexcept nogil

    @cython.final
    cdef inline Py_ssize_t n_kept(self) noexcept nogil:
        return min(self.n_gains, <int64_t>REMEMBERED_GAINS)

    @cython.final
    cdef inline Py_ssize_t best_in(self, Py_ssize_t objective) noexcept nogil:
        if self.ordered:
            return objective * (self.size - 1)
        if not self.known_ends >> objective & 1:
            self.ends[objective] = simd.argmin(&self.table[objective, 0], self.size)
            self.known_ends |= <uint64_t>1 << objective
        return self.ends[objective]
