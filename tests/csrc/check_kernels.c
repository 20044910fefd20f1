/* Runs every kernel of each set that this processor has on the same data, and compares bits. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

enum { ROWS = 6, STRIDE = 336, ROUNDS = 1200 };

typedef struct {
    double table[ROWS * STRIDE], a[STRIDE], b[STRIDE], c[STRIDE], copied[2][STRIDE];
    double low[STRIDE], high[STRIDE], point[ROWS], scale[ROWS];
    float cloud[ROWS * STRIDE], spot[ROWS], energy[STRIDE], felt;
    ptrdiff_t answers[13];
    uint64_t words[2][4], covered[2], related[2];
    int32_t unchanged[3];
    double values[STRIDE], slopes[STRIDE], band[DM_BAND], product, change, squares, norm;
} workspace;

static uint64_t state = 1;

static uint64_t next_bits(void)
{
    state = state * 6364136223846793005u + 1442695040888963407u;
    return state >> 11;
}

static ptrdiff_t below(ptrdiff_t n) { return (ptrdiff_t)((next_bits() >> 8) % (uint64_t)n); }

/* Few levels give ties and duplicates. */
static double draw(ptrdiff_t levels) { return (double)below(levels) / (double)levels; }

static void fill(workspace *w, ptrdiff_t n, ptrdiff_t levels)
{
    memset(w, 0, sizeof *w);
    for (ptrdiff_t i = 0; i < STRIDE; i++) {
        for (int m = 0; m < ROWS; m++) {
            w->table[m * STRIDE + i] = i < n ? draw(levels) : NAN;
            w->cloud[m * STRIDE + i] = (float)w->table[m * STRIDE + i];
        }
        if (i < n) {
            w->a[i] = draw(levels), w->b[i] = draw(levels);
            w->c[i] = draw(levels), w->energy[i] = (float)draw(levels);
            w->low[i] = 0.25 * draw(levels), w->high[i] = 1.0 - 0.25 * draw(levels);
        }
    }
    for (int m = 0; m < ROWS; m++) {
        w->point[m] = draw(levels), w->scale[m] = 0.5 + draw(levels);
        w->spot[m] = (float)w->point[m];
    }
}

static void write_rows(const dm_kernels *k, workspace *w, const dm_box *box, ptrdiff_t n,
                       uint64_t bits)
{
    const uint64_t seeds[4] = {bits, ~bits, bits * 3, bits >> 7};
    const dm_copy copy = {w->copied[0], w->c};
    dm_proposal p[3] = {
        {.row = w->a, .start = w->a, .a = w->c, .b = w->low, .velocity = w->b, .donor = w->c},
        {.row = w->c, .start = w->a, .a = w->b, .b = w->high, .factor = 0.7, .donor = w->b},
        {.row = w->copied[1], .start = w->a, .donor = w->c},
    };

    p[0].factor = w->scale[1], p[0].social = w->scale[2];
    k->draw_words(seeds, p + 1, 2);
    memcpy(w->words[0], p[1].words, sizeof p[1].words);
    memcpy(w->words[1], p[2].words, sizeof p[2].words);
    k->fly(box, p, 1, w->scale[0], 0.5);
    k->step(box, p + 1, 1);
    const dm_term terms[4] = {
        {w->a, w->b, 0.3}, {w->high, w->b, -0.2}, {w->a, w->low, 0.1}, {w->low, w->b, 0.4}};
    p[1].start = w->c;
    k->add(box, p + 1, 1, terms, 3 + (ptrdiff_t)(bits % 2));
    p[1].start = p[1].parent = w->a;
    k->rebound(box, p, 2);
    k->blend(box, p + 2, 1);
    k->copy(n, &copy, 1);
    k->begin(bits % 2 ? n : n / 2, p + 2, 1);
    w->answers[10] = k->find_unchanged(box, p, 3, w->unchanged);
    for (ptrdiff_t i = w->answers[10]; i < 3; i++)
        w->unchanged[i] = 0;
}

