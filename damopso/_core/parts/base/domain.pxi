# The variables: their bounds and flags, and the rows that hold a design.

cimport cython
from libc.math cimport exp, floor, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from .buffers cimport data_of
from .rng cimport Rng, draw, uniform

import numpy as np


globals()["Flag"] = type("Flag", (), dict(
    DISCRETE=<int>Flag.DISCRETE, LOGARITHMIC=<int>Flag.LOGARITHMIC, NOMINAL=<int>Flag.NOMINAL,
    STEPPED=<int>Flag.STEPPED, IN_ORDER=<int>Flag.IN_ORDER, DESCRIBED=<int>Flag.DESCRIBED,
))


cdef int64_t[::1] columns_with(Domain domain, int flag, int without):
    cdef int64_t[::1] found = domain.arena.integers(domain.size)
    cdef Py_ssize_t j, n = 0
    for j in range(domain.size):
        if domain.flags[j] & (flag | without) == flag:
            found[n] = j
            n += 1
    return found[:n]


cdef inline double random_coordinate(Domain domain, Py_ssize_t j, double share) noexcept nogil:
    cdef double low = domain.low[j], high = domain.high[j]
    if not domain.is_whole(j):
        return min(low + share * (high - low), high)
    if domain.is_log_whole(j):
        return min(floor(low * exp(share * log((high + 1.0) / low))), high)
    return min(low + floor(share * (high - low + 1.0)), high)


