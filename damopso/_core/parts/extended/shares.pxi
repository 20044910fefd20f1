# Shares the swarm out among the moves, by what each has lately earned at the archive.

cimport cython
from libc.stdint cimport int64_t

from .base cimport Arena, Domain
from .rng cimport Rng, below, uniform

cdef double BY_WEIGHT = 0.3         # the part of the swarm that earnings have no say over
cdef double BASE_CREDIT = 0.005     # earnings well below this leave the shares at the weights
cdef double DECAY = 0.92            # for each round
cdef double WORTH_OF_A_PLACE = 0.25     # in an order, beside a variable of its own


@cython.final
cdef class Shares:
    def __init__(self, Domain domain not None, weights, Py_ssize_t swarm_size, bint adaptive):
        cdef Arena arena = domain.arena
        cdef Py_ssize_t move
        cdef double largest = 0.0, least = 0.0
        cdef double of_orders = WORTH_OF_A_PLACE * (domain.n_movable() - domain.n_free)
        of_orders /= max(of_orders + domain.n_free, 1e-9)
        self.weights = arena.reals(MOVES)
        self.credit, self.tries = arena.reals(MOVES), arena.reals(MOVES)
        for move in range(MOVES):
            self.weights[move] = weights[move]
            self.weights[move] *= of_orders if move >= <int>REVERSAL else 1.0 - of_orders
            largest, least = max(largest, self.weights[move]), min(least, self.weights[move])
        if not least == 0.0 < largest:
            raise ValueError("Extended: the weights of all the moves that fit these bounds are 0")
        for move in range(MOVES):
            self.weights[move] /= largest
        self.plan = arena.integers(swarm_size)
        self.adaptive = adaptive

    cdef void deal(self, Rng *rng) noexcept nogil:
        """Give each move a run of particles, so that each is one pass."""
        cdef double merits[MOVES]
        cdef double merit = 0.0, weight = 0.0, edge = 0.0
        cdef Py_ssize_t i, move, end, dealt = 0, last = 0, n = self.plan.shape[0]
        cdef Py_ssize_t particle = below(rng, n)
        cdef int64_t *plan = &self.plan[0]
        cdef double offset = uniform(rng)
        for move in range(MOVES):
            merits[move] = self.weights[move]
            if self.adaptive:
                merits[move] *= self.credit[move] / (self.tries[move] + 1.0) + BASE_CREDIT
            merit += merits[move]
            weight += self.weights[move]
            last = move if self.weights[move] > 0.0 else last
            self.credit[move] *= DECAY
            self.tries[move] *= DECAY
        merit, weight = n * (1.0 - BY_WEIGHT) / merit, n * BY_WEIGHT / weight
        for move in range(last + 1):
            edge += merit * merits[move] + weight * self.weights[move]
            end = n if move == last else min(<Py_ssize_t>(edge + offset), n)
            for i in range(particle + dealt, min(particle + end, n)):
                plan[i] = move
            for i in range(max(particle + dealt - n, 0), particle + end - n):
                plan[i] = move
            dealt = end

    cdef void transfer(self, object snapshot) except *:
        # An older file lacks the last moves, which start without credit.
        n = min(snapshot.length("moves.credit", MOVES), MOVES)
        snapshot.array("moves.credit", self.credit[:n], 0.0, 1e300)
        snapshot.array("moves.tries", self.tries[:n], 0.0, 1e300)
        snapshot.array("moves.plan", self.plan, 0, MOVES - 1)
