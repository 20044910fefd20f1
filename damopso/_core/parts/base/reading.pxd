# Copies the usual forms of an answer, without Python. Whatever is passed over here is left to the
# full reader, which also words the errors.

from cpython.object cimport PyObject
from libc.stdint cimport int64_t


# Copies n rows of `width` numbers to rows that are `stride` apart, and returns whether it could.
# `single` is the answer of a function of one design. Otherwise it has an axis for the designs.
cdef bint read_block(PyObject *answer, bint single, Py_ssize_t n, Py_ssize_t width, double *out,
                     Py_ssize_t stride) noexcept
# The numbers in a plain array of ids, or NULL for anything else.
cdef const int64_t *read_ids(PyObject *ids, Py_ssize_t *n) noexcept
