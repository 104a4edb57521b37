#include "daemon/fit/likelihood.h"

#include <math.h>

/* The counts lie on average (TAIL_HEIGHT + FEEDBACK_HEIGHT feedback G) kT/q above the last edge. */
#define TAIL_HEIGHT 0.93
#define FEEDBACK_HEIGHT 0.5
#define GUESSED_SHARE 0.25     /* Of a Debye cylinder, where the amplitude is free. */
#define LEAST_THERMAL_PART 0.2 /* Of that height, however many counts there are. */

static double last_edge_V(const struct problem *problem)
{
    return problem->bins->edge_V[problem->bins->count];
}

unsigned problem_free_variables(const struct problem *problem)
{
    const struct curve_kind *kind = problem->model->kind;
    return 1U << LOG_THERMAL | (unsigned)(kind->lowest_free_u < kind->highest_free_u) << LAST_U |
           (unsigned)model_has_free_amplitude(problem->model) << LOG_SCALE |
           (unsigned)problem->free_background << BACKGROUND;
}

double problem_bounded_u(const struct problem *problem, double u)
{
    const struct curve_kind *kind = problem->model->kind;
    return model_has_free_amplitude(problem->model)
               ? fmin(fmax(u, kind->lowest_free_u), kind->highest_free_u)
               : u;
}

struct point problem_point(const struct problem *problem, const struct parameters *parameters)
{
    const double u = (last_edge_V(problem) - parameters->centre_V) / parameters->thermal_V;
    struct point point = {{
        [LOG_THERMAL] = log(parameters->thermal_V),
        [LAST_U] = problem_bounded_u(problem, u),
        [BACKGROUND] = parameters->background,
    }};
    if (model_has_free_amplitude(problem->model)) {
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
        .cylinder_counts = model_has_free_amplitude(problem->model)
                               ? exp(point->x[LOG_SCALE]) / (2 * last_g)
                               : model_cylinder_counts(problem->model, thermal_V),
        .background = point->x[BACKGROUND],
    };
}

static void point_shape(const struct problem *problem, const struct point *point,
                        struct shape *shape)
{
    const struct parameters parameters = problem_parameters_given(problem, point, 1);
    model_shape(problem->model, &parameters, shape);
    if (model_has_free_amplitude(problem->model))
        shape->parameters.cylinder_counts /= curve_g(&shape->curve, point->x[LAST_U]);
}

struct parameters problem_parameters(const struct problem *problem, const struct point *point)
{
    if (!model_has_free_amplitude(problem->model))
        return problem_parameters_given(problem, point, 1);
    struct shape shape;
    point_shape(problem, point, &shape);
    return shape.parameters;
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

/* Behind a long tail all cold plasmas look alike, and a fit could sink to 0 K. Like Jeffreys's,
 * this prior vanishes where the counts cease to tell the temperature. */
static void add_prior(double hidden_kT, struct cost *cost)
{
    const double pull = hidden_kT / (1 + hidden_kT);
    cost->value += log1p(hidden_kT);
    cost->gradient[LOG_THERMAL] -= pull;
    cost->information[LOG_THERMAL][LOG_THERMAL] += pull * (1 - pull);
}

void problem_cost(const struct problem *problem, const struct point *point, struct cost *cost)
{
    struct shape shape;
    struct expectation expected;
    point_shape(problem, point, &shape);
    expect_counts(&shape, problem->bins, &expected);
    if (problem->filter)
        filter_cost(problem->filter, problem->bins, &expected, cost);
    else
        best_kernels()->sum_cost(problem->bins, &expected, cost);

    const bool is_free = model_has_free_amplitude(problem->model);
    couple_to_scale(
        cost, LOG_THERMAL,
        is_free ? -expected.log_total_by_thermal
                : model_scale(problem->model, shape.parameters.thermal_V).amplitude_by_thermal);
    if (is_free)
        couple_to_scale(cost, LAST_U, -expected.log_total_by_u);
    if (problem->model->response.hidden_V > 0)
        add_prior(problem->model->response.hidden_V / shape.parameters.thermal_V, cost);
}

double problem_value(const struct problem *problem, const double *signal, double background)
{
    const struct bins *bins = problem->bins;
    double residuals[CHARGE_ROWS], value = 0;
    if (problem->filter) {
        filter_residuals(problem->filter, bins, signal, residuals);
        for (size_t i = 0; i < problem->filter->row_count; i++)
            value += residuals[i] * residuals[i] / 2;
        return value;
    }
    for (size_t i = 0; i < bins->count; i++)
        value += bins_cost(bins, i, signal[i] + background * bins->exposure[i]);
    return value;
}

bool problem_guess(const struct problem *problem, size_t first_bin, double background,
                   struct parameters *guess)
{
    const struct bins *bins = problem->bins;
    const struct model *model = problem->model;
    const double last_V = last_edge_V(problem);
    double net = 0, moment_V = 0;
    for (size_t i = first_bin; i < bins->count; i++) {
        const double counts = bins->counts[i] - bins->live[i] * background * bins->exposure[i];
        net += counts;
        moment_V += counts * ((bins->edge_V[i] + bins->edge_V[i + 1]) / 2 - last_V);
    }
    if (!(net > 0 && moment_V > 0))
        return false;

    const double height_V = moment_V / net;
    *guess = (struct parameters){height_V, last_V, net / GUESSED_SHARE, background};
    const double feedback = FEEDBACK_HEIGHT * model->kind->feedback_kT(model, guess) / 2;
    if (model_has_free_amplitude(model)) {
        guess->thermal_V /= TAIL_HEIGHT + feedback * GUESSED_SHARE;
    } else {
        const double share = net / model_cylinder_counts(model, height_V);
        guess->thermal_V =
            fmax(height_V * (1 - feedback * share) / TAIL_HEIGHT, LEAST_THERMAL_PART * height_V);
        guess->cylinder_counts = model_cylinder_counts(model, guess->thermal_V);
    }
    struct shape shape;
    model_shape(model, guess, &shape);
    guess->centre_V += last_V - shape_barrier_at_share_V(&shape, net / guess->cylinder_counts);
    return true;
}
