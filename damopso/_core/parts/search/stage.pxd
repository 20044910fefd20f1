# A pass that designs go through on their way out, and results on their way back.
#
# Stages form a chain, with the strategy innermost. An optional feature is a stage, so a run
# without it has no such link. By default each method only calls the next stage's.
#
# The caller of `propose` sets a Proposal's `row`, `particle` and `id`. It gets back the row, its
# `move`, and its `parent`: the design where that move started, or NULL for a random one. With
# constraints it also gets their values there, `parent_values`, or NULL if they are unknown.

from libc.stdint cimport int64_t

from .base cimport Pending, Proposal
from .dominance cimport Candidate


# In place of a move. A ticket has NO_MOVE for them all.
cdef enum:
    NO_MOVE = -1        # sampled or given
    REPEAT = -2         # an earlier design, to be measured again
    SCATTER = -3        # scattered about the mean of some designs
    UNDECIDED = -4      # left to the inner stages


cdef class Stage:
    cdef Stage inner

    # Room is for so many more results, with those of the pending designs.
    cdef bint has_room(self, Py_ssize_t n) noexcept nogil
    cdef void reserve(self, Py_ssize_t n) except *
    # Before the first particle's design of each round. `asked` counts the designs so far.
    cdef void begin_iteration(self, State state, int64_t asked, int64_t budget) noexcept nogil
    # Writes at most BATCH designs, all of one round. Returns how many, which is fewer only if the
    # space has no more.
    cdef Py_ssize_t propose(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil
    # Has the next stage propose those that are UNDECIDED.
    cdef void propose_rest(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil
    # Tries for another design near one that is not new. False if that cannot be done.
    cdef bint vary(self, Proposal *proposal) noexcept nogil
    # An outer stage has written or moved this design.
    cdef void impose(self, const Proposal *proposal) noexcept nogil
    # Learns from at most BATCH successes, of different particles. The effect must not depend on
    # where a batch ends: a stage that changes an inner one first passes on the results before.
    cdef void absorb(self, Candidate *candidates, Py_ssize_t n) noexcept nogil
    # Learns from a result without objectives. It has constraint values only if all are known.
    cdef void fail(self, Candidate *candidate) noexcept nogil
    # Forgets the results that are at least `value` in an objective.
    cdef void forget(self, Py_ssize_t objective, double value) noexcept nogil
    # Whether one of these objectives is taken for a penalty, or is a mean that has one in it.
    cdef bint is_penalty(self, const double *f) noexcept nogil
    cdef void transfer(self, object snapshot) except *


# What the source asks of the stage that decides which designs may be handed out.
cdef class Gate(Stage):
    cdef bint gave_up       # no design is `left`, but the space was too large to search whole

    # At most how many more designs there are, beside `n_queued` given ones.
    cdef int64_t left(self, int64_t n_queued) noexcept nogil
    # Counts a use of a design, and returns whether it may be handed out for that use.
    cdef bint claim(self, const double *row, bint regardless) noexcept nogil
    cdef void release(self, const double *row) noexcept nogil
    # To be called after claims and releases.
    cdef void look_ahead(self) noexcept nogil
    # Forgets every use but those of the designs that wait.
    cdef void restart(self, Pending waiting, double[:, ::1] queue) except *
    # Whether the user's code has raised an exception, which `raise_error` passes on.
    cdef bint has_error(self) noexcept nogil
    cdef int raise_error(self) except -1
