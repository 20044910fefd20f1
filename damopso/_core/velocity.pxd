# The particles' velocities, and their flight (eq. 5). The strategy says where a flight starts.

cimport cython

from .base cimport Domain, Proposal


@cython.final
cdef class Particles:
    cdef Domain domain
    cdef double[:, ::1] velocity
    cdef double inertia                 # w
    cdef double cognitive, social       # c1 and c2
    cdef double speed_limit             # as a share of each variable's range

    # Flies one step from each `start`, with pBest in `a` and gBest in `b`. r1 and r2 are one
    # number each, from the last word. The rows still need their choices, and settling.
    cdef void fly(self, Proposal *proposals, Py_ssize_t n) noexcept nogil
    cdef void halt(self, Py_ssize_t particle) noexcept nogil
    cdef void transfer(self, object snapshot) except *
