# Where each design comes from, and what learns from its result.
#
# The caller of a Python method here holds the swarm.

cimport cython
from libc.stdint cimport int64_t

from .base cimport Constraints, Goals, KnownErrors, Pending, Proposal
from .search cimport NO_MOVE, Search, Stage

cdef object loaded = None


cdef object optional():
    """The extension with the stages that most runs do without."""
    global loaded
    if loaded is None:      # An import takes microseconds even when it has nothing to do.
        import damopso._core.optional as loaded
    return loaded


@cython.final
cdef class Source(Stage):
    def __init__(self, Search search not None, Pending waiting not None, strategy, bint noisy):
        self.domain, self.search, self.waiting = search.domain, search, waiting
        self.follows_limits = strategy.follows_limits
        self.detects_penalties = strategy.detect_penalties
        self.averages = noisy
        self.queue = self.domain.new_rows(0)
        if self.domain.is_discrete():
            self.open_gate()
        elif search.avoids_repeats and (self.domain.size <= 8 or self.domain.n_integers
                                        or self.domain.n_choices or not self.domain.is_box()):
            self.recent = Recent(self.domain)
        self.link()

    cdef void open_gate(self) except *:
        if self.gate is None:
            self.gate = optional().Admission(
                self.search, self.follows_limits, self.averages
            )
            self.link()

    cdef void set_shape(self, Goals goals, Constraints constraints, KnownErrors errors) except *:
        cdef Py_ssize_t n_objectives = goals.size
        cdef Search search = self.search
        search.set_shape(n_objectives, constraints)
        self.repair = self.weighing = self.penalties = None
        if self.averages:
            self.resampler = optional().Resampler(search, goals, constraints, errors)
        if constraints.size:
            self.weighing = optional().Weighing(constraints, search.archive)
            if optional().can_repair(self.domain, constraints, self.follows_limits):
                self.repair = optional().Repair(search, constraints, self.follows_limits)
        if self.detects_penalties:
            self.penalties = Penalties(search, n_objectives)
        self.restarts = search.new_stage()
        self.link()

    cdef void link(self) except *:
        cdef Stage stage, outer = self
        for stage in (self.gate, self.resampler, self.weighing, self.repair, self.recent,
                      self.penalties, self.restarts, self.search):
            if stage is not None:
                outer.inner = stage
                outer = stage

    def set_rules(self, rules, allowed):
        """Follow these rules from now on, and return how many waiting designs had to move.

        `allowed` are designs that they allow. None keeps those from before.
        """
        if rules is None and self.gate is None:
            return 0
        self.open_gate()
        return (<object>self.gate).follow(rules, allowed, self.waiting,
                                          self.queue[self.next_queued:])

    def allowed(self):
        """Return the designs that are kept as starting points inside the rules."""
        if self.gate is None:
            return self.domain.decoded(self.queue[:0])
        return (<object>self.gate).allowed()

    def penalty_values(self):
        """Return, by objective, the minimized penalty, and what no real value is above."""
        return {} if self.penalties is None else (<object>self.penalties).declared()

    def groups(self):
        """With noise, return what `Resampler.groups` does."""
        return (<object>self.resampler).groups()

    cdef void enqueue(self, const double[:, ::1] x) except *:
        cdef Py_ssize_t i, n = self.n_queued()
        cdef double[:, ::1] rows = self.domain.arena.longer_table(
            self.queue[self.next_queued:], n + x.shape[0]
        )
        self.reserve(x.shape[0])
        for i in range(x.shape[0]):
            self.domain.encode(&x[i, 0], &rows[n, 0])
            n += self.gate is None or self.gate.claim(&rows[n, 0], False)
        self.queue, self.next_queued = rows[:n], 0
        self.look_ahead()

    cdef Py_ssize_t put_first(self, const double[:, ::1] x, Py_ssize_t most) except -1:
        cdef Py_ssize_t i, n = 0, n_queued = self.n_queued()
        cdef double[:, ::1] rows = self.domain.new_rows(most + n_queued)
        for i in range(x.shape[0]):
            if n == most:
                break
            self.domain.encode(&x[i, 0], &rows[n, 0])
            n += self.gate is None or self.gate.claim(&rows[n, 0], False)
        for i in range(n_queued):
            self.domain.copy(&rows[n + i, 0], &self.queue[self.next_queued + i, 0])
        self.queue, self.next_queued = rows[:n + n_queued], 0
        self.look_ahead()
        return n

    cdef void forget_uses(self) except *:
        if self.gate is not None:
            self.gate.restart(self.waiting, self.queue[self.next_queued:])

    cdef int take_back(self, Py_ssize_t n) except -1:
        cdef Py_ssize_t entry, first = self.waiting.end - n
        x = self.domain.decoded(self.waiting.rows[first:self.waiting.end])
        # Each of these is allowed, and some may have been given, so they come next.
        for entry in range(first, self.waiting.end):
            self.release(&self.waiting.rows[entry, 0])
        self.waiting.end, self.waiting.count = first, self.waiting.count - n
        self.enqueue(x)
        return self.gate.raise_error()

    cdef Py_ssize_t propose(self, Proposal *proposals, Py_ssize_t n, int64_t budget) noexcept nogil:
        cdef Py_ssize_t i, given = min(n, self.n_queued())
        for i in range(given):
            self.domain.copy(proposals[i].row, &self.queue[self.next_queued + i, 0])
            proposals[i].move = NO_MOVE
            self.inner.impose(proposals + i)
        self.next_queued += given
        if given == n:
            return n
        return given + self.inner.propose(proposals + given, n - given, budget)

    cdef void transfer(self, object snapshot) except *:
        if snapshot.restoring:
            self.queue = self.domain.new_rows(snapshot.n_rows("queue", self.domain.width))
            if snapshot.n_rows("walkers", self.domain.width):
                self.open_gate()
        self.domain.transfer_rows(snapshot, "queue", self.queue[self.next_queued:])
        if self.gate is None:
            self.domain.transfer_rows(snapshot, "walkers", self.queue[:0])
        self.inner.transfer(snapshot)
