#include "daemon/fit/trap/newton.h"

#include <lapack.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/fit/trap/lines.h"

#define STEADY_SUMMIT_KT 8.0 /* A higher summit holds too little back to need a column. */
#define LOWEST_BARRIER_KT 0.01

enum {
    MOST_COLUMNS = 2 * GRID_MOST_RADII + 2
};

/* What a column of the border does to one line, at a unit of its variable. */
struct response {
    double particles, summit_V, action;
};

/* The columns are the levels' variables, the moving summits, the ramp, and last the residual. */
struct newton {
    const struct conditions *conditions;
    struct lines lines;
    size_t level_count, summit_count, ramp_column;
    size_t summit_lines[GRID_MOST_RADII];
    double *band, *columns, *border;
    struct response *responses; /* For each column, line by line. */
    double tangent[MOST_COLUMNS];
};

struct newton *newton_new(const struct grid *grid)
{
    const size_t nodes = grid_node_count(grid), columns = 2 * grid->line_count + 2;
    const size_t numbers = nodes * (grid->r_count + columns + LINES_FIELDS + 1) + columns * columns;
    struct newton *newton = malloc(sizeof *newton + numbers * sizeof(double) +
                                   columns * grid->line_count * sizeof(struct response));
    if (!newton)
        return NULL;
    newton->band = (double *)(newton + 1);
    newton->columns = newton->band + nodes * (grid->r_count + 1);
    newton->border = newton->columns + nodes * columns;
    lines_use(&newton->lines, grid, newton->border + columns * columns);
    newton->responses = (struct response *)(newton->band + numbers);
    return newton;
}

/* How a variable raises a line's level. Its condition is on the particles, weighted alike. */
static double level_weight(const struct newton *newton, const struct grid *grid, size_t variable,
                           size_t line)
{
    const double rms_m = newton->conditions->rms_radius_m;
    return rms_m == 0 ? variable == line : variable == 0 ? 1 : pow(grid->r_m[line] / rms_m, 2);
}

/* The particles that a node loses as its potential rises by a volt. */
static double stiffness(const struct lines *lines, const struct state *state, size_t node)
{
    return lines->particles[node] * (1 / state->thermal_V) + lines->by_summit_V[node];
}

/* The particles that each column puts on the nodes while the plasma's potential is held. */
static void fill_columns(struct newton *newton, const struct state *state)
{
    const struct grid *grid = &state->grid;
    const struct lines *lines = &newton->lines;
    const size_t nodes = grid_node_count(grid), stride = grid->r_count;
    double *column = newton->columns;
    memset(column, 0, (newton->ramp_column + 2) * nodes * sizeof *column);
    for (size_t k = 0; k < newton->level_count; k++, column += nodes)
        for (size_t j = 0; j < grid->line_count; j++) {
            const double weight = level_weight(newton, grid, k, j) / state->thermal_V;
            for (size_t node = j; weight != 0 && node < nodes; node += stride)
                column[node] = weight * lines->particles[node];
        }
    for (size_t k = 0; k < newton->summit_count; k++, column += nodes)
        for (size_t node = newton->summit_lines[k]; node < nodes; node += stride)
            column[node] = lines->by_summit_V[node];
    for (size_t i = 0; i < grid->z_count; i++)
        for (size_t j = 0, node = i * stride; j < grid->line_count; j++, node++) {
            column[node] = -stiffness(lines, state, node) * state->ramped[node];
            column[nodes + node] = lines->particles[node] * (1 + state_shortfall(state, i, j));
        }
}

/* The change of the whole potential that a solved column stands for. */
static double column_V(const struct newton *newton, const struct state *state, size_t column,
                       size_t node)
{
    return newton->columns[column * grid_node_count(&state->grid) + node] +
           (column == newton->ramp_column ? state->ramped[node] : 0);
}

