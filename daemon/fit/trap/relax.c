#include "daemon/fit/trap/relax.h"

#include <math.h>

/* A lower rim of a warm plasma may be only its own bulge, and so may any after a longer step. */
#define SURE_RIM_KT 3.0
#define SETTLING_SIZE 1.0

enum {
    MOST_STEPS = 30
};

static double log_line_particles(const struct state *state, size_t j)
{
    const struct grid *grid = &state->grid;
    double densest = -INFINITY, length_m = 0;
    for (size_t i = state->back + 1; i < state->exit; i++)
        densest = fmax(densest, state->log_density[i * grid->r_count + j]);
    for (size_t i = state->back + 1; i < state->exit; i++)
        length_m += grid->width_m[i] * exp(state->log_density[i * grid->r_count + j] - densest);
    return densest + log(length_m * grid->area_m2[j]);
}

/* After a long step a thin line may have lost nearly all its particles, or gained far too many. */
static void restore_particles(const struct conditions *conditions, struct state *state)
{
    const size_t count = state->grid.line_count;
    double log_particles[GRID_MOST_RADII], most = -INFINITY, sum = 0;
    for (size_t j = 0; j < count; j++)
        most = fmax(most, log_particles[j] = log_line_particles(state, j));
    for (size_t j = 0; j < count; j++)
        sum += exp(log_particles[j] - most);
    for (size_t j = 0; j < count; j++) {
        const double shift = conditions->rms_radius_m > 0
                                 ? log(conditions->particles / sum) - most
                                 : log(state->particles[j]) - log_particles[j];
        for (size_t i = 0; i < state->grid.z_count; i++)
            state->log_density[i * state->grid.r_count + j] += shift;
    }
}

/* False if the exit's has gone farther than to the next plane. */
static bool follow_rims(const struct conditions *conditions, double size, struct state *state)
{
    const size_t exit = state->exit;
    if (conditions->spreads)
        state_find_rims(state, 0);
    else if (size < SETTLING_SIZE)
        state_find_rims(state, SURE_RIM_KT * state->thermal_V);
    return exit <= state->exit + 1 && state->exit <= exit + 1;
}

bool relax(struct newton *newton, const struct conditions *conditions, struct state *state)
{
    double share = 1, last_size = INFINITY;
    for (int step = 0; step < MOST_STEPS; step++) {
        if (!conditions->spreads)
            restore_particles(conditions, state);
        const double size = newton_step(newton, conditions, share, state);
        if (isnan(size))
            return false;
        if (follow_rims(conditions, size, state) && size < conditions->tolerance) {
            newton_conclude(newton, state);
            return true;
        }
        if (conditions->spreads && step > 1 && size > last_size)
            share /= 2; /* It is swinging about a corner, where an end crosses a plane. */
        last_size = size;
    }
    return false;
}
