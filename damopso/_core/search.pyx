"""What the strategies share."""

from .archive cimport Archive
from .base cimport Constraints, Domain, Proposal
from .dominance cimport Candidate
from .rng cimport Rng

include "parts/search/state.pxi"
include "parts/search/stage.pxi"


cdef class Search(Stage):
    def __init__(self, Domain domain not None, Py_ssize_t swarm_size, Py_ssize_t archive_size):
        self.domain = domain
        self.swarm_size = swarm_size
        self.archive_size = archive_size

    cdef void use(self, Rng *rng, bint noisy) except *:
        self.rng = rng

    cdef void set_shape(self, Py_ssize_t n_objectives, Constraints constraints) except *:
        self.constraints = constraints

    cdef Stage new_stage(self):
        return None

    cdef Archive new_archive(self, Py_ssize_t n_objectives, Py_ssize_t n_constraints):
        return Archive(self.domain, n_objectives, n_constraints, self.archive_size)

    cdef void review(self) noexcept nogil:
        pass

    cdef void sample(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            self.domain.sample(proposals[i].row, self.rng)
            proposals[i].parent = proposals[i].parent_values = NULL
            proposals[i].move = NO_MOVE

    cdef void fail(self, Candidate *candidate) noexcept nogil:
        # Its momentum would carry the particle deeper into the region that fails.
        self.particles.halt(candidate.particle)

    cdef void forget(self, Py_ssize_t objective, double value) noexcept nogil:
        self.archive.remove_from(objective, value)

    cdef void transfer(self, object snapshot) except *:
        self.particles.transfer(snapshot)
        if self.archive is not None:
            self.archive.transfer(snapshot, "archive")
