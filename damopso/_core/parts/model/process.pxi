# A Gaussian process's posterior (Rasmussen and Williams, 2006, algorithm 2.1).

cimport cython
from libc.math cimport expm1, sqrt
from libc.string cimport memset

from .base cimport BAND, Table, simd

import numpy as np

cdef double LEAST_VARIANCE = 1e-18


cdef inline Py_ssize_t place_in_bands(Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t band = i // BAND
    return BAND * BAND * (band * (band + 1) // 2) + j * BAND + i % BAND


@cython.final
cdef class GaussianProcess:
    def __init__(self, is_nominal, weights, warpings, Py_ssize_t room):
        """It has no designs yet, and room for so many."""
        self.weights, self.warpings = np.array(weights, float), np.array(warpings, float)
        cdef Py_ssize_t d, width = self.weights.shape[0]
        if not self.warpings.shape[0] == width > 0 < room:
            raise ValueError("each feature needs a weight and a warping, and a process needs room")
        self.caps = np.where(is_nominal, 1.0, np.inf).reshape(width)
        self.warp = Warp()
        self.room = room = (room + BAND - 1) // BAND * BAND
        self.growths, self.point = np.zeros((2, width))
        self.points = np.zeros((width, room))
        self.table = Table(&self.points[0, 0], room, width)
        self.alpha, self.row, self.solved = np.zeros((3, room))
        self.factor, self.columns = np.zeros((2, room, room))
        self.bands = np.zeros(place_in_bands(room, 0))
        for d in range(width):
            self.growths[d] = expm1(self.warpings[d])

    cdef double mean(self, const double *features) noexcept nogil:
        cdef Py_ssize_t d
        for d in range(self.table.rows):
            self.point[d] = warped_input(features[d], self.warpings[d], self.growths[d])
        simd.matern(&self.table, self.size, &self.point[0], &self.weights[0], &self.caps[0],
                    &self.row[0], NULL)
        return self.prior_mean + simd.dot(&self.row[0], &self.alpha[0], self.size)

    cdef double deviation(self) noexcept nogil:
        simd.triangle(&self.bands[0], self.size, &self.row[0], &self.solved[0])
        cdef double explained = simd.dot(&self.solved[0], &self.solved[0], self.size)
        return sqrt(self.variance * max(1.0 - explained, 1e-14))

    cdef void whiten(self, const double *values, double *out) noexcept nogil:
        cdef Py_ssize_t i
        memset(out, 0, self.room * sizeof(double))
        for i in range(self.size):
            out[i] = (values[i] - simd.dot(&self.factor[i, 0], out, i)) / self.factor[i, i]

    cdef void append(self, const double *features, double noise) noexcept nogil:
        cdef Py_ssize_t j, first, n = self.size
        cdef double *new = &self.factor[n, 0]
        self.mean(features)
        self.whiten(&self.row[0], new)
        cdef double pivot = sqrt(max(1.0 - simd.dot(new, new, n), 0.0) + noise)
        for j in range(n):
            first = j - j % BAND
            self.columns[j, n] = -simd.dot(&self.columns[j, first], new + first, n - first) / pivot
        new[n], self.columns[n, n] = pivot, 1.0 / pivot
        for j in range(n + 1):
            self.bands[place_in_bands(n, j)] = self.columns[j, n]
        for j in range(self.table.rows):
            self.points[j, n] = self.point[j]
        self.size += 1

    def extend(self, const double[:, ::1] features not None, const double[::1] noise not None):
        """Add designs, each with its noise as a share of the prior's variance.

        Until `condition`, their results are taken to be their means: the means stay, and the
        deviations near them shrink. That is the kriging believer (Ginsbourger et al., 2010).
        """
        cdef Py_ssize_t i, n = features.shape[0]
        if features.shape[1] != self.table.rows or not noise.shape[0] == n <= self.room - self.size:
            raise ValueError("the designs do not fit the process, or there is no room for them")
        for i in range(n):
            self.append(&features[i, 0], noise[i])

    def truncate(self, Py_ssize_t n):
        """Keep only the first n designs. `condition` must follow."""
        cdef Py_ssize_t j
        while self.size > max(n, 0):
            self.size -= 1
            self.alpha[self.size] = 0.0
            for j in range(self.size + 1):
                self.columns[j, self.size] = self.bands[place_in_bands(self.size, j)] = 0.0

    def condition(self, const double[::1] values not None, Scale scale not None,
                  Warp warp not None, double variance=0.0, double pessimism=0.0):
        """Take a value for each design. A `variance` of 0 stands for the likeliest.

        The prior's mean is the likeliest, moved toward the greatest value by the share `pessimism`.
        """
        cdef Py_ssize_t i, j, n = self.size
        if not values.shape[0] == n > 0:
            raise ValueError("there must be a value for each design")
        cdef double *ones = &self.solved[0]
        cdef double *white = &self.alpha[0]
        cdef double *work = &self.row[0]
        cdef double shift, highest = 0.0, first = warp.warped(scale.scaled(values[0]))
        for i in range(n):
            work[i] = 1.0
        self.whiten(work, ones)
        for i in range(n):
            work[i] = warp.warped(scale.scaled(values[i])) - first
            highest = max(highest, work[i])
        self.whiten(work, white)
        shift = simd.dot(ones, white, n) / simd.dot(ones, ones, n)
        shift += pessimism * max(highest - shift, 0.0)
        for i in range(n):
            white[i] -= shift * ones[i]
        self.prior_mean, self.warp = first + shift, warp
        self.variance = variance or max(simd.dot(white, white, n) / n, LEAST_VARIANCE)
        for i in range(n - 1, -1, -1):
            white[i] /= self.factor[i, i]
            for j in range(i):
                white[j] -= white[i] * self.factor[i, j]

    def predict(self, const double[:, ::1] features not None, bint deviations=True):
        """Return the mean and the standard deviation of the warped output, without its noise."""
        cdef Py_ssize_t i
        if features.shape[1] != self.table.rows:
            raise ValueError("a design must have a value for each feature")
        result = np.zeros((2, features.shape[0]))
        cdef double[:, ::1] out = result
        for i in range(features.shape[0]):
            out[0, i] = self.mean(&features[i, 0])
            if deviations:
                out[1, i] = self.deviation()
        return result[0], result[1]
