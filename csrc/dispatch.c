/* Chooses the kernels by asking the processor. `__builtin_cpu_supports` would be shorter, but
 * does not carry to MSVC, musl and macOS alike. */
#include "kernels.h"

#ifdef DM_HAS_AVX2
#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>

static void ask_cpu(unsigned leaf, unsigned *answer) { __cpuidex((int *)answer, (int)leaf, 0); }
static unsigned saved_registers(void) { return (unsigned)_xgetbv(0); }
#else
#include <cpuid.h>

static void ask_cpu(unsigned leaf, unsigned *answer)
{
    __cpuid_count(leaf, 0, answer[0], answer[1], answer[2], answer[3]);
}

static unsigned saved_registers(void)
{
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

static int runs_avx2(void)
{
    const unsigned osxsave_and_avx = 3u << 27, sse_and_avx_state = 6u, avx2 = 1u << 5;
    unsigned answer[4];

    ask_cpu(0, answer);
    if (answer[0] < 7)
        return 0;
    ask_cpu(1, answer);
    /* The operating system must save the wide registers too. */
    if ((answer[2] & osxsave_and_avx) != osxsave_and_avx ||
        (saved_registers() & sse_and_avx_state) != sse_and_avx_state)
        return 0;
    ask_cpu(7, answer);
    return (answer[1] & avx2) != 0;
}

/* Only for a processor that runs AVX2. */
static int runs_avx512(void)
{
    const unsigned foundation_and_dq = 3u << 16, mask_and_wide_state = 7u << 5;
    unsigned answer[4];

    ask_cpu(7, answer);
    return (answer[1] & foundation_and_dq) == foundation_and_dq &&
           (saved_registers() & mask_and_wide_state) == mask_and_wide_state;
}
#endif

int dm_kernel_sets(dm_kernels sets[DM_MOST_SETS])
{
    int n = 0;
    sets[n++] = dm_scalar_kernels;
#if defined(DM_HAS_AVX2)
    if (runs_avx2()) {
        sets[n++] = dm_avx2_kernels;
        if (runs_avx512())
            sets[n++] = dm_avx512_kernels();
    }
#elif defined(DM_HAS_NEON)
    sets[n++] = dm_neon_kernels;
#endif
    return n;
}
