# The stage that hands out only designs that the rules allow and, in a discrete space, new ones.

cimport cython
from libc.stdint cimport int64_t

from .base cimport COUNTLESS, Domain, Pending, Proposal
from .rng cimport Rng
from .search cimport NO_MOVE, REPEAT, Gate, Search

import numpy as np

cdef Py_ssize_t PROPOSALS = 16      # that break a rule, before a random design is taken
cdef Py_ssize_t VARIATIONS = 10     # that are not new, before any new design nearby is taken
cdef Py_ssize_t RETREATS = 3        # toward a proposal's parent
cdef Py_ssize_t SAMPLES = 20        # that are not new, before the space is searched in order


@cython.final
cdef class Admission(Gate):
    cdef Domain domain
    cdef Rng *rng
    cdef bint holds_limits              # whether a design stays on a linear rule with its parent
    cdef bint repeats                   # whether a design may be handed out again
    cdef Visited visited                # None unless the space is fully discrete
    cdef Rules rules                    # None without any
    cdef double[:, ::1] walkers         # some allowed designs; no rows without rules
    # In a discrete space with rules: an allowed design that is still new, if `has_spare`.
    cdef double[:, ::1] spare
    cdef bint has_spare

    def __init__(self, Search search not None, bint holds_limits, bint repeats):
        self.domain, self.rng = search.domain, search.rng
        self.holds_limits, self.repeats = holds_limits, repeats
        self.spare, self.walkers = self.domain.new_rows(1), self.domain.new_rows(0)
        self.has_spare = True
        if self.domain.is_discrete():
            self.visited = Visited(self.domain)

    def allowed(self):
        return self.domain.decoded(self.walkers)

    def unused(self, const double[:, ::1] x not None):
        """See `Swarm.unused`."""
        cdef double[:, ::1] row = self.domain.new_rows(1)
        cdef Py_ssize_t i
        found = np.zeros(x.shape[0], np.uint8)
        cdef unsigned char[::1] flags = found
        for i in range(x.shape[0]):
            if self.domain.contains(&x[i, 0]):
                self.domain.encode(&x[i, 0], &row[0, 0])
                flags[i] = self.is_new(&row[0, 0])
        return found.view(bool)

    def follow(self, Rules rules, const double[:, ::1] allowed, Pending waiting not None,
               double[:, ::1] queue not None):
        """See `Source.set_rules`."""
        cdef Py_ssize_t i, moved = 0
        if rules is None:
            self.rules = None
            return 0
        if rules.domain is not self.domain or not (
            self.walkers.shape[0] if allowed is None else allowed.shape[0]
        ):
            raise ValueError("rules need this swarm's domain, and a design that they allow")
        if allowed is not None:
            self.walkers = self.domain.encoded(allowed)
            self.domain.copy(&self.spare[0, 0], &self.walkers[0, 0])
            self.has_spare = True
        self.rules = rules
        self.reserve(waiting.count + queue.shape[0])
        for i in range(waiting.first, waiting.end):
            if waiting.is_open(i):
                moved += self.move_inside(&waiting.rows[i, 0])
        for i in range(queue.shape[0]):
            moved += self.move_inside(&queue[i, 0])
        self.refresh_spare()
        rules.raise_error()
        return moved

    cdef void refresh_spare(self) except *:
        """Find a spare that the present rules allow, without drawing from the run's random stream.

        Rules are set again at every resume, which must not change the run.
        """
        if self.visited is None:
            return
        cdef Rng rng = self.rng[0]
        walkers = np.array(self.walkers)
        self.has_spare = self.has_spare and self.rules.allows(&self.spare[0, 0])
        self.look_ahead()
        self.rng[0] = rng
        np.asarray(self.walkers)[:] = walkers

    cdef int move_inside(self, double *row) except -1:
        if self.rules.allows(row):
            return False
        cdef double[:, ::1] before = self.domain.new_rows(1)
        self.domain.copy(&before[0, 0], row)
        if not (self.rules.conform(row, self.rng) and self.is_new(row)):
            self.sample(row)
        self.release(&before[0, 0])
        self.claim(row, True)
        return True

    cdef bint has_room(self, Py_ssize_t n) noexcept nogil:
        return (self.visited is None or self.visited.has_room(n)) and self.inner.has_room(n)

    cdef void reserve(self, Py_ssize_t n) except *:
        if self.visited is not None:
            self.visited.reserve(n)
        self.inner.reserve(n)

    cdef int64_t left(self, int64_t n_queued) noexcept nogil:
        if self.visited is None or self.repeats:
            return COUNTLESS
        return (self.visited.total - self.visited.count) * self.has_spare + n_queued

    cdef inline bint is_new(self, const double *row) noexcept nogil:
        return self.visited is None or self.visited.is_new(row)

    cdef bint claim(self, const double *row, bint regardless) noexcept nogil:
        if not (regardless or self.repeats or self.is_new(row)):
            return False
        if self.visited is not None:
            self.visited.claim(row)
        return True

    cdef void release(self, const double *row) noexcept nogil:
        if self.visited is not None:
            self.visited.release(row)

    cdef void restart(self, Pending waiting, double[:, ::1] queue) except *:
        cdef Py_ssize_t i
        if self.visited is None:
            return
        self.visited = Visited(self.domain)
        self.visited.reserve(waiting.count + queue.shape[0])
        for i in range(waiting.first, waiting.end):
            if waiting.is_open(i):
                self.visited.claim(&waiting.rows[i, 0])
        for i in range(queue.shape[0]):
            self.visited.claim(&queue[i, 0])

    cdef bint has_error(self) noexcept nogil:
        return self.rules is not None and self.rules.error is not None

    cdef int raise_error(self) except -1:
        return self.rules.raise_error()

    cdef Py_ssize_t propose(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil:
        cdef Py_ssize_t i
        if self.has_spare:
            self.look_ahead()
        self.inner.propose(proposals, n, budget)
        for i in range(n):
            if self.left(0) == 0:
                return i
            if self.rules is not None:
                self.make_allowed(proposals + i, budget)
                self.claim(proposals[i].row, True)
                self.look_ahead()
            elif self.visited is not None:
                self.claim_or_replace(proposals + i)
        return n

    cdef bint vary_until_new(self, Proposal *p) noexcept nogil:
        cdef Py_ssize_t _
        for _ in range(VARIATIONS):
            if self.is_new(p.row):
                return True
            if not self.inner.vary(p):
                return False
        return self.is_new(p.row)

    cdef void claim_or_replace(self, Proposal *p) noexcept nogil:
        cdef Py_ssize_t tries
        if p.move != REPEAT:
            for tries in range(VARIATIONS + 1):
                if self.visited.claim_new(p.row):
                    return
                if tries == VARIATIONS or not self.inner.vary(p):
                    break
            if self.visited.count < self.visited.total:
                self.visited.find_new(p.row, self.rng)
                self.inner.impose(p)
        self.visited.claim(p.row)

    cdef void make_allowed(self, Proposal *p, int64_t budget) noexcept nogil:
        cdef Py_ssize_t attempt
        for attempt in range(PROPOSALS):
            if attempt:
                self.inner.propose(p, 1, budget)
            if p.move == REPEAT:
                if self.rules.allows(p.row):
                    return
                continue
            if p.parent == NULL:
                break
            self.vary_until_new(p)
            if self.holds_limits:
                self.rules.hold(p.row, p.parent, self.rng)
            if (self.rules.retreat(p.row, p.parent, RETREATS, self.rng)
                    and not self.domain.same(p.row, p.parent)
                    and (self.is_new(p.row) or self.repeats)):
                self.inner.impose(p)
                return
        else:
            p.move, p.parent = NO_MOVE, NULL
        self.sample(p.row)
        self.inner.impose(p)

    cdef void sample(self, double *row) noexcept nogil:
        """A random design that is allowed and, if `has_spare`, new."""
        cdef Py_ssize_t _
        for _ in range(SAMPLES):
            self.rules.sample(row, self.walkers, self.rng)
            if self.is_new(row):
                return
        if self.has_spare:
            self.domain.copy(row, &self.spare[0, 0])

    cdef void look_ahead(self) noexcept nogil:
        if self.rules is None or self.visited is None:
            return
        cdef double *spare = &self.spare[0, 0]
        if not (self.has_spare and self.is_new(spare)):
            self.has_spare = False
            self.sample(spare)
            self.has_spare = (self.is_new(spare)
                              or self.rules.walk_to_new(spare, self.visited, self.rng)
                              or self.rules.find_new(spare, self.visited))
            self.gave_up = not self.has_spare and self.rules.gave_up
            if not self.has_spare:
                self.domain.copy(spare, &self.walkers[0, 0])
                # A rule that raised has shown nothing, so the next ask looks again.
                self.has_spare = self.rules.error is not None

    cdef void transfer(self, object snapshot) except *:
        self.inner.transfer(snapshot)
        if snapshot.restoring:
            self.walkers = self.domain.new_rows(snapshot.n_rows("walkers", self.domain.width))
        self.domain.transfer_rows(snapshot, "walkers", self.walkers)
        if self.visited is not None:
            self.visited.transfer(snapshot)
            if self.walkers.shape[0]:
                self.has_spare = snapshot.integer("has_spare", self.has_spare, 0, 1)
                if snapshot.has("gave_up"):
                    self.gave_up = snapshot.integer("gave_up", self.gave_up, 0, 1)
                else:
                    self.gave_up = not self.has_spare and self.visited.total > MOST_TESTS
                self.domain.transfer_rows(snapshot, "spare", self.spare)
