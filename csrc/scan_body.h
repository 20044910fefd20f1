/* The kernels that search a table or a row of it. body.h has the rules. */

/* The lowest set bit of a block's mask. */
static const signed char first_lane[16] = {-1, 0, 1, 0, 2, 0, 1, 0, 3, 0, 1, 0, 2, 0, 1, 0};

INLINE int any_covers_in(const dm_table *table, ptrdiff_t n, const double *point, ptrdiff_t rows)
{
    /* Leaving early is a mispredicted branch, so it is tried only after a long stretch. */
    mask any = no_worse(table->values, table->stride, rows, point);
    for (ptrdiff_t i = LANES; i < n; i += LANES) {
        if (i % (32 * LANES) == 0 && m_bits(any))
            break;
        any = m_or(any, no_worse(table->values + i, table->stride, rows, point));
    }
    return m_bits(any) != 0;
}

KERNEL int any_covers(const dm_table *table, ptrdiff_t n, const double *point)
{
#define CALL(rows) any_covers_in(table, n, point, rows)
    return BY_ROWS(table, CALL);
#undef CALL
}

/* Answers each query by `call`, which sees its table as `own`. */
#define EACH_QUERY(call, n_rows, n_columns)                             \
    for (dm_query *query = queries; query < queries + count; query++) { \
        dm_table own = {query->values, stride, n_rows};                 \
        query->answer = call(n_columns, n_rows);                        \
    }
/* The paper's own size of a personal archive, as a constant, lets the compiler unroll the loops. */
#define ANSWER_ALL(call)                                        \
    const ptrdiff_t stride = table->stride, rows = table->rows; \
    if (n == 16 && rows == 2)                                   \
        EACH_QUERY(call, 2, 16)                                 \
    else if (n == 16 && rows == 3)                              \
        EACH_QUERY(call, 3, 16)                                 \
    else                                                        \
        EACH_QUERY(call, rows, n)

KERNEL void covered_each(const dm_table *table, ptrdiff_t n, dm_query *queries, ptrdiff_t count)
{
#define CALL(n, rows) any_covers_in(&own, n, query->point, rows)
    ANSWER_ALL(CALL)
#undef CALL
}

INLINE ptrdiff_t find_covered_in(const dm_table *table, ptrdiff_t start, ptrdiff_t n,
                                 const double *point, ptrdiff_t rows)
{
    int wanted = ~0u << (start % LANES) & 15;
    for (ptrdiff_t i = start - start % LANES; i < n; i += LANES, wanted = 15) {
        const int bits = wanted & m_bits(no_better(table->values + i, table->stride, rows, point));
        if (bits)
            return i + first_lane[bits];
    }
    return -1;
}

KERNEL ptrdiff_t find_covered(const dm_table *table, ptrdiff_t start, ptrdiff_t n,
                              const double *point)
{
#define CALL(rows) find_covered_in(table, start, n, point, rows)
    return BY_ROWS(table, CALL);
#undef CALL
}

/* Searches count down and keep the last hit, in floating point, so that no branch depends on
 * the data. */
INLINE ptrdiff_t last_vector(ptrdiff_t n) { return (n + LANES - 1) / LANES * LANES - LANES; }

INLINE vec lane_numbers(ptrdiff_t first)
{
    static const double offsets[DM_BLOCK] = {0.0, 1.0, 2.0, 3.0};
    return v_add(v_load(offsets), v_set((double)first));
}

INLINE ptrdiff_t least_index(vec found, ptrdiff_t n)
{
    const ptrdiff_t index = (ptrdiff_t)v_least(found);
    return index < n ? index : -1;
}

INLINE ptrdiff_t erase_covered_in(dm_table *table, ptrdiff_t n, const double *restrict point,
                                  ptrdiff_t rows)
{
    double *const values = table->values;
    const ptrdiff_t stride = table->stride;
    vec found = v_set((double)n), index = lane_numbers(last_vector(n));
    for (ptrdiff_t i = last_vector(n); i >= 0; i -= LANES) {
        const vec kept =
            v_pick(no_better(values + i, stride, rows, point), v_set(NAN), v_load(values + i));
        v_store(values + i, kept);
        found = v_pick(v_eq(kept, kept), found, index);
        index = v_sub(index, v_set(LANES));
    }
    return least_index(found, n);
}

KERNEL void erase_each(const dm_table *table, ptrdiff_t n, dm_query *queries, ptrdiff_t count)
{
#define CALL(n, rows) erase_covered_in(&own, n, query->point, rows)
    ANSWER_ALL(CALL)
#undef CALL
}

