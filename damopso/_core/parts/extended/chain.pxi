# The extended strategy's archive for two objectives.

cimport cython
from libc.math cimport INFINITY

from .dominance cimport Candidate

cdef double SLANT = 0.18            # keeps a flat or steep stretch of a front from thinning out


cdef struct Gap:
    double x, y                     # scaled, and both positive


cdef inline double link_fitness(Gap left, Gap right) noexcept nogil:
    """From a member's gaps to its neighbours: their squared lengths, and its hypervolume."""
    return ((left.x * left.x + left.y * left.y) * (right.x * right.x + right.y * right.y)
            * ((left.y + SLANT * left.x) * (right.x + SLANT * right.y)))


cdef struct Chain:
    const double *x
    const double *y
    double x_scale, y_scale


cdef inline Chain chain_of(ChainArchive archive) noexcept nogil:
    return Chain(&archive.table[0, 0], &archive.table[1, 0], archive.scale[0], archive.scale[1])


cdef inline Gap gap_after(Chain chain, Py_ssize_t member) noexcept nogil:
    return Gap((chain.x[member + 1] - chain.x[member]) * chain.x_scale,
               (chain.y[member] - chain.y[member + 1]) * chain.y_scale)


@cython.final
cdef class ChainArchive(SpacedArchive):
    def __cinit__(self):
        self.weakest = -1

    cdef void rate_all(self) noexcept nogil:
        self.rate_around(0, self.size - 1)

    cdef void rate_around(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Chain chain = chain_of(self)
        cdef double *fitness = &self.table[self.fitness, 0]
        cdef Py_ssize_t i
        self.weakest = -1
        for i in range(max(first, 1), min(last + 1, self.size - 1)):
            fitness[i] = link_fitness(gap_after(chain, i - 1), gap_after(chain, i))
        if self.size:
            fitness[0] = fitness[self.size - 1] = INFINITY

    cdef void entered(self, Py_ssize_t member) noexcept nogil:
        self.rate_around(member - 1, member + 1)

    cdef void left(self, Py_ssize_t place) noexcept nogil:
        self.rate_around(place - 1, place)

    cdef void replace(self, Py_ssize_t member, const Candidate *candidate) noexcept nogil:
        self.write(member, candidate)
        self.entered(member)

    cdef bint contest(self, Py_ssize_t place, const Candidate *candidate) noexcept nogil:
        cdef Py_ssize_t victim
        if self.size > 2 * self.reviewed_size:
            self.review()
        if not 0 < place < self.size:
            self.insert(place, candidate)
            victim = self.least_fit()
            self.dismiss(victim)
            self.remove(victim)
            return victim != place
        if self.weakest < 0:
            self.weakest = self.least_fit()
        victim = self.loser(place, candidate.f)
        if victim < 0:
            return False
        self.dismiss(victim)
        place -= victim < place
        self.move(victim, place)
        self.replace(place, candidate)
        if victim != place:
            victim += victim > place
            self.rate_around(victim - 1, victim)
        return True

    cdef inline Py_ssize_t loser(self, Py_ssize_t place, const double *point) noexcept nogil:
        """The member that would be least fit with the point in its place, or -1 for the point."""
        cdef Chain chain = chain_of(self)
        cdef Gap left = Gap((point[0] - chain.x[place - 1]) * chain.x_scale,
                            (chain.y[place - 1] - point[1]) * chain.y_scale)
        cdef Gap right = Gap((chain.x[place] - point[0]) * chain.x_scale,
                             (point[1] - chain.y[place]) * chain.y_scale)
        cdef double own = link_fitness(left, right), before = INFINITY, after = INFINITY
        cdef double weakest, least
        # A newcomer only lowers its neighbours' fitness, so their old values can do no harm here.
        weakest = self.table[self.fitness, self.weakest]
        if place > 1:
            before = link_fitness(gap_after(chain, place - 2), left)
        if place < self.size - 1:
            after = link_fitness(right, gap_after(chain, place))
        least = min(min(own, weakest), min(before, after))
        if not least < own:
            return -1
        return self.weakest if weakest == least else place - (before == least)

    cdef Py_ssize_t neighbour(self, Py_ssize_t member, unsigned int word) noexcept nogil:
        cdef Py_ssize_t step = 1 + ((word >> 1) & 3)
        step *= 2 * <Py_ssize_t>(word & 1) - 1
        if <size_t>(member + step) >= <size_t>self.size:
            step = -step
        return min(max(member + step, 0), self.size - 1)
