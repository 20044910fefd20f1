# The stage that looks elsewhere when the front has stopped moving.
#
# Some particles then form a second swarm, the explorer, which starts from nothing. Its results are
# offered to the main archive too, so it can only add to the front. When it stalls in turn, another
# takes its place.
#
# The main swarm clips to the bounds, which finds optima there quickly, and also gets it caught.
# A second swarm that did the same would mostly be caught again, so the explorer stays inside.

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t

from .archive cimport Archive
from .base cimport BATCH, Box, Domain, Proposal, simd
from .dominance cimport Candidate
from .search cimport NO_MOVE, Stage, State

cdef double LENT = 0.7              # of the particles
cdef double CLOSING = 0.85          # of the budget; the rest is for refining what explorers found
# A front has stalled if its `movement` in a stretch is less. At 0.25 it has gained about as much
# hypervolume as the gaps between its members lack. An explorer need not be as thorough.
cdef double STILL = 0.05, EXPLORER_STILL = 0.5
cdef int64_t LEAST_ROUNDS = 20      # in a stretch, which is else a quarter of the search so far

# An explorer's tickets name its moves, and NO_MOVE, in one of two further blocks of this size. The
# blocks alternate, so that a late result of one explorer does not lead the next to the same place.
cdef enum:
    BLOCK = MOVES + 1
    ALL_MOVES = MOVES + 2 * BLOCK


# Tells whether a front moves, over stretches of a search that grow with its age.
cdef struct Watch:
    int64_t due         # the count of the search's designs at which the stretch ends
    bint stalled        # in the last stretch


