"""The particles' velocities, and their flight."""

cimport cython
from libc.string cimport memset

from .base cimport Domain, Proposal, simd
from .rng cimport fraction


@cython.final
cdef class Particles:
    def __init__(self, Domain domain not None, Py_ssize_t swarm_size, double cognitive,
                 double social, double speed_limit):
        self.domain = domain
        self.velocity = domain.new_rows(swarm_size)
        self.cognitive = cognitive
        self.social = social
        self.speed_limit = speed_limit

    cdef void fly(self, Proposal *proposals, Py_ssize_t n) noexcept nogil:
        cdef double cognitive = self.cognitive, social = self.social
        cdef Proposal *p
        cdef Py_ssize_t i
        for i in range(n):
            p = proposals + i
            p.velocity = &self.velocity[p.particle, 0]
            p.factor = cognitive * fraction(p.words[3])
            p.social = social * fraction(p.words[3] >> 32)
        simd.fly(&self.domain.box, proposals, n, self.inertia, self.speed_limit)

    cdef void halt(self, Py_ssize_t particle) noexcept nogil:
        memset(&self.velocity[particle, 0], 0, self.domain.size * sizeof(double))

    cdef void transfer(self, object snapshot) except *:
        snapshot.array("particles.velocity", self.velocity, -1e308, 1e308)
        self.inertia = snapshot.real("particles.inertia", self.inertia)
