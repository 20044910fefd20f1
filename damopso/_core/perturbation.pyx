"""Elite perturbation: a good design with one variable moved."""

from .base cimport Domain, Proposal, simd
from .rng cimport Rng


cdef void perturb(Domain domain, const Proposal *proposals, Py_ssize_t n, Rng *rng) noexcept nogil:
    cdef const Proposal *p
    cdef Py_ssize_t i
    simd.begin(domain.width, proposals, n)
    for i in range(n):
        p = proposals + i
        p.row[p.variable] = nudged(domain, p.start[p.variable], p.variable, p.factor, rng)
    if not domain.plain:
        domain.settle_each(proposals, n, False, rng)
