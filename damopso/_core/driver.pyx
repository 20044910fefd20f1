"""Ask, evaluate and tell without returning to Python between designs.

The loop settles the pending designs first and then asks for a swarm at a time, so the run equals
that of ask and tell. The swarm is never held while the user's code runs: that code may read it,
and another thread may save it. Nothing else may ask or tell meanwhile, since designs are read
from where they wait.
"""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .base cimport Record, fine_seconds, is_failure, seconds
from .swarm cimport Courier, Swarm

include "parts/driver/evaluator.pxi"


cdef extern from "inline.h" nogil:
    void publish "dm_publish"(int64_t *, int64_t)

# Results wait for the log only while they are few beside those that it has, and quick.
cdef int64_t LOGGED_FOR_EACH_WAITING = 32
cdef double QUICK_SECONDS = 1e-4
# After a batch of evaluations that each took less than this, the clock is read only at every 16th.
cdef double HURRIED_SECONDS = 5e-6


@cython.final
cdef class Driver(Courier):
    """Runs one function on one swarm.

    With a log, results collect for it, each with its seconds after its values. ``write()`` is
    called when they are due, and gets them from `take_unlogged`.
    """

    cdef Swarm swarm
    cdef Evaluator evaluator
    cdef Record unlogged                # None without a log
    cdef object write
    cdef double[::1] timed, durations
    cdef int64_t n_logged, n_evaluated, batches_left
    cdef double deadline, batch_began
    cdef Py_ssize_t unclocked           # a mask: the clock is read where a count has none of it
    cdef bint all_native
    cdef Record failure                 # the first evaluation that failed

    def __init__(self, Swarm swarm not None, Evaluator evaluator not None, write=None):
        if not (evaluator.n_values == swarm.n_values > 0
                and evaluator.n_variables == swarm.domain.size):
            raise ValueError("this function does not fit the swarm's variables and values")
        self.swarm = swarm
        self.evaluator = evaluator
        self.write = write
        self.all_native = evaluator.native != NULL and not evaluator.parts
        evaluator.attach(swarm.domain)
        self.failure = Record(swarm.domain.size, 0)
        self.failure.reserve(1, 0)
        if write is not None:
            self.unlogged = Record(swarm.domain.size, swarm.n_values + 1)
            self.timed = swarm.domain.arena.reals(swarm.n_values + 1)

    @property
    def first_failure(self):
        """Its row of a record, without values; or None."""
        return self.failure.rows()[0] if self.failure.size else None

    def take_unlogged(self):
        """Return the results that the log lacks. The caller holds the swarm."""
        rows = self.unlogged.rows().copy()
        self.n_logged += self.unlogged.size
        self.unlogged.size = 0
        return rows

    def advance(self, double duration, int64_t max_batches, bint asks=True):
        """Go on for about `duration` seconds, for `max_batches` batches, or until the swarm is
        done or stopping. Unless it `asks`, only the pending designs are evaluated."""
        cdef Py_ssize_t n
        if self.evaluator.n_values != self.swarm.n_values:
            raise ValueError("the swarm's shape has changed")
        self.deadline, self.batches_left = seconds() + duration, max_batches
        self.swarm.enter()
        try:
            n = self.swarm.waiting.count if self.evaluator.vectorized else 0
            self.evaluator.reserve(max(n, self.swarm.swarm_size))
            if self.unlogged is not None:
                self.durations = self.swarm.domain.arena.reals(self.evaluator.ids.shape[0])
            self.swarm.courier = self
        finally:
            self.swarm.leave()
        try:
            with nogil:
                while self.take_designs(asks):
                    if self.all_native:
                        if not self.evaluate_natively():
                            break
                    else:
                        with gil:
                            if not self.evaluate():
                                break
        finally:
            self.swarm.enter()
            self.swarm.courier = None
            self.swarm.leave()

    cdef int take_designs(self, bint asks) except -1 nogil:
        """Put pending designs into the evaluator's hands, and return how many."""
        cdef Py_ssize_t n = 0
        cdef double now
        self.swarm.enter_without_gil()
        try:
            if self.swarm.stopping or self.batches_left <= 0:
                return 0
            if self.swarm.waiting.count == 0 and asks:
                n = self.swarm.available(self.swarm.swarm_size)
            if not self.swarm.has_room(n):
                with gil:
                    self.swarm.reserve(n)
            self.swarm.propose(n)
            now = fine_seconds()
            self.unclocked = 15 * (now - self.batch_began < HURRIED_SECONDS * self.evaluator.n)
            self.batch_began = now
            n = self.evaluator.take(self.swarm.waiting)
            self.swarm.n_ready = self.swarm.n_delivered = 0
            if self.unlogged is not None and self.unlogged.size + n > self.unlogged.room:
                with gil:
                    self.unlogged.reserve(n, 1024)
            return n
        finally:
            self.swarm.leave()

    cdef int evaluate_natively(self) except -1 nogil:
        cdef Py_ssize_t i
        cdef double began
        for i in range(self.evaluator.n):
            began = self.stopwatch()
            self.evaluator.call_native(i)
            if not self.hand_over(i, 1, began):
                return False
        return True

    cdef int evaluate(self) except -1:
        cdef Py_ssize_t first = 0, n = self.evaluator.n if self.evaluator.vectorized else 1
        cdef double began
        while first < self.evaluator.n:
            began = self.stopwatch()
            if not self.evaluator.evaluate(first, n):
                # One design must not fail the others of its call, or the result would depend on
                # how the batch was divided.
                n = 1
                continue
            if not self.hand_over(first, n, began):
                return False
            first += n
        return True

    cdef inline double stopwatch(self) noexcept nogil:
        return 0.0 if self.unlogged is None else fine_seconds()

    cdef inline int hand_over(self, Py_ssize_t first, Py_ssize_t n, double began) except -1 nogil:
        """Make results ready for whoever enters the swarm next, and return whether to go on."""
        cdef Py_ssize_t i
        if self.unlogged is not None:
            began = (fine_seconds() - began) / n
            for i in range(first, first + n):
                self.durations[i] = began
        publish(&self.swarm.n_ready, first + n)
        if self.unlogged is not None:
            self.n_evaluated += n
            if ((self.n_evaluated - self.n_logged) * LOGGED_FOR_EACH_WAITING > self.n_logged
                    or self.durations[first] > QUICK_SECONDS):
                self.write_log()
        if self.swarm.stopping:
            return False
        return first & self.unclocked != 0 or seconds() < self.deadline

    cdef int write_log(self) except -1 with gil:
        self.write()
        return 0

    cdef void deliver(self, Py_ssize_t first, Py_ssize_t n) noexcept nogil:
        cdef int64_t failed = self.swarm.failed
        cdef Py_ssize_t i, n_values = self.swarm.n_values
        self.swarm.absorb(n, &self.evaluator.entries[first], &self.evaluator.values[first, 0],
                          self.evaluator.marks + first, NULL)
        self.batches_left -= self.swarm.waiting.count == 0
        for i in range(first, first + n if self.swarm.failed > failed else 0):
            if self.failure.size == 0 and is_failure(self.evaluator.marks[i].status):
                self.note(i, self.failure, NULL)
        for i in range(first, first + n if self.unlogged is not None else 0):
            memcpy(&self.timed[0], &self.evaluator.values[i, 0], n_values * sizeof(double))
            self.timed[n_values] = self.durations[i]
            self.note(i, self.unlogged, &self.timed[0])

    cdef inline void note(self, Py_ssize_t i, Record record, const double *values) noexcept nogil:
        cdef double *x = record.append(self.evaluator.ids[i], self.evaluator.marks[i], values)
        self.evaluator.decode(i, x)
