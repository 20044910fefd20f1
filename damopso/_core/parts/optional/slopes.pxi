# Learns the constraints' slopes from pairs of results, and moves designs onto the predicted limits.
#
# Learning is Broyden's secant update, with each slope's part in proportion to its square, as in
# Duttweiler's (2000) proportionate filter: most constraints depend on few variables. Projecting is
# Kaczmarz's method. Steps are in shares of the ranges, so a log-scale variable's are in logarithms.

cimport cython
from libc.math cimport copysign, fabs, floor, isfinite, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from .base cimport Arena, Box, Constraints, Domain, simd
from .rng cimport Rng, below, uniform

import numpy as np

# A constraint's error is a quantile of its predictions' errors, over the size of their terms. It
# rises by the first factor after a greater one, and else falls by the second.
cdef double ERROR_RISE = 1.07, ERROR_FALL = 0.97
cdef double LEAST_ERROR = 1e-9, MOST_ERROR = 4.0
cdef double LIKE_A_GUESS = 1.0      # an inequality with a greater error is not followed
cdef double CLOSE_ENOUGH = 0.2      # of a margin
cdef double BINDING = 2.0           # a limit is held if it is nearer than so many steps
cdef Py_ssize_t KACZMARZ_SWEEPS = 6, PROJECTIONS = 100      # so many of those, to solve exactly
cdef Py_ssize_t FILLS = 3           # tries at a discrete step toward a limit that is held
cdef double SHORTEST = 1e-24        # squared; the slopes of a shorter step are rounding errors


