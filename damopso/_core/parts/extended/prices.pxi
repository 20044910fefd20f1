# Learns what it costs that two items are neighbours, or that an item has a place.
#
# A move makes a few such pairings and ends as many. The change in each objective is taken to be
# the sum of their prices, which are fitted by normalized least mean squares. A price that is still
# 0 looks better than most, so what has not been tried comes first.

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t

from .base cimport Domain, simd
from .dominance cimport Candidate

cdef double PRICE_RATE = 0.5
# A surprise counts for at most so many typical ones, so that a penalty cannot spoil the prices.
cdef double MOST_SURPRISE = 6.0, SURPRISE_RATE = 0.02
cdef Py_ssize_t MOST_PRICES = 1 << 17   # with more items than fit, pairings share a price

cdef enum:
    MOST_PAIRINGS = 3


cdef struct Pairings:
    int64_t n
    int64_t made[MOST_PAIRINGS]
    int64_t ended[MOST_PAIRINGS]


# Where one order's prices are.
cdef struct Tariff:
    int64_t first, n, mask


cdef inline int64_t of_neighbours(Tariff t, double a, double b) noexcept nogil:
    return (t.first + <int64_t>min(a, b) * t.n + <int64_t>max(a, b)) & t.mask


cdef inline int64_t of_place(Tariff t, double item, Py_ssize_t place) noexcept nogil:
    return (t.first + (t.n + <int64_t>item) * t.n + place) & t.mask


cdef inline double priced(const Pairings *pairings, const double *prices,
                          Py_ssize_t stride) noexcept nogil:
    """The change in the objective whose first price this is."""
    cdef double total = 0.0
    cdef Py_ssize_t i
    for i in range(pairings.n):
        total += prices[pairings.made[i] * stride] - prices[pairings.ended[i] * stride]
    return total


@cython.final
cdef class Prices:
    cdef Domain domain
    cdef double[:, ::1] table           # a row for each pairing, a column for each objective
    cdef double[::1] typical            # the size of a surprise
    cdef int64_t[::1] firsts            # for each order, where its pairings start
    cdef int64_t mask
    # For each particle: the Pairings of its last move, and a checksum of that design.
    cdef int64_t[:, ::1] last
    cdef double[::1] checksums, ramp

    def __init__(self, Domain domain not None, Py_ssize_t swarm_size, Py_ssize_t n_objectives):
        cdef Py_ssize_t j, k, needed = 0, room = 1
        self.domain, self.firsts = domain, domain.arena.integers(domain.orders.count)
        for k in range(domain.orders.count):
            self.firsts[k] = needed
            needed += 2 * domain.orders.sizes[k] * domain.orders.sizes[k]
        while room < needed and 2 * room * n_objectives <= MOST_PRICES:
            room *= 2
        self.table, self.mask = domain.arena.table(room, n_objectives), room - 1
        self.typical = domain.arena.reals(n_objectives)
        self.last = domain.arena.integer_table(swarm_size, sizeof(Pairings) // sizeof(int64_t))
        self.checksums, self.ramp = domain.arena.reals(swarm_size), domain.new_rows(1)[0]
        for j in range(domain.size):
            self.ramp[j] = 1.0 / (j + 2.5)

    cdef inline Tariff tariff(self, Py_ssize_t k) noexcept nogil:
        return Tariff(self.firsts[k], self.domain.orders.sizes[k], self.mask)

    cdef inline double checksum(self, const double *row) noexcept nogil:
        return simd.dot(row, &self.ramp[0], self.domain.size)

    cdef void expect(self, Py_ssize_t particle, const Pairings *pairings,
                     const double *row) noexcept nogil:
        (<Pairings *>&self.last[particle, 0])[0] = pairings[0]
        if pairings.n:
            self.checksums[particle] = self.checksum(row)

    cdef void learn(self, const Candidate *c, const double *parent_f) noexcept nogil:
        """From a result, if it is that of its particle's last move."""
        cdef Pairings *pairings = <Pairings *>&self.last[c.particle, 0]
        cdef Py_ssize_t i, m
        cdef double surprise, limit
        if pairings.n == 0 or self.checksum(c.row) != self.checksums[c.particle]:
            return
        for m in range(self.table.shape[1]):
            surprise = c.f[m] - parent_f[m]
            surprise -= priced(pairings, &self.table[0, m], self.table.shape[1])
            if not (surprise != 0.0 and fabs(surprise) < 1e290):
                continue
            limit = MOST_SURPRISE * self.typical[m]
            if limit > 0.0:
                surprise = min(max(surprise, -limit), limit)
                self.typical[m] += SURPRISE_RATE * (fabs(surprise) - self.typical[m])
            else:
                self.typical[m] = fabs(surprise)
            surprise *= PRICE_RATE / (2 * pairings.n)
            for i in range(pairings.n):
                self.table[pairings.made[i], m] += surprise
                self.table[pairings.ended[i], m] -= surprise
        pairings.n = 0

    cdef void transfer(self, object snapshot) except *:
        snapshot.array("prices.table", self.table)
        snapshot.array("prices.typical", self.typical, 0.0, 1e300)
        snapshot.array("prices.counts", self.last[:, 0], 0, MOST_PAIRINGS)
        snapshot.array("prices.last", self.last[:, 1:], 0, self.mask)
        snapshot.array("prices.checksums", self.checksums)
