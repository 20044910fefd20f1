# Where the core's arrays come from. An array of NumPy's and a typed view of it take a microsecond
# or two, and a short call needs dozens. So small ones are cut from shared blocks.
#
# Every array is zeroed, and starts on a cache line. A block lives as long as any view of it.

cimport cython
from libc.stdint cimport int64_t, uint32_t


@cython.final
cdef class Arena:
    cdef double[:, ::1] spare_reals     # one row each
    cdef int64_t[:, ::1] spare_integers

    cdef double[:, ::1] table(self, Py_ssize_t n_rows, Py_ssize_t width, double value=*)
    cdef double[::1] reals(self, Py_ssize_t n, double value=*)
    cdef int64_t[:, ::1] integer_table(self, Py_ssize_t n_rows, Py_ssize_t width, int64_t value=*)
    cdef int64_t[::1] integers(self, Py_ssize_t n, int64_t value=*)
    # Copies with room for n rows or numbers.
    cdef double[:, ::1] longer_table(self, double[:, ::1] table, Py_ssize_t n)
    cdef int64_t[::1] longer(self, int64_t[::1] integers, Py_ssize_t n)
    cdef float[:, ::1] singles(self, Py_ssize_t n_rows, Py_ssize_t width, float value)
    cdef uint32_t[::1] words(self, Py_ssize_t n)
