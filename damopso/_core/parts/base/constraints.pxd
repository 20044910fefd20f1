# Turns constraint values into one violation, in which no constraint's units drown another's.

cimport cython
from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport fabs
from libc.stdint cimport int64_t


# Constraint values are the inequalities (feasible at <= 0), then the equalities (feasible at 0).
@cython.final
cdef class Constraints:
    cdef Py_ssize_t size, n_inequalities
    cdef double[::1] tolerances         # by constraint; 0 for an inequality
    # If they are automatic, also by constraint: their upper limits, the largest magnitudes so far,
    # and the smallest magnitudes that exceeded the tolerance of their time.
    cdef bint is_automatic
    cdef double[::1] tolerance_limits, scales, smallest_rejected
    cdef double[::1] weights
    cdef int64_t[::1] samples, exponents
    cdef bint calibrated                # `observe` has nothing more to learn

    # Learns the constraints' typical sizes; true if a weight or a tolerance changed.
    cdef bint observe(self, const double *constraint_values) noexcept nogil
    cdef bint adapt_tolerance(self, Py_ssize_t j, double magnitude) noexcept nogil
    # `has_sampled` is whether any result is of a design that the search chose.
    cdef object get_tolerances(self, bint has_sampled)
    cdef bint is_feasibility_stale(self, bint has_sampled) except -1
    cdef void transfer(self, object snapshot) except *

    cdef inline double excess(self, const double *constraint_values, Py_ssize_t j) noexcept nogil:
        cdef double value = constraint_values[j]
        return max(value if j < self.n_inequalities else fabs(value) - self.tolerances[j], 0.0)

    cdef inline double violation(self, const double *constraint_values) noexcept nogil:
        """The weighted sum of the excesses: finite, and 0 only if feasible."""
        cdef Py_ssize_t j
        cdef double excess, total = 0.0
        for j in range(self.size):
            excess = self.excess(constraint_values, j)
            total += max(excess * self.weights[j], DBL_MIN * <int>(excess > 0.0))
        return min(total, DBL_MAX)
