# The extended strategy's ways to make a new design from good ones.

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, uint64_t

from .base cimport BATCH, Arena, Domain, Proposal, Term, simd
from .perturbation cimport nudged
from .rng cimport draw, fraction, happens, index, odds, random_sign, tabled_normal
from .velocity cimport Particles

cdef double NARROWING = 0.2
cdef double FULL_WIDTH_CHANCE = 0.25    # such steps reach the far bound, where optima often lie
cdef double JITTER_CHANCE = 0.35    # exact echoes hop between evenly spaced local fronts
cdef double JITTER = 1.8            # the others are longer or shorter by a factor up to 1 + this
cdef double SHORTEST_LEAP = 0.02, LEAP_CHANCE = 0.5
cdef double LEAP_JITTER = 0.04      # a leap that worked was only nearly right
cdef double SCATTERED_IN_FULL = 25  # with more variables, each moves less
cdef enum:
    REMEMBERED_STEPS = 32
    REMEMBERED_LEAPS = 8


cdef inline double either(bint first, double a, double b) noexcept nogil:
    """By an index, since a branch on a random choice is often mispredicted."""
    cdef double both[2]
    both[0], both[1] = b, a
    return both[first]


@cython.final
cdef class Moves:
    def __init__(self, Domain domain not None, Particles particles not None):
        cdef Arena arena = domain.arena
        self.domain = domain
        self.particles = particles
        self.last_step = arena.reals(particles.velocity.shape[0])
        self.good_steps, self.leaps = arena.reals(REMEMBERED_STEPS), arena.reals(REMEMBERED_LEAPS)
        self.last_variable = arena.integers(particles.velocity.shape[0])
        self.improved = arena.integers(domain.size)
        self.good_values = domain.lowest_rows(1)[0]

    cdef void fly(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef const double *others[BATCH]
        cdef Proposal *p
        cdef Py_ssize_t i
        simd.step(&self.domain.box, proposals, n)
        for i in range(n):
            others[i] = proposals[i].a
            proposals[i].a, proposals[i].b = proposals[i].row, proposals[i].leader
        self.particles.fly(proposals, n)
        for i in range(0 if self.domain.plain else n):
            p = proposals + i
            self.domain.inherit(p.row, p.start, others[i], self.rng)
            self.domain.inherit(p.row, p.row, p.leader, self.rng)
            if self.domain.orders is not None:
                self.domain.orders.copy(p.row, p.leader)
            self.domain.settle(p.row, self.rng)

    cdef void perturb(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef uint64_t word, full_width = odds(FULL_WIDTH_CHANCE)
        cdef Py_ssize_t i
        for i in range(n):
            word = proposals[i].words[2]
            proposals[i].factor = (fraction(word) * tabled_normal(proposals[i].words[3] >> 32)
                                   * either(happens(word >> 32, full_width), 1.0, NARROWING))
        self.shift(proposals, n)

    cdef void echo(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i, n_steps = min(self.n_good_steps, <Py_ssize_t>REMEMBERED_STEPS)
        cdef Py_ssize_t n_leaps = min(self.n_leaps, <Py_ssize_t>REMEMBERED_LEAPS)
        cdef uint64_t leaping = odds(LEAP_CHANCE * (n_leaps > 0)), jittered = odds(JITTER_CHANCE)
        cdef uint64_t word, other
        cdef double leap, step, factor
        if n_steps == 0:
            self.perturb(proposals, n)
            return
        for i in range(n):
            word, other = proposals[i].words[2], proposals[i].words[3] >> 32
            leap = self.leaps[index(word, n_leaps)] * (
                1.0 + LEAP_JITTER * fraction(word << 12) * tabled_normal(other)
            )
            factor = 1.0 + JITTER * fraction(other) * <int>happens(word << 12, jittered)
            step = self.good_steps[index(word, n_steps)] * either(other & 1, factor, 1.0 / factor)
            step = either(happens(word >> 32, leaping), leap, step)
            proposals[i].factor = random_sign(word) * step
        self.shift(proposals, n)

    cdef void shift(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef const double *lows = &self.domain.low[0]
        cdef const double *highs = &self.domain.high[0]
        cdef Proposal *p
        cdef Py_ssize_t i, j, n_free = self.domain.n_free
        cdef double old, new, share
        simd.begin(self.domain.width, proposals, n)
        for i in range(n):
            p = proposals + i
            j = self.domain.free[index(p.words[3], n_free)]
            if self.domain.conditions is not None:
                j = self.active_column(j, p.start)
            old, share = p.start[j], p.factor
            # On a bound, the only way is inward.
            share = either(old == either(share > 0.0, highs[j], lows[j]), -share, share)
            new = p.row[j] = nudged(self.domain, old, j, share, self.rng)
            self.last_variable[p.particle] = j
            self.last_step[p.particle] = 0.0
            if not self.domain.is_nominal(j) and highs[j] > lows[j]:
                self.last_step[p.particle] = self.domain.share_between(j, old, new)
        if not self.domain.plain:
            self.domain.settle_each(proposals, n, False, self.rng)

    cdef Py_ssize_t active_column(self, Py_ssize_t j, const double *row) noexcept nogil:
        cdef Py_ssize_t _
        for _ in range(self.domain.n_free):
            if self.domain.is_active(j, row):
                break
            j = self.domain.free[index(draw(self.rng), self.domain.n_free)]
        return j

    cdef void copy(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i, j
        simd.begin(self.domain.width, proposals, n)
        for i in range(n):
            j = self.domain.free[index(proposals[i].words[3], self.domain.n_free)]
            proposals[i].row[j] = proposals[i].donor[j]
        if not self.domain.plain:
            self.domain.settle_each(proposals, n, False, self.rng)

    cdef void graft(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t _, i, j, place, size = self.domain.size, latest = self.n_improved % size
        cdef double share
        simd.begin(self.domain.width, proposals, n)
        for i in range(n):
            share, place = fraction(proposals[i].words[3]), latest
            for _ in range(min(1 + <Py_ssize_t>(share * share * size), self.n_improved)):
                place = place - 1 if place else size - 1
                j = self.improved[place]
                proposals[i].row[j] = self.good_values[j]
        if not self.domain.plain:
            self.domain.settle_each(proposals, n, False, self.rng)

    cdef void step(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        simd.step(&self.domain.box, proposals, n)
        if not self.domain.plain:
            self.domain.settle_each(proposals, n, True, self.rng)

    cdef void blend(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        simd.blend(&self.domain.box, proposals, n)
        for i in range(0 if self.domain.orders is None else n):
            self.domain.orders.copy(proposals[i].row, proposals[i].start)
        if not self.domain.plain:
            self.domain.settle_each(proposals, n, False, self.rng)

    cdef void add(self, Proposal *proposals, Py_ssize_t n, const Term *terms,
                  Py_ssize_t n_terms) noexcept nogil:
        cdef Py_ssize_t i
        simd.add(&self.domain.box, proposals, n, terms, n_terms)
        if not self.domain.plain:
            for i in range(n):
                proposals[i].a = terms[i * n_terms].a
            self.domain.settle_each(proposals, n, True, self.rng)

    cdef void scatter(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef double share, low, high, step
        cdef double scale = min(sqrt(SCATTERED_IN_FULL / self.domain.n_free), 1.0)
        cdef Py_ssize_t i, j
        simd.begin(self.domain.width, proposals, n)
        for i in range(n):
            share = scale * proposals[i].factor * (0.3 + 1.4 * fraction(proposals[i].words[3]))
            for j in range(self.domain.size):
                if not self.domain.is_nominal(j):
                    low, high = self.domain.low[j], self.domain.high[j]
                    step = self.domain.stepped_by(j, proposals[i].start[j],
                                                  share * tabled_normal(draw(self.rng)))
                    proposals[i].row[j] = min(max(proposals[i].start[j] + step, low), high)
        if not self.domain.plain:
            self.domain.settle_each(proposals, n, False, self.rng)

    cdef void remember(self, Py_ssize_t particle, bint beat_parent) noexcept nogil:
        if beat_parent and self.last_step[particle] > SHORTEST_LEAP:
            self.leaps[self.n_leaps % REMEMBERED_LEAPS] = self.last_step[particle]
            self.n_leaps += 1
        if self.last_step[particle] > 0.0:
            self.good_steps[self.n_good_steps % REMEMBERED_STEPS] = self.last_step[particle]
            self.n_good_steps += 1

    cdef void remember_value(self, Py_ssize_t particle, const double *row) noexcept nogil:
        cdef Py_ssize_t j = self.last_variable[particle]
        self.good_values[j] = row[j]
        self.improved[self.n_improved % self.domain.size] = j
        self.n_improved += 1

    cdef void transfer(self, object snapshot) except *:
        cdef Py_ssize_t last = self.domain.size - 1
        if snapshot.has("moves.improved"):
            snapshot.array("moves.last_variable", self.last_variable, 0, last)
            snapshot.array("moves.improved", self.improved, 0, last)
            self.n_improved = snapshot.integer("moves.n_improved", self.n_improved, 0, 2 ** 62)
            self.domain.transfer_values(snapshot, "moves.good_values", self.good_values[None, :])
            snapshot.array("moves.leaps", self.leaps, 0.0, 1.0)
            self.n_leaps = snapshot.integer("moves.n_leaps", self.n_leaps, 0, 2 ** 62)
        snapshot.array("moves.last_step", self.last_step, 0.0, 1.0)
        snapshot.array("moves.good_steps", self.good_steps, 0.0, 1.0)
        self.n_good_steps = snapshot.integer("moves.n_good_steps", self.n_good_steps, 0, 2 ** 62)
