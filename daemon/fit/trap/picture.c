#include "daemon/fit/trap/picture.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/fit/trap/vacuum.h"

enum {
    OUTSIDE_POINTS = 24 /* At each end. */
};

/* Closer together towards the plasma's ends, from both sides. */
static void place_points(const struct stack *stack, const struct state *state, double *z_m)
{
    const double back_m = state_rise_m(state, -1, M_LN2 * state->thermal_V);
    const double tip_m = state_rise_m(state, 1, M_LN2 * state->thermal_V);
    const double first_m = fmin(stack_edge_m(stack, 0), state->grid.z_m[state->back]);
    const double last_m = fmax(stack_edge_m(stack, stack->count), state->grid.z_m[state->exit]);
    const size_t inside = SKETCH_POINTS - 2 * OUTSIDE_POINTS;
    for (size_t k = 0; k < inside; k++)
        z_m[OUTSIDE_POINTS + k] =
            back_m + (tip_m - back_m) * (1 - cos(M_PI * (double)k / (double)(inside - 1))) / 2;
    for (size_t k = 1; k <= OUTSIDE_POINTS; k++) {
        const double share = pow((double)k / OUTSIDE_POINTS, 1.5);
        z_m[OUTSIDE_POINTS - k] = back_m + share * (first_m - back_m);
        z_m[OUTSIDE_POINTS + inside - 1 + k] = tip_m + share * (last_m - tip_m);
    }
}

static double between_planes(const struct grid *grid, const double *field, double place,
                             size_t line)
{
    const double *at = &field[(size_t)place * grid->r_count + line];
    return at[0] + (place - floor(place)) * (at[grid->r_count] - at[0]);
}

static double half_density_radius_m(const struct state *state, double place)
{
    const struct grid *grid = &state->grid;
    const double half = state_peak_density_per_m3(state) / 2;
    double outer = 0;
    for (size_t j = grid->line_count; j-- > 0;) {
        const double density = exp(between_planes(grid, state->log_density, place, j));
        if (density > half)
            return grid->r_m[j] +
                   (2 * grid->outer_m[j] - 2 * grid->r_m[j]) * (density - half) / (density - outer);
        outer = density;
    }
    return 0;
}

bool picture_sketch(const struct well *well, const struct stack *stack, const struct state *state,
                    struct sketch *sketch)
{
    const struct grid *grid = &state->grid;
    double z_m[SKETCH_POINTS], fixed_V[SKETCH_POINTS], ramped[SKETCH_POINTS];
    place_points(stack, state, z_m);
    if (!vacuum_potential(stack, (struct places){1, SKETCH_POINTS, grid->r_m, z_m, 1}, fixed_V,
                          ramped))
        return false;
    for (size_t k = 0; k < SKETCH_POINTS; k++) {
        const size_t to = well->exits_first ? SKETCH_POINTS - 1 - k : k;
        const double place = place_among(grid->z_m, grid->z_count, z_m[k]);
        const bool is_inside = k > OUTSIDE_POINTS && k < SKETCH_POINTS - OUTSIDE_POINTS - 1;
        sketch->z_m[to] = well->exits_first ? -z_m[k] : z_m[k];
        sketch->vacuum_V[to] = well->charge_sign * (fixed_V[k] + state->ramp_V * ramped[k]);
        const double own_V = between_planes(grid, state->own_V, place, 0);
        const double total_V = own_V + between_planes(grid, state->fixed_V, place, 0) +
                               state->ramp_V * between_planes(grid, state->ramped, place, 0);
        /* Within the plasma the sum is smooth, and outside it the electrodes' part is exact. */
        sketch->total_V[to] = is_inside ? well->charge_sign * total_V
                                        : sketch->vacuum_V[to] + well->charge_sign * own_V;
        sketch->radius_m[to] = is_inside ? half_density_radius_m(state, place) : 0;
    }
    return true;
}

bool picture_map(const struct well *well, const struct state *state, struct density_map *map)
{
    const struct grid *grid = &state->grid;
    const size_t lines = grid->line_count, planes = state->exit - state->back - 1;
    double *storage = malloc((lines + planes + lines * planes) * sizeof *storage);
    if (!storage)
        return false;
    *map = (struct density_map){lines, planes, storage, storage + lines, storage + lines + planes};
    for (size_t j = 0; j < lines; j++)
        map->r_m[j] = grid->r_m[j];
    for (size_t k = 0; k < planes; k++) {
        const size_t i = well->exits_first ? state->exit - 1 - k : state->back + 1 + k;
        map->z_m[k] = well->exits_first ? -grid->z_m[i] : grid->z_m[i];
        for (size_t j = 0; j < lines; j++)
            map->per_m3[k * lines + j] = exp(state->log_density[i * grid->r_count + j]);
    }
    return true;
}
