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
#define COARSE_DENSITY_TOLERANCE 0.03
#define DENSITY_TOLERANCE 0.003

/* Each stage divides the barrier, and the temperature with it, by at most the first of these. A
 * stage that fails is tried shorter, down to the second. */
#define LONGEST_STAGE 3.0
#define SHORTEST_STAGE 1.05

#define CLOSED_END_KT 3.0 /* Above the exit's barrier. */
#define EDGE_SHARE 2e-3   /* Of the particles, where there is no more room. */
#define FAINTEST_SHARE 1e-9

enum {
    MOST_STAGES = 80,
    MOST_DENSITY_ROUNDS = 12
};

bool job_relax(struct job *job, const struct conditions *conditions, struct state *state)
{
    struct newton *newton = newton_new(&state->grid);
    job->lacks_memory |= !newton;
    const bool is_relaxed = newton && relax(newton, conditions, state);
    free(newton);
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
    return (struct conditions){job->trap.profile.count > 0 ? 0 : job->trap.rms_radius_m,
                               job->trap.particles, barrier_V, NULL, tolerance};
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
static struct state *first_stage(struct job *job)
{
    const double rms_radius_m = job->trap.profile.count > 0
                                    ? profile_rms_radius_m(&job->trap.profile)
                                    : job->trap.rms_radius_m;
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

/* Over the stated one, if there is one. */
static double log_density_excess(const struct job *job, const struct state *state)
{
    const double stated_per_m3 = job->trap.peak_density_per_m3;
    return stated_per_m3 > 0 ? log(state_peak_density_per_m3(state) / stated_per_m3) : 0;
}

/* Moves the radius towards a stated density. */
static void adjust_radius(struct job *job, const struct state *state)
{
    struct trap *trap = &job->trap;
    if (trap->peak_density_per_m3 == 0)
        return;
    const double factor = exp(fmin(fmax(log_density_excess(job, state) / 2, -0.3), 0.3));
    trap->rms_radius_m = fmin(trap->rms_radius_m * factor, trap->stack.wall_radius_m / 2);
    if (trap->profile.count > 0)
        profile_make_bell(trap->rms_radius_m, &trap->profile);
}

/* Either the heat or the charge takes most of the well. */
static enum tpar_status why_not_held(const struct job *job)
{
    return 4 * ONSET_KT * job->thermal_V > job->greatest_depth_V ? TPAR_BEYOND_SOLVER
                                                                 : TPAR_PLASMA_DOES_NOT_FIT;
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
            return why_not_held(job);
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

/* On a grid made for the onset itself. That stays while the radius is fitted to a density, as
 * another would shift the density a little. */
static struct state *refine(struct job *job, const struct state *from, double resolution,
                            double density_tolerance)
{
    const double onset_V = ONSET_KT * job->thermal_V;
    struct state *state = next_stage(job, from, job->thermal_V, onset_V, resolution);
    for (int round = 0; state && fabs(log_density_excess(job, state)) > density_tolerance;
         round++) {
        adjust_radius(job, state);
        if (job->trap.profile.count > 0)
            fill_lines(&job->trap, state);
        const struct conditions conditions = conditions_of(job, onset_V, FINE_TOLERANCE);
        if (round == MOST_DENSITY_ROUNDS || !job_relax(job, &conditions, state)) {
            free(state);
            return NULL;
        }
    }
    return state;
}

/* Whether only the end of the grid holds the particles in. */
static bool presses_outward(const struct job *job, const struct state *state)
{
    const size_t last = state->grid.line_count - 1;
    const double wall_m = job->trap.stack.wall_radius_m;
    if (job->trap.profile.count > 0)
        return profile_share_within(&job->trap.profile, VACUUM_WIDEST_SHARE * wall_m) <
               1 - EDGE_SHARE;
    return state->particles[last] > EDGE_SHARE * job->trap.particles;
}

/* Whether a hump parts the axis's particles, which then share no Maxwellian. */
static bool is_split(const struct state *state)
{
    const double high_V = ONSET_KT / 2 * state->thermal_V, floor_V = line_floor_V(state, 0);
    size_t wells = 0;
    bool is_inside = false;
    for (size_t i = state->back + 1; i < state->exit; i++) {
        const double rise_V = state_potential_V(state, i, 0) - floor_V;
        wells += !is_inside && rise_V < high_V / 2;
        is_inside = rise_V < (is_inside ? high_V : high_V / 2);
    }
    return wells > 1;
}

static enum tpar_status find_coarse_onset(struct job *job, struct state **state)
{
    *state = first_stage(job);
    const enum tpar_status status = *state ? cool_until_held(job, state) : why_not_held(job);
    if (status != TPAR_OK)
        return status;
    const bool has_arrived =
        descend(job, state) &&
        replace(state, refine(job, *state, COARSE_RESOLUTION, COARSE_DENSITY_TOLERANCE));
    if ((*state)->ramp_V < job->emptiest_V || is_split(*state))
        return TPAR_NO_BARRIER;
    if (!has_arrived)
        return TPAR_NOT_CONVERGED;
    return barrier_V(*state, (*state)->back) > (ONSET_KT + CLOSED_END_KT) * job->thermal_V
               ? TPAR_OK
               : why_not_held(job);
}

/* TPAR_NOT_CONVERGED also if the plasma has no edge of its own. */
static enum tpar_status find_onset(struct job *job, double resolution, struct state **coarse,
                                   struct state **fine)
{
    enum tpar_status status = find_coarse_onset(job, coarse);
    *fine = status == TPAR_OK ? refine(job, *coarse, resolution, DENSITY_TOLERANCE) : NULL;
    if (*fine && !presses_outward(job, *fine))
        return TPAR_OK;
    if (status == TPAR_OK)
        status =
            *fine && job->trap.profile.count > 0 ? TPAR_PLASMA_DOES_NOT_FIT : TPAR_NOT_CONVERGED;
    free(*coarse);
    free(*fine);
    *coarse = *fine = NULL;
    return status;
}

enum tpar_status approach_onset(struct job *job, double resolution, struct state **coarse,
                                struct state **fine)
{
    struct trap *trap = &job->trap;
    if (trap->peak_density_per_m3 > 0) { /* For a start, as long as the trap is wide. */
        const double wall_m = trap->stack.wall_radius_m;
        trap->rms_radius_m = fmin(
            sqrt(trap->particles / (2 * M_PI * trap->peak_density_per_m3 * wall_m)), wall_m / 4);
    }
    const double rms_radius_m = trap->rms_radius_m;
    enum tpar_status status = find_onset(job, resolution, coarse, fine);
    if (status == TPAR_NOT_CONVERGED && trap->profile.count == 0) {
        /* A thin, wide plasma has no thermal equilibrium about the axis of so shallow a well. */
        trap->rms_radius_m = rms_radius_m;
        profile_make_bell(rms_radius_m, &trap->profile);
        status = find_onset(job, resolution, coarse, fine);
    }
    return status == TPAR_NOT_CONVERGED ? TPAR_BEYOND_SOLVER : status;
}
