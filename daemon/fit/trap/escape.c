#include "daemon/fit/trap/escape.h"

#include <math.h>
#include <stdlib.h>

#define TOLERANCE 0.01
#define FAINTEST_SHARE 1e-9

/* A step multiplies the escapes by about the exponential of the first in the tail, and of the
 * second past the bend. One that fails is halved, down to a share. */
#define TAIL_STEP 2.0
#define BENT_STEP 0.6
#define SHORTEST_SHARE 0.03

#define LEAST_REACH_SHARE 0.3

/* A line with next to nothing on it would only make the equations singular. */
static void drop_empty_lines(const struct job *job, struct state *state)
{
    while (state->particles[state->grid.line_count - 1] < FAINTEST_SHARE * job->trap.particles)
        state->grid.line_count--;
}

static bool add_point(const struct state *state, struct escape_rate rate, struct solution *solution)
{
    const size_t count = solution->point_count;
    if (!(rate.per_V > 0 && rate.escaped > (count ? solution->points[count - 1].escaped : 0)))
        return false;
    solution->points[solution->point_count++] =
        (struct escape_point){state->ramp_V, rate.escaped, rate.escaped / rate.per_V,
                              fmax(1 / rate.per_V - 1 / rate.unchecked_per_V, 0)};
    return true;
}

static void follow(struct job *job, struct newton *newton, const struct conditions *conditions,
                   struct state **state, struct solution *solution)
{
    struct state *last = NULL;
    const double reach = solution_reach(solution);
    for (double share = 1;
         share > SHORTEST_SHARE && solution->point_count < SOLUTION_MOST_POINTS;) {
        if (relax(newton, conditions, *state) &&
            add_point(*state, newton_escape_rate(newton, *state), solution)) {
            free(last);
            last = state_copy(*state);
            job->lacks_memory |= !last;
            share = fmin(1.5 * share, 1);
        } else {
            free(*state);
            *state = last ? state_copy(last) : NULL;
            job->lacks_memory |= last && !*state;
            if (!*state || !relax(newton, conditions, *state))
                break;
            share /= 2;
        }
        const struct escape_rate rate = newton_escape_rate(newton, *state);
        if (rate.escaped > reach)
            break;
        const double step = fmin(BENT_STEP + (TAIL_STEP - BENT_STEP) * fmin(rate.barrier_kT / 8, 1),
                                 log(reach / rate.escaped) + 0.15);
        newton_move_ramp(newton, -share * step * rate.escaped / rate.per_V, *state);
    }
    free(last);
}

bool escape_follow(struct job *job, const struct state *onset, struct solution *solution)
{
    struct state *state = state_copy(onset);
    struct newton *newton = newton_new(&onset->grid);
    struct action_spread *spreads = malloc(onset->grid.line_count * sizeof *spreads);
    if (state && newton && spreads) {
        drop_empty_lines(job, state);
        for (size_t j = 0; j < state->grid.line_count; j++)
            action_spread_find(state, j, &spreads[j]);
        follow(job, newton, &(struct conditions){.spreads = spreads, .tolerance = TOLERANCE},
               &state, solution);
    } else {
        job->lacks_memory = true;
    }
    free(spreads);
    free(newton);
    free(state);
    const size_t count = solution->point_count;
    return count > 1 &&
           solution->points[count - 1].escaped > LEAST_REACH_SHARE * solution_reach(solution);
}
