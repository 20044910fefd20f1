/* The kernels that weigh a candidate against every member of an archive. body.h has the rules. */

INLINE mask no_worse(const double *column, ptrdiff_t stride, ptrdiff_t rows, const double *point)
{
    mask all = v_le(v_load(column), v_set(point[0]));
    for (ptrdiff_t m = 1; m < rows; m++)
        all = m_and(all, v_le(v_load(column + m * stride), v_set(point[m])));
    return all;
}

INLINE mask no_better(const double *column, ptrdiff_t stride, ptrdiff_t rows, const double *point)
{
    mask all = v_le(v_set(point[0]), v_load(column));
    for (ptrdiff_t m = 1; m < rows; m++)
        all = m_and(all, v_le(v_set(point[m]), v_load(column + m * stride)));
    return all;
}

INLINE int relate_in(const dm_table *table, ptrdiff_t n, const double *point, ptrdiff_t rows)
{
    const ptrdiff_t stride = table->stride;
    mask above = no_better(table->values, stride, rows, point);
    for (ptrdiff_t start = 0; start < n; start += 32 * LANES) {
        const ptrdiff_t end = n < start + 32 * LANES ? n : start + 32 * LANES;
        mask below = no_worse(table->values + start, stride, rows, point);
        for (ptrdiff_t i = start; i < end; i += LANES) {
            below = m_or(below, no_worse(table->values + i, stride, rows, point));
            above = m_or(above, no_better(table->values + i, stride, rows, point));
        }
        if (m_bits(below))
            return DM_COVERED;
    }
    return m_bits(above) ? DM_COVERS : DM_APART;
}

KERNEL int relate(const dm_table *table, ptrdiff_t n, const double *point)
{
#define CALL(rows) relate_in(table, n, point, rows)
    return BY_ROWS(table, CALL);
#undef CALL
}

#define FPARTS (DM_CLOUD_BLOCK / FLANES)
#define TILE (FPARTS < 2 ? 1 : 2)

/* A tile is a few vectors of points against every member, so the points stay in registers. A point
 * is covered by a member if its least excess over it is not negative, and covers it if the
 * greatest is not positive. */
INLINE void screen_in(const dm_cloud *points, ptrdiff_t end, const float *members, ptrdiff_t n,
                      uint64_t *restrict covered, uint64_t *restrict related, ptrdiff_t rows)
{
    const ptrdiff_t stride = points->stride;
    const fvec zero = f_set(0.0f);
    for (ptrdiff_t i = 0; i < end; i += TILE * FLANES) {
        const float *const values = points->values + i;
        fvec behind[TILE], ahead[TILE];
        for (int k = 0; k < TILE; k++)
            behind[k] = f_set(-1.0f), ahead[k] = f_set(1.0f);
        for (const float *member = members; member < members + n * rows; member += rows) {
            fvec least[TILE], most[TILE];
            for (int k = 0; k < TILE; k++)
                least[k] = most[k] = f_sub(f_load(values + k * FLANES), f_set(member[0]));
            for (ptrdiff_t m = 1; m < rows; m++) {
                for (int k = 0; k < TILE; k++) {
                    const fvec excess =
                        f_sub(f_load(values + m * stride + k * FLANES), f_set(member[m]));
                    least[k] = f_min(excess, least[k]), most[k] = f_max(excess, most[k]);
                }
            }
            for (int k = 0; k < TILE; k++)
                behind[k] = f_max(least[k], behind[k]), ahead[k] = f_min(most[k], ahead[k]);
        }
        uint64_t sure = 0, apart = 0;
        for (int k = 0; k < TILE; k++) {
            sure |= (uint64_t)fm_bits(f_lt(zero, behind[k])) << k * FLANES;
            apart |= (uint64_t)(fm_bits(f_lt(behind[k], zero)) & fm_bits(f_lt(zero, ahead[k])))
                     << k * FLANES;
        }
        covered[i >> 6] |= sure << (i & 63);
        related[i >> 6] |= (apart ^ ((1u << TILE * FLANES) - 1)) << (i & 63);
    }
}

