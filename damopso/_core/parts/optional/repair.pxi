# The stage that keeps designs on the constraints, by their learnt slopes.
#
# A design is projected before it is handed out. If it misses all the same, its particle's next
# design is projected from that result, with a step that is much shorter and so better predicted.

cimport cython
from libc.math cimport NAN, fabs, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from .base cimport Arena, Constraints, Domain, Proposal
from .dominance cimport Candidate
from .rng cimport Rng, below, uniform
from .search cimport UNDECIDED, Search, Stage, State

cdef double LEARNING_RATE = 0.5     # below 1, so that the slopes average over the front
cdef double MOST_CAUTION = 1.5      # in errors; see `Slopes.project`
# Predictions must hide nothing, so some designs go where they were sent. The chance of being
# projected falls from the first to the second, at a step that moves each variable by so much.
cdef double IF_NEAR = 0.95, IF_FAR = 0.2, FAR = 0.2
cdef Py_ssize_t MOST_REPAIRS = 8    # for equalities; an inequality gets one
# With a smaller share of designs that break a constraint or are moved, the stage rests.
cdef double WORTHWHILE = 0.1
cdef double MOST_SLOPES = 1e6
cdef int NOT_DUE = -2               # unlike any move of a ticket


def can_repair(Domain domain not None, Constraints constraints not None, bint projects):
    return (0 < constraints.size * domain.n_free <= MOST_SLOPES
            and (projects or constraints.size > constraints.n_inequalities))


@cython.final
cdef class Repair(Stage):
    cdef Domain domain
    cdef Constraints constraints
    cdef Rng *rng
    cdef Py_ssize_t n_moves
    cdef bint projects                  # if not, it only repairs misses of equalities
    cdef Slopes slopes
    # For each particle: its anchor, which is its last result or its design's parent; ...
    cdef double[:, ::1] x, values
    cdef int64_t[::1] steps             # ... the steps taken in its current repair; ...
    cdef int64_t[::1] due               # ... and the move whose design awaits one, or NOT_DUE
    cdef double need                    # that share, of late
    cdef bint resting

    def __init__(self, Search search not None, Constraints constraints not None, bint projects):
        cdef Arena arena = search.domain.arena
        cdef Py_ssize_t n = search.swarm_size
        self.domain, self.constraints, self.rng = search.domain, constraints, search.rng
        self.n_moves, self.projects, self.need = search.n_moves, projects, 1.0
        self.slopes = Slopes(self.domain, constraints)
        self.x, self.values = self.domain.lowest_rows(n), arena.table(n, constraints.size, NAN)
        self.steps, self.due = arena.integers(n), arena.integers(n, NOT_DUE)

    cdef void begin_iteration(self, State state, int64_t asked, int64_t budget) noexcept nogil:
        self.resting = self.need < WORTHWHILE
        self.need *= 0.5
        self.inner.begin_iteration(state, asked, budget)

    cdef inline void count_need(self, Py_ssize_t n) noexcept nogil:
        self.need += n * (0.5 / self.due.shape[0])

    cdef Py_ssize_t propose(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil:
        cdef Proposal *p
        cdef Py_ssize_t i
        if self.resting:
            return self.inner.propose(proposals, n, budget)
        for i in range(n):
            proposals[i].move = self.mend(proposals + i)
        self.propose_rest(proposals, n, budget)
        for i in range(n if self.projects else 0):
            p = proposals + i
            if self.steps[p.particle] == 0 and p.parent_values != NULL:
                self.anchor(p.particle, p.parent, p.parent_values)
                if self.project(p):
                    self.count_need(1)
        return n

    cdef bint project(self, Proposal *p) noexcept nogil:
        cdef double distance = sqrt(self.slopes.measure(p.parent, p.row) / self.domain.n_free)
        cdef double chance = IF_NEAR + (IF_FAR - IF_NEAR) * min(distance / FAR, 1.0)
        if not (uniform(self.rng) < chance and self.slopes.project(
            p.row, p.parent, p.parent_values, MOST_CAUTION * uniform(self.rng), self.some_anchor(),
            self.rng,
        )):
            return False
        if self.domain.same(p.row, p.parent):
            self.inner.vary(p)
        return True

    cdef int32_t mend(self, Proposal *p) noexcept nogil:
        """Write the particle's next step of a repair, and return its move; or UNDECIDED."""
        cdef int32_t move = <int32_t>self.due[p.particle]
        cdef const double *x = &self.x[p.particle, 0]
        self.due[p.particle] = NOT_DUE
        if move != NOT_DUE:
            self.domain.copy(p.row, x)
            self.slopes.project(p.row, x, &self.values[p.particle, 0],
                                MOST_CAUTION if self.projects else -1.0, self.some_anchor(),
                                self.rng)
            if not self.domain.same(p.row, x):
                self.steps[p.particle] += 1
                p.parent = x
                self.inner.impose(p)
                return move
        self.steps[p.particle] = 0
        return UNDECIDED

    cdef inline const double *some_anchor(self) noexcept nogil:
        return &self.x[below(self.rng, self.x.shape[0]), 0]

    cdef void anchor(self, Py_ssize_t particle, const double *row,
                     const double *values) noexcept nogil:
        self.domain.copy(&self.x[particle, 0], row)
        memcpy(&self.values[particle, 0], values, self.constraints.size * sizeof(double))

    cdef bint vary(self, Proposal *proposal) noexcept nogil:
        return proposal.parent != &self.x[proposal.particle, 0] and self.inner.vary(proposal)

    cdef void absorb(self, Candidate *candidates, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            self.observe(candidates + i)
        self.inner.absorb(candidates, n)

    cdef void fail(self, Candidate *candidate) noexcept nogil:
        if candidate.constraint_values != NULL:
            self.observe(candidate)
        self.inner.fail(candidate)

    cdef inline void observe(self, const Candidate *c) noexcept nogil:
        cdef Py_ssize_t k, repairs = self.projects and c.move >= 0, particle = c.particle
        if c.violation > 0.0:
            self.count_need(1)
        if self.resting:
            return
        self.slopes.learn(&self.x[particle, 0], &self.values[particle, 0], c.row,
                          c.constraint_values, LEARNING_RATE)
        self.anchor(particle, c.row, c.constraint_values)
        for k in range(self.constraints.n_inequalities, self.constraints.size):
            if fabs(c.constraint_values[k]) > self.constraints.tolerances[k]:
                repairs = MOST_REPAIRS
        self.due[particle] = (
            c.move if c.violation > 0.0 and self.steps[particle] < repairs else NOT_DUE
        )

    cdef void transfer(self, object snapshot) except *:
        self.inner.transfer(snapshot)
        if not snapshot.has("slopes.matrix"):
            return
        self.slopes.transfer(snapshot)
        self.domain.transfer_rows(snapshot, "slopes.x", self.x)
        snapshot.array("slopes.values", self.values)
        snapshot.array("slopes.steps", self.steps, 0, MOST_REPAIRS)
        snapshot.array("slopes.due", self.due, NOT_DUE, self.n_moves - 1)
        self.need = snapshot.real("slopes.need", self.need)
        self.resting = snapshot.integer("slopes.resting", self.resting, 0, 1)
