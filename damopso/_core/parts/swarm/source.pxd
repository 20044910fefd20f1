# Where each design comes from, and what learns from its result: a queue of given designs, and then
# the chain of those stages that this run needs.

cimport cython
from libc.stdint cimport int64_t

from .base cimport COUNTLESS, Constraints, Domain, Goals, KnownErrors, Pending
from .search cimport Gate, Search, Stage


@cython.final
cdef class Source(Stage):
    cdef Domain domain
    cdef Search search
    cdef Pending waiting
    cdef double[:, ::1] queue           # given designs, handed out from `next_queued` on
    cdef Py_ssize_t next_queued
    cdef bint follows_limits
    cdef public bint detects_penalties  # from the next `set_shape` on
    cdef bint averages                  # the archive holds means, which follow from the record
    # From the outside in, each None where it is not needed.
    cdef Gate gate
    cdef Stage resampler, weighing, repair, recent, penalties, restarts

    # Starts to learn afresh, from results of this shape.
    cdef void set_shape(self, Goals goals, Constraints constraints, KnownErrors errors) except *
    cdef void link(self) except *
    cdef void open_gate(self) except *
    cdef void enqueue(self, const double[:, ::1] x) except *
    # Puts at most so many designs before those of the queue, and returns how many.
    cdef Py_ssize_t put_first(self, const double[:, ::1] x, Py_ssize_t most) except -1
    # Before the record is learned again: only the designs that wait count as used.
    cdef void forget_uses(self) except *
    # The last n pending designs are taken back to come next, and the gate's error is raised.
    cdef int take_back(self, Py_ssize_t n) except -1

    cdef inline Py_ssize_t n_queued(self) noexcept nogil:
        return self.queue.shape[0] - self.next_queued

    cdef inline int64_t left(self) noexcept nogil:
        """At most how many more designs there are."""
        return COUNTLESS if self.gate is None else self.gate.left(self.n_queued())

    cdef inline bint has_error(self) noexcept nogil:
        return self.gate is not None and self.gate.has_error()

    # A design was evaluated, or was not after all; `look_ahead` follows a number of these.
    cdef inline void claim(self, const double *row) noexcept nogil:
        if self.gate is not None:
            self.gate.claim(row, True)

    cdef inline void release(self, const double *row) noexcept nogil:
        if self.gate is not None:
            self.gate.release(row)

    cdef inline void look_ahead(self) noexcept nogil:
        if self.gate is not None:
            self.gate.look_ahead()
