"""The loop: hands out designs, takes their results, and counts iterations."""

cimport cython
from cpython.mem cimport PyMem_Free
from cpython.object cimport PyObject
from libc.stdint cimport int64_t

from .archive cimport Archive
from .base cimport (
    BATCH,
    Constraints,
    Domain,
    Goals,
    KnownErrors,
    Mark,
    Pending,
    Proposal,
    Record,
    is_failure,
    read_block,
    read_ids,
)
from .dominance cimport MAX_OBJECTIVES, Candidate
from .hashing cimport mixed
from .rng cimport rng_of, seed_rng
from .search cimport Column, History, Tally, detect_state, entries_so_far

import numpy as np

include "parts/swarm/recent.pxi"
include "parts/swarm/penalties.pxi"
include "parts/swarm/source.pxi"
include "parts/swarm/accounts.pxi"
include "parts/swarm/measured.pxi"
include "parts/swarm/front.pxi"
include "parts/swarm/contenders.pxi"
include "parts/swarm/repeats.pxi"
include "parts/swarm/given.pxi"
include "parts/swarm/saving.pxi"

# Giving up the GIL for less work than this costs more than it frees.
cdef Py_ssize_t WORTH_RELEASING = 32


@cython.final
cdef class Swarm(Accounts):
    """One search. Designs and values are in the user's units and signs, and always copied.

    `seed` is an SFC64 to draw from, or a number that stands for a new one with that seed.
    """

    def __cinit__(self, space, strategy, *, Py_ssize_t swarm_size, Py_ssize_t archive_size,
                  int64_t budget, seed, equality_tolerance=0.0, bint keeps_all=False,
                  Py_ssize_t row_limit=LARGEST_BUDGET, bint noisy=False):
        if not (0 < swarm_size <= 1_000_000 and 0 < archive_size <= 30_000
                and 0 <= budget <= LARGEST_BUDGET):
            raise ValueError("the size of the swarm, the archive or the budget is out of range")
        self.budget, self.swarm_size, self.tolerance = budget, swarm_size, equality_tolerance
        if isinstance(seed, int):
            self.rng = seed_rng(&self.own_rng, seed)
        else:
            self.bit_generator, self.rng = seed, rng_of(seed)
        self.first_hash = self.last_hash = mixed(1, <const double *>self.rng, 3)
        self.generational = strategy.generational
        self.domain = Domain(space.low, space.high, space.flags, space.grid, space.structure)
        self.waiting = Pending(self.domain, swarm_size)
        self.last_batch = self.domain.arena.integers(swarm_size)
        self.search = strategy.new_search(self.domain, swarm_size, archive_size)
        self.search.use(self.rng, noisy)
        self.source = Source(self.search, self.waiting, strategy, noisy)
        self.iterations = History(self.domain.arena)
        self.record = Record(self.domain.size, 0)
        self.contenders, self.row_limit = Record(self.domain.size, 0), row_limit
        self.needs_record = self.source.averages
        self.keeps_all, self.has_all = keeps_all or self.needs_record, True

    cdef Py_ssize_t propose(self, Py_ssize_t n) except -1 nogil:
        cdef Proposal proposals[BATCH]
        cdef Py_ssize_t size, particle, made = 0
        cdef int64_t last_id = self.budget + self.n_abandoned
        while made < n and self.source.left():
            particle = self.spent() % self.swarm_size
            if particle == 0:
                self.source.begin_iteration(self.state, self.spent(), self.budget)  # eq. 9-12
            size = min(n - made, self.swarm_size - particle, <Py_ssize_t>BATCH)
            self.seat(proposals, size, particle)
            size = self.source.propose(proposals, size, last_id)                    # eq. 5 and 13
            self.issue_tickets(proposals, size)
            made += size
        if self.source.has_error():
            self.n_asked -= made
            with gil:
                self.source.take_back(made)
        return made

    cdef void absorb(self, Py_ssize_t n, const int64_t *entries, const double *values, Mark *marks,
                     const double *x) noexcept nogil:
        cdef Candidate candidates[BATCH]
        cdef Py_ssize_t size
        cdef Tally tally
        while n:
            size = min(n, self.swarm_size - self.tally.n, <Py_ssize_t>BATCH)
            if self.weighs():
                size, self.errors.current = 1, self.errors.find(self.waiting.ticket(entries[0]).id)
            size = self.close_tickets(size, entries, candidates)
            self.judge(size, x, values, marks)
            if self.is_recording():
                self.write_record(self.record, size, entries, x, values, marks)
            if x != NULL:
                substitute(self, size, x, marks, candidates)
            tally = self.learn(size, values, marks, candidates)                     # eq. 2 and 9
            if self.keeps_all:
                self.mark_contenders(size, entries, x, values, marks, candidates)
            self.count(tally)
            if self.tally.n == 0:
                enforce_row_limit(self)
            n, entries, marks = n - size, entries + size, marks + size
            values, x = row_of(values, size, self.n_values), row_of(x, size, self.domain.size)
        if self.has_all and not self.is_recording():
            self.record.truncate(0)
            self.has_all = False

    cdef Tally learn(self, Py_ssize_t n, const double *values, const Mark *marks,
                     Candidate *candidates) noexcept nogil:
        cdef Tally before = entries_so_far(self.search.archive), tally = Tally(0, 0, n, 0)
        cdef Py_ssize_t run, i = 0
        while i < n:
            run = self.read_successes(n - i, row_of(values, i, self.n_values), marks + i,
                                      candidates + i)
            if run:
                self.source.absorb(candidates + i, run)
            else:
                self.read_failure(row_of(values, i, self.n_values), marks[i].status, candidates + i)
                self.source.fail(candidates + i)
                tally.failed += is_failure(marks[i].status)
            i += max(run, 1)
        tally.a = entries_so_far(self.search.archive).a - before.a
        tally.b = entries_so_far(self.search.archive).b - before.b
        return tally

    cdef void count(self, Tally more) noexcept nogil:
        self.told += more.n
        self.failed += more.failed
        self.tally = Tally(self.tally.a + more.a, self.tally.b + more.b, self.tally.n + more.n, 0)
        if self.tally.n == self.swarm_size:
            self.end_iteration()                                                    # eq. 6-8

    cdef void end_iteration(self) noexcept nogil:
        self.state = detect_state(&self.tally, self.search.threshold, self.search.stagnation)
        self.iterations.record(self.told // self.swarm_size - 1, self.told, self.state,
                               &self.tally, self.search.archive, self.last_hash >> 11)
        self.tally = Tally(0, 0, 0, 0)

    cdef Py_ssize_t available(self, int64_t n) noexcept nogil:
        return max(min(n, self.allowance(), self.source.left()), 0)

    cdef int64_t allowance(self) noexcept nogil:
        cdef int64_t n = self.budget - self.spent()
        if self.generational:
            n = min(n, self.swarm_size - self.tally.n - self.waiting.count)
        return max(n, 0)

    cdef bint has_room(self, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t results = n + self.waiting.count
        return (self.waiting.end + n <= self.waiting.rows.shape[0]
                and (self.record.size + results <= self.record.room or not self.is_recording())
                and (self.contenders.size + results <= self.contenders.room
                     or not self.may_reach_row_limit(results))
                and self.iterations.has_room((self.told + results) // self.swarm_size)
                and self.source.has_room(results))

    cdef void reserve(self, Py_ssize_t n) except *:
        Accounts.reserve(self, n)
        self.iterations.reserve(self.budget // self.swarm_size, self.n_objectives)
        self.source.reserve(n + self.waiting.count)

    cdef void shape(self, signs, Py_ssize_t n_inequalities, Py_ssize_t n_equalities,
                    targets) except *:
        cdef Py_ssize_t n_objectives = len(signs)
        if not (0 < n_objectives <= MAX_OBJECTIVES and 0 <= n_inequalities <= 100_000
                and 0 <= n_equalities <= 100_000):
            raise ValueError("the number of objectives or constraints is out of range")
        self.goals = Goals(self.domain.arena, signs, targets)
        if self.goals.has_targets:
            self.needs_record = self.keeps_all = True
        if n_objectives != self.n_objectives:
            self.errors = KnownErrors(n_objectives) if self.source.averages else None
        self.f = self.domain.arena.reals(min(self.swarm_size, <Py_ssize_t>BATCH) * n_objectives)
        self.constraints = Constraints(self.domain.arena, n_inequalities, n_equalities,
                                       self.tolerance, self.tolerance_limits)
        self.source.set_shape(self.goals, self.constraints, self.errors)
        self.iterations.reserve(self.budget // self.swarm_size, n_objectives)
        self.n_objectives = n_objectives
        self.n_inequalities = n_inequalities
        self.n_equalities = n_equalities
        self.n_values = n_objectives + n_inequalities + n_equalities
        self.record = Record(self.domain.size, self.n_values)
        self.contenders = Record(self.domain.size, self.n_values)

    def set_shape(self, signs, Py_ssize_t n_inequalities, Py_ssize_t n_equalities, table=None,
                  targets=None):
        """Fix the objectives, by a sign that is -1 to maximize, and the constraints.

        The search forgets what it has learned, and learns the rows of `table`, which become the
        record, and which include any contenders. If the record has all results, the counts and the
        history follow from it too.

        `targets` is a row of lows and one of highs, with NaN for an objective that has none. The
        search minimizes the distance from a target, and then keeps the record.
        """
        cdef Record record = None
        self.enter()
        try:
            if table is not None:
                record = self.record_of(table)
                if record.n_values != len(signs) + n_inequalities + n_equalities:
                    raise ValueError("the table does not have this shape")
            elif self.n_objectives or self.record.size:
                raise ValueError("results that were told need a table in the new shape")
            self.shape(signs, n_inequalities, n_equalities, targets)
            if record is not None:
                relearn(self, record)
            self.reserve(0)
            self.source.look_ahead()
        finally:
            self.leave()

    def take_over(self, Swarm other not None, const double[:, ::1] pending not None):
        """Go on from another swarm's counts and ids, with these designs for its pending ones.

        This swarm must be new. It still needs the record, from `set_shape`.
        """
        if self.n_asked or self.n_adopted or self.budget < other.spent():
            raise ValueError("only a new swarm with enough budget can take over")
        with self:
            continue_from(self, other, other.pending()[0], pending)

    def ask(self, int64_t n, /):
        """Return the ids and designs of at most n new evaluations."""
        self.enter()
        try:
            n = self.available(n)
            if not self.has_room(n):
                self.reserve(n)
            if n < WORTH_RELEASING:
                n = self.propose(n)
            else:
                with nogil:
                    n = self.propose(n)
            return self.waiting.collect(self.waiting.end - n, n)
        finally:
            self.leave()

    def hand_out(self, const double[:, ::1] x not None):
        """Do as `ask`, with these designs, which go before the queue.

        It takes as many as the budget and the generation allow. A discrete space skips those that
        are used, unless it is noisy.
        """
        cdef int64_t n = x.shape[0]
        check_designs(self.domain, x)
        with self:
            n = min(n, self.allowance())
            self.reserve(n)
            n = self.propose(self.source.put_first(x, n))
            return self.waiting.collect(self.waiting.end - n, n)

    def unused(self, const double[:, ::1] x not None):
        """Return which designs a discrete space has, and has not handed out, queued or recorded.

        In any other space, all are unused.
        """
        checked(x, x.shape[0], self.domain.size)
        if not self.domain.is_discrete():
            return np.ones(x.shape[0], bool)
        with self:
            return (<object>self.source.gate).unused(x)

    def tell(self, const int64_t[::1] ids not None, const double[:, ::1] values,
             const double[:, ::1] x=None, const double[:, ::1] marks=None):
        """Take results in the order given. No values means that all failed.

        `x` holds the designs that were really evaluated, if they are not those asked for. A row
        of `marks` is a status and its detail.
        """
        cdef Py_ssize_t n = ids.shape[0]
        if n:
            self.tell_batch(n, &ids[0], checked(values, n, self.n_values),
                            checked(x, n, self.domain.size), checked(marks, n, 2))

    def tell_usual(self, ids, f, /):
        """Do as `tell` if both have a usual form, and return whether they had. See `reading`."""
        cdef Py_ssize_t n = 0, width = self.n_objectives
        cdef const int64_t *numbers = read_ids(<PyObject *>ids, &n)
        if numbers == NULL or n == 0 or width == 0 or width != self.n_values or self.knows_errors():
            return False
        if n == 1 and type(f) is list and len(<list>f) == 1 and not isinstance((<list>f)[0], float):
            f = (<list>f)[0]
        cdef double *values = <double *>allocate(n * width * sizeof(double))
        try:
            if not (read_block(<PyObject *>f, False, n, width, values, width)
                    or (n == 1 and read_block(<PyObject *>f, True, 1, width, values, width))):
                return False
            self.tell_batch(n, numbers, values, NULL, NULL)
            return True
        finally:
            PyMem_Free(values)

    cdef int tell_batch(self, Py_ssize_t n, const int64_t *ids, const double *values,
                        const double *x, const double *given_marks) except -1:
        cdef Py_ssize_t i
        cdef Mark *marks = NULL
        cdef int64_t *entries
        self.enter()
        try:
            marks = <Mark *>allocate(n * (sizeof(Mark) + sizeof(int64_t)))
            entries = <int64_t *>(marks + n)
            for i in range(n):
                marks[i] = mark_of(given_marks, i)
            if not self.has_room(0):
                self.reserve(0)
            self.waiting.find_each(ids, n, entries, self.n_asked)
            if n < WORTH_RELEASING:
                self.absorb(n, entries, values, marks, x)
            else:
                with nogil:
                    self.absorb(n, entries, values, marks, x)
            if x != NULL:
                self.source.look_ahead()
            return 0
        finally:
            self.leave()
            PyMem_Free(marks)

    def adopt(self, const double[:, ::1] x not None, const double[:, ::1] values,
              const double[:, ::1] marks=None):
        """Take results that were never asked for, at no cost to the budget. Their ids are -1, -2,
        and so on. A row of `marks` is a status and its detail."""
        cdef Py_ssize_t n = x.shape[0]
        self.enter()
        try:
            adopt_all(self, n, checked(x, n, self.domain.size), checked(values, n, self.n_values),
                      checked(marks, n, 2))
        finally:
            self.leave()

    def abandon(self, const int64_t[::1] ids not None):
        """Take pending designs back. They teach nothing, and their budget comes back."""
        cdef int64_t[::1] entries = self.domain.arena.integers(ids.shape[0])
        with self:
            if ids.shape[0]:
                self.reserve(0)
                self.waiting.find_each(&ids[0], ids.shape[0], &entries[0], self.n_asked)
                abandon_all(self, entries)

    def enqueue(self, const double[:, ::1] x not None):
        """Have these designs handed out before any other."""
        check_designs(self.domain, x)
        self.enter()
        try:
            self.source.enqueue(x)
        finally:
            self.leave()

    def queued(self):
        """Return the designs that will be handed out first."""
        self.enter()
        try:
            return self.domain.decoded(self.source.queue[self.source.next_queued:])
        finally:
            self.leave()

    @property
    def n_queued(self):
        return self.source.n_queued()

    @property
    def archive_count(self):
        self.catch_up()
        return self.search.archive.size if self.n_objectives else 0

    @property
    def used_up(self):
        """Whether a discrete space has no design left to hand out; see also `gave_up`."""
        return self.source.left() == 0

    @property
    def gave_up(self):
        """Whether the rules may allow more designs, but none could be found."""
        return self.source.left() == 0 and self.source.gate.gave_up

    @property
    def done(self):
        self.catch_up()
        return self.waiting.count == 0 and self.available(1) == 0

    def front(self, bint with_record=True):
        """Return the front's designs, values and unweighted violations; see `read_front`."""
        self.enter()
        try:
            return read_front(self.domain, self.search.archive, self.constraints,
                              self.goals if self.n_objectives else None,
                              self.record if with_record and not self.source.averages else None,
                              self.contenders)
        finally:
            self.leave()

    def read_penalty_front(self):
        """Return the same for the results that are classified as penalties, or None without any."""
        cdef Archive archive = None
        with self:
            if self.source.penalties is not None:
                archive = (<Penalties>self.source.penalties).aside
            if archive is None or archive.size == 0:
                return None
            return read_front(self.domain, archive, self.constraints, self.goals, self.record,
                              self.contenders, True)

    def has_disagreeing_repeats(self, const double[:, ::1] x not None,
                                const double[:, ::1] values not None):
        """Return whether the record has a success at one of the designs `x`, with other values."""
        cdef Py_ssize_t n = x.shape[0]
        if n == 0:
            return False
        with self:
            return find_disagreeing_repeat(self.record, n, checked(x, n, self.domain.size),
                                           checked(values, n, self.n_values))

    @property
    def equality_tolerances(self):
        """The tolerance by which each equality is judged now."""
        return self.constraints.get_tolerances(self.told > 0) if self.n_objectives else np.empty(0)

    @property
    def is_feasibility_stale(self):
        """Whether the archive may have judged a result by another tolerance than today's."""
        return self.n_equalities > 0 and self.constraints.is_feasibility_stale(self.told > 0)

    def history(self):
        """Return a row of `Column` for each iteration."""
        cdef double last[<int>Column.BEST + MAX_OBJECTIVES]
        self.enter()
        try:
            self.iterations.describe(
                last, self.told,
                detect_state(&self.tally, self.search.threshold, self.search.stagnation),
                &self.tally, self.search.archive, self.last_hash >> 11,
            )
            return self.iterations.table(&last[0] if self.tally.n else NULL,
                                         &self.goals.signs[0] if self.n_objectives else NULL)
        finally:
            self.leave()

    def export(self, before=None):
        """Return the whole state as named arrays. `before()` is called at the same instant."""
        from .snapshot import Recorder
        recorder = Recorder()
        self.enter()
        try:
            if before is not None:
                before()
            transfer(self, recorder)
        finally:
            self.leave()
        return recorder.arrays

    def restore(self, arrays):
        """Take over an exported state. This swarm must be new, and is useless after an error."""
        from .snapshot import Restorer
        if self.n_asked or self.n_objectives or self.n_adopted or self.source.queue.shape[0]:
            raise ValueError("only a new swarm can be restored")
        self.enter()
        try:
            transfer(self, Restorer(arrays))
        except BaseException:
            self.budget = self.waiting.first = self.waiting.end = self.waiting.count = 0
            self.n_objectives = self.n_values = self.record.size = 0
            raise
        finally:
            self.leave()
