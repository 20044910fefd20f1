# Evaluations in the order in which they were told, one row each: the columns of `Field`, the design
# and then its values, all in the user's units and signs.
#
# A row never changes once it is written, so a view of the rows is a snapshot.

cimport cython
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int64_t, uint16_t

from .hashing cimport mixed


# DETAIL is a compiled function's return code for FAILED, and the number of a message for the three
# after it. DESIGN is the design's first column.
cdef enum Field:
    ID, STATUS, DETAIL, DESIGN


# OUTSIDE is a result for a design outside the bounds or rules. INCOMPLETE lacks a value; its
# DETAIL is 1 if that is still to come. ABANDONED was never run. Checkpoints store these numbers.
cdef enum Status:
    OK, FAILED, ERROR, TIMEOUT, CRASHED, OUTSIDE, INCOMPLETE, DISCARDED, ABANDONED


cdef struct Mark:
    int status
    double detail


# A row's tag lets a scan skip most rows without reading them, which would miss the cache. Its low
# bits are a fingerprint of the design. A row that was dominated on arrival has no CONTENDER_TAG.
cdef enum:
    FINGERPRINT_BITS = 14
    SUCCESS_TAG = 1 << 14
    CONTENDER_TAG = 1 << 15


cdef inline uint16_t get_fingerprint(const double *x, Py_ssize_t n_variables) noexcept nogil:
    """Hash the sum of at most 32 variables, which takes less time than hashing each."""
    cdef double a = 0.0, b = 0.0, c = 0.0, d = 0.0
    cdef Py_ssize_t j, n = min(n_variables, 32)
    for j in range(0, n - 3, 4):
        a, b, c, d = a + x[j], b + x[j + 1], c + x[j + 2], d + x[j + 3]
    for j in range(n & ~3, n):
        a += x[j]
    a = (a + 3.0 * b) + (5.0 * c + 7.0 * d)
    return <uint16_t>(mixed(1, &a, 1) >> (64 - FINGERPRINT_BITS))


cdef inline bint is_failure(int status) noexcept nogil:
    return <int>Status.FAILED <= status <= <int>Status.CRASHED


cdef inline bint all_finite(const double *values, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t m
    cdef bint finite = True
    for m in range(n):
        finite &= fabs(values[m]) < INFINITY
    return finite


@cython.final
cdef class Record:
    cdef Py_ssize_t n_variables, n_values
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t room, width
    cdef object array
    cdef double *data
    cdef uint16_t *tags                 # not saved; valid for the first `n_tagged` rows
    cdef Py_ssize_t n_tagged

    # Makes room for more rows, and for as many as `likely` if that takes little memory.
    cdef void reserve(self, Py_ssize_t more, int64_t likely) except *
    cdef void reserve_tags(self, Py_ssize_t room) except *
    # Takes over a table of this record's width.
    cdef void own(self, object table) except *
    # Refuses rows that would break what the search relies on. Ids lie from `least` to below `end`.
    cdef void verify(self, Domain domain, int64_t least, int64_t end) except *
    cpdef object rows(self)

    cdef inline double *append(self, int64_t identifier, Mark mark,
                               const double *values) noexcept nogil:
        """Write all of a row but the design, and return where that goes. No values are all NaN."""
        cdef double *row = self.data + self.size * self.width
        cdef double *kept = row + <int>Field.DESIGN + self.n_variables
        cdef Py_ssize_t m
        row[<int>Field.ID], row[<int>Field.STATUS] = identifier, mark.status
        row[<int>Field.DETAIL] = mark.detail
        for m in range(self.n_values):
            kept[m] = values[m] if values != NULL else NAN
        self.size += 1
        return row + <int>Field.DESIGN

    cdef inline void update_tags(self) noexcept nogil:
        """Tag the rows that have no tag yet, with every success as a contender."""
        cdef Py_ssize_t i
        cdef const double *row
        for i in range(self.n_tagged, self.size):
            row, self.tags[i] = self.data + i * self.width, 0
            if row[<int>Field.STATUS] == <int>Status.OK:
                self.tags[i] = (get_fingerprint(row + <int>Field.DESIGN, self.n_variables)
                                | SUCCESS_TAG | CONTENDER_TAG)
        self.n_tagged = self.size

    cdef inline void truncate(self, Py_ssize_t size) noexcept nogil:
        """Keep the first `size` rows, which may have been moved."""
        self.size, self.n_tagged = size, 0

    cdef inline double *row(self, Py_ssize_t i) noexcept nogil:
        return self.data + i * self.width

    cdef inline double *design(self, Py_ssize_t i) noexcept nogil:
        return self.row(i) + <int>Field.DESIGN

    cdef inline double *values(self, Py_ssize_t i) noexcept nogil:
        return self.design(i) + self.n_variables

    cdef inline int status(self, Py_ssize_t i) noexcept nogil:
        return <int>self.row(i)[<int>Field.STATUS]
