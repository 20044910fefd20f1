"""The default strategy: picks each design's move and parents, and learns from the result."""

cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, int64_t, uint64_t

from .archive cimport Archive
from .base cimport BATCH, Constraints, Domain, Proposal, Term, simd
from .dominance cimport MAX_OBJECTIVES, Candidate
from .rng cimport Rng, below, draw, happens, index, odds, tabled_normal
from .search cimport NO_MOVE, SCATTER, Search, Stage, State
from .velocity cimport Particles

include "parts/extended/spacing.pxi"
include "parts/extended/chain.pxi"
include "parts/extended/energy.pxi"
include "parts/extended/moves.pxi"
include "parts/extended/prices.pxi"
include "parts/extended/reordering.pxi"
include "parts/extended/shares.pxi"
include "parts/extended/relaxation.pxi"
include "parts/extended/leading.pxi"
include "parts/extended/learning.pxi"
include "parts/extended/restarts.pxi"

# Equation 5, without inertia, since each flight starts afresh from the personal best.
cdef double OWN_PULL = 1.6, LEADER_PULL = 1.3
cdef double SPEED_LIMIT = 0.5       # of each variable's range, as in the paper's strategy
# Equations 6 to 8, as shares of an iteration's designs. Here the state is only reported.
cdef double STATE_THRESHOLD = 0.06, STAGNATION = 0.05
# With few variables, `graft` gains only at first, and then takes turns from the moves that widen a
# front. It has its whole weight with this many variables, or for this many evaluations a variable.
cdef double GRAFTED_IN_FULL = 40.0
# Early gains say little of a valley, so `covariance` grows to its weight over so many a variable.
cdef double SHAPED_AFTER = 300.0
# A vast budget usually means that something else will stop the run, so no schedule waits for it.
cdef int64_t LONGEST_SCHEDULE = 30_000
# With noise, many designs come from the mean of the leader's neighbours, whose errors cancel. Most
# are scattered about it, widely at first, so that their differences show through the noise.
# The last are all such means, since no time is left to tell a good step from a lucky one.
cdef double FROM_NEIGHBOURS = 0.38, SCATTERED = 0.66
cdef double FIRST_SCATTER = 0.14, LAST_SCATTER = 0.005      # of each variable's range
cdef enum:
    NEIGHBOURS = 5
    CENTRED_ON = 4                  # personal bests
    MIXED_GAINS = 3
    MOST_DONORS = 6                 # that are asked for a variable that has been switched on
# When an order is not new, the chance that another move is added to it, and does not replace its
# own. That leads off a local optimum once the single moves have been tried.
cdef double SECOND_MOVE = 0.4
cdef double GAIN_SPREAD = 0.5       # the deviation of each one's weight


cdef inline const double *neighbour_of(const Proposal *proposal, uint64_t word) noexcept nogil:
    """A design near the leader."""
    return (<SpacedArchive>proposal.pool).design(
        (<SpacedArchive>proposal.pool).neighbour(proposal.member, <unsigned int>word)
    )


