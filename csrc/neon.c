/* The NEON kernels: two lanes. Every 64-bit Arm processor has them. */
#include "kernels.h"

#ifdef DM_HAS_NEON
#include <arm_neon.h>

#define NAME "neon"
#define SYMBOL dm_neon_kernels
#define TARGET
#define LANES 2

typedef float64x2_t vec;
typedef uint64x2_t mask;

/* NEON's own minimum and maximum treat NaN and signed zeros differently from the scalar set. */
static inline vec v_min(vec a, vec b) { return vbslq_f64(vcltq_f64(a, b), a, b); }
static inline vec v_max(vec a, vec b) { return vbslq_f64(vcgtq_f64(a, b), a, b); }

static const uint64_t lane_bits[LANES] = {1, 2};

static inline int m_bits(mask m) { return (int)vaddvq_u64(vandq_u64(m, vld1q_u64(lane_bits))); }

static inline mask m_from_bits(uint64_t bits)
{
    return vtstq_u64(vdupq_n_u64(bits), vld1q_u64(lane_bits));
}

#define v_load vld1q_f64
#define v_store vst1q_f64
#define v_set vdupq_n_f64
#define v_add vaddq_f64
#define v_sub vsubq_f64
#define v_sqrt vsqrtq_f64
#define v_mul vmulq_f64
#define v_le vcleq_f64
#define v_lt vcltq_f64
#define v_eq vceqq_f64
#define v_pick vbslq_f64
#define v_least vminvq_f64
#define m_and vandq_u64
#define m_or vorrq_u64

#define FLANES 4

typedef float32x4_t fvec;
typedef uint32x4_t fmask;

static inline int fm_bits(fmask m)
{
    static const uint32_t bits[FLANES] = {1, 2, 4, 8};
    return (int)vaddvq_u32(vandq_u32(m, vld1q_u32(bits)));
}

static inline fvec f_min(fvec a, fvec b) { return vbslq_f32(vcltq_f32(a, b), a, b); }
static inline fvec f_max(fvec a, fvec b) { return vbslq_f32(vcgtq_f32(a, b), a, b); }

static inline fvec f_keep(fmask m, fvec a)
{
    return vreinterpretq_f32_u32(vandq_u32(m, vreinterpretq_u32_f32(a)));
}

#define f_load vld1q_f32
#define f_store vst1q_f32
#define f_set vdupq_n_f32
#define f_add vaddq_f32
#define f_sub vsubq_f32
#define f_mul vmulq_f32
#define f_div vdivq_f32
#define f_lt vcltq_f32
#define f_eq vceqq_f32
#define f_pick vbslq_f32
#define f_most vmaxvq_f32

#include "kernels_body.h"
#endif
