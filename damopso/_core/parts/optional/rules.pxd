# What is known about a design before it is evaluated. Every method takes and leaves rows that are
# designs of the space.

cimport cython

from .base cimport Domain
from .rng cimport Rng


@cython.final
cdef class Rules:
    cdef Domain domain
    cdef Polytope linear                # the linear rules, or None
    cdef Polytope wanted                # those, and linear constraints worth meeting too; or None
    # `test(x)` says whether the other rules allow a design, which it may move a little. Or None.
    cdef object test
    cdef object error                   # what `test` raised; nothing is allowed until it is taken
    cdef bint gave_up                   # the last `find_new` did not get through the space
    cdef double[::1] x
    cdef double[:, ::1] scratch

    # Whether the row is allowed, after moving it onto the linear rules.
    cdef bint conform(self, double *row, Rng *rng) noexcept nogil
    # See `Polytope.hold`.
    cdef void hold(self, double *row, const double *parent, Rng *rng) noexcept nogil
    # Whether the row is allowed as it is.
    cdef bint allows(self, double *row) noexcept nogil
    cdef bint passes_test(self, double *row) noexcept nogil
    # Conforms the row, or else a point on the way back to an allowed one.
    cdef bint retreat(self, double *row, const double *allowed, Py_ssize_t tries,
                      Rng *rng) noexcept nogil
    # A random allowed design. `walkers` are some, and one of them may move.
    cdef void sample(self, double *row, double[:, ::1] walkers, Rng *rng) noexcept nogil
    cdef void scatter(self, double *row, double[:, ::1] walkers, Rng *rng) noexcept nogil
    # In a discrete space, walks from an allowed design by single steps until one is new.
    cdef bint walk_to_new(self, double *row, Visited visited, Rng *rng) noexcept nogil
    # In a discrete space, the first allowed design that is new. False if none was found.
    cdef bint find_new(self, double *row, Visited visited) noexcept nogil
    # Its way in a space that is no box: on from `row`, design by design.
    cdef bint count_to_new(self, double *row, Visited visited) noexcept nogil
    cdef int raise_error(self) except -1
