# Turns constraint values into one violation.
#
# Each constraint is weighed against the geometric mean of its first non-zero magnitudes, which a
# few enormous values cannot drag away. The weight is a power of two, so a change of units by a
# power of two gives the identical run.
#
# An automatic equality tolerance follows the constraint's largest magnitude so far. It never
# shrinks, so a feasible member of an archive stays feasible.

cimport cython
from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, fabs, floor, frexp, ldexp

import numpy as np

cdef Py_ssize_t ENOUGH_SAMPLES = 64
cdef double MAX_AUTOMATIC_TOLERANCE = 1e-4, RELATIVE_TOLERANCE = 1e-3
# Fewer non-zero values may all be nearly feasible, and so say nothing of a constraint's scale.
cdef Py_ssize_t MIN_SCALE_SAMPLES = 8
cdef int ROUNDING_ERROR_BITS = 12


def get_automatic_tolerance(scale):
    """Return the tolerance for equalities whose values have this `scale`; 0 is an unknown one."""
    tolerance = np.minimum(RELATIVE_TOLERANCE * np.abs(scale), MAX_AUTOMATIC_TOLERANCE)
    return np.where(tolerance > 0, tolerance, MAX_AUTOMATIC_TOLERANCE)


cdef inline bint is_rounding_error(double magnitude) noexcept nogil:
    """Whether it has as few significant bits as the difference of nearly equal numbers."""
    cdef int exponent
    cdef double significand = ldexp(frexp(magnitude, &exponent), ROUNDING_ERROR_BITS)
    return significand == floor(significand)


@cython.final
cdef class Constraints:
    def __init__(self, Arena arena not None, Py_ssize_t n_inequalities, Py_ssize_t n_equalities,
                 tolerance, tolerance_limits=None):
        """`tolerance` is None for automatic ones. Limits for another number are ignored."""
        cdef Py_ssize_t j
        self.size = n_inequalities + n_equalities
        self.n_inequalities = n_inequalities
        if self.size:
            self.weights = arena.reals(self.size, 1.0)
            self.samples, self.exponents = arena.integers(self.size), arena.integers(self.size)
            self.tolerances = self.tolerance_limits = arena.reals(self.size)
        self.is_automatic = tolerance is None and n_equalities > 0
        if self.is_automatic:
            tolerance, self.tolerances = MAX_AUTOMATIC_TOLERANCE, arena.reals(self.size)
            self.scales = arena.reals(self.size)
            self.smallest_rejected = arena.reals(self.size, INFINITY)
        for j in range(n_equalities):
            self.tolerance_limits[n_inequalities + j] = tolerance
            if tolerance_limits is not None and len(tolerance_limits) == n_equalities:
                self.tolerance_limits[n_inequalities + j] = min(tolerance, tolerance_limits[j])

    cdef bint observe(self, const double *constraint_values) noexcept nogil:
        cdef Py_ssize_t j
        cdef int exponent
        cdef double typical
        cdef bint changed = False
        self.calibrated = True
        for j in range(self.size):
            self.calibrated &= self.samples[j] >= ENOUGH_SAMPLES
            if self.samples[j] < ENOUGH_SAMPLES and constraint_values[j] != 0.0:
                frexp(constraint_values[j], &exponent)
                self.samples[j] += 1
                self.exponents[j] += exponent
                typical = floor(<double>self.exponents[j] / self.samples[j])
                self.weights[j] = ldexp(1.0, -<int>min(max(typical, -1020.0), 1020.0))
                changed = True
            if self.tolerances[j] < self.tolerance_limits[j]:
                self.calibrated = False
                changed |= self.adapt_tolerance(j, fabs(constraint_values[j]))
        return changed

    cdef bint adapt_tolerance(self, Py_ssize_t j, double magnitude) noexcept nogil:
        cdef double tolerance, limit = self.tolerance_limits[j], before = self.tolerances[j]
        # An equality that holds by construction shows only rounding errors, and no scale.
        if self.scales[j] == 0.0 and magnitude <= limit and is_rounding_error(magnitude):
            tolerance = magnitude
        else:
            self.scales[j] = max(self.scales[j], magnitude)
            tolerance = min(RELATIVE_TOLERANCE * self.scales[j], limit)
        self.tolerances[j] = max(tolerance, before)
        if magnitude > self.tolerances[j]:
            self.smallest_rejected[j] = min(self.smallest_rejected[j], magnitude)
        return tolerance > before

    cdef object get_tolerances(self, bint has_sampled):
        if not self.size:
            return np.empty(0)
        has_scale = np.asarray(self.samples) >= MIN_SCALE_SAMPLES
        if self.is_automatic and not has_sampled:
            # Given results that are all within the limit may be the front of an earlier study.
            has_scale &= np.asarray(self.scales) > self.tolerance_limits
        return np.where(has_scale, self.tolerances, self.tolerance_limits)[self.n_inequalities:]

    cdef bint is_feasibility_stale(self, bint has_sampled) except -1:
        return self.is_automatic and bool(
            (self.get_tolerances(has_sampled) >= self.smallest_rejected[self.n_inequalities:]).any()
        )

    cdef void transfer(self, object snapshot) except *:
        if self.size:
            snapshot.array("constraints.weights", self.weights, DBL_MIN, DBL_MAX)
            snapshot.array("constraints.samples", self.samples, 0, ENOUGH_SAMPLES)
            snapshot.array("constraints.exponents", self.exponents, -2 ** 20, 2 ** 20)
        if self.is_automatic:
            snapshot.array("constraints.tolerances", self.tolerances, 0.0, self.tolerance_limits)
            snapshot.array("constraints.scales", self.scales, 0.0, DBL_MAX)
            snapshot.array("constraints.smallest_rejected", self.smallest_rejected, 0.0, INFINITY)
