# The extended strategy's archive for two objectives. The member with the least product of its
# gaps and its hypervolume leaves.

cimport cython


@cython.final
cdef class ChainArchive(SpacedArchive):
    cdef Py_ssize_t weakest             # the least fit member, or -1 if unknown

    cdef void rate_around(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil
    cdef Py_ssize_t loser(self, Py_ssize_t place, const double *point) noexcept nogil
