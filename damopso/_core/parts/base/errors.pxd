# The known standard errors of results' objectives, by id. NaN is one that is not known.

cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class KnownErrors:
    cdef Py_ssize_t size, n_objectives
    cdef int64_t[::1] ids
    cdef double[:, ::1] rows
    cdef int64_t[::1] places            # an open-addressed table of rows, from 1
    # Those of the one result that the search is learning, or NULL. With noise, the swarm passes
    # results on one at a time while there are any errors.
    cdef const double *current

    # An id's errors, or NULL. They stay where they are until the next `put`.
    cdef const double *find(self, int64_t identifier) noexcept nogil
    # Replaces the errors of these ids, or raises and changes nothing.
    cdef void put(self, const int64_t[::1] ids, const double[:, ::1] errors) except *
    # A new array with a row for each id.
    cdef object of(self, const int64_t[::1] ids)
    # Ids lie from `least` to below `end`.
    cdef void transfer(self, object snapshot, int64_t least, int64_t end) except *

    cdef void reserve(self, Py_ssize_t more) except *
    cdef Py_ssize_t place_of(self, int64_t identifier) noexcept nogil
