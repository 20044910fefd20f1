# The default strategy's moves for orders. Each changes one order of its start.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from .base cimport Domain, Proposal, exchange, simd, turn
from .rng cimport Rng, below, draw, fraction, happens, index, odds

# Each move is the most promising, by the prices, of up to so many random ones. A swap is judged by
# places, and the others by neighbours. Some are blind, since prices say nothing of constraints.
cdef Py_ssize_t MOST_CONSIDERED = 32
cdef double SHORT_CHANCE = 0.25     # that a move's ends are drawn near to each other
cdef double GROUP_CHANCE = 0.4      # that an insertion moves several items ...
cdef Py_ssize_t LARGEST_GROUP = 4   # ... up to this many


# From place `first` to `last`. An insertion puts the part from `middle` on before the rest.
cdef struct Stretch:
    Py_ssize_t first, middle, last


cdef inline Stretch random_stretch(Py_ssize_t n, Rng *rng) noexcept nogil:
    cdef uint64_t word = draw(rng), other = draw(rng)
    cdef Py_ssize_t length, a = index(word, n), b = index(word >> 32, n - 1)
    cdef double share = fraction(word >> 32)
    b += b >= a
    if happens(other, odds(SHORT_CHANCE)):
        length = 1 + <Py_ssize_t>(share * share * share * (n - 1))
        a = index(word, n - length)
        b = a + length
    a, b = min(a, b), max(a, b)
    length = <int>happens(other >> 32, odds(GROUP_CHANCE)) * index(other << 16, LARGEST_GROUP)
    length = min(1 + length, b - a)
    return Stretch(a, a + length if other >> 32 & 1 else b + 1 - length, b)


cdef inline void list_places(Tariff t, const double *items, Stretch s,
                             Pairings *out) noexcept nogil:
    cdef double first = items[s.first], last = items[s.last]
    out.n = 2
    out.ended[0], out.ended[1] = of_place(t, first, s.first), of_place(t, last, s.last)
    out.made[0], out.made[1] = of_place(t, first, s.last), of_place(t, last, s.first)


cdef inline void list_neighbours(Tariff t, const double *items, Stretch s, bint is_reversed,
                                 Pairings *out) noexcept nogil:
    """The two ends of an order are neighbours too."""
    cdef double first = items[s.first], last = items[s.last]
    cdef double before = items[(s.first if s.first else t.n) - 1]
    cdef double after = items[s.last + 1 if s.last + 1 < t.n else 0]
    out.n = 2 if is_reversed else 3
    out.ended[0], out.ended[1] = of_neighbours(t, before, first), of_neighbours(t, last, after)
    if not is_reversed:
        out.made[2] = of_neighbours(t, last, first)
        first, last = items[s.middle - 1], items[s.middle]
        out.ended[2] = of_neighbours(t, first, last)
    out.made[0], out.made[1] = of_neighbours(t, before, last), of_neighbours(t, first, after)


cdef inline Stretch most_promising(Tariff t, const double *items, int move, Stretch s,
                                   Py_ssize_t count, const double *prices, const double *weights,
                                   Py_ssize_t n_objectives) noexcept nogil:
    """Of `count` stretches from `s` on. All are as long, or the prices would favour a length."""
    cdef Py_ssize_t _, m, first = s.first, best = s.first
    cdef Py_ssize_t to_middle = s.middle - s.first, to_last = s.last - s.first
    cdef double change, least = INFINITY
    cdef Pairings pairings
    for _ in range(count):
        s = Stretch(first, first + to_middle, first + to_last)
        if move == SWAP:
            list_places(t, items, s, &pairings)
        else:
            list_neighbours(t, items, s, move == REVERSAL, &pairings)
        change = 0.0
        for m in range(n_objectives):
            change += weights[m] * priced(&pairings, prices + m, n_objectives)
        best, least = first if change < least else best, min(change, least)
        first = first + 1 if first + to_last + 1 < t.n else 0
    return Stretch(best, best + to_middle, best + to_last)


