/* The AVX2 kernels: four lanes. Only these functions get the instructions, so the rest of the
 * library still runs on any x86-64 processor. */
#include "kernels.h"

#ifdef DM_HAS_AVX2
#include "x86.h"

#define NAME "avx2"
#define SYMBOL dm_avx2_kernels
#if defined(_MSC_VER) && !defined(__clang__)
#define TARGET
#else
#define TARGET __attribute__((target("avx2")))
#endif
#define LANES 4

typedef __m256d vec;
typedef __m256d mask;

static inline TARGET double v_least(vec a)
{
    const __m128d half = _mm_min_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_min_sd(half, _mm_unpackhi_pd(half, half)));
}

/* Only the sign bits are meaningful, which is all that v_pick reads. */
static inline TARGET mask m_from_bits(uint64_t bits)
{
    const __m256i shifts = _mm256_set_epi64x(60, 61, 62, 63);
    return _mm256_castsi256_pd(_mm256_sllv_epi64(_mm256_set1_epi64x((long long)bits), shifts));
}

#define v_load _mm256_loadu_pd
#define v_store _mm256_storeu_pd
#define v_set _mm256_set1_pd
#define v_add _mm256_add_pd
#define v_sub _mm256_sub_pd
#define v_mul _mm256_mul_pd
#define v_sqrt _mm256_sqrt_pd
#define v_min _mm256_min_pd
#define v_max _mm256_max_pd
#define v_le(a, b) _mm256_cmp_pd(a, b, _CMP_LE_OQ)
#define v_lt(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
#define v_eq(a, b) _mm256_cmp_pd(a, b, _CMP_EQ_OQ)
#define v_pick(m, yes, no) _mm256_blendv_pd(no, yes, m)
#define m_and _mm256_and_pd
#define m_or _mm256_or_pd
#define m_bits _mm256_movemask_pd

#define FLANES 8

typedef __m256 fvec;
typedef __m256 fmask;

static inline TARGET float f_most(fvec a)
{
    __m128 most = _mm_max_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    most = _mm_max_ps(most, _mm_movehl_ps(most, most));
    return _mm_cvtss_f32(_mm_max_ss(most, _mm_movehdup_ps(most)));
}

#define f_load _mm256_loadu_ps
#define f_store _mm256_storeu_ps
#define f_set _mm256_set1_ps
#define f_add _mm256_add_ps
#define f_sub _mm256_sub_ps
#define f_mul _mm256_mul_ps
#define f_div _mm256_div_ps
#define f_min _mm256_min_ps
#define f_max _mm256_max_ps
#define f_lt(a, b) _mm256_cmp_ps(a, b, _CMP_LT_OQ)
#define f_eq(a, b) _mm256_cmp_ps(a, b, _CMP_EQ_OQ)
#define f_pick(m, yes, no) _mm256_blendv_ps(no, yes, m)
#define f_keep _mm256_and_ps
#define fm_bits _mm256_movemask_ps

#include "kernels_body.h"
#endif
