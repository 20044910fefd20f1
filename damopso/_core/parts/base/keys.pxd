# The one test of whether two designs are the same: they are if their keys are.
#
# In a discrete space that is small enough, a key has the coordinates as its digits, from 1.
# Elsewhere it is a hash of the values that the user gets. Checkpoints store the keys of discrete
# spaces.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from .hashing cimport mixed


cdef extern from *:
    const int64_t COUNTLESS "((int64_t)1 << 62)"


@cython.final
cdef class Keys:
    cdef Domain domain
    cdef int64_t total              # designs in the space, or COUNTLESS
    cdef int64_t span               # the numbers that its digits can make, or COUNTLESS
    cdef int64_t[::1] factors       # for each place in an order, to hash it
    cdef double[::1] scales         # for a whole row; 0 where it holds a logarithm

    cdef uint64_t number_of(self, const double *row) noexcept nogil

    cdef inline uint64_t of(self, const double *row) noexcept nogil:
        """Never 0."""
        cdef uint64_t key = 1
        cdef Py_ssize_t j
        cdef double value
        if self.domain.is_discrete():
            return self.number_of(row)
        for j in range(self.domain.width if self.domain.n_logs else self.domain.size):
            value = row[j] * self.scales[j] + 0.0
            key = mixed(key, &value, 1)
        return key | 1
