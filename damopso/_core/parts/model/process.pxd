# A Gaussian process for one output, on designs given as features. Any two values of a nominal
# feature are as far apart as the ends of a range.
#
# It models a warp of the output, in which a long tail is short. Its Cholesky factor grows by a row
# for each design, so a process that is kept and one that is built anew agree bit for bit.

cimport cython

from .base cimport Table


@cython.final
cdef class GaussianProcess:
    cdef readonly Py_ssize_t size, room
    cdef Warp warp
    cdef readonly double prior_mean, variance
    cdef double[::1] weights, warpings, growths
    cdef double[::1] caps               # on a squared gap: 1 if nominal, and otherwise none
    cdef double[:, ::1] points          # warped, a column for each
    cdef Table table
    cdef double[::1] alpha              # the mean is prior_mean + alpha . correlations
    cdef double[:, ::1] factor, columns  # the Cholesky factor, and its inverse transposed
    cdef double[::1] bands              # that inverse as `simd.triangle` takes it
    cdef double[::1] point, row, solved

    # The mean of the warped output. `deviation` may then be called for the same design.
    cdef double mean(self, const double *features) noexcept nogil
    cdef double deviation(self) noexcept nogil
    cdef void append(self, const double *features, double noise) noexcept nogil
    # Writes the factor's inverse times `values`.
    cdef void whiten(self, const double *values, double *out) noexcept nogil
