#include "tools/cli/study/beck_error.h"

#include <math.h>

#include "daemon/fit/trap/store.h"
#include "proto/memory.h"
#include "tools/cli/plot.h"
#include "tools/cli/simulate/trap_case.h"
#include "tools/cli/study/summary.h"
#include "tools/cli/trap/beck_factor.h"

enum {
    MOST_LINES = 4,
    PANEL_HEIGHT_PX = 260,
};

/* The particles keep the density near 1e8/cm3. */
static const struct {
    double middle_m, particles;
} traps[BECK_ERROR_TRAPS] = {{0.02, 2.6e6}, {0.06, 6.8e6}, {0.12, 1.5e7}, {0.24, 3.5e7}};
static const double temperatures_K[BECK_ERROR_TEMPERATURES] = {2.66, 26.6, 266, 1000};

static void find_row(struct tpar_curves *curves, struct trap trap, size_t row,
                     struct beck_error *found)
{
    struct electrode *middle = &trap.stack.each[1], *ramped = middle + 1;
    const double ramped_m = ramped->to_m - ramped->from_m;
    ramped->from_m = middle->to_m = middle->from_m + traps[row].middle_m;
    ramped->to_m = ramped->from_m + ramped_m;
    trap.particles = traps[row].particles;

    struct solution solutions[BECK_ERROR_TEMPERATURES];
    curves_solve(curves, &trap, temperatures_K, BECK_ERROR_TEMPERATURES, solutions);
    for (size_t i = 0; i < BECK_ERROR_TEMPERATURES; i++)
        found[i] = (struct beck_error){traps[row].middle_m, trap.particles, temperatures_K[i],
                                       solutions[i].status == TPAR_OK ? solutions[i].length_m : NAN,
                                       beck_factor(&trap, &solutions[i])};
}

bool beck_errors_find(struct tpar_curves *curves, struct beck_errors *errors, struct error *error)
{
    struct tpar_setup stated;
    if (!trap_case_state(NULL, &stated, error))
        return false;
    struct trap standard;
    setup_trap(&stated, &standard);
    for (size_t row = 0; row < BECK_ERROR_TRAPS; row++)
        find_row(curves, standard, row, errors->each[row]);
    return true;
}

void beck_errors_write_table(FILE *file, const struct beck_errors *errors)
{
    fputs("middle_electrode_m,particles,temperature_K,length_m,beck_over_true\n", file);
    for (size_t row = 0; row < BECK_ERROR_TRAPS; row++) {
        for (size_t column = 0; column < BECK_ERROR_TEMPERATURES; column++) {
            const struct beck_error *found = &errors->each[row][column];
            const double cells[] = {found->middle_m, found->particles, found->temperature_K,
                                    found->length_m, found->beck_over_true};
            summary_write_cells(file, cells, COUNT_OF(cells));
        }
    }
}

struct panel {
    struct plot_series lines[MOST_LINES + 1];
    char labels[MOST_LINES][32];
    double x[MOST_LINES][MOST_LINES], y[MOST_LINES][MOST_LINES];
    double truth_x[2];
};

static struct plot fill_panel(struct panel *panel, const struct beck_errors *errors, bool by_length)
{
    static const double truth_y[] = {1, 1};
    const size_t line_count = by_length ? BECK_ERROR_TEMPERATURES : BECK_ERROR_TRAPS;
    const size_t point_count = by_length ? BECK_ERROR_TRAPS : BECK_ERROR_TEMPERATURES;
    panel->truth_x[0] = panel->truth_x[1] = NAN;
    for (size_t i = 0; i < line_count; i++) {
        for (size_t j = 0; j < point_count; j++) {
            const struct beck_error *found = by_length ? &errors->each[j][i] : &errors->each[i][j];
            panel->x[i][j] = by_length ? 1e3 * found->length_m : found->temperature_K;
            panel->y[i][j] = found->beck_over_true;
            panel->truth_x[0] = fmin(panel->truth_x[0], panel->x[i][j]);
            panel->truth_x[1] = fmax(panel->truth_x[1], panel->x[i][j]);
        }
        snprintf(panel->labels[i], sizeof panel->labels[i], by_length ? "%g K" : "%g mm electrode",
                 by_length ? temperatures_K[i] : 1e3 * traps[i].middle_m);
        panel->lines[i] = (struct plot_series){panel->labels[i], PLOT_JOINED_POINTS, point_count,
                                               panel->x[i], panel->y[i]};
    }
    panel->lines[line_count] =
        (struct plot_series){NULL, PLOT_DASHES, 2, panel->truth_x, truth_y, .colour = PLOT_GREY};
    return (struct plot){
        .x = {by_length ? "the plasma's length (mm)" : "temperature (K)", .logarithmic = true},
        .y = {"Beck's reading over the truth"},
        .series = panel->lines,
        .series_count = line_count + 1,
        .height_px = PANEL_HEIGHT_PX};
}

void beck_errors_write_figure(FILE *file, const struct beck_errors *errors)
{
    struct panel upper, lower;
    struct plot plots[] = {fill_panel(&upper, errors, false), fill_panel(&lower, errors, true)};
    plots[0].title = "Beck's fit in a real trap, without noise";
    plot_write(file, plots, COUNT_OF(plots));
}
