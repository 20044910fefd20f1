# What a swarm has asked and been told.

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pythread cimport (
    NOWAIT_LOCK,
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
)
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t

from .base cimport (
    BATCH,
    CONTENDER_TAG,
    TOLD,
    Copy,
    Field,
    KnownErrors,
    Mark,
    Proposal,
    Record,
    Status,
    Ticket,
    all_finite,
    is_failure,
    simd,
)
from .dominance cimport Candidate, Three, Two, Width, known
from .hashing cimport mixed
from .search cimport NO_MOVE

import numpy as np


cdef extern from "pythread.h" nogil:
    unsigned long PyThread_get_thread_ident()

cdef extern from "inline.h" nogil:
    int64_t published "dm_published"(int64_t *)

cdef int64_t LARGEST_BUDGET = 2 ** 53


cdef inline void begin_visit(Accounts accounts) noexcept nogil:
    cdef int64_t first = accounts.n_delivered
    accounts.owner = PyThread_get_thread_ident()
    cdef int64_t ready = published(&accounts.n_ready)
    if ready > first:
        accounts.courier.deliver(first, ready - first)
        accounts.n_delivered = ready


cdef inline const double *row_of(const double *rows, Py_ssize_t i, Py_ssize_t width) noexcept nogil:
    if rows == NULL:
        return NULL
    return rows + i * width


cdef inline bint is_moderate(const double *values, Py_ssize_t n) noexcept nogil:
    """Whether the sum is finite, which proves that of every value at little cost."""
    cdef double sums[4]
    cdef Py_ssize_t i, k
    sums[0] = sums[1] = sums[2] = sums[3] = 0.0
    for i in range(n >> 2):
        for k in range(4):
            sums[k] += values[4 * i + k]
    for i in range(n & ~3, n):
        sums[0] += values[i]
    return fabs((sums[0] + sums[1]) + (sums[2] + sums[3])) < INFINITY


cdef inline Py_ssize_t minimize(Accounts accounts, Py_ssize_t n, const double *values,
                                const Mark *marks, Candidate *candidates,
                                Width n_objectives) noexcept nogil:
    cdef double *f = &accounts.f[0]
    cdef Py_ssize_t i, m, width = accounts.n_values
    cdef uint64_t digest = accounts.last_hash
    cdef const double *signs = &accounts.goals.signs[0]
    for i in range(n):
        if marks[i].status != <int>Status.OK:
            n = i
            break
        candidates[i].f, candidates[i].constraint_values = f, values + known(n_objectives)
        candidates[i].violation, candidates[i].is_contender = 0.0, False
        for m in range(known(n_objectives)):
            digest = mixed(digest, values + m, 1)
            f[m] = signs[m] * values[m]
        f, values = f + known(n_objectives), values + width
    accounts.last_hash = digest
    return n


cdef Py_ssize_t minimize_distances(Accounts accounts, Py_ssize_t n, const double *values,
                                   const Mark *marks, Candidate *candidates) noexcept nogil:
    cdef Py_ssize_t i
    n = minimize(accounts, n, values, marks, candidates, accounts.n_objectives)
    for i in range(n):
        accounts.goals.costs(values + i * accounts.n_values, <double *>candidates[i].f)
    return n


