#include "daemon/fit/trap/approach.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/fit/trap/plan.h"
#include "daemon/fit/trap/profile.h"
#include "daemon/fit/trap/vacuum.h"

#define COARSE_RESOLUTION 0.5
#define COARSE_TOLERANCE 0.05
#define FINE_TOLERANCE 0.01
#define DENSITY_TOLERANCE 0.002

/* Each stage divides the barrier, and the temperature with it, by at most the first of these. A
 * stage that fails is tried shorter, down to the second. */
#define LONGEST_STAGE 3.0
#define SHORTEST_STAGE 1.05

#define CLOSED_END_KT 3.0 /* Above the exit's barrier. */
#define WALL_SHARE 2e-3   /* Of the particles, on the last line that there is room for. */
#define FAINTEST_SHARE 1e-9

enum {
    MOST_STAGES = 80,
    MOST_DENSITY_ROUNDS = 12
};

bool job_relax(struct job *job, const struct conditions *conditions, struct state *state)
{
    struct relaxer *relaxer = relaxer_new(&state->grid);
    job->lacks_memory |= !relaxer;
    const bool is_relaxed = relaxer && relax(relaxer, conditions, state);
    free(relaxer);
    return is_relaxed;
}

static void fill_lines(const struct trap *trap, struct state *state)
{
    double within = 0;
    for (size_t j = 0; j < state->grid.line_count; j++) {
        const double next = j + 1 < state->grid.line_count
                                ? profile_share_within(&trap->profile, state->grid.outer_m[j])
                                : 1;
        state->particles[j] = trap->particles * fmax(next - within, FAINTEST_SHARE);
        within = next;
    }
}

static struct state *new_state(struct job *job, const struct grid *grid, double ramp_V,
                               double thermal_V)
{
    struct state *state = state_new(&job->trap.stack, grid, ramp_V, thermal_V);
    job->lacks_memory |= !state;
    if (state && job->trap.profile.count > 0)
        fill_lines(&job->trap, state);
    return state;
}

/* NULL, and the state freed, unless it relaxes. */
static struct state *relaxed(struct job *job, const struct conditions *conditions,
                             struct state *state)
{
    if (state && state->back + 2 < state->exit && job_relax(job, conditions, state))
        return state;
    free(state);
    return NULL;
}

static struct conditions conditions_of(const struct job *job, double barrier_V, double tolerance)
{
    return (struct conditions){job->trap.rms_radius_m, job->trap.particles, barrier_V, NULL,
                               tolerance};
}

static struct state *next_stage(struct job *job, const struct state *from, double thermal_V,
                                double barrier_V, double resolution)
{
    struct grid_plan plan;
    struct grid grid;
    plan_grid(&job->trap, from, thermal_V, resolution, &plan);
    struct state *state =
        grid_lay_out(&plan, &grid) ? new_state(job, &grid, from->ramp_V, thermal_V) : NULL;
    if (state)
        state_inherit(state, from);
    const struct conditions conditions = conditions_of(
        job, barrier_V, resolution > COARSE_RESOLUTION ? FINE_TOLERANCE : COARSE_TOLERANCE);
    return relaxed(job, &conditions, state);
}

struct state *approach_ramp(struct job *job, const struct state *from, double ramp_V,
                            double thermal_V)
{
    struct grid_plan plan;
    struct grid grid = from->grid;
    plan_grid(&job->trap, from, from->thermal_V, COARSE_RESOLUTION, &plan);
    struct state *state =
        grid_lay_out_planes(&plan, &grid) ? new_state(job, &grid, ramp_V, thermal_V) : NULL;
    if (state) {
        state_inherit(state, from);
        for (size_t j = 0; j < grid.line_count; j++)
            state->particles[j] = fmax(from->particles[j], FAINTEST_SHARE * job->trap.particles);
    }
    return relaxed(job, &(struct conditions){.tolerance = COARSE_TOLERANCE}, state);
}

/* The deepest well that the ramp makes, and in it a plasma so warm that it is smooth. */
static struct state *first_stage(struct job *job, double rms_radius_m)
{
    struct grid_plan plan;
    struct grid grid;
    plan_first_grid(&job->trap, rms_radius_m, COARSE_RESOLUTION, &plan);
    const double thermal_V = fmax(job->thermal_V, job->greatest_depth_V / (2 * ONSET_KT));
    struct state *state =
        grid_lay_out(&plan, &grid) ? new_state(job, &grid, job->deepest_V, thermal_V) : NULL;
    if (!state)
        return NULL;
    const size_t floor = (size_t)round(place_among(grid.z_m, grid.z_count, job->floor_m));
    state->back = floor - 1;
    state->exit = floor + 1;
    state_find_rims(state, 0);
    for (size_t i = 0; i < grid.z_count; i++)
        for (size_t j = 0; j < grid.line_count; j++)
            state->log_density[i * grid.r_count + j] =
                -state_potential_V(state, i, 0) / thermal_V - pow(grid.r_m[j] / rms_radius_m, 2);
    const struct conditions conditions = conditions_of(job, 0, COARSE_TOLERANCE);
    return relaxed(job, &conditions, state);
}

static double barrier_V(const struct state *state, size_t rim)
{
    return state_potential_V(state, rim, 0) - state_potential_V(state, state_bottom(state), 0);
}

