# The designs that were asked for and not yet told.

cimport cython
from libc.stdint cimport int64_t

from .buffers cimport data_of

import numpy as np


@cython.final
cdef class Pending:
    def __init__(self, Domain domain not None, Py_ssize_t room):
        self.domain = domain
        self.rows = domain.new_rows(room)
        self.tickets = domain.arena.integer_table(room, 3)

    cdef void reserve(self, Py_ssize_t more) except *:
        cdef double[:, ::1] rows
        cdef int64_t[:, ::1] tickets
        cdef Py_ssize_t entry, j, kept = 0
        if self.end + more <= self.rows.shape[0]:
            return
        rows, tickets = self.rows, self.tickets
        # Leaving as much room as is in use keeps the tidying at a constant cost for each design.
        if 2 * self.count + more > self.rows.shape[0]:
            rows = self.domain.new_rows(3 * self.count + more)
            tickets = self.domain.arena.integer_table(rows.shape[0], 3)
        for entry in range(self.first, self.end):
            if self.is_open(entry):
                for j in range(self.domain.width):
                    rows[kept, j] = self.rows[entry, j]
                for j in range(3):
                    tickets[kept, j] = self.tickets[entry, j]
                kept += 1
        self.rows, self.tickets = rows, tickets
        self.first, self.end = 0, kept

    cdef tuple collect(self, Py_ssize_t start, Py_ssize_t n):
        ids, x = empty(n, INT64), empty((n, self.domain.size))
        cdef int64_t *id_data = <int64_t *>data_of(ids)
        cdef double *x_data = <double *>data_of(x)
        cdef Py_ssize_t i, entry = start
        for i in range(n):
            while not self.is_open(entry):
                entry += 1
            id_data[i] = self.ticket(entry).id
            self.domain.decode(&self.rows[entry, 0], x_data + i * self.domain.size)
            entry += 1
        return ids, x

    cdef int find_each(self, const int64_t *ids, Py_ssize_t n, int64_t *entries,
                       int64_t asked) except -1:
        cdef Py_ssize_t i
        cdef bint rising = True
        for i in range(n):
            entries[i] = self.find(ids[i])
            if entries[i] < 0:
                cause = "was never asked for"
                if 0 <= ids[i] < asked:
                    cause = "was already told or abandoned"
                raise ValueError(f"ids: {ids[i]} {cause}; it must be pending")
            rising &= i == 0 or entries[i] > entries[i - 1]
        if not rising:
            seen = set()
            for i in range(n):
                if entries[i] in seen:
                    raise ValueError(f"ids: {ids[i]} is repeated; tell an id once")
                seen.add(entries[i])
        return 0

    cdef Py_ssize_t look_up(self, int64_t identifier) noexcept nogil:
        cdef Py_ssize_t middle, low = self.first, high = self.end
        if self.count == 0 or not self.ticket(low).id <= identifier <= self.ticket(high - 1).id:
            return -1
        # Ids have no gaps until entries are tidied away, so this guess is usually right.
        middle = low + min(identifier - self.ticket(low).id, high - 1 - low)
        while low < high:
            if self.ticket(middle).id == identifier:
                return middle if self.is_open(middle) else -1
            if self.ticket(middle).id < identifier:
                low = middle + 1
            else:
                high = middle
            middle = (low + high) // 2
        return -1

    cdef void transfer(self, object snapshot, int64_t asked, Py_ssize_t swarm_size,
                       int n_moves) except *:
        if snapshot.restoring:
            n = snapshot.n_rows("pending.x", self.domain.width)
            self.reserve(n)
            self.end = self.count = n
            entries = slice(n)
        else:
            moves = np.asarray(self.tickets)[self.first:self.end, 2]
            entries = self.first + np.flatnonzero(moves != <int>TOLD)
        tickets = np.asarray(self.tickets)[entries]
        snapshot.array(
            "pending.tickets", tickets, (0, 0, -1), (asked - 1, swarm_size - 1, n_moves - 1)
        )
        snapshot.require((np.diff(tickets[:, 0]) > 0).all(), "pending ids must rise")
        self.domain.transfer_rows(snapshot, "pending.x", np.asarray(self.rows)[entries])
