"""The bounded archive of the best designs."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .base cimport COVERED, COVERS, Domain, simd
from .dominance cimport WORDS, Candidate, Front, Sieve, lowest_bit

import numpy as np


cdef inline void weigh_violations(Archive archive, const Candidate *candidates, Py_ssize_t n,
                                  Sieve *sieve) noexcept nogil:
    """Keep out those that violate more than the members, and none that violates less."""
    cdef double violation = archive.violation
    cdef uint64_t more, less
    cdef Py_ssize_t i, word
    for word in range(WORDS):
        more = less = 0
        for i in range(min(64 * word + 64, n) - 1, 64 * word - 1, -1):
            more = 2 * more + (candidates[i].violation > violation)
            less = 2 * less + (candidates[i].violation < violation)
        sieve.covered[word] = (sieve.covered[word] | more) & ~less


cdef inline bint equals_only_member(Archive archive, const Candidate *candidate) noexcept nogil:
    cdef Py_ssize_t m
    for m in range(archive.n_objectives):
        if candidate.f[m] != archive.table[m, 0]:
            return False
    return True


cdef inline Entry consider(Archive archive, Candidate *candidate, const Sieve *sieve,
                           Py_ssize_t i) noexcept nogil:
    cdef const double *f = candidate.f
    cdef Py_ssize_t place, victim
    cdef int relation

    if candidate.violation != archive.violation:
        if candidate.violation > archive.violation:
            return REJECTED
        archive.violation = candidate.violation
        if archive.size:
            while archive.size:
                archive.remove(archive.size - 1)
            archive.insert(0, candidate)
            return DOMINATED

    if archive.size == 1 and equals_only_member(archive, candidate):
        archive.n_tied = 1 + archive.n_tied * (archive.last_tied == i - 1)
        archive.last_tied = i
        return REJECTED
    if archive.ordered:
        place = archive.place_near(f, sieve.place[i])
        if place < 0:
            return REJECTED
        if archive.table[1, place] >= f[1]:
            candidate.advance = archive.advance(place, candidate)
            while archive.table[1, place + 1] >= f[1]:
                archive.remove(place + 1)
            archive.replace(place, candidate)
            return DOMINATED
    else:
        place, relation = archive.size, archive.relation(f, i, sieve)
        if relation == COVERED:
            return REJECTED
        if relation == COVERS:
            victim = archive.next_covered(0, f)
            candidate.advance = archive.advance(victim, candidate)
            while victim >= 0:
                archive.remove(victim)
                victim = archive.next_covered(victim, f)
            archive.insert(archive.size, candidate)
            return DOMINATED

    if archive.size < archive.capacity:
        archive.insert(place, candidate)
        return JOINED
    archive.crowded = candidate.is_contender = True
    return DISPLACED if archive.contest(place, candidate) else REJECTED


cdef void note_entry(Archive archive, Candidate *candidate, Py_ssize_t i,
                     Entry outcome) noexcept nogil:
    candidate.outcome, candidate.is_contender = outcome, True
    if outcome == DOMINATED and archive.size == 1:
        candidate.advance = INFINITY    # One point has no scale to measure it by.
    if outcome != DISPLACED:
        archive.movement += candidate.advance if outcome == DOMINATED else 1.0 / archive.size
    archive.entrants[i >> 6] |= <uint64_t>1 << (i & 63)
    archive.n_entered += 1
    archive.n_displacing += outcome == DISPLACED
    archive.note_newcomer(i)


cdef class Archive(Front):
    def __init__(self, Domain domain not None, Py_ssize_t n_objectives, Py_ssize_t n_constraints,
                 Py_ssize_t capacity, Py_ssize_t extra_rows=0):
        cdef Py_ssize_t i
        # A candidate holds a column and a slot of its own while it is weighed.
        Front.__init__(self, domain.arena, n_objectives, capacity + 1, 2 + extra_rows)
        self.domain = domain
        self.capacity = capacity
        self.n_constraints = n_constraints
        self.fitness = n_objectives
        self.slot = n_objectives + 1
        self.violation = INFINITY
        self.designs = domain.new_rows(capacity + 1)
        self.constraint_values = domain.arena.table(capacity + 1, max(n_constraints, 1))
        for i in range(capacity + 1):
            self.table[self.slot, i] = i

    @cython.final
    cdef void offer(self, Candidate *candidates, Py_ssize_t n) noexcept nogil:
        cdef Sieve sieve
        cdef uint64_t later
        cdef Py_ssize_t i, word
        cdef Entry outcome
        self.sift(candidates, n, &sieve)
        if self.size < 2:       # A tie with a front of one point is worth knowing.
            for word in range(WORDS):
                sieve.covered[word] = 0
        elif self.n_constraints:
            weigh_violations(self, candidates, n, &sieve)
        self.sieve, self.n_tied, self.last_tied = &sieve, 0, -1
        for word in range(WORDS):
            self.entrants[word] = 0
            i = min(max(n - 64 * word, 0), 64)
            later = ~(<uint64_t>0) >> (64 - i) if i else 0
            while later & ~sieve.covered[word]:
                i = lowest_bit(later & ~sieve.covered[word])
                later &= ~(<uint64_t>1) << i
                i += 64 * word
                self.next = i + 1
                outcome = consider(self, candidates + i, &sieve, i)
                if outcome != REJECTED:
                    note_entry(self, candidates + i, i, outcome)
        self.n_tied *= self.last_tied == n - 1

    @cython.final
    cdef void dismiss(self, Py_ssize_t member) noexcept nogil:
        # One that is dominated needs no such care, since its successor covers all that it did.
        self.uncover(member, self.next, self.sieve)

    @cython.final
    cdef void insert(self, Py_ssize_t place, const Candidate *candidate) noexcept nogil:
        self.move(self.size, place)
        self.size += 1
        self.write(place, candidate)
        self.entered(place)

    @cython.final
    cdef void write(self, Py_ssize_t place, const Candidate *candidate) noexcept nogil:
        cdef Py_ssize_t m
        for m in range(self.n_objectives):
            self.table[m, place] = candidate.f[m]
        self.domain.copy(self.design(place), candidate.row)
        if self.n_constraints:
            memcpy(self.constraint_values_of(place), candidate.constraint_values,
                   self.n_constraints * sizeof(double))

    @cython.final
    cdef void remove(self, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t row
        self.leaving(member)
        self.size -= 1
        self.move(member, self.size)
        for row in range(self.fitness + 1):
            self.table[row, self.size] = NAN
        self.left(member)

    @cython.final
    cdef void remove_from(self, Py_ssize_t objective, double value) noexcept nogil:
        cdef Py_ssize_t member
        for member in range(self.size - 1, -1, -1):
            if self.table[objective, member] >= value:
                self.remove(member)
        if self.size == 0:
            self.violation = INFINITY

    @cython.final
    cdef Py_ssize_t least_fit(self) noexcept nogil:
        # Overflow can leave every fitness NaN; any member will do then.
        return max(simd.argmin(&self.table[self.fitness, 0], self.size), 0)

    cdef bint contest(self, Py_ssize_t place, const Candidate *candidate) noexcept nogil:
        return False

    cdef double advance(self, Py_ssize_t member, const Candidate *candidate) noexcept nogil:
        return 0.0

    cdef void replace(self, Py_ssize_t member, const Candidate *candidate) noexcept nogil:
        self.remove(member)
        self.insert(member, candidate)

    cdef void entered(self, Py_ssize_t member) noexcept nogil:
        pass

    cdef void leaving(self, Py_ssize_t member) noexcept nogil:
        pass

    cdef void left(self, Py_ssize_t place) noexcept nogil:
        pass

    cdef void transfer(self, object snapshot, str name) except *:
        # Members are stored in column order, so no slot is ever read from a file.
        self.size = snapshot.integer(f"{name}.size", self.size, 0, self.capacity)
        self.violation = snapshot.real(f"{name}.violation", self.violation)
        self.crowded = snapshot.integer(f"{name}.crowded", self.crowded, 0, 1)
        table = np.asarray(self.table)[:, :self.size]
        slots = slice(self.size) if snapshot.restoring else table[self.slot].astype(np.intp)
        snapshot.array(f"{name}.f", table[:self.n_objectives], -DBL_MAX, DBL_MAX)
        self.domain.transfer_rows(snapshot, f"{name}.x", np.asarray(self.designs)[slots])
        snapshot.array(
            f"{name}.constraint_values",
            np.asarray(self.constraint_values)[slots, :self.n_constraints], -DBL_MAX, DBL_MAX,
        )
        if self.ordered:
            snapshot.require_sorted_front(f"{name}.f")