@cython.final
cdef class Reordering:
    cdef Domain domain
    cdef Rng *rng
    cdef Prices prices
    cdef int64_t[::1] marks             # by item: scratch, in which `mark` is the only value set
    cdef int64_t mark

    def __init__(self, Domain domain not None, Py_ssize_t swarm_size, Py_ssize_t n_objectives):
        self.domain, self.marks = domain, domain.arena.integers(domain.size)
        self.prices = Prices(domain, swarm_size, n_objectives)

    cdef bint make(self, Proposal *p, const double *weights, bint on_top) noexcept nogil:
        """Write the design of `p.move`, for these weights of the objectives, or blindly for NULL.

        `on_top`, it changes the row as it is. False if no order is active.
        """
        cdef Py_ssize_t k
        cdef Pairings pairings
        cdef Stretch s
        cdef double *items
        if not on_top:
            simd.begin(self.domain.width, p, 1)
        if (k := self.active_order(p.row)) < 0:
            return False
        items = p.row + self.domain.orders.firsts[k]
        memset(&pairings, 0, sizeof(pairings))
        if p.move == CROSSOVER:
            self.cross(k, p)
        else:
            s = self.choose(self.prices.tariff(k), items, p.move, weights)
            if p.move == SWAP:
                list_places(self.prices.tariff(k), items, s, &pairings)
            elif s.last - s.first < self.domain.orders.sizes[k] - 1:
                list_neighbours(self.prices.tariff(k), items, s, p.move == REVERSAL, &pairings)
            pairings.n *= not on_top
            if p.move == SWAP:
                exchange(items, s.first, s.last)
            elif p.move == REVERSAL:
                turn(items, s.first, s.last)
            else:
                turn(items, s.first, s.middle - 1)
                turn(items, s.middle, s.last)
                turn(items, s.first, s.last)
        self.prices.expect(p.particle, &pairings, p.row)
        return True

    cdef Py_ssize_t active_order(self, const double *row) noexcept nogil:
        """A random one, and a long one more often; or -1."""
        cdef Py_ssize_t _, k = 0, count = self.domain.orders.count
        if count > 1:
            k = self.domain.orders.blocks[below(self.rng, self.domain.orders.blocks.shape[0])]
        for _ in range(count):
            if self.domain.is_active(self.domain.orders.firsts[k], row):
                return k
            k = k + 1 if k + 1 < count else 0
        return -1

    cdef Stretch choose(self, Tariff t, const double *items, int move,
                        const double *weights) noexcept nogil:
        cdef Stretch s = random_stretch(t.n, self.rng)
        cdef Py_ssize_t count, n_objectives = self.prices.table.shape[1]
        cdef const double *prices = &self.prices.table[0, 0]
        if weights == NULL:
            return s
        count = min(1 + below(self.rng, MOST_CONSIDERED), t.n - (s.last - s.first))
        if n_objectives != 2:
            return most_promising(t, items, move, s, count, prices, weights, n_objectives)
        # Each is then compiled without a branch.
        if move == SWAP:
            return most_promising(t, items, SWAP, s, count, prices, weights, 2)
        if move == REVERSAL:
            return most_promising(t, items, REVERSAL, s, count, prices, weights, 2)
        return most_promising(t, items, INSERTION, s, count, prices, weights, 2)

    cdef void cross(self, Py_ssize_t k, Proposal *p) noexcept nogil:
        """Either keep which item precedes which in the donor, or which follows right after."""
        cdef Py_ssize_t i, j, place = 0, n = self.domain.orders.sizes[k]
        cdef double *items = p.row + self.domain.orders.firsts[k]
        cdef const double *start = p.start + self.domain.orders.firsts[k]
        cdef const double *donor = p.donor + self.domain.orders.firsts[k]
        cdef Stretch s = random_stretch(n, self.rng)
        self.mark += 1
        if draw(self.rng) & 1:      # The start's stretch is sorted as the donor has those items.
            for i in range(s.first, s.last + 1):
                self.marks[<Py_ssize_t>start[i]] = self.mark
            for i in range(n):
                if self.marks[<Py_ssize_t>donor[i]] == self.mark and s.first + place <= s.last:
                    items[s.first + place] = donor[i]
                    place += 1
            return
        # The rest of the donor's stretch moves in behind its first item.
        for i in range(s.first + 1, s.last + 1):
            self.marks[<Py_ssize_t>donor[i]] = self.mark
        for i in range(n):
            if start[i] == donor[s.first]:
                for j in range(s.first, min(s.last + 1, s.first + n - place)):
                    items[place] = donor[j]
                    place += 1
            elif self.marks[<Py_ssize_t>start[i]] != self.mark and place < n:
                items[place] = start[i]
                place += 1
