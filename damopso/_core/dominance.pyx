"""A non-dominated set of objective vectors, and the dominance tests against it."""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memmove

from .base cimport APART, BATCH, WIDE_BLOCK, Arena, Cloud, Table, narrowed, simd

# Fewer candidates than this would leave most lanes of a tile empty.
cdef Py_ssize_t WORTH_A_TILE = 4


cdef inline void transpose(Front front, const Candidate *candidates, Py_ssize_t n,
                           Width width) noexcept nogil:
    cdef double *sifted = &front.sifted[0, 0]
    cdef Py_ssize_t i, m
    for i in range(n):
        for m in range(known(width)):
            sifted[m * BATCH + i] = candidates[i].f[m]


cdef void search_places(Front front, Py_ssize_t n, Sieve *sieve) noexcept nogil:
    """Binary searches, a level at a time for four, so that none waits for its last probe."""
    cdef const double *firsts = &front.table[0, 0]
    cdef const double *seconds = &front.table[1, 0]
    cdef const double *keys
    cdef const double *probes
    cdef Py_ssize_t tile, half, width, a, b, c, d
    cdef uint64_t covered
    for tile in range((n + 3) >> 2):
        keys = &front.sifted[0, 4 * tile]
        a = b = c = d = 0
        width = front.size
        # Each ends at the last member whose first objective is no greater, or else at the first.
        while width > 1:
            half = width >> 1
            probes, width = firsts + half, width - half
            a += half * <Py_ssize_t>(probes[a] <= keys[0])
            b += half * <Py_ssize_t>(probes[b] <= keys[1])
            c += half * <Py_ssize_t>(probes[c] <= keys[2])
            d += half * <Py_ssize_t>(probes[d] <= keys[3])
        covered = (finish(firsts, seconds, a, keys, sieve.place + 4 * tile)
                   | finish(firsts, seconds, b, keys + 1, sieve.place + 4 * tile + 1) << 1
                   | finish(firsts, seconds, c, keys + 2, sieve.place + 4 * tile + 2) << 2
                   | finish(firsts, seconds, d, keys + 3, sieve.place + 4 * tile + 3) << 3)
        sieve.covered[tile >> 4] |= covered << (4 * tile & 63)


cdef inline uint64_t finish(const double *firsts, const double *seconds, Py_ssize_t member,
                            const double *key, int32_t *place) noexcept nogil:
    """Write a point's place, and return whether the member covers it."""
    cdef int32_t after = firsts[member] <= key[0]
    place[0] = <int32_t>member + after
    return after & (seconds[member] <= key[BATCH])


cdef void compare_tiles(Front front, Py_ssize_t n, Sieve *sieve) noexcept nogil:
    cdef const double *values
    cdef float *singles
    cdef Cloud points = Cloud(&front.sifted_singles[0, 0], BATCH, front.n_objectives, 0.0, 0.0)
    cdef double origin
    cdef Py_ssize_t i, m
    for m in range(front.n_objectives):
        origin = front.sifted_origin[m] = front.table[m, 0]
        values, singles = &front.sifted[m, 0], &front.sifted_singles[m, 0]
        for i in range(n):
            singles[i] = narrowed(values[i] - origin)
        for i in range(front.n_newcomers):
            front.newcomers[m, i] = NAN
    front.n_newcomers = 0
    simd.screen(&points, n, &front.objectives, front.size, &front.sifted_origin[0], sieve.covered,
                sieve.related)


cdef class Front:
    def __init__(self, Arena arena not None, Py_ssize_t n_objectives, Py_ssize_t room,
                 Py_ssize_t extra_rows):
        # One spare column, so that a walk along a row always meets NaN.
        cdef Py_ssize_t stride = (room // WIDE_BLOCK + 1) * WIDE_BLOCK
        if not (0 < n_objectives <= MAX_OBJECTIVES and room > 0):
            raise ValueError("a front cannot hold so many points or objectives")
        self.n_objectives = n_objectives
        self.ordered = n_objectives == 2
        self.table = arena.table(n_objectives + extra_rows, stride, NAN)
        self.objectives = Table(&self.table[0, 0], stride, n_objectives)
        self.sifted = arena.table(n_objectives, BATCH)
        if n_objectives > 2:
            self.sifted_singles = arena.singles(n_objectives, BATCH, 0.0)
            self.newcomers = arena.table(n_objectives, BATCH, NAN)
            self.sifted_origin = arena.reals(n_objectives)

    @cython.final
    cdef void sift(self, const Candidate *candidates, Py_ssize_t n, Sieve *sieve) noexcept nogil:
        cdef Py_ssize_t word
        self.n_sifted = n
        self.tiled = not self.ordered and self.size > 1 and n >= WORTH_A_TILE
        for word in range(WORDS):
            sieve.covered[word], sieve.related[word] = 0, <uint64_t>self.tiled - 1
        if self.ordered:
            transpose(self, candidates, n, <Two>2)
            search_places(self, n, sieve)
        elif self.tiled:
            if self.n_objectives == 3:
                transpose(self, candidates, n, <Three>3)
            else:
                transpose(self, candidates, n, self.n_objectives)
            compare_tiles(self, n, sieve)

    @cython.final
    cdef void note_newcomer(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t m
        if self.tiled:
            for m in range(self.n_objectives):
                self.newcomers[m, self.n_newcomers] = self.sifted[m, i]
            self.n_newcomers += 1

    @cython.final
    cdef int relation(self, const double *point, Py_ssize_t i, const Sieve *sieve) noexcept nogil:
        cdef Table newcomers
        if not has(sieve.related, i):
            newcomers = Table(&self.newcomers[0, 0], BATCH, self.n_objectives)
            if self.n_newcomers == 0 or simd.relate(&newcomers, self.n_newcomers, point) == APART:
                return APART
        return simd.relate(&self.objectives, self.size, point) if self.size else APART

    @cython.final
    cdef void uncover(self, Py_ssize_t member, Py_ssize_t first, Sieve *sieve) noexcept nogil:
        cdef Table batch = Table(&self.sifted[0, 0], BATCH, self.n_objectives)
        cdef double point[MAX_OBJECTIVES]
        if not (self.ordered or self.tiled):
            return
        self.read(member, point)
        while first < self.n_sifted:
            first = simd.find_covered(&batch, first, self.n_sifted, point)
            if first < 0:
                break
            sieve.covered[first >> 6] &= ~(<uint64_t>1 << (first & 63))
            first += 1

    @cython.final
    cdef Py_ssize_t next_covered(self, Py_ssize_t start, const double *point) noexcept nogil:
        return simd.find_covered(&self.objectives, start, self.size, point)

    @cython.final
    cdef void move(self, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
        cdef Py_ssize_t row
        cdef double held
        cdef double *values
        if source == target:
            return
        for row in range(self.table.shape[0]):
            values = &self.table[row, 0]
            held = values[source]
            if not self.ordered:
                values[source] = values[target]
            elif source < target:
                memmove(values + source, values + source + 1, (target - source) * sizeof(double))
            else:
                memmove(values + target + 1, values + target, (source - target) * sizeof(double))
            values[target] = held
