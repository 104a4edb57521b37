#include "tools/cli/trap/drawing.h"

#include <math.h>

#include "daemon/fit/constants.h"
#include "proto/memory.h"
#include "tools/cli/plot.h"
#include "tools/cli/trap/contour.h"

enum {
    CURVE_ROWS = 400,
    DRAWN_ROWS = 80,
    LEVEL_COUNT = 6,
    TEXT_BYTES = 24,
    BLUE = 1,
    ORANGE = 2,
};

#define WINDOW_CYLINDERS 0.25

static const double density_shares[LEVEL_COUNT] = {0.01, 0.1, 0.3, 0.5, 0.7, 0.9};

/* The rows are even in the logarithm of the count, from the onset to `last`. */
static struct escape_point curve_row(const struct solution *solution, double last, size_t row,
                                     size_t row_count)
{
    const double first = solution->points[0].escaped;
    return solution_point(solution,
                          first * pow(last / first, (double)row / (double)(row_count - 1)));
}

static double last_escaped(const struct solution *solution)
{
    return solution->points[solution->point_count - 1].escaped;
}

void drawing_write_curve(FILE *file, const struct solved_setup *solved)
{
    fputs("ramp_V,vacuum_depth_V,escaped\n", file);
    for (size_t i = 0; i < CURVE_ROWS; i++) {
        const struct escape_point point =
            curve_row(&solved->solution, last_escaped(&solved->solution), i, CURVE_ROWS);
        fprintf(file, "%.12g,%.12g,%.8g\n", point.ramp_V, well_depth_V(&solved->well, point.ramp_V),
                point.escaped);
    }
}

struct electrode_bars {
    size_t count;
    double ends_mm[2 * TRAP_MOST_ELECTRODES];
    char volts[TRAP_MOST_ELECTRODES][TEXT_BYTES];
    const char *texts[TRAP_MOST_ELECTRODES];
};

struct potential_panel {
    char title[128];
    double z_mm[SKETCH_POINTS], plasma_z_mm[2 * SKETCH_POINTS], plasma_V[2 * SKETCH_POINTS];
    struct electrode_bars fixed, ramped;
    struct plot_series series[5];
};

static void add_bar(struct electrode_bars *bars, const struct electrode *electrode, double ramp_V)
{
    const size_t i = bars->count++;
    bars->ends_mm[2 * i] = 1e3 * electrode->from_m;
    bars->ends_mm[2 * i + 1] = 1e3 * electrode->to_m;
    snprintf(bars->volts[i], TEXT_BYTES, "%.4g V", electrode->offset_V + electrode->gain * ramp_V);
    bars->texts[i] = bars->volts[i];
}

static struct plot_series bar_series(const char *label, const struct electrode_bars *bars,
                                     int colour)
{
    return (struct plot_series){
        bars->count ? label : NULL, PLOT_SPANS,          bars->count, bars->ends_mm,
        .colour = colour,           .texts = bars->texts};
}

/* The well is often a small dent in the electrodes' potential, so the axis is fitted to it. It is
 * turned round for negative particles, whose well then looks like one too. */
static struct plot_axis potential_axis(const struct solved_setup *solved, double bottom_V)
{
    const double depth_V =
        solved->well.charge_sign * well_depth_V(&solved->well, solved->solution.points[0].ramp_V);
    const double low_V = bottom_V - 0.5 * depth_V, high_V = bottom_V + 2.2 * depth_V;
    return (struct plot_axis){"potential on axis (V)", .reversed = depth_V < 0,
                              .min = fmin(low_V, high_V), .max = fmax(low_V, high_V)};
}

static struct plot potential_plot(const struct solved_setup *solved, struct potential_panel *panel)
{
    const struct solution *solution = &solved->solution;
    const struct sketch *sketch = &solution->sketch;
    const struct stack *stack = &solved->trap.stack;
    for (const struct electrode *each = stack->each; each < stack->each + stack->count; each++)
        add_bar(each->gain != 0 ? &panel->ramped : &panel->fixed, each, solution->points[0].ramp_V);

    size_t filled = 0, lowest = 0;
    for (size_t i = 0; i < SKETCH_POINTS; i++) {
        panel->z_mm[i] = 1e3 * sketch->z_m[i];
        if (fabs(sketch->total_V[i] - sketch->vacuum_V[i]) >
            fabs(sketch->total_V[lowest] - sketch->vacuum_V[lowest]))
            lowest = i;
    }
    for (size_t step = 0; step < COUNT_OF(panel->plasma_V); step++) {
        const bool is_back = step >= SKETCH_POINTS;
        const size_t i = is_back ? COUNT_OF(panel->plasma_V) - 1 - step : step;
        panel->plasma_z_mm[filled] = panel->z_mm[i];
        panel->plasma_V[filled] = is_back ? sketch->vacuum_V[i] : sketch->total_V[i];
        filled += sketch->radius_m[i] > 0;
    }

