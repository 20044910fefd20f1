# The C kernels of csrc/kernels.h, which documents them, and the set chosen at import.

from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from "kernels.h" nogil:
    enum:
        BLOCK "DM_BLOCK"
        WIDE_BLOCK "DM_WIDE_BLOCK"
        CLOUD_BLOCK "DM_CLOUD_BLOCK"
        BAND "DM_BAND"
        APART "DM_APART"
        COVERED "DM_COVERED"
        COVERS "DM_COVERS"

    ctypedef struct Table "dm_table":
        double *values
        Py_ssize_t stride
        Py_ssize_t rows

    ctypedef struct Box "dm_box":
        const double *low
        const double *high
        Py_ssize_t size

    ctypedef struct Cloud "dm_cloud":
        float *values
        Py_ssize_t stride
        Py_ssize_t rows
        float symmetry
        float softening

    ctypedef struct Proposal "dm_proposal":
        double *row
        const double *start
        const double *a
        const double *b
        double factor, social
        double *velocity
        const double *donor
        uint64_t words[4]
        const double *parent
        const double *leader
        const double *parent_values
        const void *pool
        int64_t id
        int32_t particle, move, member, variable

    ctypedef struct Term "dm_term":
        const double *a
        const double *b
        double factor

    ctypedef struct Copy "dm_copy":
        double *target
        const double *source

    ctypedef struct Query "dm_query":
        double *values
        const double *point
        Py_ssize_t answer

    float narrowed "dm_narrow"(double)

    ctypedef struct Kernels "dm_kernels":
        const char *name
        bint (*any_covers)(const Table *, Py_ssize_t, const double *) noexcept nogil
        int (*relate)(const Table *, Py_ssize_t, const double *) noexcept nogil
        Py_ssize_t (*find_covered)(
            const Table *, Py_ssize_t, Py_ssize_t, const double *) noexcept nogil
        void (*screen)(const Cloud *, Py_ssize_t, const Table *, Py_ssize_t, const double *,
                       uint64_t *, uint64_t *) noexcept nogil
        void (*covered_each)(const Table *, Py_ssize_t, Query *, Py_ssize_t) noexcept nogil
        void (*erase_each)(const Table *, Py_ssize_t, Query *, Py_ssize_t) noexcept nogil
        void (*nearest_each)(const Table *, Py_ssize_t, Query *, Py_ssize_t, const double *,
                             double *) noexcept nogil
        Py_ssize_t (*argmin)(const double *, Py_ssize_t) noexcept nogil
        Py_ssize_t (*successor)(const double *, Py_ssize_t, double) noexcept nogil
        Py_ssize_t (*find_equal)(const double *, Py_ssize_t, Py_ssize_t, double) noexcept nogil
        float (*repel)(
            const Cloud *, Py_ssize_t, const float *, const float *, float *) noexcept nogil
        void (*withdraw)(const Cloud *, Py_ssize_t, const float *, float *) noexcept nogil
        Py_ssize_t (*most_above)(const float *, Py_ssize_t, float) noexcept nogil
        void (*draw_words)(const uint64_t *, Proposal *, Py_ssize_t) noexcept nogil
        void (*copy)(Py_ssize_t, const Copy *, Py_ssize_t) noexcept nogil
        void (*begin)(Py_ssize_t, const Proposal *, Py_ssize_t) noexcept nogil
        void (*step)(const Box *, const Proposal *, Py_ssize_t) noexcept nogil
        void (*add)(const Box *, const Proposal *, Py_ssize_t, const Term *,
                    Py_ssize_t) noexcept nogil
        void (*fly)(const Box *, const Proposal *, Py_ssize_t, double, double) noexcept nogil
        void (*blend)(const Box *, const Proposal *, Py_ssize_t) noexcept nogil
        void (*rebound)(const Box *, const Proposal *, Py_ssize_t) noexcept nogil
        Py_ssize_t (*find_unchanged)(
            const Box *, const Proposal *, Py_ssize_t, int32_t *) noexcept nogil
        void (*matern)(const Table *, Py_ssize_t, const double *, const double *, const double *,
                       double *, double *) noexcept nogil
        double (*measure)(const double *, const double *, const double *, double *,
                          Py_ssize_t) noexcept nogil
        double (*dot)(const double *, const double *, Py_ssize_t) noexcept nogil
        double (*predict)(const double *, const double *, Py_ssize_t, double *) noexcept nogil
        double (*correct)(double *, const double *, Py_ssize_t, double, double) noexcept nogil
        bint (*descend)(const Box *, const double *, double *, double) noexcept nogil
        void (*triangle)(const double *, Py_ssize_t, const double *, double *) noexcept nogil


cdef enum:
    BATCH = 128         # the most designs or results in one pass; its scratch is on the stack


cdef Kernels simd

cdef double seconds() noexcept nogil
cdef double fine_seconds() noexcept nogil


cdef inline Py_ssize_t padded(Py_ssize_t n) noexcept nogil:
    """The room that the kernels need for n values."""
    return (n + BLOCK - 1) // BLOCK * BLOCK
