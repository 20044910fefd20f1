# The mean of one objective's repeats, each weighted by 1 / error ** 2.
#
# A repeat without a known error counts as having the root mean square of those that are known.
# Only sums are kept, so the order of the repeats does not matter. Errors enter as ratios, which
# keeps the sums free of units, and lets an error of 0 outweigh all others.

from libc.math cimport isnan, sqrt


# A gap is a result's difference from the first of its group.
cdef struct Weights:
    double n_known, least, most     # of the known errors
    double squares                  # the sum of (error / most) ** 2
    double weight, gaps             # the sums of (least / error) ** 2, and of gaps times that
    double other_gaps               # the sum of the gaps whose error is not known


cdef inline double squared_ratio(double small, double large) noexcept nogil:
    return 1.0 if small == large else (small / large) * (small / large)


cdef void add_weighted(Weights *w, double gap, double error) noexcept nogil:
    if isnan(error):
        w.other_gaps += gap
        return
    if w.n_known == 0.0:
        w.least = w.most = error
    if error < w.least:
        w.weight *= squared_ratio(error, w.least)
        w.gaps *= squared_ratio(error, w.least)
        w.least = error
    if error > w.most:
        w.squares *= squared_ratio(w.most, error)
        w.most = error
    w.n_known += 1.0
    w.squares += squared_ratio(error, w.most)
    w.weight += squared_ratio(w.least, error)
    w.gaps += squared_ratio(w.least, error) * gap


# These three need a known error. `count` is that of all the repeats.
cdef inline double typical_weight(const Weights *w) noexcept nogil:
    return squared_ratio(w.least, w.most) * w.n_known / w.squares


cdef inline double weighted_gap(const Weights *w, double count) noexcept nogil:
    cdef double typical = typical_weight(w)
    return (w.gaps + typical * w.other_gaps) / (w.weight + typical * (count - w.n_known))


cdef inline double error_of_mean(const Weights *w, double count) noexcept nogil:
    return w.least / sqrt(w.weight + typical_weight(w) * (count - w.n_known))