@cython.final
cdef class Domain:
    def __init__(self, const double[::1] low, const double[::1] high,
                 const unsigned char[::1] flags, const double[:, ::1] grid=None,
                 structure=None):
        """`structure` has the orders, conditions, descriptors, catalog and number of designs."""
        cdef Py_ssize_t j, k, span, n = low.shape[0]
        if not 0 < n == high.shape[0] == flags.shape[0]:
            raise ValueError("low, high and flags must have the same, positive length")
        for j in range(n):
            if not -1e306 <= low[j] <= high[j] <= 1e306:
                raise ValueError(f"variable {j} has no valid bounds")
            self.n_logs += flags[j] == <int>Flag.LOGARITHMIC
            self.n_stepped += flags[j] & <int>Flag.STEPPED > 0
        if self.n_stepped and (grid is None or grid.shape[0] != n or grid.shape[1] != 3):
            raise ValueError("variables with a step need a grid of three numbers a variable")

        span = padded(n)
        self.size = n
        self.user_low, self.user_high, self.grid = low, high, grid
        self.width = span + self.n_logs
        self.arena = Arena()
        self.low, self.high = self.arena.reals(self.width), self.arena.reals(self.width)
        self.flags, self.free = self.arena.integers(n), self.arena.integers(n)
        self.box.low = &self.low[0]
        self.box.high = &self.high[0]
        self.box.size = span
        self.plain, self.lowest = structure is None, self.low
        for j in range(n):
            self.low[j], self.high[j], self.flags[j] = low[j], high[j], flags[j]
            self.plain &= flags[j] == 0
            if low[j] < high[j] and not self.is_in_order(j):
                self.free[self.n_free] = j
                self.n_free += 1
                self.n_free_discrete += self.is_whole(j)
        if self.plain:
            return

        self.logs = columns_with(self, Flag.LOGARITHMIC, Flag.DISCRETE)
        self.stepped = columns_with(self, Flag.STEPPED, 0)
        for k in range(self.n_stepped):
            j = self.stepped[k]
            self.low[j] = floor(self.steps_to(j, low[j]) + 0.5)
            self.high[j] = floor(self.steps_to(j, high[j]) + 0.5)
        self.integers = columns_with(self, Flag.DISCRETE, Flag.NOMINAL)
        self.choices = columns_with(self, Flag.NOMINAL, Flag.IN_ORDER)
        self.n_integers = self.integers.shape[0]
        self.n_choices = self.choices.shape[0]
        for k in range(self.n_logs):
            j = self.logs[k]
            self.low[span + k], self.high[span + k] = low[j], high[j]
            self.low[j], self.high[j] = log(low[j]), log(high[j])
        if structure is not None:
            self.take_structure(structure)

    cdef void take_structure(self, object structure) except *:
        cdef Py_ssize_t j
        self.orders, self.conditions, self.descriptors, self.catalog, self.n_designs = structure
        if self.catalog is not None:
            self.n_logs = self.n_stepped = self.n_integers = 0
            for j in range(self.size):
                self.low[j] = self.high[j] = 0.0
                self.flags[j] = <int>Flag.DISCRETE | <int>Flag.NOMINAL
            self.high[0] = self.catalog.rows.shape[0] - 1
            self.flags[0] |= <int>Flag.DESCRIBED
            self.choices, self.free[0] = self.arena.integers(1), 0
            self.n_choices = self.n_free = self.n_free_discrete = self.high[0] > 0.0
        if self.orders is not None:
            self.lowest = self.low.copy()
            self.orders.write_sorted(&self.lowest[0])
        if self.conditions is not None:     # For `advance`, children come before their parents.
            free = np.asarray(self.free)[:self.n_free]
            free[:] = free[np.argsort(-self.conditions.depths()[free], kind="stable")]

    cdef double[:, ::1] new_rows(self, Py_ssize_t n):
        return self.arena.table(n, self.width)

    cdef double[:, ::1] lowest_rows(self, Py_ssize_t n):
        cdef double[:, ::1] rows = self.new_rows(n)
        cdef Py_ssize_t i
        for i in range(n):
            self.copy(&rows[i, 0], &self.lowest[0])
        return rows

    cdef double[:, ::1] encoded(self, const double[:, ::1] x):
        cdef double[:, ::1] rows = self.new_rows(x.shape[0])
        cdef Py_ssize_t i
        if x.shape[1] != self.size:
            raise ValueError("the designs do not have this space's variables")
        for i in range(x.shape[0]):
            self.encode(&x[i, 0], &rows[i, 0])
        return rows

    cdef object decoded(self, const double[:, ::1] rows):
        cdef Py_ssize_t i
        x = np.empty((rows.shape[0], self.size))
        cdef double *designs = <double *>data_of(x)
        for i in range(rows.shape[0]):
            self.decode(&rows[i, 0], designs + i * self.size)
        return x

    cdef void transfer_values(self, object snapshot, str name, object rows) except *:
        flags = np.asarray(self.flags)
        snapshot.designs(name, rows, self.low, self.high, flags == <int>Flag.LOGARITHMIC,
                         flags & <int>Flag.DISCRETE > 0)

    cdef void transfer_rows(self, object snapshot, str name, object rows) except *:
        cdef double[:, :] restored
        cdef Py_ssize_t i
        self.transfer_values(snapshot, name, rows)
        # A stored row is not trusted to be canonical: those of format 3 may not be.
        if snapshot.restoring and self.conditions is not None:
            restored = rows
            for i in range(restored.shape[0]):
                self.blank_inactive(&restored[i, 0])

    cdef void encode(self, const double *x, double *row) noexcept nogil:
        cdef Py_ssize_t j, k
        memset(row, 0, self.width * sizeof(double))
        if self.catalog is not None:
            row[0] = max(self.catalog.find(x), 0)
            return
        memcpy(row, x, self.size * sizeof(double))
        for k in range(self.n_logs):
            row[self.box.size + k] = x[self.logs[k]]
        self.update_logarithms(row)
        for k in range(self.n_stepped):
            j = self.stepped[k]
            row[j] = self.nearest_step(j, x[j])
        if self.conditions is not None:
            self.blank_inactive(row)

    cdef void update_logarithms(self, double *row) noexcept nogil:
        cdef Py_ssize_t j, k
        for k in range(self.n_logs):
            j = self.logs[k]
            row[j] = min(max(log(row[self.box.size + k]), self.low[j]), self.high[j])

    cdef void decode_each(self, const Copy *copies, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        simd.copy(self.size, copies, n)
        for i in range(n if self.n_logs + self.n_stepped or self.catalog is not None else 0):
            self.convert(copies[i].source, copies[i].target)

    cdef bint contains(self, const double *x) noexcept nogil:
        cdef Py_ssize_t j, k
        if self.catalog is not None:
            return self.catalog.find(x) >= 0
        for j in range(self.size):
            if not self.user_low[j] <= x[j] <= self.user_high[j]:
                return False
            if self.is_whole(j) and self.value_at(j, self.nearest_step(j, x[j])) != x[j]:
                return False
        for k in range(0 if self.conditions is None else self.conditions.columns.shape[0]):
            j = self.conditions.columns[k]
            if not (self.conditions.is_active(j, x, OF_USER)
                    or x[j] == (self.lowest[j] if self.is_in_order(j) else self.user_low[j])):
                return False
        return self.orders is None or self.orders.are_valid(x)

    cdef void sample(self, double *row, Rng *rng) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef Rng own = rng[0]       # in registers
        memset(row, 0, self.width * sizeof(double))
        for j in range(self.size):
            row[j] = random_coordinate(self, j, uniform(&own))
        rng[0] = own
        for k in range(0 if self.orders is None else self.orders.count):
            self.orders.shuffle(k, row, rng)
        if self.n_logs or self.conditions is not None:
            self.settle(row, rng)

    cdef bint advance(self, double *row) noexcept nogil:
        cdef Py_ssize_t j, k
        for k in range(0 if self.orders is None else self.orders.count):
            if self.is_active(self.orders.firsts[k], row) and self.orders.advance(k, row):
                return True
        for k in range(self.n_free):
            j = self.free[k]
            if row[j] < self.high[j] and self.is_active(j, row):
                row[j] += 1.0
                return True
            row[j] = self.low[j]
        return False

    cdef void wake(self, double *row, const double *before, const double *donor,
                   Rng *rng) noexcept nogil:
        cdef Py_ssize_t j, k, order
        for k in range(self.conditions.columns.shape[0]):
            j = self.conditions.columns[k]
            if self.is_active(j, before) or not self.is_active(j, row):
                continue
            if donor != NULL and self.is_active(j, donor):
                row[j] = donor[j]
            elif not self.is_in_order(j):
                row[j] = random_coordinate(self, j, uniform(rng))
            else:
                for order in range(self.orders.count):
                    if self.orders.firsts[order] == j:
                        self.orders.shuffle(order, row, rng)
        self.settle(row, rng)

    cdef void blank_inactive(self, double *row) noexcept nogil:
        cdef Py_ssize_t j, k
        for k in range(self.conditions.columns.shape[0]):
            j = self.conditions.columns[k]
            if not self.is_active(j, row):
                row[j] = self.lowest[j]
        for k in range(self.n_logs):
            if not self.is_active(self.logs[k], row):
                row[self.box.size + k] = self.low[self.box.size + k]

    cdef void inherit(self, double *row, const double *start, const double *donor,
                      Rng *rng) noexcept nogil:
        cdef Py_ssize_t j, k
        for k in range(self.n_choices):
            j = self.choices[k]
            row[j] = donor[j] if draw(rng) & 1 else start[j]
        if self.orders is not None:
            self.orders.copy(row, start)

    cdef void settle(self, double *row, Rng *rng) noexcept nogil:
        cdef Py_ssize_t j, k, exact
        cdef double whole
        for k in range(self.n_integers):
            j = self.integers[k]
            # Rounding at random keeps steps of less than a half from being lost. Adding zero
            # turns -0.0 into 0.0.
            whole = floor(row[j]) + 0.0
            row[j] = whole + <int>(row[j] > whole and uniform(rng) < row[j] - whole)
        for k in range(self.n_logs):
            j, exact = self.logs[k], self.box.size + k
            if row[j] <= self.low[j]:
                row[exact] = self.low[exact]
            elif row[j] >= self.high[j]:
                row[exact] = self.high[exact]
            else:
                row[exact] = min(max(exp(row[j]), self.low[exact]), self.high[exact])
        if self.conditions is not None:
            self.blank_inactive(row)

    cdef void settle_each(self, const Proposal *proposals, Py_ssize_t n, bint inherits,
                          Rng *rng) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            if inherits:
                self.inherit(proposals[i].row, proposals[i].start, proposals[i].a, rng)
            self.settle(proposals[i].row, rng)
