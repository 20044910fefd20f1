/* The kernels are written once, in the *_body.h files, over a small vector vocabulary.
 *
 * The including file defines TARGET, LANES, the types vec and mask, the v_ and m_ operations, and
 * for single precision FLANES, fvec, fmask and the f_ operations and fm_bits.
 * v_min(a, b) is `a < b ? a : b` and v_max(a, b) is `a > b ? a : b` everywhere, so NaN and signed
 * zeros come out alike. No FMA, and a sum keeps a block of partial totals whatever the number of
 * lanes: every set must equal the scalar one bit for bit.
 */
#include <math.h>

#if defined(_MSC_VER) && !defined(__clang__)
#define INLINE static __forceinline
#define restrict __restrict
#else
#define INLINE static inline __attribute__((always_inline)) TARGET
#endif
#define KERNEL static TARGET

#define EACH_VECTOR(i, n) for (ptrdiff_t i = 0; i < (n); i += LANES)

/* A constant number of objectives lets the compiler keep the point in registers. */
#define BY_ROWS(table, call) \
    ((table)->rows == 2 ? call(2) : (table)->rows == 3 ? call(3) : call((table)->rows))
