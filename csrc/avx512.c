/* The AVX-512 kernels: eight lanes, for large archives only. Some processors slow down for a while
 * after any such instruction, which costs a small archive's run more than the kernels gain. */
#include "kernels.h"

#ifdef DM_HAS_AVX2
#include "x86.h"

#if defined(_MSC_VER) && !defined(__clang__)
#define TARGET
#else
#define TARGET __attribute__((target("avx512f,avx512dq")))
#endif
#define LANES 8

typedef __m512d vec;
typedef __mmask8 mask;

#define v_load _mm512_loadu_pd
#define v_set _mm512_set1_pd
#define v_le(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ)
#define m_and(a, b) ((mask)((a) & (b)))
#define m_or(a, b) ((mask)((a) | (b)))
#define m_bits(m) ((int)(m))

#define FLANES 16

typedef __m512 fvec;
typedef __mmask16 fmask;

#define f_load _mm512_loadu_ps
#define f_store _mm512_storeu_ps
#define f_set _mm512_set1_ps
#define f_add _mm512_add_ps
#define f_sub _mm512_sub_ps
#define f_mul _mm512_mul_ps
#define f_div _mm512_div_ps
#define f_lt(a, b) _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ)
#define f_max _mm512_max_ps
#define f_min _mm512_min_ps
#define f_keep _mm512_maskz_mov_ps
#define fm_bits(m) ((int)(m))

#include "body.h"
#include "candidate_body.h"

enum { LARGE = 800 }; /* members times objectives */

static int relate_if_large(const dm_table *table, ptrdiff_t n, const double *point)
{
    return (n * table->rows < LARGE ? dm_avx2_kernels.relate : relate)(table, n, point);
}

static void screen_if_large(const dm_cloud *points, ptrdiff_t count, const dm_table *table,
                            ptrdiff_t n, const double *origin, uint64_t *covered, uint64_t *related)
{
    (n * table->rows < LARGE ? dm_avx2_kernels.screen : screen)(points, count, table, n, origin,
                                                                covered, related);
}

static float repel_if_large(const dm_cloud *cloud, ptrdiff_t n, const float *point,
                            const float *before, float *after)
{
    const int is_small = n * cloud->rows < LARGE;
    return (is_small ? dm_avx2_kernels.repel : repel)(cloud, n, point, before, after);
}

static void withdraw_if_large(const dm_cloud *cloud, ptrdiff_t n, const float *point, float *energy)
{
    (n * cloud->rows < LARGE ? dm_avx2_kernels.withdraw : withdraw)(cloud, n, point, energy);
}

dm_kernels dm_avx512_kernels(void)
{
    dm_kernels set = dm_avx2_kernels;
    set.name = "avx512";
    set.relate = relate_if_large;
    set.screen = screen_if_large;
    set.repel = repel_if_large;
    set.withdraw = withdraw_if_large;
    return set;
}
#endif
