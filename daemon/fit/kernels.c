#include "daemon/fit/kernels.h"

#include <math.h>

#if defined(FOR_AVX2) && !defined(__clang__)
/* glibc's libmvec has these four at a time, but math.h says so only under -ffast-math. */
__attribute__((simd("notinbranch"))) double exp(double), log(double);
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

static void extend_straight(const struct curve_nodes *nodes, size_t node, struct curve *curve,
                            size_t segment)
{
    curve->origin_u[segment] = nodes->u[node];
    curve->cubic[0][segment] = nodes->log_g[node];
    curve->cubic[1][segment] = nodes->slope[node];
    curve->cubic[2][segment] = curve->cubic[3][segment] = 0;
    curve->by_thermal[0][segment] = nodes->by_thermal[node];
    curve->by_thermal[1][segment] = 0;
}

static void join_nodes(const struct curve_nodes *nodes, struct curve *restrict curve)
{
#pragma omp simd
    for (size_t i = 1; i < CURVE_NODES; i++) {
        const double inverse_step = 1 / (nodes->u[i] - nodes->u[i - 1]);
        const double chord = (nodes->log_g[i] - nodes->log_g[i - 1]) * inverse_step;
        const double before = nodes->slope[i - 1], after = nodes->slope[i];
        curve->origin_u[i] = nodes->u[i - 1];
        curve->cubic[0][i] = nodes->log_g[i - 1];
        curve->cubic[1][i] = before;
        curve->cubic[2][i] = (3 * chord - 2 * before - after) * inverse_step;
        curve->cubic[3][i] = (before + after - 2 * chord) * inverse_step * inverse_step;
        curve->by_thermal[0][i] = nodes->by_thermal[i - 1];
        curve->by_thermal[1][i] = (nodes->by_thermal[i] - nodes->by_thermal[i - 1]) * inverse_step;
    }
    const size_t last = nodes->count - 1;
    extend_straight(nodes, 0, curve, 0);
    extend_straight(nodes, last, curve, last + 1);
    curve->segment_count = last + 2;
    curve->origin_u[last + 2] = -INFINITY;
    curve->most_g = exp(nodes->log_g[last]);
}

/* The plasma's counts above each edge, with the derivatives of struct expectation. */
struct edge_counts {
    alignas(32) double counts[MAX_EDGES];
    double by_thermal[MAX_EDGES], by_u[MAX_EDGES];
};

static void count_above_edges(const struct shape *shape, const struct bins *bins,
                              struct edge_counts *restrict edges)
{
    const struct curve *curve = &shape->curve;
    const double thermal_V = shape->parameters.thermal_V, per_V = 1 / thermal_V;
    const double last_V = bins->edge_V[bins->count];
    const double last_u = (last_V - shape->parameters.centre_V) * per_V;
    /* Whole vectors are worked, so that none ends in a slow scalar tail. */
    const size_t padded_count = bins->count / 4 * 4 + 4;

    alignas(32) double above_last[MAX_EDGES];
#pragma omp simd
    for (size_t i = 0; i < bins->count; i++)
        above_last[i] = (bins->edge_V[i] - last_V) * per_V;
    for (size_t i = bins->count; i < padded_count; i++)
        above_last[i] = 0;

    /* Edges and segments both fall, so one scalar walk pairs them; gathering is no faster. */
    for (size_t i = 0, j = 0; i < padded_count; i++) {
        const double u = above_last[i] + last_u;
        while (u < curve->origin_u[j + 1])
            j++;
        const double t = u - curve->origin_u[j], c3_t = curve->cubic[3][j] * t;
        const double second = curve->cubic[2][j] + c3_t, first = curve->cubic[1][j] + t * second;
        edges->counts[i] = smaller(larger(curve->cubic[0][j] + t * first, CURVE_LOWEST_LOG_G),
                                   CURVE_HIGHEST_LOG_G);
        edges->by_u[i] = first + t * (second + c3_t);
        edges->by_thermal[i] = curve->by_thermal[0][j] + t * curve->by_thermal[1][j];
    }
#pragma omp simd
    for (size_t i = 0; i < padded_count; i++)
        edges->counts[i] = exp(edges->counts[i]);

    /* The centre is last_V - last_u kT/q, so it moves with both shape parameters. */
    const double charge_by_u = -thermal_V * curve->space_charge_by_centre_per_V;
    const double charge_by_thermal = curve->space_charge_by_thermal + last_u * charge_by_u;
    const double most_g = curve->most_g, scale = 2 * shape->parameters.cylinder_counts;
#pragma omp simd
    for (size_t i = 0; i < padded_count; i++) {
        /* More space charge at a fixed u acts like raising u by G. */
        const double g = smaller(edges->counts[i], most_g), counts = scale * edges->counts[i];
        const double slope = counts * edges->by_u[i];
        edges->counts[i] = counts;
        edges->by_thermal[i] =
            counts * edges->by_thermal[i] + slope * (g * charge_by_thermal - above_last[i]);
        edges->by_u[i] = slope * (1 + g * charge_by_u);
    }
}

static void expect(const struct shape *shape, const struct bins *bins,
                   struct expectation *restrict expected)
{
    struct edge_counts edges;
    count_above_edges(shape, bins, &edges);
    const size_t count = bins->count;
    const double background = shape->parameters.background;
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        expected->signal[i] = larger(edges.counts[i + 1] - edges.counts[i], 0);
        expected->background[i] = background * bins->exposure[i] + bins->held[i];
        expected->by_thermal[i] = edges.by_thermal[i + 1] - edges.by_thermal[i];
        expected->by_u[i] = edges.by_u[i + 1] - edges.by_u[i];
    }
    expected->log_total_by_thermal = edges.by_thermal[count] / edges.counts[count];
    expected->log_total_by_u = edges.by_u[count] / edges.counts[count];
}

static void sum_cost(const struct bins *bins, const struct expectation *expected, struct cost *cost)
{
    const size_t count = bins->count, padded_count = (count + 3) / 4 * 4;
    alignas(32) double square[MAX_EDGES], log_square[MAX_EDGES];
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        const double mean = expected->signal[i] + expected->background[i];
        const double strays =
            smaller(bins->strays_per_V * (bins->edge_V[i] - bins->edge_V[i + 1]), BINS_MOST_STRAYS);
        square[i] = mean * mean + strays * strays;
    }
    for (size_t i = count; i < padded_count; i++)
        square[i] = 1;
#pragma omp simd
    for (size_t i = 0; i < padded_count; i++)
        log_square[i] = log(square[i]);

    /* t, u, s and b are the derivatives of the mean, in the order of enum parameter. */
    double value = 0, gt = 0, gu = 0, gs = 0, gb = 0;
    double tt = 0, tu = 0, ts = 0, tb = 0, uu = 0, us = 0, ub = 0, ss = 0, sb = 0, bb = 0;
#pragma omp simd reduction(+ : value, gt, gu, gs, gb, tt, tu, ts, tb, uu, us, ub, ss, sb, bb)
    for (size_t i = 0; i < count; i++) {
        const double t = expected->by_thermal[i], u = expected->by_u[i];
        const double s = expected->signal[i], b = bins->exposure[i];
        const double mean = s + expected->background[i], inverse = mean / square[i];
        const double pull = bins->live[i] - bins->counts[i] * inverse;
        const double weight = fabs(bins->live[i]) * inverse;
        value += bins->live[i] * mean - 0.5 * bins->counts[i] * log_square[i];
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

const struct kernels VECTOR_NAME(kernels) = {join_nodes, expect, sum_cost};
