#include "daemon/fit/trap/relax.h"

#include <lapack.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/fit/trap/lines.h"

#define STEADY_SUMMIT_KT 8.0 /* A higher summit holds too little back to need a column. */
#define SURE_RIM_KT 3.0      /* A lower rim of a warm plasma may be only its own bulge. */
#define SETTLING_SIZE 1.0    /* After a longer step, so may any rim. */

enum {
    MOST_STEPS = 30,
    MOST_COLUMNS = 2 * GRID_MOST_RADII + 2
};

/* What a column of the border does to one line, at a unit of its variable. */
struct response {
    double particles, summit_V, action;
};

/* The columns are the levels' variables, the moving summits, the ramp, and last the residual. */
struct relaxer {
    const struct conditions *conditions;
    struct lines lines;
    size_t level_count, summit_count, ramp_column;
    size_t summit_lines[GRID_MOST_RADII];
    double *band, *columns, *change_V, *border;
    struct response *responses; /* For each column, line by line. */
    double tangent[MOST_COLUMNS];
};

struct relaxer *relaxer_new(const struct grid *grid)
{
    const size_t nodes = grid_node_count(grid), columns = 2 * grid->line_count + 2;
    const size_t numbers = nodes * (grid->r_count + columns + LINES_FIELDS + 2) + columns * columns;
    struct relaxer *relaxer = malloc(sizeof *relaxer + numbers * sizeof(double) +
                                     columns * grid->line_count * sizeof(struct response));
    if (!relaxer)
        return NULL;
    relaxer->band = (double *)(relaxer + 1);
    relaxer->columns = relaxer->band + nodes * (grid->r_count + 1);
    relaxer->change_V = relaxer->columns + nodes * columns;
    relaxer->border = relaxer->change_V + nodes;
    lines_use(&relaxer->lines, grid, relaxer->border + columns * columns);
    relaxer->responses = (struct response *)(relaxer->band + numbers);
    return relaxer;
}

/* How a variable raises a line's level. Its condition is on the particles, weighted alike. */
static double level_weight(const struct relaxer *relaxer, const struct grid *grid, size_t variable,
                           size_t line)
{
    const double rms_m = relaxer->conditions->rms_radius_m;
    return rms_m == 0 ? variable == line : variable == 0 ? 1 : pow(grid->r_m[line] / rms_m, 2);
}

static double line_sum(const struct grid *grid, const double *field, size_t line)
{
    double sum = 0;
    for (size_t i = 0; i < grid->z_count; i++)
        sum += field[i * grid->r_count + line];
    return sum;
}

static double stiffness(const struct lines *lines, const struct state *state, size_t node)
{
    return lines->particles[node] / state->thermal_V + lines->by_summit_V[node];
}

/* By how much a node's density falls short of Boltzmann's, as a logarithm. */
static double shortfall(const struct state *state, size_t plane, size_t line)
{
    return (state->level_V[line] - state_potential_V(state, plane, line)) / state->thermal_V -
           state->log_density[plane * state->grid.r_count + line];
}

/* The particles that each column puts on the nodes while the plasma's potential is held. */
static void fill_columns(struct relaxer *relaxer, const struct state *state)
{
    const struct grid *grid = &state->grid;
    const struct lines *lines = &relaxer->lines;
    const size_t nodes = grid_node_count(grid), stride = grid->r_count;
    double *column = relaxer->columns;
    memset(column, 0, (relaxer->ramp_column + 2) * nodes * sizeof *column);
    for (size_t k = 0; k < relaxer->level_count; k++, column += nodes)
        for (size_t j = 0; j < grid->line_count; j++) {
            const double weight = level_weight(relaxer, grid, k, j) / state->thermal_V;
            for (size_t node = j; weight != 0 && node < nodes; node += stride)
                column[node] = weight * lines->particles[node];
        }
    for (size_t k = 0; k < relaxer->summit_count; k++, column += nodes)
        for (size_t node = relaxer->summit_lines[k]; node < nodes; node += stride)
            column[node] = lines->by_summit_V[node];
    for (size_t i = 0; i < grid->z_count; i++)
        for (size_t j = 0, node = i * stride; j < grid->line_count; j++, node++) {
            column[node] = -stiffness(lines, state, node) * state->ramped[node];
            column[nodes + node] = lines->particles[node] * (1 + shortfall(state, i, j));
        }
}

