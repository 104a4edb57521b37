#include "daemon/fit/curves/beck_nodes.h"

#include <assert.h>
#include <math.h>

#include "daemon/fit/curves/beck_table.h"

static_assert((int)BECK_NODES == (int)CURVE_NODES, "each row of the table fills a curve");

/* With a real wall du/dpsi0 is at least 1. Without feedback it falls through zero, and the curve
 * is cut short before it turns back. */
#define LEAST_U_SLOPE 0.3

static inline double blend(const double *column, const double weights[4], size_t node)
{
    const size_t stride = sizeof(struct beck_row) / sizeof(double);
    return weights[0] * column[node] + weights[1] * column[node + stride] +
           weights[2] * column[node + 2 * stride] + weights[3] * column[node + 3 * stride];
}

static void find_wide_nodes(double log_wall, struct curve_nodes *nodes, double *u_slope)
{
    const struct beck_row *row = &beck_rows[BECK_RADII - 1];
#pragma omp simd
    for (size_t i = 0; i < BECK_NODES; i++) {
        nodes->u[i] = beck_psi0[i] + row->h[i] - row->g[i] * log_wall;
        u_slope[i] = 1 + row->h_slope[i] - row->g_slope[i] * log_wall;
        nodes->log_g[i] = row->log_g[i];
        nodes->slope[i] = row->g_slope[i] / (row->g[i] * u_slope[i]);
        nodes->by_thermal[i] = 0;
    }
}

/* Interpolates between four rows of the table; `place` counts rows. */
static void find_narrow_nodes(struct beck_geometry geometry, double place,
                              struct curve_nodes *nodes, double *u_slope)
{
    const double first = fmin(fmax(floor(place) - 1, 0), BECK_RADII - 4);
    const struct beck_row *row = &beck_rows[(size_t)first];
    const double a = place - first, b = a - 1, c = a - 2, d = a - 3;
    const double at[4] = {-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6};
    const double rate = geometry.radius_by_thermal / BECK_LOG_RADIUS_STEP;
    const double across[4] = {
        -(c * d + b * d + b * c) * rate / 6, (c * d + a * d + a * c) * rate / 2,
        -(b * d + a * d + a * b) * rate / 2, (b * c + a * c + a * b) * rate / 6};
    const double log_wall = geometry.log_wall;
#pragma omp simd
    for (size_t i = 0; i < BECK_NODES; i++) {
        const double g = blend(row->g, at, i), g_slope = blend(row->g_slope, at, i);
        nodes->u[i] = beck_psi0[i] + blend(row->h, at, i) - g * log_wall;
        u_slope[i] = 1 + blend(row->h_slope, at, i) - g_slope * log_wall;
        nodes->log_g[i] = blend(row->log_g, at, i);
        nodes->slope[i] = g_slope / (g * u_slope[i]);
        const double u_across = blend(row->h, across, i) - blend(row->g, across, i) * log_wall;
        nodes->by_thermal[i] = blend(row->log_g, across, i) - nodes->slope[i] * u_across;
    }
}

void VECTOR_NAME(beck_nodes)(struct beck_geometry geometry, struct curve_nodes *nodes)
{
    alignas(32) double u_slope[BECK_NODES];
    const double place = (geometry.log_radius - BECK_FIRST_LOG_RADIUS) / BECK_LOG_RADIUS_STEP;
    if (place < BECK_RADII - 1)
        find_narrow_nodes(geometry, place, nodes, u_slope);
    else
        find_wide_nodes(geometry.log_wall, nodes, u_slope);
    nodes->count = BECK_NODES;
    while (nodes->count > 2 && u_slope[nodes->count - 1] < LEAST_U_SLOPE)
        nodes->count--;
}
