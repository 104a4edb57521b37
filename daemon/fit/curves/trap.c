#include <math.h>

#include "daemon/fit/constants.h"
#include "daemon/fit/curves/curves.h"
#include "daemon/fit/kernels.h"

#define MOST_FITTED_SHARE 0.5 /* Of the particles. */

static void find_traits(const struct model *model, double width_V, size_t count, double *traits,
                        double *slopes)
{
    table_traits(model->table, width_V * (1 + model->gain_error), count, traits, slopes);
}

static struct scale scale(const struct model *model, double thermal_V)
{
    double traits[LOG_LENGTH_M + 1], slopes[LOG_LENGTH_M + 1];
    find_traits(model, thermal_V, LOG_LENGTH_M + 1, traits, slopes);
    return (struct scale){exp(traits[LOG_TEMPERATURE_K]),
                          exp(traits[LOG_TEMPERATURE_K] + traits[LOG_LENGTH_M]) * VOLTS_PER_KELVIN,
                          slopes[LOG_TEMPERATURE_K] + slopes[LOG_LENGTH_M]};
}

static void build(const struct model *model, const struct parameters *at, struct curve *curve)
{
    double traits[TRAITS], slopes[TRAITS];
    find_traits(model, at->thermal_V, TRAITS, traits, slopes);
    struct curve_nodes nodes;
    nodes.count = CURVE_NODES;
#pragma omp simd
    for (int i = 0; i < CURVE_NODES; i++) {
        nodes.u[i] = traits[NODE_U + i];
        nodes.log_g[i] = traits[LOG_REACH_G] + table_log_share(i);
        nodes.slope[i] = -1 / traits[NODE_E_FOLD + i];
        nodes.by_thermal[i] = slopes[LOG_REACH_G] - nodes.slope[i] * slopes[NODE_U + i];
    }
    best_kernels()->join_nodes(&nodes, curve);
    curve->space_charge_by_thermal = curve->space_charge_by_centre_per_V = 0;

    /* This many Debye cylinders bound a window; see shape_barrier_at_share_V. */
    const double cylinder =
        tpar_debye_cylinder_count(exp(traits[LOG_TEMPERATURE_K] + traits[LOG_LENGTH_M]), 1);
    curve->most_g = fmin(2 * exp(traits[LOG_REACH_G]) * model->table->solved_share,
                         MOST_FITTED_SHARE * model->table->particles / cylinder);
}

static double feedback_kT(const struct model *model, const struct parameters *at)
{
    double traits[SCALAR_TRAITS], slopes[SCALAR_TRAITS];
    find_traits(model, at->thermal_V, SCALAR_TRAITS, traits, slopes);
    return traits[FEEDBACK_KT];
}

static void describe(const struct model *model, const struct parameters *at,
                     const struct tpar_setup *options, struct fit_result *result)
{
    (void)options;
    double traits[SCALAR_TRAITS], slopes[SCALAR_TRAITS];
    find_traits(model, at->thermal_V, SCALAR_TRAITS, traits, slopes);
    result->cylinder_counts = at->cylinder_counts;
    result->onset_V = model->table->ramp_sign * (at->centre_V + traits[ONSET_U] * at->thermal_V);
}

const struct curve_kind trap_curve = {LOWEST_FREE_U, HIGHEST_FREE_U, build, NULL,
                                      feedback_kT,   describe,       scale};
