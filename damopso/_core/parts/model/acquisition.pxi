# Acquisition functions as compiled objectives, for a swarm to search without Python.
#
# Both end with one inequality and then the equalities' means. `bound_address` gives the objectives'
# lower confidence bounds, `kappa` deviations below their means, and its inequality says that the
# design is expected to be feasible. `improvement_address` gives minus the logarithm of the expected
# hypervolume improvement times the probability of feasibility. In both, the inequality also keeps
# the design inside a trust region, and inside the rules that are Python functions.

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport isnan, log
from libc.stdint cimport uintptr_t

from .dominance cimport MAX_OBJECTIVES, covers

import numpy as np

cdef enum:
    MOST_PROCESSES = 128
    REMEMBERED = 128
    MOST_REFUSALS = 64                  # after which a search gets no more answers

cdef double WORST = 1e3                 # worse than minus the logarithm of any improvement


@cython.final
cdef class Screen:
    """Asks a Python rule only about designs that are better than all which it has allowed.

    The others would not lead a search anyway. Once the rule has raised, `error` holds that.
    """

    cdef object allows
    cdef readonly object error
    cdef public bint trusting           # at first: the designs are known to be allowed
    cdef Py_ssize_t n_columns, n_allowed, n_refused
    cdef double[:, ::1] allowed         # the values of the latest

    def __init__(self, allows, Py_ssize_t n_columns):
        self.allows, self.n_columns, self.trusting = allows, n_columns, True
        self.allowed = np.empty((REMEMBERED, MAX_OBJECTIVES))

    cdef bint refuses(self, const double *x, const double *values, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(min(self.n_allowed, <Py_ssize_t>REMEMBERED)):
            if covers(&self.allowed[k, 0], values, n):
                return False
        if not self.trusting:
            if self.n_refused == MOST_REFUSALS:
                return True
            with gil:
                try:
                    if self.error is not None or not self.allows(
                        np.array([x[k] for k in range(self.n_columns)])
                    ):
                        self.n_refused += 1
                        return True
                except BaseException as error:
                    self.error = error
                    return True
        for k in range(n):
            self.allowed[self.n_allowed % REMEMBERED, k] = values[k]
        self.n_allowed += 1
        return False


@cython.final
cdef class Acquisition:
    cdef public double kappa
    cdef public HypervolumeImprovement improvement
    cdef double[:, :, ::1] tabu         # boxes that promise no improvement: low and high features
    cdef Py_ssize_t n_tabu
    cdef public Screen screen           # or None
    cdef tuple owned
    cdef PyObject *processes[MOST_PROCESSES]
    cdef Py_ssize_t n_objectives, n_inequalities, n_equalities
    cdef double[:, ::1] targets         # the ends of each objective's, or NaN
    cdef double[::1] floors             # what no objective is taken to go below
    cdef double[::1] limits             # each inequality's threshold, warped; each equality's 0
    # For each inequality: the power to which its probability is taken, and the most that its mean
    # may be, however much the design promises.
    cdef double[::1] powers, barriers
    cdef Features features
    cdef double[::1] low, high, point

    def __init__(self, objectives, inequalities, equalities, targets, floors, limits, powers,
                 barriers, Features features not None, low, high):
        cdef Py_ssize_t i
        self.owned = (*objectives, *inequalities, *equalities)
        self.n_objectives, self.n_inequalities = len(objectives), len(inequalities)
        self.n_equalities = len(equalities)
        if not (0 < self.n_objectives <= MAX_OBJECTIVES and len(self.owned) <= MOST_PROCESSES
                and len(limits) == len(inequalities) + len(equalities)
                and len(powers) == len(barriers) == len(inequalities)):
            raise ValueError("the processes are too many, or their limits do not fit them")
        for i in range(len(self.owned)):
            if (<GaussianProcess?>self.owned[i]).table.rows != features.size:
                raise ValueError("each process must take these features")
            self.processes[i] = <PyObject *>self.owned[i]
        self.targets = np.array(targets, float, order="C").reshape(self.n_objectives, 2)
        self.floors = np.array(floors, float).reshape(self.n_objectives)
        self.powers, self.barriers = np.array(powers, float), np.array(barriers, float)
        self.limits, self.features = np.array(limits, float), features
        self.low, self.high, self.point = array([low, high, low], float).reshape(3, features.size)

    def avoid(self, boxes):
        """Keep the search for the greatest improvement out of these boxes."""
        self.n_tabu = 0
        if len(boxes):
            self.tabu = np.array(boxes, float, order="C").reshape(len(boxes), 2, self.features.size)
            self.n_tabu = len(boxes)

    @property
    def address(self):
        return <uintptr_t><PyObject *>self

    @property
    def bound_address(self):
        return <uintptr_t>&confidence_bounds

    @property
    def improvement_address(self):
        return <uintptr_t>&log_improvement

    cdef double locate(self, const double *x) noexcept nogil:
        """Work out a design's features, and return how far outside the trust region it is."""
        cdef Py_ssize_t d
        cdef double value, outside = 0.0
        self.features.write(x, &self.point[0])
        for d in range(self.features.size):
            value = self.point[d]
            outside += max(self.low[d] - value, value - self.high[d], 0.0)
        return outside

    cdef double tabu_depth(self) noexcept nogil:
        """How deep the located design is inside the boxes, in their own widths."""
        cdef Py_ssize_t b, d
        cdef double low, high, gap, depth, total = 0.0
        for b in range(self.n_tabu):
            depth = 1.0
            for d in range(self.features.size):
                low, high = self.tabu[b, 0, d], self.tabu[b, 1, d]
                if not low <= self.point[d] <= high:
                    break
                if low < high:
                    gap = min(self.point[d] - low, high - self.point[d])
                    depth = min(depth, gap / (high - low))
            else:
                total += depth + 1e-3
        return total

    cdef double mean(self, Py_ssize_t i) noexcept nogil:
        return (<GaussianProcess>self.processes[i]).mean(&self.point[0])

    cdef double deviation(self, Py_ssize_t i) noexcept nogil:
        return (<GaussianProcess>self.processes[i]).deviation()

    cdef int finish(self, const double *x, double *out, Py_ssize_t n) noexcept nogil:
        """After n objectives and the inequality: screen the design, and write the equalities."""
        cdef Py_ssize_t k
        if self.screen is not None and out[n] == 0.0:
            out[n] = self.screen.refuses(x, out, n)
        for k in range(self.n_inequalities, self.n_inequalities + self.n_equalities):
            out[n + 1 + k - self.n_inequalities] = self.mean(self.n_objectives + k) - self.limits[k]
        return 0


cdef int confidence_bounds(const double *x, size_t size, double *out, size_t width,
                           void *data) noexcept nogil:
    return write_bounds(<Acquisition>data, x, out)


cdef int log_improvement(const double *x, size_t size, double *out, size_t width,
                         void *data) noexcept nogil:
    return write_improvement(<Acquisition>data, x, out)


cdef int write_bounds(Acquisition self, const double *x, double *out) noexcept nogil:
    cdef Py_ssize_t m, k, n = self.n_objectives
    cdef double mean, hope
    out[n] = self.locate(x)
    for m in range(n):
        mean = self.mean(m)
        hope = self.kappa * self.deviation(m) if self.kappa != 0.0 else 0.0
        if isnan(self.targets[m, 0]):
            out[m] = (<GaussianProcess>self.processes[m]).warp.unwarped(mean - hope)
        else:
            out[m] = max(self.targets[m, 0] - mean, mean - self.targets[m, 1]) - hope
        out[m] = max(out[m], self.floors[m])
    for k in range(self.n_inequalities):
        out[n] += max(self.mean(n + k) - min(self.limits[k], self.barriers[k]), 0.0)
    return self.finish(x, out, n)


cdef int write_improvement(Acquisition self, const double *x, double *out) noexcept nogil:
    cdef double means[MAX_OBJECTIVES]
    cdef double deviations[MAX_OBJECTIVES]
    cdef Py_ssize_t m, k, n = self.n_objectives
    cdef double mean
    out[1] = self.locate(x)
    out[1] += self.tabu_depth()
    if out[1] > 0.0:                    # Only the way back counts, and that needs no model.
        out[0] = WORST
        return self.finish(x, out, 1)
    for m in range(n):
        means[m] = self.mean(m)
        deviations[m] = self.deviation(m)
    out[0] = -log(max(self.improvement.expected(means, deviations), 1e-300))
    for k in range(self.n_inequalities):
        mean = self.mean(n + k)
        out[0] -= self.powers[k] * log_chance((self.limits[k] - mean) / self.deviation(n + k))
        out[1] += max(mean - self.barriers[k], 0.0)
    return self.finish(x, out, 1)
