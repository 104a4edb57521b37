#include "daemon/fit/trap/state.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/fit/trap/vacuum.h"

#define NOTHING (-1e3) /* As a logarithm of a density. */

enum {
    FIELDS = 4
};

static size_t state_bytes(const struct grid *grid)
{
    return sizeof(struct state) + FIELDS * grid_node_count(grid) * sizeof(double);
}

static void point_at_fields(struct state *state)
{
    const size_t count = grid_node_count(&state->grid);
    state->log_density = (double *)(state + 1);
    state->own_V = state->log_density + count;
    state->fixed_V = state->own_V + count;
    state->ramped = state->fixed_V + count;
}

struct state *state_new(const struct stack *stack, const struct grid *grid, double ramp_V,
                        double thermal_V)
{
    struct state *state = calloc(1, state_bytes(grid));
    if (!state)
        return NULL;
    state->grid = *grid;
    state->ramp_V = ramp_V;
    state->thermal_V = thermal_V;
    point_at_fields(state);
    for (size_t node = 0; node < grid_node_count(grid); node++)
        state->log_density[node] = NOTHING;
    const struct places places = {grid->line_count, grid->z_count, grid->r_m, grid->z_m,
                                  grid->r_count};
    if (vacuum_potential(stack, places, state->fixed_V, state->ramped))
        return state;
    free(state);
    return NULL;
}

struct state *state_copy(const struct state *state)
{
    struct state *copy = malloc(state_bytes(&state->grid));
    if (copy) {
        memcpy(copy, state, state_bytes(&state->grid));
        point_at_fields(copy);
    }
    return copy;
}

static size_t nearest_plane(const struct grid *grid, double z_m)
{
    return (size_t)round(place_among(grid->z_m, grid->z_count, z_m));
}

static double density_at(const struct state *state, size_t plane, size_t line)
{
    return plane > state->back && plane < state->exit
               ? exp(state->log_density[plane * state->grid.r_count + line])
               : 0;
}

void state_inherit(struct state *state, const struct state *from)
{
    const struct grid *grid = &state->grid, *old = &from->grid;
    state->back = nearest_plane(grid, old->z_m[from->back]);
    state->exit = nearest_plane(grid, old->z_m[from->exit]);
    for (size_t j = 0; j < grid->line_count; j++) {
        const double across = place_among(old->r_m, old->line_count, grid->r_m[j]);
        const size_t line = (size_t)across;
        const double s = across - (double)line;
        for (size_t i = state->back + 1; i < state->exit; i++) {
            const double along = place_among(old->z_m, old->z_count, grid->z_m[i]);
            const size_t plane = (size_t)along;
            const double t = along - (double)plane;
            const double *at = &from->log_density[plane * old->r_count + line];
            const double *next = at + old->r_count;
            state->log_density[i * grid->r_count + j] =
                (1 - t) * ((1 - s) * at[0] + s * at[1]) + t * ((1 - s) * next[0] + s * next[1]);
        }
    }
}

size_t state_bottom(const struct state *state)
{
    const size_t stride = state->grid.r_count;
    size_t bottom = state->back + 1;
    for (size_t i = bottom; i < state->exit; i++)
        bottom = state->log_density[i * stride] > state->log_density[bottom * stride] ? i : bottom;
    return bottom;
}

double state_peak_density_per_m3(const struct state *state)
{
    return density_at(state, state_bottom(state), 0);
}

/* The slope at a plane is that of the parabola through it and its neighbours. Adds its weights. */
static void add_slope(const double *z_m, double factor_m, double weights[3])
{
    const double before_m = z_m[0] - z_m[-1], after_m = z_m[1] - z_m[0];
    const double back = factor_m * after_m / (before_m * (before_m + after_m));
    const double on = factor_m * before_m / (after_m * (before_m + after_m));
    weights[0] -= back;
    weights[1] += back - on;
    weights[2] += on;
}

static double weighted_V(const struct state *state, size_t first, size_t line,
                         const double *weights, size_t count)
{
    double sum_V = 0;
    for (size_t k = 0; k < count; k++)
        sum_V += weights[k] * state_potential_V(state, first + k, line);
    return sum_V;
}

static double slope_V_per_m(const struct state *state, size_t plane, size_t line)
{
    double weights[3] = {0};
    add_slope(&state->grid.z_m[plane], 1, weights);
    return weighted_V(state, plane - 1, line, weights, 3);
}

