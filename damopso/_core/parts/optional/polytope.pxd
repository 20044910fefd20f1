# Linear limits on a design, `low <= weights . x <= high` in the user's units, and the way back to
# them. Distances are measured in shares of each variable's range.

cimport cython
from libc.stdint cimport int64_t

from .base cimport Domain
from .rng cimport Rng


@cython.final
cdef class Polytope:
    cdef Domain domain
    cdef Py_ssize_t n_rows
    cdef int64_t[::1] starts, columns   # the rows in compressed form
    cdef double[::1] weights, low, high
    # The equalities again, made orthonormal in shares, each with its right-hand side last.
    cdef double[:, ::1] basis
    cdef double[::1] spans              # each variable's range; 0 for a choice, or one at rest
    cdef double[:, ::1] scratch

    # Lets only those variables move that are active in this design.
    cdef void rest_inactive(self, const double *x) noexcept nogil
    # How far a row's value must change: 0 if it holds to within rounding.
    cdef double shortfall(self, Py_ssize_t r, const double *x) noexcept nogil
    cdef bint contains(self, const double *x) noexcept nogil
    # Moves a design of the space to a near one inside. False if none was found.
    cdef bint repair(self, double *x, Rng *rng) noexcept nogil
    # Mostly puts a design back on the inequalities that its parent was just on. True if it moved.
    cdef bint hold(self, double *x, const double *parent, Rng *rng) noexcept nogil
    cdef bint project(self, double *x, bint reals_only, Py_ssize_t sweeps) noexcept nogil
    cdef void shift(self, Py_ssize_t r, double *x, double change, bint reals_only) noexcept nogil
    cdef void flatten(self, double *shares, bint through_origin) noexcept nogil
    cdef bint step_toward(self, double *x, const double *ideal, Rng *rng) noexcept nogil
    # Walks from a point inside, by hit-and-run, to a nearly uniform one. It is not on any grid.
    cdef void wander(self, double *x, Rng *rng) noexcept nogil
    # Whether the variables from `fixed` on might still make up for those before.
    cdef bint is_reachable(self, const double *x, Py_ssize_t fixed) noexcept nogil