KERNEL void screen(const dm_cloud *points, ptrdiff_t end, const dm_table *table, ptrdiff_t n,
                   const double *origin, uint64_t *covered, uint64_t *related)
{
    enum { ROOM = 1024 };
    const ptrdiff_t rows = table->rows, most = ROOM / (int)rows;
    float members[ROOM];
    end = (end + DM_CLOUD_BLOCK - 1) / DM_CLOUD_BLOCK * DM_CLOUD_BLOCK;
    for (ptrdiff_t done = 0; done < n; done += most) {
        const ptrdiff_t count = n - done < most ? n - done : most;
        for (ptrdiff_t m = 0; m < rows; m++) {
            const double *const values = table->values + m * table->stride + done;
            for (ptrdiff_t j = 0; j < count; j++)
                members[j * rows + m] = dm_narrow(values[j] - origin[m]);
        }
#define CALL(rows) screen_in(points, end, members, count, covered, related, rows)
        rows == 3 ? CALL(3) : CALL(rows);
#undef CALL
    }
}

enum { STRETCH = 128 };

/* The softened squared distances at which a stretch of members and the point feel each other. The
 * pushes are a second pass, since the processor overlaps the turns of a short loop. */
INLINE void soften(const dm_cloud *cloud, ptrdiff_t first, ptrdiff_t n, const float *restrict point,
                   float *restrict own, float *restrict other, ptrdiff_t rows)
{
    const float *const values = cloud->values + first;
    const ptrdiff_t stride = cloud->stride;
    const fvec zero = f_set(0.0f), softening = f_set(cloud->softening);
    const fvec asymmetry = f_set(1.0f - cloud->symmetry), symmetry = f_set(cloud->symmetry);
    for (ptrdiff_t i = 0; i < n; i += FLANES) {
        fvec gap = f_sub(f_load(values + i), f_set(point[0]));
        fvec whole = f_mul(gap, gap), worse = f_keep(f_lt(zero, gap), whole);
        for (ptrdiff_t m = 1; m < rows; m++) {
            gap = f_sub(f_load(values + m * stride + i), f_set(point[m]));
            const fvec square = f_mul(gap, gap);
            whole = f_add(whole, square);
            worse = f_add(worse, f_keep(f_lt(zero, gap), square));
        }
        const fvec lean = f_mul(asymmetry, worse);
        if (own)
            f_store(own + i, f_add(f_add(f_mul(symmetry, whole), softening), lean));
        f_store(other + i, f_sub(f_add(whole, softening), lean));
    }
}

/* The maximum turns the NaN of an empty column into 0. */
INLINE fvec push(const float *distance)
{
    const fvec x = f_load(distance);
    return f_max(f_div(f_set(1.0f), f_mul(f_mul(x, x), x)), f_set(0.0f));
}

#define SOFTEN(own) \
    (cloud->rows == 3 ? soften(cloud, first, count, point, own, other, 3) \
                      : soften(cloud, first, count, point, own, other, cloud->rows))

KERNEL float repel(const dm_cloud *cloud, ptrdiff_t n, const float *point, const float *before,
                   float *after)
{
    float own[STRETCH], other[STRETCH], sums[DM_CLOUD_BLOCK];
    fvec totals[FPARTS];

    for (int part = 0; part < FPARTS; part++)
        totals[part] = f_set(0.0f);
    for (ptrdiff_t first = 0; first < n; first += STRETCH) {
        const ptrdiff_t count = n - first < STRETCH ? n - first : STRETCH;
        SOFTEN(own);
        for (ptrdiff_t block = 0; block < count; block += DM_CLOUD_BLOCK) {
            for (int part = 0; part < FPARTS && block + part * FLANES < count; part++) {
                const ptrdiff_t i = block + part * FLANES;
                totals[part] = f_add(totals[part], push(own + i));
                f_store(after + first + i, f_add(f_load(before + first + i), push(other + i)));
            }
        }
    }
    for (int part = 0; part < FPARTS; part++)
        f_store(sums + part * FLANES, totals[part]);
    for (int k = 0; k < 8; k++)
        sums[k] += sums[k + 8];
    return ((sums[0] + sums[4]) + (sums[2] + sums[6]))
           + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

KERNEL void withdraw(const dm_cloud *cloud, ptrdiff_t n, const float *point, float *energy)
{
    float other[STRETCH];
    for (ptrdiff_t first = 0; first < n; first += STRETCH) {
        const ptrdiff_t count = n - first < STRETCH ? n - first : STRETCH;
        SOFTEN(NULL);
        for (ptrdiff_t i = 0; i < count; i += FLANES)
            f_store(energy + first + i, f_sub(f_load(energy + first + i), push(other + i)));
    }
}
