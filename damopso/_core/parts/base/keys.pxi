# The one test of whether two designs are the same.

cimport cython
from libc.math cimport frexp, ldexp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from .rng cimport Rng, draw, seed_rng

import numpy as np


@cython.final
cdef class Keys:
    def __init__(self, Domain domain not None):
        cdef Py_ssize_t j, k
        cdef int size
        cdef Rng rng
        self.domain, self.scales, self.total = domain, domain.arena.reals(domain.width), COUNTLESS
        # Keys must not depend on units. Powers of two scale without rounding.
        for j in range(domain.width):
            frexp(domain.high[j] - domain.low[j], &size)
            self.scales[j] = ldexp(1.0, -max(size, -1000))
        for k in range(domain.n_logs):
            self.scales[domain.logs[k]] = 0.0
        if domain.is_discrete():
            total = 1
            for k in range(domain.n_free):
                j = domain.free[k]
                total = min(total * (int(domain.high[j]) - int(domain.low[j]) + 1), COUNTLESS)
            self.span = total if domain.orders is None else COUNTLESS
            self.total = min(domain.n_designs or total, COUNTLESS)
        if domain.orders is not None:
            self.factors = domain.arena.integers(domain.size)
            seed_rng(&rng, 0)
            for j in range(domain.size):
                self.factors[j] = <int64_t>draw(&rng) if domain.is_in_order(j) else 0

    cdef uint64_t number_of(self, const double *row) noexcept nogil:
        cdef uint64_t low, digit = 0, key = 0
        cdef double shifted
        cdef Py_ssize_t j, k
        cdef const int64_t *factors = NULL if self.domain.orders is None else &self.factors[0]
        for k in range(self.domain.n_free):
            j = self.domain.free[k]
            low = <uint64_t><int64_t>self.domain.low[j]
            digit = <uint64_t><int64_t>row[j] - low
            if self.span < COUNTLESS:
                key = key * (<uint64_t><int64_t>self.domain.high[j] - low + 1) + digit
            else:
                key = (key + digit + 1) * 0x9E3779B97F4A7C15ULL
                key ^= key >> 29
        if self.domain.orders is not None:
            # A sum, since a chain of hashes would take several times as long.
            for j in range(self.domain.size):
                shifted = row[j] + 4503599627370496.0       # Its last bits are now the number.
                memcpy(&digit, &shifted, sizeof(digit))
                key += <uint64_t>factors[j] * digit
        return key + 1 if self.span < COUNTLESS else key | 1

    def are_new(self, x, taken):
        """Return whether each of the designs `x` is not among those `taken`."""
        mine = keys_of(self, np.ascontiguousarray(x))
        known = np.sort(keys_of(self, np.ascontiguousarray(taken)))
        return known.searchsorted(mine) == known.searchsorted(mine, "right")


cdef object keys_of(Keys keys, const double[:, ::1] x):
    """0 stands for a design that is not of the space."""
    cdef double[::1] row = np.zeros(keys.domain.width)
    cdef uint64_t[::1] found = np.zeros(x.shape[0], np.uint64)
    cdef Py_ssize_t i
    if x.shape[1] != keys.domain.size:
        raise ValueError("the designs do not have this space's variables")
    for i in range(x.shape[0]):
        if keys.domain.contains(&x[i, 0]):
            keys.domain.encode(&x[i, 0], &row[0])
            found[i] = keys.of(&row[0])
    return np.asarray(found)
