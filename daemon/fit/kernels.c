#include "daemon/fit/kernels.h"

#include <math.h>
#include <stdbool.h>

#ifdef FOR_AVX2
#define KERNELS avx2_kernels
#define KERNELS_NAME "avx2"
#ifndef __clang__
/* glibc's libmvec has these four at a time, but math.h says so only under -ffast-math. */
__attribute__((simd("notinbranch"))) double exp(double), log(double);
#endif
#else
#define KERNELS portable_kernels
#define KERNELS_NAME "portable"
#endif

/* Unlike fmin and fmax, these vectorise. */
static inline double smaller(double a, double b)
{
    return a < b ? a : b;
}

static inline double larger(double a, double b)
{
    return a > b ? a : b;
}

static inline double blend(const double *column, const double weights[4], size_t node)
{
    const size_t stride = sizeof(struct beck_row) / sizeof(double);
    return weights[0] * column[node] + weights[1] * column[node + stride] +
           weights[2] * column[node + 2 * stride] + weights[3] * column[node + 3 * stride];
}

struct nodes {
    alignas(32) double u[BECK_NODES];
    double u_slope[BECK_NODES]; /* du / dpsi0 */
    double log_g[BECK_NODES];
    double slope[BECK_NODES]; /* d ln G / du */
    double by_log_radius[BECK_NODES];
};

static void find_wide_nodes(double log_wall, struct nodes *nodes)
{
    const struct beck_row *row = &beck_rows[BECK_RADII - 1];
#pragma omp simd
    for (size_t i = 0; i < BECK_NODES; i++) {
        nodes->u[i] = beck_psi0[i] + row->h[i] - row->g[i] * log_wall;
        nodes->u_slope[i] = 1 + row->h_slope[i] - row->g_slope[i] * log_wall;
        nodes->log_g[i] = row->log_g[i];
        nodes->slope[i] = row->g_slope[i] / (row->g[i] * nodes->u_slope[i]);
        nodes->by_log_radius[i] = 0;
    }
}

/* Interpolates between four rows of the table; `place` counts rows. */
static void find_narrow_nodes(double log_wall, double place, struct nodes *nodes)
{
    const double first = smaller(larger(floor(place) - 1, 0), BECK_RADII - 4);
    const struct beck_row *row = &beck_rows[(size_t)first];
    const double a = place - first, b = a - 1, c = a - 2, d = a - 3;
    const double at[4] = {-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6};
    const double step = BECK_LOG_RADIUS_STEP;
    const double across[4] = {
        -(c * d + b * d + b * c) / (6 * step), (c * d + a * d + a * c) / (2 * step),
        -(b * d + a * d + a * b) / (2 * step), (b * c + a * c + a * b) / (6 * step)};
#pragma omp simd
    for (size_t i = 0; i < BECK_NODES; i++) {
        const double g = blend(row->g, at, i), g_slope = blend(row->g_slope, at, i);
        nodes->u[i] = beck_psi0[i] + blend(row->h, at, i) - g * log_wall;
        nodes->u_slope[i] = 1 + blend(row->h_slope, at, i) - g_slope * log_wall;
        nodes->log_g[i] = blend(row->log_g, at, i);
        nodes->slope[i] = g_slope / (g * nodes->u_slope[i]);
        const double u_across = blend(row->h, across, i) - blend(row->g, across, i) * log_wall;
        nodes->by_log_radius[i] = blend(row->log_g, across, i) - nodes->slope[i] * u_across;
    }
}

static void extend_straight(const struct nodes *nodes, size_t node, struct curve *curve,
                            size_t segment)
{
    curve->origin_u[segment] = nodes->u[node];
    curve->cubic[0][segment] = nodes->log_g[node];
    curve->cubic[1][segment] = nodes->slope[node];
    curve->cubic[2][segment] = curve->cubic[3][segment] = 0;
    curve->by_log_radius[0][segment] = nodes->by_log_radius[node];
    curve->by_log_radius[1][segment] = 0;
}

static void build_curve(double log_wall, double log_radius, struct curve *curve)
{
    struct nodes nodes;
    const double place = (log_radius - BECK_FIRST_LOG_RADIUS) / BECK_LOG_RADIUS_STEP;
    if (place < BECK_RADII - 1)
        find_narrow_nodes(log_wall, place, &nodes);
    else
        find_wide_nodes(log_wall, &nodes);

#pragma omp simd
    for (size_t i = 1; i < BECK_NODES; i++) {
        const double inverse_step = 1 / (nodes.u[i] - nodes.u[i - 1]);
        const double chord = (nodes.log_g[i] - nodes.log_g[i - 1]) * inverse_step;
        const double before = nodes.slope[i - 1], after = nodes.slope[i];
        curve->origin_u[i] = nodes.u[i - 1];
        curve->cubic[0][i] = nodes.log_g[i - 1];
        curve->cubic[1][i] = before;
        curve->cubic[2][i] = (3 * chord - 2 * before - after) * inverse_step;
        curve->cubic[3][i] = (before + after - 2 * chord) * inverse_step * inverse_step;
        curve->by_log_radius[0][i] = nodes.by_log_radius[i - 1];
        curve->by_log_radius[1][i] =
            (nodes.by_log_radius[i] - nodes.by_log_radius[i - 1]) * inverse_step;
    }

    /* With a real wall du/dpsi0 is at least 1. With the feedback estimator's stand-in it falls
     * through zero, and the curve is cut short before it turns back. */
    size_t last = BECK_NODES - 1;
    while (last > 1 && nodes.u_slope[last] < 0.3)
        last--;
    extend_straight(&nodes, 0, curve, 0);
    extend_straight(&nodes, last, curve, last + 1);
    curve->segment_count = last + 2;
    curve->origin_u[last + 2] = -INFINITY;
    curve->most_g = exp(nodes.log_g[last]);
}