static void exercise(const dm_kernels *k, workspace *w, ptrdiff_t rows, ptrdiff_t n,
                     ptrdiff_t from, uint64_t bits)
{
    dm_table table = {w->table, STRIDE, rows};
    const dm_box box = {w->low, w->high, (n + DM_BLOCK - 1) / DM_BLOCK * DM_BLOCK};
    const dm_cloud cloud = {w->cloud, STRIDE, rows, 0.1f, 1e-3f};
    const ptrdiff_t count = 1 + (ptrdiff_t)(bits % (uint64_t)(n < 128 ? n : 128));
    const dm_table others = {w->table + 1, STRIDE, rows};
    static const double origin[ROWS];
    dm_query query = {w->table, w->point, 0};
    double distances[STRIDE];

    w->answers[0] = k->any_covers(&table, n, w->point);
    w->answers[9] = k->relate(&table, n, w->point);
    w->answers[1] = k->find_covered(&table, from, n, w->point);
    w->answers[2] = k->most_above(w->cloud, n, w->spot[0]);
    w->answers[3] = k->most_above(w->cloud, n, -INFINITY);
    w->answers[4] = k->argmin(w->table, n);
    w->answers[5] = k->successor(w->table, n, w->point[0]);
    w->answers[6] = k->find_equal(w->table, from, n, w->point[0]);
    w->felt = k->repel(&cloud, n, w->spot, w->energy, w->energy);
    w->spot[0] += 0.25f;
    k->withdraw(&cloud, n, w->spot, w->energy);
    k->screen(&cloud, count, &others, n - 1, origin, w->covered, w->related);
    for (ptrdiff_t i = count; i < 128; i++) { /* The padding's bits mean nothing. */
        w->covered[i / 64] &= ~((uint64_t)1 << i % 64);
        w->related[i / 64] &= ~((uint64_t)1 << i % 64);
    }
    write_rows(k, w, &box, n, bits);
    k->matern(&table, n, w->point, w->scale, w->point, w->values, from % 2 ? w->slopes : NULL);
    for (ptrdiff_t i = n; i < STRIDE; i++) /* These came from NaN, whose bits may differ. */
        w->values[i] = w->slopes[i] = 0.0;
    w->product = k->dot(w->a, w->values, n);
    w->product += k->measure(w->low, w->a, w->high, w->c, box.size);
    w->change = k->predict(w->b, w->c, box.size, &w->squares);
    w->answers[12] = k->descend(&box, w->b, w->c, w->point[0] - w->scale[0]);
    w->norm = k->correct(w->b, w->c, box.size, w->scale[0], w->scale[1]);
    k->triangle(w->high, n < DM_BAND ? n : DM_BAND, w->a, w->band);
    k->covered_each(&table, n, &query, 1);
    w->answers[11] = query.answer;
    k->erase_each(&table, n, &query, 1);
    w->answers[7] = query.answer;
    k->nearest_each(&table, n, &query, 1, w->scale, distances);
    w->answers[8] = query.answer;
}

int main(int n_arguments, char **arguments)
{
    static workspace start, plain, fast;
    dm_kernels sets[DM_MOST_SETS];
    const int n_sets = dm_kernel_sets(sets);
    const int rounds = n_arguments > 1 ? atoi(arguments[1]) : ROUNDS;

    for (int round = 0; round < rounds; round++) {
        const ptrdiff_t n = round % 9 ? 1 + below(round % 3 ? 20 : 330) : 16;
        const ptrdiff_t rows = 1 + below(ROWS);
        const ptrdiff_t from = below(n);
        const uint64_t bits = next_bits() << 20 ^ next_bits();

        fill(&start, n, round % 2 ? 4 : 1000003);
        memcpy(&plain, &start, sizeof plain);
        exercise(&sets[0], &plain, rows, n, from, bits);
        for (int set = 1; set < n_sets; set++) {
            memcpy(&fast, &start, sizeof fast);
            exercise(&sets[set], &fast, rows, n, from, bits);
            if (memcmp(&plain, &fast, sizeof fast) != 0) {
                printf("%s differs from scalar in round %d\n", sets[set].name, round);
                return 1;
            }
        }
    }
    printf("%s\n", sets[n_sets - 1].name);
    return 0;
}
