# What a swarm has asked and been told: the counts, the pending designs, the record, and the lock
# that guards them. `Swarm` adds the search.
#
# Every other cdef method expects the caller to be between `enter` and `leave`. Values are
# [f | g | h] in the user's signs, and NULL where there are none.

cimport cython
from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport int64_t, uint64_t

from .base cimport Domain, Goals, KnownErrors, Mark, Pending, Proposal, Record
from .dominance cimport Candidate


# Holds results back so that they can be told as a batch. Whoever enters the swarm has them told
# first, so nobody can see the delay.
cdef class Courier:
    cdef void deliver(self, Py_ssize_t first, Py_ssize_t n) noexcept nogil


cdef class Accounts:
    cdef readonly int64_t budget, n_asked, n_adopted, n_abandoned
    cdef readonly Py_ssize_t n_objectives, n_inequalities, n_equalities
    cdef public bint stopping           # read between evaluations, and set without the lock
    cdef int64_t told, failed
    cdef Py_ssize_t n_values
    cdef Goals goals                    # None until there is a shape
    cdef KnownErrors errors             # None until there are any, unless results are averaged
    cdef double[::1] f                  # scratch: a batch's minimized objectives
    # Hashes of the first random state, and of that and every result since.
    cdef uint64_t first_hash, last_hash
    cdef readonly Domain domain
    cdef Pending waiting
    cdef int64_t[::1] last_batch        # by particle: the one that had its last result
    cdef int64_t n_batches
    # Unless it `keeps_all`, the record is emptied and left so once an evaluation has succeeded.
    # Until then its rows may have to be learned again, in another shape.
    cdef Record record
    cdef readonly bint keeps_all, has_all
    cdef bint needs_record
    # Once the record has `row_limit` told rows, it takes only adopted ones. Of the others, those
    # that the front may need go to `contenders`, which has the same limit.
    cdef public Py_ssize_t row_limit
    cdef readonly bint is_record_full
    cdef Record contenders

    cdef PyThread_type_lock lock
    cdef unsigned long owner
    cdef Courier courier                # None outside a run
    cdef int64_t n_ready, n_delivered   # of the courier's results; the first needs no lock

    # Waits for other threads; raises if this thread is already inside.
    cdef int enter(self) except -1
    # The same without the GIL, for a thread that is known to be outside.
    cdef void enter_without_gil(self) noexcept nogil
    cdef void leave(self) noexcept nogil
    # Before a count is read from outside.
    cdef int catch_up(self) except -1

    # Gives the next designs their ids, particles and rows; and enters them once they are written.
    cdef void seat(self, Proposal *proposals, Py_ssize_t n, Py_ssize_t particle) noexcept nogil
    cdef void issue_tickets(self, const Proposal *proposals, Py_ssize_t n) noexcept nogil

    # The passes that take in at most BATCH results, in this order.
    # Starts their candidates, and ends their wait. It stops before a particle's second result, and
    # returns how many it took.
    cdef Py_ssize_t close_tickets(self, Py_ssize_t n, const int64_t *entries,
                                  Candidate *candidates) noexcept nogil
    # Keeps NaN, infinity and designs outside the space from counting as results. `x` holds the
    # designs that were really evaluated, or is NULL.
    cdef void judge(self, Py_ssize_t n, const double *x, const double *values,
                    Mark *marks) noexcept nogil
    cdef void write_record(self, Record record, Py_ssize_t n, const int64_t *entries,
                           const double *x, const double *values, const Mark *marks) noexcept nogil
    # These two complete candidates, and add them to the digest. The first stops at a result that is
    # no success, and returns how many it read.
    cdef Py_ssize_t read_successes(self, Py_ssize_t n, const double *values, const Mark *marks,
                                   Candidate *candidates) noexcept nogil
    cdef void read_failure(self, const double *values, int status,
                           Candidate *candidate) noexcept nogil

    # After the search has seen them: tags their rows or, with a full record, stores the contenders.
    cdef void mark_contenders(self, Py_ssize_t n, const int64_t *entries, const double *x,
                              const double *values, const Mark *marks,
                              const Candidate *candidates) noexcept nogil

    cdef void reserve(self, Py_ssize_t n) except *
    # A record of the table's rows, once they have been checked.
    cdef Record record_of(self, object table)
    cdef void transfer_accounts(self, object snapshot) except *

    @cython.final
    cdef inline bint knows_errors(self) noexcept nogil:
        return self.errors is not None and self.errors.size > 0

    @cython.final
    cdef inline bint is_recording(self) noexcept nogil:
        return (self.keeps_all and not self.is_record_full) or self.told == self.failed

    @cython.final
    cdef inline bint may_reach_row_limit(self, Py_ssize_t result_count) noexcept nogil:
        """Whether the record is full after `result_count` more. Standard errors need their rows."""
        return self.is_record_full or (
            self.record.size - self.n_adopted + result_count >= self.row_limit
            and self.keeps_all and not (self.needs_record or self.knows_errors())
        )

    @cython.final
    cdef inline int64_t spent(self) noexcept nogil:
        """Of the budget. An abandoned design has an id, and is neither told nor pending."""
        return self.n_asked - self.n_abandoned
