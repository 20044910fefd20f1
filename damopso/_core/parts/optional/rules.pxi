# What is known about a design before it is evaluated.

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .base cimport Domain
from .buffers cimport data_of
from .rng cimport Rng, below, draw, rng_of, uniform

import numpy as np

cdef Py_ssize_t FRESH_TRIES = 12    # before a walker is moved instead
cdef Py_ssize_t WALKS = 4
cdef Py_ssize_t LONGEST_RETREAT = 30
# The search for a last unused design gives up here.
cdef int64_t MOST_NODES = 20_000_000, MOST_TESTS = 200_000
cdef int64_t WALK_A_DESIGN = 60     # steps for each design that has been used


@cython.final
cdef class Rules:
    def __init__(self, Domain domain not None, Polytope linear, Polytope wanted, test):
        self.domain = domain
        self.linear = linear
        self.wanted = wanted
        self.test = test
        self.x = domain.arena.reals(domain.size)
        self.scratch = domain.new_rows(2)

    cdef bint conform(self, double *row, Rng *rng) noexcept nogil:
        cdef double *x = &self.x[0]
        cdef bint inside
        self.domain.decode(row, x)
        if self.wanted is not None and not self.wanted.contains(x):
            inside = self.wanted.repair(x, rng)
            if not inside and self.wanted is not self.linear:
                self.domain.decode(row, x)
                inside = self.linear is None or self.linear.repair(x, rng)
            if not inside:
                return False
            self.domain.encode(x, row)
            if self.domain.conditions is not None:      # A parent may have moved.
                return self.allows(row)
        return self.test is None or self.passes_test(row)

    cdef void hold(self, double *row, const double *parent, Rng *rng) noexcept nogil:
        if self.wanted is not None:
            self.domain.decode(row, &self.x[0])
            self.domain.decode(parent, &self.scratch[0, 0])
            if self.wanted.hold(&self.x[0], &self.scratch[0, 0], rng):
                self.domain.encode(&self.x[0], row)

    cdef bint allows(self, double *row) noexcept nogil:
        self.domain.decode(row, &self.x[0])
        return ((self.linear is None or self.linear.contains(&self.x[0]))
                and (self.test is None or self.passes_test(row)))

    cdef bint passes_test(self, double *row) noexcept nogil:
        cdef double *x = &self.x[0]
        cdef double *tested
        cdef Py_ssize_t size = self.domain.size * sizeof(double)
        with gil:
            if self.error is not None:
                return False
            try:
                design = np.empty(self.domain.size)
                tested = <double *>data_of(design)
                memcpy(tested, x, size)
                if not (self.test(design) and self.domain.contains(tested)):
                    return False
                if not self.domain.same(tested, x):
                    self.domain.encode(tested, row)
                return self.linear is None or self.linear.contains(tested)
            except BaseException as error:
                self.error = error
                return False

    cdef int raise_error(self) except -1:
        error, self.error = self.error, None
        if error is not None:
            raise error
        return 0

    cdef bint retreat(self, double *row, const double *allowed, Py_ssize_t tries,
                      Rng *rng) noexcept nogil:
        cdef Py_ssize_t _, j
        cdef double share
        if self.conform(row, rng):
            return True
        for _ in range(tries if allowed != NULL else 0):
            share = 0.3 + 0.4 * uniform(rng)
            for j in range(self.domain.size):
                if not self.domain.is_nominal(j):
                    row[j] = allowed[j] + share * (row[j] - allowed[j])
                    row[j] = min(max(row[j], self.domain.low[j]), self.domain.high[j])
                elif not self.domain.is_in_order(j) and draw(rng) & 1:
                    row[j] = allowed[j]
            if self.domain.orders is not None and draw(rng) & 1:
                self.domain.orders.copy(row, allowed)
            self.domain.settle(row, rng)
            if self.domain.same(row, allowed):
                return False
            if self.conform(row, rng):
                return True
        return False

    cdef void scatter(self, double *row, double[:, ::1] walkers, Rng *rng) noexcept nogil:
        """A random design, which is inside the linear rules but for rounding."""
        cdef double *x = &self.x[0]
        cdef double *centre = &self.scratch[0, 0]
        cdef double *walker = &self.scratch[1, 0]
        cdef Py_ssize_t i, j, k, n = walkers.shape[0]
        self.domain.sample(row, rng)
        self.domain.decode(row, x)
        if self.linear is None or self.linear.contains(x):
            return
        self.linear.rest_inactive(x)
        for j in range(self.domain.size):
            centre[j] = 0.0
        for i in range(n):
            self.domain.decode(&walkers[i, 0], walker)
            for j in range(self.domain.size):
                centre[j] += walker[j] / n
        for k in range(self.linear.starts[self.linear.n_rows]):
            j = self.linear.columns[k]
            if self.linear.spans[j] > 0.0:
                x[j] = min(max(centre[j], self.domain.user_low[j]), self.domain.user_high[j])
        self.linear.wander(x, rng)
        self.linear.repair(x, rng)
        self.domain.encode(x, row)

    cdef void sample(self, double *row, double[:, ::1] walkers, Rng *rng) noexcept nogil:
        cdef double *walker = &walkers[below(rng, walkers.shape[0]), 0]
        cdef Py_ssize_t _, j
        for _ in range(FRESH_TRIES):
            self.scatter(row, walkers, rng)
            if self.conform(row, rng):
                return
        for _ in range(WALKS):
            self.scatter(row, walkers, rng)
            for j in range(self.domain.size):
                if not self.domain.is_in_order(j) and draw(rng) & 1:
                    row[j] = walker[j]
            self.domain.settle(row, rng)
            if self.retreat(row, walker, LONGEST_RETREAT, rng):
                self.domain.copy(walker, row)
        self.domain.copy(row, walker)

    cdef bint walk_to_new(self, double *row, Visited visited, Rng *rng) noexcept nogil:
        cdef Py_ssize_t j
        cdef int64_t _
        cdef double before
        if not self.domain.is_box():
            return False
        if self.test is None or self.domain.n_free == 0:
            return False    # Linear rules alone let `find_new` skip all that they forbid.
        for _ in range(min(WALK_A_DESIGN * visited.count, MOST_TESTS)):
            j = self.domain.free[below(rng, self.domain.n_free)]
            before = row[j]
            row[j] += 1.0 if draw(rng) & 1 else -1.0
            if not self.domain.low[j] <= row[j] <= self.domain.high[j]:
                row[j] = before
            elif not self.allows(row):
                row[j] = before
            elif visited.is_new(row):
                return True
        return False

    cdef bint find_new(self, double *row, Visited visited) noexcept nogil:
        cdef double *x = &self.x[0]
        cdef Py_ssize_t j = 0, last = self.domain.size - 1
        cdef int64_t _, tests = 0
        self.gave_up = False
        self.domain.copy(row, &self.domain.lowest[0])
        if not self.domain.is_box():
            return self.count_to_new(row, visited)
        self.domain.decode(row, x)
        for _ in range(MOST_NODES):
            if self.domain.low[j] < self.domain.high[j]:
                x[j] = self.domain.value_at(j, row[j])
            if self.linear is None or self.linear.is_reachable(x, j + 1):
                if j < last:
                    j += 1
                    row[j] = self.domain.low[j]
                    continue
                if visited.is_new(row) and (self.linear is None or self.linear.contains(x)):
                    if self.test is None or self.passes_test(row):
                        return True
                    tests += 1
            while j >= 0 and row[j] >= self.domain.high[j]:
                j -= 1
            if j < 0 or tests > MOST_TESTS:
                break
            row[j] += 1.0
        self.gave_up = j >= 0
        return False

    cdef bint count_to_new(self, double *row, Visited visited) noexcept nogil:
        cdef int64_t tests = 0
        while tests <= max(MOST_TESTS, self.domain.n_designs * (self.domain.catalog is not None)):
            if visited.is_new(row):
                if self.allows(row):
                    return True
                tests += 1
            if not self.domain.advance(row):
                return False
        self.gave_up = True
        return False

    def find(self, Py_ssize_t wanted, Py_ssize_t tries, bit_generator):
        """Return allowed designs: those of `tries` random ones, up to as many as are wanted."""
        cdef Rng *rng = rng_of(bit_generator)
        cdef double[:, ::1] row = self.domain.new_rows(1), x = np.empty((wanted, self.domain.size))
        cdef Py_ssize_t _, n = 0
        for _ in range(tries):
            self.domain.sample(&row[0, 0], rng)
            if n < wanted and self.conform(&row[0, 0], rng):
                self.domain.decode(&row[0, 0], &x[n, 0])
                n += 1
        if n == 0 and self.domain.is_discrete() and self.find_new(&row[0, 0], Visited(self.domain)):
            self.domain.decode(&row[0, 0], &x[0, 0])
            n = 1
        self.raise_error()
        return np.asarray(x)[:n]
