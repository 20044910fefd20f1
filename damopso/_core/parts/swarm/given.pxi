# Designs and results that come from outside: their checks, and how the swarm learns from them.

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from .base cimport TOLD, Domain, Field, Mark, Record, Status, Ticket, is_failure
from .dominance cimport Candidate
from .hashing cimport mixed
from .search cimport BALANCED, NO_MOVE, History, Tally


cdef const double *checked(const double[:, ::1] rows, Py_ssize_t n, Py_ssize_t width) except? NULL:
    if rows is None:
        return NULL
    if not (rows.shape[0] == n and rows.shape[1] == width > 0):
        raise ValueError(f"expected shape ({n}, {width}), got ({rows.shape[0]}, {rows.shape[1]})")
    return &rows[0, 0] if n else NULL


cdef void check_designs(Domain domain, const double[:, ::1] x) except *:
    cdef Py_ssize_t i
    checked(x, x.shape[0], domain.size)
    for i in range(x.shape[0]):
        if not domain.contains(&x[i, 0]):
            raise ValueError("designs must lie in the space")


cdef inline Mark mark_of(const double *marks, Py_ssize_t i) noexcept nogil:
    return Mark(<int>Status.OK, 0.0) if marks == NULL else Mark(<int>marks[2 * i], marks[2 * i + 1])


cdef inline bint is_awaited(Mark mark) noexcept nogil:
    return mark.status == <int>Status.INCOMPLETE and mark.detail != 0.0


cdef void locate(Swarm swarm, Candidate *candidate, const double *x, Mark mark, double *row,
                 bint claimed) noexcept nogil:
    """Point a candidate to a design, written to `row`, or to NULL if it teaches nothing."""
    cdef bint teaches = mark.status == <int>Status.OK or is_failure(mark.status)
    candidate.row = NULL
    if (teaches or is_awaited(mark)) and swarm.domain.contains(x):
        swarm.domain.encode(x, row)
        if teaches:
            candidate.row = row
        if claimed:
            swarm.source.claim(row)
            if swarm.source.recent is not None:
                (<Recent>swarm.source.recent).add(row)


cdef void substitute(Swarm swarm, Py_ssize_t n, const double *x, const Mark *marks,
                     Candidate *candidates) noexcept nogil:
    """Put the designs that were really evaluated in the place of those that were asked for."""
    cdef Py_ssize_t i
    for i in range(n):
        swarm.source.release(candidates[i].row)
        locate(swarm, candidates + i, x + i * swarm.domain.size, marks[i],
               <double *>candidates[i].row, True)


cdef void take_given(Swarm swarm, int64_t identifier, const double *x, const double *values,
                     Mark mark, double *row, bint counted) noexcept nogil:
    """Learn from a result that has no pending design. `row` is scratch."""
    cdef Candidate candidate
    candidate.particle = <int32_t>(max(identifier, -1 - identifier) % swarm.swarm_size)
    candidate.move = NO_MOVE
    locate(swarm, &candidate, x, mark, row, counted or identifier < 0)
    if identifier < 0 and is_awaited(mark):  # It teaches nothing, but tells one run from another.
        swarm.last_hash = mixed(swarm.last_hash, x, swarm.domain.size)
    if identifier >= 0 and swarm.tally.n == 0:
        swarm.search.review()
    if swarm.weighs():
        swarm.errors.current = swarm.errors.find(identifier)
    cdef Tally tally = swarm.learn(1, values, &mark, &candidate)
    if counted and identifier >= 0:
        swarm.count(tally)


cdef void adopt_all(Swarm swarm, Py_ssize_t n, const double *x, const double *values,
                    const double *marks) except *:
    cdef double[:, ::1] row = swarm.domain.new_rows(1)
    cdef const double *design
    cdef const double *own
    cdef Py_ssize_t i
    cdef Mark mark
    cdef bint is_recorded = swarm.keeps_all or swarm.is_recording()
    if is_recorded:
        swarm.record.reserve(n + swarm.waiting.count, 0)
    swarm.source.reserve(n + swarm.waiting.count)
    for i in range(n):
        design, own = x + i * swarm.domain.size, row_of(values, i, swarm.n_values)
        mark = mark_of(marks, i)
        swarm.n_adopted += 1
        swarm.judge(1, design, own, &mark)
        if is_recorded:
            memcpy(swarm.record.append(-swarm.n_adopted, mark, own), design,
                   swarm.domain.size * sizeof(double))
        take_given(swarm, -swarm.n_adopted, design, own, mark, &row[0, 0], True)
    swarm.source.look_ahead()


cdef void abandon_all(Swarm swarm, const int64_t[::1] entries) except *:
    cdef Mark mark = Mark(<int>Status.ABANDONED, 0.0)
    cdef Py_ssize_t i
    for i in range(entries.shape[0]):
        if swarm.is_recording():
            swarm.write_record(swarm.record, 1, &entries[i], NULL, NULL, &mark)
        swarm.source.release(&swarm.waiting.rows[entries[i], 0])
        swarm.waiting.ticket(entries[i]).move = TOLD
        note_abandoned(swarm, swarm.waiting.ticket(entries[i]).id)
    swarm.n_abandoned += entries.shape[0]
    swarm.waiting.closed(entries.shape[0])
    swarm.source.look_ahead()


cdef inline void note_abandoned(Swarm swarm, double identifier) noexcept nogil:
    swarm.last_hash = mixed(swarm.last_hash + <int>Status.ABANDONED, &identifier, 1)


cdef void relearn(Swarm swarm, Record record) except *:
    cdef double[:, ::1] row = swarm.domain.new_rows(1)
    cdef const double *fields
    cdef Py_ssize_t i
    swarm.record = record
    if swarm.has_all:
        swarm.told = swarm.failed = swarm.n_abandoned = 0
        swarm.tally, swarm.state, swarm.last_hash = Tally(0, 0, 0, 0), BALANCED, swarm.first_hash
        swarm.iterations = History(swarm.domain.arena)
        swarm.iterations.reserve(record.size // swarm.swarm_size, swarm.n_objectives)
        swarm.source.forget_uses()
    swarm.source.reserve(record.size)
    for i in range(record.size):
        fields = record.row(i)
        if record.status(i) == <int>Status.ABANDONED:
            note_abandoned(swarm, fields[<int>Field.ID])
            swarm.n_abandoned += swarm.has_all and fields[<int>Field.ID] >= 0
        else:
            take_given(swarm, <int64_t>fields[<int>Field.ID], record.design(i), record.values(i),
                       Mark(record.status(i), fields[<int>Field.DETAIL]), &row[0, 0], swarm.has_all)


cdef void continue_from(Swarm swarm, Swarm other, const int64_t[::1] ids,
                        const double[:, ::1] x) except *:
    cdef Py_ssize_t i, n = ids.shape[0]
    checked(x, n, swarm.domain.size)
    swarm.n_asked, swarm.n_adopted, swarm.has_all = other.n_asked, other.n_adopted, other.has_all
    swarm.told, swarm.failed, swarm.n_abandoned = other.told, other.failed, other.n_abandoned
    swarm.tally.n = swarm.told % swarm.swarm_size
    swarm.reserve(n)
    for i in range(n):
        swarm.waiting.ticket(i)[0] = Ticket(ids[i], ids[i] % swarm.swarm_size, NO_MOVE)
        swarm.domain.encode(&x[i, 0], &swarm.waiting.rows[i, 0])
    swarm.waiting.end = swarm.waiting.count = n
    swarm.source.forget_uses()
    if swarm.spent() % swarm.swarm_size:
        swarm.source.begin_iteration(swarm.state, swarm.spent(), swarm.budget)
