# Pareto dominance (eq. 2), exact and on minimised objectives.
#
# A point *covers* another when it is nowhere worse: it dominates or equals it.

cimport cython
from libc.stdint cimport int32_t, uint64_t

from .base cimport BATCH, Arena, Cloud, Table


cdef enum:
    MAX_OBJECTIVES = 64
    WORDS = BATCH // 64                 # of bits, for a batch


cdef extern from "inline.h" nogil:
    int lowest_bit "dm_lowest_bit"(uint64_t)


# A number of objectives. A pass that takes one is also compiled for two and three, without loops.
ctypedef signed char Two
ctypedef short Three
ctypedef fused Width:
    Two
    Three
    Py_ssize_t


cdef inline Py_ssize_t known(Width width) noexcept nogil:
    if Width is Two:
        return 2
    elif Width is Three:
        return 3
    else:
        return width


# A result on its way to an archive.
cdef struct Candidate:
    const double *row                   # the design
    const double *f                     # its objectives, minimised
    const double *constraint_values
    double violation                    # scaled; 0 if feasible
    int32_t particle, move              # what made it
    bint is_contender                   # set by an archive in which no member covers it
    int32_t outcome                     # set by an archive that it enters, and else left as it is
    double advance                      # then, by how much it beat a member, if it dominated one


# What `Front.sift` finds for a batch of candidates. The sets have a bit for each.
cdef struct Sieve:
    uint64_t covered[WORDS]             # by a member; without order, one may be missed
    uint64_t related[WORDS]             # without order: all but those apart from every member then
    int32_t place[BATCH]                # with order: how many members have no greater f[0]


# A mutually non-dominated set. With two objectives it is sorted by the first, which makes the
# second fall, so a binary search settles dominance. Otherwise it has no order and is scanned.
cdef class Front:
    cdef Py_ssize_t n_objectives, size
    cdef bint ordered
    # One column a member. The first rows are the objectives, NaN past the last member; the
    # rest belong to subclasses and travel with their column.
    cdef double[:, ::1] table
    cdef Table objectives               # the kernels' view of `table`
    # The batch that was last sifted; without order, also less `origin` and in single precision.
    cdef double[:, ::1] sifted
    cdef float[:, ::1] sifted_singles
    cdef double[::1] sifted_origin
    cdef Py_ssize_t n_sifted
    cdef bint tiled
    # Without order: those of that batch that have become members since, NaN past the last.
    cdef double[:, ::1] newcomers
    cdef Py_ssize_t n_newcomers

    # Compares all of a batch with all members.
    @cython.final
    cdef void sift(self, const Candidate *candidates, Py_ssize_t n, Sieve *sieve) noexcept nogil
    # Candidate i has become a member.
    @cython.final
    cdef void note_newcomer(self, Py_ssize_t i) noexcept nogil
    # Without order: APART, COVERED or COVERS, for candidate i and the members as they are now.
    @cython.final
    cdef int relation(self, const double *point, Py_ssize_t i, const Sieve *sieve) noexcept nogil
    # Clears the bits of the candidates from `first` on that a member covers.
    @cython.final
    cdef void uncover(self, Py_ssize_t member, Py_ssize_t first, Sieve *sieve) noexcept nogil
    # Without order: the first member from `start` on that the point covers, or -1.
    @cython.final
    cdef Py_ssize_t next_covered(self, Py_ssize_t start, const double *point) noexcept nogil
    # With order, shifts the columns between; without, exchanges the two.
    @cython.final
    cdef void move(self, Py_ssize_t source, Py_ssize_t target) noexcept nogil

    @cython.final
    cdef inline Py_ssize_t place_near(self, const double *point, Py_ssize_t place) noexcept nogil:
        """With order: the column for a point, or -1 if a member covers it. `place` is a guess."""
        cdef const double *firsts = &self.table[0, 0]
        cdef double first = point[0]
        place = min(place, self.size)
        # A guess is often out by one, and a branch on that would be mispredicted.
        place += firsts[place] <= first
        place -= (place > 0) & (firsts[place - (place > 0)] > first)
        while firsts[place] <= first:
            place += 1
        while place > 0 and firsts[place - 1] > first:
            place -= 1
        if place > 0:
            if self.table[1, place - 1] <= point[1]:
                return -1
            place -= firsts[place - 1] == first
        return place

    @cython.final
    cdef inline void read(self, Py_ssize_t member, double *point) noexcept nogil:
        cdef Py_ssize_t m
        for m in range(self.n_objectives):
            point[m] = self.table[m, member]


cdef inline bint has(const uint64_t *bits, Py_ssize_t i) noexcept nogil:
    return bits[i >> 6] >> (i & 63) & 1


cdef inline bint covers(const double *a, const double *b, Py_ssize_t n) noexcept nogil:
    cdef bint everywhere = True
    cdef Py_ssize_t m
    for m in range(n):
        everywhere &= a[m] <= b[m]
    return everywhere