KERNEL ptrdiff_t find_equal(const double *values, ptrdiff_t start, ptrdiff_t n, double key)
{
    int wanted = ~0u << (start % LANES) & 15;
    for (ptrdiff_t i = start - start % LANES; i < n; i += LANES, wanted = 15) {
        const int bits = wanted & m_bits(v_eq(v_load(values + i), v_set(key)));
        if (bits)
            return i + first_lane[bits];
    }
    return -1;
}

INLINE vec above(vec values, int floored, double floor)
{
    return floored ? v_pick(v_lt(v_set(floor), values), values, v_set(INFINITY)) : values;
}

/* Four running minima hide the latency of one. */
INLINE double least_value(const double *values, ptrdiff_t n, int floored, double floor)
{
    vec a = v_set(INFINITY), b = a, c = a, d = a;
    ptrdiff_t i = 0;
    for (; i + 4 * LANES <= n; i += 4 * LANES) {
        a = v_min(above(v_load(values + i), floored, floor), a);
        b = v_min(above(v_load(values + i + LANES), floored, floor), b);
        c = v_min(above(v_load(values + i + 2 * LANES), floored, floor), c);
        d = v_min(above(v_load(values + i + 3 * LANES), floored, floor), d);
    }
    for (; i < n; i += LANES)
        a = v_min(above(v_load(values + i), floored, floor), a);
    return v_least(v_min(v_min(a, b), v_min(c, d)));
}

INLINE ptrdiff_t first_equal(const double *values, ptrdiff_t n, double key)
{
    if (LANES == 1 || n > 64 * LANES)
        return find_equal(values, 0, n, key);
    vec found = v_set((double)n), index = lane_numbers(last_vector(n));
    for (ptrdiff_t i = last_vector(n); i >= 0; i -= LANES) {
        found = v_pick(v_eq(v_load(values + i), v_set(key)), index, found);
        index = v_sub(index, v_set(LANES));
    }
    return least_index(found, n);
}

KERNEL ptrdiff_t argmin(const double *values, ptrdiff_t n)
{
    return first_equal(values, n, least_value(values, n, 0, 0.0));
}

KERNEL ptrdiff_t successor(const double *values, ptrdiff_t n, double floor)
{
    return first_equal(values, n, least_value(values, n, 1, floor));
}

INLINE ptrdiff_t nearest_in(const dm_table *table, ptrdiff_t n, const double *restrict point,
                            const double *restrict scale, double *distances, ptrdiff_t rows)
{
    const double *const values = table->values;
    const ptrdiff_t stride = table->stride;
    vec least = v_set(INFINITY);
    EACH_VECTOR(i, n) {
        vec sum = v_set(0.0);
        for (ptrdiff_t m = 0; m < rows; m++) {
            const vec gap = v_sub(v_load(values + m * stride + i), v_set(point[m]));
            const vec scaled = v_mul(gap, v_set(scale[m]));
            sum = v_add(sum, v_mul(scaled, scaled));
        }
        v_store(distances + i, sum);
        least = v_min(sum, least);
    }
    return first_equal(distances, n, v_least(least));
}

KERNEL void nearest_each(const dm_table *table, ptrdiff_t n, dm_query *queries, ptrdiff_t count,
                         const double *scale, double *distances)
{
#define CALL(n, rows) nearest_in(&own, n, query->point, scale, distances, rows)
    ANSWER_ALL(CALL)
#undef CALL
}

KERNEL ptrdiff_t most_above(const float *values, ptrdiff_t n, float floor)
{
    static const float offsets[] = {0, 1, 2, 3, 4, 5, 6, 7};
    const ptrdiff_t last = (n + FLANES - 1) / FLANES * FLANES - FLANES;
    fvec even = f_set(floor), odd = even;
    for (ptrdiff_t i = 0; i < last; i += 2 * FLANES) {
        even = f_max(f_load(values + i), even);
        odd = f_max(f_load(values + i + FLANES), odd);
    }
    const float most = f_most(f_max(f_load(values + last), f_max(even, odd)));
    if (!(most > floor))
        return -1;

    /* Negated, so that the greatest is the first. */
    fvec found = f_set(-(float)n), index = f_sub(f_set(-(float)last), f_load(offsets));
    for (ptrdiff_t i = last; i >= 0; i -= FLANES) {
        found = f_pick(f_eq(f_load(values + i), f_set(most)), index, found);
        index = f_add(index, f_set(FLANES));
    }
    return (ptrdiff_t)-f_most(found);
}
