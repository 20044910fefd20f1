# The expected hypervolume improvement (Emmerich, 2005): what a design adds to a front.
#
# It is the integral, over all that the front does not dominate, of the chance that the design
# dominates that point. The chance is a product over the objectives, so a box's integral is one too.
# The boxes are those of the front's local upper bounds (Lacour, Klamroth and Fonseca, 2017).

cimport cython
from libc.math cimport INFINITY, NAN, erfc, exp, fabs, isnan, log, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from .base cimport Table, padded, simd
from .buffers cimport data_of
from .dominance cimport MAX_OBJECTIVES

import numpy as np

cdef enum:
    REACH = 8                       # in standard deviations
    STEPS = 64                      # of the table, in each of those
    N_EXTRA = 16

# Between nodes a warp counts as straight. These are added to the front's own, in extents from its
# best value.
cdef double EXTRA_NODES[N_EXTRA]
EXTRA_NODES[:] = [-2, -1, -0.5, -0.25, -0.1, -0.03, 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75,
                  0.85, 0.95]

cdef double SHORTFALLS[2 * REACH * STEPS + 2]
cdef double ROOT_HALF = 0.7071067811865476, PEAK = 0.3989422804014327

cdef int _i
cdef double _z
for _i in range(2 * REACH * STEPS + 2):
    _z = <double>_i / STEPS - REACH
    SHORTFALLS[_i] = PEAK * exp(-0.5 * _z * _z) + 0.5 * _z * erfc(-_z * ROOT_HALF)


cdef inline double shortfall(double z) noexcept nogil:
    """The mean of max(z - Z, 0) for a standard normal Z. The far tail is too fat, on purpose:
    a search for the greatest improvement then has a slope to follow everywhere."""
    cdef double place = (z + REACH) * STEPS
    cdef int i
    if z >= REACH:
        return z
    if not place > 0.0:
        place = REACH / z
        place *= place
        place *= place
        return SHORTFALLS[0] * place * place
    i = <int>place
    return SHORTFALLS[i] + (place - i) * (SHORTFALLS[i + 1] - SHORTFALLS[i])


cdef double log_chance(double z) noexcept nogil:
    if z > 6.0:
        return 0.0
    return log(0.5 * erfc(-z * ROOT_HALF)) if z > -20.0 else log(PEAK / -z) - 0.5 * z * z


cdef Py_ssize_t find_bounds(const int32_t[:, ::1] ranks, Py_ssize_t n_points,
                            int32_t[:, ::1] bounds) noexcept nogil:
    """List the local upper bounds, each as the point that limits it in each objective.

    The rows after the points are the reference's faces. Returns -1 if `bounds` is too short.
    """
    cdef int32_t old[MAX_OBJECTIVES]
    cdef Py_ssize_t p, b, j, k, n = 1, width = ranks.shape[1]
    cdef size_t size = width * sizeof(int32_t)
    for j in range(width):
        bounds[0, j] = n_points + j
    for p in range(n_points):
        for b in range(n - 1, -1, -1):
            for j in range(width):
                if ranks[p, j] >= ranks[bounds[b, j], j]:
                    break
            else:
                memcpy(old, &bounds[b, 0], size)
                n -= 1
                for j in range(width):
                    bounds[b, j] = bounds[n, j]
                for j in range(width):
                    for k in range(width):
                        if k != j and ranks[old[k], j] >= ranks[p, j]:
                            break
                    else:
                        if n == bounds.shape[0]:
                            return -1
                        memcpy(&bounds[n, 0], old, size)
                        bounds[n, j] = p
                        n += 1
    return n


