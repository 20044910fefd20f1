# The front of some points, and the reference point of its hypervolume.

from libc.math cimport INFINITY, NAN

from .base cimport Arena, simd
from .buffers cimport data_of
from .dominance cimport MAX_OBJECTIVES, Front

import numpy as np


def non_dominated(const double[:, ::1] points not None, Py_ssize_t known=0):
    """Return the numbers of the rows that nothing dominates; of equal rows, the first.

    The first `known` rows are known not to dominate each other.
    """
    cdef Py_ssize_t i, m, victim, n = points.shape[0], width = points.shape[1]
    cdef Front front = Front(Arena(), width, max(n, 1), 1)
    front.ordered = False
    for i in range(n):
        if i >= known:
            if front.size and simd.any_covers(&front.objectives, front.size, &points[i, 0]):
                continue
            victim = front.next_covered(0, &points[i, 0])
            while victim >= 0:
                front.size -= 1
                front.move(victim, front.size)
                front.table[0, front.size] = NAN
                victim = front.next_covered(victim, &points[i, 0])
        for m in range(width):
            front.table[m, front.size] = points[i, m]
        front.table[width, front.size] = i
        front.size += 1
    rows = np.empty(front.size, np.intp)
    for i in range(front.size):
        (<Py_ssize_t *>data_of(rows))[i] = <Py_ssize_t>front.table[width, i]
    rows.sort()
    return rows


cdef void find_ends(const double[:, ::1] points, const Py_ssize_t[::1] rows, double *low,
                    double *high) noexcept nogil:
    cdef Py_ssize_t i, m
    for m in range(points.shape[1]):
        low[m], high[m] = INFINITY, -INFINITY
        for i in range(rows.shape[0]):
            low[m], high[m] = min(low[m], points[rows[i], m]), max(high[m], points[rows[i], m])


def reference_point(points, double worst_trade, double margin, double least_extent):
    """Return a point that is a `margin` of its extent beyond the front of these points.

    One that gives up `worst_trade` times more than it gains does not widen the front.
    """
    cdef const double[:, ::1] front = points.take(non_dominated(points), 0)
    cdef Py_ssize_t i, m, n = front.shape[0], width = front.shape[1]
    cdef double[:, ::1] traded = np.empty((n, width))
    cdef double low[MAX_OBJECTIVES]
    cdef double high[MAX_OBJECTIVES]
    cdef double unused[MAX_OBJECTIVES]
    cdef double total
    if not (n and 0 < width <= MAX_OBJECTIVES):
        raise ValueError("there must be a point, and not too many objectives")
    find_ends(front, np.arange(n, dtype=np.intp), low, high)
    for i in range(n):
        total = 0.0
        for m in range(width):
            traded[i, m] = (front[i, m] - low[m]) / (high[m] - low[m] or 1.0)
            total += traded[i, m]
        for m in range(width):
            traded[i, m] += total / worst_trade
    find_ends(front, non_dominated(traded), unused, high)
    return array([high[m] + margin * max(high[m] - low[m], least_extent) for m in range(width)])