@cython.final
cdef class ExtendedSearch(Search):
    cdef SpacedArchive elites
    cdef Relaxation relaxation          # None without constraints
    cdef SpacedArchive scout            # the least violating design that failed, if any
    cdef double[:, ::1] centroids       # scratch; no rows without noise
    cdef Shares shares
    cdef Moves moves
    cdef Reordering reordering          # None without orders
    cdef double[:, ::1] best, best_f    # each particle's personal best ...
    cdef double[:, ::1] best_values     # ... with its constraints' values, or NaN ...
    cdef double[::1] best_violation     # ... or infinity until it has one
    cdef double[:, ::1] parent_f        # of the design that a particle's last move started from
    cdef double progress                # through the schedules, from 0 to 1
    cdef double graft_weight, covariance_weight
    cdef int64_t ties                   # results in a row that equalled a front of one point
    cdef bint sparse_leaders
    cdef object settings

    def __init__(self, Domain domain, Py_ssize_t swarm_size, Py_ssize_t archive_size, settings):
        Search.__init__(self, domain, swarm_size, archive_size)
        self.threshold = STATE_THRESHOLD
        self.stagnation = STAGNATION
        self.particles = Particles(domain, swarm_size, OWN_PULL, LEADER_PULL, SPEED_LIMIT)
        self.moves = Moves(domain, self.particles)
        self.shares = Shares(domain, settings.move_weights, swarm_size, settings.adapt_shares)
        self.graft_weight = self.shares.weights[<int>GRAFT]
        self.covariance_weight = self.shares.weights[<int>COVARIANCE]
        self.n_moves, self.avoids_repeats = ALL_MOVES, True
        self.sparse_leaders = settings.sparse_leaders
        self.settings = settings
        self.best = domain.lowest_rows(swarm_size)
        self.best_violation = domain.arena.reals(swarm_size, INFINITY)

    cdef void use(self, Rng *rng, bint noisy) except *:
        self.rng = self.moves.rng = rng
        self.centroids = self.domain.new_rows(min(self.swarm_size, <Py_ssize_t>BATCH) * noisy)
        if noisy:   # Gains are then mostly luck. Not 0, since it may be the only move.
            self.covariance_weight *= 0.01

    cdef Archive new_archive(self, Py_ssize_t n_objectives, Py_ssize_t n_constraints):
        if n_objectives == 2:
            return ChainArchive(self.domain, n_objectives, n_constraints, self.archive_size)
        return EnergyArchive(self.domain, n_objectives, n_constraints, self.archive_size)

    cdef Stage new_stage(self):
        return Restarts(self) if self.settings.restart_when_stalled else None

    cdef void set_shape(self, Py_ssize_t n_objectives, Constraints constraints) except *:
        cdef Py_ssize_t n_constraints = constraints.size
        self.best_f = self.domain.arena.table(self.swarm_size, n_objectives)
        if n_constraints:
            self.best_values = self.domain.arena.table(self.swarm_size, n_constraints, NAN)
        self.parent_f = self.domain.arena.table(self.swarm_size, n_objectives)
        self.elites = self.new_archive(n_objectives, n_constraints)
        self.best_violation = self.domain.arena.reals(self.swarm_size, INFINITY)
        self.ties = 0
        if self.domain.orders is not None:
            self.reordering = Reordering(self.domain, self.swarm_size, n_objectives)
            self.reordering.rng = self.rng
        self.relaxation = self.scout = None
        if n_constraints:
            self.scout = EnergyArchive(self.domain, 1, 0, 1)
        if n_constraints and self.settings.relax_constraints:
            relaxed = self.new_archive(n_objectives, n_constraints)
            self.relaxation = Relaxation(relaxed, constraints)
            self.relaxation.tighten(self.progress)
        self.constraints = constraints
        self.archive = self.elites

    cdef void begin_iteration(self, State state, int64_t asked, int64_t budget) noexcept nogil:
        cdef int64_t horizon = max(LONGEST_SCHEDULE, 1000 * self.domain.n_movable())
        self.progress = min(<double>asked / min(budget, horizon), 1.0)
        self.review()
        if self.relaxation is not None:
            self.relaxation.tighten(self.progress)
        self.shares.weights[<int>GRAFT] = self.graft_weight * min(
            self.domain.size * max(1.0 / GRAFTED_IN_FULL, GRAFTED_IN_FULL / (asked + 1)), 1.0
        )
        self.shares.weights[<int>COVARIANCE] = self.covariance_weight * min(
            (asked + 1) / (SHAPED_AFTER * self.domain.size), 1.0
        )
        self.shares.deal(self.rng)

    cdef void review(self) noexcept nogil:
        if self.elites is not None:
            self.elites.review()

    cdef Py_ssize_t propose(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil:
        cdef Py_ssize_t first = 0, end
        if not self.has_direction():
            self.sample(proposals, n)
            return n
        self.draw_words(proposals, n)
        pick_leaders(self, proposals, n)
        if self.erratic and self.domain.n_free:
            self.start_among_neighbours(proposals, n)
        if self.progress == 0.0:
            self.open_at_random(proposals, n)
        while first < n:
            end = first + 1
            while end < n and proposals[end].move == proposals[first].move:
                end += 1
            self.make(proposals + first, end - first)
            first = end
        for first in range(0 if self.domain.conditions is None else n):
            self.wake(proposals + first)
        if self.elites.n_constraints:
            find_parent_values(self, proposals, n)
        return n

    cdef inline bint is_scouting(self) noexcept nogil:
        return self.scout is not None and self.scout.violation < self.elites.violation

    cdef inline bint has_direction(self) noexcept nogil:
        """Not without results, nor on a plateau."""
        return (self.elites is not None and (self.elites.size or self.is_scouting())
                and self.domain.n_movable() and 2 * self.ties <= self.swarm_size)

    cdef void draw_words(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        """Two for choosing the leader and the start, and two for the move."""
        cdef uint64_t seeds[4]
        cdef Py_ssize_t lane
        for lane in range(4):
            seeds[lane] = draw(self.rng)
        simd.draw_words(seeds, proposals, n)

    cdef void open_at_random(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        """In the first round, a particle that has no result yet is placed at random."""
        cdef Py_ssize_t i
        for i in range(n):
            if self.best_violation[proposals[i].particle] == INFINITY:
                proposals[i].move = NO_MOVE

    cdef void start_among_neighbours(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef Term near[NEIGHBOURS]
        cdef Proposal mean
        cdef Proposal *p
        cdef Py_ssize_t i, k
        cdef uint64_t word
        cdef bint closing
        for i in range(n):
            p, word = proposals + i, draw(self.rng)
            closing = p.id >= self.closing_from
            if not (closing or happens(word, odds(FROM_NEIGHBOURS))):
                continue
            for k in range(NEIGHBOURS):
                near[k] = Term(neighbour_of(p, draw(self.rng)), p.leader, 1.0 / NEIGHBOURS)
            mean.row, mean.start = &self.centroids[i, 0], p.leader
            self.moves.add(&mean, 1, near, NEIGHBOURS)
            p.start = mean.row
            if closing or happens(word >> 32, odds(SCATTERED)):
                p.move = SCATTER
                p.factor = LAST_SCATTER + FIRST_SCATTER * (1.0 - self.progress) * (not closing)

    cdef inline const double *personal(self, Py_ssize_t particle) noexcept nogil:
        if self.best_violation[particle] == INFINITY:
            return self.stand_in()
        return &self.best[particle, 0]

    cdef const double *stand_in(self) noexcept nogil:
        """For a personal best that is lacking."""
        if self.elites.size == 0:
            return self.scout.design(0)
        return self.elites.design(index(draw(self.rng), self.elites.size))

    cdef inline const double *some_personal_best(self, uint64_t word) noexcept nogil:
        return self.personal(index(word, self.swarm_size))

    cdef void make(self, Proposal *run, Py_ssize_t n) noexcept nogil:
        """Write a run of designs that have the same move."""
        cdef int move = run.move
        if move == NO_MOVE:
            self.sample(run, n)
        elif move == SCATTER:
            self.moves.scatter(run, n)
        elif move == PERTURBATION:
            self.moves.perturb(run, n)
            note_parents(self, run, n)
        elif move == ECHO:
            self.moves.echo(run, n)
            note_parents(self, run, n)
        elif move >= <int>REVERSAL:
            self.reorder(run, n)
        else:
            self.combine(run, n, move)
            self.vary_unchanged(run, n)

    cdef void reorder(self, Proposal *run, Py_ssize_t n) noexcept nogil:
        """An order is far from good for long, so its moves start at the leader."""
        cdef double weights[MAX_OBJECTIVES]
        cdef Proposal *p
        cdef Py_ssize_t i
        cdef uint64_t word
        cdef bint is_feasible
        for i in range(n):
            p, word = run + i, run[i].words[2]
            lead_by_weights(self, p, weights)
            p.donor = neighbour_of(p, word) if word >> 33 & 1 else self.some_good_design(p, word)
            is_feasible = (<Archive>p.pool).violation == 0.0
            if self.reordering.make(p, weights if is_feasible else NULL, False):
                note_parents(self, p, 1)
            else:
                self.vary(p)

    cdef inline const double *some_good_design(self, const Proposal *p,
                                               uint64_t word) noexcept nogil:
        if word >> 32 & 1:
            return self.some_personal_best(word)
        return (<SpacedArchive>p.pool).design(index(word, (<SpacedArchive>p.pool).size))

    cdef void wake(self, Proposal *p) noexcept nogil:
        """A variable that a move has switched on takes a value that was good, or a random one."""
        cdef const double *donor = NULL
        cdef Py_ssize_t _, j, k
        for k in range(self.domain.conditions.columns.shape[0] if p.parent != NULL else 0):
            j = self.domain.conditions.columns[k]
            if self.domain.is_active(j, p.row) and not self.domain.is_active(j, p.start):
                for _ in range(index(draw(self.rng), MOST_DONORS + 1)):
                    if donor == NULL or not self.domain.is_active(j, donor):
                        donor = self.some_good_design(p, draw(self.rng))
                self.domain.wake(p.row, p.start, donor, self.rng)
                return

    cdef inline void combine(self, Proposal *run, Py_ssize_t n, int move) noexcept nogil:
        """Choose the other parents of a move that has some, and make it."""
        cdef Proposal *p
        cdef Py_ssize_t i
        for i in range(n):
            run[i].donor = run[i].start
        if move == FLIGHT:
            self.pick_differences(run, n)
            for i in range(n):
                run[i].start = self.personal(run[i].particle)
            self.moves.fly(run, n)
        elif move == STEP:
            self.pick_differences(run, n)
            # Among many peaks, the whole way from one to another leads to a third.
            for i in range(n):
                run[i].factor += (1.0 - run[i].factor) * <int>(run[i].words[3] & 1)
            self.moves.step(run, n)
        elif move == COPY:
            for i in range(n):
                p = run + i
                p.donor = (<SpacedArchive>p.pool).design(
                    index(p.words[2], (<SpacedArchive>p.pool).size)
                )
            self.moves.copy(run, n)
        elif move == GRAFT:
            self.moves.graft(run, n)
        elif move == COVARIANCE:
            self.mix_gains(run, n)
        elif move == BLEND:
            for i in range(n):
                run[i].donor = self.some_personal_best(run[i].words[2])
            self.moves.blend(run, n)
        elif move == CENTRE:
            self.centre(run, n)
        else:
            for i in range(n):
                p = run + i
                p.b = p.donor = neighbour_of(p, p.words[2])
                p.a, p.factor = p.leader, stride(p.words[3])
            if move == NEAR_STEP:
                self.moves.step(run, n)
            else:
                self.moves.blend(run, n)

    cdef void centre(self, Proposal *run, Py_ssize_t n) noexcept nogil:
        """In the mean of some personal bests, their separate errors cancel."""
        cdef Term terms[CENTRED_ON * BATCH]
        cdef Py_ssize_t i, k
        for i in range(n):
            for k in range(CENTRED_ON * i, CENTRED_ON * (i + 1)):
                terms[k] = Term(self.some_personal_best(draw(self.rng)), run[i].start,
                                stride(run[i].words[3]) * (1.0 / CENTRED_ON))
        if n > 0:
            self.moves.add(run, n, terms, CENTRED_ON)

    cdef void mix_gains(self, Proposal *run, Py_ssize_t n) noexcept nogil:
        """A sum of the front's last gains with normal weights has their covariance."""
        cdef Term terms[MIXED_GAINS * BATCH]
        cdef const double *gains
        cdef const double *gain
        cdef Py_ssize_t i, k, n_kept, width = self.domain.width
        cdef uint64_t word
        for i in range(n):
            gains = &(<SpacedArchive>run[i].pool).gains[0, 0]
            n_kept = (<SpacedArchive>run[i].pool).n_kept()
            for k in range(MIXED_GAINS * i, MIXED_GAINS * (i + 1)):
                word = draw(self.rng)
                gain = gains + 2 * width * index(word, n_kept)
                terms[k] = Term(gain, gain + width, GAIN_SPREAD * tabled_normal(word >> 32))
                if n_kept == 0:
                    terms[k].a = terms[k].b = run[i].start
        if n > 0:
            self.moves.add(run, n, terms, MIXED_GAINS)

    cdef void pick_differences(self, Proposal *run, Py_ssize_t n) noexcept nogil:
        cdef uint64_t word
        cdef Py_ssize_t i
        for i in range(n):
            word = run[i].words[2]
            run[i].a, run[i].b = self.some_personal_best(word), self.some_personal_best(word >> 32)
            run[i].factor = stride(word * self.swarm_size)

    cdef void vary_unchanged(self, Proposal *run, Py_ssize_t n) noexcept nogil:
        """Parents that agree give one of themselves back, which would waste an evaluation."""
        cdef int32_t unchanged[BATCH]
        cdef Py_ssize_t k
        for k in range(simd.find_unchanged(&self.domain.box, run, n, unchanged)):
            self.vary(run + unchanged[k])

    cdef bint vary(self, Proposal *proposal) noexcept nogil:
        if proposal.move < 0:
            return False
        if proposal.move == FLIGHT:
            proposal.start = proposal.donor
        proposal.words[2], proposal.words[3] = draw(self.rng), draw(self.rng)
        if proposal.move == CROSSOVER:
            proposal.move = REVERSAL + below(self.rng, CROSSOVER - REVERSAL)
        if not (proposal.move >= <int>REVERSAL and self.reordering.make(
            proposal, NULL, happens(proposal.words[2], odds(SECOND_MOVE))
        )):
            if self.domain.n_free == 0:
                return False
            proposal.move = PERTURBATION
            self.moves.perturb(proposal, 1)
        note_parents(self, proposal, 1)
        if self.domain.conditions is not None:
            self.wake(proposal)
        return True

    cdef void absorb(self, Candidate *candidates, Py_ssize_t n) noexcept nogil:
        cdef Lessons lessons
        cdef Py_ssize_t k
        if n == 0:
            return
        for k in range(n if self.reordering is not None else 0):
            if candidates[k].move >= <int>REVERSAL:
                self.reordering.prices.learn(candidates + k,
                                             &self.parent_f[candidates[k].particle, 0])
        self.elites.offer(candidates, n)
        self.ties = min(self.ties * (self.elites.n_tied == n) + self.elites.n_tied, self.swarm_size)
        list_earnings(self, candidates, n, &lessons)
        compare_with_parents(self, candidates, n, &lessons)
        reward_moves(self, candidates, &lessons)
        renew_personal_bests(self, candidates, &lessons)

    cdef void fail(self, Candidate *candidate) noexcept nogil:
        Search.fail(self, candidate)
        if candidate.move >= 0:
            self.shares.tries[candidate.move] += 1.0
        if candidate.constraint_values != NULL and candidate.violation > 0.0:
            self.steer(candidate[0])

    cdef void steer(self, Candidate candidate) noexcept nogil:
        """A design that failed shows the way to the constraints, if it broke them."""
        cdef double nothing = 0.0
        cdef Py_ssize_t m, particle = candidate.particle
        candidate.f = &nothing
        self.scout.offer(&candidate, 1)
        if candidate.violation < self.best_violation[particle]:
            self.domain.copy(&self.best[particle, 0], candidate.row)
            self.best_violation[particle] = candidate.violation
            keep_constraint_values(self, &candidate)
            for m in range(self.elites.n_objectives):
                self.best_f[particle, m] = INFINITY

    cdef void forget(self, Py_ssize_t objective, double value) noexcept nogil:
        cdef Py_ssize_t particle
        self.elites.remove_from(objective, value)
        if self.relaxation is not None:
            self.relaxation.archive.remove_from(objective, value)
        for particle in range(self.swarm_size):
            if self.best_f[particle, objective] >= value:
                self.best_violation[particle] = INFINITY

    cdef void transfer(self, object snapshot) except *:
        Search.transfer(self, snapshot)
        self.progress = snapshot.real("extended.progress", self.progress, 0.0, 1.0)
        self.ties = snapshot.integer("extended.ties", self.ties, 0, self.swarm_size)
        self.domain.transfer_rows(snapshot, "best.x", self.best)
        snapshot.array("best.violation", self.best_violation, 0.0, INFINITY)
        self.shares.transfer(snapshot)
        self.moves.transfer(snapshot)
        if self.elites is not None:
            snapshot.array("best.f", self.best_f)
            if snapshot.has("parent.f"):
                snapshot.array("parent.f", self.parent_f)
        if self.reordering is not None:
            self.reordering.prices.transfer(snapshot)
        if self.scout is not None and snapshot.has("best.constraint_values"):
            snapshot.array("best.constraint_values", self.best_values)
        if self.relaxation is not None:
            self.relaxation.transfer(snapshot)
        if self.scout is not None and snapshot.has("scout.size"):
            self.scout.transfer(snapshot, "scout")
            snapshot.require(self.scout.size or self.scout.violation == INFINITY, "scout is empty")
