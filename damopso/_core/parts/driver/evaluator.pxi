# Calls the user's function and constraints, and reads the usual answers.
#
# Everything else goes to the object `rare`: ``rare.answer(answer, ids)`` and
# ``rare.constraint(index, answer, n, single)`` read any form, ``rare.info(ids, answer)`` keeps what
# is for the log, and ``rare.error(ids, x, error)`` raises, or gives a status and its detail.

cimport cython
from cpython.object cimport PyObject
from libc.math cimport NAN, isnan
from libc.stdint cimport int32_t, int64_t, uintptr_t
from libc.string cimport memcmp, memcpy, memset

from .base cimport BATCH, TOLD, Copy, Domain, Mark, Pending, Status, Ticket, read_block
from .buffers cimport HAS_GIL, Array, data_of

from _thread import _local

import numpy as np


cdef extern from "Python.h":
    PyObject *PyObject_Call(PyObject *, PyObject *, PyObject *)
    PyObject *PyErr_Occurred()
    void PyErr_WriteUnraisable(PyObject *)
    void Py_DecRef(PyObject *)
    Py_ssize_t Py_REFCNT(PyObject *)

cdef object empty = np.empty
cdef object RAISED = object()
cdef str EXCEPTION_SOURCE = "the compiled objective"
cdef Py_ssize_t N_BYTES = np.ndarray.__basicsize__ - sizeof(PyObject)
# Without the GIL, a count of references proves nothing.
cdef bint LENDS_AGAIN = HAS_GIL and N_BYTES <= MOST_BYTES

# Counts the calls of `fail_current_call`, so that native code can see cheaply that there was none.
cdef volatile size_t n_reports = 0
cdef object reports = _local()


def fail_current_call(int code):
    """Have the C objective that this thread is in count as returning `code`. Callers take turns."""
    global n_reports
    n_reports += 1
    reports.latest = n_reports, code


cdef int reported_code(size_t since, int returned) noexcept with gil:
    number, code = getattr(reports, "latest", (0, 0))
    return code if number > since else returned


cdef void report_pending_exception() noexcept with gil:
    """A Cython function without ``noexcept`` returns with its exception still set."""
    if PyErr_Occurred() != NULL:
        PyErr_WriteUnraisable(<PyObject *>EXCEPTION_SOURCE)


