"""daMOPSO as published (Li and Zhang, 2017)."""

cimport cython
from libc.stdint cimport int64_t

from .archive cimport Archive
from .base cimport BATCH, Constraints, Copy, Domain, Proposal, simd
from .dominance cimport Candidate
from .perturbation cimport draw_gaussian, learning_rate, perturb
from .rng cimport Rng, below, draw, uniform
from .search cimport NO_MOVE, STAGNATING, Search, State
from .velocity cimport Particles

include "parts/paper/grid.pxi"
include "parts/paper/leaders.pxi"
include "parts/paper/personal.pxi"


@cython.final
cdef class PaperSearch(Search):
    cdef double[:, ::1] position
    cdef Leaders leaders
    cdef PersonalArchives personal
    cdef double first_inertia, last_inertia, highest_rate
    cdef bint falling_rate
    cdef Py_ssize_t personal_size
    cdef double rate        # this iteration's chance of perturbation

    def __init__(self, Domain domain, Py_ssize_t swarm_size, Py_ssize_t archive_size, settings):
        Search.__init__(self, domain, swarm_size, archive_size)
        self.position = domain.lowest_rows(swarm_size)
        self.threshold = settings.state_threshold
        self.stagnation = settings.stagnation_threshold
        self.first_inertia = settings.inertia_start
        self.last_inertia = settings.inertia_end
        self.highest_rate = settings.learning_rate
        self.falling_rate = settings.falling_rate
        self.personal_size = max(archive_size // 6, 1)
        self.particles = Particles(
            domain, swarm_size, settings.c1, settings.c2, settings.speed_limit
        )

    cdef Archive new_archive(self, Py_ssize_t n_objectives, Py_ssize_t n_constraints):
        return GridArchive(self.domain, n_objectives, n_constraints, self.archive_size)

    cdef void set_shape(self, Py_ssize_t n_objectives, Constraints constraints) except *:
        archive = self.new_archive(n_objectives, constraints.size)
        self.leaders = Leaders(archive)
        self.personal = PersonalArchives(
            self.domain, self.swarm_size, n_objectives, self.personal_size
        )
        self.constraints = constraints
        self.archive = archive

    cdef void begin_iteration(self, State state, int64_t asked, int64_t budget) noexcept nogil:
        cdef double progress = <double>asked / budget
        # The first generation is random even if known results are already in the archive.
        if self.archive is None or asked == 0:
            return
        self.leaders.select(state, self.rng)                            # eq. 9-11, section 4.1
        self.particles.inertia = (
            self.first_inertia + (self.last_inertia - self.first_inertia) * progress
        )
        self.rate = 0.0
        if state == STAGNATING:
            self.rate = learning_rate(self.highest_rate, progress, self.falling_rate)   # eq. 12

    cdef Py_ssize_t propose(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil:
        # Those that fly fill this from the front, and those that are perturbed from the back.
        cdef Proposal plans[BATCH]
        cdef Py_ssize_t i, n_flying
        if self.archive is None or self.leaders.size == 0:
            self.sample(proposals, n)
        else:
            n_flying = self.plan(proposals, n, plans)
            self.personal.choose(plans, n_flying, &self.leaders.best_f[0], &self.leaders.scale[0])
            self.particles.fly(plans, n_flying)                             # eq. 5
            for i in range(0 if self.domain.plain else n_flying):
                self.domain.inherit(plans[i].row, plans[i].a, plans[i].b, self.rng)
                self.domain.settle(plans[i].row, self.rng)
            perturb(self.domain, plans + n_flying, n - n_flying, self.rng)  # eq. 13
            for i in range(n_flying, n):
                self.particles.halt(plans[i].particle)
        self.move_particles(proposals, n)
        return n

    cdef Py_ssize_t plan(self, Proposal *proposals, Py_ssize_t n, Proposal *plans) noexcept nogil:
        """Make every random choice, particle by particle, and return how many fly."""
        cdef const double *best = &self.leaders.designs[self.leaders.best, 0]
        cdef Proposal *plan
        cdef Py_ssize_t i, n_flying = 0, last = n
        cdef Rng rng = self.rng[0]      # in registers
        for i in range(n):
            if self.rate > 0.0 and uniform(&rng) < self.rate:
                last -= 1
                plan = plans + last
                plan.start = &self.leaders.designs[below(&rng, self.leaders.size), 0]
                proposals[i].parent = plan.start
                draw_gaussian(self.domain, plan, &rng)
            else:
                plan = plans + n_flying
                n_flying += 1
                plan.start = &self.position[proposals[i].particle, 0]
                proposals[i].parent = plan.b = best
                plan.words[3] = draw(&rng)
            plan.row, plan.particle = proposals[i].row, proposals[i].particle
            proposals[i].move = NO_MOVE
        self.rng[0] = rng
        return n_flying

    cdef void move_particles(self, const Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef Copy copies[BATCH]
        cdef Py_ssize_t i
        for i in range(n):
            copies[i] = Copy(&self.position[proposals[i].particle, 0], proposals[i].row)
        simd.copy(self.domain.width, copies, n)

    cdef void impose(self, const Proposal *proposal) noexcept nogil:
        self.move_particles(proposal, 1)

    cdef void absorb(self, Candidate *candidates, Py_ssize_t n) noexcept nogil:
        self.personal.offer(candidates, n, &self.leaders.scale[0])      # section 4.2
        self.archive.offer(candidates, n)

    cdef void transfer(self, object snapshot) except *:
        Search.transfer(self, snapshot)
        self.domain.transfer_rows(snapshot, "particles.x", self.position)
        self.rate = snapshot.real("paper.rate", self.rate)
        if self.archive is not None:
            self.leaders.transfer(snapshot)
            self.personal.transfer(snapshot)
