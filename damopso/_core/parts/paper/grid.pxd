# The paper's archive: the densest member of an adaptive grid leaves (eq. 9).

cimport cython
from libc.stdint cimport int64_t

from .archive cimport Archive


@cython.final
cdef class GridArchive(Archive):
    cdef Py_ssize_t cell, density      # rows of the table
    cdef bint stale                    # the grid's extent changed, so those rows mean nothing
    cdef double[::1] low, high
    # Without order: each objective's members as a ring in rising order, the older of equals first.
    cdef int64_t[:, ::1] before, after
    cdef Py_ssize_t anchor             # where each ring starts and ends
    cdef double least                  # no member's fitness is below this; NaN if unknown
    cdef double[::1] loss              # scratch for `surely_loses`, all 0 between calls
    cdef int64_t[::1] firsts           # scratch: by a cell's hash, its first member from 1

    # Whether a point would be the one to leave, found without entering it.
    cdef bint surely_loses(self, Py_ssize_t place, const double *point) noexcept nogil
    # The first member of a cell, if it has any.
    cdef Py_ssize_t first_in(self, double cell, Py_ssize_t place) noexcept nogil
    # The first member of objective m's ring with a greater value, or the anchor.
    cdef Py_ssize_t next_above(self, Py_ssize_t m, double value) noexcept nogil
    # Each objective's extent.
    cdef void measure(self, double *low, double *high) noexcept nogil
    # Computes every cell, density and fitness afresh.
    cdef void rebuild(self) noexcept nogil
    cdef void add_gaps(self, Py_ssize_t m, double *distances) noexcept nogil
    cdef void count_cells(self) noexcept nogil
    # Without order: one objective's part of a member's crowding distance.
    cdef double gap(self, Py_ssize_t m, Py_ssize_t member) noexcept nogil
    # A point's cell, as one number.
    cdef double cell_of(self, const double *point, Py_ssize_t stride) noexcept nogil
    # Updates the fitness of a member, or of those next to it in any objective.
    cdef void rate(self, Py_ssize_t member) noexcept nogil
    cdef void rate_neighbours(self, Py_ssize_t member) noexcept nogil
    # Changes the density of the others in a member's cell, and counts them.
    cdef Py_ssize_t crowd(self, Py_ssize_t member, double change) noexcept nogil
    # Puts a new member into each objective's ring.
    cdef void link(self, Py_ssize_t member) noexcept nogil


cdef inline int64_t coordinate(double value, double low, double high,
                               Py_ssize_t divisions) noexcept nogil:
    """Equation 9. An objective without extent has the one cell 0."""
    cdef double position = divisions * (value - low) / (high - low)
    position = min(position if position > 0.0 else 0.0, <double>divisions)
    cdef int64_t whole = <int64_t>position
    return whole + (whole < position)
