# The archive as the user gets it.

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .archive cimport Archive
from .base cimport BATCH, CONTENDER_TAG, Constraints, Domain, Goals, Record, simd
from .buffers cimport data_of
from .dominance cimport MAX_OBJECTIVES, Candidate, Sieve, covers, has

import numpy as np


cdef extern from "inline.h" nogil:
    void prefetch "dm_prefetch"(const void *)

cdef object empty = np.empty, zeros = np.zeros, INTP = np.dtype(np.intp)

cdef enum:
    KEPT = -1           # a member that nothing dominates
    DROPPED = -2        # one whose every successor already stands for another
    BUCKET_COUNT = 2048


# With two objectives, a table that shows without a search that most points dominate no member.
cdef struct Staircase:
    double origin, scale                # from half of a first objective to its bucket
    double heights[BUCKET_COUNT]        # the largest second objective from each bucket on


cdef inline Py_ssize_t get_bucket(const Staircase *staircase, double value) noexcept nogil:
    cdef double position = (0.5 * value - staircase.origin) * staircase.scale
    return <Py_ssize_t>min(position, BUCKET_COUNT - 1.0) if position > 0.0 else 0


cdef void build_staircase(Archive archive, Staircase *staircase) noexcept nogil:
    cdef Py_ssize_t member, bucket, first_bucket = 0
    staircase.origin = 0.5 * archive.table[0, 0]
    staircase.scale = BUCKET_COUNT / max(
        0.5 * archive.table[0, archive.size - 1] - staircase.origin, 1e-300
    )
    for member in range(archive.size):
        for bucket in range(first_bucket, get_bucket(staircase, archive.table[0, member]) + 1):
            staircase.heights[bucket], first_bucket = archive.table[1, member], bucket + 1
    for bucket in range(first_bucket, BUCKET_COUNT):
        staircase.heights[bucket] = -INFINITY


cdef Py_ssize_t keep_below_staircase(const Staircase *staircase, Candidate *batch,
                                     Py_ssize_t n) noexcept nogil:
    """Move the candidates that may dominate a member to the start, and return their count."""
    cdef Py_ssize_t k, count = 0
    cdef const double *f
    for k in range(n):
        f = batch[k].f
        batch[count].f, batch[count].row = f, batch[k].row
        count += f[1] <= staircase.heights[get_bucket(staircase, f[0])]
    return count


cdef Py_ssize_t find_rivals(Archive archive, Constraints constraints, Goals goals, Record record,
                            const double **rivals, double *rivals_f, Py_ssize_t n) noexcept nogil:
    """Add to n rivals the rows of `record` that dominate a member, and that nothing dominates.

    `rivals_f` has room for a batch, before its start, and for all rows. Returns the new count.
    """
    cdef Candidate batch[BATCH]
    cdef Sieve sieve
    cdef Py_ssize_t k, count, i = 0, width = archive.n_objectives
    cdef double *f = rivals_f - BATCH * width
    cdef Staircase staircase
    if archive.ordered and record.size:
        build_staircase(archive, &staircase)
    record.update_tags()
    while i < record.size:
        # Without a branch on the tags, and with all of a batch's cache misses overlapping.
        count = 0
        while count < BATCH and i < record.size:
            batch[count].row = record.design(i)
            count += record.tags[i] >= CONTENDER_TAG
            i += 1
        for k in range(count):
            prefetch(batch[k].row + record.n_variables)
        for k in range(count):
            batch[k].f = f + k * width
            goals.costs(batch[k].row + record.n_variables, f + k * width)
        if archive.ordered:
            count = keep_below_staircase(&staircase, batch, count)
        archive.sift(batch, count, &sieve)
        for k in range(count):
            if (dominates_a_member(archive, batch[k].f, &sieve, k)
                    and constraints.violation(batch[k].row + record.n_variables + width)
                    == archive.violation):
                n = add_rival(batch[k].f, batch[k].row, width, rivals, rivals_f, n)
    return n


cdef inline bint dominates_a_member(Archive archive, const double *f, const Sieve *sieve,
                                    Py_ssize_t k) noexcept nogil:
    cdef double beaten[MAX_OBJECTIVES]
    cdef Py_ssize_t member
    if has(sieve.covered, k):
        return False
    if archive.ordered:
        member = archive.place_near(f, sieve.place[k])
        return archive.table[1, member] >= f[1]
    member = archive.next_covered(0, f) if has(sieve.related, k) else -1
    if member < 0:
        return False
    archive.read(member, beaten)
    return not covers(beaten, f, archive.n_objectives)


