# The only designs that a space has. The search knows each by its number.

cimport cython


@cython.final
cdef class Catalog:
    cdef const double[:, ::1] rows      # distinct, and in alphabetical order

    # The number of a design, or -1.
    cdef Py_ssize_t find(self, const double *x) noexcept nogil
