#include "daemon/fit/model.h"

#include <math.h>

#include "daemon/fit/constants.h"

struct scale model_scale(const struct model *model, double thermal_V)
{
    if (model->kind->scale)
        return model->kind->scale(model, thermal_V);
    const double true_V = thermal_V * (1 + model->gain_error);
    return (struct scale){true_V / VOLTS_PER_KELVIN, true_V, 1};
}

double model_cylinder_counts(const struct model *model, double thermal_V)
{
    return model->amplitude_per_V * model_scale(model, thermal_V).amplitude_V;
}

struct tpar_temperature model_temperature(const struct model *model, double best, double low,
                                          double high)
{
    return (struct tpar_temperature){model_scale(model, exp(best)).temperature_K,
                                     model_scale(model, exp(low)).temperature_K,
                                     model_scale(model, exp(high)).temperature_K};
}

void model_shape(const struct model *model, const struct parameters *parameters,
                 struct shape *shape)
{
    shape->parameters = *parameters;
    model->kind->build(model, parameters, &shape->curve);
    if (model->response.apply)
        model->response.apply(model, parameters, &shape->curve);
}

void model_undo_response(const struct model *model, struct shape *shape)
{
    model->kind->build(model, &shape->parameters, &shape->curve);
}

double shape_counts_above(const struct shape *shape, double barrier_V)
{
    const double u = (barrier_V - shape->parameters.centre_V) / shape->parameters.thermal_V;
    return 2 * shape->parameters.cylinder_counts * curve_g(&shape->curve, u);
}

static double barrier_at_g_V(const struct shape *shape, double g)
{
    return shape->parameters.centre_V + curve_u(&shape->curve, g) * shape->parameters.thermal_V;
}

double shape_barrier_at_counts_V(const struct shape *shape, double counts)
{
    return barrier_at_g_V(shape, counts / (2 * shape->parameters.cylinder_counts));
}

double shape_barrier_at_share_V(const struct shape *shape, double share)
{
    return barrier_at_g_V(shape, fmin(share, shape->curve.most_g) / 2);
}
