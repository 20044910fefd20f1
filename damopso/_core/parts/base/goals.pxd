# What is wanted of each objective: less, more, or a target. `_utils/goals.py` does the same for
# arrays.

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport isnan


@cython.final
cdef class Goals:
    cdef Py_ssize_t size
    cdef double[::1] signs              # -1 to maximize
    cdef bint has_targets
    cdef double[:, ::1] ends            # only then: the targets' lows and highs, or NaN

    cdef inline void costs(self, const double *measured, double *f) noexcept nogil:
        """Write the objectives as values to minimize. For a target, that is the distance."""
        cdef Py_ssize_t m
        for m in range(self.size):
            if self.has_targets and not isnan(self.ends[0, m]):
                f[m] = max(self.ends[0, m] - measured[m], measured[m] - self.ends[1, m])
                f[m] = min(f[m], DBL_MAX) if f[m] > 0.0 else 0.0
            else:
                f[m] = self.signs[m] * measured[m]
