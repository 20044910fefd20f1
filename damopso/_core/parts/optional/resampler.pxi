# For a noisy function: each design's mean, and which designs to evaluate again.
#
# It follows Fieldsend and Everson's rolling tide (2015). A group is the results of one design.
# Groups follow from the record, and so are not saved. Their means are of the values as they were
# measured: results on both sides of a target may well hit it on average.

cimport cython
from libc.math cimport INFINITY, NAN, ceil, isfinite, isnan
from libc.stdint cimport int64_t, uint64_t

from .archive cimport REJECTED, Archive
from .base cimport (
    BATCH,
    Arena,
    Constraints,
    Domain,
    Field,
    Goals,
    Keys,
    KnownErrors,
    Proposal,
    Record,
    Status,
)
from .dominance cimport Candidate
from .rng cimport uniform
from .search cimport REPEAT, UNDECIDED, Search, Stage, State

import numpy as np

# The share of repeats rises over the budget, as the differences between designs shrink.
cdef double FIRST_REPEATED = 0.14, LAST_REPEATED = 0.54
cdef double ALL_REPEATED = 0.08     # the last part of the budget
LAST_PART = ALL_REPEATED
cdef double CLOSING_FROM = 0.85     # of the budget, and before that part: the last new designs
# Once so many repeats have all agreed, the function is taken to be exact, and seldom checked.
cdef int64_t AGREEING = 20
cdef double REPEATED_IF_EXACT = 0.01
cdef Py_ssize_t CONTENDERS_A_MEMBER = 4