cdef inline void watch(Watch *watch, Archive archive, int64_t asked, Py_ssize_t swarm_size,
                       double still) noexcept nogil:
    if asked >= watch.due:
        watch.stalled = watch.due > 0 and archive.movement < still
        watch.due = asked + max(asked // 4, LEAST_ROUNDS * swarm_size)
        archive.movement = 0.0


@cython.final
cdef class Restarts(Stage):
    cdef Domain domain
    cdef ExtendedSearch main, explorer      # None until the first stall
    cdef Watch main_watch, own_watch
    cdef Py_ssize_t n_lent                  # particles, from the first on
    cdef bint exploring
    cdef int64_t n_explorers
    cdef int64_t asked, horizon             # of the explorer
    cdef double[:, ::1] bounds              # NaN for a discrete variable, which may well be on one
    cdef Box reals

    def __init__(self, ExtendedSearch search not None):
        self.domain, self.main = search.domain, search
        self.n_lent = <Py_ssize_t>(LENT * search.swarm_size)

    cdef void new_explorer(self) except *:
        cdef Py_ssize_t j
        cdef ExtendedSearch main = self.main
        cdef ExtendedSearch explorer = ExtendedSearch(main.domain, self.n_lent, main.archive_size,
                                                      main.settings)
        explorer.use(main.rng, False)
        explorer.set_shape(main.elites.n_objectives, main.constraints)
        if main.reordering is not None:     # What a pairing costs holds anywhere.
            explorer.reordering.prices.table = main.reordering.prices.table
        self.bounds = self.domain.arena.table(2, self.domain.box.size, NAN)
        for j in range(self.domain.size):
            if not self.domain.is_whole(j):
                self.bounds[0, j], self.bounds[1, j] = self.domain.low[j], self.domain.high[j]
        self.reals = Box(&self.bounds[0, 0], &self.bounds[1, 0], self.domain.box.size)
        self.explorer = explorer

    cdef void begin_iteration(self, State state, int64_t asked, int64_t budget) noexcept nogil:
        self.inner.begin_iteration(state, asked, budget)
        watch(&self.main_watch, self.main.elites, asked, self.main.swarm_size, STILL)
        self.exploring = self.main_watch.stalled and self.n_lent > 0 and asked < CLOSING * budget
        if not self.exploring:
            return
        if self.explorer is not None:
            watch(&self.own_watch, self.explorer.elites, self.asked, self.n_lent, EXPLORER_STILL)
        if self.explorer is None or self.own_watch.stalled:
            self.exploring = self.restart(asked)
        if self.exploring:
            self.explorer.begin_iteration(state, self.asked, self.horizon)
            self.asked += self.n_lent

    cdef bint restart(self, int64_t asked) noexcept nogil:
        with gil:
            try:
                self.new_explorer()
            except MemoryError:
                return False
        self.n_explorers += 1
        self.own_watch, self.asked, self.horizon = Watch(0, False), 0, asked + 1
        return True

    cdef inline int32_t first_move(self) noexcept nogil:
        """What the present explorer's move 0 is in a ticket."""
        return MOVES + 1 + BLOCK * <int32_t>(self.n_explorers & 1)

    cdef inline bint is_own(self, int32_t particle, int32_t move) noexcept nogil:
        return (self.explorer is not None and particle < self.n_lent
                and NO_MOVE <= move - self.first_move() < MOVES)

    cdef Py_ssize_t propose(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil:
        cdef Py_ssize_t i, lent = 0
        while self.exploring and lent < n and proposals[lent].particle < self.n_lent:
            lent += 1
        if lent:
            self.explorer.propose(proposals, lent, budget)
            simd.rebound(&self.reals, proposals, lent)
            # The rebound also moves inactive variables off their lower bounds.
            if self.domain.n_logs or self.domain.conditions is not None:
                self.domain.settle_each(proposals, lent, False, self.main.rng)
        for i in range(lent):
            proposals[i].move += self.first_move()
        if lent < n:
            self.inner.propose(proposals + lent, n - lent, budget)
        return n

    cdef bint vary(self, Proposal *proposal) noexcept nogil:
        cdef bint varied
        if proposal.move < MOVES:
            return self.inner.vary(proposal)
        proposal.move -= self.first_move()
        varied = self.explorer.vary(proposal)
        proposal.move += self.first_move()
        return varied

    cdef void absorb(self, Candidate *candidates, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t first = 0, end
        cdef bint lent
        while first < n:
            end, lent = first + 1, candidates[first].move >= MOVES
            while end < n and (candidates[end].move >= MOVES) == lent:
                end += 1
            if lent:
                self.absorb_lent(candidates + first, end - first)
            else:
                self.inner.absorb(candidates + first, end - first)
            first = end

    cdef void absorb_lent(self, Candidate *candidates, Py_ssize_t n) noexcept nogil:
        cdef Candidate own[BATCH]
        cdef Py_ssize_t i, count = 0
        for i in range(n):
            own[count] = candidates[i]
            own[count].move -= self.first_move()
            count += self.is_own(candidates[i].particle, candidates[i].move)
        if count:
            self.explorer.absorb(own, count)
        self.main.elites.offer(candidates, n)

    cdef void fail(self, Candidate *candidate) noexcept nogil:
        cdef Candidate own = candidate[0]
        if own.move < MOVES:
            self.inner.fail(candidate)
        elif self.is_own(own.particle, own.move):
            own.move -= self.first_move()
            self.explorer.fail(&own)

    cdef void forget(self, Py_ssize_t objective, double value) noexcept nogil:
        self.inner.forget(objective, value)
        if self.explorer is not None:
            self.explorer.forget(objective, value)

    cdef void transfer(self, object snapshot) except *:
        self.inner.transfer(snapshot)
        if not snapshot.has("restarts.count"):
            return
        self.n_explorers = snapshot.integer("restarts.count", self.n_explorers, 0, 2 ** 53)
        transfer_watch(&self.main_watch, self.main.elites, snapshot)
        if not self.n_explorers:
            return
        if snapshot.restoring:
            snapshot.require(self.n_lent, "one particle cannot explore")
            self.new_explorer()
        with snapshot.part("explorer") as part:
            self.exploring = part.integer("exploring", self.exploring, 0, 1)
            self.asked = part.integer("asked", self.asked, 0, 2 ** 53)
            self.horizon = part.integer("horizon", self.horizon, 1, 2 ** 62)
            transfer_watch(&self.own_watch, self.explorer.elites, part)
            self.explorer.transfer(part)


cdef void transfer_watch(Watch *watch, Archive archive, object snapshot) except *:
    watch.due = snapshot.integer("watch.due", watch.due, 0, 2 ** 62)
    watch.stalled = snapshot.integer("watch.stalled", watch.stalled, 0, 1)
    archive.movement = snapshot.real("watch.movement", archive.movement)
