# The designs that were asked for and not yet told, in order of id.

cimport cython
from libc.stdint cimport int64_t


cdef enum:
    TOLD = -2           # in place of the move, for an entry that only awaits tidying


cdef struct Ticket:
    int64_t id, particle, move


@cython.final
cdef class Pending:
    cdef Domain domain
    cdef double[:, ::1] rows
    cdef int64_t[:, ::1] tickets        # a Ticket for each entry
    cdef Py_ssize_t first, end          # the entries in use; `first` is never a told one
    cdef Py_ssize_t count               # those of them not yet told

    # Makes room for more entries at `end`. Earlier entry numbers lose their meaning.
    cdef void reserve(self, Py_ssize_t more) except *
    # The ids and designs of the first n open entries from `start` on.
    cdef tuple collect(self, Py_ssize_t start, Py_ssize_t n)
    # Writes the entries of some ids. Raises unless each is pending, and listed once.
    cdef int find_each(self, const int64_t *ids, Py_ssize_t n, int64_t *entries,
                       int64_t asked) except -1
    cdef Py_ssize_t look_up(self, int64_t identifier) noexcept nogil
    cdef void transfer(self, object snapshot, int64_t asked, Py_ssize_t swarm_size,
                       int n_moves) except *

    cdef inline Ticket *ticket(self, Py_ssize_t entry) noexcept nogil:
        return <Ticket *>&self.tickets[0, 0] + entry

    cdef inline Py_ssize_t find(self, int64_t identifier) noexcept nogil:
        """The entry of an id that is pending, or -1."""
        if self.count and self.ticket(self.first).id == identifier:
            return self.first
        return self.look_up(identifier)

    cdef inline bint is_open(self, Py_ssize_t entry) noexcept nogil:
        return self.ticket(entry).move != TOLD

    cdef inline void closed(self, Py_ssize_t n) noexcept nogil:
        """So many entries have been marked as TOLD."""
        self.count -= n
        if self.count == 0:
            self.first = self.end = 0
        else:
            while not self.is_open(self.first):
                self.first += 1
