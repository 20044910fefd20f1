# Notices an objective that has a huge constant in place of a failure.
#
# Such a value comes back again and again, for different designs, and nothing lies between it and
# the real values. A front that spans many decades has values in between. One that shoots up at a
# bound, as 1 / x does, has its huge value only on that bound.
#
# The classification is a guess, and the value may be real. So such results have an archive of their
# own, which does not affect the search's scaling, and from which the returned front takes rows.

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan
from libc.stdint cimport int64_t

from .archive cimport Archive
from .base cimport Domain
from .dominance cimport MAX_OBJECTIVES, Candidate
from .search cimport Search, Stage

cdef double NEARLY_EQUAL = 1e-3     # a penalty is often added to the real value
cdef double GAP = 100.0             # in ranges of the other values
cdef double REPEATS = 3.0
cdef double ROUNDING = 1e-9         # of a range: a sum of steps may end this near to a bound

cdef enum:
    LEVELS = 8                  # fewer values than this, such as a list of prices, are no range


# What has been seen of one objective. Its worst values, if they are nearly equal, are `top`.
cdef struct Seen:
    double top, n_top
    double least, next          # the best and the worst of the other values
    double levels[LEVELS]       # the first of them that differ; INFINITY until then
    double on_bound             # how many bounds might explain `top`
    double declared             # 1 while `top` counts as a penalty


cdef inline bint is_on(Domain domain, const double *row, Py_ssize_t j, double bound) noexcept nogil:
    return fabs(row[j] - bound) <= ROUNDING * (domain.high[j] - domain.low[j])


