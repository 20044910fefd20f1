# Outputs on scales that have no units. The Python methods map arrays of any shape.

cimport cython
from libc.math cimport expm1, fabs, log1p

from .buffers cimport data_of

import numpy as np

cdef double MOST_SPREADS = 1e12
cdef double MOST_EXPONENT = 40.0
cdef object array = np.array


cdef inline double within(double value, double reach) noexcept nogil:
    """NaN stays."""
    return reach if value > reach else -reach if value < -reach else value


cdef object copy_of(values, double **data):
    found = array(values, float, order="C")
    data[0] = <double *>data_of(found)
    return found


@cython.final
cdef class Scale:
    def __init__(self, values):
        cdef double *ordered
        found = copy_of(values, &ordered)
        cdef Py_ssize_t n = found.size
        if n == 0 or found.ndim != 1:
            raise ValueError("a scale needs a row of values")
        found.sort()
        self.least = ordered[0] / 2
        self.spread = (ordered[n // 2] / 2 - self.least or ordered[n - 1] / 2 - self.least
                       or fabs(self.least) or 1.0)
        self.highest = self.scaled(ordered[n - 1])

    cdef double scaled(self, double value) noexcept nogil:
        return within((value / 2 - self.least) / self.spread, MOST_SPREADS)

    def to(self, values):
        cdef double *each
        cdef Py_ssize_t i
        found = copy_of(values, &each)
        for i in range(found.size):
            each[i] = self.scaled(each[i])
        return found

    def distance(self, differences):
        """Return differences between values on this scale."""
        return np.minimum(differences / 2 / self.spread, MOST_SPREADS)

    def back(self, scaled):
        return 2 * (self.least + scaled * self.spread)


@cython.final
cdef class Warp:
    def __init__(self, double side=0.0, double offset=0.0, double end=0.0):
        self.side, self.offset, self.end = side, offset, end

    cdef double warped(self, double scaled) noexcept nogil:
        if self.side == 0.0:
            return scaled
        cdef double along = self.side / self.offset * (scaled - self.end)
        return self.side * (log1p(along) if along > 0.0 else along)

    cdef double unwarped(self, double warped) noexcept nogil:
        if self.side == 0.0:
            return warped
        cdef double along = self.side * warped
        along = expm1(min(along, MOST_EXPONENT)) if along > 0.0 else along
        return self.end + self.side * self.offset * along

    cdef double slope(self, double scaled) noexcept nogil:
        return self.offset + max(self.side * (scaled - self.end), 0.0) if self.side else 1.0

    def to(self, scaled):
        cdef double *each
        cdef Py_ssize_t i
        found = copy_of(scaled, &each)
        for i in range(found.size):
            each[i] = self.warped(each[i])
        return found

    def back(self, warped):
        cdef double *each
        cdef Py_ssize_t i
        found = copy_of(warped, &each)
        for i in range(found.size):
            each[i] = self.unwarped(each[i])
        return found

    def stretch(self, scaled):
        """Return the slope of `back` at these scaled values."""
        cdef double *each
        cdef Py_ssize_t i
        found = copy_of(scaled, &each)
        for i in range(found.size):
            each[i] = self.slope(each[i])
        return found