cdef Py_ssize_t add_rival(const double *f, const double *row, Py_ssize_t width,
                          const double **rivals, double *rivals_f, Py_ssize_t n) noexcept nogil:
    """Keep the n rivals mutually non-dominated, and return how many there are then."""
    cdef Py_ssize_t k, kept = 0
    for k in range(n):
        if covers(rivals_f + k * width, f, width):
            return n
        if not covers(f, rivals_f + k * width, width):
            rivals[kept] = rivals[k]
            if kept < k:
                memcpy(rivals_f + kept * width, rivals_f + k * width, width * sizeof(double))
            kept += 1
    rivals[kept] = row
    memcpy(rivals_f + kept * width, f, width * sizeof(double))
    return kept + 1


cdef void choose_successors(Archive archive, const double *rivals_f, Py_ssize_t n,
                            Py_ssize_t *successors, Py_ssize_t *is_taken) noexcept nogil:
    """Give each dominated member the nearest rival that dominates it, which keeps the spread."""
    cdef double f[MAX_OBJECTIVES]
    cdef double extent[MAX_OBJECTIVES]
    cdef double distance, least
    cdef Py_ssize_t k, m, member, nearest, width = archive.n_objectives
    for m in range(width):
        least = archive.table[m, simd.argmin(&archive.table[m, 0], archive.size)]
        extent[m] = 1e-300
        for member in range(archive.size):
            extent[m] = max(extent[m], archive.table[m, member] - least)
    for member in range(archive.size):
        archive.read(member, f)
        nearest, least = -1, INFINITY
        for k in range(n):
            if covers(rivals_f + k * width, f, width):
                successors[member] = DROPPED
                distance = 0.0
                for m in range(width):
                    distance += fabs(f[m] - rivals_f[k * width + m]) / extent[m]
                if not is_taken[k] and (nearest < 0 or distance < least):
                    nearest, least = k, distance
        if nearest >= 0:
            successors[member], is_taken[nearest] = nearest, True


cdef tuple read_front(Domain domain, Archive archive, Constraints constraints, Goals goals,
                      Record record, Record contenders, bint is_partial=False):
    if goals is None:
        return empty((0, domain.size)), empty((0, 0)), empty(0)
    cdef const double *signs = &goals.signs[0]
    cdef int64_t[::1] recorded = None
    if goals.has_targets and record is not None:
        recorded = find_members(archive, goals, record)
    cdef Py_ssize_t i, j, n = 0, n_rivals = 0, n_objectives = archive.n_objectives
    cdef Py_ssize_t n_variables = archive.domain.size, width = n_objectives + constraints.size
    x, values = empty((archive.size, n_variables)), empty((archive.size, width))
    violation = zeros(archive.size)
    cdef double *design = <double *>data_of(x)
    cdef double *row = <double *>data_of(values)
    cdef double *excess = <double *>data_of(violation)
    cdef Py_ssize_t *successors = NULL
    cdef const double **rivals = NULL       # the design and the values of each
    cdef double *rivals_f = NULL
    if record is not None and (archive.crowded or is_partial) and archive.size:
        row_pointers = empty(record.size + contenders.size + 1, INTP)
        points = empty((record.size + contenders.size + BATCH, n_objectives))
        rivals = <const double **>data_of(row_pointers)
        rivals_f = <double *>data_of(points) + BATCH * n_objectives
        n_rivals = find_rivals(archive, constraints, goals, record, rivals, rivals_f, 0)
        n_rivals = find_rivals(archive, constraints, goals, contenders, rivals, rivals_f, n_rivals)
    if n_rivals:
        indices = zeros(archive.size + n_rivals, INTP)
        successors = <Py_ssize_t *>data_of(indices)
        for i in range(archive.size):
            successors[i] = KEPT
        choose_successors(archive, rivals_f, n_rivals, successors, successors + archive.size)

    for i in range(archive.size):
        if successors == NULL or successors[i] == KEPT:
            archive.domain.decode(archive.design(i), design)
            for j in range(n_objectives):
                row[j] = signs[j] * archive.table[j, i]
            if recorded is not None:
                memcpy(row, record.values(recorded[i]), n_objectives * sizeof(double))
            for j in range(constraints.size):
                row[n_objectives + j] = archive.constraint_values_of(i)[j]
        elif successors[i] == DROPPED:
            continue
        else:
            memcpy(design, rivals[successors[i]], n_variables * sizeof(double))
            memcpy(row, rivals[successors[i]] + n_variables, width * sizeof(double))
        for j in range(constraints.size):
            excess[n] += constraints.excess(row + n_objectives, j)
        design, row, n = design + n_variables, row + width, n + 1
    if n < 2 or (archive.ordered and n_rivals == 0):
        return (x, values, violation) if n == archive.size else (x[:n], values[:n], violation[:n])
    order = (signs[0] * values[:n, 0]).argsort(kind="stable")
    return x.take(order, 0), values.take(order, 0), violation.take(order)
