# A pass that designs go through on their way out, and results on their way back.

from libc.stdint cimport int64_t

from .base cimport BATCH, COUNTLESS, Pending, Proposal
from .dominance cimport Candidate


cdef class Stage:
    cdef bint has_room(self, Py_ssize_t n) noexcept nogil:
        return self.inner is None or self.inner.has_room(n)

    cdef void reserve(self, Py_ssize_t n) except *:
        if self.inner is not None:
            self.inner.reserve(n)

    cdef void begin_iteration(self, State state, int64_t asked, int64_t budget) noexcept nogil:
        self.inner.begin_iteration(state, asked, budget)

    cdef Py_ssize_t propose(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil:
        return self.inner.propose(proposals, n, budget)

    cdef void propose_rest(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil:
        cdef Proposal rest[BATCH]
        cdef Py_ssize_t places[BATCH]
        cdef Py_ssize_t i, count = 0
        for i in range(n):
            places[count] = i
            count += proposals[i].move == UNDECIDED
        for i in range(count):
            rest[i] = proposals[places[i]]
        if count:
            self.inner.propose(rest, count, budget)
        for i in range(count):
            proposals[places[i]] = rest[i]

    cdef bint vary(self, Proposal *proposal) noexcept nogil:
        return self.inner is not None and self.inner.vary(proposal)

    cdef void impose(self, const Proposal *proposal) noexcept nogil:
        if self.inner is not None:
            self.inner.impose(proposal)

    cdef void absorb(self, Candidate *candidates, Py_ssize_t n) noexcept nogil:
        self.inner.absorb(candidates, n)

    cdef void fail(self, Candidate *candidate) noexcept nogil:
        self.inner.fail(candidate)

    cdef void forget(self, Py_ssize_t objective, double value) noexcept nogil:
        self.inner.forget(objective, value)

    cdef bint is_penalty(self, const double *f) noexcept nogil:
        return self.inner is not None and self.inner.is_penalty(f)

    cdef void transfer(self, object snapshot) except *:
        self.inner.transfer(snapshot)


cdef class Gate(Stage):
    """This one lets every design pass."""

    cdef int64_t left(self, int64_t n_queued) noexcept nogil:
        return COUNTLESS

    cdef bint claim(self, const double *row, bint regardless) noexcept nogil:
        return True

    cdef void release(self, const double *row) noexcept nogil:
        pass

    cdef void look_ahead(self) noexcept nogil:
        pass

    cdef void restart(self, Pending waiting, double[:, ::1] queue) except *:
        pass

    cdef bint has_error(self) noexcept nogil:
        return False

    cdef int raise_error(self) except -1:
        return 0
