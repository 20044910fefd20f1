# The designs of a fully discrete space that were already handed out.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from .base cimport Domain, Keys
from .rng cimport Rng


@cython.final
cdef class Visited:
    cdef Domain domain
    cdef Keys key
    cdef int64_t total, count       # designs in the space, capped far beyond any budget; seen
    cdef uint64_t[::1] keys         # an open-addressed set; 0 is an empty place
    cdef int64_t[::1] uses          # of each key; a design with none is new again
    cdef int64_t n_keys

    cdef void reserve(self, int64_t more) except *
    cdef bint has_room(self, int64_t more) noexcept nogil
    # Where a key is, or would go.
    cdef Py_ssize_t place_of(self, uint64_t key) noexcept nogil
    cdef bint add(self, uint64_t key, int64_t uses) noexcept nogil
    cdef bint is_new(self, const double *row) noexcept nogil
    # Takes back one use of a design that was not run after all.
    cdef void release(self, const double *row) noexcept nogil
    # Records a use of a design; false if it was known. Room must have been reserved.
    cdef bint claim(self, const double *row) noexcept nogil
    # Records a use only of a design that is new, and returns whether it was.
    cdef bint claim_new(self, const double *row) noexcept nogil
    # Changes a known design into a near one that is new. One must be left.
    cdef void find_new(self, double *row, Rng *rng) noexcept nogil
    cdef void transfer(self, object snapshot) except *
