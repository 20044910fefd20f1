# The paper's archive: the densest member of an adaptive grid leaves.
#
# The grid that decides is that of the full archive with the candidate in it. Most members are alone
# in their cell, so crowding distance breaks the ties, and each objective's best always stays.
# Cells, densities and distances follow each arrival and departure, and are computed afresh only
# when the grid's extent changes.

cimport cython
from libc.math cimport INFINITY, NAN, isnan
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from .archive cimport Archive
from .base cimport Domain, simd
from .dominance cimport MAX_OBJECTIVES, Candidate

import numpy as np


cdef inline double cellmate_cost(GridArchive archive) noexcept nogil:
    """More than any finite crowding distance, so that density decides first."""
    return 4.0 * archive.n_objectives


cdef inline double fitness_from(GridArchive archive, double distance,
                                Py_ssize_t member) noexcept nogil:
    """Crowding distance, less a cost for each cellmate."""
    return distance - cellmate_cost(archive) * (archive.table[archive.density, member] - 1.0)


cdef inline uint64_t next_key(GridArchive archive, uint64_t key, double value, double low,
                              double high) noexcept nogil:
    """Add a coordinate to a cell's key, which is a hash beyond three objectives."""
    cdef uint64_t radix = 32771 if archive.n_objectives <= 3 else 0x9E3779B97F4A7C15ULL
    return key * radix + <uint64_t>coordinate(value, low, high, archive.capacity + 1)


cdef inline double cell_number(uint64_t key) noexcept nogil:
    return <int64_t>(key & 0x1FFFFFFFFFFFFFULL)


