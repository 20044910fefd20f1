/* Times each kernel at the default sizes, and prints: name, scalar ns, SIMD ns, for one design. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "kernels.h"

enum { MEMBERS = 100, STRIDE = 112, ROWS = 3, VARIABLES = 32, POINTS = 4096, ROUNDS = 5 };
enum { BATCH = 128 };

static double values[ROWS * STRIDE], points[POINTS][VARIABLES], out[STRIDE], speed[VARIABLES];
static double low[VARIABLES], high[VARIABLES], ones[ROWS] = {1, 1, 1};
static float singles[ROWS * STRIDE], spots[POINTS][ROWS], energy[STRIDE], trial[STRIDE];
static dm_table table = {values, STRIDE, ROWS};
static const dm_cloud cloud = {singles, STRIDE, ROWS, 0.1f, 1.5e-3f};
static const dm_box box = {low, high, VARIABLES};

static float narrowed[ROWS * BATCH];
static const dm_cloud batch = {narrowed, BATCH, ROWS, 0.0f, 0.0f};
static const double origin[ROWS];
static uint64_t bits[4];
static dm_proposal proposals[BATCH];
static dm_query queries[BATCH];
static double rows[BATCH][VARIABLES];

static double uniform(void) { return (rand() + 0.5) / (RAND_MAX + 1.0); }

/* Members and points lie on one plane, so none dominates and every scan runs to its end. */
static void on_plane(double *point)
{
    const double a = uniform(), b = uniform();
    point[0] = fmin(a, b), point[1] = fabs(a - b), point[2] = 1 - fmax(a, b);
}

static void fill(void)
{
    double member[ROWS];
    for (int i = 0; i < STRIDE; i++) {
        on_plane(member);
        for (int m = 0; m < ROWS; m++) {
            values[m * STRIDE + i] = i < MEMBERS ? member[m] : NAN;
            singles[m * STRIDE + i] = (float)values[m * STRIDE + i];
        }
    }
    for (int i = 0; i < POINTS; i++) {
        for (int j = 0; j < VARIABLES; j++)
            points[i][j] = uniform(), high[j] = 1;
        on_plane(points[i]);
        for (int m = 0; m < ROWS; m++)
            spots[i][m] = (float)points[i][m];
    }
    for (int i = 0; i < BATCH; i++) {
        for (int m = 0; m < ROWS; m++)
            narrowed[m * BATCH + i] = spots[i][m];
        queries[i] = (dm_query){values, points[i], 0};
        proposals[i] = (dm_proposal){.row = rows[i], .start = points[i], .a = points[i + 1],
                                     .b = points[i + 2], .donor = points[i + 3], .factor = 0.5,
                                     .social = 0.5, .velocity = speed, .parent = points[i]};
    }
}

/* The clock is coarse, so each round starts on a tick and runs for many.
 * One call serves so many designs. */
#define TIME(designs, name, ...)                                              \
    do {                                                                      \
        double best[2] = {INFINITY, INFINITY};                                \
        for (int round = 0; round < 2 * ROUNDS; round++) {                    \
            const dm_kernels *volatile k = sets[round % 2];                   \
            const double tick = dm_seconds();                                 \
            double start, calls = 0;                                          \
            while ((start = dm_seconds()) == tick) {}                         \
            for (; dm_seconds() < start + duration; calls += POINTS)          \
                for (int i = 0; i < POINTS; i += designs)                     \
                    k->name(__VA_ARGS__);                                     \
            best[round % 2] = fmin(best[round % 2], (dm_seconds() - start) / calls); \
        }                                                                     \
        printf("%s %f %f\n", #name, 1e9 * best[0], 1e9 * best[1]);            \
    } while (0)

int main(int n_arguments, char **arguments)
{
    dm_kernels all[DM_MOST_SETS];
    const dm_kernels *const sets[2] = {all, all + dm_kernel_sets(all) - 1};
    const double duration = n_arguments > 1 ? atof(arguments[1]) : 0.05;
    double sums[1];

    fill();
    TIME(1, any_covers, &table, MEMBERS, points[i]);
    TIME(1, relate, &table, MEMBERS, points[i]);
    TIME(BATCH, screen, &batch, BATCH, &table, MEMBERS, origin, bits, bits + 2);
    TIME(1, find_covered, &table, 0, MEMBERS, points[i]);
    TIME(BATCH, covered_each, &table, 16, queries, BATCH);
    TIME(BATCH, erase_each, &table, 16, queries, BATCH);
    TIME(BATCH, nearest_each, &table, 16, queries, BATCH, ones, out);
    TIME(1, argmin, values + i % ROWS * STRIDE, MEMBERS);
    TIME(1, successor, values, MEMBERS, points[i][0]);
    TIME(1, find_equal, values, 0, MEMBERS, points[i][0]);
    TIME(1, repel, &cloud, MEMBERS, spots[i], energy, trial);
    TIME(1, withdraw, &cloud, MEMBERS, spots[i], trial);
    TIME(1, most_above, singles + i % ROWS * STRIDE, MEMBERS, 0.0f);
    TIME(BATCH, draw_words, bits, proposals, BATCH);
    TIME(BATCH, fly, &box, proposals, BATCH, 0.5, 0.5);
    TIME(BATCH, step, &box, proposals, BATCH);
    TIME(BATCH, blend, &box, proposals, BATCH);
    TIME(BATCH, rebound, &box, proposals, BATCH);
    TIME(1, measure, points[i], points[0], high, rows[2], VARIABLES);
    TIME(1, predict, points[i], points[0], VARIABLES, sums);
    TIME(1, correct, rows[0], points[i], VARIABLES, 0.0, 1.0);
    TIME(1, descend, &box, points[i], rows[1], i % 2 ? 0.1 : -0.1);
    return 0;
}