/* The change of the whole potential that a solved column stands for. */
static double column_V(const struct relaxer *relaxer, const struct state *state, size_t column,
                       size_t node)
{
    return relaxer->columns[column * grid_node_count(&state->grid) + node] +
           (column == relaxer->ramp_column ? state->ramped[node] : 0);
}

static void add_responses(struct relaxer *relaxer, const struct state *state, size_t column)
{
    const struct grid *grid = &state->grid;
    const struct lines *lines = &relaxer->lines;
    const double *own_V = relaxer->columns + column * grid_node_count(grid);
    const double *stiff = relaxer->change_V;
    const double ramp = column == relaxer->ramp_column;
    double screened[GRID_MOST_RADII] = {0}, raised[GRID_MOST_RADII] = {0};
    for (size_t i = state->back; i < grid->z_count; i++) {
#pragma omp simd
        for (size_t j = 0; j < grid->line_count; j++) {
            const size_t node = i * grid->r_count + j;
            screened[j] += stiff[node] * own_V[node];
            raised[j] +=
                lines->action_by_depth_V[node] * (own_V[node] + ramp * state->ramped[node]);
        }
    }
    for (size_t j = 0; j < grid->line_count; j++) {
        struct response *response = &relaxer->responses[column * grid->line_count + j];
        const struct line *line = &lines->each[j];
        response->particles -= screened[j];
        for (size_t k = 0; k < SUMMIT_PLANES; k++)
            response->summit_V +=
                line->summit.weights[k] *
                column_V(relaxer, state, column, (line->summit.first + k) * grid->r_count + j);
        response->action = line->action_by_summit_V * response->summit_V - raised[j];
    }
}

/* Solves the band for every column. */
static bool linearise(struct relaxer *relaxer, const struct state *state)
{
    const struct grid *grid = &state->grid;
    const struct conditions *conditions = relaxer->conditions;
    const size_t nodes = grid_node_count(grid);
    relaxer->level_count = conditions->rms_radius_m > 0 ? 2 : grid->line_count;
    relaxer->summit_count = 0;
    for (size_t j = 0; conditions->spreads && j < grid->line_count; j++)
        if (relaxer->lines.each[j].barrier_kT < STEADY_SUMMIT_KT)
            relaxer->summit_lines[relaxer->summit_count++] = j;
        else
            for (size_t node = j; node < nodes; node += grid->r_count)
                relaxer->lines.by_summit_V[node] = 0;
    relaxer->ramp_column = relaxer->level_count + relaxer->summit_count;
    const size_t column_count = relaxer->ramp_column + 2;

    fill_columns(relaxer, state);
    for (size_t k = 0; k < column_count; k++) {
        double sums[GRID_MOST_RADII] = {0};
        for (size_t i = state->back; i < grid->z_count; i++)
            for (size_t j = 0; j < grid->line_count; j++)
                sums[j] += relaxer->columns[k * nodes + i * grid->r_count + j];
        for (size_t j = 0; j < grid->line_count; j++)
            relaxer->responses[k * grid->line_count + j] = (struct response){sums[j]};
    }
    double *residual = relaxer->columns + (column_count - 1) * nodes;
    grid_particles(grid, state->own_V, relaxer->change_V);
    grid_band(grid, relaxer->band);
    for (size_t node = 0; node < nodes; node++) {
        residual[node] -= relaxer->change_V[node];
        relaxer->change_V[node] = stiffness(&relaxer->lines, state, node);
        relaxer->band[node * (grid->r_count + 1)] += relaxer->change_V[node];
    }

    const lapack_int size = (lapack_int)nodes, reach = (lapack_int)grid->r_count, rows = reach + 1;
    const lapack_int count = (lapack_int)column_count;
    lapack_int failure;
    LAPACK_dpbsv("L", &size, &reach, &count, relaxer->band, &rows, relaxer->columns, &size,
                 &failure);
    for (size_t k = 0; k < column_count; k++)
        add_responses(relaxer, state, k);
    return failure == 0;
}