@cython.final
cdef class GridArchive(Archive):
    def __init__(self, Domain domain, Py_ssize_t n_objectives, Py_ssize_t n_constraints,
                 Py_ssize_t capacity):
        Archive.__init__(self, domain, n_objectives, n_constraints, capacity, 2)
        self.cell = self.slot + 1
        self.density = self.slot + 2
        self.stale = True
        self.least = NAN
        self.loss = domain.arena.reals(capacity)
        self.firsts = domain.arena.integers(4 << (<object>capacity).bit_length())
        self.low, self.high = domain.arena.reals(n_objectives), domain.arena.reals(n_objectives)
        if not self.ordered:
            self.anchor = capacity + 1
            self.before = domain.arena.integer_table(n_objectives, capacity + 2, self.anchor)
            self.after = domain.arena.integer_table(n_objectives, capacity + 2, self.anchor)

    cdef bint contest(self, Py_ssize_t place, const Candidate *candidate) noexcept nogil:
        cdef Py_ssize_t victim
        if not self.stale and self.surely_loses(place, candidate.f):
            return False
        self.insert(place, candidate)
        if self.stale:
            self.rebuild()
        victim = self.least_fit()
        if victim != place:
            self.dismiss(victim)
        self.remove(victim)
        return victim != place

    cdef bint surely_loses(self, Py_ssize_t place, const double *point) noexcept nogil:
        """Whether a point would be the least fit by more than rounding. Most are, and this spares
        them entering and leaving."""
        cdef Py_ssize_t near[2 * MAX_OBJECTIVES]
        cdef const double *cells = &self.table[self.cell, 0]
        cdef const double *fitness = &self.table[self.fitness, 0]
        cdef Py_ssize_t i, m, under, above
        cdef double cell, per_range, down, up, own = 0.0, mate = cellmate_cost(self)
        for m in range(self.n_objectives):
            if not self.low[m] <= point[m] < self.high[m]:
                return False
        if self.ordered and not 0 < place < self.size:
            return False
        if isnan(self.least):
            self.least = fitness[self.least_fit()]
        cdef double others = self.least

        for m in range(self.n_objectives):
            if self.ordered:
                under, above = place - 1 + m, place - m
            else:
                above = self.next_above(m, point[m])
                under = self.before[m, above]
            per_range = 1.0 / (self.high[m] - self.low[m])
            down = (point[m] - self.table[m, under]) * per_range
            up = (self.table[m, above] - point[m]) * per_range
            own += down + up
            self.loss[under] += up
            # The worst of an objective counts its one gap twice.
            self.loss[above] += down + down * (self.table[m, above] == self.high[m])
            near[2 * m], near[2 * m + 1] = under, above

        cell = self.cell_of(point, 1)
        i = self.first_in(cell, place)
        while 0 <= i < self.size and cells[i] == cell:
            own -= mate
            others = min(fitness[i] - self.loss[i] - mate, others)
            i = i + 1 if self.ordered else simd.find_equal(cells, i + 1, self.size, cell)
        for m in range(2 * self.n_objectives):
            others = min(fitness[near[m]] - self.loss[near[m]], others)
            self.loss[near[m]] = 0.0
        return own + 1e-9 < others

    cdef Py_ssize_t first_in(self, double cell, Py_ssize_t place) noexcept nogil:
        """Where a cell's members start, if it has any. With order, they are around `place`."""
        cdef const double *cells = &self.table[self.cell, 0]
        if not self.ordered:
            return simd.find_equal(cells, 0, self.size, cell)
        while place > 0 and cells[place - 1] == cell:
            place -= 1
        return place

    cdef void entered(self, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t m
        for m in range(self.n_objectives):
            self.stale |= not self.low[m] <= self.table[m, member] <= self.high[m]
        if not self.ordered:
            self.link(member)
        if not self.stale:
            self.table[self.cell, member] = self.cell_of(
                &self.table[0, member], self.table.shape[1]
            )
            self.table[self.density, member] = 1 + self.crowd(member, 1.0)
            self.rate(member)
            self.rate_neighbours(member)

    cdef void leaving(self, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t m, last = self.size - 1
        if self.ordered:
            self.stale |= member == 0 or member == last
            if not self.stale:
                self.crowd(member, -1.0)
            return
        for m in range(self.n_objectives):
            self.after[m, self.before[m, member]] = self.after[m, member]
            self.before[m, self.after[m, member]] = self.before[m, member]
            self.stale |= (self.table[m, self.after[m, self.anchor]] != self.low[m]
                           or self.table[m, self.before[m, self.anchor]] != self.high[m])
        if not self.stale:
            self.crowd(member, -1.0)
            self.rate_neighbours(member)
        if member != last:
            # The last column is about to fill the gap.
            for m in range(self.n_objectives):
                self.before[m, member] = self.before[m, last]
                self.after[m, member] = self.after[m, last]
                self.after[m, self.before[m, member]] = member
                self.before[m, self.after[m, member]] = member

    cdef void left(self, Py_ssize_t place) noexcept nogil:
        # An end that leaves makes the grid stale, so both neighbours exist here.
        if self.ordered and not self.stale:
            self.rate(place - 1)
            self.rate(place)

    cdef Py_ssize_t next_above(self, Py_ssize_t m, double value) noexcept nogil:
        """The first of a ring with a greater value, or the anchor."""
        cdef Py_ssize_t above = simd.successor(&self.table[m, 0], self.size, value)
        if above < 0:
            return self.anchor
        value = self.table[m, above]
        while self.table[m, self.before[m, above]] == value:
            above = self.before[m, above]
        return above

    cdef void link(self, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t m, above, under
        for m in range(self.n_objectives):
            above = self.next_above(m, self.table[m, member])
            under = self.before[m, above]
            self.before[m, member], self.after[m, member] = under, above
            self.after[m, under] = member
            self.before[m, above] = member

    cdef void measure(self, double *low, double *high) noexcept nogil:
        """Each objective's extent over a non-empty archive."""
        cdef Py_ssize_t m
        if self.ordered:
            low[0], high[0] = self.table[0, 0], self.table[0, self.size - 1]
            low[1], high[1] = self.table[1, self.size - 1], self.table[1, 0]
            return
        for m in range(self.n_objectives):
            low[m] = self.table[m, self.after[m, self.anchor]]
            high[m] = self.table[m, self.before[m, self.anchor]]

    cdef void rebuild(self) noexcept nogil:
        cdef Py_ssize_t i, m, n = self.size
        cdef double *cells = &self.table[self.cell, 0]
        cdef double *fitness = &self.table[self.fitness, 0]
        cdef uint64_t *keys = <uint64_t *>&self.firsts[0]
        cdef const double *values
        cdef double low, high
        self.measure(&self.low[0], &self.high[0])
        self.stale, self.least = False, NAN
        for i in range(n):
            keys[i], fitness[i] = 0, 0.0
        for m in range(self.n_objectives):
            values, low, high = &self.table[m, 0], self.low[m], self.high[m]
            for i in range(n):
                keys[i] = next_key(self, keys[i], values[i], low, high)
            if not self.ordered and high > low:
                self.add_gaps(m, fitness)
        for i in range(n):
            cells[i] = cell_number(keys[i])
        self.count_cells()
        for i in range(n):
            if self.ordered:
                self.rate(i)
            else:
                fitness[i] = fitness_from(self, fitness[i], i)

    cdef void add_gaps(self, Py_ssize_t m, double *distances) noexcept nogil:
        """Add `gap` for every member, along the ring."""
        cdef const int64_t *after = &self.after[m, 0]
        cdef const double *values = &self.table[m, 0]
        cdef double extent = self.high[m] - self.low[m]
        cdef Py_ssize_t under = after[self.anchor], member = after[under], above = after[member]
        distances[under] = INFINITY
        while above != self.anchor:
            distances[member] += (values[above] - values[under]) / extent
            under, member, above = member, above, after[above]
        distances[member] += self.gap(m, member)

    cdef void count_cells(self) noexcept nogil:
        cdef const double *cells = &self.table[self.cell, 0]
        cdef double *density = &self.table[self.density, 0]
        cdef Py_ssize_t i, first
        cdef uint64_t place, last = self.firsts.shape[0] - 1
        memset(&self.firsts[0], 0, (last + 1) * sizeof(int64_t))
        # The first member of a cell counts them all, and the others point to it meanwhile.
        for i in range(self.size):
            place = <uint64_t><int64_t>cells[i] * 0x9E3779B97F4A7C15ULL >> 40 & last
            while self.firsts[place] and cells[self.firsts[place] - 1] != cells[i]:
                place = (place + 1) & last
            first = self.firsts[place]
            if first:
                density[first - 1] += 1.0
                density[i] = -first
            else:
                self.firsts[place], density[i] = i + 1, 1.0
        for i in range(self.size):
            if density[i] < 0.0:
                density[i] = density[<Py_ssize_t>(-density[i]) - 1]

    cdef inline double gap(self, Py_ssize_t m, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t under = self.before[m, member], above = self.after[m, member]
        cdef const double *values = &self.table[m, 0]
        if under == self.anchor:
            return INFINITY
        if above == self.anchor:
            return 2.0 * (values[member] - values[under]) / (self.high[m] - self.low[m])
        return (values[above] - values[under]) / (self.high[m] - self.low[m])

    cdef inline double cell_of(self, const double *point, Py_ssize_t stride) noexcept nogil:
        cdef uint64_t key = 0
        cdef Py_ssize_t m
        for m in range(self.n_objectives):
            key = next_key(self, key, point[m * stride], self.low[m], self.high[m])
        return cell_number(key)

    cdef Py_ssize_t crowd(self, Py_ssize_t member, double change) noexcept nogil:
        """Change the density of the others in a member's cell, and count them."""
        cdef const double *cells = &self.table[self.cell, 0]
        cdef double cell = cells[member]
        cdef Py_ssize_t i = self.first_in(cell, member), others = 0
        while 0 <= i < self.size and cells[i] == cell:
            if i != member:
                others += 1
                self.table[self.density, i] += change
                self.rate(i)
            i = i + 1 if self.ordered else simd.find_equal(cells, i + 1, self.size, cell)
        return others

    cdef void rate_neighbours(self, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t m
        if self.ordered:
            if member > 0:
                self.rate(member - 1)
            if member + 1 < self.size:
                self.rate(member + 1)
            return
        for m in range(self.n_objectives):
            if self.before[m, member] != self.anchor:
                self.rate(self.before[m, member])
            if self.after[m, member] != self.anchor:
                self.rate(self.after[m, member])

    cdef void rate(self, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t m
        cdef double gap, distance = 0.0
        self.least = NAN
        if not self.ordered:
            for m in range(self.n_objectives):
                if self.high[m] > self.low[m]:
                    distance += self.gap(m, member)
        elif 0 < member < self.size - 1:
            gap = self.table[0, member + 1] - self.table[0, member - 1]
            distance = gap / (self.high[0] - self.low[0])
            gap = self.table[1, member - 1] - self.table[1, member + 1]
            distance += gap / (self.high[1] - self.low[1])
        else:
            distance = INFINITY
        self.table[self.fitness, member] = fitness_from(self, distance, member)

    cdef void transfer(self, object snapshot, str name) except *:
        cdef Py_ssize_t i, m, member
        cdef int64_t[:, ::1] order
        Archive.transfer(self, snapshot, name)
        if self.ordered:
            return
        order = self.domain.arena.integer_table(self.n_objectives, self.size)
        if not snapshot.restoring:
            for m in range(self.n_objectives):
                member = self.anchor
                for i in range(self.size):
                    member = self.after[m, member]
                    order[m, i] = member
        snapshot.array(f"{name}.order", order)
        if snapshot.restoring:
            snapshot.require(
                (np.sort(order, axis=1) == np.arange(self.size)).all(),
                f"{name}.order must list each member once",
            )
            for m in range(self.n_objectives):
                member = self.anchor
                for i in range(self.size):
                    self.after[m, member], self.before[m, order[m, i]] = order[m, i], member
                    member = order[m, i]
                self.after[m, member], self.before[m, self.anchor] = self.anchor, member