cdef inline void blank(double *values, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t m
    for m in range(n):
        values[m] = NAN


cdef inline int call(Native native, void *user_data, const double *x, Py_ssize_t size,
                     double *out, Py_ssize_t width) noexcept nogil:
    """`out` is blank, and stays so wherever the function fails or writes nothing."""
    cdef size_t before = n_reports
    cdef int code = native(x, size, out, width, user_data)
    if code or isnan(out[width - 1]):
        report_pending_exception()
    if n_reports != before:
        code = reported_code(before, code)
    if code:
        blank(out, width)
    return code


cdef int raise_pending() except -1:
    return -1


def call_rows(uintptr_t address, uintptr_t user_data, const double[:, ::1] x not None,
              double[:, ::1] out not None, int32_t[::1] codes not None):
    """Evaluate the rows of `x` with a C objective, without the GIL."""
    cdef Py_ssize_t i
    if not (x.shape[0] == out.shape[0] == codes.shape[0] and x.shape[1] and out.shape[1]):
        raise ValueError("x, out and codes must have a row for each design")
    with nogil:
        for i in range(x.shape[0]):
            blank(&out[i, 0], out.shape[1])
            codes[i] = call(<Native>address, <void *>user_data, &x[i, 0], x.shape[1],
                            &out[i, 0], out.shape[1])


@cython.final
cdef class ArgumentBuffer:
    def __init__(self, Py_ssize_t size):
        self.size = size

    cdef inline double *lend(self, Py_ssize_t n) except NULL:
        # A view of the array holds a reference to it, and a weak reference shows in its fields.
        cdef Array *array = <Array *>self.array
        if not (LENDS_AGAIN and array != NULL and Py_REFCNT(self.array) == 1
                and Py_REFCNT(<PyObject *>self.arguments) == 1
                and memcmp(self.array + 1, self.header, N_BYTES) == 0
                and n == self.n and array.shape[n > 0] == self.size
                and array.strides[n > 0] == sizeof(double)
                and (n == 0 or (array.shape[0] == n
                                and array.strides[0] == self.size * <Py_ssize_t>sizeof(double)))):
            self.renew(n)
        return <double *>(<Array *>self.array).data

    cdef int renew(self, Py_ssize_t n) except -1:
        array = empty((n, self.size)) if n else empty(self.size)
        self.arguments, self.array, self.n = (array,), <PyObject *>array, n
        if LENDS_AGAIN:
            memcpy(self.header, self.array + 1, N_BYTES)
        return 0


@cython.final
cdef class Part:
    def __init__(self, function, bint by_design, matrix, Py_ssize_t size, sources=(), signs=(),
                 bounds=(), targets=()):
        self.function = function
        self.by_design = by_design
        self.size = size
        if function is None:
            self.starts, self.columns, self.weights = matrix
        self.sources, self.targets = np.array(sources, np.int64), np.array(targets, np.int64)
        self.signs, self.bounds = np.array(signs, float), np.array(bounds, float)

    cdef void multiply(self, const double *x, double *raw) noexcept nogil:
        cdef Py_ssize_t k, r
        cdef double total
        for r in range(self.size):
            total = 0.0
            for k in range(self.starts[r], self.starts[r + 1]):
                total += self.weights[k] * x[self.columns[k]]
            raw[r] = total

    cdef void place(self, const double *raw, double *values) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.sources.shape[0]):
            values[self.targets[k]] = self.signs[k] * (raw[self.sources[k]] - self.bounds[k])

    def products(self, const double[:, ::1] x not None):
        """Return the matrix times each row of `x`, summed in the order that the loop uses."""
        cdef Py_ssize_t i
        products = empty((x.shape[0], self.size))
        cdef double *raw = <double *>data_of(products)
        for i in range(x.shape[0]):
            self.multiply(&x[i, 0], raw + i * self.size)
        return products


