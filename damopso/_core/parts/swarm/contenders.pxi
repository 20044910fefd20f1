# Once the record is full, only contenders are stored: the results that were nondominated when they
# arrived. No other result is needed to remove dominated rows from the front.

from libc.string cimport memcpy

from .archive cimport Archive
from .base cimport BATCH, simd
from .dominance cimport Candidate, Sieve, has


cdef void enforce_row_limit(Swarm swarm) noexcept nogil:
    """Called between iterations, so that the outcome does not depend on how results are grouped."""
    if swarm.is_record_full:
        if swarm.contenders.size >= swarm.row_limit:
            prune_contenders(swarm, 0)
            if 4 * swarm.contenders.size > 3 * swarm.row_limit:
                prune_contenders(swarm, swarm.contenders.size - swarm.row_limit // 2)
    elif swarm.may_reach_row_limit(0) and swarm.failed < swarm.told < swarm.budget:
        swarm.is_record_full, swarm.has_all = True, False


cdef inline bint may_be_member(Archive archive, const double *f) noexcept nogil:
    return archive is not None and simd.find_equal(&archive.table[0, 0], 0, archive.size, f[0]) >= 0


cdef inline bint may_be_on_front(Swarm swarm, const double *f) noexcept nogil:
    return may_be_member(swarm.search.archive, f) or (
        swarm.source.penalties is not None
        and may_be_member((<Penalties>swarm.source.penalties).aside, f)
    )


cdef void prune_contenders(Swarm swarm, Py_ssize_t expired_count) noexcept nogil:
    """Remove the dominated contenders and the oldest `expired_count`, but no archive member."""
    cdef Candidate batch[BATCH]
    cdef Sieve sieve
    cdef Py_ssize_t i, first = 0, count, kept_count = 0, n_objectives = swarm.n_objectives
    cdef bint is_obsolete
    while first < swarm.contenders.size:
        count = min(swarm.contenders.size - first, swarm.f.shape[0] // n_objectives)
        for i in range(count):
            batch[i].f = &swarm.f[i * n_objectives]
            swarm.goals.costs(swarm.contenders.values(first + i), <double *>batch[i].f)
        swarm.search.archive.sift(batch, count, &sieve)
        for i in range(count):
            is_obsolete = (
                first + i < expired_count or has(sieve.covered, i)
                or swarm.constraints.violation(swarm.contenders.values(first + i) + n_objectives)
                > swarm.search.archive.violation
            )
            if is_obsolete and not may_be_on_front(swarm, batch[i].f):
                continue
            if kept_count < first + i:
                memcpy(swarm.contenders.row(kept_count), swarm.contenders.row(first + i),
                       swarm.contenders.width * sizeof(double))
            kept_count += 1
        first += count
    swarm.contenders.truncate(kept_count)
