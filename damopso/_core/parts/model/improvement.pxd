# The hypervolume that a design is expected to add to a front, if its warped objectives are
# independent and normal.

cimport cython
from libc.stdint cimport int32_t

from .base cimport Table


@cython.final
cdef class HypervolumeImprovement:
    cdef Py_ssize_t n_objectives, n_nodes
    # For each objective, rising values from below the front to the reference: as they are,
    # warped, and the ratio of the two steps up to each.
    cdef double[:, ::1] nodes, warped, stretches
    # The ends of each objective's target, or NaN. With one, the output is not warped, and the nodes
    # are distances from the target.
    cdef double[:, ::1] targets
    cdef double[:, ::1] below           # how far the design is expected to be below each node
    # The region that the front does not dominate, as boxes: a low and a high place in `below`
    # for each objective. Where they would be too many, that region is sampled instead.
    cdef int32_t[:, :, ::1] boxes
    cdef readonly Py_ssize_t n_boxes
    cdef Table front
    cdef double[:, ::1] front_memory, draws

    # Fills an objective's rows, and its column of each point's place among the nodes.
    cdef void place_nodes(self, Py_ssize_t m, const double[:, ::1] front, double reference,
                          double floor, Warp warp, int32_t[:, ::1] places) except *
    cdef double expected(self, const double *means, const double *deviations) noexcept nogil
    cdef void integrate_distance(self, Py_ssize_t m, double mean, double deviation) noexcept nogil
    cdef double by_boxes(self) noexcept nogil
    cdef double by_samples(self) noexcept nogil


# The logarithm of the standard normal distribution function.
cdef double log_chance(double z) noexcept nogil