/* What a column adds to the left side of each condition, whose order is that of the variables. */
static void fill_border_column(const struct relaxer *relaxer, const struct state *state,
                               size_t column, bool has_feedback, double *rows)
{
    const struct grid *grid = &state->grid;
    const struct response *responses = &relaxer->responses[column * grid->line_count];
    for (size_t k = 0; k < relaxer->level_count; k++) {
        rows[k] = 0;
        for (size_t j = 0; j < grid->line_count; j++) {
            const double escaped = relaxer->lines.each[j].escaped_by_action * responses[j].action;
            rows[k] += level_weight(relaxer, grid, k, j) *
                       (responses[j].particles + (has_feedback ? escaped : 0));
        }
        if (relaxer->conditions->rms_radius_m == 0)
            rows[k] /= state->particles[k];
    }
    for (size_t k = relaxer->level_count; k < relaxer->ramp_column; k++)
        rows[k] =
            (k == column) - responses[relaxer->summit_lines[k - relaxer->level_count]].summit_V;
    rows[relaxer->ramp_column] =
        relaxer->conditions->barrier_V > 0
            ? responses[0].summit_V -
                  column_V(relaxer, state, column, state_bottom(state) * grid->r_count)
            : column == relaxer->ramp_column;
}

/* `variables` holds the conditions' right sides. */
static bool solve_border(struct relaxer *relaxer, const struct state *state, bool has_feedback,
                         double *variables)
{
    const size_t count = relaxer->ramp_column + 1;
    for (size_t k = 0; k < count; k++)
        fill_border_column(relaxer, state, k, has_feedback, relaxer->border + k * count);
    const lapack_int size = (lapack_int)count, one = 1;
    lapack_int pivots[MOST_COLUMNS], failure;
    LAPACK_dgesv(&size, &one, relaxer->border, &size, pivots, variables, &size, &failure);
    return failure == 0;
}

static bool find_step(struct relaxer *relaxer, const struct state *state, double *variables)
{
    const struct conditions *conditions = relaxer->conditions;
    const size_t ramp = relaxer->ramp_column;
    fill_border_column(relaxer, state, ramp + 1, true, variables);
    for (size_t k = 0; k <= ramp; k++)
        variables[k] = -variables[k];
    for (size_t k = 0; k < relaxer->level_count; k++)
        variables[k] += conditions->rms_radius_m > 0
                            ? conditions->particles
                            : 1 - relaxer->lines.each[k].escaped / state->particles[k];
    if (conditions->barrier_V > 0)
        variables[ramp] += conditions->barrier_V - relaxer->lines.each[0].summit.height_V +
                           state_potential_V(state, state_bottom(state), 0);
    variables[ramp + 1] = 1;
    return solve_border(relaxer, state, true, variables);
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

/* Newton's step gives a node both a charge and a potential, which Boltzmann's law does not quite
 * join. The node settles between them with its neighbours held: a dense one keeps the charge, and a
 * thin one the potential. So no step overshoots, however cold the plasma. Returns the greatest
 * change of density, as a share of the line's peak. */
static double settle_line(const struct lines *lines, struct state *state, size_t j)
{
    const struct grid *grid = &state->grid;
    double peak = 0, change = 0;
    for (size_t i = 0, node = j; i < grid->z_count; i++, node += grid->r_count) {
        const double before = state->log_density[node], gap = shortfall(state, i, j);
        if (lines->held_share[node] == 0) {
            state->log_density[node] = fmin(before + gap, state->level_V[j] * 0 + 60);
            continue;
        }
        const double volume_m3 = lines->held_share[node] * grid->area_m2[j] * grid->width_m[i];
        const double unit = grid_capacity(grid, i, j) * state->thermal_V;
        const double log_unit = log(unit / volume_m3);
        const double t =
            log_omega(lines->particles[node] / unit * (1 + gap) + before + gap - log_unit);
        state->log_density[node] = log_unit + t;
        const double after = t > -40 ? unit * exp(t) : 0;
        peak = fmax(peak, after / grid->width_m[i]);
        change = fmax(change, fabs(after - lines->particles[node]) / grid->width_m[i]);
    }
    /* Nodes that hold nothing yet may be taken in as the rims move. */
    double densest = -INFINITY;
    for (size_t node = j; node < grid_node_count(grid); node += grid->r_count)
        densest = lines->held_share[node] > 0 ? fmax(densest, state->log_density[node]) : densest;
    for (size_t node = j; node < grid_node_count(grid); node += grid->r_count)
        state->log_density[node] = fmin(state->log_density[node], densest);
    return change / fmax(peak, 1e-6 * exp(state->log_density[state_bottom(state) * grid->r_count]) *
                                   grid->area_m2[j]);
}

/* Returns its size, in the terms of the tolerance. */
static double take_step(struct relaxer *relaxer, const double *variables, struct state *state)
{
    const struct grid *grid = &state->grid;
    const size_t nodes = grid_node_count(grid);
    const struct summit *summit = &relaxer->lines.each[0].summit;
    const size_t bottom = state_bottom(state);
    double size =
        state_potential_V(state, summit->first + 1, 0) - state_potential_V(state, bottom, 0);
    for (size_t k = 0; k < relaxer->ramp_column + 2; k++) {
        const double *column = relaxer->columns + k * nodes;
#pragma omp simd
        for (size_t node = 0; node < nodes; node++)
            state->own_V[node] += variables[k] * column[node];
    }
    state->ramp_V += variables[relaxer->ramp_column];
    size -= state_potential_V(state, summit->first + 1, 0) - state_potential_V(state, bottom, 0);
    size = fabs(size) / state->thermal_V / fmin(fmax(relaxer->lines.each[0].barrier_kT, 0.01), 1);
    if (!isfinite(size))
        return NAN;
    for (size_t j = 0; j < grid->line_count; j++) {
        for (size_t k = 0; k < relaxer->level_count; k++)
            state->level_V[j] += variables[k] * level_weight(relaxer, grid, k, j);
        size = fmax(size, settle_line(&relaxer->lines, state, j));
    }
    return size;
}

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
    for (size_t j = 0; j < count; j++)
        lines_scale(state, j,
                    conditions->rms_radius_m > 0 ? log(conditions->particles / sum) - most
                                                 : log(state->particles[j]) - log_particles[j]);
}

