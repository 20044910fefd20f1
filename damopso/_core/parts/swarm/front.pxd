# The archive as the user gets it.

from .archive cimport Archive
from .base cimport Constraints, Domain, Goals, Record


# The designs, values and unweighted violations, in the user's units and signs. A full archive
# drops good designs, which may dominate later members. With a record and its contenders, they
# replace those members. Without one, an objective that has a target is given as its distance.
# An archive `is_partial` if some results were never offered to it.
cdef tuple read_front(Domain domain, Archive archive, Constraints constraints, Goals goals,
                      Record record, Record contenders, bint is_partial=*)
