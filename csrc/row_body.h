/* The kernels that write designs, a whole batch at a call. body.h has the rules. */
#include <string.h>

/* GCC and Clang make one vector of the lanes, of whatever width the instruction set has. */
#ifdef __GNUC__
#define LANE_WORDS 4
typedef uint64_t words __attribute__((vector_size(8 * LANE_WORDS)));
#else
#define LANE_WORDS 1
typedef uint64_t words;
#endif

KERNEL void draw_words(const uint64_t *seeds, dm_proposal *proposals, ptrdiff_t n)
{
    for (int lane = 0; lane < 4; lane += LANE_WORDS) {
        words a;
        memcpy(&a, seeds + lane, sizeof a);
        words b = (a ^ a >> 29) * 0x9E3779B97F4A7C15u, c = (b ^ b >> 32) * 0xD6E8FEB86659FD93u;
        words counter = a ^ a;
        for (dm_proposal *p = proposals; p < proposals + n; p++) {
            const words word = a + b + counter;
            a = b ^ b >> 11, b = c + (c << 3), c = (c << 24 | c >> 40) + word;
            counter += 1;
            memcpy(p->words + lane, &word, sizeof word);
        }
    }
}

/* NaN comes out as `low`, so nothing can push a design out of its bounds. */
INLINE vec clip(vec x, vec low, vec high) { return v_min(v_max(x, low), high); }

INLINE void copy_block(double *target, const double *source)
{
    for (int k = 0; k < DM_BLOCK; k += LANES)
        v_store(target + k, v_load(source + k));
}

INLINE void copy_row(double *target, const double *source, ptrdiff_t size)
{
    if (size < DM_BLOCK || size > 128) {
        memcpy(target, source, (size_t)size * sizeof(double));
        return;
    }
    /* The last block may overlap the one before, which spares a tail loop. */
    ptrdiff_t i = 0;
    for (; i + 2 * DM_BLOCK < size; i += 2 * DM_BLOCK) {
        copy_block(target + i, source + i);
        copy_block(target + i + DM_BLOCK, source + i + DM_BLOCK);
    }
    if (i + DM_BLOCK < size)
        copy_block(target + i, source + i);
    copy_block(target + size - DM_BLOCK, source + size - DM_BLOCK);
}

KERNEL void copy(ptrdiff_t size, const dm_copy *copies, ptrdiff_t n)
{
    for (const dm_copy *c = copies; c < copies + n; c++)
        copy_row(c->target, c->source, size);
}

KERNEL void begin(ptrdiff_t size, const dm_proposal *proposals, ptrdiff_t n)
{
    for (const dm_proposal *p = proposals; p < proposals + n; p++)
        copy_row(p->row, p->start, size);
}

KERNEL void step(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n)
{
    const dm_box bounds = *box;
    for (const dm_proposal *p = proposals; p < proposals + n; p++) {
        const double *const start = p->start, *const a = p->a, *const b = p->b;
        double *const row = p->row;
        const vec factor = v_set(p->factor);
        EACH_VECTOR(i, bounds.size) {
            const vec change = v_mul(factor, v_sub(v_load(a + i), v_load(b + i)));
            const vec moved = v_add(v_load(start + i), change);
            v_store(row + i, clip(moved, v_load(bounds.low + i), v_load(bounds.high + i)));
        }
    }
}

INLINE void add_terms(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n,
                      const dm_term *terms, ptrdiff_t n_terms)
{
    const dm_box bounds = *box;
    for (const dm_proposal *p = proposals; p < proposals + n; p++, terms += n_terms) {
        const double *const start = p->start;
        double *const row = p->row;
        EACH_VECTOR(i, bounds.size) {
            vec moved = v_load(start + i);
            for (const dm_term *t = terms; t < terms + n_terms; t++)
                moved = v_add(moved,
                              v_mul(v_set(t->factor), v_sub(v_load(t->a + i), v_load(t->b + i))));
            v_store(row + i, clip(moved, v_load(bounds.low + i), v_load(bounds.high + i)));
        }
    }
}

