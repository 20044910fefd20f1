# The extended strategy's ways to make a new design from good ones.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from .base cimport Domain, Proposal, Term
from .rng cimport Rng, fraction
from .velocity cimport Particles


# In the order of the weights of `Extended`. Checkpoints store these numbers.
cdef enum:
    FLIGHT, PERTURBATION, ECHO, COPY, STEP, NEAR_STEP, BLEND, NEAR_BLEND, CENTRE, GRAFT, COVARIANCE
    REVERSAL, INSERTION, SWAP, CROSSOVER    # of orders
    MOVES


# Each move is a pass that writes a run of rows from their `start`. The caller has chosen the other
# parents, and drawn the last two `words` for the move.
@cython.final
cdef class Moves:
    cdef Domain domain
    cdef Particles particles
    cdef Rng *rng
    # One-variable steps, as shares of the variable's range: each particle's last, or 0, and a
    # ring of those that lately moved the front. Fine steps soon crowd the others out of it, so the
    # long ones that also beat their parent have a ring of their own.
    cdef double[::1] last_step, good_steps, leaps
    cdef int64_t n_good_steps, n_leaps
    # Each particle's last variable to be moved alone; each variable's last value that was an
    # improvement; and a ring of the variables in the order of those improvements.
    cdef int64_t[::1] last_variable, improved
    cdef double[::1] good_values
    cdef int64_t n_improved

    # Equation 5, pulled toward `leader`, and toward the point one step of `a - b` from the start.
    cdef void fly(self, Proposal *proposals, Py_ssize_t n) noexcept nogil
    # Equation 13, mostly narrowed.
    cdef void perturb(self, Proposal *proposals, Py_ssize_t n) noexcept nogil
    # Tries a length of step that worked on one variable on another.
    cdef void echo(self, Proposal *proposals, Py_ssize_t n) noexcept nogil
    # Moves a random variable by `factor` of its range.
    cdef void shift(self, Proposal *proposals, Py_ssize_t n) noexcept nogil
    # Column j, or else a random one that is probably active.
    cdef Py_ssize_t active_column(self, Py_ssize_t j, const double *row) noexcept nogil
    # Takes one variable from the `donor`.
    cdef void copy(self, Proposal *proposals, Py_ssize_t n) noexcept nogil
    # Takes the values that lately improved other designs, one variable from each.
    cdef void graft(self, Proposal *proposals, Py_ssize_t n) noexcept nogil
    # Adds `factor` of `a - b`.
    cdef void step(self, Proposal *proposals, Py_ssize_t n) noexcept nogil
    # Takes each variable from the start or from the `donor`.
    cdef void blend(self, Proposal *proposals, Py_ssize_t n) noexcept nogil
    # Adds several such steps. `terms` has so many for the first design, then for the next.
    cdef void add(self, Proposal *proposals, Py_ssize_t n, const Term *terms,
                  Py_ssize_t n_terms) noexcept nogil
    # Moves every variable but the choices by a normal step, of about `factor` of its range.
    cdef void scatter(self, Proposal *proposals, Py_ssize_t n) noexcept nogil

    # The particle's last design moved the front: its step is worth an echo.
    cdef void remember(self, Py_ssize_t particle, bint beat_parent) noexcept nogil
    # The particle's last design, `row`, dominates its parent.
    cdef void remember_value(self, Py_ssize_t particle, const double *row) noexcept nogil
    cdef void transfer(self, object snapshot) except *


cdef inline double stride(uint64_t word) noexcept nogil:
    """How much of a difference to add."""
    return 0.3 + 0.6 * fraction(word)
