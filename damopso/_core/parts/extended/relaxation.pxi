# A second archive that tolerates a shrinking violation of the constraints.

cimport cython
from libc.math cimport floor, ldexp

from .base cimport Constraints
from .dominance cimport Candidate

cdef double FIRST_ALLOWED = 1.0     # violations are in units of each constraint's typical size
cdef double HALVINGS = 14.0
cdef double END = 0.7               # of the schedule


@cython.final
cdef class Relaxation:
    def __init__(self, SpacedArchive archive not None, Constraints constraints not None):
        self.archive = archive
        self.constraints = constraints
        self.allowed = FIRST_ALLOWED

    cdef void tighten(self, double progress) noexcept nogil:
        cdef double halvings = HALVINGS * progress / END, whole = floor(halvings)
        cdef Py_ssize_t member
        if progress >= END:
            self.allowed = 0.0
            return
        # Linear between powers of two, since exp2 rounds differently from platform to platform.
        self.allowed = ldexp(FIRST_ALLOWED * (1.0 - 0.5 * (halvings - whole)), -<int>whole)
        for member in range(self.archive.size - 1, -1, -1):
            if self.constraints.violation(self.archive.constraint_values_of(member)) > self.allowed:
                self.archive.remove(member)
        self.archive.review()

    cdef Py_ssize_t offer(self, const Candidate *candidates, Py_ssize_t n, Candidate *tolerated,
                          Py_ssize_t *numbers) noexcept nogil:
        cdef Py_ssize_t i, count = 0
        cdef double allowed = self.allowed
        if allowed == 0.0:
            return 0
        for i in range(n):
            tolerated[count].row, tolerated[count].f = candidates[i].row, candidates[i].f
            tolerated[count].constraint_values = candidates[i].constraint_values
            tolerated[count].violation, numbers[count] = 0.0, i
            count += candidates[i].violation <= allowed
        self.archive.offer(tolerated, count)
        return count

    cdef void transfer(self, object snapshot) except *:
        self.allowed = snapshot.real("relaxed.allowed", self.allowed, 0.0, FIRST_ALLOWED)
        self.archive.transfer(snapshot, "relaxed")
