# A Matérn 5/2 kernel with a length scale and an input warping for each feature.

cimport cython
from libc.math cimport expm1, fabs, log1p

from .base cimport Table, padded, simd

import numpy as np

cdef double STRAIGHT = 1e-5         # a warping below this is left to its series


cdef inline double warped_input(double value, double warping, double growth) noexcept nogil:
    """A feature on a scale that stretches its low end, or with a negative warping its high end.

    `growth` is expm1(warping). A warping of log(high / low) is the logarithmic scale.
    """
    if fabs(warping) < STRAIGHT or not 0.0 < value < 1.0:
        return value + 0.5 * warping * max(value * (1.0 - value), 0.0)
    return log1p(growth * value) / warping


@cython.final
cdef class Kernel:
    """The correlations among designs, and the likelihood's gradient by their hyperparameters."""

    cdef const double[:, ::1] features
    cdef double[:, ::1] points, turns, values, slopes
    cdef double[::1] weights, caps, point, work

    def __init__(self, const double[:, ::1] features not None, is_nominal):
        cdef Py_ssize_t n = features.shape[0], width = features.shape[1]
        self.features = features
        self.caps = np.where(is_nominal, 1.0, np.inf).reshape(width)
        self.points, self.turns = np.zeros((2, width, padded(n)))
        self.values, self.slopes = np.zeros((2, n, padded(n)))
        self.point, self.work = np.zeros(width), np.zeros(2 * padded(n))

    def matrix(self, const double[::1] weights not None, const double[::1] warpings not None,
               const double[::1] noise not None):
        """Return the lower triangle, with `noise` added to the diagonal, in Fortran's order."""
        cdef Py_ssize_t i, j, d, n = self.features.shape[0], width = self.features.shape[1]
        cdef Table table = Table(&self.points[0, 0], self.points.shape[1], width)
        cdef double growth, value
        if not (weights.shape[0] == warpings.shape[0] == width and noise.shape[0] == n):
            raise ValueError("each feature needs a weight and a warping, and each design a noise")
        self.weights = np.array(weights)
        for d in range(width):
            growth = expm1(warpings[d])
            for i in range(n):
                value = self.features[i, d]
                self.points[d, i] = warped_input(value, warpings[d], growth)
                # How the point moves with the warping.
                if fabs(warpings[d]) < STRAIGHT or not 0.0 < value < 1.0:
                    self.turns[d, i] = 0.5 * max(value * (1.0 - value), 0.0)
                else:
                    self.turns[d, i] = ((growth + 1.0) * value / (1.0 + growth * value)
                                        - self.points[d, i]) / warpings[d]
        matrix = np.zeros((n, n), order="F")
        cdef double[::1, :] lower = matrix
        for i in range(n):
            for d in range(width):
                self.point[d] = self.points[d, i]
            simd.matern(&table, i, &self.point[0], &weights[0], &self.caps[0],
                        &self.values[i, 0], &self.slopes[i, 0])
            for j in range(i):
                lower[i, j] = self.values[i, j]
            lower[i, i] = 1.0 + noise[i]
        return matrix

    def gradient(self, const double[::1, :] inverse not None, const double[::1] alpha not None):
        """Return that of (log det K + y . alpha) / 2, where alpha is K's inverse times y, by the
        logarithm of each weight, by each warping, and by each noise. `matrix` has just made K."""
        cdef Py_ssize_t i, j, d, n = self.features.shape[0], width = self.features.shape[1]
        cdef Py_ssize_t room = self.points.shape[1]
        cdef double *pull = &self.work[0]
        cdef double *terms = pull + room
        cdef const double *points
        cdef const double *turns
        cdef double gap, cap
        if not inverse.shape[0] == inverse.shape[1] == alpha.shape[0] == n:
            raise ValueError("the inverse and alpha must fit the designs")
        result = np.zeros(2 * width + n)
        cdef double[::1] totals = result
        for j in range(2 * room):
            pull[j] = 0.0
        for i in range(n):
            totals[2 * width + i] = 0.5 * (inverse[i, i] - alpha[i] * alpha[i])
            for j in range(i):
                pull[j] = (inverse[i, j] - alpha[i] * alpha[j]) * self.slopes[i, j]
            for d in range(width):
                points, turns, cap = &self.points[d, 0], &self.turns[d, 0], self.caps[d]
                for j in range(i):
                    gap = points[i] - points[j]
                    terms[j] = gap * gap if gap * gap < cap else cap
                totals[d] += self.weights[d] * simd.dot(pull, terms, i)
                for j in range(i):
                    terms[j] = (points[i] - points[j]) * (turns[i] - turns[j])
                totals[width + d] += 2.0 * self.weights[d] * simd.dot(pull, terms, i)
        return result[:2 * width], result[2 * width:]
