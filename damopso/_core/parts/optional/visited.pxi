# The designs of a fully discrete space that were already handed out.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from .base cimport COUNTLESS, Domain, Keys, exchange
from .perturbation cimport nudged
from .rng cimport Rng, below, uniform

import numpy as np

cdef uint64_t SCRAMBLE = 0x9E3779B97F4A7C15ULL


@cython.final
cdef class Visited:
    def __init__(self, Domain domain not None):
        self.domain, self.key = domain, Keys(domain)
        self.keys, self.uses = np.zeros(16, dtype=np.uint64), np.zeros(16, dtype=np.int64)
        self.total = self.key.total

    cdef bint has_room(self, int64_t more) noexcept nogil:
        return 2 * min(self.n_keys + more, self.total) <= self.keys.shape[0]

    cdef void reserve(self, int64_t more) except *:
        cdef uint64_t[::1] keys = self.keys
        cdef int64_t[::1] uses = self.uses
        cdef Py_ssize_t i, room = keys.shape[0]
        if self.has_room(more):
            return
        while room < 2 * min(self.n_keys + more, self.total):
            room *= 2
        self.keys, self.uses = np.zeros(room, dtype=np.uint64), np.zeros(room, dtype=np.int64)
        self.count = self.n_keys = 0
        for i in range(keys.shape[0]):
            if uses[i]:
                self.add(keys[i], uses[i])

    cdef Py_ssize_t place_of(self, uint64_t key) noexcept nogil:
        cdef uint64_t last = self.keys.shape[0] - 1
        cdef uint64_t place = (key * SCRAMBLE >> 24) & last
        while self.keys[place] and self.keys[place] != key:
            place = (place + 1) & last
        return place

    cdef bint add(self, uint64_t key, int64_t uses) noexcept nogil:
        cdef Py_ssize_t place = self.place_of(key)
        cdef bint new = self.uses[place] == 0
        self.n_keys += self.keys[place] == 0
        self.count += new
        self.keys[place] = key
        self.uses[place] += uses
        return new

    cdef bint claim(self, const double *row) noexcept nogil:
        return self.add(self.key.of(row), 1)

    cdef bint claim_new(self, const double *row) noexcept nogil:
        cdef uint64_t key = self.key.of(row)
        return self.uses[self.place_of(key)] == 0 and self.add(key, 1)

    cdef bint is_new(self, const double *row) noexcept nogil:
        return self.uses[self.place_of(self.key.of(row))] == 0

    cdef void release(self, const double *row) noexcept nogil:
        cdef Py_ssize_t place = self.place_of(self.key.of(row))
        if self.uses[place]:
            self.uses[place] -= 1
            self.count -= self.uses[place] == 0

    cdef void find_new(self, double *row, Rng *rng) noexcept nogil:
        cdef Py_ssize_t j, k, attempt, laps = 0
        cdef double reach
        for attempt in range(64):
            k = below(rng, self.domain.n_movable())
            if k < self.domain.n_free:
                j, reach = self.domain.free[k], attempt * attempt * 0.0005
                row[j] = nudged(self.domain, row[j], j, reach * (uniform(rng) - 0.5), rng)
            else:
                k = self.domain.orders.blocks[k - self.domain.n_free]
                j = below(rng, self.domain.orders.sizes[k])
                exchange(row + self.domain.orders.firsts[k], j,
                         below(rng, self.domain.orders.sizes[k]))
            self.domain.settle(row, rng)
            if self.is_new(row):
                return
        # The neighbourhood is used up: count on from a random design until a new one comes.
        self.domain.sample(row, rng)
        while laps < 2 and not self.is_new(row):
            laps += not self.domain.advance(row)

    cdef void transfer(self, object snapshot) except *:
        keys, uses = np.asarray(self.keys), np.asarray(self.uses)
        if snapshot.restoring:
            keys = np.zeros(snapshot.length("visited.keys", 0), dtype=np.uint64)
            uses = np.zeros(len(keys), dtype=np.int64)
        else:
            order = np.flatnonzero(uses)[np.argsort(keys[uses != 0])]
            keys, uses = keys[order], uses[order]
        highest = self.key.span if self.key.span < COUNTLESS else 2 ** 64 - 1
        snapshot.array("visited.keys", keys, np.uint64(1), np.uint64(highest))
        snapshot.array("visited.uses", uses, 1, 2 ** 53)
        if snapshot.restoring:
            snapshot.require((keys[1:] > keys[:len(keys) - 1]).all(), "visited.keys must rise")
            self.reserve(len(keys))
            for key, count in zip(keys.tolist(), uses.tolist()):
                self.add(key, count)
