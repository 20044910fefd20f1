/* Helpers too small for a call, which each extension compiles for itself. */
#ifndef DM_INLINE_H
#define DM_INLINE_H

#include <stddef.h>
#include <stdint.h>

/* Quantiles of the absolute value of a standard normal, at k / 64. The last stands for the tail,
 * and keeps its variance. */
static const double dm_half_normal[65] = {
    0.0000, 0.0196, 0.0392, 0.0588, 0.0784, 0.0981, 0.1178, 0.1375, 0.1573, 0.1772, 0.1971, 0.2171,
    0.2372, 0.2574, 0.2777, 0.2981, 0.3186, 0.3393, 0.3601, 0.3811, 0.4023, 0.4236, 0.4451, 0.4668,
    0.4888, 0.5110, 0.5334, 0.5561, 0.5791, 0.6024, 0.6261, 0.6501, 0.6745, 0.6993, 0.7245, 0.7502,
    0.7764, 0.8032, 0.8305, 0.8585, 0.8871, 0.9166, 0.9468, 0.9779, 1.0100, 1.0432, 1.0775, 1.1132,
    1.1503, 1.1892, 1.2299, 1.2727, 1.3180, 1.3662, 1.4178, 1.4735, 1.5341, 1.6010, 1.6759, 1.7617,
    1.8627, 1.9874, 2.1539, 2.4176, 3.1200,
};

/* The high half of a product. */
static inline uint64_t dm_high_product(uint64_t a, uint64_t b)
{
#ifdef __SIZEOF_INT128__
    return (uint64_t)((unsigned __int128)a * b >> 64);
#else
    const uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    const uint64_t middle = a1 * b0 + (a0 * b0 >> 32);
    return a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
#endif
}

/* dm_publish lets a thread that reads the count by dm_published see all that was written before. */
#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>

static inline int dm_lowest_bit(uint64_t word)
{
    unsigned long bit;
    _BitScanForward64(&bit, word);
    return (int)bit;
}

static inline void dm_prefetch(const void *address) { (void)address; }
static inline void dm_publish(int64_t *count, int64_t n) { _InterlockedExchange64(count, n); }
static inline int64_t dm_published(int64_t *count) { return _InterlockedOr64(count, 0); }
#else
static inline int dm_lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
static inline void dm_prefetch(const void *address) { __builtin_prefetch(address); }

static inline void dm_publish(int64_t *count, int64_t n)
{
    __atomic_store_n(count, n, __ATOMIC_RELEASE);
}

static inline int64_t dm_published(int64_t *count)
{
    return __atomic_load_n(count, __ATOMIC_ACQUIRE);
}
#endif

#endif
