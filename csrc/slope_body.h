/* The kernels on one constraint's slopes and a step. */

enum { PARTS = DM_BLOCK / LANES };

#define EACH_PART(i, k, n) \
    for (ptrdiff_t block = 0; block < (n); block += DM_BLOCK) \
        for (ptrdiff_t k = 0, i = block; k < PARTS; k++, i += LANES)

INLINE void clear_parts(vec *parts)
{
    for (int k = 0; k < PARTS; k++)
        parts[k] = v_set(0.0);
}

INLINE double sum_of_parts(const vec *parts)
{
    double totals[DM_BLOCK];
    for (int k = 0; k < PARTS; k++)
        v_store(totals + k * LANES, parts[k]);
    return (totals[0] + totals[1]) + (totals[2] + totals[3]);
}

KERNEL double measure(const double *origin, const double *row, const double *scale, double *step,
                      ptrdiff_t n)
{
    vec squared[PARTS];
    clear_parts(squared);
    EACH_PART(i, k, n) {
        const vec share = v_mul(v_sub(v_load(row + i), v_load(origin + i)), v_load(scale + i));
        v_store(step + i, share);
        squared[k] = v_add(squared[k], v_mul(share, share));
    }
    return sum_of_parts(squared);
}

KERNEL double dot(const double *a, const double *b, ptrdiff_t n)
{
    vec sums[PARTS];
    clear_parts(sums);
    EACH_PART(i, k, n)
        sums[k] = v_add(sums[k], v_mul(v_load(a + i), v_load(b + i)));
    return sum_of_parts(sums);
}

KERNEL double predict(const double *slopes, const double *step, ptrdiff_t n, double *squares)
{
    vec sums[PARTS], squared[PARTS];
    clear_parts(sums);
    clear_parts(squared);
    EACH_PART(i, k, n) {
        const vec term = v_mul(v_load(slopes + i), v_load(step + i));
        sums[k] = v_add(sums[k], term);
        squared[k] = v_add(squared[k], v_mul(term, term));
    }
    *squares = sum_of_parts(squared);
    return sum_of_parts(sums);
}

KERNEL double correct(double *slopes, const double *step, ptrdiff_t n, double gain, double floor)
{
    vec squared[PARTS];
    clear_parts(squared);
    EACH_PART(i, k, n) {
        const vec old = v_load(slopes + i), weight = v_add(v_mul(old, old), v_set(floor));
        const vec slope = v_add(old, v_mul(v_mul(v_set(gain), v_load(step + i)), weight));
        v_store(slopes + i, slope);
        squared[k] = v_add(squared[k], v_mul(slope, slope));
    }
    return sum_of_parts(squared);
}

KERNEL int descend(const dm_box *box, const double *slopes, double *step, double excess)
{
    const vec zero = v_set(0.0), sign = v_set(excess > 0.0 ? 1.0 : -1.0);
    vec squared[PARTS];
    clear_parts(squared);
    EACH_PART(i, k, box->size) {
        const vec slope = v_load(slopes + i);
        const vec end = v_pick(v_lt(zero, v_mul(slope, sign)), v_load(box->low + i),
                               v_load(box->high + i));
        squared[k] = v_add(squared[k],
                           v_pick(v_eq(v_load(step + i), end), zero, v_mul(slope, slope)));
    }
    const double rate = excess / sum_of_parts(squared);
    if (!(fabs(rate) < INFINITY))
        return 0;
    EACH_VECTOR(i, box->size) {
        const vec moved = v_sub(v_load(step + i), v_mul(v_set(rate), v_load(slopes + i)));
        v_store(step + i, v_min(v_max(moved, v_load(box->low + i)), v_load(box->high + i)));
    }
    return 1;
}
