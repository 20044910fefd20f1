/* The optimizer's inner loops, one set for each instruction set. All sets agree bit for bit.
 *
 * A `table` holds one row for each objective and one column for each member, with rows `stride`
 * doubles apart. Kernels have no tail loop, so every array must reach to the next multiple of
 * DM_BLOCK, or of DM_WIDE_BLOCK for `relate`. NaN marks a column as empty: it never compares true.
 */
#ifndef DM_KERNELS_H
#define DM_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define DM_BLOCK 4
#define DM_WIDE_BLOCK 8
#define DM_CLOUD_BLOCK 16
#define DM_BAND 16
#define DM_MOST_SETS 3

enum { DM_APART, DM_COVERED, DM_COVERS };

typedef struct {
    double *values;
    ptrdiff_t stride;
    ptrdiff_t rows;
} dm_table;

typedef struct {
    const double *low;
    const double *high;
    ptrdiff_t size;
} dm_box;

/* A table in single precision, padded to DM_CLOUD_BLOCK. Two of its members repel with
 * 1 / (softening + worse^2 + symmetry * better^2)^3, where `worse` and `better` are the parts of
 * their distance in which the other member is worse and better. */
typedef struct {
    float *values;
    ptrdiff_t stride;
    ptrdiff_t rows;
    float symmetry;
    float softening;
} dm_cloud;

/* A design in the making. Each kernel says which of the first fields it reads. */
typedef struct {
    double *row;
    const double *start, *a, *b;
    double factor, social;
    double *velocity;
    const double *donor; /* the other design that the row may turn out to equal */
    uint64_t words[4];   /* random */
    /* The rest is the caller's; stage.pxd describes it. */
    const double *parent, *leader, *parent_values;
    const void *pool;
    int64_t id;
    int32_t particle, move, member, variable;
} dm_proposal;

typedef struct {
    const double *a, *b;
    double factor;
} dm_term;

typedef struct {
    double *target;
    const double *source;
} dm_copy;

/* A question to one of many small tables of the same shape. */
typedef struct {
    double *values;
    const double *point;
    ptrdiff_t answer;
} dm_query;

/* Into single precision, far enough from its ends that a difference is finite. */
static inline float dm_narrow(double value)
{
    value = value < 1e38 ? value : 1e38;
    return (float)(value > -1e38 ? value : -1e38);
}