cdef void *allocate(size_t size) except NULL:
    cdef void *memory = PyMem_Malloc(size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef inline void fail(Mark *mark) noexcept nogil:
    if mark.status == <int>Status.OK or mark.status == <int>Status.OUTSIDE:
        mark.status = <int>Status.FAILED


cdef class Courier:
    cdef void deliver(self, Py_ssize_t first, Py_ssize_t n) noexcept nogil:
        pass


cdef class Accounts:
    def __cinit__(self):
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError

    def __dealloc__(self):
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    cdef int enter(self) except -1:
        if not PyThread_acquire_lock(self.lock, NOWAIT_LOCK):
            if self.owner == PyThread_get_thread_ident():
                raise RuntimeError("the optimizer was called while it was in the middle of a step")
            with nogil:
                PyThread_acquire_lock(self.lock, WAIT_LOCK)
        begin_visit(self)
        return 0

    cdef void enter_without_gil(self) noexcept nogil:
        if not PyThread_acquire_lock(self.lock, NOWAIT_LOCK):
            PyThread_acquire_lock(self.lock, WAIT_LOCK)
        begin_visit(self)

    cdef void leave(self) noexcept nogil:
        self.owner = 0
        PyThread_release_lock(self.lock)

    cdef int catch_up(self) except -1:
        if (published(&self.n_ready) > self.n_delivered
                and self.owner != PyThread_get_thread_ident()):
            self.enter()
            self.leave()
        return 0

    def __enter__(self):
        self.enter()

    def __exit__(self, *error):
        self.leave()

    cdef void seat(self, Proposal *proposals, Py_ssize_t n, Py_ssize_t particle) noexcept nogil:
        cdef double *rows = &self.waiting.rows[self.waiting.end, 0]
        cdef Py_ssize_t i, width = self.domain.width
        cdef int64_t asked = self.n_asked
        for i in range(n):
            proposals[i].row, proposals[i].id = rows + i * width, asked + i
            proposals[i].particle = <int32_t>(particle + i)

    cdef void issue_tickets(self, const Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef Ticket *tickets = self.waiting.ticket(self.waiting.end)
        cdef Py_ssize_t i
        for i in range(n):
            tickets[i] = Ticket(proposals[i].id, proposals[i].particle,
                                max(proposals[i].move, <int32_t>NO_MOVE))
        self.waiting.end += n
        self.waiting.count += n
        self.n_asked += n

    cdef Py_ssize_t close_tickets(self, Py_ssize_t n, const int64_t *entries,
                                  Candidate *candidates) noexcept nogil:
        cdef Ticket *tickets = self.waiting.ticket(0)
        cdef Ticket *ticket
        cdef const double *rows = &self.waiting.rows[0, 0]
        cdef int64_t *last_batch = &self.last_batch[0]
        cdef Py_ssize_t i, particle, width = self.domain.width
        cdef int64_t batch = self.n_batches + 1
        for i in range(n):
            ticket = tickets + entries[i]
            particle = ticket.particle
            if last_batch[particle] == batch:
                n = i
                break
            candidates[i].row = rows + entries[i] * width
            candidates[i].particle, candidates[i].move = <int32_t>particle, <int32_t>ticket.move
            ticket.move, last_batch[particle] = TOLD, batch
        self.n_batches = batch
        self.waiting.closed(n)
        return n

    cdef void judge(self, Py_ssize_t n, const double *x, const double *values,
                    Mark *marks) noexcept nogil:
        cdef Py_ssize_t i, m, width = self.n_values
        for i in range(n if x != NULL or values == NULL else 0):
            if values == NULL:
                fail(marks + i)
            elif marks[i].status == <int>Status.OK and not self.domain.contains(
                x + i * self.domain.size
            ):
                marks[i].status = <int>Status.OUTSIDE
        if values == NULL or is_moderate(values, n * width):
            return
        for m in range(n * width):
            if not fabs(values[m]) < INFINITY:
                fail(marks + m // width)

    cdef void write_record(self, Record record, Py_ssize_t n, const int64_t *entries,
                           const double *x, const double *values,
                           const Mark *marks) noexcept nogil:
        cdef Copy copies[BATCH]
        cdef Py_ssize_t i
        for i in range(n):
            copies[i].target = record.design(record.size + i)
            copies[i].source = row_of(x, i, self.domain.size)
            if x == NULL:
                copies[i].source = &self.waiting.rows[entries[i], 0]
        if x == NULL:
            self.domain.decode_each(copies, n)
        else:
            simd.copy(self.domain.size, copies, n)
        # The designs come first: they touch cache lines in order, so the processor prefetches.
        for i in range(n):
            record.append(self.waiting.ticket(entries[i]).id, marks[i],
                          row_of(values, i, self.n_values))

    cdef void mark_contenders(self, Py_ssize_t n, const int64_t *entries, const double *x,
                              const double *values, const Mark *marks,
                              const Candidate *candidates) noexcept nogil:
        cdef Py_ssize_t i
        cdef uint16_t *tags
        if self.is_record_full:
            for i in range(n):
                if marks[i].status == <int>Status.OK and candidates[i].is_contender:
                    self.write_record(self.contenders, 1, entries + i,
                                      row_of(x, i, self.domain.size), values + i * self.n_values,
                                      marks + i)
            return
        self.record.update_tags()
        tags = self.record.tags + self.record.size - n
        for i in range(n):
            if marks[i].status == <int>Status.OK:
                tags[i] -= CONTENDER_TAG * (not candidates[i].is_contender)

    cdef Py_ssize_t read_successes(self, Py_ssize_t n, const double *values, const Mark *marks,
                                   Candidate *candidates) noexcept nogil:
        if self.n_objectives == 0:
            return 0
        if self.goals.has_targets:
            return minimize_distances(self, n, values, marks, candidates)
        if self.n_objectives == 2:
            return minimize(self, n, values, marks, candidates, <Two>2)
        if self.n_objectives == 3:
            return minimize(self, n, values, marks, candidates, <Three>3)
        return minimize(self, n, values, marks, candidates, self.n_objectives)

    cdef void read_failure(self, const double *values, int status,
                           Candidate *candidate) noexcept nogil:
        cdef Py_ssize_t n_constraints = self.n_values - self.n_objectives
        self.last_hash = mixed(self.last_hash + status, candidate.row, candidate.row != NULL)
        candidate.f = candidate.constraint_values = NULL
        if (is_failure(status) and candidate.row != NULL and values != NULL and n_constraints
                and all_finite(values + self.n_objectives, n_constraints)):
            candidate.constraint_values = values + self.n_objectives

    cdef void reserve(self, Py_ssize_t n) except *:
        cdef Py_ssize_t result_count = n + self.waiting.count
        cdef int64_t expected_count = 0
        if self.keeps_all and self.n_values:
            expected_count = min(self.budget - self.told, self.row_limit + 2 * result_count)
        self.waiting.reserve(n)
        if self.is_recording():
            self.record.reserve(result_count, expected_count)
        if self.may_reach_row_limit(result_count):
            self.contenders.reserve(result_count, expected_count)

    cdef Record record_of(self, object table):
        cdef Record record = Record(
            self.domain.size, max(table.shape[1] - <int>Field.DESIGN - self.domain.size, 0)
        )
        record.own(table)
        record.verify(self.domain, -self.n_adopted, self.n_asked)
        return record

    @property
    def n_told(self):
        self.catch_up()
        return self.told

    @property
    def n_failed(self):
        self.catch_up()
        return self.failed

    @property
    def n_spent(self):
        return self.spent()

    @property
    def n_pending(self):
        self.catch_up()
        return self.waiting.count

    @property
    def first_pending(self):
        """The lowest pending id, or -1."""
        self.catch_up()
        return self.waiting.ticket(self.waiting.first).id if self.waiting.count else -1

    @property
    def origin(self):
        """A number that is the same for runs with the same seed."""
        return self.first_hash >> 11

    @property
    def digest(self):
        """A number that is the same for runs that also have the same results."""
        self.catch_up()
        return self.last_hash >> 11

    @property
    def targets(self):
        """A row of lows and one of highs, with NaN for an objective without a target; or None."""
        if self.goals is None or not self.goals.has_targets:
            return None
        return np.array(self.goals.ends)

    @property
    def has_errors(self):
        """False if no standard error is known."""
        return self.knows_errors()

    def set_errors(self, const int64_t[::1] ids not None, const double[:, ::1] errors not None):
        """Replace the standard errors of these results' objectives. NaN is one that is not known.

        The search reads them when it learns a result, so this comes before `tell` or `adopt`, or
        before the `set_shape` that has the record learned again.
        """
        with self:
            if not self.n_objectives:
                raise ValueError("errors need a shape")
            if self.errors is None:
                self.errors = KnownErrors(self.n_objectives)
            self.errors.put(ids, errors)
            self.reserve(0)

    def errors_of(self, const int64_t[::1] ids not None):
        """Return a row of standard errors for each id, with NaN where none is known."""
        with self:
            if self.errors is None:
                return np.full((ids.shape[0], self.n_objectives), np.nan)
            return self.errors.of(ids)

    def pending(self):
        """Return the ids and designs that were asked for and not yet told."""
        self.enter()
        try:
            return self.waiting.collect(self.waiting.first, self.waiting.count)
        finally:
            self.leave()

    def rows(self):
        """Return the record's rows, which must not be changed."""
        self.enter()
        try:
            return self.record.rows()
        finally:
            self.leave()

    def copy_contenders(self, values=None):
        """Return the rows after a full record that the front may need.

        With a table of `values`, only the rows whose objectives all occur in their columns.
        """
        cdef Py_ssize_t m, first_column = <int>Field.DESIGN + self.domain.size
        with self:
            rows = self.contenders.rows()
            if values is None:
                return rows.copy()
            for m in range(self.n_objectives):
                rows = rows[np.isin(rows[:, first_column + m], values[:, m])]
            return rows

    def check_ids(self, const int64_t[::1] ids not None):
        """Raise unless each id is pending, and listed once."""
        cdef Py_ssize_t n = ids.shape[0]
        cdef int64_t *entries = NULL
        self.enter()
        try:
            entries = <int64_t *>allocate(n * sizeof(int64_t))
            self.waiting.find_each(&ids[0] if n else NULL, n, entries, self.n_asked)
        finally:
            self.leave()
            PyMem_Free(entries)

    def replace(self, int64_t identifier, const double[::1] x not None, bint keeps_move=False):
        """Put another design in the place of a pending one that nobody has seen.

        With `keeps_move`, the result still counts for the move that made the original design.
        """
        cdef Py_ssize_t entry
        self.enter()
        try:
            entry = self.waiting.find(identifier)
            if entry < 0 or x.shape[0] != self.domain.size or not self.domain.contains(&x[0]):
                raise ValueError("the id must be pending, and the design in the space")
            if self.domain.is_discrete():
                raise ValueError("a discrete space has no repeats to replace")
            self.domain.encode(&x[0], &self.waiting.rows[entry, 0])
            if not keeps_move:
                self.waiting.ticket(entry).move = NO_MOVE
        finally:
            self.leave()

    def extend(self, int64_t n):
        if not 0 <= n <= LARGEST_BUDGET - self.budget:
            raise ValueError(f"the budget of {self.budget} cannot grow by {n}")
        self.enter()
        self.budget += n
        self.leave()

    def keep_all(self, table):
        """Record results up to `row_limit`. `table` stands for the earlier ones, if any is gone.

        Its ids below 0 count on from those of earlier adopted results.
        """
        self.enter()
        try:
            if not self.has_all:
                if table.shape[1] != self.record.width:
                    raise ValueError("the table does not have this shape")
                self.n_adopted = max(self.n_adopted, -int(table[:, <int>Field.ID].min(initial=0)))
                self.record = self.record_of(table)
                self.contenders.truncate(0)
            self.keeps_all, self.is_record_full = True, False
            self.reserve(0)
        finally:
            self.leave()

    def drop_record(self):
        """Record no more, and free what was recorded, once an evaluation has succeeded."""
        self.enter()
        try:
            self.keeps_all, self.is_record_full = self.needs_record, False
            self.contenders.truncate(0)
            if not self.is_recording():
                self.record, self.has_all = Record(self.domain.size, self.n_values), False
        finally:
            self.leave()

    cdef void transfer_accounts(self, object snapshot) except *:
        self.budget = snapshot.integer("budget", self.budget, 0, LARGEST_BUDGET)
        self.n_abandoned = snapshot.integer("n_abandoned", self.n_abandoned, 0, LARGEST_BUDGET)
        self.n_asked = snapshot.integer("n_asked", self.n_asked, 0, self.budget + self.n_abandoned)
        self.told = snapshot.integer("n_told", self.told, 0, self.spent())
        self.failed = snapshot.integer("n_failed", self.failed, 0, self.told)
        self.n_adopted = snapshot.integer("n_adopted", self.n_adopted, 0, LARGEST_BUDGET)
        self.first_hash, self.last_hash = snapshot.words(
            "hashes", [self.first_hash, self.last_hash]
        )
        self.keeps_all = snapshot.integer("keeps_all", self.keeps_all, self.needs_record, 1)
        self.has_all = snapshot.integer("has_all", self.has_all, 0, 1)
        table = snapshot.table("record", self.record.rows())
        if snapshot.restoring:
            self.record = self.record_of(table)
            snapshot.require_each_once(table[:, <int>Field.ID],
                                       self.told + self.n_abandoned if self.has_all else None)
        self.is_record_full = snapshot.integer(
            "is_record_full", self.is_record_full, 0,
            self.keeps_all and not (self.has_all or self.needs_record),
        )
        if self.is_record_full:
            # Pruning moves these rows, so a view of them is no snapshot.
            table = snapshot.table("contenders", self.contenders.rows().copy())
            if snapshot.restoring:
                self.contenders = self.record_of(table)
        if snapshot.restoring and snapshot.has("errors.ids"):
            snapshot.require(self.n_objectives, "errors need objectives")
            if self.errors is None:
                self.errors = KnownErrors(self.n_objectives)
        if self.errors is not None and snapshot.has("errors.ids"):
            self.errors.transfer(snapshot, -self.n_adopted, self.n_asked)
