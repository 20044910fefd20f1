# The paper's leader selection: the least dense members and the strongest.

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from .base cimport Arena
from .dominance cimport MAX_OBJECTIVES
from .rng cimport Rng, below
from .search cimport CONVERGING, DIVERSIFYING, State


cdef inline Py_ssize_t count_bits(uint64_t word) noexcept nogil:
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL
    return <Py_ssize_t>(word * 0x0101010101010101ULL >> 56)


@cython.final
cdef class Leaders:
    def __init__(self, GridArchive archive not None):
        cdef Py_ssize_t n_objectives = archive.n_objectives
        cdef Arena arena = archive.domain.arena
        self.archive = archive
        self.count = 2 * n_objectives
        self.cells = arena.integer_table(n_objectives, archive.capacity)
        if not archive.ordered:
            self.beyond = arena.integer_table(n_objectives, archive.capacity + 2)
        self.density = arena.integers(archive.capacity)
        self.strength = arena.integers(archive.capacity)
        self.scale, self.best_f = arena.reals(n_objectives), arena.reals(n_objectives)
        self.members = arena.integers(self.count)
        self.designs = archive.domain.new_rows(self.count)

    cdef void survey(self) noexcept nogil:
        """Each member's cell (eq. 9), density, and strength (eq. 10-11)."""
        cdef double low[MAX_OBJECTIVES]
        cdef double high[MAX_OBJECTIVES]
        cdef const double *values
        cdef int64_t *cells
        cdef Py_ssize_t i, m, n = self.archive.size, n_objectives = self.archive.n_objectives

        self.archive.measure(low, high)
        for m in range(n_objectives):
            self.scale[m] = 1.0 / (high[m] - low[m]) if high[m] > low[m] else 0.0
            cells, values = &self.cells[m, 0], &self.archive.table[m, 0]
            for i in range(n):
                cells[i] = coordinate(values[i], low[m], high[m], n)
        if self.archive.ordered:
            self.count_along_front()
        else:
            self.count_by_bits()

    cdef void count_by_bits(self) noexcept nogil:
        # 64 members at a time are the bits of a word. beyond[m, c] holds those whose cell in
        # objective m is at least c.
        cdef Py_ssize_t i, m, cell, first = 0, n = self.archive.size
        cdef uint64_t covered, same, members
        memset(&self.density[0], 0, n * sizeof(int64_t))
        memset(&self.strength[0], 0, n * sizeof(int64_t))
        while first < n:
            for m in range(self.archive.n_objectives):
                memset(&self.beyond[m, 0], 0, (n + 2) * sizeof(uint64_t))
                for i in range(first, min(first + 64, n)):
                    self.beyond[m, self.cells[m, i]] |= (<uint64_t>1) << (i - first)
                members = 0
                for cell in range(n, -1, -1):
                    members |= self.beyond[m, cell]
                    self.beyond[m, cell] = members
            for i in range(n):
                covered = same = ~(<uint64_t>0)
                for m in range(self.archive.n_objectives):
                    cell = self.cells[m, i]
                    covered &= self.beyond[m, cell]
                    same &= ~self.beyond[m, cell + 1]
                self.density[i] += count_bits(covered & same)
                self.strength[i] += count_bits(covered & ~same)
            first += 64

    cdef void count_along_front(self) noexcept nogil:
        # On a sorted front a member G-dominates only those that share its column of the grid and
        # come before its cell, or share its row and come after.
        cdef const int64_t *columns = &self.cells[0, 0]
        cdef const int64_t *rows = &self.cells[1, 0]
        cdef int64_t *density = &self.density[0]
        cdef int64_t *strength = &self.strength[0]
        cdef Py_ssize_t i, n = self.archive.size
        cdef int64_t same, in_line = 0, in_cell = 0
        density[0], strength[0] = 1, 0
        for i in range(1, n):
            same = -<int64_t>(columns[i] == columns[i - 1])
            in_line = (in_line + 1) & same
            in_cell = (in_cell + 1) & same & -<int64_t>(rows[i] == rows[i - 1])
            density[i], strength[i] = 1 + in_cell, in_line - in_cell
        in_line = in_cell = 0
        for i in range(n - 2, -1, -1):
            same = -<int64_t>(rows[i] == rows[i + 1])
            in_line = (in_line + 1) & same
            in_cell = (in_cell + 1) & same & -<int64_t>(columns[i] == columns[i + 1])
            density[i] += in_cell
            strength[i] += in_line - in_cell

    cdef void select(self, State state, Rng *rng) noexcept nogil:
        cdef Py_ssize_t i
        cdef Py_ssize_t sparse = self.count // 2 + (state == CONVERGING) - (state == DIVERSIFYING)
        self.size = 0
        if self.archive.size == 0:
            return
        self.survey()
        self.take_least(&self.density[0], 1, sparse, rng)
        self.take_least(&self.strength[0], -1, self.count - sparse, rng)
        for i in range(self.size):
            self.archive.domain.copy(&self.designs[i, 0], self.archive.design(self.members[i]))
        self.best = below(rng, self.size)
        self.archive.read(self.members[self.best], &self.best_f[0])

    cdef void take_least(self, const int64_t *keys, Py_ssize_t sign, Py_ssize_t n,
                         Rng *rng) noexcept nogil:
        """Add the n members of least sign * key to C. Ties go round from a random member."""
        cdef Py_ssize_t top[MAX_OBJECTIVES + 2]
        cdef Py_ssize_t _, i, j, found = 0, size = self.archive.size
        cdef Py_ssize_t member = below(rng, size)
        if n == 0:
            return
        for _ in range(size):
            if found < n or sign * keys[member] < sign * keys[top[n - 1]]:
                i = found
                while i > 0 and sign * keys[member] < sign * keys[top[i - 1]]:
                    top[i] = top[i - 1]
                    i -= 1
                top[i] = member
                found = min(found + 1, n)
            member = member + 1 if member + 1 < size else 0
        for i in range(found):
            for j in range(self.size):
                if self.members[j] == top[i]:
                    break
            else:
                self.members[self.size] = top[i]
                self.size += 1

    cdef void transfer(self, object snapshot) except *:
        self.size = snapshot.integer("leaders.size", self.size, 0, self.count)
        self.best = snapshot.integer("leaders.best", self.best, 0, max(self.size - 1, 0))
        self.archive.domain.transfer_rows(snapshot, "leaders.x", self.designs[:self.size])
        snapshot.array("leaders.best_f", self.best_f)
        snapshot.array("leaders.scale", self.scale)