static void evaluate_edges(const struct curve *curve, const struct scaling *scaling,
                           const struct bins *bins, struct edge_values *restrict edges)
{
    const struct scaling s = *scaling;
    const double last_V = bins->edge_V[bins->count], most_g = curve->most_g;
    /* Whole vectors are worked, so that none ends in a slow scalar tail. */
    const size_t padded_count = bins->count / 4 * 4 + 4;

    alignas(32) double above_last[MAX_EDGES];
#pragma omp simd
    for (size_t i = 0; i < bins->count; i++)
        above_last[i] = (bins->edge_V[i] - last_V) * s.inverse_thermal_per_V;
    for (size_t i = bins->count; i < padded_count; i++)
        above_last[i] = 0;

    /* Edges and segments both fall, so one scalar walk pairs them; gathering is no faster. */
    for (size_t i = 0, j = 0; i < padded_count; i++) {
        const double u = above_last[i] + s.last_u;
        while (u < curve->origin_u[j + 1])
            j++;
        const double t = u - curve->origin_u[j], c3_t = curve->cubic[3][j] * t;
        const double second = curve->cubic[2][j] + c3_t, first = curve->cubic[1][j] + t * second;
        edges->g[i] = curve->cubic[0][j] + t * first;
        edges->by_u[i] = first + t * (second + c3_t);
        edges->by_thermal[i] = curve->by_log_radius[0][j] + t * curve->by_log_radius[1][j];
    }
#pragma omp simd
    for (size_t i = 0; i < padded_count; i++)
        edges->g[i] = smaller(larger(edges->g[i], -600), 100);
#pragma omp simd
    for (size_t i = 0; i < padded_count; i++)
        edges->g[i] = exp(edges->g[i]);
#pragma omp simd
    for (size_t i = 0; i < padded_count; i++) {
        /* As u = f(psi0) - G L, raising L at fixed u acts like raising u by G. */
        const double g = edges->g[i], slope = g * edges->by_u[i], by_wall = smaller(g, most_g);
        edges->by_thermal[i] = g * edges->by_thermal[i] * s.radius_by_thermal +
                               slope * (by_wall * s.wall_by_thermal - above_last[i]);
        edges->by_u[i] = slope * (1 + by_wall * s.wall_by_u);
    }
}

static void sum_cost(const struct bins *bins, const struct edge_values *edges, double scale,
                     double background, struct cost *cost)
{
    const size_t count = bins->count, padded_count = (count + 3) / 4 * 4;
    alignas(32) double mean[MAX_EDGES], log_mean[MAX_EDGES];
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        mean[i] = larger(scale * (edges->g[i + 1] - edges->g[i]) + background * bins->exposure[i],
                         1e-250);
    for (size_t i = count; i < padded_count; i++)
        mean[i] = 1;
#pragma omp simd
    for (size_t i = 0; i < padded_count; i++)
        log_mean[i] = log(mean[i]);

    /* t, u, s and b are the derivatives of the mean, in the order of enum parameter. */
    double value = 0, gt = 0, gu = 0, gs = 0, gb = 0;
    double tt = 0, tu = 0, ts = 0, tb = 0, uu = 0, us = 0, ub = 0, ss = 0, sb = 0, bb = 0;
#pragma omp simd reduction(+ : value, gt, gu, gs, gb, tt, tu, ts, tb, uu, us, ub, ss, sb, bb)
    for (size_t i = 0; i < count; i++) {
        const double t = scale * (edges->by_thermal[i + 1] - edges->by_thermal[i]);
        const double u = scale * (edges->by_u[i + 1] - edges->by_u[i]);
        const double s = scale * (edges->g[i + 1] - edges->g[i]);
        const double b = bins->exposure[i];
        const double inverse = 1 / mean[i];
        const double pull = bins->live[i] - bins->counts[i] * inverse;
        const double weight = fabs(bins->live[i]) * inverse;
        value += bins->live[i] * mean[i] - bins->counts[i] * log_mean[i];
        gt += pull * t, gu += pull * u, gs += pull * s, gb += pull * b;
        tt += weight * t * t, tu += weight * t * u, ts += weight * t * s, tb += weight * t * b;
        uu += weight * u * u, us += weight * u * s, ub += weight * u * b;
        ss += weight * s * s, sb += weight * s * b;
        bb += weight * b * b;
    }
    *cost = (struct cost){
        value,
        {gt, gu, gs, gb},
        {{tt, tu, ts, tb}, {tu, uu, us, ub}, {ts, us, ss, sb}, {tb, ub, sb, bb}},
    };
}

static void evaluate_cubic(const double cubic[4], double origin, const double *times, size_t count,
                           double *values)
{
    const double c0 = cubic[0], c1 = cubic[1], c2 = cubic[2], c3 = cubic[3];
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        const double t = times[i] - origin;
        values[i] = c0 + t * (c1 + t * (c2 + t * c3));
    }
}

static void sum_moments(const double *values, size_t count, double sums[5])
{
    const double step = 2 / (double)(count - 1), first = values[0];
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0, squares = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3, squares)
    for (int i = 0; i < (int)count; i++) {
        const double x = i * step - 1, y = values[i] - first;
        s0 += y, s1 += y * x, s2 += y * x * x, s3 += y * x * x * x, squares += y * y;
    }
    sums[0] = s0, sums[1] = s1, sums[2] = s2, sums[3] = s3, sums[4] = squares;
}

const struct kernels KERNELS = {KERNELS_NAME, build_curve,    evaluate_edges,
                                sum_cost,     evaluate_cubic, sum_moments};
