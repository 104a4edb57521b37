#include <math.h>

#include "daemon/fit/curves/curves.h"

static void build(const struct model *model, const struct parameters *at, struct curve *curve)
{
    (void)model, (void)at;
    *curve = (struct curve){
        .segment_count = 1, .most_g = INFINITY, .origin_u = {0, -INFINITY}, .cubic = {{0}, {-1}}};
}

static void solve(const struct model *model, const struct parameters *at, const double *u,
                  size_t count, double *g)
{
    (void)model, (void)at;
    for (size_t i = 0; i < count; i++)
        g[i] = exp(-u[i]);
}

static double feedback_kT(const struct model *model, const struct parameters *at)
{
    (void)model, (void)at;
    return 0;
}

static void describe(const struct model *model, const struct parameters *at,
                     const struct tpar_setup *options, struct fit_result *result)
{
    (void)options;
    result->warnings |= plasma_width_warnings(&model->plasma, at->thermal_V, at->centre_V);
}

const struct curve_kind line_curve = {0, 0, build, solve, feedback_kT, describe};
