#include "daemon/sim_solver.h"

#include <math.h>

#include "daemon/analysis/electrodes.h"
#include "daemon/fit/trap/solver.h"
#include "daemon/fit/trap/well.h"

/* Once its other rim is the lower, a well may get shallower as the ramp goes further back. */
static double farthest_V(const struct well *well, double onset_V)
{
    const double onset_depth_V = well_depth_V(well, onset_V);
    double last_V = well->deepest_V;
    for (size_t i = 0; i < WELL_ROWS; i++) {
        const size_t row = well->ramp_sign > 0 ? i : WELL_ROWS - 1 - i;
        if (well->ramp_sign * (well->ramp_V[row] - last_V) <= 0)
            continue;
        if (well->depth_V[row] < onset_depth_V)
            return last_V;
        last_V = well->ramp_V[row];
    }
    return well->ramp_sign * INFINITY;
}

static void sample(const struct solution *solution, struct solved_point *points)
{
    const double last =
        fmin(solution->points[solution->point_count - 1].escaped, 0.9 * solution->particles);
    for (size_t i = 0; i < SOLVED_POINTS; i++) {
        const double escaped =
            SOLVED_FIRST_ESCAPED * pow(last / SOLVED_FIRST_ESCAPED, i / (SOLVED_POINTS - 1.0));
        const struct escape_point point = solution_point(solution, escaped);
        points[i] = (struct solved_point){point.ramp_V, escaped, point.feedback_V};
    }
}

bool sim_solve(const struct real_trap *real, struct solved_trap *solved, struct error *error)
{
    struct trap trap = {real->particles, real->rms_radius_m,
                        .stack = {real->wall_radius_m, real->charge_sign}};
    if (!electrodes_parse(real->electrodes, &trap.stack, error))
        return false;
    struct well well;
    const char *why = well_find(&trap.stack, &well);
    if (why)
        return FAIL(error, "%s", why);

    struct solution solution;
    trap_solve(&trap, real->temperature_K, 1, &solution, NULL);
    if (solution.status != TPAR_OK)
        return FAIL(error, "%g particles at %g K cannot be simulated in this trap (%s). %s",
                    real->particles, real->temperature_K, tpar_status_name(solution.status),
                    tpar_status_advice(solution.status));

    *solved = (struct solved_trap){well.ramp_sign, solution.length_m, well.emptiest_V,
                                   farthest_V(&well, solution.points[0].ramp_V)};
    sample(&solution, solved->points);
    return true;
}
