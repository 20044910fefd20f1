# Outputs on scales that have no units, and on which a long tail is short.

cimport cython


# Maps an output's least value to 0, and a typical one to 1. The first two fields are halved, so
# that no difference overflows.
@cython.final
cdef class Scale:
    cdef readonly double least, spread
    cdef readonly double highest        # the greatest value, scaled

    cdef double scaled(self, double value) noexcept nogil


# A rising map. With `side` 0 it is the value itself. Otherwise it is side * log(1 + side * (t -
# end) / offset), and goes on straight beyond `end`.
@cython.final
cdef class Warp:
    cdef readonly double side, offset, end

    cdef double warped(self, double scaled) noexcept nogil
    cdef double unwarped(self, double warped) noexcept nogil
    # That of `unwarped`, at a scaled value.
    cdef double slope(self, double scaled) noexcept nogil