@cython.final
cdef class Penalties(Stage):
    cdef Domain domain
    cdef Search search
    cdef Archive aside                  # None until there is a verdict
    cdef double[:, ::1] table           # a Seen for each objective
    cdef double[:, ::1] shared          # those bounds, by variable; else NaN
    cdef int64_t[:, ::1] suspects       # the variables that have one

    def __init__(self, Search search not None, Py_ssize_t n_objectives):
        cdef Py_ssize_t m
        cdef Domain domain = search.domain
        self.domain, self.search = domain, search
        self.table = domain.arena.table(n_objectives, sizeof(Seen) // sizeof(double), INFINITY)
        self.shared = domain.arena.table(n_objectives, domain.size)
        self.suspects = domain.arena.integer_table(n_objectives, domain.size)
        for m in range(n_objectives):
            self.seen(m).top = self.seen(m).next = -INFINITY
            self.seen(m).n_top = self.seen(m).on_bound = self.seen(m).declared = 0.0

    def declared(self):
        """Return, by objective, the minimized value that is taken for a penalty, and `ceiling`."""
        cdef Py_ssize_t m
        return {m: (self.seen(m).top, self.ceiling(m))
                for m in range(self.table.shape[0]) if self.seen(m).declared}

    cdef inline Seen *seen(self, Py_ssize_t m) noexcept nogil:
        return <Seen *>&self.table[0, 0] + m

    cdef inline double ceiling(self, Py_ssize_t m) noexcept nogil:
        """Under a verdict, no real value is above this."""
        return self.seen(m).next + (self.seen(m).next - self.seen(m).least)

    cdef bint is_penalty(self, const double *f) noexcept nogil:
        cdef Py_ssize_t m
        for m in range(self.table.shape[0]):
            if self.seen(m).declared and f[m] > self.ceiling(m):
                return True
        return False

    cdef void absorb(self, Candidate *candidates, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t news[MAX_OBJECTIVES]        # each objective's next
        cdef Py_ssize_t i, m, first = 0, n_objectives = self.table.shape[0]
        cdef double before
        cdef bint changed
        for m in range(n_objectives):
            news[m] = self.find_news(m, candidates, 0, n)
        while True:
            i, changed = n, False
            for m in range(n_objectives):
                i = min(i, news[m])
            if i == n:
                break
            for m in range(n_objectives):
                if news[m] == i:
                    before = self.seen(m).declared
                    self.update(m, candidates[i].row, candidates[i].f[m])
                    changed |= self.seen(m).declared != before
                    news[m] = self.find_news(m, candidates, i + 1, n)
            if changed:
                self.inner.absorb(candidates + first, i - first)
                self.follow_verdicts()
                first = i
            if self.aside is not None and self.is_penalty(candidates[i].f):
                self.inner.absorb(candidates + first, i - first)
                self.set_aside(candidates + i)
                first = i + 1
        self.inner.absorb(candidates + first, n - first)

    cdef void set_aside(self, Candidate *original) noexcept nogil:
        cdef Candidate candidate = original[0]
        self.aside.offer(&candidate, 1)
        original.is_contender = candidate.is_contender
        candidate.constraint_values = NULL
        self.inner.fail(&candidate)

    cdef void open_aside(self) except *:
        self.aside = self.search.new_archive(self.table.shape[0], self.search.constraints.size)

    cdef void follow_verdicts(self) noexcept nogil:
        """Put each member of the two archives where it now belongs."""
        cdef Py_ssize_t m
        if self.aside is None:
            with gil:
                try:
                    self.open_aside()
                except MemoryError:     # Then nothing is set aside.
                    return
        self.exchange(self.aside, self.search.archive, False)
        self.exchange(self.search.archive, self.aside, True)
        for m in range(self.table.shape[0]):
            if self.seen(m).declared:
                self.inner.forget(m, 0.5 * self.seen(m).top + 0.5 * self.seen(m).next)

    cdef void exchange(self, Archive source, Archive target, bint penalties) noexcept nogil:
        """Move those members that are penalties, or else those that are not."""
        cdef double f[MAX_OBJECTIVES]
        cdef int64_t n_entered = target.n_entered, n_displacing = target.n_displacing
        cdef Py_ssize_t member
        cdef Candidate c
        for member in range(source.size - 1, -1, -1):
            source.read(member, f)
            if self.is_penalty(f) == penalties:
                c.row, c.f = source.design(member), f
                c.constraint_values = source.constraint_values_of(member)
                c.violation = self.search.constraints.violation(c.constraint_values)
                target.offer(&c, 1)
                target.crowded |= source.crowded
                source.remove(member)
        if source.size == 0:
            source.violation = INFINITY
        target.n_entered, target.n_displacing = n_entered, n_displacing     # They are not new.

    cdef Py_ssize_t find_news(self, Py_ssize_t m, const Candidate *candidates, Py_ssize_t first,
                              Py_ssize_t n) noexcept nogil:
        """The next candidate that may change what has been seen of an objective, or n."""
        cdef Seen *seen = self.seen(m)
        cdef double least = seen.least, most = seen.next
        cdef Py_ssize_t i, j, k
        if seen.levels[LEVELS - 1] == INFINITY:
            return first
        for i in range(first, n):
            if not least <= candidates[i].f[m] <= most:
                n = i
                break
        for k in range(<Py_ssize_t>seen.on_bound):
            j = self.suspects[m, k]
            for i in range(first, n):
                if candidates[i].row[j] == self.shared[m, j]:
                    n = i
                    break
        return n

    cdef void update(self, Py_ssize_t m, const double *row, double value) noexcept nogil:
        cdef Seen *seen = self.seen(m)
        cdef double bound, other = value
        cdef Py_ssize_t j, k, n_suspects = <Py_ssize_t>seen.on_bound
        cdef bint at_top = fabs(value - seen.top) <= NEARLY_EQUAL * fabs(value)
        if at_top:
            seen.n_top += 1.0
        elif value > seen.top:
            other, seen.top, seen.n_top, n_suspects = seen.top, value, 1.0, 0
            at_top = True
            for j in range(self.domain.size):
                self.shared[m, j] = NAN
                bound = self.domain.low[j]
                if not is_on(self.domain, row, j, bound):
                    bound = self.domain.high[j]
                if (not self.domain.is_whole(j) and self.domain.low[j] < self.domain.high[j]
                        and is_on(self.domain, row, j, bound)):
                    self.shared[m, j], self.suspects[m, n_suspects] = bound, j
                    n_suspects += 1
        if (other != value or not at_top) and other > -INFINITY:
            seen.least, seen.next = min(seen.least, other), max(seen.next, other)
            for j in range(LEVELS):
                if seen.levels[j] == other or seen.levels[j] == INFINITY:
                    seen.levels[j] = other
                    break
        # A bound explains `top` while all designs there have it, and no others.
        for k in range(n_suspects - 1, -1, -1):
            j = self.suspects[m, k]
            bound = self.shared[m, j]
            if not is_on(self.domain, row, j, bound) if at_top else row[j] == bound:
                n_suspects -= 1
                self.shared[m, j], self.suspects[m, k] = NAN, self.suspects[m, n_suspects]
        seen.on_bound = n_suspects
        seen.declared = (seen.n_top >= REPEATS and seen.levels[LEVELS - 1] < INFINITY
                         and not seen.on_bound
                         and seen.top - seen.next > GAP * (seen.next - seen.least))

    cdef void transfer(self, object snapshot) except *:
        cdef Py_ssize_t j, m, n
        self.inner.transfer(snapshot)
        if not snapshot.has("penalties.table"):
            return
        snapshot.array("penalties.table", self.table)
        snapshot.array("penalties.shared", self.shared)
        for m in range(self.table.shape[0] if snapshot.restoring else 0):
            n = 0
            for j in range(self.domain.size):
                if self.seen(m).n_top and not isnan(self.shared[m, j]):
                    self.suspects[m, n] = j
                    n += 1
            self.seen(m).on_bound = n
        if snapshot.restoring and (self.declared() or snapshot.has("aside.size")):
            self.open_aside()
        if self.aside is not None and snapshot.has("aside.size"):
            self.aside.transfer(snapshot, "aside")
