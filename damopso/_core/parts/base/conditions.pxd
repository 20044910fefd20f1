# Columns that exist only for some values of others.
#
# A column is active if all its clauses hold. They include those of its parents, so it does not
# matter what an inactive parent holds. A clause holds if its column lies in one of its runs.

cimport cython
from libc.stdint cimport int64_t


# Where a run's ends are among its four numbers.
cdef enum Units:
    OF_USER = 0
    OF_SEARCH = 2


@cython.final
cdef class Conditions:
    cdef const int64_t[:, ::1] spans    # for each column: its first clause, and the end
    cdef const int64_t[:, ::1] clauses  # a parent column, its first run, and the end
    cdef const double[:, ::1] runs
    cdef const int64_t[::1] columns     # those that have clauses, each after its parents

    cdef bint is_active(self, Py_ssize_t j, const double *row, Units units) noexcept nogil