@cython.final
cdef class HypervolumeImprovement:
    def __init__(self, points, reference_point, warps, targets,
                 const double[::1] floors not None, bits, Py_ssize_t most_boxes=2500,
                 Py_ssize_t n_draws=96):
        """All are in scaled objectives. Nothing counts below an objective's floor.

        If the front of the `points` has too many boxes, the Generator `bits` draws samples.
        """
        cdef const double[::1] reference = reference_point
        cdef Py_ssize_t b, j, k, width = reference.shape[0]
        cdef int32_t low
        if not (0 < width <= MAX_OBJECTIVES and most_boxes > 0 < n_draws
                and points.shape[1] == len(warps) == floors.shape[0] == width):
            raise ValueError("each objective needs a reference, a warp and a floor")
        points = points[(points < reference_point).all(axis=1)]
        cdef const double[:, ::1] front = points.take(non_dominated(points), 0)
        cdef Py_ssize_t n = front.shape[0]
        self.n_objectives, self.n_nodes = width, n + N_EXTRA + 1
        self.targets = array(targets, float, order="C").reshape(width, 2)
        self.nodes, self.warped, self.stretches, self.below = np.zeros((4, width, self.n_nodes + 1))
        # Places in `below` count from 1, since 0 stands for minus infinity. The rows after the
        # points are the reference's faces.
        cdef int32_t[:, ::1] places = np.zeros((n + width, width), np.int32)
        cdef int32_t[:, ::1] bounds = np.empty((most_boxes, width), np.int32)
        for j in range(width):
            self.place_nodes(j, front, reference[j], floors[j], <Warp?>warps[j], places)
            places[n + j, j] = self.n_nodes
        self.n_boxes = find_bounds(places, n, bounds)
        if self.n_boxes < 0:
            self.front_memory = np.full((width, padded(n)), NAN)
            for j in range(width):
                for k in range(n):
                    self.front_memory[j, k] = self.nodes[j, places[k, j] - 1]
            levels = np.tile((np.arange(n_draws) + 0.5) / n_draws, (width, 1))
            self.draws = bits.permuted(levels, axis=1).T.copy()
            self.front = Table(&self.front_memory[0, 0], padded(n), width)
            return
        self.boxes = np.empty((self.n_boxes, width, 2), np.int32)
        for b in range(self.n_boxes):
            for j in range(width):
                low = 0
                for k in range(j):
                    low = max(low, places[bounds[b, k], j])
                self.boxes[b, j, 0] = j * (self.n_nodes + 1) + low
                self.boxes[b, j, 1] = j * (self.n_nodes + 1) + places[bounds[b, j], j]

    cdef void place_nodes(self, Py_ssize_t m, const double[:, ::1] front, double reference,
                          double floor, Warp warp, int32_t[:, ::1] places) except *:
        cdef Py_ssize_t i, k, n = front.shape[0]
        cdef double step, best = min(reference - 1.0, 0.0) if n == 0 else INFINITY
        unsorted = np.empty(self.n_nodes)
        cdef double *values = <double *>data_of(unsorted)
        for i in range(n):
            values[i], best = front[i, m], min(best, front[i, m])
        for k in range(N_EXTRA):
            values[n + k] = min(best + EXTRA_NODES[k] * (reference - best), reference)
        values[n + N_EXTRA] = reference
        order = unsorted.argsort(kind="stable")
        for k in range(self.n_nodes):
            i = (<Py_ssize_t *>data_of(order))[k]
            if i < n:
                places[i, m] = k + 1
            self.nodes[m, k] = max(values[i], floor)
            self.warped[m, k] = warp.warped(self.nodes[m, k])
            self.stretches[m, k] = warp.slope(self.nodes[m, k]) * (k > 0 or floor == -INFINITY)
            step = self.warped[m, k] - self.warped[m, k - 1] if k else 0.0
            if step > 1e-6:
                self.stretches[m, k] = (self.nodes[m, k] - self.nodes[m, k - 1]) / step

    cdef double expected(self, const double *means, const double *deviations) noexcept nogil:
        cdef Py_ssize_t m, k
        cdef double before, here, total, scale
        for m in range(self.n_objectives):
            if not isnan(self.targets[m, 0]):
                self.integrate_distance(m, means[m], deviations[m])
                continue
            before, total, scale = 0.0, 0.0, 1.0 / deviations[m]
            for k in range(self.n_nodes):
                here = deviations[m] * shortfall((self.warped[m, k] - means[m]) * scale)
                total += (here - before) * self.stretches[m, k]
                self.below[m, k + 1], before = total, here
        return self.by_boxes() if self.n_boxes >= 0 else self.by_samples()

    cdef void integrate_distance(self, Py_ssize_t m, double mean, double deviation) noexcept nogil:
        """Fill `below` for a distance from a target. The mean is mirrored to lie above the target's
        centre, so that no large terms cancel."""
        cdef Py_ssize_t k
        cdef double half = 0.5 * (self.targets[m, 1] - self.targets[m, 0])
        cdef double reach, above = fabs(mean - self.targets[m, 0] - half)
        cdef double near = (half - above) / deviation, far = (-half - above) / deviation
        cdef double start = shortfall(near) + shortfall(far)
        for k in range(self.n_nodes):
            reach = max(self.nodes[m, k], 0.0) / deviation
            self.below[m, k + 1] = max(
                deviation * (shortfall(near + reach) + shortfall(far - reach) - start),
                self.below[m, k],
            )

    cdef double by_boxes(self) noexcept nogil:
        cdef const double *below = &self.below[0, 0]
        cdef const int32_t *ends = &self.boxes[0, 0, 0]
        cdef Py_ssize_t _, m
        cdef double volume, total = 0.0
        for _ in range(self.n_boxes):
            volume = below[ends[1]]
            for m in range(1, self.n_objectives):
                volume *= below[ends[2 * m + 1]] - below[ends[2 * m]]
            total += volume
            ends += 2 * self.n_objectives
        return total

    cdef double by_samples(self) noexcept nogil:
        """Sample all that the design may dominate, most densely near it, and count what is free."""
        cdef double point[MAX_OBJECTIVES]
        cdef Py_ssize_t s, m, k, half, left, last = self.n_nodes
        cdef double share, wanted, weight, free = 1e-9, every = 0.0, volume = 1.0
        for m in range(self.n_objectives):
            volume *= self.below[m, last]
        for s in range(self.draws.shape[0]):
            weight = 1.0
            for m in range(self.n_objectives):
                share = self.draws[s, m]
                wanted = share * sqrt(share) * self.below[m, last]
                weight *= sqrt(share)
                k, left = 0, last
                while left > 1:
                    half = left >> 1
                    k += half * (self.below[m, k + half] < wanted)
                    left -= half
                # It lies between node k - 1 and node k, which the same members cover.
                point[m] = self.nodes[m, k - 1] if k else -1e308
            every += weight
            if not simd.any_covers(&self.front, self.front.stride, point):
                free += weight
        return volume * free / every

    def of(self, const double[::1] means not None, const double[::1] deviations not None):
        """Return the expected improvement of one design."""
        if not means.shape[0] == deviations.shape[0] == self.n_objectives:
            raise ValueError("there must be a mean and a deviation for each objective")
        return self.expected(&means[0], &deviations[0])