static bool replace(struct state **state, struct state *next)
{
    if (!next)
        return false;
    free(*state);
    *state = next;
    return true;
}

/* Moves the rms radius towards a stated peak density, and says whether that was met already. */
static bool adjust_radius(struct job *job, const struct state *state)
{
    struct trap *trap = &job->trap;
    if (trap->peak_density_per_m3 == 0)
        return true;
    const double log_excess = log(state_peak_density_per_m3(state) / trap->peak_density_per_m3);
    trap->rms_radius_m *= exp(fmin(fmax(0.6 * log_excess, -0.3), 0.3));
    trap->rms_radius_m = fmin(trap->rms_radius_m, trap->stack.wall_radius_m / 2);
    return fabs(log_excess) < DENSITY_TOLERANCE;
}

/* In the deepest well, until the rims are as many kT high as at the onset. */
static enum tpar_status cool_until_held(struct job *job, struct state **state)
{
    for (;;) {
        const double held_V =
            fmin(barrier_V(*state, (*state)->back), barrier_V(*state, (*state)->exit));
        if (held_V > ONSET_KT * (*state)->thermal_V)
            return TPAR_OK;
        if ((*state)->thermal_V == job->thermal_V)
            return held_V > (*state)->thermal_V ||
                           job->greatest_depth_V < 2 * ONSET_KT * job->thermal_V
                       ? TPAR_BEYOND_SOLVER
                       : TPAR_PLASMA_DOES_NOT_FIT;
        const double thermal_V = fmax(job->thermal_V, (*state)->thermal_V / LONGEST_STAGE);
        if (!replace(state, next_stage(job, *state, thermal_V, 0, COARSE_RESOLUTION)))
            return TPAR_PLASMA_DOES_NOT_FIT;
    }
}

/* The plasma cools as the ramp falls, so that each stage is the onset of a warmer one. */
static bool descend(struct job *job, struct state **state)
{
    const double onset_V = ONSET_KT * job->thermal_V;
    double stage = LONGEST_STAGE;
    for (int i = 0; i < MOST_STAGES && stage > SHORTEST_STAGE; i++) {
        const double next_V = fmax(barrier_V(*state, (*state)->exit) / stage, onset_V);
        const double thermal_V = fmin((*state)->thermal_V, next_V / ONSET_KT);
        if (!replace(state, next_stage(job, *state, thermal_V, next_V, COARSE_RESOLUTION))) {
            stage = sqrt(stage);
            continue;
        }
        if (next_V == onset_V)
            return true;
        adjust_radius(job, *state);
        stage = fmin(stage * stage, LONGEST_STAGE);
    }
    return false;
}

/* On a grid made for the onset itself. */
static struct state *refine(struct job *job, const struct state *from, double resolution)
{
    const double onset_V = ONSET_KT * job->thermal_V;
    struct state *state = next_stage(job, from, job->thermal_V, onset_V, resolution);
    for (int round = 0; state && !adjust_radius(job, state); round++)
        if (round == MOST_DENSITY_ROUNDS ||
            !replace(&state, next_stage(job, state, job->thermal_V, onset_V, resolution))) {
            free(state);
            return NULL;
        }
    return state;
}

static bool touches_wall(const struct job *job, const struct state *state)
{
    const size_t last = state->grid.line_count - 1;
    return state->grid.outer_m[last] > VACUUM_WIDEST_SHARE * job->trap.stack.wall_radius_m &&
           state->particles[last] > WALL_SHARE * job->trap.particles;
}

static enum tpar_status find_coarse_onset(struct job *job, struct state **state)
{
    struct trap *trap = &job->trap;
    if (trap->peak_density_per_m3 > 0) /* For a start, as long as the trap is wide. */
        trap->rms_radius_m = fmin(sqrt(trap->particles / (2 * M_PI * trap->peak_density_per_m3 *
                                                          trap->stack.wall_radius_m)),
                                  trap->stack.wall_radius_m / 4);
    *state = first_stage(job, trap->profile.count > 0 ? profile_rms_radius_m(&trap->profile)
                                                      : trap->rms_radius_m);
    const enum tpar_status status = *state ? cool_until_held(job, state) : TPAR_PLASMA_DOES_NOT_FIT;
    if (status != TPAR_OK)
        return status;
    const bool has_arrived =
        descend(job, state) && replace(state, refine(job, *state, COARSE_RESOLUTION));
    if (touches_wall(job, *state))
        return TPAR_PLASMA_DOES_NOT_FIT;
    if (!has_arrived)
        return TPAR_BEYOND_SOLVER;
    return barrier_V(*state, (*state)->back) > (ONSET_KT + CLOSED_END_KT) * job->thermal_V
               ? TPAR_OK
               : TPAR_BEYOND_SOLVER;
}

enum tpar_status approach_onset(struct job *job, double resolution, struct state **coarse,
                                struct state **fine)
{
    const enum tpar_status status = find_coarse_onset(job, coarse);
    *fine = status == TPAR_OK ? refine(job, *coarse, resolution) : NULL;
    if (*fine)
        return TPAR_OK;
    free(*coarse);
    *coarse = NULL;
    return status == TPAR_OK ? TPAR_BEYOND_SOLVER : status;
}