@cython.final
cdef class Resampler(Stage):
    cdef Domain domain
    cdef Search search
    cdef Goals goals
    cdef Constraints constraints
    cdef KnownErrors errors
    cdef Py_ssize_t n_objectives, size
    cdef Keys key
    cdef double[:, ::1] designs, means  # rows; [f | g | h] in the user's signs
    cdef double[:, ::1] costs           # scratch: a batch's minimized objectives
    # A group's first result, and the sums of the others' differences from it and of their squares.
    # Equal results so have exactly their value as a mean.
    cdef double[:, ::1] firsts, sums, squares
    cdef double[:, ::1] weights         # a Weights for each objective; no rows without errors
    cdef int64_t[::1] counts
    cdef int64_t[::1] planned           # the counts, with the repeats that were handed out
    cdef int64_t[::1] places            # an open-addressed table of groups, from 1
    cdef int64_t n_repeats, n_differing
    # The groups that are or lately were in the archive, the latest last.
    cdef int64_t[::1] contenders, members
    cdef Py_ssize_t n_contenders, n_members

    def __init__(self, Search search not None, Goals goals not None,
                 Constraints constraints not None, KnownErrors errors not None):
        cdef Py_ssize_t n_objectives = goals.size
        cdef Domain domain = search.domain
        cdef Arena arena = domain.arena
        self.domain, self.search, self.constraints = domain, search, constraints
        self.goals, self.errors, self.n_objectives = goals, errors, n_objectives
        self.costs = arena.table(BATCH, n_objectives)
        self.weights = arena.table(0, n_objectives * sizeof(Weights) // sizeof(double))
        self.key, self.designs = Keys(domain), domain.new_rows(0)
        self.means = arena.table(0, n_objectives + constraints.size)
        self.firsts = self.sums = self.squares = self.means
        self.counts = self.planned = arena.integers(0)
        self.contenders = arena.integers(CONTENDERS_A_MEMBER * search.archive_size)
        self.members = arena.integers(search.archive_size)
        self.reserve(1)

    cdef bint has_room(self, Py_ssize_t more) noexcept nogil:
        return self.size + more <= self.counts.shape[0] and not self.lacks_weights()

    cdef inline bint lacks_weights(self) noexcept nogil:
        return self.errors.size > 0 and self.weights.shape[0] < self.counts.shape[0]

    cdef inline Weights *weights_of(self, Py_ssize_t group, Py_ssize_t m) noexcept nogil:
        return <Weights *>&self.weights[group, 0] + m

    cdef inline bint is_weighted(self, Py_ssize_t group, Py_ssize_t m) noexcept nogil:
        return group < self.weights.shape[0] and self.weights_of(group, m).n_known > 0.0

    cdef void reserve(self, Py_ssize_t more) except *:
        if self.size + more > self.counts.shape[0]:
            self.grow(self.size + more)
        if self.lacks_weights():
            self.weights = self.domain.arena.longer_table(self.weights, self.counts.shape[0])

    cdef void grow(self, Py_ssize_t n_groups) except *:
        cdef Py_ssize_t group, room = 64
        cdef Arena arena = self.domain.arena
        while room < n_groups:
            room *= 2
        (self.firsts, self.sums, self.squares, self.designs, self.means, self.counts, self.planned,
         self.places) = (
            arena.longer_table(self.firsts, room), arena.longer_table(self.sums, room),
            arena.longer_table(self.squares, room),
            arena.longer_table(self.designs, room), arena.longer_table(self.means, room),
            arena.longer(self.counts, room), arena.longer(self.planned, room),
            arena.integers(2 * room),
        )
        for group in range(self.size):
            self.places[self.place_of(&self.designs[group, 0])] = group + 1

    cdef void begin_iteration(self, State state, int64_t asked, int64_t budget) noexcept nogil:
        self.refresh(self.search.archive)
        self.inner.begin_iteration(state, asked, budget)

    cdef Py_ssize_t propose(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil:
        cdef Proposal *p
        cdef Py_ssize_t i
        self.search.erratic = self.n_differing > 0
        self.search.closing_from = <int64_t>ceil(CLOSING_FROM * budget)
        for i in range(n):
            p = proposals + i
            p.move = UNDECIDED
            if uniform(self.search.rng) < self.repeat_chance(p.id, budget) and self.repeat(p.row):
                p.move, p.parent = REPEAT, NULL
        self.propose_rest(proposals, n, budget)
        return n

    cdef void absorb(self, Candidate *candidates, Py_ssize_t n) noexcept nogil:
        """Pass on each design's first result. The others wait for the next `refresh`."""
        cdef Candidate firsts[BATCH]
        cdef Py_ssize_t groups[BATCH]
        cdef Py_ssize_t i, count = 0
        for i in range(n):
            # The swarm's candidates point into whole rows of values.
            groups[count] = self.observe(candidates[i].row,
                                         candidates[i].constraint_values - self.n_objectives,
                                         self.errors.current)
            firsts[count] = candidates[i]
            firsts[count].outcome = REJECTED
            count += groups[count] >= 0
        self.inner.absorb(firsts, count)
        for i in range(count):
            if firsts[i].outcome != REJECTED:
                self.enter(groups[i])

    cdef Py_ssize_t place_of(self, const double *row) noexcept nogil:
        cdef uint64_t last = self.places.shape[0] - 1, key = self.key.of(row)
        cdef uint64_t place = (key * SCRAMBLE >> 24) & last
        while self.places[place] and self.key.of(&self.designs[self.places[place] - 1, 0]) != key:
            place = (place + 1) & last
        return place

    cdef Py_ssize_t observe(self, const double *row, const double *values,
                            const double *errors) noexcept nogil:
        """Add a result to its group. Return the group if it is new, and otherwise -1."""
        cdef Py_ssize_t m, group, place = self.place_of(row)
        cdef double value, gap
        cdef bint weighted, differs = False, new = self.places[place] == 0
        if new:
            self.domain.copy(&self.designs[self.size, 0], row)
            # A resume rebuilds the groups from the record, which has only the exact values.
            self.domain.update_logarithms(&self.designs[self.size, 0])
            self.size += 1
            self.places[place] = self.size
        group = self.places[place] - 1
        self.counts[group] += 1
        self.planned[group] = max(self.planned[group], self.counts[group])
        for m in range(self.means.shape[1]):
            value = values[m]
            if new:
                self.firsts[group, m] = value
            gap = value - self.firsts[group, m]
            differs |= gap != 0.0
            weighted = m < self.n_objectives and self.weigh(
                group, m, gap, NAN if errors == NULL else errors[m]
            )
            self.sums[group, m] += gap
            self.squares[group, m] += gap * gap
            if weighted:
                gap = weighted_gap(self.weights_of(group, m), self.counts[group])
            else:
                gap = self.sums[group, m] / self.counts[group]
            self.means[group, m] = self.firsts[group, m] + gap if isfinite(gap) else value
        self.n_repeats += not new
        self.n_differing += differs
        return group if new else -1

    cdef inline bint weigh(self, Py_ssize_t group, Py_ssize_t m, double gap,
                           double error) noexcept nogil:
        """Take a gap that `sums` still lacks, and return whether the group has a known error."""
        if not self.is_weighted(group, m):
            if isnan(error):
                return False
            self.weights_of(group, m).other_gaps = self.sums[group, m]
        add_weighted(self.weights_of(group, m), gap, error)
        return True

    cdef void enter(self, Py_ssize_t group) noexcept nogil:
        cdef Py_ssize_t i, dropped = self.contenders.shape[0] // 4
        if self.n_contenders == self.contenders.shape[0]:
            self.n_contenders -= dropped
            for i in range(self.n_contenders):
                self.contenders[i] = self.contenders[i + dropped]
        self.contenders[self.n_contenders] = group
        self.n_contenders += 1

    cdef void refresh(self, Archive archive) noexcept nogil:
        """Fill the archive afresh from the contenders' means."""
        cdef Candidate candidates[BATCH]
        cdef Candidate *c
        cdef Py_ssize_t i, group, n = 0
        if self.n_differing:
            archive.remove_from(0, -INFINITY)
            for i in range(self.n_contenders - 1, -1, -1):
                group, c = self.contenders[i], candidates + n
                self.goals.costs(&self.means[group, 0], &self.costs[n, 0])
                c.row, c.f = &self.designs[group, 0], &self.costs[n, 0]
                c.constraint_values = &self.means[group, 0] + self.n_objectives
                c.violation = self.constraints.violation(c.constraint_values)
                n += not self.inner.is_penalty(c.f)
                if n == BATCH or i == 0:
                    archive.offer(candidates, n)
                    n = 0
        # The members move to the end of the contenders, marked meanwhile by a negative count.
        self.n_members = 0
        for i in range(archive.size):
            group = self.places[self.place_of(archive.design(i))] - 1
            if group >= 0 and self.counts[group] > 0:
                self.members[self.n_members] = group
                self.n_members += 1
                self.counts[group] *= -1
        for i in range(self.n_contenders):
            if self.counts[self.contenders[i]] > 0:
                self.contenders[n] = self.contenders[i]
                n += 1
        self.n_contenders = n
        for i in range(self.n_members):
            self.counts[self.members[i]] *= -1
            self.enter(self.members[i])

    cdef double repeat_chance(self, int64_t asked, int64_t budget) noexcept nogil:
        if self.n_repeats >= AGREEING and self.n_differing == 0:
            return REPEATED_IF_EXACT
        if asked >= (1.0 - ALL_REPEATED) * budget:
            return 1.0
        return FIRST_REPEATED + (LAST_REPEATED - FIRST_REPEATED) * asked / budget

    cdef bint repeat(self, double *row) noexcept nogil:
        """Write the least measured member. False if there is none."""
        cdef Py_ssize_t i, group
        if self.n_members == 0:
            return False
        group = self.members[0]
        for i in range(1, self.n_members):
            if self.planned[self.members[i]] < self.planned[group]:
                group = self.members[i]
        self.planned[group] += 1
        self.domain.copy(row, &self.designs[group, 0])
        return True

    def groups(self):
        """Return the designs, and their results' means, squares about the plain means, and counts.

        Last come the standard errors of the objectives' means, where known errors give them.
        """
        cdef Py_ssize_t group, m
        errors = np.full((self.size, self.n_objectives), np.nan)
        cdef double[:, ::1] known = errors
        for group in range(self.size):
            for m in range(self.n_objectives):
                if self.is_weighted(group, m):
                    known[group, m] = error_of_mean(self.weights_of(group, m), self.counts[group])
        counts = np.array(self.counts[:self.size])
        sums, squares = np.asarray(self.sums)[:self.size], np.asarray(self.squares)[:self.size]
        with np.errstate(all="ignore"):
            squares = np.maximum(squares - sums * sums / counts[:, None], 0.0)
        return (self.domain.decoded(self.designs[:self.size]), np.array(self.means[:self.size]),
                squares, counts, errors)

    cdef void transfer(self, object snapshot) except *:
        cdef Py_ssize_t i
        cdef double[:, ::1] row = self.domain.new_rows(1)
        cdef Record record
        self.inner.transfer(snapshot)
        if snapshot.restoring:
            # The swarm has checked it.
            record = Record(self.domain.size, self.means.shape[1])
            record.own(snapshot.arrays["record"])
            self.reserve(record.size)
            for i in range(record.size):
                if record.status(i) == <int>Status.OK:
                    self.domain.encode(record.design(i), &row[0, 0])
                    self.observe(&row[0, 0], record.values(i),
                                 self.errors.find(<int64_t>record.row(i)[<int>Field.ID]))
        self.n_contenders = snapshot.integer(
            "tide.n_contenders", self.n_contenders, 0, self.contenders.shape[0]
        )
        self.n_members = snapshot.integer(
            "tide.n_members", self.n_members, 0, self.members.shape[0]
        )
        last = self.size - 1
        snapshot.array("tide.contenders", self.contenders[:self.n_contenders], 0, last)
        snapshot.array("tide.members", self.members[:self.n_members], 0, last)
        snapshot.array("tide.planned", self.planned[:self.size], 0, 2 ** 53)