KERNEL void add(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n, const dm_term *terms,
                ptrdiff_t n_terms)
{
    if (n_terms == 3) /* The commonest, unrolled. */
        add_terms(box, proposals, n, terms, 3);
    else
        add_terms(box, proposals, n, terms, n_terms);
}

KERNEL void fly(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n, double inertia,
                double limit)
{
    const dm_box bounds = *box;
    for (const dm_proposal *p = proposals; p < proposals + n; p++) {
        const double *const start = p->start, *const personal = p->a, *const leader = p->b;
        double *const row = p->row, *const v = p->velocity;
        const vec own = v_set(p->factor), social = v_set(p->social);
        EACH_VECTOR(i, bounds.size) {
            const vec low = v_load(bounds.low + i), high = v_load(bounds.high + i);
            const vec here = v_load(start + i), top = v_mul(v_set(limit), v_sub(high, low));
            vec speed = v_mul(v_set(inertia), v_load(v + i));
            speed = v_add(speed, v_mul(own, v_sub(v_load(personal + i), here)));
            speed = v_add(speed, v_mul(social, v_sub(v_load(leader + i), here)));
            speed = clip(speed, v_sub(v_set(0.0), top), top);
            v_store(v + i, speed);
            v_store(row + i, clip(v_add(here, speed), low, high));
        }
    }
}

KERNEL void blend(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n)
{
    const ptrdiff_t size = box->size;
    for (const dm_proposal *p = proposals; p < proposals + n; p++) {
        const double *const start = p->start, *const donor = p->donor;
        double *const row = p->row;
        uint64_t word = p->words[3];
        for (ptrdiff_t first = 0; first < size; first += 64) {
            const ptrdiff_t end = size < first + 64 ? size : first + 64;
            uint64_t bits = word;
            for (ptrdiff_t i = first; i < end; i += LANES, bits >>= LANES)
                v_store(row + i, v_pick(m_from_bits(bits), v_load(donor + i), v_load(start + i)));
            word = (word + 1) * 0x9E3779B97F4A7C15u;
            word ^= word >> 32;
        }
    }
}

KERNEL void rebound(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n)
{
    const dm_box bounds = *box;
    for (const dm_proposal *p = proposals; p < proposals + n; p++) {
        const double *const parent = p->parent;
        double *const row = p->row;
        if (!parent)
            continue;
        EACH_VECTOR(i, bounds.size) {
            const vec low = v_load(bounds.low + i), high = v_load(bounds.high + i);
            const vec x = v_load(row + i);
            const vec middle = clip(v_mul(v_set(0.5), v_add(x, v_load(parent + i))), low, high);
            v_store(row + i, v_pick(m_or(v_eq(x, low), v_eq(x, high)), middle, x));
        }
    }
}

KERNEL ptrdiff_t find_unchanged(const dm_box *box, const dm_proposal *proposals, ptrdiff_t n,
                                int32_t *found)
{
    const int all = (1 << LANES) - 1;
    const ptrdiff_t size = box->size;
    ptrdiff_t count = 0;
    for (const dm_proposal *p = proposals; p < proposals + n; p++) {
        const double *const row = p->row, *const start = p->start, *const donor = p->donor;
        mask as_start = v_eq(v_load(row), v_load(start));
        mask as_donor = v_eq(v_load(row), v_load(donor));
        /* Most rows differ at once. For the others, a second early exit would be mispredicted. */
        if ((m_bits(as_start) != all) & (m_bits(as_donor) != all))
            continue;
        for (ptrdiff_t i = LANES; i < size; i += LANES) {
            as_start = m_and(as_start, v_eq(v_load(row + i), v_load(start + i)));
            as_donor = m_and(as_donor, v_eq(v_load(row + i), v_load(donor + i)));
        }
        found[count] = (int32_t)(p - proposals);
        count += (m_bits(as_start) == all) | (m_bits(as_donor) == all);
    }
    return count;
}