@cython.final
cdef class Evaluator:
    def __init__(self, fun, Py_ssize_t n_variables, shape, own, tuple parts=(), rare=None,
                 evaluation=None, *, bint vectorized=False, bint wants_id=False,
                 bint keeps_info=False, uintptr_t address=0, uintptr_t user_data=0, space=None):
        """`shape` and `own` count objectives, inequalities and equalities: all, and `fun`'s."""
        self.fun, self.rare, self.evaluation = fun, rare, evaluation
        self.n_variables = n_variables
        self.n_values = sum(shape)
        self.first_h = shape[0] + shape[1]
        self.n_objectives, self.n_own_g, self.n_own_h = own
        self.parts, self.n_parts = parts, len(parts)
        self.native, self.user_data = <Native>address, <void *>user_data
        self.vectorized = vectorized and not address
        self.wants_id, self.keeps_info = wants_id, keeps_info
        if space is not None and (space.named or space.bare):
            self.space = space
            if space.is_flat and not space.has_mutable_options:
                self.names, self.options = space.names, space.options
        self.buffer = ArgumentBuffer(n_variables)

    cdef void attach(self, Domain domain) except *:
        self.domain = domain
        self.private_x = domain.arena.reals(self.n_variables)

    cdef void reserve(self, Py_ssize_t n) except *:
        cdef Py_ssize_t widest = 1
        if self.marks != NULL and n <= self.ids.shape[0]:
            return
        for part in self.parts:
            widest = max(widest, (<Part>part).size)
        self.values = self.domain.arena.table(n, self.n_values)
        if self.native != NULL:
            self.native_x = self.domain.arena.table(min(n, NATIVE_ROWS), self.n_variables)
        self.raw = self.domain.arena.table(n, widest)
        self.mark_memory = self.domain.arena.reals(n * sizeof(Mark) // sizeof(double))
        self.marks = <Mark *>&self.mark_memory[0]
        self.entries = self.domain.arena.integers(n)
        self.ids = self.domain.arena.integers(n)

    cdef Py_ssize_t take(self, Pending waiting) noexcept nogil:
        cdef const Ticket *tickets = waiting.ticket(0)
        cdef int64_t *ids = &self.ids[0]
        cdef int64_t *entries = &self.entries[0]
        cdef Py_ssize_t entry, n = 0, room = self.ids.shape[0]
        for entry in range(waiting.first, waiting.end):
            if tickets[entry].move != TOLD:
                ids[n], entries[n] = tickets[entry].id, entry
                n += 1
                if n == room:
                    break
        memset(self.marks, 0, n * sizeof(Mark))     # OK, with no detail
        self.n, self.rows = n, &waiting.rows[0, 0]
        return n

    cdef inline void call_native(self, Py_ssize_t i) noexcept nogil:
        if i % NATIVE_ROWS == 0:
            self.decode_each(i, min(self.n - i, <Py_ssize_t>NATIVE_ROWS), &self.native_x[0, 0])
            blank(&self.values[i, 0], min(self.n - i, <Py_ssize_t>NATIVE_ROWS) * self.n_values)
        self.marks[i].detail = call(self.native, self.user_data,
                                    &self.native_x[i % NATIVE_ROWS, 0], self.n_variables,
                                    &self.values[i, 0], self.n_objectives + self.n_own_g)

    cdef void decode_each(self, Py_ssize_t first, Py_ssize_t n, double *x) noexcept nogil:
        cdef Copy copies[BATCH]
        cdef Py_ssize_t i, count, end = first + n, size = self.n_variables
        cdef Py_ssize_t width = self.domain.width
        while first < end:
            count = min(end - first, <Py_ssize_t>BATCH)
            for i in range(count):
                copies[i] = Copy(x + i * size, self.rows + self.entries[first + i] * width)
            self.domain.decode_each(copies, count)
            first, x = first + count, x + count * size

    cdef object sheet(self, Py_ssize_t first, Py_ssize_t n):
        sheet = empty((n, self.n_variables))
        self.decode_each(first, n, <double *>data_of(sheet))
        return sheet

    cdef dict named(self, Py_ssize_t i):
        cdef Py_ssize_t j
        cdef tuple options
        cdef double *x = &self.private_x[0]
        self.decode(i, x)
        design = {}
        for j in range(self.n_variables):
            options = self.options[j]
            if options is None:
                design[self.names[j]] = x[j]
            elif options:
                design[self.names[j]] = options[<Py_ssize_t>x[j]]
            else:
                design[self.names[j]] = <int64_t>x[j]
        return design

    cdef tuple new_arguments(self, Py_ssize_t first, Py_ssize_t n, bint single, bint with_ids):
        if not single:
            design = self.sheet(first, n)
            design = design if self.space is None else self.space.arguments(design)
        elif self.names is not None:
            design = self.named(first)
        else:
            design = self.sheet(first, 1)[0]
            design = design if self.space is None else self.space.argument(design)
        if not with_ids:
            return (design,)
        return design, self.ids[first] if single else np.array(self.ids[first:first + n])

    cdef inline int call(self, PyObject *function, Py_ssize_t first, Py_ssize_t n, bint single,
                         bint with_ids, PyObject **answer) except -1:
        if not with_ids and self.space is None:
            if single:
                self.decode(first, self.buffer.lend(0))
            else:
                self.decode_each(first, n, self.buffer.lend(n))
            answer[0] = PyObject_Call(function, <PyObject *>self.buffer.arguments, NULL)
        else:
            arguments = self.new_arguments(first, n, single, with_ids)
            answer[0] = PyObject_Call(function, <PyObject *>arguments, NULL)
        return 0

    cdef inline int call_fun(self, Py_ssize_t first, Py_ssize_t n) except -1:
        cdef PyObject *answer
        self.call(<PyObject *>self.fun, first, n, not self.vectorized, self.wants_id, &answer)
        if answer != NULL and self.n_own_g + self.n_own_h == 0 and read_block(
            answer, not self.vectorized, n, self.n_objectives, &self.values[first, 0], self.n_values
        ):
            Py_DecRef(answer)
            return True
        return self.read_answer(answer, first, n)

    cdef object taken(self, PyObject *found, Py_ssize_t first, Py_ssize_t n):
        if found == NULL:
            return NAN if self.skip(first, n) else RAISED
        answer = <object>found
        Py_DecRef(found)
        return answer

    cdef int read_answer(self, PyObject *found, Py_ssize_t first, Py_ssize_t n) except -1:
        cdef double *out = &self.values[first, 0]
        cdef bint single = not self.vectorized
        cdef Py_ssize_t stride = self.n_values, n_f = self.n_objectives
        answer = self.taken(found, first, n)
        if answer is RAISED:
            return False
        if type(answer) is self.evaluation:
            if self.keeps_info and answer.info is not None:
                self.rare.info(np.array(self.ids[first:first + n]), answer)
            f, g, h = answer.f, answer.g, answer.h
            if (answer.f_error is None
                    and read_block(<PyObject *>f, single, n, n_f, out, stride)
                    and (self.n_own_g == 0 if g is None else
                         read_block(<PyObject *>g, single, n, self.n_own_g, out + n_f, stride))
                    and (self.n_own_h == 0 if h is None else
                         read_block(<PyObject *>h, single, n, self.n_own_h, out + self.first_h,
                                    stride))):
                return True
        elif self.keeps_info:
            self.rare.info(np.array(self.ids[first:first + n]), answer)
        self.read_rare(answer, first, n)
        return True

    cdef int read_rare(self, object answer, Py_ssize_t first, Py_ssize_t n) except -1:
        cdef double *out = &self.values[first, 0]
        cdef Py_ssize_t i, stride = self.n_values, n_f = self.n_objectives
        cdef const double[:, ::1] rows = self.rare.answer(answer, self.ids[first:first + n])
        if rows.shape[0] != n or rows.shape[1] != n_f + self.n_own_g + self.n_own_h:
            raise ValueError("the answer was read into the wrong shape")
        for i in range(n):
            memcpy(out + i * stride, &rows[i, 0], (n_f + self.n_own_g) * sizeof(double))
            memcpy(out + i * stride + self.first_h, &rows[i, 0] + n_f + self.n_own_g,
                   self.n_own_h * sizeof(double))
        return 0

    cdef int call_part(self, Py_ssize_t index, Py_ssize_t first, Py_ssize_t n) except -1:
        cdef Part part = <Part>self.parts[index]
        cdef bint single = part.by_design or not self.vectorized
        cdef Py_ssize_t i, k, count = 1 if single else n, stride = self.raw.shape[1]
        cdef const double[:, ::1] rows
        cdef PyObject *found
        i = first
        while i < first + n:
            if part.function is None:
                self.decode(i, &self.private_x[0])
                part.multiply(&self.private_x[0], &self.raw[i, 0])
                i += 1
                continue
            self.call(<PyObject *>part.function, i, count, single, False, &found)
            answer = self.taken(found, first, n)
            if answer is RAISED:
                return False
            if not read_block(<PyObject *>answer, single, count, part.size, &self.raw[i, 0],
                              stride):
                rows = self.rare.constraint(index, answer, count, single)
                if rows.shape[0] != count or rows.shape[1] != part.size:
                    raise ValueError("a constraint was read into the wrong shape")
                for k in range(count if part.size else 0):
                    memcpy(&self.raw[i + k, 0], &rows[k, 0], part.size * sizeof(double))
            i += count
        for i in range(first, first + n):
            part.place(&self.raw[i, 0], &self.values[i, 0])
        return True

    cdef int skip(self, Py_ssize_t first, Py_ssize_t n) except -1:
        """Mark a design as failed by the pending exception. False if it may be any of several."""
        try:
            raise_pending()
        except Exception as error:
            if self.marks[first].status != <int>Status.OK:
                return True
            ids = np.array(self.ids[first:first + n])
            status, detail = self.rare.error(ids, self.sheet(first, n), error)
            self.marks[first] = Mark(status, detail)
        return n == 1

    cdef inline int evaluate(self, Py_ssize_t first, Py_ssize_t n) except -1:
        cdef Py_ssize_t i
        if self.native != NULL:
            with nogil:
                self.call_native(first)
        elif not self.call_fun(first, n):
            return False
        for i in range(self.n_parts):
            if not self.call_part(i, first, n):
                return False
        return True
