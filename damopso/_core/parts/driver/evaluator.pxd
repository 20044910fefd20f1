# Calls the user's function and constraints on rows of designs, and leaves rows of values.

cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport int64_t

from .base cimport Domain, Mark, Pending


ctypedef int (*Native)(const double *, size_t, double *, size_t, void *) noexcept nogil


cdef enum:
    MOST_BYTES = 256
    NATIVE_ROWS = 16                    # copied at a time for a compiled function


# The array in which a function gets its designs. Making an array costs as much as a quick function
# does. So the same one serves again if the last function neither kept it nor changed its kind.
@cython.final
cdef class ArgumentBuffer:
    cdef tuple arguments                # of a call: the array alone
    cdef PyObject *array
    cdef Py_ssize_t size, n             # variables; designs, or 0 for one without that axis
    cdef char header[MOST_BYTES]        # NumPy's own fields of the array, as they were when new

    # Makes sure that nothing else can see the array, and returns its memory.
    cdef double *lend(self, Py_ssize_t n) except NULL
    cdef int renew(self, Py_ssize_t n) except -1


# One of `constraints=`. Its raw values come from a function, or else from a matrix.
@cython.final
cdef class Part:
    cdef object function
    cdef bint by_design                 # called for each design, even if `fun` takes a batch
    cdef int64_t[::1] starts, columns   # the matrix's rows in compressed form
    cdef double[::1] weights
    cdef Py_ssize_t size                # raw values of a design
    # Value `targets[k]` of a design is `signs[k] * (raw[sources[k]] - bounds[k])`.
    cdef int64_t[::1] sources, targets
    cdef double[::1] signs, bounds

    cdef void multiply(self, const double *x, double *raw) noexcept nogil
    cdef void place(self, const double *raw, double *values) noexcept nogil


@cython.final
cdef class Evaluator:
    cdef Py_ssize_t n_variables, n_values
    cdef Py_ssize_t n_objectives, n_own_g, first_h, n_own_h     # what `fun` itself gives
    cdef object fun, rare, evaluation
    cdef Native native                  # or NULL
    cdef void *user_data
    cdef bint vectorized, wants_id, keeps_info
    cdef object space                   # makes the argument, unless that is a plain array
    cdef tuple names, options           # for a dict of single values; see `Space.options`
    cdef tuple parts
    cdef Py_ssize_t n_parts
    cdef ArgumentBuffer buffer
    # The designs in hand, as entries of `rows`, and what became of them.
    cdef Domain domain
    cdef Py_ssize_t n
    cdef int64_t[::1] ids, entries
    cdef const double *rows
    cdef double[:, ::1] values, raw, native_x
    cdef double[::1] private_x, mark_memory
    cdef Mark *marks

    cdef void attach(self, Domain domain) except *
    cdef void reserve(self, Py_ssize_t n) except *
    # Takes as many of the pending designs in hand as there is room for, and returns how many.
    cdef Py_ssize_t take(self, Pending waiting) noexcept nogil
    # For each of those in hand, in order.
    cdef void call_native(self, Py_ssize_t i) noexcept nogil
    # Evaluates n designs from `first` on: one, unless `fun` is vectorized. False if an exception
    # is to be skipped and its design is not yet known, so that they must be tried one by one.
    cdef int evaluate(self, Py_ssize_t first, Py_ssize_t n) except -1
    cdef void decode_each(self, Py_ssize_t first, Py_ssize_t n, double *x) noexcept nogil
    # A new array of designs.
    cdef object sheet(self, Py_ssize_t first, Py_ssize_t n)
    cdef dict named(self, Py_ssize_t i)
    cdef tuple new_arguments(self, Py_ssize_t first, Py_ssize_t n, bint single, bint with_ids)
    # Calls a function on a copy of designs, which it may keep or overwrite. The answer is a new
    # reference, or NULL with the function's exception still set. In the stable ABI each count of a
    # reference is a call, so the usual answer is never made an object.
    cdef int call(self, PyObject *function, Py_ssize_t first, Py_ssize_t n, bint single,
                  bint with_ids, PyObject **answer) except -1
    # That answer as an object; for a skipped exception NaN, or RAISED if n designs share it.
    cdef object taken(self, PyObject *found, Py_ssize_t first, Py_ssize_t n)
    cdef int call_fun(self, Py_ssize_t first, Py_ssize_t n) except -1
    cdef int read_answer(self, PyObject *found, Py_ssize_t first, Py_ssize_t n) except -1
    cdef int read_rare(self, object answer, Py_ssize_t first, Py_ssize_t n) except -1
    cdef int call_part(self, Py_ssize_t index, Py_ssize_t first, Py_ssize_t n) except -1
    cdef int skip(self, Py_ssize_t first, Py_ssize_t n) except -1

    cdef inline void decode(self, Py_ssize_t i, double *x) noexcept nogil:
        self.domain.decode(self.rows + self.entries[i] * self.domain.width, x)
