#include "daemon/fit/model.h"

#include <math.h>

#include "daemon/fit/constants.h"

struct model model_from_options(const struct tpar_options *options, bool free_amplitude,
                                bool allow_constraint)
{
    const double per_V = tpar_debye_cylinder_count(1 / VOLTS_PER_KELVIN, options->length_m);
    return (struct model){.kernels = best_kernels(),
                          .plasma = plasma_from_options(options, allow_constraint),
                          .amplitude_per_V = free_amplitude ? 0 : options->efficiency * per_V};
}

struct geometry model_geometry(const struct model *model, double thermal_V, double centre_V)
{
    if (model->is_line)
        return (struct geometry){0};
    struct geometry geometry = plasma_geometry(&model->plasma, thermal_V, centre_V);
    if (model->stand_in_log_wall > 0) {
        geometry.log_wall = model->stand_in_log_wall;
        geometry.wall_by_thermal = geometry.wall_by_centre_per_V = 0;
    }
    return geometry;
}

static void build_line(struct curve *curve)
{
    curve->segment_count = 1;
    curve->most_g = INFINITY;
    curve->origin_u[0] = 0;
    curve->origin_u[1] = -INFINITY;
    curve->cubic[0][0] = curve->cubic[2][0] = curve->cubic[3][0] = 0;
    curve->cubic[1][0] = -1;
    curve->by_log_radius[0][0] = curve->by_log_radius[1][0] = 0;
}

void model_shape(const struct model *model, const struct parameters *parameters,
                 struct shape *shape)
{
    shape->kernels = model->kernels;
    shape->parameters = *parameters;
    shape->geometry = model_geometry(model, parameters->thermal_V, parameters->centre_V);
    if (model->is_line)
        build_line(&shape->curve);
    else
        model->kernels->build_curve(shape->geometry.log_wall, shape->geometry.log_radius,
                                    &shape->curve);
}

void shape_edges(const struct shape *shape, const struct bins *bins, struct edge_values *edges)
{
    const struct geometry *geometry = &shape->geometry;
    const double thermal_V = shape->parameters.thermal_V;
    const double last_u = (bins->edge_V[bins->count] - shape->parameters.centre_V) / thermal_V;
    /* The centre is last_V - last_u kT/q, so it moves with both shape parameters. */
    const double wall_by_u = -thermal_V * geometry->wall_by_centre_per_V;
    const struct scaling scaling = {1 / thermal_V, last_u,
                                    geometry->wall_by_thermal + last_u * wall_by_u, wall_by_u,
                                    geometry->radius_by_thermal};
    shape->kernels->evaluate_edges(&shape->curve, &scaling, bins, edges);
}

void shape_signal(const struct shape *shape, const struct bins *bins, double *signal)
{
    struct edge_values edges;
    shape_edges(shape, bins, &edges);
    for (size_t i = 0; i < bins->count; i++)
        signal[i] = 2 * shape->parameters.cylinder_counts * (edges.g[i + 1] - edges.g[i]);
}

static double log_g_at(const struct curve *curve, size_t segment, double t)
{
    return curve->cubic[0][segment] +
           t * (curve->cubic[1][segment] +
                t * (curve->cubic[2][segment] + t * curve->cubic[3][segment]));
}

double shape_counts_above(const struct shape *shape, double barrier_V)
{
    const struct curve *curve = &shape->curve;
    const double u = (barrier_V - shape->parameters.centre_V) / shape->parameters.thermal_V;
    size_t segment = 0;
    while (u < curve->origin_u[segment + 1])
        segment++;
    const double log_g = log_g_at(curve, segment, u - curve->origin_u[segment]);
    return 2 * shape->parameters.cylinder_counts * exp(fmin(fmax(log_g, -600), 100));
}

static double barrier_at_g_V(const struct shape *shape, double g)
{
    const struct curve *curve = &shape->curve;
    const double log_g = log(g);
    size_t segment = 0;
    while (segment + 1 < curve->segment_count && log_g > curve->cubic[0][segment + 1])
        segment++;
    /* A segment is so nearly straight that two steps along its first slope suffice. */
    double t = (log_g - curve->cubic[0][segment]) / curve->cubic[1][segment];
    t += (log_g - log_g_at(curve, segment, t)) / curve->cubic[1][segment];
    return shape->parameters.centre_V +
           (curve->origin_u[segment] + t) * shape->parameters.thermal_V;
}

double shape_barrier_at_counts_V(const struct shape *shape, double counts)
{
    return barrier_at_g_V(shape, counts / (2 * shape->parameters.cylinder_counts));
}

double shape_barrier_at_share_V(const struct shape *shape, double share)
{
    return barrier_at_g_V(shape, fmin(share, shape->curve.most_g) / 2);
}