bool relax(struct relaxer *relaxer, const struct conditions *conditions, struct state *state)
{
    relaxer->conditions = conditions;
    double damping = 1, last_size = INFINITY;
    for (int step = 0; step < MOST_STEPS; step++) {
        if (!conditions->spreads)
            restore_particles(conditions, state);
        lines_describe(state, conditions->spreads, &relaxer->lines);
        double variables[MOST_COLUMNS];
        if (!linearise(relaxer, state) || !find_step(relaxer, state, variables))
            return false;
        for (size_t k = 0; k < relaxer->ramp_column + 2; k++)
            variables[k] *= damping;
        const double size = take_step(relaxer, variables, state) / damping;
        if (conditions->spreads && step > 1 && size > last_size)
            damping /= 2; /* It is swinging about a corner, where an end crosses a plane. */
        last_size = size;
        if (isnan(size))
            return false;
        const size_t exit = state->exit;
        if (conditions->spreads || size < SETTLING_SIZE)
            state_find_rims(state, conditions->spreads ? 0 : SURE_RIM_KT * state->thermal_V);
        if (size > conditions->tolerance || exit > state->exit + 1 || state->exit > exit + 1)
            continue;
        lines_describe(state, conditions->spreads, &relaxer->lines);
        for (size_t j = 0; conditions->rms_radius_m > 0 && j < state->grid.line_count; j++)
            state->particles[j] = line_sum(&state->grid, relaxer->lines.particles, j);
        return true;
    }
    return false;
}

/* Leaves in `tangent` how the variables follow the ramp. */
static double escapes_per_V(struct relaxer *relaxer, const struct state *state, bool has_feedback)
{
    const size_t line_count = state->grid.line_count;
    memset(relaxer->tangent, 0, sizeof relaxer->tangent);
    relaxer->tangent[relaxer->ramp_column] = 1;
    if (!solve_border(relaxer, state, has_feedback, relaxer->tangent))
        return NAN;
    double per_V = 0;
    for (size_t k = 0; k <= relaxer->ramp_column; k++)
        for (size_t j = 0; j < line_count; j++)
            per_V -= relaxer->tangent[k] * relaxer->responses[k * line_count + j].action *
                     relaxer->lines.each[j].escaped_by_action;
    return per_V;
}

struct escape_rate relaxer_escape_rate(struct relaxer *relaxer, const struct state *state)
{
    struct escape_rate rate = {relaxer->lines.each[0].barrier_kT};
    for (size_t j = 0; j < state->grid.line_count; j++)
        rate.escaped += relaxer->lines.each[j].escaped;
    rate.unchecked_per_V = escapes_per_V(relaxer, state, false);
    rate.per_V = escapes_per_V(relaxer, state, true);
    return rate;
}

void relaxer_move_ramp(struct relaxer *relaxer, double by_V, struct state *state)
{
    double variables[MOST_COLUMNS];
    for (size_t k = 0; k < relaxer->ramp_column + 2; k++)
        variables[k] = by_V * relaxer->tangent[k];
    take_step(relaxer, variables, state);
    state_find_rims(state, 0);
}
