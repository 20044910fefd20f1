# Evaluations in the order in which they were told.

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint16_t

from .buffers cimport data_of

import numpy as np

# Pages that are never touched cost nothing, so this many numbers are asked for at once.
cdef Py_ssize_t MAX_PREALLOCATED_NUMBERS = 3 << 25


@cython.final
cdef class Record:
    def __init__(self, Py_ssize_t n_variables, Py_ssize_t n_values):
        self.n_variables = n_variables
        self.n_values = n_values
        self.width = <int>Field.DESIGN + n_variables + n_values

    cdef void reserve(self, Py_ssize_t more, int64_t likely) except *:
        if self.size + more <= self.room:
            return
        cdef Py_ssize_t room = self.size + max(
            more, self.size // 2, min(likely, MAX_PREALLOCATED_NUMBERS // self.width)
        )
        array = empty((room, self.width))
        if self.size:
            array[:self.size] = self.rows()
        self.reserve_tags(room)
        self.data, self.array, self.room = <double *>data_of(array), array, room

    cdef void reserve_tags(self, Py_ssize_t room) except *:
        cdef void *tags = PyMem_Realloc(self.tags, max(room, 1) * sizeof(uint16_t))
        if tags == NULL:
            raise MemoryError
        self.tags = <uint16_t *>tags

    def __dealloc__(self):
        PyMem_Free(self.tags)

    cdef void own(self, object table) except *:
        if table.dtype != np.float64 or table.shape[1:] != (self.width,):
            raise ValueError(f"a record's rows must be {self.width} floats, got {table.shape}")
        self.array = table if table.flags.carray else table.copy()
        self.reserve_tags(len(table))
        self.size = self.room = len(table)
        self.n_tagged = 0
        self.data = <double *>data_of(self.array) if self.size else NULL

    cdef void verify(self, Domain domain, int64_t least, int64_t end) except *:
        cdef Py_ssize_t i
        cdef const double *row
        for i in range(self.size):
            row = self.row(i)
            if not (least <= row[<int>Field.ID] < end
                    and 0 <= row[<int>Field.STATUS] <= <int>Status.ABANDONED
                    and fabs(row[<int>Field.DETAIL]) < 2.0 ** 53):
                raise ValueError(f"row {i} of the record has no valid id or status")
            if self.status(i) == <int>Status.OK and not (
                self.n_values and all_finite(self.values(i), self.n_values)
                and domain.contains(self.design(i))
            ):
                raise ValueError(f"row {i} of the record is not the result that it claims to be")

    cpdef object rows(self):
        return empty((0, self.width)) if self.array is None else self.array[:self.size]


# As plain numbers, since Python's enums are slow to make and to compute with.
globals()["Field"] = type("Field", (), dict(
    ID=<int>Field.ID, STATUS=<int>Field.STATUS, DETAIL=<int>Field.DETAIL, DESIGN=<int>Field.DESIGN
))
globals()["Status"] = type("Status", (), dict(
    OK=<int>Status.OK, FAILED=<int>Status.FAILED, ERROR=<int>Status.ERROR,
    TIMEOUT=<int>Status.TIMEOUT, CRASHED=<int>Status.CRASHED, OUTSIDE=<int>Status.OUTSIDE,
    INCOMPLETE=<int>Status.INCOMPLETE, DISCARDED=<int>Status.DISCARDED,
    ABANDONED=<int>Status.ABANDONED,
))
