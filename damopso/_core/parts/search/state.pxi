# The evolutionary state, and its record over the run.

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int64_t

from .archive cimport Archive
from .base cimport Arena, simd
from .buffers cimport data_of

import numpy as np

cdef object empty = np.empty
cdef Py_ssize_t COUNTS = <Py_ssize_t>Column.BEST


cdef State detect_state(const Tally *tally, double threshold, double stagnation) noexcept nogil:
    if tally.a + tally.b < stagnation * tally.n:
        return STAGNATING
    if tally.a - tally.b > threshold * tally.n:      # eq. 6
        return DIVERSIFYING
    if tally.b - tally.a > threshold * tally.n:      # eq. 7
        return CONVERGING
    return BALANCED                                  # eq. 8


@cython.final
cdef class History:
    def __init__(self, Arena arena not None):
        self.arena = arena
        self.stride = 1
        self.rows = arena.table(0, COUNTS)

    cdef void reserve(self, int64_t n_iterations, Py_ssize_t n_objectives) except *:
        cdef Py_ssize_t i, j, width = COUNTS + n_objectives
        cdef Py_ssize_t room = max(min(n_iterations, KEPT_ROWS) + 1, self.rows.shape[0])
        cdef Py_ssize_t kept = width if width == self.rows.shape[1] else COUNTS
        if room == self.rows.shape[0] and width == self.rows.shape[1]:
            return
        if room > self.rows.shape[0]:   # A budget may grow by one evaluation at a time.
            room = min(max(room, 2 * self.rows.shape[0]), KEPT_ROWS + 1)
        cdef double[:, ::1] rows = self.arena.table(room, width)
        for i in range(self.size + self.provisional):
            for j in range(width):
                rows[i, j] = self.rows[i, j] if j < kept else NAN
        self.rows = rows

    cdef void record(self, int64_t iteration, int64_t evaluations, State state,
                     const Tally *tally, Archive archive, int64_t digest) noexcept nogil:
        cdef Py_ssize_t i, j
        if self.size == KEPT_ROWS:
            self.size //= 2
            self.stride *= 2
            for i in range(self.size):
                for j in range(self.rows.shape[1]):
                    self.rows[i, j] = self.rows[2 * i, j]
        self.describe(&self.rows[self.size, 0], evaluations, state, tally, archive, digest)
        self.provisional = iteration % self.stride != 0
        self.size += not self.provisional

    cdef void describe(self, double *row, int64_t evaluations, State state, const Tally *tally,
                       Archive archive, int64_t digest) noexcept nogil:
        cdef Py_ssize_t m, best
        row[<int>Column.EVALUATIONS], row[<int>Column.STATE] = evaluations, <int>state
        row[<int>Column.A], row[<int>Column.B], row[<int>Column.DIGEST] = tally.a, tally.b, digest
        row[<int>Column.ARCHIVE_SIZE] = 0 if archive is None else archive.size
        if archive is None:
            return
        for m in range(archive.n_objectives):
            if archive.size == 0 or archive.violation > 0.0:
                row[COUNTS + m] = NAN
                continue
            if archive.ordered:
                best = m * (archive.size - 1)
            else:
                best = simd.argmin(&archive.table[m, 0], archive.size)
            row[COUNTS + m] = archive.table[m, best]

    cdef object table(self, const double *last, const double *signs):
        cdef Py_ssize_t i, j, used = self.size + self.provisional, width = self.rows.shape[1]
        cdef const double *row
        table = empty((used + (last != NULL), width))
        cdef double *out = <double *>data_of(table)
        for i in range(used + (last != NULL)):
            row = last
            if i < used:
                row = &self.rows[i, 0]
            for j in range(width):
                out[i * width + j] = row[j] if j < COUNTS else signs[j - COUNTS] * row[j]
        return table

    cdef void transfer(self, object snapshot, int64_t n_iterations) except *:
        cdef Py_ssize_t i, j
        cdef bint valid = True
        # Each iteration adds one row at most, and room is reserved by that count.
        cdef int64_t most = min(n_iterations, KEPT_ROWS)
        self.size = snapshot.integer("history.size", self.size, 0, most)
        self.stride = snapshot.integer("history.stride", self.stride, 1, 2 ** 53)
        self.provisional = snapshot.integer("history.provisional", self.provisional, 0, 1)
        snapshot.array("history.rows", self.rows[:self.size + self.provisional])
        for i in range(self.size + self.provisional):
            valid &= self.rows[i, <int>Column.STATE] <= <int>STAGNATING
            for j in range(COUNTS):
                valid &= 0 <= self.rows[i, j] <= 2.0 ** 53
        snapshot.require(valid, "history.rows is out of range")


globals()["Column"] = type("Column", (), dict(
    EVALUATIONS=<int>Column.EVALUATIONS, STATE=<int>Column.STATE, A=<int>Column.A, B=<int>Column.B,
    ARCHIVE_SIZE=<int>Column.ARCHIVE_SIZE, DIGEST=<int>Column.DIGEST, BEST=<int>Column.BEST,
))
