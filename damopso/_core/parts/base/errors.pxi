# The known standard errors of results' objectives.

cimport cython
from libc.math cimport INFINITY, isnan
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

import numpy as np


@cython.final
cdef class KnownErrors:
    def __init__(self, Py_ssize_t n_objectives):
        self.n_objectives = n_objectives
        self.ids, self.places = zeros(0, INT64), zeros(1, INT64)
        self.rows = zeros((0, n_objectives))

    cdef Py_ssize_t place_of(self, int64_t identifier) noexcept nogil:
        cdef uint64_t last = self.places.shape[0] - 1
        cdef uint64_t place = (<uint64_t>identifier * 0x9E3779B97F4A7C15ULL >> 24) & last
        while self.places[place] and self.ids[self.places[place] - 1] != identifier:
            place = (place + 1) & last
        return place

    cdef const double *find(self, int64_t identifier) noexcept nogil:
        cdef int64_t number = self.places[self.place_of(identifier)]
        if number == 0:
            return NULL
        return &self.rows[number - 1, 0]

    cdef void reserve(self, Py_ssize_t more) except *:
        cdef Py_ssize_t i, room = 16
        if self.size + more <= self.ids.shape[0]:
            return
        while room < self.size + more:
            room *= 2
        self.ids, self.rows, self.places = (
            np.resize(self.ids, room), np.resize(self.rows, (room, self.n_objectives)),
            zeros(2 * room, INT64),
        )
        for i in range(self.size):
            self.places[self.place_of(self.ids[i])] = i + 1

    cdef void put(self, const int64_t[::1] ids, const double[:, ::1] errors) except *:
        cdef Py_ssize_t i, m, place, width = self.n_objectives
        cdef bint any_known
        if errors.shape[0] != ids.shape[0] or errors.shape[1] != width:
            raise ValueError("the errors must have a row for each id, and a column an objective")
        for i in range(ids.shape[0]):
            for m in range(width):
                if errors[i, m] < 0.0 or errors[i, m] == INFINITY:
                    raise ValueError("the errors must not be negative or infinite")
        self.reserve(ids.shape[0])
        for i in range(ids.shape[0]):
            place, any_known = self.place_of(ids[i]), False
            for m in range(width):
                any_known |= not isnan(errors[i, m])
            if any_known and self.places[place] == 0:
                self.ids[self.size] = ids[i]
                self.size += 1
                self.places[place] = self.size
            if self.places[place]:
                memcpy(&self.rows[self.places[place] - 1, 0], &errors[i, 0], width * sizeof(double))

    cdef object of(self, const int64_t[::1] ids):
        found = np.full((ids.shape[0], self.n_objectives), np.nan)
        cdef double[:, ::1] rows = found
        cdef const double *row
        cdef Py_ssize_t i
        for i in range(ids.shape[0]):
            row = self.find(ids[i])
            if row != NULL:
                memcpy(&rows[i, 0], row, self.n_objectives * sizeof(double))
        return found

    cdef void transfer(self, object snapshot, int64_t least, int64_t end) except *:
        if snapshot.restoring:
            ids = zeros(snapshot.n_rows("errors.values", self.n_objectives), INT64)
        else:
            # In order, so that the state does not show which worker finished first.
            ids = np.sort(np.asarray(self.ids)[:self.size])
            ids = ids[~np.isnan(self.of(ids)).all(axis=1) & (ids >= least) & (ids < end)]
            if not len(ids):
                return
        values = self.of(ids)
        snapshot.array("errors.ids", ids, least, end - 1)
        snapshot.array("errors.values", values)
        if snapshot.restoring:
            snapshot.require((np.diff(ids) > 0).all(), "errors.ids must rise")
            self.put(ids, values)
