#include "daemon/fit/reference.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_multimin.h>
#include <math.h>

static void solve_edges(const struct problem *problem, const struct point *point, double *g)
{
    const struct bins *bins = problem->bins;
    const struct parameters parameters = problem_parameters_given(problem, point, 1);
    double u[MAX_EDGES];
    for (size_t i = 0; i <= bins->count; i++)
        u[i] = (bins->edge_V[i] - parameters.centre_V) / parameters.thermal_V;
    problem->model->kind->solve(problem->model, &parameters, u, bins->count + 1, g);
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
    point.x[LAST_U] = problem_bounded_u(simplex->problem, point.x[LAST_U]);
    return point;
}

static double cost_at(const gsl_vector *place, void *context)
{
    const struct simplex *simplex = context;
    const struct bins *bins = simplex->problem->bins;
    const struct point point = point_at(simplex, place);
    double g[MAX_EDGES], signal[MAX_EDGES];
    solve_edges(simplex->problem, &point, g);
    const struct parameters parameters =
        problem_parameters_given(simplex->problem, &point, g[bins->count]);
    for (size_t i = 0; i < bins->count; i++)
        signal[i] = 2 * parameters.cylinder_counts * (g[i + 1] - g[i]);
    const double cost = problem_value(simplex->problem, signal, parameters.background);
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
        solve_edges(problem, &simplex.start, g);
        *parameters = problem_parameters_given(problem, &simplex.start, g[bins->count]);
    }
    return converged;
}
