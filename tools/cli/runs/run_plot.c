#include "tools/cli/runs/run_plot.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/report.h"
#include "proto/memory.h"
#include "tools/cli/plot.h"
#include "tools/cli/result_text.h"

static double number(const json_t *value)
{
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static double item(const json_t *object, const char *key, size_t index)
{
    return number(json_array_get(json_object_get(object, key), index));
}

static double field(const json_t *object, const char *key)
{
    return number(json_object_get(object, key));
}

json_t *run_bins(const json_t *curve)
{
    json_t *bins = json_array();
    for (size_t i = 0; i < json_array_size(json_object_get(curve, "counts")); i++) {
        const double high_V = item(curve, "edges_V", i), low_V = item(curve, "edges_V", i + 1);
        const double centre_V = (high_V + low_V) / 2;
        json_array_append_new(bins,
                              json_pack("{so? so? so? so? sb}", "barrier_V", json_real(centre_V),
                                        "width_V", json_real(high_V - low_V), "counts",
                                        json_real(item(curve, "counts", i)), "fitted",
                                        json_real(item(curve, "fitted", i)), "in_window",
                                        centre_V <= item(curve, "window_V", 0) &&
                                            centre_V >= item(curve, "window_V", 1)));
        if (json_object_get(curve, "ramp_sign"))
            json_object_set_new(json_array_get(bins, i), "ramp_V",
                                json_real(field(curve, "ramp_sign") * centre_V));
    }
    return bins;
}

/* The signed root of the Poisson deviance, which is close to normal even for a few counts. */
static double residual(double counts, double fitted)
{
    const double deviance =
        2 * (fitted - counts + (counts > 0 ? counts * log(counts / fitted) : 0));
    return isnan(fitted) ? NAN : copysign(sqrt(fmax(deviance, 0)), counts - fitted);
}

struct columns {
    size_t count;
    double *x, *y, *second, *third;
};

static struct columns new_columns(size_t count)
{
    double *values = memory_new(4 * count + 1, sizeof *values);
    return (struct columns){count, values, values + count, values + 2 * count, values + 3 * count};
}

/* Counts, fit and residuals. */
static struct columns bin_columns(const json_t *curve)
{
    json_auto_t *bins = run_bins(curve);
    const struct columns columns = new_columns(json_array_size(bins));
    for (size_t i = 0; i < columns.count; i++) {
        const json_t *bin = json_array_get(bins, i);
        columns.x[i] = field(bin, json_object_get(bin, "ramp_V") ? "ramp_V" : "barrier_V");
        columns.y[i] = field(bin, "counts");
        columns.second[i] = field(bin, "fitted") > 0.05 ? field(bin, "fitted") : NAN;
        const double noise = fmax(item(curve, "noise", i), 0);
        columns.third[i] = residual(columns.y[i] + noise, field(bin, "fitted") + noise);
    }
    return columns;
}

static struct columns estimate_columns(const json_t *estimates)
{
    const struct columns columns = new_columns(json_array_size(estimates));
    for (size_t i = 0; i < columns.count; i++) {
        const json_t *estimate = json_array_get(estimates, i);
        columns.x[i] = field(estimate, "counts_used");
        columns.y[i] = field(estimate, "temperature_K");
        columns.second[i] = item(estimate, "interval_K", 0);
        columns.third[i] = item(estimate, "interval_K", 1);
    }
    return columns;
}

void run_plot_write(FILE *file, const json_t *details)
{
    const json_t *result = json_object_get(details, "result");
    const json_t *curve = json_object_get(details, "curve");
    const char *shot_id = json_string_value(json_object_get(result, "shot_id"));
    char summary[512], setup[256], title[1024], *source = result_file_text(result);
    report_describe_shot(result, summary, sizeof summary);
    report_describe_setup(result, setup, sizeof setup);
    snprintf(title, sizeof title, "Run %.0f%s%s: %s%s%s%s", field(result, "run"),
             shot_id ? ", shot " : "", shot_id ? shot_id : "", summary, source ? "; file " : "",
             source ? source : "", setup);
    free(source);

    const struct columns bins = bin_columns(curve);
    const struct columns live = estimate_columns(json_object_get(details, "estimates"));
    const bool is_ramp = json_object_get(curve, "ramp_sign");
    const double sign = is_ramp ? field(curve, "ramp_sign") : 1;
    const double window_V[] = {sign * item(curve, "window_V", 0),
                               sign * item(curve, "window_V", 1)};
    const struct plot_series histogram[] = {
        {"window", PLOT_BAND, .x = window_V, .colour = PLOT_GREY},
        {"counts", PLOT_POINTS, bins.count, bins.x, bins.y, .colour = 1},
        {"fit", PLOT_LINE, bins.count, bins.x, bins.second, .colour = 2},
    };
    const struct plot_series residuals[] = {
        {NULL, PLOT_BAND, .x = window_V, .colour = PLOT_GREY},
        {NULL, PLOT_POINTS, bins.count, bins.x, bins.third, .colour = 1},
    };
    const struct plot_series estimates = {"live estimates", PLOT_POINTS, live.count, live.x,
                                          live.y,           live.second, live.third};
    const struct plot_axis barrier = {is_ramp ? "ramp (V)" : "barrier (V)", .reversed = sign > 0};
    const struct plot panels[] = {
        {title, barrier, {"counts in a bin", true}, histogram, COUNT_OF(histogram)},
        {NULL, barrier, {"residual (σ)"}, residuals, COUNT_OF(residuals), 120},
        {NULL, {"counts used", true}, {"temperature (K)"}, &estimates, 1, 180},
    };
    plot_write(file, panels, COUNT_OF(panels) - (live.count == 0));
    free(bins.x);
    free(live.x);
}
