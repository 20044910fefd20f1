# The evolutionary state (eq. 6-8), read from what the archive did with an iteration's designs,
# and its record over the run.

cimport cython
from libc.stdint cimport int64_t

from .archive cimport Archive
from .base cimport Arena


cdef enum State:
    BALANCED = 0
    CONVERGING = 1
    DIVERSIFYING = 2
    STAGNATING = 3


cdef struct Tally:
    Py_ssize_t a        # entered a full archive without dominating anyone
    Py_ssize_t b        # entered any other way
    Py_ssize_t n        # all new solutions
    Py_ssize_t failed   # of those


cdef inline Tally entries_so_far(Archive archive) noexcept nogil:
    if archive is None:
        return Tally(0, 0, 0, 0)
    return Tally(archive.n_displacing, archive.n_entered - archive.n_displacing, 0, 0)


# `threshold` (v) and `stagnation` (the least share that must enter) are fractions of n.
cdef State detect_state(const Tally *tally, double threshold, double stagnation) noexcept nogil


# The columns of the history. DIGEST stands for all results so far, and BEST is the first of the
# objectives' best values.
cdef enum Column:
    EVALUATIONS, STATE, A, B, ARCHIVE_SIZE, DIGEST, BEST


cdef enum:
    KEPT_ROWS = 2046


# A row for each iteration. When full it drops every other row and records half as often.
@cython.final
cdef class History:
    cdef Arena arena
    cdef double[:, ::1] rows
    cdef Py_ssize_t size
    cdef int64_t stride         # iterations between the rows that stay
    cdef bint provisional       # row `size` holds the latest iteration, until the next ends

    # Makes room for so many iterations, and best values; new ones are unknown for the rows so far.
    cdef void reserve(self, int64_t n_iterations, Py_ssize_t n_objectives) except *
    cdef void record(self, int64_t iteration, int64_t evaluations, State state,
                     const Tally *tally, Archive archive, int64_t digest) noexcept nogil
    cdef void describe(self, double *row, int64_t evaluations, State state, const Tally *tally,
                       Archive archive, int64_t digest) noexcept nogil
    # A new array of the rows, in the user's signs. `last` is one more, or NULL.
    cdef object table(self, const double *last, const double *signs)
    cdef void transfer(self, object snapshot, int64_t n_iterations) except *

    cdef inline bint has_room(self, int64_t n_iterations) noexcept nogil:
        return min(n_iterations, <int64_t>KEPT_ROWS) < self.rows.shape[0]
