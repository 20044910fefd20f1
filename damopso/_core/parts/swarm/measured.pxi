# An archive holds only the distance from a target. The record has what was measured.

from libc.stdint cimport int64_t, uint64_t

from .archive cimport Archive
from .base cimport Domain, Goals, Keys, Record, Status
from .dominance cimport MAX_OBJECTIVES
from .hashing cimport hash_values


cdef bint has_values(Archive archive, Py_ssize_t member, const double *f,
                     const double *constraint_values) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(archive.n_objectives):
        if archive.table[j, member] != f[j]:
            return False
    for j in range(archive.n_constraints):
        if archive.constraint_values_of(member)[j] != constraint_values[j]:
            return False
    return True


cdef int64_t[::1] find_members(Archive archive, Goals goals, Record record):
    """Return for each member the first row of the record that has its design and values."""
    cdef Domain domain = archive.domain
    cdef Keys key = Keys(domain)
    cdef double[:, ::1] row = domain.new_rows(1)
    cdef double f[MAX_OBJECTIVES]
    cdef Py_ssize_t i, member, missing = archive.size
    cdef uint64_t place, last = 15
    while last < 4 * <uint64_t>archive.size:
        last = 2 * last + 1
    cdef int64_t[::1] places = domain.arena.integers(last + 1, -1)    # open-addressed, by costs
    cdef int64_t[::1] found = domain.arena.integers(archive.size, -1)
    for member in range(archive.size):
        archive.read(member, f)
        place = hash_values(f, goals.size) & last
        while places[place] >= 0:
            place = (place + 1) & last
        places[place] = member
    for i in range(record.size):
        if missing == 0:
            break
        if record.status(i) != <int>Status.OK:
            continue
        goals.costs(record.values(i), f)
        place = hash_values(f, goals.size) & last
        while places[place] >= 0:
            member, place = places[place], (place + 1) & last
            if found[member] < 0 and has_values(archive, member, f, record.values(i) + goals.size):
                domain.encode(record.design(i), &row[0, 0])
                if key.of(&row[0, 0]) == key.of(archive.design(member)):
                    found[member], missing = i, missing - 1
    if missing:
        raise ValueError("the record lacks a design of the front")
    return found
