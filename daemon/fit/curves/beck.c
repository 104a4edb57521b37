#include <math.h>

#include "daemon/fit/curves/beck_shooting.h"
#include "daemon/fit/curves/beck_table.h"
#include "daemon/fit/curves/curves.h"
#include "daemon/fit/kernels.h"

/* The L at which escapes would be Poisson counts: the rest of it is feedback. */
#define POISSON_LOG_WALL 0.8

static struct beck_geometry plasma_geometry(const struct model *model, const struct parameters *at)
{
    const struct plasma *plasma = &model->plasma;
    const double thermal_V = at->thermal_V * (1 + model->gain_error);
    const struct plasma resolved = plasma_resolved(plasma, at->centre_V);
    const double radius_m = resolved.radius_m > 0 ? resolved.radius_m : plasma->wall_radius_m;
    const double log_radius = log(radius_m / debye_length_m(thermal_V, resolved.density_per_m3));
    const bool in_table = log_radius > BECK_FIRST_LOG_RADIUS;
    const double used = in_table ? log_radius : BECK_FIRST_LOG_RADIUS;
    return (struct beck_geometry){used + log(plasma->wall_radius_m / radius_m), used,
                                  in_table ? -0.5 : 0};
}

static struct beck_geometry model_geometry(const struct model *model, const struct parameters *at)
{
    struct beck_geometry geometry = plasma_geometry(model, at);
    if (model->without_feedback)
        geometry.log_wall = POISSON_LOG_WALL;
    return geometry;
}

static void build(const struct model *model, const struct parameters *at, struct curve *curve)
{
    const struct beck_geometry geometry = model_geometry(model, at);
    struct curve_nodes nodes;
    VECTOR_BEST(beck_nodes)(geometry, &nodes);
    best_kernels()->join_nodes(&nodes, curve);
    const bool moves = !model->without_feedback;
    curve->space_charge_by_thermal = moves ? geometry.radius_by_thermal : 0;
    curve->space_charge_by_centre_per_V =
        moves ? -plasma_log_radius_by_centre_per_V(&model->plasma, at->centre_V) : 0;
}

static void solve(const struct model *model, const struct parameters *at, const double *u,
                  size_t count, double *g)
{
    beck_shoot(model_geometry(model, at), u, count, g);
}

static double feedback_kT(const struct model *model, const struct parameters *at)
{
    return model_geometry(model, at).log_wall - POISSON_LOG_WALL;
}

static void describe(const struct model *model, const struct parameters *at,
                     const struct tpar_setup *options, struct fit_result *result)
{
    const struct plasma plasma = plasma_resolved(&model->plasma, at->centre_V);
    result->warnings |= plasma_width_warnings(&plasma, at->thermal_V, at->centre_V);
    result->centre_V = at->centre_V;
    result->cylinder_counts = at->cylinder_counts;
    result->length_m = options->length_m > 0 ? options->length_m : NAN;
    if (!(result->warnings & WARNING(TPAR_DEGENERATE))) {
        result->density_per_m3 = plasma.density_per_m3;
        result->plasma_radius_m = plasma.radius_m > 0 ? plasma.radius_m : NAN;
    }
    if (options->four_parameter)
        return;
    if (plasma.density_assumed)
        result->warnings |= WARNING(TPAR_DENSITY_ASSUMED);
    if (options->length_m == 0 && !options->free_amplitude)
        result->warnings |= WARNING(TPAR_LENGTH_UNKNOWN);
}

const struct curve_kind beck_curve = {LOWEST_FREE_U, HIGHEST_FREE_U, build,
                                      solve,         feedback_kT,    describe};
