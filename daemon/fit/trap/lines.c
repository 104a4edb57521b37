#include "daemon/fit/trap/lines.h"

#include <math.h>
#include <string.h>

#define UNFELT_KT 20.0   /* A summit so far above takes nothing away. */
#define FAINT_SHARE 1e-6 /* Of the density on axis: a thinner line may go on changing. */

/* Below this depth the root is bent to a finite slope, or Newton's method would stall whenever the
 * plasma's end crossed a plane. */
#define SOFT_KT 0.01

void lines_use(struct lines *lines, const struct grid *grid, double *storage)
{
    const size_t count = grid_node_count(grid);
    lines->held_share = storage;
    lines->particles = storage + count;
    lines->by_summit_V = storage + 2 * count;
    lines->action_by_depth_V = storage + 3 * count;
}

/* erf(sqrt(depth)), and its derivative. */
static double held_share(double depth_kT, double *slope)
{
    *slope = 0;
    if (depth_kT <= 0 || depth_kT > UNFELT_KT)
        return depth_kT > 0;
    const double t = depth_kT / SOFT_KT;
    const double root = t < 1 ? sqrt(SOFT_KT) * t * (3 - t) / 2 : sqrt(depth_kT);
    *slope = M_2_SQRTPI * exp(-root * root) * (t < 1 ? (1.5 - t) / sqrt(SOFT_KT) : 0.5 / root);
    return erf(root);
}

static void find_loss(const struct state *state, size_t j, const struct action_spread *spread,
                      struct lines *lines)
{
    struct line *line = &lines->each[j];
    const double action =
        line_action(state, j, &line->summit, line->summit.height_V, lines->action_by_depth_V);
    for (size_t i = state->back; i < line->summit.first + 3; i++)
        line->action_by_summit_V += lines->action_by_depth_V[i * state->grid.r_count + j];
    line->escaped =
        state->particles[j] * action_share_above(spread, action, &line->escaped_by_action);
    line->escaped_by_action *= state->particles[j];
}

void lines_describe(const struct state *state, const struct action_spread *spreads,
                    struct lines *lines)
{
    const struct grid *grid = &state->grid;
    memset(lines->held_share, 0, LINES_FIELDS * grid_node_count(grid) * sizeof(double));
    for (size_t j = 0; j < grid->line_count; j++) {
        struct line *line = &lines->each[j];
        *line = (struct line){state_summit(state, j)};
        line->barrier_kT = (line->summit.height_V - line_floor_V(state, j)) / state->thermal_V;
        const bool is_cut = spreads && line->barrier_kT < UNFELT_KT;
        if (is_cut)
            find_loss(state, j, &spreads[j], lines);

        const double end_m = is_cut ? line->summit.z_m : grid->z_m[state->exit];
        for (size_t i = state->back + 1; grid->z_m[i] < end_m; i++) {
            const size_t node = i * grid->r_count + j;
            const double depth_V = line->summit.height_V - state_potential_V(state, i, j);
            double slope;
            const double share = held_share(is_cut ? depth_V / state->thermal_V : INFINITY, &slope);
            const double all = grid->area_m2[j] * grid->width_m[i] * exp(state->log_density[node]);
            lines->held_share[node] = share;
            lines->particles[node] = all * share;
            lines->by_summit_V[node] = all * slope / state->thermal_V;
        }
    }
}

/* The t for which exp(t) + t is `sum`: the logarithm of Wright's omega function. */
static double log_omega(double sum)
{
    if (sum < -20)
        return sum;
    double t = sum > 1 ? log(sum) : sum;
    for (double step = 1; fabs(step) > 1e-4; t -= step) {
        const double power = exp(t);
        step = (power + t - sum) / (power + 1);
    }
    return t;
}

double lines_settle(const struct lines *lines, struct state *state, size_t line)
{
    const struct grid *grid = &state->grid;
    double densest = -INFINITY, peak_per_m = 0, change_per_m = 0;
    for (size_t i = 0, node = line; i < grid->z_count; i++, node += grid->r_count) {
        const double shortfall = state_shortfall(state, i, line);
        state->log_density[node] += shortfall;
        if (lines->held_share[node] == 0)
            continue;

        /* In the particles that raise the node by kT. */
        const double unit = grid_capacity(grid, i, line) * state->thermal_V;
        const double log_unit =
            log(unit / (lines->held_share[node] * grid->area_m2[line] * grid->width_m[i]));
        const double t = log_omega(lines->particles[node] / unit * (1 + shortfall) +
                                   state->log_density[node] - log_unit);
        state->log_density[node] = log_unit + t;
        const double particles = unit * exp(t);
        densest = fmax(densest, state->log_density[node]);
        peak_per_m = fmax(peak_per_m, particles / grid->width_m[i]);
        change_per_m =
            fmax(change_per_m, fabs(particles - lines->particles[node]) / grid->width_m[i]);
    }

    /* Nodes that hold nothing yet may be taken in as the rims move. */
    for (size_t node = line; node < grid_node_count(grid); node += grid->r_count)
        state->log_density[node] = fmin(state->log_density[node], densest);
    return change_per_m /
           fmax(peak_per_m, FAINT_SHARE * state_peak_density_per_m3(state) * grid->area_m2[line]);
}
