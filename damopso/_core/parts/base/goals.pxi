# What is wanted of each objective.

cimport cython

import numpy as np


@cython.final
cdef class Goals:
    def __init__(self, Arena arena not None, signs, targets=None):
        cdef Py_ssize_t m
        self.size = len(signs)
        self.signs = arena.reals(self.size)
        for m in range(self.size):
            self.signs[m] = signs[m]
        if targets is None:
            return
        ends = np.array(targets, np.float64, order="C")
        if ends.shape != (2, self.size):
            raise ValueError(f"targets must have shape (2, {self.size}), got {ends.shape}")
        wanted = ~np.isnan(ends).all(axis=0)
        valid = np.isfinite(ends).all(axis=0) & (ends[0] <= ends[1]) & (np.asarray(self.signs) == 1)
        if not valid[wanted].all():
            raise ValueError("a target must have finite ends in order, and the sign 1")
        self.ends, self.has_targets = ends, wanted.any()
