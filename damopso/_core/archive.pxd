# The bounded archive of the best designs. Subclasses decide who leaves when it is full.
#
# All members share one violation: 0 once anything feasible was seen, the least so far until then.
# A design stays in its slot; only its column of the table moves.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from .base cimport Domain
from .dominance cimport WORDS, Candidate, Front, Sieve


cdef enum Entry:
    REJECTED = 0
    JOINED = 1                 # there was room
    DOMINATED = 2              # it beat at least one member
    DISPLACED = 3              # it took the place of a less fit member of a full archive


cdef class Archive(Front):
    cdef Py_ssize_t capacity, n_constraints
    cdef Py_ssize_t fitness, slot      # rows of the table; `slot` is a permutation at all times
    cdef double violation
    cdef bint crowded                  # it has been full, so it may have dropped a good design
    cdef Domain domain
    cdef double[:, ::1] designs, constraint_values
    # Of the last batch: the candidates that entered, as bits; and how many of the last in a row
    # equalled a front of one point.
    cdef uint64_t entrants[WORDS]
    cdef Py_ssize_t n_tied, last_tied
    cdef int64_t n_entered, n_displacing    # ever
    # The sum of the entrants' advances, and of their shares of a front that they filled out.
    cdef double movement
    # During `offer`: the batch's sieve, and the candidate that comes next.
    cdef Sieve *sieve
    cdef Py_ssize_t next

    # Settles a batch. The outcomes are those of offering its candidates one by one, so a run does
    # not depend on how its results were grouped.
    @cython.final
    cdef void offer(self, Candidate *candidates, Py_ssize_t n) noexcept nogil
    @cython.final
    cdef void insert(self, Py_ssize_t place, const Candidate *candidate) noexcept nogil
    @cython.final
    cdef void write(self, Py_ssize_t place, const Candidate *candidate) noexcept nogil
    @cython.final
    cdef void remove(self, Py_ssize_t member) noexcept nogil
    # To be called before a member leaves a full archive, and so stops keeping candidates out.
    @cython.final
    cdef void dismiss(self, Py_ssize_t member) noexcept nogil
    # Removes the members that are at least `value` in an objective.
    @cython.final
    cdef void remove_from(self, Py_ssize_t objective, double value) noexcept nogil
    @cython.final
    cdef Py_ssize_t least_fit(self) noexcept nogil
    cdef void transfer(self, object snapshot, str name) except *

    # What a subclass provides. `contest` settles a non-dominated candidate at a full archive.
    cdef bint contest(self, Py_ssize_t place, const Candidate *candidate) noexcept nogil
    # A candidate is about to enter, and dominates this member. Returns by how much.
    cdef double advance(self, Py_ssize_t member, const Candidate *candidate) noexcept nogil
    cdef void replace(self, Py_ssize_t member, const Candidate *candidate) noexcept nogil
    cdef void entered(self, Py_ssize_t member) noexcept nogil
    cdef void leaving(self, Py_ssize_t member) noexcept nogil
    cdef void left(self, Py_ssize_t place) noexcept nogil

    @cython.final
    cdef inline Py_ssize_t slot_of(self, Py_ssize_t member) noexcept nogil:
        return <Py_ssize_t>self.table[self.slot, member]

    @cython.final
    cdef inline double *design(self, Py_ssize_t member) noexcept nogil:
        return &self.designs[self.slot_of(member), 0]

    @cython.final
    cdef inline double *constraint_values_of(self, Py_ssize_t member) noexcept nogil:
        return &self.constraint_values[self.slot_of(member), 0]
