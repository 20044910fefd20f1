# The loop: hands out designs, takes their results, and counts iterations.
#
# Every cdef method expects the caller to be between `enter` and `leave`.

cimport cython
from libc.stdint cimport int64_t

from .base cimport Constraints, Mark
from .dominance cimport Candidate
from .rng cimport Rng
from .search cimport History, Search, State, Tally

include "parts/swarm/source.pxd"
include "parts/swarm/accounts.pxd"
include "parts/swarm/front.pxd"


@cython.final
cdef class Swarm(Accounts):
    cdef Py_ssize_t swarm_size
    cdef bint generational              # a generation must be told before the next is asked
    cdef object tolerance               # of the equalities; None to follow each one's scale
    # None, or an upper limit on each equality's tolerance. It applies from the next `set_shape`.
    cdef public object tolerance_limits
    cdef State state
    cdef Tally tally
    cdef History iterations
    cdef Search search
    cdef readonly Source source
    cdef Constraints constraints
    cdef object bit_generator           # or None, and then `rng` points to `own_rng`
    cdef Rng *rng
    cdef Rng own_rng

    # At most how many of n designs can be handed out now.
    cdef Py_ssize_t available(self, int64_t n) noexcept nogil
    # How many the budget and the generation allow.
    cdef int64_t allowance(self) noexcept nogil
    # Room is for n more designs, and for their results and those of all that are pending.
    cdef bint has_room(self, Py_ssize_t n) noexcept nogil
    # Appends at most n designs, for which there is room, to `waiting`, and returns how many.
    # If the user's code raises, none is appended.
    cdef Py_ssize_t propose(self, Py_ssize_t n) except -1 nogil
    # Settles n entries of `waiting`, and corrects their marks. `x` holds the designs that were
    # really evaluated, or is NULL.
    cdef void absorb(self, Py_ssize_t n, const int64_t *entries, const double *values, Mark *marks,
                     const double *x) noexcept nogil
    # Shows the search results, and returns what came of them.
    cdef Tally learn(self, Py_ssize_t n, const double *values, const Mark *marks,
                     Candidate *candidates) noexcept nogil
    cdef void count(self, Tally more) noexcept nogil
    cdef void end_iteration(self) noexcept nogil

    cdef int tell_batch(self, Py_ssize_t n, const int64_t *ids, const double *values,
                        const double *x, const double *given_marks) except -1
    cdef void shape(self, signs, Py_ssize_t n_inequalities, Py_ssize_t n_equalities,
                    targets) except *

    cdef inline bint weighs(self) noexcept nogil:
        """Whether the search needs each result's standard errors."""
        return self.source.averages and self.knows_errors()
