# Linear limits on a design, and the way back to them.

cimport cython
from libc.math cimport INFINITY, copysign, fabs, floor
from libc.string cimport memcpy

from .base cimport OF_USER, Domain
from .rng cimport Rng, below, normal, uniform

import numpy as np

cdef double ROUNDING = 1e-12        # of the size of a row's terms: 0.1 + 0.2 is not above 0.3
cdef Py_ssize_t SWEEPS = 300
# Rows that do not interfere are met exactly in the first sweeps. After those, each inequality is
# overshot, which ends in a few steps what would otherwise only converge.
cdef Py_ssize_t EXACT_SWEEPS = 4
cdef double OVERSHOOT = 1.6
cdef Py_ssize_t STEPS_A_VARIABLE = 10, MOST_STEPS = 300
# A limit that a good design touches probably binds, and then a step away from it is wasted.
cdef double HELD = 0.85, TOUCHING = 1e-8
cdef double LEAST_LEFT = 0.01       # of a move's squared length; in a corner, holding undoes it


@cython.final
cdef class Polytope:
    def __init__(self, Domain domain not None, starts, columns, weights, low, high, basis):
        self.domain = domain
        self.starts, self.columns = np.array(starts, np.int64), np.array(columns, np.int64)
        self.weights = np.array(weights, float)
        self.low, self.high = np.array(low, float), np.array(high, float)
        self.basis = np.array(basis, float).reshape(-1, domain.size + 1)
        self.n_rows = len(low)
        self.spans = np.subtract(domain.user_high, domain.user_low)
        for j in range(domain.size):
            self.spans[j] *= not domain.is_nominal(j)
        self.scratch = np.zeros((2, domain.size))

    cdef void rest_inactive(self, const double *x) noexcept nogil:
        cdef Py_ssize_t j, k
        if self.domain.conditions is None:
            return
        for k in range(self.domain.conditions.columns.shape[0]):
            j = self.domain.conditions.columns[k]
            self.spans[j] = 0.0
            if self.domain.conditions.is_active(j, x, OF_USER) and not self.domain.is_nominal(j):
                self.spans[j] = self.domain.user_high[j] - self.domain.user_low[j]

    cdef double shortfall(self, Py_ssize_t r, const double *x) noexcept nogil:
        cdef Py_ssize_t k
        cdef double term, slack, value = 0.0, size = 0.0
        for k in range(self.starts[r], self.starts[r + 1]):
            term = self.weights[k] * x[self.columns[k]]
            value += term
            size += fabs(term)
        slack = ROUNDING * size
        if self.low[r] - slack <= value <= self.high[r] + slack:
            return 0.0
        # An inequality is met with a little to spare, so that it holds however it is summed.
        slack = min(0.5 * slack, 0.5 * (self.high[r] - self.low[r]))
        return self.high[r] - slack - value if value > self.high[r] else self.low[r] + slack - value

    cdef bint contains(self, const double *x) noexcept nogil:
        cdef Py_ssize_t r
        for r in range(self.n_rows):
            if self.shortfall(r, x) != 0.0:
                return False
        return True

    cdef void shift(self, Py_ssize_t r, double *x, double change, bint reals_only) noexcept nogil:
        """Change a row's value by the shortest step. What a bound stops, the others make up."""
        cdef Py_ssize_t _, j, k
        cdef double norm, reach, moved, rate
        cdef bint stopped = True
        for _ in range(self.starts[r + 1] - self.starts[r]):
            norm = 0.0
            for k in range(self.starts[r], self.starts[r + 1]):
                j = self.columns[k]
                reach = self.weights[k] * self.spans[j]
                if not (reals_only and self.domain.is_whole(j)) and (
                    x[j] < self.domain.user_high[j] if (reach > 0.0) == (change > 0.0)
                    else x[j] > self.domain.user_low[j]
                ):
                    norm += reach * reach
            rate = change / norm
            if not (stopped and 0.0 < fabs(rate) < INFINITY):
                return
            stopped = False
            for k in range(self.starts[r], self.starts[r + 1]):
                j = self.columns[k]
                if not (reals_only and self.domain.is_whole(j)):
                    reach = x[j] + rate * (self.weights[k] * self.spans[j]) * self.spans[j]
                    moved = min(max(reach, self.domain.user_low[j]), self.domain.user_high[j])
                    stopped |= moved != reach and moved != x[j]
                    change -= self.weights[k] * (moved - x[j])
                    x[j] = moved

    cdef bint hold(self, double *x, const double *parent, Rng *rng) noexcept nogil:
        cdef double *free = &self.scratch[0, 0]
        cdef Py_ssize_t j, k, r, n = self.domain.size
        cdef double term, at, size, change, before = 0.0, after = 0.0
        cdef bint moved = False
        self.rest_inactive(x)
        for r in range(self.n_rows):
            at = size = change = 0.0
            for k in range(self.starts[r], self.starts[r + 1]):
                term = self.weights[k] * parent[self.columns[k]]
                at += term
                size += fabs(term)
                change += term - self.weights[k] * x[self.columns[k]]
            size *= TOUCHING
            if (self.low[r] < self.high[r] and fabs(change) > size
                    and fabs(at - (self.high[r] if change > 0.0 else self.low[r])) < size):
                if not moved:
                    if uniform(rng) > HELD:
                        return False
                    memcpy(free, x, n * sizeof(double))
                    moved = True
                self.shift(r, x, change, True)
        if not moved:
            return False
        for j in range(n):
            if self.spans[j] > 0.0:
                change = (free[j] - parent[j]) / self.spans[j]
                before += change * change
                change = (x[j] - parent[j]) / self.spans[j]
                after += change * change
        if after > LEAST_LEFT * before:
            return True
        memcpy(x, free, n * sizeof(double))
        return False

    cdef void flatten(self, double *shares, bint through_origin) noexcept nogil:
        """Project a point, or a direction, onto the equalities."""
        cdef Py_ssize_t e, j, n = self.domain.size
        cdef double excess
        for e in range(self.basis.shape[0]):
            excess = 0.0 if through_origin else -self.basis[e, n]
            for j in range(n):
                excess += self.basis[e, j] * shares[j]
            for j in range(n):
                shares[j] -= excess * self.basis[e, j]

    cdef bint project(self, double *x, bint reals_only, Py_ssize_t sweeps) noexcept nogil:
        cdef Py_ssize_t j, r, sweep
        cdef double change
        cdef double *shares = &self.scratch[0, 0]
        cdef bint inside
        for sweep in range(sweeps):
            inside = True
            for r in range(self.n_rows):
                change = self.shortfall(r, x)
                if change != 0.0:
                    inside = False
                    if sweep >= EXACT_SWEEPS:
                        change = copysign(min(OVERSHOOT * fabs(change),
                                              fabs(change) + 0.5 * (self.high[r] - self.low[r])),
                                          change)
                    self.shift(r, x, change, reals_only)
            if inside:
                return True
            # One at a time, equalities that are nearly parallel would take for ever.
            if sweep and self.basis.shape[0] > 1 and not reals_only and not self.contains(x):
                for j in range(self.domain.size):
                    shares[j] = 0.0
                    if self.spans[j] > 0.0:
                        shares[j] = (x[j] - self.domain.user_low[j]) / self.spans[j]
                self.flatten(shares, False)
                for j in range(self.domain.size):
                    if self.spans[j] > 0.0:
                        change = self.domain.user_low[j] + max(shares[j], 0.0) * self.spans[j]
                        x[j] = min(change, self.domain.user_high[j])
        return self.contains(x)

    cdef bint repair(self, double *x, Rng *rng) noexcept nogil:
        cdef double *ideal = &self.scratch[1, 0]
        cdef Py_ssize_t _, j, k
        cdef double whole
        self.rest_inactive(x)
        cdef bint inside = self.project(x, False, SWEEPS)
        if self.domain.n_integers == 0:
            return inside
        memcpy(ideal, x, self.domain.size * sizeof(double))
        for k in range(self.domain.n_integers):
            j = self.domain.integers[k]
            if self.domain.value_at(j, self.domain.nearest_step(j, x[j])) != x[j]:
                whole = floor(self.domain.steps_to(j, x[j]) + uniform(rng))
                whole = min(max(whole, self.domain.low[j]), self.domain.high[j])
                x[j] = self.domain.value_at(j, whole)
        if not inside:
            return False
        for _ in range(20 + 4 * self.domain.n_integers):
            if self.domain.n_integers + self.domain.n_choices < self.domain.size:
                self.project(x, True, 3 * EXACT_SWEEPS)
            if not self.step_toward(x, ideal, rng):
                break
        return self.contains(x)

    cdef bint step_toward(self, double *x, const double *ideal, Rng *rng) noexcept nogil:
        """Move one discrete variable of a broken row by a step. False if there is none to move."""
        cdef Py_ssize_t i, j, k, r, chosen = -1, first = below(rng, self.n_rows)
        cdef double change, way, whole, merit, target = 0.0, best = -INFINITY
        for i in range(self.n_rows):
            r = (first + i) % self.n_rows
            change = self.shortfall(r, x)
            if change == 0.0:
                continue
            for k in range(self.starts[r], self.starts[r + 1]):
                j = self.columns[k]
                way = 1.0 if (self.weights[k] > 0.0) == (change > 0.0) else -1.0
                if self.spans[j] == 0.0 or not self.domain.is_whole(j):
                    continue
                whole = self.domain.nearest_step(j, x[j])
                if self.domain.low[j] <= whole + way <= self.domain.high[j]:
                    # First come the variables that were rounded the other way.
                    merit = way * (self.domain.steps_to(j, ideal[j]) - whole) + 1.5 * uniform(rng)
                    if merit > best:
                        chosen, best, target = j, merit, whole + way
            if chosen >= 0:
                x[chosen] = self.domain.value_at(chosen, target)
                return True
        return False

    cdef void wander(self, double *x, Rng *rng) noexcept nogil:
        cdef double *way = &self.scratch[0, 0]
        cdef double *limited = &self.scratch[1, 0]
        cdef Py_ssize_t _, j, k, r, n = self.domain.size
        cdef double back, ahead, value, rate
        self.rest_inactive(x)
        for j in range(n):
            limited[j] = 0.0
        for k in range(self.starts[self.n_rows]):
            limited[self.columns[k]] = self.spans[self.columns[k]]
        for _ in range(min(STEPS_A_VARIABLE * n, MOST_STEPS)):
            back, ahead = -INFINITY, INFINITY
            for j in range(n):
                way[j] = normal(rng) if limited[j] > 0.0 else 0.0
            self.flatten(way, True)
            for j in range(n):
                way[j] *= limited[j]
                narrow(&back, &ahead, x[j], way[j], self.domain.user_low[j],
                       self.domain.user_high[j])
            for r in range(self.n_rows):
                if self.low[r] < self.high[r]:
                    value = rate = 0.0
                    for k in range(self.starts[r], self.starts[r + 1]):
                        value += self.weights[k] * x[self.columns[k]]
                        rate += self.weights[k] * way[self.columns[k]]
                    narrow(&back, &ahead, value, rate, self.low[r], self.high[r])
            # Where the equalities leave no freedom, the direction is only rounding errors.
            if 0.0 < ahead - back < 1e6:
                rate = back + uniform(rng) * (ahead - back)
                for j in range(n):
                    x[j] = min(max(x[j] + rate * way[j], self.domain.user_low[j]),
                               self.domain.user_high[j])

    cdef bint is_reachable(self, const double *x, Py_ssize_t fixed) noexcept nogil:
        cdef Py_ssize_t j, k, r
        cdef double a, b, least, most, size
        for r in range(self.n_rows):
            least = most = size = 0.0
            for k in range(self.starts[r], self.starts[r + 1]):
                j = self.columns[k]
                a = self.weights[k] * (x[j] if j < fixed else self.domain.user_low[j])
                b = self.weights[k] * (x[j] if j < fixed else self.domain.user_high[j])
                least += min(a, b)
                most += max(a, b)
                size += max(fabs(a), fabs(b))
            if least > self.high[r] + ROUNDING * size or most < self.low[r] - ROUNDING * size:
                return False
        return True


cdef inline void narrow(double *back, double *ahead, double value, double rate, double low,
                        double high) noexcept nogil:
    """Cut a stretch of t down to where value + t * rate is from low to high."""
    if rate != 0.0:
        back[0] = max(back[0], ((low if rate > 0.0 else high) - value) / rate)
        ahead[0] = min(ahead[0], ((high if rate > 0.0 else low) - value) / rate)