static void add_responses(struct newton *newton, const struct state *state, size_t column)
{
    const struct grid *grid = &state->grid;
    const struct lines *lines = &newton->lines;
    const double *own_V = newton->columns + column * grid_node_count(grid);
    const double ramp = column == newton->ramp_column;
    double screened[GRID_MOST_RADII] = {0}, raised[GRID_MOST_RADII] = {0};
    for (size_t i = state->back; i < grid->z_count; i++) {
#pragma omp simd
        for (size_t j = 0; j < grid->line_count; j++) {
            const size_t node = i * grid->r_count + j;
            screened[j] += stiffness(lines, state, node) * own_V[node];
            raised[j] +=
                lines->action_by_depth_V[node] * (own_V[node] + ramp * state->ramped[node]);
        }
    }
    for (size_t j = 0; j < grid->line_count; j++) {
        struct response *response = &newton->responses[column * grid->line_count + j];
        const struct line *line = &lines->each[j];
        response->particles -= screened[j];
        for (size_t k = 0; k < SUMMIT_PLANES; k++)
            response->summit_V +=
                line->summit.weights[k] *
                column_V(newton, state, column, (line->summit.first + k) * grid->r_count + j);
        response->action = line->action_by_summit_V * response->summit_V - raised[j];
    }
}

static void choose_columns(struct newton *newton, const struct grid *grid)
{
    newton->level_count = newton->conditions->rms_radius_m > 0 ? 2 : grid->line_count;
    newton->summit_count = 0;
    for (size_t j = 0; newton->conditions->spreads && j < grid->line_count; j++)
        if (newton->lines.each[j].barrier_kT < STEADY_SUMMIT_KT)
            newton->summit_lines[newton->summit_count++] = j;
        else
            for (size_t node = j; node < grid_node_count(grid); node += grid->r_count)
                newton->lines.by_summit_V[node] = 0;
    newton->ramp_column = newton->level_count + newton->summit_count;
}

/* Turns each column into the potential that it causes, and finds the lines' responses. */
static bool solve_band(struct newton *newton, const struct state *state)
{
    const struct grid *grid = &state->grid;
    const size_t nodes = grid_node_count(grid), column_count = newton->ramp_column + 2;
    for (size_t k = 0; k < column_count; k++)
        for (size_t j = 0; j < grid->line_count; j++)
            newton->responses[k * grid->line_count + j] =
                (struct response){grid_line_sum(grid, newton->columns + k * nodes, j)};
    grid_subtract_particles(grid, state->own_V, newton->columns + (column_count - 1) * nodes);
    grid_band(grid, newton->band);
    for (size_t node = 0; node < nodes; node++)
        newton->band[node * (grid->r_count + 1)] += stiffness(&newton->lines, state, node);

    const lapack_int size = (lapack_int)nodes, reach = (lapack_int)grid->r_count, rows = reach + 1;
    const lapack_int count = (lapack_int)column_count;
    lapack_int failure;
    LAPACK_dpbsv("L", &size, &reach, &count, newton->band, &rows, newton->columns, &size, &failure);
    for (size_t k = 0; k < column_count; k++)
        add_responses(newton, state, k);
    return failure == 0;
}

/* What a column adds to the left side of each condition, whose order is that of the variables. */
static void fill_border_column(const struct newton *newton, const struct state *state,
                               size_t column, bool has_feedback, double *rows)
{
    const struct grid *grid = &state->grid;
    const struct response *responses = &newton->responses[column * grid->line_count];
    for (size_t k = 0; k < newton->level_count; k++) {
        rows[k] = 0;
        for (size_t j = 0; j < grid->line_count; j++) {
            const double escaped = newton->lines.each[j].escaped_by_action * responses[j].action;
            rows[k] += level_weight(newton, grid, k, j) *
                       (responses[j].particles + (has_feedback ? escaped : 0));
        }
        if (newton->conditions->rms_radius_m == 0)
            rows[k] /= state->particles[k];
    }
    for (size_t k = newton->level_count; k < newton->ramp_column; k++)
        rows[k] = (k == column) - responses[newton->summit_lines[k - newton->level_count]].summit_V;
    rows[newton->ramp_column] =
        newton->conditions->barrier_V > 0
            ? responses[0].summit_V -
                  column_V(newton, state, column, state_bottom(state) * grid->r_count)
            : column == newton->ramp_column;
}

/* `variables` holds the conditions' right sides. */
static bool solve_border(struct newton *newton, const struct state *state, bool has_feedback,
                         double *variables)
{
    const size_t count = newton->ramp_column + 1;
    for (size_t k = 0; k < count; k++)
        fill_border_column(newton, state, k, has_feedback, newton->border + k * count);
    const lapack_int size = (lapack_int)count, one = 1;
    lapack_int pivots[MOST_COLUMNS], failure;
    LAPACK_dgesv(&size, &one, newton->border, &size, pivots, variables, &size, &failure);
    return failure == 0;
}

