"""Rows of numbers as lines of CSV, several times as fast as Python's `repr` and equal to it.

The shortest decimal that reads back exactly is found by Giulietti's Schubfach method (2020).
"""

from cpython.bytes cimport PyBytes_AsString, PyBytes_FromStringAndSize, PyBytes_Size
from libc.math cimport isinf, isnan, signbit
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from .base cimport Field
from .buffers cimport data_of

import numpy as np

cdef enum:
    LEAST_POWER = -292
    N_POWERS = 617
    LONGEST_NUMBER = 26

cdef struct Wide:
    uint64_t high, low

# The leading 128 bits of each power of ten, rounded up.
cdef Wide POWERS[N_POWERS]
cdef char PAIRS[200]


cdef void fill_tables() except *:
    cdef int i
    for i in range(N_POWERS):
        exponent = <object>(i + LEAST_POWER)
        power = 10 ** abs(exponent)
        top, bottom = (power << 128, 1 << power.bit_length()) if exponent >= 0 else (
            1 << (power.bit_length() + 127), power
        )
        POWERS[i].high, POWERS[i].low = divmod(-(-top // bottom), 1 << 64)
    for i in range(100):
        PAIRS[2 * i], PAIRS[2 * i + 1] = 48 + i // 10, 48 + i % 10


# On import, so that no thread can find them half filled.
fill_tables()


cdef extern from "inline.h":
    uint64_t high_product "dm_high_product"(uint64_t, uint64_t) noexcept nogil


cdef inline uint64_t scaled(Wide power, uint64_t value) noexcept nogil:
    """The top 64 bits of the product, made odd if it is not exact."""
    cdef uint64_t carried = high_product(power.low, value), middle = power.high * value + carried
    return (high_product(power.high, value) + (middle < carried)) | (middle > 1)


cdef uint64_t shortest(double value, int *exponent) noexcept nogil:
    """The digits of a positive number, and their power of ten."""
    cdef uint64_t bits = 0
    memcpy(&bits, &value, sizeof(bits))
    cdef uint64_t fraction = bits & ((<uint64_t>1 << 52) - 1), field = bits >> 52
    cdef uint64_t whole = fraction | (<uint64_t>(field > 0) << 52), odd = whole & 1
    cdef int twos = <int>max(field, <uint64_t>1) - 1075
    cdef bint lopsided = fraction == 0 and field > 1
    # These constants are log10(2), log10(4 / 3) and log2(10) in fixed point.
    cdef int tens = (twos * 1262611 - 524031 * lopsided) >> 22
    cdef int shift = twos + ((-tens * 1741647) >> 19) + 1
    cdef Wide power = POWERS[-tens - LEAST_POWER]
    # Four times the number and the ends of the stretch that rounds to it, over 10 ** tens.
    cdef uint64_t low = scaled(power, (4 * whole - 2 + lopsided) << shift) + odd
    cdef uint64_t middle = scaled(power, 4 * whole << shift)
    cdef uint64_t high = scaled(power, (4 * whole + 2) << shift) - odd
    cdef uint64_t digits = middle // 4, fewer = digits // 10
    cdef bint down = low <= 40 * fewer, up = 40 * fewer + 40 <= high
    if digits >= 10 and down != up:
        exponent[0] = tens + 1
        return fewer + up
    exponent[0] = tens
    down, up = low <= 4 * digits, 4 * digits + 4 <= high
    if down == up:
        up = middle > 4 * digits + 2 or (middle == 4 * digits + 2 and digits & 1)
    return digits + up


cdef inline char *put(char *out, const char *text, Py_ssize_t n) noexcept nogil:
    memcpy(out, text, n)
    return out + n


cdef inline int spell(char *end, uint64_t number) noexcept nogil:
    """Write digits that end before `end`, and count them."""
    cdef char *out = end
    while number >= 10:
        out -= 2
        memcpy(out, PAIRS + 2 * (number % 100), 2)
        number //= 100
    if number or out == end:
        out -= 1
        out[0] = <char>(48 + number)
    return end - out


cdef char *put_whole(char *out, int64_t number) noexcept nogil:
    cdef char digits[20]
    cdef int n = spell(digits + 20, number if number >= 0 else -number)
    return put(put(out, "-", number < 0), digits + 20 - n, n)


cdef char *put_real(char *out, double value) noexcept nogil:
    cdef char spelt[20]
    cdef int exponent = 0, n, point
    cdef uint64_t number
    if isnan(value):
        return put(out, "nan", 3)
    if signbit(value):
        out, value = put(out, "-", 1), -value
    if value == 0.0 or isinf(value):
        return put(out, "0.0", 3) if value == 0.0 else put(out, "inf", 3)
    number = shortest(value, &exponent)
    n = spell(spelt + 20, number)
    cdef char *digits = spelt + 20 - n
    point = n + exponent
    while digits[n - 1] == c'0':
        n -= 1
    if not -4 < point <= 16:
        out = put(put(put(out, digits, 1), ".", n > 1), digits + 1, n - 1)
        out = put(out, "e+0", 2 + (point <= 10)) if point > 0 else put(out, "e-0", 2 + (point > -9))
        return put_whole(out, abs(point - 1))
    if point <= 0:
        return put(put(out, "0.000", 2 - point), digits, n)
    if point < n:
        return put(put(put(out, digits, point), ".", 1), digits + point, n - point)
    return put(put(put(out, digits, n), "0000000000000000", point - n), ".0", 2)


cdef inline char *put_bytes(char *out, bytes text):
    return put(out, PyBytes_AsString(text), PyBytes_Size(text))


def lines(const double[:, ::1] rows not None, tuple options, tuple statuses, dict errors,
          dict infos):
    """Return a line of the log for each row of a record whose last value is the seconds.

    `options` has, for each variable, None, an empty tuple for whole numbers, or its options'
    cells. A variable that is NaN is left blank. `errors` and `infos` hold cells by id.
    """
    cdef Py_ssize_t i, j, first = <int>Field.DESIGN + len(options), last = rows.shape[1] - 1
    cdef Py_ssize_t room = rows.shape[1] * LONGEST_NUMBER + 16
    cdef tuple cells
    cdef bint absent
    if last < first:
        raise ValueError("the rows lack a variable or the seconds")
    room *= rows.shape[0]
    for j in range(len(options)):
        if options[j]:
            cells = options[j]
            for i in range(rows.shape[0]):
                if not isnan(rows[i, <int>Field.DESIGN + j]):
                    room += len(cells[int(rows[i, <int>Field.DESIGN + j])])
    room += sum(map(len, errors.values())) + sum(map(len, infos.values()))
    buffer = np.empty(room + 1, np.uint8)
    cdef char *start = <char *>data_of(buffer)
    cdef char *out = start
    for i in range(rows.shape[0]):
        out = put_whole(out, <int64_t>rows[i, <int>Field.ID])
        for j in range(<int>Field.DESIGN, first):
            out, cells = put(out, ",", 1), options[j - <int>Field.DESIGN]
            if isnan(rows[i, j]):
                continue
            if cells is None:
                out = put_real(out, rows[i, j])
            elif cells:
                out = put_bytes(out, cells[<Py_ssize_t>rows[i, j]])
            else:
                out = put_whole(out, <int64_t>rows[i, j])
        error = errors.pop(<int64_t>rows[i, <int>Field.ID], None) if errors else None
        # An evaluation that raised has no values; NaN would say that it returned some.
        absent = error is not None
        for j in range(first, last):
            out = put(out, ",", 1)
            if not (absent and isnan(rows[i, j])):
                out = put_real(out, rows[i, j])
        out = put_bytes(put(out, ",", 1), statuses[<Py_ssize_t>rows[i, <int>Field.STATUS]])
        out = put(put_bytes(put(out, ",", 1), error or b""), ",", 1)
        out = put(put_real(out, <int64_t>(rows[i, last] * 1e9 + 0.5) / 1e9), ",", 1)
        if infos:
            out = put_bytes(out, infos.pop(<int64_t>rows[i, <int>Field.ID], b""))
        out = put(out, "\n", 1)
    return PyBytes_FromStringAndSize(start, out - start)
