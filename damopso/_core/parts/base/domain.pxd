# The variables: their bounds and flags, and the rows that hold a design.
#
# A row starts with the search coordinates, zero-padded for the kernels. They are the user's
# values, except that a log-scale variable has its logarithm there and its exact value at the end,
# and that a variable with a step is an integer there: the number of steps from its low end.
# With a catalog, the first coordinate is the design's number there, and the others are 0.
#
# Every row is canonical: an inactive column holds its value in `lowest`.

cimport cython
from libc.math cimport expm1, fabs, floor, log
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy

from .rng cimport Rng


# What a column is, as bits. With none it is a real number.
cdef enum Flag:
    DISCRETE = 1
    LOGARITHMIC = 2
    NOMINAL = 4                     # its values have no order, so arithmetic means nothing
    STEPPED = 8
    IN_ORDER = 16                   # a place in an order, which only moves as a whole
    DESCRIBED = 32                  # its options have descriptors


@cython.final
cdef class Domain:
    cdef readonly Arena arena       # for all the arrays of one swarm
    cdef Py_ssize_t size            # variables
    cdef Py_ssize_t width           # doubles in a row
    # The free columns are those that can move alone, so none is in an order.
    cdef Py_ssize_t n_free, n_free_discrete, n_logs, n_integers, n_choices, n_stepped
    cdef bint plain                 # only linear reals, so a moved row needs no settling
    cdef Box box
    cdef double[::1] low, high      # for a whole row
    cdef double[::1] lowest         # the first design: the low ends, and orders that are sorted
    cdef int64_t[::1] flags, free, logs, integers, choices, stepped
    cdef const double[::1] user_low, user_high
    # Step k of a variable is (first + k * step) / divisor, with these three in its row. They are
    # whole numbers where that is possible, so that the one rounding gives the nearest decimal.
    cdef const double[:, ::1] grid
    # Each is None in a space without any.
    cdef Orders orders
    cdef Conditions conditions
    cdef Descriptors descriptors
    cdef Catalog catalog
    cdef int64_t n_designs          # 0 if it has none of the four

    cdef void take_structure(self, object structure) except *

    cdef double[:, ::1] new_rows(self, Py_ssize_t n)
    # Rows that are designs already: each is `lowest`.
    cdef double[:, ::1] lowest_rows(self, Py_ssize_t n)
    # Rows for the user's designs, and a new array of those designs for rows.
    cdef double[:, ::1] encoded(self, const double[:, ::1] x)
    cdef object decoded(self, const double[:, ::1] rows)
    # Rows of values within the bounds, and rows that are also designs.
    cdef void transfer_values(self, object snapshot, str name, object rows) except *
    cdef void transfer_rows(self, object snapshot, str name, object rows) except *

    cdef void encode(self, const double *x, double *row) noexcept nogil
    # Derives the log-scale coordinates from their exact values, as `encode` does.
    cdef void update_logarithms(self, double *row) noexcept nogil
    cdef void decode_each(self, const Copy *copies, Py_ssize_t n) noexcept nogil
    # Whether the user's values are a design of this space.
    cdef bint contains(self, const double *x) noexcept nogil
    cdef void sample(self, double *row, Rng *rng) noexcept nogil
    # To the next design of a discrete space. After the last comes `lowest`, and False.
    cdef bint advance(self, double *row) noexcept nogil
    # Gives the columns that are active, and were not `before`, the donor's values or random ones.
    cdef void wake(self, double *row, const double *before, const double *donor,
                   Rng *rng) noexcept nogil
    cdef void blank_inactive(self, double *row) noexcept nogil
    # Arithmetic means nothing to a choice: each takes the start's or the donor's option instead.
    # An order is the start's.
    cdef void inherit(self, double *row, const double *start, const double *donor,
                      Rng *rng) noexcept nogil
    # Makes a moved row a design: rounds integers, blanks what is inactive, and fills in the exact
    # log-scale values.
    cdef void settle(self, double *row, Rng *rng) noexcept nogil
    # Does so for a batch, after each choice has been taken from `start` or `a` if it `inherits`.
    cdef void settle_each(self, const Proposal *proposals, Py_ssize_t n, bint inherits,
                          Rng *rng) noexcept nogil

    cdef inline bint is_whole(self, Py_ssize_t j) noexcept nogil:
        return self.flags[j] & <int>Flag.DISCRETE

    cdef inline bint is_nominal(self, Py_ssize_t j) noexcept nogil:
        return self.flags[j] & <int>Flag.NOMINAL

    cdef inline bint is_in_order(self, Py_ssize_t j) noexcept nogil:
        return self.flags[j] & <int>Flag.IN_ORDER

    cdef inline bint is_log_whole(self, Py_ssize_t j) noexcept nogil:
        """Such a coordinate is the number itself, and only its random steps are logarithmic."""
        return self.flags[j] == <int>Flag.DISCRETE | <int>Flag.LOGARITHMIC

    cdef inline bint is_active(self, Py_ssize_t j, const double *row) noexcept nogil:
        return self.conditions is None or self.conditions.is_active(j, row, OF_SEARCH)

    cdef inline Py_ssize_t n_movable(self) noexcept nogil:
        return self.n_free + (0 if self.orders is None else self.orders.blocks.shape[0])

    cdef inline bint is_box(self) noexcept nogil:
        """Whether any value of one column goes with any of another."""
        return self.orders is None and self.conditions is None and self.catalog is None

    cdef inline double stepped_by(self, Py_ssize_t j, double value, double share) noexcept nogil:
        """The change in a coordinate that a share of its range makes."""
        if self.is_log_whole(j):
            return value * expm1(share * log(self.high[j] / self.low[j]))
        return share * (self.high[j] - self.low[j])

    cdef inline double share_between(self, Py_ssize_t j, double a, double b) noexcept nogil:
        if self.is_log_whole(j):
            return min(fabs(log(a / b)) / log(self.high[j] / self.low[j]), 1.0)
        return fabs(a - b) / (self.high[j] - self.low[j])

    cdef inline double value_at(self, Py_ssize_t j, double whole) noexcept nogil:
        """The user's value for a discrete variable's coordinate."""
        if not self.n_stepped:
            return whole
        return min((self.grid[j, 0] + whole * self.grid[j, 1]) / self.grid[j, 2], self.user_high[j])

    cdef inline double steps_to(self, Py_ssize_t j, double value) noexcept nogil:
        """The inverse of `value_at`, not rounded."""
        if not self.n_stepped:
            return value
        return (value * self.grid[j, 2] - self.grid[j, 0]) / self.grid[j, 1]

    cdef inline double nearest_step(self, Py_ssize_t j, double value) noexcept nogil:
        cdef double steps = self.steps_to(j, value), whole = floor(steps)
        return min(max(whole + (steps - whole >= 0.5), self.low[j]), self.high[j])

    cdef inline void decode(self, const double *row, double *x) noexcept nogil:
        memcpy(x, row, self.size * sizeof(double))
        self.convert(row, x)

    cdef inline void convert(self, const double *row, double *x) noexcept nogil:
        """Write the user's values where they are not the search coordinates."""
        cdef Py_ssize_t k
        for k in range(self.n_logs):
            x[self.logs[k]] = row[self.box.size + k]
        for k in range(self.n_stepped):
            x[self.stepped[k]] = self.value_at(self.stepped[k], row[self.stepped[k]])
        if self.catalog is not None:
            memcpy(x, &self.catalog.rows[<Py_ssize_t>row[0], 0], self.size * sizeof(double))

    cdef inline bint is_discrete(self) noexcept nogil:
        """Whether there are only so many designs."""
        return self.n_free == self.n_free_discrete

    cdef inline void copy(self, double *row, const double *source) noexcept nogil:
        memcpy(row, source, self.width * sizeof(double))

    cdef inline bint same(self, const double *row, const double *other) noexcept nogil:
        return row[0] == other[0] and memcmp(row, other, self.size * sizeof(double)) == 0
