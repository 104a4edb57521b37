#include "tools/cli/fit/figures.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"
#include "tools/cli/plot_points.h"
#include "tools/cli/result_text.h"

#define LEAST_SHOWN_COUNTS 0.1
#define LEAST_RESIDUAL_RANGE 3.5
#define SCAN_ERRORS_SHOWN                                                                          \
    4.0 /* Of the chosen window. Small windows' error bars run off the plot. */

enum {
    BLUE = 1,
    RED = 2,
    SKY = 6,
    RESIDUALS_PX = 110,
    TEMPERATURES_PX = 200,
    TEXT_BYTES = 2048,
};

/* The title has the temperature, and the lines below it the warnings. */
static void add_heading(struct plot_sheet *sheet, const char *label, const json_t *result,
                        struct temperature_unit unit)
{
    char summary[512], setup[256], title[TEXT_BYTES], below[TEXT_BYTES];
    report_describe_shot_in(result, unit, summary, sizeof summary);
    report_describe_setup(result, setup, sizeof setup);
    snprintf(title, sizeof title, "%s: %s", label, summary);
    const char *message = json_string_value(json_object_get(result, "message"));
    const char *status = json_string_value(json_object_get(result, "status"));
    const double p_value = result_field(result, "p_value");
    if (message || isnan(result_field(result, "temperature_K"))) {
        const char *advice = status ? report_advice(status) : NULL;
        snprintf(below, sizeof below, "%s", message ? message : advice ? advice : "");
    } else if (isnan(p_value)) {
        snprintf(below, sizeof below, "%s", *setup ? setup + 2 : "");
    } else {
        snprintf(below, sizeof below, "%s p = %.2g%s",
                 json_object_get(result, "joint") ? "agreement" : "goodness of fit", p_value,
                 setup);
    }
    plot_sheet_add_heading(sheet, title, below);
}

/* The signed root of the Poisson deviance, which is close to normal even for a few counts. */
static double residual(double counts, double fitted)
{
    const double deviance =
        2 * (fitted - counts + (counts > 0 ? counts * log(counts / fitted) : 0));
    return isnan(fitted) ? NAN : copysign(sqrt(fmax(deviance, 0)), counts - fitted);
}

/* Bins are cut at the data's own marks, and so are uneven. Counts are scaled to the usual one. */
static double usual_width_V(const json_t *curve, size_t count)
{
    double *widths_V = memory_new(count, sizeof *widths_V);
    for (size_t i = 0; i < count; i++)
        widths_V[i] = result_item(curve, "edges_V", i) - result_item(curve, "edges_V", i + 1);
    const double width_V = gsl_stats_median(widths_V, 1, count);
    free(widths_V);
    return width_V;
}

struct histogram {
    struct points counts[2], residuals[2]; /* Outside the window, and inside. */
    struct points fit;
    double window_V[2], ends_V[2], width_V;
    double least_noise_counts, most_counts, largest_residual;
};

static struct histogram make_histogram(const json_t *curve, size_t count, double sign)
{
    struct histogram made = {
        {points_new(count), points_new(count)},
        {points_new(count), points_new(count)},
        points_new(count),
        {sign * result_item(curve, "window_V", 0), sign * result_item(curve, "window_V", 1)},
        {sign * result_item(curve, "edges_V", 0), sign * result_item(curve, "edges_V", count)},
        usual_width_V(curve, count),
        .least_noise_counts = INFINITY,
    };
    const bool is_charge = json_object_get(curve, "noise");
    for (size_t i = 0; i < count; i++) {
        const double high_V = result_item(curve, "edges_V", i),
                     low_V = result_item(curve, "edges_V", i + 1);
        const double centre_V = (high_V + low_V) / 2, scale = made.width_V / (high_V - low_V);
        const double counts = result_item(curve, "counts", i),
                     fitted = result_item(curve, "fitted", i);
        const double noise = fmax(result_item(curve, "noise", i), 0);
        const double error = sqrt(fmax(counts, 0) + noise);
        const double sigmas = is_charge ? (counts - fitted) / sqrt(fmax(fitted, 0) + noise)
                                        : residual(counts, fitted);
        const bool is_inside = !(centre_V > result_item(curve, "window_V", 0) ||
                                 centre_V < result_item(curve, "window_V", 1));
        points_add(&made.counts[is_inside], sign * centre_V, scale * counts,
                   counts > 0 ? fmax(scale * (counts - error), LEAST_SHOWN_COUNTS / 10) : NAN,
                   scale * (counts + error));
        points_add(&made.residuals[is_inside], sign * centre_V, sigmas, NAN, NAN);
        points_add(&made.fit, sign * centre_V, scale * fitted, NAN, NAN);
        made.least_noise_counts = fmin(made.least_noise_counts, scale * sqrt(noise));
        made.most_counts = fmax(made.most_counts, scale * fmax(counts + error, fitted));
        made.largest_residual = fmax(made.largest_residual, isfinite(sigmas) ? fabs(sigmas) : 0);
    }
    return made;
}

