#include "daemon/fit/reference.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_multimin.h>
#include <math.h>

#define STEP_DEBYE_LENGTHS 0.1 /* The coarsest that keeps the temperature within 0.1%. */
#define LOWEST_PSI0 1e-6
#define HIGHEST_PSI0 600.0

struct shot {
    double psi0, u, g;
};

/* The paper's leapfrog, with its momentum written as x^2 / 4 - G / 2 so that the escaped charge G
 * keeps its digits. Where nothing more escapes, the rest of the way to the wall is analytic. */
static struct shot shoot(double psi0, const struct geometry *geometry)
{
    const double radius = exp(geometry->log_radius);
    const double steps = fmax(ceil(radius / STEP_DEBYE_LENGTHS), 20);
    const double dx = radius < 20 ? radius / steps : STEP_DEBYE_LENGTHS;
    double x = 0, psi = psi0, source = 0;
    double g = erfc(sqrt(psi0)) * dx * dx / 8; /* Inside the first half step. */
    while (x < radius - dx / 2 && psi < psi0 + 12) {
        const double midway = x + dx / 2;
        psi += dx * (midway / 2 - g / midway);
        x += dx;
        source = x * erfc(sqrt(psi));
        g += dx * source;
    }
    g -= dx * source / 2 + erfc(sqrt(psi)) * dx * dx / 8;
    return (struct shot){psi0, psi - x * x / 4 - g * (geometry->log_wall - log(x)), g};
}

/* G at the barrier u, by the secant method from the last two shots, which it replaces. */
static double aim(double u, const struct geometry *geometry, struct shot shots[2])
{
    for (int i = 0; i < 50; i++) {
        const struct shot last = shots[1];
        if (fabs(last.u - u) < 1e-7)
            break;
        const double slope = (last.u - shots[0].u) / (last.psi0 - shots[0].psi0);
        const double step = (u - last.u) / (slope > 0.1 ? slope : 1);
        const double psi0 =
            fmin(fmax(last.psi0 + step, fmax(last.psi0 / 4, LOWEST_PSI0)), HIGHEST_PSI0);
        if (psi0 == last.psi0)
            break;
        shots[0] = last;
        shots[1] = shoot(psi0, geometry);
    }
    return shots[1].g;
}

static void shoot_edges(const struct problem *problem, const struct point *point, double *g)
{
    const struct bins *bins = problem->bins;
    const struct parameters parameters = problem_parameters_given(problem, point, 1);
    const struct geometry geometry =
        model_geometry(problem->model, parameters.thermal_V, parameters.centre_V);
    struct shot shots[2] = {shoot(11, &geometry), shoot(10, &geometry)};
    for (size_t i = 0; i <= bins->count; i++) {
        const double u = (bins->edge_V[i] - parameters.centre_V) / parameters.thermal_V;
        g[i] = problem->model->is_line ? exp(-u) : aim(u, &geometry, shots);
    }
}

/* The simplex moves in units of rough standard errors about the start. */
struct simplex {
    const struct problem *problem;
    struct point start;
    double unit[PARAMETERS];
    unsigned free;
};

static struct point point_at(const struct simplex *simplex, const gsl_vector *place)
{
    struct point point = simplex->start;
    for (size_t i = 0, used = 0; i < PARAMETERS; i++)
        if (simplex->free >> i & 1)
            point.x[i] += simplex->unit[i] * gsl_vector_get(place, used++);
    point.x[BACKGROUND] = fabs(point.x[BACKGROUND]);
    if (simplex->problem->model->amplitude_per_V == 0 && !simplex->problem->model->is_line)
        point.x[LAST_U] = fmin(point.x[LAST_U], HIGHEST_FREE_U);
    return point;
}

static double cost_at(const gsl_vector *place, void *context)
{
    const struct simplex *simplex = context;
    const struct bins *bins = simplex->problem->bins;
    const struct point point = point_at(simplex, place);
    double g[MAX_EDGES], cost = 0;
    shoot_edges(simplex->problem, &point, g);
    const struct parameters parameters =
        problem_parameters_given(simplex->problem, &point, g[bins->count]);
    for (size_t i = 0; i < bins->count; i++) {
        const double mean = fmax(2 * parameters.cylinder_counts * (g[i + 1] - g[i]) +
                                     parameters.background * bins->exposure[i],
                                 1e-250);
        cost += bins->live[i] * mean - bins->counts[i] * log(mean);
    }
    return isfinite(cost) ? cost : 1e300; /* GSL aborts on anything else. */
}

static bool contract(struct simplex *simplex, gsl_multimin_fminimizer *minimiser, size_t size)
{
    double zeros[PARAMETERS] = {0}, ones[PARAMETERS] = {1, 1, 1, 1};
    const gsl_vector_view place = gsl_vector_view_array(zeros, size);
    const gsl_vector_view steps = gsl_vector_view_array(ones, size);
    gsl_multimin_function function = {cost_at, size, simplex};
    int status = gsl_multimin_fminimizer_set(minimiser, &function, &place.vector, &steps.vector);
    for (int i = 0; status == GSL_SUCCESS && i < 2000; i++) {
        status = gsl_multimin_fminimizer_iterate(minimiser);
        if (gsl_multimin_fminimizer_size(minimiser) < 2e-3) {
            simplex->start = point_at(simplex, gsl_multimin_fminimizer_x(minimiser));
            return true;
        }
    }
    return false;
}

bool reference_fit(const struct problem *problem, struct parameters *parameters)
{
    const struct bins *bins = problem->bins;
    double counts = 1, exposure = 0;
    for (size_t i = 0; i < bins->count; i++) {
        counts += bins->counts[i];
        exposure += bins->exposure[i];
    }
    const double error = fmax(1 / sqrt(counts), 0.01);
    const double background_error = sqrt(parameters->background * exposure + 1) / exposure;
    struct simplex simplex = {problem,
                              problem_point(problem, parameters),
                              {error, 2 * error, error, background_error},
                              problem_free_variables(problem)};
    const size_t size = (size_t)__builtin_popcount(simplex.free);
    gsl_multimin_fminimizer *minimiser =
        gsl_multimin_fminimizer_alloc(gsl_multimin_fminimizer_nmsimplex2, size);
    /* In more than two dimensions a simplex can collapse early; a fresh one shows that. */
    const bool converged = minimiser && contract(&simplex, minimiser, size) &&
                           (size <= 2 || contract(&simplex, minimiser, size));
    gsl_multimin_fminimizer_free(minimiser);
    if (converged) {
        double g[MAX_EDGES];
        shoot_edges(problem, &simplex.start, g);
        *parameters = problem_parameters_given(problem, &simplex.start, g[bins->count]);
    }
    return converged;
}
