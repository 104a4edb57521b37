#include "daemon/fit/likelihood.h"

#include <math.h>

static double last_edge_V(const struct problem *problem)
{
    return problem->bins->edge_V[problem->bins->count];
}

static bool has_free_amplitude(const struct problem *problem)
{
    return problem->model->amplitude_per_V == 0;
}

unsigned problem_free_variables(const struct problem *problem)
{
    return 1U << LOG_THERMAL | (unsigned)!problem->model->is_line << LAST_U |
           (unsigned)has_free_amplitude(problem) << LOG_SCALE |
           (unsigned)problem->free_background << BACKGROUND;
}

struct point problem_point(const struct problem *problem, const struct parameters *parameters)
{
    struct point point = {{
        [LOG_THERMAL] = log(parameters->thermal_V),
        [LAST_U] = (last_edge_V(problem) - parameters->centre_V) / parameters->thermal_V,
        [BACKGROUND] = parameters->background,
    }};
    if (has_free_amplitude(problem)) {
        struct shape shape;
        model_shape(problem->model, parameters, &shape);
        point.x[LOG_SCALE] = log(shape_counts_above(&shape, last_edge_V(problem)));
    }
    return point;
}

struct parameters problem_parameters_given(const struct problem *problem, const struct point *point,
                                           double last_g)
{
    const double thermal_V = exp(point->x[LOG_THERMAL]);
    return (struct parameters){
        .thermal_V = thermal_V,
        .centre_V = last_edge_V(problem) - point->x[LAST_U] * thermal_V,
        .cylinder_counts = has_free_amplitude(problem)
                               ? exp(point->x[LOG_SCALE]) / (2 * last_g)
                               : problem->model->amplitude_per_V * thermal_V,
        .background = point->x[BACKGROUND],
    };
}

struct parameters problem_parameters(const struct problem *problem, const struct point *point)
{
    struct parameters parameters = problem_parameters_given(problem, point, 1);
    if (has_free_amplitude(problem)) {
        struct shape shape;
        model_shape(problem->model, &parameters, &shape);
        parameters.cylinder_counts *=
            exp(point->x[LOG_SCALE]) / shape_counts_above(&shape, last_edge_V(problem));
    }
    return parameters;
}

/* The chain rule for a variable that also moves the logarithm of the scale, at `rate`. */
static void couple_to_scale(struct cost *cost, enum parameter variable, double rate)
{
    cost->gradient[variable] += rate * cost->gradient[LOG_SCALE];
    for (size_t i = 0; i < PARAMETERS; i++)
        cost->information[variable][i] += rate * cost->information[LOG_SCALE][i];
    for (size_t i = 0; i < PARAMETERS; i++)
        cost->information[i][variable] += rate * cost->information[i][LOG_SCALE];
}

void problem_cost(const struct problem *problem, const struct point *point, struct cost *cost)
{
    const struct parameters unit = problem_parameters_given(problem, point, 1);
    struct shape shape;
    struct edge_values edges;
    model_shape(problem->model, &unit, &shape);
    shape_edges(&shape, problem->bins, &edges);

    const size_t last = problem->bins->count;
    const bool is_free = has_free_amplitude(problem);
    const double scale = 2 * unit.cylinder_counts / (is_free ? edges.g[last] : 1);
    shape.kernels->sum_cost(problem->bins, &edges, scale, unit.background, cost);
    couple_to_scale(cost, LOG_THERMAL, is_free ? -edges.by_thermal[last] / edges.g[last] : 1);
    if (is_free)
        couple_to_scale(cost, LAST_U, -edges.by_u[last] / edges.g[last]);
}

bool problem_guess(const struct problem *problem, double onset_V, double background,
                   struct parameters *guess)
{
    const struct bins *bins = problem->bins;
    const struct model *model = problem->model;
    const double last_V = last_edge_V(problem);
    double net = 0, moment_V = 0;
    for (size_t i = 0; i < bins->count; i++) {
        const double height_V = (bins->edge_V[i] + bins->edge_V[i + 1]) / 2 - last_V;
        const double counts = bins->counts[i] - background * bins->exposure[i];
        if (height_V + last_V <= onset_V) {
            net += counts;
            moment_V += counts * height_V;
        }
    }
    if (!(net > 0))
        return false;
    const double mean_V = fmax(moment_V / net, 0.05 * fmin(onset_V - last_V, moment_V / net * 20));
    if (!(mean_V > 0))
        return false;

    /* The counts lie on average (0.93 + 0.45 L G) kT/q above the last edge. */
    double thermal_V = mean_V;
    double cylinder_counts = net / 0.25;
    const double log_wall = model_geometry(model, mean_V, last_V).log_wall;
    if (!has_free_amplitude(problem)) {
        const double space_charge_V = 0.45 * log_wall * net / (2 * model->amplitude_per_V);
        thermal_V = fmax((mean_V - space_charge_V) / 0.93, 0.2 * mean_V);
        cylinder_counts = model->amplitude_per_V * thermal_V;
    } else if (!model->is_line) {
        thermal_V = mean_V / (0.93 + 0.45 * log_wall * 0.25 / 2);
    }

    *guess = (struct parameters){thermal_V, last_V, cylinder_counts, background};
    struct shape shape;
    model_shape(model, guess, &shape);
    guess->centre_V += last_V - shape_barrier_at_share_V(&shape, net / cylinder_counts);
    return true;
}