static void free_histogram(struct histogram *histogram)
{
    for (size_t i = 0; i < 2; i++) {
        points_free(&histogram->counts[i]);
        points_free(&histogram->residuals[i]);
    }
    points_free(&histogram->fit);
}

static void add_histogram(struct plot_sheet *sheet, const json_t *curve)
{
    const size_t count = json_array_size(json_object_get(curve, "counts"));
    if (count == 0)
        return;
    const bool is_ramp = json_object_get(curve, "ramp_sign");
    const double sign = result_field(curve, "ramp_sign") < 0 ? -1 : 1;
    struct histogram made = make_histogram(curve, count, sign);
    const bool has_fit = isfinite(made.window_V[0]), is_charge = json_object_get(curve, "noise");
    const struct plot_series counts[] = {
        {has_fit ? "window" : NULL, PLOT_BAND, .x = made.window_V, .colour = PLOT_GREY},
        points_series(has_fit ? "data, fitted" : "data", &made.counts[true], BLUE),
        points_series(made.counts[false].count ? "data, not fitted" : NULL, &made.counts[false],
                      SKY),
        {has_fit ? "fit" : NULL, PLOT_LINE, count, made.fit.x, made.fit.y, .colour = RED},
    };
    const struct plot_series residuals[] = {
        {NULL, PLOT_BAND, .x = made.window_V, .colour = PLOT_GREY},
        {NULL, PLOT_LINE, 2, made.ends_V, (const double[]){0, 0}, .colour = RED},
        points_series(NULL, &made.residuals[true], BLUE),
        points_series(NULL, &made.residuals[false], SKY),
    };

    char y_label[64];
    const bool is_wide = made.width_V > 0.099;
    snprintf(y_label, sizeof y_label, "%s in %.2g %s", is_charge ? "equivalent counts" : "counts",
             is_wide ? made.width_V : 1e3 * made.width_V, is_wide ? "V" : "mV");
    const struct plot_axis x = {is_ramp ? "ramp (V)" : "barrier (V)", false, sign > 0,
                                made.ends_V[0], made.ends_V[1]};
    const double floor_counts =
        fmax(made.least_noise_counts, 1); /* Below its noise, a signal shows nothing. */
    const double range = fmax(1.1 * made.largest_residual, LEAST_RESIDUAL_RANGE);
    const struct plot panels[] = {
        {NULL,
         x,
         {y_label, true, false, LEAST_SHOWN_COUNTS * floor_counts,
          1.5 * fmax(made.most_counts, 2 * floor_counts)},
         counts,
         COUNT_OF(counts),
         .shares_x = has_fit},
        {NULL,
         x,
         {"residual (σ)", .min = -range, .max = range},
         residuals,
         COUNT_OF(residuals),
         RESIDUALS_PX},
    };
    plot_sheet_add(sheet, panels, has_fit ? 2 : 1);
    free_histogram(&made);
}

/* `marked` has at most one point, which is also drawn from end to end, with its interval. */
static void add_temperatures(struct plot_sheet *sheet, struct plot plot, struct plot_series points,
                             const struct points *marked, const char *marked_label,
                             struct temperature_unit unit)
{
    char y_label[32];
    snprintf(y_label, sizeof y_label, "temperature (%s)", unit.name);
    const double x[] = {plot.x.min, plot.x.max, NAN, plot.x.min, plot.x.max};
    const double value = marked->count ? *marked->y : NAN, low = *marked->low, high = *marked->high;
    const bool is_marked = isfinite(value);
    const struct plot_series series[] = {
        points,
        {is_marked ? marked_label : NULL, PLOT_LINE, 2, x, (const double[]){value, value},
         .colour = RED},
        {is_marked ? "its interval" : NULL, PLOT_DASHES, is_marked ? 5 : 0, x,
         (const double[]){low, low, NAN, high, high}, .colour = RED},
        points_series(NULL, marked, RED),
    };
    plot.y.label = y_label;
    plot.series = series;
    plot.series_count = COUNT_OF(series);
    plot.height_px = TEMPERATURES_PX;
    plot_sheet_add(sheet, &plot, 1);
}