    struct plot_series *series = panel->series;
    series[0] =
        (struct plot_series){"plasma",        PLOT_AREA,      filled,          panel->plasma_z_mm,
                             panel->plasma_V, .colour = BLUE, .paleness = 0.75};
    series[1] = (struct plot_series){"vacuum",    PLOT_DASHES,      SKETCH_POINTS,
                                     panel->z_mm, sketch->vacuum_V, .colour = PLOT_GREY};
    series[2] = (struct plot_series){"with the plasma", PLOT_LINE,       SKETCH_POINTS,
                                     panel->z_mm,       sketch->total_V, .colour = BLUE};
    series[3] = bar_series("fixed electrode", &panel->fixed, PLOT_GREY);
    series[4] = bar_series("ramped electrode", &panel->ramped, ORANGE);
    snprintf(panel->title, sizeof panel->title, "%.3g particles at %.4g K, at the onset",
             solution->particles, solution->temperature_K);
    const struct plot_axis z = {
        "z (mm)", .min = fmin(1e3 * stack->each[0].from_m, panel->z_mm[0]),
        .max = fmax(1e3 * stack->each[stack->count - 1].to_m, panel->z_mm[SKETCH_POINTS - 1])};
    return (struct plot){panel->title,
                         z,
                         potential_axis(solved, sketch->vacuum_V[lowest]),
                         series,
                         COUNT_OF(panel->series),
                         220};
}

struct density_panel {
    char title[128], labels[LEVEL_COUNT][TEXT_BYTES];
    struct contour contours[LEVEL_COUNT];
    struct plot_series series[LEVEL_COUNT];
};

static struct plot density_plot(const struct solved_setup *solved, struct density_panel *panel)
{
    double peak_per_m3 = 0; /* That of a hollow plasma is not on the axis. */
    for (size_t i = 0; i < solved->map.r_count * solved->map.z_count; i++)
        peak_per_m3 = fmax(peak_per_m3, solved->map.per_m3[i]);
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        const struct contour contour = contour_trace(&solved->map, density_shares[i] * peak_per_m3);
        snprintf(panel->labels[i], TEXT_BYTES, "over %g%%", 100 * density_shares[i]);
        panel->contours[i] = contour;
        panel->series[i] =
            (struct plot_series){panel->labels[i],
                                 PLOT_AREA,
                                 contour.count,
                                 contour.z_mm,
                                 contour.r_mm,
                                 .colour = BLUE,
                                 .paleness = 1 - (double)(i + 1) / (double)LEVEL_COUNT};
    }
    snprintf(panel->title, sizeof panel->title, "Density: %.3g /cm³ at its peak, %.3g mm long",
             1e-6 * peak_per_m3, 1e3 * solved->solution.length_m);
    return (struct plot){
        panel->title, {"z (mm)"}, {"r (mm)"}, panel->series, COUNT_OF(panel->series), 140};
}

struct escape_panel {
    double ramp_V[DRAWN_ROWS], escaped[DRAWN_ROWS], in_vacuum[DRAWN_ROWS], window_V[2];
    struct plot_series series[3];
};

static struct plot escape_plot(const struct solved_setup *solved, struct escape_panel *panel)
{
    const struct solution *solution = &solved->solution;
    const struct escape_point onset = solution->points[0];
    const double cylinder = tpar_debye_cylinder_count(solution->temperature_K, solution->length_m);
    const double last = fmin(cylinder, last_escaped(solution));
    for (size_t i = 0; i < DRAWN_ROWS; i++) {
        const struct escape_point point = curve_row(solution, last, i, DRAWN_ROWS);
        const double fall_V =
            well_depth_V(&solved->well, onset.ramp_V) - well_depth_V(&solved->well, point.ramp_V);
        const double in_vacuum =
            onset.escaped * exp(fall_V / (VOLTS_PER_KELVIN * solution->temperature_K));
        panel->ramp_V[i] = point.ramp_V;
        panel->escaped[i] = point.escaped;
        panel->in_vacuum[i] = in_vacuum < last ? in_vacuum : NAN;
    }
    panel->window_V[0] = onset.ramp_V;
    panel->window_V[1] = solution_point(solution, fmin(WINDOW_CYLINDERS * cylinder, last)).ramp_V;

    struct plot_series *series = panel->series;
    series[0] =
        (struct plot_series){"usual window", PLOT_BAND, .x = panel->window_V, .colour = PLOT_GREY};
    series[1] = (struct plot_series){"exp(−depth/kT)", PLOT_DASHES,      DRAWN_ROWS,
                                     panel->ramp_V,    panel->in_vacuum, .colour = PLOT_GREY};
    series[2] = (struct plot_series){"this plasma", PLOT_LINE,      DRAWN_ROWS,
                                     panel->ramp_V, panel->escaped, .colour = BLUE};
    return (struct plot){"Escape curve",
                         {"ramp (V)", .reversed = solved->well.ramp_sign > 0},
                         {"escaped", .logarithmic = true},
                         series,
                         COUNT_OF(panel->series),
                         200};
}

void drawing_write(FILE *file, const struct solved_setup *solved)
{
    struct potential_panel potential = {0};
    struct density_panel density;
    struct escape_panel escape;
    const struct plot panels[] = {potential_plot(solved, &potential),
                                  density_plot(solved, &density), escape_plot(solved, &escape)};
    plot_write(file, panels, COUNT_OF(panels));
    for (size_t i = 0; i < COUNT_OF(density.contours); i++)
        contour_free(&density.contours[i]);
}
