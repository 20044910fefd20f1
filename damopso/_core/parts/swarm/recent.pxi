# Keeps recent designs from being made again, as integers, choices and bounds often have them.
#
# A fully discrete space has `visited` instead, which forgets nothing.

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from .base cimport BATCH, Domain, Keys, Proposal
from .search cimport Stage

cdef enum:
    SLOT_BITS = 12
    TRIES = 10


@cython.final
cdef class Recent(Stage):
    cdef Keys key
    cdef uint32_t[::1] fingerprints     # a design's key picks its slot, and pushes out the last

    def __init__(self, Domain domain not None):
        self.key = Keys(domain)
        self.fingerprints = domain.arena.words(1 << SLOT_BITS)

    cdef inline bint add(self, const double *row) noexcept nogil:
        """Remember a design, and return whether it was new."""
        cdef uint64_t key = self.key.of(row)
        cdef Py_ssize_t slot = <Py_ssize_t>(key >> (64 - SLOT_BITS))
        cdef uint32_t before
        before, self.fingerprints[slot] = self.fingerprints[slot], <uint32_t>key
        return before != <uint32_t>key

    cdef Py_ssize_t propose(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil:
        cdef Proposal *repeats[BATCH]
        cdef Py_ssize_t _, i, count = 0
        self.inner.propose(proposals, n, budget)
        for i in range(n):
            repeats[count] = proposals + i
            count += not self.add(proposals[i].row)
        for i in range(count):
            for _ in range(TRIES):
                if not self.inner.vary(repeats[i]) or self.add(repeats[i].row):
                    break
        return n

    cdef void transfer(self, object snapshot) except *:
        self.inner.transfer(snapshot)
        snapshot.array("recent.fingerprints", self.fingerprints)