struct summit state_summit(const struct state *state, size_t line)
{
    const size_t last = state->grid.z_count - 3;
    size_t i = state->exit < last ? state->exit : last;
    /* On axis the rim stands, even where a plasma pressed against it has no summit there. */
    const size_t first = line == 0 ? i - 1 : state->back + 1;
    while (line > 0 && i < last && slope_V_per_m(state, i + 1, line) > 0)
        i++;
    while (i > first && slope_V_per_m(state, i, line) <= 0)
        i--;

    /* The cubic's slope, rise + 2 b t + 3 c t^2, turns from rising to falling in this interval. */
    const double *z_m = &state->grid.z_m[i], gap_m = z_m[1] - z_m[0];
    const double rise_V = gap_m * slope_V_per_m(state, i, line);
    const double fall_V = gap_m * slope_V_per_m(state, i + 1, line);
    const double chord_V =
        state_potential_V(state, i + 1, line) - state_potential_V(state, i, line);
    const double b = 3 * chord_V - 2 * rise_V - fall_V, c = rise_V + fall_V - 2 * chord_V;
    const double t = rise_V <= 0  ? 0
                     : fall_V > 0 ? 1
                                  : fmin(rise_V / (sqrt(fmax(b * b - 3 * c * rise_V, 0)) - b), 1);

    const double far = t * t * (3 - 2 * t);
    struct summit summit = {i - 1, {0, 1 - far, far}, z_m[0] + t * gap_m};
    add_slope(z_m, gap_m * t * (1 - t) * (1 - t), summit.weights);
    add_slope(z_m + 1, gap_m * t * t * (t - 1), summit.weights + 1);
    summit.height_V = weighted_V(state, summit.first, line, summit.weights, SUMMIT_PLANES);
    return summit;
}

static size_t highest_plane(const struct state *state, size_t first, size_t end)
{
    size_t highest = first;
    for (size_t i = first; i < end; i++)
        highest =
            state_potential_V(state, i, 0) > state_potential_V(state, highest, 0) ? i : highest;
    return highest;
}

void state_find_rims(struct state *state, double least_V)
{
    const size_t bottom = state_bottom(state);
    const double lowest_V = state_potential_V(state, bottom, 0) + least_V;
    const size_t back = highest_plane(state, 0, bottom);

    /* A last rise to the ground beyond the stack is no rim, if there is one before it. */
    size_t end = state->grid.z_count;
    while (end > bottom + 2 &&
           state_potential_V(state, end - 2, 0) < state_potential_V(state, end - 1, 0))
        end--;
    const size_t exit =
        highest_plane(state, bottom + 1, end > bottom + 2 ? end : state->grid.z_count);
    if (state_potential_V(state, back, 0) > lowest_V)
        state->back = back;
    if (state_potential_V(state, exit, 0) > lowest_V)
        state->exit = exit;
}

double state_length_m(const struct state *state)
{
    double per_m2 = 0;
    for (size_t i = state->back + 1; i < state->exit; i++)
        per_m2 += state->grid.width_m[i] * density_at(state, i, 0);
    return per_m2 / state_peak_density_per_m3(state);
}

double state_rise_m(const struct state *state, int direction, double rise_V)
{
    const double *z_m = state->grid.z_m;
    const size_t bottom = state_bottom(state), rim = direction < 0 ? state->back : state->exit;
    const double level_V = state_potential_V(state, bottom, 0) + rise_V;

    /* From the rim inward, so that a ripple under the plasma is not taken for its end. */
    size_t outer = rim;
    while (state_potential_V(state, outer - direction, 0) > level_V)
        outer -= direction;
    const size_t inner = outer - direction;
    const double outer_V = state_potential_V(state, outer, 0);
    const double inner_V = state_potential_V(state, inner, 0);
    return outer_V > level_V
               ? z_m[inner] + (z_m[outer] - z_m[inner]) * (level_V - inner_V) / (outer_V - inner_V)
               : z_m[rim];
}

double state_rms_radius_m(const struct state *state)
{
    double total = 0, moment_m2 = 0;
    for (size_t j = 0; j < state->grid.line_count; j++) {
        total += state->particles[j];
        moment_m2 += state->particles[j] * pow(state->grid.r_m[j], 2);
    }
    return sqrt(moment_m2 / total);
}
