# The hash of designs and of results. Checkpoints store its values.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef inline uint64_t mixed(uint64_t key, const double *values, Py_ssize_t n) noexcept nogil:
    cdef uint64_t word = 0
    cdef Py_ssize_t j
    for j in range(n):
        memcpy(&word, values + j, sizeof(word))
        key = (key ^ word ^ (word >> 32)) * 0x9E3779B97F4A7C15ULL
        key ^= key >> 29
    return key


cdef inline uint64_t hash_values(const double *values, Py_ssize_t n) noexcept nogil:
    """A hash that is the same for -0.0 and 0.0."""
    cdef uint64_t key = 1
    cdef Py_ssize_t j
    cdef double value
    for j in range(n):
        value = values[j] + 0.0
        key = mixed(key, &value, 1)
    return key
