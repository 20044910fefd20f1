# The extended strategy's archive for any number of objectives but two. The member that the others
# repel most leaves, unless it alone is best in an objective.
#
# Energies are kept up to date in single precision, which doubles the kernels' speed. Fitness is
# minus the energy as of the last review.

cimport cython

from .base cimport Cloud


@cython.final
cdef class EnergyArchive(SpacedArchive):
    cdef float[:, ::1] points           # (objectives - origin) * scale, laid out like the table
    # Its last two rows, in either order; NaN past the last member.
    cdef float *energy
    cdef float *trial
    cdef Cloud cloud                    # the kernels' view of `points`
    cdef double[::1] origin
    cdef Py_ssize_t changes             # since the energies were last summed afresh
    cdef double[::1] ideal              # the best value of each objective, or NaN if unknown

    cdef void locate(self, Py_ssize_t member) noexcept nogil
    cdef void admit(self, Py_ssize_t member) noexcept nogil
    cdef void change_ideal(self, Py_ssize_t m, double leaving, double entering) noexcept nogil
    cdef bint is_sole_best(self, Py_ssize_t member, const double *rival) noexcept nogil
