/* The kernels of a Gaussian process. body.h has the rules. */

/* exp(-s) for s from 0 to 40: a series for s / 256, squared eight times. It takes only the basic
 * operations, so it is the same on every platform, and is good to 1e-13. */
INLINE vec decay(vec s)
{
    static const double terms[] = {1.0 / 40320, 1.0 / 5040, 1.0 / 720, 1.0 / 120, 1.0 / 24,
                                   1.0 / 6,     1.0 / 2,    1.0,       1.0};
    const vec t = v_mul(s, v_set(-1.0 / 256));
    vec sum = v_set(terms[0]);
    for (int k = 1; k < 9; k++)
        sum = v_add(v_mul(sum, t), v_set(terms[k]));
    for (int k = 0; k < 8; k++)
        sum = v_mul(sum, sum);
    return sum;
}

KERNEL void matern(const dm_table *table, ptrdiff_t n, const double *point, const double *weights,
                   const double *caps, double *values, double *slopes)
{
    const dm_table t = *table;
    const vec one = v_set(1.0);
    n = (n + DM_BLOCK - 1) / DM_BLOCK * DM_BLOCK;
    /* Two passes, because short loops let the processor work on several vectors at once. */
    EACH_VECTOR(i, n) {
        vec sum = v_set(0.0);
        for (ptrdiff_t d = 0; d < t.rows; d++) {
            const vec gap = v_sub(v_load(t.values + d * t.stride + i), v_set(point[d]));
            sum = v_add(sum, v_mul(v_min(v_mul(gap, gap), v_set(caps[d])), v_set(weights[d])));
        }
        v_store(values + i, v_min(v_sqrt(v_mul(sum, v_set(5.0))), v_set(40.0)));
    }
    EACH_VECTOR(i, n) {
        const vec s = v_load(values + i), fall = decay(s), rise = v_add(one, s);
        v_store(values + i, v_mul(v_add(rise, v_mul(v_mul(s, s), v_set(1.0 / 3))), fall));
        if (slopes)
            v_store(slopes + i, v_mul(v_mul(rise, fall), v_set(-5.0 / 6)));
    }
}

KERNEL void triangle(const double *bands, ptrdiff_t n, const double *vector, double *out)
{
    for (ptrdiff_t first = 0; first < n; first += DM_BAND) {
        const ptrdiff_t columns = first + DM_BAND < n ? first + DM_BAND : n;
        vec sums[DM_BAND / LANES];
        for (int k = 0; k < DM_BAND / LANES; k++)
            sums[k] = v_set(0.0);
        for (ptrdiff_t j = 0; j < columns; j++) {
            const vec factor = v_set(vector[j]);
            for (int k = 0; k < DM_BAND / LANES; k++)
                sums[k] = v_add(sums[k], v_mul(v_load(bands + j * DM_BAND + k * LANES), factor));
        }
        for (int k = 0; k < DM_BAND / LANES; k++)
            v_store(out + first + k * LANES, sums[k]);
        bands += (first + DM_BAND) * DM_BAND;
    }
}