typedef struct {
    const char *name;

    /* Whether one of the first n > 0 members is nowhere worse than the point. */
    int (*any_covers)(const dm_table *table, ptrdiff_t n, const double *point);
    /* DM_COVERED if so, else DM_COVERS if one is nowhere better. There must be a member. */
    int (*relate)(const dm_table *table, ptrdiff_t n, const double *point);
    /* The first member from `start` on that is nowhere better than the point, or -1. */
    ptrdiff_t (*find_covered)(const dm_table *table, ptrdiff_t start, ptrdiff_t n,
                              const double *point);
    /* Compares `count` points, which have been through dm_narrow, with the first n members, in
     * single precision and less `origin`. It sets the bit of a point in `covered` if a member is
     * surely better in every objective, and in `related` if one may cover it or be covered by it.
     * Rounding keeps order, so it can only err toward "may". */
    void (*screen)(const dm_cloud *points, ptrdiff_t count, const dm_table *table, ptrdiff_t n,
                   const double *origin, uint64_t *covered, uint64_t *related);

    /* These three answer `count` queries to tables like `table`, of n columns each. */
    /* As `any_covers`. */
    void (*covered_each)(const dm_table *table, ptrdiff_t n, dm_query *queries, ptrdiff_t count);
    /* Empties the columns that the point covers. The first empty one, or -1. */
    void (*erase_each)(const dm_table *table, ptrdiff_t n, dm_query *queries, ptrdiff_t count);
    /* The member nearest to the point on scaled objectives, or -1. `distances` is scratch. */
    void (*nearest_each)(const dm_table *table, ptrdiff_t n, dm_query *queries, ptrdiff_t count,
                         const double *scale, double *distances);

    /* The first of the least values, or -1 if all are NaN. */
    ptrdiff_t (*argmin)(const double *values, ptrdiff_t n);
    /* The first of the least values above the floor, or -1. */
    ptrdiff_t (*successor)(const double *values, ptrdiff_t n, double floor);
    /* The first value from `start` on that equals the key, or -1. */
    ptrdiff_t (*find_equal)(const double *values, ptrdiff_t start, ptrdiff_t n, double key);
    /* after = before + what each member feels from the point. Returns what the point feels from
     * all of them. */
    float (*repel)(const dm_cloud *cloud, ptrdiff_t n, const float *point, const float *before,
                   float *after);
    /* Takes what each member feels from the point off its energy. */
    void (*withdraw)(const dm_cloud *cloud, ptrdiff_t n, const float *point, float *energy);
    /* The first of the greatest of n > 0 values, or -1 if none is above the floor. */
    ptrdiff_t (*most_above)(const float *values, ptrdiff_t n, float floor);

    /* Fills the `words` from four SFC64s side by side, which start from four random seeds. */
    void (*draw_words)(const uint64_t *seeds, dm_proposal *proposals, ptrdiff_t n);
    /* Copies `size` values n times, in order. Nothing need be padded. */
    void (*copy)(ptrdiff_t size, const dm_copy *copies, ptrdiff_t n);
    /* row = start, for `size` values. */
    void (*begin)(ptrdiff_t size, const dm_proposal *proposals, ptrdiff_t n);
    /* row = start + factor * (a - b), clipped. */
    void (*step)(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n);
    /* The same with a sum of such terms. There are `n_terms` for the first row, then for the next. */
    void (*add)(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n, const dm_term *terms,
                ptrdiff_t n_terms);
    /* Equation 5 from `start`, with pBest in `a`, gBest in `b`, c1 r1 in `factor` and c2 r2 in
     * `social`. Speed is at most limit * (high - low). */
    void (*fly)(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n, double inertia,
                double limit);
    /* Each value is the start's or the donor's, by the bits of the last word. */
    void (*blend)(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n);
    /* Moves each value that is on a bound halfway back to the parent's, if there is a parent. A
     * bound of NaN is never met. */
    void (*rebound)(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n);
    /* Lists the rows that equal their start or their donor, and returns how many. */
    ptrdiff_t (*find_unchanged)(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n,
                                int32_t *found);

    /* The Matern 5/2 correlation of a point with each member, at the squared distance
     * sum(weight * min(gap^2, cap)). Unless `slopes` is NULL, also its derivative by that sum. */
    void (*matern)(const dm_table *table, ptrdiff_t n, const double *point, const double *weights,
                   const double *caps, double *values, double *slopes);
    /* A lower triangular matrix times a vector. The matrix comes in bands of DM_BAND rows, each
     * column by column up to its last row's diagonal. `out` is written to a whole band. */
    void (*triangle)(const double *bands, ptrdiff_t n, const double *vector, double *out);

    /* In these five the padding counts too. */
    /* step = (row - origin) * scale. Returns the sum of its squares. */
    double (*measure)(const double *origin, const double *row, const double *scale, double *step,
                      ptrdiff_t n);
    double (*dot)(const double *a, const double *b, ptrdiff_t n);
    /* The dot product, and the sum of the squares of its terms. */
    double (*predict)(const double *slopes, const double *step, ptrdiff_t n, double *squares);
    /* Adds gain * step * (slope^2 + floor) to each slope. Returns the sum of their squares. */
    double (*correct)(double *slopes, const double *step, ptrdiff_t n, double gain, double floor);
    /* Takes `excess` off the dot product, by the shortest change of those values of the step that
     * are free to make it, and clips them to the box. Returns 0 if none is. */
    int (*descend)(const dm_box *box, const double *slopes, double *step, double excess);
} dm_kernels;

extern const dm_kernels dm_scalar_kernels;

/* Writes the sets that this processor runs, the fastest last, and returns how many. */
int dm_kernel_sets(dm_kernels sets[DM_MOST_SETS]);

/* Seconds on a clock that never goes back. It is quick to read, and good to a few milliseconds. */
double dm_seconds(void);
/* The same at the system's best resolution. */
double dm_fine_seconds(void);

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define DM_HAS_AVX2 1
extern const dm_kernels dm_avx2_kernels;
dm_kernels dm_avx512_kernels(void);
#elif defined(__aarch64__) || defined(_M_ARM64)
#define DM_HAS_NEON 1
extern const dm_kernels dm_neon_kernels;
#endif

#endif
