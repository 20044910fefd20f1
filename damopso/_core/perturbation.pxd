# Elite perturbation (eq. 12-13): a good design with one variable moved.

from libc.math cimport copysign, fabs
from libc.stdint cimport int32_t, uint64_t

from .base cimport Domain, Flag, Proposal
from .rng cimport Rng, below, draw, fraction, index, normal


# Makes each row its `start`, with its `variable` moved by `factor` of that variable's range.
cdef void perturb(Domain domain, const Proposal *proposals, Py_ssize_t n, Rng *rng) noexcept nogil


cdef inline void draw_gaussian(Domain domain, Proposal *proposal, Rng *rng) noexcept nogil:
    """Equation 13: a random variable moves by its range times Normal(0, r^2), r uniform."""
    cdef uint64_t word = draw(rng)
    proposal.variable = <int32_t>domain.free[index(word, domain.n_free)]
    proposal.factor = fraction(word >> 32) * normal(rng)


cdef inline double nudged(Domain domain, double value, Py_ssize_t variable, double share,
                          Rng *rng) noexcept nogil:
    """An integer moves by at least one, and still needs settling. A choice takes another option."""
    cdef double low = domain.low[variable], high = domain.high[variable]
    cdef double other, step = domain.stepped_by(variable, value, share)
    if domain.is_nominal(variable):
        if domain.flags[variable] & <int>Flag.DESCRIBED:
            return domain.descriptors.neighbour(variable, <Py_ssize_t>value, rng)
        other = low + below(rng, <Py_ssize_t>(high - low))
        return min(other + (other >= value), high)
    if domain.is_whole(variable):
        step = copysign(max(fabs(step), 1.0), step)
        if value == (high if step > 0.0 else low):
            step = -step
    return min(max(value + step, low), high)


cdef inline double learning_rate(double highest, double progress, bint falling) noexcept nogil:
    """Equation 12. Its step is added to a rate that starts at its maximum, so it stays there."""
    return highest * (1.0 - progress) if falling else highest