static void add_scan(struct plot_sheet *sheet, const json_t *scan, struct temperature_unit unit)
{
    const json_t *points = json_object_get(scan, "points");
    struct points others = points_new(json_array_size(points)), chosen = points_new(1);
    double least_share = INFINITY, most_share = 0, lowest = INFINITY, highest = 0;
    for (size_t i = 0; i < json_array_size(points); i++) {
        const json_t *point = json_array_get(points, i);
        const double share = result_field(point, "window_share");
        const double value = unit.per_K * result_field(point, "temperature_K");
        if (isnan(value))
            continue;
        const bool is_chosen = json_is_true(json_object_get(point, "chosen")) && !chosen.count;
        points_add_temperature(is_chosen ? &chosen : &others, share, point, unit);
        least_share = fmin(least_share, share);
        most_share = fmax(most_share, share);
        lowest = fmin(lowest, value);
        highest = fmax(highest, value);
    }
    char title[128];
    snprintf(title, sizeof title, "Window scan: %s", result_scan_verdict(scan));
    struct plot plot = {
        title,
        {"window (share of a Debye cylinder)", true, false, least_share / 1.2, 1.2 * most_share}};
    if (chosen.count) {
        const double reach = SCAN_ERRORS_SHOWN * (*chosen.high - *chosen.low) / 2;
        plot.y.min = fmax(fmin(lowest - reach / 4, *chosen.y - reach), 0);
        plot.y.max = fmax(highest + reach / 4, *chosen.y + reach);
    }
    if (most_share > 0)
        add_temperatures(sheet, plot, points_series("other windows", &others, BLUE), &chosen,
                         "chosen window", unit);
    points_free(&others);
    points_free(&chosen);
}

void figure_of_fit(struct plot_sheet *sheet, const char *label, const json_t *result,
                   const json_t *curve, struct temperature_unit unit)
{
    add_heading(sheet, label, result, unit);
    add_histogram(sheet, curve);
    add_scan(sheet, json_object_get(result, "window_scan"), unit);
}

void figure_of_joint(struct plot_sheet *sheet, const char *label, const json_t *result,
                     const json_t *results, struct temperature_unit unit)
{
    add_heading(sheet, label, result, unit);
    const size_t count = json_array_size(results);
    const bool are_runs = json_object_get(json_array_get(results, 0), "run");
    struct points each = points_new(count), joint = points_new(1);
    for (size_t i = 0; i < count; i++) {
        const json_t *own = json_array_get(results, i);
        points_add_temperature(&each, are_runs ? result_field(own, "run") : (double)i + 1, own,
                               unit);
    }
    points_add_temperature(&joint, NAN, result, unit);
    if (count > 0) {
        const struct plot_axis x = {are_runs ? "run" : "file, in order",
                                    .min = gsl_stats_min(each.x, 1, count) - 0.5,
                                    .max = gsl_stats_max(each.x, 1, count) + 0.5, .is_whole = true};
        add_temperatures(sheet, (struct plot){NULL, x}, points_series("each alone", &each, BLUE),
                         &joint, "jointly", unit);
    }
    points_free(&each);
    points_free(&joint);
}

void figure_of_estimates(struct plot_sheet *sheet, const json_t *estimates,
                         struct temperature_unit unit)
{
    struct points live = points_new(json_array_size(estimates)), none = points_new(1);
    for (size_t i = 0; i < json_array_size(estimates); i++) {
        const json_t *estimate = json_array_get(estimates, i);
        points_add_temperature(&live, result_field(estimate, "counts_used"), estimate, unit);
    }
    if (live.count > 0)
        add_temperatures(sheet, (struct plot){NULL, {"counts used", true}},
                         points_series("live estimates", &live, BLUE), &none, NULL, unit);
    points_free(&live);
    points_free(&none);
}
