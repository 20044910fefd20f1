# The default strategy's choice of each design's leader, and of where its move starts.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from .base cimport BATCH, Proposal
from .dominance cimport Two, Width, known
from .rng cimport draw, fraction, happens, index, odds

cdef double END_CHANCE = 0.14       # that the leader is the best in one objective
cdef double RELAXED_CHANCE = 0.7    # that it comes from the relaxed archive, while there is one
cdef double FROM_LEADER = 0.9       # the chance that a move starts there rises to this ...
cdef double FROM_LEADER_BY = 0.25   # ... over this much of the schedule
cdef double BY_WEIGHTS = 0.75, LEAST_WEIGHT = 0.02      # for the moves of an order


cdef inline int64_t ranked(const double *fitness, int64_t sign, uint64_t member,
                           int64_t turn) noexcept nogil:
    """A number that is greater for a fitter member, and ends in the member's own 16 bits.

    A maximum of these needs no branch. `sign` is -1 if fitnesses are negative, and else 0. The
    `turn` of the draw breaks ties, which the member's number would break with a bias.
    """
    cdef int64_t bits = 0
    memcpy(&bits, fitness + member, sizeof(bits))
    return ((bits ^ sign) & ~0x3FFFF) + (turn << 16) + <int64_t>member


cdef inline Py_ssize_t fittest_of_four(const double *fitness, int64_t sign, uint64_t n,
                                       uint64_t word) noexcept nogil:
    # What is left of a word after one choice, its product with n, makes another.
    cdef uint64_t first = (word & 0xFFFFFFFFU) * n, second = (word >> 32) * n
    return 0xFFFF & max(
        ranked(fitness, sign, first >> 32, 0), ranked(fitness, sign, index(first, n), 1),
        ranked(fitness, sign, second >> 32, 2), ranked(fitness, sign, index(second, n), 3),
    )


cdef void pick_leaders(ExtendedSearch search, Proposal *proposals, Py_ssize_t n) noexcept nogil:
    """Share the designs out among the archives that may lead."""
    cdef Proposal *led[3][BATCH]
    cdef Py_ssize_t counts[3]
    cdef uint64_t word, scouted = 0, relaxed = 0
    cdef Py_ssize_t i, k
    counts[0] = counts[1] = counts[2] = 0
    if search.is_scouting():
        relaxed = scouted = odds(0.5 if search.elites.size else 1.0)
    if (search.relaxation is not None and search.relaxation.allowed > 0.0
            and search.relaxation.archive.size):
        relaxed += <uint64_t>(RELAXED_CHANCE * (odds(1.0) - scouted))
    for i in range(n if relaxed else 0):
        word = proposals[i].words[1] << 16
        k = <int>happens(word, relaxed) + <int>happens(word, scouted)
        led[k][counts[k]] = proposals + i
        counts[k] += 1
    if not relaxed:
        counts[0] = n
        for i in range(n):
            led[0][i] = proposals + i
    if counts[0]:
        lead(search, search.elites, led[0], counts[0])
    if counts[1]:
        lead(search, search.relaxation.archive, led[1], counts[1])
    if counts[2]:
        lead(search, search.scout, led[2], counts[2])


cdef void lead(ExtendedSearch search, SpacedArchive pool, Proposal **led,
               Py_ssize_t n) noexcept nogil:
    """Set each `pool`, `member`, `leader`, `start`, `parent` and `move`."""
    cdef uint64_t trust = odds(FROM_LEADER * min(search.progress * (1.0 / FROM_LEADER_BY), 1.0))
    # With noise, a member that stands apart is mostly a lucky one.
    cdef uint64_t unranked = odds(END_CHANCE if search.sparse_leaders > search.erratic else 1.0)
    cdef const double *fitness = &pool.table[pool.fitness, 0]
    cdef const double *slots = &pool.table[pool.slot, 0]
    cdef const double *designs = &pool.designs[0, 0]
    cdef const double *start
    cdef const double *leader
    cdef int64_t sign = 0 if pool.ordered else -1
    cdef Proposal *p
    cdef Py_ssize_t i, member, size = pool.size, width = search.domain.width
    for i in range(n):
        p = led[i]
        if not happens(p.words[1], unranked):
            member = fittest_of_four(fitness, sign, size, p.words[0])
        elif unranked < odds(1.0):
            member = pool.best_in(index(p.words[0], pool.n_objectives))
        else:
            member = index(p.words[0], size)
        start, leader = search.personal(p.particle), designs + <Py_ssize_t>slots[member] * width
        if p.words[1] >> 32 < trust:
            start = leader
        p.pool, p.member = <void *>pool, <int32_t>member
        p.leader, p.start, p.parent = leader, start, start
        p.move = <int32_t>search.shares.plan[p.particle]


cdef inline int32_t least_weighted(SpacedArchive pool, const double *weights,
                                   Width width) noexcept nogil:
    cdef const double *table = pool.objectives.values
    cdef Py_ssize_t k, m, best = 0, stride = pool.objectives.stride
    cdef double total, least = INFINITY
    for k in range(pool.size):
        total = 0.0
        for m in range(known(width)):
            total += weights[m] * table[m * stride + k]
        best, least = k if total < least else best, min(total, least)
    return <int32_t>best


cdef void lead_by_weights(ExtendedSearch search, Proposal *p, double *weights) noexcept nogil:
    """Draw weights for the objectives, and mostly let the member lead that is best for those.

    That spends the effort on the few members that stand out, until all are good.
    """
    cdef Py_ssize_t m
    cdef double share, scale
    for m in range(search.elites.n_objectives):
        share, scale = fraction(draw(search.rng)), search.elites.scale[m]
        if scale == 0.0 and search.reordering.prices.typical[m] > 1e-300:
            scale = 1.0 / search.reordering.prices.typical[m]
        weights[m] = (LEAST_WEIGHT + share * share) * scale
    if p.pool != <void *>search.scout and happens(p.words[3], odds(BY_WEIGHTS)):
        if search.elites.ordered:
            p.member = least_weighted(<SpacedArchive>p.pool, weights, <Two>2)
        else:
            p.member = least_weighted(<SpacedArchive>p.pool, weights, search.elites.n_objectives)
    p.leader = p.start = p.parent = (<SpacedArchive>p.pool).design(p.member)


cdef void find_parent_values(ExtendedSearch search, Proposal *proposals,
                             Py_ssize_t n) noexcept nogil:
    cdef Proposal *p
    cdef Py_ssize_t i
    for i in range(n):
        p = proposals + i
        p.parent_values = NULL
        if p.parent == &search.best[p.particle, 0]:
            p.parent_values = &search.best_values[p.particle, 0]
        elif p.parent == p.leader and p.pool != <void *>search.scout:
            p.parent_values = (<SpacedArchive>p.pool).constraint_values_of(p.member)
