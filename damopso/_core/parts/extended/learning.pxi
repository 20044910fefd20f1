# The passes in which the default strategy learns from a batch that its archive has settled.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .archive cimport DOMINATED
from .base cimport BATCH, Copy, Proposal, simd
from .dominance cimport WORDS, Candidate, Three, Two, Width, covers, has, known, lowest_bit

cdef double FULL_GAIN = 1.0 / 60    # an advance of the front, on its own scale, that earns 1
cdef double ENTRY_CREDIT = 0.04     # for entering without dominating
cdef double WORTH_AN_ECHO = 0.5


# Sets of a batch's candidates, as bits.
cdef struct Lessons:
    uint64_t entered[WORDS]         # either archive
    uint64_t beat_parent[WORDS]     # by a step of one variable
    uint64_t new_best[WORDS]
    double earned[BATCH]            # for those that entered


cdef inline Py_ssize_t take_first(uint64_t *bits) noexcept nogil:
    """Remove the first of a set, and return it; or -1."""
    cdef Py_ssize_t word, bit
    for word in range(WORDS):
        if bits[word]:
            bit = lowest_bit(bits[word])
            bits[word] &= bits[word] - 1
            return 64 * word + bit
    return -1


cdef void note_parents(ExtendedSearch search, const Proposal *run, Py_ssize_t n) noexcept nogil:
    """Keep the objectives that a step of one variable has to beat."""
    if search.elites.ordered:
        copy_parents(search, run, n, <Two>2)
    else:
        copy_parents(search, run, n, search.elites.n_objectives)


cdef inline void copy_parents(ExtendedSearch search, const Proposal *run, Py_ssize_t n,
                              Width width) noexcept nogil:
    cdef const double *sources[2]
    cdef Py_ssize_t gaps[2]
    cdef double *kept
    cdef const Proposal *p
    cdef Py_ssize_t i, m, led
    gaps[0], gaps[1] = 1, search.elites.objectives.stride
    for i in range(n):
        p = run + i
        led = (p.parent == p.leader) & (p.pool != <void *>search.scout)
        sources[0] = &search.best_f[0, 0] + p.particle * known(width)
        sources[1] = (<SpacedArchive>p.pool).objectives.values + p.member
        kept = &search.parent_f[0, 0] + p.particle * known(width)
        for m in range(known(width)):
            kept[m] = sources[led][m * gaps[led]]


cdef void list_earnings(ExtendedSearch search, const Candidate *candidates, Py_ssize_t n,
                        Lessons *lessons) noexcept nogil:
    """At the elites, or at the relaxed archive, to which they are offered here."""
    cdef Candidate tolerated[BATCH]
    cdef Py_ssize_t numbers[BATCH]
    cdef Py_ssize_t i, k
    memcpy(lessons.entered, search.elites.entrants, sizeof(lessons.entered))
    while (i := take_first(search.elites.entrants)) >= 0:
        lessons.earned[i] = earnings(candidates + i)
    if search.relaxation is None or not search.relaxation.offer(candidates, n, tolerated, numbers):
        return
    while (k := take_first(search.relaxation.archive.entrants)) >= 0:
        i = numbers[k]
        lessons.earned[i] = max(lessons.earned[i] if has(lessons.entered, i) else 0.0,
                                earnings(tolerated + k))
        lessons.entered[i >> 6] |= <uint64_t>1 << (i & 63)


cdef inline double earnings(const Candidate *candidate) noexcept nogil:
    """For one that entered an archive."""
    if candidate.outcome != DOMINATED:
        return ENTRY_CREDIT
    return min(candidate.advance * (1.0 / FULL_GAIN), 1.0)


cdef void compare_with_parents(ExtendedSearch search, const Candidate *candidates, Py_ssize_t n,
                               Lessons *lessons) noexcept nogil:
    """And with the personal bests. Each counts as a try of its move."""
    if search.elites.n_objectives == 2:
        compare(search, candidates, n, lessons, <Two>2)
    elif search.elites.n_objectives == 3:
        compare(search, candidates, n, lessons, <Three>3)
    else:
        compare(search, candidates, n, lessons, search.elites.n_objectives)


cdef inline bint dominates(const double *a, const double *b, Py_ssize_t n) noexcept nogil:
    return covers(a, b, n) > covers(b, a, n)


cdef inline void compare(ExtendedSearch search, const Candidate *candidates, Py_ssize_t n,
                         Lessons *lessons, Width width) noexcept nogil:
    cdef const double *best_f = &search.best_f[0, 0]
    cdef const double *parent_f = &search.parent_f[0, 0]
    cdef const double *violations = &search.best_violation[0]
    cdef double *tries = &search.shares.tries[0]
    cdef const Candidate *c
    cdef double new, old, allowed = 0.0 if search.relaxation is None else search.relaxation.allowed
    cdef uint64_t less, no_more, covering, beating
    cdef Py_ssize_t i, word, offset
    for word in range(WORDS):
        less = no_more = covering = beating = 0
        for i in range(min(64 * word + 64, n) - 1, 64 * word - 1, -1):
            c = candidates + i
            offset = c.particle * known(width)
            new, old = max(c.violation, allowed), max(violations[c.particle], allowed)
            less, no_more = 2 * less + (new < old), 2 * no_more + (new <= old)
            covering = 2 * covering + covers(c.f, best_f + offset, known(width))
            beating *= 2
            if c.move == PERTURBATION or c.move == ECHO:
                beating += dominates(c.f, parent_f + offset, known(width))
            if c.move >= 0:
                tries[c.move] += 1.0
        lessons.beat_parent[word] = no_more & beating
        lessons.new_best[word] = less | (no_more & (covering | lessons.entered[word]))


cdef void reward_moves(ExtendedSearch search, const Candidate *candidates,
                       Lessons *lessons) noexcept nogil:
    cdef const Candidate *c
    cdef Py_ssize_t i
    while (i := take_first(lessons.entered)) >= 0:
        c = candidates + i
        if c.move >= 0:
            search.shares.credit[c.move] += lessons.earned[i]
        if lessons.earned[i] >= WORTH_AN_ECHO and (c.move == PERTURBATION or c.move == ECHO):
            search.moves.remember(c.particle, has(lessons.beat_parent, i))
    while (i := take_first(lessons.beat_parent)) >= 0:
        search.moves.remember_value(candidates[i].particle, candidates[i].row)


cdef void renew_personal_bests(ExtendedSearch search, const Candidate *candidates,
                               Lessons *lessons) noexcept nogil:
    cdef Copy copies[BATCH]
    cdef const Candidate *c
    cdef Py_ssize_t i, m, n = 0
    while (i := take_first(lessons.new_best)) >= 0:
        c = candidates + i
        for m in range(search.elites.n_objectives):
            search.best_f[c.particle, m] = c.f[m]
        search.best_violation[c.particle] = c.violation
        if search.elites.n_constraints:
            keep_constraint_values(search, c)
        copies[n] = Copy(&search.best[c.particle, 0], c.row)
        n += 1
    if n:
        simd.copy(search.domain.width, copies, n)


cdef inline void keep_constraint_values(ExtendedSearch search, const Candidate *c) noexcept nogil:
    memcpy(&search.best_values[c.particle, 0], c.constraint_values,
           search.elites.n_constraints * sizeof(double))
