# The paper's personal archives: a small non-dominated set for each particle.

cimport cython
from libc.math cimport INFINITY, NAN

from .base cimport BATCH, Copy, Domain, Proposal, Query, Table, padded, simd
from .dominance cimport Candidate

import numpy as np


@cython.final
cdef class PersonalArchives:
    def __init__(self, Domain domain not None, Py_ssize_t swarm_size, Py_ssize_t n_objectives,
                 Py_ssize_t capacity):
        self.domain = domain
        self.capacity = capacity
        self.shape = Table(NULL, padded(capacity), n_objectives)
        self.f = domain.arena.table(swarm_size, n_objectives * padded(capacity), NAN)
        self.designs = domain.new_rows(swarm_size * capacity)
        self.violation = domain.arena.reals(swarm_size, INFINITY)
        self.distances = domain.arena.reals(padded(capacity))

    cdef void offer(self, const Candidate *candidates, Py_ssize_t n,
                    const double *scale) noexcept nogil:
        cdef Query queries[BATCH]
        cdef Query full[BATCH]
        cdef Copy copies[BATCH]
        cdef const Candidate *entrants[BATCH]
        cdef Py_ssize_t waiting[BATCH]
        cdef Py_ssize_t i, m, particle, place, n_entrants = 0, n_full = 0
        cdef bint enters
        for i in range(n):
            particle = candidates[i].particle
            queries[i].values, queries[i].point = &self.f[particle, 0], candidates[i].f
            if candidates[i].violation < self.violation[particle]:
                self.violation[particle] = candidates[i].violation
                for place in range(self.capacity):
                    self.f[particle, place] = NAN

        simd.covered_each(&self.shape, self.capacity, queries, n)
        for i in range(n):
            enters = ((candidates[i].violation <= self.violation[candidates[i].particle])
                      > queries[i].answer)
            queries[n_entrants], entrants[n_entrants] = queries[i], candidates + i
            n_entrants += enters

        simd.erase_each(&self.shape, self.capacity, queries, n_entrants)
        for i in range(n_entrants):
            full[n_full], waiting[n_full] = queries[i], i
            n_full += queries[i].answer < 0

        simd.nearest_each(&self.shape, self.capacity, full, n_full, scale, &self.distances[0])
        for i in range(n_full):
            queries[waiting[i]].answer = max(full[i].answer, 0)

        for i in range(n_entrants):
            place = queries[i].answer
            for m in range(self.shape.rows):
                queries[i].values[m * self.shape.stride + place] = queries[i].point[m]
            copies[i] = Copy(&self.designs[entrants[i].particle * self.capacity + place, 0],
                             entrants[i].row)
        simd.copy(self.domain.width, copies, n_entrants)

    cdef void choose(self, Proposal *proposals, Py_ssize_t n, const double *best_f,
                     const double *scale) noexcept nogil:
        cdef Query queries[BATCH]
        cdef Py_ssize_t i, first
        for i in range(n):
            queries[i].values, queries[i].point = &self.f[proposals[i].particle, 0], best_f
        simd.nearest_each(&self.shape, self.capacity, queries, n, scale, &self.distances[0])
        for i in range(n):
            first = proposals[i].particle * self.capacity
            proposals[i].a = proposals[i].b
            if queries[i].answer >= 0:
                proposals[i].a = &self.designs[first + queries[i].answer, 0]

    cdef void transfer(self, object snapshot) except *:
        f = np.asarray(self.f).reshape(-1, self.shape.rows, self.shape.stride)[:, :, :self.capacity]
        snapshot.array("personal.f", f)
        snapshot.array("personal.violation", self.violation, 0.0, INFINITY)
        used = ~np.isnan(f[:, 0]).ravel()
        rows = np.asarray(self.designs)[used]
        self.domain.transfer_rows(snapshot, "personal.x", rows)
        if snapshot.restoring:
            np.asarray(self.designs)[used] = rows
