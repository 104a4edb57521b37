#include "daemon/fit/trap/action.h"

#include <math.h>

#define SPEED_STEP 0.11 /* In the root of the energy over kT. */

/* The mean of the root of a depth that goes straight from `a` to `b`, where it is positive. */
static double mean_root(double a, double b, double *by_a, double *by_b)
{
    if (a < b)
        return mean_root(b, a, by_b, by_a);
    if (a <= 0)
        return *by_a = *by_b = 0;
    const double p = sqrt(a);
    if (b <= 0) {
        const double mean = 2 * a * p / (3 * (a - b));
        *by_b = mean / (a - b);
        *by_a = p / (a - b) - *by_b;
        return mean;
    }
    const double q = sqrt(b), third = 1 / (3 * (p + q) * (p + q));
    *by_a = (p + 2 * q) * third;
    *by_b = (q + 2 * p) * third;
    return 2 * (a + p * q + b) * (p + q) * third;
}

double line_action(const struct state *state, size_t line, const struct summit *end,
                   double energy_V, double *by_depth)
{
    const struct grid *grid = &state->grid;
    double action = 0, depth_V = energy_V - state_potential_V(state, state->back, line);
    for (size_t i = state->back; grid->z_m[i] < end->z_m; i++) {
        const bool is_last = grid->z_m[i + 1] >= end->z_m;
        const double gap_m = (is_last ? end->z_m : grid->z_m[i + 1]) - grid->z_m[i];
        const double next_V =
            energy_V - (is_last ? end->height_V : state_potential_V(state, i + 1, line));
        double by_this, by_next;
        action += gap_m * mean_root(depth_V, next_V, &by_this, &by_next);
        if (by_depth) {
            by_depth[i * grid->r_count + line] += gap_m * by_this;
            by_depth[(i + 1) * grid->r_count + line] += is_last ? 0 : gap_m * by_next;
        }
        depth_V = next_V;
    }
    return action;
}

double line_floor_V(const struct state *state, size_t line)
{
    double floor_V = INFINITY;
    for (size_t i = state->back + 1; i < state->exit; i++)
        floor_V = fmin(floor_V, state_potential_V(state, i, line));
    return floor_V;
}

/* The integral of exp(-energy / kT) dJ from a speed to the next level, or after the last for ever.
 * Between levels the action is straight in the speed, as it is throughout at a fixed length. */
static double weight_to_next(const struct action_spread *spread, size_t level, double speed)
{
    const double slope = (spread->action[level + 1] - spread->action[level]) / SPEED_STEP;
    const double beyond = level + 2 < ACTION_LEVELS ? erfc((double)(level + 1) * SPEED_STEP) : 0;
    return slope * (erfc(speed) - beyond) / M_2_SQRTPI;
}

void action_spread_find(const struct state *state, size_t line, struct action_spread *spread)
{
    const struct summit summit = state_summit(state, line);
    const double floor_V = fmin(line_floor_V(state, line), summit.height_V);
    for (size_t level = 0; level < ACTION_LEVELS; level++) {
        const double energy_V = state->thermal_V * pow((double)level * SPEED_STEP, 2);
        spread->action[level] = line_action(state, line, &summit, floor_V + energy_V, NULL);
    }
    spread->above[ACTION_LEVELS - 1] = 0;
    for (size_t level = ACTION_LEVELS - 1; level-- > 0;)
        spread->above[level] =
            spread->above[level + 1] + weight_to_next(spread, level, (double)level * SPEED_STEP);
}

static double speed_of(const struct action_spread *spread, double action, size_t *level)
{
    *level = (size_t)place_among(spread->action, ACTION_LEVELS, action);
    const double *at = &spread->action[*level];
    return SPEED_STEP * ((double)*level + (action - at[0]) / (at[1] - at[0]));
}

double action_share_above(const struct action_spread *spread, double action, double *slope)
{
    size_t level;
    const double speed = fmin(speed_of(spread, action, &level), 20);
    *slope = -exp(-speed * speed) / spread->above[0];
    return (spread->above[level + 1] + weight_to_next(spread, level, speed)) / spread->above[0];
}

double action_energy_kT(const struct action_spread *spread, double action)
{
    size_t level;
    return pow(speed_of(spread, action, &level), 2);
}
