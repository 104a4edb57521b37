#include "daemon/fit/trap/earlier.h"

#include <math.h>
#include <stdlib.h>

/* The states reach this many times as far back as the deepest well. They lie evenly in the
 * logarithm of the distance plus so many e-folds of the escape. */
#define FARTHEST 2.0
#define NEAR_E_FOLDS 20.0

/* A fit's temperature comes from the particles between these energies. */
#define LOW_KT 2.0
#define HIGH_KT 6.0

#define TOLERANCE 0.01

enum {
    MOST_ROUNDS = 8
};

struct onset {
    const struct state *state;
    struct action_spread spread;
    double length_m;
};

/* The temperature that a state must have had, over the onset's. */
typedef double warmth_rule(const struct onset *onset, const struct state *state);

/* Each particle keeps its action, so two energies draw together as the plasma lengthens. */
static double without_collisions(const struct onset *onset, const struct state *state)
{
    const struct summit summit = state_summit(state, 0);
    const double floor_V = line_floor_V(state, 0);
    double later_kT[2];
    for (size_t k = 0; k < 2; k++) {
        const double energy_V = floor_V + (k ? HIGH_KT : LOW_KT) * state->thermal_V;
        later_kT[k] =
            action_energy_kT(&onset->spread, line_action(state, 0, &summit, energy_V, NULL));
    }
    return state->thermal_V / onset->state->thermal_V * (HIGH_KT - LOW_KT) /
           (later_kT[1] - later_kT[0]);
}

/* A gas with three degrees of freedom. */
static double with_collisions(const struct onset *onset, const struct state *state)
{
    return pow(onset->length_m / state_length_m(state), 2.0 / 3);
}

/* The length depends on the temperature, and the grid on the length, so all are found in turn. */
static double find_warmth(struct job *job, const struct onset *onset, warmth_rule *rule,
                          double ramp_V, double warmth, struct state **state)
{
    double last_log = NAN, last_error = NAN;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        struct state *next = approach_ramp(job, *state, ramp_V, warmth * onset->state->thermal_V);
        if (!next)
            break;
        free(*state);
        *state = next;
        const double error = log(rule(onset, next) / warmth), log_warmth = log(warmth);
        const double slope = (last_error - error) / (log_warmth - last_log);
        warmth *= exp(error / (round ? fmin(fmax(slope, 0.7), 2) : 1));
        if (fabs(error) < TOLERANCE * (round ? 3 : 1))
            return warmth;
        last_log = log_warmth;
        last_error = error;
    }
    return NAN;
}

/* Returns how many it found. */
static size_t walk_back(struct job *job, const struct onset *onset, warmth_rule *rule,
                        const struct solution *solution, double *warmth)
{
    struct state *state = state_copy(onset->state);
    job->lacks_memory |= !state;
    size_t count = 1;
    for (warmth[0] = 1; state && count < SOLUTION_MOST_DEPTHS; count++) {
        const double trend = count > 1 ? warmth[count - 1] / warmth[count - 2] : 1;
        const double ramp_V = onset->state->ramp_V + solution->depths[count].back_V;
        warmth[count] = find_warmth(job, onset, rule, ramp_V, warmth[count - 1] * trend, &state);
        if (isnan(warmth[count]) ||
            state_potential_V(state, state->back, 0) - line_floor_V(state, 0) <
                HIGH_KT * state->thermal_V)
            break;
    }
    free(state);
    return count;
}

void earlier_states(struct job *job, const struct state *state, struct solution *solution)
{
    struct onset onset = {state, .length_m = state_length_m(state)};
    action_spread_find(state, 0, &onset.spread);
    const double near_V = NEAR_E_FOLDS * solution->points[0].e_fold_V;
    const double span = log1p(FARTHEST * fmax(job->deepest_V - state->ramp_V, near_V) / near_V);
    for (size_t k = 0; k < SOLUTION_MOST_DEPTHS; k++)
        solution->depths[k].back_V = near_V * expm1(span * (double)k / (SOLUTION_MOST_DEPTHS - 1));

    double collisionless[SOLUTION_MOST_DEPTHS], collisional[SOLUTION_MOST_DEPTHS];
    const size_t count = walk_back(job, &onset, without_collisions, solution, collisionless);
    const size_t other_count = walk_back(job, &onset, with_collisions, solution, collisional);
    solution->depth_count = count < other_count ? count : other_count;
    for (size_t k = 0; k < solution->depth_count; k++) {
        solution->depths[k].collisionless_ratio = collisionless[k];
        solution->depths[k].collisional_ratio = collisional[k];
    }
}
