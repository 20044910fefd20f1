# What the strategies share. A strategy is the innermost stage.

from libc.stdint cimport int64_t

from .archive cimport Archive
from .base cimport Constraints, Domain, Proposal
from .rng cimport Rng
from .velocity cimport Particles

include "parts/search/state.pxd"
include "parts/search/stage.pxd"


cdef class Search(Stage):
    cdef Domain domain
    cdef Rng *rng
    cdef Py_ssize_t swarm_size, archive_size
    cdef int n_moves                    # that a ticket may name
    cdef double threshold, stagnation   # for detect_state
    cdef Archive archive                # None until the objectives are known
    cdef Constraints constraints
    cdef Particles particles
    cdef bint avoids_repeats            # whether `vary` does anything
    cdef bint erratic                   # two results of one design have differed
    cdef int64_t closing_from           # if so, the id from which few new designs are still to come

    # Completes the set-up.
    cdef void use(self, Rng *rng, bint noisy) except *
    # Starts to learn afresh, from results of this shape.
    cdef void set_shape(self, Py_ssize_t n_objectives, Constraints constraints) except *
    # The part of `begin_iteration` that the archive depends on.
    cdef void review(self) noexcept nogil
    cdef void sample(self, Proposal *proposals, Py_ssize_t n) noexcept nogil
    # One of its own that goes just outside it, or None.
    cdef Stage new_stage(self)
    # An empty one of the strategy's kind.
    cdef Archive new_archive(self, Py_ssize_t n_objectives, Py_ssize_t n_constraints)
