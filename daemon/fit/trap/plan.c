#include "daemon/fit/trap/plan.h"

#include <math.h>

#include "daemon/fit/plasma.h"
#include "daemon/fit/trap/profile.h"
#include "daemon/fit/trap/vacuum.h"

#define MARGIN_RADII 2.0 /* Beyond the stack. */
#define CORE_DEBYE_LENGTHS 2.2

/* The last line lies this far beyond all but such a share of the particles. */
#define EDGE_MARGIN 1.15
#define EDGE_SHARE 1e-4

/* But no farther out than this, in rms radii. Near the wall the well is so much deeper that thermal
 * equilibrium would put a ring there, which no particle could reach. */
#define GAUSSIAN_EDGE_RADII 3.5
#define COLD_EDGE_RADII 2.2
#define EDGE_DEBYE_LENGTHS 6.0

/* An end is where the potential on axis rises from the first of these to the second. */
#define END_BEGINS_KT 0.5
#define END_ENDS_KT 5.0

/* Steps across an end, from there to the saddle, along the plasma and in a wall's radius. */
#define END_STEPS 6.0
#define SADDLE_STEPS 24.0
#define BODY_STEPS 26.0
#define WALL_STEPS 5.0

static void begin_plan(const struct trap *trap, double edge_m, double resolution,
                       struct grid_plan *plan)
{
    const struct stack *stack = &trap->stack;
    const double wall_m = stack->wall_radius_m;
    if (trap->profile.count > 0)
        edge_m = profile_edge_m(&trap->profile, EDGE_SHARE);
    *plan = (struct grid_plan){
        .resolution = resolution,
        .edge_m = fmin(edge_m, VACUUM_WIDEST_SHARE * wall_m),
        .wall_radius_m = wall_m,
        .first_m = stack_edge_m(stack, 0) - MARGIN_RADII * wall_m,
        .last_m = stack_edge_m(stack, stack->count) + MARGIN_RADII * wall_m,
    };
}

static void add_zone(struct grid_plan *plan, double a_m, double b_m, double step_m)
{
    plan->zones[plan->zone_count++] = (struct zone){fmin(a_m, b_m), fmax(a_m, b_m), step_m};
}

/* The potential bends within a wall's radius of each edge between electrodes. */
static void add_edges(const struct stack *stack, double from_m, double to_m, struct grid_plan *plan)
{
    const double wall_m = stack->wall_radius_m;
    for (size_t k = 0; k <= stack->count; k++) {
        const double z_m = stack_edge_m(stack, k);
        if (z_m > from_m - wall_m && z_m < to_m + wall_m)
            add_zone(plan, z_m, z_m, wall_m / WALL_STEPS);
    }
}

void plan_first_grid(const struct trap *trap, double rms_radius_m, double resolution,
                     struct grid_plan *plan)
{
    const struct stack *stack = &trap->stack;
    begin_plan(trap, GAUSSIAN_EDGE_RADII * rms_radius_m, resolution, plan);
    plan->core_m = rms_radius_m;
    plan->well = (struct zone){stack_edge_m(stack, 0), stack_edge_m(stack, stack->count), INFINITY};
    for (size_t k = 0; k <= stack->count; k++)
        add_zone(plan, stack_edge_m(stack, k), stack_edge_m(stack, k),
                 stack->wall_radius_m / (4 * WALL_STEPS));
}

static double outer_edge_m(const struct state *state)
{
    const struct grid *grid = &state->grid;
    double total = 0, beyond = 0;
    for (size_t j = 0; j < grid->line_count; j++)
        total += state->particles[j];
    size_t last = grid->line_count - 1;
    while (last > 1 && (beyond += state->particles[last]) < EDGE_SHARE * total)
        last--;
    return EDGE_MARGIN * grid->outer_m[last];
}

/* Returns where it begins. An end is a few Debye lengths long, and so shrinks as the plasma cools.
 */
static double add_end(const struct state *from, int direction, double shrinkage,
                      struct grid_plan *plan)
{
    const double begins_m = state_rise_m(from, direction, END_BEGINS_KT * from->thermal_V);
    const double ends_m = state_rise_m(from, direction, END_ENDS_KT * from->thermal_V);
    add_zone(plan, begins_m - (ends_m - begins_m) / 2, ends_m,
             shrinkage * fabs(ends_m - begins_m) / END_STEPS);
    return begins_m;
}

void plan_grid(const struct trap *trap, const struct state *from, double thermal_V,
               double resolution, struct grid_plan *plan)
{
    const double debye_m = debye_length_m(thermal_V, state_peak_density_per_m3(from));
    const double rms_m = state_rms_radius_m(from);
    const double widest_m =
        fmin(COLD_EDGE_RADII * rms_m + EDGE_DEBYE_LENGTHS * debye_m, GAUSSIAN_EDGE_RADII * rms_m);
    begin_plan(trap, fmin(outer_edge_m(from), widest_m), resolution, plan);
    plan->core_m = fmin(CORE_DEBYE_LENGTHS * debye_m, rms_m);

    const double shrinkage = sqrt(thermal_V / from->thermal_V);
    const double back_m = add_end(from, -1, shrinkage, plan);
    const double tip_m = add_end(from, 1, shrinkage, plan);
    const double saddle_m = state_summit(from, 0).z_m;
    add_zone(plan, tip_m, saddle_m, (saddle_m - tip_m) / SADDLE_STEPS);
    add_zone(plan, back_m, tip_m, (tip_m - back_m) / BODY_STEPS);
    plan->well = (struct zone){plan->zones[0].from_m, saddle_m, INFINITY};
    add_edges(&trap->stack, back_m, saddle_m, plan);
}