@cython.final
cdef class Slopes:
    cdef Domain domain
    cdef Constraints constraints
    cdef Py_ssize_t n                   # variables, with padding
    cdef double[:, ::1] matrix          # a row for each constraint
    cdef double[::1] norms, errors      # the sum of a row's squares, and see above
    cdef double[::1] per_range          # 0 for a variable that has no slope
    # Scratch: a step, its bounds, and for each inequality whether the step is to stay on it.
    cdef double[::1] step, low, high
    cdef int64_t[::1] held

    def __init__(self, Domain domain not None, Constraints constraints not None):
        cdef Arena arena = domain.arena
        cdef Py_ssize_t j, k = constraints.size, n = domain.box.size
        cdef double extent
        self.domain, self.constraints, self.n = domain, constraints, n
        self.matrix, self.held = arena.table(k, n), arena.integers(k)
        self.norms, self.errors = arena.reals(k), arena.reals(k, LIKE_A_GUESS)
        self.per_range, self.step = arena.reals(n), arena.reals(n)
        self.low, self.high = arena.reals(n), arena.reals(n)
        for j in range(domain.size):
            extent = domain.high[j] - domain.low[j]
            if extent > 1e-300 and (not domain.is_nominal(j)
                                    or (extent == 1.0 and not domain.is_in_order(j))):
                self.per_range[j] = 1.0 / extent

    cdef inline double measure(self, const double *origin, const double *row) noexcept nogil:
        """Set the step from one row to another, and return its squared length."""
        return simd.measure(origin, row, &self.per_range[0], &self.step[0], self.n)

    cdef void learn(self, const double *origin, const double *before, const double *row,
                    const double *after, double rate) noexcept nogil:
        """From two rows and their constraints' values. A rate of 1 fits them exactly."""
        cdef double surprise, mean, squares, gain, length = self.measure(origin, row)
        cdef double *slopes
        cdef Py_ssize_t k
        for k in range(self.constraints.size if length > SHORTEST else 0):
            slopes = &self.matrix[k, 0]
            surprise = after[k] - before[k] - simd.predict(slopes, &self.step[0], self.n, &squares)
            mean = self.norms[k] / self.domain.n_free if self.norms[k] > 0.0 else 1.0
            gain = rate * surprise / (squares + mean * length)
            if not isfinite(gain):
                continue
            if after[k] != before[k]:
                if surprise * surprise > self.errors[k] * self.errors[k] * squares:
                    self.errors[k] = min(self.errors[k] * ERROR_RISE, MOST_ERROR)
                else:
                    self.errors[k] = max(self.errors[k] * ERROR_FALL, LEAST_ERROR)
            self.norms[k] = simd.correct(slopes, &self.step[0], self.n, gain, mean)
            if not isfinite(self.norms[k]):
                self.norms[k] = 0.0
                memset(slopes, 0, self.n * sizeof(double))

    cdef bint project(self, double *row, const double *origin, const double *values,
                      double caution, const double *other, Rng *rng) noexcept nogil:
        """Move a row onto the limits, as predicted from an origin with these values.

        It is put `caution` errors inside each inequality. It also stays on those that bind at the
        origin, since a step away from them is mostly wasted. A negative caution leaves them alone.
        `other` is some good design. False if the row did not move.
        """
        cdef Py_ssize_t k
        cdef double change, squares
        cdef bint misses = False
        self.measure(origin, row)
        for k in range(self.constraints.size):
            change = simd.predict(&self.matrix[k, 0], &self.step[0], self.n, &squares)
            self.held[k] = BINDING * change < min(values[k], 0.0)
            misses |= self.miss(k, values[k] + change, squares, caution) != 0.0
        if not misses:
            return False
        simd.measure(origin, &self.domain.low[0], &self.per_range[0], &self.low[0], self.n)
        simd.measure(origin, &self.domain.high[0], &self.per_range[0], &self.high[0], self.n)
        if not self.descend(row, origin, values, caution):
            return False
        if self.domain.n_free_discrete:
            self.round_off(row, origin, values, caution, other, rng)
        self.domain.settle(row, rng)
        return True

    cdef double excess(self, Py_ssize_t k, const double *values, double caution) noexcept nogil:
        cdef double squares
        cdef double change = simd.predict(&self.matrix[k, 0], &self.step[0], self.n, &squares)
        return self.miss(k, values[k] + change, squares, caution)

    cdef inline double miss(self, Py_ssize_t k, double value, double squares,
                            double caution) noexcept nogil:
        """By how much a prediction misses its goal; 0 if that is too little to mind."""
        cdef double margin
        if k >= self.constraints.n_inequalities:
            return value if fabs(value) > CLOSE_ENOUGH * self.constraints.tolerances[k] else 0.0
        if self.errors[k] >= LIKE_A_GUESS or caution < 0.0:
            return 0.0
        margin = caution * self.errors[k] * sqrt(squares)
        value += margin
        return value if (fabs(value) if self.held[k] else value) > CLOSE_ENOUGH * margin else 0.0

    cdef bint descend(self, double *row, const double *origin, const double *values,
                      double caution) noexcept nogil:
        """Meet one goal after another, as if all variables were real, and write the row."""
        cdef Box box = Box(&self.low[0], &self.high[0], self.n)
        cdef Py_ssize_t _, j, k, moves = 0, before
        cdef double excess, value
        for _ in range(KACZMARZ_SWEEPS):
            before = moves
            for k in range(self.constraints.size):
                excess = self.excess(k, values, caution)
                if excess != 0.0:
                    moves += simd.descend(&box, &self.matrix[k, 0], &self.step[0], excess)
            if moves == before:
                break
        for j in range(self.domain.size if moves else 0):
            if self.low[j] < self.high[j]:
                value = origin[j] + self.step[j] * (self.domain.high[j] - self.domain.low[j])
                if self.step[j] <= self.low[j] or not value > self.domain.low[j]:
                    value = self.domain.low[j]
                elif self.step[j] >= self.high[j] or value > self.domain.high[j]:
                    value = self.domain.high[j]
                row[j] = value
        return moves > 0

    cdef void round_off(self, double *row, const double *origin, const double *values,
                        double caution, const double *other, Rng *rng) noexcept nogil:
        """Make the discrete variables whole, and make up for that by steps, or with the reals."""
        cdef Py_ssize_t _, j, k, n_inequalities = self.constraints.n_inequalities
        cdef double way
        for j in range(self.domain.size):
            if self.domain.is_whole(j):
                row[j] = floor(row[j] + 0.5) + 0.0
        self.measure(origin, row)
        for k in range(n_inequalities):
            for _ in range(self.domain.n_free_discrete):
                j = -1
                if self.excess(k, values, caution) > 0.0:
                    j = self.choose_step(row, k, -1.0, other, rng)
                if j < 0:
                    break
                self.take_step(row, origin, j, -copysign(1.0, self.matrix[k, j]))
        for _ in range(FILLS if n_inequalities else 0):
            k = below(rng, n_inequalities)
            j = -1
            if self.held[k] and self.excess(k, values, caution) < 0.0:
                j = self.choose_step(row, k, 1.0, other, rng)
            if j >= 0:
                way = copysign(1.0, self.matrix[k, j])
                self.take_step(row, origin, j, way)
                if self.breaks_a_limit(values, caution):
                    self.take_step(row, origin, j, -way)
        if not self.domain.is_discrete():
            for j in range(self.domain.size):
                if self.domain.is_whole(j):
                    self.low[j] = self.high[j] = self.step[j]
            self.descend(row, origin, values, caution)

    cdef bint breaks_a_limit(self, const double *values, double caution) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.constraints.n_inequalities):
            if self.excess(k, values, caution) > 0.0:
                return True
        return False

    cdef Py_ssize_t choose_step(self, const double *row, Py_ssize_t k, double sign,
                                const double *other, Rng *rng) noexcept nogil:
        """A discrete variable that changes a constraint in this direction, or -1.

        Undoing the move comes last. First come steps toward the `other` design, since a value on
        which good designs agree is probably right. Among equals, steep slopes are likelier.
        """
        cdef Py_ssize_t j, rank, chosen = -1, best_rank = 0
        cdef double way, merit, best = 0.0
        for j in range(self.domain.size):
            way = sign * copysign(1.0, self.matrix[k, j])
            rank = 2 * <int>(self.step[j] * way >= 0.0) + <int>((other[j] - row[j]) * way > 0.0)
            merit = fabs(self.matrix[k, j]) * self.per_range[j]
            if (rank >= best_rank and merit > 0.0 and self.domain.is_whole(j)
                    and self.domain.low[j] <= row[j] + way <= self.domain.high[j]):
                merit *= uniform(rng)
                if rank > best_rank or merit > best:
                    chosen, best, best_rank = j, merit, rank
        return chosen

    cdef inline void take_step(self, double *row, const double *origin, Py_ssize_t j,
                               double way) noexcept nogil:
        row[j] += way
        self.step[j] = (row[j] - origin[j]) * self.per_range[j]

    def fit(self, const double[:, ::1] x not None, const double[:, ::1] values not None):
        """Learn in full from the change between the first design and each of the others."""
        cdef double[:, ::1] rows = self.domain.encoded(x)
        cdef Py_ssize_t i
        if values.shape[0] != x.shape[0] or values.shape[1] != self.constraints.size:
            raise ValueError("there must be a value for each design and constraint")
        for i in range(1, x.shape[0]):
            self.learn(&rows[0, 0], &values[0, 0], &rows[i, 0], &values[i, 0], 1.0)

    def solve(self, double[::1] x not None, const double[::1] values not None):
        """Move a design of real variables, which has these values, to the predicted equalities."""
        cdef double[:, ::1] rows = self.domain.encoded(np.array([x, x]))
        cdef Py_ssize_t _
        if values.shape[0] != self.constraints.size or not self.domain.plain:
            raise ValueError("there must be a value for each constraint, and only real variables")
        for _ in range(PROJECTIONS):
            if not self.project(&rows[1, 0], &rows[0, 0], &values[0], -1.0, NULL, NULL):
                break
        self.domain.decode(&rows[1, 0], &x[0])

    cdef void transfer(self, object snapshot) except *:
        cdef Py_ssize_t k
        snapshot.array("slopes.matrix", self.matrix[:, :self.domain.size], -1e300, 1e300)
        snapshot.array("slopes.errors", self.errors, LEAST_ERROR, MOST_ERROR)
        for k in range(self.constraints.size if snapshot.restoring else 0):
            self.norms[k] = simd.dot(&self.matrix[k, 0], &self.matrix[k, 0], self.n)