static bool find_step(struct newton *newton, const struct state *state, double *variables)
{
    const struct conditions *conditions = newton->conditions;
    const size_t ramp = newton->ramp_column;
    fill_border_column(newton, state, ramp + 1, true, variables);
    for (size_t k = 0; k <= ramp; k++)
        variables[k] = -variables[k];
    for (size_t k = 0; k < newton->level_count; k++)
        variables[k] += conditions->rms_radius_m > 0
                            ? conditions->particles
                            : 1 - newton->lines.each[k].escaped / state->particles[k];
    if (conditions->barrier_V > 0)
        variables[ramp] += conditions->barrier_V - newton->lines.each[0].summit.height_V +
                           state_potential_V(state, state_bottom(state), 0);
    variables[ramp + 1] = 1;
    return solve_border(newton, state, true, variables);
}

/* Takes a share of the step, and returns its size. */
static double take_step(struct newton *newton, const double *variables, double share,
                        struct state *state)
{
    const struct grid *grid = &state->grid;
    const struct line *axis = &newton->lines.each[0];
    const size_t nodes = grid_node_count(grid), top = axis->summit.first + 1,
                 bottom = state_bottom(state);
    const double barrier_V = state_potential_V(state, top, 0) - state_potential_V(state, bottom, 0);
    for (size_t k = 0; k < newton->ramp_column + 2; k++) {
        const double *column = newton->columns + k * nodes, factor = share * variables[k];
#pragma omp simd
        for (size_t node = 0; node < nodes; node++)
            state->own_V[node] += factor * column[node];
    }
    state->ramp_V += share * variables[newton->ramp_column];

    /* The barrier's change counts against kT, or against itself once it is lower. */
    const double moved_V =
        state_potential_V(state, top, 0) - state_potential_V(state, bottom, 0) - barrier_V;
    double size =
        fabs(moved_V) / state->thermal_V / fmin(fmax(axis->barrier_kT, LOWEST_BARRIER_KT), 1);
    if (!isfinite(size))
        return NAN;
    for (size_t j = 0; j < grid->line_count; j++) {
        for (size_t k = 0; k < newton->level_count; k++)
            state->level_V[j] += share * variables[k] * level_weight(newton, grid, k, j);
        size = fmax(size, lines_settle(&newton->lines, state, j));
    }
    return size;
}

double newton_step(struct newton *newton, const struct conditions *conditions, double share,
                   struct state *state)
{
    newton->conditions = conditions;
    lines_describe(state, conditions->spreads, &newton->lines);
    choose_columns(newton, &state->grid);
    fill_columns(newton, state);
    double variables[MOST_COLUMNS];
    if (!solve_band(newton, state) || !find_step(newton, state, variables))
        return NAN;
    return take_step(newton, variables, share, state) / share;
}

void newton_conclude(struct newton *newton, struct state *state)
{
    lines_describe(state, newton->conditions->spreads, &newton->lines);
    for (size_t j = 0; newton->conditions->rms_radius_m > 0 && j < state->grid.line_count; j++)
        state->particles[j] = grid_line_sum(&state->grid, newton->lines.particles, j);
}

/* Leaves in `tangent` how the variables follow the ramp. */
static double escapes_per_V(struct newton *newton, const struct state *state, bool has_feedback)
{
    const size_t line_count = state->grid.line_count;
    memset(newton->tangent, 0, sizeof newton->tangent);
    newton->tangent[newton->ramp_column] = 1;
    if (!solve_border(newton, state, has_feedback, newton->tangent))
        return NAN;
    double per_V = 0;
    for (size_t k = 0; k <= newton->ramp_column; k++)
        for (size_t j = 0; j < line_count; j++)
            per_V -= newton->tangent[k] * newton->responses[k * line_count + j].action *
                     newton->lines.each[j].escaped_by_action;
    return per_V;
}

struct escape_rate newton_escape_rate(struct newton *newton, const struct state *state)
{
    struct escape_rate rate = {newton->lines.each[0].barrier_kT};
    for (size_t j = 0; j < state->grid.line_count; j++)
        rate.escaped += newton->lines.each[j].escaped;
    rate.unchecked_per_V = escapes_per_V(newton, state, false);
    rate.per_V = escapes_per_V(newton, state, true);
    return rate;
}

void newton_move_ramp(struct newton *newton, double by_V, struct state *state)
{
    take_step(newton, newton->tangent, by_V, state);
    state_find_rims(state, 0);
}
