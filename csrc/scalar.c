/* The portable kernels: one lane, in plain C. */
#include "kernels.h"

#define NAME "scalar"
#define SYMBOL dm_scalar_kernels
#define TARGET
#define LANES 1

typedef double vec;
typedef int mask;

static inline vec v_min(vec a, vec b) { return a < b ? a : b; }
static inline vec v_max(vec a, vec b) { return a > b ? a : b; }
static inline vec v_pick(mask m, vec yes, vec no) { return m ? yes : no; }

#define v_load(p) (*(p))
#define v_store(p, a) (*(p) = (a))
#define v_set(x) ((double)(x))
#define v_add(a, b) ((a) + (b))
#define v_sub(a, b) ((a) - (b))
#define v_mul(a, b) ((a) * (b))
#define v_sqrt sqrt
#define v_le(a, b) ((a) <= (b))
#define v_lt(a, b) ((a) < (b))
#define v_eq(a, b) ((a) == (b))
#define v_least(a) (a)
#define m_and(a, b) ((a) & (b))
#define m_or(a, b) ((a) | (b))
#define m_bits(m) (m)
#define m_from_bits(bits) ((mask)((bits) & 1))

#define FLANES 1

typedef float fvec;
typedef int fmask;

static inline fvec f_min(fvec a, fvec b) { return a < b ? a : b; }
static inline fvec f_max(fvec a, fvec b) { return a > b ? a : b; }
static inline fvec f_pick(fmask m, fvec yes, fvec no) { return m ? yes : no; }

#define f_load v_load
#define f_store v_store
#define f_set(x) ((float)(x))
#define f_add v_add
#define f_sub v_sub
#define f_mul v_mul
#define f_div(a, b) ((a) / (b))
#define f_lt v_lt
#define f_eq v_eq
#define f_keep(m, a) f_pick(m, a, 0.0f)
#define fm_bits m_bits
#define f_most(a) (a)

#include "kernels_body.h"
