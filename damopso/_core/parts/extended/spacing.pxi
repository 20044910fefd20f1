# What the extended strategy's archives share: a scale that follows the front's range.

cimport cython
from libc.math cimport INFINITY, fabs

from .archive cimport Archive
from .dominance cimport MAX_OBJECTIVES, Candidate

cdef double SCALE_DRIFT = 0.04      # rescaling costs a pass over all pairs, so small drift stays


cdef class SpacedArchive(Archive):
    def __init__(self, domain, Py_ssize_t n_objectives, Py_ssize_t n_constraints,
                 Py_ssize_t capacity):
        Archive.__init__(self, domain, n_objectives, n_constraints, capacity)
        self.scale = self.domain.arena.reals(n_objectives)
        self.gains = self.domain.new_rows(2 * REMEMBERED_GAINS)

    cdef void review(self) noexcept nogil:
        cdef double scale[MAX_OBJECTIVES]
        cdef double extent
        cdef Py_ssize_t m
        cdef bint drifted = False
        self.reviewed_size = self.size
        if self.size == 0:
            return
        for m in range(self.n_objectives):
            extent = self.worst(m) - self.table[m, self.best_in(m)]
            scale[m] = 1.0 / extent if extent > 1e-300 else 0.0
            drifted |= fabs(scale[m] - self.scale[m]) > SCALE_DRIFT * scale[m]
        if drifted:
            for m in range(self.n_objectives):
                self.scale[m] = scale[m]
            self.rate_all()

    @cython.final
    cdef double worst(self, Py_ssize_t objective) noexcept nogil:
        cdef double highest = -INFINITY
        cdef Py_ssize_t i
        if self.ordered:
            return self.table[objective, self.best_in(1 - objective)]
        for i in range(self.size):
            highest = max(self.table[objective, i], highest)
        return highest

    cdef double advance(self, Py_ssize_t member, const Candidate *candidate) noexcept nogil:
        cdef Py_ssize_t m
        cdef double total = 0.0
        cdef Py_ssize_t row = 2 * (self.n_gains % REMEMBERED_GAINS)
        self.domain.copy(&self.gains[row, 0], candidate.row)
        self.domain.copy(&self.gains[row + 1, 0], self.design(member))
        self.n_gains += 1
        for m in range(self.n_objectives):
            total += (self.table[m, member] - candidate.f[m]) * self.scale[m]
        return total if total > 0.0 else 0.0

    cdef void rate_all(self) noexcept nogil:
        pass

    cdef Py_ssize_t neighbour(self, Py_ssize_t member, unsigned int word) noexcept nogil:
        return member

    cdef void transfer(self, object snapshot, str name) except *:
        Archive.transfer(self, snapshot, name)
        snapshot.array(f"{name}.scale", self.scale, 0.0, INFINITY)
        snapshot.array(f"{name}.fitness", self.table[self.fitness, :self.size])
        self.reviewed_size = snapshot.integer(
            f"{name}.reviewed_size", self.reviewed_size, 0, self.capacity
        )
        if snapshot.has(f"{name}.gains"):
            self.n_gains = snapshot.integer(f"{name}.n_gains", self.n_gains, 0, 2 ** 53)
            self.domain.transfer_rows(snapshot, f"{name}.gains", self.gains[:2 * self.n_kept()])
