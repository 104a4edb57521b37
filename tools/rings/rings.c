#include "tools/rings/rings.h"

#include <stdlib.h>
#include <string.h>

#include "tools/rings/apparatus.h"
#include "tools/rings/fail.h"
#include "tools/rings/vectorised.h"

/* Look-ups and sums by cell do not vectorise, so a block of rings takes each stage in turn. */
enum {
    BLOCK = 256
};

/* The change of speed in one step, at x into a cell, is at_edge + x * slope. */
struct kick {
    float at_edge, slope;
};

/* Sums over a cell's rings of weight times 1, x and x^2. The fourth only fills the vector. */
typedef float moments __attribute__((vector_size(4 * sizeof(float))));

static struct kick kick_in_cell(const struct rings *rings, int line, int cell)
{
    const struct field *field = rings->field;
    const double *potential_V = &field->potential_V[line * field->cells + cell];
    const double s_per_m = rings->step_s / field->cell_m;
    const double per_V = -CHARGE_C / MASS_KG * s_per_m * s_per_m;
    return (struct kick){per_V * (potential_V[0] - potential_V[-1]),
                         per_V * (potential_V[1] - 2 * potential_V[0] + potential_V[-1])};
}

static double kick_of_ring(const struct rings *rings, int line, int ring)
{
    const double z = rings->lines[line].z[ring];
    const struct kick kick = kick_in_cell(rings, line, (int)z);
    return kick.at_edge + (z - (int)z) * kick.slope;
}

double ring_speed_m_per_s(const struct rings *rings, int line, int ring)
{
    const double speed = rings->lines[line].speed[ring] + kick_of_ring(rings, line, ring) / 2;
    return speed * rings->field->cell_m / rings->step_s;
}

struct rings rings_start(struct field *field, struct ring_line *lines, double step_s, double ramp_V)
{
    const struct rings rings = {.field = field, .step_s = step_s, .lines = lines};
    memset(field->particles, 0, field->lines * field->cells * sizeof *field->particles);
    for (int line = 0; line < field->lines; line++)
        for (int ring = 0; ring < lines[line].count; ring++)
            spline_add(&field->particles[line * field->cells], lines[line].z[ring],
                       lines[line].weight[ring]);
    field_solve(field, ramp_V);
    for (int line = 0; line < field->lines; line++)
        for (int ring = 0; ring < lines[line].count; ring++)
            lines[line].speed[ring] -= kick_of_ring(&rings, line, ring) / 2;
    return rings;
}

void rings_free(struct rings *rings)
{
    for (int line = 0; line < rings->field->lines; line++) {
        free(rings->lines[line].z);
        free(rings->lines[line].speed);
        free(rings->lines[line].weight);
    }
    free(rings->lines);
}

/* A ring that has left goes back to the middle without its weight, so the others keep their place
 * in the arrays. */
static void remove_escaped(struct rings *rings, const struct ring_line *block)
{
    const int cells = rings->field->cells;
    for (int i = 0; i < block->count; i++) {
        if (block->z[i] >= 1 && block->z[i] < cells - 1)
            continue;
        if (!(block->z[i] >= 1) && block->weight[i] > 0)
            fail(RUN_FAILED, "a ring left the grid at the back; the plasma is too long or too hot");
        rings->escaped += block->weight[i];
        rings->escaped_squares += block->weight[i] * block->weight[i];
        block->z[i] = cells / 2.0F;
        block->speed[i] = block->weight[i] = 0;
    }
}

VECTORISED static void advance_block(struct rings *rings, const struct ring_line *block,
                                     const struct kick *kicks, moments *sums)
{
    const int count = block->count;
    float *z = block->z, *speed = block->speed;
    const float *weight = block->weight;
    const float end = rings->field->cells - 1;
    int cell[BLOCK];
    struct kick felt[BLOCK];
    float x[BLOCK];

#pragma omp simd
    for (int i = 0; i < count; i++)
        cell[i] = (int)z[i];
#pragma GCC unroll 8
    for (int i = 0; i < count; i++)
        felt[i] = kicks[cell[i]];

    int outside = 0;
#pragma omp simd reduction(| : outside)
    for (int i = 0; i < count; i++) {
        speed[i] += felt[i].at_edge + (z[i] - (float)cell[i]) * felt[i].slope;
        z[i] += speed[i];
        outside |= (z[i] < 1) | (z[i] >= end);
    }
    if (outside)
        remove_escaped(rings, block);

    float terms[BLOCK][4] __attribute__((aligned(32)));
#pragma omp simd
    for (int i = 0; i < count; i++) {
        cell[i] = (int)z[i];
        x[i] = z[i] - (float)cell[i];
        const float first = weight[i] * x[i], second = first * x[i];
        terms[i][0] = weight[i];
        terms[i][1] = first;
        terms[i][2] = second;
        terms[i][3] = second;
    }
#pragma GCC unroll 8
    for (int i = 0; i < count; i++) {
        moments term;
        memcpy(&term, terms[i], sizeof term);
        sums[cell[i]] += term;
    }
}

static void advance_line(struct rings *rings, int line, struct kick *kicks, moments *sums)
{
    const int cells = rings->field->cells;
    for (int cell = 1; cell < cells - 1; cell++)
        kicks[cell] = kick_in_cell(rings, line, cell);
    memset(sums, 0, cells * sizeof *sums);

    const struct ring_line *all = &rings->lines[line];
    for (int first = 0; first < all->count; first += BLOCK) {
        const int left = all->count - first;
        const struct ring_line block = {left < BLOCK ? left : BLOCK, all->z + first,
                                        all->speed + first, all->weight + first};
        advance_block(rings, &block, kicks, sums);
    }

    double *particles = &rings->field->particles[line * cells];
    memset(particles, 0, cells * sizeof *particles);
    for (int cell = 1; cell < cells - 1; cell++) {
        const double zeroth = sums[cell][0], first = sums[cell][1], second = sums[cell][2];
        particles[cell - 1] += zeroth / 2 - first + second / 2;
        particles[cell] += zeroth / 2 + first - second;
        particles[cell + 1] += second / 2;
    }
}

void rings_step(struct rings *rings, double ramp_V)
{
    struct kick *kicks = allocate(rings->field->cells, sizeof *kicks);
    moments *sums = allocate(rings->field->cells, sizeof *sums);
    for (int line = 0; line < rings->field->lines; line++)
        advance_line(rings, line, kicks, sums);
    free(sums);
    free(kicks);
    field_solve(rings->field, ramp_V);
}
